"""Where the reader doubts its reading: it takes the likelier one, or asks. The data and names are invented."""

import json

import numpy as np
import pandas as pd
import pytest

import needs
from needs.data.loading import read_dataset
from needs.vocabulary.questions import OpenQuestion
from tests.helpers import CASES, assert_holds, noisy, ordinary_hospital, pdf_pages, quantile, read_csv, series

DAYS = pd.date_range("2026-01-01", periods=40)


def written(tmp_path, name, rows, footer=""):
    (tmp_path / name).write_text(rows.to_csv(index=False) + footer, encoding="utf-8")
    return tmp_path / name


@pytest.mark.parametrize("case", sorted(path.name for path in (CASES / "guesses").iterdir()))
def test_a_case_is_guessed_or_its_first_choice_reads_it(case):
    file = CASES / "guesses" / case / "counts.csv"
    try:
        dataset = needs.load(file)
    except OpenQuestion as asked:
        assert case == "place-inside-the-header"
        dataset = needs.load(file, overrides=asked.question.choices[0].settings)
    assert_holds(dataset.series, read_csv(file.with_name("expected.csv")).replace("*", "counts"))


@pytest.mark.parametrize("form", ["%b-%y", "%B %Y", "%m/%Y"])
def test_months_are_read_down_the_side_and_across_the_top(tmp_path, form):
    months = pd.date_range("2023-10-31", periods=14, freq="ME")
    down = pd.DataFrame({"Month": months.strftime(form), "ward_occupied": range(170, 184)})
    across = pd.DataFrame([["A", *range(170, 184)]], columns=["Hospital", *months.strftime(form)])
    for name, rows in (("a.csv", down), ("ward_occupied.csv", across)):
        assert needs.load(written(tmp_path, name, rows)).series.date.tolist() == list(months)


def test_days_without_a_year_are_not_taken_for_months(tmp_path):
    rows = pd.DataFrame({"Date": [f"Oct-{day}" for day in range(20, 30)], "ward_occupied": range(170, 180)})
    with pytest.raises(needs.InputError, match=r"row 2.*is not a date"):
        needs.load(written(tmp_path, "a.csv", rows))


def test_a_files_name_can_say_that_it_holds_running_totals(tmp_path):
    total = np.cumsum([3, 5, 4, 6, 2, 5, -1, 7] + [4] * 32)
    file = written(tmp_path, "deaths_cumulative.csv", pd.DataFrame({"date": DAYS, "deaths": total}))
    assert needs.load(file).series.deaths.iloc[-1] == 4


def test_a_column_with_an_unknown_word_and_fractions_is_asked_about_and_not_read(tmp_path):
    mean = pd.Series(noisy([30] * 40)).rolling(7, min_periods=1).mean().round(2)
    rows = pd.DataFrame({"date": DAYS, "cases": noisy([200] * 40), "icu_patients_gld": mean})
    dataset = needs.load(written(tmp_path, "a.csv", rows))
    assert "icu" not in dataset.series and "fractions" in str(dataset.questions[0])


@pytest.mark.parametrize("footer", ["Average,181.5,200", "Weekly mean,181.5,200", "Promedio,181.5,200\nMax,190,200"])
def test_a_row_of_averages_is_passed_over(tmp_path, footer):
    rows = ordinary_hospital(30).drop(columns="location")
    assert needs.load(written(tmp_path, "a.csv", rows, footer)).series.ward_occupied.tolist() == list(
        rows.ward_occupied
    )


@pytest.mark.parametrize("is_total", [False, True])
@pytest.mark.parametrize("measure", ["admissions", "all_admissions"])
def test_a_weekly_batch_is_that_weeks_events(measure, is_total):
    batches = np.where(np.arange(87) % 7 == 6, noisy([280] * 87), 0)
    rows = series(**{measure: batches.cumsum() if is_total else batches})
    table = needs.forecast(needs.load(rows, overrides={"input.cumulative": [measure] * is_total})).table
    assert quantile(table, 0.5, measure).loc[1:7].sum() == pytest.approx(280, rel=0.15)


@pytest.mark.parametrize("file", sorted((CASES / "strays").iterdir()), ids=lambda path: path.stem)
def test_a_note_or_a_name_is_no_place_and_is_never_quoted(file, tmp_path):
    dataset = needs.load(file, overrides={"input.measure": "ward_occupied"} if file.suffix == ".xlsx" else None)
    assert list(dataset.locations.index) == ["North", "South"] and len(dataset.series) > 300
    check, run = needs.check(dataset), needs.report(dataset, out=tmp_path, pdf=False, jobs=1)
    assert "NAME-" not in f"{check}{json.dumps(check.to_dict(), default=str)}{run.warnings}"
    assert not [path for path in tmp_path.rglob("*.*") if b"NAME-" in path.read_bytes()]


