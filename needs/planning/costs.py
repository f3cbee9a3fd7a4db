"""What beds and steps cost, at the user's own prices. Without a price, a cost is NaN."""

from collections.abc import Mapping

import numpy as np

from needs.planning.assessment import Assessment
from needs.planning.plan import NEXT_WEEK
from needs.vocabulary.actions import Costs, Intervention, Step
from needs.vocabulary.measures import units_of


def bed_day(costs: Costs, care: str) -> float:
    """Beds of no stated kind are priced as general ones."""
    return costs.bed_day.get(units_of(care)[0], np.nan)


def per_day(costs: Costs, what: Intervention, beds: Mapping[str, int]) -> float:
    """Its own price. Failing that, the price of its `beds`, if adding them is all that it does."""
    if what.cost_per_day is not None:
        return what.cost_per_day
    counts = {care: count for care, count in beds.items() if count}
    if what.pulls_levers or not counts or min(counts.values()) < 0:
        return np.nan
    return sum(count * bed_day(costs, care) for care, count in counts.items())


def days_running(starts: int) -> int:
    """Within the fortnight, for what starts that many days after the as-of day."""
    return max(NEXT_WEEK + 1 - max(starts, 1), 0)


def prices_of(unit: Assessment) -> Costs:
    return unit.forecast.panel.dataset.settings.costs


def fortnights_cost(unit: Assessment, what: Intervention, beds: Mapping[str, int], starts: int) -> float:
    """Until the fortnight ends. NaN for what starts later, as it can among monthly counts."""
    return per_day(prices_of(unit), what, beds) * (days_running(starts) or np.nan)


def step_cost(unit: Assessment, step: Step, starts: int) -> float:
    return fortnights_cost(unit, step, {unit.care: step.beds}, starts)


def plan_cost(unit: Assessment) -> float:
    """Of the beds that the plan adds on each of the next 14 days."""
    steps = np.minimum(np.searchsorted(unit.days, np.arange(1, NEXT_WEEK + 1)), len(unit.days) - 1)
    return float(unit.added_by_day[steps].sum()) * bed_day(prices_of(unit), unit.care)
