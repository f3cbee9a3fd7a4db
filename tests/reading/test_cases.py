"""The small files in tests/cases/public, each with a trait found in a real public one."""

import tomllib

import pytest

import needs
from needs.vocabulary.questions import OpenQuestion
from tests.helpers import CASES, assert_holds, quantile, read_csv

NAMES = sorted(path.parent.name for path in (CASES / "public").glob("*/expected.csv"))


@pytest.mark.parametrize("case", NAMES)
def test_a_case_is_read_right_and_its_mapping_reads_it_alike(case):
    folder = CASES / "public" / case
    source = folder / "counts.csv" if (folder / "counts.csv").exists() else folder
    try:
        dataset = needs.load(source)
    except OpenQuestion as asked:
        (choice,) = asked.question.choices
        dataset = needs.load(source, overrides=choice.settings)
        assert case == "one-stray-date" and any("left out" in note for note in needs.check(dataset).notes)
    expected = read_csv(folder / "expected.csv")
    assert_holds(dataset.weather if "weather" in case else dataset.series, expected)
    if source != folder:
        assert_holds(needs.load(source, settings=tomllib.loads(needs.check(dataset).mapping)).series, expected)


@pytest.mark.parametrize("case", ["incomplete-last-weeks", "trailing-zeros", "sentinel-999999"])
def test_check_shows_every_warning_of_a_forecast(case):
    file = CASES / "public" / case / "counts.csv"
    warnings = needs.forecast(file).warnings
    assert warnings and set(warnings) <= set(needs.check(file).warnings)


def test_an_incomplete_tail_is_not_believed():
    table = needs.forecast(CASES / "public/incomplete-last-weeks/counts.csv").table
    assert quantile(table, 0.1, "cases")[1] < 1875 < quantile(table, 0.9, "cases")[1]


def test_a_total_becomes_the_parent_and_a_report_date_the_as_of_day():
    places = needs.load(CASES / "public/unmarked-total-location/counts.csv").locations
    assert places.parent.to_dict() == {"Marlow": "Veloria", "Quenby": "Veloria", "Veloria": ""}
    assert needs.load(CASES / "public/reference-and-report-date/counts.csv").at("2026-01-06").series.cases[0] == 40


def test_free_beds_and_patients_make_the_beds_available():
    beds = needs.forecast(CASES / "public/free-beds-and-odd-date-header/counts.csv").capacity()
    assert set(beds.available) == {57 + 8}


def test_one_of_several_diseases_can_be_chosen():
    rows = needs.load(CASES / "public/several-pathogens/counts.csv", overrides={"input.disease": "Influenza"}).series
    assert "disease" not in rows and rows.deaths.iloc[-1] == 5


def test_workbooks():
    def check(name):
        return needs.check(CASES / "public/workbooks" / f"{name}.xlsx")

    assert "#REF! in C3" in check("errors").warnings[0] and "in C7" in check("uncached-formula").warnings[0]
    for name in ("hidden-first", "merged", "styled-far-cell"):
        assert check(name).table.icu.tolist() == list(range(10, 20)) and set(check(name).table.location) == {"A"}
    merged = needs.load(CASES / "public/workbooks/merged-date.xlsx", overrides={"input.short_places": True})
    assert merged.series.date.astype(str).tolist()[:2] == ["2026-01-05"] * 2
    survey = needs.load(CASES / "public/workbooks/percent.xlsx").seroprevalence
    assert survey.seroprevalence_percent.tolist() == pytest.approx([5.2])
