"""The steps of a hospital's own ladder, and what its levers take for granted."""

from collections.abc import Iterable

from needs.planning.assessment import Assessment
from needs.planning.ladder import Decision, LadderPlan
from needs.planning.levers import Assumed, Levers
from needs.reporting.document import Block, Cell, Table, Text, cells
from needs.reporting.outlook import Outlook
from needs.reporting.pages.orders import decide_by
from needs.reporting.pages.wording import day_of
from needs.vocabulary.language import Language
from needs.vocabulary.settings import Scenario, Step


def lever_effects(action: Step | Scenario, language: Language) -> list[str]:
    shares = {name: getattr(action, name) for name in ("postpone_elective", "shorten_stays")}
    return [language.say(f"change.{name}", value=language.percent(share)) for name, share in shares.items() if share]


def lever_assumptions(levers: Levers | None, actions: Iterable[Step | Scenario], language: Language) -> str:
    actions, parts = list(actions), []

    def stated(key: str, figure: Assumed, text: str) -> str:
        return language.say(f"lever.{key}", value=text, source=language.say(f"lever.{figure.source}"))

    if levers and any(action.shorten_stays for action in actions):
        parts.append(stated("stay", levers.stay, language.number(levers.stay.value, 1)))
    if levers and any(action.postpone_elective for action in actions):
        parts.append(stated("elective_stay", levers.elective_stay, language.number(levers.elective_stay.value, 1)))
        if share := levers.elective_share:
            parts.append(stated("elective_share", share, language.percent(share.value)))
    return language.say("lever.assumed", list=language.join(parts)) if parts else ""


def _promise(unit: Assessment) -> str:
    """Steps are taken for the target, so their chances are of passing it. Without one, that is running out."""
    return "_target" if unit.levels.target < 1 else ""


def _row(outlook: Outlook, unit: Assessment, decision: Decision, language: Language) -> list[Cell]:
    step = decision.step
    effects = [language.say(f"count.{unit.care}", count=step.beds)] if step.beds else []
    starts = day_of(outlook, decision.starts, language)
    chances = (decision.target_before, decision.target_after)
    return cells(
        Cell(step.name, ", ".join(effects + lever_effects(step, language))),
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


def outcome(unit: Assessment, ladder: LadderPlan, language: Language) -> Text:
    """Whether the steps are enough."""
    values = {
        "chance": language.chance(ladder.target_chance),
        "lacking": language.say(f"count.{unit.care}", count=ladder.lacking),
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
    standing, result = _standing(outlook, unit, ladder, language), outcome(unit, ladder, language)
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
