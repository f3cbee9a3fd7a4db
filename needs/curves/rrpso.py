"""RR-PSO (Fernández-Martínez and García-Gonzalo, 2012), for many problems at once."""

from collections.abc import Callable

import numpy as np

from needs.plumbing.arrays import Floats, ratio

_IDLE_STEPS = 3


def rr_step(x: Floats, v: Floats, to_global: Floats, to_local: Floats, phi: Floats, omega: Floats, dt: float) -> Floats:
    """The next velocity. `phi` holds φ1 and φ2 along its first axis."""
    denominator = 1 + (1 - omega) * dt + (phi[0] + phi[1]) * dt**2
    denominator = np.where(np.abs(denominator) < 1e-6, 1e-6, denominator)
    return (v + phi[0] * dt * to_global + phi[1] * dt * to_local - (phi[0] + phi[1]) * dt * x) / denominator


def _spread(x: Floats) -> Floats:
    """(problem,): the swarm's standard deviation, averaged over coordinates. Products are quicker than `std` here."""
    mean = np.full(x.shape[1], 1 / x.shape[1])
    return np.sqrt(np.maximum(mean @ (x * x) - (mean @ x) ** 2, 0)).mean(axis=1)


def explore(
    misfit: Callable[[Floats], Floats], low: Floats, high: Floats, rng: np.random.Generator, particles: int, steps: int
) -> tuple[Floats, Floats]:
    """Every model that the swarms visit, (problem, model, coordinate), and its misfit.

    `low` and `high` are (problem, coordinate). `misfit` maps (problem, particle, coordinate) to (problem, particle).
    Particles of a collapsed swarm count as one: all but its best get an infinite misfit. A swarm that stays
    collapsed starts afresh, to find another part of the valley.
    """
    problems, dimensions = low.shape
    # Repeated, since NumPy is slow to broadcast along a short last axis.
    low, span = (each[:, None].repeat(particles, axis=1) for each in (low, high - low))
    every = np.arange(problems)
    # Problems share their random numbers, so that none depends on which others are solved with it.
    x = np.broadcast_to(rng.random((particles, dimensions)), (problems, particles, dimensions)).copy()
    omega = rng.uniform(3.2, 5.5, (particles, 1))
    v: Floats = np.zeros_like(x)
    local, local_misfit = x.copy(), np.full((problems, particles), np.inf)
    first_spread, visited, misfits = _spread(x), [], []
    idle = np.zeros(problems, int)
    for step in range(steps):
        visited.append(low + span * x)
        value = np.nan_to_num(misfit(visited[-1]), nan=np.inf, posinf=np.inf)
        collapsed = _spread(x) < 0.1 * first_spread
        misfits.append(
            np.where(collapsed[:, None] & (np.arange(particles) != value.argmin(axis=1)[:, None]), np.inf, value)
        )
        local = np.where((value < local_misfit)[..., None].repeat(dimensions, axis=-1), x, local)
        local_misfit = np.minimum(value, local_misfit)
        phi = rng.random((2, particles, dimensions)) * 3 * (omega - 1.5)
        dt = 1.2 if step % 2 else 0.9
        best = local[every, local_misfit.argmin(axis=1)][:, None].repeat(particles, axis=1)
        v = rr_step(x, v, best, local, phi, omega, dt)
        moved = np.clip(x + v * dt, 0, 1)
        v, x = (moved - x) / dt, moved
        idle = (idle + 1) * collapsed
        afresh = idle >= _IDLE_STEPS
        x[afresh], v[afresh], local_misfit[afresh] = rng.random((particles, dimensions)), 0, np.inf
    return np.concatenate(visited, axis=1), np.concatenate(misfits, axis=1)


def equivalent(models: Floats, misfits: Floats, tolerance: Floats, count: int) -> Floats:
    """`count` models spread evenly over those within the tolerance, best first."""
    within = np.maximum((misfits <= tolerance[:, None]).sum(axis=1), 1)
    ranks = (ratio(np.arange(count), count) * within[:, None]).astype(int)
    chosen = np.take_along_axis(np.argsort(misfits, axis=1, kind="stable"), ranks, axis=1)
    return np.take_along_axis(models, chosen[..., None], axis=1)
