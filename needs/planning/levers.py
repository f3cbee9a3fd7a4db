"""What a hospital can do about everyday demand: postpone elective admissions, and shorten stays.

Patients leave with a chance of 1 / stay a day, so a lever takes about one stay to have its full effect.
"""

from dataclasses import dataclass

import numpy as np

from needs.models.assumed import staying
from needs.models.forecast import Forecast
from needs.plumbing.arrays import Floats, known_mean
from needs.vocabulary.measures import CARES, GENERAL_PATIENTS, PART_OF

# Used where neither the settings nor the data say. They are round figures for an acute hospital, and are printed.
DEFAULT_STAY_DAYS = 6.0
DEFAULT_ELECTIVE_STAY_DAYS = 4.0
DEFAULT_ELECTIVE_BED_SHARE = 0.1
RECENT_WEEKS = 6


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
    """At one location that has `ward_occupied`."""

    def __init__(self, forecast: Forecast, row: int) -> None:
        self.forecast, self.row, self.step = forecast, row, forecast.panel.step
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

    def elective_arrivals(self) -> Floats:
        if self.elective_share is None:
            return self.forecast.paths["elective_admissions"][self.row].mean(axis=0)
        in_bed = self.elective_share.value * self._recent(GENERAL_PATIENTS)
        return np.full(self.forecast.steps, in_bed / self.elective_stay.value * self.step)

    def ward_patients(self, paths: Floats, postponed: Floats, shortened: Floats) -> Floats:
        """(path, step) beds in use, not yet rounded, with those shares postponed and cut from stays by step."""
        kept, entered = staying(max(self.elective_stay.value, 1), self.step)
        # Where most go home the same day, only the rest take a bed.
        entered *= min(self.elective_stay.value, 1)
        absent, factor = np.zeros(len(postponed) + 1), np.ones(len(postponed) + 1)
        for ahead, arrivals in enumerate(self.elective_arrivals() * postponed):
            absent[ahead + 1] = kept * absent[ahead] + entered * arrivals
            settled = 1 - shortened[ahead]
            lasting = staying(max(self.stay.value * settled, 1), self.step)[0]
            factor[ahead + 1] = settled + (factor[ahead] - settled) * lasting
        return np.maximum(paths - absent[1:], 0) * factor[1:]
