"""A public-health office's page one: each disease by name, and what they mean for beds."""

from collections.abc import Callable

from needs.planning.plan import NEXT_WEEK
from needs.planning.situation import Situation
from needs.reporting.document import Block, Facts, Figures, Section, Table, Text, cells
from needs.reporting.drawing.axes import BANNER, HALF, THIRD, Size
from needs.reporting.outlook import Outlook
from needs.reporting.pages import answers, context, disease_figures, diseases, figures, signals
from needs.reporting.pages.ages import who_is_affected
from needs.reporting.pages.comparison import spread
from needs.reporting.pages.following import level_followed
from needs.reporting.pages.orders import beds_listed
from needs.vocabulary.language import UNKNOWN, Language

# Side by side. Any more diseases get a further table.
MOST_COLUMNS = 3
MOST_UNITS = 2
GROWTH_HEIGHT = 125
_ASKED: dict[str, Callable[[Situation, Language], str]] = {
    "how_much": diseases.how_much,
    "which_way": diseases.which_way,
    "pace": diseases.how_fast,
    "intense": diseases.how_intense,
    "peaked": diseases.has_peaked,
    "patients": diseases.in_beds,
}


def _answers(outlook: Outlook, disease: str, language: Language) -> dict[str, str]:
    situation = outlook.situations[disease]
    found = {key: ask(situation, language) for key, ask in _ASKED.items()}
    if disease and len(outlook.situations) == 1 and outlook.summary.hospitals and outlook.all_patients:
        # Beside a call sheet, bare admissions would be taken for everyone's.
        found["how_much"] = f"{language.disease(disease)}: {found['how_much']}"
    cases = outlook.assessor.situations.of(disease, "cases").get(outlook.row)
    if cases and situation.measure != "cases":
        found["how_much"] += f" {diseases.how_much(cases, language)}"
    return found | {"affected": who_is_affected(outlook, disease, language)}


def _beds(outlook: Outlook, language: Language) -> str:
    """All the beds together."""
    sentences = []
    for unit in sorted(outlook.summary.units, key=lambda unit: unit.pressure, reverse=True)[:MOST_UNITS]:
        values = {"chance": language.chance(unit.chance), "date": unit.until}
        now = language.percent((unit.now + unit.other) / max(unit.capacity_now, 1))
        key = "office.beds" if unit.capacity_now else "office.beds_chance"
        sentences.append(language.say(key, beds=language.say(f"beds.{unit.care}"), now=now, **values))
    unknown = (unit for unit in outlook.planned if not unit.is_limited and not unit.is_absent)
    if not outlook.quiet and (
        listed := beds_listed(((unit.care, unit.plan.next_week.ready) for unit in unknown), language)
    ):
        sentences.append(language.say("office.ready", list=listed, date=outlook.date_at(NEXT_WEEK)))
    if sentences and outlook.summary.troubled_hospitals:
        sentences.append(language.say("plan.if_moved"))
    can_be_assumed = language.is_on_screen and "admissions" in outlook.measures
    return (
        " ".join(sentences)
        if outlook.units
        else language.say("plan.no_census" if can_be_assumed else "plan.no_beds_in_use")
    )


def _shared(outlook: Outlook, language: Language, record: bool) -> dict[str, str]:
    places = [place for place in outlook.hospitals if place.is_office]
    found = {"where": spread(places, language) if len(places) > 1 else ""}
    found |= {"beds": _beds(outlook, language), "wastewater": signals.wastewater(outlook, language)}
    found |= {"immunity": context.protection(outlook, language), "weather": answers.heat_or_cold(outlook, language)}
    if record and not outlook.adds_up_shares:
        found |= {
            "change": answers.since_last_week(outlook, language, or_none=False),
            "season": level_followed(outlook, language),
        }
    return found


def _facts(found: dict[str, str], language: Language) -> Facts:
    return Facts([(language.say(f"question.{key}"), text) for key, text in found.items() if text])


def situation_blocks(outlook: Outlook, language: Language, record: bool = False) -> list[Block]:
    """`record` adds how last week's forecast fared."""
    by_disease = {disease: _answers(outlook, disease, language) for disease in outlook.situations}
    shared = _shared(outlook, language, record)
    if len(by_disease) == 1:
        (own,) = by_disease.values()
        shared["beds"] = " ".join(filter(None, [own.pop("patients"), shared["beds"]]))
        return [_facts(own | shared, language)]
    blocks: list[Block] = []
    for first in range(0, len(by_disease), MOST_COLUMNS):
        shown = dict(list(by_disease.items())[first : first + MOST_COLUMNS])
        # The pace is told beside its chart, where there is more room.
        keys = [key for key in (*_ASKED, "affected") if key != "pace" and any(own[key] for own in shown.values())]
        rows = [
            cells(language.say(f"question.{key}"), *(own[key] or UNKNOWN for own in shown.values())) for key in keys
        ]
        head = ["", *map(language.disease, shown)]
        blocks.append(Table(head, rows, words=len(head), style="diseases"))
    return [*blocks, _facts(shared, language)]


def _size(count: int, height: int) -> Size:
    width = BANNER if count == 1 else HALF if count in (2, 4) else THIRD
    return Size(width.width, height, width.across)


def chart_rows(outlook: Outlook) -> int:
    return -(-len(outlook.situations) // _size(len(outlook.situations), 0).across)


def charts(outlook: Outlook, language: Language, height: int, readings: bool = False) -> Figures:
    """The coming weeks of each disease. One alone has its seasons beside it."""
    situations, size = list(outlook.situations.values()), _size(max(len(outlook.situations), 2), height)
    beside = disease_figures.in_seasons(outlook, situations[0], language, size) if len(situations) == 1 else None
    size = size if beside else _size(len(situations), height)
    drawn = [disease_figures.weekly(outlook, each, language, size, readings) for each in situations]
    caption = [language.say("caption.office"), *(_season_caption(situations, language) if beside else [])]
    return Figures([*drawn, *filter(None, [beside])], size.across, " ".join(caption))


def _season_caption(situations: list[Situation], language: Language) -> list[str]:
    return [language.say("caption.intensity")] if any(each.intensity for each in situations) else []


def course_section(outlook: Outlook, language: Language) -> Section | None:
    """What page one had no room for: each disease's growth, and where there are several their seasons."""
    situations, blocks = list(outlook.situations.values()), list[Block]()
    for situation in situations:
        beside = None
        if len(situations) > 1:
            beside = disease_figures.in_seasons(outlook, situation, language, HALF)
        elif outlook.planned:
            beside = figures.fan(outlook, outlook.planned[0].measure, language, HALF)
        size = HALF if beside else _size(1, GROWTH_HEIGHT)
        drawn = list(filter(None, [disease_figures.growth(outlook, situation, language, size), beside]))
        blocks += [Figures(drawn, size.across)] if drawn else []
        if len(situations) > 1 and (pace := diseases.how_fast(situation, language)):
            blocks.append(Facts([(diseases.name_of(situation, language), pace)]))
    caption = [language.say("caption.growth"), *(_season_caption(situations, language) if len(situations) > 1 else [])]
    return (
        Section("course", language.say("section.course"), [*blocks, Text(" ".join(caption), "small")])
        if blocks
        else None
    )
