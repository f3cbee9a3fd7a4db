"""From one cell to an entry that reads its series: its date and place are found by looking up and left."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from needs.plumbing.arrays import last_index
from needs.reading.cells.grid import letters_of
from needs.reading.headers import read_header, split_parts
from needs.reading.meaning.keys import place_rank
from needs.reading.values.dates import is_week_number, looks_like_date, read_date
from needs.reading.values.numbers import is_blank, is_number
from needs.reading.values.periods import are_first_of_months
from needs.reading.words import has_mark, is_summary, is_total
from needs.vocabulary.description import Entry

# Only so much of a sheet is looked at.
ROWS = 2000
COLUMNS = 400
Keys = dict[str, Any]
_TIME = re.compile(r"\d\d?[:.]\d\d(:\d\d)?|(\d\d? ?)?[ap]m", re.IGNORECASE)


def _is_label(cell: str) -> bool:
    return not (is_blank(cell) or is_number(cell) or looks_like_date(cell))


def _say_what_is_counted(labels: list[str]) -> bool:
    """As against where. "Ward beds" does, and "Northgate Hospital" does not."""
    parts = [split_parts(label) for label in labels if not is_total(label)]
    return any(known - {"filler", "hospital", "total"} for known, _ in parts) or any(map(read_header, labels))


def _lies_within(labels: pd.Series, places: pd.Series) -> bool:
    """Whether each label belongs to one of several places, as a hospital does to its region."""
    return 1 < places.nunique() < labels.nunique() and bool((places.groupby(labels).nunique() == 1).all())


def _filled_right(labels: np.ndarray) -> np.ndarray:
    return labels[np.maximum(last_index(labels != ""), 0)]


@dataclass(frozen=True)
class Series:
    """The keys of an entry for the cell's own row or column, and of one that reads its neighbours as places too."""

    own: Keys
    with_neighbours: Keys | None = None
    neighbours_are_places: bool = False
    # Whether its neighbours are rows, or else columns.
    are_rows: bool = False

    def entry(self, measure: str, *, are_places: bool) -> Entry:
        keys = self.with_neighbours if are_places and self.with_neighbours else self.own
        return Entry.model_validate(keys | {"measure": measure})


