"""Values that stand in for a missing report: zeros, and old figures carried forward."""

import numpy as np

from needs.data.judging.priors import Prior
from needs.data.judging.reports import Reports, known_quantile, runs
from needs.plumbing.arrays import Bools, Floats, known_mean, ratio, shifted

# Reports stop about once in 650 days.
ABSENCE_COST = 6.5
# The level beside zeros is taken from this many other reports on each side, and needs at least that many.
LEVEL_REPORTS = 7
LEAST_LEVEL_REPORTS = 3
# Zeros follow a rota if they fall on the same weekday in this many of the weeks within that many.
ROTA_WEEKS = 3
ROTA_REACH_WEEKS = 4
# Other counts do if they come back within this much in logs, after one of these numbers of days.
ROTA_LIKENESS = 0.35
ROTA_CYCLES = range(3, 15)
# Fewer events than this may fall a week apart by chance.
LEAST_BATCH = 4
# A figure is carried forward far more rarely than a zero is sent: one time in 100,000.
FROZEN_COST = 11.5
LEAST_REPEATS = 3
# A figure that has stood for longer is how things now are.
LONGEST_FROZEN_DAYS = 21
# Fewer people than this stand still by chance, and so does a unit from this share of its beds on.
LEAST_MOVING = 20
FULL_SHARE = 0.95
# The chance of a repeat is learnt from this many earlier reports.
HABIT_REPORTS = 56
# A whole day is entered twice one time in 1,000. Among many places some days repeat by chance, so they share a chance.
TWICE_CHANCE = 1e-3
TWICE_CHANCE_ANYWHERE = 0.1
# A count that changes by d on average repeats with a chance of about this over d.
REPEAT_DENSITY = 0.4


def _level_beside(others: Reports, series: np.ndarray, position: np.ndarray, prior: Prior, week: int) -> Floats:
    """The lower of the levels before and after zeros that would stand at `position` among the other reports."""
    levels = []
    for offsets in (-1 - np.arange(LEVEL_REPORTS), np.arange(LEVEL_REPORTS)):
        near = others.around(others.count, position, offsets, series)
        nearest = np.fmin.reduce(near[:, : week if prior.follows_rota else 1], axis=1)
        levels.append((np.fmin(nearest, known_quantile(near, 0.5)), np.isfinite(near).sum(axis=1)))
    (before, seen_before), (after, seen_after) = levels
    is_known = seen_before >= LEAST_LEVEL_REPORTS
    if not prior.starts_from_zero:
        is_known = seen_before + seen_after >= LEAST_LEVEL_REPORTS
    return np.where(is_known, np.fmin(before, after), 0)


def _near_rota(brief_zeros: Bools) -> Bools:
    """The days within a week of a regular day off. A place that shuts on Sundays may shut on a holiday too."""
    zeros = brief_zeros.astype(np.float32)
    weeks = (week for week in range(-ROTA_REACH_WEEKS, ROTA_REACH_WEEKS + 1) if week)
    alike = np.nansum([shifted(zeros, 7 * week) for week in weeks], axis=0)
    regular = (brief_zeros & (alike >= ROTA_WEEKS)).astype(np.float32)
    return np.nansum([shifted(regular, days) for days in range(-7, 8)], axis=0) > 0


