"""Simulated hospitals with any mix of features. Nothing crashes, and no two pages disagree.

A new feature gets a draw in `worlds`, and a line in `IDLE` if it can be set so as to change nothing.
"""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

import needs
from needs.planning.alerts import Alert
from needs.reporting.drawing.pdf import to_pdf
from needs.reporting.outlook import whole_of
from needs.reporting.pages.meeting import meeting_sections, tiles
from needs.routine.delivery import briefings
from needs.runs.names import file_stems
from needs.runs.sheets import sheets
from tests.helpers import noisy
from tests.pages import pages_of, printed, text_of

TODAY = pd.Timestamp("2024-03-31")
PERIODS = {"D": 70, "W": 40, "ME": 30}
BEDS = {"ward": 200, "icu": 20, "children": 16}
FAULTS = ("slip", "zeros", "silent", "closed", "too few beds")
# Each world takes seconds, so shrinking one that fails would take many minutes.
UNSHRUNK = [Phase.explicit, Phase.generate]
OWN = needs.own_model("Recent mean", lambda counts, steps: [counts.tail(5).mean()] * steps)


def day(days):
    return (TODAY + pd.Timedelta(days=days)).date()


@dataclass(frozen=True)
class World:
    frequency: str
    # By hospital: the share of its beds in use, and what is wrong with the newest counts of `spoilt_unit`.
    hospitals: list[tuple[float, str]]
    units: list[str]
    spoilt_unit: str
    has_region: bool
    has_flu: bool
    # The first hospital's ward beds, by days from today.
    planned: dict[int, int]
    settings: dict
    has_own_model: bool = False
    has_footnote: bool = False
    # Influenza's admissions: "", "counts", "by age" or "rate".
    admissions: str = ""

    def counts(self, number):
        (share, fault), dates = self.hospitals[number], pd.date_range(end=TODAY, periods=70, freq=self.frequency)
        dates = dates[-PERIODS[self.frequency] :]
        rows = pd.DataFrame({"date": dates, "location": f"H{number}"})
        for seed, unit in enumerate(self.units):
            patients = np.round(
                0.7 * share * BEDS[unit] + noisy([0.3 * share * BEDS[unit]] * len(dates), seed + number)
            )
            rows[f"{unit}_occupied"], rows[f"{unit}_capacity"] = patients, float(BEDS[unit])
        if self.has_flu:
            rows["flu_ward"] = noisy(np.linspace(2, 20, len(dates)), number)
        if self.admissions:
            young, old = (noisy(np.linspace(2, top, len(dates)), number) for top in (6, 14))
            rows["flu_admissions"] = (young + old) / (10 if self.admissions == "rate" else 1)
        if self.admissions == "by age":
            rows["flu admissions 0-64"], rows["flu admissions 65+"] = young, old
        patients, beds = f"{self.spoilt_unit}_occupied", f"{self.spoilt_unit}_capacity"
        lately = dates > TODAY - pd.Timedelta(days=65 if self.frequency == "ME" else 25)
        if fault == "slip":
            rows.loc[rows.index[-1], patients] *= 10
        elif fault == "too few beds":
            rows[beds] = 2.0
        elif fault == "silent":
            rows = rows[~lately]
        elif fault:
            rows.loc[lately, [patients, beds] if fault == "closed" else patients] = 0
        return rows

    def pages(self, **more):
        names = [f"H{number}" for number in range(len(self.hospitals))]
        planned = {"date": pd.to_datetime([*map(day, self.planned)]), "ward_capacity": list(self.planned.values())}
        tables = [
            *map(self.counts, range(len(names))),
            *([pd.DataFrame(planned | {"location": "H0"})] * bool(self.planned)),
        ]
        places = pd.DataFrame({"location": names, "parent": "R" * self.has_region, "kind": "hospital"})
        places = pd.concat([places, pd.DataFrame({"location": ["R"]})]) if self.has_region else places
        stated = self.settings | {key: [*self.settings.get(key, []), *listed] for key, listed in more.items()}
        if self.has_footnote:
            tables.append(tables[0].tail(1).assign(location="Figures are provisional"))
        data, model = {"series": pd.concat(tables), "locations": places}, OWN if self.has_own_model else "consensus"
        return pages_of(data, forecast_by=model, model={"paths": 100}, **stated)


