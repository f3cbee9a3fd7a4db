"""Any file as a grid of text cells.

A grid is a DataFrame of categorical text, indexed by the row number that a spreadsheet would show.
Categories let each distinct cell be parsed once, however long the file is.
"""

import csv
import datetime as dt
import io
import re
import unicodedata
import zipfile
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from needs import limits
from needs.errors import InputError
from needs.reading.sources import decode, unpack

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u2060"))


def convert(column: pd.Series, function: Callable[[str], Any], dtype: Any = object) -> np.ndarray:
    """`function` of every cell, called once for each distinct one."""
    return np.array([function(cell) for cell in column.cat.categories], dtype=dtype)[column.cat.codes.to_numpy()]


def _text(cell: Any) -> str:
    if isinstance(cell, str):
        return " ".join(unicodedata.normalize("NFC", cell).translate(_INVISIBLE).split())
    if isinstance(cell, dt.date):
        return cell.isoformat()[:10]
    if isinstance(cell, float | np.floating):
        # The exponent marks a stored number, so that 1.031 is never taken for a thousand and thirty-one.
        return str(int(cell)) if float(cell).is_integer() else np.format_float_scientific(cell)
    return str(cell)


def _tidy(frame: pd.DataFrame) -> pd.DataFrame:
    columns = {}
    for position in range(frame.shape[1]):
        codes, cells = pd.factorize(frame.iloc[:, position])
        recoded, texts = pd.factorize(np.array([*map(_text, cells), ""], dtype=object))
        columns[position] = pd.Categorical.from_codes(recoded[codes], pd.Index(texts, dtype=object))
    return pd.DataFrame(columns, index=pd.RangeIndex(1, len(frame) + 1))


def from_frame(frame: pd.DataFrame) -> pd.DataFrame:
    """A DataFrame as a grid whose first row is its header."""
    if any(name is not None and name not in frame for name in frame.index.names):
        frame = frame.reset_index()
    body, columns = _tidy(frame), {}
    for position, name in enumerate(map(_text, frame.columns)):
        cells = body[position].cat.set_categories(body[position].cat.categories.union([name], sort=False)).array
        columns[position] = cells.insert(0, name)
    return pd.DataFrame(columns, index=pd.RangeIndex(1, len(frame) + 2))


def _delimiter(text: str) -> str:
    lines = [line[:100_000] for line in text[:1_000_000].split("\n", 300)[:300] if line.strip()]

    def regularity(delimiter: str) -> tuple[int, int]:
        widths = Counter(len(next(csv.reader([line], delimiter=delimiter))) for line in lines)
        return max(((count, width) for width, count in widths.items() if width > 1), default=(0, 0))

    return max("\t;,|", key=regularity)


def _from_text(name: str, text: str) -> pd.DataFrame:
    text = re.sub(r"\r+\n?", "\n", text).rstrip("\x1a") if "\r" in text else text
    if not text.strip():
        raise InputError(f"{name}: the file is empty.")
    if text.lstrip()[:14].lower().startswith(("<!doctype html", "<html")):
        raise InputError(f"{name}: this is a web page, not a table. Use the address of the raw file.")
    rows = text.count("\n")
    limits.enforce(name, rows, limits.ROWS, "rows")
    delimiter, content = _delimiter(text), text.encode()
    mark = delimiter.encode()
    width = max(line.count(mark) for line in io.BytesIO(content)) + 1
    limits.enforce(name, width, limits.COLUMNS, "columns")
    limits.enforce(name, width * rows, limits.FILE_BYTES, "cells")
    try:
        frame = pd.read_csv(
            # A first line of full width fixes the number of columns, whatever titles come next.
            io.BytesIO(mark * (width + 1) + b"\n" + content),
            sep=delimiter,
            header=None,
            dtype="category",
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=delimiter != "\t",
        )
    except pd.errors.ParserError as error:
        cause = str(error).split("C error: ")[-1].strip().replace("EOF inside string", "a quotation mark is left open")
        raise InputError(f"{name}: {cause}.") from None
    return _tidy(frame.iloc[1:])


def _from_workbook(name: str, content: bytes) -> dict[str, pd.DataFrame]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(entry.file_size for entry in archive.infolist())
            limits.enforce(name, size, limits.FILE_BYTES, "bytes when unpacked")
            for entry in archive.namelist():
                # One stray cell far down and right would be padded out to a vast rectangle.
                corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', archive.open(entry).read(4096))
                if corner:
                    width = sum((letter - 64) * 26**place for place, letter in enumerate(corner[1][::-1]))
                    limits.enforce(name, width * int(corner[2]), limits.WORKBOOK_CELLS, "cells in a sheet")
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {sheet: book.get_sheet_by_name(sheet).to_python(skip_empty_area=False) for sheet in book.sheet_names}
    except (zipfile.BadZipFile, CalamineError) as error:
        raise InputError(f"{name}: not a readable workbook ({error}).") from None
    return {sheet: _tidy(pd.DataFrame(rows, dtype=object)) for sheet, rows in sheets.items() if rows}


def _from_parquet(name: str, content: bytes) -> pd.DataFrame:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(content))
        limits.enforce(name, file.metadata.num_rows, limits.ROWS, "rows")
        size = sum(file.metadata.row_group(group).total_byte_size for group in range(file.num_row_groups))
        limits.enforce(name, size, limits.FILE_BYTES, "bytes when unpacked")
        return from_frame(file.read().to_pandas())
    except (pa.ArrowException, OSError, TypeError) as error:
        raise InputError(f"{name}: not a readable Parquet file ({error}).") from None


def read_grids(name: str, content: bytes, encoding: str | None = None) -> dict[str, pd.DataFrame]:
    """The file's grids by sheet name; a file without sheets gives one, under ""."""
    content = unpack(name, content)
    if content.startswith(b"PK\x03\x04"):
        return _from_workbook(name, content)
    if content.startswith(b"PAR1"):
        return {"": _from_parquet(name, content)}
    return {"": _from_text(name, decode(name, content, encoding))}
