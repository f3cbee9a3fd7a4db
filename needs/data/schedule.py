"""The one schedule of a unit's beds: what is reported or planned, and what events change on top of that."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from needs.data.dataset import Dataset
from needs.data.doubts import Judged
from needs.data.events import named_places
from needs.data.tree import Tree
from needs.plumbing.arrays import Bools, Floats, carry_forward, last_index
from needs.vocabulary.settings import Event

# A capacity that was last reported longer ago than this is old: wards have opened and closed since.
OLD_CAPACITY_DAYS = 60
# A figure shows an event once it has moved by this share of the event's beds. When in doubt, fewer beds are safer.
OPENING_SHOWN = 0.5
CLOSURE_SHOWN = 0.75
# A ward is emptied just before works begin, so a step of exactly the event's size counts from so many days ahead.
AHEAD_DAYS = 2
# A new figure from this long after beds were to open is a fresh count, whatever it shows.
RECOUNT_DAYS = 28

DAY = np.timedelta64(1, "D")
NEVER = np.datetime64("2200-01-01")


@dataclass(frozen=True)
class Change:
    """Beds that count at one location on top of its figures, from the day `first` until the day before `until`."""

    row: int
    first: np.datetime64
    until: np.datetime64
    beds: float
    event: str
    # Whether it undoes an event that the figures still show.
    is_end: bool = False

    def holds(self, days: np.ndarray) -> Bools:
        return (self.first <= days) & (days < self.until)


def changed_by(changes: Iterable[Change], locations: int, dates: pd.DatetimeIndex) -> Floats:
    """(location, date)"""
    added, days = np.zeros((locations, len(dates)), np.float32), dates.to_numpy()
    for change in changes:
        added[change.row] += change.beds * change.holds(days)
    return added


def is_old(known_on: pd.DatetimeIndex, as_of: pd.Timestamp) -> Bools:
    return np.asarray(known_on < as_of - pd.Timedelta(days=OLD_CAPACITY_DAYS))


@dataclass(frozen=True)
class Schedule:
    """Of one kind of unit, at every location."""

    tree: Tree
    as_of: pd.Timestamp
    dates: pd.DatetimeIndex
    # (location, date): the figures that are believed. Those after the as-of day are planned.
    believed: Floats
    # (location,): from the list of locations, or NaN.
    fixed: Floats
    changes: list[Change] = field(default_factory=list)

    @property
    def reports(self) -> Floats:
        return self.believed[:, : self.dates.searchsorted(self.as_of, side="right")]

    @cached_property
    def _present(self) -> tuple[Floats, pd.DatetimeIndex]:
        """Failing a recent report: the fixed number, else the first planned figure, else an old report."""
        reports = np.column_stack([np.full(len(self.fixed), np.nan), self.reports])
        known_on = self.dates.insert(0, pd.NaT)[np.maximum(last_index(np.isfinite(reports))[:, -1], 0)]
        planned = np.column_stack([self.fixed, self.believed[:, self.dates > self.as_of]])
        stand_in = carry_forward(planned[:, ::-1])[:, -1]
        stands_in = np.isfinite(stand_in) & (known_on.isna() | is_old(known_on, self.as_of))
        return np.where(stands_in, stand_in, carry_forward(reports)[:, -1]), known_on.where(~stands_in)

    @property
    def today(self) -> Floats:
        """By location, without events."""
        return self._present[0]

    @property
    def known_on(self) -> pd.DatetimeIndex:
        """By location: the date of today's figure, or NaT if it is no report."""
        return self._present[1]

    def stated(self, dates: pd.DatetimeIndex) -> Floats:
        """(location, date), without events. Each figure stands until the next."""
        reports = self.reports
        before = np.where(np.isnan(reports).all(axis=1), self.fixed, np.nan)
        figures = np.column_stack([before, reports, self.today, self.believed[:, reports.shape[1] :]])
        return carry_forward(figures)[:, self.dates.searchsorted(dates, side="right") + (dates >= self.as_of)]

    def on(self, dates: pd.DatetimeIndex) -> Floats:
        """(location, date)"""
        return np.maximum(self.stated(dates) + changed_by(self.changes, len(self.fixed), dates), 0)

    def sites(self, event: Event, named: Bools) -> Bools:
        """Where its beds change. A region gives way to its hospital, so that nothing counts twice."""
        sites = self.tree.lowest(named & self.tree.with_parents(np.isfinite(self.today)))
        if event.locations:
            return sites
        # "Each hospital" is each that has such beds.
        are_open = sites & (self.stated(pd.DatetimeIndex([event.start]) - (AHEAD_DAYS + 1) * DAY)[:, 0] != 0)
        return are_open if are_open.any() else sites

    def tried(self, event: Event, beds: int, named: Bools) -> list[Change]:
        """The changes of an event that no figure shows, such as a what-if."""
        first = np.datetime64(event.start)
        until = np.datetime64(event.end) + DAY if event.end else NEVER
        rows = np.flatnonzero(self.sites(event, named)).tolist()
        return [Change(row, first, until, beds, event.name) for row in rows]

    def figures(self, row: int) -> tuple[np.ndarray, Floats]:
        """A location's dates and figures. A region with none of its own has the sum of those under it."""
        figures = self.believed[row]
        if np.isnan(figures).all() and len(self.dates):
            has_figures = (self.tree.nearest(np.arange(len(self.fixed)) == row) >= 0) & self._has_figures
            parts = self.believed[self.tree.topmost(has_figures)]
            figures = np.where(np.isfinite(parts).any(axis=0), np.nansum(carry_forward(parts), axis=0), np.nan)
        known = np.isfinite(figures)
        return self.dates.to_numpy()[known], figures[known].astype(float)

    @cached_property
    def _has_figures(self) -> Bools:
        return np.isfinite(self.believed).sum(axis=1) > 0


