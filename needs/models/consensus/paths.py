"""Sample paths with calibrated margins, correlated over time, between measures and between locations.

The values at each location and step are evenly spaced quantiles of its error distribution. A correlated random
field only decides which path gets which, so quantiles carry no Monte Carlo noise.
"""

import numpy as np

from needs.models.consensus.dependence import Dependence
from needs.models.consensus.spread import Errors, at_levels
from needs.models.history import History
from needs.plumbing.arrays import Floats, Ints, normal_quantiles, stream
from needs.vocabulary.measures import FLOWS

# How long noise in a census lasts.
STAY_DAYS = 30.0
# The share of a flow's noise that lasts beyond its day, as a backlog does, and for how many days.
LASTING_NOISE = 0.25
LASTING_NOISE_DAYS = 3.0
# The leading principal components of the trend hold nearly all its variance.
TREND_COMPONENTS = 6
# No path lies further below or above the centre, on the log scale.
_OFFSET_LIMITS = (-6, 5)
_BATCH = 64
# In standard deviations.
_LARGEST_FIELD = 128


def _over_time(history: History) -> tuple[Floats, dict[bool, Floats]]:
    """(shock, step) loadings with unit variance: a trend whose slope wanders, and noise for a count and a census."""
    days = np.arange(history.steps) * history.panel.step
    apart = np.abs(days[:, None] - days)
    running = np.tril(np.ones(apart.shape))
    values, vectors = np.linalg.eigh(running @ np.exp(-apart / history.parameters.slope_days) @ running.T)
    trend = (vectors * np.sqrt(np.maximum(values, 0))).T[::-1][:TREND_COMPONENTS]
    trend = trend * np.sign(trend[:, -1:] + 1e-12)
    stays = np.exp(-apart / STAY_DAYS) * -np.expm1(-2 * (np.minimum(days[:, None], days) + 1) / STAY_DAYS)
    noise = {
        True: np.linalg.cholesky(
            (1 - LASTING_NOISE) * (apart == 0) + LASTING_NOISE * np.exp(-apart / LASTING_NOISE_DAYS)
        ).T,
        False: np.linalg.cholesky(stays).T,
    }
    return trend / np.linalg.norm(trend, axis=0), {key: m / np.linalg.norm(m, axis=0) for key, m in noise.items()}


def _shocks(history: History, dependence: Dependence, shape: tuple[int, int], purpose: str) -> Floats:
    """(location, path, shock) standard normals that are shared everywhere, among siblings, or not at all."""
    rng, parent = stream(history.seed, "trend", purpose), history.panel.tree.parent
    families, family = np.unique(parent, return_inverse=True)
    own = 1 - dependence.everywhere - dependence.siblings
    shocks = rng.standard_normal((len(parent), *shape), np.float32) * own**0.5
    shocks += rng.standard_normal((len(families), *shape), np.float32)[family] * dependence.siblings**0.5
    return shocks + rng.standard_normal(shape, np.float32) * dependence.everywhere**0.5


def _margins(centre: Floats, offsets: Floats, weekdays: Floats) -> Floats:
    """(location, step, rank) counts = (exp(centre + offset) − 1) × weekday. `offsets` is overwritten, to save time."""
    logs = offsets.clip(*_OFFSET_LIMITS, out=offsets)
    logs += centre[..., None]
    counts = np.expm1(np.maximum(logs, 0, out=logs), out=logs)
    counts *= weekdays[..., None]
    return np.rint(counts, out=counts)


def _follow_curves(trend: Floats, severity: Floats, draws: Floats, share: Floats) -> Floats:
    """Let the ensemble's own curves make up `share` of the trend; paths with worse shocks get worse curves."""
    locations, curves = draws.shape[:2]
    chosen = np.searchsorted(normal_quantiles(np.arange(1, curves) / curves), severity)
    standard = (draws - draws.mean(axis=1, keepdims=True)) / (draws.std(axis=1, keepdims=True) + 1e-6)
    mixed = (share * standard)[np.arange(locations)[:, None], chosen]
    mixed += (1 - share) * trend
    mixed /= mixed.std(axis=1, keepdims=True) + 1e-9
    return mixed


