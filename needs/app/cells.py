"""The cells of the workspace's files, parsed once however many pages and edits need them."""

import contextlib
import threading
from functools import lru_cache

import pandas as pd

from needs.data.opening import has_other_text, may_hold_people, read_grids, sheets_of
from needs.data.stray_labels import brief_labels
from needs.reading.accounting import has_only_figures, is_accounted_for
from needs.reading.cells.workbooks import Workbook
from needs.reading.described import Sheets
from needs.reading.meaning.header_rows import with_header
from needs.reading.person_columns import may_name_someone, unsafe_headers
from needs.reading.stays.privacy import split_header
from needs.reading.values.dates import looks_like_date
from needs.reading.words import squash, vocabulary
from needs.vocabulary.description import Entry
from needs.vocabulary.errors import InputError
from needs.vocabulary.layout import Layout

_FILES_KEPT = 16
_parsed, _lock = lru_cache(_FILES_KEPT)(read_grids), threading.Lock()


def parse(name: str, content: bytes, encoding: str | None) -> Workbook | pd.DataFrame:
    with _lock:
        return _parsed(name, content, encoding)


def forget() -> None:
    """So that no patient's row outlives its file in memory."""
    _parsed.cache_clear()


def is_private(name: str, content: bytes, layout: Layout) -> bool:
    return may_hold_people(name, content, layout, parse)


def is_accounted(name: str, content: bytes, encoding: str | None, entries: list[Entry]) -> bool:
    """Whether that description leaves no text of the file unread."""
    parsed = parse(name, content, encoding)
    return not has_other_text(parsed) and is_accounted_for(sheets_of(name, parsed), entries)


def sheets(name: str, content: bytes, encoding: str | None = None) -> Sheets:
    return sheets_of(name, parse(name, content, encoding))


def is_plain(name: str, content: bytes) -> bool:
    """Whether it is one sheet of headers, figures and places, so that it names nobody however it is read."""
    try:
        parsed = parse(name, content, None)
        found = sheets_of(name, parsed)
        grid = found.grids[found.titles[0]]
    except InputError:
        return False
    if has_other_text(parsed) or len(found.titles) > 1 or grid.empty or is_private(name, content, Layout()):
        return False
    known = {*vocabulary("places"), "disease", "parent", "kind"}
    labels = [position for position, header in grid.iloc[0].items() if squash(header) in known]
    sizes = [grid[position].iloc[1:].astype(str).value_counts() for position in labels]
    if any(brief_labels(each.drop("", errors="ignore")).any() for each in sizes):
        return False
    # With the days across, each row may be a patient's.
    rows = (row for _, row in grid.iloc[1:].iterrows()) if sum(map(looks_like_date, grid.iloc[0])) > 1 else ()
    if any(may_name_someone(row[position], row.drop(labels)) for row in rows for position in labels):
        return False
    return has_only_figures(grid, labels) and not unsafe_headers(
        list(grid.iloc[0]), [cells[1:] for _, cells in grid.items()]
    )


def body_of(name: str, content: bytes, layout: Layout, as_list: bool = False) -> pd.DataFrame | None:
    """The rows under the header, of the file or of its first sheet that has one."""
    with contextlib.suppress(InputError):
        cells = parse(name, content, layout.encoding)
        for sheet in [*filter(None, [layout.sheet]), *cells] if isinstance(cells, Workbook) else [None]:
            with contextlib.suppress(InputError):
                grid: pd.DataFrame = cells if sheet is None else cells[sheet]
                if grid.size and len(
                    body := split_header(grid, layout.header_row) if as_list else with_header(name, grid, layout)[0]
                ):
                    return body
    return None
