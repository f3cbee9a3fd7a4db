"""An epidemic runs out of people to infect."""

import numpy as np

from needs.data.panel import Panel
from needs.plumbing.arrays import Floats

# Those who were cases within this long are not infected again.
IMMUNE_DAYS = 365
# Paths that take less than this share of the people left are not slowed by as much as rounding would show.
FELT_SHARE = 0.1


def _people_left(panel: Panel) -> Floats:
    """More cases than people means that one of the two is wrong, and then there is nothing to go by."""
    left = panel.population - np.nansum(panel.values["cases"][:, -IMMUNE_DAYS // panel.step :], axis=1)
    return np.where(left >= 0, left, np.inf)


def cut_at_the_population(panel: Panel, paths: Floats) -> Floats:
    """(location, path, step) cases that end when nobody is left."""
    total = np.minimum(paths.cumsum(axis=2, dtype=float), _people_left(panel)[:, None, None])
    return np.diff(total, prepend=0).astype(paths.dtype)


def within_the_population(panel: Panel, paths: Floats) -> Floats:
    """(location, path, step) cases whose running total C becomes C / √(1 + (C / S)²), with S the people left."""
    left = _people_left(panel)
    for row in np.flatnonzero(paths.sum(axis=2).max(axis=1) > FELT_SHARE * left):
        total = paths[row].cumsum(axis=1, dtype=float)
        paths[row] = np.diff(np.floor(total * left[row] / np.hypot(left[row], total + 1e-9)), prepend=0)
    return paths
