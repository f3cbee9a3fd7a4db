"""The part of a briefing about staff and supplies."""

from dataclasses import replace

import numpy as np

from needs.planning.plan import Estimate
from needs.planning.resources import STAFF, SUPPLIES, ratios, staffed_measures
from needs.reporting.document import Section, Table, cells
from needs.reporting.outlook import Outlook
from needs.reporting.pages.wording import ranged
from needs.vocabulary.language import Language
from needs.vocabulary.measures import care_of
from needs.vocabulary.settings import Settings


def ratio_in_words(settings: Settings, care: str, language: Language) -> str:
    """Every page that gives staff says this of them, so that no placeholder passes for the hospital's own figure."""
    found, parts = ratios(settings, care), []
    for role, name in STAFF.items():
        value, is_default = found[name]
        if np.isfinite(value):
            text = language.say(f"staff.per_{role}", value=language.as_typed(value))
            parts.append(language.say("staff.placeholder", text=text) if is_default else text)
        else:
            parts.append(language.say(f"staff.no_{role}"))
    return language.say("staff.ratios", name=language.say(f"care.{care}"), list=", ".join(parts))


def _by_day(outlook: Outlook, language: Language) -> list[Table]:
    table, steps = outlook.tables.staff[outlook.id], outlook.fortnight
    if table.empty or not steps:
        return []
    rows = []
    for (care, role), own in table.groupby(["unit", "role"], sort=False):
        if not (counts := own.p90.to_numpy()[: len(steps)]).any():
            continue
        name = language.say(f"staff.{role}", name=language.say(f"care.{care}"))
        rows.append(cells(name + "*" * bool(own.is_placeholder.iloc[0]), *map(language.number, counts)))
    head = ["", *(language.date(outlook.forecast.dates[step], "grid_day") for step in steps)]
    caption = [language.say("staff.by_day"), *([language.say("staff.starred")] if table.is_placeholder.any() else [])]
    return [Table(head, rows, " ".join(caption), style="grid")] if rows else []


def _supply_ratios(settings: Settings, care: str, language: Language) -> str:
    (sets, is_usual), (litres, is_usual_too) = (ratios(settings, care)[name] for name, _ in SUPPLIES.values())
    if not np.isfinite(sets + litres):
        return ""
    text = language.say("staff.supplies", sets=language.as_typed(sets), litres=language.as_typed(litres))
    return (language.say("staff.placeholder", text=text) if is_usual or is_usual_too else text) + "."


def resource_section(outlook: Outlook, language: Language) -> Section | None:
    table, settings = outlook.tables.resources[outlook.id], outlook.tables.settings
    if table.empty:
        return None
    title = language.say("section.resources")
    has_supplies = bool(outlook.epidemic) and not (outlook.everyday and outlook.epidemic_is_quiet)
    by_day = [] if outlook.within or outlook.is_office else _by_day(outlook, language)
    hidden = {*([] if has_supplies else SUPPLIES), *(STAFF if by_day else [])}
    names, bands = table.resource.to_numpy(), table[["p10", "p50", "p90"]].to_numpy()
    rows = [
        cells(language.say(f"resource.{name}"), *(ranged(language, Estimate.of(*row)) for row in bands[names == name]))
        for name in table.resource.unique()
        if name not in hidden
    ]
    head = ["", *(language.say("head.next_days", count=days) for days in table.days.unique())]
    caption = [language.say("caption.resources_all" if outlook.all_patients else "caption.resources")]
    for care in map(care_of, staffed_measures(outlook.forecast, outlook.row)):
        caption.append(ratio_in_words(settings, care, language))
        caption += [_supply_ratios(settings, care, language)] if has_supplies else []
    if by_day and not has_supplies:
        # Bed-days alone need no table of their own.
        return Section("resources", title, [replace(by_day[0], caption=" ".join([by_day[0].caption, *caption[1:]]))])
    totals = Table(head, rows, " ".join(filter(None, caption)))
    return Section("resources", title, [*by_day, totals])
