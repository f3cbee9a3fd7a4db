"""A forecast as a valid submission to a hubverse hub, or the reason why there can be none."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from needs.evaluation.hub_schema import Tasks
from needs.evaluation.hub_tasks import END_COLUMNS, HubTask, find_task
from needs.models.forecast import Forecast, quantiles
from needs.plumbing.arrays import Floats
from needs.reading.cells.encodings import decode
from needs.reading.cells.sources import read_file
from needs.reading.headers import read_header, split_parts
from needs.vocabulary.errors import require_choice
from needs.vocabulary.faults import Fault
from needs.vocabulary.measures import DISEASES, FLOWS

# The order in which these columns have always been written. Others follow them.
_FIRST_COLUMNS = ["reference_date", "location", "target", "horizon", "target_end_date"]


def _horizons(file: str, task: HubTask, forecast: Forecast) -> list[int]:
    """The required ones, and those optional ones that are not yet observed and that the forecast reaches."""
    panel, chosen = forecast.panel, []
    ends, horizons = task.task.values(*END_COLUMNS), task.task.task_ids["horizon"]
    if panel.is_monthly:
        raise Fault("hub_monthly", file)
    if task.step_days < panel.step:
        raise Fault("hub_daily", file)
    for horizon in sorted(horizons.allowed):
        end = task.end_date(horizon)
        if (end - panel.dates[-1]).days % panel.step:
            raise Fault("hub_weekday", file, theirs=f"{end:%A}", ours=f"{panel.dates[-1]:%A}")
        possible = (not ends or f"{end:%Y-%m-%d}" in ends) and panel.dates[0] <= end <= forecast.dates[-1]
        if horizon in horizons.required and not possible:
            raise Fault("hub_horizon", file, horizon=str(horizon), day=f"{end:%Y-%m-%d}")
        if horizon in horizons.required or (possible and end > panel.dates[-1] and horizon >= 0):
            chosen.append(horizon)
    if not chosen:
        raise Fault("hub_no_horizon", file)
    return chosen


def _period_paths(forecast: Forecast, measure: str, rows: np.ndarray, ends: list[pd.Timestamp], days: int) -> Floats:
    """(location, path, period). Daily events are summed over a week, with the days already reported."""
    paths, panel = forecast.paths[measure][rows], forecast.panel
    span = days // panel.step if panel.is_flow(measure) else 1
    back = max((panel.dates[-1] - min(ends)).days // panel.step, 0) + span
    past = np.nan_to_num(np.round(forecast.past[measure][rows][:, None, -back:]))
    joined = np.concatenate([np.broadcast_to(past, (*paths.shape[:2], past.shape[-1])), paths], axis=-1)
    at = panel.dates[-back:].append(forecast.dates).get_indexer(ends)
    return np.stack([joined[..., max(end + 1 - span, 0) : end + 1].sum(axis=-1) for end in at], axis=-1)


def _samples(file: str, task: HubTask, paths: Floats) -> tuple[Floats, np.ndarray]:
    """Paths, and their ids. One id stands for one draw of everything that is not in the hub's compound set."""
    rules = task.task.output_type["sample"].output_type_id_params
    if rules is None:
        raise Fault("hub_no_sample_rules", file)
    if paths.shape[1] < rules.min_samples_per_task:
        raise Fault("hub_more_samples", file, samples=str(rules.min_samples_per_task))
    paths, apart = paths[:, : rules.max_samples_per_task], set(rules.compound_taskid_set or task.columns)
    place, draw, period = np.meshgrid(*map(np.arange, paths.shape), indexing="ij")
    if "location" not in apart:
        place = np.zeros_like(place)
    if not apart & {"horizon", "target_end_date"}:
        period = np.zeros_like(period)
    ids = (place * paths.shape[2] + period) * paths.shape[1] + draw + 1
    ids = np.unique(ids, return_inverse=True)[1].reshape(ids.shape) + 1
    if rules.max_length and len(str(ids.max())) >= rules.max_length:
        raise Fault("hub_sample_ids", file, samples=str(ids.max()))
    return paths, ids.astype(str) if rules.type == "integer" else np.char.add("s", ids.astype(str))


def _outputs(file: str, task: HubTask, paths: Floats, samples: bool) -> dict[str, tuple[Floats, Any]]:
    """By output type: (location, id, period) values, and their ids."""
    outputs = task.task.output_type
    if samples and "sample" not in outputs:
        raise Fault("hub_no_samples", file, name=task.name)
    asked = {"quantile", "sample"} if samples else {"quantile"}
    wanted = {kind for kind, output in outputs.items() if output.must_be_given or kind in asked}
    found: dict[str, tuple[Floats, Any]] = {}
    for kind in sorted(wanted or outputs.keys() & {"median", "mean", "sample"}):
        if kind == "quantile":
            levels = sorted(outputs[kind].output_type_id.allowed)
            found[kind] = quantiles(paths, tuple(levels)), np.array([f"{level:g}" for level in levels])[:, None]
        elif kind in ("median", "mean"):
            found[kind] = (
                quantiles(paths, (0.5,)) if kind == "median" else np.round(paths.mean(axis=1, keepdims=True)),
                "NA",
            )
        elif kind == "sample":
            found[kind] = _samples(file, task, paths)
        else:
            raise Fault("hub_output_type", file, name=kind)
        (values, ids), bounds = found[kind], outputs[kind].value
        found[kind] = np.clip(values, bounds.minimum, bounds.maximum), ids
    return found


