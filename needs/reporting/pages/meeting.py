"""The one screen with which a bed meeting starts."""

from dataclasses import dataclass, replace

import numpy as np

from needs.planning.plan import NEXT_WEEK
from needs.planning.situation import Situation
from needs.reporting.comments import comment_sections
from needs.reporting.document import Block, Facts, Figures, Section, Text
from needs.reporting.drawing.axes import HALF
from needs.reporting.outlook import Outlook, ranked
from needs.reporting.pages import answers, days, diseases, figures, office
from needs.reporting.pages.calls import call_sheet
from needs.reporting.pages.checks import check_blocks, doubt_blocks, listed_apart
from needs.reporting.pages.comparison import comparison_blocks
from needs.reporting.pages.events import event_blocks
from needs.reporting.pages.following import following_blocks
from needs.reporting.pages.ladder import outcome
from needs.reporting.pages.notes import caution
from needs.reporting.pages.orders import beds_listed, orders
from needs.reporting.pages.wording import first_day, subject
from needs.vocabulary.language import Language


@dataclass(frozen=True)
class Tile:
    """One answer in large type, and a line under it."""

    title: str
    value: str
    detail: str = ""
    alert: str = ""


def _now(outlook: Outlook, language: Language) -> Tile:
    lead, unit = outlook.leading[0], outlook.tightest
    title, detail = language.say("label.plain", measure=subject(outlook, lead.measure, language)), ""
    if unit and unit.measure == lead.measure and (beds := unit.available_now):
        detail = language.say("meeting.of_beds", share=language.percent(unit.now / beds), count=beds)
    if date := outlook.counted_on(lead.measure):
        return Tile(language.say("meeting.latest", name=title, date=date), language.number(lead.now), detail)
    return Tile(language.say("meeting.now", name=title), language.number(lead.now), detail)


def _trouble(outlook: Outlook, language: Language) -> Tile:
    title, summary = language.say("meeting.trouble"), outlook.summary
    earliest = next((unit for unit in summary.all_troubled if unit.first_day == summary.first_day), outlook.tightest)
    if earliest is None and summary.alert != "unknown":
        return Tile(title, language.say("meeting.no_trouble"))
    if earliest is None:
        lead = outlook.leading[0]
        title = language.say("meeting.then", date=language.date(lead.date, "weekday"))
        return Tile(title, language.number(lead.then.middle), language.say("word.from_to", **vars(lead.then)))
    detail = language.say("meeting.chance", chance=language.chance(earliest.chance), date=earliest.until)
    if summary.first_day is None:
        return Tile(title, language.say("meeting.no_trouble"), detail)
    names = earliest.forecast.panel.dataset.locations["name"]
    where = [] if earliest.location == outlook.id else [names[earliest.location]]
    detail = f"{', '.join([*where, language.say(f'care.{earliest.care}')])}: {detail}"
    return Tile(title, first_day(outlook, language), detail, summary.alert)


def _without_capacity(outlook: Outlook, language: Language) -> str:
    """The beds to have ready in the fortnight."""
    units = (unit for unit in outlook.planned if not unit.is_limited and not unit.is_absent)
    listed = beds_listed(((unit.care, unit.plan.next_week.ready) for unit in units), language)
    return language.say("plan.have", list=listed).rstrip(".") if listed else ""


def _next_step(outlook: Outlook, language: Language) -> Tile | None:
    title = language.say("meeting.step")
    if first := next((place for place in outlook.hospitals if place.summary.named), None):
        return Tile(title, language.say("meeting.call", name=first.name), orders(first, language))
    if due := orders(outlook, language):
        ladders = ((unit, unit.ladder) for unit in outlook.summary.units if unit.has_steps)
        doubts = [outcome(outlook, unit, each, language).text for unit, each in ladders if each and each.lacking]
        return Tile(title, due, " ".join(doubts))
    if outlook.tightest is None and (ready := _without_capacity(outlook, language)):
        return Tile(title, ready, language.say("meeting.by", date=outlook.date_at(NEXT_WEEK)))
    if outlook.checks or outlook.summary.unchecked:
        return Tile(title, language.say("meeting.check"))
    if outlook.summary.is_unjudged:
        return Tile(title, language.say("meeting.ask"))
    return Tile(title, language.say("meeting.no_step")) if outlook.units else None


