"""How the numbers of a column behave, alone and beside the others."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from needs.plumbing.arrays import Floats, where_known

# Roughness is judged on at least this many days with at least this count, and an echo on that many.
LEAST_DAYS = 12
LEAST_COUNT = 10
ECHO_DAYS = 60
# Two columns are the same if they agree on this share of their rows.
AGREEING = 0.95
# Chosen: no epidemic stays within this factor for this many days. And a unit is seldom under a third full.
STEADY_FACTOR = 1.6
STEADY_DAYS = 42
MOST_BEDS_PER_PATIENT = 3.0


def correlation(first: Floats, second: Floats, least: int = LEAST_DAYS) -> float:
    both = np.isfinite(first + second)
    varied = both.sum() >= least and first[both].std() > 0 and second[both].std() > 0
    return float(np.corrcoef(first[both], second[both])[0, 1]) if varied else np.nan


def agree(first: Floats, second: Floats) -> bool:
    both = np.isfinite(first + second) & ((first != 0) | (second != 0))
    return bool(both.sum() >= LEAST_DAYS and (first[both] == second[both]).mean() >= AGREEING)


def _share(mask: np.ndarray, known: np.ndarray) -> float:
    return float(mask[known].mean()) if known.sum() >= LEAST_DAYS else np.nan


@dataclass
class Behaviour:
    """`values` is (period, series) on a regular calendar. A figure is NaN where there are too few counts to tell."""

    values: Floats
    step: int

    @cached_property
    def counts(self) -> Floats:
        return np.where(self.values >= 0, self.values, np.nan)

    @cached_property
    def changes(self) -> Floats:
        return where_known(pd.DataFrame(self.counts).ffill().diff().to_numpy(), self.counts)

    @property
    def negative_share(self) -> float:
        return _share(self.values < 0, np.isfinite(self.values) & (self.values != 0))

    @property
    def fraction_share(self) -> float:
        known = self.counts[np.isfinite(self.counts)]
        return float((known % 1 > 0).mean()) if len(known) else 0.0

    @cached_property
    def _bends(self) -> Floats:
        return np.diff(np.sqrt(np.where(self.counts >= LEAST_COUNT, self.counts, np.nan)), n=2, axis=0)

    @cached_property
    def roughness(self) -> float:
        """One for Poisson counts, whose roots have a variance of ¼ and so second differences of mean size √(3/π)."""
        bends = np.diff(np.sqrt(self.counts), n=2, axis=0)[self.counts[1:-1] >= LEAST_COUNT]
        bends = np.abs(bends[np.isfinite(bends)])
        return float(bends.mean() / np.sqrt(3 / np.pi)) if len(bends) >= LEAST_DAYS and self.step == 1 else np.nan

    @cached_property
    def echo(self) -> float:
        """The correlation of changes a week apart."""
        return correlation(self._bends[7:].ravel(), self._bends[:-7].ravel(), ECHO_DAYS)

    @cached_property
    def weekday_swing(self) -> float:
        """From the quietest weekday to the busiest, as a share of the week's mean."""
        total = pd.Series(np.nansum(self.counts, axis=1)).where(lambda total: total >= LEAST_COUNT)
        by_weekday = (total / total.rolling(7, center=True).mean()).groupby(total.index % 7)
        return float(np.ptp(by_weekday.median())) if self.step == 1 and by_weekday.count().min() >= 6 else np.nan

    @cached_property
    def rises(self) -> int:
        return int((self.changes > 0).sum())

    @cached_property
    def falls(self) -> int:
        return int((self.changes < 0).sum())

    @cached_property
    def has_levelled(self) -> bool:
        """Whether its changes have passed their peak, as those of a running total do and a first wave's do not."""
        weekly = pd.Series(np.nansum(self.changes, axis=1)).rolling(7).mean()
        return bool(weekly.iloc[-1] < 0.7 * weekly.max())

    @cached_property
    def follows_a_wave(self) -> bool:
        """Whether it changes on most days, and by half its size over time."""
        low, high = pd.DataFrame(self.counts).quantile([0.05, 0.95]).sum(axis=1)
        return bool(_share(self.changes != 0, np.isfinite(self.changes)) > 0.6 and high > 1.5 * low)

    @cached_property
    def is_steady(self) -> bool:
        """Whether its weeks stay alike for longer than an epidemic's would, as those of all patients do."""
        weeks = pd.Series(np.nansum(self.counts, axis=1)).where(np.isfinite(self.counts).any(axis=1))
        weeks = weeks.rolling(7 // self.step, min_periods=5 // self.step or 1).mean().dropna()
        if len(weeks) * self.step < STEADY_DAYS or weeks.median() < LEAST_COUNT:
            return False
        return bool(weeks.quantile(0.95) < STEADY_FACTOR * weeks.quantile(0.05))

    def could_hold(self, patients: "Behaviour") -> bool:
        """Whether it could be the beds of those patients: seldom fewer, not far more, and changing less often."""
        moves, theirs = ((each.changes != 0)[np.isfinite(each.changes)].sum() for each in (self, patients))
        is_enough = _share(self.counts >= 0.9 * patients.counts, np.isfinite(self.counts + patients.counts))
        return bool(not is_enough < 0.9 and 0.95 <= self.times(patients) < MOST_BEDS_PER_PATIENT and moves <= theirs)

    def times(self, other: "Behaviour") -> float:
        """The median ratio to the other column."""
        both = (self.counts > 0) & (other.counts > 0)
        return float(np.median(self.counts[both] / other.counts[both])) if both.any() else np.nan

    def share_below(self, other: "Behaviour") -> float:
        return _share(self.counts < other.counts, np.isfinite(self.counts + other.counts))

    def is_change_of(self, other: "Behaviour") -> bool:
        return agree(self.values[1:], np.diff(other.values, axis=0))
