"""Staff and supplies, from ratios for each level of care."""

import numpy as np
import pandas as pd

from needs.models.forecast import Forecast, quantiles
from needs.planning.plan import step_at
from needs.plumbing.arrays import Floats
from needs.vocabulary.measures import CENSUS, POOLED, care_of, covered_by, units_of
from needs.vocabulary.settings import Ratios, Settings

STAFF = ("nurses", "physicians")
SUPPLIES = ("ppe_sets", "oxygen_m3")
RESOURCES = (*STAFF, "bed_days", *SUPPLIES)
M3_A_DAY_PER_LITRE_A_MINUTE = 1.44


def ratios(settings: Settings, care: str) -> dict[str, tuple[float, bool]]:
    """Each ratio, and whether it is only the default."""
    care = units_of(care)[0]
    own = settings.staffing.get(care, Ratios()).model_dump(exclude_none=True)
    usual = settings.default_ratios(care).model_dump()
    return {name: (own.get(name, value), name not in own) for name, value in usual.items()}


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


def resource_table(forecast: Forecast) -> pd.DataFrame:
    """Staff per shift on the busiest day, and supplies in total, from the as-of day through 7, 14 and 28 days.

    Staff and bed-days are for all patients where those are known. Protective sets and oxygen are for an epidemic's.
    """
    settings, step, days = forecast.panel.dataset.settings, forecast.panel.step, forecast.days
    spans = [span for span in (7, 14, 28) if span - step < days[-1]] or [int(days[-1])]
    per_patient = {}
    for care in (*settings.cares, *POOLED):
        nurse, physician, ppe, oxygen = (value for value, _ in ratios(settings, care).values())
        amounts = (1 / nurse, 1 / physician, step, ppe * step, oxygen * M3_A_DAY_PER_LITRE_A_MINUTE * step)
        per_patient[care] = dict(zip(RESOURCES, amounts, strict=True))
    rows = []
    for row, location in enumerate(forecast.panel.ids if days[-1] > 0 else ()):
        everyone = _counted_once(forecast, row, staffed_measures(forecast, row))
        epidemic = _counted_once(forecast, row, [name for name in forecast.measures(row) if name in CENSUS])
        for name in RESOURCES:
            if not (patients := epidemic if name in SUPPLIES else everyone):
                continue
            use = sum(per_patient[care][name] * count[:, days > 0].astype(float) for care, count in patients.items())
            so_far = np.maximum.accumulate(use, axis=1) if name in STAFF else np.cumsum(use, axis=1)
            ends = [step_at(days[days > 0], span) for span in spans]
            bands = np.ceil(np.round(quantiles(so_far[:, ends], (0.1, 0.5, 0.9)), 6)).T
            rows += [(location, name, span, *band) for span, band in zip(spans, bands, strict=True)]
    return pd.DataFrame(rows, columns=["location", "resource", "days", "p10", "p50", "p90"])
