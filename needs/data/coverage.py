"""Changes in the share of hospitals that report. Beds and patients then jump together, which is no wave."""

import numpy as np
import pandas as pd

from needs.arrays import Floats, carry_forward
from needs.notes import Note

# On a log scale: the jump in beds that is remarked on, and the least that is corrected at such a location.
LARGE_JUMP, SMALL_JUMP = 0.12, 0.03
# Other patients must jump by about as much. Opening beds for the epidemic does not move them so.
TOGETHER = (0.6, 1.6)
LEAST_BEDS = 100
# Cases and deaths are mostly not reported by hospitals.
HOSPITAL_MEASURES = ("admissions", "icu_admissions", "discharges", "ward", "icu", "ventilated", "in_hospital")


def reporting_share(
    capacity: Floats, other: Floats, ids: pd.Index, dates: pd.DatetimeIndex
) -> tuple[Floats, list[Note]]:
    """(location, period): how much was being reported, as a multiple of the present. The inputs are ward beds."""
    both = np.where((capacity >= LEAST_BEDS) & (other > 0), 1.0, np.nan)
    beds, patients = (np.nan_to_num(np.diff(np.log(carry_forward(each * both)))) for each in (capacity, other))
    together = (patients * beds >= TOGETHER[0] * beds**2) & (patients * beds <= TOGETHER[1] * beds**2)
    large = together & (np.abs(beds) >= LARGE_JUMP)
    jumps = np.where(together & (np.abs(beds) >= SMALL_JUMP) & large.any(axis=1, keepdims=True), beds, 0)
    level = np.pad(jumps.cumsum(axis=1), [(0, 0), (1, 0)])
    notes = []
    for row in np.flatnonzero(large.any(axis=1)):
        last = np.flatnonzero(large[row])[-1]
        values = {
            "count": int(large[row].sum()),
            "date": dates[last + 1],
            "percent": 100 * abs(np.expm1(beds[row, last])),
        }
        notes.append(Note("reporting_share", ids[row], values=values, warning=True))
    return np.exp(level - level[:, -1:]), notes
