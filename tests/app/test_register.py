"""Next week's file in the workspace. The data and names are simulated."""

import html
import io
import json
import re

import openpyxl
import pandas as pd
import pytest

from needs.app.describing.form import Form
from needs.vocabulary.description import Entry
from tests.app.sheets import COUNTS, DAYS, SHAPES, WEEKS, workbook
from tests.app.test_describing import series_of
from tests.helpers import CASES, noisy, ordinary_hospital

pytestmark = pytest.mark.slow


def posted(source):
    """The describing form, as a browser would send it."""
    fields = {}
    for name, value in re.findall(r'<input(?![^>]*checkbox)[^>]* name="([^"]+)"[^>]* value="([^"]*)"', source):
        fields.setdefault(html.unescape(name), []).append(html.unescape(value))
    for name, options in re.findall(r'<select[^>]* name="([^"]+)"[^>]*>(.*?)</select>', source, re.S):
        chosen = re.findall(r'value="([^"]*)" selected', options) or [""]
        fields.setdefault(html.unescape(name), []).extend(map(html.unescape, chosen))
    return fields | dict.fromkeys(re.findall(r'<input[^>]* name="([^"]+)"[^>]* checked', source), "true")


def point(visitor, clicks, **ticked):
    if link := re.search(r'href="(/draft/\w+/sheet[^"]*)"', visitor.source):
        visitor.get(html.unescape(link[1]))
    address = visitor.response.request.full_path
    for cell, measure in clicks.items():
        at = re.search(rf'value="(\d+,\d+)" id="{cell}"', visitor.source)[1]
        visitor.post(address, cell=at, **posted(visitor.source))
        visitor.post(address, counts=measure, **posted(visitor.source), **ticked)
    return visitor.post(address, save="", **posted(visitor.source))


def first_week(visitor, shape):
    return point(visitor.drop({"return.xlsx": SHAPES[shape].edition(0)}), SHAPES[shape].clicks)


def correct(visitor, project, roles, only=""):
    """Under Files, by the header that the page shows."""
    fields = ".*?".join(f'name="{name}" value="([^"]*)"' for name in ("of", "header", "was"))
    rows = re.findall(rf"<b>([^<]*)</b>\s*<select.*?{fields}", visitor.get(f"/project/{project}/data").source, re.S)
    shown, files, headers, before = (list(map(html.unescape, each)) for each in zip(*rows, strict=True))
    assert set(roles) <= set(shown)
    listed = zip(shown, files, before, strict=True)
    after = [roles.get(label, role) if only in file else role for label, file, role in listed]
    return visitor.submit(f"/project/{project}/columns", of=files, header=headers, was=before, role=after)


@pytest.mark.parametrize("shape", SHAPES)
def test_next_weeks_cells_can_be_pasted(visitor, shape):
    first_week(visitor, shape)
    rows = SHAPES[shape].rows(WEEKS[1])
    text = "\n".join(
        "\t".join("" if cell is None else str(cell).removesuffix(" 00:00:00") for cell in row) for row in rows
    )
    assert visitor.post("/project/return/files", pasted=text).path == "/project/return/data"
    SHAPES[shape].assert_read(series_of(visitor))


def test_the_sheet_with_an_empty_corner(visitor):
    folder = CASES / "second-week/empty-corner"
    visitor.drop({"first.xlsx": (folder / "first.xlsx").read_bytes()})
    point(visitor, {"B5": "ward_occupied", "B6": "ward_capacity", "B7": "emergency_admissions", "B8": "icu_occupied"})
    visitor.drop({"second.xlsx": (folder / "second.xlsx").read_bytes()}, "/project/first/files")
    day = series_of(visitor).set_index("date").loc["2026-12-01"]
    assert day[["ward_occupied", "ward_capacity", "emergency_admissions", "icu_occupied"]].tolist() == [
        192,
        214,
        28,
        15,
    ]
    assert "first.xlsx" in visitor.text and "G&A occ" in visitor.text and "series counts" not in visitor.text


