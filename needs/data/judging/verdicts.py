"""What can be said of one value."""

from enum import IntEnum

import numpy as np

from needs.plumbing.arrays import Bools, Ints


class Verdict(IntEnum):
    TRUE = 0
    # True, and the first at a new level.
    CHANGE = 1
    # It looked wrong, but the user says that it is true.
    CONFIRMED = 2
    # Blank, and filled in.
    GAP = 3
    # A share of a count that covered several days.
    SPREAD = 4
    # Given only as lying below a threshold, and estimated.
    SUPPRESSED = 5
    NEGATIVE = 6
    # One-off errors, too high and too low.
    SPIKE = 7
    DROPOUT = 8
    # No report: a zero, a figure that stands still, or a whole day that repeats the one before.
    ZERO = 9
    FROZEN = 10
    TWICE = 11


def is_repaired(verdicts: Ints) -> Bools:
    return np.asarray(verdicts >= Verdict.GAP)


def is_set_aside(verdicts: Ints) -> Bools:
    """Reported as a count, and not believed."""
    return np.asarray(verdicts >= Verdict.SPIKE)
