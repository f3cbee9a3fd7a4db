"""Smooth, lagged effects of the weather: a distributed-lag model (Gasparrini and others, 2010) with linear splines."""

from dataclasses import dataclass, replace

import numpy as np

from needs.data.panel import Panel
from needs.models.everyday.calendar import YEAR_DAYS
from needs.models.everyday.terms import Term
from needs.models.splines import LAGS, TEMPERATURE_LAGS, over_periods, splines
from needs.models.weather import daily_weather
from needs.plumbing.arrays import (
    Floats,
    carry_forward,
    fading_mean,
    known_mean,
    last_index,
    ratio,
    shifted,
)

# With less than a year of weather, the season is the mean of about the last this many days.
NORMAL_DAYS = 30
LEAST_DAYS = 28
# Chosen on Hong Kong: each slope is expected within this share of the time of year's effect.
EFFECT_SD = 0.1
# Chosen on Japan's summers of 2016 and 2017: places differ by this share of that.
OWN_EFFECT = 0.15


@dataclass(frozen=True)
class WeatherTerms:
    terms: list[Term]
    # By variable, (location,): for how many days after the last period its values are known, as a forecast is.
    reach: dict[str, np.ndarray]


def _normal(values: Floats, angle: Floats, today: int) -> Floats:
    """Two yearly harmonics where every month has been seen, and else the recent mean."""
    # Weather that is yet to come is no part of what is normal.
    values = np.where(np.arange(values.shape[1]) <= today, values, np.nan)
    normal = fading_mean(values, NORMAL_DAYS)
    waves = np.array([np.ones(len(angle)), *(wave(n * angle) for n in (1, 2) for wave in (np.cos, np.sin))])
    month = (angle % (2 * np.pi) / (2 * np.pi) * 12).astype(int)
    for row, known in enumerate(np.isfinite(values)):
        if len(np.unique(month[known])) == 12:
            normal[row] = np.linalg.lstsq(waves[:, known].T, values[row, known], rcond=None)[0] @ waves
    return normal


def _expected(values: Floats, normal: Floats) -> Floats:
    """Where the weather is unknown, its last departure from the normal fades as such departures have."""
    departure = values - normal
    kept = ratio(known_mean(departure * shifted(departure, 1), default=0), known_mean(departure**2, default=0))
    since = np.arange(departure.shape[1]) - last_index(np.isfinite(departure))
    return normal + np.nan_to_num(carry_forward(departure) * np.clip(kept, 0, 0.95)[:, None] ** since)


def _by_period(daily: Floats, lags: tuple[int, int], step: int) -> Floats:
    return over_periods(daily, lags, step)[:, ::step].astype(np.float32)


def weather_terms(panel: Panel, rows: np.ndarray, steps: int, season_sd: float) -> WeatherTerms:
    """For the locations at `rows`. Each term is in standard deviations of a day's departure from the normal."""
    terms, reach, sd = [], {}, EFFECT_SD * season_sd
    today = (len(panel.dates) - 1) * panel.step
    for variable, everywhere in daily_weather(panel, steps * panel.step).items():
        # Hospitals often share one station, whose terms are then worked out once.
        stations, station = np.unique(np.nan_to_num(everywhere[rows], nan=np.inf), axis=0, return_inverse=True)
        values, station = np.where(np.isinf(stations), np.nan, stations).astype(float), station.ravel()
        if np.isfinite(values[:, : today + 1]).sum(axis=1).max() < LEAST_DAYS:
            continue
        if variable == "rain":
            # Any rain keeps some people at home, and twice as much does not keep twice as many.
            values = np.sqrt(np.maximum(values, 0))
        angle = 2 * np.pi * (panel.dates[0].day_of_year + np.arange(values.shape[1])) / YEAR_DAYS
        normal = _normal(values, angle, today)
        past, expected = values[:, : today + 1], _expected(values, normal)
        scale = np.nanstd(past - normal[:, : today + 1]) + 1e-6
        reach[variable] = (last_index(np.isfinite(values))[:, -1] - today)[station]
        all_lags = TEMPERATURE_LAGS if variable == "temperature" else LAGS
        is_above = {lags: _by_period(expected - normal, lags, panel.step)[station, -steps:] > 0 for lags in all_lags}
        for shape, usual in zip(splines(variable, expected, past), splines(variable, normal, past), strict=True):
            for lags in all_lags:
                coming, as_usual = (_by_period(each / scale, lags, panel.step) for each in (shape, usual))
                coming = np.broadcast_to(coming, (len(rows), coming.shape[1])) if len(coming) == 1 else coming[station]
                term = Term("weather", coming, 0, sd, OWN_EFFECT * sd, variable)
                terms.append(replace(term, usual=as_usual[station, -steps:], is_above_normal=is_above[lags]))
    return WeatherTerms(terms, reach)
