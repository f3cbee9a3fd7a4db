"""What a hospital can do about everyday demand: book more or fewer elective patients, shorten stays,
and send home those whose discharge is delayed.

Patients leave with a chance of 1 / stay a day, so a lever takes about one stay to have its full effect.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from needs.models.assumed import staying
from needs.models.everyday.holidays import working_weights
from needs.models.forecast import Forecast
from needs.plumbing.arrays import Floats, known_mean
from needs.vocabulary.actions import MOST_SHORTENED, Intervention
from needs.vocabulary.measures import CARES, GENERAL_PATIENTS, PART_OF

# Used where neither the settings nor the data say. They are round figures for an acute hospital, and are printed.
DEFAULT_STAY_DAYS = 6.0
DEFAULT_ELECTIVE_STAY_DAYS = 4.0
DEFAULT_ELECTIVE_BED_SHARE = 0.1
RECENT_WEEKS = 6
# Chosen: places for patients whose discharge is delayed are found over this many days.
DELAYED_DAYS = 7

# Each with the day on which it starts, counted from the as-of day.
Taken = Sequence[tuple[Intervention, int]]


@dataclass(frozen=True)
class Assumed:
    """A figure, and where it is from: "yours", "data" or "default"."""

    value: float
    source: str


def _first_of(stated: float | None, seen: float, default: float) -> Assumed:
    if stated is not None:
        return Assumed(stated, "yours")
    return Assumed(seen, "data") if seen > 0 else Assumed(default, "default")


class Levers:
    """At one location. Where `ward_occupied` is not known, `in_bed` stands in for it."""

    def __init__(self, forecast: Forecast, row: int, in_bed: float | None = None) -> None:
        self.forecast, self.row, self.step = forecast, row, forecast.panel.step
        self.in_bed = self._recent(GENERAL_PATIENTS) if in_bed is None else in_bed
        settings = forecast.panel.dataset.settings.levers
        self.stay = _first_of(settings.stay_days, self._listed_stay("all", self._implied_stay()), DEFAULT_STAY_DAYS)
        listed = self._listed_stay("elective", np.nan)
        self.elective_stay = _first_of(settings.elective_stay_days, listed, DEFAULT_ELECTIVE_STAY_DAYS)
        # None where elective admissions are forecast, and need no assumption.
        self.elective_share: Assumed | None = None
        if "elective_admissions" not in forecast.measures(row):
            self.elective_share = _first_of(settings.elective_bed_share, np.nan, DEFAULT_ELECTIVE_BED_SHARE)

    def _recent(self, measure: str) -> float:
        if measure not in self.forecast.measures(self.row):
            return np.nan
        return float(known_mean(self.forecast.past[measure][self.row, -RECENT_WEEKS * self.forecast.panel.week :]))

    def _listed_stay(self, patients: str, otherwise: float) -> float:
        panel = self.forecast.panel
        length = panel.dataset.stay_lengths.get((panel.ids[self.row], patients))
        return length.mean_days if length else otherwise

    def _implied_stay(self) -> float:
        """Little's law: patients in bed over those who come in a day."""
        in_bed, arrivals = (
            np.nansum([self._recent(f"{care}_occupied") for care in CARES if care not in PART_OF]),
            np.nan,
        )
        for measure in ("all_discharges", "all_admissions"):
            arrivals = self._recent(measure) if self._recent(measure) > 0 else arrivals
        return in_bed * self.step / arrivals

    @cached_property
    def elective_arrivals(self) -> Floats:
        """By step, as expected."""
        if self.elective_share is None:
            return self.forecast.paths["elective_admissions"][self.row].mean(axis=0)
        in_bed = self.elective_share.value * self.in_bed
        arrivals = np.full(self.forecast.steps, in_bed / self.elective_stay.value * self.step)
        country = self.forecast.panel.dataset.settings.model.country
        return arrivals * working_weights(country, self.forecast.dates) if self.step == 1 else arrivals

    @property
    def still_to_come(self) -> Floats:
        """Those of them who come after the as-of day."""
        return np.nan_to_num(self.elective_arrivals) * np.clip(self.forecast.days / self.step, 0, 1)

    def still_in_bed(self, steps: int) -> Floats:
        """(step of admission, step): the beds that one elective patient takes."""
        kept, entered = staying(max(self.elective_stay.value, 1), self.step)
        since = np.arange(steps) - np.arange(steps)[:, None]
        # Where most go home the same day, only the rest take a bed.
        return np.triu(entered * min(self.elective_stay.value, 1) * kept ** np.abs(since))

    def electives_held_back(self, taken: Taken) -> Floats:
        """By step. Below zero, more are booked."""
        held, usual = np.zeros(self.forecast.steps), self.elective_arrivals
        for each, starts in taken:
            held += (each.postpone_elective * usual - each.extra_electives * self.step) * (self.forecast.days >= starts)
        return np.minimum(held, usual)

    def _share_of_stay(self, each: Intervention) -> float:
        """That which is left."""
        return max((1 - each.shorten_stays) * (1 - each.days_off_stay / self.stay.value), 1 - MOST_SHORTENED)

    def _stay_factor(self, taken: Taken) -> Floats:
        settled, factor = np.ones(self.forecast.steps), np.ones(self.forecast.steps + 1)
        for each, starts in taken:
            settled *= np.where(self.forecast.days >= starts, self._share_of_stay(each), 1)
        for ahead, share in enumerate(settled):
            lasting = staying(max(self.stay.value * share, 1), self.step)[0]
            factor[ahead + 1] = share + (factor[ahead] - share) * lasting
        return factor[1:]

    def ward_patients(self, paths: Floats, taken: Taken) -> Floats:
        """(path, step) beds in use, not yet rounded."""
        if not (taken := [(each, starts) for each, starts in taken if each.pulls_levers]):
            return paths
        absent = self.electives_held_back(taken) @ self.still_in_bed(self.forecast.steps)
        days = self.forecast.days + 1
        gone = sum(each.fewer_delayed * np.clip((days - starts) / DELAYED_DAYS, 0, 1) for each, starts in taken)
        return np.maximum((paths - absent) * self._stay_factor(taken) - gone, 0)

    def settled(self, patients: Floats, pulled: Sequence[Intervention]) -> Floats:
        """What is left of so many patients, once those levers have had their full effect."""
        held_back = self.electives_held_back([(each, 0) for each in pulled]).mean()
        absent = held_back / self.step * self.elective_stay.value
        left = (patients - absent) * np.prod([self._share_of_stay(each) for each in pulled])
        return np.maximum(left - sum(each.fewer_delayed for each in pulled), 0)
