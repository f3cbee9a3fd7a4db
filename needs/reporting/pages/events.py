"""The events that bear on a place's forecast, and where its beds come from."""

import pandas as pd

from needs.data.events import named_places
from needs.data.panel import Panel
from needs.planning.assessment import Assessment
from needs.planning.events import Placed
from needs.planning.supply import Spell
from needs.reporting.document import Block, Text
from needs.reporting.outlook import Outlook
from needs.reporting.pages.wording import signed
from needs.vocabulary.language import Language
from needs.vocabulary.settings import Event

MOST_NAMED = 4


def bed_changes(beds: dict[str, int], language: Language) -> list[str]:
    return [("+" if n > 0 else "−") + language.say(f"count.{care}", count=abs(n)) for care, n in beds.items() if n]


def _beds_where(placed: Placed, panel: Panel, here: str, language: Language) -> list[str]:
    changes, sites = language.join(bed_changes(placed.event.beds, language)), panel.ids[placed.is_site]
    if list(sites) in ([], [here]):
        return [changes] if len(sites) else []
    names = language.join(language.first_of(list(panel.dataset.locations["name"][sites]), MOST_NAMED))
    key = "at" if len(sites) == 1 else "at_each_named" if placed.event.locations else "at_each"
    return [language.say(f"event.{key}", changes=changes, list=names)]


def in_words(placed: Placed, panel: Panel, here: str, language: Language, style: str = "short_date") -> str:
    """Its name, its days and its size, as the place `here` sees them."""
    event = placed.event
    start, end = (language.date(day or event.start, style) for day in (event.start, event.end))
    key = "event.from" if event.end is None else "event.on" if event.end == event.start else "event.between"
    parts = [language.say(key, start=start, end=end), *_beds_where(placed, panel, here, language)]
    if event.demand:
        parts.append(language.say("event.demand", value=signed(language.percent(event.demand), event.demand)))
    return f"{event.name} ({', '.join(parts)})"


def as_entered(event: Event, panel: Panel, language: Language) -> str:
    """For a list that names its places beside it."""
    is_site = panel.tree.lowest(named_places(panel.dataset, event)) & any(event.beds.values())
    return in_words(Placed(event, is_site, is_site), panel, panel.ids[is_site.argmax()], language, "full_date")


def event_blocks(outlook: Outlook, language: Language) -> list[Block]:
    """An event with no size and no earlier one moves nothing, which the reader must know."""
    texts, everywhere = [], outlook.tables.settings.events
    for placed in outlook.placed_events:
        event = placed.event
        namesakes = (each for each in everywhere if each.name.casefold() == event.name.casefold() and each.is_unsized)
        is_learnt = bool(outlook.everyday) and any(
            each.end and pd.Timestamp(each.start) <= outlook.forecast.as_of for each in namesakes
        )
        size = language.say("event.learnt" if is_learnt and event.end else "event.unknown") if event.is_unsized else ""
        texts.append(in_words(placed, outlook.run.panel, outlook.id, language) + size)
    listed = "; ".join(language.first_of(texts, MOST_NAMED))
    return [Text(language.say("event.listed", list=listed))] if texts else []


def _spell(unit: Assessment, spell: Spell, today: Spell, language: Language) -> str:
    source = "planned" if spell.stated != today.stated else "given" if pd.isna(unit.known_on) else "reported"
    date = language.date(unit.known_on, "short_date") if source == "reported" else ""
    reasons = [language.say(f"schedule.{source}", count=spell.stated, date=date)]
    for (name, has_ended), beds in spell.events.items():
        key = "schedule.ended" if has_ended else "schedule.event"
        reasons.append(language.say(key, name=name, change=signed(language.number(beds), beds)))
    if spell is today and not spell.events:
        return reasons[0]
    key = "schedule.today" if spell is today else "schedule.from"
    return language.say(key, count=spell.beds, date=language.date(spell.first, "short_date"), list=", ".join(reasons))


def schedule_text(unit: Assessment, language: Language) -> str:
    """Its staffed beds of today and of each day on which they change, and where those figures come from."""
    spells = [_spell(unit, spell, unit.spells[0], language) for spell in unit.spells]
    listed = "; ".join(language.first_of(spells, MOST_NAMED))
    return language.say("schedule.listed", beds=language.say(f"beds.{unit.care}"), list=listed)
