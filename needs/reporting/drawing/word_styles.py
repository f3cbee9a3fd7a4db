"""The styles of a Word file. They follow style.css, and are named so that a user can restyle the paper."""

from typing import Any

from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement, parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Pt, RGBColor

from needs.reporting.drawing.colours import CHECK, CRITICAL, WARNING, WATCH
from needs.reporting.drawing.svg import BLUE, GREY, INK, RULE

# Every system has it, or a font of the same widths. It is wider than the bundled one, so sizes are smaller.
FONT = "Arial"
WHITE = "#ffffff"
# By alert: the colour behind its name or figure, and that of the letters.
LEVELS = {
    "watch": (WATCH, INK),
    "rising": (WATCH, INK),
    "warning": (WARNING, INK),
    "surge": (WARNING, INK),
    "critical": (CRITICAL, WHITE),
    "check": (CHECK, WHITE),
}
# Size, whether bold, colour, and the points before and after.
_PARAGRAPHS = {
    "Normal": (9.5, False, INK, 0, 5),
    "Title": (19, True, INK, 4, 0),
    "Subtitle": (11, False, GREY, 0, 6),
    "Heading 1": (12, True, BLUE, 12, 4),
    "Caption": (8, False, GREY, 3, 8),
    "Header": (9, False, BLUE, 0, 8),
    "Footer": (8, False, GREY, 0, 0),
    "List Bullet": (9, False, INK, 0, 2),
    "Banner": (11.5, True, INK, 4, 8),
    "Caution": (9, False, INK, 2, 5),
    "Comment": (9.5, False, INK, 2, 6),
    "Picture": (10, False, INK, 6, 0),
    "Term": (9, True, BLUE, 2, 2),
    "Answer": (9, False, INK, 2, 2),
    "Table Words": (8, False, INK, 1, 1),
    "Table Number": (8, False, INK, 1, 1),
    "Table Grid Cell": (7, False, INK, 1, 1),
}
_SHADED = {"Banner": "#edf3f9", "Caution": "#fbf1ea", "Comment": "#f3f5f7"}
_ALIGNED = {"Table Number": WD_ALIGN_PARAGRAPH.RIGHT, "Table Grid Cell": WD_ALIGN_PARAGRAPH.CENTER}
TABLE = "Briefing Table"


def _colour(text: str) -> RGBColor:
    return RGBColor.from_string(text.removeprefix("#").upper())


def _shading(colour: str) -> Any:
    return OxmlElement("w:shd", {qn("w:val"): "clear", qn("w:fill"): colour.removeprefix("#")})


def _paragraph_styles(styles: Any) -> None:
    for name, (size, is_bold, colour, before, after) in _PARAGRAPHS.items():
        style = styles[name] if name in styles else styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        # The template's own theme fonts and borders would overrule these.
        for element in style.element.xpath("w:rPr | w:pPr/w:pBdr"):
            element.getparent().remove(element)
        if name in _SHADED:
            style.element.get_or_add_pPr().append(_shading(_SHADED[name]))
        style.font.name, style.font.size, style.font.bold = FONT, Pt(size), is_bold
        style.font.color.rgb, style.quick_style = _colour(colour), True
        form = style.paragraph_format
        form.space_before, form.space_after, form.line_spacing = Pt(before), Pt(after), 1
        form.alignment = _ALIGNED.get(name)


def _letter_styles(styles: Any) -> None:
    detail = styles.add_style("Detail", WD_STYLE_TYPE.CHARACTER).font
    detail.size, detail.color.rgb = Pt(7), _colour(GREY)
    heading = styles.add_style("Column Heading", WD_STYLE_TYPE.CHARACTER).font
    heading.size, heading.bold = Pt(7), True
    for alert, (behind, letters) in LEVELS.items():
        style = styles.add_style(f"Alert {alert}", WD_STYLE_TYPE.CHARACTER)
        style.font.color.rgb = _colour(letters)
        style.element.get_or_add_rPr().append(_shading(behind))


def _table_style(styles: Any) -> None:
    rules = "".join(f'<w:{edge} w:val="single" w:sz="4" w:color="{RULE[1:]}"/>' for edge in ("bottom", "insideH"))
    margins = '<w:left w:w="40" w:type="dxa"/><w:right w:w="40" w:type="dxa"/>'
    look = (
        f"<w:tblPr {nsdecls('w')}><w:tblBorders>{rules}</w:tblBorders><w:tblCellMar>{margins}</w:tblCellMar></w:tblPr>"
    )
    styles.add_style(TABLE, WD_STYLE_TYPE.TABLE).element.append(parse_xml(look))


def add_styles(styles: Any, locale: str) -> None:
    _paragraph_styles(styles)
    _letter_styles(styles)
    _table_style(styles)
    for spelling in styles.element.xpath("w:docDefaults//w:lang"):
        spelling.set(qn("w:val"), locale.replace("_", "-"))
