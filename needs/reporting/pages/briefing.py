"""The briefing of one region or hospital, in the order that a planner acts."""

import math
from dataclasses import replace

from needs.reporting.comments import comment_sections, comments_at
from needs.reporting.document import Block, Cell, Document, Facts, Figures, Section, Table, Text
from needs.reporting.drawing.axes import BANNER, HALF
from needs.reporting.outlook import Outlook, ranked
from needs.reporting.pages import (
    answers,
    context,
    days,
    figures,
    forecasts,
    method,
    office,
    options,
    planning,
    signals,
    staff,
)
from needs.reporting.pages.ages import age_section
from needs.reporting.pages.beds import bed_section
from needs.reporting.pages.calls import MOST_CALLS, call_sheet
from needs.reporting.pages.checks import check_blocks, listed_apart, long_closed
from needs.reporting.pages.comparison import comparison_blocks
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
OFFICE_CHART_HEIGHT = 280
_LINE = 17.3
_ROW_PADDING = 8.5
_LINE_LETTERS = 88
_COMMENT_LETTERS = 105
_BANNER_LINE = 21.5
_BANNER_LETTERS = 74
_TABLE_LETTERS = {"diseases": 100, "calls": 34}
_CHART_TITLE = 25


def _lines(row: list[Cell], style: str) -> int:
    """Of a table's row of sentences."""
    lengths = [len(cell.text + cell.detail) for cell in row[1:]]
    if style == "calls":
        return math.ceil(max(lengths) / _TABLE_LETTERS[style])
    return math.ceil(max(lengths) * len(lengths) / _TABLE_LETTERS[style])


def _height(block: Block) -> float:
    if isinstance(block, Facts):
        return sum(
            _ROW_PADDING + _LINE * max(math.ceil(len(text) / _LINE_LETTERS), 1 + (len(term) > 24))
            for term, text in block.items
        )
    if isinstance(block, Table) and block.style in _TABLE_LETTERS:
        return (
            30
            + sum(7 + 14.6 * _lines(row, block.style) for row in block.rows)
            + 15 * math.ceil(len(block.caption) / 125)
        )
    if isinstance(block, Table):
        long_rows = sum(len(row[0].text + row[0].detail) > 40 for row in block.rows)
        return 8 + 21.5 * (len(block.rows) + 1) + 14 * long_rows + 15 * math.ceil(len(block.caption) / 125)
    return 14 + 15 * math.ceil(len(block.text) / 125) if isinstance(block, Text) else 0


