"""The parts of a briefing that show the forecast and its record."""

import numpy as np
import pandas as pd

from needs.arrays import Floats, moving_mean
from needs.language import UNKNOWN, Language
from needs.measures import CENSUS, FLOWS
from needs.reporting.document import Block, Cell, Figure, Figures, Section, Table, Text, cells
from needs.reporting.drawing.charts import fan_chart, history_chart, record_chart
from needs.reporting.outlook import Outlook
from needs.reporting.pages.answers import checked, counted, subject


def label(outlook: Outlook, measure: str, language: Language) -> str:
    name = counted(outlook, measure, language)
    return language.say("label.assumed" if outlook.assumed(measure) else "label.plain", measure=name)


def ranged(language: Language, low: float, middle: float, high: float) -> Cell:
    return Cell(language.number(middle), f"{language.number(low)}–{language.number(high)}" if high > low else "")


def _past(outlook: Outlook, measure: str, weeks: int) -> tuple[Floats, Floats, Floats]:
    """Days from the as-of day, reported counts, and the estimates that complete the newest of them."""
    panel, recent = outlook.tables.panel, slice(-weeks * outlook.tables.panel.week - 1, None)
    days = (panel.dates[recent] - outlook.forecast.as_of).days.to_numpy(float)
    estimated = outlook.forecast.past[measure][outlook.row, recent]
    if outlook.assumed(measure):
        return days, estimated * np.nan, estimated * np.nan
    repaired = panel.values[measure][outlook.row, recent]
    late = ~(np.abs(estimated - repaired) <= 0.05 * repaired + 0.5)
    return days, repaired, np.where(late | np.append(late[1:], False), estimated, np.nan)


def fan(outlook: Outlook, measure: str, language: Language, columns: int) -> Figure:
    bands, title = outlook.bands(measure), label(outlook, measure, language)
    available = outlook.beds[measure].available if measure in CENSUS else np.nan
    values = {"median": bands[2, -1], "low": bands[0, -1], "high": bands[4, -1], "date": outlook.forecast.dates[-1]}
    past = _past(outlook, measure, 6 if outlook.tables.panel.step == 1 else 14)
    description = language.say("chart.fan", title=title, **values)
    return Figure(
        title, fan_chart(language, columns, description, outlook.forecast.as_of, past, (outlook.days, bands), available)
    )


def horizon_table(outlook: Outlook, language: Language) -> Table:
    spans = (1, 7, 14, 28) if outlook.tables.panel.step == 1 else (7, 14, 21, 28)
    steps = list(dict.fromkeys(outlook.step_at(span) for span in spans))
    head = ["", language.say("head.latest")]
    for step in steps:
        days, date = int(outlook.days[step]), language.date(outlook.forecast.dates[step], "short_date")
        head.append(
            language.say("head.in_days" if outlook.tables.panel.step == 1 else "head.week_to", count=days, date=date)
        )
    rows = []
    for measure in outlook.measures:
        _, reported, estimated = _past(outlook, measure, 8)
        latest = language.number(reported[np.isfinite(reported)][-1]) if np.isfinite(reported).any() else UNKNOWN
        if np.isfinite(reported[-1] + estimated[-1]):
            latest = language.say("word.so_far", count=reported[-1])
        ahead = [ranged(language, *outlook.bands(measure)[::2, step]) for step in steps]
        rows.append(cells(label(outlook, measure, language), latest, *ahead))
    return Table(head, rows, language.say("caption.ranges"))


def _so_far(outlook: Outlook, language: Language) -> list[Block]:
    """Up to two years by week, to set the present beside earlier waves."""
    panel, measure = outlook.tables.panel, outlook.leading[0].measure
    weekly = outlook.forecast.past[measure][outlook.row]
    weekly = moving_mean(weekly, panel.week - 1) * panel.week if measure in FLOWS else weekly
    ends = np.arange(len(weekly) - 1, -1, -panel.week)[:105][::-1]
    ends = ends[np.isfinite(weekly[ends]).cumsum() > 0]
    if len(ends) < 10:
        return []
    title, top = language.say("chart.history", title=subject(measure, language)), ends[np.nanargmax(weekly[ends])]
    description = language.say(
        "chart.ranked", title=title, name=language.date(panel.dates[top], "full_date"), value=weekly[top]
    )
    return [Figures([Figure(title, history_chart(language, description, panel.dates[ends], weekly[ends]))], 1)]


