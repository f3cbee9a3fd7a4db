"""flow.csv: the patients who come, leave and are in bed on each of 14 days, and what would keep the target."""

import numpy as np
import pandas as pd

from needs.models.flows import balance_at
from needs.planning.assessment import Assessment
from needs.planning.assessor import Assessor
from needs.planning.plan import NEXT_WEEK
from needs.planning.relief import Relief
from needs.planning.supply import current

COLUMNS = ["location", "date", "admissions", "discharges", "unexplained", "occupied"]
COLUMNS += ["extra_discharges", "extra_electives"]


def general_unit(assessor: Assessor, row: int) -> Assessment | None:
    """The beds that discharges and elective patients bear on, if they have a limit."""
    return next((unit for unit in assessor.place(row).planned if unit.is_general and unit.is_limited), None)


def _reliefs(assessor: Assessor, row: int) -> list[Relief]:
    """A region's are its hospitals', since room in one does not serve another."""
    for rows in ([place.row for place in assessor.place(row).lowest], [row]):
        if found := [unit.relief for each in rows if (unit := general_unit(assessor, each)) and unit.relief]:
            return found
    return []


def flow_at(assessor: Assessor, row: int) -> pd.DataFrame | None:
    """The means, which add up. None where admissions, discharges or patients in bed are not known."""
    forecast = assessor.forecast
    if forecast.panel.is_monthly or (balance := balance_at(forecast, row)) is None:
        return None
    came, left, patients = (each.mean(axis=0).round(2) for each in balance.sums(forecast.paths, row))
    now = sum(float(current(forecast, name, slice(row, row + 1))[0]) for name in balance.in_bed)
    columns = {"location": forecast.panel.ids[row], "date": forecast.dates, "admissions": came, "discharges": left}
    columns |= {"unexplained": (np.diff(patients, prepend=now) - came + left).round(2), "occupied": patients}
    table = pd.DataFrame(columns).assign(extra_discharges=np.nan, extra_electives=np.nan)
    if found := _reliefs(assessor, row):
        discharges, electives = (
            np.sum([each.discharges for each in found], axis=0),
            np.array([each.electives for each in found]),
        )
        electives = np.minimum(electives, 0) if (electives < 0).any() else electives
        table = table.iloc[: len(discharges)].assign(extra_discharges=discharges, extra_electives=electives.sum(axis=0))
    days = forecast.days[: len(table)]
    return table[(days > 0) & (days <= NEXT_WEEK)]


def flow_table(assessor: Assessor) -> pd.DataFrame:
    has_flows = {"discharges", "all_discharges"} & assessor.forecast.paths.keys()
    found = (flow_at(assessor, row) for row in np.flatnonzero(assessor.forecasted).tolist() if has_flows)
    tables = [table for table in found if table is not None and len(table)]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=COLUMNS)
