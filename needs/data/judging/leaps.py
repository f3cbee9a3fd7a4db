"""Errors and lasting changes, told apart from true moves by the cheapest path through a series.

A series is cut into stretches at its leaps. A path visits the stretches that it believes and skips the wrong ones,
so a count is held against the last one believed, not against its neighbour. This is Viterbi's algorithm.
"""

from dataclasses import dataclass

import numpy as np

from needs.data.judging.context import Context
from needs.data.judging.priors import OFFSET, Prior
from needs.data.judging.reports import Reports, known_quantile, runs
from needs.data.judging.verdicts import Verdict
from needs.plumbing.arrays import Bools, Floats, Ints, last_index, next_index, shrunk

# True moves are Student's t. The tails are light, since errors and changes are accounted for apart.
FREEDOM = 12
# The usual move is the upper quartile of this many before, which for a normal is that many standard deviations.
HABIT_REPORTS = 28
QUARTILE_SDS = 1.15
# The prior's move counts as much as this many real ones.
PRIOR_REPORTS = 3.0
# A move's standard deviation grows with this power of the days that it spans: less than a random walk's one half.
GAP_POWER = 0.4
# The mean size of an error, in logs. A doubled count is 0.7, and a slipped digit 2.3.
ERROR_SIZE = 1.0
# What has lasted longer is no error, whatever its size.
LONGEST_ERROR_DAYS = 14
# This many reports after a leap are stretches of their own, since the way back may be too small to be a leap.
SINGLE_REPORTS = 3
MOST_SKIPPED = 9
# Chosen to lie below an error's: the cost of a change that is no surprise at any size. One is the start of an
# epidemic's count after this many zeros. The other is a return to within that distance, in logs, of as many reports.
EXPECTED_CHANGE_COST = 5.5
FAMILIAR_REPORTS = 7
FAMILIAR_DISTANCE = 0.08
# The further cost of a move from within the beds to this many times them, plus a few.
OVER_BEDS_COST = 4.0
OVER_BEDS_SHARE = 1.25
OVER_BEDS_COUNT = 5


def _student_cost(size: Floats, sd: Floats) -> Floats:
    return (FREEDOM + 1) / 2 * np.log1p((size / sd) ** 2 / FREEDOM) + np.log(np.sqrt(2 * np.pi) * sd)


def _laplace_cost(size: Floats, mean_size: float) -> Floats:
    return np.abs(size) / mean_size + np.log(2 * mean_size)


@dataclass(frozen=True)
class _Move:
    """From one stretch to a later one: its size in logs, and the cost of each account in which it is true."""

    size: Floats
    is_leap: Bools
    as_usual: Floats
    as_change: Floats
    # Whether, if true, it starts a new level.
    is_change: Bools

    @property
    def cost(self) -> Floats:
        return np.minimum(self.as_usual, self.as_change)


def outside(count: Floats, low: Floats, high: Floats, prior: Prior) -> tuple[Floats, Bools]:
    """How far each count lies outside a range, in logs, and whether that is a leap."""
    nearest = np.clip(count, low, high)
    factor = (count + OFFSET) / (nearest + OFFSET)
    is_large = (factor >= prior.least_rise) | (factor * prior.least_fall <= 1)
    return np.log(factor), is_large & (np.abs(count - nearest) >= prior.least_count)


def _leaps(reports: Reports, prior: Prior, compared: int) -> Bools:
    """The reports that lie far outside the range of the `compared` before them, if there are so many."""
    before = np.roll(reports.count, 1)
    at = np.flatnonzero((np.abs(reports.count - before) >= prior.least_count) & ~reports.is_first)
    recent = reports.around(reports.count, at, -1 - np.arange(compared))
    found = np.zeros(len(reports), bool)
    found[at] = outside(reports.count[at], recent.min(axis=1), recent.max(axis=1), prior)[1]
    return found


