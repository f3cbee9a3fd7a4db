"""Events and units, entered on screen. The hospital is simulated."""

import re

import pandas as pd
import pytest

from tests.helpers import ordinary_hospital

HOME = "/project/beds"
CLOSURE = {"name": "<Ward 9>", "start": "2021-05-05", "end": "2021-05-08", "beds:ward": "-40"}


@pytest.fixture
def planner(visitor):
    return visitor.drop({"beds.csv": ordinary_hospital(60)})


def settings_of(planner, name="beds"):
    return planner.desk.workspace.project(name).state.settings


def test_an_event_is_entered_in_the_calendar_and_changes_the_meeting(planner):
    assert "None in sight" in planner.get(f"{HOME}/").text
    assert planner.get(f"{HOME}/events").submit(**CLOSURE).source.count("<small>&lt;Ward 9&gt;</small>") == 4
    assert "First day of trouble Wed 5 May" in planner.get(f"{HOME}/").text and "<Ward 9> (5 May" in planner.text
    planner.get(f"{HOME}/events").submit(delete="0")
    assert not settings_of(planner).events


@pytest.mark.parametrize("change", [{"end": "2021-05-01"}, {"beds:ward": "-400"}, {"location": "B"}, {"start": "May"}])
def test_an_event_that_cannot_be_is_refused_and_its_entries_kept(planner, change):
    planner.get(f"{HOME}/events").submit(**CLOSURE | change)
    assert 'role="alert"' in planner.source and 'value="&lt;Ward 9&gt;"' in planner.source
    assert not settings_of(planner).events


def test_a_kept_what_if_becomes_an_event(planner):
    planner.get(f"{HOME}/").post(f"{HOME}/what-if/regions/a", name="Annex", ward="12")
    assert "Make it an event" in planner.text and 'value="12"' in planner.get(f"{HOME}/events?what_if=Annex").source
    planner.submit(name="Annex", start="2021-04-30", what_if="Annex", **{"beds:ward": "12"})
    assert settings_of(planner).events[0].beds == {"ward": 12} and not settings_of(planner).scenarios


def test_a_unit_is_added_on_screen_and_gets_its_fields(planner):
    planner.get(f"{HOME}/settings").submit(**{"unit:": "Day surgery"})
    assert settings_of(planner).unit_names == {"day_surgery": "Day surgery"}
    assert 'name="day_surgery_capacity:A"' in planner.get(f"{HOME}/settings").source
    assert '<option value="day_surgery">Day surgery' in planner.get(f"{HOME}/ladder").source


def test_a_regions_what_if_keeps_its_hospital_in_trouble(visitor):
    rows = pd.concat([ordinary_hospital(60, "Full", 215), ordinary_hospital(60, "Calm", 100)]).assign(region="R")
    visitor.drop({"beds.csv": rows}).get(f"{HOME}/")
    for change in ("ward=10", "shorten_stays=1"):
        assert "at risk at Full" in visitor.get(f"{HOME}/what-if/regions/r?{change}").text


def test_a_measure_is_made_a_rate_on_screen_and_a_count_again(visitor):
    weeks = pd.date_range("2024-01-07", periods=30, freq="7D")
    visitor.drop({"flu.csv": pd.DataFrame({"date": weeks, "location": "A", "cases": [2.5, 3.5] * 15})})
    visitor.get("/project/flu/settings").submit(
        **{"per:cases": "100", "of:cases": "visits", "skip_seasons": "2020, 2021"}
    )
    assert dict(settings_of(visitor, "flu").rates["cases"]) == {"per": 100, "of": "visits"}
    assert settings_of(visitor, "flu").surveillance.skip_seasons == [2020, 2021]
    visitor.get("/project/flu/settings").submit(**{"per:cases": "", "of:cases": "", "skip_seasons": ""})
    assert not settings_of(visitor, "flu").rates and not settings_of(visitor, "flu").surveillance.skip_seasons


def test_prices_and_levers_are_entered_on_screen(planner):
    planner.get(f"{HOME}/settings").submit(**{"costs.bed_day.ward": "300", "costs.currency": "GBP"})
    assert (
        "it gives 10 ward beds in a fortnight, at a cost of GBP 42,000"
        in planner.get(f"{HOME}/what-if/regions/a?ward=10").text
    )
    planner.post(f"{HOME}/what-if/regions/a", name="Homes", fewer_delayed="14", cost_per_day="100")
    planner.post(f"{HOME}/what-if/regions/a", name="Rounds", days_off_stay="0.5")
    assert "(14 fewer delayed discharges) 14 <1% GBP 1,400" in planner.get(f"{HOME}/compare/regions/a").text


def test_a_comment_is_typed_shown_and_deleted(planner):
    planner.get(f"{HOME}/comments/regions/a").post(planner.path, text="<i>Bay 2</i>\r\nis shut", author="Site office")
    assert "Site office: “&lt;i&gt;Bay 2&lt;/i&gt;\nis shut”" in planner.get(f"{HOME}/").source
    (comment,) = settings_of(planner).comments
    assert (comment.locations, str(comment.date), str(comment.until)) == (["A"], "2021-04-29", "2021-05-05")
    planner.post(f"{HOME}/comments/regions/a", delete=comment.model_dump_json())
    assert "Bay 2" not in planner.get(f"{HOME}/").text


def test_a_chart_and_a_word_file_can_be_taken_from_the_screen(planner):
    png, svg = re.findall(r'href="([^"]+/chart/[^"]+)"', planner.get(f"{HOME}/place/regions/a").source)[:2]
    assert planner.client.get(png).data.startswith(b"\x89PNG") and b"Ward beds in use" in planner.client.get(svg).data
    assert planner.client.get(f"{HOME}/word/regions/a").data.startswith(b"PK")


def test_a_kept_screens_charts_can_be_taken_after_many_others_were_shown(planner, monkeypatch):
    monkeypatch.setattr("needs.app.views.charts.MOST_REMEMBERED", 4)
    chart = re.findall(r'href="([^"]+/chart/[^"]+)"', planner.get(f"{HOME}/").source)[0]
    planner.get(f"{HOME}/place/regions/a?ward=10")
    planner.get(f"{HOME}/place/regions/a?ward=20")
    assert planner.client.get(chart).status_code == 404
    planner.get(f"{HOME}/")
    assert planner.client.get(chart).status_code == 200
