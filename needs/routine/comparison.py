"""A fetch beside what is stored, place by place. A source may answer, and still give only part of the truth."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from needs.data.building import build_panel
from needs.data.dataset import Dataset, newest
from needs.data.judging.verdicts import Verdict, is_set_aside
from needs.data.panel import Panel
from needs.data.whose import Likeness, likeness
from needs.plumbing.arrays import Ints
from needs.reading.table import Table
from needs.vocabulary.ages import ALL_AGES
from needs.vocabulary.measures import MEASURES, is_capacity
from needs.vocabulary.notes import english
from needs.vocabulary.settings import Settings

# Chosen: a past has shrunk if this many of its believed counts fell, each by this share and that many people.
# One or two that fall are corrections.
LEAST_FALLS = 3
FALL_SHARE = 0.15
FALL_COUNT = 3
# Chosen: a list never loses admissions, so it has shrunk if it has lost this share of them, and that many.
LOST_SHARE = 0.03
LOST_COUNT = 10
# Chosen: a feed has stopped if for this many days it had no move, where that many were expected.
STILL_DAYS = 2
EXPECTED_MOVES = 15.0
USUAL_DAYS = 14
# A place that reported within this many days of the others is expected again.
RECENT_DAYS = 14
ARRIVALS = ("all_admissions", "admissions", "attendances")
DEPARTURES = ("all_discharges", "discharges")


@dataclass(frozen=True)
class Finding:
    kind: str
    location: str
    text: str
    # For a place that has gone: the day after its last count, and a new place that seems to be the same.
    since: pd.Timestamp | None = None
    successor: str = ""

    @property
    def key(self) -> str:
        return f"{self.kind} {self.location}"

    @property
    def lasts(self) -> bool:
        """Whether it will be found again next week, though it was accepted."""
        return self.kind != "shrunk"


def _by_place(rows: pd.DataFrame | None, settings: Settings, today: pd.Timestamp) -> dict[str, pd.DataFrame]:
    """Each place's (date, measure) counts of people, with its diseases summed. A day to come is a slip."""
    if rows is None or "location" not in rows:
        return {}
    rows = rows[rows.age == ALL_AGES] if "age" in rows else rows
    measures = [name for name in rows if name in (*MEASURES, *settings.everyday_measures) and not is_capacity(name)]
    summed = newest(rows[rows.date <= today]).groupby(["location", "date"])[measures].sum(min_count=1).dropna(how="all")
    return {str(place): own.droplevel(0).astype(float) for place, own in summed.groupby("location")}


class Verdicts:
    """The judge's, on a whole folder with its beds, events and confirmations. They are worked out if asked for."""

    def __init__(self, dataset: Dataset | None, today: pd.Timestamp) -> None:
        self.dataset, self.today = dataset, today

    @cached_property
    def _panel(self) -> Panel | None:
        return (
            build_panel(self.dataset.at(min(self.dataset.as_of, self.today)), is_whole=False) if self.dataset else None
        )

    def of(self, place: str, measure: str, dates: pd.Index) -> Ints:
        """TRUE where nothing was judged."""
        panel = self._panel
        if panel is None or measure not in panel.verdicts or place not in panel.ids:
            return np.zeros(len(dates), int)
        row, period = panel.positions(pd.DataFrame({"location": place, "date": dates}))
        is_judged = (period >= 0) & (period < len(panel.dates))
        return np.where(is_judged, panel.verdicts[measure][row, period * is_judged], Verdict.TRUE)


def _shrunk(place: str, old: pd.DataFrame, new: pd.DataFrame, verdicts: Verdicts, is_list: bool) -> Iterator[str]:
    for measure in old.columns.intersection(new.columns):
        both = pd.DataFrame({"old": old[measure], "new": new[measure]}).dropna()
        fall, name = both.old - both.new, english().measure(measure)
        fell = fall > np.maximum(FALL_SHARE * both.old, FALL_COUNT)
        if fell.sum() >= LEAST_FALLS:
            # To lower a count that was set aside as wrong is to mend it.
            fell &= ~is_set_aside(verdicts.of(place, measure, both.index))
        if fell.sum() >= LEAST_FALLS:
            day = fall[fell].idxmax()
            yield (
                f"{fell.sum()} past counts of {name} have fallen, that of {day:%Y-%m-%d} "
                f"from {both.old[day]:.0f} to {both.new[day]:.0f}"
            )
        elif is_list and measure in ARRIVALS and fall.sum() > max(LOST_SHARE * both.old.sum(), LOST_COUNT):
            yield f"its past has lost {fall.sum():.0f} of {both.old.sum():.0f} {name}"


