"""The sentences of page one, but for the plan. Each follows from an Outlook."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from needs.planning.plan import NEXT_WEEK, THIS_WEEK, Estimate, roughly
from needs.planning.situation import NOTABLE_CHANGE, SLOWEST_DOUBLING_DAYS
from needs.planning.usual import usual_level
from needs.plumbing.arrays import Floats
from needs.reporting.outlook import Outlook
from needs.reporting.pages import flow
from needs.reporting.pages.diseases import has_peaked
from needs.reporting.pages.following import level_followed
from needs.reporting.pages.wording import counted, day_of, illness_name, newest_week, subject
from needs.reporting.trend import Trend
from needs.vocabulary.language import Language
from needs.vocabulary.measures import is_occupied

# An old record is quoted if it is this likely to be passed.
RECORD_CHANCE = 0.1
# Page one speaks of heat or cold that adds this share of a count, and at least that many people.
NOTABLE_WEATHER = 0.03
LEAST_BY_WEATHER = 2


def direction(outlook: Outlook, trend: Trend, language: Language) -> str:
    key = f"answer.{trend.direction}" if np.isfinite(trend.now) else "answer.level"
    values = {"now": trend.now, "then": trend.then.middle, "date": trend.date}
    return language.say(key, measure=subject(outlook, trend.measure, language), **values)


def _main_disease(outlook: Outlook, wave: Trend, language: Language) -> str:
    key = "answer.disease_drives" if wave.direction in ("rise", "crest") else "answer.disease_largest"
    key = key if len(outlook.diseases_with(wave.measure)) > 1 else "answer.disease_alone"
    return language.say(key, name=language.disease(outlook.main_disease))


def coming(outlook: Outlook, language: Language) -> str:
    lead, panel, sentences = outlook.leading[0], outlook.tables.panel, []
    for trend in outlook.leading:
        sentences.append(direction(outlook, trend, language))
        if trend is lead and trend.dip:
            sentences.append(language.say("answer.dip", date=trend.dip[0], count=trend.dip[1]))
        if trend is outlook.wave and outlook.main_disease and not outlook.epidemic_is_quiet:
            sentences.append(_main_disease(outlook, trend, language))
    if date := outlook.counted_on(lead.measure):
        sentences.append(language.say("answer.counted_on", date=date))
    if outlook.is_flow(lead.measure) and not outlook.assumed(lead.measure):
        reported = np.nansum(panel.values[lead.measure][outlook.row, -panel.week :])
        if lead.now > 1.03 * reported * outlook.periods(lead.measure) / panel.week + 1 / panel.scale(lead.measure):
            sentences.append(language.say("answer.now_estimated"))
    return " ".join(sentences)


def against_usual(outlook: Outlook, language: Language) -> str:
    """Whether the fortnight is worse than is usual here, and on which days."""
    measure, steps = outlook.leading[0].measure, outlook.fortnight
    usual = usual_level(outlook.forecast.past[measure][outlook.row], outlook.week)
    if measure not in outlook.everyday or usual is None or not steps:
        return ""
    expected = outlook.bands(measure)[2, steps]
    values = {"measure": counted(outlook, measure, language), "usual": usual.middle, "then": np.median(expected)}
    busy = [step for step, count in zip(steps, expected, strict=True) if count > usual.busy]
    stretches = np.split(busy, np.flatnonzero(np.diff(busy) > 1) + 1) if busy else []
    ends = (
        dict.fromkeys(day_of(outlook, outlook.days[step], language) for step in each[[0, -1]]) for each in stretches
    )
    days = language.join([" – ".join(pair) for pair in ends])
    key = "answer.busy_none" if not busy else "answer.busy_all" if len(busy) == len(steps) else "answer.busy_days"
    return f"{language.say('answer.usual', **values)} {language.say(key, level=usual.busy, days=days)}"


def heat_or_cold(outlook: Outlook, language: Language) -> str:
    """How many patients the coming temperatures add, and when: for the measure that they move most, and for beds."""
    found, steps = [], outlook.fortnight
    for measure in outlook.everyday if steps else ():
        for cause, people in outlook.forecast.demand[measure].by_temperature.items():
            added, middle = people[outlook.row, steps], outlook.bands(measure)[2, steps]
            if (is_felt := added >= np.maximum(NOTABLE_WEATHER * middle, LEAST_BY_WEATHER)).any():
                found.append((added.max() / (middle.mean() + 1), measure, cause, added * is_felt))
    if not found:
        return ""

    def day(step: int) -> str:
        return day_of(outlook, outlook.days[step], language)

    def effect(measure: str, cause: str, added: Floats) -> str:
        values = {"count": roughly(added.max()), "date": day(steps[added.argmax()])}
        return language.say(f"answer.{cause}", name=counted(outlook, measure, language), **values)

    largest, *others = (each[1:] for each in sorted(found, key=lambda each: -each[0]))
    first, last = (steps[each] for each in np.flatnonzero(largest[2])[[0, -1]])
    sentences = [effect(*largest)]
    if first != last:
        sentences.append(language.say("answer.weather_span", first=day(first), last=day(last)))
    if not is_occupied(largest[0]):
        sentences += [effect(*each) for each in others if is_occupied(each[0])][:1]
    reach = outlook.forecast.demand[largest[0]].weather["temperature"]
    if 0 < reach < (last + 1) * outlook.forecast.panel.step:
        end = outlook.forecast.panel.dates[-1] + pd.Timedelta(days=reach)
        sentences.append(language.say("answer.weather_ends", date=end))
    return " ".join(sentences)


def pace(outlook: Outlook, language: Language) -> str:
    """Last week's growth, the highest level so far, and in a first wave where that growth would lead."""
    if (lead := outlook.wave) is None or outlook.epidemic_is_quiet:
        return ""
    sentences = []
    values = {
        "measure": subject(outlook, lead.measure, language),
        "change": language.percent(abs(lead.growth - 1)),
        "week": newest_week(outlook, lead.measure, language),
    }
    if lead.growth >= 1 + NOTABLE_CHANGE:
        key = "answer.grew_doubling" if lead.doubling_days <= SLOWEST_DOUBLING_DAYS else "answer.grew"
        sentences.append(language.say(key, count=round(min(lead.doubling_days, 999)), **values))
    elif np.isfinite(lead.growth):
        sentences.append(
            language.say("answer.shrank" if lead.growth <= 1 - NOTABLE_CHANGE else "answer.held", **values)
        )
    if lead.direction != "fall" and (lead.now > lead.record + lead.margin or lead.first_wave):
        sentences.append(language.say("answer.record_now"))
    elif lead.direction != "fall" and lead.record > lead.now:
        chance = (outlook.totals(lead.measure)[:, : outlook.step_at(NEXT_WEEK) + 1].max(axis=1) > lead.record).mean()
        key = "answer.record_near" if chance >= RECORD_CHANCE else "answer.record_far"
        if chance >= RECORD_CHANCE or lead.direction == "rise":
            sentences.append(language.say(key, record=lead.record, chance=language.chance(chance), date=lead.date))
    if lead.first_wave:
        weeks = (lead.date - outlook.tables.panel.dates[-1]).days / 7
        unchecked = np.fmin(lead.now * lead.growth**weeks, outlook.tables.panel.population[outlook.row])
        if unchecked > lead.then.middle + lead.margin:
            sentences.append(language.say("answer.unchecked", value=roughly(unchecked), date=lead.date))
    return " ".join(sentences)


