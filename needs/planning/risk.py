"""Resurgence: the main paper's six risk levels, and a classifier beside them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from needs.curves.wave import find_wave
from needs.data.panel import Panel
from needs.models.forecast import Forecast
from needs.models.history import build_history
from needs.models.members.chain.infections import driving_windows, futures, sample_waves
from needs.plumbing.arrays import Floats, Ints
from needs.vocabulary.measures import PERCENTILES

RISK_LEVELS = ("very_low", "low", "medium_low", "medium_high", "high", "very_high")
WEEKS = 52
# A resurgence: the count two weeks on is at least this many times this week's, and at least RISE_COUNT more.
RISE_FACTOR = 1.5
RISE_COUNT = 10
MIN_WEEKS = 12
MIN_EVENTS = 10


@dataclass(frozen=True)
class Resurgence:
    """`history` has a row per driving series and week. `brier` is None while the classifier is off."""

    history: pd.DataFrame
    # Out-of-sample Brier scores of "classifier", "levels" and "base_rate", and the number of "forecasts".
    brier: dict[str, float] | None


def risk_level(observed: Floats, percentiles: Floats) -> Ints:
    """0 (under p10) to 5 (over p90). A count that ties with several percentiles takes the middle of them."""
    return ((observed[..., None] > percentiles).sum(axis=-1) + (observed[..., None] >= percentiles).sum(axis=-1)) // 2


def _percentiles(predicted: Floats, observed: Floats, known: np.ndarray) -> Floats:
    """(week, series, percentile): each week's forecast, widened by the errors of the weeks before it."""
    scale = np.sqrt(0.04 + 1 / (predicted + 1))
    errors = (np.log1p(observed) - np.log1p(predicted)) / scale
    result = np.empty((*predicted.shape, len(PERCENTILES)))
    for week in range(len(predicted)):
        earlier = np.abs(errors[:week][known[:week]])
        # The normal values stand in until there are errors to go by.
        inner, outer = np.quantile(earlier, [0.5, 0.8]) if len(earlier) >= 20 else (0.674, 1.282)
        offsets = scale[week][:, None] * [-outer, -inner, 0, inner, outer]
        result[week] = np.round(np.maximum(np.expm1(np.log1p(predicted[week])[:, None] + offsets), 0))
    return result


def _inputs(window: Floats, week: int, levels: Ints) -> Floats:
    totals = np.log(window[..., -8 * week :].reshape(*window.shape[:2], 8, week).sum(axis=-1) + 10)
    half = max(week // 2, 1)
    fresh = np.log((window[..., -half:].sum(axis=-1) + 5) / (window[..., -half - week : -week].sum(axis=-1) + 5))
    own = np.concatenate([np.diff(totals[..., -3:]), fresh[..., None]], axis=-1)
    everywhere = np.broadcast_to(own.mean(axis=1, keepdims=True), own.shape)[..., 1:]
    # Far above anything in earlier months, there is less room left to surge.
    record = np.maximum.accumulate(totals[..., 0], axis=0)
    others = [
        np.maximum(totals[..., -1] - record, -1),
        totals[..., -1] - totals.max(axis=-1),
        np.minimum(totals[..., -1], 4.5),
        levels / 5,
    ]
    return np.concatenate([own, everywhere, np.stack(others, axis=-1)], axis=-1)


def _classify(
    inputs: Floats, counts: Floats, levels: Ints, known: np.ndarray
) -> tuple[Floats, dict[str, float] | None]:
    """Walk forward: each week is predicted from the weeks whose outcome was known by then."""
    from sklearn.linear_model import LogisticRegression

    rose = (counts[2:] >= RISE_FACTOR * counts[:-2]) & (counts[2:] >= counts[:-2] + RISE_COUNT)
    chances = np.full((3, *counts.shape), np.nan)
    for week in range(2, len(counts)):
        rows = known[: week - 1]
        labels, seen = rose[: week - 1][rows], levels[: week - 1][rows]
        if rows.any(axis=1).sum() < MIN_WEEKS or min(labels.sum(), (~labels).sum()) < MIN_EVENTS:
            continue
        model = LogisticRegression(C=min(1.0, 30 / counts.shape[1]) * 3, solver="newton-cholesky")
        by_level = (np.bincount(seen, labels, 6) + 2 * labels.mean()) / (np.bincount(seen, minlength=6) + 2)
        chances[0, week] = model.fit(inputs[: week - 1][rows], labels).predict_proba(inputs[week])[:, 1]
        chances[1, week], chances[2, week] = by_level[levels[week]], labels.mean()
    scored = np.isfinite(chances[0, :-2]) & known[:-2]
    if scored.any(axis=1).sum() < 4:
        return np.full(counts.shape, np.nan), None
    scores = ((chances[:, :-2][:, scored] - rose[scored]) ** 2).mean(axis=1)
    names = ("classifier", "levels", "base_rate", "forecasts")
    return chances[0], dict(zip(names, [*scores.tolist(), int(scored.sum())], strict=True))


def assess_risk(panel: Panel, seed: int) -> Resurgence:
    week, now = panel.week, len(panel.dates) - 1
    weeks = int(np.clip(40_000 // len(panel.ids), 20, WEEKS))
    origins = np.arange(now, min(max(now - weeks * week, week) - 1, now - 1), -week)[::-1]
    history = build_history(panel, week, seed, origins)
    measures, rows, _, window, age = driving_windows(history, history.checks)
    counts = np.stack(
        [history.signals[name].last_week[:, row] for name, row in zip(measures, rows, strict=True)], axis=1
    )
    flat = window.reshape(-1, window.shape[-1])
    ceiling = np.tile(np.nan_to_num(panel.population[rows], nan=1e9), len(origins))
    ensemble = sample_waves(history, "verhulst", find_wave(flat, age.ravel(), panel.step, ceiling), 9, (16, 12))
    predicted = np.roll(np.median(futures(ensemble, history).sum(axis=-1), axis=1).reshape(counts.shape), 1, axis=0)
    known = (np.roll(age, 1, axis=0) >= max(week, 3)) & (age > 0) & (np.arange(len(origins)) > 0)[:, None]
    percentiles = _percentiles(predicted, counts, known)
    levels = risk_level(np.round(counts), percentiles)
    chance, brier = _classify(_inputs(window, week, levels), counts, levels, known)
    when, series = np.nonzero(known)
    table = pd.DataFrame(
        {
            "location": panel.ids[rows[series]],
            "target": np.array(measures)[series],
            "date": panel.dates[origins[when]],
            "observed": np.round(counts[known]),
            **{f"p{round(100 * level)}": percentiles[known][:, index] for index, level in enumerate(PERCENTILES)},
            "level": np.array(RISK_LEVELS)[levels[known]],
            "probability": chance[known],
        }
    )
    return Resurgence(panel.without_rates(table), brier)


def resurgence(forecast: Forecast) -> Resurgence:
    """Of each disease. The scores are their means, weighted by the number of forecasts."""
    each = {name: assess_risk(part.panel.as_counts(), forecast.seed) for name, part in forecast.parts.items()}
    if not each or not forecast.diseases:
        return each.get("", Resurgence(pd.DataFrame(columns=["location", "target", "date", "level"]), None))
    scores = pd.DataFrame([one.brier for one in each.values() if one.brier])
    brier = None
    if len(scores):
        brier = {name: float(np.average(scores[name], weights=scores.forecasts)) for name in scores}
        brier["forecasts"] = int(scores.forecasts.sum())
    return Resurgence(
        pd.concat([one.history.assign(disease=name) for name, one in each.items()], ignore_index=True), brier
    )
