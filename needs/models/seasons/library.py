"""What a disease's seasons look like: its earlier waves at all places, moved about, and some textbook waves.

A wave is the log of weekly counts, as a share of the place's usual peak. Time is in weeks, and the newest is 0.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from needs.models.parameters import WaveParameters
from needs.models.seasons.years import YEAR_DAYS, yearly_low
from needs.plumbing.arrays import Floats, known_mean

YEAR_WEEKS = YEAR_DAYS / 7
# Chosen: an earlier season counts if this many of its weeks were reported. At most so many are used.
LEAST_WEEKS = 12
MOST_SEASONS = 8
# Chosen: logs are of the count plus this share of the usual peak, so that the trough's noise counts for little.
OFFSET_SHARE = 0.03
WAVES = 800
SMOOTHING_WEEKS = 0.6
# Textbook waves are Verhulst curves of about this weekly rate, which fall slower than they rise.
RATE = 0.35
RATE_SD = 0.3
FALL_SHARE = 0.75
# A second strain follows so many weeks later, and is up to this high.
SECOND_WEEKS = (4, 11)
SECOND_HEIGHT = 0.6
# The smallest places are mostly noise, so this share of them lend no waves.
SMALLEST_SHARE = 0.25


@dataclass(frozen=True)
class Seasons:
    """The earlier seasons of one measure."""

    count: int
    # By location.
    usual_peak: Floats
    offset: Floats
    # (location, week), with the gaps filled.
    waves: Floats
    # The week of the usual peak in the season that is being forecast.
    peak_week: float
    parameters: WaveParameters

    @property
    def widening(self) -> float:
        """The factor on a spread that allows for so few seasons."""
        return float(np.sqrt(1 + (self.parameters.few_seasons / self.count) ** 2))

    def to_wave(self, counts: Floats, row: int) -> Floats:
        return np.log((counts + self.offset[row]) / (self.usual_peak[row] + self.offset[row]))

    def to_counts(self, wave: Floats, row: int) -> Floats:
        return np.maximum(np.exp(wave) * (self.usual_peak[row] + self.offset[row]) - self.offset[row], 0)


def earlier_seasons(
    counts: Floats, last_day: pd.Timestamp, parameters: WaveParameters, *, target: pd.Timestamp
) -> Seasons | None:
    """From weekly (location, week) counts up to `last_day`: the seasons before that which holds the `target` day."""
    weeks = counts.shape[1]
    low = yearly_low(counts, pd.date_range(end=last_day, periods=weeks, freq="7D"), target)
    start = weeks - 1 + (low - last_day).days / 7
    edges = np.clip(start - YEAR_WEEKS * np.arange(MOST_SEASONS + 1), 0, weeks).astype(int)
    is_reported = np.isfinite(known_mean(counts, axis=0))
    spans = {back: slice(edges[back], edges[back - 1]) for back in range(1, MOST_SEASONS + 1)}
    spans = {back: span for back, span in spans.items() if is_reported[span].sum() >= LEAST_WEEKS}
    # The tail of a wave whose peak came before the first count is no season.
    spans = {back: span for back, span in spans.items() if span.start > 0 or span.stop > YEAR_WEEKS / 2}
    if not spans:
        return None
    peaks = np.column_stack([np.fmax.reduce(counts[:, span], axis=1) for span in spans.values()])
    usual_peak = np.expm1(known_mean(np.log1p(peaks)))
    usual_peak = np.where(np.isnan(usual_peak), np.nan_to_num(np.fmax.reduce(counts, axis=1)), usual_peak)
    offset = np.maximum(OFFSET_SHARE * usual_peak, 0) + min(1, known_mean(usual_peak) / 10 + 0.01)
    waves = np.log((counts + offset[:, None]) / (usual_peak + offset)[:, None])
    mean = known_mean(waves, axis=0)
    mean = np.where(np.isnan(mean), np.nanmin(mean), mean)
    peak_weeks = [span.start + mean[span].argmax() + back * YEAR_WEEKS for back, span in spans.items()]
    filled = np.where(np.isnan(waves), mean, waves)
    return Seasons(len(spans), usual_peak, offset, filled, float(np.mean(peak_weeks)) - (weeks - 1), parameters)


def _from_the_past(seasons: Seasons, weeks: Floats, count: int, rng: np.random.Generator) -> Floats:
    smooth, newest = scipy.ndimage.gaussian_filter1d(seasons.waves, SMOOTHING_WEEKS, axis=1), seasons.waves.shape[1] - 1
    lenders = np.flatnonzero(seasons.usual_peak >= np.quantile(seasons.usual_peak, SMALLEST_SHARE))
    place, years_back = rng.choice(lenders, (count, 1)), rng.integers(1, seasons.count + 1, (count, 1))
    pace = np.exp(rng.normal(0, seasons.parameters.pace_sd, (count, 1)))
    shift = rng.normal(0, seasons.parameters.shift_sd, (count, 1))
    then = newest + seasons.peak_week + (weeks - seasons.peak_week) * pace + shift - years_back * YEAR_WEEKS
    # What that season does not reach is taken from the nearest year that does.
    then -= YEAR_WEEKS * np.ceil(np.maximum(then - newest, 0) / YEAR_WEEKS)
    then = np.clip(then, 0, newest - 1e-3)
    before, share = then.astype(int), then % 1
    return np.exp(smooth[place, before] * (1 - share) + smooth[place, before + 1] * share)


def _from_the_textbook(seasons: Seasons, weeks: Floats, count: int, rng: np.random.Generator) -> Floats:
    def wave(peak: Floats) -> Floats:
        from_peak = (weeks - peak + YEAR_WEEKS / 2) % YEAR_WEEKS - YEAR_WEEKS / 2
        u = from_peak * RATE * np.exp(rng.normal(0, RATE_SD, (count, 1)))
        return 1 / np.cosh(np.where(u > 0, FALL_SHARE * u, u) / 2) ** 2

    peak = rng.normal(seasons.peak_week, seasons.parameters.textbook_shift_sd, (count, 1))
    second = wave(peak + rng.uniform(*SECOND_WEEKS, (count, 1))) * rng.uniform(0, SECOND_HEIGHT, (count, 1))
    return wave(peak) + second


def draw_waves(seasons: Seasons, weeks: Floats, rng: np.random.Generator) -> Floats:
    """(wave, week) for those weeks, the earliest peaks first."""
    counts_as = seasons.parameters.textbook_seasons
    textbook = round(WAVES * counts_as / (counts_as + seasons.count))
    trough = float(np.exp(np.quantile(seasons.waves.mean(axis=0), 0.1)))
    above = np.vstack(
        [
            _from_the_past(seasons, weeks, WAVES - textbook, rng) - 0.9 * trough,
            _from_the_textbook(seasons, weeks, textbook, rng) * (1 - trough) + 0.1 * trough,
        ]
    )
    height = np.exp(rng.normal(0, seasons.parameters.height_sd * seasons.widening, (WAVES, 1)))
    waves = np.log(0.9 * trough + np.maximum(above, 0.01 * trough) * height)
    return waves[waves.argmax(axis=1).argsort(kind="stable")]
