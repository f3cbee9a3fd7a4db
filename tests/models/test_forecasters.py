"""The promises that every model keeps, at every frequency; a user's own model; and fits that fail."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

import needs
from needs.data.periods import FREQUENCIES
from needs.models.consensus import MODELS
from needs.models.forecaster import Patients
from needs.models.forecasting import run_forecast
from needs.models.registry import REGISTRY, model_of
from tests.helpers import ordinary_hospital, quantile

STEPS = {"daily": "D", "weekly": "7D", "monthly": "ME"}
# By frequency: the periods of three years or, for days, of just over one; and a horizon beyond four weeks.
LONG = {"daily": (450, 42), "weekly": (160, 8), "monthly": (40, 4)}


def last_week(counts, steps):
    return np.full(steps, counts.iloc[-7:].mean())


OWN = needs.own_model("last week", last_week)
EVERY_MODEL = [*REGISTRY, "arima", OWN]


def hospital(frequency, periods, seed=0):
    """Simulated: a winter virus, and the beds in use around it."""
    dates, rng = pd.date_range(end="2024-01-31", periods=periods, freq=STEPS[frequency]), np.random.default_rng(seed)
    winter = np.exp(2 * np.cos(2 * np.pi * (dates.day_of_year - 20) / 365))
    counts = {"admissions": rng.poisson(6 * winter), "ward_occupied": rng.poisson(300 + 4 * winter)}
    return pd.DataFrame({"date": dates, "location": "A", **counts}).astype(dict.fromkeys(counts, float))


def paths(rows, model, horizon, as_of=None, seed=1):
    dataset = needs.load(rows, overrides={"input.disease": "flu", "model.paths": 100})
    return run_forecast(dataset, as_of, horizon=horizon, model=model, seed=seed)


@pytest.mark.parametrize("name", MODELS)
def test_every_model_has_a_forecaster_for_all_patients_at_every_frequency(name):
    assert all(model_of(name).serving(patients, each) for patients in Patients for each in FREQUENCIES.values())


@pytest.mark.parametrize("frequency", STEPS)
@pytest.mark.parametrize("model", EVERY_MODEL, ids=str)
def test_paths_depend_on_the_seed_and_on_nothing_after_the_as_of_day(model, frequency):
    periods, horizon = LONG[frequency]
    rows = hospital(frequency, periods)
    as_of, changed = rows.date.iloc[-4], rows.copy()
    changed.loc[changed.date > as_of, ["admissions", "ward_occupied"]] *= 3
    first, second = (paths(each, model, horizon, as_of).paths for each in (rows, changed))
    other_seed = paths(rows, model, horizon, as_of, seed=2).paths
    assert first.keys() == {"admissions", "ward_occupied"}
    for measure, values in first.items():
        assert values.shape == (1, 100, horizon) and (values == second[measure]).all()
        assert (values != other_seed[measure]).any()


@pytest.mark.parametrize("model", EVERY_MODEL, ids=str)
@settings(max_examples=12)
@given(
    frequency=st.sampled_from(list(STEPS)),
    periods=st.integers(1, 30),
    level=st.sampled_from([None, 0, 1, 5000]),
    gaps=st.sampled_from([0, 0.3, 0.7]),
)
def test_a_short_flat_or_gappy_series_gets_counts_or_a_refusal(model, frequency, periods, level, gaps):
    rows, measures = hospital(frequency, periods), ["admissions", "ward_occupied"]
    rows[measures] = rows[measures] if level is None else float(level)
    rows[measures] = rows[measures].mask(np.random.default_rng(periods).random((periods, 2)) < gaps)
    try:
        forecast = paths(rows, model, None)
    except needs.InputError:
        assert periods < 15 or gaps or level == 0
        return
    assert not [note for note in forecast.notes if note.code.startswith("fallback")]
    for measure, values in forecast.paths.items():
        own = values[forecast.active[measure]]
        assert (own >= 0).all() and (own == own.round()).all()


def test_an_own_models_middle_is_its_forecast_and_its_ranges_are_its_errors():
    # Independent days around a known weekly pattern: the true model's errors have an sd of 8 at every horizon.
    dates = pd.date_range("2023-01-02", periods=364)
    pattern = np.array([20, 20, 10, 0, -10, -20, -20])
    noise = np.random.default_rng(0).normal(0, 8, (4, len(dates)))
    rows = pd.concat(
        pd.DataFrame(
            {"date": dates, "location": name, "ward_occupied": (400 + pattern[dates.day_of_week] + own).round()}
        )
        for name, own in zip("ABCD", noise, strict=True)
    )

    def truth(counts, steps):
        return 400 + pattern[(counts.index[-1].day_of_week + np.arange(1, steps + 1)) % 7]

    result = needs.forecast(rows, model=needs.own_model("truth", truth))
    low, middle, high = (quantile(result.table, level, "ward_occupied", "A") for level in (0.1, 0.5, 0.9))
    np.testing.assert_allclose(middle, 400 + np.tile(pattern, 4), atol=3)
    assert np.mean(high - low) == pytest.approx(2 * norm.ppf(0.9) * 8, rel=0.2)
    assert any("“truth”" in note for note in result.notes) and not result.warnings


@pytest.mark.slow
def test_an_own_model_is_planned_on_backtested_and_reported(tmp_path):
    rows = ordinary_hospital(120)
    filling = needs.own_model("filling", lambda counts, steps: counts.iloc[-7:].mean() + 3 * np.arange(1, steps + 1))
    usual, own = (needs.forecast(rows, model=model).plan().ready_next_week[0] for model in ("consensus", filling))
    assert own > usual + 10
    origins = ["2021-05-20", "2021-05-27"]
    good, bad = (
        needs.backtest(rows, origins=origins, model=model, jobs=2).tasks.wis.mean() for model in (OWN, filling)
    )
    assert bad > 2 * good
    needs.report(rows, model=OWN, out=tmp_path / "run", jobs=1)
    assert "last week" in (tmp_path / "run/run.json").read_text()


def test_an_own_model_sees_no_wrong_count_and_no_later_day():
    rows, seen = ordinary_hospital(90), []
    rows.loc[70, "ward_occupied"] = 1800

    def spy(counts, steps):
        seen.append(counts)
        return last_week(counts, steps)

    needs.forecast(rows, model=needs.own_model("spy", spy), as_of=rows.date[80])
    assert len(seen) > 10 and max(each.index[-1] for each in seen) == pd.Timestamp(rows.date[80])
    assert all(each.max() < 250 and each.notna().all() and each.name == "A" for each in seen)


def test_where_an_own_model_fails_the_count_stays_and_a_warning_says_why():
    rows = pd.concat([ordinary_hospital(60), ordinary_hospital(60, "B", patients=90)])

    def picky(counts, steps):
        if counts.name == "B":
            raise ValueError("too few patients")
        return last_week(counts, steps)

    result = needs.forecast(rows, model=needs.own_model("picky", picky))
    (warning,) = result.warnings
    assert warning.startswith("B: ") and "too few patients" in warning
    assert quantile(result.table, 0.5, "ward_occupied", "B")[6] == pytest.approx(90, rel=0.15)


def test_an_own_model_gets_true_sundays_and_enough_days():
    rows, seen = ordinary_hospital(120), []
    rows["ward_occupied"] -= 28 * (rows.date.dt.day_of_week == 6)

    def same_weekday(counts, steps):
        seen.append(counts)
        return np.tile(counts.to_numpy()[-7:], 5)[:steps]

    assert not needs.forecast(rows, model=needs.own_model("same weekday", same_weekday)).warnings
    np.testing.assert_allclose(seen[0], rows.ward_occupied, atol=0.02)


def test_an_own_model_with_no_past_errors_is_said_to_have_none():
    needy = needs.own_model("needy", lambda counts, steps: [counts.iloc[59]] * steps)
    assert "ranges are a guess" in needs.forecast(ordinary_hospital(60), model=needy).warnings[0]


def test_an_own_model_that_cannot_be_used_is_refused_or_named():
    with pytest.raises(needs.InputError, match="a name of its own"):
        needs.own_model("consensus", last_week)
    with pytest.raises(needs.InputError, match="asked for 28 numbers"):
        needs.forecast(ordinary_hospital(60), model=needs.own_model("short", lambda counts, steps: [1, 2]))
    with pytest.raises(needs.InputError, match="gave no forecast"):
        needs.backtest(ordinary_hospital(60), model=needs.own_model("void", lambda _, steps: [np.nan] * steps), jobs=1)
    assert "usual model made" in needs.forecast(hospital("monthly", 30), model=OWN).warnings[-1]


def singular(*arguments, **options):
    raise np.linalg.LinAlgError("Singular matrix")


@pytest.mark.parametrize(
    ("fit", "frequency", "code"),
    [
        ("members.pooled.growth._ridge", "daily", "fallback_epidemic"),
        ("everyday.level._correction", "daily", "fallback_everyday"),
        ("seasons.waves._follow", "weekly", "fallback_long_range"),
        ("seasons.places.posterior", "weekly", "fallback_long_range"),
        ("seasons.places.posterior", "monthly", "fallback_long_range"),
    ],
)
def test_a_solver_that_gives_up_ends_no_run(monkeypatch, fit, frequency, code):
    periods, horizon = LONG[frequency]
    rows = hospital(frequency, periods)
    monkeypatch.setattr(f"needs.models.{fit}", singular)
    forecast = paths(rows, "consensus", horizon)
    assert [note.code for note in forecast.notes if note.warning] == [code]
    low, high = np.quantile(forecast.paths["ward_occupied"][0, :, -1], [0.05, 0.95])
    assert 230 < low < 315 < high < 430
    assert forecast.paths["admissions"].shape[-1] == horizon


def test_an_event_counts_once_in_a_fallback(monkeypatch):
    monkeypatch.setattr("needs.models.seasons.waves._follow", singular)
    settings, middles = {"input": {"disease": "flu"}, "model": {"paths": 100}}, []
    for events in ([], [{"name": "Fair", "start": "2024-03-10", "demand": 0.5}]):
        forecast = run_forecast(needs.load(hospital("weekly", 160), settings=settings | {"events": events}), horizon=8)
        middles.append(np.median(forecast.paths["admissions"][0, :, -1]))
    assert middles[1] / middles[0] == pytest.approx(1.5, abs=0.1)


def test_a_fit_that_gives_no_numbers_has_failed_too(monkeypatch):
    monkeypatch.setattr("needs.models.everyday.level._correction", lambda x, errors, *rest: errors * np.nan)
    result = needs.forecast(ordinary_hospital(60))
    assert "could not be fitted" in result.warnings[0]
    assert quantile(result.table, 0.5, "ward_occupied")[6] == pytest.approx(180, rel=0.1)
