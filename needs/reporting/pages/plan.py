"""The plan on page one: what to have ready, when to open more, and the risk that remains."""

import numpy as np
import pandas as pd

from needs.language import Language
from needs.planning.plan import NEXT_WEEK, THIS_WEEK, WEEK_AFTER, Plan
from needs.reporting.document import Block, Cell, Facts, Table, Text, cells
from needs.reporting.outlook import Outlook

OLD_CAPACITY_DAYS = 14


def _listed(counts: dict[str, float], language: Language) -> str:
    return language.join([language.say(f"count.{care}", count=count) for care, count in counts.items()])


def _to_have_ready(plans: dict[str, Plan], week: int, language: Language) -> str:
    extra = {care: plan.extra[week] for care, plan in plans.items() if plan.extra[week] > 0}
    ready = {
        care: plan.ready[week] for care, plan in plans.items() if np.isnan(plan.available) and plan.ready[week] > 0
    }
    if week and all(plan.ready[1] == plan.ready[0] for plan in plans.values()) and (extra or ready):
        return language.say("plan.same")
    sentences = (
        [language.say("plan.add_in_all" if week else "plan.add", list=_listed(extra, language))] if extra else []
    )
    if not extra and any(np.isfinite(plan.available) for plan in plans.values()):
        known = [language.say(f"beds.{care}") for care, plan in plans.items() if np.isfinite(plan.available)]
        sentences.append(language.say("plan.suffice_some" if ready else "plan.suffice", list=language.join(known)))
    sentences += [language.say("plan.have", list=_listed(ready, language))] if ready else []
    return " ".join(sentences) or language.say("plan.none")


def _trigger(outlook: Outlook, language: Language) -> str:
    sentences: list[str] = []
    for care, plan in outlook.plans.items():
        if np.isfinite(plan.trigger) and len(sentences) < 2:
            limited = np.isfinite(plan.available)
            beds = language.say(f"count.{care}", count=plan.raised - (plan.ready[1] - plan.extra[1] if limited else 0))
            values = {"date": outlook.date_at(THIS_WEEK), "later": outlook.date_at(WEEK_AFTER), "list": beds}
            key = "plan.trigger_extra" if limited else "plan.trigger"
            sentences.append(language.say(key, name=language.measure(care), count=plan.trigger, **values))
    return " ".join(sentences) or language.say("plan.no_trigger")


def _trade(outlook: Outlook, care: str, language: Language) -> list[Block]:
    plan = outlook.plans[care]
    limited, planned = np.isfinite(plan.available), plan.extra[1] if np.isfinite(plan.available) else plan.ready[1]
    if len(plan.trade) < 2:
        return []
    sizes = [("+" if limited and beds else "") + language.number(beds) for beds, _, _ in plan.trade]
    head = [
        language.say("plan.the_plan", size=size) if row[0] == planned else size
        for size, row in zip(sizes, plan.trade, strict=True)
    ]
    dates = dict.fromkeys([outlook.date_at(NEXT_WEEK), outlook.forecast.dates[-1]])
    rows = [
        cells(Cell(language.say("plan.risk_by", date=date)), *(language.chance(row[column]) for row in plan.trade))
        for column, date in enumerate(dates, start=1)
    ]
    title = language.say("plan.with_extra" if limited else "plan.with_total", name=language.say(f"beds.{care}"))
    return [Table([title, *head], rows)]


def plan_blocks(outlook: Outlook, language: Language) -> list[Block]:
    if not outlook.plans:
        return [Text(language.say("plan.no_census"))]
    (care, lead), end = next(iter(outlook.plans.items())), outlook.forecast.dates[-1]
    steps = dict.fromkeys(outlook.date_at(days) for days in (THIS_WEEK, NEXT_WEEK))
    items = [
        (language.say(key, date=language.date(date, "short_date")), _to_have_ready(outlook.plans, week, language))
        for week, (key, date) in enumerate(zip(("plan.this_week", "plan.next_week"), steps, strict=False))
    ]
    if not outlook.quiet:
        values = {"middle": lead.peak.middle, "low": lead.peak.low, "high": lead.peak.high, "date": end}
        items.append((language.say("plan.open_more"), _trigger(outlook, language)))
        items.append(
            (language.say("plan.outlook"), language.say("plan.busiest", name=language.measure(care), **values))
        )
    limited = outlook.tightest is not None
    basis = [
        language.say(
            "plan.basis" if limited else "plan.basis_no_capacity",
            confidence=language.percent(outlook.levels.confidence),
        )
    ]
    dated = [pd.Timestamp(beds.capacity_known_on) for beds in outlook.beds.values() if pd.notna(beds.capacity_known_on)]
    if dated and (outlook.forecast.as_of - min(dated)).days > OLD_CAPACITY_DAYS:
        basis.append(language.say("answer.beds_dated", date=min(dated)))
    if outlook.short_within:
        basis.append(language.say("plan.if_moved"))
    if any(map(outlook.assumed, outlook.plans)):
        basis.append(
            language.say(
                "plan.assumed", list=language.join([language.measure(c) for c in outlook.plans if outlook.assumed(c)])
            )
        )
    return [Facts(items), *([] if outlook.quiet else _trade(outlook, care, language)), Text(" ".join(basis), "small")]
