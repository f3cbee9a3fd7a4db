"""The state of the current wave, as the infection ensemble sees it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from needs.curves import landmarks
from needs.curves.wave import find_wave
from needs.models.forecast import DiseaseForecast, Forecast, quantiles
from needs.models.members.chain.infections import sample_waves
from needs.plumbing.arrays import Floats, moving_mean, ratio
from needs.vocabulary.measures import FLOWS, PERCENTILES

END_SHARE = 0.99
SETTLED_WITHIN = 0.1
QUIET_PER_WEEK = 14
_MODELS = 32
_NAMES = [f"p{round(100 * level)}" for level in PERCENTILES]


@dataclass(frozen=True)
class Outbreak:
    """`summary` has a row per driving series, `curves` its percentiles by date, and `models` its sampled K and r."""

    summary: pd.DataFrame
    curves: pd.DataFrame
    models: pd.DataFrame


def _sample(forecast: DiseaseForecast, window: Floats, age: np.ndarray) -> dict[str, Floats]:
    """(series, model) landmarks of the curves, each kind represented by its weight."""
    history, infections = forecast.fits.history, forecast.fits.infections
    ceiling = np.nan_to_num(history.panel.population[infections.rows], nan=1e9)
    wave = find_wave(window, age, history.panel.step, ceiling)
    parts: list[dict[str, Floats]] = []
    for name, weight in infections.weights.items():
        ensemble = sample_waves(history, name, wave, max(round(weight * _MODELS), 1), (32, 24))
        curve, x = ensemble.curve, ensemble.models
        top = x[..., 2]
        remaining = np.exp(x[..., 0]) - curve.total(np.zeros(1), x)[..., 0]
        parts.append(
            {
                "K": np.exp(x[..., 0]),
                "r": np.exp(x[..., 1]),
                "peak": top,
                "height": landmarks.daily_rate(curve, top[..., None], x)[..., 0] + ensemble.background,
                "remaining": remaining,
                "end": np.concatenate(
                    [landmarks.end(curve, batch, END_SHARE) for batch in np.array_split(x, len(x) // 50 + 1)]
                ),
                "curve": np.full(top.shape, name),
            }
        )
    return {key: np.concatenate([part[key] for part in parts], axis=1) for key in parts[0]} | {"start": wave.start}


def _percentile_curves(forecast: DiseaseForecast) -> pd.DataFrame:
    infections, panel = forecast.fits.infections, forecast.panel
    steps = min(forecast.steps, infections.draws.shape[-1])
    totals = {measure: panel.totals(measure)[:, -1] for measure in set(infections.measures)}
    so_far = np.array([totals[measure][row] for measure, row in zip(infections.measures, infections.rows, strict=True)])
    draws = infections.draws[..., :steps]
    table = pd.DataFrame(
        {"location": panel.ids[infections.rows].repeat(steps), "date": np.tile(forecast.dates[:steps], len(so_far))}
    )
    for prefix, values in (("", draws), ("cumulative_", so_far[:, None, None] + draws.cumsum(axis=-1))):
        table[[prefix + name for name in _NAMES]] = (
            quantiles(values, PERCENTILES).swapaxes(1, 2).reshape(-1, len(_NAMES))
        )
    return table


def _describe(forecast: DiseaseForecast) -> Outbreak:
    history, infections = forecast.fits.history, forecast.fits.infections
    panel, week, window = history.panel, history.week, infections.window[-1]
    age = np.array(
        [history.signals[m].age[-1, row] for m, row in zip(infections.measures, infections.rows, strict=True)]
    )
    now = _sample(forecast, window, age)
    before = _sample(forecast, window[:, :-week], np.maximum(age - week, 0))
    days = np.arange(-window.shape[1], 0) * panel.step
    inside = days >= now["start"][:, None]
    so_far, last_week = (window * inside).sum(axis=1), window[:, -week:].sum(axis=1)
    bands = {
        key: quantiles(now[key], (0.1, 0.5, 0.9), axis=1).T for key in ("peak", "height", "remaining", "end", "K", "r")
    }
    size = so_far + bands["remaining"]
    earlier = so_far - last_week + np.median(before["remaining"], axis=1)
    smooth = np.where(inside, moving_mean(window, week // 2, week // 2), -1)
    top, highest = days[smooth.argmax(axis=1)] + panel.step, smooth.max(axis=1)
    growth = ratio(last_week + 5, window[:, -2 * week : -week].sum(axis=1) + 5)
    passed = (top <= -7) & (last_week / week < 0.9 * highest) & (growth < 1.05)
    phase = np.select([last_week < QUIET_PER_WEEK, passed, growth > 1.1], ["quiet", "falling", "rising"], "level")
    determined = (phase == "falling") & (size[2] < 1.5 * size[0])

    def date(day: Floats) -> pd.DatetimeIndex:
        return panel.dates[-1] + pd.to_timedelta(np.round(np.clip(day, -3650, 3650)), unit="D")

    summary = pd.DataFrame(
        {
            "location": panel.ids[infections.rows],
            "target": infections.measures,
            "phase": phase,
            "start": date(now["start"] + panel.step),
            "so_far": so_far,
            "peak_date": date(np.where(passed, top, bands["peak"][1])),
            "peak_date_p10": date(np.where(passed, top, bands["peak"][0])),
            "peak_date_p90": date(np.where(passed, top, bands["peak"][2])),
            "peak_size": np.where(passed, highest, bands["height"][1] * panel.step),
            "final_size": size[1],
            "final_size_p10": size[0],
            "final_size_p90": size[2],
            "determined": determined & np.isin(infections.measures, FLOWS),
            "settled": determined & (np.abs(ratio(earlier, size[1]) - 1) <= SETTLED_WITHIN),
            "progress": ratio(so_far, size[1]),
            "end_date": date(np.maximum(bands["end"][1], 0)),
        }
    )
    models = pd.DataFrame({key: now[key].ravel() for key in ("curve", "K", "r")})
    models.insert(0, "location", summary.location.to_numpy().repeat(now["K"].shape[1]))
    summary, curves = panel.without_rates(summary), _percentile_curves(forecast)
    return Outbreak(summary, *(each[each.location.isin(summary.location)] for each in (curves, models)))


def describe_waves(forecast: Forecast) -> Outbreak:
    each = {name: _describe(part) for name, part in forecast.parts.items()}
    if not each or not forecast.diseases:
        return each.get("", Outbreak(*[pd.DataFrame(columns=["location"])] * 3))
    tables = ([table.assign(disease=name) for table in vars(one).values()] for name, one in each.items())
    return Outbreak(*(pd.concat(alike, ignore_index=True) for alike in zip(*tables, strict=True)))
