"""The things that one unit could do in the fortnight, side by side: the beds that each frees, its risk and its cost."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from needs.planning.assessment import Assessment
from needs.planning.assessor import Assessor
from needs.planning.costs import days_running, fortnights_cost, plan_cost, step_cost
from needs.planning.ladder import Fortnight, levels_at
from needs.planning.plan import NEXT_WEEK
from needs.planning.scenarios import apply_scenario
from needs.planning.shortage import chance_short
from needs.vocabulary.actions import Scenario, Step
from needs.vocabulary.measures import units_of


@dataclass(frozen=True)
class Choice:
    kind: Literal["nothing", "plan", "step", "steps", "what_if"]
    # On the fortnight's last day, added or emptied.
    beds_freed: float
    # On some day: of running out, and of passing the target.
    risks: tuple[float, float]
    cost: float
    what: Step | Scenario | None = None
    # In days from the as-of day.
    starts: int = 1


def _planned(unit: Assessment) -> Choice:
    beds, last = unit.available_by_day + unit.added_by_day, unit.within - 1
    short, over = (float(chance_short(patients, beds)[last]) for patients in (unit.paths, unit.wanted))
    return Choice("plan", unit.added_by_day[last], (short, over), plan_cost(unit))


def _risks(unit: Assessment) -> tuple[float, float]:
    return float(unit.chance_so_far[unit.within - 1]), unit.chance_over_target


def _with_steps(unit: Assessment, taken: list[tuple[Step, int]]) -> Choice:
    def free(fortnight: Fortnight) -> float:
        return float(fortnight.open_beds[-1] - fortnight.patients[:, -1].mean())

    before = after = unit.fortnight
    for step, starts in taken:
        after = after.after(step, starts)
    figures = (
        free(after) - free(before),
        (after.chance(), after.target_chance()),
        sum(step_cost(unit, *each) for each in taken),
    )
    return Choice("step", *figures, *taken[0]) if len(taken) == 1 else Choice("steps", *figures)


def _steps(unit: Assessment) -> Iterator[Choice]:
    """Each alone, as soon as its notice allows. Then those that the ladder calls for, together."""
    for level in levels_at(unit.forecast.panel, unit.row, units_of(unit.measure)[0]):
        for step in level.steps:
            if days_running(starts := max(unit.today + step.notice_days, 1)):
                yield _with_steps(unit, [(step, starts)])
    if unit.ladder and len(unit.ladder.decisions) > 1:
        yield _with_steps(unit, [(each.step, each.starts) for each in unit.ladder.decisions])


def _starts(scenario: Scenario, unit: Assessment) -> int:
    return max((scenario.start - unit.forecast.as_of.date()).days, 1) if scenario.start else 1


def is_an_option(scenario: Scenario, unit: Assessment) -> bool:
    """Whether it is something to do in this unit, now. A change in the epidemic, or a closure, only happens to it."""
    adds_beds = any(scenario.beds.get(care, 0) > 0 for care in units_of(unit.measure))
    bears_on_it = adds_beds or (scenario.pulls_levers and unit.levers is not None)
    is_now = _starts(scenario, unit) <= NEXT_WEEK
    return scenario.is_at(unit.location) and bears_on_it and is_now and not scenario.changes_epidemic


def what_if_choice(unit: Assessment, scenario: Scenario, changed: Assessor) -> Choice:
    """`changed` assesses the forecast under that what-if."""

    def free(each: Assessment) -> float:
        return float(each.available_by_day[unit.within - 1] - each.paths[:, unit.within - 1].mean())

    after, starts = changed.unit(unit.row, unit.measure), _starts(scenario, unit)
    cost = fortnights_cost(unit, scenario, scenario.beds, starts)
    return Choice("what_if", free(after) - free(unit), _risks(after), cost, scenario, starts)


def _what_ifs(assessor: Assessor, unit: Assessment) -> Iterator[Choice]:
    for scenario in assessor.settings.scenarios:
        if is_an_option(scenario, unit):
            changed = assessor.under(apply_scenario(unit.forecast, scenario, unit.row, [unit.measure]))
            yield what_if_choice(unit, scenario, changed)


def options(assessor: Assessor, unit: Assessment) -> list[Choice]:
    """Empty where there is nothing to weigh: no step, no what-if, and no plan with a price."""
    own = [*_steps(unit), *_what_ifs(assessor, unit)]
    if not own and not plan_cost(unit) > 0:
        return []
    plan = [_planned(unit)] if unit.plan.next_week.extra > 0 else []
    return [Choice("nothing", 0, _risks(unit), 0), *plan, *own]
