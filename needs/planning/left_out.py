"""The units and places that leave the plan, because they have closed or fallen silent."""

import numpy as np
import pandas as pd

from needs.data.panel import Panel
from needs.models.forecast import Forecast
from needs.planning.supply import Supply
from needs.plumbing.arrays import Bools, last_index
from needs.vocabulary.measures import units_of
from needs.vocabulary.notes import Note

# Counts that are this far behind the newest of their kind say too little of the coming fortnight.
SILENT_DAYS = 21


def _is_behind(panel: Panel, days: pd.DatetimeIndex, newest: pd.Timestamp) -> Bools:
    """One late report is not silence, however long a period is."""
    return np.asarray((newest - days).days >= max(SILENT_DAYS, 1.5 * panel.step))


def _closed(supply: Supply, is_silent: Bools) -> dict[int, Note]:
    """Those that had beds, have none now or ahead, and have no patients."""
    panel, found = supply.forecast.panel, {}
    is_empty = (
        supply.forecast.active[supply.measure] & (supply.by_day.max(axis=1) == 0) & ((supply.now == 0) | is_silent)
    )
    if is_empty.any():
        days = panel.dates.union([supply.forecast.as_of])
        last_open = last_index(panel.staffed[units_of(supply.measure)[0]].on(days) > 0)[:, -1]
        for row in np.flatnonzero(is_empty & (last_open >= 0) & (last_open < len(days) - 1)).tolist():
            found[row] = Note("left_closed", panel.ids[row], supply.measure, {"date": days[last_open[row] + 1]})
    return found


def left_out_units(supplies: dict[str, Supply]) -> dict[str, dict[int, Note]]:
    """By measure and row."""
    counted = [each.counted_on[each.forecast.active[measure]].max() for measure, each in supplies.items()]
    found = {}
    for measure, supply in supplies.items():
        panel = supply.forecast.panel
        is_silent = supply.forecast.active[measure] & _is_behind(panel, supply.counted_on, pd.Series(counted).max())
        silent = {
            row: Note("left_silent", panel.ids[row], measure, {"date": supply.counted_on[row]})
            for row in np.flatnonzero(is_silent).tolist()
        }
        found[measure] = silent | _closed(supply, is_silent)
    return found


def left_out_places(forecast: Forecast) -> dict[int, Note]:
    """By row: those that have counted, but nothing of late, and nor has any place under them."""
    panel = forecast.panel
    has_counted = np.any([np.isfinite(values) for values in panel.values.values()], axis=0)
    last = last_index(panel.tree.with_parents(has_counted))[:, -1]
    is_silent = (last >= 0) & _is_behind(panel, panel.dates[last], panel.dates[last.max()])
    return {
        row: Note("left_silent", panel.ids[row], values={"date": panel.dates[last[row]]})
        for row in np.flatnonzero(is_silent).tolist()
    }
