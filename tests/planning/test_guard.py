"""What "now" is, and the plans that are not given. The data are simulated."""

import numpy as np
import pandas as pd
import pytest

import needs
from needs.models.forecasting import run_forecast
from needs.planning.assessor import Assessor
from needs.reporting.drawing.html import Layouts
from needs.reporting.pages.meeting import beside_banner, tiles
from needs.reporting.run_tables import RunTables
from needs.routine.delivery import briefings, letter
from needs.runs.briefings import Pages
from needs.runs.names import file_stems
from needs.vocabulary.notes import english
from tests.helpers import noisy, ordinary_hospital, read_csv, series
from tests.pages import printed


def pages_of(data, as_of=None, **settings):
    dataset = needs.load(data, settings=settings)
    tables = RunTables(Assessor(run_forecast(dataset, as_of)))
    return Pages(tables, Layouts(dataset.settings.report, english()))


def text_of(pages, document):
    return printed(pages, document).partition("<body>")[2].replace("\xa0", " ")


def with_beds_ahead(beds):
    rows = ordinary_hospital(60 + len(beds))
    rows.loc[60:, "ward_occupied"], rows.loc[60:, "ward_capacity"] = np.nan, beds
    return rows


@pytest.mark.parametrize("as_of", [None, "2021-04-29", "2021-05-01"])
def test_beds_given_for_later_days_count_on_those_days(as_of):
    found = needs.forecast(with_beds_ahead([200] * 4 + [160] * 3 + [200]), as_of=as_of)
    table = found.capacity().set_index("date")
    assert found.as_of == pd.Timestamp(as_of or "2021-04-29")
    assert table.capacity[:10].tolist() == [200] * 4 + [160] * 3 + [200] * 3
    assert table.probability_exceeded.iloc[3] < 0.05 and table.probability_exceeded.iloc[4] > 0.95
    assert 20 <= table.extra_beds.iloc[13] <= 35


def test_beds_beside_later_counts_are_hindsight():
    rows = ordinary_hospital(70)
    rows.loc[64:, "ward_capacity"] = 185
    assert set(needs.forecast(rows, as_of=rows.date[59]).capacity().capacity) == {200}


def test_an_old_count_carries_its_date():
    late = ordinary_hospital(60, "Late").drop([57, 58, 59])
    pages = pages_of(pd.concat([ordinary_hospital(60), late]))
    assert tiles(pages.outlooks[1], english())[0].title.replace("\xa0", " ") == "Ward beds in use on 26 April"
    assert "The latest count is of 26 April" in text_of(pages, pages.briefing(1))
    assert "(26 Apr)" in text_of(pages, pages.overview({}))
    assert "latest count" not in text_of(pages, pages.briefing(0))


def spoilt(fault):
    rows = ordinary_hospital(80, "Spoilt", seed=1)
    if fault == "too few beds":
        rows["ward_capacity"] = 20.0
    elif fault == "beds slip for good":
        rows.loc[60:, "ward_capacity"] = 2000
    else:
        rows.loc[60:, "ward_occupied"] = 0
    return rows


@pytest.mark.parametrize(
    ("fault", "cell"),
    [
        ("too few beds", "patients on 19 May cannot lie in 20 beds"),
        ("beds slip for good", "“all staffed ward beds” on 30 April, reported as 2,000"),
        ("zeros for weeks", "“ward beds in use” on 30 April, reported as 0"),
    ],
)
def test_a_plan_that_cannot_be_true_is_not_given(fault, cell, tmp_path):
    rows = pd.concat([ordinary_hospital(80), ordinary_hospital(80, "B", seed=2), spoilt(fault)])
    pages = pages_of(rows)
    own, overview = pages.briefing(2), pages.overview({})
    assert own.alert == "check" and overview.alert == "watch" and "One location has no plan" in overview.verdict
    assert cell in text_of(pages, own) and "Add " not in text_of(pages, own) and "<svg" not in text_of(pages, own)
    summary, ranking = (next(s for s in overview.sections if s.id == name) for name in ("summary", "ranking"))
    assert "Spoilt" in str(summary.blocks[1]) and "Spoilt" not in str(ranking)
    assert tiles(pages.outlooks[2], english()) == []

    needs.report(rows, out=tmp_path, pdf=False)
    plan = read_csv(tmp_path / "plan.csv").set_index("location")
    assert plan.ready_next_week.isna().to_dict() == {"A": False, "B": False, "Spoilt": True}
    assert set(read_csv(tmp_path / "capacity.csv").query("location == 'Spoilt'").alert) == {"unknown"}


