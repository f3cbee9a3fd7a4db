"""The beds that there are: staffed today and on the days to come, and taken by other patients."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from needs.data.beds import is_old
from needs.data.judging.verdicts import is_set_aside
from needs.data.panel import Panel
from needs.models.forecast import Forecast
from needs.plumbing.arrays import Bools, Floats, carry_forward, last_index
from needs.vocabulary.measures import OCCUPIED, care_of


@dataclass(frozen=True)
class Supply:
    """For one measure of patients, by location. NaN is unknown."""

    today: Floats
    # (location, step): today's beds, or those that are planned for that day.
    ahead: Floats
    # The patients in those beds who are not in the measure.
    other: Floats
    known_on: np.ndarray
    is_old: Bools


def _last_believed(panel: Panel, level: str, column: str) -> Floats:
    """By location. Other patients are worked out from the counts of patients, so they are set aside with them."""
    series = panel.dataset.beds
    if column not in series:
        return np.full(len(panel.ids), np.nan)
    rows = series.loc[series[column] >= 0, ["location", "date", column]]
    location, period = panel.positions(rows)
    period, is_wrong = np.clip(period, 0, len(panel.dates) - 1), np.zeros(len(rows), bool)
    for part in (panel, *panel.diseases.values()):
        for measure in part.verdicts.keys() & {level, f"{level}_occupied"}:
            is_wrong |= is_set_aside(part.verdicts[measure][location, period])
    last = rows[~is_wrong].drop_duplicates("location", keep="last").set_index("location")
    return last[column].reindex(panel.ids).to_numpy(float, copy=True)


def current(forecast: Forecast, measure: str, rows: np.ndarray | slice) -> Floats:
    """The last known value at those locations."""
    modelled = carry_forward(forecast.past[measure][rows])[:, -1]
    if (forecast.diseases and measure not in forecast.demand) or measure not in forecast.panel.values:
        return modelled
    reported = carry_forward(forecast.panel.values[measure][rows])[:, -1]
    return np.where(np.isnan(reported), modelled, reported)


def counted_on(forecast: Forecast, measure: str, rows: np.ndarray | slice) -> pd.DatetimeIndex:
    """The day of that value. One that is assumed from another measure is as new as the data."""
    panel = forecast.panel
    values = panel.values.get(measure, forecast.past[measure])[rows]
    return panel.dates[last_index(np.isfinite(values))[:, -1]]


def _other_patients(forecast: Forecast, care: str, levels: tuple[str, ...]) -> Floats:
    """As last reported; else all in use less the epidemic's; else those of the places within. NaN if unknown."""
    panel, everywhere = forecast.panel, slice(None)
    reported = np.array([_last_believed(panel, level, f"{level}_other") for level in levels])
    other = np.where(np.isnan(reported).all(axis=0), np.nan, np.nansum(reported, axis=0))
    in_use = np.array([_last_believed(panel, level, f"{level}_occupied") for level in levels])
    rest = np.round(np.maximum(np.nansum(in_use, axis=0) - current(forecast, care, everywhere), 0))
    other = np.where(np.isnan(other) & np.isfinite(in_use[0]), rest, other)
    for parent, children in panel.tree.families:
        parts = other[children[forecast.active[care][children]]]
        if np.isnan(other[parent]) and np.isfinite(parts).any():
            other[parent] = np.nansum(parts)
    return other


def _staffed(forecast: Forecast, level: str) -> tuple[Floats, np.ndarray]:
    """(location, 1 + step): the beds today and at each step. Also the date of today's."""
    staffed = forecast.panel.staffed[level]
    today, known_on = staffed.today(forecast.as_of)
    planned = staffed.planned(forecast.as_of, forecast.dates)
    # Where no recent figure is known, the first that is planned serves until its day.
    first_planned = carry_forward(planned[:, ::-1])[:, -1]
    takes_plan = np.isfinite(first_planned) & (np.isnan(today) | is_old(known_on, forecast.as_of))
    beds = carry_forward(np.column_stack([np.where(takes_plan, first_planned, today), planned]))
    return beds, known_on.where(~takes_plan).to_numpy(copy=True)


def supply_of(forecast: Forecast, measure: str) -> Supply:
    # Patients in hospital, where ward and ICU are not told apart, share the beds of both.
    levels = ("ward", "icu") if measure == "in_hospital" else (care_of(measure),)
    beds, known_on = _staffed(forecast, levels[0])
    for level in levels[1:]:
        beds += np.nan_to_num(_staffed(forecast, level)[0])
    for parent, children in forecast.panel.tree.families:
        children = children[forecast.active[measure][children]]
        if np.isnan(beds[parent, 0]) and len(children):
            beds[parent] = beds[children].sum(axis=0)
            known_on[parent] = pd.Series(known_on[children]).min().to_datetime64()
    other = 0.0 if measure in OCCUPIED else np.nan_to_num(_other_patients(forecast, measure, levels))
    return Supply(
        today=beds[:, 0],
        ahead=beds[:, 1:],
        other=np.where(np.isnan(beds[:, 0]), np.nan, other),
        known_on=known_on,
        is_old=is_old(pd.DatetimeIndex(known_on), forecast.as_of),
    )
