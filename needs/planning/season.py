"""A season's plan: patients and beds by week or month, at three levels. Papers, tables and screens only word these."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd

from needs.data.panel import Panel
from needs.models.forecast import Forecast, quantiles
from needs.models.seasons.years import years_seen
from needs.planning.alerts import TRANSFERABLE, Alert
from needs.planning.assessment import Assessment
from needs.planning.assessor import Assessor
from needs.planning.costs import bed_day
from needs.planning.plan import NEXT_WEEK
from needs.planning.resources import STAFF, heads, ratios
from needs.planning.season_beds import season_beds, without_short_closures
from needs.planning.shortage import beds_wanted
from needs.planning.summary import Summary
from needs.planning.supply import Supply, check_closures
from needs.plumbing.arrays import Bools, Floats, known_mean
from needs.vocabulary.settings import Event

LEVELS = {"usual": 0.5, "hard": 0.8, "extreme": 0.95}
# NHS England's planning guidance asks for at most this share of beds in use.
DEFAULT_TARGET = 0.92
SUNDAY = 6


def period_ends(panel: Panel, dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Those of the dates that end a week or month of a plan."""
    return dates[dates.day_of_week == SUNDAY] if panel.step == 1 else dates


def by_period(panel: Panel, measure: str, values: Floats, dates: pd.DatetimeIndex, ends: pd.DatetimeIndex) -> Floats:
    """(..., period) from values by date: a census's busiest day, or the sum of events. NaN where none is known."""
    positions = ends.to_numpy()[:, None] - np.arange(panel.week) * np.timedelta64(1, "D")
    found = dates.get_indexer(pd.DatetimeIndex(positions.ravel())).reshape(positions.shape)
    days = np.where(found >= 0, values[..., found], np.nan)
    return (
        known_mean(days) * panel.periods_in_total(measure) if panel.is_flow(measure) else np.fmax.reduce(days, axis=-1)
    )


def period_paths(forecast: Forecast, measure: str, row: int, ends: pd.DatetimeIndex) -> Floats:
    """(path, period). The days that are already past are the same on every path."""
    panel, paths = forecast.panel, forecast.paths[measure][row]
    is_shown = panel.dates > ends[0] - pd.Timedelta(days=7)
    past = np.broadcast_to(forecast.past[measure][row, is_shown], (len(paths), int(is_shown.sum())))
    return by_period(panel, measure, np.hstack([past, paths]), panel.dates[is_shown].append(forecast.dates), ends)


@dataclass(frozen=True)
class Opening:
    """The beds to add in one unit at one level."""

    # The periods in which they are lacking, by position.
    periods: np.ndarray
    # The most beds that are lacking in any of them, and the first period that lacks so many.
    most: int
    most_from: int


