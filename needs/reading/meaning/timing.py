"""How a table's dates are meant, and what it means when a day has no row."""

import numpy as np
import pandas as pd

from needs.reading.cells.grid import convert, quotable
from needs.reading.interpreter.days import stray_days
from needs.reading.table import Table
from needs.reading.values.date_formats import read_formatted
from needs.reading.values.dates import ORDERS, has_offsets, hours_of_day, read_dates, week_system, weeks_among
from needs.reading.values.numbers import is_number
from needs.reading.values.periods import all_periods, are_first_of_months, last_days, period_days
from needs.reading.words import has_mark, is_summary, squash, tokens, vocabulary
from needs.vocabulary.description import OCCASIONAL
from needs.vocabulary.faults import Fault
from needs.vocabulary.measures import EVERYDAY_FLOWS, FLOWS
from needs.vocabulary.questions import Choice, OpenQuestion, Question
from needs.vocabulary.settings import dotted

# A day that is stamped at or after this hour of UTC, every time, is the midnight of a zone to the east.
EASTERN_MIDNIGHT_HOUR = 13
# Whether weekends are absent is asked from this many days of rows on.
LEAST_DAYS_FOR_WEEKENDS = 10


def any_number(body: pd.DataFrame, headers: list[str]) -> np.ndarray:
    return np.any([np.zeros(len(body), bool), *(convert(body[header], is_number, bool) for header in headers)], axis=0)


def _refuse_stray_dates(table: Table, days: np.ndarray, cells: pd.Series) -> None:
    if len(strays := stray_days(days)):
        header, stray, rest = (
            table.meaning.columns["date"][0],
            cells[np.isin(days, strays)],
            days[~np.isin(days, strays)],
        )
        dropped = [*table.layout.drop.get(header, []), *map(str, stray.unique())]
        choices = [Choice("drop", {dotted("drop", header): dropped}, {"count": len(stray)})]
        values = {"day": str(strays[0])[:10], "first": str(rest.min())[:10], "last": str(rest.max())[:10]}
        raise OpenQuestion(Question("stray_date", table.place(header, stray.index[0]), values, choices))


def _ask_about_zone(table: Table, cells: pd.Series) -> None:
    """Midnight in Madrid is written as 23:00 UTC of the day before."""
    if table.layout.time_zone or has_offsets(cells) != "utc":
        return
    hours = hours_of_day(cells.iloc[:2000])
    if np.nanmin(hours) >= EASTERN_MIDNIGHT_HOUR and np.nanmax(hours) - np.nanmin(hours) <= 1:
        east = int(np.ceil(24 - np.nanmin(hours)))
        zones = {f"Etc/GMT-{east}": "zone_midnight", "UTC": "zone_utc"}
        choices = [Choice(code, {"time_zone": zone}) for zone, code in zones.items()]
        question = Question("time_zone", table.name, {"column": cells.name, "cell": cells.iloc[0]}, choices)
        table.assume(question, "open_time_zone")
        table.infer(time_zone=next(iter(zones)))


def _days_in(table: Table, cells: pd.Series, is_main: bool) -> tuple[np.ndarray, str]:
    """The days, and how they were read. What is learnt about the table's dates goes into its layout."""
    header, layout = str(cells.name), table.layout

    def where(row: int) -> str:
        return table.place(header, row)

    if is_main and layout.date_format:
        days, is_period = read_formatted(cells, layout.date_format, layout.week_numbers or "iso", layout.time_zone)
        return days, "weeks or months" if is_period else "as stated"
    texts = list(cells.cat.remove_unused_categories().cat.categories)
    if is_main and not layout.week_numbers and (weeks := weeks_among(texts, has_mark(header, "week", "cdc_week"))):
        said = "cdc" if has_mark(header, "cdc_week") else "iso" if has_mark(header, "iso_week") else None
        table.infer(week_numbers=week_system(weeks, said, where(cells.index[cells == weeks[0]][0])))
    if is_main:
        _ask_about_zone(table, cells)
    weeks_as = table.layout.week_numbers if is_main else None
    zone = table.layout.time_zone
    days, order = read_dates(cells, where, date_order=layout.date_order, week_numbers=weeks_as, zone=zone)
    if is_main and order in ORDERS.values():
        table.infer(date_order=next(key for key, words in ORDERS.items() if words == order))
    return days, order


