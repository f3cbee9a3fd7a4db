"""Where the level is heading: a regression, for each horizon, on its means over several time scales.

The logs are free of the calendar and the weather. Arrays are (location, origin, ...), and the last origin is each
location's own newest count.
"""

from dataclasses import dataclass

import numpy as np

from needs.models.everyday.pooling import partial_pooling
from needs.models.everyday.prior import LevelPrior
from needs.models.parameters import EverydayParameters
from needs.plumbing.arrays import (
    MEAN_ERROR_PER_SD,
    Floats,
    Ints,
    fading_mean,
    known_mean,
    last_index,
    moving_mean,
    ratio,
    shifted,
    shrunk,
)

# The days in which each mean forgets. Change is predicted from the first, as a sum of its gaps to the others.
SCALES_DAYS = (7.0, 0.2, 2.0, 28.0, 91.0, 364.0)
ANCHOR_DAYS = (1, 2, 3, 5, 7, 10, 14, 21, 28, 42, 56, 84, 119, 182, 240, 420)
# Events that stand out by more than this many typical innovations move the level no further.
LARGEST_INNOVATION = 3.0
# The usual size of an innovation is its mean over about this many days.
USUAL_VOLATILITY_DAYS = 365.0
PRIOR_DAYS = 10.0
# An innovation counts for at most this many typical ones. With that offset, the typical size is about the mean.
LARGEST_SIZE = 6.0
SIZE_OFFSET = 0.25
# Origins × locations are kept to about this many, and origins to no fewer than the least.
ROWS = 120_000
LEAST_ORIGINS = 40
_PRIOR_PERIODS = 400


@dataclass(frozen=True)
class Level:
    # The steps ahead at which it is estimated, and the (location, origin) periods that it is forecast from.
    anchors: Ints
    origins: Ints
    # (location, origin, anchor): the forecast, and its error where that is known.
    centre: Floats
    errors: Floats
    # (location, origin, anchor): the standard deviation that the prior and the recent innovations suggest.
    spread: Floats
    # (origin,)
    recency: Floats


def _means(logs: Floats, step: int) -> Floats:
    """(location, period, scale)"""
    return np.stack([fading_mean(logs, days / step).astype(np.float32) for days in SCALES_DAYS], axis=-1)


def _innovation(logs: Floats, step: int, *, is_flow: bool) -> Floats:
    return logs - shifted(fading_mean(logs, SCALES_DAYS[0] / step) if is_flow else logs, 1)


def volatility(logs: Floats, level_prior: LevelPrior, step: int, parameters: EverydayParameters) -> Floats:
    """(location, period): the size of the innovations so far, as a multiple of what the prior expects."""
    innovation = _innovation(logs, step, is_flow=level_prior.is_flow)
    size = np.abs(innovation) / (MEAN_ERROR_PER_SD * level_prior.innovation_sd(step))[:, None]
    size[:, 1:][np.isnan(logs[:, :-1])] = np.nan
    seen = np.isfinite(size).cumsum(axis=1)
    # Each size is winsorised against the geometric mean so far, which a few wild ones hardly move.
    mean_log = fading_mean(np.log(size + SIZE_OFFSET), USUAL_VOLATILITY_DAYS / step)
    typical = np.exp(shrunk(mean_log, seen, 0.0, PRIOR_DAYS))
    size = np.minimum(size, LARGEST_SIZE * typical)
    usual = shrunk(fading_mean(size, USUAL_VOLATILITY_DAYS / step), seen, 1.0, PRIOR_DAYS)
    recent = shrunk(fading_mean(size, parameters.recent_volatility_days / step**0.5), seen, usual, PRIOR_DAYS)
    return np.sqrt(usual * recent)


def without_outliers(logs: Floats, level_prior: LevelPrior, step: int, parameters: EverydayParameters) -> Floats:
    if not level_prior.is_flow:
        return logs
    typical = volatility(logs, level_prior, step, parameters) * level_prior.innovation_sd(step)[:, None]
    largest = LARGEST_INNOVATION * typical
    innovation = np.nan_to_num(_innovation(logs, step, is_flow=True))
    return logs - innovation + np.clip(innovation, -largest, largest)


def gaps(logs: Floats, step: int) -> Floats:
    """(location, period, 2): the last days against the week, and the week against the month. Zero is no news."""
    week, _, days, month, *_ = np.moveaxis(_means(logs, step), -1, 0)
    return np.nan_to_num(np.stack([days - week, week - month], axis=-1)) * np.isfinite(logs)[..., None]


def _prior_slopes(known: np.ndarray, anchors: Ints, level_prior: LevelPrior, step: int) -> tuple[Floats, Floats]:
    """(location, anchor, gap) slopes that would be best if the prior were true, and (location, anchor) errors' sds."""
    past = (np.flatnonzero(known.any(axis=0))[-_PRIOR_PERIODS:] * step).astype(float)
    past -= past[-1]
    means = np.exp(past / np.array(SCALES_DAYS)[:, None])
    means /= means.sum(axis=1, keepdims=True)
    # Each row is a gap or an outcome, as weights on the past days and those to come.
    count, units = len(SCALES_DAYS) - 1, np.eye(len(anchors))
    weights = np.block([[means[1:] - means[0], np.zeros((count, len(anchors)))], [-means[[0] * len(anchors)], units]])
    steady, counted = (weights @ each @ weights.T for each in level_prior.covariance(np.r_[past, anchors * step]))
    moments = steady + level_prior.poisson_variance[:, None, None] * counted
    gram, cross = moments[:, :count, :count], moments[:, :count, count:]
    penalty = 1e-3 * np.einsum("lii->l", moments)[:, None, None] / len(weights) * np.eye(count)
    slopes = np.linalg.solve(gram + penalty, cross)
    variance = np.einsum("lii->li", moments)[:, count:] - (slopes * cross).sum(axis=1)
    return slopes.swapaxes(1, 2), np.sqrt(variance)


