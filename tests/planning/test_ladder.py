"""A hospital's own steps and levers, on paths that can be followed by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import needs
from needs.planning.ladder import Fortnight, climb
from needs.vocabulary.actions import Level
from tests.helpers import read_csv, series

DAYS, BEDS = np.arange(1, 29), np.full(28, 100.0)
# Every path gains two patients a day from 85: 95 on day 5, over 100 on day 8, and 113 on day 14.
RISING = np.tile(85 + 2.0 * DAYS, (20, 1))


def ladder(*steps, threshold=0.95):
    named = [{"name": f"Ward {n}", "beds": beds, "notice_days": notice} for n, (beds, notice) in enumerate(steps)]
    return [Level(name="Amber", threshold=threshold, steps=named)]


def test_each_step_is_decided_its_notice_before_it_is_needed():
    plan = climb(ladder((10, 3), (24, 2), (8, 0)), Fortnight(RISING, BEDS, DAYS, 14), 0.9)
    # With 110 beds, 95% is reached on day 10, with 105 patients. With 134 it is not reached.
    assert [(d.decide_by, d.starts, d.before, d.after) for d in plan.decisions] == [(2, 5, 1, 1), (8, 10, 1, 0)]
    assert (plan.reached_on, plan.lacking, [step.name for step in plan.in_reserve]) == (5, 0, ["Ward 2"])


def test_steps_that_are_too_small_or_too_slow_are_called_so():
    assert climb(ladder((4, 0)), Fortnight(RISING, BEDS, DAYS, 14), 0.9).lacking == 113 - 104
    (slow,) = climb(ladder((50, 10)), Fortnight(RISING, BEDS, DAYS, 14), 0.9).decisions
    assert (slow.decide_by, slow.starts, slow.is_late) == (0, 10, True)


def test_a_step_that_comes_too_late_is_not_asked_for():
    plan = climb(ladder((50, 20), (5, 9), (30, 1)), Fortnight(RISING, BEDS, DAYS, 14), 0.9)
    assert [step.name for step in plan.too_late] == ["Ward 0"] and [d.step.name for d in plan.in_order] == [
        "Ward 1",
        "Ward 2",
    ]


def test_a_step_may_move_no_beds_and_need_no_notice():
    plan = climb(ladder((0, 0), (30, 0)), Fortnight(RISING, BEDS, DAYS, 14), 0.9, share_now=0.96)
    assert [(each.decide_by, each.starts) for each in plan.decisions] == [(5, 5), (5, 5)]
    assert plan.present.name == "Amber"


@given(st.integers(0, 1000), st.lists(st.integers(1, 30), min_size=1, max_size=3))
def test_steps_with_no_notice_are_enough_if_their_beds_are(seed, sizes):
    paths = np.round(92 + np.random.default_rng(seed).normal(0.5, 4, (100, 28)).cumsum(axis=1))
    needed = np.sort(paths[:, :14].max(axis=1))[89] - 100
    plan = climb(ladder(*((beds, 0) for beds in sizes), threshold=1.5), Fortnight(paths, BEDS, DAYS, 14), 0.9)
    assert plan.lacking == max(needed - sum(sizes), 0)


@given(st.integers(0, 1000), st.lists(st.tuples(st.integers(1, 20), st.integers(0, 9)), min_size=1, max_size=4))
def test_no_step_raises_the_chance_or_is_decided_in_the_past(seed, steps):
    paths = np.round(90 + np.random.default_rng(seed).normal(0.5, 3, (100, 28)).cumsum(axis=1))
    plan = climb(ladder(*steps), Fortnight(paths, BEDS, DAYS, 14), 0.9)
    assert len(plan.decisions) + len(plan.in_reserve) == len(steps)
    for decision in plan.decisions:
        assert decision.after <= decision.before
        assert 0 <= decision.decide_by <= decision.starts - decision.step.notice_days


def test_levers_free_the_beds_that_littles_law_gives():
    # 100 patients a day in 500 beds stay 5 days. Half of 20 elective patients a day, at 3 days each, fill 30 beds.
    rows = series(ward_occupied=[500] * 60, all_admissions=100, elective_admissions=20)
    scenarios = [{"name": "wait", "postpone_elective": 0.5}, {"name": "home", "shorten_stays": 0.1}]
    dataset = needs.load(rows, settings={"scenarios": scenarios, "levers": {"elective_stay_days": 3}})
    table = needs.forecast(dataset, model="flat").scenarios().groupby(["target", "scenario"]).p50.last()
    assert table["ward_occupied"].to_dict() == pytest.approx({"wait": 470, "home": 450}, abs=3)
    assert table["all_admissions"].to_dict() == pytest.approx({"wait": 90, "home": 100}, abs=2)


def test_a_briefing_names_the_steps_and_says_when_they_are_not_enough(tmp_path):
    rows = series(start="2021-03-01", ward_occupied=[430] * 60, ward_capacity=400)
    levels = [{"name": "<OPEL 4>", "threshold": 1.0, "steps": [{"name": "Open Ward 7", "beds": 5, "notice_days": 3}]}]
    run = needs.report(needs.load(rows, settings={"ladder": levels}), out=tmp_path, jobs=1)
    page = (run.folder / "web/regions/a.html").read_text()
    assert "Open Ward 7" in page and "&lt;OPEL 4&gt;" in page and "All your steps together are not enough" in page
    assert read_csv(run.folder / "steps.csv")[["decide_by", "starts"]].to_numpy().tolist() == [
        ["2021-04-29", "2021-05-02"]
    ]


def test_a_ladder_for_an_unknown_place_is_refused(tmp_path):
    levels = [{"name": "Red", "threshold": 1.0, "locations": "B"}]
    with pytest.raises(needs.InputError, match='level "Red" names the unknown location "B"'):
        needs.report(needs.load(series(ward_occupied=[9] * 20), settings={"ladder": levels}), out=tmp_path, pdf=False)
