"""The charts of one disease's situation, all by week."""

import numpy as np
import pandas as pd

from needs.models.seasons.mem import INTENSITIES
from needs.planning.intensity import Season, SeasonsSoFar
from needs.planning.situation import (
    COURSE_WEEKS,
    SLOWEST_DOUBLING_DAYS,
    Situation,
    doubling_days,
    growth_at,
    reproduction_number,
)
from needs.reporting.document import Figure
from needs.reporting.drawing import charts
from needs.reporting.drawing.axes import Size
from needs.reporting.drawing.surveillance import growth_chart, intensity_chart
from needs.reporting.outlook import Outlook
from needs.reporting.pages.diseases import rounded, written
from needs.reporting.pages.figures import event_spans, shades
from needs.reporting.pages.wording import heading, signed
from needs.vocabulary.language import Language

PAST_WEEKS = 14
HISTORY_WEEKS = 105
LEAST_HISTORY_WEEKS = 20


def _title(situation: Situation, key: str, language: Language) -> str:
    return heading(language.say(key, name=language.measure(situation.measure)), situation.disease, language)


def _readings(
    situation: Situation, past: charts.Past, future: charts.Future, language: Language
) -> list[tuple[float, str]]:
    def date(day: float) -> str:
        return language.date(situation.forecast.as_of + pd.Timedelta(days=day), "short_date")

    known = [(day, count) for day, count in zip(past.days, past.reported, strict=True) if count >= 0]
    texts = [(day, language.say("chart.reported", date=date(day), count=written(situation, n))) for day, n in known]
    for day, figures in zip(future.days, future.bands[::2].T, strict=True):
        texts.append((day, language.say("chart.expected", date=date(day), **vars(rounded(situation, figures)))))
    return texts


def weekly(outlook: Outlook, situation: Situation, language: Language, size: Size, readings: bool = False) -> Figure:
    today, weeks = outlook.forecast.as_of, situation.weeks[-PAST_WEEKS - 1 :]
    days = (situation.date - today).days + 7.0 * np.arange(1 - len(weeks), situation.coming.shape[1] + 1)
    reported, estimated = np.r_[weeks[:-1], situation.value], np.full(len(weeks), np.nan)
    if situation.is_estimated:
        reported[-1], estimated[-2:] = np.nan, weeks[-2:]
    past, own = charts.Past(days[: len(weeks)], reported, estimated), shades(outlook, situation.disease)
    future = charts.Future(days[len(weeks) :], situation.coming, events=event_spans(outlook), shades=own)
    title, last = _title(situation, "answer.weekly", language), rounded(situation, situation.coming[::2, -1])
    date = today + pd.Timedelta(days=days[-1])
    description = language.say("chart.fan", title=title, median=last.middle, low=last.low, high=last.high, date=date)
    y = charts.fan_scale(past, future, [], from_zero=True, smallest=1 / situation.scale)
    texts = _readings(situation, past, future, language) if readings else []
    return Figure(title, charts.fan_chart(language, size, description, today, past, future, [], y=y, readings=texts))


def _season_name(seasons: SeasonsSoFar, season: Season) -> str:
    return f"{season.year}–{(season.year + 1) % 100:02d}" if seasons.spans_new_year else str(season.year)


def in_seasons(outlook: Outlook, situation: Situation, language: Language, size: Size) -> Figure | None:
    """Over the earlier seasons and the levels of intensity. Without any, the weeks so far."""
    seasons, own, smallest = situation.seasons, shades(outlook, situation.disease), 1 / situation.scale
    if not seasons.earlier:
        weeks = situation.weeks[np.isfinite(situation.weeks).cumsum() > 0][-HISTORY_WEEKS:]
        if len(weeks) < LEAST_HISTORY_WEEKS:
            return None
        title, dates = (
            _title(situation, "chart.so_far", language),
            pd.date_range(end=situation.date, periods=len(weeks), freq="7D"),
        )
        return Figure(title, charts.history_chart(language, size, title, dates, weeks, own, smallest))
    title = _title(situation, "chart.in_seasons", language)
    lines = [charts.Line(_season_name(seasons, each), each.values) for each in (seasons.present, *seasons.earlier)]
    levels = [] if seasons.thresholds is None else list(seasons.thresholds)
    named = [(language.say(f"intensity.{name}"), level) for name, level in zip(INTENSITIES[1:], levels, strict=False)]
    svg = intensity_chart(
        language,
        size,
        title,
        situation.date,
        lines,
        coming=situation.coming,
        thresholds=named,
        shades=own,
        smallest=smallest,
    )
    return Figure(title, svg)


def growth(outlook: Outlook, situation: Situation, language: Language, size: Size) -> Figure | None:
    if situation.is_quiet or not np.isfinite(situation.growth).all():
        return None
    generation, today = situation.forecast.panel.dataset.generation_days, outlook.forecast.as_of

    def meaning(rt: float) -> str:
        change = growth_at(np.array(rt), generation)
        days, text = float(doubling_days(change)), signed(language.percent(float(change)), round(float(change), 2))
        if not rt or abs(days) > SLOWEST_DOUBLING_DAYS:
            return text if rt else ""
        return language.say("chart.doubles" if days > 0 else "chart.halves", change=text, count=max(abs(days), 1))

    days = (situation.date - today).days + 7.0 * (np.arange(situation.course.shape[1]) - COURSE_WEEKS)
    title, rt = _title(situation, "chart.growth", language), reproduction_number(situation.course, generation)
    own = shades(outlook, situation.disease)
    return Figure(
        title, growth_chart(language, size, title, today, days, rt, now=COURSE_WEEKS, meaning=meaning, shades=own)
    )