def test_a_confirmed_figure_gets_its_plan():
    pages = pages_of(spoilt("beds slip for good"), confirmed={"Spoilt": "2021-04-30"})
    assert pages.briefing(0).alert == "normal"


def test_the_other_beds_keep_their_plan():
    rows = ordinary_hospital(60, patients=215).assign(
        icu_occupied=np.random.default_rng(0).poisson(40, 60), icu_capacity=4
    )
    pages = pages_of(rows)
    document = pages.briefing(0)
    assert document.alert == "check" and "No plan is given for ICU beds" in document.verdict
    assert "Ward beds are over capacity now" in document.verdict and "ward beds in all." in text_of(pages, document)


def test_an_epidemic_that_outgrows_its_beds_is_critical_not_doubted():
    patients = np.round(10 * 1.15 ** np.arange(20))
    assert pages_of(series(icu=patients, icu_capacity=40, icu_other=5)).briefing(0).alert == "critical"


def test_an_epidemic_with_more_patients_than_the_whole_asks_for_no_beds():
    rng = np.random.default_rng(0)
    rows = series(icu=np.arange(5, 45), icu_occupied=rng.binomial(12, 0.8, 40), icu_capacity=12)
    table = needs.forecast(rows, model="flat").capacity().groupby("target").extra_beds.max()
    assert np.isnan(table["icu"]) and table["icu_occupied"] < 10


def test_a_doubt_stands_beside_every_headline(tmp_path):
    slipped = ordinary_hospital(60, "Slipped", seed=1)
    slipped.loc[59, "ward_capacity"] = 20
    places = pd.DataFrame({"location": ["A", "Slipped", "R"], "parent": ["R", "R", ""]})
    pages = pages_of({"series": pd.concat([ordinary_hospital(60), slipped]), "locations": places})
    doubt = "All staffed ward beds are 20 on 29 Apr 2021, after 200"
    for document in (pages.overview({}), pages.briefing(1), pages.briefing(2)):
        assert doubt in document.sections[0].blocks[0].text
    for row in (1, 2):
        assert doubt in beside_banner(pages.outlooks[row], english())[0].blocks[0].text
    for name in ("overview", *file_stems(pages.tables.places).values()):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / f"{name}.pdf").touch()
    found = briefings(pages, tmp_path)
    for location in ("", "Slipped", "R"):
        _, (paragraph,) = letter([found[location]], pd.Timestamp("2021-04-29"), english())
        assert doubt in paragraph
    assert not found["A"].doubts


@pytest.mark.parametrize(("as_of", "week"), [("2021-02-19", "in the last week"), ("2021-03-20", "in the week to 19")])
def test_growth_is_said_of_the_week_that_was_counted(as_of, week):
    counts = series("A", "2021-01-01", admissions=np.round(2000 * 0.96 ** np.arange(50)))
    pages = pages_of(counts, as_of, input={"kind": "hospital"})
    assert f"fell 25% {week}" in text_of(pages, pages.briefing(0))


def test_a_row_that_slipped_is_one_remark():
    counts = series(
        "A", "2021-01-01", ward_occupied=noisy([400] * 60), icu_occupied=noisy([90] * 60), ward_capacity=600
    )
    counts.loc[52, ["ward_occupied", "icu_occupied", "ward_capacity"]] = [40, 900, 60]
    pages = pages_of(counts)
    text = text_of(pages, pages.briefing(0))
    assert (
        text.count("Later reports do not bear") == 1
        and "So were 2 other figures of that day." in text
        and "needs.toml" not in text
    )
