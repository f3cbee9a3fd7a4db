"""What real seasons of respiratory viruses did next, as boosted trees. needs/training/real_seasons.py fits them."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from needs.models.forecast import Forecast
from needs.models.parameters import WaveParameters
from needs.models.seasons.library import Seasons
from needs.models.seasons.waves import is_out_of_season, seasons_of
from needs.plumbing.arrays import Floats, Ints

FILE = Path(__file__).with_name("real_seasons.npz")
# The trees saw no later count. They are not used for an earlier as-of day, which would see its own future.
LAST_SEEN = pd.Timestamp("2020-02-29")
WEEKS_AHEAD = 6
# (from, to) weeks back, over which changes are taken.
SPANS = ((1, 0), (2, 1), (3, 2), (4, 0), (8, 0))


@dataclass(frozen=True)
class Trees:
    """Arrays are (tree, node). A leaf leads to itself."""

    feature: Ints
    threshold: Floats
    left: Ints
    right: Ints
    value: Floats

    def predict(self, inputs: Floats) -> Floats:
        """By row of the (row, feature) inputs: the sum of the trees."""
        rows, trees = np.ogrid[: len(inputs), : len(self.value)]
        nodes = np.zeros((rows.size, trees.size), int)
        while (self.left[trees, nodes] != nodes).any():
            is_low = inputs[rows, self.feature[trees, nodes]] <= self.threshold[trees, nodes]
            nodes = np.where(is_low, self.left[trees, nodes], self.right[trees, nodes])
        return self.value[trees, nodes].sum(axis=1)


@cache
def load_trees() -> Trees:
    with np.load(FILE) as arrays:
        return Trees(**arrays)


def describe(seasons: Seasons, ahead: Ints) -> Floats:
    """(location, week ahead, feature): the level and changes, here and at all places, and the usual peak's week."""
    own, features = seasons.waves, []
    for waves in (own, own.mean(axis=0, keepdims=True)):
        features += [waves[:, -1:], *(waves[:, [-1 - to]] - waves[:, [-1 - since]] for since, to in SPANS)]
    return np.stack(np.broadcast_arrays(*features, seasons.peak_week, ahead), axis=-1, dtype=np.float32)


def towards_real_seasons(disease: Forecast, measure: str, parameters: WaveParameters) -> None:
    """Move the weekly paths together, in logs, so that their middle goes part of the way to the trees' forecast."""
    paths, rows = disease.paths[measure], disease.own_rows(measure)
    ahead = np.arange(1, paths.shape[-1] + 1)
    seasons = seasons_of(
        disease.panel, disease.past[measure][rows], disease.panel.dates_ahead(len(ahead))[-1], parameters
    )
    if seasons is None or disease.as_of <= LAST_SEEN:
        return
    inputs = describe(seasons, ahead[:WEEKS_AHEAD])
    waves = seasons.waves[:, -1:] + load_trees().predict(inputs.reshape(-1, inputs.shape[-1])).reshape(len(rows), -1)
    counts = np.array([seasons.to_counts(wave, index) for index, wave in enumerate(waves)])
    move = np.log1p(counts) - np.log1p(np.median(paths[rows, :, :WEEKS_AHEAD], axis=1))
    # A place with no count of the newest week has only the others' mean to show the trees.
    is_moved = np.isfinite(disease.past[measure][rows, -1]) & ~is_out_of_season(seasons)
    move = parameters.real_seasons_weight * is_moved[:, None] * move[:, np.minimum(ahead, WEEKS_AHEAD) - 1]
    paths[rows] = np.round(np.maximum((paths[rows] + 1) * np.exp(move)[:, None] - 1, 0))
