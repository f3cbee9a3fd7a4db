"""Each curve against its published formula, and RR-PSO against its own."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from needs.curves import CURVES, landmarks
from needs.curves.gompertz import progress_from_growth
from needs.curves.intervention import Intervened
from needs.curves.mixed import coordinates
from needs.curves.rrpso import equivalent, explore, rr_step
from needs.curves.wave import difference_regression

T = np.arange(0.0, 90)
FORMULAS = [
    ("verhulst", lambda p: p["K"] * p["P0"] * np.exp(p["r"] * T) / (p["K"] + p["P0"] * np.expm1(p["r"] * T))),
    ("gompertz", lambda p: p["a"] * np.exp(-np.exp(p["b"] * (T - p["c"])))),
    ("gompertz", lambda p: p["alpha"] * np.exp(-p["beta"] * np.exp(-p["kappa"] * T))),
    ("gompertz", lambda p: p["A"] * np.exp(p["B"] * np.exp(p["C"] * T))),
    ("richards", lambda p: p["M"] / (1 + np.exp(-p["a"] * T + p["b"])) ** p["alpha"]),
    ("richards-linear", lambda p: (p["M"] + p["c"] * T) / (1 + np.exp(-p["a"] * T + p["b"])) ** p["alpha"]),
    ("quadratic", lambda p: p["M"] / (1 + np.exp(-p["a"] * T**2 + p["b"] * T + p["c"])) ** p["alpha"]),
]


@st.composite
def shapes(draw):
    return (
        draw(st.floats(4, 14)),
        np.log(draw(st.floats(0.04, 0.2))),
        draw(st.floats(15, 50)),
        draw(st.floats(0.1, 0.6)),
    )


def model(name, shape):
    return np.array([*shape[:3], *(low + shape[3] * (high - low) for low, high in CURVES[name].extra)])


@pytest.mark.parametrize(("name", "formula"), FORMULAS)
@given(shape=shapes())
def test_published_parameters_give_the_same_curve(name, formula, shape):
    x = model(name, shape)
    np.testing.assert_allclose(CURVES[name].total(T, x), formula(CURVES[name].parameters(x)), rtol=1e-7, atol=1e-6)


@given(shape=shapes())
def test_sir_follows_its_differential_equations(shape):
    x = model("sir", shape)
    p, totals = CURVES["sir"].parameters(x), CURVES["sir"].total(T, x)

    def flow(t, state):
        infections = p["beta"] * state[0] * state[1] / p["N"]
        return -infections, infections - p["gamma"] * state[1]

    solved = solve_ivp(flow, (0, T[-1]), [p["N"] - totals[0], p["I0"]], t_eval=T, rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(totals, p["N"] - solved.y[0], atol=0.003 * totals[-1])


def test_the_peak_for_mexico_is_3414_a_day_on_day_116_55():
    x = coordinates(np.log([436191, 11.94, 0.0212775]))
    day, height = landmarks.peak(CURVES["gompertz"], x)
    assert (day, height) == (pytest.approx(116.55, abs=0.02), pytest.approx(3414, abs=0.5))


def test_a_verhulst_wave_ends_where_its_formula_says():
    size, rate, peak = 10_000, 0.2, 40
    x = np.array([np.log(size), np.log(rate), peak])
    share = (1 + np.sqrt(1 - 4 * 0.75 / (rate * size))) / 2
    assert landmarks.end(CURVES["verhulst"], x) == pytest.approx(peak + np.log(share / (1 - share)) / rate, abs=0.02)
    assert landmarks.end(CURVES["verhulst"], x, 0.99) == pytest.approx(peak + np.log(99) / rate, abs=0.02)


def test_progress_follows_from_growth_alone():
    totals = 5000 * np.exp(-9 * np.exp(-0.07 * T[:40]))
    assert progress_from_growth(totals, 0.07, last=1) == pytest.approx(totals[-2] / 5000)


def test_an_intervention_changes_only_what_follows_it():
    x = model("verhulst", (9, np.log(0.15), 40, 0))
    plain, changed = (
        CURVES["verhulst"].total(T, x),
        Intervened(CURVES["verhulst"], 30).total(T, np.r_[x, 0, np.log(0.5)]),
    )
    np.testing.assert_allclose(changed[:31], plain[:31])
    np.testing.assert_allclose(np.diff(changed[30:]), np.diff(plain[30:]) / 2)


def test_the_difference_equation_gives_r_and_k():
    counts = np.diff(8000 / (1 + np.exp(-0.15 * (T - 55))))
    r, r_over_k = difference_regression(counts, np.ones(len(counts), bool))
    assert (r, r / r_over_k) == pytest.approx((0.15, 8000), rel=0.01)


def test_one_swarm_step_by_hand():
    # (1 + 2·1·(3 − 0) + 4·1·(−1 − 0)) / (1 + (1 − 4)·1 + 6·1²) = 3/4
    assert rr_step(0.0, 1.0, 3.0, -1.0, np.array([2.0, 4.0]), 4.0, 1.0) == pytest.approx(0.75)


def test_the_swarm_samples_a_whole_valley_within_the_tolerance():
    def misfit(x):
        return np.abs(x.sum(axis=-1) - 1)

    visited, misfits = explore(misfit, np.zeros((1, 2)), np.ones((1, 2)), np.random.default_rng(0), 40, 30)
    models = equivalent(visited, misfits, np.array([0.05]), 50)[0]
    assert misfit(models).max() <= 0.05 and np.ptp(models[:, 0]) > 0.5
