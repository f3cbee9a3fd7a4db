"""Describing a file on screen, and what is stored of it. The data and names are simulated."""

import io
import re

import pandas as pd
import pytest

from needs.app.describing import keys
from needs.app.describing.form import ROLE_KEYS
from needs.vocabulary.description import Entry
from needs.vocabulary.layout import Layout
from tests.app.conftest import TOKEN, two_weeks

pytestmark = pytest.mark.slow
DAYS = pd.date_range("2026-01-05", periods=21)
UNKNOWN = pd.DataFrame({"When": DAYS, "Heads@MN": [180 + day % 5 for day in range(21)], "Estab": 200})
DESCRIPTION = {
    "entry": ["0", "1"],
    "shared.date": "When",
    "shared.location.fixed": "St Mary",
    "entry0.measure": "ward_occupied",
    "entry0.values": "Heads@MN",
    "entry1.measure": "ward_capacity",
    "entry1.values": "Estab",
}


def open_sheet(visitor):
    address = re.search(r'href="(/draft/\w+/sheet[^"]*)"', visitor.source)[1]
    visitor.get(address)
    return address


def series_of(visitor):
    return visitor.desk.workspace.project(visitor.desk.workspace.names()[0]).state.dataset.series


def holds_names(visitor):
    return [
        name for name, content in visitor.settle().stored().items() if b"NAME-" in content or name.endswith("beds.xlsx")
    ]


def test_every_key_has_a_field():
    assert {key.name for key in (*keys.SHARED, *keys.OWN)} >= Entry.model_fields.keys() - {"expects"}
    guessing = {
        "read",
        "columns",
        "wide",
        "measure_column",
        "sheets",
        "ignore",
        "per_period",
        "priority",
        "stay_lengths",
        "kept_from",
        "others",
    }
    fields = {key.name for key in (*keys.SHARED, *keys.OWN, *keys.FILE, *keys.LIST, *ROLE_KEYS)}
    assert fields >= Layout.model_fields.keys() - guessing


def test_a_file_is_described_and_next_weeks_is_not_guessed(visitor):
    address = open_sheet(visitor.drop({"beds.csv": UNKNOWN[:14]}))
    assert "Heads@MN" in visitor.text and "Click the first count of a series in" in visitor.text
    assert "180 to 184" in visitor.post(address, **DESCRIPTION).text and not visitor.desk.workspace.names()
    visitor.post(address, save="", **DESCRIPTION)
    visitor.drop({"later.csv": UNKNOWN[14:]}, "/project/beds/files")
    assert series_of(visitor).ward_occupied.tolist() == UNKNOWN["Heads@MN"].tolist()
    visitor.drop({"later still.csv": UNKNOWN.drop(columns="Estab")}, "/project/beds/files")
    assert 'no column "Estab"' in visitor.text
    open_sheet(visitor)
    assert '<option value="Estab" selected>' in visitor.source


def test_a_guess_opens_as_a_draft_to_correct(hospital):
    hospital.get("/project/st-mary/data").submit("/project/st-mary/columns", describe="St Mary.csv")
    assert '<option value="Ward patients" selected>' in hospital.source and "ICU patients" in hospital.text


def test_only_the_browser_that_dropped_a_file_sees_its_cells(visitor):
    address = open_sheet(visitor.drop({"beds.csv": UNKNOWN.assign(Remark="NAME-1 went home")}))
    other = visitor.app.test_client()
    assert "NAME-1" in visitor.text and address.split("/")[2] not in other.get(f"/?token={TOKEN}").text
    assert other.get(address).status_code == 404 and not holds_names(visitor)


def with_side_sheet():
    content = io.BytesIO()
    with pd.ExcelWriter(content, engine="openpyxl") as book:
        two_weeks().to_excel(book, sheet_name="Daily", index=False)
        pd.DataFrame({"Who": ["NAME-1", "NAME-2"]}).to_excel(book, sheet_name="In today", index=False)
    return content.getvalue()


@pytest.mark.parametrize(
    "files",
    [
        {"beds.csv": two_weeks().assign(Remark=["NAME-1 went home", *[""] * 13])},
        {"beds.csv": b"Prepared by NAME-1\n" + two_weeks().to_csv(index=False).encode()},
        {"beds.csv": two_weeks().to_csv(index=False).encode() + b"Ask NAME-1,,\n"},
        {"beds.xlsx": with_side_sheet()},
    ],
    ids=["comments", "title", "footnote", "side sheet"],
)
def test_only_what_was_read_is_stored(visitor, files):
    visitor.drop(files).drop(files, "/project/beds/files")
    assert series_of(visitor).ward.tolist() == two_weeks()["Ward patients"].tolist()
    assert not holds_names(visitor) and "Keep only the counts" not in visitor.text


def test_a_workspace_that_holds_names_is_offered_a_cleaning(visitor):
    content = two_weeks().assign(Remark="NAME-1").to_csv(index=False)
    for folder in ("old", "old/versions/2026-01-05_101500_000000"):
        (visitor.folder / folder).mkdir(parents=True)
        (visitor.folder / folder / "beds.csv").write_text(content)
        (visitor.folder / folder / "needs.toml").write_text("format = 1\n")
    (visitor.folder / folder / "changes.json").write_text("{}")
    assert "Keep only the counts" in visitor.get("/project/old/data").text
    before = series_of(visitor)
    assert "Keep only the counts" not in visitor.submit("/project/old/clean").text and not holds_names(visitor)
    pd.testing.assert_frame_equal(series_of(visitor), before)
    project = visitor.desk.workspace.project("old")
    assert all(project.version(name).dataset.series.equals(before) for name in project.versions())


def test_no_screen_names_a_key_of_the_settings(visitor):
    visitor.drop({"x.csv": pd.DataFrame({"date": DAYS, "cases": range(100, 2200, 100)})})
    assert "“Running total” under “Show the sheet”" in visitor.text and "input." not in visitor.text
