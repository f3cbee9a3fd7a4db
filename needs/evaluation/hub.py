"""A forecast as a submission to a hubverse hub."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from needs.errors import InputError, require_choice
from needs.measures import FLOWS
from needs.models.result import Forecast, quantiles
from needs.reading.encodings import decode
from needs.reading.sources import read_file


def _allowed(entry: dict[str, Any]) -> list[Any]:
    return [*(entry.get("required") or []), *(entry.get("optional") or [])]


def _count_tasks(path: Path) -> dict[str, dict[str, Any]]:
    """The hub's step-ahead quantile targets that are counts, by name."""
    try:
        rounds = json.loads(decode(path.name, read_file(path)))["rounds"]
        return {
            target["target_id"]: task
            for task in (task for entry in rounds for task in entry["model_tasks"])
            for target in task["target_metadata"]
            if "quantile" in task["output_type"]
            and target["is_step_ahead"]
            and "maximum" not in task["output_type"]["quantile"]["value"]
        }
    except (json.JSONDecodeError, KeyError, TypeError) as error:
        raise InputError(f"{path.name}: not a hub's tasks.json ({error}).") from None


def _weekly_paths(forecast: Forecast, measure: str, week_ends: pd.DatetimeIndex) -> np.ndarray:
    """(location, path, week): daily events are summed over the week, with the days already reported."""
    paths, panel = forecast.paths[measure], forecast.panel
    past = np.nan_to_num(np.round(forecast.past[measure][:, None, -7:]))
    joined = np.concatenate([np.broadcast_to(past, (*paths.shape[:2], past.shape[-1])), paths], axis=-1)
    ends = panel.dates[-7:].append(forecast.dates).get_indexer(week_ends)
    if (ends < 0).any():
        day = week_ends[ends < 0][0]
        raise InputError(
            f"the hub wants the week ending on {day:%A %Y-%m-%d}, which this forecast lacks. Check --horizon."
        )
    span = panel.week if measure in FLOWS else 1
    return np.stack([joined[..., max(end + 1 - span, 0) : end + 1].sum(axis=-1) for end in ends], axis=-1)


def submission(forecast: Forecast, tasks: Path, measure: str | None, target: str | None, samples: bool) -> pd.DataFrame:
    targets = _count_tasks(tasks)
    if target is None and len(targets) != 1:
        raise InputError(f"{tasks.name}: choose a target with --hub-target among: {', '.join(targets) or 'none'}.")
    target = target or next(iter(targets))
    measure = measure or ("admissions" if "admissions" in forecast.paths else next(iter(forecast.paths)))
    require_choice("hub target", target, targets)
    require_choice("measure", measure, forecast.paths)
    ids, outputs = targets[target]["task_ids"], targets[target]["output_type"]
    dates = pd.to_datetime(_allowed(ids["reference_date"])).sort_values()
    coming = dates[(dates >= forecast.as_of) & (dates < forecast.as_of + pd.Timedelta(days=7))]
    if coming.empty:
        raise InputError(f"{tasks.name}: the hub has no reference date in the week from {forecast.as_of:%Y-%m-%d}.")
    horizons = np.array([horizon for horizon in _allowed(ids["horizon"]) if horizon >= 0])
    ends = coming[0] + pd.to_timedelta(7 * horizons, unit="D")
    rows = forecast.active[measure] & forecast.panel.ids.isin(_allowed(ids["location"]))
    if not rows.any():
        raise InputError(f"{tasks.name}: the hub accepts none of the locations in the data.")
    paths, places = _weekly_paths(forecast, measure, ends)[rows], forecast.panel.ids[rows]
    levels = _allowed(outputs["quantile"]["output_type_id"])
    parts = [("quantile", [f"{level:g}" for level in levels], quantiles(paths, tuple(levels)))]
    if samples:
        count = outputs.get("sample", {}).get("output_type_id_params", {}).get("max_samples_per_task", 0)
        if not count:
            raise InputError(f'{tasks.name}: the hub takes no samples for "{target}".')
        parts.append(("sample", [f"s{index + 1}" for index in range(min(count, paths.shape[1]))], paths[:, :count]))
    tables = []
    for kind, labels, values in parts:
        place, label, week = (index.ravel() for index in np.indices(values.shape))
        names = np.array(labels, dtype=object)[label]
        tables.append(
            pd.DataFrame(
                {
                    "reference_date": coming[0],
                    "location": places[place],
                    "target": target,
                    "horizon": horizons[week],
                    "target_end_date": ends[week],
                    "output_type": kind,
                    # A sample id must stand for one location's path only.
                    "output_type_id": place.astype(str).astype(object) + names if kind == "sample" else names,
                    "value": values.ravel().astype(np.int64),
                }
            )
        )
    return pd.concat(tables, ignore_index=True)
