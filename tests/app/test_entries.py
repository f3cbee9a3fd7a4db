"""Whatever is entered takes effect, or the user is told why not. All counts are simulated."""

import datetime as dt
import io
import re
import threading

import numpy as np
import pandas as pd
import pytest

import needs
from needs.app import journal
from needs.evaluation.trust import Record
from tests.app.conftest import Visitor
from tests.helpers import ordinary_hospital

pytestmark = pytest.mark.slow
HOME = "/project/beds"
PNG = b"\x89PNG\r\n\x1a\n" + bytes(range(40))
LAST, SLIP = "2021-03-28", "2021-03-20"


def export(days=28, slip=18, places="AB"):
    rows = pd.concat(ordinary_hospital(days, place, seed=seed) for seed, place in enumerate(places))
    rows.loc[(rows.date == SLIP) & (rows.location == "A"), "ward_occupied"] = slip
    return rows.assign(name=rows.location.map({"A": "St Anne", "B": "St Brice"}))


@pytest.fixture
def beds(visitor):
    return visitor.drop({"beds.csv": export()}).settle()


def stored(visitor):
    return needs.load(visitor.settle().folder / "beds")


def count(visitor, day=SLIP):
    return stored(visitor).series.set_index(["location", "date"]).ward_occupied["A", pd.Timestamp(day)]


def type_in(visitor, **cells):
    return visitor.get(f"{HOME}/add?location=A").submit(
        **{f"ward_occupied:{day}:": text for day, text in cells.items()}
    )


@pytest.mark.parametrize("typed", [170, 90])
def test_typed_beds_hold_though_the_newest_row_has_beds_and_no_patients(visitor, typed):
    ahead = pd.DataFrame({"date": pd.to_datetime(["2021-03-29", "2021-03-30", "2021-04-05"]), "location": "A"})
    rows = pd.concat([export(places="A"), ahead.assign(ward_capacity=[200, 200, 220])])
    visitor.drop({"beds.csv": rows}).get(f"{HOME}/settings").submit(**{"ward_capacity:A": str(typed)})
    capacity = needs.forecast(stored(visitor)).capacity().set_index("date").capacity
    assert capacity[["2021-03-29", "2021-04-04", "2021-04-05"]].tolist() == [typed, typed, 220]


@pytest.mark.parametrize("typed", ["181", ""])
@pytest.mark.parametrize("as_free_beds", [False, True])
def test_a_correction_stays_until_the_file_changes_and_then_the_user_is_asked(beds, typed, as_free_beds):
    def again(days, slip):
        rows = export(days, slip)
        rows = rows.assign(ward_free=200 - rows.pop("ward_occupied")) if as_free_beds else rows
        beds.drop({"beds.csv": rows}, f"{HOME}/files")
        return beds.submit(choice="0") if "What does “ward_free” count?" in beds.text else beds

    type_in(beds, **{SLIP: typed})
    np.testing.assert_equal(count(again(30, 18)), float(typed or "nan"))
    assert "St Anne on 20 March" in again(32, 177).text and "177 (it said 18 before)" in beds.text
    assert count(beds.post(beds.path, all="file")) == 177
    assert count(again(33, 176)) == 176


def test_a_kept_correction_is_not_asked_about_twice(beds):
    type_in(beds, **{SLIP: "181"}).drop({"beds.csv": export(30, 177)}, f"{HOME}/files")
    assert count(beds.post(beds.path, all="typed")) == 181
    assert count(beds.drop({"beds.csv": export(31, 177)}, f"{HOME}/files"), "2021-03-31") > 0 and count(beds) == 181


def test_new_days_that_repeat_the_old_beds_are_asked_about(beds):
    beds.get(f"{HOME}/settings").submit(**{"ward_capacity:A": "170"}).drop({"beds.csv": export(31)}, f"{HOME}/files")
    assert "from 29 March on" in beds.text
    series = stored(beds.post(beds.path, all="typed")).series
    assert series[series.location == "A"].ward_capacity.tolist()[-5:] == [200, 170, 170, 170, 170]


