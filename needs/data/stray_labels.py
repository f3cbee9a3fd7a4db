"""Labels in a column of places that are none: footnotes, a list of patients, a name typed into one cell."""

from typing import Any

import pandas as pd

from needs.data.canonical import is_as_written
from needs.reading.interpreter.places import BRIEF_DAYS, BRIEF_SHARE, LEAST_LABELS
from needs.reading.person_columns import STAY_SHARE
from needs.reading.table import Table
from needs.vocabulary.measures import EVENTS
from needs.vocabulary.questions import Choice, Question

# A label with counts on at most this many dates is in doubt, beside a place that has that many.
FEW_DATES = 2
LONG_DATES = 7


def _dates_by_label(table: Table) -> pd.Series:
    rows = table.rows
    counted = rows.loc[rows[table.measures].notna().any(axis=1), ["location", "date"]]
    counted = counted.drop_duplicates() if {"as_of", "disease"} & set(rows) else counted
    return counted.location.value_counts().reindex(rows.location.unique(), fill_value=0)


def _vouched_for(tables: list[Table]) -> set[str]:
    """The places that the user has listed or typed, and those that others lie in."""
    found: set[str] = set()
    for table in tables:
        if table.meaning.table == "locations" or is_as_written(table.stated):
            found |= {*table.rows.get("location", []), *table.places.get("location", [])}
        found |= {*table.places.get("parent", []), table.layout.location or "", table.layout.total or ""}
    return found


def brief_labels(dates: pd.Series) -> pd.Series:
    """From the number of dates of each. Among many labels that come and go, a few more make no place either."""
    is_passing = dates < min(BRIEF_SHARE * dates.max(), BRIEF_DAYS)
    if len(dates) >= LEAST_LABELS and is_passing.mean() > 0.5:
        return is_passing | (dates == 0)
    return dates <= (FEW_DATES if dates.max() >= LONG_DATES else 0)


def _in_bed_alone(table: Table) -> pd.Index:
    """The labels that have one patient in bed on each of their days, as a patient's own row has."""
    counts = table.rows[["location", *(name for name in table.measures if name not in EVENTS)]].groupby("location")
    is_one = (counts.min().min(axis=1) == 1) & (counts.max().max(axis=1) == 1)
    return is_one.index[is_one]


def _leave_out(table: Table, strays: pd.Index, has_counts: bool) -> None:
    """Neither the remark nor the question quotes them."""
    is_stray = table.places.location.isin(strays)
    values: dict[str, Any] = {"count": len(strays), "row": str(table.places.index[is_stray].min())}
    table.rows, table.places = (
        table.rows[~table.rows.location.isin(strays)].reset_index(drop=True),
        table.places[~is_stray],
    )
    table.suppressed = [rows[~rows.location.isin(strays)] for rows in table.suppressed]
    table.notes = [note for note in table.notes if note.location not in strays]
    if has_counts and table.layout.short_places is None:
        choices = [Choice("are_no_places", {"short_places": False}), Choice("are_places", {"short_places": True})]
        table.ask(Question("stray_labels", table.name, values, choices), "stray_labels", **values)
    else:
        table.remark("stray_labels", **values)


def leave_out_stray_labels(tables: list[Table], earlier: list[Table]) -> set[str]:
    """In place. Returns the files that had some. A label counts with its dates in all tables, the `earlier` too."""
    series = [table for table in (*earlier, *tables) if table.meaning.table == "series"]
    if not series:
        return set()
    by_table = {id(table): _dates_by_label(table) for table in series}
    dates, vouched, files = (
        pd.concat(by_table.values()).groupby(level=0).sum(),
        _vouched_for([*earlier, *tables]),
        set(),
    )
    for table in (table for table in tables if id(table) in by_table and table.entries and len(table.places)):
        own = dates[by_table[id(table)].index]
        hidden = {label for rows in table.suppressed for label in rows.location}
        is_stay = own < STAY_SHARE * own.max()
        is_stay &= own.index.isin(_in_bed_alone(table)) if is_stay.any() else False
        strays = own[(brief_labels(own) | is_stay) & ~own.index.isin(vouched | hidden) & (own.max() > 0)]
        strays = strays[strays == 0] if table.layout.short_places else strays
        if len(strays):
            _leave_out(table, strays.index, has_counts=bool(strays.any()))
            files.add(table.file)
    return files
