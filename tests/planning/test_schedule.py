"""One schedule of beds, however they were entered. The hospitals are simulated."""

import numpy as np
import pandas as pd
import pytest

import needs
from needs.data.building import build_panel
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
        ({-4: 180}, [event(-20, 3, 9)], {0: 180, 3: 160, 10: 180}),
        ({1: 180}, [event(-20, 6)], {1: 180, 6: 160}),
        ({6: 185}, [event(-30, 2)], {2: 170, 6: 155}),
        ({0: 199}, [event(-30, -30, 20)], {0: 169, 21: 199}),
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


@pytest.mark.parametrize("left", [0, 100])
@pytest.mark.parametrize("as_event", [True, False])
def test_patients_come_back_when_the_beds_reopen(left, as_event):
    rows = ordinary_hospital(60)
    rows.loc[40:, "ward_occupied"] = np.round(rows.ward_occupied[40:] * left / 200)
    data = with_figures({-19: left} | ({} if as_event else {4: 200}), rows)
    found = needs.forecast(needs.load(data, settings={"events": [event(left - 200, -19, 3)] * as_event}))
    table = found.capacity()
    assert table.p50.iloc[[1, -1]].tolist() == pytest.approx([0.9 * left, 180], abs=8) and not table.check_data.any()
    assert not (as_event and found.warnings)


def test_beds_for_a_short_closure_are_not_kept_after_it():
    plan = needs.forecast(needs.load(ordinary_hospital(60), settings={"events": [event(-30, 2, 4)]})).plan().iloc[0]
    assert plan.extra_next_week > 10 and plan.ready_next_week == 170 + plan.extra_next_week


@pytest.mark.parametrize("beds", [-10, 10])
def test_an_event_at_each_hospital_passes_over_one_that_has_closed(beds):
    closed = ordinary_hospital(60, "B", seed=1)
    closed.loc[20:, ["ward_occupied", "ward_capacity"]] = 0
    pages = pages_of(pd.concat([ordinary_hospital(60, patients=100), closed]), events=[event(beds, 2)])
    assert pages.outlooks[0].units[0].capacity == 200 + beds and pages.outlooks[1].summary.is_out


def test_a_regions_own_figure_stands_once_it_is_no_longer_its_hospitals_sum():
    parts = [ordinary_hospital(60, name, 150, seed=n) for n, name in enumerate("AB")]
    total = parts[0].assign(location="Total", ward_occupied=parts[0].ward_occupied + parts[1].ward_occupied)
    total["ward_capacity"] = [400] * 50 + [290] * 10
    assert set(needs.forecast(pd.concat([*parts, total])).capacity().query("location == 'Total'").capacity) == {290}
