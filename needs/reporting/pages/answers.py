"""The sentences of page one, but for the plan. Each follows from an Outlook."""

from typing import Any

import numpy as np
import pandas as pd

from needs.language import Language
from needs.measures import FLOWS
from needs.models.result import quantiles
from needs.planning.plan import NEXT_WEEK, THIS_WEEK, Estimate, roughly
from needs.reporting.outlook import NOTABLE_SHARE, Outlook, Trend
from needs.reporting.pages.wording import counted, subject

# A doubling time is quoted if it is at most this many days, and an old record if it is this likely to be passed.
SLOWEST_DOUBLING_DAYS, RECORD_CHANCE = 45, 0.1
# A peak counts as lying beyond the forecast if it falls within this many days of its end.
AT_THE_END_DAYS, RECENT_WEEKS = 3, 8


def _bed_verdict(outlook: Outlook, language: Language) -> str:
    beds, end = outlook.tightest, outlook.forecast.dates[-1]
    values = {
        "beds": language.say(f"beds.{beds.target}"),
        "chance": language.chance(beds.probability_exceeded),
        "date": end,
    }
    if beds.over:
        return language.say("verdict.over", **values)
    if beds.concern > 1 - outlook.levels.confidence:
        key = "verdict.likely" if beds.concern >= 0.5 else "verdict.possible"
        # Where other patients are forecast too, the page has a second chance, so this one says what it assumes.
        others = f" {language.say('verdict.others_as_today')}" if np.isfinite(beds.give_way) else ""
        return language.say(key, first=beds.likely_first_day, **values) + others
    if outlook.alert == "normal":
        return language.say("verdict.enough", date=end)
    return language.say("verdict.tight", share=language.percent(beds.share), **values)


def _trend_verdict(lead: Trend, language: Language) -> str:
    if lead.is_fast and lead.doubling_days <= SLOWEST_DOUBLING_DAYS:
        return language.say("verdict.doubling", measure=language.measure(lead.measure), count=round(lead.doubling_days))
    text = language.say(f"verdict.{lead.direction}", measure=language.measure(lead.measure))
    return (
        f"{text} {language.say('verdict.surged', change=language.percent(lead.growth - 1))}"
        if lead.has_surged
        else text
    )


def verdict(outlook: Outlook, language: Language) -> tuple[str, str]:
    """The banner's level and text."""
    lead = outlook.leading[0]
    if outlook.quiet:
        alert, text = "normal", language.say("verdict.quiet", date=outlook.forecast.dates[-1])
    elif outlook.tightest is None:
        alert = "surge" if lead.is_fast else "rising" if lead.direction == "rise" or lead.has_surged else "unknown"
        text = _trend_verdict(lead, language)
    elif outlook.alert == "normal" and lead.is_fast:
        alert, text = "rising", f"{_trend_verdict(lead, language)} {_bed_verdict(outlook, language)}"
    else:
        alert, text = outlook.alert, _bed_verdict(outlook, language)
    # A region's total can suffice while one of its places runs out.
    if short := outlook.short_within:
        worst = language.say("text.short_within", count=len(short), name=max(short, key=lambda o: o.urgency).name)
        if alert == "critical":
            return alert, f"{text} {worst}"
        text = text[0].lower() + text[1:] if text[1].islower() else text
        return "warning", f"{worst} {language.say('verdict.as_a_whole', text=text)}"
    return alert, text


def _direction(trend: Trend, language: Language) -> str:
    key = f"answer.{trend.direction}" if np.isfinite(trend.now) else "answer.level"
    values = {"now": trend.now, "then": trend.then.middle, "date": trend.date}
    return language.say(key, measure=subject(trend.measure, language), **values)


def coming(outlook: Outlook, language: Language) -> str:
    lead, panel = outlook.leading[0], outlook.tables.panel
    sentences = [_direction(trend, language) for trend in outlook.leading]
    if outlook.main_disease and not outlook.quiet:
        key = "answer.disease_drives" if lead.direction in ("rise", "crest") else "answer.disease_largest"
        key = key if len(outlook.diseases_with(lead.measure)) > 1 else "answer.disease_alone"
        sentences.insert(1, language.say(key, name=language.disease(outlook.main_disease)))
    if lead.measure in FLOWS and not outlook.assumed(lead.measure):
        reported = np.nansum(panel.values[lead.measure][outlook.row, -panel.week :])
        if lead.now > 1.03 * reported + 1:
            sentences.append(language.say("answer.now_estimated"))
    return " ".join(sentences)


