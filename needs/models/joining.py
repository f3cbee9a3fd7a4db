"""The steps that follow the forecasters, whichever they were: limits, events, and making the paths add up."""

import numpy as np

from needs.models.assumed import add_assumed
from needs.models.consensus.coherence import make_coherent, sum_of_diseases
from needs.models.events import with_demand_events
from needs.models.forecast import Forecast
from needs.models.limits import returning_patients
from needs.models.people_left import within_the_population
from needs.plumbing.memory import release_freed_memory
from needs.vocabulary.measures import is_occupied


def _finish_disease(disease: Forecast) -> None:
    panel, paths = disease.panel, disease.paths
    if "cases" in paths:
        paths["cases"] = within_the_population(panel, paths["cases"])
    for measure in paths:
        paths[measure] = paths[measure][..., : disease.steps]
    disease.assumed, notes = add_assumed(panel, paths, disease.past, disease.active, disease.sums, disease.seed)
    disease.notes += notes
    make_coherent(panel, paths, disease.active, disease.sums, list(paths))
    with_demand_events(disease)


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
