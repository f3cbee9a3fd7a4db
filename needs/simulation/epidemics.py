"""Whole simulated epidemics, from infections to published counts. The pretrained member learns from these alone."""

from dataclasses import dataclass

import numpy as np

from needs.arrays import Bools, Floats
from needs.measures import FLOWS
from needs.simulation.care import hospital_counts
from needs.simulation.draws import YEAR_DAYS, Draws
from needs.simulation.publication import published
from needs.simulation.seasons import seasonal_infections
from needs.simulation.transmission import infections

PLACES = 8
# By days in a period: the length of an epidemic in days, and the shares that are first waves and that are seasonal.
DAYS = {1: 336, 7: 1176}
FIRST_WAVES = {1: 0.18, 7: 0.05}
SEASONAL = {1: 0.15, 7: 0.58}


@dataclass(frozen=True)
class Epidemics:
    # (epidemic, place, period) by measure.
    counts: dict[str, Floats]
    # (epidemic,)
    first_wave: Bools
    seasonal: Bools
    # (epidemic, period): the day of the year on which each period ends.
    day_of_year: Floats


def simulate_epidemics(rng: np.random.Generator, count: int, step: int) -> Epidemics:
    """`count` epidemics, published every `step` days (1 or 7)."""
    draw = Draws(rng, DAYS[step], count, PLACES)
    kind, first_day = draw.uniform((0, 1)), draw.uniform((0, YEAR_DAYS))
    first_wave, seasonal = kind < FIRST_WAVES[step], kind > 1 - SEASONAL[step]
    incidence, yearly = np.empty(draw.shape, np.float32), seasonal[:, 0]
    incidence[:, ~yearly] = infections(Draws(rng, draw.days, int((~yearly).sum()), PLACES), first_wave[~yearly])
    incidence[:, yearly] = seasonal_infections(Draws(rng, draw.days, int(yearly.sum()), PLACES), first_day[yearly])
    counts = {}
    for measure, true in hospital_counts(draw, incidence, first_wave).items():
        periods = published(draw, true, measure in FLOWS).transpose(1, 2, 0).reshape(count, PLACES, -1, step)
        counts[measure] = periods.sum(axis=-1) if measure in FLOWS else periods[..., -1].copy()
    days = (first_day + np.arange(step - 1, draw.days, step)) % YEAR_DAYS
    return Epidemics(counts, first_wave[:, 0], yearly, days)
