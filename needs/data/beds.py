"""Staffed beds, judged as patients are. They have a calendar of their own, which may reach past the as-of day."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from needs.data.dataset import Dataset
from needs.data.doubts import Judged
from needs.data.judging.priors import BEDS
from needs.data.repair import judge
from needs.plumbing.arrays import Bools, Floats, carry_forward, last_index
from needs.vocabulary.errors import require_choice

# A capacity that was last reported longer ago than this is old: wards have opened and closed since.
OLD_CAPACITY_DAYS = 60


def confirmed_days(dataset: Dataset, dates: pd.DatetimeIndex) -> Bools | None:
    """(location, date): where the user says that the counts are true."""
    ids = dataset.locations.index
    if not dataset.settings.confirmed:
        return None
    confirmed = np.zeros((len(ids), len(dates)), bool)
    for location, days in dataset.settings.confirmed.items():
        require_choice("location under [confirmed]:", location, ids)
        confirmed[ids.get_loc(location)] = dates.isin(pd.to_datetime(days))
    return confirmed


def judged_beds(dataset: Dataset) -> Iterator[tuple[str, Judged]]:
    """Each level of care whose beds are reported by date."""
    rows, ids = dataset.beds, dataset.locations.index
    for care in (care for care in dataset.settings.cares if f"{care}_capacity" in rows):
        own = rows[["date", "location", f"{care}_capacity"]].dropna()
        period, dates = pd.factorize(own.date, sort=True)
        place, named = pd.factorize(own.location)
        reported = np.full((len(ids), len(dates)), np.nan, np.float32)
        reported[ids.get_indexer(named)[place], period] = own[f"{care}_capacity"]
        if len(dates):
            days = (dates - dates[0]).days.to_numpy()
            believed, verdicts = judge(reported, BEDS, days=days, confirmed=confirmed_days(dataset, dates))
            yield care, Judged(f"{care}_capacity", ids, dates, reported, verdicts, believed)


@dataclass(frozen=True)
class Staffed:
    """The beds of one level of care."""

    dates: pd.DatetimeIndex
    # (location, date): the reports that are believed.
    believed: Floats
    # (location,): from the list of locations, or NaN.
    fixed: Floats

    def only(self, row: int) -> "Staffed":
        return Staffed(self.dates, self.believed[[row]], self.fixed[[row]])

    def _by(self, values: np.ndarray, dates: pd.DatetimeIndex, unknown: object) -> np.ndarray:
        """The columns of the last reporting day up to each of those dates."""
        padded = np.hstack([np.full((len(values), 1), unknown, values.dtype), values])
        return padded[:, self.dates.searchsorted(dates, side="right")]

    def on(self, dates: pd.DatetimeIndex) -> Floats:
        """(location, date): as last reported by then, or the fixed number where none is reported at all."""
        dated = self._by(carry_forward(self.believed), dates, np.nan)
        return np.where(np.isnan(self.believed).all(axis=1, keepdims=True), self.fixed[:, None], dated)

    def known_on(self, day: pd.Timestamp) -> pd.DatetimeIndex:
        """By location: the date of the last report up to that day, or NaT."""
        position = self._by(last_index(np.isfinite(self.believed)), pd.DatetimeIndex([day]), -1)[:, 0]
        return self.dates.insert(len(self.dates), pd.NaT)[position]

    def today(self, as_of: pd.Timestamp) -> tuple[Floats, pd.DatetimeIndex]:
        """By location: the beds and their date. The fixed number stands in for none or an old one, with no date."""
        known_on = self.known_on(as_of)
        takes_fixed = known_on.isna() | (is_old(known_on, as_of) & np.isfinite(self.fixed))
        dated = self.on(pd.DatetimeIndex([as_of]))[:, 0]
        return np.where(takes_fixed, self.fixed, dated), known_on.where(~takes_fixed)

    def planned(self, as_of: pd.Timestamp, dates: pd.DatetimeIndex) -> Floats:
        """(location, date): the beds given for days after the as-of day, each until the next. NaN before the first."""
        return self._by(carry_forward(np.where(self.dates > as_of, self.believed, np.nan)), dates, np.nan)


def is_old(known_on: pd.DatetimeIndex, as_of: pd.Timestamp) -> Bools:
    return np.asarray(known_on < as_of - pd.Timedelta(days=OLD_CAPACITY_DAYS))


def staffed_beds(dataset: Dataset, care: str, judged: Judged | None) -> Staffed:
    fixed = dataset.locations.reindex(columns=[f"{care}_capacity"]).to_numpy(float)[:, 0]
    if judged is None:
        return Staffed(pd.DatetimeIndex([], dtype="datetime64[s]"), np.zeros((len(fixed), 0)), fixed)
    return Staffed(judged.dates, judged.used, fixed)
