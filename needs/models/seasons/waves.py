"""A disease's paths follow the waves of the library that best match them so far.

    log path(t) = wave(t) + r(t),   Cov r = level_sd² + drift_sd² · exp(−|Δt| / drift_weeks) + noise

Each path draws one wave, in proportion to its tempered likelihood, and goes on with r given its past.
"""

import numpy as np
import pandas as pd

from needs.data.panel import Panel
from needs.models.forecast import Forecast
from needs.models.parameters import WaveParameters
from needs.models.seasons.library import LEAST_WEEKS, YEAR_WEEKS, Seasons, draw_waves, earlier_seasons
from needs.models.seasons.periods import to_days, weekly_means
from needs.plumbing.arrays import Bools, Floats, carry_forward, known_mean, stream

# Chosen: the counting noise is that of a count of this share of the usual peak.
TYPICAL_SHARE = 0.3
# A wave can be out of season where the usual count within so many weeks of the date is under this share of the usual
# peak. Earlier seasons then say nothing of when it will turn.
SAME_WEEKS = 3
TROUGH_SHARE = 0.15
# Smaller weights are as good as none, and slow to work out.
_LEAST_LOG_WEIGHT = -30


def _follow(seasons: Seasons, given: Floats, weeks: int, *, days_counted: int, rng: np.random.Generator) -> Floats:
    """(location, path, week) counts for that many weeks, of which the first are those `given`."""
    parameters = seasons.parameters
    count, matched = given.shape[1], parameters.matched_weeks + given.shape[2]
    time = np.arange(1.0 - parameters.matched_weeks, weeks + 1)
    waves = draw_waves(seasons, time, rng)
    memory = np.exp(-np.abs(time[:, None] - time) / parameters.drift_weeks)
    drift = seasons.widening**2 * (parameters.level_sd**2 + parameters.drift_sd**2 * memory)
    # All places read the library from the same end, so that an early season is early everywhere.
    pick, shared = rng.random((count, 1)), rng.standard_normal((count, len(time) - matched))
    result = np.empty((len(given), count, weeks), np.float32)
    for row, own in enumerate(given):
        counting = 1 / (days_counted * (TYPICAL_SHARE * seasons.usual_peak[row] + seasons.offset[row]))
        covariance = drift + np.eye(len(time)) * (parameters.noise_sd**2 + min(counting, 1))
        precision = np.linalg.inv(covariance[:matched, :matched])
        gain = precision @ covariance[:matched, matched:]
        root = np.linalg.cholesky(covariance[matched:, matched:] - covariance[matched:, :matched] @ gain)

        so_far = np.tile(seasons.waves[row, -parameters.matched_weeks :], (count, 1))
        seen = np.hstack([so_far, seasons.to_wave(own, row)])
        scaled = waves[:, :matched] @ precision
        log_likelihood = seen @ scaled.T - 0.5 * (scaled * waves[:, :matched]).sum(axis=1)
        fit = (parameters.tempering * log_likelihood).astype(np.float32)
        weights = np.exp(np.maximum(fit - fit.max(axis=1, keepdims=True), _LEAST_LOG_WEIGHT)).cumsum(axis=1)
        chosen = waves[(weights < pick * weights[:, -1:]).sum(axis=1)]

        shocks = parameters.shared_drift**0.5 * shared
        shocks += (1 - parameters.shared_drift) ** 0.5 * rng.standard_normal(shared.shape)
        later = chosen[:, matched:] + (seen - chosen[:, :matched]) @ gain + shocks @ root.T
        result[row] = np.hstack([own, seasons.to_counts(later, row)])
    return result


def seasons_of(panel: Panel, past: Floats, last: pd.Timestamp, parameters: WaveParameters) -> Seasons | None:
    """For a forecast up to `last`, from (location, period) counts."""
    weekly, as_of = weekly_means(past) if panel.step == 1 else past, panel.dataset.as_of
    if weekly.shape[1] < LEAST_WEEKS or not np.isfinite(weekly).any():
        return None
    return earlier_seasons(weekly, panel.dates[-1], parameters, target=as_of + (last - as_of) / 2)


