"""Taking the epidemic, the calendar and the weather out of a measure, to leave its level."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from needs.data.judging.verdicts import Verdict
from needs.data.panel import Panel
from needs.models.everyday.calendar import calendar_terms, habits_of
from needs.models.everyday.counts import offset_for, ordinary_days
from needs.models.everyday.effects import Effects, fit_effects, with_useful_weather
from needs.models.everyday.feasts import learn_feasts
from needs.models.everyday.outliers import trimmed
from needs.models.everyday.prior import LevelPrior
from needs.models.everyday.rotas import changed_weekdays, rotas
from needs.models.everyday.terms import Term
from needs.models.everyday.weather import NORMAL_DAYS, weather_terms
from needs.models.parameters import EverydayParameters
from needs.plumbing.arrays import (
    Bools,
    Floats,
    Ints,
    carry_forward,
    fading_mean,
    known_mean,
    moving_mean,
    where_known,
)
from needs.vocabulary.notes import Note

LONGEST_YEARS = 8
# A place's own pattern was measured on its own counts, so its coefficient is about one.
PATTERN_SD = 0.3
# The size of a lasting change is taken from a week of reports on each side, so that weekdays cancel.
CHANGE_REPORTS = 7
# The weather drives a count if its effects are this many times the usual size. They are sought up to that many.
DRIVEN_SIZE = 10.0
LARGEST_SIZE = 30.0


@dataclass(frozen=True)
class Adjusted:
    """One measure at the locations `rows`, with the epidemic, the calendar and the weather taken out."""

    measure: str
    rows: Ints
    offset: Floats
    level_prior: LevelPrior
    effects: Effects
    give_way: float
    # (location, period): the epidemic's patients, and what is left of the logs.
    epidemic: Floats
    logs: Floats
    # (location, period): what was added to the logs, to bring the days before a lasting change to today's level.
    rebased: Floats
    weather_reach: dict[str, np.ndarray]
    flat: bool
    # What was found in the counts, and is assumed to hold.
    notes: list[Note]
    parameters: EverydayParameters

    def weather_effect(self, variable: str, step: int) -> Floats:
        """(location, period): on the days that were counted, beyond the weather's slow course over the year."""
        effect = self.effects.of("weather", variable)[:, : self.logs.shape[1]]
        return where_known(effect - moving_mean(effect, NORMAL_DAYS // step), self.logs)


def _rebased(logs: Floats, is_change: Bools) -> Floats:
    """The size of all later changes, by period. Each is the step between the medians of the reports on either side."""
    steps = np.zeros(logs.shape, np.float32)
    for row, period in np.argwhere(is_change):
        sides = (logs[row, :period][::-1], logs[row, period:])
        before, after = (side[np.isfinite(side)][:CHANGE_REPORTS] for side in sides)
        if len(before) and len(after):
            steps[row, period - 1] = np.median(after) - np.median(before)
    return steps[:, ::-1].cumsum(axis=1)[:, ::-1]


def _own_calendar(
    panel: Panel,
    measure: str,
    rows: Ints,
    left: Floats,
    level_prior: LevelPrior,
    steps: int,
    parameters: EverydayParameters,
) -> tuple[list[Term], list[Note]]:
    """Terms for what the daily logs that are `left` show of feasts and rotas."""
    days = pd.date_range(panel.dates[0], periods=len(panel.dates) + steps)
    feasts, notes = learn_feasts(left, days, panel.dataset.settings.model.country), []
    terms = feasts.terms if parameters.learns_feasts else []
    if feasts.subdivision:
        notes.append(Note("regional_holidays", "", measure, {"code": feasts.subdivision}))
    patterns = {
        each.row: each for each in (*changed_weekdays(left, level_prior.innovation_sd(1), steps), *rotas(left, steps))
    }
    if not patterns or not parameters.learns_rotas:
        return terms, notes
    values = np.zeros((len(rows), len(days)), np.float32)
    for row, pattern in patterns.items():
        values[row], location = pattern.logs, panel.ids[rows[row]]
        if pattern.since:
            notes.append(Note("lasting_weekdays", location, measure, {"date": days[pattern.since]}, warning=True))
        else:
            notes.append(Note("rota", location, measure, {"count": pattern.cycle}))
    return [*terms, Term("weekday", values, prior=1, shared_sd=PATTERN_SD, own_sd=PATTERN_SD)], notes


def adjust(
    panel: Panel,
    measure: str,
    rows: Ints,
    counts: Floats,
    epidemic: Floats,
    steps: int,
    parameters: EverydayParameters,
    *,
    flat: bool = False,
) -> Adjusted:
    """`counts` and `epidemic` are those of `rows`. `flat` takes nothing out: it is the baseline of a backtest."""
    size = 1.0
    while True:
        found = _adjust(panel, measure, rows, counts, epidemic, steps, parameters, flat=flat, weather_size=size)
        if size >= LARGEST_SIZE or (larger := found.effects.likeliest_weather_size()) == 1:
            return found
        size *= larger


def _adjust(
    panel: Panel,
    measure: str,
    rows: Ints,
    counts: Floats,
    epidemic: Floats,
    steps: int,
    parameters: EverydayParameters,
    *,
    flat: bool,
    weather_size: float,
) -> Adjusted:
    """The weather's effects are expected to be `weather_size` times those on a hospital's attendances."""
    settings, is_flow, is_driven = panel.dataset.settings.model, panel.is_flow(measure), weather_size >= DRIVEN_SIZE
    counts = np.where(np.arange(counts.shape[1])[::-1] < LONGEST_YEARS * 52 * panel.week, counts, np.nan)
    notes: list[Note] = []
    if not flat:
        counts, notes = ordinary_days(panel, measure, rows, counts, parameters)
    usual = known_mean(counts) if is_driven else carry_forward(fading_mean(counts, 91 / panel.step))[:, -1]
    offset = offset_for(parameters.driven_offset_share * usual if is_driven else usual)
    poisson_variance = (usual + 0.3) / (usual + offset) ** 2
    level_prior = LevelPrior(is_flow=is_flow, poisson_variance=poisson_variance, is_driven=is_driven)
    habits = habits_of(measure, is_flow)
    seasonal = replace(habits, season_sd=habits.season_sd * max(parameters.season_per_size * weather_size, 1))
    terms = calendar_terms(panel.dates, panel.step, steps, seasonal, settings.country)

    def logs_with(give_way: float) -> Floats:
        return np.log(np.maximum(counts - (1 - give_way) * epidemic, 0) + offset[:, None])

    give_way = 1.0 if flat else parameters.give_way
    if flat:
        terms = [Term("holidays", np.zeros(counts.shape[1] + steps), prior=0, shared_sd=1, own_sd=1)]
    elif np.ptp(epidemic, axis=1).any():
        share = np.pad(epidemic / np.exp(known_mean(logs_with(give_way)))[:, None], [(0, 0), (0, steps)])
        term = Term("epidemic", share, prior=0, shared_sd=parameters.give_way_sd, own_sd=parameters.give_way_sd / 10)
        more = fit_effects(logs_with(give_way), [*terms, term], level_prior, panel.step).pooled.shared[-1]
        give_way = float(np.clip(give_way - more, 0, 1))
    logs = logs_with(give_way)
    is_change = panel.verdicts[measure][rows] == Verdict.CHANGE
    # A lasting change must not be taken for the time of year.
    even = logs + _rebased(logs, is_change) if is_change.any() else logs
    weather = (
        weather_terms(panel, rows, steps, habits.season_sd * weather_size) if settings.weather and not flat else None
    )
    effects = with_useful_weather(even, terms, weather.terms if weather else [], level_prior, panel.step)
    if panel.step == 1 and not flat:
        own_terms, found = _own_calendar(
            panel, measure, rows, even - effects.of()[:, : logs.shape[1]], level_prior, steps, parameters
        )
        effects = fit_effects(even, effects.terms + own_terms, level_prior, panel.step) if own_terms else effects
        notes += found
    used = {term.variable for term in effects.terms}
    reach = {name: days for name, days in weather.reach.items() if name in used} if weather else {}
    left: Floats = logs - effects.of()[:, : logs.shape[1]]
    rebased = _rebased(left, is_change)
    left = (
        left + rebased
        if is_flow or not parameters.trims_outliers
        else trimmed(left + rebased, level_prior.innovation_sd(panel.step))
    )
    return Adjusted(
        measure=measure,
        rows=rows,
        offset=offset,
        level_prior=level_prior,
        effects=effects,
        give_way=give_way,
        epidemic=epidemic,
        logs=left,
        rebased=rebased,
        weather_reach=reach,
        flat=flat,
        notes=notes,
        parameters=parameters,
    )
