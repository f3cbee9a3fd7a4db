"""What the workspace stores and shows, through its forms."""

import io
import re
import threading
import zipfile

import pandas as pd
import pytest

import needs
from needs.app import forecasts
from tests.app.conftest import Visitor, two_weeks
from tests.helpers import noisy, pdf_pages, read_csv, series

HOME, PAGE = "/project/st-mary", "/project/st-mary/place/hospitals/st-mary"
LOGO = b'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 9 9"><circle r="9"/></svg>'


def stored_series(visitor, name="st-mary"):
    return needs.load(visitor.folder / name).series


@pytest.mark.slow
def test_a_scheduled_report_gives_the_numbers_and_words_of_the_workspace(hospital, tmp_path):
    entries = {
        "ward_capacity:St Mary": "35",
        "report.organisation": "Trust <i>North</i>",
        "staffing.ward.patients_per_nurse": "4",
    }
    hospital.get(f"{HOME}/settings").submit(**entries, logo=(io.BytesIO(LOGO), "our crest.svg"))
    assert "Ward beds are likely to run out" in hospital.text and "Trust <i>North</i>" in hospital.get(PAGE).text
    hospital.post(f"{HOME}/what-if/hospitals/st-mary", name="Annex", ward="40", transmission="-20")
    (tmp_path / "shown.pdf").write_bytes(hospital.get(f"{HOME}/pdf/hospitals/st-mary").response.data)
    run = needs.report(hospital.folder / "st-mary", out=tmp_path / "run", jobs=1)
    pages = pdf_pages(run.folder / "hospitals/st-mary.pdf")
    assert pages == pdf_pages(tmp_path / "shown.pdf") and "Annex (transmission −20%, +40 ward beds)" in " ".join(pages)
    newest = max((hospital.settle().folder / "st-mary/reports").iterdir())
    for name in ("forecast.csv", "capacity.csv", "resources.csv", "scenarios.csv"):
        assert (newest / name).read_bytes() == (run.folder / name).read_bytes()
    assert set(read_csv(newest / "capacity.csv").query("target == 'ward'").available) == {35}


def test_a_what_if_uses_the_stored_paths_and_moves_the_plan_the_right_way(hospital, monkeypatch):
    hospital.get(f"{HOME}/settings").submit(**{"ward_capacity:St Mary": "35"})
    monkeypatch.setattr(forecasts, "run_forecast", lambda data, **options: 1 / 0)

    def extra(query):
        text = hospital.get(f"{HOME}/what-if/hospitals/st-mary?{query}").text
        return int(added[1]) if (added := re.search(r"Add (\d+) ward beds in all", text)) else 0

    usual = extra("")
    assert extra("severity=-30") < usual < min(extra("length_of_stay=50"), extra("confidence=99"))
    assert extra("ward=900") == 0 and "not the forecast: +900 ward beds" in hospital.text
    assert "Kept" in hospital.post(f"{HOME}/what-if/hospitals/st-mary", name="Kept", severity="10").text
    hospital.post(f"{HOME}/what-if/hospitals/st-mary", delete="Kept")
    assert "Removed from the what-ifs (Kept" in hospital.text and hospital.text.count("Kept") == 1


def test_an_answer_is_remembered_and_changed_values_are_pointed_out(visitor):
    first, second = (
        two_weeks(*span).rename(columns={"Ward patients": "Zahl"})[["Day", "Zahl"]] for span in ((), ("2024-01-20", 9))
    )
    assert "What does “Zahl” count?" in visitor.drop({"St Mary.csv": first}).text
    assert "How your data were read" in visitor.choose("ICU patients").text
    second.loc[0, "Zahl"] = 99
    visitor.settle().drop({"week 4.csv": second}, f"{HOME}/files")
    assert "7 dates are new. One past value changed." in visitor.text and f"{first.Zahl[12]} 99" in visitor.text
    assert stored_series(visitor).icu.tolist() == [*first.Zahl[:12], *second.Zahl]
    assert "Compared with the run of 21" in visitor.get(PAGE).text
    assert "21 January 2024" in visitor.get(f"{HOME}/runs/2024-01-21/web/hospitals/st-mary.html").text
    assert "7 dates are new" in visitor.get(f"{HOME}/history").text
    (version,) = visitor.desk.workspace.project("st-mary").versions()
    visitor.get(f"{HOME}/history").submit(f"{HOME}/versions/{version}")
    assert stored_series(visitor).icu.tolist() == first.Zahl.tolist()


