"""What a workbook says of its cells that the cell reader drops: errors, formulas never worked out, and per cents."""

import io
import posixpath
import re
import zipfile
from dataclasses import dataclass, field
from xml.etree import ElementTree

from needs.reading.cells.grid import position_of

Position = tuple[int, int]
_BUILT_IN_PERCENT = {"9", "10"}
# These parts hold text that is in no cell, or copies of other tables.
_OTHER_TEXT = re.compile(r"comment|pivotCache|drawing|externalLink|embedding|media|customXml|vbaProject", re.I)


@dataclass
class Marks:
    """By (row, column), both from 0."""

    errors: dict[Position, str] = field(default_factory=dict)
    percents: list[Position] = field(default_factory=list)
    # The rows and columns that its filled cells reach to.
    extent: Position = (0, 0)


def is_percent(form: str) -> bool:
    """A percent sign in quotes or after a backslash is only printed, and does not scale the number."""
    return "%" in re.sub(r'".*?"|\\.', "", form)


def _position(address: str) -> Position:
    letters = address.rstrip("0123456789")
    return int(address[len(letters) :]) - 1, position_of(letters)


class Archive:
    """An .xlsx file."""

    def __init__(self, content: bytes) -> None:
        self._zip = zipfile.ZipFile(io.BytesIO(content))
        self.size = sum(entry.file_size for entry in self._zip.infolist())
        self.has_other_text = any(_OTHER_TEXT.search(name) for name in self._zip.namelist())

    def _part(self, path: str) -> bytes:
        return self._zip.read(path) if path in self._zip.namelist() else b""

    def _sheet(self, title: str) -> bytes:
        if not (index := self._part("xl/workbook.xml")):
            return b""
        entry = next(
            each for each in ElementTree.fromstring(index).iterfind(".//{*}sheet") if each.get("name") == title
        )
        link = next(value for key, value in entry.items() if key.endswith("}id"))
        links = ElementTree.fromstring(self._part("xl/_rels/workbook.xml.rels"))
        target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
        return self._part(posixpath.normpath(posixpath.join("/xl", target)).lstrip("/"))

    def _percent_styles(self) -> set[str]:
        styles = ElementTree.fromstring(self._part("xl/styles.xml") or b"<none/>")
        own = {
            each.get("numFmtId") for each in styles.iterfind(".//{*}numFmt") if is_percent(each.get("formatCode", ""))
        }
        formats = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        return {str(index) for index, style in formats if style.get("numFmtId") in own | _BUILT_IN_PERCENT}

    def marks(self, title: str, most_cells: int) -> Marks:
        """A sheet that says it is small, and has nothing of the kind, is not gone through."""
        xml, percent, marks = self._sheet(title), self._percent_styles(), Marks()
        corner = re.search(rb'dimension ref="(?:\w+:)?([A-Z]+\d+)"', xml[:4096])
        rows, columns = _position(corner[1].decode()) if corner else (most_cells, 0)
        styled = any(f's="{style}"'.encode() in xml or f"s='{style}'".encode() in xml for style in percent)
        is_plain = not styled and not re.search(rb"""t=["']e["']|<(\w+:)?f[ >/]""", xml)
        if not xml or (is_plain and (rows + 1) * (columns + 1) <= most_cells):
            return marks
        row = -1
        for _, element in ElementTree.iterparse(io.BytesIO(xml)):
            if element.tag.endswith("}row") or element.tag == "row":
                row = int(element.get("r", row + 2)) - 1
                _mark_row(element, row, percent, marks)
                element.clear()
        return marks


def _mark_row(cells: ElementTree.Element, row: int, percent: set[str], marks: Marks) -> None:
    column = -1
    for cell in cells:
        column = _position(cell.attrib["r"])[1] if "r" in cell.attrib else column + 1
        if not len(cell):
            continue
        marks.extent = max(marks.extent[0], row + 1), max(marks.extent[1], column + 1)
        parts = {part.tag.rpartition("}")[2]: part.text for part in cell}
        if cell.get("t") == "e":
            marks.errors[row, column] = parts.get("v") or "#VALUE!"
        elif "f" in parts and not parts.get("v") and "is" not in parts and cell.get("t") != "str":
            marks.errors[row, column] = "#UNSAVED!"
        elif cell.get("s") in percent:
            marks.percents.append((row, column))


class OldArchive:
    """An .xls file. What else it holds cannot be told."""

    has_other_text = True

    def __init__(self, content: bytes) -> None:
        import xlrd

        self.size = len(content)
        try:
            self._book = xlrd.open_workbook(
                file_contents=content, formatting_info=True, on_demand=True, ragged_rows=True, logfile=io.StringIO()
            )
        except Exception as error:  # xlrd raises whatever its parsing runs into.
            raise zipfile.BadZipFile(type(error).__name__) from None

    def marks(self, title: str, most_cells: int) -> Marks:
        import xlrd

        book, sheet, marks = self._book, self._book.sheet_by_name(title), Marks()
        forms = [book.format_map.get(style.format_key) for style in book.xf_list]
        percent = {index for index, form in enumerate(forms) if form and is_percent(form.format_str or "")}
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    marks.errors[row, column] = xlrd.error_text_from_code.get(cell.value, "#VALUE!")
                elif cell.xf_index in percent:
                    marks.percents.append((row, column))
        return marks
