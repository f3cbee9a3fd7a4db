"""What real seasons of respiratory viruses did next, as boosted trees. needs/training/real_seasons.py fits them."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from needs.models.forecast import Forecast
from needs.models.parameters import WaveParameters
from needs.models.seasons.library import OFFSET_SHARE, Seasons
from needs.models.seasons.waves import is_out_of_season, seasons_of
from needs.plumbing.arrays import Floats, Ints, carry_forward, known_mean

FILE = Path(__file__).with_name("real_seasons.npz")
# The trees saw no later count. They are not used for an earlier as-of day, which would see its own future.
LAST_SEEN = pd.Timestamp("2020-02-29")
WEEKS_AHEAD = 6
# (from, to) weeks back, over which changes are taken.
SPANS = ((1, 0), (2, 1), (3, 2), (4, 0), (8, 0))
# A place's usual high is this quantile of so many weeks.
HIGH_LEVEL = 0.95
HIGH_WEEKS = 156
# The trees know the calendar of northern winters, so they serve only where the usual peak falls in these months.
PEAK_MONTHS = (10, 11, 12, 1, 2, 3, 4)
AUGUST = 213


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


@dataclass(frozen=True)
class Scale:
    """(location, 1) figures that turn counts into logs of a share of the place's usual high."""

    high: Floats
    offset: Floats

    @classmethod
    def of(cls, counts: Floats) -> "Scale":
        high = np.nanquantile(counts[:, -HIGH_WEEKS:], HIGH_LEVEL, axis=1, keepdims=True) + 1
        return cls(high, OFFSET_SHARE * high + 0.5)

    def to_logs(self, counts: Floats) -> Floats:
        return np.log((counts + self.offset) / (self.high + self.offset))

    def to_counts(self, logs: Floats) -> Floats:
        return np.maximum(np.exp(logs) * (self.high + self.offset) - self.offset, 0)


def describe(logs: Floats, day: pd.Timestamp, ahead: Ints) -> Floats:
    """(location, week ahead, feature): the level and its changes, here and at all places, and the date."""
    own, features = carry_forward(logs[:, -SPANS[-1][0] - 1 :]), []
    for each in (own, known_mean(own, axis=0)[None]):
        features += [each[:, -1:], *(each[:, [-1 - to]] - each[:, [-1 - since]] for since, to in SPANS)]
    since_summer = (day.day_of_year - AUGUST) % 365
    return np.nan_to_num(np.stack(np.broadcast_arrays(*features, since_summer, ahead), axis=-1, dtype=np.float32))


def _follows_northern_winters(seasons: Seasons, day: pd.Timestamp) -> bool:
    return (day + pd.Timedelta(weeks=seasons.peak_week)).month in PEAK_MONTHS


def towards_real_seasons(disease: Forecast, measure: str, parameters: WaveParameters) -> None:
    """Move the weekly paths together, in logs, so that their middle goes part of the way to the trees' forecast."""
    paths, rows, day = disease.paths[measure], disease.own_rows(measure), disease.panel.dates[-1]
    past, ahead = disease.past[measure][rows], np.arange(1, paths.shape[-1] + 1)
    seasons = seasons_of(disease.panel, past, disease.panel.dates_ahead(len(ahead))[-1], parameters)
    if seasons is None or disease.as_of <= LAST_SEEN or not _follows_northern_winters(seasons, day):
        return
    is_moved = np.isfinite(past[:, -1]) & ~is_out_of_season(seasons)
    if not is_moved.any():
        return
    rows, scale = rows[is_moved], Scale.of(past[is_moved])
    logs = scale.to_logs(past[is_moved])
    inputs = describe(logs, day, ahead[:WEEKS_AHEAD])
    change = load_trees().predict(inputs.reshape(-1, inputs.shape[-1])).reshape(len(rows), -1)
    move = np.log1p(scale.to_counts(logs[:, -1:] + change)) - np.log1p(np.median(paths[rows, :, :WEEKS_AHEAD], axis=1))
    move = parameters.real_seasons_weight * np.nan_to_num(move)[:, np.minimum(ahead, WEEKS_AHEAD) - 1]
    paths[rows] = np.round(np.maximum((paths[rows] + 1) * np.exp(move)[:, None] - 1, 0))
