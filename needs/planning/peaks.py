"""The highest week or month of each disease's season: how high, and when."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from needs.models.forecast import Forecast, quantiles
from needs.models.seasons.years import yearly_low
from needs.planning.season import period_ends, period_paths
from needs.plumbing.arrays import Floats
from needs.vocabulary.measures import LEVELS, MEASURES, is_occupied

COLUMNS = ["location", "disease", "target", "output_type", "output_type_id", "value"]


@dataclass(frozen=True)
class Peak:
    disease: str
    measure: str
    # By path.
    heights: Floats
    # The last day of each period of the season, and the chance that it is the highest.
    dates: pd.DatetimeIndex
    chances: Floats

    def date_at(self, level: float) -> pd.Timestamp:
        """The period by which it has come with that chance."""
        return self.dates[min(int(np.searchsorted(self.chances.cumsum(), level)), len(self.dates) - 1)]


def _season_dates(disease: Forecast, measure: str) -> pd.DatetimeIndex:
    """From the usual yearly low, that before the middle of the forecast, to its end."""
    panel, as_of, last = disease.panel, disease.as_of, disease.dates[-1]
    low = yearly_low(disease.past[measure][disease.active[measure]], panel.dates, as_of + (last - as_of) / 2)
    dates = panel.dates.append(disease.dates)
    return period_ends(panel, dates[dates >= low])


def _peak(name: str, disease: Forecast, measure: str, row: int, dates: pd.DatetimeIndex) -> Peak:
    paths = np.nan_to_num(period_paths(disease, measure, row, dates))
    heights = paths.max(axis=1)
    # Periods that tie share their path's chance.
    is_highest = paths == heights[:, None]
    chances = (is_highest / is_highest.sum(axis=1, keepdims=True)).mean(axis=0)
    return Peak(
        name, measure, np.round(heights * disease.panel.scale(measure)) / disease.panel.scale(measure), dates, chances
    )


def season_peaks(forecast: Forecast) -> dict[int, list[Peak]]:
    """By row."""
    only = "".join(forecast.panel.dataset.diseases) or "all"
    found: dict[int, list[Peak]] = {}
    for name, disease in (forecast.diseases or {only: forecast}).items():
        for measure in (each for each in MEASURES if each in disease.paths):
            if not np.isfinite(disease.past[measure][disease.active[measure]]).any():
                continue
            dates = _season_dates(disease, measure)
            for row in np.flatnonzero(disease.active[measure]).tolist():
                found.setdefault(row, []).append(_peak(name, disease, measure, row, dates))
    return found


def peak_table(peaks: dict[int, list[Peak]], forecast: Forecast) -> pd.DataFrame:
    """peaks.csv"""
    rows, ids = [], forecast.panel.ids
    for row, own in sorted(peaks.items()):
        for peak in own:
            keys = (ids[row], peak.disease, peak.measure)
            sizes = zip(LEVELS, quantiles(peak.heights, LEVELS, axis=0), strict=True)
            rows += [(*keys, "quantile", str(level), float(size)) for level, size in sizes]
            chances = zip(peak.dates.strftime("%Y-%m-%d"), peak.chances, strict=True)
            rows += [(*keys, "pmf", date, float(chance)) for date, chance in chances]
    for measure in filter(is_occupied, forecast.paths):
        for row in np.flatnonzero(forecast.active[measure]).tolist():
            busiest = quantiles(forecast.paths[measure][row][:, forecast.days > 0].max(axis=1), LEVELS, axis=0)
            sizes = zip(LEVELS, busiest, strict=True)
            rows += [(ids[row], "all", measure, "quantile", str(level), float(size)) for level, size in sizes]
    return pd.DataFrame(rows, columns=COLUMNS)