def peak(outlook: Outlook, language: Language) -> str:
    """Of the disease that matters most, by its weeks."""
    if (lead := outlook.wave) is None or outlook.epidemic_is_quiet:
        return ""
    known, disease = outlook.assessor.situations, outlook.main_disease
    situation = known.of(disease, lead.measure).get(outlook.row) or outlook.situations.get(disease)
    if situation is None or not (text := has_peaked(situation, language)):
        return ""
    key = "answer.weekly" if outlook.is_flow(situation.measure) else "answer.weekly_mean"
    name = language.say(key, name=language.measure(situation.measure))
    name = language.say("label.with_illness", name=name, illness=illness_name([disease], language)) if disease else name
    return f"{text} {language.say('peak.counted', name=name)}"


def week_ahead_checks(rows: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Of each earlier forecast, the last outcome within a week of it, and whether the 80% range held."""
    ahead = (rows.date - rows.origin).dt.days if len(rows) else 0
    rows = rows[(rows.target == measure) & rows.observed.notna() & (ahead > 0) & (ahead <= THIS_WEEK)]
    rows = rows.sort_values(["origin", "date"]).drop_duplicates("origin", keep="last")
    return rows.assign(inside=(rows.p10 <= rows.observed) & (rows.observed <= rows.p90))


def as_expected(outlook: Outlook, check: Any) -> Estimate:
    """An earlier forecast, rounded unless that would move an end of its range past the outcome."""
    figures = check.p10, check.p50, check.p90
    rounded = outlook.rounded(check.target, figures)
    agrees = (rounded.low <= check.observed <= rounded.high) == check.inside
    return rounded if agrees else Estimate(*(outlook.figure(check.target, each) for each in figures))


def how_sure(outlook: Outlook, language: Language) -> str:
    lead = outlook.leading[0]
    values = {
        "measure": subject(outlook, lead.measure, language),
        "low": lead.then.low,
        "high": lead.then.high,
        "date": lead.date,
    }
    sentences = [language.say("answer.sure" if lead.then.high > lead.then.low else "answer.sure_exact", **values)]
    codes = {note.code for note in outlook.run.notes_at.get("", [])}
    if "short_history" in codes and lead.measure in outlook.epidemic:
        sentences.append(language.say("answer.sure_simulated"))
    elif "short_everyday" in codes:
        sentences.append(language.say("answer.sure_short"))
    return " ".join(sentences)


def since_last_week(outlook: Outlook, language: Language, or_none: bool = True) -> str:
    """`or_none` says so if there is nothing to compare with."""
    none = language.say("answer.change_none") if or_none else ""
    rows = outlook.tables.record[outlook.id]
    if len(rows):
        rows = rows[(outlook.forecast.as_of - rows.origin).dt.days <= 10]
    measure = outlook.leading_in(rows)
    rows = rows[rows.target == measure]
    if not len(rows):
        return none
    name, sentences = counted(outlook, measure, language), []
    for last in week_ahead_checks(rows, measure).iloc[-1:].itertuples():
        side = "above" if last.observed > last.p90 else "below" if last.observed < last.p10 else "within"
        expected = as_expected(outlook, last)
        values = {
            "date": last.date,
            "observed": outlook.figure(measure, last.observed),
            "low": expected.low,
            "high": expected.high,
        }
        side = "exact" if last.inside and last.p10 == last.p90 else side
        sentences.append(language.say(f"answer.change_{side}", measure=name, **values))
    shared = rows[rows.date.isin(outlook.forecast.dates[: outlook.step_at(NEXT_WEEK) + 1]) & rows.stored]
    for old in shared.iloc[-1:].itertuples():
        before = outlook.rounded(measure, (old.p10, old.p50, old.p90)).middle
        after = outlook.estimate(measure, outlook.forecast.dates.get_loc(old.date)).middle
        margin = max(0.05 * before, 1 / outlook.tables.panel.scale(measure))
        way = "same" if abs(after - before) <= margin else "up" if after > before else "down"
        sentences.append(language.say(f"answer.change_{way}", measure=name, date=old.date, before=before, after=after))
    key = "answer.change_stored" if rows.stored.iloc[0] else "answer.change_recomputed"
    return " ".join([*sentences, language.say(key, date=rows.origin.iloc[0])]) if sentences else none


def questions(outlook: Outlook, language: Language, record: bool) -> list[tuple[str, str]]:
    """Those that have an answer here. `record` adds how last week's forecast fared."""
    asked = {"coming": coming, "usual": against_usual, "weather": heat_or_cold}
    if outlook.leading[0] is outlook.wave:
        asked |= {"pace": pace, "peak": peak}
    else:
        asked |= {"epidemic_peak": peak}
    asked |= {"sure": how_sure} | ({"change": since_last_week, "season": level_followed} if record else {})
    return _answered(asked, outlook, language)


def relief(outlook: Outlook, language: Language) -> list[tuple[str, str]]:
    """What could be done in place of adding beds."""
    return _answered({"discharges": flow.discharges, "electives": flow.electives}, outlook, language)


def _answered(asked: Mapping[str, Callable[..., str]], outlook: Outlook, language: Language) -> list[tuple[str, str]]:
    return [(language.say(f"question.{key}"), text) for key, ask in asked.items() if (text := ask(outlook, language))]
