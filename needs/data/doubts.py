"""The verdicts as runs of days to warn of, and as a table of repairs."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from needs.data.dataset import Dataset
from needs.data.judging.priors import OFFSET
from needs.data.judging.reports import Reports, runs
from needs.data.judging.verdicts import Verdict, is_repaired, is_set_aside
from needs.plumbing.arrays import Bools, Floats, Ints
from needs.vocabulary.measures import is_capacity
from needs.vocabulary.notes import Note
from needs.vocabulary.settings import dotted

# A value that was set aside gets a warning of its own for this long. Older ones are only counted.
WARNED_DAYS = 56
# Chosen: a newest count of an epidemic that is believed at this many times last week's highest still gets a warning.
# A slipped digit is twice that, and true counts seldom rise so far.
SURPRISING_RISE = 5
SURPRISE_WEEKS = 4
# As repairs.csv names them.
_REPAIRS = {verdict: verdict.name.lower() for verdict in Verdict} | {
    Verdict.ZERO: "dropout",
    Verdict.FROZEN: "repeat",
    Verdict.TWICE: "repeat",
}
_FAULTS = {
    Verdict.TRUE: "believed",
    Verdict.SPIKE: "leap",
    Verdict.DROPOUT: "leap",
    Verdict.ZERO: "zero",
    Verdict.FROZEN: "frozen",
    Verdict.TWICE: "twice",
}


def confirmation(location: str, date: pd.Timestamp) -> str:
    """The line of needs.toml that says a day's counts are true."""
    return f"{dotted('confirmed', location)} = {date:%Y-%m-%d}"


def confirmed_days(dataset: Dataset, dates: pd.DatetimeIndex) -> Bools:
    """(location, date): where the user says that the counts are true."""
    ids = dataset.locations.index
    confirmed = np.zeros((len(ids), len(dates)), bool)
    for location, days in dataset.settings.confirmed.items():
        confirmed[ids == location] = dates.isin(pd.to_datetime(days))
    return confirmed


@dataclass(frozen=True)
class Doubt:
    """Reports in a row that were set aside for one reason, the first after a lasting change, or a surprising one."""

    location: str
    measure: str
    verdict: Verdict
    dates: pd.DatetimeIndex
    # The first of them, and the believed report nearest before it.
    value: float
    before: float
    # Whether no report has been believed since, so that today's figure rests on the verdict.
    is_newest: bool

    @property
    def size(self) -> float:
        """In logs."""
        return float(np.log((self.value + OFFSET) / (self.before + OFFSET)))

    @property
    def note(self) -> Note:
        values = {"date": self.dates[0], "last": self.dates[-1], "count": len(self.dates)}
        values |= {"value": self.value, "before": self.before}
        if self.verdict == Verdict.CHANGE:
            return Note("lasting_change", self.location, self.measure, values, warning=not is_capacity(self.measure))
        values["setting"] = confirmation(self.location, self.dates[0])
        code = f"{'suspect' if self.is_newest else 'aside'}_{_FAULTS[self.verdict]}"
        return Note(code, self.location, self.measure, values, warning=True)


@dataclass(frozen=True)
class Judged:
    """One measure's (location, date) reports, the verdict on each, and the values that are used."""

    measure: str
    ids: pd.Index
    dates: pd.DatetimeIndex
    reported: Floats
    verdicts: Ints
    used: Floats

    def doubts(self, as_of: pd.Timestamp) -> list[Doubt]:
        is_recent = self.dates >= as_of - pd.Timedelta(days=WARNED_DAYS)
        is_told = is_set_aside(self.verdicts) | (self.verdicts == Verdict.CHANGE)
        rows = np.flatnonzero(is_told[:, is_recent].any(axis=1))
        reports = Reports.of(self.reported[rows])
        verdicts = self.verdicts[rows[reports.series], reports.period]
        found = []
        for first, last in zip(*runs(reports.is_first | (np.diff(verdicts, prepend=0) != 0)), strict=True):
            row, periods = rows[reports.series[first]], reports.period[first : last + 1]
            if is_told[row, periods[0]] and is_recent[periods[-1]]:
                found.append(self._doubt(row, periods, as_of))
        return found

    def _doubt(self, row: int, periods: Ints, as_of: pd.Timestamp) -> Doubt:
        reported, verdict = self.reported[row], Verdict(self.verdicts[row, periods[0]])
        believed = np.flatnonzero((reported >= 0) & ~is_set_aside(self.verdicts[row]))
        place = np.searchsorted(believed, periods[0])
        before = reported[believed[max(place - 1, 0)]] if len(believed) else np.nan
        # Beds that are planned for later days do not bear out today's.
        is_newest = not (self.dates[believed[place:]] <= as_of).any()
        return Doubt(
            location=self.ids[row],
            measure=self.measure,
            verdict=verdict,
            dates=self.dates[periods],
            value=reported[periods[0]],
            before=before,
            is_newest=is_newest,
        )

    def surprises(self, week: int, scale: float, is_explained: Bools) -> list[Doubt]:
        """Where a series is so uneven that even a slipped digit in its newest count could be true."""
        recent = np.s_[:, -SURPRISE_WEEKS * week :]
        counts = np.where(is_set_aside(self.verdicts[recent]), np.nan, self.reported[recent])
        reports, found = Reports.of(counts), []
        newest = runs(reports.is_first)[1]
        earlier = reports.around(reports.count, newest, -1 - np.arange(counts.shape[1]))
        before = np.fmax.reduce(earlier[:, :week], axis=1)
        has_leapt = scale * reports.count[newest] + OFFSET >= SURPRISING_RISE * (scale * before + OFFSET)
        # A count that has only just begun has nothing to be held against.
        for each in np.flatnonzero(has_leapt & (earlier > 0).any(axis=1)):
            row, back = reports.series[newest[each]], reports.period[newest[each]] - counts.shape[1]
            if self.verdicts[row, back] == Verdict.TRUE and not is_explained[row, back]:
                figures = {"value": self.reported[row, back], "before": before[each]}
                found.append(
                    Doubt(self.ids[row], self.measure, Verdict.TRUE, self.dates[[back]], **figures, is_newest=True)
                )
        return found

    def repairs(self) -> pd.DataFrame:
        cells = np.nonzero(is_repaired(self.verdicts))
        return pd.DataFrame(
            {
                "location": self.ids[cells[0]],
                "measure": self.measure,
                "date": self.dates[cells[1]],
                "repair": np.array(list(_REPAIRS.values()))[self.verdicts[cells]],
                "reported": self.reported[cells],
                "used": self.used[cells],
            }
        )


def repair_notes(repairs: pd.DataFrame) -> list[Note]:
    """How many there were of each kind, by place and measure."""
    kinds = repairs.groupby(["location", "measure", "repair"]).date.agg(["size", "max"])
    return [
        Note(f"repair_{kind}", place, measure, {"count": count, "date": last})
        for (place, measure, kind), count, last in kinds.itertuples()
    ]