def test_a_correction_under_files_holds_next_week(visitor):
    folder = CASES / "second-week/guess-corrected"
    visitor.drop({"first.xlsx": (folder / "first.xlsx").read_bytes()})
    correct(visitor, "first", {"Beds occupied": "icu_occupied", "Beds open": "icu_capacity"})
    visitor.drop({"second.xlsx": (folder / "second.xlsx").read_bytes()}, "/project/first/files")
    series = series_of(visitor)
    assert "ward_occupied" not in series and series.icu_occupied.iloc[-1] == 14 and series.location.nunique() == 1


def test_a_correction_of_a_file_that_is_kept_holds_too_and_can_be_made_in_any_week(visitor):
    rows = ordinary_hospital(56).rename(columns={"ward_occupied": "Beds occupied", "ward_capacity": "Beds open"})
    visitor.drop({"beds.csv": rows[:42]}).drop({"b.csv": rows[42:49]}, "/project/beds/files")
    correct(visitor, "beds", {"Beds occupied": "icu_occupied", "Beds open": "icu_capacity"}, only="b.csv")
    visitor.drop({"c.csv": rows[49:]}, "/project/beds/files")
    assert series_of(visitor).icu_occupied.tolist() == rows["Beds occupied"].tolist()


@pytest.mark.parametrize("shape", ["days down", "days across"])
def test_a_new_series_is_asked_about_once(visitor, shape):
    def edition(week):
        rows, more = SHAPES[shape].rows(week), ["NEL", *range(30, 30 + len(DAYS[week]))]
        return workbook(
            "Wk",
            [*rows, more] if shape == "days across" else [[*row, cell] for row, cell in zip(rows, more, strict=True)],
        )

    first_week(visitor, shape).drop({"a.xlsx": edition(slice(42, 46))}, "/project/return/files")
    assert "What does “NEL” count?" in visitor.text
    assert len(re.findall('name="choice"', visitor.source.split("<details>")[0])) <= 8
    visitor.choose("emergency admissions").drop({"b.xlsx": edition(slice(46, 49))}, "/project/return/files")
    assert series_of(visitor).emergency_admissions.dropna().tolist() == [30, 31, 32, 33, 30, 31, 32]


def test_a_guessed_file_may_lose_a_column_or_rename_one(visitor):
    rows, files = ordinary_hospital(42), "/project/beds/files"
    visitor.drop({"beds.csv": rows[:28]}).drop({"b.csv": rows[28:35].drop(columns="ward_capacity")}, files)
    visitor.drop({"c.csv": rows[35:].rename(columns={"ward_occupied": "Beds occupied"})}, files)
    assert "What does “Beds occupied” count?" in visitor.text
    assert series_of(visitor.submit(choice="0")).ward_occupied.tolist() == rows.ward_occupied.tolist()


def test_a_file_that_shares_only_dates_and_places_is_of_another_kind(visitor):
    rows = ordinary_hospital(42).drop(columns="ward_capacity")
    visits = rows.rename(columns={"ward_occupied": "attendances"})
    visitor.drop({"a.csv": rows}).drop({"b.csv": visits}, "/project/a/files")
    assert series_of(visitor).attendances.tolist() == visits.attendances.tolist()


def test_another_hospitals_file_of_the_same_shape_overwrites_nothing(visitor):
    north, south = (
        ordinary_hospital(42, seed=seed, patients=n).drop(columns="location") for seed, n in ((0, 180), (1, 150))
    )
    visitor.drop({"North.csv": north}).drop({"export.csv": south[:35]}, "/project/north/files")
    assert "Whose counts are these?" in visitor.text
    visitor.submit(choice="1", place="South").drop({"export.csv": south[30:]}, "/project/north/files")
    counts = series_of(visitor).groupby("location").ward_occupied.agg(list)
    assert counts.to_dict() == {"North": north.ward_occupied.tolist(), "South": south.ward_occupied.tolist()}


