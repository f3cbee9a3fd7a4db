"""The distribution of an adjusted measure, before paths are drawn."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from needs.data.panel import Panel
from needs.models.everyday.adjusting import Adjusted
from needs.models.everyday.errors import Errors, learn_errors, quantile_offsets
from needs.models.everyday.level import Level, fit_level, gaps
from needs.models.everyday.own_level import own_level
from needs.models.own import OwnModel
from needs.plumbing.arrays import (
    Floats,
    interpolating,
    known_mean,
    last_index,
    shifted,
)
from needs.vocabulary.notes import Note

# Beyond a weather forecast, a departure is half unknown after about this many days. Within one, after that many.
WEATHER_MEMORY_DAYS = 2.0
FORECAST_SKILL_DAYS = 20.0


@dataclass(frozen=True)
class Fit:
    adjusted: Adjusted
    level: Level
    errors: Errors
    # (location, step) logs: the level and all effects, and (location, step, level) quantiles around that.
    centre: Floats
    offsets: Floats
    # (location, step): how far the open beds lie above the centre, in standard deviations. NaN if unknown.
    room: Floats
    notes: list[Note]


def _weather_variance(adjusted: Adjusted, step: int, steps: int) -> Floats:
    """(location, step): the variance of the weather's effect that is not known beforehand."""
    added_variance, days = np.zeros((len(adjusted.rows), steps)), np.arange(1, steps + 1) * step
    for variable, reach in adjusted.weather_reach.items():
        forecast_days = np.clip(days, 0, np.maximum(reach, 0)[:, None])
        faded = forecast_days / FORECAST_SKILL_DAYS + (days - forecast_days) / WEATHER_MEMORY_DAYS
        added_variance += known_mean(adjusted.weather_effect(variable, step) ** 2)[:, None] * (1 - 0.5**faded)
    return added_variance


def _predictors_from(other: Adjusted, own: Adjusted, locations: int, step: int) -> Floats:
    """Another measure's gaps at the same places, in units of this one's innovations."""
    news = np.zeros((locations, own.logs.shape[1], 2), np.float32)
    news[other.rows] = gaps(other.logs, step) / other.level_prior.innovation_sd(step)[:, None, None]
    return news[own.rows] * own.level_prior.innovation_sd(step)[:, None, None].astype(np.float32)


def fit_measure(
    panel: Panel,
    own: Adjusted,
    others: Mapping[str, Adjusted],
    capacity: Floats,
    epidemic_ahead: Floats,
    model: OwnModel | None,
) -> Fit:
    """`capacity` is (location, period) open beds or NaN, and `epidemic_ahead` the (location, step) middle forecast."""
    step, steps, periods = panel.step, epidemic_ahead.shape[1], len(panel.dates)
    silence = periods - 1 - last_index(np.isfinite(own.logs))[:, -1]
    news = [_predictors_from(other, own, len(panel.ids), step) for other in others.values()]
    level = fit_level(own.logs, news, own.level_prior, step, steps + int(silence.max()), own.parameters, flat=own.flat)
    between = interpolating(level.anchors, np.arange(1, steps + 1) + silence[:, None]).swapaxes(0, 1)
    centre, notes = np.einsum("la,las->ls", level.centre[:, -1], between), list[Note]()
    if model:
        level, centre, notes = own_level(panel, own, level, model, steps)

    rows, effects, kept = np.arange(len(own.rows))[:, None], own.effects.of(), 1 - own.give_way

    def ceiling(beds: Floats, epidemic: Floats, effect: Floats) -> Floats:
        return np.log(np.maximum(beds - kept * epidemic, 0) + own.offset[:, None]) - effect

    beds, patients = capacity[rows, level.origins], own.epidemic[rows, level.origins]
    rebased = own.rebased[rows, level.origins]
    past = [ceiling(beds, patients, shifted(effects, -ahead)[rows, level.origins] - rebased) for ahead in level.anchors]
    errors = learn_errors(level, np.stack(past, axis=-1), own.effects.optimism, own.parameters)

    room = ceiling(capacity[:, -1:], epidemic_ahead, effects[:, periods:]) - centre
    added_variance = own.effects.coefficient_variance("holidays", periods - 1) + _weather_variance(own, step, steps)
    offsets, room = quantile_offsets(errors, between, room, added_variance)
    return Fit(own, level, errors, centre + effects[:, periods:], offsets, room, notes)