class UnitPlan(Assessment):
    """An assessment of each week's busiest day, or of each month, at three levels. Its own arrays are by period."""

    def __init__(self, plan: "SeasonPlan", row: int, measure: str) -> None:
        super().__init__(
            plan.supply[measure], row, plan.paths(row, measure), plan.levels, no_plan=plan.no_plan[measure].get(row)
        )
        self.season = plan
        self.patients, self.beds = plan.patients(measure, row), plan.beds(measure, row)
        self.staffed = self._open_to_them(self._fewest(self.supply))
        # What the headline rests on: the same, as if no closure of a few days were to come.
        self.fewest = self._fewest(plan.lasting[measure])
        self.lasting = self._open_to_them(self.fewest)
        self.open_today = float(self._open_to_them(np.array(self.available_now)))
        self.follows_last_year = bool(plan.counted_on[measure].follows_last_year[row])
        self.grown = float(plan.counted_on[measure].grown[row])

    def _fewest(self, supply: Supply) -> Floats:
        available = np.maximum(supply.ahead[self.row] - self.other, 0)
        return -by_period(self.season.panel, self.measure, -available, self.forecast.dates, self.season.dates)

    def _open_to_them(self, available: Floats) -> Floats:
        """The beds that those patients can have, once the others have their share of the target's margin."""
        return np.maximum(available + self.other - np.ceil(self.other / self.season.target), 0)

    @cached_property
    def is_limited(self) -> bool:
        """Last winter's beds serve, since a season is often planned from winters alone."""
        return bool(np.isfinite(self.staffed).all())

    @cached_property
    def is_absent(self) -> bool:
        return not (self.now > 0 or self.capacity_now > 0 or self.patients["hard"].any())

    def gap(self, level: str) -> Floats:
        """The beds lacking in each period, for whatever reason. NaN without a capacity."""
        return np.maximum(self.beds[level] - self.staffed, 0)

    def extra(self, level: str) -> Floats:
        """The beds to open: for a lasting gap, in the periods that can be planned for."""
        return np.nan_to_num(np.maximum(self.beds[level] - self.lasting, 0)) * self.season.is_planned

    def opening(self, level: str) -> Opening | None:
        extra = self.extra(level)
        if not len(periods := np.flatnonzero(extra)):
            return None
        return Opening(periods, most=int(extra.max()), most_from=int(extra.argmax()))

    @cached_property
    def busiest_day(self) -> dict[str, tuple[float, float]]:
        """By level: the beds that the busiest day of the planned periods needs, and the most that any day lacks."""
        season = self.season
        wanted = beds_wanted(period_paths(self.forecast, self.measure, self.row, season.dates), 0, season.target)
        by_path = (each[:, season.is_planned].max(axis=1, initial=0) for each in (wanted, wanted - self.lasting))
        needed, lacking = (quantiles(each, tuple(LEVELS.values()), axis=0) for each in by_path)
        return dict(zip(LEVELS, zip(needed, lacking, strict=True), strict=True))

    def staff(self, role: str, beds: float) -> float:
        """Per shift, for that many further beds. NaN for a unit that has no ratio."""
        return float(heads(np.array(beds), ratios(self.season.settings, self.care)[STAFF[role]][0]))

    def cost(self, beds: Floats) -> Floats:
        """By period, of so many added beds."""
        return beds * self.season.lengths * bed_day(self.season.settings.costs, self.care)

    @cached_property
    def alert(self) -> Alert:
        """Critical if a usual season has more patients than beds. Else by the level that first passes the target."""
        if not self.is_limited or not self.season.is_planned.any():
            return Alert.UNKNOWN
        if (self.patients["usual"] > self.fewest + TRANSFERABLE)[self.season.is_planned].any():
            return Alert.CRITICAL
        return Alert.WARNING if self.opening("usual") else Alert.WATCH if self.opening("hard") else Alert.NORMAL

    @cached_property
    def first_day(self) -> pd.Timestamp | None:
        """Of the first period in which a hard season lacks beds."""
        opening = self.opening("hard")
        return self.season.starts[opening.periods[0]] if opening else None

    @property
    def action(self) -> None:
        """Its orders are its openings."""


class PlacePlan(Summary[UnitPlan]):
    def is_short(self, level: str) -> bool:
        return any(unit.opening(level) for unit in self.planned)

    @cached_property
    def urgency(self) -> tuple[float, ...]:
        """The sum of beds lacking over a hard season's periods."""
        return (float(sum(unit.extra("hard").sum() for unit in self.planned)),)

    def extra_within(self, measure: str, level: str) -> Floats:
        """By period: the sum of what its hospitals lack. One's spare beds do not make up for another's shortage."""
        return np.sum([unit.extra(level) for unit in self.units_within(measure)], axis=0)

    def units_within(self, measure: str) -> list[UnitPlan]:
        return [unit for place in self.hospitals for unit in place.units if unit.measure == measure]


