"""For one measure of patients at every location: who is there now, and the beds of today and of the days to come."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from needs.data.events import named_places
from needs.data.judging.verdicts import is_set_aside
from needs.data.panel import Panel
from needs.data.schedule import Change, changed_by, is_old
from needs.models.forecast import Forecast
from needs.plumbing.arrays import Bools, Floats, carry_forward, last_index, ratio
from needs.vocabulary.faults import Fault
from needs.vocabulary.measures import care_of, is_occupied, units_of
from needs.vocabulary.settings import Event

RECENT_WEEKS = 4
# Beds follow patients if they change at this share of reports, and so closely with them. Chosen on English ICUs.
FOLLOWING_SHARE = 0.3
FOLLOWING_CORRELATION = 0.7
LEAST_CHANGES = 4


@dataclass(frozen=True)
class Spell:
    """The staffed beds from one day on: the figure that is `stated` for it, and what each event adds."""

    first: pd.Timestamp
    beds: float
    stated: float
    # By the event's name, and whether it has ended.
    events: dict[tuple[str, bool], float]


@dataclass(frozen=True)
class Supply:
    """Arrays are by location, and NaN is unknown."""

    forecast: Forecast
    measure: str
    # (location, day) from the as-of day on: the beds that are reported or planned, and the date of the first.
    stated: Floats
    known_on: pd.DatetimeIndex
    # What events and what-ifs change, at each place that they count for.
    changes: list[Change]
    # The patients in those beds who are not in the measure.
    other: Floats
    # (location, period): the beds of the last weeks.
    recent: Floats
    now: Floats
    counted_on: pd.DatetimeIndex

    @cached_property
    def days(self) -> pd.DatetimeIndex:
        return pd.date_range(self.forecast.as_of, periods=self.stated.shape[1])

    @cached_property
    def by_day(self) -> Floats:
        return np.maximum(self.stated + changed_by(self.changes, len(self.stated), self.days), 0)

    @property
    def today(self) -> Floats:
        return self.by_day[:, 0]

    @cached_property
    def ahead(self) -> Floats:
        """(location, step): the beds at the end of each period, or fewer if some close within it."""
        ends = np.maximum(self.forecast.days, 0)
        fewest = self.by_day[:, ends]
        closing = np.where(np.diff(self.by_day, prepend=0) < 0, self.by_day, np.inf)
        for step, start in enumerate(np.r_[0, ends[:-1]] + 1):
            fewest[:, step] = np.minimum(fewest[:, step], closing[:, start : ends[step]].min(axis=1, initial=np.inf))
        return fewest

    @cached_property
    def is_old(self) -> Bools:
        return is_old(self.known_on, self.forecast.as_of)

    @cached_property
    def most_opened(self) -> Floats:
        """Some units report as staffed whatever beds their patients lie in. For those, the most of the last weeks."""
        everyone = self.forecast.panel.values.get(f"{care_of(self.measure)}_occupied")
        if everyone is None:
            return np.full(len(self.stated), np.nan)
        opened, came = np.diff(self.recent), np.diff(everyone[:, -self.recent.shape[1] :])
        is_known = np.isfinite(opened + came)
        opened, came = np.where(is_known, opened, 0), np.where(is_known, came, 0)
        correlation = ratio((opened * came).sum(axis=1), np.sqrt((opened**2).sum(axis=1) * (came**2).sum(axis=1)))
        is_frequent = (opened != 0).sum(axis=1) >= np.maximum(FOLLOWING_SHARE * is_known.sum(axis=1), LEAST_CHANGES)
        return np.where(is_frequent & (correlation >= FOLLOWING_CORRELATION), np.fmax.reduce(self.recent, 1), np.nan)

    @cached_property
    def _changes_at(self) -> dict[int, list[Change]]:
        found: dict[int, list[Change]] = {}
        for change in self.changes:
            found.setdefault(change.row, []).append(change)
        return found

    def spells(self, row: int) -> list[Spell]:
        """Where one location's beds come from, on the as-of day and whenever they change."""
        found = []
        for day in np.flatnonzero(np.diff(self.by_day[row], prepend=-1)):
            events: dict[tuple[str, bool], float] = {}
            for change in self._changes_at.get(row, ()):
                if change.holds(self.days.to_numpy()[day]):
                    key = change.event, change.is_end
                    events[key] = events.get(key, 0) + change.beds
            found.append(Spell(self.days[day], self.by_day[row, day], self.stated[row, day], events))
        return found

    def with_changes(self, changes: Iterable[Change]) -> "Supply":
        """Each counts at its own place, and at those above whose patients include that place's."""
        parents, active, found = self.forecast.panel.tree.parent, self.forecast.active[self.measure], [*self.changes]
        for change in changes:
            row = change.row
            while row >= 0 and active[row]:
                found.append(replace(change, row=row))
                row = int(parents[row])
        return replace(self, changes=found)

    def trying(self, events: Iterable[Event]) -> "Supply":
        """With events that are only supposed."""
        panel = self.forecast.panel
        changes = [
            change
            for event in events
            for unit in units_of(self.measure)
            if event.beds.get(unit)
            for change in panel.staffed[unit].tried(event, event.beds[unit], named_places(panel.dataset, event))
        ]
        return self.with_changes(changes) if changes else self

    def without_beds(self, unknown: Bools) -> "Supply":
        return replace(self, stated=np.where(unknown[:, None], np.nan, self.stated)) if unknown.any() else self

    def summed(self, rows: list[int], total: Forecast) -> "Supply":
        """Of those locations as one, whose forecast is `total`."""
        return Supply(
            forecast=total,
            measure=self.measure,
            stated=self.stated[rows].sum(axis=0, keepdims=True),
            known_on=self.known_on[rows].sort_values()[:1],
            changes=[replace(change, row=0) for row in rows for change in self._changes_at.get(row, ())],
            other=self.other[rows].sum(keepdims=True),
            recent=np.full((1, self.recent.shape[1]), np.nan),
            now=np.round(current(total, self.measure, slice(None))),
            counted_on=counted_on(total, self.measure, slice(None)),
        )


