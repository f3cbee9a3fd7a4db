"""What a file does not settle is asked, and no person's name becomes a place. The data are simulated."""

import json

import numpy as np
import pandas as pd
import pytest

import needs
from needs.simulation.stays import extract, simulate_stays
from needs.vocabulary.questions import OpenQuestion
from tests.helpers import CASES, noisy

DAYS = pd.date_range("2026-01-05", periods=70)
STAYS = extract(simulate_stays("2025-11-01", "2026-02-28"), "2026-01-05", "2026-02-28")


def asked(rows, **settings):
    with pytest.raises(OpenQuestion) as stopped:
        needs.load(rows, settings={"input": settings})
    return stopped.value.question


def test_steady_admissions_are_not_taken_for_an_epidemics():
    rows = pd.DataFrame({"Date": DAYS, "Admissions": noisy([60] * 70)})
    everyone, *_, one_disease = (needs.load(rows, overrides=each.settings).series for each in asked(rows).choices)
    assert everyone.all_admissions.tolist() == one_disease.admissions.tolist() == rows.Admissions.tolist()
    wave = pd.DataFrame({"Date": DAYS, "Admissions": noisy(10 * 1.03 ** np.arange(70))})
    assert "admissions" in needs.load(wave).series


def test_beds_in_use_wait_for_a_column_that_could_be_their_capacity():
    rows = pd.DataFrame({"Date": DAYS, "Beds occupied": noisy([180] * 70), "Estab": 210})
    first, last = asked(rows).choices
    assert set(needs.load(rows, overrides=first.settings).series.ward_capacity) == {210}
    assert "ward_capacity" not in needs.load(rows, overrides=last.settings).series


def test_months_and_unnamed_weeks_are_offered():
    months = pd.DataFrame({"Period": [f"2023-{month:02}" for month in range(1, 13)], "Attendances": 6000})
    assert needs.load(months, overrides=asked(months).choices[0].settings).series.date[1] == pd.Timestamp("2023-02-28")
    weeks = pd.DataFrame({"Vuosi": 2024, "Viikko": range(10, 30), "cases": noisy([40] * 20)})
    assert needs.load(weeks, overrides=asked(weeks).choices[0].settings).series.date[0] == pd.Timestamp("2024-03-10")


def test_midnight_in_utc_is_asked_about():
    rows = pd.DataFrame({"date": (DAYS - pd.Timedelta(hours=1)).strftime("%Y-%m-%dT%H:%M:%SZ"), "cases": 5})
    assert needs.load(rows, overrides=asked(rows).choices[0].settings).series.date[0] == DAYS[0]


@pytest.mark.parametrize("header", ["Site manager", "Site rota", "Name"])
def test_those_on_duty_are_no_places(header):
    rows = pd.DataFrame(
        {"Date": DAYS, header: [f"NAME-{day % 4}" for day in range(70)], "Beds occupied": noisy([180] * 70)}
    )
    checked = needs.check(rows)
    assert set(checked.table.location) == {"series"} and "NAME-" not in str(checked) + json.dumps(
        checked.to_dict(), default=str
    )


@pytest.mark.slow
def test_no_answer_lets_a_name_out_of_the_tables_about_people():
    for file in (CASES / "people").iterdir():
        pending, told = [{}], []
        while pending and len(told) < 25:
            answers = pending.pop(0)
            try:
                checked = needs.check(needs.load(file, overrides=answers))
                told.append(str(checked) + checked.table.to_csv())
                questions = checked.questions
            except needs.InputError as error:
                told.append(str(error))
                questions = getattr(error, "questions", [])
            pending += [answers | choice.settings for question in questions for choice in question.choices[:6]]
        assert not [text for text in told if "NAME-" in text or "99900" in text], file.name


def test_a_word_in_a_column_of_counts_is_not_quoted():
    rows = pd.DataFrame({"date": DAYS, "cases": [*noisy([20] * 69), "NAME-1 died"]})
    with pytest.raises(needs.InputError, match=r'row 71, column "cases": "…" is not a number'):
        needs.load(rows)


def census(rows, **settings):
    counts = needs.load(rows, settings={"input": settings}).series
    return (counts.ward_occupied + counts.icu_occupied).tolist()


