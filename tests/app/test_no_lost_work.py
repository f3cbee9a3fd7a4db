"""Whatever a user does in the workspace can be undone, and nothing is lost without a word."""

import json
import mimetypes
import threading
import time

import pytest

import needs
from needs.app import cells
from needs.plumbing.parallel import Workers
from needs.simulation.stays import extract, simulate_stays
from tests.app.conftest import Visitor, two_weeks
from tests.helpers import noisy, series

pytestmark = pytest.mark.slow
HOME = "/project/st-mary"


def stored(visitor, name="st-mary"):
    return needs.load(visitor.folder / name)


def undo(visitor):
    version = visitor.desk.workspace.project("st-mary").newest_version()
    return visitor.get(f"{HOME}/history").submit(f"{HOME}/versions/{version}")


def test_a_change_that_would_not_read_back_is_not_kept(hospital):
    before = hospital.stored()
    assert "no known country" in hospital.get(f"{HOME}/settings").submit(**{"model.country": "XX"}).text
    assert "form a cycle" in hospital.get(f"{HOME}/settings").submit(**{"parent:St Mary": "St Mary"}).text
    assert hospital.stored() == before


@pytest.mark.parametrize(("file", "text"), [("needs.toml", "["), ("St Mary.csv", "Day,ICU\nnever,3")])
def test_a_damaged_project_opens_with_the_way_back(hospital, file, text):
    hospital.get(f"{HOME}/add").submit(**{"ward:2024-01-22:": "33"}).settle()
    (hospital.folder / "st-mary" / file).write_text(text)
    for page in ("", "data", "add", "settings"):
        assert "Go back to the last good version" in hospital.get(f"{HOME}/{page}").text
    assert "The next 14 days" in undo(hospital).text


def test_settings_and_emptied_cells_can_be_undone_and_are_told_in_words(hospital):
    hospital.get(f"{HOME}/settings").submit(**{"report.organisation": "North"})
    hospital.get(f"{HOME}/add").submit(**{"icu:2024-01-20:": "", "ward:2024-01-19:": "40"})
    assert stored(hospital).series.icu.isna().sum() == 1
    history = hospital.get(f"{HOME}/history").text
    assert f"19 January: {two_weeks()['Ward patients'][11]} became 40" in history and "One value was removed" in history
    assert "Organisation none became" in history
    assert stored(undo(hospital)).series.icu.tolist() == two_weeks().ICU.tolist()


def test_going_on_to_the_forecast_keeps_the_menus_and_changes_no_other_column(visitor):
    patients = 30 + noisy([10] * 30)
    visitor.drop({"St Mary.csv": series(Zahl=patients, icu_beds=70 - patients, ward=50).drop(columns="location")})
    roles = {"header": ["date", "Zahl", "icu_beds", "ward"], "was": ["date", "ignore", "icu_capacity", "ward"]}
    visitor.submit(
        f"{HOME}/columns", file="St Mary.csv", next="forecast", role=["date", "icu", *roles["was"][2:]], **roles
    )
    assert "The next 14 days" in visitor.text
    assert stored(visitor).series[["icu", "icu_capacity"]].to_numpy().T.tolist() == [
        list(patients),
        list(70 - patients),
    ]


def test_two_columns_are_added_up_only_if_that_is_asked_for(hospital):
    roles = {"header": ["Ward patients", "ICU"], "was": ["ward", "icu"], "role": ["icu", "icu"], "file": "St Mary.csv"}
    assert "Two columns are now both" in hospital.get(f"{HOME}/data").submit(f"{HOME}/columns", **roles).text
    hospital.get(f"{HOME}/data").submit(f"{HOME}/columns", add_up="on", **roles)
    assert stored(hospital).series.icu.tolist() == (two_weeks().ICU + two_weeks()["Ward patients"]).tolist()


def test_a_second_tab_saves_only_what_was_changed_in_it(hospital):
    other = Visitor(hospital.folder).get(f"{HOME}/settings")
    hospital.get(f"{HOME}/settings").submit(**{"report.organisation": "First"}).settle()
    entries = {"report.organisation": "", "was report.organisation": "", "model.country": "IE", "was model.country": ""}
    assert 'value="First"' in other.submit(**entries).source and 'value="IE"' in other.source
    other.submit(**entries).settle()
    assert (stored(hospital).settings.report.organisation, stored(hospital).settings.model.country) == ("First", "IE")


