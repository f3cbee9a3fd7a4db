"""The plan for one level of care at one location: what to have ready, when to open more, and what risk remains."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from needs.data.panel import Panel
from needs.models.forecast import quantiles
from needs.planning.shortage import beds_wanted, most_lacking, patients_allowed
from needs.plumbing.arrays import Floats

THIS_WEEK = 7
NEXT_WEEK = 14
WEEK_AFTER = 21
# A trigger is judged from this share of the paths, and given only if that share pass it.
TRIGGER_PATHS = 0.3
TRIGGER_SUPPORT = 0.02
# The beds that it calls for are for this quantile of the counts that pass it.
TRIGGER_MARGIN = 0.1
# The sizes shown in the trade are those that would suffice in these shares of futures, beside the planned one.
TRADE_LEVELS = (0.5, 0.75, 0.975)
# A figure is rounded to at most this share of its 80% range, and of itself.
ROUNDING_OF_RANGE = 0.15
ROUNDING_OF_VALUE = 0.1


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
    def of_measure(cls, panel: Panel, measure: str, figures: Iterable[float]) -> "Estimate":
        """Of the low, middle and high `figures`, which may be rates."""
        scale = panel.scale(measure)
        rounded = cls.of(*(scale * figure for figure in figures))
        return cls(*(panel.in_its_unit(measure, each / scale) for each in vars(rounded).values()))

    @classmethod
    def of_paths(cls, values: Floats) -> "Estimate":
        return cls.of(*quantiles(values, (0.1, 0.5, 0.9), axis=0))


def roughly(value: float) -> float:
    """A figure that has no range of its own, rounded as if it might be nothing or twice as much."""
    return Estimate.of(0, value, 2 * value).middle


@dataclass(frozen=True)
class Week:
    """The beds to have by a week's end. Without a capacity, `available` is 0 and `extra` NaN."""

    available: float
    ready: float
    extra: float


@dataclass(frozen=True)
class Option:
    """A number of beds, and the chance that they are too few. With a capacity, they are extra ones."""

    beds: float
    risk_by_next_week: float
    risk_by_the_end: float


@dataclass(frozen=True, kw_only=True)
class Plan:
    # NaN without a capacity.
    available: float
    this_week: Week
    next_week: Week
    # If the count passes `trigger` this week, `raised` beds are needed by the week after next. Both may be NaN.
    trigger: float
    raised: float
    # The busiest day up to the end of the forecast.
    peak: Estimate
    trade: list[Option]


def step_at(days: np.ndarray, ahead: int) -> int:
    """The last step within `ahead` days of the as-of day."""
    return max(int(np.searchsorted(days, ahead, side="right")) - 1, 0)


def _enough(highest: Floats, level: float) -> float:
    """The beds that suffice on that share of paths, rounded up."""
    low, needed, high = np.maximum(quantiles(highest, (0.1, level, 0.9), axis=0), 0)
    step = rounding_step(low, needed, max(high, needed))
    return float(np.ceil(needed / step) * step)


def beds_to_add(lacking: Floats, ends: tuple[int, int], confidence: float, at_least: float) -> tuple[float, float]:
    """By the end of this week and of the next, from the (path, step) beds lacking so far."""
    this_week = float(np.fmax(_enough(lacking[:, ends[0]], confidence), at_least))
    return this_week, max(this_week, _enough(lacking[:, ends[1]], confidence))


def _trigger(first_week: Floats, later: Floats, now: float, planned: float, confidence: float) -> tuple[float, float]:
    """The count this week at which `planned` beds are as likely as not to be too few later, and the beds to have then.

    We regress the log of the three-week peak on the log of this week's, on the paths with the busiest first weeks.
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
    this_end, next_end, third_end = (step_at(days, ahead) for ahead in (THIS_WEEK, NEXT_WEEK, WEEK_AFTER))
    highest = np.maximum.accumulate(paths, axis=1)
    lacking = most_lacking(beds_wanted(paths, other, target), available if limited else 0)

    tightest = paths.mean(axis=0) - available

    def week(end: int, beds: float) -> Week:
        # Beds are added for the day on which they are scarcest, which after a short closure is not the last.
        standing = float(available[tightest[: end + 1].argmax() if beds else end]) if limited else 0.0
        return Week(available=standing, ready=standing + beds, extra=beds if limited else np.nan)

    # The patients who are there need beds, however soon they are expected to leave.
    this_size, next_size = beds_to_add(lacking, (this_end, next_end), confidence, now - available[0])
    next_week = week(next_end, next_size)
    held = patients_allowed(np.array(next_week.ready + other), target) - other
    trigger, raised = _trigger(highest[:, this_end], highest[:, third_end], np.nan_to_num(now), float(held), confidence)
    raised = float(beds_wanted(np.array(raised), other, target))
    has_trigger = raised > next_week.ready
    # Where no extra bed is planned, the sizes are those that the four-week outlook might call for.
    sized_on = lacking[:, next_end if next_size or not limited else -1]
    offered = {next_size, *(_enough(sized_on, level) for level in TRADE_LEVELS), *([0.0] if limited else [])}
    trade = [
        Option(beds, float((lacking[:, next_end] > beds).mean()), float((lacking[:, -1] > beds).mean()))
        for beds in sorted(offered)
    ]
    return Plan(
        available=float(available[0]),
        this_week=week(this_end, this_size),
        next_week=next_week,
        trigger=trigger if has_trigger else np.nan,
        raised=raised if has_trigger else np.nan,
        peak=Estimate.of_paths(highest[:, -1]),
        trade=trade,
    )
