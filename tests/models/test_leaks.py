"""Past forecasts set the weights and widths, so they must not see what came later. The data are simulated."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import needs
from needs.data.building import build_panel
from needs.models.history import build_history
from needs.models.signals import _signal_series
from tests.helpers import noisy, series


def waves(rng, periods, width=30):
    return 200 * np.exp(np.convolve(rng.normal(0, 0.16, periods), np.hanning(width), "same") / 3)


def test_a_leading_signal_is_used_a_useless_one_changes_nothing_and_neither_sees_the_future():
    rng = np.random.default_rng(3)
    level = waves(rng, 330)
    rows = series(admissions=noisy(level[:300]))

    def run(**columns):
        tables = {"series": rows} | ({"signals": series(**columns)} if columns else {})
        return needs.forecast(tables, as_of="2021-10-27")

    plain, led, useless = run(), run(sewage=level[10:]), run(noise=rng.lognormal(0, 0.3, 300))
    assert led.signals().used.item() and led.signals().lead_days.item() == pytest.approx(10, abs=2)
    pd.testing.assert_frame_equal(led.table, run(sewage=level[10:310]).table)
    assert not useless.signals().used.item()
    pd.testing.assert_frame_equal(useless.table, plain.table)
    pd.testing.assert_frame_equal(run(sewage=level[10:], as_of=pd.Timestamp("2022-01-01")).table, plain.table)


@pytest.mark.parametrize("days_newer", [0, 2, 5])
def test_a_past_week_sees_no_more_of_a_daily_signal_than_the_newest_does(days_newer):
    counts = series(start="2021-01-07", step=7, admissions=[50] * 20)

    def seen_by_the_tenth_week(jump_day):
        visits = np.where(np.arange(140 + days_newer) == jump_day, 1000.0, 10.0)
        dataset = needs.load({"series": counts, "signals": series(visits=visits)})
        logs = _signal_series(build_panel(dataset.at(counts.date.max() + pd.Timedelta(days=days_newer))), "visits").logs
        return logs[0, 9] > logs[0, 5] + 0.1

    # The tenth week ends on day 69, counted from 0.
    assert seen_by_the_tenth_week(69 + days_newer) and not seen_by_the_tenth_week(70 + days_newer)


@pytest.mark.slow
def test_pure_noise_is_used_at_most_one_time_in_twenty():
    used = []
    for seed, (step, periods) in enumerate([(1, 90), (1, 200), (7, 60), (7, 120)]):
        rng = np.random.default_rng(seed)
        counts = series(step=step, admissions=noisy(waves(rng, periods, 30 if step == 1 else 10), seed))
        noise = series(step=step, **{f"noise{n}": rng.lognormal(0, 0.3, periods) for n in range(30)})
        used += needs.forecast({"series": counts, "signals": noise}).signals().used.tolist()
    assert len(used) == 120 and sum(used) <= 6


@pytest.mark.slow
@given(st.integers(0, 10**6), st.sampled_from(["ward", "admissions"]), st.sampled_from([1, 7]))
def test_a_past_origin_sees_what_a_forecast_made_then_would_have(seed, measure, step):
    rng = np.random.default_rng(seed)
    counts = rng.poisson(np.linspace(40, 160, 60), (2, 60)).astype(float)
    counts[0, rng.integers(20, 58, 8)] = np.nan
    counts[0, rng.integers(20, 58)] *= 6
    rows = pd.concat(series(name, step=step, **{measure: own}) for name, own in zip("AB", counts, strict=True))
    places = pd.DataFrame({"location": ["A", "B", "both"], "parent": ["both", "both", ""]})
    origin = int(rng.integers(30, 58))

    def window(later):
        changed = rows.assign(**{measure: rows[measure].where(rows.index <= origin, rows[measure] * later)})
        dataset = needs.load({"series": changed, "locations": places}, settings={"model": {"delay_correction": False}})
        panel = build_panel(dataset.at())
        # An overnight step only changes the unit, of a past origin's counts and of their outcomes alike.
        panel.steps.clear()
        return build_history(panel, 4, 1, np.array([origin, 59])).signals[measure].window[0]

    np.testing.assert_allclose(window(1), window(5), rtol=1e-4)
