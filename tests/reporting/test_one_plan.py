"""Page one is about all patients wherever they are known."""

import re

import numpy as np
import pandas as pd
import pytest

import needs
from needs.models.forecasting import run_forecast
from needs.planning.assessor import Assessor
from needs.planning.usual import usual_level
from needs.reporting.drawing.comparisons import ranked_chart
from needs.reporting.drawing.html import Layouts
from needs.reporting.run_tables import RunTables
from needs.runs.briefings import Pages
from needs.vocabulary.notes import english
from tests.helpers import CASES, noisy, series
from tests.pages import printed

HOSPITAL = pd.DataFrame({"location": ["A"], "kind": "hospital"})


def pages_of(data, **settings):
    dataset = needs.load(data, settings=settings or None).at()
    return Pages(
        RunTables(Assessor(run_forecast(dataset, model="pretrained"))), Layouts(dataset.settings.report, english())
    )


def words(pages, row=0):
    html = printed(pages, pages.briefing(row)).split("<body>")[1]
    return " ".join(re.sub("<[^>]+>", " ", html).split())


def test_a_full_hospital_with_a_small_epidemic_is_not_normal():
    rows = series(start="2021-03-01", ward=noisy([12] * 60), ward_occupied=noisy([400] * 60), ward_capacity=400)
    pages = pages_of(rows.assign(disease="flu"))
    page = words(pages)
    assert pages.briefing(0).alert in ("warning", "critical") and page.count("Chance of running out by") == 1
    assert re.search(r"Ward patients with influenza: \d+ now, [2-4]% of those beds", page)
    assert "real demand may be higher" in page and "epidemic’s patients only. The data" not in page


def test_the_banner_does_not_promise_enough_beds_while_intensive_care_could_run_out():
    rows = series(start="2021-03-01", ward_occupied=noisy([400] * 60), ward_capacity=600)
    rows = rows.assign(icu_occupied=noisy([20] * 60), icu_capacity=29)
    pages = pages_of(rows, capacity={"watch": 0.5, "warning": 0.6})
    assert [unit.alert for unit in pages.outlooks[0].units] == ["warning", "warning"]
    assert pages.briefing(0).verdict.startswith("ICU beds could run out")


def test_an_epidemic_alone_is_said_to_be_so_before_the_plan():
    page = words(pages_of(series(ward=noisy([50] * 40))))
    assert page.index("about the epidemic’s patients only") < page.index("This week")


def test_the_days_that_are_worse_than_usual_are_named():
    mondays = np.tile([440, 400, 400, 400, 400, 400, 400], 20)
    rows = series(start="2021-03-01", ward_occupied=mondays + np.r_[[0] * 133, [10] * 7] + noisy([4] * 140))
    named = re.search(r"Unusually busy \(over \d+\): (.*?)\. ", words(pages_of(rows)))[1]
    assert "Mon 19 Jul" in named


def test_the_day_table_has_the_holidays():
    page = words(pages_of(series(start="2025-08-01", ward_occupied=noisy([300] * 55)), model={"country": "DE"}))
    assert re.search(r"Fri 3 Oct \(German Unity Day\)", page)


def test_a_hospital_with_no_intensive_care_is_told_of_transfers():
    rows = series(ward=noisy(np.linspace(3, 40, 60)), icu=0)
    page = words(pages_of({"series": rows, "locations": HOSPITAL}))
    assert "transfer" in page and not re.search(r"\d ICU bed", page)


def test_a_busiest_day_below_today_is_explained():
    assert "That is below today’s" in words(pages_of(series(ward=np.round(4000 * 0.94 ** np.arange(40)))))


def test_beds_far_above_the_patients_are_named_but_not_drawn():
    pages = pages_of(series(ward=noisy([20] * 40), ward_capacity=900))
    chart = pages.briefing(0).sections[1].blocks[0].items[0].svg
    assert "↑ Available: 900" in chart and 'stroke-dasharray="5 3"' not in chart


def test_a_region_gets_a_grid_with_its_worst_hospital_first():
    levels = {"Calm": 200, "Full": 410, "Near": 385}
    rows = pd.concat(series(name, ward_occupied=noisy([n] * 60), ward_capacity=400) for name, n in levels.items())
    places = pd.DataFrame({"location": [*levels, "R"], "parent": ["R", "R", "R", ""]})
    pages = pages_of({"series": rows, "locations": places})
    grid = pages.briefing(pages.tables.forecast.row("R")).sections[0].blocks[-1]
    assert [row[0].text for row in grid.rows] == ["Full", "Near", "Calm"] and len(grid.head) == 15
    assert {cell.alert for cell in grid.rows[2]} <= {"", "watch"} and any(cell.alert for cell in grid.rows[0])


@pytest.mark.parametrize(
    ("case", "least_share", "alerts"),
    [
        ("full-with-assumed-census", 0.95, {"watch", "warning", "critical"}),
        ("full-with-no-epidemic", 0.98, {"warning", "critical"}),
        ("region-with-own-capacity", 0.85, {"watch", "warning", "critical"}),
    ],
)
def test_hospitals_that_are_full_are_called_so(case, least_share, alerts):
    for outlook in pages_of(CASES / "hospitals/plans" / case).outlooks.values():
        assert outlook.tightest.share >= least_share and outlook.alert in alerts


def test_a_new_wing_leaves_the_past_as_reported():
    assert pages_of(CASES / "hospitals/plans/hospital-opens-a-wing").tables.panel.reporting_share is None


def test_bars_of_change_start_at_zero_and_falls_go_left():
    svg = ranked_chart("", ["up", "down", "far down"], np.array([20.0, -10.0, -40.0]), ["a", "b", "c"])
    (up, up_length), (down, down_length), (far, far_length) = np.array(
        re.findall(r"M([\d.]+) [\d.]+h([\d.]+)v", svg), float
    )
    assert (up_length, far_length) == pytest.approx((2 * down_length, 4 * down_length), abs=0.3)
    assert (down + down_length, far + far_length) == pytest.approx((up, up), abs=0.2)


def test_a_christmas_dip_is_not_called_steady():
    rows = series(start="2021-09-01", ward_occupied=noisy([2000] * 107))
    assert re.search(r"In between they dip to about 1,[6-9]\d\d on 2[3-6] December", words(pages_of(rows)))
    assert "dip" not in words(pages_of(rows.iloc[:70]))


def test_usual_is_this_winter_once_it_has_three_weeks():
    last_winter, summer = np.full(90, 900.0), np.full(250, np.nan)
    assert usual_level(np.r_[last_winter, summer, np.full(21, 1300.0)], 7).middle == 1300
    assert usual_level(np.r_[last_winter, summer, np.full(7, 1300.0)], 7).middle == 900
