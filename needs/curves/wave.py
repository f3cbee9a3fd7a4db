"""Ensembles of curves for the current wave of many series. Day 0 is the end of the newest period."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from needs.curves.base import Curve
from needs.curves.rrpso import equivalent, explore
from needs.plumbing.arrays import Bools, Floats, Ints, last_index, moving_mean, ratio

# Counts are compared in bins that get finer towards the present.
_DAILY_EDGES = np.array([-56, -42, -35, -28, -21, -14, -10, -7, -3, 0])
_WEEKLY_EDGES = np.arange(-56, 1, 7)
MEMORY_DAYS = 14.0
TOLERANCE = 1.3


@dataclass(frozen=True)
class Wave:
    """The part of each series that the curves must explain. Arrays are (series,) or (series, bin)."""

    edges: Floats
    counts: Floats
    weights: Floats
    start: Floats
    trough: Floats
    low: Floats
    high: Floats
    ceiling: Floats


@dataclass(frozen=True)
class Ensemble:
    """Equivalent models, (series, model, coordinate), each on top of a daily background."""

    curve: Curve
    models: Floats
    background: Floats

    def counts(self, edges: Floats) -> Floats:
        """(series, model, bin) counts between consecutive days."""
        return np.diff(self.curve.total(edges, self.models)) + self.background[..., None] * np.diff(edges)


def _wave_start(smooth: Floats, week: int) -> Ints:
    """The last trough that lies well under both an earlier and a later level."""
    level = smooth + 1 / week + 2 * np.sqrt(smooth / week)
    later = np.maximum.accumulate(smooth[:, ::-1], axis=1)[:, ::-1]
    padded = np.pad(smooth, [(0, 0), (week, week)], "wrap")
    lowest_around = reduce(np.minimum, (padded[:, shift : shift + smooth.shape[1]] for shift in range(2 * week + 1)))
    trough: Bools = (smooth <= lowest_around) & (later > 1.15 * level)
    trough &= np.maximum.accumulate(smooth, axis=1) > 1.15 * level
    return np.maximum(last_index(trough)[:, -1], 0)


def difference_regression(counts: Floats, used: Bools) -> tuple[Floats, Floats]:
    """r and r/K per period, from P(t+1) − P(t) = rP − (r/K)P²."""
    counts = counts * used
    total = np.cumsum(counts, axis=-1) - counts / 2
    s2, s3, s4 = ((total**power).sum(axis=-1) for power in (2, 3, 4))
    y1, y2 = (counts * total).sum(axis=-1), (counts * total**2).sum(axis=-1)
    determinant = s2 * s4 - s3**2
    return ratio(y1 * s4 - y2 * s3, determinant), ratio(y1 * s3 - y2 * s2, determinant)


def find_wave(counts: Floats, age: Ints, step: int, ceiling: Floats) -> Wave:
    """Locate the wave in (series, period) counts, of which the last `age` are real, and box in its parameters."""
    week, size = max(7 // step, 1), counts.shape[1]
    smooth = moving_mean(counts, week // 2, week // 2)
    first = np.maximum(_wave_start(smooth, week), size - np.maximum(age, 1))
    inside = np.arange(size) >= first[:, None]
    start = (first - size) * float(step)

    edges = _DAILY_EDGES if step == 1 else _WEEKLY_EDGES
    running = np.pad(np.cumsum(counts, axis=1, dtype=float), [(0, 0), (1, 0)])
    binned = np.diff(running[:, size + edges // step])
    weights = np.exp((edges[:-1] + edges[1:]) / 2 / MEMORY_DAYS) * (edges[1:] > np.minimum(start, -14)[:, None])
    weights *= (edges[:-1] >= -age[:, None] * step) | (edges[1:] == 0)
    # Without this a past peak would drown out what the last days say.
    weights /= np.sqrt(binned / np.diff(edges) + 1)

    r, _ = difference_regression(counts.astype(float), inside)
    r = np.clip(r / step, 0.05, 0.25)
    top = (np.where(inside, smooth, -1).argmax(axis=1) - size + 0.5) * step
    so_far = (counts * inside).sum(axis=1) + 1
    # Before the peak the data say little about the size, so the box reaches up to the ceiling.
    latest = np.where(top > -14, np.clip(np.log(np.maximum(ceiling / so_far, 1)) / r, 7, 60), top + 21)
    earliest = np.where(top <= start + 7, top - 42, top - 21)
    low = np.column_stack([np.log(r / 4), earliest, np.zeros_like(r)])
    high = np.column_stack([np.log(r * 2.5), latest, np.ones_like(r)])
    trough = np.where(inside, smooth, np.inf).min(axis=1) / step
    return Wave(
        edges=edges.astype(float),
        counts=binned,
        weights=weights,
        start=start,
        trough=trough,
        low=low,
        high=high,
        ceiling=np.maximum(ceiling, 2 * so_far),
    )


def _complete(curve: Curve, wave: Wave, searched: Floats) -> tuple[Floats, Floats, Floats]:
    """Models, backgrounds and fitted counts. The size is not searched: the other coordinates and the data fix it.

    The counts are (bin, series, model), since NumPy is slow along a short last axis.
    """
    models = np.concatenate([np.zeros_like(searched[..., :1]), searched[..., :2], searched[..., 3:]], axis=-1)
    rate, peak, level, *extra = np.ascontiguousarray(np.moveaxis(searched, -1, 0))
    background, days, widths = 0.95 * level * wave.trough[:, None], wave.edges[:, None, None], np.diff(wave.edges)
    shape = np.diff(curve.share(np.exp(rate) * (days - peak), days, *extra), axis=0)
    excess = (wave.counts * wave.weights).sum(axis=1)[:, None] - background * (wave.weights @ widths)[:, None]
    size = np.maximum(excess, 1e-6) / np.maximum(_weighted(shape, wave), 1e-12)
    size = np.minimum(size, wave.ceiling[:, None] / curve.people_needed(models))
    models[..., 0] = np.log(size)
    shape *= size
    shape += background * widths[:, None, None]
    return models, background, shape


def _weighted(counts: Floats, wave: Wave) -> Floats:
    """The sum over the bins."""
    return (wave.weights[:, None] @ counts.swapaxes(0, 1))[:, 0]


def sample_wave(curve: Curve, wave: Wave, rng: np.random.Generator, count: int, effort: tuple[int, int]) -> Ensemble:
    """`count` models whose relative L1 misfit is within the tolerance. `effort` is (particles, steps)."""
    extra = np.broadcast_to(np.reshape(curve.extra, (-1, 2)), (len(wave.low), len(curve.extra), 2))
    norm = (wave.counts * wave.weights).sum(axis=1) + 1e-6

    def misfit(searched: Floats) -> Floats:
        errors = _complete(curve, wave, searched)[2]
        errors -= wave.counts.T[..., None]
        return _weighted(np.abs(errors, out=errors), wave) / norm[:, None]

    visited, misfits = explore(
        misfit, np.hstack([wave.low, extra[..., 0]]), np.hstack([wave.high, extra[..., 1]]), rng, *effort
    )
    counting_noise = (np.sqrt(wave.counts) * wave.weights).sum(axis=1) / norm
    tolerance = TOLERANCE * misfits.min(axis=1) + 0.4 * counting_noise + 0.01
    return Ensemble(curve, *_complete(curve, wave, equivalent(visited, misfits, tolerance, count))[:2])
