"""From a dataset to a forecast: each disease by the consensus, then everyday demand around them."""

import datetime as dt

import numpy as np
from threadpoolctl import threadpool_limits

from needs.data.dataset import Dataset
from needs.data.diagnostics import diagnose
from needs.data.panel import Panel, add_everyday, build_panel
from needs.models.consensus.coherence import sum_of_diseases
from needs.models.consensus.diseases import MODELS, forecast_diseases
from needs.models.events import with_demand_events
from needs.models.everyday.demand import with_everyday
from needs.models.forecast import Forecast
from needs.plumbing.arrays import DEFAULT_SEED
from needs.plumbing.parallel import Progress, release_freed_memory
from needs.vocabulary import limits
from needs.vocabulary.errors import InputError, require_choice
from needs.vocabulary.faults import Fault
from needs.vocabulary.measures import OCCUPIED

# Paths × locations are kept to about this many, within PATHS, to bound memory.
PATH_BUDGET, PATHS, QUICK_PATHS = 500_000, (200, 1000), 100


def _steps(panel: Panel, horizon: int | None) -> int:
    """How many periods lie between the last observed one and `horizon` periods after the as-of day."""
    horizon, unit = 4 * panel.week if horizon is None else horizon, "days" if panel.step == 1 else "weeks"
    if not 1 <= horizon * panel.step <= limits.HORIZON_DAYS:
        raise InputError(f"--horizon must be from 1 to {limits.HORIZON_DAYS // panel.step} {unit}, not {horizon}.")
    behind = (panel.dataset.as_of - panel.dates[-1]).days
    if behind > limits.HORIZON_DAYS:
        raise Fault("too_old", panel.dataset.source, date=panel.dates[-1], count=behind)
    return horizon + behind // panel.step


def _reach(forecast: Forecast) -> int:
    """Up to four weeks the models always work out all four, so that a shorter horizon changes no number."""
    return max(forecast.steps, _steps(forecast.panel, None))


def _path_count(panel: Panel) -> int:
    return panel.dataset.settings.model.paths or int(np.clip(PATH_BUDGET // len(panel.ids) // 100 * 100, *PATHS))


def with_occupancy(forecast: Forecast) -> Forecast:
    """With the beds in use, if they were left out."""
    if forecast.demand:
        return forecast
    with threadpool_limits(1):
        return with_everyday(forecast, _reach(forecast), _path_count(forecast.panel))


def run_forecast(
    dataset: Dataset,
    as_of: str | dt.date | None = None,
    horizon: int | None = None,
    model: str = "consensus",
    seed: int = DEFAULT_SEED,
    jobs: int = 1,
    progress: Progress | None = None,
    quick: bool = False,
    occupancy: bool = True,
) -> Forecast:
    """`quick` learns nothing from an epidemic's past checks and draws few paths, to recompute an earlier week.

    Without `occupancy`, beds in use are left out where an epidemic is all else that there is to forecast.
    """
    require_choice("model", model, MODELS)
    if seed < 0:
        raise InputError(f"--seed must be 0 or more, not {seed}.")
    release_freed_memory()
    known = dataset.at(as_of)
    panel = build_panel(known, everyday=False)
    counted = set(known.settings.everyday_measures).difference(OCCUPIED) & set(known.beds)
    if everyday := occupancy or bool(counted) or not any(map(np.any, panel.active.values())):
        add_everyday(panel)
    forecast = Forecast(model, seed, panel, _steps(panel, horizon))
    forecast.notes = [*known.notes, *([] if quick else diagnose(panel)), *panel.notes]
    count = QUICK_PATHS if quick else _path_count(panel)
    with threadpool_limits(1):
        diseases = forecast_diseases(forecast, _reach(forecast), count, jobs, progress, quick)
        for disease in diseases.values():
            with_demand_events(disease)
        sum_of_diseases(forecast, diseases)
        release_freed_memory()
        if everyday:
            forecast = with_everyday(forecast, _reach(forecast), count)
    if not forecast.paths:
        raise Fault("not_recent", known.source)
    return forecast
