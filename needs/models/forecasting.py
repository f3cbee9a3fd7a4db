"""From a dataset to a forecast: each disease by the model's forecasters, then everyday demand around them."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from needs.data.building import add_everyday, build_panel
from needs.data.dataset import Dataset
from needs.data.diagnostics import diagnose
from needs.data.panel import Panel
from needs.models.consensus import MODELS
from needs.models.consensus.diseases import reported_diseases
from needs.models.forecast import Forecast
from needs.models.forecaster import Patients, Task, carry_on_or_fall_back
from needs.models.joining import join_demand, join_diseases
from needs.models.parameters import WaveParameters
from needs.models.rates import rates_as_counts
from needs.models.registry import REGISTRY, USUAL, Model, model_of
from needs.models.seasons.waves import seasons_of
from needs.models.seasons.years import has_seen
from needs.plumbing.arrays import DEFAULT_SEED
from needs.plumbing.memory import release_freed_memory
from needs.plumbing.parallel import Progress
from needs.vocabulary import limits
from needs.vocabulary.faults import Fault
from needs.vocabulary.measures import MEASURES, OCCUPIED
from needs.vocabulary.notes import Note

# Paths × locations are kept to about this many, within PATHS, to bound memory.
PATH_BUDGET = 500_000
PATHS = (100, 1000)
QUICK_PATHS = 100
SEASON_MONTHS = 6
SHORTEST_SEASON_DAYS = 28
JOINS = {Patients.EPIDEMIC: join_diseases, Patients.EVERYDAY: join_demand}


def _steps(panel: Panel, horizon: int | None) -> int:
    """How many periods lie between the last observed one and `horizon` periods after the as-of day."""
    horizon, longest = panel.usual_horizon if horizon is None else horizon, limits.HORIZON_DAYS // panel.step
    if not 1 <= horizon <= longest:
        raise Fault("horizon", "", longest=str(longest), unit=panel.frequency.unit, given=str(horizon))
    if (behind := (panel.dataset.as_of - panel.dates[-1]).days) > limits.OLDEST_DAYS:
        raise Fault("too_old", panel.dataset.source, date=panel.dates[-1], count=behind)
    return horizon + panel.steps_to(panel.dataset.as_of)


def has_seasons(disease: Panel, last: pd.Timestamp) -> bool:
    """Whether each of its measures has an earlier season to follow, up to that day."""
    measures = (name for name in MEASURES if name in disease.active and disease.active[name].any())
    counts = (disease.values[name][disease.active[name]] for name in measures)
    return all(seasons_of(disease, each, last, WaveParameters()) for each in counts)


def _reach(forecast: Forecast, model: Model) -> int:
    """The steps that the short-term models work out.

    They always do four weeks, so that a shorter horizon changes no number. They go on only where no earlier year can.
    """
    panel, near = forecast.panel, forecast.panel.near_steps
    if all(each.is_long_range for each in model.serving(Patients.EPIDEMIC, panel.frequency)):
        return 0
    later, diseases = forecast.dates[near:], reported_diseases(panel).values()
    everyday = [panel.values[name] for name in panel.dataset.settings.everyday_measures if name in panel.values]
    follows_the_year = (
        forecast.steps > _steps(panel, None)
        and model.follows_the_year(panel.frequency)
        and all(each.dataset.is_seasonal and has_seasons(each, later[-1]) for each in diseases)
        and all(has_seen(values, panel.dates, later) for values in everyday)
    )
    return near if follows_the_year else max(forecast.steps, _steps(panel, None))


def _path_count(panel: Panel) -> int:
    return panel.dataset.settings.model.paths or int(np.clip(PATH_BUDGET // len(panel.ids) // 100 * 100, *PATHS))


def _add(forecast: Forecast, patients: Patients, model: Model, task: Task) -> None:
    with threadpool_limits(1), rates_as_counts(forecast, patients, task) as task:
        for forecaster in model.serving(patients, forecast.panel.frequency):
            carry_on_or_fall_back(forecaster, forecast, patients, task)
        JOINS[patients](forecast)


def with_occupancy(forecast: Forecast, model: Model) -> Forecast:
    """With the beds in use, if they were left out. The given forecast stays as it is."""
    if forecast.demand or forecast.panel.is_monthly:
        return forecast
    task = Task(diseases={}, near_steps=_reach(forecast, model), count=_path_count(forecast.panel))
    add_everyday(forecast.panel)
    tables = ("paths", "past", "active", "sums", "demand", "notes")
    whole = replace(forecast, **{name: getattr(forecast, name).copy() for name in tables})
    _add(whole, Patients.EVERYDAY, model, task)
    return whole


def _left_unused(forecast: Forecast, model: Model) -> list[Note]:
    """A warning if the model that was asked for could not serve these counts."""
    if model.name in REGISTRY:
        return []
    if model.name not in MODELS:
        is_used = any(note.code.startswith("own_model") for note in forecast.notes)
        code = "" if is_used else "own_model_unused"
    elif forecast.demand or forecast.panel.is_monthly:
        code = "model_partly_used" if forecast.parts else "model_unused"
    else:
        code = ""
    return [Note(code, values={"name": model.name}, warning=True)] if code else []


def run_forecast(
    dataset: Dataset,
    as_of: str | dt.date | None = None,
    *,
    horizon: int | None = None,
    model: str | Model = USUAL,
    seed: int = DEFAULT_SEED,
    jobs: int = 1,
    progress: Progress | None = None,
    quick: bool = False,
    occupancy: bool = True,
) -> Forecast:
    """`quick` learns nothing from an epidemic's past checks and draws few paths, to recompute an earlier week.

    Without `occupancy`, beds in use are left out where an epidemic is all else that there is to forecast.
    """
    model = model_of(model)
    if seed < 0:
        raise Fault("seed", "", given=str(seed))
    release_freed_memory()
    known = dataset.at(as_of)
    panel = build_panel(known, everyday=False)
    # A user's own model is asked for in order to be used.
    occupancy |= model.name not in MODELS
    counted = set(known.settings.everyday_measures).difference(OCCUPIED) & set(known.beds)
    if everyday := occupancy or panel.is_monthly or bool(counted) or not any(map(np.any, panel.active.values())):
        add_everyday(panel)
    forecast = Forecast(model.name, seed, panel, _steps(panel, horizon))
    forecast.notes = [*known.notes, *([] if quick else diagnose(panel)), *panel.notes]
    task = Task(
        diseases=reported_diseases(panel),
        near_steps=_reach(forecast, model),
        count=QUICK_PATHS if quick else _path_count(panel),
        jobs=jobs,
        progress=progress,
        quick=quick,
    )
    _add(forecast, Patients.EPIDEMIC, model, task)
    if everyday:
        _add(forecast, Patients.EVERYDAY, model, task)
    if not forecast.paths:
        raise Fault("not_recent", known.source)
    forecast.notes += _left_unused(forecast, model)
    return forecast


def forecast_season(known: Dataset, until: pd.Timestamp | None, *, seed: int = DEFAULT_SEED, jobs: int = 1) -> Forecast:
    """To `until`, by default six months on. Only what has been counted at that time of year before is forecast."""
    panel, as_of = build_panel(known), known.as_of
    until = until or (as_of + pd.Timedelta(days=1)) + pd.DateOffset(months=SEASON_MONTHS) - pd.Timedelta(days=1)
    if not SHORTEST_SEASON_DAYS <= (until - as_of).days <= limits.HORIZON_DAYS:
        raise Fault("until", known.source, date=as_of, until=until)
    if (behind := (as_of - panel.dates[-1]).days) > limits.OLDEST_FOR_SEASON_DAYS:
        raise Fault("too_old", known.source, date=panel.dates[-1], count=behind)
    forecast = Forecast(USUAL.name, seed, panel, panel.steps_to(until))
    forecast.notes = [*known.notes, *diagnose(panel), *panel.notes]
    ahead = forecast.dates[forecast.days > 0]
    unseen = [name for name, values in panel.values.items() if not has_seen(values, panel.dates, ahead)]
    if len(unseen) == len(panel.values):
        raise Fault("no_season", known.source, first=as_of + pd.Timedelta(days=1), last=until)
    for measure in unseen:
        panel.active[measure] = np.zeros(len(panel.ids), bool)
        forecast.notes.append(Note("season_unseen", "", measure, warning=True))
    diseases = {} if panel.is_monthly else _diseases_with_seasons(forecast, until)
    task = Task(diseases=diseases, near_steps=panel.near_steps, count=_path_count(panel), jobs=jobs)
    for patients in Patients:
        _add(forecast, patients, USUAL, task)
    if not forecast.paths:
        raise Fault("no_season", known.source, first=as_of + pd.Timedelta(days=1), last=until)
    return forecast


def _diseases_with_seasons(forecast: Forecast, until: pd.Timestamp) -> dict[str, Panel]:
    """The others are noted as left out."""
    found = {}
    for name, panel in reported_diseases(forecast.panel).items():
        if not has_seasons(panel, until):
            forecast.notes.append(Note("season_new_disease", warning=True, disease=name))
            continue
        found[name] = panel
        if not panel.dataset.is_seasonal:
            forecast.notes.append(Note("season_not_seasonal", warning=True, disease=name))
    return found
