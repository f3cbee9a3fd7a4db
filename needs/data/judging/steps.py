"""Overnight steps in an epidemic's counts, as when testing or a definition changes. They may be too small to be leaps.

Each count is held against that of a week before. An epidemic bends this ratio gradually. A step moves it at once, for
exactly one week, and then it is as before. A holiday or a backlog moves it the other way in the week after.
A step that is undone within some weeks was a passing dip.
"""

import numpy as np
import pandas as pd

from needs.data.judging.priors import OFFSET
from needs.data.judging.reports import known_quantile
from needs.plumbing.arrays import Bools, Floats, shifted

# Chosen: a step is at least this factor, and that many times the ratio's largest usual moves over the weeks before.
# Few weekly ratios show little of how wild a series is, so the largest are nearly all of them.
LEAST_FACTOR = 1.6
LEAST_TIMES = 3.5
USUAL_WEEKS = 14
LARGEST_MOVES = 0.95
# By periods in a week: how many periods on each side of its week must be ordinary, to within this share of the step.
ORDINARY_PERIODS = {7: 2, 1: 1}
ORDINARY_SHARE = 0.35
UNDONE_WEEKS = 8
# A step of at least this factor shows after that many days, if they are alike.
EARLY_FACTOR = 2.0
EARLY_DAYS = 4
# Days of the year. Many countries report little between them, for two weeks or more.
YEAR_END_FROM, YEAR_END_UNTIL = 354, 7
# So many series at a time, to bound memory.
_BATCH = 200


def _is_undone(later: Floats, size: Floats, week: int) -> Bools:
    """From the (step, period) ratios after a step's week, less their trend: whether they take back half of it."""
    regained = np.nancumsum(later, axis=1) / week
    return (regained * size).min(axis=1) < -(size[:, 0] ** 2) / 2


def overnight_steps(counts: Floats, dates: pd.DatetimeIndex, week: int, *, early: bool = False) -> Floats:
    """(series, period): the size in logs of a step on its first period. With `early`, a large one need not be over."""
    if len(counts) > _BATCH:
        batches = (counts[first : first + _BATCH] for first in range(0, len(counts), _BATCH))
        return np.vstack([overnight_steps(each, dates, week, early=early) for each in batches])
    logs = np.log(counts + OFFSET, dtype=np.float32)
    ratios, steps = logs - shifted(logs, week), np.zeros(counts.shape, np.float32)
    rows, first = np.nonzero(np.abs(ratios - shifted(ratios, 1)) > (1 - ORDINARY_SHARE) * np.log(LEAST_FACTOR))
    usual, side, later = USUAL_WEEKS * week, ORDINARY_PERIODS[week], UNDONE_WEEKS * week
    padded = np.pad(ratios, [(0, 0), (usual, week + later)], constant_values=np.nan)
    around = padded[rows[:, None], first[:, None] + np.arange(usual + week + later)]
    before, during, after = np.hsplit(around, [usual, usual + week])
    trend = known_quantile(before[:, -max(week, 3) :], 0.5)[:, None]
    size = known_quantile(during, 0.5)[:, None] - trend
    noise = np.sqrt(2 / (np.fmin(counts[rows, first], counts[rows, first - 1]) + OFFSET))
    scatter = np.fmax(known_quantile(np.abs(before - trend), LARGEST_MOVES), noise)
    is_step = np.abs(size[:, 0]) > np.maximum(np.log(LEAST_FACTOR), LEAST_TIMES * scatter)
    is_ordinary = np.abs(np.hstack([before[:, -side:], after[:, :side]]) - trend) < ORDINARY_SHARE * np.abs(size)
    has_shown = ((during - trend) * size > size**2 / 2).all(axis=1) & is_ordinary.all(axis=1)
    if early:
        is_to_come = first[:, None] + np.arange(week + side) >= counts.shape[1]
        expected = trend + size * (np.arange(week + side) < week)
        is_as_expected = np.abs(around[:, usual : usual + week + side] - expected) < ORDINARY_SHARE * np.abs(size)
        is_clear = (np.abs(size[:, 0]) > np.log(EARLY_FACTOR)) & (first + EARLY_DAYS <= counts.shape[1])
        has_shown |= is_clear & is_ordinary[:, :side].all(axis=1) & (is_as_expected | is_to_come).all(axis=1)
    is_step &= has_shown
    is_step &= np.isfinite(before).sum(axis=1) >= usual / 4
    # Within a week a new strain can rise as fast as testing can, and a rise must not be explained away.
    is_step &= (size[:, 0] < 0) | (week > 1)
    # A season's end can pass for a step too. Once it is old, it must not shrink the seasons before it.
    is_step &= (week > 1) | (first >= counts.shape[1] - UNDONE_WEEKS)
    day_of_year = dates.day_of_year.to_numpy()[first]
    is_step &= (size[:, 0] > 0) | ((day_of_year > YEAR_END_UNTIL) & (day_of_year < YEAR_END_FROM))
    is_step &= ~_is_undone(after - trend, size, week)
    steps[rows[is_step], first[is_step]] = size[is_step, 0]
    return steps
