"""The widths of a printed table's columns, worked out beforehand.

Left to itself WeasyPrint sets every cell twice more to find them, which is a fifth of a briefing's time.
This follows the same rule, CSS's automatic table layout, from the letters' widths alone.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from needs.plumbing.bundled import TEMPLATES
from needs.reporting.document import Cell, Document, Table

# In points, as style.css has them. The page is A4, the narrower paper.
_TABLE_WIDTH = {"": 504.0, "calls": 504.0, "narrow": 302.0}
_CELL_SIZE = {"": 8.9, "calls": 8.4, "narrow": 8.9}
_HEAD_SIZE = 8.0
_DETAIL_SIZE = 7.8
_GAP = 7.0
_LEVEL_PADDING = 8.0
_LEAST_FIRST_COLUMN = 56.0
# Chosen: kerning is left out, and text that only just fits must not wrap.
_SAFETY = 0.3


@cache
def letter_widths(*, bold: bool) -> dict[str, float]:
    """Each one's width, in ems."""
    from fontTools.ttLib import TTFont

    with TTFont(TEMPLATES / "fonts" / f"SourceSansPro-{'Semibold' if bold else 'Regular'}.ttf") as font:
        em, metrics = font["head"].unitsPerEm, font["hmtx"]
        return {chr(code): metrics[glyph][0] / em for code, glyph in font.getBestCmap().items()}


@dataclass(frozen=True)
class _Extent:
    """Broken at every space, and on one line. NaN if a letter is in another font."""

    least: float
    most: float


def _extent(text: str, size: float, *, bold: bool) -> _Extent:
    letters = letter_widths(bold=bold)
    words = [size * sum(letters.get(letter, np.nan) for letter in word) for word in text.split(" ")]
    return _Extent(max(words), sum(words) + size * letters[" "] * (len(words) - 1))


def _of_cell(row: list[Cell], table: Table, column: int) -> _Extent:
    cell, is_bold = row[column], row[0].strong or (table.style == "calls" and column == 0)
    text = _extent(cell.text, _CELL_SIZE[table.style], bold=is_bold)
    if cell.alert:
        text = _Extent(text.most + _LEVEL_PADDING, text.most + _LEVEL_PADDING)
    if cell.detail:
        detail = _extent(f" ({cell.detail})", _DETAIL_SIZE, bold=False)
        least = detail.most if cell.has_short_detail else detail.least
        text = _Extent(max(text.least, least), text.most + detail.most)
    return text if column < table.words else _Extent(text.most, text.most)


def column_shares(table: Table) -> list[float]:
    """Of the table's width. Empty where the fit is in doubt, which leaves it to WeasyPrint."""
    if table.style not in _TABLE_WIDTH or any(len(row) != len(table.head) for row in table.rows):
        return []
    extents = []
    for column, title in enumerate(table.head):
        cells = [_extent(title, _HEAD_SIZE, bold=True), *(_of_cell(row, table, column) for row in table.rows)]
        widest = np.max([(cell.least, cell.most) for cell in cells], axis=0) + _SAFETY
        extents.append(widest + _GAP if column else np.maximum(widest, _LEAST_FIRST_COLUMN))
    (least, most), room = np.array(extents).T, _TABLE_WIDTH[table.style]
    if not np.isfinite(most).all() or least.sum() > room:
        return []
    if most.sum() <= room:
        return list(most / most.sum())
    return list((least + (most - least) * (room - least.sum()) / (most - least).sum()) / room)


def _printed(table: Table) -> Table:
    rows = [[replace(cell, link="", order=None) for cell in row] for row in table.rows]
    return replace(table, rows=rows, shares=column_shares(table))


def with_printed_tables(document: Document) -> Document:
    """With their columns' widths, and without the links and sort orders that only a screen has a use for."""
    sections = []
    for section in document.sections:
        blocks = [_printed(block) if isinstance(block, Table) else block for block in section.blocks]
        sections.append(replace(section, blocks=blocks))
    return replace(document, sections=sections)
