"""Making paths agree with each other, and deriving the needs that the user only assumes."""

import numpy as np

from needs.arrays import Bools, Floats
from needs.data.panel import Panel
from needs.notes import Note


def make_coherent(panel: Panel, paths: dict[str, Floats], active: dict[str, Bools], sums: dict[str, Bools]) -> None:
    """On every path, parents that are sums in the data stay sums, and the ventilated stay within the ICU."""
    both = (
        active["icu"] & active["ventilated"]
        if {"icu", "ventilated"} <= paths.keys()
        else np.zeros(len(panel.ids), bool)
    )
    for row in np.flatnonzero(both):
        if not sums["icu"][row]:
            np.minimum(paths["ventilated"][row], paths["icu"][row], out=paths["ventilated"][row])
    for parent, children in panel.tree.families:
        for measure, values in paths.items():
            if sums[measure][parent]:
                values[parent] = values[children[active[measure][children]]].sum(axis=0)
        if both[parent]:
            np.minimum(paths["ventilated"][parent], paths["icu"][parent], out=paths["ventilated"][parent])


def add_assumed(
    panel: Panel, paths: dict[str, Floats], past: dict[str, Floats], active: dict[str, Bools], sums: dict[str, Bools]
) -> tuple[dict[str, Bools], list[Note]]:
    """Fill in, by the ratios under [assume], what a location never reported. Returns where that was done."""
    assumed: dict[str, Bools] = {}
    notes = []
    pending = dict(panel.dataset.settings.assume)
    while ready := [name for name, rule in pending.items() if rule.source in paths and rule.source not in pending]:
        for measure in ready:
            rule, nowhere = pending.pop(measure), np.zeros(len(panel.ids), bool)
            rows = assumed[measure] = active[rule.source] & ~active.get(measure, nowhere)
            source, lag = paths[rule.source], round(rule.lag_days / panel.step)
            before = np.nan_to_num(np.pad(past[rule.source], [(0, 0), (lag, 0)], mode="edge"))[rows]
            known = np.broadcast_to(before[:, None, before.shape[1] - lag :], (rows.sum(), source.shape[1], lag))
            shifted = np.concatenate([known, source[rows]], axis=-1)[..., : source.shape[-1]]
            paths.setdefault(measure, np.zeros_like(source))[rows] = np.round(rule.ratio * shifted)
            past.setdefault(measure, np.full_like(past[rule.source], np.nan))
            active[measure] = active.get(measure, nowhere) | rows
            sums[measure] = sums.get(measure, nowhere) | (rows & sums[rule.source])
            values = {"percent": 100 * rule.ratio, "source": rule.source, "count": rule.lag_days}
            notes += [Note("assumed", location, measure, values) for location in panel.ids[rows]]
    notes += [
        Note("assumed_unused", "", name, {"source": rule.source}, warning=True)
        for name, rule in pending.items()
        if rule.source in pending
    ]
    return assumed, notes
