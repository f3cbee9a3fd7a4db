"""How much each past error counts, and how much all of them together say."""

import numpy as np

from needs.models.history import History
from needs.plumbing.arrays import Bools, Floats

# Locations share most of their errors: n of them count as √n, and no more than this many count at all.
FULL_LOCATIONS = 9


def evidence(history: History, known: Bools, step: int) -> tuple[Floats, float]:
    """(past check, location) weights that add up to one, and the number of independent periods behind them.

    Forecasts `step` periods ahead overlap unless their checks are that far apart, and then count in proportion.
    """
    times = history.origins[history.checks]
    independent = np.minimum(np.diff(times) / max(step, history.week), 1)
    parameters = history.parameters
    half_life = parameters.daily_half_life_weeks if history.week > 1 else parameters.weekly_half_life_weeks
    recency = 0.5 ** ((times[-1] - times[:-1]) / (half_life * history.week))
    weights = (independent * recency)[:, None] * known
    periods = independent @ np.sqrt(np.minimum(known.sum(axis=1) / FULL_LOCATIONS, 1))
    return weights / max(weights.sum(), 1e-12), float(periods)
