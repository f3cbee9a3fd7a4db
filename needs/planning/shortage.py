"""Paths of patients against beds. The capacity table, the plan and the ladder all count shortages here.

Patients are (..., path, step), and beds broadcast against them.
"""

import numpy as np

from needs.plumbing.arrays import Floats


def beds_wanted(patients: Floats, other: Floats | float, target: float) -> Floats:
    """The beds that those patients need if, with the `other` patients, at most `target` of all are to be in use."""
    if target == 1:
        return patients
    return np.ceil(np.round((patients + other) / target, 3)) - other


def patients_allowed(beds: Floats, target: float) -> Floats:
    """The most that keep those beds within the target."""
    return np.floor(np.round(beds * target, 3))


def most_lacking(patients: Floats, beds: Floats | float) -> Floats:
    """By path, the most beds that have been lacking up to each step. Below zero, the fewest that were spare."""
    return np.maximum.accumulate(patients - beds, axis=-1)


def chance_short(patients: Floats, beds: Floats | float) -> Floats:
    """(..., step): the chance that beds have been too few on some day up to then."""
    return np.logical_or.accumulate(patients > beds, axis=-1).mean(axis=-2)


def bed_days_short(patients: Floats, beds: Floats, days: np.ndarray) -> Floats:
    """(..., step): the expected sum of beds lacking up to then. `days` is how many days each step counts for."""
    return np.cumsum(np.maximum(patients - beds, 0).mean(axis=-2) * days, axis=-1)
