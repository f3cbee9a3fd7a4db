"""What the data imply about care: how many are admitted, how soon, how many reach ICU, and how long they stay."""

import numpy as np
import pandas as pd

from needs.models.forecast import DiseaseForecast
from needs.models.members.chain.lags import DELAYS
from needs.plumbing.arrays import Floats, ratio

WINDOW_WEEKS = 6
EARLIER_WEEKS = 4
# A figure is given only if it rests on this many patients.
LEAST_PATIENTS = 20
COLUMNS = ["location", "quantity", "now", "month_ago"]


def _implied_stay(census: Floats, arrivals: Floats, step: int) -> Floats:
    """Little's law: bed-days / departures, where departures = arrivals − the rise in the census."""
    both = np.isfinite(np.diff(census) + arrivals[:, 1:])
    departures = np.where(both, arrivals[:, 1:] - np.diff(census), 0).sum(axis=1)
    bed_days = (
        np.where(both, census[:, :-1] if step == 1 else (census[:, :-1] + census[:, 1:]) / 2, 0).sum(axis=1) * step
    )
    return np.where(departures >= LEAST_PATIENTS, ratio(bed_days, departures), np.nan)


def _course(forecast: DiseaseForecast, weeks_ago: int) -> dict[str, Floats]:
    panel, history = forecast.panel, forecast.fits.history
    end = max(len(panel.dates) - weeks_ago * panel.week, 0)
    recent = slice(max(end - WINDOW_WEEKS * panel.week - 1, 0), end)
    past = {measure: signal.series[:, recent] for measure, signal in history.signals.items()}
    enough = {measure: np.nansum(values, axis=1) >= LEAST_PATIENTS for measure, values in past.items()}
    found: dict[str, Floats] = {}
    if end < 2 or panel.dataset.settings.rates:
        return found
    chain, infections = forecast.fits.chain, forecast.fits.infections
    slopes = chain.earlier_coefficients if weeks_ago else chain.coefficients
    if "admissions" in slopes:
        from_cases = (np.array(infections.measures)[infections.of_location] == "cases") & enough["admissions"]
        admitted = slopes["admissions"].sum(axis=1)
        found["admitted_per_100_cases"] = np.where(from_cases, 100 * admitted, np.nan)
        found["days_to_admission"] = np.where(from_cases, ratio(slopes["admissions"] @ DELAYS, admitted), np.nan)
        for measure, name in (("icu_admissions", "icu_per_100_admissions"), ("deaths", "deaths_per_100_admissions")):
            if measure in slopes:
                usable = enough["admissions"] & forecast.active[measure]
                found[name] = np.where(usable, 100 * ratio(slopes[measure].sum(axis=1), admitted, np.nan), np.nan)
    total = past["ward"] + np.nan_to_num(past.get("icu", 0)) if "ward" in past else past.get("in_hospital")
    if total is not None and "admissions" in past:
        total = np.where(np.isnan(total), past.get("in_hospital", np.nan), total)
        found["hospital_stay_days"] = _implied_stay(total, past["admissions"], panel.step)
    if {"icu", "icu_admissions"} <= past.keys():
        found["icu_stay_days"] = _implied_stay(past["icu"], past["icu_admissions"], panel.step)
    return found


def course_of_care(forecast: DiseaseForecast) -> pd.DataFrame:
    """Shares and delays are the lag regressions' sums and mean lags. Stays are what census and admissions imply."""
    now, before, ids = _course(forecast, 0), _course(forecast, EARLIER_WEEKS), forecast.panel.ids
    tables = [
        pd.DataFrame(dict(zip(COLUMNS, (ids, name, values, before.get(name, np.nan)), strict=True)))
        for name, values in now.items()
    ]
    return pd.concat(tables, ignore_index=True).dropna(subset="now") if tables else pd.DataFrame(columns=COLUMNS)
