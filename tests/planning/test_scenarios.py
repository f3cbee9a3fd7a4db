import numpy as np
import pandas as pd
import pytest

import needs
from needs.models.forecasting import run_forecast
from needs.planning.scenarios import apply_scenario
from needs.vocabulary.actions import Scenario


@pytest.fixture(scope="module")
def forecast(simulated):
    return run_forecast(needs.load(simulated))


def change(forecast, measure, location="all", **changes):
    """The scenario's mean over the forecast's, by day."""
    paths, row = apply_scenario(forecast, Scenario(name="x", **changes)).paths, forecast.row(location)
    return paths[measure][row].mean(axis=0) / forecast.paths[measure][row].mean(axis=0)


@pytest.mark.parametrize(
    "changes", [{}, {"transmission": 0.5, "severity": 1, "length_of_stay": 1, "start": "2030-01-01"}]
)
def test_a_scenario_that_changes_nothing_is_the_forecast(forecast, changes):
    paths = apply_scenario(forecast, Scenario(name="x", **changes)).paths
    for measure, values in forecast.paths.items():
        np.testing.assert_array_equal(paths[measure], values)


def test_less_transmission_reaches_cases_first_and_beds_later(forecast):
    cases, admissions, ward = (change(forecast, name, transmission=-0.2) for name in ("cases", "admissions", "ward"))
    assert (cases[:4] == 1).all() and cases[17] < admissions[17] < ward[17] < 1
    # Two generations of five days.
    assert cases[25] / cases[15] == pytest.approx(0.8**2, rel=0.02)


def test_severity_leaves_cases_alone_and_scales_admissions(forecast):
    assert (change(forecast, "cases", severity=0.5) == 1).all()
    admissions = change(forecast, "admissions", severity=0.5)
    assert admissions[0] < 1.2 and admissions[-1] == pytest.approx(1.5, abs=0.06)


def test_longer_stays_fill_beds_without_more_admissions(forecast):
    assert (change(forecast, "admissions", length_of_stay=0.5) == 1).all()
    assert 1.05 < change(forecast, "ward", length_of_stay=0.5)[-1] < 1.5


def test_cold_raises_cases_where_the_data_show_that_effect(forecast):
    assert change(forecast, "cases", temperature=-5)[-1] > 1.05


def test_a_local_scenario_moves_only_that_place_and_those_above(forecast):
    changes = {"transmission": 0.3, "locations": ["R1"]}
    assert (change(forecast, "ward", "R2-H1", **changes) == 1).all()
    assert change(forecast, "ward", "R1-H1", **changes)[-1] > change(forecast, "ward", **changes)[-1] > 1


def test_added_beds_count_from_their_day_for_the_hospital_and_its_region(simulated):
    scenario = {"name": "Annex", "beds": {"icu": 7}, "locations": "R1-H1", "start": "2025-11-15"}
    result = needs.forecast(needs.load(simulated, settings={"scenarios": [scenario]}), model="flat")
    both = result.scenarios().merge(result.capacity(), on=["location", "target", "date"]).query("target == 'icu'")
    assert set(both.location) == {"R1-H1", "R1", "all"}
    assert (both.available_x - both.available_y == 7 * (both.date >= pd.Timestamp("2025-11-15"))).all()
