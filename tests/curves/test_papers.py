"""The figures of the source papers; docs/methods.md names the papers."""

import json

import numpy as np
import pytest

import needs
from needs.curves import CURVES
from needs.curves.least_squares import Problem, best_fit, delta_covariance
from needs.data.building import build_panel
from tests.helpers import read_csv

SPAIN = "data/as-published/serie_historica_acumulados_2020-04-22.csv"


def test_costa_rica_gompertz(cli, shared):
    (fit,) = json.loads(cli("fit", shared / "papers/costa-rica-cases.csv", "--curve", "gompertz", "--json").out)
    assert [fit["parameters"][name] for name in "ABC"] == pytest.approx([886.9, -6.9235, -0.07790], rel=1e-4)
    assert fit["r_squared"] == pytest.approx(0.99692, abs=1e-5)
    observed = [(row["observed"], row["fitted"]) for row in fit["predictions"] if row["observed"] is not None]
    assert np.corrcoef(np.transpose(observed))[0, 1] == pytest.approx(0.998535, abs=2e-6)
    assert not fit["determined"]


def test_costa_rica_richards_has_a_better_optimum_than_the_printed_one(shared):
    (fit,) = needs.fit(shared / "papers/costa-rica-cases.csv", curve="richards")
    assert (fit.parameters["M"], fit.squared_error) == pytest.approx((467, 696), abs=0.5)
    assert fit.parameters["alpha"] == pytest.approx(0.92, abs=0.005)


@pytest.mark.parametrize(
    ("location", "measure", "expected"),
    [("MD", "deaths", {"a": 8197, "b": -0.098, "c": 26.12}), ("GA", "cases", {"a": 8961, "c": 26.09})],
)
def test_spain_gompertz(shared, location, measure, expected):
    (fit,) = needs.fit(shared / SPAIN, curve="gompertz", measure=measure, locations=location, start="2020-03-03")
    for name, value in expected.items():
        assert fit.parameters[name] == pytest.approx(value, abs={"a": 0.003 * value, "b": 0.0005, "c": 0.05}[name])


def test_26_rows_of_the_spanish_table_and_their_intervals(shared):
    panel, ratios = build_panel(needs.load(shared / SPAIN)), []
    t = (panel.dates - np.datetime64("2020-03-02")).days.to_numpy(float)
    for row in read_csv(shared / "papers/gompertz-spain-table.csv").itertuples():
        if row.location in panel.ids:
            totals = panel.totals(row.measure)[panel.ids.get_loc(row.location)]
            problem = Problem(CURVES["gompertz"], t[t >= 1], totals[t >= 1])
            x = best_fit(problem, np.random.default_rng(0))
            if abs(np.exp(x[0]) / row.a - 1) <= 0.003 and abs(x[2] - row.c) <= 0.05:
                half = 1.96 * np.exp(x[0]) * np.sqrt(delta_covariance(problem, x)[0][0, 0])
                ratios.append(half / (row.a_high - row.a))
    assert len(ratios) >= 26
    assert ratios == pytest.approx(np.ones(len(ratios)), abs=0.12)


def test_the_spanish_survey_gives_a_factor_of_8_90(shared):
    result = needs.immunity(shared / "data/spain-provinces")
    assert (result.factor, result.fitted_factor, result.correlation) == pytest.approx((5.54, 8.90, 0.84), abs=0.005)


def test_april_weather_against_incidence(shared):
    result = needs.weather(shared / "data/spain-provinces", as_of="2020-06-14", start="2020-04-01", end="2020-04-30")
    found = result.correlations.set_index("variable").loc[["temperature", "pressure"]]
    assert found.r.tolist() == pytest.approx([-0.57, -0.69], abs=0.005) and found.locations.tolist() == [21, 21]
