"""A season's gap, and how much of it each step of the hospital's ladder closes."""

from dataclasses import dataclass

import numpy as np

from needs.planning.costs import per_day, prices_of
from needs.planning.ladder import levels_at
from needs.planning.season import UnitPlan
from needs.planning.shortage import beds_wanted
from needs.plumbing.arrays import Floats
from needs.vocabulary.actions import Step
from needs.vocabulary.measures import units_of


@dataclass(frozen=True)
class Closing:
    """Arrays are by period. Steps are taken in the ladder's order, each only while a gap is left."""

    gap: Floats
    closed: list[tuple[Step, Floats]]
    remaining: Floats
    # The beds to staff: all those of a step that is taken, and those for what remains.
    opened: Floats
    # Of the steps that are taken, and of beds for what remains. NaN where one of them has no price.
    cost: Floats


def close_gap(unit: UnitPlan, level: str) -> Closing:
    season, patients, gap = unit.season, unit.patients[level], unit.extra(level)
    steps = [step for rung in levels_at(season.panel, unit.row, units_of(unit.measure)[0]) for step in rung.steps]
    closed, remaining, cost = list[tuple[Step, Floats]](), gap, np.zeros(len(gap))
    for taken, step in enumerate(steps, start=1):
        left = unit.levers.settled(patients, steps[:taken]) if unit.levers else patients
        freed = unit.beds[level] - beds_wanted(np.round(left), 0, season.target)
        after = np.clip(gap - freed - sum(each.beds for each in steps[:taken]), 0, remaining)
        price = per_day(prices_of(unit), step, {unit.care: step.beds})
        cost += np.where(after < remaining, price * season.lengths, 0)
        closed.append((step, remaining - after))
        remaining = after
    opened = remaining + sum(step.beds * (each > 0) for step, each in closed)
    return Closing(gap, closed, remaining, opened, cost + np.where(remaining > 0, unit.cost(remaining), 0))
