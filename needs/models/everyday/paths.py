"""Sample paths of everyday demand. As for an epidemic, a random field decides which path gets which quantile."""

import numpy as np

from needs.data.panel import Panel
from needs.models.consensus.spread import at_levels
from needs.models.everyday.dependence import between_measures, between_places, over_time
from needs.models.everyday.fit import Fit
from needs.models.parameters import EverydayParameters
from needs.plumbing.arrays import Floats, stream

# The field is Student's t: a path that is unusual on one day tends to be so on others, which lowers the usual peak.
FREEDOM = 6
_BATCH = 64


def _counts(fit: Fit, chosen: np.ndarray, field: Floats) -> Floats:
    """(location, path, step): evenly spaced quantiles, in the order of `field`."""
    count = field.shape[1]
    logs = fit.offsets[chosen].astype(np.float32) @ at_levels((np.arange(count) + 0.5) / count)
    margins = np.exp(logs + fit.centre[chosen, :, None].astype(np.float32))
    margins -= fit.adjusted.offset[chosen, None, None].astype(np.float32)
    result = np.empty_like(margins)
    np.put_along_axis(result, np.argsort(field.swapaxes(1, 2).copy(), axis=-1), margins, -1)
    return result.swapaxes(1, 2)


def _under_ceiling(field: Floats, room: Floats, opened: Floats, parameters: EverydayParameters) -> Floats:
    """A path that opens more beds keeps them, so the same paths are the highest on day after day."""
    pressure = field.mean(axis=-1, keepdims=True)
    pressure /= pressure.std(axis=1, keepdims=True) + 1e-6
    beds = parameters.opened_by_need * pressure + np.float32(np.sqrt(1 - parameters.opened_by_need**2)) * opened
    ceiling = np.nan_to_num(room, nan=1e3).astype(np.float32)[:, None] - parameters.felt_before
    ceiling = ceiling + parameters.opening_sd * beds
    return field - (1 - parameters.beyond_ceiling) * np.maximum(field - ceiling, 0)


def draw_paths(panel: Panel, fits: dict[str, Fit], count: int, seed: int) -> dict[str, Floats]:
    """(location, path, step) by measure, without the epidemic's share and not yet whole numbers."""
    rng, parent, steps = stream(seed, "everyday"), panel.tree.parent, next(iter(fits.values())).centre.shape[1]
    mixing = between_measures([fit.adjusted for fit in fits.values()], panel.step).astype(np.float32)

    def normals(places: int) -> Floats:
        """(measure, place, path, shock)"""
        return np.tensordot(mixing, rng.standard_normal((len(fits), places, count, steps), np.float32), 1)

    loadings = [over_time(fit.adjusted, panel.step, steps).astype(np.float32) for fit in fits.values()]
    shares = [np.sqrt(between_places(f, parent[f.adjusted.rows], steps)).astype(np.float32) for f in fits.values()]
    families, family = np.unique(parent, return_inverse=True)
    everywhere, by_family = (normals(places) @ np.array(loadings)[:, None] for places in (1, len(families)))
    paths = {measure: np.zeros((len(parent), count, steps), np.float32) for measure in fits}
    for first in range(0, len(parent), _BATCH):
        own = normals(min(_BATCH, len(parent) - first))
        calm = np.sqrt(rng.chisquare(FREEDOM, (*own.shape[1:3], 1)) / FREEDOM).astype(np.float32)
        opened = rng.standard_normal(calm.shape, np.float32)
        for index, (measure, fit) in enumerate(fits.items()):
            chosen = np.flatnonzero((fit.adjusted.rows >= first) & (fit.adjusted.rows < first + _BATCH))
            rows = fit.adjusted.rows[chosen]
            field = shares[index][0] * everywhere[index] + shares[index][1] * by_family[index, family[rows]]
            field += shares[index][2] * (own[index, rows - first] @ loadings[index])
            field = _under_ceiling(
                field / calm[rows - first], fit.room[chosen], opened[rows - first], fit.adjusted.parameters
            )
            paths[measure][rows] = _counts(fit, chosen, field)
    return paths
