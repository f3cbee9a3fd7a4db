"""Numbers as people write them. The decimal mark is decided from the whole column, then from the file."""

import re
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pandas as pd

from needs.reading.cells.grid import convert, in_use, quotable
from needs.reading.words import fold, marks
from needs.vocabulary import limits
from needs.vocabulary.faults import Fault
from needs.vocabulary.questions import Choice, OpenQuestion, Question

_STYLES = {
    ".": re.compile(r"[+-]?([1-9]\d{0,2}(,\d{3})+|\d*)(\.\d*)?(e[+-]?\d+)?", re.I),
    ",": re.compile(r"[+-]?([1-9]\d{0,2}(\.\d{3})+|\d*)(,\d*)?(e[+-]?\d+)?", re.I),
}
# With an exponent, a point after one digit is never a separator of thousands.
_STORED = re.compile(r"-?\d\.\d*e[+-]\d+", re.I)
_SPACED = re.compile(r"[+-]?\d{1,3}([ '’]\d{3})+([.,]\d+)?")
SUPPRESSED = re.compile(r"(<=?|≤) ?\d+|[0-5] ?(-|–|to) ?\d\d?|\*+|suppressed|[cx]|\[[cx]\]", re.I)
CELL_ERROR = re.compile(r"#(REF!|DIV/0!|VALUE!|NAME\?|NUM!|NULL!|SPILL!|CALC!|UNSAVED!|N/A(?= in))( in [A-Z]+\d+)?")


def read_number(text: str, decimal: str) -> float | None:
    if text.isdecimal():
        return float(text)
    text = text.replace("−", "-").lstrip("'")
    if _STORED.fullmatch(text):
        return float(text)
    if _SPACED.fullmatch(text):
        text = re.sub("[ '’]", "", text)
    if not _STYLES[decimal].fullmatch(text):
        return None
    try:
        return float(text.replace("," if decimal == "." else ".", "").replace(",", "."))
    except ValueError:
        return None


def is_number(text: str) -> bool:
    return text.isdecimal() or any(read_number(text, decimal) is not None for decimal in _STYLES)


def is_blank(text: str) -> bool:
    return fold(text) in marks("blank")


def is_numeric(column: pd.Series) -> bool:
    """Whether most of a column's filled cells are numbers."""
    cells = [cell for cell in column.iloc[:: len(column) // 5000 + 1] if cell] or list(in_use(column).cat.categories)
    filled = [cell for cell in cells[:: len(cells) // 300 + 1] if not is_blank(cell)]
    return bool(filled) and sum(map(is_number, filled)) > len(filled) / 2


def unknown_codes(values: np.ndarray) -> np.ndarray:
    """Runs of nines that stand for "unknown": −999 and below, or a long one that dwarfs every real value."""
    nines = 10.0 ** np.arange(3, 11) - 1
    high = np.isin(values, nines[1:])
    real = values[~high & (values > 0)]
    return np.isin(values, -nines) | (high & (values > 30 * real.max(initial=0)) & (real.size > 0))


def evident_marks(texts: Collection[str]) -> dict[str, str]:
    """Each decimal mark that some cell requires, with such a cell."""
    found: dict[str, str] = {}
    for text in texts:
        if "." in text or "," in text:
            possible = [mark for mark in _STYLES if read_number(text, mark) is not None]
            if len(possible) == 1:
                found.setdefault(possible[0], text)
    return found


def rough_numbers(column: pd.Series) -> np.ndarray:
    """The column as floats, for a look at it. NaN for whatever is no number."""
    cells = in_use(column)
    mark = next(iter(evident_marks(cells.cat.categories)), ".")
    numbers = convert(cells, lambda cell: read_number(cell, mark), float)
    return np.where(unknown_codes(numbers), np.nan, numbers)


def _whole_number_mark(texts: Collection[str], open_cells: list[str]) -> str | None:
    """In a column of counts, 1.031 beside 987 is a thousand and thirty-one. Beside 2 or 1200 it may not be."""
    separators = {"." if "." in text else "," for text in open_cells}
    plain = [abs(int(text)) for text in texts if re.fullmatch(r"-?\d{1,15}", text)]
    smallest = min(int(re.sub(r"\D", "", text)) for text in open_cells)
    if len(separators) == 1 and plain and smallest / 50 <= max(plain) < 1000:
        return "," if separators == {"."} else "."
    return None


def read_numbers(
    column: pd.Series,
    where: Callable[[Any], str],
    decimal: str | None,
    file_mark: str | None,
    counts: bool,
    missing: Collection[str],
    largest: float = limits.VALUE,
) -> np.ndarray:
    """The column as floats, NaN where blank or suppressed. `where` gives the place of a cell from its index."""
    cells = in_use(column)
    texts = list(cells.cat.categories)

    def refuse(text: str, code: str, **values: str) -> Fault:
        return Fault(code, where(cells.index[cells == text][0]), cell=quotable(text), **values)

    if decimal is None:
        evident = evident_marks(texts)
        if len(evident) > 1:
            raise refuse(evident[","], "two_marks", other=evident["."])
        decimal = next(iter(evident), None)
    if decimal is None:
        open_cells = [t for t in texts if not t.isdigit() and read_number(t, ".") != read_number(t, ",")]
        if open_cells:
            decimal = (_whole_number_mark(texts, open_cells) if counts else None) or file_mark
        if open_cells and decimal is None and (counts or "," in open_cells[0]):
            choices = [
                Choice("decimal", {"decimal": mark}, {"value": f"{read_number(open_cells[0], mark):g}"})
                for mark in ".,"
            ]
            place = where(cells.index[cells == open_cells[0]][0])
            raise OpenQuestion(Question("decimal", place, {"cell": open_cells[0]}, choices))

    def value(text: str) -> float:
        number = read_number(text, decimal or ".")
        if number is not None and abs(number) > largest and text not in missing:
            raise refuse(text, "too_large")
        if number is not None and text not in missing:
            return number
        if text in missing or is_blank(text) or SUPPRESSED.fullmatch(text) or CELL_ERROR.fullmatch(text):
            return np.nan
        raise refuse(text, "not_a_number")

    return convert(cells, value, float)
