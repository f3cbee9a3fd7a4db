"""From reports to values that are fit for modelling: each is judged, and what is not believed is filled in."""

import numpy as np

from needs.data.judging.absence import between_batches, false_zeros, frozen, on_a_rota
from needs.data.judging.context import Context
from needs.data.judging.leaps import judge_leaps, outside
from needs.data.judging.priors import Prior
from needs.data.judging.verdicts import Verdict, is_set_aside
from needs.data.judging.wards import changed_with_beds
from needs.plumbing.arrays import Bools, Floats, Ints, carry_forward, last_index, moving_mean, next_index, ratio

# A series that has been silent for longer is not forecast, and a longer gap, such as a summer, is not filled.
SILENT_DAYS = 56


def _spread_batches(values: Floats, from_totals: Bools) -> tuple[Floats, Bools]:
    """Each count shared over the blank days before it, when it is their total, and the days that got a share."""
    known, size = np.isfinite(values), values.shape[1]
    before = np.pad(last_index(known), [(0, 0), (1, 0)], constant_values=-1)[:, :-1]
    length = np.where(known & (before >= 0), np.arange(size) - before, 1)
    single = moving_mean(np.where(length == 1, values, np.nan), 10, 10)
    weekly = (length == 7) & ((np.take_along_axis(length, np.maximum(before, 0), 1) == 7) | np.isnan(single))
    # Nearer, on a log scale, to the total of the stretch than to one day's count.
    heavy = values > single * np.sqrt(length) + 2 * np.sqrt(np.abs(single))
    batch = (length > 1) & (from_totals | ((length <= 14) & (weekly | heavy)))
    owner = np.minimum(next_index(known), size - 1)
    shared = np.take_along_axis(batch, owner, 1)
    return np.where(shared, np.take_along_axis(values / length, owner, 1), values), shared


def _filled(values: Floats, step: int, is_flow: bool) -> Floats:
    """A census is interpolated, and daily events take the mean of their week. Ends and long gaps stay unknown."""
    known, position = np.isfinite(values), np.arange(values.shape[1])
    left, right = last_index(known), next_index(known)
    low, high = carry_forward(values), carry_forward(values[:, ::-1])[:, ::-1]
    filled = low + (high - low) * ratio(position - left, right - left)
    filled[(right - left - 1) * step > SILENT_DAYS] = np.nan
    if is_flow and step == 1:
        around = moving_mean(values, 3, 3)
        return np.where(~known & np.isfinite(filled) & np.isfinite(around), around, filled)
    return filled


def _with_confirmed(verdicts: Ints, reported: Floats, confirmed: Bools | None, prior: Prior) -> None:
    """A confirmed count is true, and so are those of its run that are like it. With none believed since, they last."""
    for row, period in np.argwhere(confirmed & is_set_aside(verdicts)) if confirmed is not None else ():
        if not is_set_aside(verdict := verdicts[row, period]):
            continue
        periods, count = np.flatnonzero(np.isfinite(reported[row])), reported[row, period]
        is_like = (verdicts[row, periods] == verdict) & ~outside(reported[row, periods], count, count, prior)[1]
        run = np.cumsum(np.diff(is_like, prepend=False))
        own = periods[run == run[periods == period]]
        is_newest = is_set_aside(verdicts[row, periods[periods > own[-1]]]).all()
        verdicts[row, own] = Verdict.TRUE if is_newest else Verdict.CONFIRMED
        if is_newest and verdict in (Verdict.SPIKE, Verdict.DROPOUT, Verdict.ZERO):
            verdicts[row, own[0]] = Verdict.CHANGE


def judge(
    reported: Floats,
    prior: Prior,
    context: Context,
    *,
    step: int = 1,
    days: Ints | None = None,
    may_be_batched: bool = False,
    from_totals: bool = False,
) -> tuple[Floats, Ints]:
    """The (series, period) values that are believed, NaN elsewhere, and the verdict on each.

    Args:
        step: The days in a period.
        days: Each period's day, as a number, if they are not `step` apart.
        may_be_batched: Whether a count after blank days may be their total. With `from_totals` it always is.
    """
    verdicts, beds = np.zeros(reported.shape, np.int8), context.beds
    is_total = np.full(reported.shape, from_totals)
    if may_be_batched and step == 1 and (is_blank := between_batches(reported)).any():
        reported = np.where(is_blank, np.nan, reported)
        is_total[:, 1:] |= is_blank[:, :-1]
    counts = np.where(reported < 0, np.nan, reported)
    if not prior.stands_still:
        verdicts[frozen(counts, beds, step)] = Verdict.FROZEN
    if context.twice is not None:
        verdicts[context.twice & np.isfinite(counts) & (verdicts == Verdict.TRUE)] = Verdict.TWICE
    is_absent = false_zeros(counts, prior, step)
    if context.unsized is not None and np.isinf(prior.event_fall):
        is_absent &= ~context.unsized
    verdicts[is_absent] = Verdict.ZERO
    _with_confirmed(verdicts, reported, context.confirmed, prior)
    values = np.where(is_set_aside(verdicts), np.nan, reported)
    if may_be_batched and (rows := np.flatnonzero(np.isnan(values).any(axis=1))).size:
        values[rows], shared = _spread_batches(values[rows], is_total[rows])
        verdicts[rows] = np.where(shared, Verdict.SPREAD, verdicts[rows])
    verdicts[values < 0] = Verdict.NEGATIVE
    values[values < 0] = np.nan
    days = np.arange(reported.shape[1]) * step if days is None else days
    leaps = judge_leaps(np.where(verdicts == Verdict.CONFIRMED, np.nan, values), days, context, prior, step)
    _with_confirmed(leaps, values, context.confirmed, prior)
    if prior.follows_rota and step == 1:
        leaps[on_a_rota(is_set_aside(leaps), values)] = Verdict.TRUE
    is_wrong = is_set_aside(leaps)
    values[is_wrong] = np.nan
    if prior.fills_its_beds and beds is not None:
        leaps[changed_with_beds(values, beds)] = Verdict.CHANGE
    return values, np.where(is_wrong | (verdicts == Verdict.TRUE), leaps, verdicts)


def fill_gaps(believed: Floats, verdicts: Ints, step: int, is_flow: bool) -> None:
    """In place: the values that are unknown between known ones are estimated, and blank ones marked as gaps."""
    rows = np.flatnonzero(np.isnan(believed).any(axis=1))
    filled = _filled(believed[rows], step, is_flow)
    was_blank = (verdicts[rows] == Verdict.TRUE) & np.isnan(believed[rows]) & np.isfinite(filled)
    believed[rows], verdicts[rows] = filled, np.where(was_blank, Verdict.GAP, verdicts[rows])
