"""The briefing of one region or hospital, in the order that a planner acts."""

import math
from dataclasses import replace

from needs.reporting.document import Block, Document, Facts, Figures, Section, Table, Text
from needs.reporting.drawing.axes import BANNER, HALF
from needs.reporting.outlook import Outlook, ranked
from needs.reporting.pages import answers, context, days, figures, forecasts, method, planning
from needs.reporting.pages.beds import bed_section
from needs.reporting.pages.calls import MOST_CALLS, call_sheet
from needs.reporting.pages.checks import check_blocks, listed_apart, long_closed
from needs.reporting.pages.events import event_blocks
from needs.reporting.pages.notes import caution, limits_text, note_bullets, notes_for
from needs.reporting.pages.parts import parts_section
from needs.reporting.pages.plan import plan_blocks
from needs.reporting.pages.verdict import verdict as verdict_of
from needs.vocabulary.language import Language

MOST_CHILDREN = 20
# Lines that a page holds under a banner, and those that a call takes, with and without an action.
PAGE_LINES = 36
CALL_LINES = 3
CALM_LINES = 1.5
# Page one's charts take the room that its text leaves. These are in the charts' own units, from the style sheet.
PAGE_ROOM = {"A4": 825, "Letter": 755}
CHART_HEIGHTS = (120, 330)
# What a logo, and a title of two lines, take of that room.
LOGO_ROOM = 25
LONG_TITLE_ROOM = 20
LONG_TITLE_LETTERS = 35
SCREEN_CHART_HEIGHT = 190
_LINE = 17.3
_ROW_PADDING = 8.5
_LINE_LETTERS = 88
_BANNER_LINE = 21.5
_BANNER_LETTERS = 74


def _height(block: Block) -> float:
    if isinstance(block, Facts):
        return sum(
            _ROW_PADDING + _LINE * max(math.ceil(len(text) / _LINE_LETTERS), 1 + (len(term) > 24))
            for term, text in block.items
        )
    if isinstance(block, Table):
        long_rows = sum(len(row[0].text + row[0].detail) > 40 for row in block.rows)
        return 8 + 21.5 * (len(block.rows) + 1) + 14 * long_rows + 15 * math.ceil(len(block.caption) / 125)
    return 14 + 15 * math.ceil(len(block.text) / 125) if isinstance(block, Text) else 0


def _has_grid_on_page_one(outlook: Outlook) -> bool:
    hospitals = outlook.summary.hospitals
    calls = sum(CALL_LINES if each.actions or each.troubled else CALM_LINES for each in hospitals[:MOST_CALLS])
    return (
        any(each.units for each in hospitals) and calls + len(hospitals) + 2 * outlook.summary.unchecked <= PAGE_LINES
    )


def page_one(outlook: Outlook, verdict: str, language: Language, readings: bool = False) -> list[Section]:
    """The plan, the charts of the leading measures, and the answers behind the plan. A region starts with its calls."""
    if outlook.is_withheld:
        blocks = [*check_blocks(outlook, language), *call_sheet(outlook, language, {})]
        return [Section("plan", "", [*blocks, *listed_apart(outlook.within, language, {})]), Section("summary", "", [])]
    facts = Facts(answers.questions(outlook, language, record=not outlook.what_if))
    plan = plan_blocks(outlook, language) if outlook.units or not (outlook.checks or outlook.summary.left_out) else []
    plan += long_closed(outlook, language)
    if outlook.units and not outlook.all_patients:
        plan.insert(0, Text(language.say("text.epidemic_only"), "small"))
    doubts = [*check_blocks(outlook, language), *caution(outlook, language), *event_blocks(outlook, language)]
    apart, calls = listed_apart(outlook.within, language, {}), call_sheet(outlook, language, {})
    plan = plan if calls else [*doubts, *apart, *plan]
    used = sum(map(_height, [*plan, facts])) + _BANNER_LINE * math.ceil((len(verdict) + 12) / _BANNER_LETTERS)
    report = outlook.tables.settings.report
    room = PAGE_ROOM[report.paper] - used - (LOGO_ROOM if report.logo else 0)
    if len(outlook.name) > LONG_TITLE_LETTERS:
        room -= LONG_TITLE_ROOM
    shown = [trend.measure for trend in outlook.leading]
    height = min(max(room, CHART_HEIGHTS[0]), CHART_HEIGHTS[1])
    height = CHART_HEIGHTS[0] if outlook.quiet else SCREEN_CHART_HEIGHT if readings else height
    size = replace(HALF if len(shown) > 1 else BANNER, height=round(height))
    charts = Figures(
        [figures.fan(outlook, m, language, size, readings) for m in shown], size.across, language.say("caption.fan")
    )
    summary = Section("summary", "", [charts, facts])
    if not calls:
        return [Section("plan", "", plan), summary]
    grid = days.grid(outlook.hospitals, language, {}) if _has_grid_on_page_one(outlook) else None
    first = Section("calls", "", [*doubts, *calls, *apart, *filter(None, [grid])])
    return [first, Section("plan", language.say("section.whole"), plan, new_page=True), summary]


