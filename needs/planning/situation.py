"""The state of each disease's wave, read off the paths: how much, which way, how intense, and whether it has peaked."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd

from needs.models.forecast import ALL, Forecast, quantiles
from needs.models.parameters import WaveParameters
from needs.models.seasons.mem import INTENSITIES, THRESHOLDS
from needs.models.seasons.periods import weekly_means
from needs.models.seasons.waves import weeks_ahead
from needs.planning.intensity import SeasonsSoFar, into_seasons
from needs.plumbing.arrays import Floats, carry_forward, last_index, normal_quantiles, ratio
from needs.plumbing.files import DECIMALS
from needs.vocabulary.measures import FLOWS, PERCENTILES

RISE_WEEKS = 2
AHEAD_WEEKS = 12
BACK_WEEKS = 26
COURSE_WEEKS = 12
RANGE = (0.1, 0.5, 0.9)
# A direction is named from this chance on. A change in a week is notable from that share.
LIKELY = 0.65
NOTABLE_CHANGE = 0.1
# A rise is fast if it doubles within so many days. A doubling or halving is worth quoting up to that many.
FAST_DOUBLING_DAYS = 14
SLOWEST_DOUBLING_DAYS = 45
# With fewer than this many a week, now and to come, there is no wave to speak of.
QUIET_COUNT = 5
# The estimate stands in for a week's report where they differ by more than this share.
INCOMPLETE_SHARE = 0.1
# The generation interval's standard deviation, as a share of its mean.
GENERATION_SPREAD = 0.5
# The first of these that a place reports speaks for a disease.
SPEAKERS = ("admissions", "cases", "icu_admissions", "deaths")
_KEYS = ["location", "disease", "target"]
_COLUMNS = ["date", "value", "per_100k", "p_rising", "p_peak_passed", "growth", "growth_p10", "growth_p90"]
_COLUMNS += ["rt", "rt_p10", "rt_p90", "intensity"]


def growth_at(rt: Floats, generation_days: float) -> Floats:
    """The change in a week that goes with that reproduction number."""
    shape = GENERATION_SPREAD**-2
    return np.expm1(7 * shape * (rt ** (1 / shape) - 1) / generation_days)


def doubling_days(growth: Floats) -> Floats:
    """Or, below zero, the days to halve. From the change in a week."""
    with np.errstate(divide="ignore"):
        return 7 * np.log(2) / np.log1p(growth)


def reproduction_number(growth: Floats, generation_days: float) -> Floats:
    """From the change in a week, by the Euler–Lotka equation with a gamma generation interval."""
    shape, daily = GENERATION_SPREAD**-2, np.log1p(growth) / 7
    return np.maximum(1 + daily * generation_days / shape, 0) ** shape


@dataclass(frozen=True)
class LaterPeak:
    """The highest week to come: the 80% range and middle of its height, and of its last day."""

    heights: Floats
    dates: pd.DatetimeIndex
    # Whether the range runs on beyond the weeks that were looked at.
    is_open: bool


@dataclass(frozen=True, kw_only=True)
class Situation:
    """One measure of one disease at one place. Figures are by week, and each array of three is a RANGE."""

    forecast: Forecast
    measure: str
    row: int
    # The newest week that has a count, and that count.
    date: pd.Timestamp
    value: float
    # Up to that week, repaired. Those that are far from complete are corrected for late reports.
    weeks: Floats
    p_rising: float
    p_falling: float
    # (five percentiles, week) of the weeks after it, and the range of the sum of the first two.
    coming: Floats
    fortnight: Floats
    # (range, week) change in a week. The present is at COURSE_WEEKS.
    course: Floats
    p_peak_passed: float
    # Where the recent high is passed, and the highest of the coming weeks in any case.
    later_peak: LaterPeak | None
    next_peak: LaterPeak | None

    @property
    def disease(self) -> str:
        return self.forecast.panel.dataset.only_disease

    @property
    def scale(self) -> float:
        return self.forecast.panel.scale(self.measure)

    @property
    def is_estimated(self) -> bool:
        return bool(abs(self.weeks[-1] - self.value) > INCOMPLETE_SHARE * self.value + 1 / self.scale)

    @property
    def level(self) -> float:
        return float(self.weeks[-1]) if self.is_estimated else self.value

    @property
    def week_before(self) -> float:
        return float(self.weeks[-2]) if len(self.weeks) > 1 else np.nan

    def per_100k(self, value: float) -> float:
        panel = self.forecast.panel
        if rate := panel.dataset.settings.rates.get(self.measure):
            return np.nan if rate.is_share else 1e5 * value / rate.per
        return float(1e5 * value / panel.people_behind(self.measure)[self.row])

    @property
    def level_per_100k(self) -> float:
        return self.per_100k(self.level)

    @property
    def growth(self) -> Floats:
        return self.course[:, COURSE_WEEKS]

    @property
    def rt(self) -> Floats:
        return reproduction_number(self.growth, self.forecast.panel.dataset.generation_days)

    @property
    def is_quiet(self) -> bool:
        return bool(np.nanmax([self.level, *self.coming[2, :RISE_WEEKS]]) * self.scale < QUIET_COUNT)

    @property
    def direction(self) -> str:
        """One of "quiet", "fast", "rise", "fall" and "unclear", or one in which the present and the future differ.

        "turn_up" and "turn_down" go against the last week. A "crest" is surely rising now, but may not go on.
        """
        change = (self.level * self.scale + 1) / (self.week_before * self.scale + 1) - 1
        if self.is_quiet:
            return "quiet"
        if self.p_rising >= LIKELY:
            is_fast = 0 < doubling_days(self.growth)[1] <= FAST_DOUBLING_DAYS and change >= NOTABLE_CHANGE
            return "fast" if is_fast else "turn_up" if change < 0 or self.growth[1] < 0 else "rise"
        if self.p_falling >= LIKELY:
            return "turn_down" if change > 0 or self.growth[1] > 0 else "fall"
        return "crest" if self.growth[0] > 0 and self.p_rising > self.p_falling else "unclear"

    @property
    def is_rising(self) -> bool:
        return self.direction in ("fast", "rise", "turn_up")

    @property
    def is_falling(self) -> bool:
        return self.direction in ("fall", "turn_down")

    def highest(self, weeks: int | None = BACK_WEEKS) -> tuple[pd.Timestamp, float]:
        """The highest of that many weeks up to the newest, or of all."""
        recent = np.r_[self.weeks[:-1], self.level][::-1][:weeks]
        back = int(np.nanargmax(recent))
        return self.date - pd.Timedelta(weeks=back), float(recent[back])

    @cached_property
    def seasons(self) -> SeasonsSoFar:
        skipped = self.forecast.panel.dataset.settings.surveillance.skip_seasons
        return into_seasons(np.r_[self.weeks[:-1], self.level], self.date, skipped)

    @property
    def intensity(self) -> str:
        return self.seasons.intensity(self.level)

    @property
    def burden(self) -> tuple[float, bool, float]:
        """Larger is worse, among places: the intensity, then the rate. Those without one follow, by their count."""
        rank = INTENSITIES.index(self.intensity) if self.intensity else 0
        has_rate = bool(np.isfinite(self.level_per_100k))
        return rank, has_rate, self.level_per_100k if has_rate else self.level


@cache
def _standard_normals(count: int) -> Floats:
    """Evenly spaced. Paths come in no order, so these have nothing to do with their height."""
    return normal_quantiles((np.arange(count) + 0.5) / count)


def _course(past: Floats, coming: Floats) -> Floats:
    """Each week's change is taken between the weeks on either side. The past's range is that of counting alone."""
    past = np.r_[np.full(COURSE_WEEKS + 2, np.nan), past][-COURSE_WEEKS - 2 :] + 1
    logs, coming = np.log(past), np.log(coming + 1)
    noise = np.sqrt(1 / past[2:] + 1 / past[:-2]) * normal_quantiles(np.array(RANGE))[:, None]
    joined = np.hstack([logs[-2:] + _standard_normals(len(coming))[:, None] / np.sqrt(past[-2:]), coming])
    ahead = quantiles(joined[:, 2:] - joined[:, :-2], RANGE)
    return np.expm1(np.hstack([logs[2:] - logs[:-2] + noise, ahead]) / 2)


def _later_peak(weeks: Floats, date: pd.Timestamp) -> LaterPeak | None:
    if not len(weeks):
        return None
    when = quantiles(weeks.argmax(axis=1), RANGE, axis=0) + 1
    dates = date + pd.to_timedelta(7 * when, unit="D")
    return LaterPeak(quantiles(weeks.max(axis=1), RANGE, axis=0), dates, bool(when[-1] == weeks.shape[1]))


def _situation(
    disease: Forecast, measure: str, row: int, near: Floats, later: Floats, comparable: Floats
) -> Situation | None:
    """`near` is (path, step), and `later` (path, week) means. A rate comes scaled up to counts."""
    panel, scale = disease.panel, disease.panel.scale(measure)
    reported = panel.reported.get(measure, panel.values[measure])[row]
    values = panel.values[measure][row]
    if (end := int(last_index(np.isfinite(values))[-1]) + 1) == 0:
        return None
    # A report after a gap may hold the missing days too, which the repair has shared out.
    reported = reported if (reported[:end][-panel.week :] >= 0).all() else values
    periods, past = panel.periods_in_total(measure), disease.past[measure][row] * scale
    past = np.r_[past[: end - 1], np.nan_to_num(carry_forward(past)[end - 1 :])]

    def totals(values: Floats) -> Floats:
        return periods * (weekly_means(values) if panel.step == 1 else values)

    # The periods that a late place has not reported are as uncertain as the first of the forecast.
    unreported = past[end:] * (near[:, :1] + 1) / (np.median(near[:, 0]) + 1)
    coming = totals(np.hstack([unreported, near])[:, : panel.usual_horizon])
    # The models' past is scaled to today's reporting, and so suits a comparison with the paths. Pages quote the counts.
    alike, date = totals(past[:end]), panel.dates[end - 1]
    still_to_come = ratio(past, scale * comparable, 1.0)
    counted, complete = (totals((scale * values * factor)[:end]) for factor in (1, np.fmax(still_to_come, 1)))
    ahead = np.hstack([coming, periods * later[:, max(coming.shape[1] - unreported.shape[1] // panel.week, 0) :]])
    most = scale * panel.dataset.settings.rates[measure].per if panel.is_share(measure) else np.inf
    ahead = np.round(np.minimum(ahead[:, :AHEAD_WEEKS], most))
    is_passed = ahead.max(axis=1) > np.round(np.nanmax(complete[-BACK_WEEKS:]))
    change = np.round(coming[:, RISE_WEEKS - 1]) - np.round(alike[-1])
    return Situation(
        forecast=disease,
        measure=measure,
        row=row,
        date=date,
        value=float(np.round(totals(reported[:end])[-1], DECIMALS if panel.is_rate(measure) else 0)),
        weeks=np.where(complete > (1 + INCOMPLETE_SHARE) * counted, complete, counted) / scale,
        p_rising=float((change > 0).mean()),
        p_falling=float((change < 0).mean()),
        coming=quantiles(coming, PERCENTILES) / scale,
        fortnight=quantiles(coming[:, :RISE_WEEKS].sum(axis=1), RANGE, axis=0) / scale,
        course=_course(alike, coming),
        p_peak_passed=float(1 - is_passed.mean()),
        later_peak=_later_peak(ahead[is_passed] / scale, date),
        next_peak=_later_peak(ahead / scale, date),
    )


def situations_of(disease: Forecast, measure: str) -> dict[int, Situation]:
    """By row. They rest on the first four weeks of the paths and on what may follow, whatever the horizon."""
    panel, scale = disease.panel, disease.panel.scale(measure)
    if measure not in panel.values or measure not in disease.near:
        return {}
    rows = np.flatnonzero(disease.active[measure] & ~disease.assumed.get(measure, np.False_))
    if not len(rows):
        return {}
    near = disease.near[measure][rows] * np.float32(scale)
    later = weeks_ahead(disease, disease.past[measure][rows] * scale, near, AHEAD_WEEKS, WaveParameters())
    arrays = zip(rows.tolist(), near, later, panel.comparable(measure, panel.values[measure])[rows], strict=True)
    found = {row: _situation(disease, measure, row, *own) for row, *own in arrays}
    return {row: each for row, each in found.items() if each}


class Situations:
    """Those of a whole forecast, each measure's worked out when it is first asked for."""

    def __init__(self, forecast: Forecast) -> None:
        self.forecast = forecast
        self._found: dict[tuple[str, str], dict[int, Situation]] = {}

    def of(self, disease: str, measure: str) -> dict[int, Situation]:
        """`disease` is a key of the forecast's parts."""
        if (disease, measure) not in self._found:
            self._found[disease, measure] = situations_of(self.forecast.parts[disease], measure)
        return self._found[disease, measure]

    def flows_at(self, row: int, disease: str) -> Iterator[Situation]:
        """The one that speaks for the disease comes first."""
        return filter(None, (self.of(disease, measure).get(row) for measure in SPEAKERS))

    def leading(self, row: int) -> dict[str, Situation]:
        """By disease, the largest first."""
        found = {disease: next(self.flows_at(row, disease), None) for disease in self.forecast.parts}
        known = [(disease, each) for disease, each in found.items() if each]
        return dict(sorted(known, key=lambda pair: (SPEAKERS.index(pair[1].measure), -pair[1].level)))

    def _keyed(self) -> Iterator[tuple[tuple[str, str, str], Situation]]:
        found = [each for name in self.forecast.parts for flow in FLOWS for each in self.of(name, flow).values()]
        for each in sorted(found, key=lambda each: each.row):
            yield (self.forecast.panel.ids[each.row], each.disease or ALL, each.measure), each

    def table(self) -> pd.DataFrame:
        """situation.csv"""
        rows, order = [], [1, 0, 2]
        for keys, each in self._keyed():
            figures = (each.date, each.value, each.per_100k(each.value), each.p_rising, each.p_peak_passed)
            rows.append((*keys, *figures, *each.growth[order], *each.rt[order], each.intensity))
        return pd.DataFrame(rows, columns=[*_KEYS, *_COLUMNS])

    def thresholds(self) -> pd.DataFrame:
        """thresholds.csv"""
        rows = [
            (*keys, level, value, len(each.seasons.earlier))
            for keys, each in self._keyed()
            if each.seasons.thresholds is not None
            for level, value in zip(THRESHOLDS, each.seasons.thresholds, strict=True)
        ]
        return pd.DataFrame(rows, columns=[*_KEYS, "level", "value", "seasons"])
