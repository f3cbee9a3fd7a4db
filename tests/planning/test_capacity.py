"""Beds, staff and supplies, from paths that can be counted by hand."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import needs
from needs.models.forecasting import run_forecast
from needs.planning.alerts import OF_BEDS, Alert, by_share
from needs.planning.assessor import Assessor
from needs.planning.capacity import capacity_table
from needs.planning.resources import resource_table
from needs.planning.shortage import bed_days_short, chance_short
from needs.vocabulary.settings import CapacitySettings
from tests.helpers import series


def with_paths(paths, stated=None, **columns):
    """A forecast whose ten paths are given."""
    dataset = needs.load(series(**dict.fromkeys(paths, [5] * 20), **columns), settings=stated)
    forecast = run_forecast(dataset, model="flat")
    forecast.paths = {measure: np.broadcast_to(values, (1, 10, 28)).astype(float) for measure, values in paths.items()}
    return forecast


def capacity_of(forecast):
    return capacity_table(Assessor(forecast))


def test_an_overflow_counts_from_its_day_on():
    census = np.array([[[4, 6, 4], [5, 5, 5], [4, 4, 9], [7, 1, 1]]])
    assert chance_short(census, 5.0).tolist() == [[0.25, 0.5, 0.75]]
    assert bed_days_short(census, 5.0, np.ones(3)).tolist() == [[2 / 4, 3 / 4, 7 / 4]]


def test_the_plan_for_ten_rising_paths():
    # Path k gains k patients a day from 5; 40 beds less 15 other patients leave 25.
    paths = 5 + np.arange(10)[:, None] * np.arange(1, 29)
    table = capacity_of(with_paths({"icu": paths}, icu_capacity=[30] * 18 + [40, None], icu_other=[15] * 20))
    assert set(table.available) == {25}
    assert table.probability_exceeded[[1, 2, 3, 20]].tolist() == pytest.approx([0, 0.3, 0.4, 0.9])
    assert table.iloc[-1][["beds_needed", "extra_beds", "peak"]].tolist() == [5 + 8 * 28, 5 + 8 * 28 - 25, 5 + 4 * 28]
    assert table.likely_first_day[0] == pd.Timestamp("2021-01-25")


def test_without_capacity_only_the_beds_needed_are_given():
    row = capacity_of(with_paths({"icu": np.arange(10)[:, None]}, {"capacity": {"confidence": 0.7}})).iloc[-1]
    assert row.beds_needed == 6 and row[["available", "probability_exceeded", "extra_beds"]].isna().all()


def test_alerts_follow_the_settings():
    levels = by_share(np.array([0.4, 0.5, 0.9, 1.1, np.nan]), CapacitySettings(watch=0.5))
    assert [OF_BEDS[level] for level in levels] == ["normal", "watch", "warning", "critical", "unknown"]


def test_an_epidemic_that_takes_no_bed_raises_no_alert():
    assert set(capacity_of(with_paths({"icu": 0}, icu_capacity=10, icu_other=9)).alert) == {"normal"}


def test_a_parent_has_its_hospitals_beds(simulated):
    beds = (
        needs.forecast(simulated, model="flat")
        .capacity()
        .query("target == 'icu'")
        .groupby("location")
        .available.first()
    )
    assert beds["R1"] == beds["R1-H1"] + beds["R1-H2"]


def test_staff_and_supplies_count_a_ventilated_patient_once():
    staffing = {
        "ward": {"patients_per_nurse": 5},
        "icu": {"patients_per_nurse": 2},
        "ventilated": {"patients_per_nurse": 1},
    }
    table = resource_table(with_paths({"ward": 20, "icu": 10, "ventilated": 4}, {"staffing": staffing}))
    week = table[table.days == 7].set_index("resource").p50
    assert (week.nurses, week.bed_days) == (20 / 5 + 6 / 2 + 4, 30 * 7)
    assert week.oxygen_m3 == np.ceil((20 * 4 + 6 * 20 + 4 * 30) * 60 * 24 * 7 / 1000)


def test_all_patients_are_held_against_all_staffed_beds():
    # Path k stands at 90 + 2k, so four of the ten pass 100 beds, and the ninth needs 106.
    paths = 90 + 2 * np.arange(10)[:, None]
    row = capacity_of(with_paths({"ward_occupied": paths}, ward_capacity=100)).iloc[6]
    assert (row.target, row.beds_needed, row.probability_exceeded, row.alert) == ("ward_occupied", 106, 0.4, "warning")


def test_a_capacity_that_is_months_old_raises_no_alert():
    rows = series(ward_occupied=[120] * 120, ward_capacity=[100] * 30 + [None] * 90)
    table = needs.forecast(rows, model="flat").capacity()
    assert table.capacity_is_old.all() and set(table.alert) == {"unknown"}


def test_one_patient_too_many_is_no_crisis():
    def alert(patients):
        return capacity_of(with_paths({"icu_occupied": patients}, icu_capacity=5)).alert.iloc[-1]

    assert (alert(6), alert(7)) == ("warning", "critical")


@pytest.mark.slow
@settings(max_examples=15)
@given(st.integers(0, 1000), st.integers(1, 30))
def test_more_patients_or_more_days_never_lower_an_alert(seed, more):
    paths = np.random.default_rng(seed).poisson(80, (1, 10, 28))

    def levels(patients):
        names = capacity_of(with_paths({"ward_occupied": patients}, ward_capacity=100)).alert
        return np.array([Alert(name).rank for name in names])

    assert (levels(paths + more) >= levels(paths)).all() and (np.diff(levels(paths)) >= 0).all()
