"""Making paths agree with each other."""

from collections.abc import Collection, Mapping

import numpy as np

from needs.data.panel import Panel, sum_of_series
from needs.models.forecast import Forecast
from needs.plumbing.arrays import Bools, Floats
from needs.vocabulary.measures import EPIDEMIC_PARTS, MEASURES

# (part, whole): the ventilated are in intensive care.
_WITHIN = (("ventilated", "icu"), ("ventilated_occupied", "icu_occupied"))
_KINDS_OF_ADMISSION = ("emergency_admissions", "elective_admissions")


def _keep_admissions_within(panel: Panel, row: int, paths: dict[str, Floats]) -> None:
    """`paths` are those of one location. Where two kinds have always made up the whole, they go on doing so."""
    kinds, whole = [name for name in _KINDS_OF_ADMISSION if name in paths], paths["all_admissions"]
    total = np.sum([paths[name] for name in kinds], axis=0)
    others = panel.reported["all_admissions"][row] - sum(panel.reported[name][row] for name in kinds)
    if np.isfinite(others).any() and np.nanmax(np.abs(others)) < 0.5:
        whole[:] = np.maximum(total, paths.get("admissions", 0))
    for name in kinds:
        paths[name][:] = np.where(total > whole, np.floor(paths[name] * whole / np.maximum(total, 1)), paths[name])


def _keep_within(
    panel: Panel, row: int, paths: dict[str, Floats], changed: Collection[str], raised: dict[str, Bools]
) -> None:
    """An everyday measure rises to hold the epidemic's share; other parts are cut to their whole."""
    for whole, rows in raised.items():
        if rows[row] and {whole, part := EPIDEMIC_PARTS[whole][0]} <= paths.keys():
            np.maximum(paths[whole], paths[part], out=paths[whole])
    units = panel.dataset.settings.units.items()
    own_parts = [(f"{key}_occupied", f"{unit.part_of}_occupied") for key, unit in units if unit.part_of]
    for part, whole in (*_WITHIN, *own_parts):
        if part in changed and {part, whole} <= paths.keys():
            np.minimum(paths[part], paths[whole], out=paths[part])
    if "all_admissions" in changed and "all_admissions" in paths and paths.keys() & set(_KINDS_OF_ADMISSION):
        _keep_admissions_within(panel, row, paths)


def make_coherent(
    panel: Panel, paths: dict[str, Floats], active: dict[str, Bools], sums: dict[str, Bools], changed: Collection[str]
) -> None:
    """On every path, parents that are sums in the data stay sums, and no part exceeds its whole.

    Only the `changed` measures are written to.
    """
    children = dict(panel.tree.families)
    wholes = (name for name in EPIDEMIC_PARTS if name in changed and name not in _KINDS_OF_ADMISSION)
    wholes = (name for name in wholes if not panel.is_rate(EPIDEMIC_PARTS[name][0]))
    # Where the reports themselves have more of the part, the whole is believed.
    raised = {whole: ~panel.outnumbers(EPIDEMIC_PARTS[whole][0], whole) for whole in wholes}
    rows = np.argsort(-panel.tree.depth, kind="stable")
    for row in rows[np.any([active[measure] for measure in paths], axis=0)[rows]].tolist() if paths else ():
        own = {measure: values[row] for measure, values in paths.items() if active[measure][row]}
        for measure in (name for name in changed if sums[name][row]):
            own[measure][:] = paths[measure][children[row][active[measure][children[row]]]].sum(axis=0)
        _keep_within(panel, row, own, changed, raised)


def sum_of_diseases(whole: Forecast, parts: Mapping[str, Forecast]) -> None:
    """Enter the diseases in `whole`, path by path. A disease counts at a location only while it is reported there."""
    panel, nowhere = whole.panel, np.zeros(len(whole.panel.ids), bool)
    whole.notes += [note.about(name) for name, part in parts.items() for note in part.notes]
    if "" in parts:
        for table in ("paths", "past", "active", "sums", "assumed"):
            getattr(whole, table).update(getattr(parts[""], table))
        return
    for measure in MEASURES:
        if having := [part for part in parts.values() if measure in part.paths]:
            live = [part.active[measure] for part in having]
            whole.paths[measure] = np.zeros_like(having[0].paths[measure])
            for part, rows in zip(having, live, strict=True):
                whole.paths[measure][rows] += part.paths[measure][rows]
            # The past is that of the same diseases, so that one which has stopped does not look like a fall to come.
            pasts = [
                np.where(rows[:, None], part.past[measure], np.nan) for part, rows in zip(having, live, strict=True)
            ]
            whole.past[measure] = sum_of_series(pasts, live, panel.week if panel.is_flow(measure) else 1)
            whole.active[measure] = np.any(live, axis=0)
            summed = np.all([part.sums[measure] | ~part.active[measure] for part in having], axis=0)
            whole.sums[measure] = summed & whole.active[measure]
            whole.assumed[measure] = np.any([part.assumed.get(measure, nowhere) for part in having], axis=0)
