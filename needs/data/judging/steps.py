"""Overnight steps in an epidemic's counts, as when testing or a definition changes. They may be too small to be leaps.

Each count is held against that of a week before. An epidemic bends this ratio gradually. A step moves it at once, for
exactly one week, and then it is as before. A holiday or a backlog moves it the other way in the week after.
"""

import numpy as np

from needs.data.judging.priors import OFFSET
from needs.data.judging.reports import known_quantile
from needs.plumbing.arrays import Floats, shifted

# Chosen: a step is at least this factor, and that many times the ratio's largest usual moves over the weeks before.
# Few weekly ratios show little of how wild a series is, so the largest are nearly all of them.
LEAST_FACTOR = 1.6
LEAST_TIMES = 3.5
USUAL_WEEKS = 14
LARGEST_MOVES = 0.95
# By periods in a week: how many periods on each side of its week must be ordinary, to within this share of the step.
ORDINARY_PERIODS = {7: 2, 1: 1}
ORDINARY_SHARE = 0.35


def overnight_steps(counts: Floats, week: int) -> Floats:
    """(series, period): the size in logs of a step on its first period, and elsewhere zero."""
    logs = np.log(counts + OFFSET, dtype=np.float32)
    ratios, steps = logs - shifted(logs, week), np.zeros(counts.shape, np.float32)
    rows, first = np.nonzero(np.abs(ratios - shifted(ratios, 1)) > (1 - ORDINARY_SHARE) * np.log(LEAST_FACTOR))
    usual, side = USUAL_WEEKS * week, ORDINARY_PERIODS[week]
    padded = np.pad(ratios, [(0, 0), (usual, week + side)], constant_values=np.nan)
    around = padded[rows[:, None], first[:, None] + np.arange(usual + week + side)]
    before, during, after = np.hsplit(around, [usual, usual + week])
    trend = known_quantile(before[:, -max(week, 3) :], 0.5)[:, None]
    size = known_quantile(during, 0.5)[:, None] - trend
    noise = np.sqrt(2 / (np.fmin(counts[rows, first], counts[rows, first - 1]) + OFFSET))
    scatter = np.fmax(known_quantile(np.abs(before - trend), LARGEST_MOVES), noise)
    is_step = np.abs(size[:, 0]) > np.maximum(np.log(LEAST_FACTOR), LEAST_TIMES * scatter)
    is_step &= ((during - trend) * size > size**2 / 2).all(axis=1)
    is_step &= (np.abs(np.hstack([before[:, -side:], after]) - trend) < ORDINARY_SHARE * np.abs(size)).all(axis=1)
    is_step &= np.isfinite(before).sum(axis=1) >= usual / 4
    # Within a week a new strain can rise as fast as testing can, and a rise must not be explained away.
    is_step &= (size[:, 0] < 0) | (week > 1)
    steps[rows[is_step], first[is_step]] = size[is_step, 0]
    return steps