def check_closures(panel: Panel, tried: Iterable[Event] = ()) -> None:
    """Refuse an event that would leave fewer than no beds, today or later."""
    today = np.datetime64(panel.dataset.as_of)
    for care, schedule in panel.staffed.items():
        changes = [*schedule.changes]
        for event in (event for event in tried if event.beds.get(care)):
            changes += schedule.tried(event, event.beds[care], named_places(panel.dataset, event))
        if not (closures := [each for each in changes if each.beds < 0 and each.until > today and not each.is_end]):
            continue
        days = pd.DatetimeIndex(sorted({max(each.first, today) for each in closures}))
        stated = schedule.stated(days)
        left = stated + changed_by(changes, len(stated), days)
        for closure in reversed(closures):
            if (short := closure.holds(days.to_numpy()) & (left[closure.row] < 0)).any():
                place, count = panel.dataset.locations["name"].iloc[closure.row], stated[closure.row, short][0]
                raise Fault("closes_too_many", "needs.toml", event=closure.event, care=care, count=count, name=place)


def _last_believed(panel: Panel, level: str, column: str) -> Floats:
    """By location. Other patients are worked out from the counts of patients, so they are set aside with them."""
    series = panel.dataset.beds
    if column not in series:
        return np.full(len(panel.ids), np.nan)
    rows = series.loc[series[column] >= 0, ["location", "date", column]]
    location, period = panel.positions(rows)
    period, is_wrong = np.clip(period, 0, len(panel.dates) - 1), np.zeros(len(rows), bool)
    for measure in panel.verdicts.keys() & {level, f"{level}_occupied"}:
        is_wrong |= is_set_aside(panel.verdicts[measure][location, period])
    last = rows[~is_wrong].drop_duplicates("location", keep="last").set_index("location")
    return last[column].reindex(panel.ids).to_numpy(float, copy=True)


