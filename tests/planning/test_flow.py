"""Patients in and out, the two answers that follow, levers, staff and costs. The hospitals are simulated."""

import copy

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import needs
from needs.planning.assessor import Assessor
from needs.planning.levers import Levers
from needs.planning.relief import relief
from needs.vocabulary.actions import Step
from tests.helpers import ordinary_hospital, series
from tests.pages import banner, pages_of, words

STAYS = {"emergency": 6, "elective": 4}
PAST_DAYS = 210


class Hospitals:
    """Each patient leaves with a chance of 1 / stay a day. Day one is a Monday, and weekends have no lists."""

    def __init__(self, count, seed):
        self.rng, self.day = np.random.default_rng(seed), 0
        self.in_bed = {"emergency": np.full(count, 150), "elective": np.full(count, 70)}

    def next_day(self, booked=0):
        count = len(self.in_bed["elective"])
        usual = self.rng.poisson(25 * (self.day % 7 < 5), count)
        came = {"emergency": self.rng.poisson(25, count), "elective": np.maximum(usual + booked, 0).astype(int)}
        left = {kind: self.rng.binomial(patients, 1 / STAYS[kind]) for kind, patients in self.in_bed.items()}
        self.in_bed, self.day = {kind: self.in_bed[kind] + came[kind] - left[kind] for kind in STAYS}, self.day + 1
        return came["emergency"], came["elective"], sum(left.values()), sum(self.in_bed.values())


def counts(hospitals, beds):
    names = ["emergency_admissions", "elective_admissions", "all_discharges", "ward_occupied"]
    days = np.array([hospitals.next_day() for _ in range(PAST_DAYS)]).transpose(2, 1, 0)
    rows = (series(f"H{n:03}", "2024-02-05", **dict(zip(names, own, strict=True))) for n, own in enumerate(days))
    return pd.concat(rows).assign(ward_capacity=beds)


@pytest.fixture(scope="module")
def one():
    return counts(Hospitals(1, seed=1), 240)


def forecast_of(rows, horizon=14, **settings):
    return needs.forecast(needs.load(rows, settings={"model": {"paths": 400}} | settings), horizon=horizon, jobs=1)


@pytest.mark.parametrize("day_cases", [0, 9])
def test_every_path_adds_up_but_for_the_hospitals_own_gap(one, day_cases):
    rows = one.assign(emergency_admissions=one.emergency_admissions + day_cases)
    result = forecast_of(rows)
    came, planned, left, in_bed = (result.paths("H000", name) for name in rows.columns[2:6])
    change = np.diff(in_bed, prepend=rows.ward_occupied.iloc[-1])
    assert (change - came - planned + left == -day_cases).mean() > 0.99
    flow = result.flow()
    assert len(flow) == 14 and flow.unexplained.mean() == pytest.approx(-day_cases, abs=0.1)
    np.testing.assert_allclose(
        flow.occupied.diff()[1:], flow.eval("admissions + unexplained - discharges")[1:], atol=0.02
    )
    assert ("9 more patients a day come than leave" in words(pages_of(rows), "H000")) == bool(day_cases)


@pytest.mark.parametrize(("answer", "beds"), [("discharges", 260), ("electives", 270), ("electives", 330)])
def test_acting_on_an_answer_keeps_the_target_as_often_as_promised(answer, beds):
    hospitals, allowed, held, held_anyway = Hospitals(60, seed=2), int(0.92 * beds), [], []
    flow = forecast_of(counts(hospitals, beds), capacity={"target": 0.92}).flow()
    advice = flow.pivot(index="date", columns="location", values=f"extra_{answer}").to_numpy()
    for seed in range(50):
        acting, idle = copy.deepcopy(hospitals), copy.deepcopy(hospitals)
        acting.rng, idle.rng = np.random.default_rng(seed), np.random.default_rng(seed)
        usual = np.array([idle.next_day()[-1] for _ in advice])
        changed = usual - advice if answer == "discharges" else np.array([acting.next_day(day)[-1] for day in advice])
        held.append((changed <= allowed).all(axis=0))
        held_anyway.append((usual <= allowed).all(axis=0))
    assert 0.85 <= np.mean(held) <= 0.975
    assert (advice > 0).any() and np.mean(held_anyway) > 0.99 if beds == 330 else np.mean(held_anyway) < 0.7