def _disease(situation: Situation, language: Language) -> Tile:
    value = language.say(f"trend.{situation.direction}")
    if situation.is_rising or situation.is_falling:
        value += f" ({diseases.chance_of_direction(situation, language)})"
    return Tile(diseases.name_of(situation, language), value, diseases.how_much(situation, language))


def tiles(outlook: Outlook, language: Language) -> list[Tile]:
    if outlook.is_withheld:
        return []
    summary, found = outlook.summary, list[Tile | None]()
    if outlook.is_office:
        found += [_disease(each, language) for each in outlook.situations.values()]
    else:
        found.append(_now(outlook, language))
    if not outlook.is_office or summary.alert != "unknown":
        found.append(_trouble(outlook, language))
    found.append(_next_step(outlook, language))
    if any(hospital.units for hospital in summary.hospitals):
        count = len(summary.troubled_hospitals)
        value = language.say("meeting.out_of", count=count, total=len(summary.hospitals))
        found.append(Tile(language.say("meeting.troubled"), value, alert=summary.alert if count else ""))
    return [tile for tile in found if tile]


def _hindsight(outlook: Outlook, language: Language) -> list[Block]:
    measure = outlook.leading[0].measure
    if (came := figures.came(outlook, measure)) is None or not (known := np.isfinite(came)).any():
        return []
    low, _, high = outlook.bands(measure)[::2, known]
    inside = int(((low <= came[known]) & (came[known] <= high)).sum())
    return [Text(language.say("meeting.held", count=inside, total=int(known.sum())))]


def beside_banner(outlook: Outlook, language: Language) -> list[Section]:
    """The doubts about today's figures, here or within. Failing those, any warning that bears on the forecast."""
    doubts = doubt_blocks([outlook, *ranked(outlook.within)], language, outlook.id) or caution(outlook, language)
    doubts += event_blocks(outlook, language)
    comments = comment_sections(outlook.run.panel.dataset, outlook.id, language)
    return [*comments, Section("doubts", "", doubts)] if doubts else comments


def meeting_sections(outlook: Outlook, language: Language, links: dict[str, str]) -> list[Section]:
    """A region's places come first, the worst at the top."""
    offices = [place for place in outlook.hospitals if place.is_office]
    compared = comparison_blocks(offices, language, links, len(offices)) if len(offices) > 1 else []
    if outlook.is_withheld:
        return [
            Section("checks", "", [*check_blocks(outlook, language), *call_sheet(outlook, language, links), *compared])
        ]
    grid, size = days.grid(outlook.hospitals, language, links), replace(HALF, height=165)
    charts = [figures.fan(outlook, trend.measure, language, size, readings=True) for trend in outlook.leading]
    told = office.situation_blocks(outlook, language) if outlook.is_office else []
    drawn = [Figures(charts, 2, language.say("caption.fan")), *_hindsight(outlook, language)]
    if outlook.is_office and outlook.tables.later is None:
        drawn = [office.charts(outlook, language, size.height, readings=True), *(drawn if outlook.units else [])]
    grid = None if compared and not any(place.tightest for place in offices) else grid
    sections = [
        Section("checks", "", [*check_blocks(outlook, language), *listed_apart(outlook.within, language, links)]),
        Section("calls", language.say("section.calls"), call_sheet(outlook, language, links)),
        Section("situation", "", told),
        Section("flow", "", [Facts(relief)] if (relief := answers.relief(outlook, language)) else []),
        Section("grid", language.say("section.grid"), [grid] if grid else []),
        Section("charts", "", drawn),
        Section("compared", language.say("section.compared"), compared),
        Section(
            "days",
            language.say("section.days" if outlook.week > 1 else "section.weeks"),
            [days.day_table(outlook, language)],
        ),
    ]
    sections.append(Section("following", language.say("question.season"), following_blocks(outlook, language)))
    if outlook.tables.later is None:
        sections.append(
            Section("change", language.say("question.change"), [Text(answers.since_last_week(outlook, language))])
        )
    return [section for section in sections if section.blocks]
