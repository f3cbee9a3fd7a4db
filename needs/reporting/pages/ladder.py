"""The steps of a hospital's own ladder, and what its levers take for granted."""

from collections.abc import Iterable

from needs.planning.assessment import Assessment
from needs.planning.ladder import Decision, LadderPlan
from needs.planning.levers import DELAYED_DAYS, Assumed, Levers
from needs.planning.plan import NEXT_WEEK
from needs.reporting.document import Block, Cell, Table, Text, cells
from needs.reporting.outlook import Outlook
from needs.reporting.pages.orders import decide_by
from needs.reporting.pages.wording import day_of
from needs.vocabulary.actions import MOST_SHORTENED, Intervention, Step
from needs.vocabulary.language import Language


def lever_effects(action: Intervention, language: Language) -> list[str]:
    shares = {name: getattr(action, name) for name in ("postpone_elective", "shorten_stays")}
    effects = [language.say(f"change.{name}", value=language.percent(share)) for name, share in shares.items() if share]
    if count := action.extra_electives:
        key = "change.more_electives" if count > 0 else "change.fewer_electives"
        effects.append(language.say(key, value=language.as_typed(abs(count))))
    if days := action.days_off_stay:
        effects.append(language.say("change.days_off_stay", count=days, value=language.as_typed(days)))
    return [
        *effects,
        *([language.say("change.fewer_delayed", count=action.fewer_delayed)] if action.fewer_delayed else []),
    ]


def step_effects(step: Step, care: str, language: Language) -> str:
    beds = [language.say(f"count.{care}", count=step.beds)] if step.beds else []
    return ", ".join([*beds, *lever_effects(step, language)])


def _stated(key: str, figure: Assumed, text: str, language: Language) -> str:
    return language.say(f"lever.{key}", value=text, source=language.say(f"lever.{figure.source}"))


def _of_electives(levers: Levers, language: Language) -> list[str]:
    stay, share = levers.elective_stay, levers.elective_share
    parts = [_stated("elective_stay", stay, language.number(stay.value, 1), language)]
    return [*parts, _stated("elective_share", share, language.percent(share.value), language)] if share else parts


def elective_assumptions(levers: Levers, language: Language) -> str:
    return language.say("lever.assumed", list=language.join(_of_electives(levers, language)))


def lever_assumptions(levers: Levers | None, actions: Iterable[Intervention], language: Language) -> str:
    actions, parts = list(actions), []
    if levers and any(action.moves_stays for action in actions):
        parts.append(_stated("stay", levers.stay, language.number(levers.stay.value, 1), language))
    if levers and any(action.days_off_stay > MOST_SHORTENED * levers.stay.value for action in actions):
        parts.append(language.say("lever.at_most_half"))
    if levers and any(action.moves_electives for action in actions):
        parts += _of_electives(levers, language)
    if levers and any(action.fewer_delayed for action in actions):
        parts.append(language.say("lever.delayed", count=DELAYED_DAYS))
    return language.say("lever.assumed", list=language.join(parts)) if parts else ""


def _promise(unit: Assessment) -> str:
    """Steps are taken for the target, so their chances are of passing it. Without one, that is running out."""
    return "_target" if unit.levels.target < 1 else ""


def _row(outlook: Outlook, unit: Assessment, decision: Decision, language: Language) -> list[Cell]:
    step = decision.step
    starts = day_of(outlook, decision.starts, language)
    chances = (decision.target_before, decision.target_after)
    return cells(
        Cell(step.name, step_effects(step, unit.care, language)),
        decision.level.name,
        decide_by(outlook, decision, language),
        Cell(starts, language.say("ladder.late") if decision.is_late else ""),
        *map(language.chance, chances),
    )


def _standing(outlook: Outlook, unit: Assessment, ladder: LadderPlan, language: Language) -> str:
    """The level of today, and a higher one that is expected."""
    beds = language.say(f"beds.{unit.care}")
    key = "ladder.at_level" if ladder.present else "ladder.no_level"
    sentences = [language.say(key, beds=beds, name=ladder.present.name if ladder.present else "")]
    if ladder.reached and ladder.reached.threshold > (ladder.present.threshold if ladder.present else 0):
        day = day_of(outlook, ladder.reached_on, language)
        sentences.append(language.say("verdict.own_level", name=ladder.reached.name, date=day))
    return " ".join(sentences)


def outcome(outlook: Outlook, unit: Assessment, ladder: LadderPlan, language: Language) -> Text:
    """Whether the steps are enough."""
    values = {
        "chance": language.chance(ladder.target_chance),
        "lacking": language.say(f"count.{unit.care}", count=ladder.lacking),
        "date": day_of(outlook, max(ladder.lacking_from or NEXT_WEEK, unit.today), language),
    }
    key = "not_enough" if ladder.lacking else "enough" if ladder.decisions else "none_needed"
    sentences = [language.say(f"ladder.{key}{_promise(unit)}", **values)]
    for kind, steps in (("too_late", ladder.too_late), ("in_reserve", ladder.in_reserve)):
        if steps:
            sentences.append(language.say(f"ladder.{kind}", list=language.join([step.name for step in steps])))
    return Text(" ".join(sentences), "caution" if ladder.lacking else "")


def ladder_blocks(outlook: Outlook, unit: Assessment, language: Language) -> list[Block]:
    if (ladder := unit.ladder) is None:
        return []
    standing, result = _standing(outlook, unit, ladder, language), outcome(outlook, unit, ladder, language)
    if not ladder.has_steps:
        return [Text(standing)]
    if not ladder.decisions:
        return [Text(f"{standing} {result.text}", result.tone)]
    head = [language.say("ladder.steps", name=language.say(f"beds.{unit.care}"))]
    keys = ("level", "decide_by", "starts", f"before{_promise(unit)}", "after")
    head += [language.say(f"ladder.{key}") for key in keys]
    rows = [_row(outlook, unit, decision, language) for decision in ladder.decisions]
    assumptions = lever_assumptions(ladder.levers, (decision.step for decision in ladder.decisions), language)
    return [Text(standing), Table(head, rows, assumptions, words=2), result]
