"""The parts of a briefing that show the forecast in detail."""

import numpy as np

from needs.reporting.document import Block, Figures, Section, Table, cells
from needs.reporting.drawing.axes import BANNER, HALF, THIRD
from needs.reporting.outlook import Outlook
from needs.reporting.pages import figures
from needs.reporting.pages.wording import label, ranged
from needs.vocabulary.language import UNKNOWN, Language


def horizon_table(outlook: Outlook, language: Language) -> Table:
    spans = (1, 7, 14, 28) if outlook.week > 1 else (7, 14, 21, 28)
    steps = list(dict.fromkeys(outlook.step_at(span) for span in spans))
    head = ["", language.say("head.latest")]
    for step in steps:
        days, date = int(outlook.days[step]), language.date(outlook.forecast.dates[step], "short_date")
        head.append(language.say("head.in_days" if outlook.week > 1 else "head.week_to", count=days, date=date))
    rows = []
    for measure in outlook.measures:
        reported, estimated = figures.past_counts(outlook, measure)
        known = reported[np.isfinite(reported)]
        latest = language.number(outlook.figure(measure, known[-1])) if len(known) else UNKNOWN
        if estimated[-1] > reported[-1]:
            latest = language.say("word.so_far", count=outlook.figure(measure, reported[-1]))
        ahead = [ranged(language, outlook.estimate(measure, step)) for step in steps]
        rows.append(cells(label(outlook, measure, language), latest, *ahead))
    return Table(head, rows, language.say("caption.ranges"))


def forecast_section(
    outlook: Outlook, language: Language, shown: list[str], most_charts: int, readings: bool
) -> Section:
    rest = [measure for measure in outlook.measures if measure not in shown][:most_charts]
    size = HALF if len(rest) in (1, 2, 4) else THIRD
    blocks: list[Block] = [horizon_table(outlook, language)]
    if rest:
        blocks.append(
            Figures([figures.fan(outlook, measure, language, size, readings) for measure in rest], size.across)
        )
    return Section("forecast", language.say("section.forecast"), blocks)


def season_section(outlook: Outlook, language: Language, history: bool) -> Section | None:
    """The diseases stacked, and this season beside earlier ones; failing those, with `history`, the epidemic so far."""
    several = bool(outlook.main_disease)
    size = HALF if several else BANNER
    fullest = max(
        [(outlook.wave or outlook.leading[0]).measure, *outlook.measures],
        key=lambda name: len(outlook.diseases_with(name)),
    )
    drawn = [figures.stacked(outlook, fullest, language, size)] if several else []
    if several or history:
        drawn += filter(None, [figures.seasons(outlook, language, size) or figures.so_far(outlook, language, size)])
    caption = language.say("caption.stacked") if several else ""
    title = language.say("section.diseases" if several else "section.past" if outlook.everyday else "section.earlier")
    return Section("seasons", title, [Figures(drawn, size.across, caption)]) if drawn else None