class SeasonPlan(Assessor):
    """`target` and the events `tried` are a what-if's, in place of the settings' target and beside their events."""

    def __init__(self, forecast: Forecast, *, target: float | None = None, tried: Sequence[Event] = ()) -> None:
        super().__init__(forecast)
        check_closures(self.panel, tried)
        self.tried = list(tried)
        self.target = target or (self.levels.target if "target" in self.levels.model_fields_set else DEFAULT_TARGET)
        self.dates = period_ends(self.panel, forecast.dates[forecast.days > 0])
        self.counted_on = {measure: season_beds(supply) for measure, supply in self.supply.items()}
        stated = {measure: supply.trying(tried) for measure, supply in self.supply.items()}
        self.supply = {measure: each.supply.trying(tried) for measure, each in self.counted_on.items()}
        self.lasting = {measure: without_short_closures(self.supply[measure], stated[measure]) for measure in stated}
        self._patients: dict[tuple[str, int], dict[str, Floats]] = {}

    @property
    def starts(self) -> pd.DatetimeIndex:
        """The first day of each period."""
        return self.panel.frequency.plan_starts(self.dates)

    @property
    def lengths(self) -> np.ndarray:
        """The days of each period."""
        return (self.dates - self.starts).days.to_numpy() + 1

    @cached_property
    def is_unseen(self) -> Bools:
        """By period: whether no earlier count, of any place, shows its time of year."""
        past = [values for name, values in self.forecast.past.items() if name in self.supply or not self.supply]
        is_counted = np.any([np.isfinite(values).any(axis=0) for values in past], axis=0)
        # Daily counts are held against the middle of a week, and others against its end, which is their date.
        days = self.dates - pd.Timedelta(days=self.panel.week // 2)
        return years_seen(self.panel.dates[is_counted], days, near=self.lengths.max() / 2 + 1) == 0

    @cached_property
    def is_near(self) -> Bools:
        """By period: whether it begins within the fortnight, which the weekly briefing plans."""
        return np.asarray((self.starts - self.forecast.as_of).days <= NEXT_WEEK) & (not self.panel.is_monthly)

    @cached_property
    def is_planned(self) -> Bools:
        """By period: whether beds may be ordered for it."""
        return ~self.is_unseen & ~self.is_near

    def patients(self, measure: str, row: int) -> dict[str, Floats]:
        """By level and period."""
        if (measure, row) not in self._patients:
            paths = period_paths(self.forecast, measure, row, self.dates)
            scale = self.panel.scale(measure)
            levels = np.round(quantiles(paths, tuple(LEVELS.values())) * scale) / scale
            self._patients[measure, row] = dict(zip(LEVELS, levels, strict=True))
        return self._patients[measure, row]

    def beds(self, measure: str, row: int) -> dict[str, Floats]:
        return {level: beds_wanted(each, 0, self.target) for level, each in self.patients(measure, row).items()}

    def _assess(self, row: int, measure: str) -> UnitPlan:
        return UnitPlan(self, row, measure)

    def _summarise(self, row: int) -> PlacePlan:
        place = super()._summarise(row)
        planned = [unit for unit in place.planned if not unit.is_absent]
        return PlacePlan(
            row, place.location, planned, place.checks, place.left_out, lowest=place.lowest, is_sum=place.is_sum
        )

    @cached_property
    def places(self) -> dict[int, PlacePlan]:
        """By row, for those that have a forecast."""
        return {row: cast(PlacePlan, self.place(row)) for row in np.flatnonzero(self.forecasted).tolist()}

    @cached_property
    def everywhere(self) -> PlacePlan:
        """No place of its own, but all hospitals."""
        return PlacePlan(-1, "", lowest=self.lowest)

    def _cost(self, unit: UnitPlan) -> Floats:
        """(period, level) of adding every bed that lacks. A region's is its hospitals'."""
        units = cast(PlacePlan, self.place(unit.row)).units_within(unit.measure) or [unit]
        return np.sum([[each.cost(each.gap(level)) for level in LEVELS] for each in units], axis=0).T

    def table(self) -> pd.DataFrame:
        """season.csv"""
        tables = []
        for row, location in enumerate(self.panel.ids):
            for measure in self.forecast.measures(row):
                is_census = not self.panel.is_flow(measure)
                columns = {
                    "date": self.dates.repeat(len(LEVELS)),
                    "level": np.tile(list(LEVELS), len(self.dates)),
                    "patients": np.column_stack(list(self.patients(measure, row).values())).ravel(),
                    "beds": np.column_stack(list(self.beds(measure, row).values())).ravel() if is_census else np.nan,
                }
                columns |= {"staffed": np.nan, "cost": np.nan}
                if measure in self.supply and not (unit := cast(UnitPlan, self.unit(row, measure))).no_plan:
                    columns["staffed"] = unit.staffed.repeat(len(LEVELS)).astype(float)
                    columns["cost"] = self._cost(unit).ravel()
                tables.append(pd.DataFrame({"location": location, "target": measure, **columns}))
        return pd.concat(tables, ignore_index=True)
