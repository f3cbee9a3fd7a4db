"""The units and places that leave the plan, because they have closed or fallen silent."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from needs.data.panel import Panel
from needs.planning.supply import Supply
from needs.plumbing.arrays import Bools, last_index
from needs.vocabulary.measures import units_of
from needs.vocabulary.notes import Note

# Counts that are this far behind the newest of their kind say too little of the coming fortnight.
BEHIND_DAYS = 21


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


def _newest_reports(panel: Panel, measures: Iterable[str]) -> pd.DatetimeIndex:
    """By location: the day on which it, or any place under it, last reported one of those, if only wrongly."""
    reported = [np.isfinite(each[name]) for each in (panel.reported, panel.values) for name in measures if name in each]
    has_reported = panel.tree.with_parents(np.sum(reported, axis=0) > 0)
    return panel.dates[last_index(has_reported)[:, -1]].where(has_reported.any(axis=1))


def _silent(panel: Panel, days: pd.DatetimeIndex, newest: pd.Timestamp, measure: str = "") -> dict[int, Note]:
    """One late report is not silence, however long a period is."""
    rows = np.flatnonzero((newest - days).days >= max(BEHIND_DAYS, 1.5 * panel.step)).tolist()
    return {row: Note("left_silent", panel.ids[row], measure, {"date": days[row]}) for row in rows}


def left_out_units(panel: Panel, supplies: dict[str, Supply]) -> dict[str, dict[int, Note]]:
    """By measure and row. Patients who are assumed from other counts fall silent with their place."""
    days = {measure: _newest_reports(panel, [measure]) for measure in supplies if measure in panel.values}
    newest, found = pd.Series([each.max() for each in days.values()]).max(), {}
    for measure, supply in supplies.items():
        silent = _silent(panel, days[measure], newest, measure) if measure in days else {}
        is_counted = supply.forecast.active[measure] & ~supply.forecast.assumed.get(measure, np.False_)
        silent = {row: note for row, note in silent.items() if is_counted[row]}
        found[measure] = silent | _closed(supply, np.isin(np.arange(len(panel.ids)), list(silent)))
    return found


def left_out_places(panel: Panel) -> dict[int, Note]:
    """By row."""
    if not panel.values:
        # The sum of places whose measures are all rates.
        return {}
    days = _newest_reports(panel, panel.values)
    closed = panel.dataset.closed.items()
    said = {panel.ids.get_loc(place): Note("left_closed", place, values={"date": day}) for place, day in closed}
    return _silent(panel, days, days.max()) | said
