"""Everyday demand, on simulated hospitals whose truth is known."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import needs
from needs.models.everyday.holidays import holiday_names, regional_holidays
from needs.models.forecasting import run_forecast
from needs.reporting.trend import find_trend
from needs.simulation import hospital
from needs.simulation.example import wander
from tests.helpers import noisy, quantile, series
from tests.pages import pages_of, words

IRELAND = {"model": {"country": hospital.COUNTRY}}


@pytest.fixture(scope="module")
def group():
    tables = hospital.simulate_hospitals(hospitals=3, seed=5)
    return tables | {"series": tables["series"].drop(columns=["disease", "admissions", "ward"])}


@pytest.fixture(scope="module")
def autumn(group):
    return needs.forecast(needs.load(group, settings=IRELAND), as_of="2025-10-12")


def test_hospitals_add_up_and_parts_stay_within_their_whole(autumn):
    for measure in autumn.table.target.unique():
        np.testing.assert_array_equal(autumn.paths("all", measure), sum(autumn.paths(f"H{n}", measure) for n in "123"))
    parts = autumn.paths("H1", "emergency_admissions") + autumn.paths("H1", "elective_admissions")
    assert (parts <= autumn.paths("H1", "all_admissions")).all()


def test_the_weekdays_and_a_holiday_are_learnt(autumn):
    middle = pd.Series(np.median(autumn.paths("all", "attendances"), axis=0), autumn.dates)
    week = middle["2025-10-13":"2025-10-19"]
    np.testing.assert_allclose(week / week.mean(), hospital.ATTENDANCE_WEEK, atol=0.03)
    # Monday 27 October is a public holiday, which the simulation treats as a Sunday.
    elective = pd.Series(np.median(autumn.paths("all", "elective_admissions"), axis=0), autumn.dates)
    expected = hospital.ELECTIVE_WEEK[6] / hospital.ELECTIVE_WEEK[0]
    assert elective["2025-10-27"] / elective["2025-10-20"] == pytest.approx(expected, abs=0.07)


def test_the_parts_are_those_of_the_simulation(autumn, group):
    parts = autumn.parts().query("location == 'all' and target == 'attendances'")
    parts = parts.pivot(index="date", columns="part", values="value")
    # The level is what the other parts leave, so it is smooth only if they are right.
    recent = group["series"].query("'2025-09-15' <= date <= '2025-10-12'")
    np.testing.assert_allclose(parts.level, recent.attendances.sum() / 28, rtol=0.08)
    assert parts.level.diff().abs().max() < 0.02 * parts.level.mean()
    share = parts.div(parts.level, axis=0)
    np.testing.assert_allclose(share.weekday["2025-10-13":"2025-10-19"], hospital.ATTENDANCE_WEEK - 1, atol=0.03)
    # The holiday on Monday 27 October is a Sunday to the simulation.
    holiday = hospital.ATTENDANCE_WEEK[6] - hospital.ATTENDANCE_WEEK[0]
    assert share.holidays["2025-10-27"] == pytest.approx(holiday, abs=0.05)
    assert share.holidays["2025-10-13":"2025-10-24"].abs().max() < 0.01


@pytest.mark.slow
def test_ranges_hold_for_days_and_for_peaks(group):
    dataset, truth = needs.load(group, settings=IRELAND), group["series"].set_index(["location", "date"])
    days, peaks = [], []
    for origin in pd.date_range("2025-01-05", periods=10, freq="33D"):
        found = needs.forecast(dataset, as_of=origin, horizon=14)
        for place in ("H1", "H2", "H3"):
            for measure in ("attendances", "all_discharges", "ward_occupied"):
                paths, came = found.paths(place, measure), truth.loc[place][measure][found.dates].to_numpy()
                low, high = np.quantile(paths, (0.05, 0.95), axis=0)
                days += [*((low <= came) & (came <= high))]
                peaks.append(came.max() <= np.quantile(paths.max(axis=1), 0.9))
    assert 0.85 < np.mean(days) < 0.95 and 0.8 < np.mean(peaks) < 0.98


def test_a_cold_spell_in_the_forecast_brings_the_simulated_rise(group):
    def attendances(colder):
        weather = group["weather"].copy()
        weather.loc[weather.date > weather.as_of, "temperature"] -= colder
        found = needs.forecast(needs.load(group | {"weather": weather}, settings=IRELAND))
        return found.paths("all", "attendances").mean(axis=0)

    change = np.log(attendances(4) / attendances(0))
    assert change[:7].mean() == pytest.approx(4 * hospital.PER_DEGREE_OF_COLD, rel=0.3)
    assert abs(change[21:].mean()) < 0.01


def test_useless_weather_changes_nothing(group):
    noise = wander(np.random.default_rng(1), (1, len(group["weather"])), 0.75, 3)[0]
    tables = {"series": group["series"][["date", "location", "attendances"]], "locations": group["locations"]}
    with_noise = tables | {"weather": group["weather"].assign(temperature=10 + noise)}
    pd.testing.assert_frame_equal(needs.forecast(with_noise).table, needs.forecast(tables).table)


def test_beds_in_use_level_off_near_the_open_beds():
    counts = np.round(400 + wander(np.random.default_rng(2), (1, 200), 0.9, 15)[0])

    def highest(beds):
        paths = needs.forecast(series(start="2021-03-01", ward_occupied=counts, ward_capacity=beds))
        return np.quantile(paths.paths("A", "ward_occupied").max(axis=1), 0.9)

    assert counts[-1] < highest(np.maximum(counts, counts[-1] + 3)) < highest(1000) - 5


def test_winters_alone_are_enough():
    rows = series(start="2021-11-15", ward_occupied=noisy([500] * 770))
    found = needs.forecast(rows[rows.date.dt.month.isin([11, 12, 1, 2])], as_of="2023-11-06")
    assert quantile(found.table, 0.5, "ward_occupied")[7] == pytest.approx(500, rel=0.04)


@settings(max_examples=12)
@given(
    st.sampled_from(["attendances", "all_discharges", "icu_occupied", "trolleys"]),
    st.sampled_from([(1, 14), (1, 60), (7, 4), (7, 70)]),
    st.sampled_from([0.3, 8, 900]),
)
def test_any_measure_alone_gives_a_forecast_near_its_level(measure, history, level):
    rows = series(start="2021-03-01", step=history[0], **{measure: noisy([level] * history[1])})
    found = needs.forecast(needs.load(rows, settings={"own_measures": {"trolleys": "census"}}), occupancy=True)
    paths = found.paths("A", measure)
    assert (paths >= 0).all() and (paths % 1 == 0).all()
    assert abs(np.median(paths[:, 0]) - level) <= 0.12 * level + 2 * np.sqrt(level)


def test_every_command_takes_everyday_demand_alone(cli, tmp_path):
    series(attendances=noisy([200] * 60), Trolleys=noisy([9] * 60)).to_csv(tmp_path / "ed.csv", index=False)
    data = (tmp_path / "ed.csv", "--set", "own_measures.trolleys=census")
    assert cli("check", *data, "--out", "-").out.startswith("date,location,attendances,trolleys")
    assert cli("backtest", *data, "--origins", "2021-02-10", "--out", tmp_path / "test").code == 0
    assert cli("report", *data, "--out", tmp_path / "run", "--jobs", 1).code == 0
    assert "Weather was not used" in (tmp_path / "run/web/regions/a.html").read_text()


def test_an_epidemic_count_above_all_beds_in_use_does_not_fill_them():
    found = needs.forecast(series(icu=noisy([40] * 40), icu_occupied=11), occupancy=True, model="pretrained")
    assert quantile(found.table, 0.5, "icu_occupied")[7] == pytest.approx(11, abs=2)
    assert any("Check both columns" in warning for warning in found.warnings)


@pytest.mark.parametrize("country", ["AU", "BR", "CH", "de", "ES", "FR", "IT"])
def test_a_country_whose_parts_go_by_names_has_christmas_and_regional_holidays(country):
    days = pd.date_range("2023-01-01", "2024-12-31")
    assert holiday_names(country, days)[days.get_loc("2024-12-25")]
    assert any(len(names) for names in regional_holidays(country, days).values())


def test_a_part_that_goes_by_a_name_has_its_own_holiday():
    # Augsburg alone keeps the Peace Festival, on 8 August.
    day = pd.date_range("2024-08-08", periods=1)
    assert holiday_names("DE-augsburg", day)[0]
    assert not holiday_names("DE", day)[0]


def hot_days(coming, per_degree):
    """Four places whose calls are flat up to 27 °C, and then grow by that share with each degree."""
    rng, dates = np.random.default_rng(3), pd.date_range("2023-01-01", "2025-07-20")
    degrees = (
        17 - 9 * np.cos(2 * np.pi * (dates.day_of_year.to_numpy() - 15) / 365) + wander(rng, (4, len(dates)), 0.7, 3)
    )
    degrees[:, -7:] = coming
    calls = rng.poisson(200 * np.exp(per_degree * np.maximum(degrees - 27, 0)))
    rows = pd.concat(
        series(name, dates[0], attendances=calls[n], temperature=degrees[n]) for n, name in enumerate("ABCD")
    )
    weather = rows[["date", "location", "temperature"]].assign(as_of=rows.date.clip(upper=dates[-8]))
    return {"series": rows.drop(columns="temperature")[rows.date <= dates[-8]], "weather": weather}


@pytest.mark.parametrize("per_degree", [0.03, 0.2])
def test_heat_adds_patients_from_its_threshold_on(per_degree):
    def middle(coming):
        return quantile(needs.forecast(hot_days(coming, per_degree)).table, 0.5, "attendances")[[3, 5]].mean()

    assert middle(19) == pytest.approx(200, rel=0.07) and middle(23) == pytest.approx(200, rel=0.07)
    assert np.log(middle(33) / 200) == pytest.approx(6 * per_degree, rel=0.3)


def test_page_one_says_how_many_the_heat_adds():
    added = re.search(
        r"Heat should raise .*? by up to about (\d+) .*? It is felt from Mon 14 Jul", words(pages_of(hot_days(33, 0.2)))
    )
    assert int(added[1]) == pytest.approx(200 * np.expm1(1.2), rel=0.35)
    assert "And the weather?" not in words(pages_of(hot_days(24, 0.2)))


def test_a_heatwave_after_cool_days_is_put_down_to_the_heat():
    rng, dates = np.random.default_rng(0), pd.date_range(end="2024-07-27", periods=1107)
    departures = np.zeros(len(dates))
    for day in range(1, len(dates)):
        departures[day] = 0.7 * departures[day - 1] + rng.normal(0, 2.2)
    departures[-18:] = [-7] * 11 + [5] * 3 + [0] * 4
    temperature = 16 + 11 * np.cos(2 * np.pi * (dates.day_of_year.to_numpy() - 205) / 365) + departures
    admitted = rng.poisson(300 * np.exp(0.05 * np.maximum(temperature - 25, 0)))
    rows = pd.DataFrame({"date": dates, "location": "A"})
    weather = rows.assign(temperature=temperature, as_of=rows.date.clip(upper=dates[-8]))
    dataset = needs.load({"series": rows.assign(all_admissions=admitted)[:-7], "weather": weather})
    added = run_forecast(dataset).demand["all_admissions"].by_temperature
    # 32 degrees, where 27 are normal.
    assert added["heat"][0, 1] == pytest.approx(300 * (np.exp(0.35) - np.exp(0.1)), rel=0.25)
    assert abs(added["cold"][0, 1]) < 15


def test_a_rise_that_is_over_within_the_fortnight_is_not_called_a_fall():
    middle = np.interp(np.arange(14), [0, 5, 13], [450, 850, 260])
    totals = middle * np.random.default_rng(0).normal(1, 0.1, (200, 1))
    trend = find_trend("attendances", np.full(30, 420.0), 420, totals, pd.Timestamp("2024-07-27"), 7, everyday=True)
    assert trend.direction == "crest"
