"""Events and units, entered on screen. The hospital is simulated."""

import pandas as pd
import pytest

from tests.helpers import ordinary_hospital

HOME = "/project/beds"
CLOSURE = {"name": "<Ward 9>", "start": "2021-05-05", "end": "2021-05-08", "beds:ward": "-40"}


@pytest.fixture
def planner(visitor):
    return visitor.drop({"beds.csv": ordinary_hospital(60)})


def settings_of(planner):
    return planner.desk.workspace.project("beds").state.settings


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
