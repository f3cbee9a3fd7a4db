"""Weights and spread, learnt from the errors that the members made at past checks."""

from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.optimize import nnls

from needs.arrays import Floats, moving_mean
from needs.measures import FLOWS
from needs.models.history import History
from needs.models.member import between_knots, knots

MEMORY_WEEKS = 26.0
WEIGHT_PRIOR = 6.0
SPREAD_PRIOR = 1.5
GRID = special.ndtr(np.linspace(-3.6, 3.6, 49))


@dataclass(frozen=True)
class Errors:
    """The distribution of the present error in log(1 + count), by (location, step)."""

    scale: Floats
    # The share of the variance that is about the trend, and so persists and is shared, rather than counting noise.
    trend_share: Floats
    # (knot, level) quantiles of error / scale on GRID, for small and for large counts, and how large each count is.
    shapes: tuple[Floats, Floats]
    largeness: Floats
    # (knot, level) quantiles of the errors themselves at small counts.
    small_errors: Floats
    # (check, location) standardised errors about two weeks ahead, and their trend shares, to learn correlations from.
    past: Floats
    past_share: Floats


def _evidence(history: History, known: np.ndarray, step: int) -> tuple[Floats, float]:
    """(check, location) weights of past errors that add up to one, and how many independent periods they amount to."""
    times = history.origins[history.checks[:-1]]
    span = np.minimum(np.diff(history.origins[history.checks]) / max(step, history.week), 1)
    memory = MEMORY_WEEKS * history.week * (1 if history.week > 1 else 3)
    weights = (span * 0.5 ** ((history.origins[-1] - times) / memory))[:, None] * known
    periods = float((span * np.minimum(known.sum(axis=1), 9) ** 0.5).sum() / 3)
    return weights / max(weights.sum(), 1e-12), periods


def combine(history: History, centres: Floats, outcomes: Floats, prior: Floats) -> tuple[Floats, Floats]:
    """The weighted centre and its (member, step) weights: those that would have erred least, drawn to `prior`."""
    weights: list[Floats] = []
    for step in knots(history):
        errors = (centres[:, :-1, :, step - 1] - outcomes[:-1, :, step - 1]).reshape(len(prior), -1)
        known = np.isfinite(errors[0])
        rows, periods = _evidence(history, known.reshape(outcomes[:-1].shape[:2]), step)
        if len(prior) == 1 or not known.any():
            weights.append(weights[-1] if weights else prior)
            continue
        errors, rows = errors[:, known], rows.ravel()[known]
        size = np.abs(prior @ errors)
        rows = rows / (size + 0.5 * size @ rows + 1e-6)
        gram = (errors * rows) @ errors.T / ((prior @ errors) ** 2 @ rows + 1e-12)
        pull = WEIGHT_PRIOR * 0.1 / (periods + 0.1)
        factor = np.linalg.cholesky(gram + (pull + 1e-6) * np.eye(len(prior)) + 1e3).T
        solution = nnls(factor, np.linalg.solve(factor.T, pull * prior + 1e3))[0]
        weights.append(solution / solution.sum())
    by_step = np.array(weights).T @ between_knots(history)
    return np.einsum("mh,mclh->clh", by_step, centres), by_step


def _variance_parts(history: History, measure: str, centre: Floats, disagreement: Floats) -> tuple[Floats, Floats]:
    """(part, check, location, knot) sources of error, and the (part, knot) weight of each before any is seen.

    The first two are counting noise; the others are about the trend.
    """
    at, week, is_flow = knots(history), history.week, measure in FLOWS
    window = history.signals[measure].window[history.checks].astype(float)
    logs, predicted = np.log1p(window), np.expm1(centre[..., at - 1])
    level = moving_mean(window[..., -6 * week :], week - 1)[..., week - 1 :: week]
    recent = logs[..., -(4 * week if week > 1 else 8) :]
    jitter = np.mean(np.diff(recent, n=2) ** 2, axis=-1) / 6
    counting_now = (level[..., -4:] + 0.02) / (level[..., -4:] + 1) ** 2
    turning = np.mean(np.diff(np.log1p(level + 1), n=2) ** 2, axis=-1)
    change = centre[..., at - 1] - np.log1p(level[..., -1:])
    room = ((predicted + 0.1) / (predicted + 1)) ** 2
    parts = [
        (predicted + 0.02) / (predicted + 1) ** 2,
        jitter[..., None]
        * np.clip((predicted + 0.02) / (predicted + 1) ** 2 / counting_now.mean(axis=-1)[..., None], 0, 1) ** 0.5,
        room,
        room / np.sqrt(predicted + 1),
        turning[..., None] * room,
        change**2,
        disagreement[..., at - 1],
    ]
    weeks = at / week
    drift = 0.11 * (weeks + 0.5) ** 1.1 if is_flow else 0.11 * weeks**0.9 + 0.005
    drift, one = np.minimum(drift, 1.2) ** 2, np.ones(len(at))
    noise = 0.4 * one if is_flow else 0.8 * -np.expm1(-weeks / 1.5)
    prior = [noise, 0.3 * one, 0.5 * drift, 3 * drift, 0.1 * np.minimum(weeks, 4), 0.08 * one, 0.2 * one]
    return np.array(np.broadcast_arrays(*parts)), np.array(prior)


