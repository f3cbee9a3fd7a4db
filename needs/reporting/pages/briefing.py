"""The briefing of one region or hospital."""

from needs.language import Language
from needs.reporting.document import Block, Document, Facts, Figures, Section, Text
from needs.reporting.drawing.charts import LARGE, WIDE
from needs.reporting.outlook import Outlook
from needs.reporting.pages import answers
from needs.reporting.pages import context as context_sections
from needs.reporting.pages import forecasts as forecast_sections
from needs.reporting.pages import planning as planning_sections

MOST_CHILDREN = 20


def page_one(outlook: Outlook, children: list[Outlook], language: Language) -> tuple[list[Block], list[str]]:
    """The blocks of the first page, and the measures charted there."""
    questions = {"coming": answers.coming, "peak": answers.peak, "beds": answers.suffice, "sure": answers.how_sure}
    if outlook.quiet:
        del questions["peak"]
    questions["change"] = answers.since_last_week
    blocks: list[Block] = [
        Facts([(language.say(f"question.{key}"), answer(outlook, language)) for key, answer in questions.items()])
    ]
    if warning := answers.short_within(children, language):
        blocks.append(Text(warning, "caution"))
    doubts = [note for note in context_sections.notes_for(outlook) if note.warning and note.code != "short_history"]
    # A change of definition long ago no longer bears on the forecast.
    doubts = [
        note
        for note in doubts
        if note.code != "definition_change" or (outlook.forecast.as_of - note.values["date"]).days < 56
    ]
    if doubts:
        first = context_sections.note_bullets(doubts, outlook.tables, language, outlook.id, 1).items[0]
        blocks.append(Text(language.say("text.caution", count=len(doubts), first=first), "caution"))
    if outlook.beds and not outlook.quiet:
        blocks.append(planning_sections.bed_table(outlook, language))
    shown = outlook.measures[:2]
    if outlook.tightest is not None and outlook.tightest.concern >= 0.1 and outlook.tightest.target not in shown:
        shown[-1] = outlook.tightest.target
    # Cautions take room, and page one must stand alone.
    size = 2 if outlook.quiet or sum(isinstance(block, Text) for block in blocks) > 1 else LARGE
    size = WIDE if len(shown) == 1 else size
    figures = [forecast_sections.fan(outlook, measure, language, size) for measure in shown]
    return [*blocks, Figures(figures, len(figures), language.say("caption.fan"))], shown


def briefing(outlook: Outlook, children: list[Outlook], language: Language) -> Document:
    tables, is_region = outlook.tables, outlook.place.kind == "region"
    blocks, shown = page_one(outlook, children, language)
    notes = context_sections.note_bullets(
        context_sections.notes_for(outlook), tables, language, outlook.id, 10 if is_region else 5
    )
    weather = context_sections.weather_blocks(tables, outlook.row, language)
    immunity = context_sections.immunity_blocks(outlook, language)
    sections: list[Section | None] = [Section("summary", "", blocks)]
    if outlook.quiet and not is_region:
        sections.append(
            Section("forecast", language.say("section.forecast"), [forecast_sections.horizon_table(outlook, language)])
        )
    else:
        sections.append(forecast_sections.forecast_section(outlook, language, shown))
        sections += [
            planning_sections.resource_section(outlook, language),
            planning_sections.scenario_section(outlook, language),
        ]
        if children:
            ranked = sorted(children, key=lambda child: child.urgency, reverse=True)
            within: list[Block] = [planning_sections.ranking_table(ranked[:MOST_CHILDREN], language, {})]
            if len(ranked) > MOST_CHILDREN:
                within.append(Text(language.say("text.more_places", count=len(ranked) - MOST_CHILDREN), "small"))
            sections.append(Section("within", language.say("section.within"), within))
        if is_region:
            sections += [
                context_sections.wave_section(outlook, language),
                forecast_sections.next_period_section(outlook, language),
            ]
        sections.append(forecast_sections.record_section(outlook, language))
        sections.append(Section("weather", language.say("section.weather"), weather))
        sections.append(Section("immunity", language.say("section.immunity"), immunity))
    sections.append(
        Section("notes", language.say("section.notes"), [notes, Text(language.say("text.method"), "small")])
    )
    kept = [section for section in sections if section]
    parent = tables.places["name"].get(outlook.place.parent, "")
    subtitle = " · ".join(filter(None, [language.say(f"kind.{outlook.place.kind}"), parent]))
    return Document(outlook.name, subtitle, outlook.alert, answers.verdict(outlook, language), kept)
