"""The winter paper's beds, gap, steps and costs. Every figure is set by hand, or follows from such."""

import numpy as np
import pandas as pd
import pytest

import needs
from needs.models.forecasting import forecast_season
from needs.planning.peaks import peak_table
from needs.planning.season import SeasonPlan
from needs.planning.season_steps import close_gap
from needs.reporting.season.paper import Papers, paper
from needs.runs.briefings import layouts_for
from tests.helpers import series

# They end on Sunday 15 September 2024.
DAYS = pd.date_range("2022-09-19", "2024-09-15")
SUMMER_CLOSURE = np.where(DAYS.month.isin([7, 8, 9]), 80, 100)


def plan_of(beds=100, weeks=None, until="2025-01-26", later=None, **settings):
    rows = series(start=DAYS[0], ward_occupied=[70] * len(DAYS), ward_capacity=beds)
    dataset = needs.load(pd.concat([rows, later]), settings={"model": {"paths": 100}} | settings)
    forecast = forecast_season(dataset.at(), pd.Timestamp(until))
    if weeks:
        forecast.paths["ward_occupied"][:] = np.repeat(weeks, 7)
    return SeasonPlan(forecast)


def six_weeks(weeks, **settings):
    return plan_of(weeks=weeks, until="2024-10-27", **settings)


def staffed(plan, *days):
    return plan.table().query("level == 'usual'").set_index("date").staffed[list(days)].tolist()


def words(plan, row=0):
    layouts = layouts_for(plan.settings)
    return layouts.html(paper(Papers(plan), plan.places[row], layouts.language), plan.forecast.as_of, "")


def test_a_winter_counts_on_last_winters_beds_and_says_so():
    plan = plan_of(SUMMER_CLOSURE)
    assert staffed(plan, "2024-09-22", "2024-12-01", "2025-01-26") == [80, 100, 100]
    assert "at the same time last year" in words(plan) and "against 80 today" in words(plan)
    assert staffed(plan_of(SUMMER_CLOSURE, capacity={"season_beds": "today"}), "2024-12-01") == [80]


def test_planned_beds_come_before_last_years():
    planned = series(start="2025-01-06", ward_capacity=[90])
    assert staffed(plan_of(SUMMER_CLOSURE, later=planned), "2024-12-01", "2025-01-26") == [100, 90]


def test_a_hospital_that_has_shrunk_does_not_count_on_its_old_size():
    beds = SUMMER_CLOSURE - 8 * (DAYS >= "2024-07-15")
    assert staffed(plan_of(beds), "2024-12-01") == [92]


@pytest.mark.parametrize("beds", [80, 120])
@pytest.mark.parametrize("since", ["2023-10-15", "2024-05-01", "2024-09-10"])
def test_a_change_in_size_is_followed_whenever_it_came(beds, since):
    assert staffed(plan_of(np.where(since <= DAYS, beds, 100)), "2024-12-01") == [beds]


def test_a_regions_gap_and_cost_are_its_hospitals():
    full, empty = (
        series(name, DAYS[0], ward_occupied=[count] * len(DAYS), ward_capacity=100)
        for name, count in (("A", 99), ("B", 50))
    )
    settings = {"costs": {"bed_day": {"ward": 10}}, "model": {"paths": 100}}
    plan = SeasonPlan(
        forecast_season(needs.load(pd.concat([full, empty]).assign(region="R"), settings=settings).at(), None)
    )
    cost = plan.table().groupby("location").cost.sum()
    assert cost["R"] == cost["A"] > 0 == cost["B"]
    assert "Cost of the gap" in words(plan, plan.forecast.row("R"))


def test_last_years_works_do_not_recur_and_todays_end_once():
    last = {"name": "Roof", "start": "2023-11-01", "end": "2024-02-28", "beds": {"ward": -15}}
    now = {"name": "Lifts", "start": "2024-09-01", "end": "2024-11-30", "beds": {"ward": -10}}
    beds = 100 - 15 * ((last["start"] <= DAYS) & (last["end"] >= DAYS)) - 10 * (now["start"] <= DAYS)
    assert staffed(plan_of(beds, events=[last, now]), "2024-11-10", "2025-01-26") == [90, 100]


def test_nothing_is_opened_in_the_first_fortnight():
    # At the target of 92%, these patients take 131, 131, 90, 104, 110 and 100 beds.
    plan = six_weeks([120, 120, 82, 95, 101, 92])
    (unit,) = plan.places[0].units
    opening = unit.opening("usual")
    assert (opening.periods.tolist(), opening.most, opening.most_from, unit.alert) == ([3, 4], 10, 4, "warning")
    assert (unit.staff("nurses", 13), unit.staff("physicians", 13)) == (3, 1)
    assert "up to 31 short" in words(plan) and "at placeholder ratios" in words(plan)


@pytest.mark.parametrize(("end", "most"), [("2024-10-11", None), ("2024-10-21", 27)])
def test_only_a_lasting_closure_makes_the_headline(end, most):
    # 80 patients take 87 beds.
    plan = six_weeks([80] * 6, events=[{"name": "Works", "start": "2024-10-08", "end": end, "beds": {"ward": -40}}])
    opening = plan.places[0].units[0].opening("usual")
    assert (opening and opening.most) == most and staffed(plan, "2024-10-13") == [60]
    assert ("for a closure of a few days" in words(plan)) == (most is None)


def test_nothing_is_opened_in_weeks_that_the_data_never_saw():
    rows = series(start=DAYS[0], ward_occupied=[99] * len(DAYS), ward_capacity=100)
    winters = needs.load(rows[rows.date.dt.month.isin([11, 12, 1, 2, 3])], settings={"model": {"paths": 100}})
    plan = SeasonPlan(forecast_season(winters.at(pd.Timestamp("2024-09-15")), None))
    assert plan.places[0].units[0].first_day == pd.Timestamp("2024-10-28")


def test_the_busiest_day_lies_above_every_week():
    plan = six_weeks([80] * 6)
    # Each path has its one bad day in a week of its own, so no week's middle shows it.
    plan.forecast.paths["ward_occupied"][0, np.arange(100), 14 + 7 * (np.arange(100) % 4)] = 115
    (unit,) = plan.places[0].units
    assert unit.opening("usual") is None and unit.busiest_day["usual"] == (125, 25)
    assert peak_table({}, plan.forecast).set_index("output_type_id").value["0.5"] == 115


def test_the_steps_close_the_gap_in_order_and_cost_what_was_given():
    steps = [{"name": "Annex", "beds": 6}, {"name": "Homes", "fewer_delayed": 3, "cost_per_day": 50}]
    settings = {"ladder": [{"name": "Red", "threshold": 1, "steps": steps}], "costs": {"bed_day": {"ward": 10}}}
    plan = six_weeks([90, 90, 90, 104, 108, 115], capacity={"target": 1}, **settings)
    closing = close_gap(plan.places[0].units[0], "usual")
    assert closing.gap[2:].tolist() == [0, 4, 8, 15] and closing.remaining[2:].tolist() == [0, 0, 0, 6]
    assert [closed[2:].tolist() for _, closed in closing.closed] == [[0, 4, 6, 6], [0, 0, 2, 3]]
    assert closing.cost[2:].tolist() == [0, 7 * 60, 7 * 110, 7 * 170]
    assert plan.table().query("level == 'usual'").cost.tolist() == [0, 0, 0, 280, 560, 1050]
    assert "Closed by “Homes”" in words(plan) and "2,380 in all" in words(plan)


def test_without_prices_nothing_has_a_cost():
    plan = six_weeks([110] * 6)
    assert plan.table().cost.isna().all() and "Cost" not in words(plan)
