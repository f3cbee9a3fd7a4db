"""The infection ensemble: curves on the current wave of each driving series, weighted by their recent errors."""

from dataclasses import dataclass

import numpy as np

from needs.curves import CURVES
from needs.curves.wave import Ensemble, Wave, find_wave, sample_wave
from needs.models.history import History
from needs.models.immunity import susceptible_cases
from needs.plumbing.arrays import Floats, Ints, ratio, stream

# Curves for each place. Among very many places there are fewer, since each is carried to every measure.
DRAWS = 64
FEW_DRAWS = 16
# A series takes half its shape from all others at this many counts in two weeks, and never less than LEAST_BORROWED.
HALF_BORROWED_COUNT = 250.0
LEAST_BORROWED = 0.2
# A kind of curve has weight ∝ error^−CURVE_SHARPNESS, and its errors lose half their weight in this many weeks.
CURVE_SHARPNESS = 6
CURVE_HALF_LIFE_WEEKS = 6
# Without a population, a wave may grow to this many times the counts so far.
UNKNOWN_CEILING = 1e4
# No curve moves further than this from its present level, on the log scale.
CHANGE_LIMITS = (-6, 5)
# (particles, steps) of the swarm. Past checks need only a median, from a few curves.
_QUICK = (12, 7)
_THOROUGH = (32, 24)
_PAST_DRAWS = 7
_BATCH = 256


@dataclass(frozen=True)
class Infections:
    """The driving series, each a (measure, location) pair. `of_location` says which drives each location, or -1."""

    measures: list[str]
    rows: Ints
    of_location: Ints
    # (check, series, period): the past, and the weighted median future.
    window: Floats
    centre: Floats
    # (series, draw, step) futures from the present, from the mildest to the worst.
    draws: Floats
    weights: dict[str, float]
    start: Floats
    ensembles: dict[str, Ensemble]


def driving_windows(history: History, origins: Ints) -> tuple[list[str], Ints, Ints, Floats, Ints]:
    """Measures, locations and owners of the driving series, with their (origin, series) windows and ages."""
    names, source = history.drivers()
    pairs = sorted({(name, row) for name, row in zip(names, source, strict=True) if name})
    position = {pair: index for index, pair in enumerate(pairs)}
    window = np.stack([history.signals[name].window[origins, row] for name, row in pairs], axis=1)
    age = np.stack([history.signals[name].age[origins, row] for name, row in pairs], axis=1)
    owners = np.array([position.get(pair, -1) for pair in zip(names, source, strict=True)])
    return [name for name, _ in pairs], np.array([row for _, row in pairs]), owners, window.astype(float), age


def _with_peers(window: Floats, measures: list[str], week: int) -> Floats:
    """Blend the shape of all series into each, by as much as its own counts are too few to show one."""
    result = window.copy()
    for name in set(measures):
        own = window[:, np.array(measures) == name]
        everyone = own.sum(axis=1, keepdims=True)
        size = own[..., -2 * week :].sum(axis=-1, keepdims=True)
        peers = everyone * ratio(size, everyone[..., -2 * week :].sum(axis=-1, keepdims=True))
        borrowed = LEAST_BORROWED + (1 - LEAST_BORROWED) * HALF_BORROWED_COUNT / (HALF_BORROWED_COUNT + size)
        result[:, np.array(measures) == name] = own + (peers - own) * borrowed
    return result


def futures(ensemble: Ensemble, history: History) -> Floats:
    """Each model's next steps: log n(h) = log n(0) + Σ Δlog curve(t)·exp(−t / damping_days)."""
    step = history.panel.step
    counts = ensemble.counts(np.arange(-1, history.steps + 1) * float(step)) + 1e-3
    fade = np.exp(-np.arange(history.steps) * step / history.parameters.damping_days)
    change = np.cumsum(np.diff(np.log(counts)) * fade, axis=-1)
    return counts[..., :1] * np.exp(np.clip(change, *CHANGE_LIMITS))


