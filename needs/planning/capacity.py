"""capacity.csv and scenarios.csv: the assessments, date by date."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from needs.models.forecast import Forecast, quantiles
from needs.planning.alerts import NORMAL, OF_BEDS, UNKNOWN, by_share
from needs.planning.assessment import Assessment
from needs.planning.assessor import Assessor
from needs.planning.scenarios import apply_scenario
from needs.plumbing.arrays import Floats
from needs.vocabulary.measures import units_of

_BANDS = (0.1, 0.5, 0.9)
_ALERTS = np.array([str(alert) for alert in OF_BEDS], object)
_REACHED = ("watch", "warning", "critical", "full")
_OF_EVERYONE = ("occupied_p10", "occupied_p50", "occupied_p90", *(f"probability_{name}" for name in _REACHED))
SCENARIO_COLUMNS = ["scenario", "location", "target", "date", "p10", "p50", "p90", "peak", "available"]
SCENARIO_COLUMNS += ["probability_exceeded", "extra_beds"]


def _wholes(unit: Assessment) -> list[str]:
    """The counts of all patients in its beds, if they are forecast."""
    names, known = [f"{each}_occupied" for each in units_of(unit.measure)], unit.forecast.measures(unit.row)
    return [name for name in names if name in known] if names[0] in known else []


def displaced(unit: Assessment) -> Floats:
    """(2, step): the other patients who give way to the epidemic's rise, at its 50th and 90th percentile."""
    forecast, rows = unit.forecast, np.array([unit.row])
    if not (wholes := _wholes(unit)):
        return np.full((2, forecast.steps), np.nan)
    if not unit.all_patients:
        rise = unit.bands[1:] - unit.now
    elif forecast.parts:
        epidemic = forecast.epidemic_paths(unit.measure, rows)[0]
        rise = quantiles(epidemic, _BANDS[1:]) - forecast.epidemic_past(unit.measure, rows)[0, -1]
    else:
        rise = np.full((2, forecast.steps), np.nan)
    return np.round(forecast.demand[wholes[0]].give_way * np.maximum(rise, 0))


def _all_patients(unit: Assessment) -> dict[str, Any]:
    """The beds in use, and the chance that they have reached each level. Others stay as today unless forecast."""
    forecast, levels, wholes = unit.forecast, unit.levels, _wholes(unit)
    in_use = np.sum([forecast.paths[name][unit.row] for name in wholes], axis=0) if wholes else unit.paths + unit.other
    figures = [*quantiles(in_use, _BANDS)] if wholes or np.isfinite(unit.capacity) else [np.nan] * len(_BANDS)
    share = np.maximum.accumulate(in_use / np.maximum(unit.capacity_by_day, 0.5).astype(np.float32), axis=1)
    reached = (share >= levels.watch, share >= levels.warning, share > levels.critical, share >= 1)
    figures += [each.mean(axis=0) if np.isfinite(unit.capacity) else np.nan for each in reached]
    return {
        **dict(zip(_OF_EVERYONE, figures, strict=True)),
        **dict(zip(("displaced_p50", "displaced_p90"), displaced(unit), strict=True)),
        "give_way": forecast.demand[wholes[0]].give_way if wholes else np.nan,
    }


def _alerts(unit: Assessment) -> np.ndarray:
    """An epidemic's is by the share of all beds in use on each day. Where it takes no bed, it raises none."""
    if unit.all_patients or unit.alerts_so_far[0] == UNKNOWN:
        return _ALERTS[unit.alerts_so_far]
    return _ALERTS[np.where(unit.bands[1] > 0, by_share(unit.share_by_day, unit.levels), NORMAL)]


