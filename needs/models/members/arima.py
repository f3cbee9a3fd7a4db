"""ARIMA(p, 1, q) on log(1 + count) with the weekly pattern removed, its order chosen by AICc."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from needs.models.history import History
from needs.models.member import Prediction, with_weekdays
from needs.plumbing.arrays import Floats, Ints, ratio, recursive_sum
from needs.vocabulary.measures import FLOWS, PERCENTILES

MAX_AR = 7
# The moving-average term is profiled over these values; 0 is q = 0.
MA_VALUES = (0.0, -0.45, -0.7, -0.88)
# Each autoregressive term takes this many periods of data. A series too short for one gets simple smoothing.
PERIODS_PER_TERM = 6
SHORT_SERIES_MA = -0.45
# Weekday factors are estimated too, which the innovations of the adjusted series do not show.
WEEKDAY_VARIANCE_FACTOR = 1.2
# No forecast passes the series' highest by more than this, on the log scale.
LARGEST_RISE = 4
_REFITS = 2


@dataclass(frozen=True)
class Arima:
    """(series, lag) AR coefficients, zero beyond each order, and the MA coefficient."""

    ar: Floats
    ma: Floats


def fit_arima(logs: Floats, age: Ints) -> Arima:
    """Burg's recursion gives every AR order in one pass, hundreds of times faster than maximum likelihood."""
    from statsmodels.tsa.stattools import levinson_durbin_pacf, pacf_burg

    model = Arima(np.zeros((len(logs), MAX_AR)), np.zeros(len(logs)))
    changes = np.diff(logs.astype(float))
    filtered = [recursive_sum(changes, -ma) for ma in MA_VALUES]
    for row, size in enumerate(age - 1):
        orders = np.arange(min(MAX_AR, size // PERIODS_PER_TERM) + 1)
        recent = changes[row, changes.shape[1] - max(size, 0) :]
        if len(orders) < 2 or np.count_nonzero(recent) < 3:
            model.ma[row] = SHORT_SERIES_MA
            continue
        best = (np.inf, 0.0, np.zeros(1))
        for ma, series in zip(MA_VALUES, filtered, strict=True):
            with np.errstate(all="ignore"):
                partial, variances = pacf_burg(series[row, -size:], orders[-1], demean=False)
            terms = orders + (ma != 0) + 1
            aicc = size * np.log(np.maximum(variances, 1e-12)) + 2 * terms * size / np.maximum(size - terms - 1, 1)
            order = int(np.nanargmin(aicc))
            if aicc[order] < best[0]:
                best = (aicc[order], ma, partial[: order + 1])
        _, model.ma[row], partial = best
        if len(partial) > 1:
            model.ar[row, : len(partial) - 1] = levinson_durbin_pacf(np.clip(partial, -1, 1))[0]
    return model


def _without_ma(model: Arima, logs: Floats) -> Floats:
    """w = changes / (1 + θB), in which the model is a pure autoregression."""
    w = np.diff(logs).astype(float)
    for period in range(1, w.shape[-1]):
        w[..., period] -= model.ma * w[..., period - 1]
    return w


def _recent_variance(model: Arima, logs: Floats, age: Ints, week: int) -> tuple[Floats, Floats]:
    """Innovation variance and degrees of freedom. Noise changes with the level, so recent periods weigh most."""
    w = _without_ma(model, logs)
    lagged = np.lib.stride_tricks.sliding_window_view(np.pad(w, [(0, 0), (MAX_AR, 0)]), MAX_AR, axis=-1)[:, :-1]
    errors, back = w - np.einsum("spk,sk->sp", lagged, model.ar[:, ::-1]), np.arange(w.shape[-1], 0, -1)
    weights = 0.5 ** (back / max(week, 4)) * (back < age[:, None])
    total = weights.sum(axis=1)
    return ratio((weights * errors**2).sum(axis=1), total), ratio(total**2, (weights**2).sum(axis=1))


def extend(model: Arima, logs: Floats, steps: int) -> Floats:
    """Forecasts of (..., series, period) logs."""
    size = logs.shape[-1] - 1
    w = np.concatenate([_without_ma(model, logs), np.zeros((*logs.shape[:-1], steps))], axis=-1)
    for period in range(size, size + steps):
        w[..., period] = (w[..., period - MAX_AR : period] * model.ar[:, ::-1]).sum(axis=-1)
    return logs[..., -1:] + np.cumsum(w[..., size:] + model.ma[:, None] * w[..., size - 1 : -1], axis=-1)


def arima_member(history: History) -> Prediction:
    prediction, present = Prediction(), len(history.checks) - 1
    for measure, signal in history.signals.items():
        logs, age = np.log1p(signal.window[history.checks]), signal.age[history.checks]
        future = np.empty((*age.shape, history.steps))
        # Each block of past checks uses the model fitted at its first.
        for block in [*np.array_split(np.arange(present), _REFITS), np.array([present])]:
            if len(block):
                future[block] = extend(fit_arima(logs[block[0]], age[block[0]]), logs[block], history.steps)
        future = np.minimum(future, logs.max(axis=-1, keepdims=True) + LARGEST_RISE)
        prediction.centre[measure] = with_weekdays(history, measure, np.expm1(future))
    return prediction


def _next_percentiles(history: History, measure: str, origin: int) -> tuple[Arima, Floats]:
    signal = history.signals[measure]
    logs, age = np.log1p(signal.window[origin]), signal.age[origin]
    model = fit_arima(logs, age)
    centre, (variance, freedom) = extend(model, logs, 1), _recent_variance(model, logs, age, history.week)
    counting = 0.25 / (np.expm1(np.maximum(centre, 0)) + 2) if measure in FLOWS else 0.0
    spread = np.sqrt(np.maximum(variance[:, None] * (WEEKDAY_VARIANCE_FACTOR if history.week > 1 else 1), counting))
    quantiles = centre + spread * scipy.special.stdtrit(np.maximum(freedom - 1, 2)[:, None], PERCENTILES)
    return model, np.round(np.maximum(np.expm1(np.minimum(quantiles, 25)), 0) * signal.season[origin][:, :1])


def next_period(history: History) -> pd.DataFrame:
    """The next period's percentiles, and whether the newest count broke the p90 forecast one period earlier."""
    panel, tables = history.panel, []
    names = [f"p{round(100 * level)}" for level in PERCENTILES]
    for measure, signal in history.signals.items():
        model, percentiles = _next_percentiles(history, measure, -1)
        earlier = np.full(len(panel.ids), np.nan)
        if len(history.origins) > 1:
            earlier = np.where(signal.age[-2] > 0, _next_percentiles(history, measure, -2)[1][:, -1], np.nan)
        total = panel.totals(measure)[:, -1:] if measure in FLOWS else np.nan
        table = pd.DataFrame(
            {
                "location": panel.ids,
                "target": measure,
                "date": panel.dates[-1] + pd.Timedelta(days=panel.step),
                "order": [
                    f"({np.count_nonzero(ar)},1,{int(ma != 0)})" for ar, ma in zip(model.ar, model.ma, strict=True)
                ],
                **dict(zip(names, percentiles.T, strict=True)),
                **dict(zip([f"cumulative_{name}" for name in names], (percentiles + total).T, strict=True)),
                "latest": panel.reported[measure][:, -1],
                "previous_p90": earlier,
                "broke_p90": panel.reported[measure][:, -1] > earlier,
            }
        )
        tables.append(table[panel.active[measure]])
    return panel.without_rates(pd.concat(tables, ignore_index=True))
