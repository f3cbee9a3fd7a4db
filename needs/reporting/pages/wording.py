"""Names and figures as every page writes them."""

import numpy as np
import pandas as pd

from needs.planning.alerts import Alert
from needs.planning.plan import THIS_WEEK, Estimate
from needs.reporting.document import Cell
from needs.reporting.outlook import Outlook
from needs.vocabulary.language import UNKNOWN, Language


def illness_name(diseases: list[str], language: Language) -> str:
    names = [language.entries.get(f"illness.{name}", name) for name in diseases or ["unnamed"]]
    return language.join(names, style="or")


def heading(counted: str, disease: str, language: Language) -> str:
    """Such as "Influenza: weekly admissions", or with no disease "Weekly admissions"."""
    return f"{language.disease(disease)}: {counted}" if disease else language.say("label.plain", measure=counted)


def named(outlook: Outlook, measure: str, language: Language) -> str:
    """Beside all patients, or as a sum of diseases, an epidemic's count says whose it is."""
    name, diseases = language.measure(measure), outlook.diseases_with(measure) or outlook.tables.panel.dataset.diseases
    is_sum = len(outlook.diseases_with(measure)) > 1
    if measure not in outlook.epidemic or not (is_sum or (outlook.everyday and measure != "cases")):
        return name
    return language.say("label.with_illness", name=name, illness=illness_name(diseases, language))


def subject(outlook: Outlook, measure: str, language: Language, with_illness: bool = True) -> str:
    """What a trend counts: a census, or events in a week."""
    name = named(outlook, measure, language) if with_illness else language.measure(measure)
    return language.say("answer.weekly", name=name) if outlook.is_flow(measure) else name


def counted(outlook: Outlook, measure: str, language: Language) -> str:
    """The measure's name with the period that one count covers."""
    name = named(outlook, measure, language)
    if not outlook.is_flow(measure) or outlook.tables.panel.is_share(measure):
        return name
    return language.say("label.per_day" if outlook.week > 1 else "label.per_week", name=name)


def label(outlook: Outlook, measure: str, language: Language) -> str:
    name = counted(outlook, measure, language)
    return language.say("label.assumed" if outlook.assumed(measure) else "label.plain", measure=name)


def signed(text: str, value: float) -> str:
    return ("+" if value > 0 else "") + text


def day_of(outlook: Outlook, days: int, language: Language) -> str:
    """That many days after the as-of day, with its weekday."""
    return language.date(outlook.forecast.as_of + pd.Timedelta(days=days), "weekday")


def first_day(outlook: Outlook, language: Language) -> str:
    """The place's one first day of trouble, or ""."""
    if (day := outlook.summary.first_day) is None:
        return ""
    return language.say("word.now") if day == outlook.forecast.as_of else language.date(day, "weekday")


def ranged(language: Language, figure: Estimate) -> Cell:
    span = f"{language.number(figure.low)}–{language.number(figure.high)}" if figure.high > figure.low else ""
    return Cell(language.number(figure.middle), span, order=figure.middle)


def alert_cell(alert: Alert, language: Language) -> Cell:
    if alert == Alert.UNKNOWN:
        return Cell(UNKNOWN, order=-1)
    return Cell(language.say(f"alert.{alert}"), alert=alert, order=alert.rank)


def now_cell(outlook: Outlook, measure: str, language: Language) -> Cell:
    """A count that is some days old carries its date."""
    now, date = outlook.now(measure), outlook.counted_on(measure)
    return Cell(
        language.number(now), language.date(date, "short_date") if date else "", order=float(np.nan_to_num(now))
    )


def newest_week(outlook: Outlook, measure: str, language: Language) -> str:
    """The week whose growth is spoken of. Old counts must not pass for the last week's."""
    date = outlook.counted_on(measure)
    is_old = date is not None and (outlook.forecast.as_of - date).days > THIS_WEEK
    return language.say("answer.week_to", date=date) if is_old else language.say("answer.last_week")