def test_abandoning_one_map_leaves_the_processes_to_another():
    finished = []

    def abandon():
        results = Workers(2).map(time.sleep, [(0.2,)] * 20, 20)
        next(results)
        results.close()

    def finish():
        finished.extend(Workers(2).map(time.sleep, [(0.2,)] * 12, 12))

    threads = [threading.Thread(target=work) for work in (finish, abandon)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(60)
    assert len(finished) == 12


def test_a_waiting_file_outlasts_a_restart_unless_it_may_be_about_people(visitor):
    visitor.drop({"St Mary.csv": two_weeks().set_axis(["Day", "aa", "bb"], axis=1)})
    people = extract(simulate_stays("2024-01-01", "2024-02-20"), "2024-01-20", "2024-02-20")
    visitor.drop({"people.csv": people[["Patient", "Admitted", "Discharged"]]})
    assert "Whose stays" in visitor.text and not any(b"SIM" in content for content in visitor.stored().values())
    again = Visitor(visitor.folder)
    (key,) = again.desk.drafts
    again.get(f"/draft/{key}").choose("ICU patients").settle()
    assert stored(again).series.icu.tolist() == two_weeks()["Ward patients"].tolist()
    assert not any(name.startswith(".waiting") for name in again.stored())


def test_a_fault_in_a_file_is_in_the_readers_language_and_names_no_flag(visitor):
    visitor.post("/language", code="es").drop({"a.csv": b"date,icu\n2024-01-01,3\n2024-01-02,x1"})
    assert 'a.csv, fila 3, columna "icu": «x1» no es un número' in visitor.text
    assert "input." not in visitor.drop({"b.csv": b"date,location\n2024-01-01,A"}).text and "cifras" in visitor.text


def test_a_saved_what_if_keeps_its_confidence(hospital):
    hospital.post(f"{HOME}/what-if/hospitals/st-mary", name="Careful", confidence="99")
    hospital.post(f"{HOME}/what-if/hospitals/st-mary", name="Usual", confidence="90", severity="10")
    assert [each.confidence for each in stored(hospital).settings.scenarios] == [0.99, None]
    sides = hospital.get(f"{HOME}/compare/hospitals/st-mary").text
    assert "enough 99% of the time" in sides and "enough 90% of the time" in sides


def test_scripts_have_their_media_type_whatever_the_system_says(tmp_path):
    mimetypes.add_type("text/plain", ".js")
    assert Visitor(tmp_path).get("/static/app.js").response.mimetype == "text/javascript"


def test_a_map_that_matches_no_place_says_so(visitor):
    shape = {"id": "Elsewhere", "geometry": {"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [1, 1]]]}}
    files = {f"{name}.csv": two_weeks() for name in "AB"} | {"m.geojson": json.dumps({"features": [shape]}).encode()}
    assert "No map is drawn" in visitor.drop(files).get("/project/a/overview").text


def test_projects_are_renamed_deleted_and_brought_back(hospital):
    assert "Ala Nord, 2ª" in hospital.post(f"{HOME}/rename", title="Ala Nord, 2ª").get("/").text
    (key,) = hospital.post(f"{HOME}/delete").desk.workspace.deleted()
    assert not hospital.desk.workspace.names() and "Ala Nord, 2ª" in hospital.text
    assert len(stored(hospital.post(f"/deleted/{key}"), "st-mary").series) == 14
    hospital.drop({"unclear.csv": b"Day,Total\n2024-01-22,4\n2024-01-23,5\n"}, f"{HOME}/files")
    assert any(name.startswith(".waiting") for name in hospital.stored())
    (key,) = hospital.post(f"{HOME}/delete").desk.workspace.deleted()
    assert "Remove “Ala Nord, 2ª” for good?" in hospital.post(f"/deleted/{key}", for_good="").text and hospital.stored()
    assert not hospital.post(f"/deleted/{key}", for_good="sure").stored()


def test_hospitals_are_put_in_a_region_and_given_coordinates(visitor):
    visitor.drop({f"{name}.csv": two_weeks() for name in "AB"}).get("/project/a/settings")
    visitor.submit(**{"parent:A": "North", "parent:B": "North", "latitude:A": "53.349", "longitude:A": "-6.26"})
    places = stored(visitor, "a").locations
    assert places.parent.tolist() == ["North", "North", ""] and places.loc["A", ["latitude", "longitude"]].tolist() == [
        53.349,
        -6.26,
    ]
    assert "worst first" in visitor.text


def test_a_hospital_with_no_file_starts_from_an_empty_table(visitor):
    names = [part.partition('"')[0] for part in visitor.get("/blank").source.split(' name="ward_occupied')[1:]]
    visitor.post(
        "/blank", place="St Mary", **{f"ward_occupied{name}": str(200 + n % 5) for n, name in enumerate(names)}
    )
    assert "Ward beds in use, now" in visitor.text and len(stored(visitor).series) == 21


def test_a_dropped_file_is_parsed_once(visitor):
    cells.forget()
    visitor.drop({"St Mary.csv": two_weeks().assign(Other=3)}).get(f"{HOME}/").get(f"{HOME}/data")
    assert cells._parsed.cache_info().misses == 1


def test_an_uploaded_settings_file_brings_no_source_or_recipient(visitor):
    text = b'[sources.a]\npath = "/etc"\n[delivery]\nserver = "127.0.0.1:1"\nsender = "a@example.org"\n'
    visitor.drop({"St Mary.csv": two_weeks(), "needs.toml": text})
    assert not {"sources", "delivery"} & stored(visitor).settings.model_fields_set
