"""A description, fitted to another edition of its file: the sheet may have another name, and more or fewer titles."""

import re
from collections.abc import Collection, Iterator
from functools import cached_property
from itertools import chain

import numpy as np
import pandas as pd

from needs.reading.cells.grid import position_of
from needs.reading.described import Sheets
from needs.reading.values.dates import is_serial, is_weekday, looks_like_date, month_number
from needs.reading.words import squash, tokens
from needs.vocabulary.description import Entry

# A sheet is an edition if it has this share of the headers and labels that a description names.
LEAST_FOUND = 0.6
TOP_ROWS = 80
_ROW = re.compile(r"row (\d+)")
_LETTERS = re.compile(r"columns? ([A-Z]{1,3})\b.*")
_ADDRESS = re.compile(r"([A-Z]+)(\d+)")


def undated(text: str) -> str:
    """A title's words without those that change every week."""
    return " ".join(word for word in tokens(text) if not (word.isdigit() or month_number(word) or is_weekday(word)))


def _moved(entry: Entry, by: int) -> Entry:
    def moved(value: object) -> object:
        if isinstance(value, list):
            return list(map(moved, value))
        if isinstance(value, dict):
            return {moved(key): each for key, each in value.items()}
        row = _ROW.fullmatch(value) if isinstance(value, str) else None
        return f"row {int(row[1]) + by}" if row else value

    changes = {key: moved(value) for key, value in entry if isinstance(value, list | dict) and key != "sheet"}
    cells = ((at[1], int(at[2]) + by, text) for key, text in entry.expects.items() if (at := _ADDRESS.fullmatch(key)))
    expects = {f"{letters}{row}": text for letters, row, text in cells if row > 0}
    return entry.model_copy(update=changes | {"header_row": entry.header_row + by, "expects": expects})


class _Top:
    """The first rows of a sheet, as an array that is quick to look into."""

    def __init__(self, grid: pd.DataFrame) -> None:
        self.grid, self.cells = grid, grid.iloc[: TOP_ROWS + 5, :1000].to_numpy(object)

    @cached_property
    def squashed(self) -> list[list[str]]:
        return [list(map(squash, row)) for row in self.cells]

    def at(self, row: int, position: int | None) -> str:
        is_inside = position is not None and 1 <= row <= len(self.cells) and position < self.cells.shape[1]
        return self.cells[row - 1, position] if is_inside else ""

    def position(self, source: str, header_row: int) -> int | None:
        if lettered := _LETTERS.fullmatch(source):
            return position_of(lettered[1])
        headers = self.squashed[header_row - 1] if 1 <= header_row <= len(self.cells) else []
        return headers.index(squash(source)) if squash(source) in headers else None

    def labels(self, source: str, header_row: int) -> set[str]:
        if row := _ROW.fullmatch(source):
            return set(self.squashed[int(row[1]) - 1]) if 1 <= int(row[1]) <= len(self.cells) else set()
        position = self.position(source, header_row)
        return set(map(squash, self.grid[position].cat.categories)) if position in self.grid else set()

    def has_dates(self, entry: Entry) -> bool:
        """Whether they start where the entry says."""
        source = next((each for each in entry.date if isinstance(each, str)), None)
        if source is None:
            return True

        def is_date(cell: str) -> bool:
            is_free_form = entry.date_format or entry.week_numbers or len(entry.date) > 1
            return bool(re.search(r"\d", cell)) if is_free_form else looks_like_date(cell) or is_serial(cell)

        if row := _ROW.fullmatch(source):
            return is_date(self.at(int(row[1]), self.position(entry.values[0], entry.header_row)))
        position, below = self.position(source, entry.header_row), range(entry.header_row + 1, entry.header_row + 5)
        # Where the column of dates has gone, the other headers decide, and the reading then names it.
        if position is None:
            return True
        is_header = not looks_like_date(self.at(entry.header_row, position))
        return is_header and any(is_date(self.at(row, position)) for row in below)

    def marks(self, entry: Entry) -> Iterator[tuple[str, bool]]:
        """Each text that the entry relies on, and whether it is there."""
        for source in (*entry.values, *entry.label_sources):
            if not _ROW.fullmatch(source) and not _LETTERS.fullmatch(source):
                yield source, self.position(source, entry.header_row) is not None
        for address, text in entry.expects.items():
            if cell := _ADDRESS.fullmatch(address):
                yield text, squash(self.at(int(cell[2]), position_of(cell[1]))) == squash(text)
        for source, wanted in entry.keep.items():
            yield from ((label, squash(label) in self.labels(source, entry.header_row)) for label in wanted)

    def share_found(self, entries: list[Entry], places: Collection[str]) -> float:
        if not self.has_dates(entries[0]):
            return 0.0
        if marks := dict(mark for entry in entries for mark in self.marks(entry)):
            return float(np.mean(list(marks.values())))
        # A table of dates and places has nothing else to be known by.
        sources = [each for each in entries[0].location if isinstance(each, str)]
        return float(any(self.labels(each, entries[0].header_row) & set(map(squash, places)) for each in sources))


