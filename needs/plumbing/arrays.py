"""Array types and the few helpers that every layer uses. Time is always the last axis."""

import itertools
import zlib
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

DEFAULT_SEED = 1
# The mean absolute value of a standard normal.
MEAN_ERROR_PER_SD = float(np.sqrt(2 / np.pi))
# The standard deviation of a normal, as a multiple of its median absolute deviation.
SD_PER_MAD = 1.48


def stream(seed: int, *purpose: str) -> np.random.Generator:
    """A generator of its own for each purpose, so that results do not depend on the order of work."""
    return np.random.default_rng([seed, *(zlib.crc32(word.encode()) for word in purpose)])


def ratio(top: Any, bottom: Any, default: Any = 0.0) -> Floats:
    """top / bottom, and `default` where bottom is not positive."""
    usable = np.greater(bottom, 0)
    return np.where(usable, top / np.where(usable, bottom, 1), default)


def where_known(values: Floats, reference: Floats) -> Floats:
    """`values`, but unknown wherever `reference` is."""
    return np.where(np.isfinite(reference), values, np.nan)


def known_mean(values: Floats, axis: int = -1, default: float = np.nan) -> Floats:
    """Mean of the values that are not NaN."""
    return ratio(np.nansum(values, axis=axis), np.isfinite(values).sum(axis=axis), default)


def last_index(mask: Bools) -> Ints:
    """For each position, the latest index up to it where `mask` holds, or -1."""
    return np.maximum.accumulate(np.where(mask, np.arange(mask.shape[-1]), -1), axis=-1)


def next_index(mask: Bools) -> Ints:
    """For each position, the earliest index from it on where `mask` holds, or the length."""
    return mask.shape[-1] - 1 - last_index(mask[..., ::-1])[..., ::-1]


def carry_forward(values: Floats) -> Floats:
    return np.take_along_axis(values, np.maximum(last_index(np.isfinite(values)), 0), axis=-1)


def moving_mean(values: Floats, before: int, after: int = 0) -> Floats:
    """Mean of the known values from `before` periods back to `after` periods on."""
    size = values.shape[-1]
    low, high = np.maximum(np.arange(size) - before, 0), np.minimum(np.arange(size) + after + 1, size)
    padding = [(0, 0)] * (values.ndim - 1) + [(1, 0)]
    sums = np.pad(np.nancumsum(values, axis=-1, dtype=float), padding)
    counts = np.pad(np.isfinite(values).cumsum(axis=-1), padding)
    return ratio(sums[..., high] - sums[..., low], counts[..., high] - counts[..., low], np.nan)


def normal_quantiles(levels: Floats) -> Floats:
    """Of the standard normal. SciPy's is slow to import, and most forecasts of an epidemic do without it."""
    return np.array([NormalDist().inv_cdf(level) for level in levels.tolist()])


def recursive_sum(values: Floats, memory: float) -> Floats:
    """y(t) = values(t) + memory·y(t − 1), along the last axis."""
    # It takes most of a second to import, and an epidemic's forecast does without it.
    from scipy.signal import lfilter

    return lfilter(np.ones(1, values.dtype), np.array([1, -memory], values.dtype), values)


def fading_mean(values: Floats, periods: float) -> Floats:
    """Mean of the known values so far, whose weights fall by e in that many periods."""
    known, memory = np.isfinite(values), np.exp(-1 / periods)
    total = recursive_sum(np.where(known, values, 0), memory)
    return ratio(total, recursive_sum(known.astype(values.dtype), memory), np.nan)


def shifted(values: Floats, periods: int) -> Floats:
    """What stood `periods` earlier, or later if that is negative. NaN beyond either end."""
    result, size = np.full_like(values, np.nan), values.shape[-1]
    if abs(periods) < size:
        result[..., max(periods, 0) : size + min(periods, 0)] = values[..., max(-periods, 0) : size - max(periods, 0)]
    return result


def shrunk(value: Any, weight: Any, towards: Any, prior_weight: Any) -> Floats:
    """The weighted mean of an estimate and a prior. An estimate with no weight may be NaN."""
    return (weight * np.nan_to_num(value) + prior_weight * towards) / (weight + prior_weight)


def interpolating(known: Any, wanted: Any) -> Floats:
    """(known, wanted) weights that interpolate linearly, and hold the last value beyond the ends."""
    return np.array([np.interp(wanted, known, unit) for unit in np.eye(len(known))])


def evenly_spread(positions: Any, start: float = 0.0) -> Floats:
    """Levels between 0 and 1 by steps of the golden ratio, so that any run of positions covers the range evenly."""
    return (positions * 0.6180339887 + start) % 1


def rounded_by_path(paths: Floats) -> Floats:
    """(..., path, step), rounded by a fixed fraction per path, so that a small change to a small count still shows."""
    fraction = evenly_spread(np.arange(paths.shape[-2]), start=0.5)
    return np.floor(paths + fraction[:, None].astype(np.float32))


def correlation_root(matrix: Floats) -> Floats:
    """Rows of unit length that mix independent normals into ones with about these correlations."""
    values, vectors = np.linalg.eigh(matrix)
    root = vectors * np.sqrt(np.maximum(values, 0.01)) @ vectors.T
    return root / np.linalg.norm(root, axis=1, keepdims=True)


def nonnegative_minimum(gram: Floats, moments: Floats) -> Floats:
    """The w ≥ 0 that minimises wᵀGw/2 − mᵀw, for a handful of unknowns.

    Trying every subset is exact and always ends. SciPy's solver can run out of steps, and is slow to import.
    """
    best = np.zeros(len(moments))
    gram = gram + 1e-12 * np.diag(np.diag(gram))
    for used in map(np.array, itertools.product([False, True], repeat=len(moments))):
        weights = np.zeros(len(moments))
        weights[used] = np.linalg.solve(gram[used][:, used], moments[used])
        # Where the gradient is zero, the objective is −mᵀw/2.
        if weights.min() >= 0 and moments @ weights > moments @ best:
            best = weights
    return best
