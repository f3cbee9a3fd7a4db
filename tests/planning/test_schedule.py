"""One schedule of beds, however they were entered. The hospitals are simulated."""

import numpy as np
import pandas as pd
import pytest

import needs
from needs.data.panel import build_panel
from tests.helpers import ordinary_hospital, series
from tests.pages import pages_of, words

# Days count from the last count, on 29 April.
TODAY = pd.Timestamp("2021-04-29")


def day(days):
    return TODAY + pd.Timedelta(days=days)


def event(beds, start, end=None, **more):
    days = {"start": day(start).date()} | ({} if end is None else {"end": day(end).date()})
    return {"name": f"Works {beds}", "beds": {"ward": beds}, **days, **more}


def with_figures(figures, rows=None):
    """Each figure holds from its day on. Those after today are planned rows."""
    rows = ordinary_hospital(60, patients=100) if rows is None else rows
    for first, beds in figures.items():
        rows.loc[rows.date >= day(first), "ward_capacity"] = beds
    planned = {day(first): beds for first, beds in figures.items() if first > 0}
    later = pd.DataFrame({"date": list(planned), "location": "A", "ward_capacity": list(planned.values())})
    return pd.concat([rows, later]) if planned else rows


@pytest.mark.parametrize(
    ("figures", "events", "beds"),
    [
        ({}, [event(-20, -5, 5)], {0: 180, 5: 180, 6: 200}),
        ({-5: 180}, [event(-20, -5, 5)], {0: 180, 6: 200}),
        ({-2: 180}, [event(-20, -5, 5)], {-4: 180, 0: 180, 6: 200}),
        ({-7: 180}, [event(-20, -5, 5)], {0: 180, 6: 200}),
        ({-5: 180, -1: 200}, [event(-20, -5, 5)], {0: 200, 6: 200}),
        ({-5: 180, -1: 190}, [event(-20, -5, 5)], {0: 190, 6: 200}),
        ({-50: 240, -20: 210}, [event(40, -50)], {0: 210, 20: 210}),
        ({-10: 205}, [event(40, -50)], {-11: 240, 0: 205}),
        ({3: 176}, [event(-24, 3)], {2: 200, 3: 176, 20: 176}),
        ({5: 176}, [event(-24, 3, 9)], {3: 176, 9: 176, 10: 200}),
        ({3: 176, 12: 190}, [event(-24, 3, 9)], {9: 176, 10: 200, 12: 190}),
        ({3: 100}, [], {2: 200, 3: 100}),
        ({-1: 100}, [event(-100, -1, 3)], {0: 100, 4: 200}),
        ({-5: 190}, [event(-10, -5), event(-10, -5) | {"name": "More"}], {0: 180}),
        ({-9: 190, -5: 180}, [event(-10, -9, 2), event(-10, -5, 4) | {"name": "More"}], {0: 180, 3: 190, 5: 200}),
        ({}, [event(40, -100)], {0: 200}),
    ],
)
def test_an_event_counts_until_the_figures_show_it(figures, events, beds):
    panel = build_panel(needs.load(with_figures(figures), settings={"events": events}).at())
    assert panel.staffed["ward"].on(pd.DatetimeIndex(map(day, beds)))[0].tolist() == list(beds.values())
    assert not panel.doubts


def test_the_same_beds_give_the_same_advice_however_they_were_entered():
    def hospital(beds=400):
        return ordinary_hospital(60, patients=372, beds=beds)

    def fixed(beds):
        places = pd.DataFrame({"location": ["A"], "ward_capacity": beds})
        return {"series": hospital().drop(columns="ward_capacity"), "locations": places}

    def advice(data, table="capacity", **settings):
        found = getattr(needs.forecast(needs.load(data, settings=settings)), table)()
        return found[["available", "probability_exceeded", "extra_beds"]].to_numpy(float)

    typed = advice(hospital(385))
    assert typed[13, 1] > 0.05
    for other in (
        advice(with_figures({0: 385}, hospital())),
        advice(with_figures({1: 385}, hospital())),
        advice(hospital(), events=[event(-15, -10)]),
        advice(hospital(), events=[event(-15, 1)]),
        advice(hospital(), "scenarios", scenarios=[{"name": "Works", "beds": {"ward": -15}}]),
        advice(fixed(385)),
        advice(fixed(400), events=[event(-15, -3)]),
    ):
        np.testing.assert_array_equal(other, typed)


def region(**stated):
    rows = pd.concat(ordinary_hospital(60, name, 100, seed=n).assign(region="R") for n, name in enumerate("AB"))
    return pages_of(rows, **stated)


@pytest.mark.parametrize(
    ("named", "beds", "said"),
    [
        ([], [180, 180, 360], "−20 ward beds at each hospital"),
        (["R", "A"], [180, 200, 380], "−20 ward beds at A"),
        (["R"], [200, 200, 380], "−20 ward beds)"),
    ],
)
def test_an_event_in_a_region_counts_once_and_says_where(named, beds, said):
    pages = region(events=[event(-20, 1, locations=named)])
    assert [outlook.units[0].capacity for outlook in pages.outlooks.values()] == beds
    assert said in words(pages, "R") and ("Works" in words(pages, "B")) == (not named)


def test_a_page_says_where_the_beds_come_from():
    page = words(pages_of(with_figures({8: 230}), events=[event(-20, 3, 5)]))
    assert "200 as reported on 29 Apr; 180 from 2 May (200 as reported on 29 Apr, −20 for “Works -20”)" in page
    assert "230 from 7 May (230 as planned)" in page


def test_a_closure_within_a_week_counts_for_that_week():
    rows = series(start="2020-10-01", step=7, ward_occupied=[150] * 31, ward_capacity=200)
    beds = needs.forecast(needs.load(rows, settings={"events": [event(-20, 9, 11)]})).capacity().capacity
    assert beds.tolist() == [200, 180, 200, 200]
