"""The number in each cell."""

import re
from typing import Any

import numpy as np
import pandas as pd

from needs.reading.cells.grid import convert, mapped
from needs.reading.interpreter.selection import Selection, Where
from needs.reading.table import Table
from needs.reading.values.numbers import CELL_ERROR, SUPPRESSED, is_blank, is_number, read_numbers, unknown_codes
from needs.vocabulary import limits
from needs.vocabulary.description import Entry

_FOOTNOTE = re.compile(r"(?<=\d) ?[*†‡]+$")
_BELOW = re.compile(r"(<=?|≤|[01] ?(?:-|–|to)) ?(\d+)")
LARGEST_LIMIT = 50
_FRACTIONAL = ("latitude", "longitude")


def _is_word(cell: str) -> bool:
    return not (re.search(r"\d", cell) or is_blank(cell) or SUPPRESSED.fullmatch(cell) or CELL_ERROR.fullmatch(cell))


def _remark_on(table: Table, selection: Selection, header: str, cells: pd.Series, ids: pd.Series) -> None:
    """Suppressed and broken cells are unknown, and are told of."""

    def first_of(found: pd.Series) -> dict[str, Any]:
        row = str(selection.row_numbers(found.index[0]))
        return {"column": header, "count": len(found), "row": row, "cell": found.iloc[0]}

    hidden = convert(cells, lambda cell: SUPPRESSED.fullmatch(cell) is not None, bool)
    for location, found in cells[hidden].groupby(ids[hidden], observed=True):
        table.remark("suppressed", warning=True, location=str(location), **first_of(found))
    if (broken := cells[convert(cells, lambda cell: CELL_ERROR.fullmatch(cell) is not None, bool)]).size:
        table.remark("cell_error", warning=True, **first_of(broken))


def _limit(cell: str) -> float:
    found = _BELOW.fullmatch(cell)
    return int(found[2]) + (found[1] != "<") if found else np.nan


def note_limits(table: Table, entry: Entry, cells: pd.Series, rows: pd.DataFrame) -> None:
    """Only where a cell is a whole count of its day and place, as first published."""
    is_whole = not (entry.sum_over or entry.is_part or entry.cumulative or entry.percent_of or entry.repeats)
    if is_whole and table.meaning.table == "series" and set(rows) == {"date", "location"}:
        below = convert(cells, _limit, float)
        if entry.measure not in table.rates and (is_hidden := (below > 0) & (below <= LARGEST_LIMIT)).any():
            found = rows[is_hidden].assign(measure=entry.measure, limit=below[is_hidden])
            table.suppressed.append(found.astype({"location": str}))


def _numbers(table: Table, cells: pd.Series, where: Where, header: str, mark: str | None, *, whole: bool) -> np.ndarray:
    layout = table.layout
    words = [cell for cell in cells.cat.categories if _is_word(cell) and cell not in layout.missing]
    # Whoever described the column has said that it holds counts, so a word in it says that one is missing.
    if words and table.stated.read and any(map(is_number, cells.cat.categories)):
        table.remark("words_unknown", warning=True, column=header, count=int(cells.isin(words).sum()))
        cells = mapped(cells, lambda cell: "" if cell in words else cell)
    # A signal may be in any unit, such as gene copies a day.
    largest = np.inf if table.meaning.table == "signals" else limits.VALUE
    numbers = read_numbers(cells, where, layout.decimal, mark, whole, layout.missing, largest)
    if (coded := unknown_codes(numbers)).any():
        table.remark("unknown_code", column=header, count=int(coded.sum()), cell=f"{numbers[coded][0]:.0f}")
    return np.where(coded, np.nan, numbers)


def read_counts(
    table: Table, selection: Selection, entry: Entry, cells: pd.Series, ids: pd.Series, mark: str | None
) -> np.ndarray:
    """`cells` and `ids` are indexed by their position in the selection. `mark` is the file's decimal mark, if known."""
    sheet, header = selection.sheet, " + ".join(entry.values)
    is_share = bool(entry.percent_of) or entry.measure in table.rates
    are_people = table.meaning.table in ("series", "locations", "ages") and not is_share
    cells = mapped(cells, lambda cell: _FOOTNOTE.sub("", cell if are_people else cell.rstrip(" %")))
    _remark_on(table, selection, header, cells, ids)
    where = selection.where(sheet.columns(entry.values)[0] if len(selection.columns) == 1 else None)
    is_whole = entry.measure == "tested" or (are_people and entry.measure not in _FRACTIONAL)
    numbers = _numbers(table, cells, where, header, mark, whole=is_whole)
    if not entry.percent_of:
        return numbers
    wholes = selection.labels([entry.percent_of]).iloc[cells.index].cat.remove_unused_categories()
    where = selection.where(entry.percent_of)
    return np.round(numbers / 100 * _numbers(table, wholes, where, entry.percent_of, mark, whole=True))
