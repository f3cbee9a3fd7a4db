"""Paths of one measure by the time of year, from daily, weekly or monthly counts."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from needs.data.panel import Panel
from needs.data.periods import MONTH
from needs.models.events import event_factors
from needs.models.everyday.adjusting import adjust
from needs.models.everyday.counts import counts_to_fit, counts_without_events, offset_for
from needs.models.forecast import Forecast
from needs.models.parameters import SeasonParameters
from needs.models.seasons.periods import to_days, weekly_means
from needs.models.seasons.places import draw_logs
from needs.models.seasons.years import YEAR_DAYS
from needs.plumbing.arrays import Floats, known_mean, ratio, stream
from needs.vocabulary.measures import is_occupied

# Chosen: the scatter of days around their week is measured over this many, and is no less than that, in logs.
SCATTER_DAYS = 730
LEAST_SCATTER = 0.005

# From a measure and a number of paths to those paths, as `seasonal_paths` gives them.
Draw = Callable[[Forecast, str, int], Floats]


def _recent(logs: Floats, period_days: float, parameters: SeasonParameters) -> Floats:
    """The last years, from the first period with a value."""
    logs = logs[:, -round(parameters.years_used * YEAR_DAYS / period_days) :]
    return logs[:, min(int(np.isfinite(logs).any(axis=0).argmax()), logs.shape[1] - 1) :]


def _daily_scatter(logs: Floats, steps: int, count: int, rng: np.random.Generator) -> Floats:
    """(location, path, day) departures from the week's level: AR(1), as in the past, and partly shared."""
    means = np.repeat(weekly_means(logs), 7, axis=1)[:, -logs.shape[1] :]
    left = (logs - means)[:, -SCATTER_DAYS:]
    variance = known_mean(left**2, default=0) + LEAST_SCATTER**2
    standard = left / np.sqrt(variance)[:, None]
    memory = float(np.clip(known_mean((standard[:, 1:] * standard[:, :-1]).ravel(), default=0), 0, 0.9))
    # The mean of n series whose correlation is ρ has the variance ρ + (1 − ρ) / n.
    places = len(logs)
    of_mean = float(known_mean(known_mean(standard, axis=0) ** 2, default=0))
    shared = float(np.clip(ratio(places * of_mean - 1, places - 1), 0, 1))
    scatter = rng.standard_normal((steps, places, count), np.float32) * (1 - shared) ** 0.5
    scatter += rng.standard_normal((steps, 1, count), np.float32) * shared**0.5
    for day in range(1, steps):
        scatter[day] = memory * scatter[day - 1] + (1 - memory**2) ** 0.5 * scatter[day]
    return np.moveaxis(scatter, 0, -1) * np.sqrt(variance).astype(np.float32)[:, None, None]


def _monthly(
    panel: Panel,
    measure: str,
    counts: Floats,
    parameters: SeasonParameters,
    *,
    steps: int,
    count: int,
    rng: np.random.Generator,
) -> Floats:
    """Events are modelled per day, since months differ in length."""
    dates: pd.DatetimeIndex = panel.dates.append(panel.dates_ahead(steps))
    length = panel.frequency.lengths(dates) / MONTH if panel.is_flow(measure) else np.ones(len(dates))
    even = counts / length[:-steps]
    offset = offset_for(known_mean(even))[:, None]
    logs = _recent(np.log(even + offset), YEAR_DAYS / 12, parameters)
    paths = draw_logs(logs, parameters, period_days=YEAR_DAYS / 12, ahead=steps, count=count, rng=rng)
    return ((np.exp(paths) - offset[..., None]) * length[-steps:]).astype(np.float32)


def _symmetric_paths(forecast: Forecast, measure: str, count: int, parameters: SeasonParameters) -> Floats:
    panel, rows, steps = forecast.panel, forecast.own_rows(measure), forecast.steps
    counts, rng = counts_to_fit(panel, measure)[0][rows], stream(forecast.seed, "season", panel.dataset.disease or "")
    if panel.is_monthly:
        counts = counts_without_events(panel, measure, rows, counts)
        return _monthly(panel, measure, counts, parameters, steps=steps, count=count, rng=rng)
    own, past = (
        adjust(panel, measure, rows, counts, np.zeros(counts.shape), steps, parameters.calendar),
        counts.shape[1],
    )
    # Weekdays and holidays stay known effects. The process learns the time of year anew, with the weather in it.
    calendar = own.effects.of("weekday") + own.effects.of("holidays")
    logs = own.logs + (own.effects.of() - calendar)[:, :past]
    if panel.step == 1:
        weeks = steps // 7 + 2
        paths = draw_logs(
            _recent(weekly_means(logs), 7, parameters), parameters, period_days=7, ahead=weeks, count=count, rng=rng
        )
        paths = paths @ to_days(weeks, steps) + _daily_scatter(logs, steps, count, rng)
    else:
        paths = draw_logs(_recent(logs, 7, parameters), parameters, period_days=7, ahead=steps, count=count, rng=rng)
    paths += calendar[:, None, past:]
    return np.exp(paths, out=paths) - own.offset[:, None, None].astype(np.float32)


def seasonal_paths(forecast: Forecast, measure: str, count: int, parameters: SeasonParameters) -> Floats:
    """(location, path, step) patients at the measure's own rows, as if there were no events."""
    paths = _symmetric_paths(forecast, measure, count, parameters)
    if is_occupied(measure):
        paths -= (1 - parameters.rise_kept) * np.maximum(paths - np.median(paths, axis=1, keepdims=True), 0)
    return paths


def continued(near: Floats, seasonal: Floats, *, week: int) -> Floats:
    """The `near` paths, and after them the seasonal ones, moved to meet them. Both are (location, path, step).

    Where a near path ends g above its seasonal one, in logs, step t moves by g · Cov(t, end) / Var(end).
    That is the conditional distribution, if the near path were known to be true.
    """
    end, result = near.shape[-1], np.empty_like(seasonal)
    result[..., :end] = near
    for row, paths in enumerate(seasonal):
        offset = offset_for(np.median(paths[:, end - 1]).clip(0))
        logs = np.log(np.maximum(paths, 0) + offset)
        at_end = logs[:, end - week : end].mean(axis=1)
        gap = np.log(np.maximum(near[row, :, -week:], 0) + offset).mean(axis=1) - at_end
        centred = at_end - at_end.mean()
        slope = np.clip(ratio(centred @ logs[:, end:], centred @ centred), 0, 1)
        result[row, :, end:] = np.exp(logs[:, end:] + gap[:, None] * slope) - offset
    return result


def carried_on(forecast: Forecast, measure: str, draw: Draw, *, with_events: bool = True) -> Floats:
    """Its near paths, carried on by those of `draw`. Earlier winters hold the diseases' patients too."""
    panel, rows, near = forecast.panel, forecast.own_rows(measure), forecast.paths[measure]
    seasonal = draw(forecast, measure, near.shape[1])
    factor = event_factors(panel, measure, rows, forecast.dates)[:, None] if with_events else np.ones(forecast.steps)
    paths = np.zeros((*near.shape[:2], forecast.steps), np.float32)
    paths[rows] = continued(near[rows] / factor[..., : near.shape[-1]], seasonal, week=panel.week) * factor
    return paths
