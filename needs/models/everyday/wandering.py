"""Paths that need no fit: the last week's level, with the changes that the past has shown."""

import numpy as np

from needs.models.everyday.counts import counts_to_fit, counts_without_events, offset_for
from needs.models.forecast import Forecast
from needs.plumbing.arrays import Floats, carry_forward, known_mean, moving_mean, shifted, stream


def wandering_paths(forecast: Forecast, measure: str, count: int) -> Floats:
    """(location, path, step) patients at the measure's own rows, as if there were no events."""
    panel, rows, ahead = forecast.panel, forecast.own_rows(measure), np.arange(1, forecast.steps + 1)
    counts = counts_without_events(panel, measure, rows, counts_to_fit(panel, measure)[0][rows])
    usual = known_mean(counts, default=0)[:, None]
    logs = np.log(counts + offset_for(usual))
    level = moving_mean(logs, panel.week - 1)
    seen = np.column_stack(
        [known_mean((logs - shifted(level, int(step))) ** 2, default=0) for step in ahead[: logs.shape[1] // 2]]
    )
    # Beyond half the past, the variance grows as a random walk's.
    variance = np.maximum.accumulate(seen, axis=1)[:, np.minimum(ahead, seen.shape[1]) - 1]
    variance = np.maximum(variance * np.maximum(ahead / seen.shape[1], 1), usual / (usual + offset_for(usual)) ** 2)
    shocks = stream(forecast.seed, "wandering", measure).standard_normal((count, len(ahead)))
    walk = shocks.cumsum(axis=1) / np.sqrt(ahead)
    paths = np.exp(carry_forward(level)[:, -1:, None] + np.sqrt(variance)[:, None] * walk)
    return (paths - offset_for(usual)[..., None]).astype(np.float32)
