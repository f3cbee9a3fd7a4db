"""A regression of the consensus's past errors on other news, which is used only if it helps on held-out time."""

import numpy as np

from needs.models.history import History
from needs.models.member import anchor_steps
from needs.plumbing.arrays import Floats

# Each of this many blocks of time is held out in turn.
BLOCKS = 4
LEAST_CHECKS = 8
# News must cut the held-out absolute error by this share, and its savings in this many stretches of time must
# reach this Student's t. Pure noise does both less than one time in twenty.
LEAST_GAIN = 0.01
STRETCHES = 8
LEAST_T = 1.9
# The ridge penalty, as a share of each input's own sum of squares.
PENALTY = 0.15


def _fit(x: Floats, errors: Floats) -> Floats:
    known = np.isfinite(errors)
    rows, target = x[known], errors[known]
    weighted = rows.T / (np.abs(target) + np.abs(target).sum() / max(len(target), 1) + 1e-6)
    gram = weighted @ rows
    return np.linalg.solve(gram + np.diag(PENALTY * np.diag(gram) + 1e-6), weighted @ target)


def held_out(history: History, inputs: Floats, errors: Floats) -> Floats:
    """(check, location, anchor) corrections. Those of past checks are fitted to other stretches of time.

    `inputs` are (anchor, check, location, input), with one anchor if all have the same.
    """
    at, times = anchor_steps(history), history.origins[history.checks]
    result = np.zeros((*inputs.shape[1:3], len(at)))
    for index, step in enumerate(at):
        x = inputs[index % len(inputs)]
        for block in np.array_split(np.arange(len(x) - 1), BLOCKS):
            apart = (times < times[block[0]] - step) | (times > times[block[-1]] + step)
            result[block, :, index] = x[block] @ _fit(x[apart], errors[apart, :, step - 1])
        result[-1, :, index] = x[-1] @ _fit(x, errors[..., step - 1])
    return result


def gain_of(history: History, errors: Floats, correction: Floats, blank: Floats) -> tuple[float, bool]:
    """The share of past error that the correction saves, and whether that is enough to use it.

    Its inputs may hold the counts' own growth, which may help by itself. `blank` is the correction from that alone.
    """
    errors = errors[:-1, :, anchor_steps(history) - 1]
    left = [np.nansum(np.abs(errors - each), axis=(1, 2)) for each in (0, blank[:-1], correction[:-1])]
    without, after = min(left[:2], key=np.sum), left[2]
    gain = float(1 - after.sum() / without.sum()) if without.sum() else 0.0
    saved = np.array([block.sum() for block in np.array_split(without - after, STRETCHES)])
    stands_out = saved.mean() > LEAST_T * saved.std(ddof=1) / np.sqrt(STRETCHES)
    return gain, bool(gain >= LEAST_GAIN and stands_out)
