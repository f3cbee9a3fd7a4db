"""What is due, in the same words for the banner, the meeting and the call sheet."""

from collections.abc import Iterable
from itertools import groupby

from needs.planning.assessment import Action, Assessment
from needs.planning.ladder import Decision
from needs.planning.plan import NEXT_WEEK
from needs.reporting.outlook import Outlook
from needs.reporting.pages.wording import day_of
from needs.vocabulary.language import Language


def beds_listed(counts: Iterable[tuple[str, float]], language: Language) -> str:
    return language.join([language.say(f"count.{care}", count=count) for care, count in counts if count])


def decide_by(outlook: Outlook, decision: Decision, language: Language) -> str:
    if decision.decide_by == outlook.assessor.days_to_today:
        return language.say("ladder.today")
    return day_of(outlook, decision.decide_by, language)


def for_those_there(actions: list[Action], language: Language) -> str:
    listed = beds_listed(((action.unit.care, action.today) for action in actions), language)
    return language.say("order.today", list=listed) if listed else ""


def _steps(outlook: Outlook, actions: list[Action], language: Language) -> list[str]:
    """A clause for each day on which to decide."""
    decisions, clauses = sorted((each for action in actions for each in action.steps), key=lambda d: d.decide_by), []
    for day, same_day in groupby(decisions, key=lambda each: each.decide_by):
        names = language.join([language.say("order.name", name=each.step.name) for each in same_day])
        key = "order.steps_today" if day == outlook.assessor.days_to_today else "order.steps"
        clauses.append(language.say(key, list=names, date=day_of(outlook, day, language)))
    return clauses


def _beds(outlook: Outlook, counts: dict[Assessment, tuple[float, float]], language: Language, *, in_all: bool) -> str:
    """`counts` are the beds for this week and for the fortnight. `in_all` says that some were named before."""
    listed = beds_listed(((unit.care, fortnight) for unit, (_, fortnight) in counts.items()), language)
    listed = language.say("order.in_all", list=listed) if in_all else listed
    if any(unit.has_steps for unit in counts):
        return language.say("order.find", list=listed)
    if all(this_week == fortnight for this_week, fortnight in counts.values()):
        return language.say("order.this_week", list=listed)
    key = "order.both_weeks" if any(this_week for this_week, _ in counts.values()) else "order.next_week"
    return language.say(key, list=listed, date=language.date(outlook.date_at(NEXT_WEEK), "short_date"))


def orders(outlook: Outlook, language: Language) -> str:
    """Every action that is due at the place itself, as one sentence without its full stop."""
    summary, target = outlook.summary, outlook.levels.target
    actions = summary.actions
    clauses = [for_those_there(actions, language), *_steps(outlook, actions, language)]
    if short := [each for each in actions if each.fortnight > (0 if each.unit.has_steps else each.today)]:
        counts = {each.unit: (each.this_week, each.fortnight) for each in short}
        order = _beds(outlook, counts, language, in_all=any(each.today for each in short))
        clauses.append(language.say("order.to_suffice", order=order) if target < 1 else order)
    if over := [each for each in actions if each.for_target > each.fortnight]:
        counts = {each.unit: (each.unit.plan.this_week.extra, each.for_target) for each in over}
        order = _beds(outlook, counts, language, in_all=any(each.fortnight or each.today for each in over))
        clauses.append(language.say("order.for_target", order=order, target=language.percent(target)))
    if watched := [language.say(f"beds.{unit.care}") for unit in summary.troubled if not unit.action]:
        clauses.append(language.say("order.watch", list=language.join(watched)))
    text = "; ".join(filter(None, clauses))
    return text[:1].upper() + text[1:]