@pytest.mark.parametrize("form", ["%d/%m/%Y %H%M", "%d%b%Y:%H:%M:%S", "%d-%b-%y %I.%M.%S %p", "%Y%m%d%H%M", "serial"])
def test_times_as_hospital_systems_write_them(form):
    def written(days):
        moments = days + pd.Timedelta(hours=14, minutes=30)
        if form == "serial":
            return (moments - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
        return moments.dt.strftime(form).str.upper()

    assert census(STAYS.assign(Admitted=written(STAYS.Admitted), Discharged=written(STAYS.Discharged))) == census(STAYS)


@pytest.mark.parametrize(
    "stated", [{}, {"sheet": "Data", "header_row": 2, "columns": {"admitted": "A", "discharged": "B"}}]
)
def test_a_list_after_a_cover_sheet_and_under_a_run_on_line(tmp_path, stated):
    rows = STAYS.rename(columns={"Admitted": "A", "Discharged": "B"}) if stated else STAYS
    with pd.ExcelWriter(tmp_path / "x.xlsx", engine="openpyxl") as book:
        pd.DataFrame([["From", "2026-01-05"], ["To", "2026-02-28"]]).to_excel(
            book, sheet_name="Cover", index=False, header=False
        )
        pd.DataFrame([["Run on", "01/03/2026", "by", "the night job"]]).to_excel(
            book, sheet_name="Data", index=False, header=False
        )
        rows.to_excel(book, sheet_name="Data", startrow=1, index=False)
    assert census(tmp_path / "x.xlsx", **stated) == census(STAYS)


def test_stays_that_were_never_closed_leave_their_beds():
    stays = extract(simulate_stays("2025-06-01", "2026-02-28"), "2025-08-01", "2026-02-28")
    unclosed = stays.assign(Discharged=stays.Discharged.mask(stays.index.isin(stays.index[200:230])))
    assert census(unclosed)[-1] == census(stays)[-1] == census(unclosed, longest_stay_days=400)[-1] - 30
    assert any(text.split(": ")[1].startswith("30 stays have been open") for text in needs.check(unclosed).warnings)


def test_an_unknown_kind_of_admission_is_asked_about():
    rows = STAYS.assign(**{"Admission type": STAYS["Admission type"].mask(STAYS.index % 4 == 0, "Route 7")})
    dataset = needs.load(rows)
    assert "elective_admissions" not in dataset.series
    answered = needs.load(rows, overrides=dataset.questions[0].choices[1].settings).series
    assert (answered.elective_admissions + answered.emergency_admissions == answered.all_admissions).all()


def bundle(tmp_path, more=(), **keys):
    """Thirty stays of two nights, one a day, each in a bed of intensive care."""
    places = [{"location": {"display": "Bed 4"}}, {"location": {"display": "Intensive care"}}]
    resources = [
        {"resourceType": "Encounter", "id": f"e{n}", "status": "finished", "class": {"code": "IMP"}, "location": places}
        | {"period": {"start": f"{day:%Y-%m-%d}", "end": f"{DAYS[n + 2]:%Y-%m-%d}"}}
        for n, day in enumerate(DAYS[:30])
    ]
    resources[3]["period"].pop("end")
    resources[-1] |= {"status": "in-progress"}
    resources[-2] |= {"status": "in-progress"}
    entries = [{"resource": each} for each in (*resources, *more)]
    (tmp_path / "x.json").write_text(json.dumps({"resourceType": "Bundle", "entry": entries, **keys}))
    return needs.load(tmp_path / "x.json", settings={"input": {"complete_from": "2026-01-05"}})


def test_fhir_encounters_that_are_over_or_in_a_ward_and_a_bed(tmp_path):
    dataset = bundle(tmp_path)
    assert dataset.series.icu_occupied.tolist() == [1] + [2] * 29
    assert any("1 stays are over" in text or "One stay is over" in text for text in needs.check(dataset).warnings)


@pytest.mark.parametrize(("status", "diseases"), [("confirmed", ["flu"]), ("refuted", [])])
def test_a_refuted_condition_is_no_diagnosis(tmp_path, status, diseases):
    condition = {"resourceType": "Condition", "id": "c", "encounter": {"reference": "Encounter/e9"}}
    condition |= {"code": {"coding": [{"code": "J10.1"}]}, "verificationStatus": {"coding": [{"code": status}]}}
    assert bundle(tmp_path, [condition]).diseases == diseases


def test_one_page_of_a_bundle_is_refused(tmp_path):
    with pytest.raises(needs.InputError, match="one page of several"):
        bundle(tmp_path, link=[{"relation": "next", "url": "https://fhir.example.org/page2"}])
