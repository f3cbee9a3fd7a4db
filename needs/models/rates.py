"""The models know only counts, so a rate is scaled up for them, and its paths are scaled down again."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from needs.models.forecast import Forecast
from needs.models.forecaster import Patients, Task


def _scale_down(forecast: Forecast) -> None:
    panel = forecast.panel
    for measure, rate in panel.dataset.settings.rates.items():
        for arrays in (each for each in (forecast.paths, forecast.near, forecast.past) if measure in each):
            arrays[measure] = np.minimum(arrays[measure] / panel.scale(measure), rate.per if rate.is_share else np.inf)


@contextmanager
def rates_as_counts(forecast: Forecast, patients: Patients, task: Task) -> Iterator[Task]:
    panel = forecast.panel
    if patients is not Patients.EPIDEMIC or not panel.dataset.settings.rates:
        yield task
        return
    counted = forecast.panel = panel.as_counts()
    yield replace(task, diseases={name: counted.diseases.get(name, counted) for name in task.diseases})
    for name, each in (("", forecast), *forecast.parts.items(), *forecast.by_month.items()):
        each.panel = panel.diseases.get(name, panel)
        _scale_down(each)
