"""The coming fortnight day by day: a table for one place, and a grid of places for a region."""

import numpy as np

from needs.models.everyday.holidays import days_off, holiday_names
from needs.planning.assessment import Assessment
from needs.reading.words import tokens
from needs.reporting.document import Cell, Section, Table, cells
from needs.reporting.outlook import Outlook
from needs.reporting.pages.figures import came
from needs.reporting.pages.wording import named, ranged
from needs.vocabulary.language import UNKNOWN, Language

# The first of each group that is known gets a column.
FLOW_COLUMNS = (
    ("attendances",),
    ("all_admissions", "emergency_admissions", "admissions"),
    ("all_discharges", "discharges"),
)
MOST_COLUMNS = 5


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


def _mark(unit: Assessment, step: int, *shown: str) -> str:
    return alert if (alert := str(unit.alert_by_day[step])) in shown else ""


def _measures(outlook: Outlook) -> list[str]:
    flows = [next((name for name in group if name in outlook.measures), "") for group in FLOW_COLUMNS]
    beds = [unit.measure for unit in outlook.units if not unit.is_absent][:2]
    own = [name for name in outlook.everyday if name in outlook.tables.settings.own_measures]
    chosen = [*filter(None, flows), *beds, *own][:MOST_COLUMNS]
    return list(dict.fromkeys([*chosen, outlook.leading[0].measure]))


def day_table(outlook: Outlook, language: Language) -> Table:
    """Each unit in trouble gets its chance by day, so that the first day of trouble can be seen."""
    units = outlook.summary.troubled or [unit for unit in [outlook.tightest] if unit]
    measures, names = _measures(outlook), holidays(outlook, language)
    if len(units) > 1:
        measures = [name for name in measures if not outlook.is_flow(name)]
    head = ["", *(language.say("label.plain", measure=named(outlook, name, language)) for name in measures)]
    outcomes = {name: counts for name in measures if (counts := came(outlook, name)) is not None}
    head += [language.say("head.came_count", name=named(outlook, name, language)) for name in outcomes]
    rows = []
    for step in outlook.fortnight:
        date = outlook.forecast.dates[step]
        remarks = [names[step], *(event.name for event in outlook.events if event.covers(date.date()))]
        day = Cell(language.date(date, "weekday"), ", ".join(filter(None, remarks)))
        row = cells(day, *(ranged(language, outlook.estimate(name, step)) for name in measures))
        row += [Cell(language.number(counts[step])) for counts in outcomes.values()]
        row += [
            Cell(language.percent(unit.shown_share_by_day[step]), alert=_mark(unit, step, "watch"))
            for unit in units[:1]
        ]
        for unit in units:
            row.append(Cell(language.chance(unit.chance_by_day[step]), alert=_mark(unit, step, "warning", "critical")))
        rows.append(row)
    if not units:
        return Table(head, rows, language.say("caption.days"), style="narrow" if len(measures) < 3 else "")
    head.append(language.say("head.share", name=language.say(f"beds.{units[0].care}")))
    head += [language.say("head.full_that_day", name=language.say(f"beds.{unit.care}")) for unit in units]
    return Table(head, rows, f"{language.say('caption.days')} {_shades(outlook, language)}")


def _shades(outlook: Outlook, language: Language) -> str:
    return language.say("caption.shades", risk=language.percent(1 - outlook.levels.confidence))


def day_section(outlook: Outlook, language: Language) -> Section | None:
    if outlook.week == 1 or not outlook.fortnight:
        return None
    return Section("days", language.say("section.days"), [day_table(outlook, language)])


def _grid_row(place: Outlook, lead: str, language: Language, link: str) -> list[Cell]:
    unit = next(iter(place.summary.troubled), place.tightest)
    if unit is None:
        return cells(Cell(place.name, link=link), *[UNKNOWN] * len(place.fortnight))
    name = Cell(
        place.tables.short_names[place.id], "" if unit.care == lead else language.say(f"care.{unit.care}"), link=link
    )
    shares = 100 * unit.shown_share_by_day
    marks = {step: _mark(unit, step, "watch", "warning", "critical") for step in place.fortnight}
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
        caption = [language.say("caption.grid", name=language.say(f"beds.{care}")), _shades(first, language)]
    else:
        measure = first.leading[0].measure
        rows = [
            cells(
                Cell(place.name, link=links.get(place.id, "")),
                *(language.number(count) for count in place.bands(measure)[2, place.fortnight]),
            )
            for place in places
            if measure in place.measures
        ]
        caption = [language.say("caption.grid_counts", name=named(first, measure, language))]
    caption += [f"* {name}." for name in dict.fromkeys(filter(None, names[first.fortnight]))]
    return Table(head, rows, " ".join(caption), style="grid")
