"""The banner at the head of a briefing: the beds, the diseases, and then what has left the plan."""

import pandas as pd

from needs.planning.alerts import Alert
from needs.planning.assessment import Assessment
from needs.planning.plan import THIS_WEEK
from needs.planning.situation import SLOWEST_DOUBLING_DAYS
from needs.reporting.left_out import left_out
from needs.reporting.outlook import Outlook
from needs.reporting.pages.checks import check_sentence
from needs.reporting.pages.comparison import spread
from needs.reporting.pages.diseases import headline
from needs.reporting.pages.orders import orders
from needs.reporting.pages.wording import named, newest_week
from needs.reporting.season_words import Words, season_verdict
from needs.reporting.trend import Trend
from needs.vocabulary.language import Language

# A region's banner names hospitals until their names fill about three lines.
NAMES_LETTERS = 160


def _calm_state(unit: Assessment, name: str, language: Language) -> str:
    """Why something is due in a unit that is in no trouble: its target, or its own ladder."""
    chance, ladder, dates = unit.chance_over_target, unit.ladder, unit.forecast.dates
    if unit.levels.target < 1 and chance > 1 - unit.levels.confidence:
        figures = {"target": language.percent(unit.levels.target), "date": dates[unit.within - 1]}
        return language.say("state.target", name=name, chance=language.chance(chance), **figures)
    if ladder and ladder.present:
        return language.say("state.level", name=name, level=ladder.present.name)
    if ladder and ladder.reached:
        day = unit.forecast.as_of + pd.Timedelta(days=ladder.reached_on)
        return language.say("state.level_ahead", name=name, level=ladder.reached.name, day=day)
    return language.say("state.near", name=name, share=language.percent(unit.share), first="")


def _state(unit: Assessment, language: Language, with_day: bool) -> str:
    values = {"name": language.say(f"beds.{unit.care}"), "chance": language.chance(unit.chance), "date": unit.until}
    if not unit.is_in_trouble:
        return _calm_state(unit, values["name"], language)
    counted_on = unit.supply.counted_on[unit.row]
    if unit.is_over and (unit.forecast.as_of - counted_on).days > max(unit.forecast.panel.step, THIS_WEEK):
        key, values["date"] = "over_then", counted_on
    elif unit.is_over:
        key = "over_all" if unit.all_patients else "over"
    else:
        key = "likely" if unit.is_likely_short else "possible" if unit.is_at_risk else "near"
    first = language.say("state.first", date=unit.first_day) if with_day else ""
    figures = {"now": unit.now, "count": unit.capacity_now, "share": language.percent(unit.share)}
    return language.say(f"state.{key}", first=first, **figures, **values)


def _states(units: list[Assessment], language: Language) -> str:
    """Only the first unit, which is the earliest, gives a day."""
    text = language.join([_state(unit, language, with_day=unit is units[0]) for unit in units])
    return f"{text[0].upper()}{text[1:]}."


def _hospitals(outlook: Outlook, language: Language) -> list[str]:
    summary = outlook.summary
    names, shown = [outlook.run.short_names[place.id] for place in outlook.hospitals if place.summary.troubled], 1
    while shown < len(names) and len(", ".join(names[: shown + 1])) <= NAMES_LETTERS:
        shown += 1
    listed = language.first_of(names, shown)
    beds = language.join(list(dict.fromkeys(language.say(f"beds.{unit.care}") for unit in summary.named)))
    has_begun = summary.first_day == outlook.forecast.as_of
    when = language.say("verdict.begun") if has_begun else language.say("verdict.first_day", date=summary.first_day)
    return [language.say("verdict.hospitals", beds=beds, list=language.join(listed)), when]


