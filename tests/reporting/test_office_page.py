"""What a director of public health reads."""

import re

import numpy as np
import pandas as pd
import pytest

import needs
from needs.planning.scenarios import apply_scenario
from needs.plumbing.bundled import EXAMPLES, TEMPLATES
from needs.reporting.document import Figures
from needs.reporting.drawing.colours import shades_of
from needs.reporting.outlook import Outlook, whole_of
from needs.reporting.pages.meeting import tiles
from needs.vocabulary.actions import Scenario
from needs.vocabulary.language import load_language
from tests.helpers import noisy, ordinary_hospital, series
from tests.pages import banner, outlook_of, pages_of, text_of, words

WEEKS = np.arange(24)


def region(location="A", people=1e6, **by_disease):
    rows = [
        series(location, "2024-08-03", 7, admissions=noisy(means), disease=name) for name, means in by_disease.items()
    ]
    return {"series": pd.concat(rows), "locations": pd.DataFrame({"location": [location], "population": people})}


@pytest.fixture(scope="module")
def two():
    return pages_of(
        region(flu=np.maximum(20, 2000 * 0.7 ** (23 - WEEKS)), rsv=900 * np.exp(-(((WEEKS - 17) / 6) ** 2)))
    )


def test_each_disease_is_named_with_its_count_rate_and_chance(two):
    assert re.fullmatch(r"Influenza is rising.* in 10\); RSV is falling \(.* in 10\)\.", banner(two))
    count = two.tables.panel.diseases["flu"].reported["admissions"][0, -1]
    assert f"{count:,.0f} admissions in the week to 11 January, or {count / 10:.0f} per 100,000" in words(two)
    assert "these diseases" not in words(two) and "no whole earlier season" in words(two) and "3.2 days" in words(two)
    assert [tile.title for tile in tiles(outlook_of(two), two.layouts.language)] == ["Influenza", "RSV"]


def test_a_disease_keeps_its_colour(two):
    blocks = [block for section in two.briefing(0).sections for block in section.blocks if isinstance(block, Figures)]
    flu, rsv = (shades_of(name, []).line for name in ("flu", "rsv"))
    for name, own, other in (("Influenza", flu, rsv), ("RSV", rsv, flu)):
        drawn = [each.svg for block in blocks for each in block.items if each.title.startswith(name)]
        assert len(drawn) > 2 and not any(other in svg for svg in drawn)
        assert sum(own in svg for svg in drawn) > 1


def test_no_range_of_dates_is_a_single_day():
    wave = 3000 * np.exp(-(((np.arange(127) % 52 - 24) / 4) ** 2)) + 20
    text = words(pages_of(series(start="2022-07-02", step=7, admissions=noisy(wave), disease="flu")))
    (first, last), *_ = re.findall(r"between (\d+ \w+) and (\d+ \w+)", text)
    assert first != last


def test_the_overview_opens_with_the_highest_rate_and_says_so():
    parts = [
        region("Small", 1e5, flu=[27] * 24),
        region("Large", 1e7, flu=[900] * 24),
        region("Middle", 1e6, flu=[500] * 24),
    ]
    pages = pages_of({name: pd.concat(part[name] for part in parts) for name in parts[0]})
    text = text_of(pages, pages.overview({})).partition("Place by place")[2]
    assert text.index("Middle") < text.index("Small") < text.index("Large") and "The highest rate comes first" in text


def surveyed():
    """Cases stand for three infections each, so a factor of 5.54 is far too high."""
    counts = pd.concat(series(name, step=7, cases=noisy([1000] * 40, seed)) for seed, name in enumerate("ABC"))
    found = pd.DataFrame(
        {"date": counts.date.iloc[29], "location": list("AB"), "seroprevalence_percent": 9, "tested": 4000}
    )
    people = pd.DataFrame({"location": list("ABC"), "population": 1e6})
    vaccinated = pd.DataFrame({"date": [counts.date.iloc[-1]], "location": "A", "vaccinated_percent": 40})
    return {"series": counts, "seroprevalence": found, "locations": people, "vaccination": vaccinated}


def test_the_page_gives_one_figure_for_immunity():
    table = needs.immunity(surveyed()).locations
    assert table.estimate_percent.to_numpy() == pytest.approx(12, abs=1) and (table.low_percent < 12).all()
    assert (table.high_percent - table.low_percent).idxmax() == 2 and table.immune_percent[0] == pytest.approx(
        22.2, abs=0.5
    )
    best, stated = words(pages_of(surveyed())), words(pages_of(surveyed(), immunity={"factor": 5.54}))
    assert re.search(r"About 1[12]% of people \(", best) and "22%" not in best and "40% had been vaccinated" in best
    assert "About 22% of people" in stated


