"""Events, lasting changes and each hospital's own calendar. The counts are simulated, so the truth is known."""

import numpy as np
import pandas as pd
import pytest

import needs
from needs.data.suppressed import estimated
from needs.models.everyday.rotas import changed_weekdays, rotas
from needs.models.everyday.shocks import find_shocks
from tests.helpers import CASES, noisy, ordinary_hospital, pdf_pages, quantile, read_csv, series

# The counts of `ordinary_hospital(60)` end on 29 April.
CLOSURE = {"name": "Ward 9 is repainted", "start": "2021-05-05", "end": "2021-05-08", "beds": {"ward": -40}}


def forecast(rows, *events, **model):
    return needs.forecast(needs.load(rows, settings={"events": list(events), "model": {"paths": 300} | model}))


def middle(result, target):
    return quantile(result.table, 0.5, target)


def test_a_closure_holds_on_its_own_days_and_counts_for_the_region():
    rows = pd.concat(ordinary_hospital(60, name).assign(region="R") for name in "AB")
    beds = (
        forecast(rows, CLOSURE | {"locations": "A"})
        .capacity()
        .pivot(index="date", columns="location", values="capacity")
    )
    assert beds["2021-05-04":"2021-05-09"].to_dict("list") == {
        "A": [200, 160, 160, 160, 160, 200],
        "B": [200] * 6,
        "R": [400, 360, 360, 360, 360, 400],
    }


@pytest.mark.parametrize("reported", [160, 200])
def test_a_closure_that_has_begun_is_taken_off_once(reported):
    rows = ordinary_hospital(60, patients=140)
    rows.loc[rows.date >= "2021-04-25", "ward_capacity"] = reported
    beds = forecast(rows, CLOSURE | {"start": "2021-04-25"}).capacity().set_index("date").capacity
    assert (beds["2021-05-08"], beds["2021-05-09"]) == (160, 200)


@pytest.mark.parametrize("measure", ["ward_occupied", "attendances", "ward"])
def test_a_stated_demand_moves_its_days_alone(measure):
    rows = series(start="2021-03-01", **{measure: noisy([300] * 60)})
    crowd = {"name": "Festival", "start": "2021-05-05", "end": "2021-05-08", "demand": 0.2}
    change = middle(forecast(rows, crowd), measure) / middle(forecast(rows), measure)
    assert change[[5, 6, 9, 10]].tolist() == pytest.approx([1, 1.2, 1.2, 1], abs=0.01)


def test_a_past_strike_teaches_nothing_and_the_next_takes_its_effect():
    usual = np.full(120, 200.0)
    usual[-7:] = 120
    rows = series(start="2021-03-01", all_admissions=noisy(usual))
    past = {"name": "Strike", "start": "2021-06-22", "end": "2021-06-28"}
    result = forecast(rows, past, {"name": "strike", "start": "2021-07-08", "end": "2021-07-09"})
    assert middle(result, "all_admissions")[[2, 9, 10, 11, 12]].tolist() == pytest.approx(
        [200, 200, 120, 120, 200], rel=0.08
    )
    assert not result.warnings


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"locations": "B"}, 'unknown location "B"'),
        ({"beds": {"wards": -1}}, '"wards" is no unit'),
        ({"end": "2021-05-01"}, "before its start"),
        ({"beds": {"ward": -201}}, "closes more ward beds than the 200"),
        ({"beds": {"ward": -201}, "start": "2021-09-01", "end": None}, "closes more ward beds"),
    ],
)
def test_an_event_that_cannot_be_is_refused(change, cause):
    with pytest.raises(needs.InputError, match=f"Ward 9 is repainted.*{cause}"):
        forecast(ordinary_hospital(60), CLOSURE | change).capacity()


def test_an_event_is_named_on_page_one_and_in_the_table_and_changes_the_plan(tmp_path):
    run = needs.report(needs.load(ordinary_hospital(60), settings={"events": [CLOSURE]}), out=tmp_path, jobs=1)
    first, second, *_ = pdf_pages(run.folder / "regions/a.pdf")
    assert "Ward 9 is repainted (5 May to 8 May, −40 ward beds)" in first and second.count("Ward 9 is repainted") == 5
    assert "trouble from 5 May" in first and 20 <= read_csv(run.folder / "plan.csv").extra_this_week.item() <= 35