def pace(outlook: Outlook, language: Language) -> str:
    """Last week's growth, the highest level so far, and in a first wave where that growth would lead."""
    lead, sentences = outlook.leading[0], []
    name, change = subject(lead.measure, language), language.percent(abs(lead.growth - 1))
    if lead.growth >= 1 + NOTABLE_SHARE:
        key = "answer.grew_doubling" if lead.doubling_days <= SLOWEST_DOUBLING_DAYS else "answer.grew"
        sentences.append(language.say(key, measure=name, change=change, count=round(min(lead.doubling_days, 999))))
    elif np.isfinite(lead.growth):
        sentences.append(
            language.say(
                "answer.shrank" if lead.growth <= 1 - NOTABLE_SHARE else "answer.held", measure=name, change=change
            )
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
    """When, in agreement with the trend's direction. How high is the outlook's to say."""
    lead, dates = outlook.leading[0], outlook.forecast.dates
    paths, name = outlook.totals(lead.measure), subject(lead.measure, language)
    middle = np.median(paths, axis=0)
    if lead.direction in ("rise", "crest"):
        top = dates[len(middle) - 1 - int(middle[::-1].argmax())]
        early, late = dates[quantiles(paths.argmax(axis=1), (0.1, 0.9), axis=0)]
        if (dates[-1] - top).days < AT_THE_END_DAYS:
            return language.say("answer.top_later", date=dates[-1])
        key = "answer.top_ahead_open" if (dates[-1] - late).days < AT_THE_END_DAYS else "answer.top_ahead"
        return language.say(key, date=top, early=min(early, top), late=max(late, top))
    past = outlook.past_totals(lead.measure)[-RECENT_WEEKS * outlook.week :]
    eases = lead.direction == "fall" or (lead.direction == "steady" and middle[-1] < lead.now - lead.margin)
    if not eases or np.isnan(past).all():
        return language.say("answer.peak_none", measure=name, date=dates[-1])
    highest = int(np.nanargmax(past))
    if past[highest] <= lead.now + lead.margin:
        return language.say("answer.peak_now" if lead.direction == "fall" else "answer.top_level", measure=name)
    if highest == 0:
        return language.say("answer.top_long_past", measure=name)
    when = outlook.tables.panel.dates[highest - len(past)]
    return language.say("answer.peak_past", measure=name, value=past[highest], date=when)


def with_others(outlook: Outlook, language: Language) -> str:
    """The chance that all beds are full, when other patients are forecast too."""
    beds = outlook.tightest
    if beds is None or np.isnan(beds.give_way) or outlook.quiet:
        return ""
    values = {"beds": language.say(f"beds.{beds.target}"), "date": outlook.forecast.dates[-1]}
    text = language.say("answer.full", chance=language.chance(beds.probability_full), **values)
    moved = outlook.capacity[beds.target]["displaced_p50"].max()
    return f"{text} {language.say('answer.displaced', count=roughly(moved))}" if moved >= 1 else text


def week_ahead_checks(rows: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Of each earlier forecast, the last outcome within a week of it, and whether the 80% range held."""
    ahead = (rows.date - rows.origin).dt.days if len(rows) else 0
    rows = rows[(rows.target == measure) & rows.observed.notna() & (ahead > 0) & (ahead <= THIS_WEEK)]
    rows = rows.sort_values(["origin", "date"]).drop_duplicates("origin", keep="last")
    return rows.assign(inside=(rows.p10 <= rows.observed) & (rows.observed <= rows.p90))


def as_expected(check: Any) -> Estimate:
    """An earlier forecast, rounded unless that would move an end of its range past the outcome."""
    rounded = Estimate.of(check.p10, check.p50, check.p90)
    agrees = (rounded.low <= check.observed <= rounded.high) == check.inside
    return rounded if agrees else Estimate(check.p10, check.p50, check.p90)


def how_sure(outlook: Outlook, language: Language) -> str:
    lead = outlook.leading[0]
    values = {
        "measure": subject(lead.measure, language),
        "low": lead.then.low,
        "high": lead.then.high,
        "date": lead.date,
    }
    sentences = [language.say("answer.sure" if lead.then.high > lead.then.low else "answer.sure_exact", **values)]
    if any(note.code == "short_history" for note in outlook.tables.notes_at.get("", [])):
        sentences.append(language.say("answer.sure_simulated"))
    return " ".join(sentences)


def since_last_week(outlook: Outlook, language: Language) -> str:
    rows, measure = outlook.tables.record[outlook.id], outlook.leading[0].measure
    if len(rows):
        rows = rows[(rows.target == measure) & ((outlook.forecast.as_of - rows.origin).dt.days <= 10)]
    if not len(rows):
        return language.say("answer.change_none")
    name, sentences = counted(outlook, measure, language), []
    for last in week_ahead_checks(rows, measure).iloc[-1:].itertuples():
        side = "above" if last.observed > last.p90 else "below" if last.observed < last.p10 else "within"
        expected = as_expected(last)
        values = {"date": last.date, "observed": last.observed, "low": expected.low, "high": expected.high}
        side = "exact" if last.inside and last.p10 == last.p90 else side
        sentences.append(language.say(f"answer.change_{side}", measure=name, **values))
    shared = rows[rows.date.isin(outlook.forecast.dates[: outlook.step_at(NEXT_WEEK) + 1]) & rows.stored]
    for old in shared.iloc[-1:].itertuples():
        before = Estimate.of(old.p10, old.p50, old.p90).middle
        after = outlook.estimate(measure, outlook.forecast.dates.get_loc(old.date)).middle
        way = "same" if abs(after - before) <= max(0.05 * before, 1) else "up" if after > before else "down"
        sentences.append(language.say(f"answer.change_{way}", measure=name, date=old.date, before=before, after=after))
    key = "answer.change_stored" if rows.stored.iloc[0] else "answer.change_recomputed"
    return (
        " ".join([*sentences, language.say(key, date=rows.origin.iloc[0])])
        if sentences
        else language.say("answer.change_none")
    )
