"""What the calendar does to counts: weekdays, and holidays, which are found from the counts alone."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from needs.plumbing.arrays import SD_PER_MAD, Floats, shifted

# Weekday factors come from this many weeks, whose weight halves every WEEKDAY_HALF_LIFE of them.
WEEKDAY_WEEKS = 8
WEEKDAY_HALF_LIFE = 4.0
# The shared pattern is dropped once its sampling variance, times this, is as large as the pattern itself.
REPEAT_STRICTNESS = 1.2
# A census shows no pattern in its first weeks, where one odd report would pass for it; it has all of it by the second.
CENSUS_PATTERN_WEEKS = (3.0, 6.0)
LEAST_FACTOR = 0.05
EXCESS_LIMITS = (-1, 6)
# A holiday of up to this many days is at most that many times as deep as the jump with which it began.
LONGEST_HOLIDAY = 5
JUMP_TIMES = 1.5


@dataclass(frozen=True)
class _Noise:
    """A day's ratio to its week has the variance counting / level + floor. Priors are precisions, 1 / variance."""

    counting: float
    floor: float
    # Of the shared pattern around no pattern, and of a location's around the shared one.
    shared_prior: float
    own_prior: float


# A census changes little from day to day, and so does its weekday pattern from place to place.
_FLOW = _Noise(1.0, 0.03, 25, 60)
_CENSUS = _Noise(0.05, 0.001, 2000, 12_000)

HOLIDAY_DAYS = 42
# The penalty on the second differences of the Whittaker smoother that holidays are seen against.
TREND_STIFFNESS = 200.0
# Days are weighted down from this many standard deviations: dips sooner than rises, which may start a wave.
DIP_SDS = 1.5
RISE_SDS = 3.0


def weekday_factors(window: Floats, trust: Floats, is_flow: bool) -> Floats:
    """(origin, location, weekday): 1 + the precision-weighted mean of (day / its centred week − 1).

    Each location's is shrunk to that of all locations, and that towards none, as far as it fails to repeat.
    """
    days, noise = 7 * WEEKDAY_WEEKS, _FLOW if is_flow else _CENSUS
    values, trust = window[..., -days - 10 :], trust[..., -days - 3 : -3]
    sums = np.cumsum(values, axis=-1)
    around = (sums[..., -days:] - sums[..., -days - 7 : -7]) / 7
    recency = np.repeat(0.5 ** (np.arange(WEEKDAY_WEEKS, dtype=np.float32)[::-1] / WEEKDAY_HALF_LIFE), 7)
    precision = trust**2 / (noise.counting / (around + 0.1) + noise.floor) * recency
    excess = np.clip((values[..., -days - 3 : -3] - around) / (around + 0.01), *EXCESS_LIMITS)
    # (origin, location, week, weekday)
    weighted, precision = (part.reshape(*part.shape[:2], WEEKDAY_WEEKS, 7) for part in (precision * excess, precision))

    total = precision.sum(axis=(1, 2))[:, None]
    shared = weighted.sum(axis=(1, 2))[:, None] / (total + noise.shared_prior)
    residuals = weighted.sum(axis=1) - precision.sum(axis=1) * shared
    variance = ((residuals**2).sum(axis=1, keepdims=True) / (total + 1e-3) ** 2).mean(axis=-1)
    shared *= np.maximum(1 - REPEAT_STRICTNESS * variance / ((shared**2).mean(axis=-1) + 1e-9), 0)[..., None]
    pattern = (weighted.sum(axis=2) + noise.own_prior * shared) / (precision.sum(axis=2) + noise.own_prior)
    if not is_flow:
        pattern *= np.interp(trust.sum(axis=-1, keepdims=True) / 7, CENSUS_PATTERN_WEEKS, (0, 1))
    factors = np.maximum(1 + pattern, LEAST_FACTOR)
    # The last column is three days before the origin; turn it so that the first is the day after.
    return np.roll(factors / factors.mean(axis=-1, keepdims=True), -3, axis=-1)


def odd_days(total: Floats) -> Floats:
    """(origin, day) factors by which days stand out from a robust trend, as holidays and their backlogs do.

    Left in, a holiday looks like a fall, and a week later like a surge. A residual of z standard deviations is
    taken for a holiday in the share 1 − 1 / (1 + (z / DIP_SDS)⁴).
    """
    logs, unit = np.log(total.astype(float) + 5), np.eye(total.shape[-1])
    bends, weights = np.diff(unit, n=2, axis=0), np.ones(logs.shape)
    for _ in range(4):
        system = TREND_STIFFNESS * bends.T @ bends + weights[..., None] * unit
        trend = np.linalg.solve(system, (weights * logs)[..., None])[..., 0]
        residuals = logs - trend
        seen = SD_PER_MAD * np.median(np.abs(residuals), axis=-1, keepdims=True)
        z = residuals / (np.maximum(seen, np.exp(-trend / 2)) + 0.01)
        weights = 1 / (1 + (z / np.where(z < 0, DIP_SDS, RISE_SDS)) ** 2)
    # A wave that turns sharply leaves the trend too, but it does not jump.
    jumps = np.abs(np.diff(logs, n=2, axis=-1, prepend=np.nan, append=np.nan))
    largest = np.nan_to_num(reduce(np.fmax, (shifted(jumps, back) for back in range(LONGEST_HOLIDAY + 1))))
    return np.exp(np.clip(residuals * (1 - 1 / (1 + (z / DIP_SDS) ** 4)), -JUMP_TIMES * largest, JUMP_TIMES * largest))
