"""What the judge knows beside the counts themselves."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from needs.data.judging.priors import OFFSET
from needs.data.judging.reports import known_quantile
from needs.plumbing.arrays import Bools, Floats, Ints, shifted

# Places with fewer people than this, before and after, show nothing of a rise.
LEAST_SHARING = 5
# Nothing spreads faster than this from one report to the next. A larger rise at all places is a fault of the file.
LARGEST_SHARED_RISE = 4.0


@dataclass(frozen=True)
class Context:
    """Each is (series, period), or None where nothing is known."""

    # The beds that these patients lie in.
    beds: Floats | None = None
    # The days that were entered twice, which only all measures together can show.
    twice: Bools | None = None
    # The counts that are true, however they look.
    confirmed: Bools | None = None
    # The log of the factor by which events are said to move the counts.
    stated: Floats | None = None
    # The periods of events whose size is not known.
    unsized: Bools | None = None
    # In logs: how far other places rose in that period.
    shared: Floats | None = None

    def cut(self, cutting: Callable[[np.ndarray], np.ndarray]) -> "Context":
        """For other series, which `cutting` takes out of each array."""
        return Context(**{name: cutting(values) for name, values in vars(self).items() if values is not None})

    def is_explained(self, shape: tuple[int, ...]) -> Bools:
        """Where the user has confirmed the counts, or named an event that moves them."""
        stated = (each for each in (self.confirmed, self.stated, self.unsized) if each is not None)
        return np.any([np.zeros(shape), *stated], axis=0)

    def at(self, name: str, series: Ints, period: Ints, default: float = 0.0) -> Floats:
        values = getattr(self, name)
        return np.full(len(series), default) if values is None else values[series, period].astype(float)


def shared_rises(counts: Floats, groups: list[Ints], compared: int) -> Floats:
    """(location, period) logs: the rise that most places of a group have over their `compared` reports before.

    A location takes the largest of the groups that it is in.
    """
    logs = np.log(np.where(counts >= 0, counts, np.nan) + OFFSET, dtype=np.float32)
    before = np.fmax.reduce([shifted(logs, back) for back in range(1, compared + 1)])
    rises = np.where(np.maximum(logs, before) >= np.log(LEAST_SHARING + OFFSET), logs - before, np.nan)
    shared = np.zeros(counts.shape, np.float32)
    for rows in (rows for rows in groups if len(rows) > 1):
        is_telling = np.isfinite(rises[rows]).sum(axis=0) > 1
        shared[rows] = np.fmax(shared[rows], known_quantile(rises[rows].T, 0.5) * is_telling)
    return np.where(shared > np.log(LARGEST_SHARED_RISE), 0, shared)
