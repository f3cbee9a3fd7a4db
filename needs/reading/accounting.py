"""Whether a file holds anything but what was read from it. Only then may it be stored as it came."""

import re

import numpy as np
import pandas as pd

from needs.reading.cells.grid import convert
from needs.reading.described import Sheets
from needs.reading.interpreter.sheet import Sheet
from needs.reading.person_columns import unsafe_headers
from needs.reading.values.dates import looks_like_date
from needs.reading.values.numbers import CELL_ERROR, SUPPRESSED, is_blank, is_number
from needs.vocabulary.description import Entry

# A whole number this long is more likely someone's identifier than a count.
_IDENTIFIER = re.compile(r"\d{7,}")


def is_figure(cell: str) -> bool:
    """A count, a share or a day: nothing that could name anyone."""
    if is_blank(cell) or looks_like_date(cell) or SUPPRESSED.fullmatch(cell) or CELL_ERROR.fullmatch(cell):
        return True
    return is_number(cell.rstrip(" %")) and not _IDENTIFIER.fullmatch(cell)


def _is_explained(sheet: Sheet, entries: list[Entry]) -> bool:
    sources = [source for entry in entries for source in entry.label_sources]
    labels = {sheet.column(source) for source in sources if sheet.row_of(source) is None}
    counts = {position for entry in entries for position in sheet.columns(entry.values)}
    headed = {int(re.sub(r"\D", "", address)) for entry in entries for address in entry.expects}
    headed |= {sheet.header_row, *filter(None, map(sheet.row_of, sources))}
    # Under the counts, a label's column may go on with notes.
    has_count = np.any([convert(sheet.grid[position], bool, bool) for position in counts or labels], axis=0)
    has_count &= sheet.grid.index > sheet.header_row
    if unsafe_headers(sheet.headers, [cells.iloc[sheet.header_row :] for _, cells in sheet.grid.items()]) - counts:
        return False
    for position, cells in sheet.grid.items():
        unexplained = ~sheet.grid.index.isin(headed) & ~(has_count & (position in labels))
        texts = cells[unexplained].unique()
        if not all(is_figure(text) or (position in counts and is_number(text)) for text in texts):
            return False
    return True


def is_accounted_for(sheets: Sheets, entries: list[Entry]) -> bool:
    """Whether every sheet is read, and each of its cells is a header, a label of the description or a figure."""
    by_title: dict[str, tuple[Sheet, list[Entry]]] = {}
    for entry in entries:
        for sheet in sheets.read_by(entry):
            by_title.setdefault(sheet.title, (sheet, []))[1].append(entry)
    is_empty = [not sheets.grids[title].size for title in sheets.titles if title not in by_title]
    return all(is_empty) and all(_is_explained(*each) for each in by_title.values())


def has_only_figures(grid: pd.DataFrame, labels: list[int]) -> bool:
    """Under its first row, and outside those columns."""
    return all(
        all(map(is_figure, cells.iloc[1:].unique())) for position, cells in grid.items() if position not in labels
    )
