"""Beds, staff and supplies, from paths that can be counted by hand."""

import numpy as np
import pandas as pd
import pytest

import needs
from needs.models.consensus.run import run_forecast
from needs.planning.capacity import alert_levels, capacity_table, overflow_probability
from needs.planning.resources import resource_table
from needs.settings import CapacitySettings
from tests.helpers import series


def with_paths(paths, settings=None, **columns):
    """A forecast whose ten paths are given."""
    dataset = needs.load(series(**dict.fromkeys(paths, [5] * 20), **columns), settings=settings)
    forecast = run_forecast(dataset, model="flat")
    forecast.paths = {measure: np.broadcast_to(values, (1, 10, 28)).astype(float) for measure, values in paths.items()}
    return forecast


def test_an_overflow_counts_from_its_day_on():
    census = np.array([[[4, 6, 4], [5, 5, 5], [4, 4, 9], [7, 1, 1]]])
    assert overflow_probability(census, np.array([5.0])).tolist() == [[0.25, 0.5, 0.75]]


def test_the_plan_for_ten_rising_paths():
    # Path k gains k patients a day from 5; 40 beds less 15 other patients leave 25.
    paths = 5 + np.arange(10)[:, None] * np.arange(1, 29)
    table = capacity_table(with_paths({"icu": paths}, icu_capacity=[30] * 18 + [40, None], icu_other=[15] * 20))
    assert set(table.available) == {25}
    assert table.probability_exceeded[[1, 2, 3, 20]].tolist() == pytest.approx([0, 0.3, 0.4, 0.9])
    assert table.iloc[-1][["beds_needed", "extra_beds", "peak"]].tolist() == [5 + 8 * 28, 5 + 8 * 28 - 25, 5 + 4 * 28]
    assert table.likely_first_day[0] == pd.Timestamp("2021-01-25")


def test_without_capacity_only_the_beds_needed_are_given():
    row = capacity_table(with_paths({"icu": np.arange(10)[:, None]}, {"capacity": {"confidence": 0.7}})).iloc[-1]
    assert row.beds_needed == 6 and row[["available", "probability_exceeded", "extra_beds"]].isna().all()


def test_alerts_follow_the_settings():
    levels = alert_levels(
        np.array([0.4, 0.5, 0.9, 1.1, 1.1, np.nan]), np.array([1, 1, 1, 1, 0, 1]), CapacitySettings(watch=0.5)
    )
    assert levels.tolist() == ["normal", "watch", "warning", "critical", "normal", "unknown"]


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