def _fit_scale(parts: Floats, errors: Floats, rows: Floats, prior: Floats, periods: float) -> Floats:
    """Non-negative weights under which √(weights·parts) is the expected absolute error, drawn towards `prior`."""
    weights = prior.copy()
    for _ in range(25):
        variance = weights @ parts + 1e-6
        share = weights[:, None] * parts / variance * rows
        # Each part is credited with the errors in proportion to its share of them.
        seen, expected = share @ np.minimum(errors / np.sqrt(variance), 8), share.sum(axis=1)
        pull = SPREAD_PRIOR / len(prior) / (periods + 1e-9) / 3
        weights *= ((seen + pull * np.sqrt(prior / weights)) / (expected + pull)) ** 1.5
    return weights


def _quantiles(values: Floats, rows: Floats) -> Floats:
    if rows.sum() <= 0:
        return np.zeros(len(GRID))
    order = np.argsort(values, kind="stable")
    return np.interp(GRID, (np.cumsum(rows[order]) - rows[order] / 2) / rows.sum(), values[order])


def _shape(standard: Floats, rows: Floats, trust: float) -> Floats:
    """Quantiles of standardised errors. A few waves cannot show a lasting bias, so the median is mostly taken out."""
    # Student's t with 8 degrees of freedom, scaled to a mean absolute value of one.
    prior = special.stdtrit(8, GRID) / 0.884
    if rows.sum() <= 0:
        return prior
    seen = _quantiles(standard, rows)
    seen = 0.5 * (seen - seen[len(GRID) // 2]) + 0.25 * (seen - seen[::-1])
    tail = np.minimum(GRID, 1 - GRID) * rows.sum() ** 2 / (rows @ rows)
    return np.sort(prior + (seen - prior) * trust * tail / (tail + 3))


def calibrate(history: History, measure: str, centre: Floats, disagreement: Floats, outcomes: Floats) -> Errors:
    at, spread = knots(history), between_knots(history)
    parts, priors = _variance_parts(history, measure, centre, disagreement)
    errors = (outcomes - centre)[:-1][..., at - 1]
    largeness = np.clip((centre - 0.5) / 2, 0, 1)
    scales, shares, small, large, plain = [], [], [], [], []
    learnt = np.ones(len(priors))
    for knot, step in enumerate(at):
        known = np.isfinite(errors[..., knot])
        rows, periods = _evidence(history, known, step)
        error, rows = errors[..., knot][known], rows[known]
        # What shorter horizons taught carries over to those with few errors of their own.
        weights = priors[:, knot] * np.sqrt(learnt)
        if known.any():
            weights = _fit_scale(parts[:, :-1, :, knot][:, known], np.abs(error), rows, weights, periods)
        learnt = weights / priors[:, knot]
        variance = np.tensordot(weights, parts[..., knot], 1) + 1e-6
        shares.append(np.tensordot(weights[2:], parts[2:, ..., knot], 1) / variance)
        standard, big = error / np.sqrt(variance[:-1][known]), largeness[:-1, :, step - 1][known]
        # The fewer errors have been seen, the less is known about their size.
        doubt = 1 + 0.6 / (periods + 1.5)
        small.append(doubt * _shape(standard, rows * (1 - big), periods / (periods + 2)))
        large.append(doubt * _shape(standard, rows * big, periods / (periods + 2)))
        scales.append(np.sqrt(variance))
        plain.append(_quantiles(error, rows * (1 - big) * scales[-1][:-1][known]))
    scale, share = np.stack(scales, axis=-1), np.stack(shares, axis=-1)
    middle = max(int(np.searchsorted(at, 2 * history.week, side="right")) - 1, 0)
    # A series that has been silent is in effect forecast from further back.
    weeks = np.arange(1, history.steps + 1) / history.week
    silent = history.signals[measure].silence[:, None] / history.week * history.panel.active[measure][:, None]
    extra = np.minimum(
        0.11**2 * ((weeks + silent) ** 2 - weeks**2) + 0.1 * np.minimum(silent, 2) / (np.exp(centre[-1]) + 1), 1
    )
    return Errors(
        np.sqrt((scale[-1] @ spread) ** 2 + extra),
        share[-1] @ spread,
        (np.array(small), np.array(large)),
        largeness[-1],
        np.array(plain),
        (errors / scale[:-1])[..., middle],
        share[:-1, :, middle],
    )
