"""The plan for one level of care at one location: what to have ready, when to open more, and what risk remains."""

from dataclasses import dataclass

import numpy as np

from needs.models.forecast import quantiles
from needs.planning.shortage import beds_wanted, most_lacking
from needs.plumbing.arrays import Floats

THIS_WEEK, NEXT_WEEK, WEEK_AFTER = 7, 14, 21
# A trigger is judged from this share of the paths, and given only if that share pass it.
TRIGGER_PATHS, TRIGGER_SUPPORT = 0.3, 0.02
# The beds that it calls for are for this quantile of the counts that pass it.
TRIGGER_MARGIN = 0.1
# The sizes shown in the trade are those that would suffice in these shares of futures, beside the planned one.
TRADE_LEVELS = (0.5, 0.75, 0.975)
# A figure is rounded to at most this share of its 80% range, and of itself.
ROUNDING_OF_RANGE, ROUNDING_OF_VALUE = 0.15, 0.1


def rounding_step(low: float, middle: float, high: float) -> float:
    """The largest of 1, 5, 10, 50, 100… that the range supports."""
    most = max(min(ROUNDING_OF_RANGE * (high - low), ROUNDING_OF_VALUE * middle), 1) if np.isfinite(high) else 1
    power = 10 ** np.floor(np.log10(most))
    return float(5 * power if most >= 5 * power else power)


@dataclass(frozen=True)
class Estimate:
    """The middle and the 80% range of a figure, rounded alike."""

    low: float
    middle: float
    high: float

    @classmethod
    def of(cls, low: float, middle: float, high: float) -> "Estimate":
        step = rounding_step(low, middle, high)
        # A far end needs fewer digits than the middle, and a near one must not round to nothing.
        steps = (min(step, rounding_step(0, low, high)), step, max(step, rounding_step(middle, high, high)))
        ends = [round(float(value) / each) * each for value, each in zip((low, middle, high), steps, strict=True)]
        return cls(min(ends[:2]), ends[1], max(ends[1:]))

    @classmethod
    def of_paths(cls, values: Floats) -> "Estimate":
        return cls.of(*quantiles(values, (0.1, 0.5, 0.9), axis=0))


def roughly(value: float) -> float:
    """A figure that has no range of its own, rounded as if it might be nothing or twice as much."""
    return Estimate.of(0, value, 2 * value).middle


@dataclass(frozen=True)
class Plan:
    """`ready` and `extra` are for this week and the next. `available` and `extra` are NaN without a capacity."""

    available: float
    ready: tuple[float, float]
    extra: tuple[float, float]
    # If the count passes `trigger` this week, `raised` beds are needed by the week after next. Both may be NaN.
    trigger: float
    raised: float
    # The busiest day up to the end of the forecast.
    peak: Estimate
    # (beds, the chance that they are too few by next week, and by the end). With a capacity, beds are extra ones.
    trade: list[tuple[float, float, float]]


def step_at(days: np.ndarray, ahead: int) -> int:
    """The last step within `ahead` days of the as-of day."""
    return max(int(np.searchsorted(days, ahead, side="right")) - 1, 0)


def _enough(highest: Floats, level: float) -> float:
    """The beds that suffice on that share of paths, rounded up."""
    low, needed, high = np.maximum(quantiles(highest, (0.1, level, 0.9), axis=0), 0)
    step = rounding_step(low, needed, max(high, needed))
    return float(np.ceil(needed / step) * step)


def _trigger(first_week: Floats, later: Floats, now: float, planned: float, confidence: float) -> tuple[float, float]:
    """The count this week at which `planned` beds are as likely as not to be too few later, and the beds to have then.

    A line is fitted, in logs, from this week's busiest day to the later one, on the paths with the busiest weeks.
    """
    busy = first_week >= np.quantile(first_week, 1 - TRIGGER_PATHS)
    x, y = np.log1p(first_week[busy].astype(float)), np.log1p(later[busy].astype(float))
    if np.ptp(x) == 0 or (slope := np.polyfit(x, y, 1)[0]) <= 0:
        return np.nan, np.nan
    even, enough = np.quantile(y - slope * x, (0.5, confidence))
    step = rounding_step(*quantiles(first_week, (0.1, 0.5, 0.9), axis=0))
    count = np.expm1(min((np.log1p(planned) - even) / slope, np.log1p(planned)))
    count = min(np.round(count / step) * step, planned)
    passed = first_week > count
    if count < now or passed.mean() < TRIGGER_SUPPORT:
        return np.nan, np.nan
    # A count that passes the trigger seldom stops at it, so the beds are for one that passes it by the usual margin.
    usual = np.log1p(np.quantile(first_week[passed], TRIGGER_MARGIN))
    raised = np.expm1(slope * usual + enough)
    step = rounding_step(count, raised, raised)
    return float(count), float(np.ceil(raised / step) * step)


def make_plan(
    paths: Floats,
    days: np.ndarray,
    now: float,
    available: Floats,
    confidence: float,
    *,
    target: float = 1.0,
    other: float = 0.0,
) -> Plan:
    """`paths` is (path, step) patients, `days` each step's distance from the as-of day, `available` its beds or NaN.

    The plan keeps the share of beds in use, with the `other` patients, under `target`.
    """
    limited = bool(np.isfinite(available).all())
    spans = [step_at(days, ahead) for ahead in (THIS_WEEK, NEXT_WEEK, WEEK_AFTER)]
    highest = np.maximum.accumulate(paths, axis=1)
    lacking = most_lacking(beds_wanted(paths, other, target), available if limited else 0)
    first = _enough(lacking[:, spans[0]], confidence)
    sizes = (first, max(first, _enough(lacking[:, spans[1]], confidence)))
    base = available[spans[:2]] if limited else np.zeros(2)
    ready = (float(base[0] + sizes[0]), float(base[1] + sizes[1]))
    held = np.floor(np.round((ready[1] + other) * target, 3)) - other
    trigger, raised = _trigger(highest[:, spans[0]], highest[:, spans[2]], np.nan_to_num(now), held, confidence)
    raised = float(beds_wanted(np.array(raised), other, target))
    # Where no extra bed is planned, the sizes are those that the four-week outlook might call for.
    sized_on = lacking[:, spans[1] if sizes[1] or not limited else -1]
    offered = {sizes[1], *(_enough(sized_on, level) for level in TRADE_LEVELS), *([0.0] if limited else [])}
    trade = [(n, float((lacking[:, spans[1]] > n).mean()), float((lacking[:, -1] > n).mean())) for n in sorted(offered)]
    return Plan(
        float(available[0]),
        ready,
        sizes if limited else (np.nan, np.nan),
        trigger if raised > ready[1] else np.nan,
        raised if raised > ready[1] else np.nan,
        Estimate.of_paths(highest[:, -1]),
        trade,
    )
