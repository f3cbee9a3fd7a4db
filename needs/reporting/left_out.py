"""The sentences that name the units and hospitals which have closed or fallen silent."""

from needs.data.panel import Panel
from needs.planning.summary import Summary
from needs.vocabulary.language import Language
from needs.vocabulary.measures import care_of
from needs.vocabulary.notes import Note

MOST_NAMED = 4
# A closure stays in the banner for this long.
NEWS_DAYS = 56


def own_reason(note: Note, language: Language) -> str:
    if not note.measure:
        return note.summary(language)
    date = language.date(note.values["date"], "full_date")
    return language.say(f"left_out.{note.code}_unit", beds=language.say(f"beds.{care_of(note.measure)}"), date=date)


def _of_hospital(note: Note, panel: Panel, language: Language) -> str:
    unit = [language.say(f"care.{care_of(note.measure)}")] if note.measure else []
    name = ", ".join([panel.dataset.locations["name"][note.location], *unit])
    return language.say(f"left_out.{note.code}", name=name, date=language.date(note.values["date"], "full_date"))


def left_out(summary: Summary, panel: Panel, language: Language, *, is_news: bool = True) -> list[str]:
    """What left the plan lately, for the banner. Or else what closed long ago, for the small print."""

    def is_chosen(note: Note) -> bool:
        is_recent = note.code == "left_silent" or (panel.dataset.as_of - note.values["date"]).days <= NEWS_DAYS
        return is_news == (is_recent or not (note.measure or summary.hospitals))

    sentences = [own_reason(note, language) for note in summary.left_out if is_chosen(note)]
    notes = [note for place in summary.lowest for note in place.left_out if is_chosen(note)]
    if notes:
        names = language.first_of([_of_hospital(note, panel, language) for note in notes], MOST_NAMED)
        sentences.append(language.say("left_out.hospitals", list="; ".join(names)))
    return sentences