def _origins(known: np.ndarray) -> Ints:
    days = np.flatnonzero(known.any(axis=0))
    most = max(ROWS // len(known), LEAST_ORIGINS)
    days = days[np.unique(np.linspace(0, len(days) - 1, min(most, len(days))).astype(int))]
    return np.column_stack([np.broadcast_to(days, (len(known), len(days))), last_index(known)[:, -1]])


def independent_share(origins: Ints, step: int) -> float:
    """Errors `step` periods ahead overlap, unless their origins are further apart than half of that."""
    apart = float(np.median(np.diff(origins[0, :-1]))) if origins.shape[1] > 2 else 1.0
    return min(2 * apart / (step + 1), 1.0)


def _inputs(clean: Floats, others: list[Floats], origins: Ints, unit: Floats, step: int) -> tuple[Floats, Floats]:
    """The mean that change is predicted from, and the gaps: its own, other measures', and those of all places."""
    rows = np.arange(len(clean))[:, None]
    means = np.nan_to_num(_means(clean, step)[rows, origins])
    inputs = [means[..., 1:] - means[..., :1], *(each[rows, origins] for each in others)]
    if len(clean) > 1:
        own = np.where(np.isfinite(clean)[..., None], gaps(clean, step), np.nan) / unit[:, None, None]
        inputs.append(known_mean(own, axis=0, default=0)[origins] * unit[:, None, None])
    return means[..., :1], np.concatenate(inputs, axis=-1, dtype=np.float32)


def _correction(x: Floats, errors: Floats, spread: Floats, weight: Floats, parameters: EverydayParameters) -> Floats:
    """What a regression on `x` adds to the prior's forecast. A second pass brings it near the median."""
    own = np.arange(x.shape[-1]) < len(SCALES_DAYS) - 1
    shared_sd = np.where(own, parameters.own_gaps_sd, parameters.other_gaps_sd)
    target = np.nan_to_num(errors).astype(np.float32)
    change = np.zeros_like(target)
    for _ in range(2):
        size = np.abs(target - change) / spread
        seen = ratio((weight * size).sum(), weight.sum()) / MEAN_ERROR_PER_SD
        typical = shrunk(seen, weight.sum(), 1, PRIOR_DAYS)
        precision = weight / np.maximum(size / typical, 1) / (typical * spread) ** 2
        weighted = (x * precision[..., None].astype(np.float32)).swapaxes(1, 2)
        gram, moment = (weighted @ x).astype(float), (weighted @ target[..., None])[..., 0].astype(float)
        slopes = partial_pooling(gram, moment, shared_sd, parameters.place_share * shared_sd).slopes
        # BLAS now and then reports an invalid value for this product of sound numbers.
        change = np.einsum("...oi,...i->...o", x, slopes.astype(np.float32))
    return change


def fit_level(
    logs: Floats,
    others: list[Floats],
    level_prior: LevelPrior,
    step: int,
    steps: int,
    parameters: EverydayParameters,
    *,
    flat: bool,
) -> Level:
    """`others` are the (location, period, gap) gaps of other measures. If `flat`, the level stays where it is."""
    known, rows = np.isfinite(logs), np.arange(len(logs))[:, None]
    anchors = np.unique(np.ceil(np.array(ANCHOR_DAYS) / step).astype(int))
    anchors, origins = anchors[: np.searchsorted(anchors, steps) + 1], _origins(known)
    clean = without_outliers(logs, level_prior, step, parameters)
    start, x = _inputs(clean, others, origins, level_prior.innovation_sd(step), step)
    slopes, expected = _prior_slopes(known, anchors, level_prior, step)
    centre = start + x[..., : slopes.shape[-1]] @ slopes.swapaxes(1, 2).astype(np.float32)
    if flat:
        centre[:] = moving_mean(logs, 7 // step - 1 if level_prior.is_flow else 0)[rows, origins, None]
    spread = (volatility(logs, level_prior, step, parameters)[rows, origins, None] * expected[:, None]).astype(
        np.float32
    )
    recency = 0.5 ** ((origins[0, -2] - origins[0]) * step / parameters.half_life_days)
    errors = np.empty_like(centre)
    for index, ahead in enumerate(anchors):
        outcome = np.where(known, shifted(logs, -ahead), np.nan)[rows, origins]
        weight = np.isfinite(outcome) * recency * independent_share(origins, ahead)
        if not flat:
            centre[..., index] += _correction(x, outcome - centre[..., index], spread[..., index], weight, parameters)
        errors[..., index] = outcome - centre[..., index]
    return Level(anchors, origins, centre, errors, spread, recency)
