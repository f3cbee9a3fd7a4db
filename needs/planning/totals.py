"""The sum of locations that have no common parent, as a forecast of one place."""

from dataclasses import replace

import numpy as np
import pandas as pd

from needs.data.panel import Panel, sum_of_series
from needs.data.tree import Tree
from needs.measures import FLOWS
from needs.models.result import Forecast


def sum_of_places(forecast: Forecast, rows: list[int]) -> Forecast:
    """Path by path, over those of `rows` that have each measure. It has no beds, and no members of its own."""
    source, one = forecast.panel, np.ones(1, bool)
    dataset = replace(source.dataset, tables=[], cut=forecast.as_of)
    place = source.dataset.locations.iloc[:1].assign(name="", parent="", kind="region").set_axis(pd.Index([""]))
    vars(dataset)["_hierarchy"] = place.assign(**dict.fromkeys(place.select_dtypes("number"), np.nan)), []
    total = Forecast(
        forecast.model,
        forecast.seed,
        Panel(dataset, Tree(np.array([-1])), source.dates, source.step),
        {},
        {},
        {},
        {},
        {},
        [],
    )
    for measure, paths in forecast.paths.items():
        if having := [row for row in rows if forecast.active[measure][row]]:
            pasts, week = [forecast.past[measure][[row]] for row in having], source.week if measure in FLOWS else 1
            total.paths[measure], total.active[measure] = paths[having].sum(axis=0, keepdims=True), one
            total.past[measure] = total.panel.values[measure] = sum_of_series(pasts, [one] * len(having), week)
    total.diseases = {name: sum_of_places(part, rows) for name, part in forecast.diseases.items()}
    return total
