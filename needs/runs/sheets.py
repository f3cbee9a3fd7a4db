"""The tables of a run folder. Those about beds are views of the assessments."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from needs.data.locations import with_names
from needs.planning.alerts import Alert
from needs.planning.assessment import Assessment
from needs.planning.costs import plan_cost, step_cost
from needs.planning.flow import flow_table
from needs.planning.plan import NEXT_WEEK, THIS_WEEK, step_at
from needs.reporting.drawing.workbook import workbook
from needs.reporting.left_out import own_reason
from needs.reporting.outlook import ranked
from needs.reporting.pages.verdict import verdict
from needs.reporting.run_tables import RunTables
from needs.runs.briefings import Pages
from needs.vocabulary.measures import PERCENTILES

_PLAN_COLUMNS = ["location", "target", "available", "this_week", "ready_this_week", "extra_this_week", "next_week"]
_PLAN_COLUMNS += ["ready_next_week", "extra_next_week", "trigger", "ready_if_triggered", "cost"]
_STEP_COLUMNS = ["location", "target", "level", "step", "decide_by", "starts", "chance_before", "chance_after"]
_LATER_COLUMNS = ["over_target_before", "over_target_after", "cost"]


def _plan_row(unit: Assessment) -> dict[str, object]:
    this_week, next_week = (unit.forecast.dates[step_at(unit.days, days)] for days in (THIS_WEEK, NEXT_WEEK))
    row = {"location": unit.location, "target": unit.measure, "this_week": this_week, "next_week": next_week}
    if unit.no_plan:
        return row
    plan = unit.plan
    row |= {"available": plan.available, "cost": plan_cost(unit)}
    row |= {"ready_this_week": plan.this_week.ready, "ready_next_week": plan.next_week.ready}
    row |= {"extra_this_week": plan.this_week.extra, "extra_next_week": plan.next_week.extra}
    return row if unit.is_absent else row | {"trigger": plan.trigger, "ready_if_triggered": plan.raised}


def plan_table(pages: Pages) -> pd.DataFrame:
    assessor = pages.tables.assessor
    units = sorted((unit for measure in assessor.supply for unit in assessor.units(measure)), key=lambda unit: unit.row)
    return pd.DataFrame(map(_plan_row, units), columns=_PLAN_COLUMNS)


def _steps(pages: Pages) -> Iterator[tuple]:
    for row in pages.outlooks if pages.tables.settings.ladder else ():
        for unit in pages.tables.assessor.place(row).planned:
            for each in unit.ladder.decisions if unit.ladder else ():
                days = (unit.forecast.as_of + pd.Timedelta(days=days) for days in (each.decide_by, each.starts))
                chances = each.before, each.after, each.target_before, each.target_after
                cost = step_cost(unit, each.step, each.starts)
                yield unit.location, unit.measure, each.level.name, each.step.name, *days, *chances, cost


def step_table(pages: Pages) -> pd.DataFrame:
    return pd.DataFrame(list(_steps(pages)), columns=[*_STEP_COLUMNS, *_LATER_COLUMNS])


def summary_table(pages: Pages) -> pd.DataFrame:
    """Hospitals are ranked before regions. A place that has left the plan, or has data to check, has no rank."""
    order = sorted(ranked(pages.outlooks.values()), key=lambda outlook: bool(outlook.within))
    ranks, rows = {outlook.row: number for number, outlook in enumerate(order, start=1)}, []
    for row, location in enumerate(pages.tables.panel.ids):
        alert, headline, units, first_day = Alert.UNKNOWN, "", "", None
        if outlook := pages.outlooks.get(row):
            alert, headline = verdict(outlook, pages.layouts.language)
            units = " ".join(dict.fromkeys(unit.measure for unit in outlook.summary.named))
            first_day = outlook.summary.first_day
        elif note := pages.tables.assessor.silent.get(row):
            headline = own_reason(note, pages.layouts.language)
        rows.append((location, ranks.get(row, np.nan), str(alert), units, headline, first_day))
    table = pd.DataFrame(rows, columns=["location", "rank", "alert", "units", "headline", "first_day"])
    return table.assign(first_day=pd.to_datetime(table.first_day)).sort_values("rank", kind="stable", ignore_index=True)


def transfer_table(pages: Pages) -> pd.DataFrame:
    found = [each for outlook in ranked(pages.outlooks.values()) for each in outlook.transfers]
    rows = [(each.sender, each.receiver, each.measure, each.beds, each.km) for each in found]
    return pd.DataFrame(rows, columns=["from", "to", "target", "beds", "km"])


_NAMED: dict[str, Callable[[Pages], pd.DataFrame]] = {
    "summary": summary_table,
    "plan": plan_table,
    "steps": step_table,
    "transfers": transfer_table,
    "flow": lambda pages: flow_table(pages.tables.assessor),
    "staff": lambda pages: pages.tables.staff.table,
    "situation": lambda pages: pages.tables.situations.table(),
    "thresholds": lambda pages: pages.tables.situations.thresholds(),
}


def plan_sheet(pages: Pages, name: str) -> pd.DataFrame:
    """One of the tables that a planner acts on, with the places' names."""
    found = with_names(_NAMED[name](pages), pages.tables.places)
    # New columns come last, since programs may count on the others' positions.
    return found[sorted(found, key=_LATER_COLUMNS.__contains__)]


def sheets(pages: Pages) -> dict[str, pd.DataFrame]:
    """Every table but the forecast's, by the name of its file."""
    tables = pages.tables
    return {
        "summary": plan_sheet(pages, "summary"),
        "plan": plan_sheet(pages, "plan"),
        "capacity": tables.capacity.table,
        "steps": plan_sheet(pages, "steps"),
        "transfers": plan_sheet(pages, "transfers"),
        "parts": tables.parts,
        "resources": tables.resources.table,
        "scenarios": tables.scenarios.table,
        "course": tables.course.table,
        "next_day": tables.next_period.table,
        "waves": tables.waves.table,
        "risk": tables.risk.table,
        "immunity": tables.immunity.locations,
        "signals_used": tables.signals,
        "repairs": tables.panel.repairs,
        "situation": plan_sheet(pages, "situation"),
        "thresholds": plan_sheet(pages, "thresholds"),
        "flow": plan_sheet(pages, "flow"),
        "staff": plan_sheet(pages, "staff"),
    }


def _as_percentiles(pieces: Iterator[pd.DataFrame]) -> pd.DataFrame:
    long = pd.concat(pieces, ignore_index=True)
    wide = long.drop(columns=["reference_date", "output_type", "output_type_id", "value"]).iloc[:: len(PERCENTILES)]
    values = long.value.to_numpy().reshape(len(wide), -1).T
    return wide.assign(**{f"p{round(100 * level)}": each for level, each in zip(PERCENTILES, values, strict=True)})


def as_workbook(tables: RunTables, others: dict[str, pd.DataFrame]) -> bytes:
    """The forecast as five percentiles, and the tables that have rows."""
    book = {"forecast": _as_percentiles(tables.forecast.tables(levels=PERCENTILES, occupancy=True))}
    book |= {name: table for name, table in others.items() if len(table)}
    if tables.ages:
        book["forecast_by_age"] = _as_percentiles(tables.ages.tables(levels=PERCENTILES, occupancy=True))
    return workbook(book | {"locations": tables.places[["name", "parent", "kind", "population"]].reset_index()})