def _enough(outlook: Outlook, language: Language) -> list[str]:
    unit, summary = outlook.tightest, outlook.summary
    if summary.unchecked:
        return [
            language.say("verdict.overview_enough"),
            language.say("verdict.overview_check", count=summary.unchecked),
        ]
    due = sum(bool(hospital.actions) for hospital in summary.hospitals)
    acting = [language.say("verdict.hospitals_act", count=due)] if due else []
    if summary.is_unjudged:
        return [language.say("verdict.enough_judged"), *acting]
    if unit is None or any(not hospital.units for hospital in summary.hospitals):
        return [language.say("verdict.overview_enough"), *acting]
    key = "verdict.enough" if unit.alert == "normal" else "verdict.tight"
    text = language.say(
        key, share=language.percent(unit.share), beds=language.say(f"beds.{unit.care}"), date=unit.until
    )
    if acting:
        return [text, *acting]
    if unit.ladder and unit.ladder.present:
        return [text, language.say("ladder.present", name=unit.ladder.present.name)]
    return [text, language.say("verdict.worse_here")] if unit.is_busier_than_usual else [text]


def _trend(outlook: Outlook, trend: Trend, language: Language) -> list[str]:
    name = named(outlook, trend.measure, language)
    if trend.is_fast and trend.doubling_days <= SLOWEST_DOUBLING_DAYS:
        return [language.say("verdict.doubling", measure=name, count=round(trend.doubling_days))]
    if trend.dip and trend.direction == "steady":
        return [language.say("verdict.dip", measure=name, date=trend.dip[0])]
    week = newest_week(outlook, trend.measure, language)
    surge = language.say("verdict.surged", change=language.percent(trend.growth - 1), week=week)
    direction = language.say(f"verdict.{trend.direction}", measure=name)
    return [direction, surge] if trend.has_surged else [direction]


def _for_an_office(outlook: Outlook, language: Language) -> list[str]:
    """Each disease by name. Beds that are in trouble come before them, and others after."""
    summary, clauses = outlook.summary, [headline(each, language) for each in outlook.situations.values()]
    diseases = language.say("label.plain", measure="; ".join(clauses) + ".")
    if summary.troubled_hospitals:
        return [*_hospitals(outlook, language), diseases]
    if summary.named:
        return [_states(summary.named, language), f"{orders(outlook, language)}.", diseases]
    return [diseases] if summary.alert == Alert.UNKNOWN or outlook.quiet else [diseases, *_enough(outlook, language)]


def _sentences(outlook: Outlook, language: Language) -> list[str]:
    summary = outlook.summary
    if not outlook.measures:
        # Rates are not added up, so the whole has no figures of its own.
        return [spread(outlook.hospitals, language)]
    if summary.has_nothing_left:
        return [language.say("verdict.overview_check", count=summary.unchecked)] if summary.unchecked else []
    if outlook.checks:
        return [check_sentence(outlook, language), *([_states(summary.troubled, language)] if summary.troubled else [])]
    if outlook.is_office:
        return _for_an_office(outlook, language)
    if summary.troubled_hospitals:
        return _hospitals(outlook, language)
    if summary.named:
        return [_states(summary.named, language), f"{orders(outlook, language)}."]
    if outlook.quiet:
        return [language.say("verdict.quiet", date=outlook.forecast.dates[-1])]
    if summary.alert == Alert.UNKNOWN:
        return [] if outlook.is_withheld else _trend(outlook, outlook.fast or outlook.leading[0], language)
    if outlook.alert == Alert.RISING and outlook.fast:
        return [_trend(outlook, outlook.fast, language)[0], _enough(outlook, language)[0]]
    return _enough(outlook, language)


def verdict(outlook: Outlook, language: Language) -> tuple[Alert, str]:
    """The banner's level and text."""
    if outlook.tables.panel.is_monthly:
        plan = outlook.tables.season
        return season_verdict(plan.places[outlook.row], Words(plan, language))
    sentences = [*_sentences(outlook, language), *left_out(outlook.summary, outlook.run.panel, language)]
    return outlook.alert, " ".join(sentences)
