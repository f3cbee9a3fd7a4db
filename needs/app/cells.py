"""The cells of the workspace's files, parsed once however many pages and edits need them."""

import contextlib
import threading
from functools import lru_cache

import pandas as pd

from needs.data.opening import has_other_text, may_hold_people, read_grids, sheets_of
from needs.reading.accounting import has_only_figures, is_accounted_for
from needs.reading.cells.workbooks import Workbook
from needs.reading.meaning.header_rows import with_header
from needs.reading.stays.privacy import split_header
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


def share_of_headers(name: str, content: bytes, layout: Layout) -> float:
    """How many of the headers that a description names the file has."""
    found = []
    with contextlib.suppress(InputError):
        sheets = sheets_of(name, parse(name, content, layout.encoding))
        for entry in layout.read:
            sheet = sheets.read_by(entry)[0]
            named = [
                each for each in (*entry.values, *entry.date, *entry.location, *entry.keep) if isinstance(each, str)
            ]
            found += [(each, sheet.has(each)) for each in (*filter(sheet.is_header, named), *entry.expects.values())]
    return sum(dict(found).values()) / len(dict(found)) if found else 0.0


def is_plain(name: str, content: bytes) -> bool:
    """Whether it is one sheet of headers, figures and places, so that it names nobody however it is read."""
    try:
        parsed = parse(name, content, None)
        sheets = sheets_of(name, parsed)
        grid = sheets.grids[sheets.titles[0]]
    except InputError:
        return False
    if has_other_text(parsed) or len(sheets.titles) > 1 or grid.empty or is_private(name, content, Layout()):
        return False
    known = {*vocabulary("places"), "disease", "parent", "kind"}
    return has_only_figures(grid, [position for position, header in grid.iloc[0].items() if squash(header) in known])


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
