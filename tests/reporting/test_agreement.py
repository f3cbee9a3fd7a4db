"""Over many briefings, the sentences agree with each other and with the tables."""

import re

import numpy as np
import pytest

import needs
from needs.models.forecasting import run_forecast
from needs.planning.assessor import Assessor
from needs.reporting.document import Facts, Table
from needs.reporting.drawing.html import Layouts
from needs.reporting.pages.wording import label
from needs.reporting.run_tables import RunTables
from needs.runs.briefings import Pages
from needs.vocabulary.notes import english

NUMBER = r"(\d[\d,]*)"


def numbers(pattern, text):
    return [float(each.replace(",", "")) for each in re.search(pattern.replace("#", NUMBER), text).groups()]


def check_office(outlook, document, said):
    """Its answer on the direction is its banner's, and its plan holds on the paths."""
    if said.get("Is it rising?", "").startswith("No, it is falling"):
        assert " is rising" not in document.verdict
    for unit in outlook.units:
        busiest = unit.paths[:, : unit.within].max(axis=1)
        assert np.ptp(unit.available_by_day) > 0 or (busiest <= unit.plan.next_week.ready).mean() >= 0.9


def check_briefing(pages, row):
    outlook, document = pages.outlooks[row], pages.briefing(row)
    blocks = [block for section in document.sections for block in section.blocks]
    said = dict(item for block in blocks if isinstance(block, Facts) for item in block.items)
    for place in outlook.hospitals:
        if place.summary.units and not outlook.checks:
            assert outlook.alert.rank >= place.summary.alert.rank
            assert (document.alert == "critical") >= (place.alert == "critical")
    if outlook.is_office:
        check_office(outlook, document, said)
        return
    coming, peak, lead = said["What is coming?"].split(". ")[0], said.get("When is the peak?", ""), outlook.leading[0]
    then = numbers(r"(?:about|most likely) # (?:by|on)", coming)[0]
    if "between" in said["How sure are we?"]:
        low, high = numbers("between # and #", said["How sure are we?"])
        assert low <= then <= high
    # The peak and a doubling are the epidemic's, which can rise while all patients fall.
    on_the_wave = peak + document.verdict if lead is outlook.wave else ""
    if "expected to rise" in coming:
        assert numbers("from #", coming)[0] < then and not re.search("passed|About now|No clear", peak)
    if "expected to fall" in coming:
        assert numbers("from #", coming)[0] > then and not re.search("Around|not before|keep rising", on_the_wave)
    if "change little" in coming:
        assert not re.search("Around|not before|keep rising", on_the_wave)
    if lead.measure not in [unit.measure for unit in outlook.units]:
        return
    table = next(block for block in blocks if isinstance(block, Table) and "Latest" in block.head)
    cells = next(cells for cells in table.rows if cells[0].text == label(outlook, lead.measure, english()))
    assert cells[4 if outlook.week > 1 else 3].text == f"{then:,.0f}"
    paths, step = outlook.paths(lead.measure), outlook.step_at(14)
    assert abs(then - np.median(paths[:, step])) <= max(0.06 * then, 1)
    plan = outlook.assessor.unit(row, lead.measure).plan
    assert (
        paths[:, : step + 1].max(axis=1) <= plan.next_week.ready
    ).mean() >= 0.9 and plan.peak.middle >= 0.9 * then - 1
    if "There should be enough beds" in document.verdict:
        assert "Add " not in " ".join(said.values()) or outlook.tightest.concern == 0
    if "run out" in document.verdict or "already short" in document.verdict:
        assert lead.measure == outlook.tightest.measure or outlook.summary.troubled_hospitals


def check_run(data, day=None):
    dataset = needs.load(data).at(day)
    pages = Pages(RunTables(Assessor(run_forecast(dataset))), Layouts(dataset.settings.report, english()))
    assert pages.outlooks and not pages.failures
    for row in pages.outlooks:
        check_briefing(pages, row)
    assert pages.overview({}).verdict
    return pages


@pytest.mark.slow
@pytest.mark.parametrize("day", ["2025-06-10", "2025-08-15", None])
def test_simulated_briefings(simulated, day):
    check_run(simulated, day)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "days"),
    [
        ("italy-regions", ["2020-03-08", "2020-04-05", "2020-07-15", "2020-11-04", "2020-11-25"]),
        ("galicia-hospitals", ["2020-11-12", "2021-01-14", "2021-01-28", "2021-03-04", "2021-06-10"]),
        ("malaysia-states", ["2020-10-21", "2021-05-19", "2021-10-06"]),
        ("us-winter", ["2022-12-03", "2023-02-04"]),
        ("europe-covid", [None]),
        ("england-flu", ["2022-12-17"]),
        ("bristol", ["2024-12-16"]),
        ("hong-kong", [None]),
    ],
)
def test_real_briefings(shared, name, days):
    for day in days:
        check_run(shared / "data" / name, day)


@pytest.mark.slow
def test_the_tightest_level_of_care_leads(shared):
    pages = check_run(shared / "data/malaysia-states", "2021-07-07")
    (outlook,) = (each for each in pages.outlooks.values() if each.name == "Selangor")
    assert outlook.tightest.care == "icu" and pages.briefing(outlook.row).verdict.startswith("ICU beds")
