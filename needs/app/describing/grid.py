"""A sheet's first cells, with those marked that a description reads."""

import contextlib
from dataclasses import dataclass

from needs.reading.interpreter.selection import Selection
from needs.reading.interpreter.sheet import Sheet
from needs.reading.values.numbers import is_number
from needs.vocabulary.description import Entry
from needs.vocabulary.errors import InputError

SHOWN_ROWS = 45
SHOWN_COLUMNS = 40


@dataclass(frozen=True)
class GridCell:
    text: str
    # "count" if it is read, "label" if it dates or places one that is, or else "".
    role: str
    is_count: bool
    # Whether it is the first count of its row or column. The keyboard stops only at these.
    is_first: bool


def _roles(sheet: Sheet, entry: Entry) -> dict[tuple[int, int], str]:
    """By row and column, each from 0."""
    selection = Selection(sheet, entry)
    rows = [int(row) + sheet.header_row for row in selection.rows[:SHOWN_ROWS]]
    columns = [int(column) for column in selection.columns if column < SHOWN_COLUMNS]
    found = {(row, column): "count" for row in rows for column in columns}
    for source in entry.label_sources:
        above = sheet.row_of(source)
        found |= dict.fromkeys(
            [(above - 1, n) for n in columns] if above else [(n, sheet.column(source)) for n in rows], "label"
        )
    return found


def grid_rows(sheet: Sheet, width: int, entries: list[tuple[Sheet, Entry]]) -> list[tuple[int, list[GridCell]]]:
    """Each with its number. `entries` are those that read this sheet."""
    roles: dict[tuple[int, int], str] = {}
    for opened, entry in entries:
        with contextlib.suppress(InputError):
            roles |= _roles(opened, entry)
    texts = sheet.grid.iloc[
        : max(sheet.header_row + SHOWN_ROWS // 3, SHOWN_ROWS), : min(width, SHOWN_COLUMNS)
    ].to_numpy(object)
    counts = {(row, column) for row, line in enumerate(texts) for column, text in enumerate(line) if is_number(text)}

    def cell(row: int, column: int) -> GridCell:
        is_first = (row - 1, column) not in counts or (row, column - 1) not in counts
        return GridCell(texts[row, column], roles.get((row, column), ""), (row, column) in counts, is_first)

    return [(row + 1, [cell(row, column) for column in range(texts.shape[1])]) for row in range(len(texts))]
