"""The plan on page one: what to have ready, when to open more, and the risk that remains."""

import numpy as np

from needs.planning.assessment import Assessment
from needs.planning.plan import NEXT_WEEK, THIS_WEEK, WEEK_AFTER
from needs.reporting.document import Block, Facts, Table, Text, cells
from needs.reporting.outlook import Outlook
from needs.reporting.pages.answers import relief
from needs.reporting.pages.events import schedule_text
from needs.reporting.pages.ladder import ladder_blocks
from needs.reporting.pages.orders import beds_listed, for_those_there
from needs.reporting.pages.wording import day_of, named
from needs.vocabulary.language import Language

# The date of a capacity is given once it is this many days old.
DATED_CAPACITY_DAYS = 14
MOST_TRIGGERS = 2


def _to_have_ready(units: list[Assessment], language: Language, *, is_next: bool, are_all: bool) -> str:
    limited = [unit for unit in units if unit.is_limited]
    weeks = {unit.care: unit.plan.next_week if is_next else unit.plan.this_week for unit in units}
    extra = {care: week.extra for care, week in weeks.items() if week.extra > 0}
    ready = {unit.care: weeks[unit.care].ready for unit in units if not unit.is_limited and weeks[unit.care].ready > 0}
    if is_next and all(unit.plan.next_week.ready == unit.plan.this_week.ready for unit in units) and (extra or ready):
        return language.say("plan.same")
    sentences = []
    if extra:
        in_all = is_next or any(unit.is_over for unit in units)
        order = language.say("plan.add_in_all" if in_all else "plan.add", list=beds_listed(extra.items(), language))
        target = language.percent(units[0].levels.target)
        sentences.append(
            language.say("plan.for_target", order=order, share=target) if units[0].levels.target < 1 else order
        )
    elif limited:
        known = language.join([language.say(f"beds.{unit.care}") for unit in limited])
        sentences.append(language.say("plan.suffice_some" if ready or not are_all else "plan.suffice", list=known))
    if ready:
        sentences.append(language.say("plan.have", list=beds_listed(ready.items(), language)))
    return " ".join(sentences) or language.say("plan.none")


def _for_how_long(outlook: Outlook, unit: Assessment, language: Language) -> str:
    """Where a closure ends, or planned beds open, before the fortnight does."""
    if not unit.is_limited:
        return ""
    needed = np.flatnonzero(unit.added_by_day[: unit.within])
    if not len(needed) or needed[-1] == unit.within - 1:
        return ""
    beds, last = language.say(f"beds.{unit.care}"), day_of(outlook, unit.days[needed[-1]], language)
    return language.say("plan.only_until", name=beds, date=last)


def _transfers(outlook: Outlook, language: Language) -> str:
    """Intensive care that the hospital does not have. Ventilated patients are among those in intensive care."""
    for unit in (unit for unit in outlook.units if unit.is_absent and unit.plan.next_week.ready > 0):
        key = "plan.transfers" if unit.capacity == 0 else "plan.transfers_unseen"
        beds, date = language.say(f"beds.{unit.care}"), outlook.date_at(NEXT_WEEK)
        return language.say(key, name=beds, count=unit.plan.next_week.ready, date=date)
    return ""


def _trigger(outlook: Outlook, units: list[Assessment], language: Language) -> str:
    sentences: list[str] = []
    for unit in [unit for unit in units if np.isfinite(unit.plan.trigger)][:MOST_TRIGGERS]:
        plan = unit.plan
        values = {
            "name": named(outlook, unit.measure, language),
            "count": plan.trigger,
            "date": outlook.date_at(THIS_WEEK),
            "later": outlook.date_at(WEEK_AFTER),
            "list": language.say(f"count.{unit.care}", count=plan.raised - plan.next_week.available),
        }
        sentences.append(language.say("plan.trigger_extra" if unit.is_limited else "plan.trigger", **values))
        if len(sentences) == 1:
            sentences.append(language.say("plan.trigger_why", count=plan.trigger, beds=plan.next_week.ready))
    return " ".join(sentences) or language.say("plan.no_trigger")


def _busiest(outlook: Outlook, unit: Assessment, language: Language) -> str:
    peak, name = unit.plan.peak, named(outlook, unit.measure, language)
    text = language.say("plan.busiest", name=name, date=outlook.forecast.dates[-1], **vars(peak))
    return f"{text} {language.say('plan.below_today', now=unit.now)}" if peak.middle < unit.now else text


