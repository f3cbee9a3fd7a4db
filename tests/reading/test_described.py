"""A description reads a table with no guessing. The tables are invented, and small enough to check by eye."""

import re
import tomllib
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st

import needs
from needs.vocabulary.questions import OpenQuestion
from tests.helpers import CASES, read_csv

NAMES = sorted(path.parent.name for path in (CASES / "reading").glob("*/describe.toml"))


def described(tmp_path, text, *entries, **keys):
    (tmp_path / "x.csv").write_text(text, encoding="utf-8")
    return needs.load(tmp_path / "x.csv", settings={"input": {"read": list(entries), **keys}})


def values(dataset, measure):
    rows = dataset.series.dropna(subset=measure)
    return {(f"{row.date:%Y-%m-%d}", row.location): getattr(row, measure) for row in rows.itertuples()}


def test_labels_are_found_to_the_left_and_above(tmp_path):
    text = """Bed report,,,,,
,,North,,South,
Month,Day,Used,Open,Used,Open
2026-01,5,10,20,30,40
,6,11,20,31,40

Source: the night manager,,,,,
"""
    entry = {"values": "columns C:", "header_row": 3, "date": ["Month", "Day"], "date_format": "%Y-%m %d"}
    entry |= {"location": [{"fixed": "St Mary"}, "row 2"], "fill_down": "Month"}
    used, beds = ({"keep": {"row 3": label}} for label in ("Used", "Open"))
    dataset = described(
        tmp_path, text, entry | used | {"measure": "ward_occupied"}, entry | beds | {"measure": "ward_capacity"}
    )
    assert values(dataset, "ward_occupied") == {
        ("2026-01-05", "St Mary North"): 10,
        ("2026-01-05", "St Mary South"): 30,
        ("2026-01-06", "St Mary North"): 11,
        ("2026-01-06", "St Mary South"): 31,
    }
    assert set(values(dataset, "ward_capacity").values()) == {20, 40}


@pytest.mark.parametrize(
    ("label", "form", "keys", "day"),
    [
        ("20260105", "%Y%m%d", {}, "2026-01-05"),
        ("202601051430", "%Y%m%d", {}, "2026-01-05"),
        ("5/1/26 14:30", "%d/%m/%y", {}, "2026-01-05"),
        ("Week ending 11 Jan 2026", "%d %b %Y", {}, "2026-01-11"),
        ("5 de enero de 2026", "%d de %B de %Y", {}, "2026-01-05"),
        ("2026 1", "%G %V", {}, "2026-01-04"),
        ("2020W53", "%GW%V", {}, "2021-01-03"),
        ("202601", "%G%V", {"week_numbers": "cdc"}, "2026-01-10"),
        ("2024M02", "%YM%m", {}, "2024-02-29"),
        ("Feb-23", "%b-%y", {}, "2023-02-28"),
        ("2023-02-01", "%b-%y", {}, "2023-02-28"),
        ("2026-01-05", "%Y-%m-%d", {"dated_by": "first_day"}, "2026-01-11"),
    ],
)
def test_a_date_is_read_in_its_stated_form(tmp_path, label, form, keys, day):
    entry = {"measure": "cases", "values": "n", "date": "when", "date_format": form} | keys
    assert values(described(tmp_path, f"when,n\n{label},7\n", entry), "cases") == {(day, "x"): 7}


@pytest.mark.parametrize(("repeats", "expected"), [("sum", 12), ("last", 4), ("mean", 4), ("max", 6)])
def test_repeats(tmp_path, repeats, expected):
    text = "t,n\n2026-01-05 06:00,2\n2026-01-05 12:00,6\n2026-01-05 18:00,4\n"
    entry = {"measure": "cases", "values": "n", "date": "t"}
    assert values(described(tmp_path, text, entry | {"repeats": repeats}), "cases") == {("2026-01-05", "x"): expected}
    with pytest.raises(needs.InputError, match="rows 2 and 3"):
        described(tmp_path, text, entry)


def test_totals_that_start_again_each_january(tmp_path):
    text = "m,n\n2025-10,5\n2025-11,11\n2025-12,18\n2026-01,4\n2026-02,9\n"
    entry = {"measure": "cases", "values": "n", "date": "m", "date_format": "%Y-%m", "cumulative": "yearly"}
    assert list(values(described(tmp_path, text, entry), "cases").values()) == [5, 6, 7, 4, 5]


