"""An epidemic runs out of people to infect."""

import numpy as np

from needs.data.panel import Panel
from needs.plumbing.arrays import Floats

# Those who were cases within this long are not infected again.
IMMUNE_DAYS = 365
# Paths that take less than this share of the people left are not slowed by as much as rounding would show.
FELT_SHARE = 0.1


def within_the_population(panel: Panel, paths: Floats) -> Floats:
    """(location, path, step) cases whose running total C becomes C / √(1 + (C / S)²), with S the people left."""
    so_far = np.nansum(panel.values["cases"][:, -IMMUNE_DAYS // panel.step :], axis=1)
    left = panel.population - so_far
    # More cases than people means that one of the two is wrong, and then there is nothing to go by.
    for row in np.flatnonzero((left >= 0) & (paths.sum(axis=2).max(axis=1) > FELT_SHARE * left)):
        total = paths[row].cumsum(axis=1, dtype=float)
        paths[row] = np.diff(np.floor(total * left[row] / np.hypot(left[row], total + 1e-9)), prepend=0)
    return paths