def test_ten_pasted_days_are_kept_and_confirming_saves_what_was_typed(beds):
    days = pd.date_range("2021-03-29", periods=10).strftime("%F")
    type_in(beds, **{day: str(175 + number) for number, day in enumerate(days)})
    assert [count(beds, day) for day in days] == list(range(175, 185))
    beds.get(f"{HOME}/add?location=A").submit(confirm="", **{"ward_occupied:2021-04-08:": "186"})
    assert count(beds, "2021-04-08") == 186 and dt.date(2021, 3, 20) in stored(beds).settings.confirmed["A"]


def level(row, name, threshold, step="", beds=""):
    return {f"level:{row}": name, f"threshold:{row}": threshold, f"step:{row}": step, f"beds:{row}": beds}


def ladder(visitor):
    return [(each.name, each.care, each.locations, each.threshold) for each in stored(visitor).settings.ladder]


def test_a_ladder_is_stored_for_what_is_chosen_and_replaces_none_unseen(beds):
    def save(**fields):
        return beds.post(f"{HOME}/ladder", **beds.form() | fields)

    beds.get(f"{HOME}/ladder")
    save(location="A", care="icu", **level(0, "Amber", "90"), **level(7, "Red", "100"))
    assert ladder(beds) == [("Amber", "icu", ["A"], 0.9), ("Red", "icu", ["A"], 1)]
    beds.get(f"{HOME}/ladder")
    assert "has a ladder for those beds already" in save(location="A", care="icu", **level(0, "Black", "110")).text
    assert ladder(save(location="A", care="icu")) == [("Black", "icu", ["A"], 1.1)]
    beds.get(f"{HOME}/ladder")
    assert "second percentage" in save(**level(0, "Amber", "90", "One", "4"), **level(1, "", "95", "Two", "4")).text
    assert beds.form()["threshold:1"] == "95" and "level:5" in save(more_rows="").form()


def test_of_two_tabs_ladders_one_is_stored_whole(beds):
    first, second = (beds.get(f"{HOME}/ladder").form() for _ in range(2))
    beds.post(f"{HOME}/ladder", **first | level(0, "Amber", "90") | level(1, "Red", "100"))
    assert "What is stored now" in beds.post(f"{HOME}/ladder", **second | level(0, "Yellow", "85")).text
    assert ladder(beds.post(f"{HOME}/ladder", **beds.form())) == [("Yellow", "ward", [], 0.85)]


def test_a_new_name_or_another_edit_loses_no_entry_and_no_waiting_file(beds):
    form = beds.get(f"{HOME}/add?location=A").form()
    waiting = beds.drop({"more.csv": b"Day,Site,Total\n2021-03-29,A,184\n2021-03-30,A,185\n"}, f"{HOME}/files").path
    beds.post(f"{HOME}/rename", title="North")
    assert count(beds.post(f"{HOME}/add", **form | {f"ward_occupied:{SLIP}:": "181"})) == 181
    beds.get(waiting).post(
        waiting, file="more.csv", header=["Site", "Total"], was=["", ""], role=["location", "ward_occupied"]
    )
    assert (count(beds, "2021-03-30"), count(beds)) == (185, 181)


def test_a_refused_form_keeps_its_logo(beds):
    beds.get(f"{HOME}/settings").submit(**{"model.country": "Narnia", "logo": (io.BytesIO(PNG), "crest.png")})
    assert beds.response.status_code == 400 and "model.country" not in beds.text
    beds.submit(chosen_logo=beds.form()["chosen_logo"])
    assert stored(beds).settings.report.logo.read_bytes() == PNG


def test_a_double_click_saves_and_undoes_once(beds):
    def twice(path, fields):
        tabs, codes = [Visitor(beds.folder, beds.app) for _ in range(2)], []
        for tab in tabs:
            tab.client.set_cookie("needs_browser", "one", domain="127.0.0.1")
        threads = [
            threading.Thread(target=lambda tab=tab: codes.append(tab.post(path, **fields).response.status_code))
            for tab in tabs
        ]
        [thread.start() for thread in threads]
        [thread.join() for thread in threads]
        return codes

    project = beds.desk.workspace.project("beds")
    assert twice(f"{HOME}/add", beds.get(f"{HOME}/add?location=A").form() | {f"ward_occupied:{SLIP}:": "181"}) == [
        200,
        200,
    ]
    assert twice(f"{HOME}/versions/{project.newest_version()}", {"revision": project.state.revision}) == [200, 200]
    assert len(project.versions()) == 2 and count(beds) == 18


