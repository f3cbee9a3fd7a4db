"""Every file ends in right values, or in a question that leads to them. The data are simulated."""

import importlib
import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import needs
from needs.simulation.example import stay
from needs.vocabulary.questions import OpenQuestion
from tests.helpers import CASES, noisy, series

RNG = np.random.default_rng(0)
ADMISSIONS = RNG.poisson(20 + 50 * np.sin(np.arange(120) / 40) ** 2)
WARD, ICU = (stay(RNG, arrivals[None], 8)[0][0] for arrivals in (ADMISSIONS, ADMISSIONS // 5))


def answered(data, wanted, **overrides):
    """The series once the choice with that setting is taken."""
    try:
        questions = needs.load(data, overrides=overrides).questions
    except OpenQuestion as asked:
        questions = asked.questions
    choice = next(c for question in questions for c in question.choices if wanted.items() <= c.settings.items())
    return needs.load(data, overrides=overrides | choice.settings).series


def test_an_unknown_column_is_asked_about_and_does_not_stop_the_run(cli, tmp_path):
    series(icu=ICU, qqq=WARD, zzz=ADMISSIONS).to_csv(tmp_path / "x.csv", index=False)
    checked = cli("check", tmp_path / "x.csv", "--json")
    assert checked.code == 0 and [q["text"] for q in json.loads(checked.out)["questions"]] == [
        "What does “qqq” count?",
        "What does “zzz” count?",
    ]
    assert answered(tmp_path / "x.csv", {"input.columns.ward": "qqq"}).ward.tolist() == list(WARD)


def test_one_unknown_word_is_made_up_for_by_the_numbers_and_remarked_on():
    checked = needs.check(series(icu_patients_xyz=ICU * 3, admissions=ADMISSIONS))
    assert checked.table.icu.tolist() == list(ICU * 3) and "word that is not known" in checked.warnings[0]


def test_beds_that_follow_a_wave_are_no_capacity():
    rows = series(admissions=ADMISSIONS, Ward_Beds=WARD)
    assert "ward_capacity" not in needs.load(rows).series
    assert answered(rows, {"input.columns.ward": "Ward_Beds"}).ward.tolist() == list(WARD)
    assert set(needs.load(rows.assign(Ward_Beds=700)).series.ward_capacity) == {700}


def test_a_census_called_cumulative_is_read_and_its_change_is_not():
    rows = series(hosp=np.diff(WARD + ICU, prepend=0), hosp_cum=WARD + ICU, icu=np.diff(ICU, prepend=0), icu_cum=ICU)
    assert needs.load(rows).series[["ward", "icu"]].to_numpy().T.tolist() == [list(WARD), list(ICU)]


def test_a_long_history_that_never_falls_is_a_running_total():
    assert needs.load(series(confirmed=ADMISSIONS.cumsum())).series.cases.tolist()[1:] == list(ADMISSIONS[1:])


def test_admissions_that_fill_all_the_beds_are_of_all_patients():
    rows = series(**{"Patients admitted": ADMISSIONS, "Beds occupied": WARD})
    assert answered(rows, {"input.columns.all_admissions": "Patients admitted"}).all_admissions.tolist() == list(
        ADMISSIONS
    )


def test_no_choice_gives_patients_below_zero():
    (question,) = needs.load(series(icu=WARD, qqq=ICU)).questions
    assert not any("input.columns.in_hospital" in choice.settings for choice in question.choices)


@pytest.mark.parametrize("says_how", [True, False])
def test_several_breakdowns_of_the_same_people_are_counted_once(says_how):
    total = noisy([90] * 30)
    young, men = total // 3, total // 2
    parts = {"0 to 39": young, "40+": total - young, "Male": men, "Female": total - men}
    rows = pd.concat(
        series(admissions=n).assign(Group=name, By="Age" if name[0].isdigit() else "Sex") for name, n in parts.items()
    )
    assert needs.load(rows if says_how else rows.drop(columns="By")).series.admissions.tolist() == list(total)


@pytest.mark.parametrize(("way", "count"), [("sum", 12), ("last", 7), ("unknown", np.nan)])
def test_a_repeated_row_is_a_question(way, count):
    rows = pd.concat([series(admissions=[5, 6, 8]), series(admissions=[7])])
    np.testing.assert_equal(answered(rows, {"input.repeats": way}).admissions.tolist(), [count, 6, 8])


def test_any_column_can_be_the_place_or_the_disease():
    rows = pd.concat(series(icu=ICU + n).assign(kod=str(n)) for n in (1, 2)).drop(columns="location")
    assert set(answered(rows, {"input.columns.location": "kod"}).location) == {"1", "2"}
    assert set(answered(rows, {"input.columns.disease": "kod"}).disease) == {"1", "2"}


def test_places_across_the_top_are_among_the_choices():
    rows = series(Alder=ICU, Birch=WARD).drop(columns="location")
    read = answered(rows, {"input.measure": "icu"}, **{"input.wide": "locations"})
    assert read.query("location == 'Birch'").icu.tolist() == list(WARD)
    with pytest.raises(OpenQuestion) as asked:
        needs.load(rows)
    assert asked.value.question.choices[0].settings == {"input.wide": "locations"}


HEADERS = {
    "places over measures": ",Alder,,Birch,\nDate,Ward patients,ICU,Ward patients,ICU",
    "three rows": ",Alder,,Birch,\n,Ward,ICU,Ward,ICU\nDate,Patients,Patients,Patients,Patients",
    "a title too": "Daily report,,,,\n,Alder,Alder,Birch,Birch\nDate,Ward patients,ICU,Ward patients,ICU",
}


@pytest.mark.parametrize("header", HEADERS)
def test_headers_of_several_rows(tmp_path, header):
    (tmp_path / "x.csv").write_text(HEADERS[header] + "\n2026-01-01,1,2,3,4\n2026-01-02,5,6,7,8\n")
    rows = needs.load(tmp_path / "x.csv").series[["location", "ward", "icu"]]
    assert rows.to_numpy().tolist() == [["Alder", 1, 2], ["Birch", 3, 4], ["Alder", 5, 6], ["Birch", 7, 8]]


def test_levels_of_care_over_kinds_of_bed(tmp_path):
    (tmp_path / "x.csv").write_text(
        ",Ward,,ICU,\nDate,Occupied,Free,Occupied,Free\n2026-01-01,90,10,7,1\n2026-01-02,95,5,8,0\n"
    )
    assert needs.load(tmp_path / "x.csv").series[["ward_capacity", "icu_occupied"]].to_numpy().tolist() == [
        [100, 7],
        [100, 8],
    ]


def test_a_workbook_with_a_cover_and_a_sheet_for_each_measure(tmp_path):
    content = io.BytesIO()
    with pd.ExcelWriter(content, engine="xlsxwriter") as book:
        pd.DataFrame({"About": ["Simulated"]}).to_excel(book, sheet_name="Notes", index=False)
        for name, counts in (("ICU patients", ICU), ("Admissions", ADMISSIONS), ("Blatt 3", WARD)):
            series(Alder=counts, Birch=counts + 1).drop(columns="location").to_excel(book, sheet_name=name, index=False)
    (tmp_path / "x.xlsx").write_bytes(content.getvalue())
    rows = answered(tmp_path / "x.xlsx", {"input.sheets.ward": "Blatt 3"}).query("location == 'Alder'")
    assert rows[["icu", "admissions", "ward"]].to_numpy().T.tolist() == [list(ICU), list(ADMISSIONS), list(WARD)]


def test_next_weeks_file_asks_nothing(cli, tmp_path):
    series(ward=WARD).to_csv(tmp_path / "wards.csv", index=False)
    series(qqq=ICU[:100]).to_csv(tmp_path / "unit 2021-04-10.csv", index=False)
    (question,) = json.loads(cli("check", tmp_path, "--json").out)["questions"]
    assert (
        cli(
            "check", tmp_path, "--save", *next(c["flags"] for c in question["choices"] if "ICU patients" in c["text"])
        ).code
        == 0
    )
    (tmp_path / "unit 2021-04-10.csv").unlink()
    series(qqq=ICU).to_csv(tmp_path / "unit 2021-04-30.csv", index=False)
    assert needs.load(tmp_path).series.icu.tolist() == list(ICU) and not needs.load(tmp_path).questions


def test_an_epidemiological_week_ends_on_saturday():
    rows = pd.DataFrame({"week": ["2026-EW08", "2026-EW09"], "cases": [3, 4]})
    # The first such week of 2026 is that of 4 to 10 January.
    assert needs.load(rows).series.date[0] == pd.Timestamp("2026-01-10") + pd.Timedelta(weeks=7)


@pytest.mark.slow
@pytest.mark.parametrize("folders", ["data/hospital-published", "hospitals/*/", "hospitals/stays/*/"])
def test_answers_alone_lead_to_the_published_values(shared, folders, cli, monkeypatch):
    def check(_, *arguments):
        """In this process, since starting the command hundreds of times takes longer than the reading."""
        done = cli("check", *arguments)
        return subprocess.CompletedProcess(arguments, done.code, done.out.encode(), done.err.encode())

    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(shared / "bench")
    scorer = importlib.import_module("reading")
    monkeypatch.setattr(scorer, "check", check)
    found = [folder for folder in (*shared.glob(folders), *CASES.glob(folders)) if (folder / "expected.csv").exists()]
    outcomes = {data: scorer.outcome([], data, rows) for folder in found for _, data, rows in scorer.inputs(folder)}
    assert outcomes and not {data: each for data, each in outcomes.items() if each[0] == "wrong" or not each[1]}