def test_notes_and_totals_are_passed_over_and_a_bad_date_is_not(tmp_path):
    entry = {"measure": "cases", "values": "n", "date": "d", "location": "p"}
    text = (
        "d,p,n\nall time,A,99\n2026-01-05,A,1\nWeek total,A,1\n2026-01-06,,2\n2026-01-07,A,none yet\n2026-01-08,A,3*\n"
    )
    dataset = described(tmp_path, text, entry)
    assert values(dataset, "cases") == {("2026-01-05", "A"): 1, ("2026-01-08", "A"): 3}
    assert any("3 rows have no date or place" in note for note in needs.check(dataset).notes)
    with pytest.raises(needs.InputError, match='row 8, column "d": "2026-02-30" is not a date'):
        described(tmp_path, text + "2026-02-30,A,4\n", entry)


def test_one_file_can_hold_counts_weather_and_a_signal(tmp_path):
    entries = [{"measure": m, "values": h, "date": "d"} for m, h in (("icu", "a"), ("rain", "b"), ("sewage", "c"))]
    dataset = described(tmp_path, "d,a,b,c\n2026-01-05,3,0.5,80\n", *entries)
    assert (dataset.series.icu.item(), dataset.weather.rain.item(), dataset.signals.sewage.item()) == (3, 0.5, 80)
    with pytest.raises(needs.InputError, match='Did you mean "admissions"'):
        described(tmp_path, "d,a\n2026-01-05,3\n", {"measure": "admisions", "values": "a", "date": "d"})


@given(st.integers(0, 10**6), st.sampled_from(["long", "days across", "places across"]))
def test_any_shape_gives_the_counts_that_it_was_made_from(tmp_path_factory, seed, shape):
    rng = np.random.default_rng(seed)
    days, places = pd.date_range("2026-01-01", periods=rng.integers(2, 9)).strftime("%Y-%m-%d"), ["N", "S", "E"]
    counts = pd.DataFrame(
        rng.integers(0, 500, (len(days), 3)), pd.Index(days, name="day"), pd.Index(places, name="site")
    )
    text, entry = {
        "long": (
            counts.stack().rename("n").sample(frac=1, random_state=0).to_csv(),
            {"values": "n", "date": "day", "location": "site"},
        ),
        "days across": (counts.T.to_csv(), {"values": "columns B:", "date": "row 2", "location": "site"}),
        "places across": (counts.to_csv(), {"values": places, "date": "column A", "location": "row 2"}),
    }[shape]
    dataset = described(tmp_path_factory.mktemp("x"), "A title\n" + text, entry | {"measure": "icu", "header_row": 2})
    assert values(dataset, "icu") == counts.stack().to_dict()


@pytest.mark.parametrize("case", NAMES)
def test_an_invented_case_is_read_from_its_description(case):
    folder = CASES / "reading" / case
    (file,) = (path for path in folder.iterdir() if path.suffix != ".toml" and path.name != "expected.csv")
    table = needs.check(needs.load(file, settings=folder / "describe.toml")).table
    for row in read_csv(folder / "expected.csv").itertuples():
        rows = table[(table.date == row.date) & ((table.location == row.location) | (row.location == "*"))]
        rows = rows[rows.disease == row.disease] if isinstance(getattr(row, "disease", None), str) else rows
        found = rows[row.measure].dropna().tolist() if row.measure in rows else []
        assert found == ([] if np.isnan(row.value) else [row.value])


SHEET = "Day,Hospital,Beds occupied,Beds open\n" + "".join(
    f"{d:02}/01/2026,St Mary,{180 + d % 4},200\n" for d in range(5, 20)
)


def test_a_confirmed_file_is_never_guessed_again(cli, tmp_path):
    file = tmp_path / "beds.csv"
    file.write_text(SHEET)
    (tmp_path / "needs.toml").write_text("# Ours\n[capacity]\nconfidence = 0.8\n")
    guessed = needs.load(file).series
    assert set(guessed.ward_capacity) == {200} and cli("check", file, "--confirm").code == 0
    saved = (tmp_path / "needs.toml").read_text()
    assert saved.startswith("# Ours") and [each["values"] for each in tomllib.loads(saved)["input"]["read"]] == [
        "Beds occupied",
        "Beds open",
    ]
    pd.testing.assert_frame_equal(needs.load(file).series, guessed)

    # Alone, these days could as well be month first.
    file.write_text("Beds open,Day,Hospital,Beds occupied\n200,02/02/2026,St Mary,170\n200,03/02/2026,St Mary,171\n")
    assert values(needs.load(file), "ward_occupied") == {("2026-02-02", "St Mary"): 170, ("2026-02-03", "St Mary"): 171}
    file.write_text(SHEET.replace("Beds open", "Staffed beds"))
    finished = cli("forecast", file)
    assert finished.code == 2 and 'no column "Beds open"' in finished.err


