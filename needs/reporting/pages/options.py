"""A unit's options side by side."""

import numpy as np

from needs.planning.assessment import Assessment
from needs.planning.costs import prices_of
from needs.planning.options import Choice, options
from needs.planning.plan import THIS_WEEK
from needs.reporting.document import Block, Cell, Section, Table, cells
from needs.reporting.outlook import Outlook
from needs.reporting.pages.answers import relief
from needs.reporting.pages.ladder import lever_assumptions, step_effects
from needs.reporting.pages.plan import trade
from needs.reporting.pages.planning import changes
from needs.reporting.pages.wording import day_of
from needs.vocabulary.actions import Scenario
from needs.vocabulary.language import Language

MOST_OPTIONS = 12


def _named(outlook: Outlook, unit: Assessment, choice: Choice, language: Language) -> Cell:
    if choice.kind == "plan":
        added, end = unit.added_by_day[: unit.within], outlook.step_at(THIS_WEEK) + 1
        weeks = {"this_week": added[:end].max(), "next_week": added[end:].max(initial=added[-1])}
        return Cell(language.say("options.plan"), language.say("options.by_week", **weeks))
    if choice.what is None:
        return Cell(language.say(f"options.{choice.kind}"))
    if isinstance(choice.what, Scenario):
        return Cell(choice.what.name, changes(choice.what, language))
    start = language.say("change.start", date=day_of(outlook, choice.starts, language))
    return Cell(choice.what.name, ", ".join(filter(None, [step_effects(choice.what, unit.care, language), start])))


def _table(outlook: Outlook, unit: Assessment, choices: list[Choice], language: Language) -> Table:
    currency, is_priced = prices_of(unit).currency, any(np.isfinite(each.cost) for each in choices[1:])
    risks = ["risk", "risk_target"][: 1 + (unit.levels.target < 1)]
    keys = ["freed", *risks, *(["cost"] if is_priced else [])]
    head = [language.say(f"care.{unit.care}"), *(language.say(f"options.{key}") for key in keys)]
    rows = []
    for each in choices[:MOST_OPTIONS]:
        figures = [language.number(round(each.beds_freed)), *map(language.chance, each.risks[: len(risks)])]
        figures += [language.money(each.cost, currency)] if is_priced else []
        rows.append(cells(_named(outlook, unit, each, language), *figures))
    caption = [language.say("options.caption", date=outlook.forecast.dates[unit.within - 1])]
    caption += [language.say("options.priced")] if is_priced else []
    caption.append(lever_assumptions(unit.levers, (each.what for each in choices if each.what), language))
    caption += [language.say("state.more", count=len(choices) - MOST_OPTIONS)] if len(choices) > MOST_OPTIONS else []
    return Table(head, rows, " ".join(filter(None, caption)))


def choices_at(outlook: Outlook) -> dict[Assessment, list[Choice]]:
    """A region's steps are its hospitals'."""
    units = [] if outlook.within or outlook.is_withheld else outlook.summary.units
    return {unit: found for unit in units if (found := options(outlook.assessor, unit))}


def option_section(outlook: Outlook, choices: dict[Assessment, list[Choice]], language: Language) -> Section | None:
    """With no options of its own, the trade between beds and risk, if page one had no room for that."""
    blocks: list[Block] = [_table(outlook, unit, found, language) for unit, found in choices.items()]
    if not blocks and relief(outlook, language):
        blocks = trade(outlook, next(unit for unit in outlook.planned if not unit.is_absent), language)
    return Section("options", language.say("section.options"), blocks) if blocks else None


def in_words(unit: Assessment, choice: Choice, language: Language) -> str:
    key = "options.frees" if choice.beds_freed >= 0 else "options.takes"
    text = language.say(key, list=language.say(f"count.{unit.care}", count=round(abs(choice.beds_freed))))
    cost = language.say("options.costs", amount=language.money(choice.cost, prices_of(unit).currency))
    text = f"{text}, {cost}" if np.isfinite(choice.cost) else text
    assumed = lever_assumptions(unit.levers, filter(None, [choice.what]), language).rstrip(".")
    return f"{text}. {assumed}" if assumed else text