@pytest.mark.parametrize(("start", "days", "files"), [("2024-01-08", 21, 1), ("2024-01-22", 7, 2)])
def test_a_file_of_the_same_name_loses_no_day(hospital, start, days, files):
    hospital.drop({"St Mary.csv": two_weeks(start, days)}, f"{HOME}/files")
    assert stored_series(hospital).ward.tolist() == two_weeks(days=21)["Ward patients"].tolist()
    assert len(list((hospital.folder / "st-mary").glob("*.csv"))) == files


def test_the_order_of_dates_carries_over_to_a_file_that_cannot_show_it(hospital):
    hospital.drop({"one day.csv": two_weeks("2024-02-01", 1)}, f"{HOME}/files")
    assert stored_series(hospital).date.max() == pd.Timestamp("2024-02-01")


def test_typed_days_add_to_the_file_and_give_way_to_the_next(hospital):
    hospital.get(f"{HOME}/add").submit(**{"ward:2024-01-21:": "31", "ward:2024-01-22:": "33", "icu:2024-01-22:": ""})
    hospital.get(f"{HOME}/add").submit(**{"ward:2024-01-23:": "36"})
    assert stored_series(hospital).ward.tolist()[-3:] == [31, 33, 36]
    assert "“-4” is not a number" in hospital.get(f"{HOME}/add").submit(**{"ward:2024-01-24:": "-4"}).text
    hospital.drop({"export.csv": two_weeks(days=21)}, f"{HOME}/files")
    expected = two_weeks(days=21)["Ward patients"].tolist()
    expected[13] = 31  # A correction, of a value that the file still has.
    assert stored_series(hospital).ward.tolist() == expected


def test_a_column_can_be_given_another_meaning(hospital):
    roles = {
        "header": ["Day", "Ward patients", "ICU"],
        "was": ["date", "ward", "icu"],
        "role": ["date", "in_hospital", "ignore"],
    }
    hospital.get(f"{HOME}/data").submit(f"{HOME}/columns", file="St Mary.csv", **roles)
    assert list(stored_series(hospital)) == ["date", "location", "in_hospital"]


def test_a_file_that_no_header_explains_can_be_mapped_by_hand(visitor):
    visitor.drop({"x.csv": two_weeks().set_axis(["Day", "aa", "bb"], axis=1)})
    assert "Or say what each column is" in visitor.text
    visitor.post(visitor.path, file="x.csv", header=["Day", "aa", "bb"], was=[""] * 3, role=["", "ward", "icu"])
    assert stored_series(visitor, "x").icu.tolist() == two_weeks().ICU.tolist()


def test_admissions_and_a_stay_give_a_bed_plan(visitor):
    visitor.post("/new", pasted=series(admissions=noisy([8] * 30)).to_csv(sep="\t", index=False), place="St Mary")
    assert "There is no bed plan" in visitor.get(f"{HOME}/overview").text
    assert "hospital beds ready" in visitor.get(f"{HOME}/settings").submit(stay_days="6").text


ICU_ALONE = {"entry": "0", "shared.date": "Day", "entry0.measure": "icu", "entry0.values": "ICU"}


