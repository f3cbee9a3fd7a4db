"""The data notes of a page: the warnings that bear on the forecast first, and repairs in one line."""

from collections import Counter

from needs.planning.assessor import NEW_CHANGE_DAYS
from needs.reporting.document import Block, Bullets, Text
from needs.reporting.outlook import Outlook
from needs.reporting.pages.checks import open_questions
from needs.reporting.run_tables import RunTables
from needs.vocabulary.language import Language
from needs.vocabulary.notes import Note

# These put the newest counts themselves in doubt, so they come before all other warnings.
FIRST = (
    "suspect_",
    "delay_detected",
    "old_data",
    "stale_all",
    "stale",
    "reporting_share",
    "read_as",
    "looks_",
    "lasting_merger",
    "lasting_",
)
# A warning about a day longer ago than this no longer bears on the forecast.
BEARS_FOR_DAYS = 35
MOST_ALIKE = 3
_STILL_TRUE = ("stale", "old_data", "weekdays_only", "weekly_among_daily", "looks_cumulative")


def bears_on_forecast(note: Note, tables: RunTables) -> bool:
    date = note.values.get("date")
    days = NEW_CHANGE_DAYS if note.code == "lasting_change" else BEARS_FOR_DAYS
    old = date is not None and (tables.forecast.as_of - date).days > days
    unused = note.code in (
        "short_history",
        "short_everyday",
        "not_read",
        "sheets_not_read",
        "map_unmatched",
        "stays_filling",
    )
    # Later reports have settled these. A check is the banner itself.
    unused |= note.code.startswith(("aside_", "check_"))
    return note.warning and not unused and (not old or note.code.startswith(_STILL_TRUE))


def _by_day(notes: list[Note]) -> list[list[Note]]:
    """The figures that were left out on one day at one place are one remark. Every other note stands alone."""
    groups: dict[object, list[Note]] = {}
    for position, note in enumerate(notes):
        is_left_out = note.code.startswith("aside_leap")
        groups.setdefault((note.location, note.values["date"]) if is_left_out else position, []).append(note)
    return list(groups.values())


def _remark(group: list[Note], language: Language) -> str:
    first, *others = group
    if not others:
        return first.on_page(language)
    summary = first.summary(language)
    return first.on_page(language).replace(summary, f"{summary} {language.say('text.same_day', count=len(others))}")


def note_bullets(notes: list[Note], tables: RunTables, language: Language, here: str, most: int) -> Bullets:
    """Notes about other locations carry their name."""

    def order(note: Note) -> tuple:
        rank = next((index for index, start in enumerate(FIRST) if note.code.startswith(start)), len(FIRST))
        return not bears_on_forecast(note, tables), note.location not in ("", here), not note.warning, rank

    repairs = sum(note.values["count"] for note in notes if note.code.startswith("repair_"))
    notes = sorted((note for note in notes if not note.code.startswith("repair_")), key=order)
    repeats: Counter[str] = Counter()
    texts, unlisted = list[str](), 0
    for group in _by_day(notes):
        note = group[0]
        is_elsewhere = note.location not in ("", here)
        # One kind of remark about many other places must not crowd out the rest.
        repeats[note.code] += is_elsewhere
        if len(texts) >= most or (is_elsewhere and repeats[note.code] > MOST_ALIKE):
            unlisted += len(group)
            continue
        place = tables.places["name"].get(note.location, note.location) if is_elsewhere else ""
        texts.append((f"{place}: " if place else "") + _remark(group, language))
    texts += [language.say("text.more_notes", count=unlisted)] if unlisted else []
    texts += [language.say("text.repairs", count=repairs)] if repairs else []
    return Bullets(list(dict.fromkeys(texts)) or [language.say("text.no_notes")])


def notes_for(outlook: Outlook) -> list[Note]:
    """Its own notes, the dataset's, and warnings about the places that it is driven by or summed from."""
    tables = outlook.tables
    related = sorted({outlook.driver, *tables.panel.tree.below(outlook.row)} - {outlook.row})
    others = [note for row in related for note in tables.notes_at.get(tables.panel.ids[row], []) if note.warning]
    own = [*tables.notes_at.get(outlook.id, []), *tables.notes_at.get("", [])]
    return [note for note in own + others if not note.code.startswith(("immunity", "column_ignored"))]


def limits_text(tables: RunTables, language: Language) -> Text:
    limits = language.say("text.limits" if tables.has_epidemic else "text.limits_everyday")
    credits = dict.fromkeys(table.layout.credit for table in tables.panel.dataset.tables if table.layout.credit)
    return Text(" ".join([limits, *(language.say("text.credit", name=name) for name in credits)]), "small")


def caution(outlook: Outlook, language: Language) -> list[Block]:
    """The first warning that bears on the figures, if there is one."""
    if asked := open_questions(outlook, language):
        return [Text(" ".join([*asked, *(note.summary(language) for note in outlook.doubts[:1])]), "caution")]
    doubts = [note for note in notes_for(outlook) if bears_on_forecast(note, outlook.tables)]
    first = note_bullets(outlook.doubts or doubts, outlook.tables, language, outlook.id, 1).items[0]
    return (
        [Text(language.say("text.caution", count=max(len(doubts), 1), first=first), "caution")]
        if doubts or outlook.doubts
        else []
    )
