"""The sum of locations that have no common parent, as a forecast of one place."""

from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd

from needs.data.panel import Panel, sum_of_series
from needs.data.schedule import build_schedule
from needs.data.tree import Tree
from needs.models.forecast import DiseaseForecast, Forecast


def sum_of_places(forecast: Forecast, rows: list[int]) -> Forecast:
    """Path by path, over those of `rows` that have each measure. It has no members of its own."""
    source, one = forecast.panel, np.ones(1, bool)
    dataset = replace(source.dataset, tables=[], cut=forecast.as_of)
    place = source.dataset.locations.iloc[:1].assign(name="", parent="", kind="region").set_axis(pd.Index([""]))
    vars(dataset)["_hierarchy"] = place.assign(**dict.fromkeys(place.select_dtypes("number"), np.nan)), []
    vars(dataset)["diseases"] = source.dataset.diseases
    dataset.locations["population"] = source.population[rows].sum()
    panel = Panel(dataset, Tree(np.array([-1])), source.dates, source.step)
    panel.staffed = {care: build_schedule(dataset, panel.tree, care, None) for care in source.staffed}
    total = Forecast(forecast.model, forecast.seed, panel, forecast.steps)
    for measure, paths in forecast.paths.items():
        if not source.is_rate(measure) and (having := [row for row in rows if forecast.active[measure][row]]):
            pasts = [forecast.past[measure][[row]] for row in having]
            week = source.week if source.is_flow(measure) else 1
            total.paths[measure], total.active[measure] = paths[having].sum(axis=0, keepdims=True), one
            total.past[measure] = panel.values[measure] = sum_of_series(pasts, [one] * len(having), week)
            if measure in forecast.near and not any(forecast.is_assumed(measure, row) for row in having):
                total.near[measure] = forecast.near[measure][having].sum(axis=0, keepdims=True)
                panel.counted_people[measure] = source.people_behind(measure)[having].sum(keepdims=True)
                reports = [source.values[measure][[row]] for row in having]
                panel.reported[measure] = sum_of_series(reports, [one] * len(having), week)
            if demand := forecast.demand.get(measure):
                parts, by_temperature = (
                    {name: added[having].sum(axis=0, keepdims=True) for name, added in people.items()}
                    for people in (demand.parts, demand.by_temperature)
                )
                total.demand[measure] = replace(demand, parts=parts, by_temperature=by_temperature)
    # The pages read only the paths of each disease.
    total.parts = {name: cast(DiseaseForecast, sum_of_places(part, rows)) for name, part in forecast.parts.items()}
    return total
