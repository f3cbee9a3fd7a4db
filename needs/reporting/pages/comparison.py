"""Places compared by rate, direction and intensity."""

import numpy as np

from needs.models.seasons.mem import INTENSITIES
from needs.planning.situation import RISE_WEEKS, Situation
from needs.reporting.document import Block, Cell, Table, Text, cells
from needs.reporting.outlook import Outlook
from needs.reporting.pages.diseases import chance_of_direction, rounded, written
from needs.reporting.pages.wording import heading, illness_name, ranged
from needs.vocabulary.language import UNKNOWN, Decimals, Language

# From falling to rising fast, as a map shades them.
DIRECTIONS = ("quiet", "fall", "unclear", "rise", "fast")
MOST_NAMED = 3
_ALERTS = {"medium": "watch", "high": "warning", "very_high": "critical"}


def way(situation: Situation) -> str:
    """One of DIRECTIONS."""
    return {"turn_up": "rise", "crest": "unclear", "turn_down": "fall"}.get(situation.direction, situation.direction)


def by_burden(places: list[Outlook]) -> list[Outlook]:
    offices = (place for place in places if place.situations and place.summary.is_ranked)
    return sorted(offices, key=lambda place: place.burden, reverse=True)


def by_disease(places: list[Outlook]) -> dict[str, dict[str, Situation]]:
    """Then by location. Places are compared on the one measure that most of them lead with."""
    found = {}
    for disease in dict.fromkeys(name for place in places for name in place.situations):
        leading = [place.situations[disease].measure for place in places if disease in place.situations]
        measure = max(dict.fromkeys(leading), key=leading.count)
        known = places[0].assessor.situations.of(disease, measure)
        found[disease] = {place.id: known[place.row] for place in places if place.row in known}
    return found


def spread(places: list[Outlook], language: Language) -> str:
    """In how many of the places each disease is rising, and high."""
    sentences, names = [], {place.id: place.name for place in places}
    for situations in by_disease(places).values():
        own = list(situations.values())
        counts = {"rising": sum(each.is_rising for each in own), "falling": sum(each.is_falling for each in own)}
        counts["high"] = sum(each.intensity in INTENSITIES[-2:] for each in own)
        parts = [language.say(f"office.{key}_in", count=count) for key, count in counts.items() if count]
        listed = language.join(parts or [language.say("office.rising_nowhere")])
        illness = illness_name(list(filter(None, [own[0].disease])), language)
        sentences.append(language.say("office.spread", illness=illness, total=len(own), list=listed))
        if worst := [names[place] for place, each in situations.items() if each.intensity == INTENSITIES[-1]]:
            sentences.append(language.say("office.very_high", list=language.join(language.first_of(worst, MOST_NAMED))))
        elif rates := {place: rate for place, each in situations.items() if (rate := each.level_per_100k) > 0}:
            sentences.append(language.say("office.highest", name=names[max(rates, key=rates.__getitem__)]))
    return " ".join(sentences)


def _intensity(situation: Situation, language: Language) -> Cell:
    if not (level := situation.intensity):
        return Cell(UNKNOWN, order=-1)
    return Cell(language.say(f"intensity.{level}"), alert=_ALERTS.get(level, ""), order=INTENSITIES.index(level))


def _columns(situation: Situation, language: Language) -> dict[str, Cell]:
    """By the key of each one's heading."""
    is_clear = situation.is_rising or situation.is_falling
    chance, rate = chance_of_direction(situation, language) if is_clear else "", situation.level_per_100k
    is_old = situation.date < situation.forecast.panel.dates[-1]
    date = language.date(situation.date, "short_date") if is_old else ""
    has_rate = np.isfinite(rate) and not situation.forecast.panel.is_rate(situation.measure)
    return {
        "per_100k": Cell(language.number(Decimals(rate)) if has_rate else UNKNOWN, order=float(np.nan_to_num(rate))),
        "newest_week": Cell(language.number(written(situation, situation.level)), date, order=situation.level),
        "direction": Cell(language.say(f"trend.{situation.direction}"), chance, order=round(situation.p_rising, 2)),
        "intensity": _intensity(situation, language),
        "two_weeks": ranged(language, rounded(situation, situation.coming[::2, RISE_WEEKS - 1])),
        "peaked": Cell(
            UNKNOWN if situation.is_quiet else language.in_ten(situation.p_peak_passed), order=situation.p_peak_passed
        ),
    }


def comparison_blocks(places: list[Outlook], language: Language, links: dict[str, str], most: int) -> list[Block]:
    """A table for each disease, the worst place first."""
    blocks: list[Block] = []
    names, compared = {place.id: place.name for place in places}, by_disease(by_burden(places))
    for situations in compared.values():
        order = sorted(situations, key=lambda place: situations[place].burden, reverse=True)
        found = [_columns(situations[place], language) for place in order[:most]]
        keys = [key for key in found[0] if any(row[key].text != UNKNOWN for row in found)]
        rows = [
            cells(Cell(names[place], link=links.get(place, "")), *(row[key] for key in keys))
            for place, row in zip(order, found, strict=False)
        ]
        first = situations[order[0]]
        counted = language.say("answer.weekly", name=language.measure(first.measure))
        title = heading(counted, first.disease, language)
        by = "rate" if "per_100k" in keys or first.forecast.panel.is_rate(first.measure) else "count"
        caption = language.say(f"office.order_{by}" + ("_and_intensity" if "intensity" in keys else ""))
        blocks.append(Table([title, *(language.say(f"head.{key}") for key in keys)], rows, caption))
        if len(order) > most:
            blocks.append(Text(language.say("text.more_places", count=len(order) - most), "small"))
    return blocks