def _still_since(place: str, new: pd.DataFrame, verdicts: Verdicts, is_list: bool) -> pd.Timestamp | None:
    """The last day with any movement, if that is too long ago to be chance."""
    if is_list and (moved := new.columns.intersection([*ARRIVALS, *DEPARTURES])).size:
        moves = new[moved].max(axis=1).dropna()
        if not (moves > 0).any():
            return None
        last = moves.index[moves > 0][-1]
        still, usual = int((moves.index > last).sum()), moves[:last].iloc[-USUAL_DAYS:].median()
        return last if still >= STILL_DAYS and still * usual >= EXPECTED_MOVES else None
    ends = []
    for measure in new:
        counts = new[measure].dropna()
        if len(counts) > 1 and counts.iloc[-1] == counts.iloc[-2]:
            is_frozen = verdicts.of(place, measure, counts.index) == Verdict.FROZEN
            ends += [counts.index[~is_frozen][-1]] if is_frozen[-1] and not is_frozen.all() else []
    # One unit may stand still while the hospital's other counts move.
    return last if ends and (new[(last := max(ends)) :].nunique() <= 1).all() else None


def _successor(old: pd.DataFrame, newcomers: dict[str, pd.DataFrame]) -> str:
    """The one new place that repeats its past, or else that goes on where it ends."""
    alike = {name: likeness(new.reset_index(), old.reset_index(), list(new)) for name, new in newcomers.items()}
    follows = [name for name, new in newcomers.items() if 0 < (new.index[0] - old.index[-1]).days <= RECENT_DAYS]
    repeats = [name for name, each in alike.items() if each == Likeness.REPEATS]
    goes_on = [name for name in follows if alike[name] == Likeness.GOES_ON]
    return next((names[0] for names in (repeats, goes_on) if len(names) == 1), "")


def _gone(place: str, last: pd.Timestamp, successor: str) -> Finding:
    text = f"it is missing, though it reported up to {last:%Y-%m-%d}"
    if successor:
        text += f', and "{successor}" goes on from its counts, so it seems to have been renamed'
    return Finding("gone", place, text, last + pd.Timedelta(days=1), successor)


def compare(
    stored: pd.DataFrame | None,
    fetched: pd.DataFrame,
    then: Dataset | None,
    whole: Dataset,
    today: pd.Timestamp,
    *,
    is_list: bool,
) -> list[Finding]:
    """What suggests that the fetched rows are not whole. `is_list` says that they were counted from stays.

    The folder read as `then` before, and would read as `whole` with them.
    """
    before, now, found = _by_place(stored, whole.settings, today), _by_place(fetched, whole.settings, today), []
    earlier_verdicts, verdicts = Verdicts(then, today), Verdicts(whole, today)
    newcomers = {place: counts for place, counts in now.items() if place not in before}
    latest = max((counts.index[-1] for counts in before.values()), default=None)
    for place, old in before.items():
        last, is_recent = old.index[-1], (latest - old.index[-1]).days <= RECENT_DAYS
        if place not in now:
            if is_recent and last.date() > whole.settings.closed.get(place, dt.date.min):
                found.append(_gone(place, last, _successor(old, newcomers)))
            continue
        # Its old rows may keep the old name.
        later = {name: new for name, new in newcomers.items() if new.index[0] > now[place].index[-1]}
        if successor := _successor(now[place], later):
            found.append(_gone(place, now[place].index[-1], successor))
        if is_recent and (old.index > (end := now[place].index[-1])).sum() >= LEAST_FALLS:
            found.append(
                Finding("early", place, f"it ends on {end:%Y-%m-%d}, though it reached {last:%Y-%m-%d} before")
            )
        if text := next(_shrunk(place, old, now[place], earlier_verdicts, is_list), ""):
            found.append(Finding("shrunk", place, text))
    for place, new in now.items():
        if since := _still_since(place, new, verdicts, is_list):
            found.append(Finding("still", place, f"nothing has moved since {since:%Y-%m-%d}"))
    return found


def short_lists(tables: list[Table]) -> list[Finding]:
    """A list that starts where the stored counts end shares one day with them, which its reader has compared."""
    notes = (note for table in tables for note in table.notes if note.code == "stays_fewer")
    return [Finding("shrunk", note.location, note.text(english(), "yyyy-MM-dd").rstrip(".")) for note in notes]