def _by_week(panel: Panel, paths: Floats) -> Floats:
    """Whole weeks from the first step."""
    return weekly_means(paths[..., : paths.shape[-1] // 7 * 7]) if panel.step == 1 else paths


def is_out_of_season(seasons: Seasons) -> Bools:
    """By location: whether it is rising far above what earlier years had in these weeks, which were their trough."""
    weeks, newest = np.arange(-SAME_WEEKS, SAME_WEEKS + 1), seasons.waves.shape[1] - 1
    then = newest - np.round(YEAR_WEEKS * np.arange(1, seasons.count + 1)).astype(int)[:, None] + weeks
    usual = np.median(seasons.waves[:, np.maximum(then, 0).ravel()], axis=1)
    is_rising = seasons.waves[:, -1] > seasons.waves[:, -3]
    is_far_above = seasons.waves[:, -1] > usual + np.log(seasons.parameters.out_of_season_times)
    return (usual < np.log(TROUGH_SHARE)) & is_far_above & is_rising


def with_waves(disease: Forecast, measure: str, parameters: WaveParameters) -> Floats:
    """Its (location, path, step) paths, carried on along its waves to the last step."""
    panel, steps, rows = disease.panel, disease.steps, disease.own_rows(measure)
    paths, past = disease.paths[measure], disease.past[measure]
    near, dates = paths.shape[-1], panel.dates_ahead(max(steps, paths.shape[-1]))
    rng = stream(disease.seed, "waves", panel.dataset.disease or "")
    paths = np.pad(paths, [(0, 0), (0, 0), (0, len(dates) - near)], "edge")
    if steps > near and (seasons := seasons_of(panel, past[rows], dates[-1], parameters)):
        weeks = steps // panel.week + 2
        later = _follow(seasons, _by_week(panel, paths[rows, :, :near]), weeks, days_counted=panel.week, rng=rng)
        later = later @ to_days(weeks, steps) if panel.step == 1 else later
        has_noise = panel.step == 1 and panel.is_flow(measure)
        paths[rows, :, near:] = rng.poisson(later[..., near:]) if has_noise else np.round(later[..., near:steps])
    return paths


def _drifting(given: Floats, last: Floats, weeks: int, parameters: WaveParameters, rng: np.random.Generator) -> Floats:
    """With no seasons to follow, each path's weekly growth fades and is disturbed anew."""
    logs = np.log(np.concatenate([np.broadcast_to(last[:, None, None], (*given.shape[:2], 1)), given], axis=2) + 1)
    level, growth, later = logs[..., -1], np.diff(logs[..., -3:]).mean(axis=2), []
    for shock in rng.standard_normal((weeks - given.shape[2], given.shape[1]), np.float32):
        growth = parameters.growth_kept * growth + parameters.growth_sd * shock
        later.append(level := level + growth)
    return np.concatenate([given, np.maximum(np.expm1(np.stack(later, axis=2)), 0)], axis=2)


def weeks_ahead(disease: Forecast, past: Floats, near: Floats, weeks: int, parameters: WaveParameters) -> Floats:
    """(location, path, week) mean counts a period: the `near` paths by week, and carried on to that many weeks."""
    panel, given = disease.panel, _by_week(disease.panel, near)
    rng = stream(disease.seed, "weeks ahead", panel.dataset.only_disease)
    last = panel.dates[-1] + pd.Timedelta(weeks=weeks)
    if panel.dataset.is_seasonal and (seasons := seasons_of(panel, past, last, parameters)):
        return _follow(seasons, given, weeks, days_counted=panel.week, rng=rng)
    newest = known_mean(carry_forward(past)[:, -panel.week :], default=0)
    return _drifting(given * panel.week, newest * panel.week, weeks, parameters, rng) / panel.week