@pytest.mark.parametrize("cycle", [3, 4, 5, 8])
def test_a_rota_is_followed(cycle):
    on_duty = np.where(np.arange(214) % cycle, 15.0, 120.0)
    found = middle(forecast(series(emergency_admissions=noisy(on_duty[:200]))), "emergency_admissions")
    assert found[:14].tolist() == pytest.approx(on_duty[200:], rel=0.3)


def test_no_pattern_is_found_in_noise():
    left = np.random.default_rng(0).normal(0, 0.15, (300, 120))
    assert not [*rotas(left, 7), *changed_weekdays(left, np.full(300, 0.15), 7)]


def test_a_unit_that_now_shuts_on_sundays_is_said_to():
    rows = series(attendances=noisy([80] * 200))
    rows.loc[(rows.date.dt.day_of_week == 6) & (rows.index > 165), "attendances"] = 0
    result = forecast(rows)
    found = result.table.query("output_type_id == 0.5").set_index("target_end_date").value
    assert found[found.index.day_of_week == 6].max() < 5 and found[found.index.day_of_week < 6].min() > 70
    assert "new weekly pattern since 2021-06-20" in " ".join(result.warnings)


def test_a_holiday_is_the_day_of_rest_where_the_weekend_is_friday_and_saturday():
    days = pd.date_range("2025-07-01", "2025-09-18")
    rows = series(start=days[0], elective_admissions=noisy(np.where(days.day_of_week.isin([4, 5]), 6, 60)))
    # Saudi Arabia's National Day is on Tuesday 23 September.
    assert middle(forecast(rows, country="SA"), "elective_admissions")[5] < 15


def test_a_regions_own_holiday_is_learnt_and_its_code_suggested():
    days = pd.date_range("2022-01-01", "2025-08-20")
    is_off = (days.day_of_week >= 5) | ((days.month == 8) & (days.day > 24) & (days.day_of_week == 0))
    result = forecast(series(start=days[0], elective_admissions=noisy(np.where(is_off, 6, 60))), country="GB")
    assert middle(result, "elective_admissions")[5] < 15 and any("GB-" in note for note in result.notes)


def test_a_lockdown_is_found_and_a_yearly_dip_is_not():
    day = np.arange(5 * 364)
    logs = -0.2 * (day % 364 < 40) + np.random.default_rng(0).normal(0, 0.03, (4, len(day)))
    assert not find_shocks(logs, 7)
    (shock,) = find_shocks(logs - 0.4 * ((day >= 500) & (day < 580)), 7)
    assert (shock.start, shock.stop) == pytest.approx((500, 580), abs=21)


@pytest.mark.parametrize("mean", [2, 4, 7])
def test_suppressed_counts_keep_their_mean(mean):
    counts = noisy([mean] * 2000)[None].astype(float)
    filled = estimated(np.where(counts < 5, np.nan, counts), np.where(counts < 5, 5, np.nan))
    assert filled.mean() == pytest.approx(mean, rel=0.12) and filled[counts < 5].max() < 5


CHANGES = ["closed-at-weekends", "easter-monday-in-gb", "hospitals-merge", "lunar-new-year", "mostly-suppressed"]
CHANGES += ["on-duty-every-fourth-day", "saturday-made-a-working-day", "ward-closes"]


@pytest.mark.parametrize("case", CHANGES)
def test_the_invented_changes_are_forecast_rightly(case):
    folder = CASES / "changes" / case
    table = needs.forecast(folder / "counts.csv").table.query("output_type_id == 0.5")
    found = table.set_index(["target_end_date", "location", "target"]).value
    for row in read_csv(folder / "expected.csv").itertuples():
        assert row.low <= found[pd.Timestamp(row.date), row.location, row.measure] <= row.high
