"""The one screen with which a bed meeting starts."""

from dataclasses import dataclass, replace

import numpy as np

from needs.planning.plan import NEXT_WEEK
from needs.reporting.document import Block, Figures, Section, Text
from needs.reporting.drawing.charts import HALF
from needs.reporting.outlook import Outlook, ranked
from needs.reporting.pages import answers, days, figures
from needs.reporting.pages.checks import check_blocks, doubt_blocks, listed_apart
from needs.reporting.pages.ladder import decide_by, outcome
from needs.reporting.pages.notes import caution
from needs.reporting.pages.wording import day_of, subject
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
    title, unit = language.say("meeting.trouble"), outlook.tightest
    if unit is None:
        lead = outlook.leading[0]
        title = language.say("meeting.then", date=language.date(lead.date, "weekday"))
        return Tile(title, language.number(lead.then.middle), language.say("word.from_to", **vars(lead.then)))
    detail = language.say("meeting.chance", chance=language.chance(unit.chance), date=unit.until)
    if unit.is_over:
        return Tile(title, language.say("word.now"), detail, unit.alert)
    if unit.is_at_risk:
        return Tile(title, language.date(unit.first_day, "weekday"), detail, unit.alert)
    return Tile(title, language.say("meeting.no_trouble"), detail)


def _next_step(outlook: Outlook, language: Language) -> Tile | None:
    title = language.say("meeting.step")
    for unit in outlook.planned:
        if (ladder := unit.ladder) and ladder.decisions:
            first = min(ladder.decisions, key=lambda decision: decision.decide_by)
            values = {"decide": decide_by(unit, first, language), "start": day_of(outlook, first.starts, language)}
            detail = language.say("meeting.decide", **values)
            if ladder.lacking:
                detail += f" {outcome(unit, ladder, language).text}"
            return Tile(title, first.step.name, detail)
    if not outlook.units:
        return None
    unit = outlook.tightest or outlook.planned[0]
    this_week, both = unit.plan.extra if unit.is_limited else unit.plan.ready
    if not both:
        return None if outlook.short_within else Tile(title, language.say("meeting.no_step"))
    beds, until = language.say(f"count.{unit.care}", count=this_week or both), outlook.date_at(NEXT_WEEK)
    text = language.say("plan.add" if unit.is_limited else "plan.have", list=beds).rstrip(".")
    return Tile(title, text, language.say("meeting.this_week" if this_week else "meeting.by", count=both, date=until))


def _first_trouble(outlook: Outlook, language: Language) -> Tile:
    """A region's total can suffice while one of its places runs out."""
    if not outlook.short_within or (outlook.tightest and outlook.tightest.is_at_risk):
        return _trouble(outlook, language)
    worst = max(outlook.short_within, key=lambda place: place.urgency)
    return replace(_trouble(worst, language), detail=worst.name)


def tiles(outlook: Outlook, language: Language) -> list[Tile]:
    if outlook.is_withheld:
        return []
    found = [_now(outlook, language), _first_trouble(outlook, language), _next_step(outlook, language)]
    if outlook.within:
        leaves = [place for place in outlook.within if not place.within]
        short = sum(place.alert == "critical" for place in leaves)
        value = language.say("meeting.out_of", count=short, total=len(leaves))
        found.append(Tile(language.say("meeting.short"), value, alert="critical" if short else ""))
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
    return [Section("doubts", "", doubts)] if doubts else []


def meeting_sections(outlook: Outlook, language: Language, links: dict[str, str]) -> list[Section]:
    """A region's places come first, the worst at the top."""
    if outlook.is_withheld:
        return [Section("checks", "", check_blocks(outlook, language))]
    leaves = ranked(place for place in outlook.within if not place.within)
    grid, size = days.grid(leaves, language, links), replace(HALF, height=165)
    charts = [figures.fan(outlook, trend.measure, language, size, readings=True) for trend in outlook.leading]
    drawn = [Figures(charts, 2, language.say("caption.fan")), *_hindsight(outlook, language)]
    sections = [
        Section("checks", "", [*check_blocks(outlook, language), *listed_apart(outlook.within, language, links)]),
        Section("grid", language.say("section.grid"), [grid] if grid else []),
        Section("charts", "", drawn),
        Section(
            "days",
            language.say("section.days" if outlook.week > 1 else "section.weeks"),
            [days.day_table(outlook, language)],
        ),
    ]
    if outlook.tables.later is None:
        sections.append(
            Section("change", language.say("question.change"), [Text(answers.since_last_week(outlook, language))])
        )
    return [section for section in sections if section.blocks]
