"""The Moving Epidemic Method (Vega and others, 2013 and 2015), with its published defaults."""

from statistics import NormalDist

import numpy as np

from needs.plumbing.arrays import Floats

LEAST_SEASONS = 3
MOST_SEASONS = 10
# An epidemic lasts while one more week would add this many per cent of the season's total.
SLOPE_PERCENT = 2.8
# About so many values are pooled, the highest few of each season.
POOLED_VALUES = 30
EPIDEMIC_LEVEL = 0.95
INTENSITY_LEVELS = (0.4, 0.9, 0.975)
THRESHOLDS = ("epidemic", "medium", "high", "very_high")
INTENSITIES = ("baseline", "low", "medium", "high", "very_high")


def _smoothed(values: Floats) -> Floats:
    """Local linear regression, with a normal kernel of one week."""
    apart = np.arange(len(values)) - np.arange(len(values))[:, None]
    kernel = np.exp(-0.5 * apart**2)
    first, second = ((kernel * apart**power).sum(axis=1, keepdims=True) for power in (1, 2))
    weights = kernel * (second - apart * first)
    return np.maximum(weights @ values / weights.sum(axis=1), 0)


def epidemic_period(season: Floats) -> slice:
    """The run of weeks that holds most of the season, at the length where a longer one would add little."""
    running = np.r_[0, np.nancumsum(season)]
    ends = np.arange(len(running)) + np.arange(len(running))[:, None]
    # (length, first week)
    sums = np.where(ends < len(running), running[np.minimum(ends, len(season))] - running, -1)
    is_flat = np.diff(_smoothed(100 * sums.max(axis=1) / running[-1])) < SLOPE_PERCENT
    length = int(is_flat.argmax()) if is_flat.any() else len(season)
    first = int(sums[length].argmax())
    return slice(first, first + length)


def _highest(values: Floats, count: int) -> Floats:
    return np.sort(values[np.isfinite(values)])[::-1][:count]


def _upper_limit(values: Floats, level: float) -> float:
    return float(values.mean() + NormalDist().inv_cdf(level) * values.std(ddof=1))


def thresholds(seasons: list[Floats]) -> Floats | None:
    """The weekly values at which each of THRESHOLDS begins. None if the seasons show no epidemics."""
    count = max(round(POOLED_VALUES / len(seasons)), 1)
    periods = [(season, period) for season in seasons if (period := epidemic_period(season)).stop > period.start]
    if len(periods) < LEAST_SEASONS:
        return None
    before = np.concatenate([_highest(season[: period.start], count) for season, period in periods])
    during = np.concatenate([_highest(season[period], count) for season, period in periods])
    if len(before) < 2:
        return None
    offset = float(during.min() <= 0)
    intensities = [np.exp(_upper_limit(np.log(during + offset), level)) - offset for level in INTENSITY_LEVELS]
    # No level can begin before the epidemic does.
    return np.maximum.accumulate([_upper_limit(before, EPIDEMIC_LEVEL), *intensities])