def test_many_patients_under_a_table_leave_its_places_alone(tmp_path):
    stays = (series(f"NAME-{n}", f"2021-04-{n + 1:02}", ward_occupied=[n + 2] * 4) for n in range(12))
    rows = pd.concat([ordinary_hospital(200, "North"), ordinary_hospital(200, "South", seed=1), *stays])
    assert list(needs.load(written(tmp_path, "a.csv", rows)).locations.index) == ["North", "South"]


def test_a_new_hospital_is_a_place_once_the_user_says_so():
    rows = pd.concat([ordinary_hospital(30), ordinary_hospital(1, "New", start="2021-03-30")])
    (question,) = needs.load(rows).questions
    assert "New" in needs.load(rows, overrides=question.choices[1].settings).locations.index
    assert (
        "New"
        in needs.load({"series": rows, "locations": pd.DataFrame({"location": ["A", "New"]})}).series.location.values
    )


@pytest.mark.parametrize("mark", [1, "x", 17])
def test_patients_as_headers_are_not_quoted(tmp_path, mark):
    rows = ordinary_hospital(40)
    for number in range(4):
        rows[f"NAME-{number}"] = [mark if 0 <= day - 8 * number < 6 else "" for day in range(40)]
    check = needs.check(written(tmp_path, "a.csv", rows))
    assert "NAME-" not in f"{check}{check.to_dict()}" and "4 columns look as if" in check.warnings[0]


def test_two_months_of_one_hospital_are_one_and_two_hospitals_are_two(tmp_path):
    rows = ordinary_hospital(60).drop(columns="location")
    for name, own in (("March.csv", rows[:31]), ("April.csv", rows[31:])):
        written(tmp_path, name, own)
    dataset = needs.load(tmp_path)
    assert list(dataset.locations.index) == ["March"] and len(dataset.series) == 60
    assert len(needs.load(tmp_path, overrides=dataset.questions[0].choices[-1].settings).locations) == 2
    written(tmp_path, "April.csv", rows[31:].assign(date=pd.date_range("2021-09-01", periods=29)))
    assert len(needs.load(tmp_path).locations) == 2
    written(tmp_path, "April.csv", ordinary_hospital(60, patients=70, beds=80).drop(columns="location")[31:])
    assert len(needs.load(tmp_path).locations) == 2 and not needs.load(tmp_path).questions


@pytest.mark.parametrize("case", sorted(path.name for path in (CASES / "released").iterdir()))
def test_what_a_release_forecast_stops_only_those_who_can_ask(case, cli):
    file = CASES / "released" / case / "counts.csv"
    with pytest.raises(OpenQuestion):
        needs.load(file)
    assert cli("check", file).code == 2
    done = cli("forecast", file)
    assert done.code == 0 and "Until that is answered" in done.err and "ward_occupied" in done.out
    answered = needs.load(file, overrides=read_dataset(file).questions[0].choices[0].settings)
    pd.testing.assert_frame_equal(answered.series, read_dataset(file).series)


@pytest.mark.slow
def test_the_open_question_stands_under_the_banner(tmp_path):
    needs.report(CASES / "released/beds-under-an-unknown-header/counts.csv", out=tmp_path, jobs=1)
    assert all("hold the staffed beds?" in pdf_pages(path)[0] for path in tmp_path.rglob("*.pdf"))


def test_a_list_of_nights_tells_intensive_care_from_the_ward(tmp_path):
    nights = [(f"NAME-{n}", day, "ICU" if n < 3 else "Ward 4") for day in DAYS for n in range(25)]
    file = written(tmp_path, "a.csv", pd.DataFrame(nights, columns=["Patient", "Census date", "Unit"]))
    counts = needs.load(file, overrides={"input.measure": "ward_occupied"}).series
    assert set(counts.ward_occupied) == {22} and set(counts.icu_occupied) == {3}


def test_a_question_offers_the_users_own_unit_first(tmp_path):
    file = written(tmp_path, "a.csv", ordinary_hospital(40).assign(**{"Stroke heads": noisy([12] * 40)}))
    (question,) = needs.load(file, overrides={"units.stroke.name": "Stroke unit"}).questions
    assert question.choices[0].settings == {"input.columns.stroke_occupied": "Stroke heads"}
