"""Any file as a grid of text cells.

A grid is a DataFrame of categorical text, indexed by the row number that a spreadsheet would show.
Categories let each distinct cell be parsed once, however long the file is.
"""

import csv
import datetime as dt
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from needs.vocabulary import limits
from needs.vocabulary.faults import Fault
from needs.vocabulary.places import within

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u2060"))
_MANY_CELLS = 5000


def letters_of(position: int) -> str:
    """0 → "A", 26 → "AA" """
    return (letters_of(position // 26 - 1) if position >= 26 else "") + chr(ord("A") + position % 26)


def position_of(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(letters.upper()[::-1])) - 1


def convert(column: pd.Series, function: Callable[[str], Any], dtype: Any = object) -> np.ndarray:
    """`function` of every cell, called once for each distinct one."""
    distinct = np.array([function(cell) for cell in column.cat.categories.tolist()], dtype=dtype)
    return distinct[column.cat.codes.to_numpy()]


def mapped(column: pd.Series, function: Callable[[str], str]) -> pd.Series:
    """Each cell as `function` rewrites it."""
    codes, texts = pd.factorize(np.array([function(cell) for cell in column.cat.categories.tolist()], object))
    cells = pd.Categorical.from_codes(codes[column.cat.codes.to_numpy()], pd.Index(texts, dtype=object))
    return pd.Series(cells, column.index, name=column.name)


def in_use(column: pd.Series) -> pd.Series:
    """Without the texts that no cell has. Pandas' own way sorts every cell to find them."""
    codes = column.cat.codes.to_numpy()
    is_used = np.bincount(codes[codes >= 0], minlength=len(column.cat.categories)) > 0
    return column if is_used.all() else column.cat.set_categories(column.cat.categories[is_used])


def quotable(cell: str) -> str:
    """For a message. A word may be someone's name, and a long number their identifier."""
    return "…" if re.search(r"[^\W\d_]{2}|\d{7}", cell) and not re.fullmatch(r"[\d.,]+e[+-]\d+", cell) else cell


def _text(cell: Any) -> str:
    if isinstance(cell, str):
        return " ".join(unicodedata.normalize("NFC", cell).translate(_INVISIBLE).split())
    if isinstance(cell, dt.datetime) and cell.tzinfo:
        return cell.isoformat()
    if isinstance(cell, dt.datetime) and cell.time() != dt.time():
        return f"{cell:%Y-%m-%d %H:%M:%S}"
    if isinstance(cell, dt.date):
        return cell.isoformat()[:10]
    if isinstance(cell, float | np.floating):
        # The exponent marks a stored number, so that 1.031 is never taken for a thousand and thirty-one.
        return str(int(cell)) if float(cell).is_integer() else np.format_float_scientific(cell)
    return str(cell)


def _texts(cells: np.ndarray) -> np.ndarray:
    """Most cells of a long file are plain already, and are passed over in one go."""
    is_plain = np.zeros(len(cells), bool)
    if len(cells) > _MANY_CELLS and pd.api.types.infer_dtype(cells) == "string":
        is_plain = pd.Series(cells, dtype="string[pyarrow]").str.fullmatch(r"[!-~]+( [!-~]+)*").to_numpy(bool)
    texts = cells.copy()
    texts[~is_plain] = [_text(cell) for cell in cells[~is_plain]]
    return texts


def tidy(frame: pd.DataFrame) -> pd.DataFrame:
    columns = {}
    for position in range(frame.shape[1]):
        codes, cells = pd.factorize(frame.iloc[:, position])
        recoded, texts = pd.factorize(np.append(_texts(np.asarray(cells, object)), ""))
        columns[position] = pd.Categorical.from_codes(recoded[codes], pd.Index(texts, dtype=object))
    return pd.DataFrame(columns, index=pd.RangeIndex(1, len(frame) + 1))


def from_frame(frame: pd.DataFrame) -> pd.DataFrame:
    """A DataFrame as a grid whose first row is its header."""
    if any(name is not None and name not in frame for name in frame.index.names):
        frame = frame.reset_index()
    body, columns = tidy(frame), {}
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


def from_text(name: str, text: str) -> pd.DataFrame:
    text = re.sub(r"\r+\n?", "\n", text).rstrip("\x1a") if "\r" in text else text
    if not text.strip():
        raise Fault("empty", name)
    if text.lstrip()[:14].lower().startswith(("<!doctype html", "<html")):
        raise Fault("web_page", name)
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
        cause = str(error).split("C error: ")[-1].strip()
        if row := re.search(r"EOF inside string starting at row (\d+)", cause):
            raise Fault("open_quote", within(name, row=row[1])) from None
        raise Fault("not_a_table", name, cause=cause) from None
    return tidy(frame.iloc[1:])