def current(forecast: Forecast, measure: str, rows: np.ndarray | slice) -> Floats:
    """The last known value at those locations."""
    modelled = carry_forward(forecast.past[measure][rows])[:, -1]
    if (forecast.diseases and measure not in forecast.demand) or measure not in forecast.panel.values:
        return modelled
    reported = carry_forward(forecast.panel.values[measure][rows])[:, -1]
    return np.where(np.isnan(reported), modelled, reported)


def counted_on(forecast: Forecast, measure: str, rows: np.ndarray | slice) -> pd.DatetimeIndex:
    """The day of that value. One that is assumed from another measure is as new as the data."""
    panel = forecast.panel
    values = panel.values.get(measure, forecast.past[measure])[rows]
    return panel.dates[last_index(np.isfinite(values))[:, -1]]


def _other_patients(forecast: Forecast, measure: str) -> Floats:
    """As last reported; else all in use less the epidemic's; else those of the places within. NaN if unknown."""
    panel, units = forecast.panel, units_of(measure)
    reported = np.array([_last_believed(panel, unit, f"{unit}_other") for unit in units])
    other = np.where(np.isnan(reported).all(axis=0), np.nan, np.nansum(reported, axis=0))
    in_use = np.array([_last_believed(panel, unit, f"{unit}_occupied") for unit in units])
    rest = np.round(np.maximum(np.nansum(in_use, axis=0) - current(forecast, measure, slice(None)), 0))
    other = np.where(np.isnan(other) & np.isfinite(in_use[0]), rest, other)
    for parent, children in panel.tree.families:
        parts = other[children[forecast.active[measure][children]]]
        if np.isnan(other[parent]) and np.isfinite(parts).any():
            other[parent] = np.nansum(parts)
    return other


def supply_of(forecast: Forecast, measure: str) -> Supply:
    panel, everywhere = forecast.panel, slice(None)
    first, *others = (panel.staffed[unit] for unit in units_of(measure))
    days = pd.date_range(forecast.as_of, max(forecast.dates[-1], forecast.as_of))
    lately = panel.dates[-RECENT_WEEKS * panel.week - 1 :]
    stated = first.stated(days) + sum(np.nan_to_num(each.stated(days)) for each in others)
    known_on, reported = first.known_on.to_numpy(copy=True), first.stated(lately)
    for parent, children in panel.tree.families:
        if not len(children := children[forecast.active[measure][children]]):
            continue
        is_their_sum = reported[parent] == reported[children].sum(axis=0)
        # A region's figure may be some days behind its hospitals', so it is held against theirs of that day.
        day = slice(None) if pd.isna(known_on[parent]) else min(lately.searchsorted(known_on[parent]), len(lately) - 1)
        has_plan = np.ptp(stated[parent]) > 0
        if np.isnan(stated[parent, 0]) or (is_their_sum[day].any() and not has_plan):
            stated[parent] = stated[children].sum(axis=0)
            known_on[parent] = np.fmax(known_on[parent], np.fmin.reduce(known_on[children]))
        elif not has_plan:
            # A total with no plan of its own follows those of its parts.
            stated[parent] += np.nansum(stated[children] - stated[children, :1], axis=0)
    other = 0.0 if is_occupied(measure) else np.nan_to_num(_other_patients(forecast, measure))
    supply = Supply(
        forecast=forecast,
        measure=measure,
        stated=stated,
        known_on=pd.DatetimeIndex(known_on),
        changes=[],
        other=np.where(np.isnan(stated[:, 0]), np.nan, other),
        recent=first.on(lately),
        now=np.round(current(forecast, measure, everywhere)),
        counted_on=counted_on(forecast, measure, everywhere),
    )
    return supply.with_changes(change for each in (first, *others) for change in each.changes)
