"""Steps in testing, small populations and waves out of season. All counts are simulated."""

import numpy as np
import pandas as pd
import pytest

import needs
from needs.data.judging.steps import overnight_steps
from tests.helpers import CASES, noisy, quantile, read_csv, series

WEEKDAYS = np.tile([1.3, 1.2, 1.1, 1.0, 1.0, 0.7, 0.7], 16)
DAYS = pd.date_range("2023-02-06", periods=len(WEEKDAYS))


@pytest.mark.parametrize("case", sorted(path.name for path in (CASES / "epidemics").iterdir()))
def test_a_case_holds(case):
    folder = CASES / "epidemics" / case
    middles = needs.forecast(folder / "counts.csv").table.query("output_type_id == 0.5")
    middles = middles.set_index([middles.target_end_date.astype(str), "target"]).value
    for row in read_csv(folder / "expected.csv").itertuples():
        assert row.low <= middles[row.date, row.measure] <= row.high


@pytest.mark.parametrize("factor", [0.3, 0.5, 2.5])
@pytest.mark.parametrize("growth", [0, 0.02])
def test_a_step_is_found_on_its_day_and_measured(factor, growth):
    day = np.arange(len(WEEKDAYS))
    steps = overnight_steps(
        1.0 * noisy([600 * WEEKDAYS * np.exp(growth * day) * np.where(day >= 100, factor, 1)]), DAYS, 7
    )
    assert np.flatnonzero(steps).tolist() == [100] and np.exp(steps.sum()) == pytest.approx(factor, rel=0.12)


def test_a_lockdown_or_a_holiday_week_is_no_step():
    day = np.arange(len(WEEKDAYS))
    lockdown = np.exp(np.cumsum(np.interp(day, [70, 74], [0.05, -0.12])))
    holiday = np.where((day >= 80) & (day < 87), 0.4, 1)
    assert not overnight_steps(1.0 * noisy(600 * WEEKDAYS * np.array([lockdown, holiday])), DAYS, 7).any()


@pytest.mark.parametrize(("dip", "until"), [("2023-05-07", "2023-07-09"), ("2023-12-24", "2024-01-07")])
def test_a_dip_that_has_passed_or_comes_with_the_new_year_is_no_step(dip, until):
    weeks = pd.date_range("2023-01-01", until, freq="7D")
    is_low = (weeks >= dip) & (weeks < pd.Timestamp(dip) + pd.Timedelta(weeks=3))
    assert not overnight_steps(1.0 * noisy([np.where(is_low, 1000, 2000)]), weeks, 1).any()


@pytest.mark.parametrize(
    ("step", "periods", "since", "factor"),
    [(1, 150, 12, 0.3), (1, 150, 12, 3), (1, 150, 5, 2.5), (1, 150, 8, 0.4), (7, 40, 2, 0.3)],
)
def test_a_step_in_cases_is_named_and_is_neither_a_trend_nor_news_of_the_wards(step, periods, since, factor):
    cases = noisy(600 * np.where(np.arange(periods) >= periods - since, factor, 1))
    rows = series(step=step, cases=cases, admissions=noisy([60] * periods, 1))
    found = needs.forecast(rows)
    assert quantile(found.table, 0.5, "cases")[14 // step] == pytest.approx(600 * factor, rel=0.15)
    assert quantile(found.table, 0.5, "admissions")[14 // step] == pytest.approx(60, rel=0.15)
    assert any("Cases step" in text and f"{rows.date.iloc[-since]:%F}" in text for text in found.warnings)


@pytest.mark.parametrize(("step", "demand"), [(1, 0), (7, 0), (1, 0.3)])
def test_no_path_has_more_cases_than_people_left(step, demand):
    cases = noisy(np.exp(0.13 * np.arange(0, 49, step)) * step)
    rows = series(step=step, cases=cases, population=9000)
    fair = {"name": "Fair", "start": (rows.date.iloc[-1] + pd.Timedelta(days=1)).date(), "demand": demand}
    totals = (
        needs.forecast(needs.load(rows, settings={"events": [fair]}), horizon=56 // step)
        .paths("A", "cases")
        .sum(axis=1)
    )
    assert 0.8 * (9000 - cases.sum()) < totals.max() <= 9000 - cases.sum()


def test_an_old_fall_in_weekly_counts_leaves_the_earlier_seasons_as_they_were():
    weeks = pd.date_range("2023-01-01", periods=45, freq="7D")
    counts = 1.0 * noisy([np.where(np.arange(45) < 25, 2000, 400)])
    assert overnight_steps(counts[:, :28], weeks[:28], 1).any() and not overnight_steps(counts, weeks, 1).any()


def test_a_sharp_turn_is_no_holiday():
    bell = 4000 * np.exp(-(((np.arange(46) - 41) / 11) ** 2)) + 10
    tomorrow = quantile(needs.forecast(series(cases=noisy(bell))).table, 0.5, "cases")[1]
    assert tomorrow == pytest.approx(4000 * np.exp(-((5 / 11) ** 2)), rel=0.15)
