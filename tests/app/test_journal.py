"""Every action is an entry of one journal, and an undo takes back that entry alone. All counts are simulated."""

import html
import io
import json
import re
import tomllib
import zipfile
from unittest import mock

import pandas as pd
import pytest

from needs.app import context
from tests.app.conftest import ORIGIN
from tests.helpers import ordinary_hospital

pytestmark = pytest.mark.slow
HOME = "/project/beds"
BY_HAND = '\n# Ours\n[delivery]\nserver = "mail.example.org"\nsender = "plan@example.org"\n'


@pytest.fixture
def no_forecasts():
    """What is stored does not depend on them."""
    with mock.patch.object(context, "forecast_job"):
        yield


def two_hospitals(days=28):
    return pd.concat(ordinary_hospital(days, place, seed=seed) for seed, place in enumerate("AB"))


@pytest.fixture
def beds(no_forecasts, visitor):
    return visitor.drop({"beds.csv": two_hospitals()})


def project(visitor):
    return visitor.desk.workspace.project("beds")


def send(visitor, path, **fields):
    """Without following on to the forecast."""
    fields = {"revision": project(visitor).state.revision} | fields
    return visitor.client.post(path, data=fields, headers={"Origin": ORIGIN})


def label(visitor):
    found = re.search(
        r'id="undo".*?action="([^"]+)".*?<button[^>]*>([^<]*)', visitor.get(f"{HOME}/history").source, re.S
    )
    return (found[1], html.unescape(found[2])) if found else ("", "")


def undo(visitor):
    address, words = label(visitor)
    assert send(visitor, address).status_code == 303
    return words


def add_event(visitor, name, **fields):
    return send(visitor, f"{HOME}/events", name=name, **{"start": "2021-04-01", "end": "2021-04-03"} | fields)


def by_hand(visitor, text):
    with (project(visitor).folder / "needs.toml").open("a") as file:
        file.write(text)


def test_each_undo_says_what_it_takes_back_and_leaves_what_was_written_by_hand(beds):
    send(beds, f"{HOME}/settings", target="90")
    add_event(beds, "Strike")
    by_hand(beds, BY_HAND + '[[events]]\nname = "Fair"\nstart = 2021-05-01\n')
    send(beds, f"{HOME}/rename", title="Winter")
    assert "Changed outside the workspace: needs.toml (events, delivery)" in beds.get(f"{HOME}/history").text
    assert "The project “beds” became “Winter”" in undo(beds) and project(beds).title == "beds"
    assert [event.name for event in project(beds).state.settings.events] == ["Strike", "Fair"]
    assert "Strike" in undo(beds) and project(beds).state.settings.capacity.target == 0.9
    assert undo(beds) == "Undo the last change: Target 100% became 90%." and label(beds) == ("", "")
    settings = project(beds).state.settings
    assert (settings.capacity.target, [event.name for event in settings.events]) == (1, ["Fair"])
    assert settings.delivery.server == "mail.example.org" and "# Ours" in project(beds).state.text


def test_an_older_change_can_be_undone_alone_once_and_that_can_be_undone_too(beds):
    send(beds, f"{HOME}/settings", target="90")
    address = label(beds)[0]
    add_event(beds, "Strike")
    assert send(beds, address).status_code == 303
    assert project(beds).state.settings.capacity.target == 1 and project(beds).state.settings.events
    add_event(beds, "Fair")
    assert "taken back already" in send(beds, address).text
    undoing = next(name for name, entry in project(beds).journal if "undoes" in entry)
    assert send(beds, f"{HOME}/undo/{undoing}").status_code == 303
    assert project(beds).state.settings.capacity.target == 0.9


def test_twins_are_undone_one_by_one_also_after_cleaning(beds):
    addresses = [add_event(beds, "Strike") and label(beds)[0] for _ in range(2)]
    by_hand(beds, '[[events]]\nname = "Fair"\nstart = 2021-05-01\n')
    send(beds, f"{HOME}/clean")
    for address, left in zip(reversed(addresses), (["Strike", "Fair"], ["Fair"]), strict=True):
        send(beds, address)
        assert [event.name for event in project(beds).state.settings.events] == left
    assert not any(entry.get("undone") for _, entry in project(beds).journal)


def test_one_typed_count_is_undone_without_a_later_one_of_another_day(beds):
    addresses, true = [], project(beds).state.dataset.series.ward_occupied.tolist()
    for day in ("2021-03-26", "2021-03-27"):
        beds.get(f"{HOME}/add?location=A").submit(f"{HOME}/add", location="A", **{f"ward_occupied:{day}:": "170"})
        addresses.append(label(beds)[0])
    assert send(beds, addresses[0]).status_code == 303
    series = project(beds).state.dataset.series
    assert series.date[series.ward_occupied != true].tolist() == [pd.Timestamp("2021-03-27")]


