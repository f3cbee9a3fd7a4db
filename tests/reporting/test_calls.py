"""One assessment behind every page, and the region's call sheet. The hospitals are simulated."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import needs
from needs.models.forecasting import run_forecast
from needs.planning.assessor import Assessor
from needs.planning.transfers import distances, share_out
from needs.reporting.names import without_common_endings
from needs.reporting.outlook import whole_of
from needs.reporting.pages import days
from needs.reporting.pages.meeting import tiles
from needs.reporting.run_tables import RunTables
from needs.routine.delivery import briefings
from needs.runs.briefings import Pages, layouts_for
from needs.runs.sheets import sheets
from tests.helpers import noisy, ordinary_hospital, pdf_pages, read_csv, series

LADDER = [{"name": "Amber", "threshold": 0.95, "steps": [{"name": "Open Ward 7", "beds": 40, "notice_days": 2}]}]


def hospital(name, patients, icu=5, beds=200, seed=0):
    rows = ordinary_hospital(60, name, patients, beds, seed)
    return rows.assign(icu_occupied=icu, icu_capacity=12)


def pages_of(*hospitals, region="Region", east=None, today=None, **stated):
    rows = pd.concat(hospitals)
    names = list(rows.location.unique())
    places = pd.DataFrame({"location": names, "parent": region, "kind": "hospital"})
    places = places.assign(latitude=0, longitude=east) if east else places
    places = pd.concat([places, pd.DataFrame({"location": [region], "kind": "region"})]) if region else places
    dataset = needs.load({"series": rows, "locations": places}, settings={"model": {"paths": 200}} | stated)
    forecast = run_forecast(dataset)
    today = today and forecast.as_of + pd.Timedelta(days=today)
    return Pages(RunTables(Assessor(forecast, today)), layouts_for(dataset.settings))


def place(pages, name):
    return pages.outlooks[pages.tables.forecast.row(name)]


def banner(pages, name):
    return pages.briefing(place(pages, name).row).verdict


def tile_values(pages, outlook):
    return {tile.title: tile.value for tile in tiles(outlook, pages.layouts.language)}


@pytest.mark.parametrize("region", ["Region", ""])
def test_a_region_names_its_hospital_in_trouble_whatever_the_sum_says(region):
    pages = pages_of(hospital("Full", 215), hospital("Empty", 80), hospital("Half", 120), region=region)
    overview, whole = pages.overview({}), whole_of(pages.tables, list(pages.outlooks.values()))
    assert overview.alert == "critical" and "at Full." in overview.verdict and "Empty" not in overview.verdict
    assert tile_values(pages, whole)["Next step"] == "Call Full" and not whole.tightest.is_in_trouble
    assert sheets(pages)["summary"].location[:3].tolist() == ["Full", "Half", "Empty"]
    assert [row[0].text for row in overview.sections[0].blocks[0].rows] == ["1. Full", "2. Half", "3. Empty"]


def test_a_banner_names_every_unit_in_trouble_and_every_action():
    pages = pages_of(hospital("A", 215, icu=16), region="", ladder=LADDER)
    text, summary = banner(pages, "A"), sheets(pages)["summary"].iloc[0]
    assert "Open Ward 7" in text and "ICU beds are over capacity" in text and "ward beds are over" in text.lower()
    assert set(summary.units.split()) == {"ward_occupied", "icu_occupied"} and text.count(". ") == 1
    assert "4 ICU beds" in tile_values(pages, place(pages, "A"))["Next step"]


def test_each_spare_bed_is_offered_once_and_the_nearest_first():
    full = [hospital("A", 230), hospital("B", 230, seed=1)]
    pages = pages_of(*full, hospital("Near", 150), hospital("Far", 40), east=[0, 0.1, 0.2, 1])
    found = sheets(pages)
    moved, plan = found["transfers"], found["plan"].query("target == 'ward_occupied'").set_index("location")
    needed = found["capacity"].query("target == 'ward_occupied'").groupby("location").beds_needed.nth(13).to_numpy()
    spare = dict(zip(pages.tables.panel.ids, 200 - needed, strict=True))
    assert moved.groupby("from").beds.sum().to_dict() == plan.extra_next_week[["A", "B"]].to_dict()
    assert moved.groupby("to").beds.sum()["Near"] == spare["Near"] and set(moved.target) == {"ward_occupied"}


def test_a_degree_on_the_equator_is_111_km():
    places = pd.DataFrame({"latitude": [0, 0, 90], "longitude": [0, 1, 0]})
    assert distances(places, [0], [1, 2])[0] == pytest.approx([111.2, 10_007.5], abs=0.1)


@given(
    st.lists(st.integers(1, 30), min_size=1, max_size=5), st.lists(st.integers(1, 30), max_size=5), st.integers(0, 99)
)
def test_sharing_gives_no_more_than_is_spare_and_serves_the_first_in_full(wanted, spare, seed):
    km, given_out = np.random.default_rng(seed).random((len(wanted), len(spare))), np.zeros((len(wanted), len(spare)))
    for sender, receiver, beds in share_out(wanted, spare, km):
        given_out[sender, receiver] += beds
    assert (given_out.sum(axis=0) <= spare).all() and (given_out.sum(axis=1) <= wanted).all()
    assert given_out.sum() == min(sum(wanted), sum(spare)) and given_out[0].sum() == min(wanted[0], sum(spare))


def test_a_given_totals_beds_follow_a_closure_at_one_of_its_parts():
    parts = [ordinary_hospital(60, name, seed=seed) for seed, name in enumerate("AB")]
    total = parts[0].assign(location="Total", ward_occupied=parts[0].ward_occupied + parts[1].ward_occupied)
    closure = pd.DataFrame({"date": [pd.Timestamp("2021-05-03")], "location": "A", "ward_capacity": 150})
    table = needs.forecast(pd.concat([*parts, total.assign(ward_capacity=400), closure])).capacity()
    assert table.query("location == 'Total'").capacity.iloc[[0, -1]].tolist() == [400, 350]


def test_a_unit_of_ones_own_has_a_forecast_an_alert_and_a_ladder(tmp_path):
    rows = ordinary_hospital(60, patients=150).assign(children_occupied=noisy([30] * 60), children_capacity=24)
    steps = [LADDER[0] | {"care": "children"}]
    stated = {"units": {"children": {"name": "Kids {A}"}}, "ladder": steps}
    run = needs.report(needs.load(rows, settings=stated), out=tmp_path, jobs=1)
    (summary,) = read_csv(run.folder / "summary.csv").itertuples()
    assert (summary.alert, summary.units) == ("critical", "children_occupied") and "Kids {A}" in summary.headline
    assert set(read_csv(run.folder / "steps.csv").target) == {"children_occupied"}
    assert {"children_occupied", "ward_occupied"} == set(read_csv(run.folder / "forecast.csv").target)
    assert summary.headline in pdf_pages(run.folder / "regions/a.pdf")[0]


def test_childrens_beds_are_not_taken_for_the_hospitals():
    rows = series(ward_occupied=noisy([150] * 30), children_capacity=24)
    checked = needs.check(rows)
    assert "ward_capacity" not in checked.table
    read = needs.load(rows, overrides=checked.questions[0].choices[0].settings).series
    assert set(read.children_capacity) == {24} and "ward_capacity" not in read


def test_beds_that_follow_the_patients_are_no_crisis():
    patients = np.tile([14, 17, 20, 16, 18, 15, 19, 17], 8)
    patients[-1] = 13
    following, fixed = (series(icu_occupied=patients, icu_capacity=beds) for beds in (patients, 13))
    assert [needs.forecast(rows).capacity().alert.iloc[13] for rows in (following, fixed)] == ["warning", "critical"]


def test_a_target_asks_for_the_beds_that_keep_to_it():
    rows = series(ward_occupied=[190] * 60, ward_capacity=200)
    plain, aimed = (pages_of(rows, region="", capacity={"target": share}) for share in (1, 0.9))
    needed = [sheets(pages)["capacity"].beds_needed.iloc[13] for pages in (plain, aimed)]
    assert (
        needed[1] == np.ceil(needed[0] / 0.9) and "target of 90%" in banner(aimed, "A") and "Add" in banner(aimed, "A")
    )


def test_staff_are_counted_for_all_patients():
    rows, staffing = series(ward_occupied=[180] * 60), {"ward": {"patients_per_nurse": 4}}
    table = sheets(pages_of(rows, region="", staffing=staffing))["resources"]
    assert table.query("resource == 'nurses'").p50.iloc[0] == pytest.approx(180 / 4, abs=2)


def test_notice_counts_from_the_day_on_which_the_page_is_read():
    pages = pages_of(hospital("A", 215), region="", ladder=LADDER, today=6)
    (step,) = sheets(pages)["steps"].itertuples()
    assert [(day - pages.tables.forecast.as_of).days for day in (step.decide_by, step.starts)] == [6, 8]


def test_what_ifs_are_judged_on_their_own_days_or_say_why_nothing_moves():
    closure = {"name": "Closure", "start": "2021-05-20", "beds": {"ward": -60}}
    scenarios = [closure, closure | {"name": "Summer", "start": "2021-08-01"}, {"name": "Virus", "transmission": 0.2}]
    pages = pages_of(hospital("A", 160), region="", scenarios=scenarios)
    table = next(each for each in pages.briefing(0).sections if each.id == "scenarios").blocks[0]
    _, closed, summer, virus = table.rows
    assert (closed[-2].text, closed[-2].detail) == (">99%", "<1% without it")
    assert "after the forecast ends" in summer[0].detail and "no epidemic" in virus[0].detail


def test_postponed_electives_lower_admissions_that_are_not_split():
    # A tenth of 400 beds, at four days each, is 70 admissions a week, or 14 on a working day such as the last.
    rows = series(ward_occupied=[400] * 60, all_admissions=80)
    dataset = needs.load(rows, settings={"scenarios": [{"name": "wait", "postpone_elective": 1}]})
    table = needs.forecast(dataset, model="flat").scenarios().query("target == 'all_admissions'")
    assert table.p50.iloc[-1] == pytest.approx(66, abs=2)


def test_names_lose_only_a_legal_form_that_many_share():
    names = [f"{letter} Hospital NHS Trust" for letter in "ABCD"] + ["E Care NHS Trust", "St Mary"]
    assert without_common_endings(names) == [*(f"{letter} Hospital" for letter in "ABCD"), "E Care", "St Mary"]


@pytest.mark.slow
@settings(max_examples=12)
@given(st.lists(st.tuples(st.integers(150, 215), st.integers(4, 15)), min_size=2, max_size=3), st.integers(1, 30))
def test_no_two_pages_disagree_and_more_beds_make_nothing_worse(tmp_path, sizes, more):
    rows = [hospital(f"H{n}", patients, icu, seed=n) for n, (patients, icu) in enumerate(sizes)]
    pages = pages_of(*rows)
    language, summary = pages.layouts.language, sheets(pages)["summary"].set_index("location")
    for name in ("overview.pdf", "regions/region.pdf", *(f"hospitals/h{n}.pdf" for n in range(3))):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    mailed = briefings(pages, tmp_path)
    assert mailed[""].headline == pages.overview({}).verdict == banner(pages, "Region")
    for outlook in pages.outlooks.values():
        document, own = pages.briefing(outlook.row), summary.loc[outlook.id]
        assert (document.alert, document.verdict) == (own.alert, own.headline)
        assert (mailed[outlook.id].alert, mailed[outlook.id].headline) == (own.alert, own.headline)
        assert document.verdict.count(". ") <= 1
        is_calm, first = own.alert in ("normal", "watch"), tile_values(pages, outlook)["First day of trouble"]
        assert is_calm == ("enough beds" in document.verdict) == (first == "None in sight")
        if not outlook.within and first != "Now":
            table = days.day_table(outlook, language)
            marked = [row[0].text for row in table.rows if {cell.alert for cell in row} & {"warning", "critical"}]
            assert [*marked, "None in sight"][0] == first
    last = rows[0].date.max() + pd.Timedelta(days=1)
    opened = pd.DataFrame({"date": [last], "location": "H0", "ward_capacity": 200 + more})
    before, after = (place(each, "H0").units[0] for each in (pages, pages_of(*rows, opened)))
    assert after.chance <= before.chance and after.bed_days_short <= before.bed_days_short
    assert after.plan.next_week.extra <= before.plan.next_week.extra and after.alert.rank <= before.alert.rank
