"""Staffed beds, judged as patients are. They have a calendar of their own, which may reach past the as-of day."""

import numpy as np
import pandas as pd

from needs.data.dataset import Dataset
from needs.data.doubts import Judged, confirmed_days
from needs.data.events import named_places
from needs.data.judging.context import Context
from needs.data.judging.leaps import LONGEST_ERROR_DAYS
from needs.data.judging.priors import BEDS
from needs.data.repair import judge
from needs.plumbing.arrays import Bools, Floats, carry_forward, last_index, shifted
from needs.vocabulary.settings import Event

# A step in the beds is no slip if it differs from an event's size by at most this share, within so many days.
EVENT_TOLERANCE = 0.25
NEAR_DAYS = 7


def is_near(event: Event, dates: pd.DatetimeIndex) -> tuple[Bools, Bools]:
    """Whether each date lies near its start, and near its end."""
    start, end = (np.abs((dates - pd.Timestamp(day)).days.to_numpy()) <= NEAR_DAYS for day in (event.start, event.end))
    return start, end


def _by_events(dataset: Dataset, care: str, dates: pd.DatetimeIndex, steps: Floats) -> Bools:
    """The steps that an event accounts for."""
    found = np.zeros(steps.shape, bool)
    for event in (event for event in dataset.settings.events if event.beds.get(care)):
        for near, size in zip(is_near(event, dates), (event.beds[care], -event.beds[care]), strict=True):
            found |= named_places(dataset, event)[:, None] & near & (np.abs(steps / size - 1) <= EVENT_TOLERANCE)
    return found


def _of_closed_units(reported: Floats, has_patients: Bools, dates: pd.DatetimeIndex, as_of: pd.Timestamp) -> Bools:
    """The newest figures, where there have been neither beds nor patients for longer than a fault lasts."""
    last_open = last_index(((reported > 0) | has_patients) & (dates <= as_of))[:, -1:]
    is_empty = (reported == 0) & (np.arange(len(dates)) > last_open)
    has_lasted = (is_empty & (dates <= as_of - pd.Timedelta(days=LONGEST_ERROR_DAYS))).any(axis=1, keepdims=True)
    return is_empty & has_lasted


def judged_beds(dataset: Dataset, care: str) -> Judged | None:
    """None unless that unit's beds are given by date."""
    measure, ids = f"{care}_capacity", dataset.locations.index
    rows = dataset.beds.reindex(columns=["date", "location", measure, care, f"{care}_occupied"]).dropna(subset=measure)
    if rows.empty:
        return None
    period, dates = pd.factorize(rows.date, sort=True)
    place, named = pd.factorize(rows.location)
    cells = ids.get_indexer(named)[place], period
    reported, has_patients = np.full((len(ids), len(dates)), np.nan, np.float32), np.zeros((len(ids), len(dates)), bool)
    reported[cells], has_patients[cells] = rows[measure], (rows[care] > 0) | (rows[f"{care}_occupied"] > 0)

    steps = reported - shifted(carry_forward(reported), 1)
    confirmed = confirmed_days(dataset, dates) | _by_events(dataset, care, dates, steps)
    confirmed |= _of_closed_units(reported, has_patients, dates, dataset.as_of)
    # A planned closure is meant, as an event is. A zero may be a form's empty cell.
    confirmed |= (dates > dataset.as_of) & (steps < 0) & (reported > 0)
    days = (dates - dates[0]).days.to_numpy()
    believed, verdicts = judge(reported, BEDS, Context(confirmed=confirmed), days=days)
    return Judged(measure, ids, dates, reported, verdicts, believed)