def test_an_undo_that_would_lose_a_later_edit_is_refused(beds):
    send(beds, f"{HOME}/settings", target="90")
    file = project(beds).folder / "needs.toml"
    file.write_text(file.read_text().replace("0.9", "0.85"))
    assert "changed again later" in send(beds, label(beds)[0]).text and "0.85" in file.read_text()


@pytest.mark.parametrize("file", ["needs.toml", "beds.csv"])
def test_mending_damage_gives_up_only_the_damage(beds, file):
    send(beds, f"{HOME}/settings", target="90")
    add_event(beds, "Strike")
    by_hand(beds, BY_HAND)
    beds.get(f"{HOME}/history")
    (project(beds).folder / file).write_text("[broken")
    mended = re.search(r'action="([^"]*/versions/[^"]*)"', beds.get(f"{HOME}/events").source)[1]
    assert send(beds, mended).status_code == 303
    settings = project(beds).state.settings
    assert settings.delivery and settings.events and settings.capacity.target == 0.9


def test_going_back_leaves_a_section_that_was_added_since(beds):
    send(beds, f"{HOME}/settings", target="90")
    first = project(beds).newest_version()
    by_hand(beds, BY_HAND)
    add_event(beds, "Strike")
    send(beds, f"{HOME}/versions/{first}")
    settings = project(beds).state.settings
    assert settings.delivery and not settings.events and settings.capacity.target == 1


def test_an_earlier_releases_entry_is_undone_without_what_was_added_by_hand(beds):
    send(beds, f"{HOME}/settings", target="90")
    (path,) = project(beds).folder.glob("versions/*/changes.json")
    path.write_text(json.dumps({"added": [], "settings": ["capacity"], "at": "2026-01-05T10:15:00"}))
    (project(beds).folder / ".seen").unlink()
    by_hand(beds, BY_HAND + "[levers]\n")
    two_hospitals(29)[-1:].to_csv(project(beds).folder / "more.csv", index=False)
    with (project(beds).folder / "beds.csv").open("a") as rows:
        rows.write("2021-03-30,A,181,200\n")
    assert "the confidence, target or alert levels" in undo(beds)
    state = project(beds).state
    assert len(state.dataset.series) == 58
    assert state.settings.capacity.target == 1 and state.settings.delivery and "more.csv" in state.files


def test_counts_typed_under_another_place_are_shown_there_before_they_are_saved(beds):
    form, cell = beds.get(f"{HOME}/add?location=A").form(), "ward_occupied:2021-03-29:"
    before = project(beds).state.revision
    beds.post(f"{HOME}/add", **form | {"location": "B", cell: "177"})
    assert "These are now B’s" in beds.text and project(beds).state.revision == before
    beds.post(f"{HOME}/add", **beds.form())
    newest = project(beds).state.dataset.series.iloc[-1]
    assert (newest.location, newest.ward_occupied) == ("B", 177)
    assert label(beds)[1].endswith("March: 177 was entered.")


def test_an_event_is_edited_in_place_with_its_year_and_a_twin_or_a_past_one_is_marked(beds):
    add_event(beds, "Works", **{"beds:ward": "-10", "location": "A"})
    add_event(beds, "Fair", start="2020-04-01", end="2020-04-02")
    assert "1 Apr 2020" in beds.get(f"{HOME}/events").text and beds.text.count("wholly in the past") == 1
    form = beds.get(f"{HOME}/events?edit=1").form()
    beds.post(f"{HOME}/events", **form | {"name": "works", "start": "2021-04-02", "end": "2021-04-09"})
    assert [event.name for event in project(beds).state.settings.events] == ["Works", "works"]
    assert "second entry of “Works”" in beds.text and "wholly in the past" not in beds.text


def test_an_own_unit_is_removed_unless_it_is_in_use(beds):
    send(beds, f"{HOME}/settings", **{"unit:": "Children"})
    add_event(beds, "Cots", **{"beds:children": "4"})
    assert "cannot be removed" in send(beds, f"{HOME}/settings", **{"remove_unit:children": "on"}).text
    undo(beds)
    send(beds, f"{HOME}/settings", **{"remove_unit:children": "on", "unit:children": "Children"})
    assert not project(beds).state.settings.units


