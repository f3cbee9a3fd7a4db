"""Staff and supplies, from ratios for each level of care."""

import numpy as np
import pandas as pd

from needs.models.forecast import Forecast, quantiles
from needs.planning.plan import step_at
from needs.plumbing.arrays import Floats
from needs.vocabulary.measures import CENSUS, care_of, covered_by, units_of
from needs.vocabulary.settings import Ratios, Settings

STAFF = {"nurses": "patients_per_nurse", "physicians": "patients_per_physician"}
M3_A_DAY_PER_LITRE_A_MINUTE = 1.44
# Each with its ratio, and what turns that into a day's use.
SUPPLIES = {"ppe_sets": ("ppe_sets_per_day", 1), "oxygen_m3": ("oxygen_litres_per_minute", M3_A_DAY_PER_LITRE_A_MINUTE)}
RESOURCES = (*STAFF, "bed_days", *SUPPLIES)


def ratios(settings: Settings, care: str) -> dict[str, tuple[float, bool]]:
    """Each ratio, and whether it is only the default. NaN where a unit has none."""
    care = units_of(care)[0]
    own = settings.staffing.get(care, Ratios()).model_dump(exclude_none=True)
    usual = settings.default_ratios(care).model_dump()
    return {name: (own.get(name, np.nan if value is None else value), name not in own) for name, value in usual.items()}


def has_placeholder(settings: Settings, care: str) -> bool:
    """Whether any of its staff come from a default ratio."""
    found = (ratios(settings, care)[name] for name in STAFF.values())
    return any(is_default and np.isfinite(value) for value, is_default in found)


def staffed_measures(forecast: Forecast, row: int) -> list[str]:
    """The patients whom staff are counted for: all of a unit where they are known, and else the epidemic's."""
    known = [name for name in forecast.panel.dataset.settings.in_beds if name in forecast.measures(row)]
    return [name for name in known if name not in covered_by(known)]


def _counted_once(forecast: Forecast, row: int, measures: list[str]) -> dict[str, Floats]:
    """(path, step) patients by unit. Those of a part, such as the ventilated, leave its whole."""
    patients = {care_of(name): forecast.paths[name][row] for name in measures}
    for part, whole in forecast.panel.dataset.settings.wholes.items():
        within = next((name for name in (whole, *patients) if name in patients and whole in units_of(name)), None)
        if part in patients and within:
            patients[within] = np.maximum(patients[within] - patients[part], 0)
    return patients


def staff_by_unit(forecast: Forecast, row: int, role: str) -> dict[str, Floats]:
    """(path, step) people on a shift, in each unit that has a ratio. A part without one stays in its whole."""
    settings = forecast.panel.dataset.settings
    per_head = {name: ratios(settings, care_of(name))[STAFF[role]][0] for name in staffed_measures(forecast, row)}
    per_head = {name: ratio for name, ratio in per_head.items() if np.isfinite(ratio)}
    patients = _counted_once(forecast, row, list(per_head))
    return {care_of(name): heads(patients[care_of(name)], ratio) for name, ratio in per_head.items()}


def heads(patients: Floats, per_head: float) -> Floats:
    """A unit cannot have part of a person."""
    return np.ceil(patients / per_head - 1e-4) + 0


def staff_table(forecast: Forecast) -> pd.DataFrame:
    """staff.csv"""
    settings, is_ahead, keys, bands = forecast.panel.dataset.settings, forecast.days > 0, [], []
    for row, location in enumerate(forecast.panel.ids):
        for role, ratio in STAFF.items():
            for care, staff in staff_by_unit(forecast, row, role).items():
                keys.append((location, care, role, ratios(settings, care)[ratio][1]))
                bands.append(quantiles(staff[:, is_ahead], (0.5, 0.9)))
    table = pd.DataFrame(keys, columns=["location", "unit", "role", "is_placeholder"])
    table = table.loc[table.index.repeat(int(is_ahead.sum()))].reset_index(drop=True)
    middle, high = np.hstack(bands) if bands else np.zeros((2, 0))
    table = table.assign(date=np.tile(forecast.dates[is_ahead], len(keys)), p50=middle, p90=high)
    return table[["location", "unit", "date", "role", "p50", "p90", "is_placeholder"]]


def _use(forecast: Forecast, row: int, resource: str) -> list[Floats]:
    """(path, step) for each unit that counts."""
    settings, step = forecast.panel.dataset.settings, forecast.panel.step
    if resource in STAFF:
        return list(staff_by_unit(forecast, row, resource).values())
    if resource not in SUPPLIES:
        return [step * each for each in _counted_once(forecast, row, staffed_measures(forecast, row)).values()]
    ratio, factor = SUPPLIES[resource]
    epidemic = _counted_once(forecast, row, [name for name in forecast.measures(row) if name in CENSUS])
    return [ratios(settings, care)[ratio][0] * factor * step * each.astype(float) for care, each in epidemic.items()]


def resource_table(forecast: Forecast) -> pd.DataFrame:
    """Staff per shift on the busiest day, and supplies in total, from the as-of day through 7, 14 and 28 days.

    Staff and bed-days are for all patients where those are known. Protective sets and oxygen are for an epidemic's.
    """
    step, days, rows = forecast.panel.step, forecast.days, []
    spans = [span for span in (7, 14, 28) if span - step < days[-1]] or [int(days[-1])]
    ends = [step_at(days[days > 0], span) for span in spans]
    for row, location in enumerate(forecast.panel.ids if days[-1] > 0 else ()):
        for name in RESOURCES:
            if not (by_unit := _use(forecast, row, name)):
                continue
            use = np.sum(by_unit, axis=0, dtype=float)[:, days > 0]
            so_far = np.maximum.accumulate(use, axis=1) if name in STAFF else np.cumsum(use, axis=1)
            bands = np.ceil(np.round(quantiles(so_far[:, ends], (0.1, 0.5, 0.9)), 6)).T
            rows += [(location, name, span, *band) for span, band in zip(spans, bands, strict=True)]
    return pd.DataFrame(rows, columns=["location", "resource", "days", "p10", "p50", "p90"])
