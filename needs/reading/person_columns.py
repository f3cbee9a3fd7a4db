"""Columns that are each about one person, whose header may then be a name."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from needs.reading.cells.grid import convert
from needs.reading.headers import read_header, weather_word
from needs.reading.interpreter.places import BRIEF_DAYS
from needs.reading.values.dates import looks_like_date
from needs.reading.values.numbers import is_number
from needs.reading.words import squash, vocabulary

# It takes this many such columns. One or two are likelier flags, such as for a holiday.
LEAST_COLUMNS = 3
LEAST_ROWS = 5
# A stay fills less than this share of the rows.
STAY_SHARE = 0.5


def _is_unknown(header: str) -> bool:
    """A header that says what it counts, or is a date, names nobody."""
    if not header or looks_like_date(header) or is_number(header):
        return False
    is_key = any(squash(header) in vocabulary(kind) for kind in ("keys", "places"))
    return not (is_key or read_header(header, lenient=True) or weather_word(header))


def _marks(cells: pd.Series) -> list[str]:
    return [cell for cell in cells.unique() if cell not in ("", "0", "0.0", "-")]


def may_name_someone(label: str, cells: pd.Series) -> bool:
    """Whether that row or column only marks days, with ones or crosses, under a label that is not understood."""
    marks = _marks(cells)
    only_marks = all(mark in ("1", "1.0") or (len(mark) == 1 and not is_number(mark)) for mark in marks)
    return bool(marks) and only_marks and _is_unknown(label)


def _is_brief(cells: pd.Series) -> bool:
    filled = np.flatnonzero(convert(cells, bool, bool))
    return bool(_marks(cells)) and bool(np.ptp(filled) < min(STAY_SHARE * len(cells), BRIEF_DAYS))


def about_people(headers: Sequence[str], columns: Sequence[pd.Series]) -> list[int]:
    """Their positions, where there are enough of them to be sure."""
    found = [
        at
        for at, (header, cells) in enumerate(zip(headers, columns, strict=True))
        if len(cells) >= LEAST_ROWS and _is_unknown(header) and (may_name_someone(header, cells) or _is_brief(cells))
    ]
    return found if len(found) >= LEAST_COLUMNS else []


def unsafe_headers(headers: Sequence[str], columns: Sequence[pd.Series]) -> set[int]:
    """The positions of those that must not be stored. For that, one such column is enough."""
    pairs = enumerate(zip(headers, columns, strict=True))
    return {*about_people(headers, columns), *(at for at, pair in pairs if may_name_someone(*pair))}
