"""The seasonal models, on simulated counts whose truth is known."""

import numpy as np
import pandas as pd
import pytest

import needs
from needs.models.parameters import SeasonParameters
from needs.models.seasons.places import draw_logs
from needs.models.seasons.process import correlations
from needs.models.seasons.years import yearly_low, years_seen
from tests.helpers import noisy, quantile, series


def winter(dates, size=0.12):
    return 1 + size * np.cos(2 * np.pi * (dates.day_of_year.to_numpy() - 20) / 365.25)


def weekly_flu(years, heights, last="2024-10-05", places="ABC", peak_day=15):
    dates = pd.date_range(end=last, periods=round(52.2 * years), freq="7D")
    season = (dates + pd.Timedelta(days=182 - peak_day)).year.to_numpy()
    away = (dates.day_of_year.to_numpy() - peak_day + 182) % 365 - 182
    mean = 5 + np.resize(heights, 10)[season - season[0]] / np.cosh(away / 28) ** 2
    rows = [series(place, dates[0], 7, admissions=noisy(mean, seed)) for seed, place in enumerate(places)]
    return pd.concat(rows).assign(disease="flu")


def test_a_mean_over_a_period_has_the_variance_of_its_days_averaged():
    days = (np.arange(700) + 0.5) / 100
    expected = [np.exp(-np.abs(days[:, None] - days - lag) / 12).mean() for lag in (0, 7)]
    np.testing.assert_allclose(correlations(2, 7, SeasonParameters())[3, 0], expected, rtol=1e-4)


@pytest.mark.slow
def test_ranges_hold_for_places_that_share_their_winter():
    rng, inside, together = np.random.default_rng(0), [], []
    for _ in range(25):
        noise = rng.normal(0, 0.012, (5, 182))
        for week in range(1, 182):
            noise[:, week] += 0.9 * noise[:, week - 1]
        logs = (
            5 + 0.1 * np.cos(2 * np.pi * np.arange(182) / 52.18) + noise[0] + noise[1:] + rng.normal(0, 0.01, (4, 182))
        )
        paths = draw_logs(logs[:, :156], SeasonParameters(), period_days=7, ahead=26, count=200, rng=rng)
        low, high = np.quantile(paths, (0.05, 0.95), axis=1)
        inside.append(((logs[:, 156:] >= low) & (logs[:, 156:] <= high)).mean())
        together.append(np.corrcoef(paths[:2, :, -1])[0, 1])
    assert 0.82 <= np.mean(inside) <= 0.97
    # Half of the true variance is shared.
    assert 0.3 <= np.mean(together) <= 0.7


def test_one_year_gives_wider_ranges_than_four():
    logs = 5 + 0.1 * np.cos(2 * np.pi * np.arange(208) / 52.18) + np.random.default_rng(1).normal(0, 0.02, (3, 208))
    one, four = (
        draw_logs(
            logs[:, -weeks:], SeasonParameters(), period_days=7, ahead=26, count=200, rng=np.random.default_rng(0)
        )
        .std(axis=1)
        .mean()
        for weeks in (52, 208)
    )
    assert one > 1.15 * four


def test_a_long_horizon_follows_the_year_and_changes_no_near_number():
    dates = pd.date_range("2021-09-01", "2024-09-15")
    rows = series(start=dates[0], ward_occupied=noisy(500 * winter(dates)))
    near, far = (needs.forecast(rows, horizon=days).table for days in (28, 365))
    middle = quantile(far, 0.5, "ward_occupied")
    assert far[far.horizon <= 28].value.tolist() == near.value.tolist()
    # 31 January and 20 July.
    np.testing.assert_allclose(middle[[138, 308]], [559, 440], rtol=0.04)


def test_the_next_wave_comes_when_and_as_high_as_the_earlier_ones(tmp_path):
    peaks = needs.season(weekly_flu(5.2, [400]), until="2025-05-31", out=tmp_path, pdf=False).peaks
    own = peaks[peaks.location == "A"].set_index(["output_type", "output_type_id"]).value
    assert own["quantile", "0.1"] < 420 < own["quantile", "0.9"] < 1000
    assert own["pmf"].sum() == pytest.approx(1) and own["pmf"]["2024-12-15":"2025-02-16"].sum() > 0.6
    assert "2024-06-01" < own["pmf"].index[0] < "2024-09-01" and own["pmf"].index[-1] == "2025-05-31"


def test_a_peak_that_has_passed_counts(tmp_path):
    rows = weekly_flu(4.6, [400], last="2024-03-30")
    peaks = needs.season(rows, until="2024-05-25", out=tmp_path, pdf=False).peaks
    own = peaks[peaks.location == "A"].set_index(["output_type", "output_type_id"]).value
    highest = rows[(rows.location == "A") & (rows.date > "2023-08-01")].nlargest(1, "admissions").iloc[0]
    assert own["quantile", "0.5"] == highest.admissions and own["pmf", f"{highest.date:%Y-%m-%d}"] > 0.95


def test_a_southern_season_starts_in_its_own_summer():
    dates = pd.date_range("2020-01-04", periods=200, freq="7D")
    counts = 100 * (2 - winter(dates, 0.9))[None]
    assert abs((yearly_low(counts, dates, pd.Timestamp("2023-06-01")) - pd.Timestamp("2023-01-20")).days) <= 7


def test_years_are_counted_by_the_time_of_year():
    counted = pd.date_range("2022-12-01", "2023-02-28").append(pd.date_range("2024-01-01", "2024-02-28"))
    assert years_seen(counted, pd.to_datetime(["2024-10-01", "2024-12-05", "2025-02-01"])).tolist() == [0, 1, 2]


def test_the_extreme_level_of_a_nearly_full_hospital_does_not_jump_after_the_fourth_week():
    # Simulated: three winters that each rose by a tenth from December, in a ward that is now 96% full.
    days = pd.date_range("2021-09-01", "2024-12-07")
    usual = 370 * np.exp(0.1 * np.maximum(np.cos(2 * np.pi * (days.day_of_year - 20) / 365), 0) ** 4)
    patients = np.round(usual + np.random.default_rng(0).normal(0, 4, len(days)))
    rows = pd.DataFrame({"date": days, "location": "A", "ward_occupied": patients, "ward_capacity": 396})
    weeks = needs.forecast(rows, horizon=42).paths("A", "ward_occupied").reshape(-1, 6, 7).mean(axis=-1)
    extreme = np.quantile(weeks, 0.95, axis=0)
    assert extreme[3] > usual[days == "2024-01-01"][0] and abs(extreme[4] / extreme[3] - 1) < 0.03
