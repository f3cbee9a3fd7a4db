"""The columns and rows that a description names, found in one sheet."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from needs.reading.cells.grid import letters_of, position_of
from needs.reading.words import squash
from needs.vocabulary.errors import did_you_mean
from needs.vocabulary.faults import Fault
from needs.vocabulary.places import within

_COLUMN = re.compile(r"column ([A-Z]{1,3})", re.I)
_SPAN = re.compile(r"columns ([A-Z]{1,3}) ?: ?([A-Z]{0,3})", re.I)
_ROW = re.compile(r"row ([1-9]\d*)", re.I)


def _loosely(header: str) -> tuple[str, list[str]]:
    """Case and punctuation may change between exports. These signs change what is counted."""
    return squash(header), re.findall(r"[%+<>]", header)


@dataclass
class Sheet:
    """`name` is how messages speak of it, and `title` is its own name in the workbook."""

    name: str
    title: str
    grid: pd.DataFrame
    header_row: int

    def cells_in(self, row: int) -> np.ndarray:
        inside = 1 <= row <= len(self.grid)
        return np.array([cells.iloc[row - 1] if inside else "" for _, cells in self.grid.items()], object)

    @cached_property
    def headers(self) -> list[str]:
        return list(self.cells_in(self.header_row))

    @cached_property
    def _by_header(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for position, header in enumerate(self.headers):
            found.setdefault(header, []).append(position)
        return found

    def _headed(self, header: str) -> list[int]:
        if header in self._by_header:
            return self._by_header[header]
        wanted = _loosely(header)
        return [position for position, each in enumerate(self.headers) if each and _loosely(each) == wanted]

    def has(self, source: str) -> bool:
        return bool(self._headed(source))

    def row_of(self, source: str) -> int | None:
        """The number in "row 3". None if the source is a column."""
        match = _ROW.fullmatch(source)
        return int(match[1]) if match and source not in self._by_header else None

    def is_header(self, source: str) -> bool:
        return source in self._by_header or not any(form.fullmatch(source) for form in (_COLUMN, _SPAN, _ROW))

    def column(self, source: str) -> int:
        lettered = None if self.is_header(source) else _COLUMN.fullmatch(source)
        found = [position_of(lettered[1])] if lettered else self._headed(source)
        if not found or found[0] >= self.grid.shape[1]:
            hint = did_you_mean(source, filter(None, self.headers)).strip()
            raise Fault("column_gone", self.name, column=source, row=str(self.header_row), hint=hint)
        first, *others = (self.grid[position].iloc[self.header_row :] for position in found)
        if any((first.astype(object) != other.astype(object)).any() for other in others):
            letters = [letters_of(position) for position in found]
            raise Fault("header_twice", self.name, column=source, first=letters[0], second=letters[1])
        return found[0]

    def columns(self, sources: list[str]) -> list[int]:
        found: list[int] = []
        for source in sources:
            span = None if self.is_header(source) else _SPAN.fullmatch(source)
            if span:
                first = self.column(f"column {span[1]}")
                found += range(self.grid.shape[1])[first : position_of(span[2]) + 1 if span[2] else None]
            else:
                found.append(self.column(source))
        return found

    def across(self, row: int) -> np.ndarray:
        """By column: the labels of that row, each holding until the next."""
        labels = pd.Series(self.cells_in(row), dtype=object)
        return labels.where(labels != "").ffill().fillna("").to_numpy(object)

    def down(self, position: int, *, fills: bool = False) -> pd.Categorical:
        """The cells of that column under the header. With `fills`, a blank one repeats the label above."""
        cells = self.grid[position].array[self.header_row :]
        if not fills:
            return cells
        above = np.maximum.accumulate(np.where(cells != "", np.arange(len(cells)), 0))
        return cells[above]

    def check(self, expected: dict[str, str]) -> None:
        """Columns that are named by their letter must still stand under the same headers."""
        for address, text in expected.items():
            letters = address.rstrip("0123456789")
            cells, position = self.cells_in(int(address[len(letters) :])), position_of(letters)
            if position >= len(cells) or _loosely(cells[position]) != _loosely(text):
                raise Fault("header_moved", self.name, column=text, address=address)

    def place(self, row: int, position: int) -> str:
        header = self.headers[position]
        return within(self.name, row=row, **({"column": header} if header else {"letter": letters_of(position)}))
