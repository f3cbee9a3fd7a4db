"""A file's cells, whatever its format, and whether they may be about people."""

import re
from collections.abc import Callable
from typing import TypeAlias

import pandas as pd

from needs.reading.cells.encodings import decode
from needs.reading.cells.grid import from_text
from needs.reading.cells.sources import unpack
from needs.reading.cells.workbooks import Workbook
from needs.reading.described import Sheets
from needs.reading.stays.fhir import read_encounters
from needs.reading.stays.privacy import may_be_about_people, quoting_nothing, split_header
from needs.vocabulary.errors import InputError
from needs.vocabulary.faults import Fault
from needs.vocabulary.layout import Layout

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_grids(name: str, content: bytes, encoding: str | None) -> Workbook | pd.DataFrame:
    """A file's cells, whatever its name says that it is."""
    content = unpack(name, content)
    if content.startswith(_WORKBOOK_MARKS):
        return Workbook(name, content)
    if content.startswith(b"PAR1"):
        from needs.reading.cells.parquet import read_parquet

        return read_parquet(name, content)
    text = decode(name, content, encoding)
    if re.match(r'\s*(\[\s*)?\{\s*"', text):
        with quoting_nothing(name):
            return read_encounters(name, text)
    if re.match(r"\s*(<\?xml|<Bundle|<Encounter|MSH\|)", text):
        raise Fault("xml", name)
    return from_text(name, text)


Parser: TypeAlias = Callable[[str, bytes, str | None], Workbook | pd.DataFrame]


def sheets_of(name: str, cells: Workbook | pd.DataFrame) -> Sheets:
    return Sheets(name, cells, cells.all_sheets) if isinstance(cells, Workbook) else Sheets(name, {"": cells}, [""])


def may_hold_people(name: str, content: bytes, layout: Layout, parse: Parser = read_grids) -> bool:
    """Whether any part of a file may, read or not. One that cannot be opened may."""
    try:
        cells = parse(name, content, layout.encoding)
        grids = [cells[sheet] for sheet in cells.all_sheets] if isinstance(cells, Workbook) else [cells]
    except InputError:
        return True
    return layout.table == "stays" or any(may_be_about_people(split_header(grid)) for grid in grids if grid.size)


def has_other_text(cells: Workbook | pd.DataFrame) -> bool:
    """Whether the file may hold text that is in none of its cells."""
    return cells.archive.has_other_text if isinstance(cells, Workbook) else bool(cells.attrs)