class _Stretches:
    """The stretches of all series in one list, each with the range that it ends in and its series' usual move."""

    def __init__(self, reports: Reports, days: Ints, context: Context, prior: Prior, step: int) -> None:
        compared = prior.compared(step)
        since = last_index(_leaps(reports, prior, compared) | reports.is_first)
        self.first, self.last = runs(np.arange(len(reports)) - since <= SINGLE_REPORTS)
        self.prior, self.step = prior, step
        self.series, self.opening = reports.series[self.first], reports.count[self.first]
        self.first_day, self.last_day = (days[reports.period[each]] for each in (self.first, self.last))
        opens, closes = ((self.series, reports.period[each]) for each in (self.first, self.last))
        self.beds, self.shared = context.at("beds", *opens, np.nan), context.at("shared", *opens)
        self.first_stated, self.last_stated = (context.at("stated", *cells) for cells in (opens, closes))
        self.first_unsized, self.last_unsized = (context.at("unsized", *cells) for cells in (opens, closes))

        back = np.arange(compared)
        ending = reports.around(reports.count, self.last, -back)
        ending[self.last[:, None] - back < since[self.last, None]] = np.nan
        self.low, self.high = np.fmin.reduce(ending, 1), np.fmax.reduce(ending, 1)

        earlier = np.log(reports.around(reports.count, self.first, -1 - np.arange(HABIT_REPORTS + compared)) + OFFSET)
        self.least, self.most = (np.exp(each.reduce(earlier, 1)) - OFFSET for each in (np.fmin, np.fmax))
        is_alike = np.abs(earlier - np.log(self.opening + OFFSET)[:, None]) < FAMILIAR_DISTANCE
        self.is_familiar = prior.returns & (is_alike.sum(axis=1) >= FAMILIAR_REPORTS)
        latest = reports.around(reports.count, self.last, -np.arange(FAMILIAR_REPORTS))
        self.is_uncounted = prior.starts_from_zero & (latest == 0).all(axis=1)
        moves = np.abs(earlier[:, :-compared] - earlier[:, compared:])
        seen = known_quantile(moves, 0.75) / QUARTILE_SDS
        expected = prior.first_sd * (1 if prior.follows_rota else step**GAP_POWER)
        self.sd = np.maximum(shrunk(seen, np.isfinite(moves).sum(axis=1), expected, PRIOR_REPORTS), prior.least_sd)
        if compared > 1:
            # A week's range has taken in half of what a count moves from one week to the next.
            self.sd /= 2

    def __len__(self) -> int:
        return len(self.first)

    def _allowed(self, start: Ints, end: Ints, is_over: Bools) -> tuple[Floats, Floats]:
        """The range that a stretch ends in, widened by what events and other places lead one to expect of a later one.

        Only an event of a stated size can explain more patients than the beds could hold.
        """
        stated = self.first_stated[end] - self.last_stated[start]
        begins = self.first_unsized[end] > self.last_unsized[start]
        rise = np.where(begins, np.log(self.prior.event_rise), self.shared[end]) * ~is_over
        low = (self.low[start] + OFFSET) * np.exp(np.minimum(stated, 0)) / np.where(begins, self.prior.event_fall, 1)
        high = (self.high[start] + OFFSET) * np.exp(np.maximum(stated, 0) + rise)
        # After an event, counts return to what they were before it.
        has_ended = self.first_unsized[end] < self.last_unsized[start]
        least, most = (np.where(has_ended, each[end], np.nan) for each in (self.least, self.most))
        return np.fmin(low - OFFSET, least), np.fmax(high - OFFSET, most)

    def move(self, start: Ints, end: Ints) -> _Move:
        prior, count, beds = self.prior, self.opening[end], self.beds[end]
        size, is_leap = outside(count, self.low[start], self.high[start], prior)
        is_over = (self.high[start] <= beds) & (count > OVER_BEDS_SHARE * beds + OVER_BEDS_COUNT)
        unexplained, is_still_leap = outside(count, *self._allowed(start, end, is_over), prior)
        days = np.maximum(self.first_day[end] - self.last_day[start], 1)
        level = (count + OFFSET) * np.exp(-size / 2)
        sd = np.sqrt(self.sd[end] ** 2 + prior.counting / level) * np.maximum(days / self.step, 1) ** GAP_POWER
        as_usual = _student_cost(unexplained, sd)
        as_change = prior.change_cost - np.log(days) + _laplace_cost(size, prior.change_size)
        is_expected = self.is_familiar[end] | self.is_uncounted[start]
        as_change = np.where(is_expected, np.minimum(as_change, EXPECTED_CHANGE_COST), as_change)
        is_change = is_still_leap & (as_change < as_usual)
        # What keeps to a level has a new one after a leap, though all places made it.
        is_shared = self.shared[end] > np.abs(size) / 2
        is_change |= is_leap & is_shared & prior.returns & (as_change < _student_cost(size, sd))
        over = OVER_BEDS_COST * is_over
        return _Move(size, is_leap, as_usual + over, as_change + over, is_change)