def sample_waves(history: History, name: str, wave: Wave, count: int, effort: tuple[int, int]) -> Ensemble:
    """In batches that fit the processor's cache."""
    parts = []
    for first in range(0, len(wave.low), _BATCH):
        batch = {key: value if key == "edges" else value[first : first + _BATCH] for key, value in vars(wave).items()}
        parts.append(sample_wave(CURVES[name], Wave(**batch), stream(history.seed, "wave", name), count, effort))
    return Ensemble(
        CURVES[name], np.concatenate([p.models for p in parts]), np.concatenate([p.background for p in parts])
    )


def _curve_weights(history: History, centres: Floats, outcomes: Floats) -> Floats:
    """(check, curve) weights, from the errors over two weeks that were already known at each check."""
    reach, times = min(2 * history.week, history.steps), history.origins[history.checks]
    errors = np.abs(np.log1p(centres[..., :reach]) - np.log1p(outcomes[..., :reach]))
    age = times[:, None] - times
    memory = np.where(age >= reach, 0.5 ** (np.abs(age) / (CURVE_HALF_LIFE_WEEKS * history.week)), 0)
    loss = memory @ np.nansum(errors, axis=(2, 3)).T + 1e-9
    weights = (loss.min(axis=1, keepdims=True) / loss) ** CURVE_SHARPNESS
    return weights / weights.sum(axis=1, keepdims=True)


def infection_ensemble(history: History, curves: tuple[str, ...], offsets: Floats) -> Infections:
    """`offsets` is the (check, location, step) effect of weather on log counts."""
    measures, rows, owners, window, age = driving_windows(history, history.checks)
    checks, series, length = window.shape
    smooth = _with_peers(window, measures, history.week)
    step, centres, present, ensembles = history.panel.step, [], [], {}
    for name in curves:
        people = susceptible_cases(history.panel) if name == "sir" else history.panel.population
        ceiling = np.where(np.isfinite(people[rows]), people[rows], UNKNOWN_CEILING * (window.sum(axis=-1) + 10))
        now = find_wave(smooth[-1], age[-1], step, ceiling[-1])
        ensembles[name] = sample_waves(history, name, now, DRAWS, _THOROUGH)
        present.append(futures(ensembles[name], history))
        centre = np.median(present[-1], axis=1)
        if checks > 1:
            past = find_wave(smooth[:-1].reshape(-1, length), age[:-1].ravel(), step, ceiling[:-1].ravel())
            centre = np.vstack(
                [np.median(futures(sample_waves(history, name, past, _PAST_DRAWS, _QUICK), history), axis=1), centre]
            )
        centres.append(centre.reshape(checks, series, -1))

    known = {name: history.outcomes(name, history.checks, repaired=True) for name in set(measures)}
    outcomes = np.stack([known[name][:, row] for name, row in zip(measures, rows, strict=True)], axis=1)
    weights = _curve_weights(history, np.array(centres), outcomes)
    weather = np.exp(offsets[:, rows])
    centre = np.exp(np.einsum("ck,kcsh->csh", weights, np.log(centres))) * weather
    count = FEW_DRAWS if history.is_large else DRAWS
    curve_of_draw = np.minimum(
        np.searchsorted(np.cumsum(weights[-1]), (np.arange(count) + 0.5) / count), len(curves) - 1
    )
    shuffled = stream(history.seed, "draws").permutation(DRAWS)[:count]
    draws = np.array(present)[curve_of_draw, :, shuffled].swapaxes(0, 1) * weather[-1][:, None]
    draws = np.take_along_axis(draws, np.argsort(draws.sum(axis=-1), axis=1, kind="stable")[..., None], axis=1)
    by_curve = dict(zip(curves, weights[-1].tolist(), strict=True))
    return Infections(
        measures=measures,
        rows=rows,
        of_location=owners,
        window=window,
        centre=centre,
        draws=draws,
        weights=by_curve,
        start=now.start,
        ensembles=ensembles,
    )
