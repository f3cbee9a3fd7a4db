"""A region's call sheet: whom to call first, each unit's state, the action, and who could take patients."""

from needs.planning.assessment import Assessment
from needs.reporting.document import Block, Cell, Table, Text, cells
from needs.reporting.outlook import Outlook
from needs.reporting.pages.orders import orders
from needs.reporting.pages.wording import first_day
from needs.vocabulary.language import UNKNOWN, Language

# What a printed page holds.
MOST_CALLS = 11
MOST_UNITS = 3
MOST_RECEIVERS = 3
MOST_NAMED = 12


def _state(unit: Assessment | None, language: Language) -> Cell:
    if unit is None:
        return Cell(UNKNOWN)
    text = f"{language.number(unit.now)}/{language.number(unit.available_now)}"
    chance = language.say("calls.risk", chance=language.chance(unit.chance)) if unit.is_at_risk else ""
    return Cell(text, chance, alert=unit.alert if unit.is_in_trouble else "")


def _receivers(place: Outlook, language: Language) -> str:
    offers = []
    for unit in (unit for unit in place.units if unit.wanted_elsewhere):
        found = [each for each in place.transfers if each.measure == unit.measure]
        names = [
            language.say("calls.offer", count=each.beds, name=place.tables.short_names[each.receiver])
            for each in found[:MOST_RECEIVERS]
        ]
        if rest := sum(each.beds for each in found[MOST_RECEIVERS:]):
            names.append(language.say("calls.others", count=rest))
        if found and (unmet := unit.wanted_elsewhere - sum(each.beds for each in found)):
            names.append(language.say("calls.unmet", count=unmet))
        offers.append(f"{language.say(f'care.{unit.care}')}: {', '.join(names) or language.say('calls.nobody')}.")
    return " ".join(offers)


def _cares(places: list[Outlook]) -> list[str]:
    """The units that get a column: all that are in trouble anywhere, and others while there is room."""
    units = [unit for place in places for unit in place.summary.units]
    troubled = {unit.care for unit in units if unit.is_in_trouble}
    every = list(dict.fromkeys(unit.care for unit in units))
    calm = [care for care in every if care not in troubled][: max(MOST_UNITS - len(troubled), 0)]
    return [care for care in every if care in troubled or care in calm]


def call_sheet(region: Outlook, language: Language, links: dict[str, str], most: int = MOST_CALLS) -> list[Block]:
    """Nothing where no hospital's beds are known."""
    places = [place for place in region.hospitals if place.summary.units]
    shown, rows = places[:most], []
    if not shown:
        return []
    cares, is_sharing = _cares(shown), any(unit.wanted_elsewhere for place in shown for unit in place.units)
    for number, place in enumerate(shown, start=1):
        units = {unit.care: unit for unit in place.summary.units}
        doubt = language.say("word.in_doubt") if place.doubts else ""
        row = cells(Cell(f"{number}. {place.tables.short_names[place.id]}", doubt, link=links.get(place.id, "")))
        row += [_state(units.get(care), language) for care in cares]
        row += cells(first_day(place, language) or UNKNOWN, orders(place, language) or UNKNOWN)
        rows.append(row + cells(_receivers(place, language) or UNKNOWN) if is_sharing else row)
    head = [language.say("calls.place"), *(language.say(f"care.{care}") for care in cares)]
    head += [language.say(f"calls.{key}") for key in ("first_day", "action")]
    caption = [language.say("calls.caption" if region.all_patients else "calls.caption_epidemic")]
    if is_sharing:
        head.append(language.say("calls.receivers"))
        caption.append(language.say("calls.caption_receivers"))
    blocks: list[Block] = [Table(head, rows, " ".join(caption), words=len(head), style="calls")]
    if troubled := [place.tables.short_names[place.id] for place in places[most:] if place.summary.troubled]:
        listed = ", ".join(troubled[:MOST_NAMED]) + ("…" if len(troubled) > MOST_NAMED else "")
        blocks.append(Text(language.say("calls.more_troubled", count=len(troubled), list=listed), "caution"))
    elif len(places) > most:
        blocks.append(Text(language.say("calls.more_calm", count=len(places) - most), "small"))
    return blocks
