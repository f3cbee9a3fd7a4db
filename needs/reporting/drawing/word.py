"""A document as a Word file, with real headings, tables and styles."""

import io
import re
from typing import Any

import docx
import pandas as pd
from docx.enum.text import WD_TAB_ALIGNMENT
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Emu, Mm, Pt
from PIL import Image, ImageOps

from needs.reporting.document import Block, Bullets, Cell, Document, Facts, Figures, Table, Text
from needs.reporting.drawing.columns import column_shares
from needs.reporting.drawing.pictures import as_png, rasterised
from needs.reporting.drawing.svg import NOT_XML
from needs.reporting.drawing.word_styles import LEVELS, TABLE, add_styles
from needs.reporting.names import dateline
from needs.vocabulary.language import Language
from needs.vocabulary.notes import Note
from needs.vocabulary.settings import ReportSettings

_PAPER_MM = {"A4": (210, 297), "Letter": (215.9, 279.4)}
_MARGIN_MM = 16
_TONES = {"": "Normal", "small": "Caption", "caution": "Caution", "comment": "Comment"}
# Of the page's width: a question beside its answer, and the names before a grid of days.
_TERM_SHARE = 0.22
_GRID_NAME_SHARE = 0.25
# A table of up to so many rows stays on one page.
_WHOLE_ROWS = 16
_OTHER_FILE = re.compile(r"""(?:\w+:)?href\s*=\s*(["'])(?!#|data:image/(?:png|jpeg)).*?\1""", re.DOTALL)
# Word 2013 and later. The library's template is of an earlier one, which Word opens with fewer features.
_COMPATIBILITY = "15"
_LOGO_HEIGHT = Pt(26)


def _plain(text: str) -> str:
    return "\n".join(line.translate(NOT_XML) for line in text.splitlines())


def _add_level(paragraph: Any, text: str, alert: str) -> None:
    paragraph.add_run(_plain(text), f"Alert {alert}" if alert in LEVELS else None)


def _shares(table: Table) -> list[float]:
    others = len(table.head) - 1
    if table.style in ("grid", "diseases"):
        first = _GRID_NAME_SHARE if table.style == "grid" else _TERM_SHARE
        return [first, *[(1 - first) / others] * others]
    return column_shares(table) or [1 / len(table.head)] * len(table.head)