def _within(outlook: Outlook, language: Language) -> Section | None:
    """Its hospitals by day, and the places just under it."""
    children = ranked([place for place in outlook.within if place.place.parent == outlook.id])
    leaves = [] if _has_grid_on_page_one(outlook) else outlook.hospitals
    if not children:
        return None
    blocks: list[Block] = []
    grid, ranking = (
        days.grid(leaves[:MOST_CHILDREN], language, {}),
        planning.ranking_table(children[:MOST_CHILDREN], language, {}),
    )
    for table, places in ((grid, leaves), (ranking, children)):
        blocks += [table] if table else []
        if table and len(places) > MOST_CHILDREN:
            blocks.append(Text(language.say("text.more_places", count=len(places) - MOST_CHILDREN), "small"))
    return Section("within", language.say("section.within"), blocks)


def _statistics(outlook: Outlook, language: Language) -> Section:
    tables, blocks = outlook.tables, method.record_blocks(outlook, language)
    if outlook.wave:
        blocks += method.signal_blocks(tables, language)
    if outlook.wave and outlook.place.kind == "region":
        blocks += method.cross_checks(outlook, language)
        blocks += context.weather_blocks(tables, outlook.main_part, outlook.row, language)
        blocks += context.immunity_blocks(outlook, language)
    elif outlook.wave:
        blocks += method.stay_blocks(outlook, language)
    return Section("record", language.say("section.statistics"), blocks)


def _details(outlook: Outlook, language: Language, readings: bool) -> list[Section | None]:
    """A hospital's details keep to three pages at most, so it has fewer charts than a region."""
    is_region, shown = outlook.place.kind == "region", [trend.measure for trend in outlook.leading]
    few = len(outlook.measures) <= 4 and not outlook.main_disease
    return [
        _within(outlook, language),
        days.day_section(outlook, language),
        bed_section(outlook, language),
        parts_section(outlook, language),
        planning.scenario_section(outlook, language, 20 if is_region else 4),
        forecasts.forecast_section(outlook, language, shown, 6 if is_region else 3 if few else 0, readings),
        forecasts.season_section(outlook, language, history=is_region or few),
        planning.resource_section(outlook, language),
        method.curves_section(outlook, language) if is_region and outlook.wave else None,
        _statistics(outlook, language),
    ]


def briefing(outlook: Outlook, language: Language, readings: bool = False) -> Document:
    """With `readings`, charts carry the values that pointing shows."""
    tables, is_region = outlook.tables, outlook.place.kind == "region"
    alert, verdict = verdict_of(outlook, language)
    if outlook.is_withheld:
        rest = []
    elif outlook.quiet and not is_region:
        rest = [Section("forecast", language.say("section.forecast"), [forecasts.horizon_table(outlook, language)])]
    else:
        rest = list(filter(None, _details(outlook, language, readings)))
        rest[0] = replace(rest[0], new_page=True)
    notes = note_bullets(notes_for(outlook), tables, language, outlook.id, 8 if is_region else 3)
    rest.append(Section("notes", language.say("section.notes"), [notes, limits_text(tables, language)]))
    parent = tables.places["name"].get(outlook.place.parent, "")
    subtitle = " · ".join(filter(None, [language.say(f"kind.{outlook.place.kind}"), parent]))
    return Document(outlook.name, subtitle, alert, verdict, [*page_one(outlook, verdict, language, readings), *rest])