def _best_rows(entries: list[Entry], top: _Top, places: Collection[str]) -> tuple[float, int]:
    """The share that is found, and by how many rows the table has moved."""
    header_row = entries[0].header_row
    rows = [int(row[1]) for entry in entries for each in entry.label_sources if (row := _ROW.fullmatch(each))]
    least = 1 - min([header_row, *rows]) if header_row else 0
    best = (0.0, 0)
    for by in sorted(range(least, min(TOP_ROWS, len(top.cells)) - header_row + 1), key=abs):
        share = top.share_found([_moved(entry, by) for entry in entries] if by else entries, places)
        best = (share, by) if share > best[0] else best
        if share == 1:
            break
    return best


def _refitted(entries: list[Entry], tops: dict[str, _Top], places: Collection[str]) -> tuple[float, list[Entry]]:
    """Of entries that read the same sheets."""
    named = entries[0].sheet
    titles = sorted(tops, key=lambda title: title not in named)
    fits = {}
    for title in titles:
        fits[title] = _best_rows(entries, tops[title], places)
        if fits[title][0] == 1 and len(named) <= 1:
            break
    title = max(fits, key=lambda title: fits[title][0])
    sheet = (
        named
        if named == ["*"]
        else [each for each in fits if each and fits[each] == fits[title]][: None if named[1:] else 1]
    )
    moved = [_moved(entry, fits[title][1]).model_copy(update={"sheet": sheet}) for entry in entries]
    return fits[title][0], moved


def refitted(entries: list[Entry], sheets: Sheets, places: Collection[str]) -> tuple[float, list[Entry]]:
    """The share of the description that the file has, and the entries that read it. `places` are the earlier file's."""
    tops = {title: _Top(sheets.grids[title]) for title in sheets.grids if sheets.grids[title].size}
    groups: dict[tuple, list[Entry]] = {}
    for entry in entries:
        groups.setdefault((*entry.sheet, entry.header_row), []).append(entry)
    found = [_refitted(group, tops, places) for group in groups.values()] if tops else []
    # Sheets that each had a measure of their own cannot all be one sheet now.
    if len({(*moved[0].sheet, moved[0].header_row) for _, moved in found}) < len(groups):
        return 0.0, entries
    return float(np.mean([share for share, _ in found])), [entry for _, moved in found for entry in moved]


def still_there(entries: list[Entry], sheets: Sheets) -> list[Entry]:
    """Those whose counts the file has."""

    def is_there(entry: Entry) -> bool:
        marks = dict(_Top(sheets.read_by(entry)[0].grid).marks(entry))
        return all(marks.get(text, True) for text in (*entry.values, *chain(*entry.keep.values())))

    return list(filter(is_there, entries))
