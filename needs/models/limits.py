"""The beds that a model may take to hold the patients back."""

import numpy as np

from needs.data.panel import Panel
from needs.plumbing.arrays import Bools, Floats, carry_forward
from needs.vocabulary.measures import GENERAL

# Beds have been counted afresh, or have filled, once that was so at this many reports. A closure is two changes.
LEAST_SIGNS = 4
# Chosen: a unit runs near its beds if its busiest day filled between these shares of them. It is then taken to have
# room for the larger share of that day's patients.
NEAR_SHARES = (0.9, 1.05)


def _is_counted(beds: Floats) -> Bools:
    return (np.abs(np.diff(beds)) > 0).sum(axis=1, keepdims=True) >= LEAST_SIGNS


def _first(beds: Floats) -> Floats:
    return carry_forward(beds[:, ::-1])[:, -1:]


def hospital_size(panel: Panel) -> Floats:
    """By location, in ward beds. One change of a restated number leaves it as it was."""
    beds = panel.staffed[GENERAL].on(panel.dates)
    return np.where(_is_counted(beds), beds[:, -1:], _first(beds))[:, 0]


def limiting_beds(panel: Panel, care: str) -> Floats:
    """(location, period), or NaN. Beds that are counted afresh, or have been seen to fill, are taken as they are.

    One number that is only restated shows no more than whether the unit runs near a limit, which is then taken from
    its busiest day. So a forecast is the same whether 385 beds were typed, or 400 less a closure of 15.
    """
    beds, patients = panel.staffed[care].on(panel.dates), panel.values[f"{care}_occupied"]
    full, over = ((compare(patients, beds)).sum(axis=1, keepdims=True) for compare in (np.equal, np.greater))
    has_filled = full >= np.maximum(over, LEAST_SIGNS)
    record, (least, most) = np.fmax.reduce(patients, axis=1, keepdims=True), NEAR_SHARES
    is_near = (record >= least * _first(beds)) & (record <= most * _first(beds))
    return np.where(_is_counted(beds) | has_filled, beds, np.where(is_near, most * record, np.nan))