@given(seed=st.integers(0, 99), over=st.integers(-60, 30), confidence=st.sampled_from([0.5, 0.8, 0.95]))
def test_both_answers_hold_on_the_paths_that_they_came_from(levers, seed, over, confidence):
    excess = over + np.random.default_rng(seed).integers(-4, 5, (200, 14)).cumsum(axis=1)
    found = relief(excess, confidence, levers)
    assert (excess <= found.discharges).all(axis=1).mean() >= confidence and (np.diff(found.discharges) >= 0).all()
    assert (-found.electives <= levers.elective_arrivals).all()
    held = (excess + found.electives @ levers.still_in_bed(14) <= 1e-4).all(axis=1).mean()
    assert (held >= confidence) == found.electives_suffice


@pytest.fixture(scope="module")
def levers(one):
    return Levers(forecast_of(one, levers={"stay_days": 5})._whole, 0)


@pytest.mark.parametrize(
    ("lever", "first_day", "in_the_end"),
    [
        # Ten a day who stay four days fill forty beds.
        ({"extra_electives": 10}, 210, 240),
        # Half a day is a tenth of the stay, and patients leave at 1 / 4.5 a day.
        ({"days_off_stay": 0.5}, 200 - 20 / 4.5, 180),
        ({"fewer_delayed": 21}, 197, 179),
    ],
)
def test_levers_in_a_planners_units(levers, lever, first_day, in_the_end):
    step = Step(name="Lever", **lever)
    changed = levers.ward_patients(np.full((1, 14), 200.0), [(step, 1)])[0]
    assert changed[0] == pytest.approx(first_day) and changed[-1] == pytest.approx(in_the_end, abs=1)
    assert levers.settled(np.array(200.0), [step]) == pytest.approx(in_the_end)


def test_a_what_if_keeps_its_flows_adding_up(one):
    result = forecast_of(one, scenarios=[{"name": "More", "extra_electives": 10}])
    changed = result.scenarios().query("date == date.max()").set_index("target").p50
    usual = {name: np.median(result.paths("H000", name)[:, -1]) for name in changed.index}
    # By then as many more leave as come.
    assert changed.elective_admissions - usual["elective_admissions"] == pytest.approx(10, abs=1)
    assert changed.all_discharges - usual["all_discharges"] == pytest.approx(10, abs=1.5)


def test_page_one_answers_both_questions_and_the_days_have_both_kinds_of_admission(one):
    text = words(pages_of(one), "H000")
    assert "discharge more than usual" in text and "Elective patients?" in text
    assert "Emergency admissions Elective admissions" in text
    assert "There are beds for" in words(pages_of(one.assign(ward_capacity=320)), "H000")


def steady(**settings):
    rows = series(ward_occupied=[110] * 60, ward_capacity=100, neonatal_occupied=12, neonatal_capacity=20)
    pages = pages_of(rows, forecast_by="flat", units={"neonatal": {}}, **settings)
    for name, patients in (("ward_occupied", 110), ("neonatal_occupied", 12)):
        pages.tables.forecast.paths[name][:] = patients
    return pages


def test_an_own_unit_has_no_staff_until_it_has_a_ratio():
    pages = steady()
    assert set(pages.tables.staff.table.unit) == {"ward"} and "no ratio for nurses was given" in words(pages)
    assert "6 patients to a nurse (a placeholder)" in words(pages)
    tables = steady(staffing={"neonatal": {"patients_per_nurse": 1.5}}).tables
    staff = tables.staff.table.groupby(["unit", "role"]).p90.max()
    assert staff.to_dict() == {("neonatal", "nurses"): 8, ("ward", "nurses"): 19, ("ward", "physicians"): 8}
    assert set(tables.resources.table.query("resource == 'nurses'").p50) == {27}


def test_each_option_has_its_beds_risk_and_cost():
    steps = [{"name": "Annex", "beds": 12, "notice_days": 4}, {"name": "Rounds", "days_off_stay": 0.6}]
    homes = {"name": "Homes", "fewer_delayed": 7, "cost_per_day": 100}
    costs = {"currency": "GBP", "bed_day": {"ward": 50}}
    text = words(steady(ladder=[{"name": "Red", "threshold": 1, "steps": steps}], scenarios=[homes], costs=costs))
    assert "(10 this week, 10 next) 10 <1% GBP 7,000" in text
    # Eleven days of twelve beds, and then a tenth of the default stay, which has no price.
    assert "12 >99% GBP 6,600" in text and "from Tue 2 Mar) 10 >99% –" in text
    assert "(7 fewer delayed discharges) 7 >99% GBP 1,400" in text