def test_versions_keep_their_order_when_the_clock_goes_back():
    assert journal.next_name("2024-10-27_024500_000000", dt.datetime(2024, 10, 27, 2, 10)) == "2024-10-27_024500_000001"


def test_a_forecast_that_was_undone_is_not_last_weeks(beds):
    project = beds.desk.workspace.project("beds")
    wrong = export().assign(ward_occupied=lambda rows: rows.ward_occupied - 15)
    beds.drop({"wrong.csv": wrong}, f"{HOME}/files").settle().submit(f"{HOME}/versions/{project.newest_version()}")
    beds.settle().drop({"beds.csv": export(35)}, f"{HOME}/files").get(f"{HOME}/").settle()
    last_week = beds.desk.jobs.finished("beds", "forecast").result.pages.tables.earlier[0].query("location == 'A'")
    assert last_week.stored.all() and last_week.p50.median() == pytest.approx(180, abs=5)


def test_history_says_what_changed_and_by_whom_in_the_hospitals_own_names(office):
    owner = office.member("Owner One", "owner").drop({"beds.csv": export()})
    type_in(office.member("Editor Two", "editor"), **{SLIP: "181"})
    assert re.search(r"at St Anne on 20 March: 18 became 181\. .{5,25} · Editor Two", owner.get(f"{HOME}/history").text)


@pytest.mark.parametrize(
    ("checks", "sufficed", "within", "verdict"),
    [
        (12, 0.92, 0.88, "held"),
        (5, 0.4, 0.9, "too_few"),
        (12, 0.6, 0.9, "beds_failed"),
        (12, 1.0, 0.6, "ranges_failed"),
    ],
)
def test_a_backtests_verdict(checks, sufficed, within, verdict):
    assert Record(checks, sufficed, within, confidence=0.9).verdict == verdict


def test_the_backtest_answers_for_each_hospital_and_a_past_day_gives_its_outcomes(beds):
    assert "Too few checks to say, for ward beds" in beds.get(f"{HOME}/backtest").text
    assert "St Anne Ward Too few checks" in beds.text and "St Brice Ward" in beds.text
    came = export().set_index(["location", "date"]).ward_occupied["B", pd.Timestamp("2021-03-22")]
    assert re.search(
        rf"Mon 22 Mar \d+ \(\d+–\d+\) {came:.0f} ", beds.get(f"{HOME}/meeting/regions/b-st-brice?day=2021-03-21").text
    )


def test_compared_charts_share_a_scale(beds):
    for name, extra in (("Few", "-60"), ("Many", "90")):
        beds.post(f"{HOME}/what-if/regions/a-st-anne", name=name, ward=extra)
    charts = re.findall(r"<svg.*?</svg>", beds.get(f"{HOME}/compare/regions/a-st-anne").source)
    first, second = (re.findall(r'text-anchor="end"[^>]*>(\d+)<', chart) for chart in charts)
    assert first == second and int(first[0]) <= 140 and int(first[-1]) >= 290


def test_spanish_errors_are_spanish_and_show_no_key(beds):
    beds.post("/language", code="es")
    lever = level(0, "Rojo", "100", "Aplazar") | {"postpone_elective:0": "50", "care": "icu"}
    refusals = [
        lambda: beds.get(f"{HOME}/settings").submit(**{"model.country": "XX"}),
        lambda: beds.get(f"{HOME}/settings").submit(**{"staffing.ward.patients_per_nurse": "0"}),
        lambda: beds.get(f"{HOME}/settings").submit(logo=(io.BytesIO(b"text"), "a.png")),
        lambda: beds.get(f"{HOME}/ladder").submit(**lever),
        lambda: beds.get(f"{HOME}/events").submit(name="Obra", start="2021-04-01", **{"beds:ward": "-900"}),
        lambda: beds.drop({"needs.toml": b"format = "}, f"{HOME}/files"),
        lambda: beds.get(f"{HOME}/season"),
    ]
    for refuse in refusals:
        (problem,) = re.findall(r'role="alert">([^<]+)', refuse().source)
        assert not re.search(r"\b(the|is|must|should|and|of)\b|[a-z]_[a-z]|(model|report|staffing)\.", problem), problem
    assert "needs.toml" not in beds.get(f"{HOME}/add?location=A").text and "20 mar" in beds.text
