"""The sentences of page one. Each follows from an Outlook."""

import numpy as np
import pandas as pd

from needs.arrays import moving_mean
from needs.language import Language
from needs.measures import FLOWS
from needs.models.result import quantiles
from needs.reporting.outlook import Outlook, Trend


def subject(measure: str, language: Language) -> str:
    name = language.measure(measure)
    return language.say("answer.weekly", name=name) if measure in FLOWS else name


def counted(outlook: Outlook, measure: str, language: Language) -> str:
    """The measure's name with the period that one count covers."""
    name = language.measure(measure)
    if measure not in FLOWS:
        return name
    return language.say("label.per_day" if outlook.tables.panel.step == 1 else "label.per_week", name=name)


def verdict(outlook: Outlook, language: Language) -> str:
    beds, lead, end = outlook.tightest, outlook.leading[0], outlook.forecast.dates[-1]
    if outlook.quiet:
        return language.say("verdict.quiet", date=end)
    if beds is None:
        return language.say(f"verdict.{lead.direction}", measure=language.measure(lead.measure))
    values = {
        "beds": language.say(f"beds.{beds.target}"),
        "chance": language.chance(beds.probability_exceeded),
        "date": end,
    }
    if beds.over:
        return language.say("verdict.over", **values)
    if beds.concern >= 0.5:
        return language.say("verdict.likely", first=beds.likely_first_day, **values)
    if beds.concern > 1 - beds.confidence:
        return language.say("verdict.possible", **values)
    if outlook.alert == "normal":
        return language.say("verdict.enough", date=end)
    fullest = max((each for each in outlook.beds.values() if each.alert != "unknown"), key=lambda each: each.share)
    values["beds"] = language.say(f"beds.{fullest.target}")
    return language.say("verdict.tight", share=language.percent(fullest.share), **values)


def _coming(trend: Trend, language: Language) -> str:
    key = f"answer.{trend.direction}" if np.isfinite(trend.now) else "answer.level"
    return language.say(
        key, measure=subject(trend.measure, language), now=trend.now, then=trend.median, date=trend.date
    )


def coming(outlook: Outlook, language: Language) -> str:
    lead, panel = outlook.leading[0], outlook.tables.panel
    sentences = [_coming(trend, language) for trend in outlook.leading]
    if lead.measure in FLOWS and not outlook.assumed(lead.measure):
        reported = np.nansum(panel.values[lead.measure][outlook.row, -panel.week :])
        if lead.now > 1.03 * reported + 1:
            sentences.append(language.say("answer.now_estimated"))
    return " ".join(sentences)


def peak(outlook: Outlook, language: Language, measure: str = "") -> str:
    lead = outlook.trend(measure) if measure else outlook.leading[0]
    forecast, week = outlook.forecast, outlook.tables.panel.week
    paths, name = outlook.totals(lead.measure), subject(lead.measure, language)
    median, dates = np.median(paths, axis=0), forecast.dates
    margin = max(0.08 * lead.now, 1.5)
    if median.max() > lead.now + margin:
        early, middle, late = dates[quantiles(paths.argmax(axis=1), (0.1, 0.5, 0.9), axis=0)]
        if (dates[-1] - middle).days < 3:
            return language.say("answer.peak_later", measure=name, date=dates[-1], value=median[-1])
        height = quantiles(paths.max(axis=1), (0.5,), axis=0)[0]
        key = "answer.peak_ahead" + ("_open" if (dates[-1] - late).days < 3 else "")
        return language.say(key, measure=name, date=middle, value=height, early=early, late=late)
    past = forecast.past[lead.measure][outlook.row]
    past = (moving_mean(past, week - 1) * week if lead.measure in FLOWS else past)[-8 * week :]
    if not median[-1] < lead.now - margin or np.isnan(past).all():
        return language.say("answer.peak_none", measure=name, date=dates[-1])
    top = int(np.nanargmax(past))
    if past[top] <= lead.now + margin:
        return language.say("answer.peak_now", measure=name)
    if top == 0:
        return language.say("answer.peak_long_past", measure=name)
    return language.say("answer.peak_past", measure=name, value=past[top], date=forecast.panel.dates[top - len(past)])


