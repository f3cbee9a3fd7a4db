"""The prior on the level: how the log of a count varies once the calendar is taken out.

It is a sum of Ornstein–Uhlenbeck processes. Each has a variance that holds at any size, and one that is a multiple of
the Poisson variance, which is larger in logs where the count is small.
"""

from dataclasses import dataclass

import numpy as np

from needs.plumbing.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class _Process:
    # In which its autocorrelation falls by e.
    days: float
    sd: float
    poisson: float


_EVENTS = (
    _Process(days=0.01, sd=0.03, poisson=1.0),
    _Process(days=2.0, sd=0.025, poisson=0.05),
    _Process(days=20.0, sd=0.035, poisson=0.05),
    _Process(days=250.0, sd=0.07, poisson=0.1),
)
# Beds that free up are filled, so a census varies less than arrivals and stays alone would make it.
_CENSUS = (
    _Process(days=0.01, sd=0.003, poisson=0.05),
    _Process(days=4.0, sd=0.008, poisson=0.35),
    _Process(days=25.0, sd=0.015, poisson=0.15),
    _Process(days=250.0, sd=0.04, poisson=0.15),
)
# The innovation variance as a multiple of the semivariance at one period. It is 1 for white noise, 2 for a random walk.
_EVENTS_INNOVATION = 1.2
_CENSUS_INNOVATION = 1.8


@dataclass(frozen=True, kw_only=True)
class LevelPrior:
    is_flow: bool
    # (location,): the variance in logs of a Poisson count of the usual size.
    poisson_variance: Floats
    # Whether the weather makes most of the count.
    is_driven: bool = False

    def covariance(self, days: Floats) -> tuple[Floats, Floats]:
        """Between those days: what holds at any size, and what is multiplied by `poisson_variance`."""
        processes = _EVENTS if self.is_flow else _CENSUS
        apart = np.abs(days[:, None] - days)
        correlations = np.array([np.exp(-apart / process.days) for process in processes])
        steady = np.tensordot([process.sd**2 for process in processes], correlations, 1)
        counted = np.tensordot([process.poisson for process in processes], correlations, 1)
        return steady, counted

    def innovation_sd(self, step: int) -> Floats:
        """(location,): about the standard deviation of a count, given those before it."""
        steady, counted = self.covariance(np.array([0.0, step]))
        variance, autocovariance = (steady[0, lag] + self.poisson_variance * counted[0, lag] for lag in (0, 1))
        return np.sqrt((variance - autocovariance) * (_EVENTS_INNOVATION if self.is_flow else _CENSUS_INNOVATION))