def trade(outlook: Outlook, unit: Assessment, language: Language) -> list[Block]:
    plan, limited = unit.plan, unit.is_limited
    if len(plan.trade) < 2:
        return []
    head = []
    for beds in (option.beds for option in plan.trade):
        size = ("+" if limited and beds else "") + language.number(beds)
        is_planned = beds == (plan.next_week.extra if limited else plan.next_week.ready)
        head.append(language.say("plan.the_plan", size=size) if is_planned else size)
    risk = "plan.risk_by" if unit.levels.target == 1 else "plan.over_target_by"
    # Where the forecast ends next week, the two are one.
    risks = {
        outlook.date_at(NEXT_WEEK): [option.risk_by_next_week for option in plan.trade],
        outlook.forecast.dates[-1]: [option.risk_by_the_end for option in plan.trade],
    }
    rows = [cells(language.say(risk, date=date), *map(language.chance, chances)) for date, chances in risks.items()]
    title = language.say("plan.with_extra" if limited else "plan.with_total", name=language.say(f"beds.{unit.care}"))
    return [Table([title, *head], rows)]


def _capacity_remarks(outlook: Outlook, language: Language) -> list[str]:
    for unit in (unit for unit in outlook.planned if unit.is_old):
        beds = language.say(f"count.{unit.care}", count=unit.spells[0].stated)
        return [language.say("plan.old_capacity", list=beds, date=language.date(unit.known_on, "full_date"))]
    # Beds that are simply as last reported are left to the table of beds.
    return [
        schedule_text(unit, language)
        for unit in outlook.summary.units
        if len(unit.spells) > 1
        or any(event.beds.get(unit.care) for event in outlook.events)
        or (outlook.forecast.as_of - unit.known_on).days > DATED_CAPACITY_DAYS
    ]


def _promise(outlook: Outlook, lead: Assessment, language: Language) -> str:
    key = ("plan.basis_all" if lead.all_patients else "plan.basis") + ("" if outlook.tightest else "_no_capacity")
    key = "plan.target" if outlook.levels.target < 1 else key
    figures = {
        "confidence": language.percent(outlook.levels.confidence),
        "share": language.percent(outlook.levels.target),
    }
    return language.say(key, **figures)


def _basis(outlook: Outlook, lead: Assessment, language: Language, *, all_in_beds: bool) -> str:
    """The promise of a plan in beds does not hold for steps, which have their own chances."""
    sentences = [_promise(outlook, lead, language)] if all_in_beds else []
    sentences += _capacity_remarks(outlook, language)
    for unit in (unit for unit in outlook.summary.troubled if unit.most_opened > unit.capacity_now):
        sentences.append(language.say("plan.follows", beds=language.say(f"beds.{unit.care}"), count=unit.most_opened))
    if full := lead.times_full:
        sentences.append(language.say("plan.hidden_demand", count=full[0], total=full[1]))
    if outlook.summary.troubled_hospitals:
        sentences.append(language.say("plan.if_moved"))
    if assumed := [language.measure(unit.measure) for unit in outlook.units if outlook.assumed(unit.measure)]:
        sentences.append(language.say("plan.assumed", list=language.join(assumed)))
    return " ".join(sentences)


def plan_blocks(outlook: Outlook, language: Language) -> list[Block]:
    units = [unit for unit in outlook.planned if not unit.is_absent]
    if not units:
        return [Text(language.say("plan.no_census" if "admissions" in outlook.measures else "plan.no_beds_in_use"))]
    lead, dates = units[0], dict.fromkeys(outlook.date_at(days) for days in (THIS_WEEK, NEXT_WEEK))
    # A unit gets one order: its own steps, or else beds.
    in_beds = [unit for unit in units if outlook.quiet or not unit.has_steps]
    items = [
        (
            language.say(key, date=language.date(date, "short_date")),
            _to_have_ready(in_beds, language, is_next=key == "plan.next_week", are_all=in_beds == units),
        )
        for key, date in zip(("plan.this_week", "plan.next_week"), dates, strict=False)
        if in_beds
    ]
    if spell := " ".join(filter(None, (_for_how_long(outlook, unit, language) for unit in in_beds))):
        items.append((language.say("plan.how_long"), spell))
    if transfers := _transfers(outlook, language):
        items.append((language.say("plan.transfers_title"), transfers))
    # Where the wards have their own steps, what else they could do comes before the other units.
    items = [*items, *relief(outlook, language)] if in_beds == units else [*relief(outlook, language), *items]
    if today := for_those_there(outlook.summary.actions, language):
        items.insert(0, (language.say("plan.today"), f"{today[0].upper()}{today[1:]}."))
    basis = [Text(text, "small") for text in [_basis(outlook, lead, language, all_in_beds=in_beds == units)] if text]
    if outlook.quiet:
        return [Facts(items), *basis]
    own_steps = [block for unit in units for block in ladder_blocks(outlook, unit, language)]
    if in_beds != units:
        return [*own_steps, Facts(items), *basis] if items else [*own_steps, *basis]
    items.append((language.say("plan.open_more"), _trigger(outlook, units, language)))
    items.append((language.say("plan.outlook"), _busiest(outlook, lead, language)))
    if not relief(outlook, language):
        return [*own_steps, Facts(items), *trade(outlook, lead, language), *basis]
    return [*own_steps, Facts(items), *basis]