def test_costs_are_blank_unless_they_were_given():
    rows, ladder = (
        ordinary_hospital(60, patients=199),
        [{"name": "Red", "threshold": 1, "steps": [{"name": "Annex", "beds": 9}]}],
    )
    bare, priced = forecast_of(rows, ladder=ladder), forecast_of(rows, ladder=ladder, costs={"bed_day": {"ward": 100}})
    assert bare.plan().cost.isna().all() and bare.steps().cost.isna().all()
    plan, step = priced.plan().iloc[0], priced.steps().iloc[0]
    assert plan.cost == 700 * (plan.extra_this_week + plan.extra_next_week) > 0
    assert step.cost == 900 * (15 - (step.starts - priced.as_of).days)
    with pytest.raises(needs.InputError, match=r"costs\.bed_day\.wards"):
        needs.load(rows, settings={"costs": {"bed_day": {"wards": 1}}})


def test_beds_for_a_short_closure_are_paid_for_while_it_lasts():
    closure = {"name": "Works", "start": "2021-05-01", "end": "2021-05-03", "beds": {"ward": -60}}
    settings = {"events": [closure], "costs": {"bed_day": {"ward": 100}}}
    plan = forecast_of(ordinary_hospital(60), **settings).plan().iloc[0]
    assert plan.cost == 3 * 100 * plan.extra_this_week > 0
    assert "needed only until Mon 3 May" in words(pages_of(ordinary_hospital(60), **settings))


def test_no_list_is_changed_on_a_day_that_has_passed(one):
    unit = pages_of(one, "2024-09-05").tables.assessor.unit(0, "ward_occupied")
    assert unit.relief.electives.any() and not unit.relief.electives[unit.days[: unit.within] <= 0].any()


def test_nothing_more_is_booked_into_a_closure_just_after_the_fortnight(one):
    closure = {"name": "Works", "start": "2024-09-16", "beds": {"ward": -70}}
    booked = [
        forecast_of(one.assign(ward_capacity=310), 28, events=events).flow().extra_electives.sum()
        for events in ([], [closure])
    ]
    assert booked[1] < booked[0] / 4


def test_an_event_raises_admissions_by_its_share_alone(one):
    event = {"name": "Festival", "start": "2024-09-10", "end": "2024-09-12", "demand": 0.2}
    usual, raised = (forecast_of(one, events=events).flow().set_index("date").admissions for events in ([], [event]))
    np.testing.assert_allclose((raised / usual)["2024-09-09":"2024-09-13"], [1, 1.2, 1.2, 1.2, 1], atol=0.04)


def test_an_old_count_is_not_called_now():
    text = banner(pages_of(ordinary_hospital(60, patients=215), "2021-05-11"))
    assert "over capacity when last counted, on 29 April" in text and "capacity now" not in text


def test_electives_that_are_only_assumed_come_on_working_days(one):
    # The fortnight from Monday 2 September 2024 begins with Labor Day.
    rows = one[["date", "location", "ward_occupied", "ward_capacity"]]
    arrivals = Levers(forecast_of(rows, model={"country": "US"})._whole, 0).elective_arrivals[:14]
    in_a_week = 7 * 0.1 * rows.ward_occupied[-42:].mean() / 4
    np.testing.assert_allclose(
        arrivals, np.array([0, 1, 1, 1, 1, 0, 0, 1, 1, 1, 1, 1, 0, 0]) * in_a_week / 5, rtol=0.01
    )


def test_added_beds_stay_after_a_closure_where_the_busiest_days_still_need_them():
    closure = {"name": "Works", "start": "2021-04-30", "end": "2021-05-01", "beds": {"ward": -20}}
    pages = pages_of(ordinary_hospital(60), events=[closure])
    # Of 200 beds, 180 are open for two days. Patients are 205 on those, and then 215.
    pages.tables.forecast.paths["ward_occupied"][0] = [205] * 2 + [215] * 26
    pages.tables.forecast.paths["ward_occupied"][0, ::2, 2:] = 190
    unit = Assessor(pages.tables.forecast).unit(0, "ward_occupied")
    assert unit.added_by_day[:14].tolist() == [25] * 2 + [15] * 12


def test_a_page_promises_only_what_holds():
    closure = {"name": "Works", "start": "2021-04-30", "end": "2021-05-09", "beds": {"ward": -80}}
    ladder = [{"name": "Amber", "threshold": 0.9, "steps": [{"name": "Annex", "beds": 5}]}]
    page = words(pages_of(ordinary_hospital(60), events=[closure], ladder=ladder))
    assert "would not be enough by itself" in page and "too few by themselves" in page and "by itself holds" not in page
    assert "These beds should" not in page and "120–200" in page
