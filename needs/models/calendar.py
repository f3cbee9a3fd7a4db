"""What the calendar does to counts: weekdays, and holidays, which are found from the counts alone."""

import numpy as np

from needs.arrays import Floats

SEASON_MEMORY = 4.0
SEASON_SHRINK = 1.5
HOLIDAY_DAYS = 42
_STIFFNESS = 200.0


def weekday_factors(window: Floats, trust: Floats, is_flow: bool) -> Floats:
    """Each weekday's ratio to the week around it, drawn towards that of all locations."""
    values, trust = window[..., -66:], trust[..., -59:-3]
    sums = np.cumsum(values, axis=-1)
    around = (sums[..., -56:] - sums[..., -63:-7]) / 7
    noise = (1.0 if is_flow else 0.05) / (around + 0.1) + (0.03 if is_flow else 0.001)
    weights = trust**2 / noise * np.repeat(0.5 ** (np.arange(7, -1, -1, dtype=np.float32) / SEASON_MEMORY), 7)
    excess = np.clip((values[..., -59:-3] - around) / (around + 0.01), -1, 6)

    def by_weekday(array: Floats) -> Floats:
        return array.reshape(*array.shape[:2], 8, 7).sum(axis=2)

    pull, weight = by_weekday(weights * excess), by_weekday(weights)
    common = pull.sum(axis=1, keepdims=True) / (weight.sum(axis=1, keepdims=True) + (25 if is_flow else 2000))
    # A pattern is kept only as far as it repeats from week to week.
    pulls, weekly = (part.sum(axis=1).reshape(-1, 8, 7) for part in (weights * excess, weights))
    scatter = ((pulls - weekly * common) ** 2).sum(axis=1, keepdims=True) / (
        weight.sum(axis=1, keepdims=True) + 1e-3
    ) ** 2
    common *= np.maximum(1 - 1.2 * scatter.mean(axis=-1) / ((common**2).mean(axis=-1) + 1e-9), 0)[..., None]
    prior = SEASON_SHRINK * (40 if is_flow else 8000)
    factors = np.maximum(1 + (pull + prior * common) / (weight + prior), 0.05)
    # The last column is three days before the origin; turn it so that the first is the day after.
    return np.roll(factors / factors.mean(axis=-1, keepdims=True), -3, axis=-1)


def odd_days(total: Floats) -> Floats:
    """(origin, day) factors by which days stand out from a smooth trend, as holidays and their backlogs do.

    Left in, a holiday looks like a fall, and a week later like a surge.
    """
    logs, unit = np.log(total.astype(float) + 5), np.eye(total.shape[-1])
    bends, weights = np.diff(unit, n=2, axis=0), np.ones(logs.shape)
    for _ in range(4):
        system = _STIFFNESS * bends.T @ bends + weights[..., None] * unit
        trend = np.linalg.solve(system, (weights * logs)[..., None])[..., 0]
        residuals = logs - trend
        noise = np.maximum(1.48 * np.median(np.abs(residuals), axis=-1, keepdims=True), np.exp(-trend / 2)) + 0.01
        # Dips are distrusted sooner than rises, which may be the start of a wave.
        weights = 1 / (1 + (residuals / noise / np.where(residuals < 0, 1.5, 3)) ** 2)
    return np.exp(residuals * (1 - 1 / (1 + (residuals / noise / 1.5) ** 4)))
