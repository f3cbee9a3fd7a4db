"""The state of a wave, against simulated epidemics whose truth is known, and against sums done by hand."""

import math
import statistics

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import needs
from needs.models.seasons import mem
from needs.planning.intensity import into_seasons
from needs.planning.situation import doubling_days, growth_at, reproduction_number
from tests.helpers import CASES, noisy, series


def renewal(rt, generation_days, days=70, seed=0):
    """Each day's cases infect `rt` others, spread over a gamma interval whose deviation is half its mean."""
    rng, lags = np.random.default_rng(seed), np.arange(1, 31)
    weights = stats.gamma(4, scale=generation_days / 4).pdf(lags)
    cases = [3000.0 if rt < 1 else 60.0] * len(lags)
    for _ in range(days):
        cases.append(rng.poisson(rt * np.dot(weights / weights.sum(), cases[::-1][: len(lags)])))
    return np.array(cases[-days:])


@pytest.mark.parametrize(
    ("rt", "disease", "days"), [(1.15, "flu", 3.2), (0.9, "covid", 5), (1.3, "rsv", 7.5), (1, "covid", 5)]
)
def test_rt_is_found_in_an_epidemic_of_known_rt(rt, disease, days):
    counts = series(cases=renewal(rt, days), disease=disease)
    (row,) = needs.forecast(needs.load(counts, settings={"model": {"paths": 300}})).situation().itertuples()
    assert row.rt_p10 <= rt <= row.rt_p90 and row.rt == pytest.approx(rt, abs=0.07)
    assert row.value == counts.cases.tail(7).sum() and row.disease == disease
    assert rt == 1 or (row.p_rising > 0.5) == (rt > 1) == (row.p_peak_passed < 0.5)


@given(st.floats(0.3, 3), st.floats(2, 10))
def test_growth_and_rt_satisfy_the_euler_lotka_equation(rt, days):
    growth = growth_at(np.array(rt), days)
    ages = np.linspace(0, 40 * days, 20001)
    discounted = np.exp(-np.log1p(growth) / 7 * ages) * stats.gamma(4, scale=days / 4).pdf(ages)
    assert rt * discounted.sum() * ages[1] == pytest.approx(1, rel=1e-3)
    assert reproduction_number(growth, days) == pytest.approx(rt)


def test_doubling_and_halving():
    assert doubling_days(np.array([1, 3, -0.5])) == pytest.approx([7, 3.5, -7])


def seasons(heights, peak_week=26, until=52, floor=10):
    """Weekly counts from July on. The last season stops at week `until`."""
    week = np.arange(52)
    waves = [floor + (week % 3) + height * np.exp(-0.5 * ((week - peak_week) / 2.5) ** 2) for height in heights]
    return np.round(np.concatenate(waves))[: 52 * (len(heights) - 1) + until]


def test_thresholds_are_those_of_a_calculation_by_hand():
    """Each epidemic is a block of ten weeks, so there is no doubt which weeks come before it."""
    heights, before = (200, 300, 500), [[1 + (week * step) % 5 for week in range(20)] for step in (1, 2, 3)]
    blocks = [[height + 4 * week for week in range(10)] for height in heights]
    given = [np.array([*low, *block, *[1] * 22], float) for low, block in zip(before, blocks, strict=True)]
    periods = [mem.epidemic_period(season) for season in given]
    assert all(period.start in (19, 20) and period.stop - period.start in (10, 11) for period in periods)
    lows = [value for low, period in zip(before, periods, strict=True) for value in sorted(low[: period.start])[-10:]]
    logs = [math.log(value) for block in blocks for value in block]
    expected = [statistics.mean(lows) + 1.644854 * statistics.stdev(lows)]
    expected += [math.exp(statistics.mean(logs) + z * statistics.stdev(logs)) for z in (-0.253347, 1.281552, 1.959964)]
    assert mem.thresholds(given) == pytest.approx(expected, rel=1e-5)


def test_thresholds_are_those_that_the_methods_own_package_gives():
    """R's `memintensity(memmodel(flucyl))`, as the epimem project records it."""
    given = list(pd.read_csv(CASES / "castile-influenza.csv").to_numpy().T)
    assert mem.thresholds(given) == pytest.approx([53.336, 249.923, 441.899, 568.490], rel=1e-3)


@given(st.integers(0, 364), st.floats(0.01, 100))
def test_thresholds_depend_on_neither_the_hemisphere_nor_the_unit(shift, unit):
    weekly, newest = seasons([300, 500, 400, 350, 900], until=27), pd.Timestamp("2025-01-05")
    north = into_seasons(weekly, newest, [])
    elsewhere = into_seasons(unit * weekly, newest + pd.Timedelta(days=shift), [])
    assert elsewhere.thresholds == pytest.approx(unit * north.thresholds)
    assert len(north.earlier) == 4 and north.intensity(weekly[-1]) == "very_high" and north.intensity(10) == "baseline"


def test_seasons_are_skipped_by_the_year_in_which_they_begin():
    weekly, newest = seasons([300, 5000, 400, 350, 900], until=27), pd.Timestamp("2025-01-05")
    assert [each.year for each in into_seasons(weekly, newest, [2021]).earlier] == [2023, 2022, 2020]
    assert into_seasons(weekly, newest, [2021]).thresholds[-1] < into_seasons(weekly, newest, []).thresholds[-1] / 2
    assert into_seasons(weekly, newest, [2021, 2022]).thresholds is None


@pytest.fixture(scope="module")
def winters():
    counts = noisy(seasons([300, 500, 400, 600], until=23))
    return needs.load(
        series(start="2021-07-04", step=7, admissions=counts, disease="flu"), settings={"model": {"paths": 200}}
    )


def test_the_horizon_changes_no_chance(winters):
    short, long = (needs.forecast(winters, horizon=weeks) for weeks in (1, 12))
    pd.testing.assert_frame_equal(short.situation(), long.situation())
    (row,), paths = long.situation().itertuples(), long.paths("A", "admissions")
    assert row.p_rising == pytest.approx((paths[:, 1] > row.value).mean())
    assert row.p_peak_passed == pytest.approx((paths.max(axis=1) <= row.value).mean(), abs=0.05)
    assert list(long.thresholds().level) == ["epidemic", "medium", "high", "very_high"] and set(
        long.thresholds().seasons
    ) == {3}


def test_too_few_seasons_have_no_thresholds(winters):
    result = needs.forecast(winters, as_of="2024-01-07")
    assert result.thresholds().empty and list(result.situation().intensity) == [""]


def test_a_week_with_no_weekend_reports_is_their_sum():
    counts = series(start="2021-01-02", cases=np.tile([np.nan, np.nan, 300, 100, 100, 100, 100], 8)).dropna()
    assert needs.forecast(needs.load(counts, settings={"model": {"paths": 100}})).situation().value[0] == 700
