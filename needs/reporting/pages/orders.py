"""What is due, in the same words for the banner, the meeting and the call sheet."""

from collections.abc import Iterable

from needs.planning.assessment import Action
from needs.planning.ladder import Decision
from needs.planning.plan import NEXT_WEEK
from needs.reporting.outlook import Outlook
from needs.reporting.pages.wording import day_of
from needs.vocabulary.language import Language


def beds_listed(counts: Iterable[tuple[str, float]], language: Language) -> str:
    return language.join([language.say(f"count.{care}", count=count) for care, count in counts if count])


def decide_by(outlook: Outlook, decision: Decision, language: Language) -> str:
    if decision.decide_by == outlook.tables.days_to_today:
        return language.say("ladder.today")
    return day_of(outlook, decision.decide_by, language)


def _beds_clause(outlook: Outlook, actions: list[Action], language: Language) -> str:
    listed = beds_listed(((action.unit.care, action.fortnight) for action in actions), language)
    if any(action.unit.has_steps for action in actions):
        return language.say("order.find", list=listed)
    if all(action.this_week == action.fortnight for action in actions):
        return language.say("order.this_week", list=listed)
    key = "order.both_weeks" if any(action.this_week for action in actions) else "order.next_week"
    return language.say(key, list=listed, date=language.date(outlook.date_at(NEXT_WEEK), "short_date"))


def _step_clause(outlook: Outlook, decision: Decision, language: Language) -> str:
    key = "order.step_today" if decision.decide_by == outlook.tables.days_to_today else "order.step"
    return language.say(key, name=decision.step.name, date=day_of(outlook, decision.decide_by, language))


def orders(outlook: Outlook, language: Language) -> str:
    """Every action that is due at the place itself, as one sentence without its full stop."""
    actions = outlook.summary.actions
    clauses = [_step_clause(outlook, action.step, language) for action in actions if action.step]
    if in_beds := [action for action in actions if action.fortnight]:
        # Beds are needed before a late step gives any.
        is_urgent = any(action.step and action.step.is_late for action in in_beds)
        clauses.insert(0 if is_urgent else len(clauses), _beds_clause(outlook, in_beds, language))
    text = "; ".join(clauses)
    return text[:1].upper() + text[1:]
