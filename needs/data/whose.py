"""Whose counts a file holds, where it names no place."""

from enum import IntEnum

import numpy as np
import pandas as pd

from needs.reading.table import Table
from needs.vocabulary.measures import MEASURES, is_capacity
from needs.vocabulary.questions import Choice, Question

# Two files repeat a hospital's days if the middle count differs by less than this share. It takes so many counts.
REVISED_SHARE = 0.03
LEAST_REPEATED = 3
# Fewer counts than that show another hospital if they all differ by more than this share.
OTHER_SHARE = 0.1
# One goes on from the other if their nearest weeks differ by less than these factors, beyond a few patients.
BEDS_FACTOR = 1.15
EVERYDAY_FACTOR = 1.35
EPIDEMIC_FACTOR = 3.0
FEW_PATIENTS = 5
NEAREST_COUNTS = 7
# A sequel starts within this many days, which allows for monthly counts.
LONGEST_GAP = pd.Timedelta(days=35)


class Likeness(IntEnum):
    DIFFERS = 0
    # They have no measure in common.
    UNKNOWN = 1
    GOES_ON = 2
    REPEATS = 3


def is_unplaced(table: Table) -> bool:
    return table.meaning.table == "series" and not table.has_place_column and not table.layout.location


def _by_date(rows: pd.DataFrame, measure: str) -> pd.Series:
    keys = [key for key in ("date", "disease") if key in rows]
    return rows.dropna(subset=measure).drop_duplicates(keys, keep="last").groupby("date")[measure].sum()


def _goes_on(ours: pd.Series, theirs: pd.Series, measure: str) -> bool:
    def nearest(counts: pd.Series, other: pd.Series) -> float:
        apart = np.abs(counts.index - counts.index.to_series().clip(other.index[0], other.index[-1]))
        return float(counts.iloc[np.argsort(apart.to_numpy(), kind="stable")[:NEAREST_COUNTS]].median()) + FEW_PATIENTS

    factor = BEDS_FACTOR if is_capacity(measure) else EPIDEMIC_FACTOR if measure in MEASURES else EVERYDAY_FACTOR
    return 1 / factor < nearest(ours, theirs) / nearest(theirs, ours) < factor


def likeness(rows: pd.DataFrame, others: pd.DataFrame, measures: list[str]) -> Likeness:
    """Of two sets of rows, each of one place."""
    pairs = {name: (_by_date(rows, name), _by_date(others, name)) for name in measures if name in others}
    pairs = {name: pair for name, pair in pairs.items() if all(map(len, pair))}
    if not pairs:
        return Likeness.UNKNOWN
    changes = [(abs(a - b) / (b + 1)).dropna() for name, (a, b) in pairs.items() if not is_capacity(name)]
    if sum(map(len, changes)) >= LEAST_REPEATED:
        return Likeness.REPEATS if pd.concat(changes).median() < REVISED_SHARE else Likeness.DIFFERS
    if any(len(each) and each.min() > OTHER_SHARE for each in changes):
        return Likeness.DIFFERS
    return Likeness.GOES_ON if all(_goes_on(*pair, name) for name, pair in pairs.items()) else Likeness.DIFFERS


def whose_file(table: Table, places: dict[str, str]) -> Question:
    """`places` are names by id, the likeliest first. The last choice is the file's own name."""
    choices = [Choice("of_place", {"location": place}, {"place": name}) for place, name in places.items()]
    choices.append(Choice("other_place", {"location": table.default_place}, {"place": table.default_place}))
    return Question("whose_file", table.name, {}, choices)


def join_sequels(tables: list[Table]) -> None:
    """In place: a file that goes on where one other ends, as February does after January, is of the same hospital."""
    unplaced = [table for table in tables if is_unplaced(table) and table.entries and len(table.rows)]
    unplaced.sort(key=lambda table: table.rows.date.min())
    newest: dict[str, Table] = {}
    for table in unplaced:
        place, start = table.rows.location.iloc[0], table.rows.date.min()
        gaps = {name: start - other.rows.date.max() for name, other in newest.items() if other.file != table.file}
        before = [name for name, gap in gaps.items() if pd.Timedelta(0) < gap <= LONGEST_GAP]
        before = [
            name for name in before if likeness(table.rows, newest[name].rows, table.measures) == Likeness.GOES_ON
        ]
        if len(before) == 1 and place not in newest:
            place = before[0]
            table.ask(whose_file(table, {place: place}), "open_place", place=place)
            table.rows, table.places = table.rows.assign(location=place), table.places.assign(location=place)
            table.by_age = table.by_age.assign(location=place)
            table.suppressed = [rows.assign(location=place) for rows in table.suppressed]
        newest[place] = table