def on_a_rota(stands_out: Bools, counts: Floats) -> Bools:
    """Of the counts that stand out, those that come back alike at even intervals, as a day off or on duty does."""
    found, rows = np.zeros(stands_out.shape, bool), np.flatnonzero(stands_out.any(axis=1))
    logs = np.log1p(counts[rows])
    for cycle in ROTA_CYCLES if len(rows) else ():
        for side in (-1, 1):
            turns = (shifted(logs, side * cycle * turn) for turn in range(1, ROTA_WEEKS))
            beside = (shifted(logs, side * (cycle * turn + cycle // 2)) for turn in range(ROTA_WEEKS - 1))
            is_alike = np.all([np.abs(each - logs) < ROTA_LIKENESS for each in turns], axis=0)
            found[rows] |= is_alike & np.all([np.abs(each - logs) > 2 * ROTA_LIKENESS for each in beside], axis=0)
    return found & stands_out


def between_batches(counts: Floats) -> Bools:
    """The zeros between daily events that are reported once a week, and those since the newest batch."""
    found = np.zeros(counts.shape, bool)
    # Few series have a large count after a quiet week, so only those are gone through.
    is_quiet = ~(counts > 0)
    may_be_batch = (counts[:, 7:] >= LEAST_BATCH) & ~is_quiet[:, :-7] & is_quiet[:, 6:-1] & is_quiet[:, 1:-6]
    for row in np.flatnonzero(may_be_batch.any(axis=1) & ((counts == 0).sum(axis=1) >= 12)):
        days = np.flatnonzero(counts[row] > 0)
        gaps, is_large = np.diff(days), counts[row, days[1:]] >= LEAST_BATCH
        is_week = (gaps == 7) & is_large
        beside_week = np.append(is_week[1:], False) | np.insert(is_week[:-1], 0, False) if len(gaps) else is_week
        # A holiday may move a batch by some days.
        is_batch = beside_week & is_large & (gaps >= 4) & (gaps <= 14)
        for index in np.flatnonzero(is_batch):
            found[row, days[index] + 1 : days[index + 1]] = True
        if is_batch[-1:].any() and counts.shape[1] - days[-1] <= 14:
            found[row, days[-1] + 1 :] = True
    return found & (counts == 0)


def false_zeros(counts: Floats, prior: Prior, step: int) -> Bools:
    """Runs of zeros that a missing report explains better than a true fall does."""
    found = np.zeros(counts.shape, bool)
    rows = np.flatnonzero((counts == 0).any(axis=1) & (counts * prior.zero_cost > ABSENCE_COST).any(axis=1))
    if not len(rows):
        return found
    reports = Reports.of(counts[rows])
    is_zero = reports.count == 0
    first, last = runs(reports.is_first | np.diff(is_zero, prepend=False))
    lengths = last - first + 1
    position = np.cumsum(~is_zero)[first]
    of_zeros = is_zero[first]
    level = np.zeros(len(first))
    others = reports.where(~is_zero)
    level[of_zeros] = _level_beside(
        others, reports.series[first[of_zeros]], position[of_zeros], prior, max(7 // step, 1)
    )
    is_absent = prior.zero_cost * level > ABSENCE_COST + prior.absence_lasting_cost * (lengths - 1) * step
    cells = rows[reports.series], reports.period
    found[cells] = np.repeat(is_absent, lengths)
    if prior.follows_rota and step == 1 and found.any():
        is_brief = np.zeros(counts.shape, bool)
        is_brief[cells] = np.repeat(of_zeros & (lengths < 7), lengths)
        doubted = found.any(axis=1)
        found[doubted] &= ~(is_brief[doubted] & _near_rota(is_brief[doubted]))
    return found


def _chance_of_repeat(changes: Floats) -> Floats:
    """Laplace's rule of succession, on the last axis."""
    return ((changes == 0).sum(axis=-1) + 1) / (np.isfinite(changes).sum(axis=-1) + 2)


def frozen(counts: Floats, beds: Floats | None, step: int) -> Bools:
    """Repeats of one figure, too many for a series that moves as this one has."""
    found = np.zeros(counts.shape, bool)
    repeats = (counts[:, 1:] == counts[:, :-1]) & (counts[:, 1:] >= LEAST_MOVING)
    rows = np.flatnonzero((repeats[:, 1:] & repeats[:, :-1]).any(axis=1))
    if not len(rows):
        return found
    reports = Reports.of(counts[rows])
    changes = np.where(reports.is_first, np.nan, np.diff(reports.count, prepend=0))
    first, last = runs(changes != 0)
    is_long = (last - first >= LEAST_REPEATS) & ((last - first) * step <= LONGEST_FROZEN_DAYS)
    can_move = is_long & (reports.count[first] >= LEAST_MOVING)
    if beds is not None:
        can_move &= ~(reports.count[last] >= FULL_SHARE * beds[rows[reports.series[last]], reports.period[last]])
    chance = _chance_of_repeat(reports.around(changes, first[can_move], -np.arange(HABIT_REPORTS)))
    is_frozen = can_move.copy()
    is_frozen[can_move] = -np.log(chance) * (last - first)[can_move] > FROZEN_COST
    found[rows[reports.series], reports.period] = np.repeat(is_frozen, last - first + 1) & (changes == 0)
    return found


def entered_twice(counts: Floats) -> Bools:
    """(place, period) from (measure, place, period): the first day on which every count repeats the day before."""
    changes = np.diff(counts, prepend=np.nan)
    repeats = changes == 0
    whole_day = (repeats | np.isnan(counts)).all(axis=0) & repeats.any(axis=0)
    found = whole_day & (whole_day.cumsum(axis=1) == 1)
    found &= (repeats.sum(axis=0) >= LEAST_REPEATS) & (counts >= LEAST_MOVING).any(axis=0)
    places, periods = np.nonzero(found)
    earlier = np.where(np.arange(counts.shape[2]) < periods[:, None], changes[:, places], np.nan)
    # Few days cannot show how rare a repeat is, but the size of the usual change can.
    chances = np.minimum(_chance_of_repeat(earlier), ratio(REPEAT_DENSITY, known_mean(np.abs(earlier)), 1.0))
    chance = np.where(repeats[:, places, periods], chances, 1).prod(axis=0)
    found[places, periods] = chance < min(TWICE_CHANCE, TWICE_CHANCE_ANYWHERE / len(found))
    return found