def _order(field: Floats) -> Ints:
    """Its argsort along the last axis. Each position rides in its value's last bits, since a plain sort is quicker."""
    count = field.shape[-1]
    bits = count.bit_length()
    keys = np.multiply(field, np.float32(2**31 / _LARGEST_FIELD), order="C").astype(np.int32)
    keys &= -1 << bits
    keys |= np.arange(count, dtype=np.int32)
    keys.sort(axis=-1)
    return np.bitwise_and(keys, (1 << bits) - 1, dtype=np.intp)


def _dealt_by_rank(margins: Floats, field: Floats) -> Floats:
    """(location, path, step): at each step, the path that is k-th lowest in `field` gets the k-th of `margins`."""
    order = _order(field.swapaxes(1, 2))
    # Positions in the flat array are twice as quick as `put_along_axis`.
    order += np.arange(0, margins.size, margins.shape[-1]).reshape(*margins.shape[:2], 1)
    dealt = np.empty(margins.size, margins.dtype)
    dealt[order.ravel()] = margins.ravel()
    return dealt.reshape(margins.shape).swapaxes(1, 2)


class PathMaker:
    """`mixing` says how much of each disease's random stream this one takes."""

    def __init__(self, history: History, dependence: Dependence, count: int, mixing: dict[str, float]) -> None:
        self.history, self.dependence, self.count, self.mixing = history, dependence, count, mixing
        self.trend, self.noise = _over_time(history)
        self.common = self._mixed_shocks("all")
        self.at_ranks = at_levels((np.arange(count) + 0.5) / count)

    def _mixed_shocks(self, purpose: str) -> Floats:
        shape, mixing = (self.count, len(self.trend)), self.mixing.items()
        return np.sum([w * _shocks(self.history, self.dependence, shape, purpose + name) for name, w in mixing], axis=0)

    def paths(self, measure: str, centre: Floats, errors: Errors, draws: Floats | None, curve_weight: Floats) -> Floats:
        """(location, path, step) counts around the (location, step) centre, which is free of the weekday."""
        history, shared = self.history, self.dependence.measures
        # Ventilated patients are ICU patients, so they take the same random numbers.
        purpose = "icu" if measure == "ventilated" else measure
        shocks = shared**0.5 * self.common
        shocks += (1 - shared) ** 0.5 * self._mixed_shocks(purpose)
        rng = stream(history.seed, "noise", purpose + (history.panel.dataset.disease or ""))
        result = np.empty((len(centre), self.count, history.steps), np.float32)
        weekdays = history.signals[measure].factors(history.steps, slice(-1, None))[0]
        curve_share = (history.parameters.curve_share * curve_weight).astype(np.float32)
        for first in range(0, len(centre), _BATCH):
            rows = slice(first, first + _BATCH)
            trend = shocks[rows] @ self.trend.astype(np.float32)
            if draws is not None:
                curves, severity = draws[rows].astype(np.float32), shocks[rows, :, 0]
                trend = _follow_curves(trend, severity, curves, curve_share)
            # Half of the paths have the others' noise, negated.
            noise = rng.standard_normal(trend[:, ::2].shape, np.float32) @ self.noise[measure in FLOWS].astype(
                np.float32
            )
            noise = np.hstack([noise, -noise])[:, : self.count]
            share = errors.trend_share[rows, None].astype(np.float32)
            field = np.sqrt(share) * trend + np.sqrt(1 - share) * noise
            margins = _margins(centre[rows].astype(np.float32), errors.offsets[rows] @ self.at_ranks, weekdays[rows])
            result[rows] = _dealt_by_rank(margins, field)
        return result
