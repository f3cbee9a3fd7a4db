"""The distribution around the level: past errors, in units of each location's spread, drawn towards a prior.

Near the beds that are open a census can fall far but rise little, so errors are told apart by the room that was left.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from needs.models.everyday.level import Level, independent_share
from needs.models.everyday.pooling import SHARED_ERROR
from needs.models.members.pretrained.network import LEVELS
from needs.models.parameters import EverydayParameters
from needs.plumbing.arrays import MEAN_ERROR_PER_SD, Floats, interpolating, ratio, shrunk

# Before any error is seen they are Student's t, with a mean size that of a standard normal's.
FREEDOM = 5
_PRIOR_SHAPE = special.stdtrit(FREEDOM, LEVELS) * 0.84
# In standard deviations, chosen: the most that one error counts towards the size of errors, and towards their tails.
LARGEST_ERROR = 4.0
LARGEST_SCORE = 6.0
# The room left, in standard deviations, at which the shape is estimated. With more, the beds are no limit.
ROOMS = (-0.5, 0.5, 1.5, 3.0, 5.0)


@dataclass(frozen=True)
class Errors:
    # (location, anchor): today's standard deviation.
    sd: Floats
    # (anchor, room, level) quantiles in standard deviations.
    shapes: Floats
    # (location, origin, anchor): past errors in standard deviations.
    scores: Floats


def _effective_sample_size(weights: Floats) -> float:
    """How many independent errors (location, origin) weights stand for, when locations err together."""
    places = (weights > 0).sum(axis=0)
    return float((weights.sum(axis=0) / (1 + np.maximum(places - 1, 0) * SHARED_ERROR**2)).sum())


def _prior_shape(room: float, parameters: EverydayParameters) -> Floats:
    limit = room if room < ROOMS[-1] else np.inf
    beyond = np.maximum(_PRIOR_SHAPE - limit, 0) - max(-limit, 0)
    return _PRIOR_SHAPE - (1 - parameters.beyond_capacity) * beyond


def _shapes(scores: Floats, room: Floats, weights: Floats, parameters: EverydayParameters) -> Floats:
    """(room, level) quantiles. Each past error counts towards the two rooms nearest to its own."""
    seen = np.flatnonzero(weights.ravel() > 0)
    order = seen[np.argsort(scores.ravel()[seen])]
    values = np.clip(scores.ravel()[order], -LARGEST_SCORE, LARGEST_SCORE)
    share = ratio(_effective_sample_size(weights), weights.sum())
    shapes = []
    for knot, nearness in zip(ROOMS, interpolating(ROOMS, room.ravel()[order]), strict=True):
        mass = nearness * weights.ravel()[order]
        found = np.interp(LEVELS * mass.sum(), np.cumsum(mass) - mass / 2, values) if mass.any() else 0
        shapes.append(shrunk(found, share * mass.sum(), _prior_shape(knot, parameters), parameters.prior_shape))
    return np.array(shapes)


def learn_errors(level: Level, ceiling: Floats, optimism: Floats, parameters: EverydayParameters) -> Errors:
    """`ceiling` is the (location, origin, anchor) level at which the beds open at the origin would be full."""
    sds, shapes, scores = [], [], np.empty_like(level.errors)
    size = 1.0
    for index, ahead in enumerate(level.anchors):
        spread = level.spread[..., index]
        errors = level.errors[..., index] * optimism[:, None] / spread
        weights = np.isfinite(errors) * level.recency * independent_share(level.origins, ahead)
        sizes = weights * np.minimum(np.abs(np.nan_to_num(errors)), LARGEST_ERROR * size) / MEAN_ERROR_PER_SD
        # What a shorter horizon taught carries over to one with few errors of its own.
        seen = ratio(sizes.sum(), weights.sum())
        size = float(shrunk(seen, _effective_sample_size(weights), size, parameters.prior_size))
        own_seen = ratio(sizes.sum(axis=1), weights.sum(axis=1))
        own = shrunk(own_seen, weights.sum(axis=1), size, parameters.prior_own_size)
        sd = spread * own[:, None]
        scores[..., index] = errors / own[:, None]
        room = np.nan_to_num((ceiling[..., index] - level.centre[..., index]) / sd, nan=ROOMS[-1])
        sds.append(sd[:, -1])
        shapes.append(_shapes(scores[..., index], room, weights, parameters))
        if not parameters.tells_room_apart:
            shapes[-1][:] = _shapes(scores[..., index], room * 0 + ROOMS[-1], weights, parameters)[-1]
    return Errors(np.array(sds).T, np.array(shapes), scores)


def quantile_offsets(errors: Errors, between: Floats, room: Floats, added_variance: Floats) -> tuple[Floats, Floats]:
    """(location, step, level) logs around the level, and the (location, step) room in standard deviations.

    `between` are (location, anchor, step) weights, `room` is in logs, and past errors lack `added_variance`.
    """
    sd = np.sqrt(np.einsum("la,las->ls", errors.sd, between) ** 2 + added_variance)
    rooms = interpolating(ROOMS, np.nan_to_num(room / sd, nan=ROOMS[-1]))
    return sd[..., None] * np.einsum("las,rls,arq->lsq", between, rooms, errors.shapes, optimize=True), room / sd
