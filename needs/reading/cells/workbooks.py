"""The sheets of an .xlsx or .xls workbook, as grids."""

import io
import zipfile
from collections.abc import Iterator, Mapping
from xml.etree import ElementTree

import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from needs.reading.cells.cell_marks import Archive, OldArchive
from needs.reading.cells.grid import letters_of, tidy
from needs.vocabulary import limits
from needs.vocabulary.faults import Fault
from needs.vocabulary.places import within

_DAMAGED = (zipfile.BadZipFile, CalamineError, ElementTree.ParseError, KeyError)


class Workbook(Mapping[str, pd.DataFrame]):
    """Grids by sheet name, each read when it is asked for. Hidden sheets are read only by name."""

    def __init__(self, name: str, content: bytes) -> None:
        self.name = name
        try:
            self.archive = Archive(content) if content.startswith(b"PK") else OldArchive(content)
            limits.enforce(name, self.archive.size, limits.FILE_BYTES, "bytes when unpacked")
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        except _DAMAGED as error:
            raise Fault("workbook", name, cause=error) from None
        self._read: dict[str, pd.DataFrame] = {}
        self.all_sheets = list(self._book.sheet_names)
        self._visible = [s.name for s in self._book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]

    def __iter__(self) -> Iterator[str]:
        return iter(self._visible)

    def __len__(self) -> int:
        return len(self._visible)

    def __getitem__(self, sheet: str) -> pd.DataFrame:
        if sheet not in self._read:
            self._read[sheet] = self._grid(sheet)
        return self._read[sheet]

    def _grid(self, sheet: str) -> pd.DataFrame:
        try:
            marks = self.archive.marks(sheet, limits.WORKBOOK_CELLS)
            # One value far down and right would be padded out to a vast rectangle. Mere formatting there is harmless.
            limits.enforce(self.name, marks.extent[0] * marks.extent[1], limits.WORKBOOK_CELLS, "cells in a sheet")
            opened = self._book.get_sheet_by_name(sheet)
            cells = pd.DataFrame(opened.to_python(skip_empty_area=False), dtype=object).to_numpy(copy=True)
        except _DAMAGED as error:
            raise Fault("sheet", within(self.name, sheet=sheet), cause=error) from None

        def is_inside(row: int, column: int) -> bool:
            return row < cells.shape[0] and column < cells.shape[1]

        for (row, column), text in marks.errors.items():
            if is_inside(row, column):
                cells[row, column] = f"{text} in {letters_of(column)}{row + 1}"
        for position in marks.percents:
            if is_inside(*position) and isinstance(cells[position], int | float):
                cells[position] = f"{100 * cells[position]:.9e}%"
        for (top, left), (bottom, _) in opened.merged_cell_ranges or ():
            if is_inside(top, left):
                cells[top : bottom + 1, left] = cells[top, left]
        return tidy(pd.DataFrame(cells, dtype=object))
