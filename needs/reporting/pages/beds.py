"""The bed table, and the epidemic's share of it."""

import numpy as np

from needs.planning.assessment import Assessment
from needs.planning.capacity import displaced
from needs.planning.plan import NEXT_WEEK, roughly
from needs.reporting.document import Block, Cell, Section, Table, Text, cells
from needs.reporting.outlook import Outlook
from needs.reporting.pages.events import schedule_text
from needs.reporting.pages.wording import named, now_cell, ranged
from needs.vocabulary.language import UNKNOWN, Language


def _against_beds(unit: Assessment, language: Language) -> list[Cell]:
    if unit.is_absent:
        return cells(language.say("word.transfers"), *[UNKNOWN] * 3)
    if not unit.is_limited:
        beds = Cell(language.number(unit.available), language.say("word.old") if unit.is_old else "")
        return cells(beds, UNKNOWN, UNKNOWN, UNKNOWN)
    first = language.date(unit.first_day, "short_date") if unit.first_day else UNKNOWN
    by_day = unit.available_by_day[: unit.span + 1]
    low, high = map(language.number, (by_day.min(), by_day.max()))
    return cells(
        low if low == high else f"{low}–{high}",
        language.chance(unit.chance),
        language.say("word.now") if unit.is_over else first,
        Cell(language.percent(unit.share), alert=unit.alert) if unit.capacity else UNKNOWN,
    )


def _name(outlook: Outlook, unit: Assessment, language: Language) -> Cell:
    key = "label.assumed" if outlook.assumed(unit.measure) else "label.plain"
    remark = language.say("word.epidemic_only") if outlook.all_patients and not unit.all_patients else ""
    return Cell(language.say(key, measure=language.say(f"care.{unit.care}")), remark)


def _bed_table(outlook: Outlook, language: Language) -> Table:
    units, whole = outlook.planned, outlook.all_patients
    has_beds = any(np.isfinite(unit.available) for unit in units)
    end = language.date(min(unit.until for unit in units), "short_date")
    rows, below_today = [], False
    for unit in units:
        peak = unit.peak
        below_today |= peak.middle < unit.now
        rows.append(
            cells(_name(outlook, unit, language), now_cell(outlook, unit.measure, language), ranged(language, peak))
        )
        rows[-1] += _against_beds(unit, language) if has_beds else []
    keys = ["all_patients" if whole else "epidemic_patients", "now", "busiest"]
    keys += ["staffed" if whole else "available", "chance", "first_day", "in_use"] if has_beds else []
    shares = outlook.levels.for_all_patients() if whole else outlook.levels
    levels = {name: language.percent(getattr(shares, name)) for name in ("watch", "warning", "critical")}
    key = "caption.beds_needed" if not has_beds else "caption.beds_all" if whole else "caption.beds"
    caption = [language.say(key, date=end, risk=language.percent(1 - outlook.levels.confidence), **levels)]
    if len({unit.until for unit in units}) > 1:
        caption.append(language.say("caption.epidemic_until", date=outlook.forecast.dates[-1]))
    caption += [schedule_text(unit, language) for unit in units if unit.is_limited]
    if below_today:
        caption.append(language.say("caption.below_today"))
    return Table([language.say(f"head.{key}", date=end) for key in keys], rows, " ".join(caption))


def _epidemic_share(outlook: Outlook, unit: Assessment, language: Language) -> list[str]:
    step = outlook.step_at(NEXT_WEEK)
    for part, chosen in outlook.forecast.epidemic_parts(unit.measure, np.array([outlook.row])):
        now, then = (outlook.now(part), outlook.estimate(part, step)) if chosen[0] else (0, None)
        if then and (now or then.high) and unit.now:
            values = {"now": now, "share": language.percent(now / unit.now), "date": outlook.date_at(NEXT_WEEK)}
            text = language.say("text.epidemic_share", measure=named(outlook, part, language), **values, **vars(then))
            moved = displaced(unit)[0, : unit.within].max()
            return [text, language.say("text.displaced", count=roughly(moved))] if moved >= 1 else [text]
    return []


def _stay_lengths(outlook: Outlook, language: Language) -> list[Block]:
    lengths = [each for each in outlook.tables.panel.dataset.stay_lengths.values() if each.location == outlook.id]
    parts = [
        language.say(
            "text.stay_of",
            name=language.entries.get(f"patients.{each.patients}")
            or language.entries.get(f"illness.{each.patients}", each.patients),
            mean=language.number(each.mean_days, 1),
            median=each.median_days,
        )
        for each in sorted(lengths, key=lambda each: -each.stays)
    ]
    return [Text(language.say("text.stays", list="; ".join(parts)), "small")] if parts else []


def bed_section(outlook: Outlook, language: Language) -> Section | None:
    if not outlook.units:
        return None
    blocks: list[Block] = [_bed_table(outlook, language)]
    shares = [
        text for unit in outlook.planned if unit.all_patients for text in _epidemic_share(outlook, unit, language)
    ]
    blocks += [Text(" ".join(shares))] if shares else []
    return Section("beds", language.say("section.beds"), [*blocks, *_stay_lengths(outlook, language)])
