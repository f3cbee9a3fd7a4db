"""The parts of the consensus, against known truths."""

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, signal
from statsmodels.tsa.arima.model import ARIMA

import needs
from needs.data.building import build_panel
from needs.models.consensus.weights import member_weights
from needs.models.history import build_history
from needs.models.members.arima import MAX_AR, Arima, extend, fit_arima
from needs.models.members.chain import lags
from needs.models.members.poisson import fit_poisson
from needs.plumbing.arrays import nonnegative_minimum
from tests.helpers import logistic_counts, noisy, quantile, series


def test_arima_chooses_the_order_of_a_simulated_process():
    changes = signal.lfilter([1], [1, -0.5, 0.4], np.random.default_rng(1).normal(0, 0.1, 3000))
    model = fit_arima(changes.cumsum()[None], np.array([3000]))
    assert [*model.ar[0, :3], model.ma[0]] == pytest.approx([0.5, -0.4, 0, 0], abs=0.05)


def test_arima_extends_a_series_as_the_state_space_model_does():
    logs = np.random.default_rng(2).normal(0, 0.1, 80).cumsum()
    ours = extend(Arima(np.eye(1, MAX_AR) * 0.3, np.array([-0.45])), logs[None], 10)[0]
    np.testing.assert_allclose(ours, ARIMA(logs, order=(1, 1, 1)).filter([0.3, -0.45, 0.01]).forecast(10), atol=1e-6)


def test_the_next_day_flags_a_break_of_p90_about_one_time_in_ten():
    counts = noisy(np.full((300, 70), 200.0))
    counts[0, -1] = 300
    rows = pd.concat(series(f"{index:03}", cases=row) for index, row in enumerate(counts))
    table = needs.forecast(rows, model="flat").next_day()
    assert table.broke_p90[0] and 0.04 < table.broke_p90.mean() < 0.16
    np.testing.assert_array_equal(table.cumulative_p50 - table.p50, counts.sum(axis=1))


def test_poisson_autoregression_recovers_its_parameters():
    rng, log_rate, counts = np.random.default_rng(0), 3.0, [20]
    for _ in range(6000):
        log_rate = 0.3 + 0.5 * np.log1p(counts[-1]) + 0.4 * log_rate
        counts.append(rng.poisson(np.exp(log_rate)))
    assert fit_poisson(np.array([counts], float), np.array([6001]))[:3, 0] == pytest.approx([0.3, 0.5, 0.4], abs=0.08)


@given(st.integers(0, 10_000))
def test_the_stacked_solver_agrees_with_scipy(seed):
    rng = np.random.default_rng(seed)
    x, y = rng.normal(size=(40, 5)), rng.normal(size=40)
    np.testing.assert_allclose(lags.nonnegative_solve(x.T @ x, x.T @ y), optimize.nnls(x, y)[0], atol=1e-6)


def test_the_chain_sees_deaths_rise_after_cases_have_peaked():
    cases = logistic_counts(200_000, 0.15, 70, 110) + 50
    deaths = 0.05 * signal.lfilter(np.r_[np.zeros(8), np.full(13, 1 / 13)], 1, cases)
    table = needs.forecast(series(cases=noisy(cases[:76]), deaths=noisy(deaths[:76])), model="verhulst").table
    median = quantile(table, 0.5, "deaths")
    assert median[[7, 14]].tolist() == pytest.approx(deaths[[82, 89]], rel=0.2)
    assert median[7] > deaths[75] and median[28] < median[14]


def test_the_ensemble_finds_the_size_and_rate_of_a_wave():
    result = needs.forecast(series(cases=noisy(logistic_counts(40_000, 0.16, 50, 68))), model="verhulst")
    waves = result.waves()
    assert waves.models[["K", "r"]].median().tolist() == pytest.approx([40_000, 0.16], rel=0.12)
    wave = waves.summary.iloc[0]
    assert wave.phase == "falling" and abs((wave.peak_date - pd.Timestamp("2021-02-19")).days) <= 3
    assert wave.progress == pytest.approx(1 / (1 + np.exp(-0.16 * 18)), abs=0.03)
    assert (waves.curves.cumulative_p10 <= waves.curves.cumulative_p90).all()


@pytest.mark.slow
def test_pooled_growth_learns_a_leading_signal():
    rng, parts = np.random.default_rng(0), []
    for place in range(12):
        cases = 2000 * np.exp(signal.lfilter([0.012], np.convolve([1, -0.9], [1, -0.97]), rng.normal(size=330)))
        parts.append(series(f"P{place}", cases=noisy(cases[10:], place), admissions=noisy(0.1 * cases[:-10], place)))

    def error(rows):
        tasks = needs.backtest(rows, origins=["2021-09-01", "2021-10-01", "2021-11-01"], model="pooled", jobs=1).tasks
        return tasks.query("target == 'admissions' and 7 <= horizon <= 12").log_wis.mean()

    assert error(pd.concat(parts)) < 0.7 * error(pd.concat(parts).drop(columns="cases"))


def test_weights_go_to_the_member_that_erred_least():
    panel = build_panel(needs.load(pd.concat(series(name, cases=np.ones(400)) for name in "ABCDEFGHI")))
    history = build_history(panel, 28, 1)
    shape = (len(history.checks), 9, 28)
    centres = np.random.default_rng(0).normal(0, np.reshape([0.1, 1.0], (2, 1, 1, 1)), (2, *shape))
    weights = member_weights(history, centres, np.zeros(shape), np.array([0.5, 0.5]), np.array([0.5, 0.5]))
    assert (weights[0] > 0.75).all() and weights.sum(axis=0) == pytest.approx(1)


def test_a_holiday_a_week_ago_does_not_look_like_growth():
    level = np.full((8, 80), 500.0)
    level[:, -11:-8] *= 0.3
    rows = pd.concat(series(f"P{index}", cases=row) for index, row in enumerate(noisy(level)))
    assert quantile(needs.forecast(rows).table, 0.5, "cases").loc[8:14].mean() == pytest.approx(500, rel=0.1)


@given(st.integers(0, 1000))
def test_the_members_weights_are_those_of_nonnegative_least_squares(seed):
    rng = np.random.default_rng(seed)
    design, target = rng.standard_normal((6, 3)), rng.standard_normal(6)
    found = nonnegative_minimum(design.T @ design, design.T @ target)
    np.testing.assert_allclose(found, scipy.optimize.nnls(design, target)[0], atol=1e-9)
