"""A seeded, simulated public-health office: six winters of three diseases by age, with wastewater and a survey."""

import numpy as np
import pandas as pd

from needs.plumbing.arrays import Floats
from needs.simulation.example import long_table, wander

LAST_WEEK = "2026-01-04"
WEEKS = 340
# Each group's share of the people.
AGES = {"0-4": 0.05, "5-17": 0.15, "18-64": 0.6, "65+": 0.2}
# By disease: weekly admissions per 100,000 at a usual peak, its week of the year, a wave's width in weeks, each age
# group's relative risk, and the height and delay in weeks of the newest season.
DISEASES = {
    "flu": (11.0, 4.0, 3.2, (2.0, 0.5, 0.4, 2.9), (2.3, -0.5)),
    "rsv": (4.5, -2.0, 4.0, (11.0, 0.3, 0.15, 1.5), (1.0, -2.5)),
    "covid": (4.0, 0.0, 7.0, (0.8, 0.1, 0.35, 3.7), (0.7, 0.0)),
}
CASES_PER_ADMISSION = 14
INFECTIONS_PER_CASE = 3.0
SURVEYED = 1500


def _rate(rng: np.random.Generator, disease: str, weeks_from_new_year: Floats, places: int) -> Floats:
    """(place, week) admissions per 100,000 people."""
    height, peak, width, _, newest = DISEASES[disease]
    seasons = [newest, *zip(rng.lognormal(0, 0.3, 7), rng.normal(0, 2, 7), strict=True)]
    waves = sum(
        size
        / np.cosh((weeks_from_new_year + 52.18 * back - peak - delay - rng.normal(0, 0.8, (places, 1))) / width / 1.2)
        ** 2
        for back, (size, delay) in enumerate(seasons)
    )
    return height * (waves + 0.04) * np.exp(wander(rng, (places, len(weeks_from_new_year)), 0.8, 0.1))


def simulate_office(districts: int = 4, seed: int = 0) -> dict[str, pd.DataFrame]:
    rng, dates = np.random.default_rng(seed), pd.date_range(end=LAST_WEEK, periods=WEEKS, freq="7D")
    places, people = [f"D{index + 1}" for index in range(districts)], rng.integers(6, 16, (districts, 1)) * 100_000
    # One week more, since wastewater leads.
    weeks, series = np.arange(1 - WEEKS, 2) + 0.5, []
    rates = {disease: _rate(rng, disease, weeks, districts) for disease in DISEASES}
    wastewater = np.round(3e4 * rates["flu"][:, 1:] * rng.lognormal(0, 0.15, (districts, WEEKS)), -2)
    for disease, rate in rates.items():
        risks = DISEASES[disease][3]
        for (age, share), risk in zip(AGES.items(), risks, strict=True):
            admissions = rng.poisson(rate[:, :-1] * risk * share * people / 1e5)
            series.append(long_table(dates, places, admissions=admissions).assign(disease=disease, age=age))
    cases = rng.poisson(rates["covid"][:, :-1] * CASES_PER_ADMISSION * people / 1e5)
    infected = INFECTIONS_PER_CASE * cases.cumsum(axis=1) / people
    rounds = [WEEKS - 60, WEEKS - 12]
    found = rng.binomial(SURVEYED, infected[:, rounds]) / SURVEYED
    uptake = np.linspace(8, 31, 4) * rng.uniform(0.85, 1.15, (districts, 1))
    uptake = np.vstack([np.average(uptake, axis=0, weights=people[:, 0]), uptake])
    return {
        "series": pd.concat(series, ignore_index=True)[["date", "location", "disease", "age", "admissions"]],
        "cases": long_table(dates, places, cases=cases).assign(disease="covid"),
        "signals": long_table(dates, places, wastewater_flu=wastewater),
        "seroprevalence": long_table(dates[rounds], places, seroprevalence_percent=np.round(100 * found, 1)).assign(
            tested=SURVEYED
        ),
        "vaccination": long_table(dates[-13::4], ["all", *places], vaccinated_percent=np.round(uptake, 1)).assign(
            disease="flu"
        ),
        "ages": pd.DataFrame(
            [
                (place, age, round(share * count))
                for place, count in zip(places, people[:, 0], strict=True)
                for age, share in AGES.items()
            ],
            columns=["location", "age", "population"],
        ),
        "locations": pd.DataFrame(
            {
                "location": ["all", *places],
                "parent": ["", *["all"] * districts],
                "kind": "region",
                "population": [people.sum(), *people[:, 0]],
            }
        ),
    }