def _for_target(file: str, forecast: Forecast, task: HubTask, measure: str | None) -> tuple[Forecast, str]:
    """The disease and the measure that the target's name speaks of."""
    parts, known = split_parts(task.name)[0], forecast.panel.dataset.diseases
    named = [disease for disease in DISEASES if disease in parts]
    if (forecast.diseases and not named) or (named and known and named[0] not in (forecast.diseases or known)):
        advice = "Choose one with --set input.disease." if not named else f"The target is about {named[0]}."
        raise Fault("hub_disease", file, list=", ".join(known), advice=advice)
    forecast = forecast.diseases[named[0]] if forecast.diseases else forecast
    readings = (read_header(words, lenient=True) for words in (task.name, task.target.target_name))
    spoken_of = next((each.measure for each in readings if each and each.measure in FLOWS), None)
    # A lone measure is taken only for a target whose name does not say what it counts.
    measure = measure or spoken_of or ("admissions" if len(forecast.paths) > 1 else next(iter(forecast.paths)))
    if measure not in forecast.paths:
        raise Fault("hub_measure", file, name=task.name, counted=measure, list=", ".join(forecast.paths))
    return forecast, measure


def _rows(file: str, task: HubTask, forecast: Forecast, measure: str, locations: Sequence[str]) -> np.ndarray:
    """The hub's locations that have a forecast, among `locations` if any are given."""
    ids, places = forecast.panel.ids, task.task.task_ids.get("location")
    accepted = ids.isin(places.allowed) if places else forecast.panel.tree.parent < 0
    for stranger in sorted(set(locations) - set(ids[accepted])):
        raise Fault("hub_stranger", file, location=stranger)
    rows = np.flatnonzero(forecast.active[measure] & (ids.isin(locations) if locations else accepted))
    if not len(rows) or (not places and len(rows) > 1):
        raise Fault("hub_no_location", file)
    for lacking in sorted(set(places.required if places else ()) - set(ids[rows])):
        cause = "--location leaves out" if locations else f"has no forecast of {measure}"
        raise Fault("hub_lacks_location", file, location=lacking, cause=cause)
    return rows


def _submission(
    forecast: Forecast, file: str, task: HubTask, measure: str | None, samples: bool, locations: Sequence[str]
) -> pd.DataFrame:
    fixed = task.fixed_columns(file)
    forecast, measure = _for_target(file, forecast, task, measure)
    ids, rows = forecast.panel.ids, _rows(file, task, forecast, measure, locations)
    horizons = _horizons(file, task, forecast)
    ends = [task.end_date(horizon) for horizon in horizons]
    columns = [name for name in _FIRST_COLUMNS if name in task.columns] if "reference_date" in task.columns else []
    tables = []
    paths = _period_paths(forecast, measure, rows, ends, task.step_days)
    for kind, (values, labels) in _outputs(file, task, paths, samples).items():
        place, _, period = (index.ravel() for index in np.indices(values.shape))
        dates = pd.DatetimeIndex(ends)[period]
        cells = {
            "location": ids[rows][place],
            "horizon": np.array(horizons)[period],
            "target_end_date": dates,
            "target_date": dates,
        }
        table = {name: fixed.get(name, cells.get(name)) for name in dict.fromkeys([*columns, *task.columns])}
        named = np.broadcast_to(labels, values.shape).ravel().astype(object)
        tables.append(
            pd.DataFrame(
                table | {"output_type": kind, "output_type_id": named, "value": values.ravel().astype(np.int64)}
            )
        )
    return pd.concat(tables, ignore_index=True)


def submission(
    forecast: Forecast, tasks: Path, measure: str | None, target: str | None, samples: bool, locations: Sequence[str]
) -> pd.DataFrame:
    if measure:
        require_choice("measure", measure, forecast.paths)
    try:
        rounds = Tasks.model_validate_json(decode(tasks.name, read_file(tasks))).rounds
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"])) or "the whole file"
        raise Fault("hub_tasks", tasks.name, part=place, cause=first["msg"]) from None
    task = find_task(tasks.name, rounds, target, forecast.as_of, forecast.panel.dates[-1])
    return _submission(forecast, tasks.name, task, measure, samples, locations)
