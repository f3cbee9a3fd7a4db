"""Places whose data must be checked before there can be a plan, and doubts that stand beside a headline."""

import numpy as np

from needs.planning.alerts import Alert
from needs.reporting.document import Block, Cell, Table, Text, cells
from needs.reporting.left_out import left_out
from needs.reporting.outlook import Outlook
from needs.reporting.pages.wording import alert_cell
from needs.vocabulary.language import Language
from needs.vocabulary.measures import care_of
from needs.vocabulary.notes import Note

MOST_DOUBTS = 3
SHOWN_PERIODS = 10


def check_sentence(outlook: Outlook, language: Language) -> str:
    """Which plan is withheld, and the cell to check."""
    note = next(iter(outlook.checks.values()))
    beds = language.join(list(dict.fromkeys(language.say(f"beds.{care_of(name)}") for name in outlook.checks)))
    key = "verdict.check_over" if note.code == "check_over" else "verdict.check"
    return language.say(key, list=beds, name=language.measure(note.measure), **note.values)


def _as_reported(outlook: Outlook, measure: str, note: Note, language: Language) -> Table:
    """The days up to the cell in question, and a few after it."""
    panel, care = outlook.tables.panel, care_of(measure)
    end = min(panel.dates.searchsorted(note.values["date"]) + SHOWN_PERIODS // 2, len(panel.dates))
    shown = slice(max(end - SHOWN_PERIODS, 0), end)
    counts = {measure: panel.reported.get(measure, outlook.forecast.past[measure])[outlook.row, shown]}
    if care in panel.staffed:
        counts[f"{care}_capacity"] = panel.staffed[care].stated(panel.dates[shown])[outlook.row]
    rows = []
    for name, values in counts.items():
        marks = np.where((panel.dates[shown] == note.values["date"]) & (name == note.measure), "check", "")
        figures = (Cell(language.number(value), alert=mark) for value, mark in zip(values, marks, strict=True))
        rows.append(cells(language.say("label.plain", measure=language.measure(name)), *figures))
    return Table(["", *(language.date(date, "short_date") for date in panel.dates[shown])], rows)


def check_blocks(outlook: Outlook, language: Language) -> list[Block]:
    blocks: list[Block] = []
    for measure, note in outlook.checks.items():
        blocks += [Text(note.on_page(language), "caution"), _as_reported(outlook, measure, note, language)]
    return blocks


def long_closed(outlook: Outlook, language: Language) -> list[Block]:
    """What is no longer news for the banner."""
    sentences = left_out(outlook.summary, outlook.run.panel, language, is_news=False)
    return [Text(" ".join(sentences), "small")] if sentences else []


def listed_apart(places: list[Outlook], language: Language, links: dict[str, str]) -> list[Block]:
    """Those of the places that have no rank. The beds that can be judged still get their alert."""
    rows = [
        cells(
            Cell(place.name, link=links.get(place.id, "")),
            check_sentence(place, language),
            alert_cell(place.tightest.alert if place.tightest else Alert.UNKNOWN, language),
        )
        for place in places
        if place.checks
    ]
    head = [language.say("alert.check"), "", language.say("head.other_beds")]
    return [Table(head, rows, language.say("caption.check"), words=2)] if rows else []


def open_questions(outlook: Outlook, language: Language) -> list[str]:
    """Those about how the data were read, on which every figure rests."""
    return list(dict.fromkeys(note.summary(language) for note in outlook.tables.notes if note.is_open_question))


def headline_doubts(places: list[Outlook], language: Language, here: str = "") -> list[str]:
    """What casts doubt on today's figures at those places, in their order. Places other than `here` are named."""
    found = [(place, place.doubts[0]) for place in places if place.doubts]
    texts = [
        (f"{place.name}: " if place.id != here else "") + note.summary(language) for place, note in found[:MOST_DOUBTS]
    ]
    if len(found) > MOST_DOUBTS:
        texts.append(language.say("text.more_doubts", count=len(found) - MOST_DOUBTS))
    return [*(open_questions(places[0], language) if places else []), *texts]


def doubt_blocks(places: list[Outlook], language: Language, here: str = "") -> list[Block]:
    texts = headline_doubts(places, language, here)
    return [Text(language.say("text.in_doubt", list=" ".join(texts)), "caution")] if texts else []