def suffice(outlook: Outlook, language: Language) -> str:
    if not outlook.beds:
        return language.say("answer.beds_unreported")
    confidence, end = outlook.tables.settings.capacity.confidence, outlook.forecast.dates[-1]
    known = [beds for beds in outlook.beds.values() if np.isfinite(beds.available)]
    unknown = [beds for beds in outlook.beds.values() if np.isnan(beds.available)]
    short = [beds for beds in known if beds.extra_beds > 0 and beds.concern > 0]

    def listed(levels: list, column: str) -> str:
        levels = [beds for beds in levels if beds[column] > 0] or levels[:1]
        return language.join([language.say(f"count.{beds.target}", count=beds[column]) for beds in levels])

    values, sentences = {"confidence": language.percent(confidence), "date": end}, []
    if short:
        key = "answer.beds_short" if outlook.tightest.concern >= 0.5 or outlook.tightest.over else "answer.beds_doubt"
        sentences.append(language.say(key, list=listed(short, "extra_beds"), **values))
        if (sooner := outlook.leading[0].date) < end:
            first = [beds for beds in short if beds.extra_soon > 0]
            key = "answer.beds_soon" if first else "answer.beds_later"
            sentences.append(language.say(key, list=listed(first, "extra_soon"), date=sooner))
    elif known:
        sentences.append(language.say("answer.beds_enough", **values))
    if unknown and not any(beds.beds_needed for beds in outlook.beds.values()):
        sentences.append(language.say("answer.beds_none", **values))
    elif unknown:
        key = "answer.beds_partly_unknown" if known else "answer.beds_unknown"
        sentences.append(language.say(key, list=listed(unknown, "beds_needed"), **values))
        if not known and not outlook.quiet and (sooner := outlook.leading[0].date) < end:
            sentences.append(language.say("answer.beds_soon", list=listed(unknown, "needed_soon"), date=sooner))
    if any(beds.beds_needed > 3 * beds.peak + 5 for beds in short + unknown):
        sentences.append(language.say("answer.beds_far"))
    dated = [beds.capacity_known_on for beds in known if pd.notna(beds.capacity_known_on)]
    if dated and (outlook.forecast.as_of - min(dated)).days > 14:
        sentences.append(language.say("answer.beds_dated", date=min(dated)))
    return " ".join(sentences)


def short_within(children: list[Outlook], language: Language) -> str:
    """A region's total can suffice while one of its places runs out."""
    short = [child for child in children if child.alert == "critical"]
    if not short:
        return ""
    worst = max(short, key=lambda child: child.urgency)
    return language.say("text.short_within", count=len(short), name=worst.name)


def checked(rows: pd.DataFrame) -> pd.DataFrame:
    """Earlier forecasts whose outcome is known, with their error and whether the 80% range held."""
    rows = rows[rows.observed.notna() & (rows.date > rows.origin)]
    return rows.assign(
        error=(rows.p50 - rows.observed).abs(), inside=(rows.p10 <= rows.observed) & (rows.observed <= rows.p90)
    )


def how_sure(outlook: Outlook, language: Language) -> str:
    lead = outlook.leading[0]
    values = {"measure": subject(lead.measure, language), "low": lead.low, "high": lead.high, "date": lead.date}
    sentences = [language.say("answer.sure" if lead.high > lead.low else "answer.sure_exact", **values)]
    record = outlook.tables.record[outlook.id]
    if len(record) and len(record := checked(record)) >= 3:
        sentences.append(language.say("answer.sure_record", part=record.inside.sum(), whole=len(record)))
    if any(note.code == "short_history" for note in outlook.tables.notes_at.get("", [])):
        sentences.append(language.say("answer.sure_short"))
    return " ".join(sentences)


def since_last_week(outlook: Outlook, language: Language) -> str:
    rows, measure = outlook.tables.record[outlook.id], outlook.leading[0].measure
    if len(rows):
        rows = rows[(rows.target == measure) & ((outlook.forecast.as_of - rows.origin).dt.days <= 10)]
    if not len(rows):
        return language.say("answer.change_none")
    name, sentences = counted(outlook, measure, language), []
    if len(seen := checked(rows)):
        last = seen.iloc[-1]
        if last.inside:
            side = "exact" if last.p10 == last.p90 else "within"
        else:
            side = "above" if last.observed > last.p90 else "below"
        values = {"date": last.date, "observed": last.observed, "low": last.p10, "high": last.p90}
        sentences.append(language.say(f"answer.change_{side}", measure=name, **values))
    shared = rows[rows.date.isin(outlook.forecast.dates[: outlook.step_at(14) + 1])]
    if len(shared):
        before, date = shared.p50.iloc[-1], shared.date.iloc[-1]
        after = outlook.bands(measure)[2, outlook.forecast.dates.get_loc(date)]
        way = "same" if abs(after - before) <= max(0.05 * before, 1) else "up" if after > before else "down"
        sentences.append(language.say(f"answer.change_{way}", measure=name, date=date, before=before, after=after))
    key = "answer.change_stored" if rows.stored.iloc[0] else "answer.change_recomputed"
    return " ".join([*sentences, language.say(key, date=rows.origin.iloc[0])])
