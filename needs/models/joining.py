"""The steps that follow the forecasters, whichever they were: limits, events, and making the paths add up."""

import numpy as np

from needs.models.assumed import add_assumed
from needs.models.consensus.coherence import make_coherent, sum_of_diseases
from needs.models.events import with_demand_events
from needs.models.flows import add_up_flows
from needs.models.forecast import Forecast
from needs.models.limits import returning_patients
from needs.models.people_left import within_the_population
from needs.plumbing.memory import release_freed_memory
from needs.vocabulary.measures import is_occupied


def _add_up(forecast: Forecast, *, all_patients: bool) -> None:
    # The baseline of a backtest stays as it is.
    if forecast.model != "flat" and (changed := add_up_flows(forecast, all_patients=all_patients)):
        make_coherent(forecast.panel, forecast.paths, forecast.active, forecast.sums, changed)


def _finish_disease(disease: Forecast) -> None:
    panel, paths = disease.panel, disease.paths
    if "cases" in paths:
        paths["cases"] = within_the_population(panel, paths["cases"])
    disease.assumed, notes = add_assumed(panel, paths, disease.past, disease.active, disease.sums, disease.seed)
    disease.notes += notes
    make_coherent(panel, paths, disease.active, disease.sums, list(paths))
    with_demand_events(disease)
    _add_up(disease, all_patients=False)
    for measure, whole in paths.items():
        disease.near[measure], paths[measure] = whole[..., : panel.near_steps], whole[..., : disease.steps]


def join_diseases(forecast: Forecast) -> None:
    for disease in forecast.parts.values():
        _finish_disease(disease)
    sum_of_diseases(forecast, forecast.parts or forecast.by_month)
    release_freed_memory()


def join_demand(forecast: Forecast) -> None:
    panel = forecast.panel
    for measure in forecast.demand:
        paths, rows = forecast.paths[measure], forecast.own_rows(measure)
        if is_occupied(measure) and (returning := returning_patients(panel, measure, rows, forecast.dates)).any():
            paths[rows] += returning[:, None]
        np.maximum(np.round(paths, out=paths), 0, out=paths)
    make_coherent(panel, forecast.paths, forecast.active, forecast.sums, list(forecast.demand))
    _add_up(forecast, all_patients=True)
