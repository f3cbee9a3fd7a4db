"""Many places at once: log y(place, t) = shared(t) + own(place, t), each a Gaussian process.

The shared one carries the time of year, and the winter that all the places get together.
"""

from functools import partial

import numpy as np
import scipy

from needs.models.parameters import SeasonParameters
from needs.models.seasons.process import Posterior, correlations, posterior, roughness, variances_of
from needs.plumbing.arrays import Floats, known_mean, ratio

# Chosen: the prior of a place's own variances is the geometric mean of about this many places' estimates.
PLACES_POOLED = 8
_SWEEPS = 4


def _shared_series(logs: Floats) -> tuple[Floats, Floats]:
    """The period effects of a two-way fit, and each place's weight in them. Steady places weigh most."""
    level, weight = known_mean(logs)[:, None], np.ones((len(logs), 1))
    for _ in range(_SWEEPS):
        shared = ratio(np.nansum(weight * (logs - level), axis=0), (weight * np.isfinite(logs)).sum(axis=0), np.nan)
        level = known_mean(logs - shared)[:, None]
        variance = known_mean((logs - level - shared) ** 2)[:, None]
        weight = 1 / (variance + np.median(variance) + 1e-6)
    return shared, weight[:, 0] / weight.sum()


def _normals(found: Posterior, rng: np.random.Generator, count: int) -> Floats:
    """(path, period) departures from the mean."""
    values, vectors = np.linalg.eigh(found.covariance)
    root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
    return rng.standard_normal((count, len(root))) @ root


def draw_logs(
    logs: Floats, parameters: SeasonParameters, *, period_days: float, ahead: int, count: int, rng: np.random.Generator
) -> Floats:
    """(location, path, period ahead), from (location, period) logs in which each location has a value."""
    kernels = correlations(logs.shape[1] + ahead, period_days, parameters)
    shared, weight = _shared_series(logs)
    # This share of a place's own variance stays in the mean of the places: all of it, for a place alone.
    in_mean = float(weight @ weight)
    prior = variances_of(parameters.shared) + in_mean * variances_of(parameters.own)
    prior *= max(float(roughness(shared, kernels, prior)), 1)
    common = posterior(shared, kernels, prior, prior_weight=parameters.shared_weight)
    common_normals = _normals(common, rng, count)

    own, own_prior = logs - shared, variances_of(parameters.own) * (1 - in_mean) + 1e-8
    scale = roughness(own, kernels, own_prior)
    sample = range(0, len(logs), max(len(logs) // PLACES_POOLED, 1))
    own_posterior = partial(posterior, prior_weight=parameters.own_weight)
    estimates = [own_posterior(own[row], kernels, own_prior * scale[row]).variances for row in sample]
    pooled = np.exp(np.log(estimates / scale[sample, None]).mean(axis=0))

    levels = (np.arange(count) + 0.5) / count
    margin = (
        parameters.stretch * scipy.special.stdtrit(parameters.freedom, levels) * np.sqrt(1 - 2 / parameters.freedom)
    )
    paths = np.empty((len(logs), count, ahead), np.float32)
    for row in range(len(logs)):
        found = own_posterior(own[row], kernels, pooled * scale[row])
        sd = np.sqrt(np.maximum(np.diag(common.covariance + found.covariance), 0))
        # The normals only decide which path gets which quantile, so the quantiles carry no sampling noise.
        ranks = (common_normals + _normals(found, rng, count)).argsort(axis=0).argsort(axis=0)
        paths[row] = common.mean + found.mean + sd * margin[ranks]
    return paths
