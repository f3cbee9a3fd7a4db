"""One location's forecast, reduced to the facts that its sentences rest on. Each fact is worked out here, once."""

from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from needs.arrays import Floats, known_mean, moving_mean
from needs.measures import CENSUS, FLOWS, PERCENTILES
from needs.models.result import DiseaseForecast, quantiles
from needs.planning.capacity import ALERTS, capacity_rows, current
from needs.planning.plan import NEXT_WEEK, Estimate, Plan, make_plan, step_at
from needs.planning.scenarios import WhatIf
from needs.reporting.tables import RunTables

# What a planner looks at first, where no level of care is tighter than another.
PRIORITY = ("ward", "in_hospital", "icu", "ventilated", "admissions", "cases", "deaths", "icu_admissions", "discharges")
# A change is spoken of if it is this share of today's count and this many people, on this share of the paths.
NOTABLE_SHARE, NOTABLE_COUNT, AGREEING_PATHS = 0.1, 2, 0.65
# A rise is fast if the count is expected to grow by half in two weeks, or has been doubling within two.
FAST_RISE, FAST_DOUBLING_DAYS = 1.5, 14
# Last week's growth is quoted only from this many people.
GROWTH_COUNT = 10
# A first wave stands at its highest, grew this much last week, and has never fallen by this share.
FIRST_WAVE_GROWTH, FIRST_WAVE_FALL = 1.25, 0.3


@dataclass(frozen=True)
class Trend:
    """From now to about two weeks on. Events are compared as weekly totals."""

    measure: str
    now: float
    then: Estimate
    date: pd.Timestamp
    # "rise", "crest" (a rise that is over by then), "fall", "steady" or "unclear"
    direction: str
    # Now over a week ago, and the highest before the last two weeks. NaN if unknown.
    growth: float
    record: float
    first_wave: bool

    @property
    def margin(self) -> float:
        return max(NOTABLE_SHARE * self.now, NOTABLE_COUNT)

    @property
    def doubling_days(self) -> float:
        return 7 * np.log(2) / np.log(self.growth) if self.growth > 1 else np.inf

    @property
    def has_surged(self) -> bool:
        """Last week's growth was fast, and no fall is expected."""
        return self.doubling_days <= FAST_DOUBLING_DAYS and self.direction != "fall"

    @property
    def is_fast(self) -> bool:
        steep = self.then.middle >= FAST_RISE * self.now + NOTABLE_COUNT or self.doubling_days <= FAST_DOUBLING_DAYS
        return self.direction == "rise" and steep