def _skipping_costs(stretches: _Stretches, is_first: Bools, is_last: Bools) -> Floats:
    """(stretch, n): the cost of the n stretches up to and including this one being wrong."""
    prior, index = stretches.prior, np.arange(len(stretches))
    entering = stretches.move(np.maximum(index - 1, 0), index)
    # The first stretch of a series has nothing before it, so it is wrong by the leap that follows.
    leaving = stretches.move(index, np.minimum(index + 1, len(index) - 1))
    as_error = prior.error_cost + _laplace_cost(entering.size, ERROR_SIZE)
    # Within an error the series moves as usual, or errs anew.
    within = np.cumsum(np.minimum(entering.as_usual, as_error))
    costs = np.full((len(index), MOST_SKIPPED + 1), np.inf)
    costs[:, 0] = 0
    for skipped in range(1, min(MOST_SKIPPED, len(index)) + 1):
        end = index[skipped - 1 :]
        start = end - skipped + 1
        opens = is_first[start]
        can_err = np.where(opens, leaving.is_leap[end] & ~is_last[end], entering.is_leap[start])
        can_err &= stretches.series[start] == stretches.series[end]
        can_err &= stretches.last_day[end] - stretches.first_day[start] < LONGEST_ERROR_DAYS
        onset = np.where(opens, prior.error_cost + _laplace_cost(leaving.size[end], ERROR_SIZE), as_error[start])
        lasting = prior.error_lasting_cost * (stretches.last[end] - stretches.first[start])
        costs[end, skipped] = np.where(can_err, onset + lasting + within[end] - within[start], np.inf)
    return costs


def _believed(stretches: _Stretches) -> Bools:
    """The stretches on each series' cheapest path."""
    index, skipped = np.arange(len(stretches)), np.arange(MOST_SKIPPED + 1)
    is_first = np.diff(stretches.series, prepend=-1) != 0
    is_last = np.append(is_first[1:], True)
    rank = index - last_index(is_first)
    skipping = _skipping_costs(stretches, is_first, is_last)
    # (stretch, n): arriving here after skipping n. A path may start with wrong stretches, and then makes no move.
    source = index[:, None] - skipped - 1
    has_source = skipped < rank[:, None]
    arriving = np.where(skipped <= rank[:, None], skipping[index - 1], np.inf)
    arriving += np.where(has_source, stretches.move(np.maximum(source, 0), index[:, None]).cost, 0)
    cheapest, came_from = np.zeros(len(index)), np.full(len(index), -1)
    for now in np.split(np.argsort(rank, kind="stable"), np.cumsum(np.bincount(rank))[:-1]):
        costs = arriving[now] + np.where(has_source[now], cheapest[np.maximum(source[now], 0)], 0)
        best = now, costs.argmin(axis=1)
        cheapest[now], came_from[now] = costs.min(axis=1), np.where(has_source[best], source[best], -1)
    ends = index[is_last]
    endings = cheapest[np.maximum(ends[:, None] - skipped, 0)] + skipping[ends]
    at = ends - np.where(skipped <= rank[ends, None], endings, np.inf).argmin(axis=1)
    believed = np.zeros(len(index), bool)
    while len(at):
        believed[at] = True
        at = came_from[at][came_from[at] >= 0]
    return believed


def judge_leaps(counts: Floats, days: Ints, context: Context, prior: Prior, step: int) -> Ints:
    """SPIKE, DROPOUT, CHANGE or TRUE for each count. `days` numbers the periods, which need not be evenly spaced."""
    verdicts, reports = np.zeros(counts.shape, np.int8), Reports.of(counts)
    has_leap = np.zeros(len(counts), bool)
    has_leap[reports.series[_leaps(reports, prior, prior.compared(step))]] = True
    if not has_leap.any():
        return verdicts
    reports = reports.where(has_leap[reports.series])
    stretches = _Stretches(reports, days, context, prior, step)
    believed, index = _believed(stretches), np.arange(len(stretches))
    # Each stretch is set beside the last one believed, or at the start of its series the next.
    earlier = np.append(-1, last_index(believed)[:-1])
    follows = (earlier >= 0) & (stretches.series[earlier] == stretches.series)
    later = next_index(believed)
    move = stretches.move(np.where(follows, earlier, np.minimum(later, index[-1])), index)
    wrong = np.where(believed, Verdict.TRUE, np.where(move.size > 0, Verdict.SPIKE, Verdict.DROPOUT))
    found = np.repeat(wrong, stretches.last - stretches.first + 1)
    changes = np.flatnonzero(believed & follows & move.is_change)
    # A return to a familiar level is a change only if it undoes one. After a gradual dip the old level still holds.
    undoes = (np.diff(stretches.first[changes], prepend=-np.inf) <= HABIT_REPORTS) & (
        np.diff(stretches.series[changes], prepend=-1) == 0
    )
    found[stretches.first[changes[undoes | ~stretches.is_familiar[changes]]]] = Verdict.CHANGE
    verdicts[reports.series, reports.period] = found
    return verdicts
