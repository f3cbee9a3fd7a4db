"""The shapes and lags in which the weather can act on a count: a distributed-lag model (Gasparrini, 2010)."""

from collections.abc import Iterator

import numpy as np

from needs.plumbing.arrays import Floats, moving_mean

# (first, last) days before the count. Heat and rain act at once, and cold brings illness for a fortnight.
LAGS = ((0, 0), (1, 3))
TEMPERATURE_LAGS = (*LAGS, (4, 14))
# Temperature's effect may bend at these quantiles of all places' days, so it can begin at a threshold.
KNOTS = (0.1, 0.35, 0.6, 0.8, 0.93)


def splines(variable: str, values: Floats, past: Floats) -> Iterator[Floats]:
    """The straight line through `values`, and for temperature a hinge at each knot, open towards the extremes."""
    values = np.where(np.isnan(values), np.nanmean(past), values)
    yield values - np.nanmean(past)
    if variable == "temperature":
        for level, knot in zip(KNOTS, np.nanquantile(past, KNOTS), strict=True):
            yield np.maximum(values - knot if level >= 0.5 else knot - values, 0)


def over_periods(daily: Floats, lags: tuple[int, int], step: int) -> Floats:
    """For each day of the last axis: the mean over those lags, and over the period of `step` days that ends then."""
    first, last = lags
    earlier = moving_mean(daily, last - first)[..., np.maximum(np.arange(daily.shape[-1]) - first, 0)]
    return moving_mean(earlier, step - 1)
