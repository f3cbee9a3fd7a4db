"""Units and hospitals that have closed or fallen silent. They are simulated."""

import numpy as np
import pandas as pd
import pytest

from needs.runs.sheets import plan_sheet
from tests.helpers import noisy, ordinary_hospital
from tests.pages import banner, outlook_of, pages_of, words


def stopped(how, days):
    rows = ordinary_hospital(150, "Gone", patients=60, seed=2)
    rows.loc[150 - days :, ["ward_occupied", "ward_capacity"]] = {"silent": np.nan, "closed": 0}[how]
    return rows


@pytest.mark.parametrize("region", [{}, {"region": "R"}])
@pytest.mark.parametrize(("how", "said"), [("silent", "no counts since"), ("closed", "closed since")])
def test_a_hospital_leaves_the_plan_the_ranking_and_the_transfers(how, said, region):
    rows = pd.concat([ordinary_hospital(150, patients=215), ordinary_hospital(150, "B", 170, seed=1), stopped(how, 21)])
    pages = pages_of(rows.assign(**region))
    gone = plan_sheet(pages, "summary").set_index("location").loc["Gone"]
    assert gone.alert == "unknown" and np.isnan(gone["rank"]) and "enough" not in gone.headline
    assert plan_sheet(pages, "plan").set_index("location").ready_next_week.isna()["Gone"]
    assert set(plan_sheet(pages, "transfers").to) == {"B"}
    assert f"Gone ({said}" in pages.overview({}).verdict and "This week" not in words(pages, "Gone")


@pytest.mark.parametrize(("days", "alert", "whole"), [(20, "normal", "normal"), (21, "unknown", "watch")])
def test_all_is_not_normal_while_a_hospital_is_three_weeks_behind(days, alert, whole):
    pages = pages_of(pd.concat([ordinary_hospital(150, patients=100), stopped("silent", days)]))
    assert (outlook_of(pages, "Gone").alert, pages.overview({}).alert) == (alert, whole)


def test_a_hospital_that_is_no_longer_forecast_keeps_its_row():
    pages = pages_of(pd.concat([ordinary_hospital(150), stopped("silent", 80)]))
    gone = plan_sheet(pages, "summary").iloc[-1]
    assert (gone.location, gone.alert) == ("Gone", "unknown") and "No counts have come" in gone.headline


@pytest.mark.parametrize(
    ("patients", "beds", "alert", "said"),
    [
        (0, 0, "normal", "ICU beds have been closed since 29 Jun 2021"),
        (np.nan, 0, "normal", "ICU beds have been closed since 29 Jun 2021"),
        (np.nan, np.nan, "watch", "ICU beds were last counted on 28 Jun 2021"),
        (0, 20, "check", "No plan is given for ICU beds"),
    ],
)
def test_a_unit_leaves_and_the_others_keep_their_plan(patients, beds, alert, said):
    rows = ordinary_hospital(150, patients=100).assign(icu_occupied=noisy([15.0] * 150) * 1.0, icu_capacity=20.0)
    rows.loc[120:, ["icu_occupied", "icu_capacity"]] = patients, beds
    pages = pages_of(rows)
    assert outlook_of(pages).alert == alert and said in banner(pages)
    assert [unit.care for unit in outlook_of(pages).units] == ["ward"]


def test_a_unit_that_an_event_has_closed_leaves_at_once_and_without_a_warning():
    rows = ordinary_hospital(150, patients=100).assign(icu_occupied=noisy([15] * 150), icu_capacity=20)
    rows.loc[147:, ["icu_occupied", "icu_capacity"]] = 0
    pages = pages_of(rows, events=[{"name": "Move", "start": "2021-07-26", "beds": {"icu": -20}}])
    assert "ICU beds have been closed since 26 Jul" in banner(pages)
    assert not [note for note in pages.tables.notes if note.warning]


def test_a_region_with_counts_of_its_own_keeps_its_alert_when_its_hospitals_fall_silent():
    rows = pd.concat([ordinary_hospital(150, "Total", 430, 400), stopped("silent", 25)])
    assert outlook_of(pages_of(rows), "Total").alert == "critical"


@pytest.mark.parametrize(("days", "alert"), [(0, "check"), (25, "unknown")])
def test_a_count_that_cannot_be_true_raises_no_alarm_in_its_region(days, alert):
    wrong = ordinary_hospital(150, "Wrong", patients=400, beds=100)[: 150 - days]
    pages = pages_of(pd.concat([ordinary_hospital(150, patients=100), wrong]).assign(region="R"))
    assert (outlook_of(pages, "Wrong").alert, outlook_of(pages, "R").alert) == (alert, "watch")
