import json

import numpy as np
import pandas as pd
import pytest

import needs
from needs.simulation.example import ASCERTAINMENT, simulate
from tests.helpers import quantile, series, write_dataset


def effects(effect, seed):
    tables = simulate(regions=20, hospitals=0, days=400, seed=seed, temperature_effect=effect)
    return needs.weather(tables).effects.set_index("variable")


def test_a_known_effect_is_recovered():
    found = effects(-0.04, 1).loc["temperature"]
    assert found.effect == pytest.approx(-0.04, rel=0.25) and found.high < 0 and found.applied < 0


@pytest.mark.slow
def test_where_there_is_no_effect_none_is_found():
    found = pd.concat(effects(0, seed) for seed in range(15))
    assert ((found.low < 0) & (found.high > 0)).mean() >= 0.85
    assert found.applied.abs().max() < 0.005


def test_a_weather_forecast_moves_the_infections():
    tables = simulate(regions=8, hospitals=0, days=300, seed=1, temperature_effect=-0.05)
    weather = tables["weather"].assign(as_of=lambda rows: rows.date)
    today = weather[weather.date == weather.date.max()]

    def ahead(change):
        coming = [
            today.assign(date=today.date + pd.Timedelta(days=n), temperature=today.temperature + change)
            for n in range(1, 15)
        ]
        table = needs.forecast(tables | {"weather": pd.concat([weather, *coming])}, model="curves").table
        return quantile(table, 0.5, "cases", "R1")

    cold, warm = ahead(-5), ahead(5)
    assert cold[3] == warm[3] and cold[21] > 1.5 * warm[21]


def immunity_tables(cases):
    return {"series": series(cases=cases), "locations": pd.DataFrame({"location": ["A"], "population": [10_000]})}


def test_immunity_is_5_54_times_the_cases(cli, tmp_path):
    result = json.loads(cli("immunity", write_dataset(tmp_path, immunity_tables([40, 60])), "--json").out)
    assert (result["factor"], result["fitted_factor"]) == (5.54, None)
    assert result["locations"][0]["immune_percent"] == pytest.approx(5.54)


def test_immunity_is_capped_and_says_so():
    result = needs.immunity(immunity_tables([1500, 1500]))
    assert result.locations.immune_percent[0] == 100 and "outside its range" in result.warnings[0]


def test_a_survey_recovers_the_simulated_factor_and_can_be_chosen():
    tables = simulate(regions=15, hospitals=0, seed=2)
    stated, fitted = needs.immunity(tables), needs.immunity(tables, factor="fitted")
    assert stated.factor == 5.54 and stated.fitted_interval[0] < ASCERTAINMENT < stated.fitted_interval[1]
    np.testing.assert_allclose(fitted.locations.immune_percent / stated.locations.immune_percent, fitted.factor / 5.54)


def cold_spells(effect, days=400, seed=0):
    """Simulated: a steady disease whose admissions rise on days below 0 °C, with a frost forecast for next week."""
    rng, dates = np.random.default_rng(seed), pd.date_range("2021-01-01", periods=days + 10)
    counts, weather = [], []
    for place in "ABCDEF":
        temperature = 4 + np.convolve(rng.normal(0, 2.5, len(dates) + 4), np.ones(5), "valid")
        temperature[days - 21 :] = [6] * 24 + [-8] * 7
        mean = 100 * np.exp(effect * np.maximum(-temperature, 0))
        counts.append(pd.DataFrame({"date": dates, "location": place, "admissions": rng.poisson(mean)})[:days])
        weather.append(pd.DataFrame({"date": dates, "location": place, "temperature": temperature}))
    return needs.forecast({"series": pd.concat(counts), "weather": pd.concat(weather).assign(as_of=dates[0])})


@pytest.mark.parametrize("effect", [0.0, 0.06])
def test_a_frost_raises_an_epidemics_forecast_only_where_frosts_have_done_so(effect):
    result = cold_spells(effect)
    middle = np.median(result.paths("A", "admissions"), axis=0)
    # The regression is shrunk, so it need show only half of the true rise.
    assert 92 * np.exp(4 * effect) < middle[6] < 108 * np.exp(8 * effect)
    assert middle[0] == pytest.approx(100, rel=0.12)
    assert any("heat and cold" in note for note in result.notes) == bool(effect)
