"""The coming fortnight day by day: a table for one place, and a grid of places for a region."""

from dataclasses import replace

import numpy as np

from needs.models.everyday.holidays import days_off, holiday_names
from needs.planning.alerts import Alert
from needs.planning.assessment import Assessment
from needs.reading.words import tokens
from needs.reporting.document import Cell, Section, Table, cells
from needs.reporting.outlook import Outlook
from needs.reporting.pages.figures import came
from needs.reporting.pages.flow import relieved_unit, table_remarks
from needs.reporting.pages.wording import named, ranged, signed
from needs.vocabulary.language import UNKNOWN, Language

# The first of each group that is known gets a column.
FLOW_COLUMNS = (
    ("attendances",),
    ("emergency_admissions", "all_admissions", "admissions"),
    ("elective_admissions",),
    ("all_discharges", "discharges"),
)
MOST_COLUMNS = 6
# In a table of more columns, only beds have their ranges.
RANGED_COLUMNS = 7


def holidays(outlook: Outlook, language: Language) -> np.ndarray:
    """By step: the public holiday's name, or ""."""
    country = outlook.tables.settings.model.country if outlook.week > 1 else None
    dates, locale = outlook.forecast.dates, language.entries["format.locale"]
    names = holiday_names(country, dates, locale)
    if days_off(country, dates, locale).is_translated or locale.startswith("en"):
        return names
    keys = ("_".join(tokens(name)) for name in names)
    return np.array(
        [key and language.entries.get(f"holiday.{key}", language.say("holiday.any")) for key in keys], object
    )


def _mark(unit: Assessment, step: int) -> str:
    """A day's colour is its alert, and always falls on its share of beds in use."""
    return str(alert) if (alert := unit.alert_by_day[step]).rank >= Alert.WATCH.rank else ""


def _measures(outlook: Outlook) -> list[str]:
    flows = [next((name for name in group if name in outlook.measures), "") for group in FLOW_COLUMNS]
    if "all_admissions" in outlook.measures and not {"emergency_admissions", "elective_admissions"} <= set(flows):
        flows[1] = "all_admissions"
    beds = [unit.measure for unit in outlook.units if not unit.is_absent][:2]
    own = [name for name in outlook.everyday if name in outlook.tables.settings.own_measures]
    chosen = [*filter(None, flows), *beds, *own][:MOST_COLUMNS]
    return list(dict.fromkeys([*chosen, outlook.leading[0].measure]))


def _relief_columns(outlook: Outlook, language: Language) -> dict[str, list[Cell]]:
    """Those that hold anything, by step."""
    if (unit := relieved_unit(outlook)) is None or unit.relief is None:
        return {}
    columns = {"extra_discharges": unit.relief.discharges}
    columns |= {"extra_electives": unit.relief.electives} if unit.all_patients else {}
    return {
        language.say(f"head.{key}"): [Cell(signed(language.number(count), count), order=count) for count in counts]
        for key, counts in columns.items()
        if counts.any()
    }


def day_table(outlook: Outlook, language: Language) -> Table:
    """Each unit in trouble gets its chance by day, so that the first day of trouble can be seen."""
    units = outlook.summary.troubled or [unit for unit in [outlook.tightest] if unit]
    measures, names, relief = _measures(outlook), holidays(outlook, language), _relief_columns(outlook, language)
    if len(units) > 1:
        measures = [name for name in measures if name != "attendances"]
    head = ["", *(language.say("label.plain", measure=named(outlook, name, language)) for name in measures)]
    outcomes = {name: counts for name in measures if (counts := came(outlook, name)) is not None}
    head += [language.say("head.came_count", name=named(outlook, name, language)) for name in outcomes]
    for unit in units:
        head.append(language.say("head.share_and_risk", name=language.say(f"care.{unit.care}")))
    bare = set(filter(outlook.is_flow, measures)) if len(head) + len(relief) > RANGED_COLUMNS + 1 else set()
    rows = []
    for step in outlook.fortnight:
        date = outlook.forecast.dates[step]
        remarks = [names[step], *(event.name for event in outlook.events if event.covers(date.date()))]
        row = [Cell(language.date(date, "weekday"), ", ".join(filter(None, remarks)))]
        for name in measures:
            cell = ranged(language, outlook.estimate(name, step))
            row.append(replace(cell, detail="") if name in bare else cell)
        row += [Cell(language.number(outlook.figure(name, counts[step]))) for name, counts in outcomes.items()]
        for unit in units:
            share, chance = language.percent(unit.shown_share_by_day[step]), language.chance(unit.chance_by_day[step])
            row.append(Cell(share, chance, alert=_mark(unit, step)))
        rows.append([*row, *(column[step] for column in relief.values())])
    caption = [language.say("caption.days"), *([_shades(units[0], language)] if units else [])]
    caption += table_remarks(outlook, language)
    return Table([*head, *relief], rows, " ".join(caption), style="narrow" if len(head) < 4 and not units else "")


def _shades(unit: Assessment, language: Language) -> str:
    shares = {"risk": 1 - unit.levels.confidence, "warning": unit.levels.warning, "watch": unit.levels.watch}
    return language.say("caption.shades", **{key: language.percent(share) for key, share in shares.items()})


def day_section(outlook: Outlook, language: Language) -> Section | None:
    if not outlook.fortnight or (outlook.week == 1 and not relieved_unit(outlook)):
        return None
    return Section(
        "days", language.say("section.days" if outlook.week > 1 else "section.weeks"), [day_table(outlook, language)]
    )


def _grid_row(place: Outlook, lead: str, language: Language, link: str) -> list[Cell]:
    unit = next(iter(place.summary.troubled), place.tightest)
    if unit is None:
        return cells(Cell(place.name, link=link), *[UNKNOWN] * len(place.fortnight))
    name = Cell(
        place.tables.short_names[place.id], "" if unit.care == lead else language.say(f"care.{unit.care}"), link=link
    )
    shares = 100 * unit.shown_share_by_day
    marks = {step: _mark(unit, step) for step in place.fortnight}
    return [name, *(Cell(language.number(shares[step]), alert=mark) for step, mark in marks.items())]


def grid(places: list[Outlook], language: Language, links: dict[str, str]) -> Table | None:
    """The places in the order given, by day: beds in use where beds are known, and else the leading measure."""
    if len(places) < 2 or not places[0].fortnight:
        return None
    first, units = places[0], [place.tightest for place in places if place.tightest]
    names, dates = holidays(first, language), first.forecast.dates
    head = ["", *(language.date(dates[step], "grid_day") + ("*" if names[step] else "") for step in first.fortnight)]
    if units:
        care = max(dict.fromkeys(unit.care for unit in units), key=[unit.care for unit in units].count)
        rows = [_grid_row(place, care, language, links.get(place.id, "")) for place in places]
        caption = [language.say("caption.grid", name=language.say(f"beds.{care}")), _shades(units[0], language)]
    else:
        measure = first.leading[0].measure
        rows = [
            cells(
                Cell(place.name, link=links.get(place.id, "")),
                *(language.number(place.figure(measure, count)) for count in place.bands(measure)[2, place.fortnight]),
            )
            for place in places
            if measure in place.measures
        ]
        caption = [language.say("caption.grid_counts", name=named(first, measure, language))]
    caption += [f"* {name}." for name in dict.fromkeys(filter(None, names[first.fortnight]))]
    return Table(head, rows, " ".join(caption), style="grid")
