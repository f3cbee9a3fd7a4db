"""A weekly run that meets a question goes on, and one that meets a known kind of file reads it as it was described."""

import pandas as pd
import pytest
import tomlkit

import needs
from needs.reading.table import Meaning, Table
from needs.routine.sources.columns import columns_of, renamed_measures
from needs.routine.week import Options, run_week
from needs.vocabulary.layout import Layout
from tests.app.conftest import Visitor
from tests.app.sheets import DAYS, SHAPES, workbook
from tests.app.test_register import first_week
from tests.helpers import noisy
from tests.weekly.conftest import MONDAY, WEEK, beds

pytestmark = pytest.mark.slow


def run(folder, today, **source):
    settings = tomlkit.parse(file.read_text()) if (file := folder / "needs.toml").exists() else tomlkit.document()
    settings["sources"] = {"beds": {"path": "in", **source}}
    file.write_text(tomlkit.dumps(settings))
    return run_week(folder, today, Options(jobs=1), lambda *_: None)


def export(folder, name, content):
    (folder / "in").mkdir(exist_ok=True)
    (folder / "in" / name).write_bytes(content if isinstance(content, bytes) else content.to_csv(index=False).encode())


def test_an_open_question_is_on_the_page_and_its_answer_holds_for_the_stored_counts(tmp_path):
    def edition(today):
        rows = beds(today, ["north"], days=70).drop(columns="ward_capacity")
        admitted = pd.Series(noisy([30] * 77), pd.date_range(end=MONDAY + pd.Timedelta(days=6), periods=77))
        return rows.rename(columns={"ward_occupied": "Patients in hospital"}).assign(
            **{"Patients admitted": admitted[pd.to_datetime(rows.date)].to_numpy()}
        )

    export(tmp_path, "a.csv", edition(MONDAY))
    week = run(tmp_path, MONDAY)
    assert week.exit_code == 0 and "sources.beds.patients" in week.questions[0]
    assert all(
        "Until that is answered" in page.read_text() for page in week.run.rglob("*.html") if page.stem != "index"
    )
    export(tmp_path, "a.csv", edition(MONDAY + WEEK))
    week = run(tmp_path, MONDAY + WEEK, patients="epidemic", disease="flu")
    series = needs.load(tmp_path).series
    assert not week.errors and not week.questions
    assert "all_admissions" not in series and series.admissions.notna().sum() == 77


def test_a_sheet_that_was_pointed_at_is_read_by_the_weekly_run_and_a_new_row_is_asked_about(tmp_path):
    shape, visitor = SHAPES["days across"], Visitor(tmp_path)
    first_week(visitor, "days across").settle()
    folder, today = tmp_path / "return", DAYS[-1] + pd.Timedelta(days=1)
    export(folder, "wk7.xlsx", workbook("Other", [*shape.rows(slice(42, 49)), ["NEL", *range(30, 37)]]))
    week = run(folder, today)
    assert week.exit_code == 0 and 'sources.beds.others.NEL = "emergency_admissions"' in week.questions[0]
    shape.assert_read(needs.load(folder).series)
    assert not run(folder, today, others={"NEL": "emergency_admissions"}).questions
    assert needs.load(folder).series.emergency_admissions.iloc[-1] == 36


def test_two_files_with_one_header_keep_their_own_measures():
    def table(measure):
        return Table("", Meaning("series", {measure: ["Count"]}), Layout(patients="all"), entries=[None])

    tables = [table("ward_occupied"), table("icu_occupied")]
    assert renamed_measures(columns_of(tables), tables) == {}
    assert renamed_measures(columns_of(tables[:1]), tables[1:]) == {"ward_occupied": "icu_occupied"}


def test_a_source_may_have_fewer_columns_than_a_file_that_was_dropped(tmp_path):
    Visitor(tmp_path).drop({"b.csv": beds(MONDAY - WEEK)}).settle()
    export(tmp_path / "b", "a.csv", beds(MONDAY).drop(columns="ward_capacity"))
    assert run(tmp_path / "b", MONDAY).exit_code == 0


def test_no_edit_in_the_workspace_removes_what_was_fetched(tmp_path):
    visitor = Visitor(tmp_path).drop({"b.csv": beds(MONDAY - WEEK)}).settle()
    export(tmp_path / "b", "a.csv", beds(MONDAY))
    run(tmp_path / "b", MONDAY)
    fetched = (tmp_path / "b/fetched beds.csv").read_bytes()
    visitor.get("/project/b/data").submit("/project/b/columns", next="forecast").settle()
    visitor.drop({"c.csv": beds(MONDAY + WEEK, days=3)}, "/project/b/files").settle()
    assert (tmp_path / "b/fetched beds.csv").read_bytes() == fetched