@st.composite
def worlds(draw):
    frequency = draw(st.sampled_from(["D", "D", "W", "ME"]))
    faults = st.sampled_from(("", "", "", "", *FAULTS))
    hospitals = draw(st.lists(st.tuples(st.sampled_from([0.5, 0.88, 0.96, 1.05]), faults), min_size=1, max_size=3))
    # The newest day is the last on which any hospital reported.
    hospitals[0] = hospitals[0][0], hospitals[0][1].replace("silent", "")
    units, has_region = ["ward", *draw(st.sets(st.sampled_from(["icu", "children"])).map(sorted))], draw(st.booleans())
    places = st.lists(st.sampled_from([*(f"H{n}" for n in range(len(hospitals))), *["R"] * has_region]), unique=True)

    def event(number):
        start = draw(st.integers(-40, 20))
        size = draw(st.sampled_from([{}, {"demand": 0.15}, {"beds": {"ward": -1}}, {"beds": {units[-1]: 30}}]))
        end = {"end": day(start + draw(st.integers(0, 30)))} if draw(st.booleans()) else {}
        return {"name": f"Event {number}", "start": day(start), "locations": draw(places), **size, **end}

    changes = [{"beds": {"ward": -30}}, {"temperature": -5}, {"transmission": 0.2}, {"shorten_stays": 0.1}]
    changes.append({"vaccination": {"uptake": 0.2, "effectiveness": 0.5}})
    changes += [{"days_off_stay": 0.5, "extra_electives": 5}, {"fewer_delayed": 8, "cost_per_day": 900}]
    what_ifs = draw(st.lists(st.sampled_from(changes), max_size=2))
    steps = [{"name": "Annex", "beds": 10, "notice_days": 2}, {"name": "Wait", "postpone_elective": 0.5}]
    level = {"name": "Amber", "threshold": draw(st.sampled_from([0.8, 0.97])), "steps": steps}
    stated = {
        "events": [event(number) for number in range(draw(st.integers(0, 2)))],
        "scenarios": [{"name": f"If {n}", "locations": draw(places), **each} for n, each in enumerate(what_ifs)],
        "ladder": [level] * draw(st.booleans()),
        "confirmed": {"H0": [day(draw(st.sampled_from([0, -7])))]} if draw(st.booleans()) else {},
        "capacity": {"target": draw(st.sampled_from([1, 0.92, 0.85]))},
        "costs": {"currency": "EUR", "bed_day": {"ward": 300}} if draw(st.booleans()) else {},
        "comments": [{"date": day(0), "locations": draw(places), "text": "<A word>"}] * draw(st.booleans()),
        "units": {"children": {}} if "children" in units else {},
        "report": {"language": draw(st.sampled_from(["en", "en", "es"]))},
    }
    ahead = {"D": [3, 9], "W": [7, 14], "ME": [30, 61]}[frequency]
    planned = draw(st.dictionaries(st.sampled_from(ahead), st.sampled_from([170, 220])))
    spoilt = draw(st.sampled_from(units))
    has_flu, has_own_model, has_footnote = (draw(st.booleans()) for _ in range(3))
    admissions = draw(st.sampled_from(["", "counts", "by age", "rate"]))
    stated["rates"] = {"admissions": {"per": 100_000}} if admissions == "rate" else {}
    features = has_region, has_flu, planned, stated, has_own_model, has_footnote, admissions
    return World(frequency, hospitals, units, spoilt, *features)


def mailed_briefings(pages, folder):
    for stem in ("overview", *file_stems(pages.tables.places).values()):
        (folder / stem).parent.mkdir(exist_ok=True)
        (folder / f"{stem}.pdf").touch()
    return briefings(pages, folder)


def assert_meeting_agrees(pages, outlook, document):
    language = pages.layouts.language
    meeting_sections(outlook, language, {})
    shown = {tile.title: tile.value for tile in tiles(outlook, language)}
    if document.alert in (Alert.WARNING, Alert.CRITICAL) and shown:
        assert shown[language.say("meeting.step")] != language.say("meeting.no_step")
        assert shown[language.say("meeting.trouble")] != language.say("meeting.no_trouble")
    if outlook.summary.named and not outlook.within and not outlook.checks:
        assert shown[language.say("meeting.step")] in document.verdict


def assert_tables_agree(outlook, document, tables):
    plan = tables["plan"].query("location == @outlook.id").set_index("target")
    for unit in outlook.summary.units:
        rows = tables["capacity"].query("location == @outlook.id and target == @unit.measure")
        assert rows.alert_so_far.iloc[unit.span] == unit.alert or unit.is_negligible
        assert Alert(document.alert).rank >= min(unit.alert.rank, Alert.CHECK.rank if outlook.checks else 3)
        extra = plan.extra_next_week[unit.measure]
        assert extra >= rows.extra_beds.iloc[unit.within - 1]
        if extra and unit.action and not (unit.has_steps or outlook.checks or outlook.summary.troubled_hospitals):
            assert re.search(rf"\b{max(extra, unit.lacking_now):.0f} ", document.verdict)