@pytest.mark.parametrize("as_sheet", [False, True])
def test_of_a_list_of_patients_only_counts_are_stored(visitor, as_sheet):
    days = pd.date_range("2024-01-01", periods=30).repeat(3)
    stays = pd.DataFrame(
        {
            "Patient": [f"MRN{n:04}" for n in range(90)],
            "Admitted": days,
            "Discharged": days + pd.to_timedelta([2, 3, 4] * 30, "D"),
        }
    )
    content = io.BytesIO()
    with pd.ExcelWriter(content, engine="xlsxwriter") as book:
        two_weeks().to_excel(book, sheet_name="Summary", index=False)
        stays.to_excel(book, sheet_name="Detail", index=False)
    visitor.drop({"ward.xlsx": content.getvalue()} if as_sheet else {"ward.csv": stays})
    if as_sheet:
        assert "only these series are stored" in visitor.text and not visitor.stored()
        visitor.post(visitor.response.request.full_path, save="", **ICU_ALONE)
    else:
        assert "How your list was read" in visitor.choose("another disease").text and not visitor.stored()
        visitor.post(visitor.path, file="ward.csv", confirm="")
    assert "Only what was read from it was stored" in visitor.text
    stored = visitor.settle().stored()
    assert "ward/ward.xlsx" not in stored and not any(b"MRN" in body for body in stored.values())
    rows = stored_series(visitor, "ward").set_index("date")
    assert rows.icu.tolist() == two_weeks().ICU.tolist() if as_sheet else rows.in_hospital["2024-01-25"] == 2 + 3 + 4


@pytest.mark.parametrize(
    "files", [{"a.csv": b"\x00\x01"}, {"a.xlsx": b"PK\x03\x04 cut"}, {"a.docx": b"x"}, {"a.csv": b""}, {"a.toml": b"["}]
)
def test_a_bad_file_gets_a_message_and_changes_nothing(hospital, files):
    before = hospital.stored()
    assert 'role="alert"' in hospital.drop(files, f"{HOME}/files").source and next(iter(files)) in hospital.text
    assert hospital.settle().stored() == before


def test_a_stale_tab_overwrites_nothing_and_keeps_its_entries(hospital):
    other = Visitor(hospital.folder).get(f"{HOME}/settings")
    hospital.get(f"{HOME}/settings").submit(**{"report.organisation": "First"})
    other.submit(**{"report.organisation": "Second"})
    assert "changed in another tab" in other.text and 'value="Second"' in other.source
    assert needs.load(hospital.folder / "st-mary").settings.report.organisation == "First"


def test_a_cancelled_run_stores_nothing_and_can_start_again(visitor, monkeypatch):
    go_on, working = threading.Event(), forecasts.run_forecast
    monkeypatch.setattr(forecasts, "run_forecast", lambda data, **options: go_on.wait(60) and working(data, **options))
    visitor.drop({"St Mary.csv": two_weeks()})
    assert "It was cancelled" in visitor.post(f"{HOME}/jobs/forecast/cancel").text
    go_on.set()
    assert not any("reports" in name for name in visitor.settle().stored())
    assert "The next 14 days" in visitor.get(f"{HOME}/?again=1").text


@pytest.mark.slow
def test_downloads_and_the_backtest(visitor):
    rows = pd.concat(
        series(name, ward=noisy([40] * 45, seed), ward_capacity=70) for seed, name in enumerate(["<b>A&E</b>", "B"])
    )
    assert "<b>A&E</b>" in visitor.drop({"two.csv": rows}).get("/project/two/").text
    assert "<b>A&E</b>" in visitor.get("/project/two/overview").text
    with zipfile.ZipFile(io.BytesIO(visitor.get("/project/two/zip").response.data)) as archive:
        assert len(archive.namelist()) == 3 and all(
            archive.read(name).startswith(b"%PDF") for name in archive.namelist()
        )
    assert "capacity" in pd.read_excel(
        io.BytesIO(visitor.get("/project/two/workbook").response.data), None, engine="calamine"
    )
    assert (
        "made again on 4 past days" in visitor.get("/project/two/backtest").text
        and "The advice sufficed" in visitor.text
    )