def test_after_a_confirmation_only_a_new_column_of_counts_is_asked_about(cli, tmp_path):
    def write(*headers):
        rows = (f"2026-01-{day:02},{180 + day % 4},200" + f",{day % 5 + 3}" * len(headers) for day in range(5, 20))
        file.write_text("\n".join([",".join(["Day", "Beds occupied", "Beds open", *headers]), *rows]))

    file = tmp_path / "beds.csv"
    write("Porters")
    assert cli("check", file, "--confirm").code == 0 and not needs.check(file).questions
    write("Porters", "ICU beds occupied")
    (question,) = needs.check(file).questions
    assert "ICU beds occupied" in str(question) and "Porters" not in str(question)


def test_a_column_that_is_confirmed_by_its_letter_must_keep_its_header(cli, tmp_path):
    file, rows = tmp_path / "x.csv", "".join(f"2026-01-{day:02},{day},{day + 30}\n" for day in range(1, 15))
    file.write_text(",ICU,ICU\nDate,COVID patients,beds\n" + rows)
    assert cli("check", file, "--confirm").code == 0 and needs.load(file).series.icu.iloc[0] == 1
    file.write_text(",Ward,Ward\nDate,COVID patients,beds\n" + rows)
    with pytest.raises(needs.InputError, match='"ICU" is no longer in B1'):
        needs.load(file)


# The public files whose headers do not say what they count.
ASKED_ABOUT = ("czechia", "england_winter-sitrep", "scotland_weekly")


@pytest.mark.slow
@pytest.mark.parametrize("folder", ["as-published", "more-published", "hospital-published"])
def test_each_public_file_gives_the_same_from_its_saved_description(shared, folder):
    files = [path for path in (shared / "data" / folder).iterdir() if path.stem not in ("expected", "README")]
    assert len(files) > 10
    for file in files:
        try:
            guessed = needs.check(file)
        except OpenQuestion:
            assert file.name.startswith(ASKED_ABOUT)
            continue
        again = needs.check(needs.load(file, settings=tomllib.loads(guessed.mapping)))
        pd.testing.assert_frame_equal(again.table, guessed.table, obj=file.name)


def test_a_percentage_and_an_error_are_read_alike_from_every_kind_of_workbook(tmp_path):
    rows = [["Date", "Beds", "Full"], ["2026-01-05", 200, 0.92], ["2026-01-06", 200, "#REF!"]]
    new, old = openpyxl.Workbook(), xlwt.Workbook()
    sheet = old.add_sheet("Sheet")
    for number, row in enumerate(rows):
        new.active.append(row)
        for column, cell in enumerate(row):
            if cell == "#REF!":
                sheet.row(number).set_cell_error(column, cell)
            else:
                sheet.write(number, column, cell, xlwt.easyxf(num_format_str="0%" if cell == 0.92 else "General"))
    new.active["C2"].number_format = "0%"
    new.save(tmp_path / "plain.xlsx")
    old.save(tmp_path / "old.xls")
    with (
        zipfile.ZipFile(tmp_path / "plain.xlsx") as plain,
        zipfile.ZipFile(tmp_path / "prefixed.xlsx", "w") as prefixed,
    ):
        for name in plain.namelist():
            xml = plain.read(name)
            if "worksheets/" in name:
                xml = re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x=")
            prefixed.writestr(name, xml)
    entry = {"measure": "ward_occupied", "values": "Full", "percent_of": "Beds", "date": "Date"}
    for name in ("plain.xlsx", "prefixed.xlsx", "old.xls"):
        checked = needs.check(needs.load(tmp_path / name, settings={"input": {"read": [entry]}}))
        assert checked.table.ward_occupied[0] == 184 and "#REF! in C3" in checked.warnings[0], name
