"""The banner at the head of a briefing."""

from needs.planning.alerts import LIKELY
from needs.reporting.outlook import Outlook
from needs.reporting.pages.answers import SLOWEST_DOUBLING_DAYS
from needs.reporting.pages.checks import check_sentence
from needs.reporting.pages.wording import day_of, named
from needs.reporting.trend import Trend
from needs.reporting.unit import Unit
from needs.vocabulary.language import Language


def _beds(unit: Unit, language: Language) -> str:
    values = {"beds": language.say(f"beds.{unit.care}"), "chance": language.chance(unit.chance), "date": unit.until}
    if unit.is_over:
        key = "verdict.over_all" if unit.all_patients else "verdict.over"
        return language.say(key, now=unit.now, count=unit.capacity_now, **values)
    if unit.is_at_risk:
        key = "verdict.likely" if unit.concern >= LIKELY else "verdict.possible"
        return language.say(key, first=unit.first_day, **values)
    if unit.alert == "normal":
        return language.say("verdict.enough", date=unit.until)
    return language.say("verdict.tight", share=language.percent(unit.share), **values)


def _bed_verdict(unit: Unit, language: Language) -> str:
    sentences = [_beds(unit, language)]
    if unit.usual and (unit.alert != "normal" or unit.usual.judge(unit.fortnight) == "worse"):
        sentences.append(language.say(f"verdict.{unit.usual.judge(unit.fortnight)}_here"))
    if unit.ladder and unit.ladder.reached:
        day = day_of(unit.outlook, unit.ladder.reached_on, language)
        sentences.append(language.say("verdict.own_level", name=unit.ladder.reached.name, date=day))
    return " ".join(sentences)


def _trend_verdict(outlook: Outlook, trend: Trend, language: Language) -> str:
    name = named(outlook, trend.measure, language)
    if trend.is_fast and trend.doubling_days <= SLOWEST_DOUBLING_DAYS:
        return language.say("verdict.doubling", measure=name, count=round(trend.doubling_days))
    if trend.dip and trend.direction == "steady":
        return language.say("verdict.dip", measure=name, date=trend.dip[0])
    text = language.say(f"verdict.{trend.direction}", measure=name)
    if trend.has_surged:
        return f"{text} {language.say('verdict.surged', change=language.percent(trend.growth - 1))}"
    return text


def _own_verdict(outlook: Outlook, language: Language) -> tuple[str, str]:
    fast = next((trend for trend in outlook.leading[: 1 + bool(outlook.everyday)] if trend.is_fast), None)
    if outlook.quiet:
        return "normal", language.say("verdict.quiet", date=outlook.forecast.dates[-1])
    if outlook.tightest is None:
        lead = fast or outlook.leading[0]
        alert = "surge" if fast else "rising" if lead.direction == "rise" or lead.has_surged else "unknown"
        return alert, _trend_verdict(outlook, lead, language)
    beds = _bed_verdict(outlook.tightest, language)
    if outlook.alert == "normal" and fast:
        return "rising", f"{_trend_verdict(outlook, fast, language)} {beds}"
    return outlook.alert, beds


def verdict(outlook: Outlook, language: Language) -> tuple[str, str]:
    """The banner's level and text."""
    if outlook.checks:
        unit = outlook.tightest
        trouble = [_beds(unit, language)] if unit and (unit.is_over or unit.is_at_risk) else []
        return "check", " ".join([check_sentence(outlook, language), *trouble])
    alert, text = _own_verdict(outlook, language)
    # A region's total can suffice while one of its places runs out.
    if short := outlook.short_within:
        worst = language.say("text.short_within", count=len(short), name=max(short, key=lambda o: o.urgency).name)
        if alert == "critical":
            return alert, f"{text} {worst}"
        text = text[0].lower() + text[1:] if text[1].islower() else text
        return "warning", f"{worst} {language.say('verdict.as_a_whole', text=text)}"
    return alert, text