def test_two_months_that_are_dropped_together_can_be_one_hospital(visitor):
    rows = ordinary_hospital(60).drop(columns="location")
    visitor.drop({"March.csv": rows[:31], "April.csv": rows[31:]}).choose("March")
    assert series_of(visitor).location.unique().tolist() == ["March"] and len(series_of(visitor)) == 60


@pytest.mark.parametrize("name", ["name-typed-into-a-place-cell.csv", "patients-listed-under-the-counts.csv"])
def test_a_name_among_the_places_is_never_stored(visitor, name):
    visitor.drop({"beds.csv": (CASES / "strays" / name).read_bytes()})
    assert "NAME-" not in visitor.text and not any(b"NAME-" in each for each in visitor.stored().values())
    visitor.choose("no places")
    assert set(series_of(visitor).location) == {"North", "South"}
    assert not any(b"NAME-" in each for each in visitor.settle().stored().values())


def test_patients_as_headers_are_never_stored(visitor):
    rows = ordinary_hospital(40).assign(
        **{f"NAME-{n}": [1 if day // 8 == n else "" for day in range(40)] for n in range(4)}
    )
    visitor.drop({"beds.csv": rows}).drop({"later.csv": rows}, "/project/beds/files")
    assert len(series_of(visitor)) == 40 and not any(b"NAME-" in each for each in visitor.settle().stored().values())


def test_what_earlier_releases_remembered_is_still_used(visitor):
    shape = SHAPES["days down"]
    first_week(visitor, "days down").settle()
    file = visitor.folder / "return/descriptions.json"
    file.write_text(json.dumps([{"read": json.loads(file.read_text())["kinds"][0]["reading"]["read"]}]))
    (visitor.folder / "return/stays.json").write_text('{"table": "stays", "icu_units": ["Blue"]}')
    visitor.drop({"next.xlsx": shape.edition(1)}, "/project/return/files")
    shape.assert_read(series_of(visitor))
    assert "Blue" in file.read_text() and not file.with_name("stays.json").exists()


def test_looks_at_a_sheet_leave_no_tile_and_discard_no_waiting_file(hospital):
    waiting = hospital.drop(
        {"x.csv": pd.DataFrame({"When": DAYS, "Heads@MN": COUNTS["Sowerby", "ward_occupied"]})}
    ).path
    for _ in range(10):
        hospital.get("/project/st-mary/data").submit("/project/st-mary/columns", describe="St Mary.csv")
    assert len(re.findall(r'href="/draft/', hospital.get("/").source)) == 1
    assert hospital.get(waiting).response.status_code == 200


def test_the_counts_of_a_list_can_be_shown_as_a_sheet(visitor):
    stays = [
        (f"NAME-{n}", DAYS[n % 40], DAYS[n % 40 + 1 + n % 7], "Emergency" if n % 3 else "Elective") for n in range(600)
    ]
    visitor.drop({"stays.csv": pd.DataFrame(stays, columns=["Patient", "Admitted", "Discharged", "Admission type"])})
    visitor.post(visitor.path, file="stays.csv", confirm="")
    before = series_of(visitor)
    visitor.submit("/project/stays/columns", describe="series counts.csv")
    assert visitor.response.status_code == 200 and "As it is read" in visitor.text
    point(visitor, {})
    pd.testing.assert_frame_equal(series_of(visitor), before)
    assert visitor.desk.workspace.project("stays").state.dataset.stay_lengths


def test_a_total_that_includes_the_icu_is_typed_as_a_total(visitor):
    rows = ordinary_hospital(30).rename(columns={"ward_occupied": "in_hospital_occupied"}).assign(icu_occupied=10)
    visitor.drop({"beds.csv": rows}).get("/project/beds/add")
    assert "includes intensive care" in visitor.text and "ward_occupied:" not in visitor.source
    visitor.post(
        visitor.path, **visitor.form() | {"in_hospital_occupied:2021-03-31:": "190", "icu_occupied:2021-03-31:": "12"}
    )
    assert series_of(visitor).ward_occupied.iloc[-1] == 178


def by_days(level, week=WEEKS[0]):
    rows = [[place, *noisy([level] * len(DAYS), seed)[week]] for seed, place in enumerate(("North", "South"))]
    return pd.DataFrame(rows, columns=["Hospital", *DAYS[week].strftime("%F")])


@pytest.mark.parametrize(
    ("first", "second", "measure"),
    [
        ("attendances", "emergency admissions", "attendances"),
        ("icu beds occupied", "ward beds occupied", "icu_occupied"),
        ("icu beds occupied", "beds occupied", "icu_occupied"),
    ],
)
def test_a_file_of_the_same_shape_that_is_named_for_another_measure_overwrites_nothing(visitor, first, second, measure):
    visitor.drop({f"{first}.csv": by_days(20)})
    before = series_of(visitor)[measure].tolist()
    visitor.drop({f"{second}.csv": by_days(180)}, f"/project/{first.replace(' ', '-')}/files")
    assert series_of(visitor)[measure].tolist() == before


@pytest.mark.parametrize("other", ["two days shared", "another measure"])
def test_the_only_hospital_does_not_get_a_file_that_may_be_anothers(visitor, other):
    south = ordinary_hospital(49, seed=1, patients=150, beds=190).drop(columns="location")
    south = south[40:] if other == "two days shared" else south[["date"]].assign(attendances=noisy([80] * 49))
    visitor.drop({"North.csv": ordinary_hospital(42).drop(columns="location")})
    assert "Whose counts are these?" in visitor.drop({"South.csv": south}, "/project/north/files").text


def test_a_place_that_was_typed_does_not_hold_for_another_hospitals_file(visitor):
    north, south = (
        ordinary_hospital(42, patients=n, beds=n + 20)
        .drop(columns="location")
        .set_axis(["When", "MN", "Estab"], axis=1)
        for n in (180, 90)
    )
    visitor.drop({"North.csv": north}).get(re.search(r'href="(/draft/\w+/sheet[^"]*)"', visitor.source)[1])
    visitor.post(visitor.response.request.full_path, **posted(visitor.source) | {"shared.location.fixed": "North"})
    point(visitor, {"B2": "ward_occupied", "C2": "ward_capacity"}).drop({"South.csv": south}, "/project/north/files")
    assert "Whose counts are these?" in visitor.text
    assert series_of(visitor).ward_occupied.tolist() == north.MN.tolist()


def is_name_stored(visitor):
    return any(b"SIMNAME" in content for content in visitor.stored().values())


def test_patients_in_rows_or_in_one_column_are_never_stored(visitor):
    shape = SHAPES["days across"]
    patients = [[f"SIMNAME {n}", *(int(day // 8 == n) for day in range(42))] for n in range(2)]
    sheet = workbook("Wk", [["Return"], [], *shape.rows(WEEKS[0]), *patients])
    point(visitor.drop({"return.xlsx": sheet}), shape.clicks)
    visitor.drop({"beds.csv": ordinary_hospital(40).assign(SIMNAME=[1] * 8 + [""] * 32)})
    assert not is_name_stored(visitor)
    point(visitor, {})
    assert len(visitor.desk.workspace.names()) == 2 and not is_name_stored(visitor)


def test_an_answer_about_short_labels_holds_for_that_file_alone(visitor):
    rows = ordinary_hospital(49)
    visitor.drop({"beds.csv": pd.concat([rows[:42], rows[41:42].assign(location="New")])}).choose("They are places")
    visitor.drop({"b.csv": pd.concat([rows[42:], rows[48:].assign(location="SIMNAME")])}, "/project/beds/files")
    assert "Are they places?" in visitor.text and not is_name_stored(visitor)


def test_a_workbook_that_gains_a_sheet_is_read_from_both(visitor):
    shape, content = SHAPES["days down"], io.BytesIO()
    book = openpyxl.load_workbook(io.BytesIO(shape.edition(0)))
    added = book.create_sheet("Wk 7")
    for row in [["Simulated return"], [], *shape.rows(WEEKS[1])]:
        added.append(row)
    book.save(content)
    first_week(visitor, "days down").drop({"return.xlsx": content.getvalue()}, "/project/return/files")
    shape.assert_read(series_of(visitor))


def test_a_new_label_is_asked_about_where_only_one_was_pointed_at(visitor):
    rows = SHAPES["stacked"].rows(WEEKS[1])
    rows += [[day, place, "K9", 33] for day, place, line, _ in rows if line == "K1"]
    point(visitor.drop({"return.xlsx": SHAPES["stacked"].edition(0)}), {"D4": "ward_occupied"})
    visitor.drop({"b.xlsx": workbook("Wk", rows)}, "/project/return/files")
    assert "What does “K9 / Figure” count?" in visitor.text


def test_two_wards_can_be_added_up_under_a_day_of_printing(visitor):
    wards = [COUNTS[place, "ward_occupied"] for place in ("Northgate", "Sowerby")]
    rows = [["Printed", DAYS[-1]], ["When", "Q1", "Q2"], *zip(DAYS, *wards, strict=True)]
    point(visitor.drop({"r.xlsx": workbook("Wk", rows)}), {"B3": "ward_occupied", "C3": "ward_occupied"}, is_part="on")
    assert series_of(visitor).ward_occupied.tolist() == sum(wards).tolist()


def test_a_row_of_one_patient_among_the_places_is_asked_about(visitor):
    rows = [*SHAPES["places down"].rows(WEEKS[1]), [], ["SIMNAME", None, None, 1, 1, 1, 1, 1]]
    first_week(visitor, "places down").drop({"b.xlsx": workbook("Wk", rows)}, "/project/return/files")
    assert "Are they places?" in visitor.text and not is_name_stored(visitor)


def test_hospitals_are_read_and_not_their_regions(visitor):
    names = [("East", "E1", "Alder"), ("East", "E2", "Birch"), ("West", "W1", "Cedar")]
    rows = [["Region", "Code", "Name", *DAYS], *([*each, *noisy([90] * len(DAYS))] for each in names)]
    point(visitor.drop({"r.xlsx": workbook("Wk", rows)}), {"D2": "ward_occupied"})
    assert set(series_of(visitor).location) == {"Alder", "Birch", "Cedar"}


@pytest.mark.parametrize(("titles", "places"), [(("Alder", "Birch"), 2), (("Wk 6", "Wk 7"), 1)])
def test_the_same_count_on_two_sheets_is_two_hospitals_or_two_periods(titles, places):
    form = Form()
    for title in titles:
        entry = Entry(measure="ward_occupied", values="Occ", date="When", sheet=title)
        form = form.with_entry(entry, ["ward_occupied"])
    entries = form.settings()["read"]
    assert [entry["sheet"] for entry in entries] == [[title] for title in titles]
    assert all(("location" in entry) == (places == 2) for entry in entries)


def test_a_ward_that_is_renamed_can_be_added_again(visitor):
    def edition(week, second):
        wards = (COUNTS[place, "ward_occupied"][week] for place in ("Northgate", "Sowerby"))
        return workbook("Wk", [["When", "Q1", second, "Estab"], *zip(DAYS[week], *wards, [330] * 49, strict=False)])

    clicks = {"B2": "ward_occupied", "C2": "ward_occupied", "D2": "ward_capacity"}
    point(visitor.drop({"r.xlsx": edition(WEEKS[0], "Q2")}), clicks, is_part="on")
    visitor.drop({"r 2.xlsx": edition(WEEKS[1], "Q3")}, "/project/r/files").choose("Add it to ward beds in use")
    total = COUNTS["Northgate", "ward_occupied"] + COUNTS["Sowerby", "ward_occupied"]
    assert series_of(visitor).ward_occupied.tolist() == total.tolist()
