"""One location's forecast, reduced to the facts that its sentences rest on."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from needs.arrays import Floats, known_mean, moving_mean
from needs.measures import CENSUS, FLOWS, PERCENTILES
from needs.models.result import quantiles
from needs.planning.capacity import ALERTS, current
from needs.reporting.tables import RunTables

# What a planner looks at first.
PRIORITY = ("ward", "in_hospital", "icu", "ventilated", "admissions", "cases", "deaths", "icu_admissions", "discharges")


@dataclass(frozen=True)
class Trend:
    """From now to about two weeks on. Events are compared as weekly totals."""

    measure: str
    now: float
    low: float
    median: float
    high: float
    date: pd.Timestamp
    # "rise", "fall", "steady" or "unclear"
    direction: str


class Outlook:
    def __init__(self, tables: RunTables, row: int) -> None:
        self.tables, self.forecast, self.row = tables, tables.forecast, row
        self.id, self.place = tables.panel.ids[row], tables.places.iloc[row]
        self.name = self.place["name"]
        self.measures = [measure for measure in PRIORITY if measure in self.forecast.measures(row)]
        self.days = (self.forecast.dates - self.forecast.as_of).days.to_numpy()
        self._bands: dict[str, Floats] = {}
        self.urgency = self._urgency()

    def step_at(self, days: int) -> int:
        """The last step within that many days of the as-of day."""
        return max(int(np.searchsorted(self.days, days, side="right")) - 1, 0)

    def bands(self, measure: str) -> Floats:
        """(five percentiles, step)"""
        if measure not in self._bands:
            self._bands[measure] = quantiles(self.forecast.paths[measure][self.row], PERCENTILES)
        return self._bands[measure]

    def assumed(self, measure: str) -> bool:
        return measure in self.forecast.assumed and bool(self.forecast.assumed[measure][self.row])

    def now(self, measure: str) -> float:
        if measure in FLOWS:
            week = self.tables.panel.week
            return float(known_mean(self.forecast.past[measure][self.row, -week:])) * week
        return float(current(self.forecast, measure, slice(self.row, self.row + 1))[0])

    def totals(self, measure: str) -> Floats:
        """(path, step): a census as it is, events summed over the week up to each step."""
        paths, week = self.forecast.paths[measure][self.row], self.tables.panel.week
        if measure not in FLOWS or week == 1:
            return paths
        past = self.forecast.past[measure][self.row, -week:]
        joined = np.hstack([np.broadcast_to(past, (len(paths), len(past))), paths])
        return moving_mean(joined, week - 1)[:, len(past) :] * week

    def trend(self, measure: str) -> Trend:
        step, now = self.step_at(14), self.now(measure)
        later = self.totals(measure)[:, step]
        low, median, high = quantiles(later, (0.1, 0.5, 0.9), axis=0)
        margin = max(0.1 * now, 2)
        if median - now >= margin and (later > now).mean() >= 0.65:
            direction = "rise"
        elif now - median >= margin and (later < now).mean() >= 0.65:
            direction = "fall"
        else:
            direction = "steady" if abs(median - now) < margin else "unclear"
        return Trend(measure, now, low, median, high, self.forecast.dates[step], direction)

    @cached_property
    def leading(self) -> list[Trend]:
        """Up to two observed measures to speak of."""
        observed = [measure for measure in self.measures if not self.assumed(measure) and measure != "ventilated"]
        return [self.trend(measure) for measure in (observed or self.measures)[:2]]

    @cached_property
    def beds(self) -> dict[str, Any]:
        """By level of care: its last row in the capacity table, with its worst alert and its two-week needs."""
        table, steps, found = self.tables.capacity[self.id], len(self.days), {}
        for first in range(0, len(table), steps):
            rows = table.iloc[first : first + steps]
            last = rows.iloc[-1].copy()
            soon = rows.iloc[self.step_at(14)]
            last["extra_soon"], last["needed_soon"] = soon.extra_beds, soon.beds_needed
            last["alert"] = max(rows.alert, key=ALERTS.index)
            last["share"] = rows.share_of_capacity.max()
            last["over"] = last.current > last.available
            # The mere chance of one patient where there are none is not a shortage.
            last["concern"] = (
                last.probability_exceeded if last.peak > 1 or last.current > 0 or last.extra_beds > 1 else 0.0
            )
            found[last.target] = last
        return found

    @cached_property
    def tightest(self) -> Any:
        """The level of care most at risk, among those with a known capacity; None if there is none."""
        known = [beds for beds in self.beds.values() if np.isfinite(beds.available)]
        return max(known, key=lambda beds: (beds.over, round(beds.concern, 2), beds.share), default=None)

    @cached_property
    def quiet(self) -> bool:
        if self.tightest is not None and (self.tightest.over or self.tightest.concern >= 0.5):
            return False
        census = [measure for measure in self.measures if measure in CENSUS]
        if census:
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
        elif self.tightest.concern > 1 - self.tables.settings.capacity.confidence:
            levels.append("warning")
        return max(levels, key=ALERTS.index)

    def _urgency(self) -> tuple[float, ...]:
        """Larger is more urgent: the alert, the chance of overflow, then the growth against its counting noise."""
        lead = self.leading[0]
        chance = 0.0 if self.tightest is None or self.quiet else round(self.tightest.concern, 2)
        growth = float(np.nan_to_num((lead.median - lead.now) / np.sqrt(lead.now + 10)))
        return (not self.quiet, max(ALERTS.index(self.alert), 1), chance, growth)
