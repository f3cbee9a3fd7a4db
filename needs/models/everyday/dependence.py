"""How everyday errors go together: over days, between places and between measures."""

from itertools import combinations

import numpy as np

from needs.models.consensus.dependence import pair_sums
from needs.models.everyday.adjusting import Adjusted
from needs.models.everyday.fit import Fit
from needs.models.everyday.level import gaps, independent_share
from needs.plumbing.arrays import (
    Floats,
    correlation_root,
    interpolating,
    known_mean,
    nonnegative_minimum,
    ratio,
    shifted,
    shrunk,
)

# The variogram is measured at these periods apart, and matched by noises that fade in these many days.
LAGS = np.array([1, 2, 3, 4, 6, 8, 11, 14, 21, 28, 42])
MEMORIES_DAYS = np.array([0.01, 1.5, 4.0, 10.0, 30.0, 250.0])
# Correlations before any error is seen, of any two places and of siblings, and the independent days that they count as.
EVERYWHERE = 0.15
SIBLINGS = 0.2
PRIOR_DAYS = 10.0
LARGEST_ERROR = 4.0
_SAMPLED_LOCATIONS = 200
_CONDITIONING_PERIODS = 30


def _variogram(own: Adjusted, step: int) -> Floats:
    """The variance of a change over each of LAGS, in units of the expected innovation."""
    sample = slice(None, None, len(own.rows) // _SAMPLED_LOCATIONS + 1)
    unit = own.level_prior.innovation_sd(step)[sample, None]
    steady, counted = own.level_prior.covariance(np.r_[0.0, LAGS * step])
    covariance = (steady[0] + own.level_prior.poisson_variance[sample, None] * counted[0]) / unit**2
    expected = np.sqrt(2 * (covariance[:, :1] - covariance[:, 1:]).mean(axis=0))
    changes = [np.abs(own.logs[sample] - shifted(own.logs[sample], lag)) / unit for lag in LAGS]
    seen = np.array([known_mean(change.ravel()) for change in changes]) / expected
    days = np.array([np.isfinite(change).sum() / np.sqrt(len(change)) for change in changes]) / LAGS
    # Only the shape matters, so each lag is drawn towards the size that the first shows.
    return (expected * shrunk(ratio(seen, seen[0], 1.0), days, 1.0, PRIOR_DAYS)) ** 2


def over_time(own: Adjusted, step: int, steps: int) -> Floats:
    """(shock, step) loadings with unit variance: those of the fitted noises, given the past."""
    variogram = np.maximum(_variogram(own, step), 1e-6)
    shapes = -np.expm1(-LAGS[:, None] * step / MEMORIES_DAYS)
    design = shapes / variogram[:, None]
    variances = nonnegative_minimum(design.T @ design, design.sum(axis=0))
    days = np.arange(-_CONDITIONING_PERIODS, steps) * step
    covariance = np.exp(-np.abs(days[:, None] - days)[..., None] / MEMORIES_DAYS) @ variances
    root = np.linalg.cholesky(covariance + 1e-4 * variances.sum() * np.eye(len(days)))[-steps:, -steps:]
    return (root / np.linalg.norm(root, axis=1, keepdims=True)).T


def between_places(fit: Fit, parent: np.ndarray, steps: int) -> Floats:
    """(3, step) shares of the variance that all places have in common, that siblings have, and that is their own."""
    level, shares = fit.level, []
    for index, ahead in enumerate(level.anchors):
        scores = fit.errors.scores[:, :-1, index].T
        known = np.isfinite(scores)
        scores = np.where(known, np.clip(scores, -LARGEST_ERROR, LARGEST_ERROR), 0)
        scores = scores / np.sqrt(ratio((scores**2).sum(), known.sum()) + 1e-9)
        days, found = known.any(axis=1).sum() * independent_share(level.origins, ahead), []
        for groups, prior in ((np.zeros(len(parent), int), EVERYWHERE), (parent + 1, SIBLINGS)):
            together, pairs = pair_sums(scores, 1.0 * known, groups)
            found.append(np.clip(shrunk(ratio(together, pairs), days * (pairs > 0), prior, PRIOR_DAYS), 0, 0.9))
        shares.append((found[0], max(found) - found[0], 1 - max(found)))
    return np.array(shares).T @ interpolating(level.anchors, np.arange(1, steps + 1))


def between_measures(measures: list[Adjusted], step: int) -> Floats:
    """How much of each measure's random numbers each takes, so that they move together as they have."""
    matrix = np.eye(len(measures))
    news = [gaps(own.logs, step)[..., 0] / own.level_prior.innovation_sd(step)[:, None] for own in measures]
    for first, second in combinations(range(len(measures)), 2):
        _, ours, theirs = np.intersect1d(measures[first].rows, measures[second].rows, return_indices=True)
        x, y = news[first][ours], news[second][theirs]
        both = (x != 0) & (y != 0)
        seen = ratio(x[both] @ y[both], np.linalg.norm(x[both]) * np.linalg.norm(y[both]))
        matrix[first, second] = matrix[second, first] = shrunk(seen, both.sum(), 0.0, PRIOR_DAYS)
    return correlation_root(matrix)
