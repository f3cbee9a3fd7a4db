"""The forecast of monthly counts."""

from collections.abc import Iterable

import numpy as np

from needs.data.panel import Panel
from needs.models.consensus.coherence import make_coherent
from needs.models.events import event_factors
from needs.models.everyday.demand import enter_measure
from needs.models.everyday.long_range import Draw
from needs.models.forecast import Demand, Forecast
from needs.models.forecaster import Patients
from needs.plumbing.arrays import carry_forward
from needs.vocabulary.measures import MEASURES


def _add_measures(forecast: Forecast, measures: Iterable[str], count: int, draw: Draw, *, flat: bool) -> None:
    panel: Panel = forecast.panel
    added = []
    for measure in (name for name in measures if name in panel.values):
        rows, counts = enter_measure(forecast, measure)
        if not len(rows):
            continue
        drawn = draw(forecast, measure, count)
        if flat:
            drawn += carry_forward(counts)[:, None, -1:] - np.median(drawn, axis=1, keepdims=True)
        paths = forecast.paths[measure] = np.zeros((len(panel.ids), count, forecast.steps), np.float32)
        paths[rows] = np.round(np.maximum(drawn, 0) * event_factors(panel, measure, rows, forecast.dates)[:, None])
        if measure not in MEASURES:
            forecast.demand[measure] = Demand(give_way=np.nan, parts={}, weather={})
        added.append(measure)
    make_coherent(panel, forecast.paths, forecast.active, forecast.sums, added)


def add_months(forecast: Forecast, patients: Patients, count: int, draw: Draw, *, flat: bool) -> None:
    panel = forecast.panel
    if patients is Patients.EVERYDAY:
        _add_measures(forecast, panel.dataset.settings.everyday_measures, count, draw, flat=flat)
        return
    for name, own in panel.diseases.items():
        forecast.by_month[name] = Forecast(forecast.model, forecast.seed, own, forecast.steps)
    for disease in forecast.by_month.values() or [forecast]:
        _add_measures(disease, MEASURES, count, draw, flat=flat)
