"""The known values of many series in one list, so that each has the report before it at hand."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from needs.plumbing.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Reports:
    """In order of series, then of period."""

    series: Ints
    period: Ints
    count: Floats

    @classmethod
    def of(cls, counts: Floats) -> "Reports":
        known = np.isfinite(counts)
        series, period = np.nonzero(known)
        return cls(series, period, counts[known])

    def __len__(self) -> int:
        return len(self.count)

    def where(self, chosen: Bools) -> "Reports":
        return Reports(self.series[chosen], self.period[chosen], self.count[chosen])

    @cached_property
    def is_first(self) -> Bools:
        """Whether each is the first of its series."""
        return np.diff(self.series, prepend=-1) != 0

    def around(self, values: Floats, at: Ints, offsets: Ints, series: Ints | None = None) -> Floats:
        """(at, offset): the `values` of the reports that many places on. NaN outside `series`, by default their own."""
        wanted = at[:, None] + offsets
        inside = np.clip(wanted, 0, len(self) - 1)
        own = self.series[at] if series is None else series
        return np.where((wanted == inside) & (self.series[inside] == own[:, None]), values[inside], np.nan)


def runs(starts: Bools) -> tuple[Ints, Ints]:
    """The first and last position of each run, given where runs start."""
    first = np.flatnonzero(starts)
    return first, np.append(first[1:], len(starts))[: len(first)] - 1


def known_quantile(values: Floats, level: float) -> Floats:
    """By row, the lower quantile of the known values. Far quicker than `nanquantile` for many short rows."""
    rank = (level * np.maximum(np.isfinite(values).sum(axis=1) - 1, 0)).astype(int)
    return np.take_along_axis(np.sort(values, axis=1), rank[:, None], axis=1)[:, 0]
