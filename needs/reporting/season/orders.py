"""What a season's paper asks the board to open at each level, and the beds that it counts on."""

import numpy as np

from needs.planning.season import PlacePlan, UnitPlan
from needs.planning.season_steps import close_gap
from needs.reporting.document import Block, Facts, Text
from needs.reporting.season_words import Words

# A hospital's change in size is told from this share of its beds.
NOTED_GROWTH = 0.01


def _unit_sentence(unit: UnitPlan, level: str, words: Words) -> str:
    name = words.language.say(f"care.{unit.care}")
    if not unit.is_limited:
        beds = unit.beds[level]
        return words.phrase("needs", name=name, count=beds.max(), date=words.start(int(beds.argmax())))
    if (opening := unit.opening(level)) is None:
        peak = (unit.beds[level] * words.plan.is_planned).argmax()
        return words.phrase("suffice", name=name, count=unit.lasting[peak], most=unit.beds[level][peak])
    sentences = [words.phrase("lacking", name=name, when=words.when(opening.periods)), words.order(unit, opening)]
    sentences.append(words.staff(unit, opening.most))
    if (closing := close_gap(unit, level)).closed:
        left = closing.remaining.max()
        sentences.append(words.phrase("steps_leave", count=left) if left else words.phrase("steps_close"))
    return " ".join(filter(None, sentences))


def _busiest_day(unit: UnitPlan, words: Words) -> str:
    """One day is always worse than its week was expected to be, so a board needs both figures."""
    (usual, lacking), (hard, lacking_hard) = (unit.busiest_day[level] for level in ("usual", "hard"))
    text = words.phrase("peak_day", beds=words.beds(unit.care, usual), hard=hard)
    if unit.is_limited and lacking_hard > 0:
        return f"{text} {words.phrase('peak_lacking', usual=lacking, hard=lacking_hard)}"
    return text


def _counted_beds(unit: UnitPlan, words: Words) -> str:
    """Nothing where they are simply today's."""
    beds = unit.lasting[words.plan.is_planned]
    if not len(beds):
        return ""
    has_grown = abs(unit.grown) > NOTED_GROWTH * beds[0]
    if not has_grown and (beds == unit.open_today).all():
        return ""
    span = words.language.say("word.from_to", low=beds.min(), high=beds.max()) if np.ptp(beds) else beds[0]
    text = words.phrase("counted", name=words.language.say(f"care.{unit.care}"), span=span, today=unit.open_today)
    growth = words.phrase("grown" if unit.grown > 0 else "shrunk", count=abs(unit.grown))
    return f"{text} {growth}" if has_grown else text


def _beds_counted_on(place: PlacePlan, words: Words) -> str:
    if not (texts := [text for unit in place.units if (text := _counted_beds(unit, words))]):
        return ""
    key = "as_last_year" if any(unit.follows_last_year for unit in place.units) else "as_planned"
    return " ".join([words.phrase(key), *texts])


def _set_apart(unit: UnitPlan, words: Words) -> list[str]:
    """The gaps of a usual season that no bed is ordered for."""
    plan, gap, name = words.plan, unit.gap("usual"), words.language.say(f"care.{unit.care}")
    is_left = gap > unit.extra("usual")
    reasons = {"near": plan.is_near, "unseen": plan.is_unseen & ~plan.is_near, "closure": plan.is_planned}
    return [
        words.phrase(f"apart_{reason}", name=name, when=words.spans(periods), count=gap[periods].max())
        for reason, holds in reasons.items()
        if len(periods := np.flatnonzero(is_left & holds))
    ]


def order_blocks(place: PlacePlan, words: Words) -> list[Block]:
    if not place.planned:
        return []
    items, has_orders = [], words.plan.is_planned.any()
    for level in ("usual", "hard") if has_orders else ():
        for unit in place.planned:
            title = words.phrase(f"title_{level}_{words.kind}") if unit is place.planned[0] else ""
            items.append((title, _unit_sentence(unit, level, words)))
    most = [words.beds(unit.care, opening.most) for unit in place.planned if (opening := unit.opening("extreme"))]
    if place.units and has_orders:
        text = words.phrase("extreme_short", list=words.language.join(most)) if most else words.phrase("extreme_enough")
        items.append((words.phrase(f"title_extreme_{words.kind}"), text))
    if has_orders and not words.plan.panel.is_monthly:
        items.append((words.phrase("title_peak_day"), _busiest_day(place.planned[0], words)))
    items.append((words.phrase("title_counted"), _beds_counted_on(place, words)))
    items.append(
        (words.phrase("title_apart"), " ".join(text for unit in place.units for text in _set_apart(unit, words)))
    )
    pooled = [Text(words.language.say("plan.if_moved"), "small")] if place.hospitals and place.units else []
    return [Facts([item for item in items if item[1]]), *pooled]