def _room_left(outlook: Outlook, verdict: str, blocks: list[Block]) -> float:
    """For the charts of page one."""
    used = sum(map(_height, blocks)) + _BANNER_LINE * math.ceil((len(verdict) + 12) / _BANNER_LETTERS)
    for comment in comments_at(outlook.run.panel.dataset, outlook.id):
        lines = f"{comment.author}: {comment.text}".splitlines()
        used += 2 * _ROW_PADDING + _LINE * sum(len(line) // _COMMENT_LETTERS + 1 for line in lines)
    report = outlook.tables.settings.report
    room = PAGE_ROOM[report.paper] - used - (LOGO_ROOM if report.logo else 0)
    return room - (LONG_TITLE_ROOM if len(outlook.name) > LONG_TITLE_LETTERS else 0)


def _chart_height(room: float, readings: bool) -> int:
    return SCREEN_CHART_HEIGHT if readings else round(min(max(room, CHART_HEIGHTS[0]), CHART_HEIGHTS[1]))


def _office_page(outlook: Outlook, verdict: str, language: Language, readings: bool) -> list[Section]:
    """The diseases, and whom to call where beds are in trouble. The plan in beds follows."""
    doubts = [*check_blocks(outlook, language), *caution(outlook, language), *event_blocks(outlook, language)]
    told = [*doubts, *office.situation_blocks(outlook, language, record=not outlook.what_if)]
    calls = [*call_sheet(outlook, language, {}), *listed_apart(outlook.within, language, {})]
    room, call_room = _room_left(outlook, verdict, told) - 2 * _CHART_TITLE, sum(map(_height, calls)) + _CHART_TITLE
    is_urgent = bool(outlook.summary.troubled_hospitals or outlook.summary.unchecked)
    calls_lead = bool(calls) and is_urgent and call_room <= room + 2 * _CHART_TITLE
    room -= call_room if calls_lead else 0
    height = _chart_height(room / office.chart_rows(outlook) if room >= CHART_HEIGHTS[0] else HALF.height, readings)
    drawn = Section("summary", "", [office.charts(outlook, language, min(height, OFFICE_CHART_HEIGHT), readings)])
    called = Section("calls", language.say("section.calls"), calls)
    plan = _plan(outlook, language) if outlook.units else long_closed(outlook, language)
    sections = [Section("situation", "", told), *([called, drawn] if calls_lead else [drawn, called])]
    sections.append(Section("plan", language.say("section.whole" if calls else "section.plan"), plan))
    return [section for section in sections if section.blocks]


def _plan(outlook: Outlook, language: Language) -> list[Block]:
    plan = plan_blocks(outlook, language) if outlook.units or not (outlook.checks or outlook.summary.left_out) else []
    plan += long_closed(outlook, language)
    if outlook.units and not outlook.all_patients:
        plan.insert(0, Text(language.say("text.epidemic_only"), "small"))
    return plan


def _has_grid_on_page_one(outlook: Outlook) -> bool:
    if outlook.is_office:
        return False
    hospitals = outlook.summary.hospitals
    calls = sum(CALL_LINES if each.actions or each.troubled else CALM_LINES for each in hospitals[:MOST_CALLS])
    return (
        any(each.units for each in hospitals) and calls + len(hospitals) + 2 * outlook.summary.unchecked <= PAGE_LINES
    )


def page_one(outlook: Outlook, verdict: str, language: Language, readings: bool = False) -> list[Section]:
    comments = comment_sections(outlook.run.panel.dataset, outlook.id, language)
    return [*comments, *_under_comments(outlook, verdict, language, readings)]


def _under_comments(outlook: Outlook, verdict: str, language: Language, readings: bool) -> list[Section]:
    """The plan, the charts of the leading measures, and the answers behind the plan. A region starts with its calls."""
    if outlook.is_withheld:
        blocks = [*check_blocks(outlook, language), *call_sheet(outlook, language, {})]
        return [Section("plan", "", [*blocks, *listed_apart(outlook.within, language, {})]), Section("summary", "", [])]
    if outlook.is_office:
        return _office_page(outlook, verdict, language, readings)
    facts, plan = Facts(answers.questions(outlook, language, record=not outlook.what_if)), _plan(outlook, language)
    doubts = [*check_blocks(outlook, language), *caution(outlook, language), *event_blocks(outlook, language)]
    apart, calls = listed_apart(outlook.within, language, {}), call_sheet(outlook, language, {})
    plan = plan if calls else [*doubts, *apart, *plan]
    if not calls:
        return [
            Section("plan", "", plan),
            _summary(outlook, facts, _room_left(outlook, verdict, [*plan, facts]), language, readings),
        ]
    grid = days.grid(outlook.hospitals, language, {}) if _has_grid_on_page_one(outlook) else None
    first = Section("calls", "", [*doubts, *calls, *apart, *filter(None, [grid])])
    whole = Section("plan", language.say("section.whole"), plan, new_page=True)
    # A region of few hospitals has room for what is coming beside its calls.
    if (room := _room_left(outlook, verdict, [*first.blocks, facts]) - _CHART_TITLE) >= CHART_HEIGHTS[0]:
        return [first, _summary(outlook, facts, room, language, readings), whole]
    return [first, whole, _summary(outlook, facts, _room_left(outlook, verdict, [*plan, facts]), language, readings)]


def _summary(outlook: Outlook, facts: Facts, room: float, language: Language, readings: bool) -> Section:
    shown = [trend.measure for trend in outlook.leading]
    size = replace(
        HALF if len(shown) > 1 else BANNER, height=CHART_HEIGHTS[0] if outlook.quiet else _chart_height(room, readings)
    )
    fans = [figures.fan(outlook, measure, language, size, readings) for measure in shown]
    return Section("summary", "", [Figures(fans, size.across, language.say("caption.fan")), facts])


def _within(outlook: Outlook, language: Language) -> Section | None:
    """Its hospitals by day, and the places just under it."""
    children = ranked([place for place in outlook.within if place.place.parent == outlook.id])
    leaves = [] if _has_grid_on_page_one(outlook) else outlook.hospitals
    if not children:
        return None
    blocks: list[Block] = []
    if all(place.is_office for place in children):
        grid = days.grid(leaves[:MOST_CHILDREN], language, {}) if any(place.tightest for place in leaves) else None
        blocks = [*comparison_blocks(children, language, {}, MOST_CHILDREN), *filter(None, [grid])]
        return Section("within", language.say("section.within"), blocks)
    grid, ranking = (
        days.grid(leaves[:MOST_CHILDREN], language, {}),
        planning.ranking_table(children[:MOST_CHILDREN], language, {}),
    )
    is_called = len(children) <= MOST_CALLS and all(place.summary.units and not place.within for place in children)
    for table, places in ((grid, leaves), (None if is_called else ranking, children)):
        blocks += [table] if table else []
        if table and len(places) > MOST_CHILDREN:
            blocks.append(Text(language.say("text.more_places", count=len(places) - MOST_CHILDREN), "small"))
    return Section("within", language.say("section.within"), blocks) if blocks else None


def _statistics(outlook: Outlook, language: Language) -> Section:
    tables, blocks = outlook.tables, [] if outlook.adds_up_shares else method.record_blocks(outlook, language)
    if outlook.wave:
        blocks += signals.signal_blocks(tables, language)
    if outlook.wave and outlook.place.kind == "region":
        blocks += method.cross_checks(outlook, language)
        blocks += context.weather_blocks(tables, outlook.main_part, outlook.row, language)
        blocks += context.immunity_blocks(outlook, language, outlook.is_office)
    elif outlook.wave:
        blocks += method.stay_blocks(outlook, language)
    return Section("record", language.say("section.statistics"), blocks)


def _details(outlook: Outlook, language: Language, readings: bool) -> list[Section | None]:
    """A hospital's details keep to three pages at most, so it has fewer charts than a region."""
    is_region, shown = outlook.place.kind == "region", [trend.measure for trend in outlook.leading]
    if outlook.is_office:
        shown = [
            *(each.measure for each in outlook.situations.values()),
            *(unit.measure for unit in outlook.planned[:1]),
        ]
        shown = shown if len(outlook.situations) == 1 else shown[: len(outlook.situations)]
    has_curves = is_region and outlook.wave and not outlook.tables.settings.rates
    # An office plans by the week, and has the days only of a unit in trouble.
    runs_wards = not outlook.is_office or any(place.all_patients and not place.is_office for place in outlook.within)
    choices = options.choices_at(outlook)
    told = [each.what for found in choices.values() for each in found[: options.MOST_OPTIONS]]
    few = len(outlook.measures) <= 4 and not outlook.main_disease
    return [
        office.course_section(outlook, language) if outlook.is_office else None,
        age_section(outlook, language),
        _within(outlook, language),
        days.day_section(outlook, language) if runs_wards or outlook.summary.troubled else None,
        options.option_section(outlook, choices, language),
        bed_section(outlook, language),
        parts_section(outlook, language) if runs_wards else None,
        planning.scenario_section(outlook, language, 20 if is_region else 4, told),
        None
        if outlook.adds_up_shares
        else forecasts.forecast_section(outlook, language, shown, 3 if is_region or few else 0, readings),
        None if outlook.is_office else forecasts.season_section(outlook, language, history=is_region or few),
        staff.resource_section(outlook, language),
        method.curves_section(outlook, language) if has_curves else None,
        _statistics(outlook, language),
    ]


def briefing(outlook: Outlook, language: Language, readings: bool = False) -> Document:
    """With `readings`, charts carry the values that pointing shows."""
    tables, is_region = outlook.tables, outlook.place.kind == "region"
    alert, verdict = verdict_of(outlook, language)
    first = page_one(outlook, verdict, language, readings)
    if outlook.is_withheld:
        rest = []
    elif outlook.quiet and not is_region:
        rest = [Section("forecast", language.say("section.forecast"), [forecasts.horizon_table(outlook, language)])]
    else:
        rest = list(filter(None, _details(outlook, language, readings)))
        # The days never split, so they turn the page by themselves, or follow a line that page one had no room for.
        turns_page = not outlook.is_office and not first[-1].new_page and rest[0].id != "days"
        rest[0] = replace(rest[0], new_page=turns_page)
    notes = note_bullets(notes_for(outlook), tables, language, outlook.id, 8 if is_region else 3)
    rest.append(Section("notes", language.say("section.notes"), [notes, limits_text(tables, language)]))
    parent = tables.places["name"].get(outlook.place.parent, "")
    subtitle = " · ".join(filter(None, [language.say(f"kind.{outlook.place.kind}"), parent]))
    return Document(outlook.name, subtitle, alert, verdict, [*first, *rest])
