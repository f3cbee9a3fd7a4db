"""Making paths agree with each other."""

from collections.abc import Mapping

import numpy as np

from needs.arrays import Bools, Floats
from needs.data.panel import Panel, sum_of_series
from needs.measures import FLOWS, MEASURES
from needs.models.result import Forecast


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


def sum_of_diseases(panel: Panel, parts: Mapping[str, Forecast]) -> Forecast:
    """Path by path. A disease counts at a location only while it is reported there."""
    first = next(iter(parts.values()))
    total = Forecast(first.model, first.seed, panel, {}, {}, {}, {}, {}, [], dict(parts))
    for measure in MEASURES:
        if having := [part for part in parts.values() if measure in part.paths]:
            live, nowhere = [part.active[measure] for part in having], np.zeros(len(panel.ids), bool)
            total.paths[measure] = np.zeros_like(having[0].paths[measure])
            for part, rows in zip(having, live, strict=True):
                total.paths[measure][rows] += part.paths[measure][rows]
            # The past is that of the same diseases, so that one which has stopped does not look like a fall to come.
            pasts = [
                np.where(rows[:, None], part.past[measure], np.nan) for part, rows in zip(having, live, strict=True)
            ]
            total.past[measure] = sum_of_series(pasts, live, panel.week if measure in FLOWS else 1)
            total.active[measure] = np.any(live, axis=0)
            total.sums[measure] = (
                np.all([p.sums[measure] | ~p.active[measure] for p in having], axis=0) & total.active[measure]
            )
            total.assumed[measure] = np.any([part.assumed.get(measure, nowhere) for part in having], axis=0)
    total.notes = [note.about(name) for name, part in parts.items() for note in part.notes]
    return total
