"""A Gaussian process for a series of weekly or monthly logs.

    y(t) = constant + trend(t) + slow(t) + medium(t) + short(t) + season(t) + detail(t) + noise(t)

Each component c has a correlation K_c and a variance θ_c, so y has the covariance K = Σ θ_c K_c. The variances are
estimated from the series, and drawn towards a prior. The forecast is the conditional normal distribution, so it is
wider where few years, or none, have shown that time of year.
"""

from dataclasses import astuple, dataclass

import numpy as np
from scipy.linalg import lapack

from needs.models.parameters import SeasonParameters, Spread
from needs.models.seasons.years import YEAR_DAYS
from needs.plumbing.arrays import Floats

# More updates than these follow the series too closely.
UPDATES = 2
# The prior variance of the constant, which is flat beside any other.
CONSTANT_VARIANCE = 1.0
# Keeps the covariance of a series that never moves invertible.
_JITTER = 1e-7


def variances_of(spread: Spread) -> Floats:
    return np.array(astuple(spread)) ** 2


def correlations(periods: int, period_days: float, parameters: SeasonParameters) -> Floats:
    """(component, period, period), in the order of `Spread`, for the means of periods of that many days."""
    lag = np.arange(periods) * period_days

    def ornstein_uhlenbeck(days: float) -> Floats:
        x = period_days / days
        return np.where(lag == 0, x - 1 + np.exp(-x), np.exp(-lag / days) * (np.cosh(x) - 1)) * 2 / x**2

    def periodic(length: float) -> Floats:
        blurred = length**2 + (2 * np.pi * period_days / YEAR_DAYS) ** 2 / 6
        return np.exp(-2 * np.sin(np.pi * lag / YEAR_DAYS) ** 2 / blurred - lag / parameters.season_days)

    # Matérn 3/2, scaled so that its slope has unit variance per year.
    memory = parameters.trend_days
    trend = (memory / YEAR_DAYS) ** 2 * (1 + lag / memory) * np.exp(-lag / memory)
    fading = map(ornstein_uhlenbeck, (parameters.slow_days, parameters.medium_days, parameters.short_days))
    yearly = map(periodic, (parameters.season_length, parameters.detail_length))
    by_lag = np.array([trend, *fading, *yearly, lag == 0])
    return by_lag[:, np.abs(np.subtract.outer(np.arange(periods), np.arange(periods)))]


def roughness(logs: Floats, kernels: Floats, variances: Floats) -> Floats:
    """For each series: its mean squared change, as a multiple of that which those variances imply."""
    squares = np.diff(logs, axis=-1) ** 2
    implied = 2 * variances @ (kernels[:, 0, 0] - kernels[:, 0, 1])
    # The prior counts as one change, which keeps a short or flat series from having no spread.
    return (np.nansum(squares, axis=-1) / implied + 1) / (np.isfinite(squares).sum(axis=-1) + 1)


def _inverse(matrix: Floats) -> Floats:
    root, failed = lapack.dpotrf(matrix, lower=True)
    if failed:
        raise np.linalg.LinAlgError("the covariance is not positive definite")
    lower = lapack.dpotri(root, lower=True)[0]
    return lower + np.tril(lower, -1).T


@dataclass(frozen=True)
class Posterior:
    variances: Floats
    # Of the periods ahead.
    mean: Floats
    covariance: Floats


def posterior(logs: Floats, kernels: Floats, prior: Floats, *, prior_weight: float) -> Posterior:
    """The distribution of the periods that `kernels` has beyond `logs`.

    With α = K⁻¹y and ν = `prior_weight`, each update is θ ← (θ² αᵀK_cα + ν·prior) / (θ tr(K⁻¹K_c) + ν).
    """
    known, periods = np.flatnonzero(np.isfinite(logs)), len(logs)
    level = logs[known].mean()
    past = kernels[:, known[:, None], known].reshape(len(prior), -1)
    variances = prior
    for update in range(UPDATES + 1):
        precision = _inverse(
            (variances @ past).reshape(len(known), -1) + CONSTANT_VARIANCE + _JITTER * np.eye(len(known))
        )
        alpha = precision @ (logs[known] - level)
        if update < UPDATES:
            explained = variances**2 * (past @ np.outer(alpha, alpha).ravel())
            freedom = variances * (past @ precision.ravel())
            variances = (explained + prior_weight * prior) / (freedom + prior_weight)
    ahead = np.tensordot(variances, kernels[:, periods:], 1) + CONSTANT_VARIANCE
    cross = ahead[:, known]
    return Posterior(variances, level + cross @ alpha, ahead[:, periods:] - cross @ precision @ cross.T)