class _Writer:
    def __init__(self, settings: ReportSettings, language: Language) -> None:
        self.file: Any = docx.Document()
        add_styles(self.file.styles, language.entries["format.locale"])
        for mode in self.file.settings.element.xpath("//w:compatSetting[@w:name='compatibilityMode']"):
            mode.set(qn("w:val"), _COMPATIBILITY)
        self.page = page = self.file.sections[0]
        page.page_width, page.page_height = map(Mm, _PAPER_MM[settings.paper])
        page.left_margin = page.right_margin = page.bottom_margin = Mm(_MARGIN_MM)
        page.header_distance = page.footer_distance = Mm(_MARGIN_MM / 2)
        page.top_margin, self.width = Mm(_MARGIN_MM + 2), page.page_width - 2 * Mm(_MARGIN_MM)
        # Looking a style up by its name for every cell is slow.
        self.styles = {style.name: style.style_id for style in self.file.styles}

    def paragraph(self, text: str, style: str) -> Any:
        return self.file.add_paragraph(_plain(text), style)

    def _rows(self, count: int, shares: list[float]) -> list[Any]:
        table = self.file.add_table(count, len(shares), TABLE)
        table.autofit, rows = False, list(table.rows)
        for column, share in zip(table.columns, shares, strict=True):
            column.width = Emu(round(share * self.width))
        for row in rows:
            row._tr.get_or_add_trPr().append(OxmlElement("w:cantSplit"))
            for cell, share in zip(row.cells, shares, strict=True):
                cell.width = Emu(round(share * self.width))
        return rows

    def _fill(self, place: Any, cell: Cell, style: str, *, is_bold: bool = False) -> Any:
        paragraph = place.paragraphs[0]
        paragraph._p.style = self.styles[style]
        _add_level(paragraph, cell.text, cell.alert)
        paragraph.runs[0].bold = is_bold or None
        if cell.detail:
            paragraph.add_run(f" ({_plain(cell.detail)})")._r.style = self.styles["Detail"]
        return paragraph

    def _table(self, table: Table) -> None:
        content = [[Cell(title) for title in table.head], *table.rows]
        rows, numbers = (
            self._rows(len(content), _shares(table)),
            "Table Grid Cell" if table.style == "grid" else "Table Number",
        )
        rows[0]._tr.get_or_add_trPr().append(OxmlElement("w:tblHeader"))
        for row, cells in zip(rows, content, strict=True):
            for column, (place, cell) in enumerate(zip(row.cells, cells, strict=False)):
                paragraph = self._fill(
                    place, cell, "Table Words" if column < table.words else numbers, is_bold=cells[0].strong
                )
                paragraph.paragraph_format.keep_with_next = len(rows) <= _WHOLE_ROWS or None
        for place in rows[0].cells:
            place.paragraphs[0].runs[0].style = "Column Heading"
        # Word joins two tables that have no paragraph between them.
        self.paragraph(table.caption, "Caption")

    def _facts(self, facts: Facts) -> None:
        for row, item in zip(self._rows(len(facts.items), [_TERM_SHARE, 1 - _TERM_SHARE]), facts.items, strict=True):
            for place, text, style in zip(row.cells, item, ("Term", "Answer"), strict=True):
                self._fill(place, Cell(text), style)
        self.paragraph("", "Footer")

    def _figures(self, figures: Figures) -> None:
        for first in range(0, len(figures.items), figures.columns):
            paragraph = self.paragraph("", "Picture")
            paragraph.paragraph_format.keep_with_next = bool(figures.caption)
            for figure in figures.items[first : first + figures.columns]:
                width = Emu(self.width // figures.columns - Pt(3))
                picture = paragraph.add_run().add_picture(io.BytesIO(as_png(figure)), width=width)
                picture._inline.attrib.update(dict.fromkeys(("distT", "distB", "distL", "distR"), "0"))
                picture._inline.docPr.set("descr", _plain(figure.title))
        if figures.caption:
            self.paragraph(figures.caption, "Caption")

    def block(self, block: Block) -> None:
        match block:
            case Text():
                self.paragraph(block.text, _TONES[block.tone])
            case Bullets():
                for item in block.items:
                    self.paragraph(item, "List Bullet")
            case Facts() if block.items:
                self._facts(block)
            case Table():
                self._table(block)
            case Figures():
                self._figures(block)

    def margin_line(self, part: Any, left: str, right: str, logo: bytes | None = None) -> Any:
        """Of the header or the footer."""
        paragraph = part.paragraphs[0]
        paragraph.style.paragraph_format.tab_stops.clear_all()
        paragraph.style.paragraph_format.tab_stops.add_tab_stop(Emu(self.width), WD_TAB_ALIGNMENT.RIGHT)
        if logo:
            paragraph.add_run().add_picture(io.BytesIO(logo), height=_LOGO_HEIGHT)
            paragraph.add_run("  ")
        paragraph.add_run(f"{_plain(left)}\t{right}")
        return paragraph


def _as_png(assets: dict[str, bytes]) -> bytes | None:
    """The logo, since python-docx refuses some kinds of JPEG. An SVG may load no other file."""
    if drawing := assets.get("assets/logo.svg"):
        return rasterised(_OTHER_FILE.sub("", drawing.decode(errors="replace")), with_system_fonts=True)
    if not (content := assets.get("assets/logo.png") or assets.get("assets/logo.jpg")):
        return None
    image, converted = ImageOps.exif_transpose(Image.open(io.BytesIO(content))), io.BytesIO()
    # Pillow clips sixteen bits to eight, where it should scale them.
    image = image.point(lambda value: value / 256) if image.mode.startswith("I") else image
    image.convert("RGBA").save(converted, "PNG")
    return converted.getvalue()


def _logo(assets: dict[str, bytes], notes: list[Note]) -> bytes | None:
    try:
        return _as_png(assets)
    except (OSError, ValueError) as error:
        notes.append(Note("asset_failed", values={"cause": str(error)}, warning=True))
        return None


def to_word(
    document: Document,
    as_of: pd.Timestamp,
    settings: ReportSettings,
    language: Language,
    assets: dict[str, bytes],
    notes: list[Note],
) -> bytes:
    """A logo that cannot be drawn is left out, and added to `notes`."""
    writer, say = _Writer(settings, language), language.say
    masthead = settings.organisation or document.heading or say("page.title")
    writer.margin_line(writer.page.header, masthead, dateline(as_of, settings, language), _logo(assets, notes))
    page_number = OxmlElement("w:fldSimple", {qn("w:instr"): "PAGE"})
    writer.margin_line(writer.page.footer, document.title, "")._p.append(page_number)
    writer.paragraph(document.title, "Title")
    writer.paragraph(document.subtitle, "Subtitle")
    banner = writer.paragraph("", "Banner")
    if document.alert != "unknown":
        _add_level(banner, f" {say(f'alert.{document.alert}')} ", document.alert)
        banner.add_run(" ")
    banner.add_run(_plain(document.verdict))
    for section in document.sections:
        if section.title:
            writer.paragraph(section.title, "Heading 1")
        for block in section.blocks:
            writer.block(block)
    about, content = writer.file.core_properties, io.BytesIO()
    about.title, about.author = _plain(document.title)[:255], _plain(settings.organisation)[:255]
    about.comments, about.created, about.modified = "", as_of.to_pydatetime(), as_of.to_pydatetime()
    writer.file.save(content)
    return content.getvalue()
