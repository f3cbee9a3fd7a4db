"""A list of stays becomes counts, and nothing about a person gets out. All patients here are simulated."""

import numpy as np
import pandas as pd
import pytest

import needs

LIST = """Patient ID,Name,Date of birth,Admission date,Discharge date,Unit,Outcome
P-771,secret-a,1950-03-04,2026-01-01 09:00,2026-01-03 10:00,Ward 4,transfer
P-771,secret-a,1950-03-04,2026-01-03 10:00,2026-01-05 08:00,ICU,Died
P-772,secret-b,1961-07-21,2026-01-02 12:00,2026-01-04 12:00,Ward 4,Home
P-773,secret-c,1944-11-30,2026-01-02 23:00,,Intensive care,
P-772,secret-b,1961-07-21,2026-01-06 12:00,,Ward 2,
"""


def test_stays_become_events_and_a_midnight_census(tmp_path):
    (tmp_path / "x.csv").write_text(LIST)
    assert needs.load(tmp_path / "x.csv").series.iloc[:, 2:].to_dict("list") == {
        "admissions": [1, 2, 0, 0, 0, 1],
        "icu_admissions": [0, 1, 1, 0, 0, 0],
        "discharges": [0, 0, 0, 1, 0, 0],
        "deaths": [0, 0, 0, 0, 1, 0],
        "ward": [1, 2, 1, 0, 0, 1],
        "icu": [0, 1, 2, 2, 1, 1],
    }


@pytest.mark.parametrize(
    "text",
    [LIST, LIST.replace("2026-01-04", "2026-14-44"), LIST.replace("2026-01-04", "2025-01-04"), LIST.split("\n", 1)[1]],
)
def test_no_output_or_message_holds_anything_about_a_person(cli, tmp_path, text):
    (tmp_path / "x.csv").write_text(text)
    runs = [
        cli("check", tmp_path / "x.csv", "--json"),
        cli("report", tmp_path / "x.csv", "--no-pdf", "--out", tmp_path / "o"),
    ]
    assert {run.code for run in runs} == {0 if text == LIST else 2}
    said = " ".join(run.out + run.err for run in runs) + " ".join(p.read_text() for p in tmp_path.glob("o/*.[cj]s*"))
    assert not [word for word in ("P-77", "secret", "1950", "14-44") if word in said]


@pytest.mark.parametrize("listed", ["admitted in the period", "in bed during the period"])
def test_the_incomplete_first_days_of_an_extract_are_left_out(listed):
    rng = np.random.default_rng(1)
    start = pd.Timestamp("2026-01-01") + pd.to_timedelta(np.arange(120).repeat(10), unit="D")
    stays = pd.DataFrame(
        {"admitted": start, "discharged": start + pd.to_timedelta(rng.geometric(1 / 8, 1200), unit="D")}
    )
    extract = stays[stays["admitted" if listed.startswith("admitted") else "discharged"] >= "2026-03-01"]
    rows = needs.load(extract.assign(discharged=extract.discharged.where(extract.discharged < "2026-05-01"))).series
    assert rows.date.min() == pd.Timestamp("2026-03-01") and set(rows.admissions) == {10}
    known = rows.dropna(subset="in_hospital")
    true = [((stays.admitted <= day) & (stays.discharged > day)).sum() for day in known.date]
    assert len(known) > 30 and known.in_hospital.tolist() == pytest.approx(true, rel=0.15)