def forecast_section(outlook: Outlook, language: Language, shown: list[str]) -> Section:
    rest = [measure for measure in outlook.measures if measure not in shown]
    columns = 2 if len(rest) <= 2 or outlook.place.kind == "region" else 3
    blocks: list[Block] = (
        [Figures([fan(outlook, measure, language, columns) for measure in rest], columns)] if rest else []
    )
    blocks += _so_far(outlook, language) if outlook.place.kind == "region" or not rest else []
    return Section(
        "forecast", language.say("section.forecast"), [horizon_table(outlook, language), *blocks], new_page=True
    )


def next_period_section(outlook: Outlook, language: Language) -> Section | None:
    table = outlook.tables.next_period[outlook.id]
    if table.empty:
        return None
    rows = []
    for row in sorted(table.itertuples(), key=lambda row: outlook.measures.index(row.target)):
        known = np.isfinite(row.previous_p90) and np.isfinite(row.latest)
        broke = (
            language.say("word.broke" if row.broke_p90 else "word.held", limit=row.previous_p90) if known else UNKNOWN
        )
        total = ranged(language, row.cumulative_p10, row.cumulative_p50, row.cumulative_p90)
        rows.append(
            cells(label(outlook, row.target, language), ranged(language, row.p10, row.p50, row.p90), total, broke)
        )
    head = ["", language.date(table.date.iloc[0]), language.say("head.running_total"), language.say("head.broke")]
    return Section("next", language.say("section.next"), [Table(head, rows, language.say("caption.next"))])


def _record_figure(outlook: Outlook, rows: pd.DataFrame, measure: str, language: Language) -> Figure:
    today, title = outlook.forecast.as_of, label(outlook, measure, language)
    rows = rows[(rows.target == measure) & (rows.date <= today)]
    reach = 7 if outlook.tables.panel.step == 1 else 28
    earlier = [
        ((part.date - today).dt.days.to_numpy(float), part[["p10", "p50", "p90"]].to_numpy(float).T)
        for _, part in rows[(rows.date - rows.origin).dt.days <= reach].groupby("origin")
    ]
    past = _past(outlook, measure, (today - rows.origin.min()).days // 7 + 2)[:2]
    return Figure(title, record_chart(language, language.say("chart.record", title=title), today, past, earlier))


def record_section(outlook: Outlook, language: Language) -> Section:
    rows, title = outlook.tables.record[outlook.id], language.say("section.record")
    if not len(rows) or (seen := checked(rows)).empty:
        return Section("record", title, [Text(language.say("text.no_record"))])
    measures, table = [measure for measure in outlook.measures if (seen.target == measure).any()][:3], []
    for measure in measures:
        own = seen[seen.target == measure]
        near = (own.date - own.origin).dt.days <= 7
        errors = [
            language.number(part.median()) if len(part) else UNKNOWN for part in (own.error[near], own.error[~near])
        ]
        held = language.say("word.share_of", part=own.inside.sum(), whole=len(own))
        table.append(cells(label(outlook, measure, language), *errors, held))
    origins = rows.drop_duplicates("origin").sort_values("origin")
    caption = language.say(
        "caption.record", dates=language.join([language.date(day, "short_date") for day in origins.origin])
    )
    if not origins.stored.all():
        caption += " " + language.say("caption.recomputed", count=int((~origins.stored).sum()))
    head = ["", *(language.say(f"head.{key}") for key in ("error_near", "error_far", "inside"))]
    figures = Figures([_record_figure(outlook, rows, measure, language) for measure in measures], 3)
    return Section("record", title, [figures, Table(head, table, caption)])
