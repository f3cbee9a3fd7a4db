"""Names and figures as every page writes them."""

from needs.language import UNKNOWN, Language
from needs.measures import FLOWS
from needs.planning.capacity import ALERTS
from needs.planning.plan import Estimate
from needs.reporting.document import Cell
from needs.reporting.outlook import Outlook


def subject(measure: str, language: Language) -> str:
    """What a trend counts: a census, or events in a week."""
    name = language.measure(measure)
    return language.say("answer.weekly", name=name) if measure in FLOWS else name


def counted(outlook: Outlook, measure: str, language: Language) -> str:
    """The measure's name with the period that one count covers."""
    name = language.measure(measure)
    if measure not in FLOWS:
        return name
    return language.say("label.per_day" if outlook.week > 1 else "label.per_week", name=name)


def label(outlook: Outlook, measure: str, language: Language) -> str:
    name = counted(outlook, measure, language)
    return language.say("label.assumed" if outlook.assumed(measure) else "label.plain", measure=name)


def ranged(language: Language, figure: Estimate) -> Cell:
    span = f"{language.number(figure.low)}–{language.number(figure.high)}" if figure.high > figure.low else ""
    return Cell(language.number(figure.middle), span, order=figure.middle)


def alert_cell(alert: str, language: Language) -> Cell:
    if alert == "unknown":
        return Cell(UNKNOWN, order=0)
    return Cell(language.say(f"alert.{alert}"), alert=alert, order=ALERTS.index(alert))