class Outlook:
    """With `what_if` or `confidence`, it is the outlook under those in place of the forecast's own."""

    def __init__(
        self, tables: RunTables, row: int, what_if: WhatIf | None = None, confidence: float | None = None
    ) -> None:
        self.tables, self.forecast, self.row, self.what_if = tables, tables.forecast, row, what_if
        self.id, self.place = tables.panel.ids[row], tables.places.iloc[row]
        self.name, self.week = self.place["name"], tables.panel.week
        self.levels = tables.settings.capacity.model_copy(update={"confidence": confidence} if confidence else {})
        self.measures = [measure for measure in PRIORITY if measure in self.forecast.measures(row)]
        if what_if:
            self.measures = [measure for measure in self.measures if measure in what_if.paths]
        self.days = (self.forecast.dates - self.forecast.as_of).days.to_numpy()
        # The outlooks of all places under this one, once the run has them.
        self.within: list[Outlook] = []
        self._bands: dict[str, Floats] = {}
        self._trends: dict[str, Trend] = {}

    def step_at(self, days: int) -> int:
        return step_at(self.days, days)

    def date_at(self, days: int) -> pd.Timestamp:
        return self.forecast.dates[self.step_at(days)]

    def paths(self, measure: str) -> Floats:
        """(path, step)"""
        return (self.what_if.paths if self.what_if else self.forecast.paths)[measure][self.row]

    def bands(self, measure: str) -> Floats:
        """(five percentiles, step)"""
        if measure not in self._bands:
            self._bands[measure] = quantiles(self.paths(measure), PERCENTILES)
        return self._bands[measure]

    def estimate(self, measure: str, step: int) -> Estimate:
        return Estimate.of(*self.bands(measure)[::2, step])

    def assumed(self, measure: str) -> bool:
        return measure in self.forecast.assumed and bool(self.forecast.assumed[measure][self.row])

    def past_totals(self, measure: str) -> Floats:
        """By period: a census as it was, events summed over the week up to it."""
        past = self.forecast.past[measure][self.row]
        return moving_mean(past, self.week - 1) * self.week if measure in FLOWS else past

    def now(self, measure: str) -> float:
        if measure in FLOWS:
            return float(np.round(known_mean(self.forecast.past[measure][self.row, -self.week :]) * self.week))
        return float(np.round(current(self.forecast, measure, slice(self.row, self.row + 1))[0]))

    def totals(self, measure: str) -> Floats:
        """(path, step), in the same terms as `past_totals`."""
        paths = self.paths(measure)
        if measure not in FLOWS or self.week == 1:
            return paths
        past = self.forecast.past[measure][self.row, -self.week :]
        joined = np.hstack([np.broadcast_to(past, (len(paths), len(past))), paths])
        return moving_mean(joined, self.week - 1)[:, len(past) :] * self.week

    def _direction(self, totals: Floats, now: float, then: Estimate) -> str:
        later, margin = totals[:, self.step_at(NEXT_WEEK)], max(NOTABLE_SHARE * now, NOTABLE_COUNT)
        if then.middle - now >= margin and (later > now).mean() >= AGREEING_PATHS:
            return "rise"
        if now - then.middle >= margin and (later < now).mean() >= AGREEING_PATHS:
            return "fall"
        middle = np.median(totals[:, : self.step_at(NEXT_WEEK) + 1], axis=0)
        if middle.max() - now >= margin and middle[-1] < middle.max():
            return "crest"
        return "steady" if abs(then.middle - now) < margin else "unclear"

    def trend(self, measure: str) -> Trend:
        if measure not in self._trends:
            totals, now, past = self.totals(measure), self.now(measure), self.past_totals(measure)
            then = Estimate.of_paths(totals[:, self.step_at(NEXT_WEEK)])
            full = len(past) >= (2 * self.week if measure in FLOWS else self.week + 1)
            before = past[-1 - self.week] if full else np.nan
            growth = now / before if before > 0 and max(now, before) >= GROWTH_COUNT else np.nan
            known, earlier = past[np.isfinite(past)], past[: -2 * self.week]
            highest = np.maximum.accumulate(known)
            fell = (known < (1 - FIRST_WAVE_FALL) * highest)[highest > max(0.1 * now, GROWTH_COUNT)].any()
            record = float(np.nanmax(earlier)) if np.isfinite(earlier).any() else np.nan
            first = bool(growth >= FIRST_WAVE_GROWTH and not fell and not record > now)
            direction = self._direction(totals, now, then)
            self._trends[measure] = Trend(measure, now, then, self.date_at(NEXT_WEEK), direction, growth, record, first)
        return self._trends[measure]

    @cached_property
    def _observed(self) -> list[str]:
        """The measures that may lead on their own account, or all if there is none."""
        return [name for name in self.measures if not self.assumed(name) and name != "ventilated"] or self.measures

    @cached_property
    def leading(self) -> list[Trend]:
        """Up to two measures to speak of: the tightest level of care, then the first other that is observed."""
        first = [self.tightest.target] if self.tightest is not None and not self.quiet else []
        return [self.trend(measure) for measure in list(dict.fromkeys([*first, *self._observed]))[:2]]

    @property
    def on_page_one(self) -> list[str]:
        """The measures that the plan and the answers can rest on."""
        return [name for name in self.measures if name in CENSUS or name in self._observed[:2]]

    @cached_property
    def capacity(self) -> dict[str, dict[str, np.ndarray]]:
        """By level of care: its columns of the capacity table."""
        if self.what_if is None and self.levels == self.tables.settings.capacity:
            columns = self.tables.capacity.columns(self.id)
        else:
            pieces, rows = [], np.array([self.row])
            for care in (name for name in self.measures if name in CENSUS):
                added = self.what_if.beds.get(care) if self.what_if else None
                added = np.zeros((1, len(self.days))) if added is None else added[rows]
                supply = self.tables.supply[care]
                pieces.append(
                    capacity_rows(self.forecast, care, rows, self.paths(care)[None], supply, added, self.levels)
                )
            columns = (
                {name: np.concatenate([piece[name].to_numpy() for piece in pieces]) for name in pieces[0]}
                if pieces
                else {}
            )
        return {
            c: {n: values[columns["target"] == c] for n, values in columns.items()}
            for c in self.measures
            if c in CENSUS
        }

    @cached_property
    def beds(self) -> dict[str, Any]:
        """By level of care: its last row in the capacity table, with its worst alert."""
        found = {}
        for care, columns in self.capacity.items():
            last = found[care] = SimpleNamespace(**{name: values[-1] for name, values in columns.items()})
            last.alert, last.share = max(columns["alert"], key=ALERTS.index), columns["share_of_capacity"].max()
            last.over, last.likely_first_day = (
                last.current > columns["available"][0],
                pd.Timestamp(last.likely_first_day),
            )
            # The mere chance of one patient where there are none is not a shortage.
            real = last.peak > 1 or last.current > 0 or last.extra_beds > 1
            last.concern = last.probability_exceeded if real else 0.0
            last.concern_soon = columns["probability_exceeded"][self.step_at(NEXT_WEEK)] if real else 0.0
        return found

    @cached_property
    def plans(self) -> dict[str, Plan]:
        """The leading level of care comes first."""
        cares = sorted(self.capacity, key=lambda care: care != self.leading[0].measure)
        available = {care: self.capacity[care]["available"].astype(float) for care in cares}
        return {
            c: make_plan(self.paths(c), self.days, self.now(c), available[c], self.levels.confidence) for c in cares
        }

    @cached_property
    def tightest(self) -> Any:
        """The level of care most at risk, among those with a known capacity; None if there is none."""

        def pressure(beds: Any) -> tuple:
            chances = (beds.concern_soon + beds.concern) * (beds.concern > 1 - self.levels.confidence)
            return beds.over, round(chances, 1), beds.share

        return max((beds for beds in self.beds.values() if np.isfinite(beds.available)), key=pressure, default=None)

    @cached_property
    def quiet(self) -> bool:
        if self.tightest is not None and (self.tightest.over or self.tightest.concern >= 0.5):
            return False
        if census := [measure for measure in self.measures if measure in CENSUS]:
            return all(not self.now(care) > 1 and self.bands(care)[2].max() <= 1 for care in census)
        return all(not self.now(name) > 2 and np.median(self.totals(name), axis=0).max() <= 3 for name in self.measures)

    @cached_property
    def alert(self) -> str:
        """The worst alert by share of capacity, raised where an overflow is likelier than the planner accepts."""
        if self.quiet:
            return "normal"
        if self.tightest is None:
            return "unknown"
        levels = [beds.alert for beds in self.beds.values()]
        if self.tightest.over or self.tightest.concern >= 0.5:
            levels.append("critical")
        elif self.tightest.concern > 1 - self.levels.confidence:
            levels.append("warning")
        return max(levels, key=ALERTS.index)

    @property
    def short_within(self) -> list["Outlook"]:
        return [place for place in self.within if place.alert == "critical"]

    @cached_property
    def urgency(self) -> tuple[float, ...]:
        """Larger is more urgent: the alert, the chance of overflow, then the growth against its counting noise."""
        lead = self.leading[0]
        chance = 0.0 if self.tightest is None or self.quiet else round(self.tightest.concern, 2)
        growth = float(np.nan_to_num((lead.then.middle - lead.now) / np.sqrt(lead.now + 10)))
        return (not self.quiet, max(ALERTS.index(self.alert), 1), chance, growth)

    def diseases_with(self, measure: str) -> list[str]:
        return [
            n for n, part in self.forecast.diseases.items() if measure in part.paths and part.active[measure][self.row]
        ]

    def disease_shares(self, measure: str) -> dict[str, tuple[Floats, Floats]]:
        """Each disease's past, and its part of the sum's middle forecast, in proportion to its own."""
        parts = {name: self.forecast.diseases[name] for name in self.diseases_with(measure)}
        middles = {name: np.median(part.paths[measure][self.row], axis=0) + 0.1 for name, part in parts.items()}
        scale = self.bands(measure)[2] / np.sum(list(middles.values()), axis=0) if parts else 0
        return {name: (part.past[measure][self.row], middles[name] * scale) for name, part in parts.items()}

    @cached_property
    def main_disease(self) -> str:
        """The disease that adds most to a rise in the leading measure, or else the largest. "" if there is only one."""
        lead, step = self.leading[0], self.step_at(NEXT_WEEK)
        span, rising = self.week if lead.measure in FLOWS else 1, lead.direction in ("rise", "crest")
        sizes = {}
        for name, (past, future) in self.disease_shares(lead.measure).items():
            now = known_mean(past[-span:], default=0)
            sizes[name] = future[max(step + 1 - span, 0) : step + 1].mean() - now if rising else now
        return max(sizes, key=sizes.__getitem__, default="")

    @property
    def main_part(self) -> DiseaseForecast:
        return self.forecast.parts[self.main_disease]

    @property
    def driver(self) -> int:
        """The location whose wave drives this one."""
        infections = self.main_part.fits.infections
        return int(infections.rows[infections.of_location[self.row]])

    def of_main_disease(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows[rows.disease == self.main_disease] if "disease" in rows else rows
