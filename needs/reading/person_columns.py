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
BRIEF_SHARE = 0.5


def _is_of_a_person(cells: pd.Series) -> bool:
    """It marks a stay: with ones, or else for a short while."""
    is_marked = convert(cells, lambda cell: cell not in ("", "0", "0.0", "-"), bool)
    if not is_marked.any():
        return False
    marks = cells[is_marked].unique()
    if all(mark in ("1", "1.0") or (len(mark) == 1 and not is_number(mark)) for mark in marks):
        return True
    is_filled = convert(cells, bool, bool)
    return bool(np.ptp(np.flatnonzero(is_filled)) < min(BRIEF_SHARE * len(cells), BRIEF_DAYS))


def about_people(headers: Sequence[str], columns: Sequence[pd.Series]) -> list[int]:
    """Their positions. A header that says what it counts, or is a date, names nobody."""
    known = {*vocabulary("keys"), *vocabulary("places")}

    def is_unknown(header: str) -> bool:
        if not header or looks_like_date(header) or is_number(header) or squash(header) in known:
            return False
        return not (read_header(header, lenient=True) or weather_word(header))

    pairs = enumerate(zip(headers, columns, strict=True))
    found = [
        at
        for at, (header, cells) in pairs
        if len(cells) >= LEAST_ROWS and is_unknown(header) and _is_of_a_person(cells)
    ]
    return found if len(found) >= LEAST_COLUMNS else []