def test_two_places_have_what_ifs_of_one_name_and_none_closes_more_beds_than_there_are(visitor):
    visitor.drop({"beds.csv": two_hospitals()})
    stems = re.findall(rf'href="{HOME}/place/([^"?#]+)', visitor.get(f"{HOME}/overview").source)
    for stem, beds in zip(sorted(set(stems)), ("-10", "-20"), strict=True):
        visitor.post(f"{HOME}/what-if/{stem}", name="Works", ward=beds)
    assert visitor.text.count("20 fewer") + visitor.text.count("−20") and "−10" not in visitor.text
    assert "closes more" in visitor.post(f"{HOME}/what-if/{stem}", name="All", ward="-201").text
    visitor.post(f"{HOME}/what-if/{stem}", delete="Works")
    assert [(each.locations, each.beds) for each in project(visitor).state.settings.scenarios] == [
        (["A"], {"ward": -10})
    ]


def test_a_kept_plan_opens_as_it_was_beside_a_second_and_can_be_withdrawn(visitor):
    rows = ordinary_hospital(800)
    visitor.drop({"beds.csv": rows}).get(f"{HOME}/season").post(f"{HOME}/season", target="95", stem="")
    assert 'name="target" min="50" max="100" step="any" value="95"' in visitor.get(f"{HOME}/season").source
    pdf, table = re.findall(r'href="([^"]*/kept/[^"]*)"', visitor.source)
    first = visitor.client.get(table).data
    visitor.post(f"{HOME}/season", target="85", stem="")
    assert len(re.findall("/kept/", visitor.source)) == 4
    assert "with a target of 85%" in undo(visitor)
    send(visitor, f"{HOME}/settings", **{"ward_capacity:A": "150"})
    assert re.findall(r'href="([^"]*/kept/[^"]*)"', visitor.get(f"{HOME}/season").source) == [pdf, table]
    assert visitor.client.get(table).data == first and visitor.client.get(pdf).data.startswith(b"%PDF")


def test_inviting_again_keeps_the_role_and_reloading_keeps_the_link(office):
    owner, _ = office.member("Owner", "owner"), office.member("Editor", "editor")
    link = re.search(r'id="link" value="([^"]+)"', owner.post("/people", person="editor", role="").source)[1]
    assert link in owner.get(owner.response.request.full_path).source
    assert office.people.invited(link.rpartition("/")[2]).role == "editor"


def test_someone_elses_link_warns_before_it_replaces_a_sign_in(office):
    owner, address = office.member("Owner", "owner"), f"/join/{office.people.invite('Viewer')}"
    assert "You are signed in as Owner" in owner.post(address).text
    assert "Sign out (Viewer)" in owner.post(address, replace="yes").text


def test_a_link_from_another_site_leads_in_with_one_click(office):
    headers = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}
    page = office.stranger().client.get(f"{HOME}/add?location=A", headers=headers)
    assert page.status_code == 200 and f'href="{ORIGIN}{HOME}/add?location=A"' in page.text
    assert office.stranger().client.get("/", headers=headers | {"Sec-Fetch-Dest": "iframe"}).status_code == 403


def test_a_viewers_download_names_no_recipient_or_server(no_forecasts, office):
    owner = office.member("Owner", "owner").drop({"beds.csv": two_hospitals()})
    by_hand(owner, BY_HAND)
    add_event(owner, "Strike")

    def settings(visitor):
        content = visitor.client.get(f"{HOME}/versions/{project(owner).newest_version()}").data
        return tomllib.loads(zipfile.ZipFile(io.BytesIO(content)).read("needs.toml").decode())

    assert settings(office.member("Viewer", "viewer")) | {"delivery": mock.ANY} == settings(owner)
    assert "delivery" not in settings(office.member("Viewer", "viewer"))


@pytest.mark.parametrize("language", ["en", "es"])
def test_no_screen_names_a_key_or_a_file_that_the_user_never_saw(visitor, language):
    rows = ordinary_hospital(42).set_axis(["Date", "Hospital", "Beds occupied", "Beds open"], axis=1)
    visitor.drop({"beds.csv": rows.assign(Remarks=["Quiet", "Busy", "Ask the manager"] * 14)})
    visitor.client.set_cookie("needs_language", language, domain="127.0.0.1")
    send(visitor, f"{HOME}/settings", **{"unit:": "Children"})
    typed = {f"children_occupied:2021-04-{day:02}:": "12" for day in range(1, 12)}
    visitor.get(f"{HOME}/add?more=children_occupied").submit(f"{HOME}/add?more=children_occupied", **typed)
    send(visitor, f"{HOME}/settings", **{"children_capacity:A": "2"})
    assert "children_occupied" in project(visitor).state.dataset.series
    texts = [visitor.get(f"{HOME}/{screen}").text for screen in ("", "overview", "add", "data", "settings", "history")]
    texts.append(visitor.get(f"{HOME}/events").submit(name="X", start="2021-05-01", **{"beds:ward": "-900"}).text)
    for text in texts:
        assert not re.findall(r".{0,40}(?:\w_(?:occupied|capacity)|typed\.csv|series counts|needs\.toml).{0,20}", text)