def dated_rows(table: Table, body: pd.DataFrame, counts: list[str]) -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
    """Drop notes and grand totals, which have no date. A row with `counts` and a bad date is an error."""
    days: dict[str, np.ndarray] = {}
    for key in ("date", "as_of"):
        if key not in table.meaning.columns:
            continue
        header = table.meaning.columns[key][0]
        parsed, order = _days_in(table, body[header], is_main=key == "date")
        if key == "as_of":
            # A row with no publication day counts as published on its own date.
            parsed = np.where((body[header] == "").to_numpy(), days["date"], parsed)
        undated = np.isnat(parsed)
        rest = body[undated]
        labelled = [convert(rest[h], is_summary, bool) for h in rest.columns[:3]]
        summary = np.any([*labelled, convert(rest[header], lambda c: any(map(is_summary, tokens(c))), bool)], axis=0)
        if (wrong := any_number(rest, counts) & ~summary).any():
            row, cell = rest.index[wrong][0], rest[header][wrong].iloc[0]
            raise Fault("not_a_date", table.place(header, row), cell=quotable(cell))
        if undated.any():
            table.remark("rows_skipped", count=rest.index.nunique(), row=str(rest.index[0]))
        table.date_order = table.date_order or order
        body, days = body[~undated], {name: column[~undated] for name, column in (days | {key: parsed}).items()}
    if "date" in days and len(body):
        header = table.meaning.columns["date"][0]
        if table.meaning.table not in OCCASIONAL:
            _refuse_stray_dates(table, days["date"], body[header])
        are_months = are_first_of_months(days["date"]) and table.meaning.table == "series"
        said = are_months or (has_mark(header, "first_day") and period_days(pd.Series(days["date"])) == 7)
        if (
            not table.date_order.endswith(("weeks", "months"))
            and (table.layout.dated_by or ("first_day" if said else "")) == "first_day"
        ):
            days["date"] = last_days(days["date"])
            table.infer(dated_by="first_day")
            table.remark("month_start" if are_months else "week_start", column=header)
    return body, days


def ask_about_reports(table: Table) -> None:
    """Counts that often fall from one report to the next may be only what is new in each."""
    header = table.meaning.columns["as_of"][0]
    if table.layout.reports or "as_of" in table.layout.columns or squash(header) in vocabulary("keys"):
        return
    keys = [key for key in ("date", "location", "disease") if key in table.rows]
    changes = table.rows.groupby(keys)[table.measures].diff().to_numpy()
    if (changes < 0).sum() > 0.3 * (np.abs(changes) > 0).sum():
        choices = [Choice(kind, {"reports": kind}) for kind in ("additions", "revisions")]
        raise OpenQuestion(Question("reports", table.name, {"column": header}, choices))


def lacks_zeros(table: Table) -> bool:
    """Where counts are small and never zero, days without a row are days without events."""
    rows = table.rows
    if table.layout.absent_rows or table.meaning.cumulative or not set(table.measures) <= set(FLOWS):
        return False
    counts = rows[table.measures].sum(axis=1)
    if counts.min() != 1 or (counts <= 2).mean() <= 0.1:
        return False
    series = rows[[key for key in ("location", "disease") if key in rows]].drop_duplicates()
    absent = len(all_periods(rows.date)) * len(series) - len(rows)
    has_every_weekday = period_days(rows.date) == 7 or rows.date.dt.day_of_week.nunique() > 5
    return has_every_weekday and absent >= max(5, 0.05 * len(rows))


def ask_about_weekends(table: Table) -> None:
    """A theatre with no list has no row, and so has a ward that sent no report."""
    if table.layout.absent_rows or not set(table.measures) & set(EVERYDAY_FLOWS):
        return
    days = pd.Series(table.rows.date.unique())
    if (
        len(days) >= LEAST_DAYS_FOR_WEEKENDS
        and 3 < days.dt.day_of_week.nunique() < 7
        and days.diff().dt.days.min() == 1
    ):
        choices = [Choice(f"absent_{meaning}", {"absent_rows": meaning}) for meaning in ("zero", "unknown")]
        table.ask(Question("absent_rows", table.name, {}, choices), "weekdays_absent")