def _shown_at(event: Change, days: np.ndarray, figures: Floats, before: float) -> int | None:
    """The position of the first figure that overrules the event."""
    steps = np.diff(figures, prepend=figures[:1])
    is_during = event.holds(days)
    has_moved = is_during & ~((figures - before) / event.beds < (OPENING_SHOWN if event.beds > 0 else CLOSURE_SHOWN))
    is_ahead = (steps == event.beds) & (days >= event.first - AHEAD_DAYS * DAY) & (days < event.first)
    is_recount = is_during & (event.beds > 0) & (steps != 0) & (days >= event.first + RECOUNT_DAYS * DAY)
    found = np.flatnonzero(has_moved | (is_ahead & (figures == before)) | is_recount)
    return int(found[0]) if len(found) else None


def _left_to_count(events: list[Change], days: np.ndarray, figures: Floats, fixed: float) -> Iterator[Change]:
    """Of one location's events, the earliest first: what its figures do not show.

    An event counts until a figure shows it. Figures then overrule it, and its end undoes what they still show.
    """
    for event in events:
        earlier = figures[days < event.first]
        shown = _shown_at(event, days, figures, earlier[-1] if len(earlier) else fixed)
        if shown is None:
            yield event
            continue
        yield replace(event, until=days[shown])
        before = figures[: min(shown, len(earlier))][-1] if shown and len(earlier) else fixed
        last = int(np.searchsorted(days, event.until)) - 1
        share = np.nan_to_num(np.clip((figures[last] - before) / event.beds, 0, 1), nan=1)
        next_figure = days[last + 1] if last + 1 < len(days) else NEVER
        yield replace(event, first=event.until, until=next_figure, beds=-round(share * event.beds), is_end=True)
        # One step in the figures shows one event.
        first_share = np.nan_to_num(np.clip((figures[shown] - before) / event.beds, 0, 1))
        figures = figures - first_share * event.beds * ((days >= days[shown]) & (days < event.until))


def build_schedule(dataset: Dataset, tree: Tree, care: str, judged: Judged | None) -> Schedule:
    fixed = dataset.locations.reindex(columns=[f"{care}_capacity"]).to_numpy(float)[:, 0]
    dates = judged.dates if judged else pd.DatetimeIndex([], dtype="datetime64[s]")
    schedule = Schedule(tree, dataset.as_of, dates, judged.used if judged else np.zeros((len(fixed), 0)), fixed)
    by_row: dict[int, list[Change]] = {}
    for event in sorted(dataset.settings.events, key=lambda event: event.start):
        if beds := event.beds.get(care):
            for change in schedule.tried(event, beds, named_places(dataset, event)):
                by_row.setdefault(change.row, []).append(change)
    for row, events in by_row.items():
        # A fixed number is what planned figures start from. Beside reports it may be of any day.
        start = fixed[row] if pd.isna(schedule.known_on[row]) else np.nan
        left = _left_to_count(events, *schedule.figures(row), start)
        schedule.changes.extend(change for change in left if change.beds and change.first < change.until)
    return schedule
