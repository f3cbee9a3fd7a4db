"""The day of each cell."""

import re

import numpy as np
import pandas as pd

from needs.reading.cells.grid import convert, quotable
from needs.reading.interpreter.selection import Selection
from needs.reading.table import Table
from needs.reading.values.date_formats import read_formatted
from needs.reading.values.dates import read_dates
from needs.reading.values.periods import last_days
from needs.reading.words import is_summary, tokens
from needs.vocabulary import limits
from needs.vocabulary.description import OCCASIONAL, Entry, Labels
from needs.vocabulary.faults import Fault

# One or two days this far from all others are slips of the keys.
STRAY_DAYS = 300


def stray_days(days: np.ndarray) -> np.ndarray:
    distinct = np.sort(pd.unique(days[~np.isnat(days)]))
    groups = np.split(distinct, np.flatnonzero(np.diff(distinct) > np.timedelta64(STRAY_DAYS, "D")) + 1)
    longest = max(map(len, groups))
    return np.concatenate([distinct[:0], *(group for group in groups if len(group) <= 2 < longest)])


def _pattern(label: str) -> str:
    return re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "0", label))


def _refuse_unreadable(
    selection: Selection, sources: Labels, labels: pd.Series, days: np.ndarray, has_number: np.ndarray
) -> None:
    """Notes and totals have no date. A count whose label lies among the dates, or looks like one, must have one."""
    undated = np.flatnonzero(np.isnat(days) & has_number & (labels != "").to_numpy())
    dated = np.flatnonzero(~np.isnat(days))
    if not len(undated):
        return
    is_across = any(isinstance(each, str) and selection.sheet.row_of(each) for each in sources)
    rows = selection.row_numbers(dated)
    patterns = set(map(_pattern, labels.iloc[dated].unique()))
    for position in labels.iloc[undated].drop_duplicates().index:
        label, row = labels[position], selection.row_numbers(position)
        is_among = not len(dated) or (not is_across and rows.min() < row < rows.max())
        if (is_among or _pattern(label) in patterns) and not any(map(is_summary, tokens(label))):
            raise Fault("not_a_date", selection.where(sources[0])(position), cell=quotable(label))


def read_days(table: Table, selection: Selection, entry: Entry, has_number: np.ndarray) -> dict[str, np.ndarray]:
    """By cell: the `date`, and `as_of` if the entry has one. NaT where a cell has none."""
    labels, zone = selection.labels(entry.date), table.layout.time_zone
    if entry.date_format:
        days, is_period = read_formatted(labels, entry.date_format, entry.week_numbers or "iso", zone)
    else:
        where = selection.where(entry.date[0])
        days, order = read_dates(labels, where, date_order=entry.date_order, week_numbers=entry.week_numbers, zone=zone)
        is_period, table.date_order = order.endswith(("weeks", "months")), table.date_order or order
    _refuse_unreadable(selection, entry.date, labels, days, has_number)
    if entry.week_numbers == "january" and (is_short := pd.DatetimeIndex(days).is_year_end).any():
        table.remark("week_53")
        days[is_short] = np.datetime64("NaT")
    if entry.dated_by == "first_day" and not is_period:
        days = last_days(days)
    if table.meaning.table not in OCCASIONAL and len(strays := stray_days(days)):
        table.remark("stray_dates", warning=True, count=len(strays), day=str(strays[0])[:10])
        days[np.isin(days, strays)] = np.datetime64("NaT")
    if not np.isnat(days).all():
        span = (np.nanmax(days) - np.nanmin(days)) / np.timedelta64(1, "D")
        limits.enforce(table.name, span, limits.SPAN_DAYS, "days")
    if not entry.as_of:
        return {"date": days}
    labels = selection.labels(entry.as_of)
    published, _ = read_dates(labels, selection.where(entry.as_of[0]), date_order=entry.date_order, zone=zone)
    # A row with no publication day counts as published on its own date.
    published = np.where(convert(labels, bool, bool), published, days)
    _refuse_unreadable(selection, entry.as_of, labels, published, has_number & ~np.isnat(days))
    return {"date": days, "as_of": published}
