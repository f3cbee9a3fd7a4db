"""What lies behind the forecast: the curves and regressions, and the statistics of the last page."""

import numpy as np

from needs.planning.plan import NEXT_WEEK, Estimate
from needs.reporting.document import Block, Figures, Section, Table, Text, cells
from needs.reporting.drawing.axes import BANNER
from needs.reporting.outlook import Outlook
from needs.reporting.pages import figures
from needs.reporting.pages.answers import as_expected, week_ahead_checks
from needs.reporting.pages.wording import counted, ranged
from needs.vocabulary.language import Language


def course_blocks(outlook: Outlook, language: Language) -> list[Block]:
    rows = []
    for row in outlook.of_main_disease(outlook.tables.course[outlook.id]).itertuples():
        shown = [language.number(value, int(value < 10)) for value in (row.now, row.month_ago)]
        rows.append(cells(language.say(f"course.{row.quantity}"), *shown))
    title = language.disease(outlook.main_disease) if outlook.main_disease else language.say("head.course")
    return [Table([title, language.say("head.now"), language.say("head.month_ago")], rows)] if rows else []


def stay_blocks(outlook: Outlook, language: Language) -> list[Block]:
    rows = outlook.of_main_disease(outlook.tables.course[outlook.id])
    texts = []
    for row in rows[rows.quantity.isin(["hospital_stay_days", "icu_stay_days"])].itertuples():
        texts.append(language.say(f"text.{row.quantity}", days=language.number(row.now, 1)))
        if np.isfinite(row.month_ago):
            texts.append(language.say("text.stay_before", days=language.number(row.month_ago, 1)))
    disease = [f"{language.disease(outlook.main_disease)}:"] if outlook.main_disease else []
    return [Text(" ".join(disease + texts), "small")] if texts else []


def _weights(outlook: Outlook, language: Language) -> str:
    known = outlook.main_part.weights
    spoken = [trend.measure for trend in outlook.leading]
    measure = next(name for name in (*spoken, *outlook.measures, *known) if name in known)
    shares = known[measure].iloc[outlook.step_at(NEXT_WEEK)]
    values = {name: language.percent(shares.get(name, 0.0)) for name in ("chain", "pretrained", "pooled")}
    key = "text.weights" if len(shares) > 1 else "text.one_model"
    return language.say(key, name=language.measure(measure), model=outlook.forecast.model, **values)


def _wave_size(outlook: Outlook, language: Language) -> list[Block]:
    waves = outlook.of_main_disease(outlook.tables.waves[outlook.tables.panel.ids[outlook.driver]])
    if waves.empty or not (wave := waves.iloc[0]).determined:
        return []
    size = Estimate.of(wave.final_size_p10, wave.final_size, wave.final_size_p90)
    values = {"share": language.percent(wave.progress), "name": language.measure(wave.target), "date": wave.end_date}
    return [Text(language.say("text.wave_size", start=wave.start, **vars(size), **values))]


def curves_section(outlook: Outlook, language: Language) -> Section:
    blocks: list[Block] = [Figures([figures.curves(outlook, language, BANNER)], 1, language.say("caption.curves"))]
    if outlook.driver != outlook.row:
        blocks.append(Text(language.say("wave.borrowed", name=outlook.tables.places["name"].iloc[outlook.driver])))
    blocks += [Text(_weights(outlook, language)), *course_blocks(outlook, language), *_wave_size(outlook, language)]
    return Section("wave", language.say("section.curves"), blocks)


def record_blocks(outlook: Outlook, language: Language) -> list[Block]:
    """One check of each earlier forecast: a week ahead, so that they do not overlap."""
    record = outlook.tables.record[outlook.id]
    measure = outlook.leading_in(record)
    if not len(record) or (checks := week_ahead_checks(record, measure)).empty:
        return [Text(language.say("text.no_record"), "small")]
    rows = [
        cells(
            language.date(row.origin, "short_date"),
            language.date(row.date, "short_date"),
            ranged(language, as_expected(outlook, row)),
            language.number(outlook.figure(measure, row.observed)),
            language.say("word.yes" if row.inside else "word.no"),
        )
        for row in checks.itertuples()
    ]
    head = [language.say(f"head.{key}") for key in ("made_on", "made_for", "forecast", "came", "inside")]
    caption = [language.say("caption.checks", name=counted(outlook, measure, language))]
    caption += [] if checks.stored.all() else [language.say("caption.checks_recomputed")]
    return [Table(head, rows, " ".join(caption), words=2)]


def cross_checks(outlook: Outlook, language: Language) -> list[Block]:
    """Other methods, by name, and only about the past: they never give a second figure for the future."""
    rows = outlook.of_main_disease(outlook.tables.next_period[outlook.id])
    rows, sentences = rows[np.isfinite(rows.previous_p90.to_numpy(float))], []
    if len(rows):
        unusual = [language.measure(name) for name in rows.target[rows.broke_p90]]
        sentences.append(
            language.say("text.arima_high", list=language.join(unusual))
            if unusual
            else language.say("text.arima_usual")
        )
    for last in (
        outlook.of_main_disease(outlook.tables.risk[outlook.tables.panel.ids[outlook.driver]]).iloc[-1:].itertuples()
    ):
        values = {
            "observed": last.observed,
            "name": language.measure(last.target),
            "level": language.say(f"surprise.{last.level}"),
        }
        sentences.append(language.say("text.verhulst", **values))
    disease = [f"{language.disease(outlook.main_disease)}."] if outlook.main_disease else []
    return [Text(" ".join(disease + sentences))] if sentences else []