class _Pointer:
    """Rows and columns count from 0."""

    def __init__(self, grid: pd.DataFrame, row: int, column: int) -> None:
        self.cells, self.row, self.column = grid.iloc[: row + ROWS, : column + COLUMNS].to_numpy(object), row, column

    def source(self, header: int, column: int) -> str:
        """By its header, where that tells it from the others."""
        text = self.cells[header, column] if header >= 0 else ""
        is_own = _is_label(text) and list(self.cells[header]).count(text) == 1
        return text if is_own else f"column {letters_of(column)}"

    def header_above(self, *columns: int) -> int:
        """The nearest row with words or a date over those columns' figures, or -1."""
        for row in range(self.row - 1, -1, -1):
            cell = self.cells[row, self.column]
            is_data = any(is_number(each) for each in self.cells[row, self.column :]) and not looks_like_date(cell)
            if not is_data and any(_is_label(self.cells[row, each]) for each in columns):
                return row
        return -1

    @cached_property
    def date_row(self) -> int | None:
        for row in range(self.row - 1, -1, -1):
            labels = _filled_right(self.cells[row])
            dated = {label for label in labels if looks_like_date(label)}
            has_figures = any(is_number(cell) for cell in self.cells[row, self.column :])
            if labels[self.column] in dated and not has_figures and (len(dated) > 1 or self.cells[row, self.column]):
                return row
        return None

    def _are_dates(self, column: int) -> bool:
        below = [cell for cell in self.cells[self.row :, column] if cell][:50]
        return sum(map(looks_like_date, below)) > len(below) / 2

    def dates_down(self) -> tuple[int, Keys] | None:
        """The header's row, and the keys that say where the dates are."""
        others = [*range(self.column - 1, -1, -1), *range(self.column + 1, self.cells.shape[1])]
        dated = [each for each in others if self._are_dates(each)]
        header = self.header_above(self.column, *dated)
        headers = self.cells[header] if header >= 0 else np.full(self.cells.shape[1], "")
        if not dated:
            return self._numbered_weeks(header, headers)

        def rank(column: int) -> tuple:
            is_constant = len(set(self.cells[header + 1 :, column]) - {""}) == 1
            return is_constant, has_mark(headers[column], "publication"), not has_mark(headers[column], "last_day")

        column = min(dated, key=rank)
        keys: Keys = {"date": [self.source(header, column)]}
        dates = self.cells[header + 1 :, column]
        days = np.array([read_date(cell, "dmy") for cell in dates if read_date(cell, "dmy")], "datetime64[D]")
        if has_mark(headers[column], "first_day") or (len(days) and are_first_of_months(days)):
            keys["dated_by"] = "first_day"
        has_count = np.array([is_number(cell) for cell in self.cells[header + 1 :, self.column]])
        return header, keys | ({"fill_down": keys["date"]} if (dates[has_count] == "").mean() > 0.3 else {})

    def _numbered_weeks(self, header: int, headers: np.ndarray) -> tuple[int, Keys] | None:
        def marked(*kinds: str) -> list[int]:
            return [n for n, text in enumerate(headers) if n != self.column and has_mark(text, *kinds)]

        weeks, years = marked("week", "cdc_week"), marked("year")
        system = {"week_numbers": "cdc" if weeks and has_mark(headers[weeks[0]], "cdc_week") else "iso"}
        if weeks and is_week_number(self.cells[self.row, weeks[0]]):
            return header, system | {"date": [self.source(header, weeks[0])]}
        if weeks and years:
            return header, system | {
                "date": [self.source(header, years[0]), self.source(header, weeks[0])],
                "date_format": "%G %V",
            }
        return None

    def by_labels_beside(self, header: int, columns: range, dates: list[int]) -> tuple[Keys, int | None]:
        """Where the labels of the cell's row lead: to its place, and to the rows like it.

        Also returns a column whose labels could be places, although its header does not say so.
        """
        body = pd.DataFrame(self.cells[header + 1 :])
        body = body[body[self.column].map(is_number)].copy()
        labelled = [n for n in columns if n not in dates and body[n].map(_is_label).any() and n != self.column]
        is_sparse = {n: (body[n] == "").mean() > 0.3 and body[n].iloc[0] != "" for n in labelled}
        for column in (n for n in (*labelled, *dates) if is_sparse.get(n, True)):
            body[column] = _filled_right(body[column].to_numpy())
        own, headers = body.loc[self.row - header - 1], self.cells[header] if header >= 0 else [""] * body.shape[1]
        named = [n for n in labelled if place_rank(headers[n]) is not None]
        place = max(named, key=lambda n: (body[n].nunique(), not has_mark(headers[n], "code")), default=None)
        inside = [n for n in labelled if place is not None and n not in named and _lies_within(body[n], body[place])]
        if inside := [n for n in inside if not has_mark(headers[n], "someone", "person")]:
            named += inside
            place = min(inside, key=lambda n: has_mark(headers[n], "code"))
        keys, kept, known = Keys(), list[int](), [*dates, *([] if place is None else [place])]

        def repeats(rows: pd.DataFrame, *more: int) -> int:
            return int(rows.duplicated([*known, *more]).sum()) if known or more else len(rows) - 1

        for column in (n for n in labelled if n not in named and not has_mark(headers[n], "someone", "person")):
            if repeats(body, column) < repeats(body) and own[column]:
                kept, body = [*kept, column], body[body[column] == own[column]]
        if place is not None:
            keys["location"] = [self.source(header, place)]
        keys["keep"] = {self.source(header, n): [own[n]] for n in kept}
        keys["fill_down"] = [self.source(header, n) for n in (*kept, place) if n is not None and is_sparse[n]]
        return keys, kept[0] if kept and place is None else None

    def places_down(self, header: int, keys: Keys, column: int | None) -> Series:
        if column is None:
            return Series(keys)
        source = self.source(header, column)
        labels = list(dict.fromkeys(filter(None, self.cells[header + 1 :, column])))
        placed = keys | {
            "location": [source],
            "keep": {key: each for key, each in keys["keep"].items() if key != source},
        }
        placed["drop"] = (
            {source: averages} if (averages := [e for e in labels if is_summary(e) and not is_total(e)]) else {}
        )
        is_group = header >= 0 and has_mark(self.cells[header, column], "groups", "measure_column", "disease_column")
        is_group |= all(_TIME.fullmatch(label) for label in labels)
        return Series(keys, placed, not is_group and not _say_what_is_counted(labels), are_rows=True)

    def across(self, date_row: int) -> Series:
        """Each date has a column, or several under further headers."""
        first = next(n for n, cell in enumerate(self.cells[date_row]) if looks_like_date(cell))
        below = range(date_row + 1, self.row)
        levels = [
            row
            for row in below
            if _is_label(self.cells[row, self.column]) and not any(map(is_number, self.cells[row, first:]))
        ]
        header = max([date_row, *levels])
        beside, column = self.by_labels_beside(header, range(first), [])
        keep = {f"row {row + 1}": [self.cells[row, self.column]] for row in levels if self._repeats_by_date(date_row)}
        keys = beside | {"header_row": header + 1, "date": [f"row {date_row + 1}"], "keep": beside["keep"] | keep}
        return self.places_down(header, keys | {"values": [f"columns {letters_of(first)}:"]}, column)

    def _repeats_by_date(self, date_row: int) -> bool:
        labels = _filled_right(self.cells[date_row])
        return list(labels[self.cells[self.row] != ""]).count(labels[self.column]) > 1

    def down(self, header: int, dates: Keys) -> Series:
        """Each date has a row, or several with further labels."""
        width = self.cells.shape[1]
        dated = [n for n in range(width) if self.source(header, n) in dates["date"]]
        beside, column = self.by_labels_beside(header, range(width), dated)
        keys = dates | beside | {"header_row": header + 1, "values": [self.source(header, self.column)]}
        keys["fill_down"] = [*dates.get("fill_down", []), *beside["fill_down"]]
        if column is not None or "location" in keys or header < 0:
            return self.places_down(header, keys, column)
        return self._places_across(header, keys, dated)

    def _places_across(self, header: int, keys: Keys, dated: list[int]) -> Series:
        """The columns beside it may be places, or stand under places."""
        headers, first = self.cells[header], max(n for n in (-1, *dated) if n < self.column) + 1
        span = {"values": [f"columns {letters_of(first)}:"]}
        if header and list(headers).count(headers[self.column]) > 1:
            above = _filled_right(self.cells[header - 1])
            place_row, kept_row = (
                (header, header + 1)
                if not _say_what_is_counted([*filter(None, above[first:])])
                else (header + 1, header)
            )
            label = (headers if kept_row > header else above)[self.column]
            return Series(keys | span | {"location": [f"row {place_row}"], "keep": {f"row {kept_row}": [label]}})
        labels = [cell for cell in headers[first:] if cell]
        if len(labels) < 2:
            return Series(keys)
        titles = " ".join(self.cells[:header].ravel())
        is_likely = not _say_what_is_counted(labels) and (
            bool(read_header(titles, lenient=True)) or any(map(is_total, labels))
        )
        return Series(keys, keys | span | {"location": [f"row {header + 1}"]}, is_likely)


def series_at(grid: pd.DataFrame, row: int, column: int) -> Series | None:
    """Of the count in that cell, whose row and column count from 0. None if no date stands above it or beside it."""
    pointer = _Pointer(grid, row, column)
    date_row, dates = pointer.date_row, pointer.dates_down()
    # A single date above a table whose days run down is that of its printing.
    if date_row is not None and (not dates or sum(map(looks_like_date, pointer.cells[date_row])) > 1):
        return pointer.across(date_row)
    return pointer.down(*dates) if dates else None