def _columns(unit: Assessment, dates: np.ndarray, known_on: np.ndarray, counted_on: np.ndarray) -> dict[str, Any]:
    """Each is one value, or one for each date."""
    exceeded, peak = unit.chance_so_far, unit.peak_until(len(dates))
    # Among the paths that overflow, the day by which half of them have.
    first = dates[(exceeded >= exceeded[-1] / 2).argmax()] if exceeded[-1] > 0 else np.datetime64("NaT", "s")
    return {
        "location": unit.location,
        "target": unit.measure,
        "date": dates,
        "available": unit.available_by_day if np.isfinite(unit.available) else np.nan,
        "probability_exceeded": exceeded,
        "capacity": unit.capacity_by_day,
        "other": unit.supply.other[unit.row],
        **dict(zip(("p10", "p50", "p90"), unit.bands, strict=True)),
        "beds_needed": unit.needed_so_far,
        "extra_beds": np.nan if unit.no_plan else np.maximum(unit.lacking_so_far, 0),
        "share_of_capacity": unit.share_by_day,
        "alert": _alerts(unit),
        "current": unit.now,
        "likely_first_day": first,
        "peak": peak[1],
        "peak_p10": peak[0],
        "peak_p90": peak[2],
        "peak_date": dates[quantiles(unit.paths.argmax(axis=1), (0.5,), axis=0)[0]],
        "capacity_known_on": known_on[unit.row],
        "assumed": unit.is_assumed,
        "confidence": unit.levels.confidence,
        **_all_patients(unit),
        "probability_on_day": unit.chance_by_day,
        "alert_so_far": _ALERTS[unit.alerts_so_far],
        "capacity_is_old": unit.is_old,
        "capacity_now": unit.capacity_now,
        "current_date": counted_on[unit.row],
        "check_data": unit.no_plan is not None and unit.no_plan.code.startswith("check"),
        "bed_days_short": unit.bed_days_so_far.round(2),
        "most_opened": unit.most_opened,
    }


def by_date(rows: Iterable[Mapping[str, Any]], forecast: Forecast) -> pd.DataFrame:
    """A table with each of those rows once for each date."""
    rows, columns = list(rows), {}
    for name in rows[0] if rows else ():
        values = [row[name] for row in rows]
        if any(np.ndim(value) for value in values):
            columns[name] = np.concatenate(
                [each if np.ndim(each) else np.full(forecast.steps, each) for each in values]
            )
        else:
            columns[name] = np.repeat(np.array(values, object if isinstance(values[0], str) else None), forecast.steps)
    return pd.DataFrame(columns)


def capacity_table(assessor: Assessor) -> pd.DataFrame:
    tables, dates = [], assessor.forecast.dates.to_numpy()
    for measure, supply in assessor.supply.items():
        days = supply.known_on.to_numpy(), supply.counted_on.to_numpy()
        table = by_date((_columns(unit, dates, *days) for unit in assessor.units(measure)), assessor.forecast)
        tables += [table.astype({"likely_first_day": dates.dtype})] if len(table) else []
    empty = pd.DataFrame(columns=["location", "target", "date", "available", "probability_exceeded"])
    # Before pandas 3, a column that is all unknown in one table warns unless it has the others' precision.
    doubles = dict.fromkeys((name for table in tables for name in table.select_dtypes("float64")), "float64")
    return pd.concat([table.astype(doubles) for table in tables], ignore_index=True) if tables else empty


def _scenario_columns(assessor: Assessor, row: int, measure: str) -> dict[str, Any]:
    columns = {"location": assessor.panel.ids[row], "target": measure, "date": assessor.forecast.dates.to_numpy()}
    columns |= zip(("p10", "p50", "p90"), quantiles(assessor.paths(row, measure), _BANDS), strict=True)
    if measure not in assessor.supply:
        return columns
    unit = assessor.unit(row, measure)
    return columns | {
        "peak": unit.peak_until(assessor.forecast.steps)[1],
        "available": unit.available_by_day,
        "probability_exceeded": unit.chance_so_far,
        "extra_beds": np.nan if unit.no_plan else np.maximum(unit.lacking_so_far, 0),
    }


def scenario_table(assessor: Assessor) -> pd.DataFrame:
    """Every scenario's percentiles by date, with the chance of overflow and the extra beds for a census."""
    forecast, tables = assessor.forecast, []
    for scenario in assessor.settings.scenarios:
        what_if = apply_scenario(forecast, scenario)
        changed = assessor.under(what_if, scenario.confidence)
        # A name that several places use means each one's own what-if.
        is_shared = sum(each.name == scenario.name for each in assessor.settings.scenarios) > 1
        is_told = forecast.panel.ids.isin(scenario.locations) if is_shared else what_if.affected
        for measure in what_if.paths:
            rows = np.flatnonzero(forecast.active[measure] & is_told).tolist()
            table = by_date((_scenario_columns(changed, row, measure) for row in rows), forecast)
            tables += [table.assign(scenario=scenario.name).dropna(axis=1, how="all")] if rows else []
    table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
    return table.reindex(columns=SCENARIO_COLUMNS)
