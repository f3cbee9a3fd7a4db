"""What discharges and elective bookings could do for the target, in words."""

import numpy as np

from needs.models.flows import balance_at
from needs.planning.assessment import Assessment
from needs.planning.flow import general_unit
from needs.planning.plan import THIS_WEEK
from needs.reporting.outlook import Outlook
from needs.reporting.pages.ladder import elective_assumptions
from needs.reporting.pages.wording import day_of
from needs.vocabulary.language import Language

# A gap between flows and patients is told from this share of admissions, and from one patient.
NOTABLE_GAP = 0.01


def relieved_unit(outlook: Outlook) -> Assessment | None:
    """A region discharges nobody. An epidemic's patients alone give an answer only where their discharges are known."""
    if outlook.within or outlook.is_office or outlook.quiet or outlook.is_withheld or outlook.tables.panel.is_monthly:
        return None
    unit = general_unit(outlook.assessor, outlook.row)
    return unit if unit and unit.relief and (unit.all_patients or "discharges" in outlook.measures) else None


def _aim(unit: Assessment, language: Language) -> str:
    target = unit.levels.target
    return language.say("flow.aim_target", share=language.percent(target)) if target < 1 else language.say("flow.aim")


def discharges(outlook: Outlook, language: Language) -> str:
    if (unit := relieved_unit(outlook)) is None or unit.relief is None:
        return ""
    needed = unit.relief.discharges
    if not needed.any():
        return language.say("flow.no_discharges", aim=_aim(unit, language))
    # The first day that needs any, the end of this week, and the end of next, each on the day that it is reached.
    counts = dict.fromkeys((needed[needed > 0][0], needed[outlook.step_at(THIS_WEEK)], needed[-1]))
    days = {count: day_of(outlook, unit.days[(needed >= count).argmax()], language) for count in counts if count}
    listed = language.join([language.say("flow.by_day", count=count, date=day) for count, day in days.items()])
    return language.say("flow.discharges", aim=_aim(unit, language), list=listed)


def electives(outlook: Outlook, language: Language) -> str:
    if (unit := relieved_unit(outlook)) is None or unit.relief is None or not unit.all_patients:
        return ""
    extra, usual = unit.relief.electives, unit.elective_levers.still_to_come[: unit.within]
    # A what-if that changes the lists has given its own answer.
    if not usual.sum() >= 1 or (outlook.what_if and outlook.what_if.scenario.moves_electives):
        return ""
    if not (moved := np.flatnonzero(extra)).size:
        return language.say("flow.no_room" if unit.relief.electives_suffice else "flow.none_to_postpone")
    days = max(unit.days[moved[0]] - outlook.tables.panel.step + 1, 1), unit.days[moved[-1]]
    first, last = (day_of(outlook, day, language) for day in days)
    most = language.say("flow.most_day" if outlook.week > 1 else "flow.most_week", count=abs(extra).max())
    values = {"count": abs(extra.sum()), "usual": usual.sum(), "most": most}
    when = (
        language.say("flow.on_day", date=first) if first == last else language.say("flow.span", first=first, last=last)
    )
    key = "flow.book" if extra.sum() > 0 else "flow.postpone" if unit.relief.electives_suffice else "flow.too_few"
    sentences = [language.say(key, when=when, **values)]
    if unit.elective_levers.elective_share:
        sentences.append(language.say("flow.estimated"))
    return " ".join(sentences)


def table_remarks(outlook: Outlook, language: Language) -> list[str]:
    """For under the table of days: what its last columns mean, and why its flows do not quite add up."""
    remarks = []
    if (unit := relieved_unit(outlook)) and unit.relief:
        promise = {"aim": _aim(unit, language), "confidence": language.percent(unit.levels.confidence)}
        remarks += [language.say("flow.of_discharges", **promise)] if unit.relief.discharges.any() else []
        if unit.all_patients and unit.relief.electives.any():
            key = "flow.of_electives" if unit.relief.electives_suffice else "flow.of_too_few"
            remarks += [language.say(key, **promise), elective_assumptions(unit.elective_levers, language)]
    balance = balance_at(outlook.forecast, outlook.row) if outlook.id else None
    if balance:
        gap = float(np.nanmean(balance.unexplained(outlook.forecast, outlook.row)))
        came = balance.sums(outlook.forecast.paths, outlook.row)[0].mean()
        key = "flow.gap_out" if gap < 0 else "flow.gap_in"
        is_notable = abs(gap) >= max(NOTABLE_GAP * came, 1)
        remarks += (
            [
                language.say(
                    key, count=abs(gap), period=language.say("flow.a_day" if outlook.week > 1 else "flow.a_week")
                )
            ]
            if is_notable
            else []
        )
    return remarks