def test_without_a_survey_the_estimate_is_the_stated_factor():
    table = needs.immunity({name: rows for name, rows in surveyed().items() if name != "seroprevalence"}).locations
    assert table.estimate_percent.equals(table.immune_percent_stated) and table.low_percent.isna().all()


@pytest.mark.parametrize(("so_far", "averted"), [(0, 0.05), (40, 0.05 / 0.8), (95, 0.025 / 0.525)])
def test_vaccinating_a_tenth_more_at_half_the_risk(so_far, averted):
    data = region(flu=[5000] * 24) | {"vaccination": series(start="2024-12-01", vaccinated_percent=[so_far])}
    what_if = {"name": "Campaign", "vaccination": {"uptake": 0.1, "effectiveness": 0.5}}
    pages = pages_of(data, scenarios=[what_if])
    before, after = outlook_of(pages).bands("admissions")[2, -1], pages.tables.scenarios.table.p50.iloc[-1]
    assert 1 - after / before == pytest.approx(averted, abs=0.002)


@pytest.mark.parametrize("unit", [1e-9, 1e13])
def test_wastewater_in_any_unit_is_told_of(unit):
    signal = series(start="2024-08-03", step=7, wastewater_flu=unit * np.r_[[1.0] * 22, 1.5, 1.5])
    text = words(pages_of(region(flu=[200] * 24) | {"signals": signal}))
    assert re.search(
        r"Wastewater \(Influenza\): 50% higher in the fortnight to 11 January than in the one before\. "
        "It (would not|is too)",
        text,
    )


@pytest.mark.parametrize("code", ["en", "es"])
def test_no_sentence_of_a_paper_holds_a_setting(code):
    sections = ("note", "plan", "answer", "verdict", "caption", "season", "state_of", "office")
    printed = {key: text for key, text in load_language(code, TEMPLATES).entries.items() if key.startswith(sections)}
    assert not [key for key, text in printed.items() if re.search(r"needs\.toml|\b(input|model|report)\.[a-z]", text)]


@pytest.mark.slow
def test_the_example_has_seasons_ages_and_a_survey():
    pages = pages_of(EXAMPLES["office"], files={"cases.csv": {"table": "series"}})
    assert re.match(r"Influenza is rising .* high for a season; .*RSV is falling", banner(pages, "all"))
    for told in (
        "The season began",
        "highest week on record",
        "People of 65 and over",
        "by the survey of",
        "Wastewater",
    ):
        assert told in words(pages, "all")


@pytest.mark.slow
def test_rising_fast_never_stands_over_changed_little(shared):
    pages = pages_of(shared / "data/us-rsv", "2025-12-17", input={"kind": "hospital"})
    for outlook in (each for each in pages.outlooks.values() if each.alert == "surge"):
        assert "changed little" not in words(pages, outlook.id)


def test_a_sum_has_the_people_of_the_places_in_it():
    parts = [region("A", 1e6, flu=[100] * 24, rsv=[5000] * 24), region("B", 9e6, flu=[900] * 24)]
    pages = pages_of({name: pd.concat(part[name] for part in parts) for name in parts[0]})
    assert whole_of(pages.tables, list(pages.outlooks.values())).situations["rsv"].level_per_100k == pytest.approx(
        500, rel=0.05
    )


def test_a_what_if_moves_its_own_disease_on_the_same_page(two):
    own = outlook_of(two)
    what_if = apply_scenario(own.forecast, Scenario(name="Milder", disease="flu", severity=-0.5), own.row)
    under = Outlook(own.tables, own.row, own.assessor.under(what_if))
    assert under.is_office and under.situations["flu"].coming[2, 1] == pytest.approx(
        own.situations["flu"].coming[2, 1] / 2, rel=0.01
    )
    assert (under.situations["rsv"].coming == own.situations["rsv"].coming).all()


@pytest.mark.parametrize(("share", "before"), [(0.95, 950), (0.8, 1000)])
def test_a_week_is_quoted_as_counted_unless_much_of_it_is_missing(share, before):
    rows, stated = series("A", "2024-08-03", 7, admissions=[1000] * 22 + [1000 * share, 500]), [0.5, share]
    page = words(pages_of(rows, model={"paths": 200, "reporting_delay": stated}))
    assert f"The week before had {before:,}" in page


@pytest.mark.parametrize(("days_ago", "is_on_page_one"), [(8, True), (25, False)])
def test_a_lasting_change_stands_under_the_banner_for_two_weeks(days_ago, is_on_page_one):
    rows = ordinary_hospital(90)
    rows.loc[len(rows) - days_ago :, "ward_occupied"] //= 2
    first, _, notes = words(pages_of(rows)).partition("Data notes")
    assert "taken to stay there" in notes and ("taken to stay there" in first) == is_on_page_one
