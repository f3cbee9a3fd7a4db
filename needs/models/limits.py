"""How the beds bear on a forecast: they hold patients back, and let them in again."""

from functools import reduce

import numpy as np
import pandas as pd

from needs.data.panel import Panel
from needs.plumbing.arrays import Bools, Floats, Ints, carry_forward, ratio, recursive_sum, shifted, where_known
from needs.vocabulary.measures import care_of

# Beds have been counted afresh, or have filled, once that was so at this many reports. A closure is two changes.
LEAST_SIGNS = 4
# Chosen: a unit runs near its beds if its busiest recent day filled between these shares of them.
# Its limit is then this many times that day's patients.
NEAR_SHARES = (0.9, 1.05)
ROOM = 1.02
RECENT_WEEKS = 13
# Reopened beds fill within about a stay.
REFILL_DAYS = 5.0
REOPENING_DAYS = 7


def _is_counted(beds: Floats) -> Bools:
    return (np.abs(np.diff(beds)) > 0).sum(axis=1, keepdims=True) >= LEAST_SIGNS


def _before_recent_changes(beds: Floats, week: int) -> Floats:
    return carry_forward(beds[:, -RECENT_WEEKS * week :][:, ::-1])[:, -1:]


def _limiting_beds(panel: Panel, care: str) -> Floats:
    """(location, period), or NaN. Beds that are counted afresh, or have been seen to fill, are taken as they are.

    One number that is only restated shows no more than whether the unit runs near a limit, which is then taken from
    its busiest day. So a forecast is the same whether 385 beds were typed, or 400 less a closure of 15.
    """
    beds, patients = panel.staffed[care].on(panel.dates), panel.values[f"{care}_occupied"]
    full, over = ((compare(patients, beds)).sum(axis=1, keepdims=True) for compare in (np.equal, np.greater))
    has_filled = full >= np.maximum(over, LEAST_SIGNS)
    recent = slice(-RECENT_WEEKS * panel.week, None)
    stated = _before_recent_changes(where_known(beds, patients), panel.week)
    record, (least, most) = np.fmax.reduce(patients[:, recent], axis=1, keepdims=True), NEAR_SHARES
    is_near = (record >= least * stated) & (record <= most * stated)
    course = ratio(beds, stated, np.nan)
    course[:, recent] = 1
    return np.where(_is_counted(beds) | has_filled, beds, np.where(is_near, ROOM * record * course, np.nan))


def beds_within_reach(panel: Panel, measure: str) -> Floats:
    """(location, period): the most that were lately open. Beds closed for a weekend open again when they are needed."""
    beds = _limiting_beds(panel, care_of(measure))
    return reduce(np.fmax, (shifted(beds, back) for back in range(max(REOPENING_DAYS // panel.step, 1))))


def returning_patients(panel: Panel, measure: str, rows: Ints, dates: pd.DatetimeIndex) -> Floats:
    """(location, step): those whom a closure has forced out, and who come back as its beds reopen on those dates."""
    schedule, returning = panel.staffed[care_of(measure)], np.zeros((len(rows), len(dates)), np.float32)
    today, ahead = np.hsplit(schedule.on(dates.insert(0, panel.dates[-1]))[rows], [1])
    for index in np.flatnonzero(ahead.max(axis=1) > today[:, 0]):
        beds, patients = schedule.on(panel.dates)[rows[index]], panel.values[measure][rows[index]]
        earlier = np.flatnonzero((beds > today[index]) & np.isfinite(patients))[-2 * panel.week :]
        if len(earlier) and (usual := np.median(patients[earlier])) > today[index]:
            reopened = np.clip((ahead[index] - today[index]) / (beds[earlier[-1]] - today[index]), 0, 1)
            memory = np.exp(-panel.step / REFILL_DAYS)
            refilled = (1 - memory) * recursive_sum(reopened, memory)
            returning[index] = max(usual - carry_forward(patients)[-1], 0) * refilled
    return returning