def assert_pages_agree(world, folder):
    pages = world.pages()
    tables, mailed, overview = sheets(pages), mailed_briefings(pages, folder), pages.overview({})
    summary, is_monthly = tables["summary"].set_index("location"), world.frequency == "ME"
    assert "Figures are provisional" not in summary.index
    assert not pages.failures and set(summary.index) == set(pages.tables.panel.ids)
    for outlook in pages.outlooks.values():
        document, row, letter = pages.briefing(outlook.row), summary.loc[outlook.id], mailed[outlook.id]
        assert document.verdict and not re.search(r"\bnan\b|[{}]", text_of(pages, document))
        assert (document.alert, document.verdict) == (row.alert, row.headline) == (letter.alert, letter.headline)
        assert np.isnan(row["rank"]) == (bool(outlook.checks) or outlook.summary.is_out)
        assert document.alert != Alert.NORMAL or not outlook.summary.is_unjudged
        if document.alert == Alert.CRITICAL and not outlook.within:
            assert overview.alert in (Alert.CRITICAL, Alert.CHECK)
        if not is_monthly:
            assert_meeting_agrees(pages, outlook, document)
            assert_tables_agree(outlook, document, tables)
    if not is_monthly:
        assert_meeting_agrees(pages, whole_of(pages.tables, list(pages.outlooks.values())), overview)
    assert (
        set(tables["transfers"].to) <= set(summary.query("alert in ['normal', 'watch', 'rising']").index) or is_monthly
    )
    assert to_pdf(printed(pages, overview), pages.layouts.assets).startswith(b"%PDF")


COLD = {"scenarios": [{"name": "Cold", "temperature": -5}]}
CHANGED_PLACES = {"renamed": {"H0": "New"}, "closed": {"H1": day(-24)}, "confirmed": {"H0": [day(0)]}}


@pytest.mark.slow
@settings(phases=UNSHRUNK)
@given(worlds())
@example(World("W", [(0.5, ""), (0.5, "")], ["ward"], "ward", False, True, {}, COLD))
@example(World("D", [(0.96, ""), (0.96, "silent")], ["ward", "icu"], "ward", True, True, {3: 170}, CHANGED_PLACES))
def test_nothing_crashes_and_no_two_pages_disagree(tmp_path, world):
    assert_pages_agree(world, tmp_path)


@pytest.mark.slow
def test_colder_weather_on_real_states_with_no_common_parent(shared):
    pages = pages_of(shared / "data/us-flu", "2025-01-15", **COLD)
    assert pages.overview({}).verdict and not pages.failures


def advice(pages):
    found = sheets(pages)
    return [found[name] for name in ("plan", "steps", "transfers")] + [found["summary"].drop(columns="headline")]


def assert_same_advice(one, other):
    for ours, theirs in zip(advice(one), advice(other), strict=True):
        pd.testing.assert_frame_equal(ours, theirs)


IDLE = [
    {"events": [{"name": "Far ahead", "start": day(400), "beds": {"ward": 30}, "demand": 0.3}]},
    {"events": [{"name": "Long ago", "start": day(-2000), "end": day(-1990), "beds": {"ward": 30}, "demand": 0.3}]},
    {"events": [{"name": "No change", "start": day(2), "beds": {"ward": 0}}]},
    {"scenarios": [{"name": "Only supposed", "beds": {"ward": -50}, "severity": 1}]},
    {"ladder": [{"name": "Out of reach", "threshold": 2}]},
]


@pytest.mark.slow
@settings(max_examples=12, phases=UNSHRUNK)
@given(worlds(), st.sampled_from(IDLE))
def test_a_feature_that_should_change_nothing_changes_nothing(world, idle):
    assert_same_advice(world.pages(), world.pages(**idle))


@pytest.mark.slow
@settings(max_examples=12, phases=UNSHRUNK)
@given(worlds(), st.sampled_from([-30, 15]))
def test_one_fact_entered_in_two_ways_gives_one_plan(world, change):
    first = {"D": 4, "W": 7, "ME": 30}[world.frequency]
    events = [event for event in world.settings["events"] if "beds" not in event]
    hospitals = [(world.hospitals[0][0], ""), *world.hospitals[1:]]
    world = replace(world, hospitals=hospitals, planned={}, settings=world.settings | {"events": events})
    event = {"name": "Works", "start": day(first), "locations": ["H0"], "beds": {"ward": change}}
    as_rows = replace(world, planned={first: BEDS["ward"] + change})
    assert_same_advice(as_rows.pages(), world.pages(events=[event]))
    assert_same_advice(as_rows.pages(), as_rows.pages(events=[event]))
