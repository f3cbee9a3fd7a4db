"""The board's table: by month, the gap, what each step closes, what remains, and the cost."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from needs.planning.resources import STAFF
from needs.planning.season import LEVELS, PlacePlan, UnitPlan
from needs.planning.season_steps import close_gap
from needs.plumbing.arrays import Bools, Floats
from needs.reporting.document import Block, Cell, Table, cells
from needs.reporting.pages.ladder import lever_assumptions
from needs.reporting.pages.staff import ratio_in_words
from needs.reporting.season_words import Words

MOST_MONTHS = 7


def _months(words: Words) -> dict[pd.Period, Bools]:
    """The planned periods of each. A week belongs to the month that has most of its days."""
    plan = words.plan
    months = (plan.starts + (plan.dates - plan.starts) / 2).to_period("M")
    return {month: np.asarray(months == month) & plan.is_planned for month in months[plan.is_planned].unique()}


def _cost_row(key: str, costs: Floats, months: list[Bools], words: Words) -> Iterator[list[Cell]]:
    language, currency = words.language, words.plan.settings.costs.currency
    if np.nansum(costs) > 0:
        total = words.phrase("in_all", amount=language.money(costs.sum(), currency))
        name = Cell(words.phrase(key), total if np.isfinite(costs.sum()) else currency)
        yield cells(name, *(language.money(costs[own].sum(), "") for own in months))


def _level_rows(units: list[UnitPlan], level: str, months: list[Bools], words: Words) -> Iterator[list[Cell]]:
    """Summed over `units`. Beds are those of each month's tightest period, and costs are of all its periods."""
    closings, first = [close_gap(unit, level) for unit in units], units[0]

    def total(values: Iterable[Floats]) -> Floats:
        return np.sum(list(values), axis=0)

    gap, needed = total(each.gap for each in closings), total(unit.beds[level] for unit in units)
    staffed = total(unit.lasting for unit in units)
    order = np.lexsort((needed - np.nan_to_num(staffed), gap))
    tightest = [order[own[order]][-1] for own in months]

    def row(name: str | Cell, values: Floats) -> list[Cell]:
        return cells(name, *map(words.language.number, values[tightest]))

    yield row(Cell(words.phrase("row_needed", level=words.phrase(f"title_{level}_{words.kind}")), strong=True), needed)
    yield from [row(words.phrase("staffed"), staffed)] if first.is_limited else []
    yield from [row(words.phrase("row_gap"), gap)] if gap.any() else []
    if level == "extreme" or not gap.any():
        return
    remaining, has_steps = total(each.remaining for each in closings), any(each.closed for each in closings)
    if len(units) == 1:
        yield from (row(words.phrase("row_step", name=step.name), closed) for step, closed in closings[0].closed)
    elif has_steps:
        yield row(words.phrase("row_steps"), gap - remaining)
    yield from [row(words.phrase("row_remains"), remaining)] if has_steps else []
    for role in (role for role in STAFF if np.isfinite(first.staff(role, 1))):
        staff = total(np.array([first.staff(role, beds) for beds in each.opened]) for each in closings)
        name = words.phrase(f"row_{role}")
        yield row(words.phrase("row_with_steps", name=name) if has_steps else name, staff)
    yield from _cost_row("row_cost", total(unit.cost(unit.extra(level)) for unit in units), months, words)
    yield from _cost_row("row_cost_steps", total(each.cost for each in closings), months, words) if has_steps else ()


def _caption(units: list[UnitPlan], words: Words) -> str:
    closings, caption = [close_gap(unit, "hard") for unit in units], [words.phrase(f"caption_{words.period}")]
    caption += [words.phrase("caption_within")] if len(units) > 1 else []
    if any(each.gap.any() for each in closings):
        caption += [words.phrase("caption_steps")] if any(each.closed for each in closings) else []
        caption += [words.phrase("caption_cost")] if any(np.nansum(each.cost) > 0 for each in closings) else []
        caption.append(ratio_in_words(words.plan.settings, units[0].care, words.language))
        steps = [step for step, _ in closings[0].closed] if len(units) == 1 else []
        caption.append(lever_assumptions(units[0].levers, steps, words.language))
    return " ".join(filter(None, caption))


def month_tables(place: PlacePlan, unit: UnitPlan, words: Words) -> list[Block]:
    """A region's gap is the sum of its hospitals'."""
    language, months, tables = words.language, _months(words), list[Block]()
    units = place.units_within(unit.measure) or [unit]
    for first in range(0, len(months), MOST_MONTHS):
        shown = list(months)[first : first + MOST_MONTHS]
        head = [language.say(f"care.{unit.care}"), *(language.date(month.to_timestamp(), "month") for month in shown)]
        rows = [row for level in LEVELS for row in _level_rows(units, level, [months[each] for each in shown], words)]
        tables.append(Table(head, rows, _caption(units, words) if first + MOST_MONTHS >= len(months) else ""))
    return tables
