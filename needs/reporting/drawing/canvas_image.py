"""A canvas drawn straight into WeasyPrint's page.

Its own SVG engine serves any drawing, and sets a label letter by letter, twice over: a sixth of a report's time.
This draws the two things that a canvas has, paths and labels. It calls functions that WeasyPrint does not document,
so `pdf.py` uses it only with the version that it was tested on, and does without it if it fails.
"""

import re
from functools import cache
from typing import Any
from xml.etree.ElementTree import Element, fromstring

from tinycss2.color5 import parse_color
from weasyprint.css.properties import INITIAL_VALUES
from weasyprint.draw.text import draw_emojis, draw_first_line
from weasyprint.matrix import Matrix
from weasyprint.svg.text import Style, TextBox
from weasyprint.text.line_break import Layout, line_size

# The share of a label's width that lies left of its x.
_ANCHORS = {"start": 0.0, "middle": 0.5, "end": 1.0}
# PDF's code for round ends and corners.
_ROUND = 1
_COMMAND = re.compile(r"([A-Za-z])([^A-Za-z]*)")
_colour = cache(parse_color)


def path_operators(path: str) -> str:
    """SVG path data of straight lines, as PDF operators."""
    operators, x, y = [], 0.0, 0.0
    for command, numbers in _COMMAND.findall(path):
        match command:
            case "M" | "L":
                x, y = map(float, numbers.split())
            case "H":
                x = float(numbers)
            case "V":
                y = float(numbers)
            case "h":
                x += float(numbers)
            case "v":
                y += float(numbers)
            case "Z":
                operators.append("h")
                continue
            case _:
                raise ValueError(f'a canvas has no path command "{command}"')
        operators.append(f"{x:.2f} {y:.2f} {'m' if command == 'M' else 'l'}")
    return " ".join(operators)


def _draw_path(stream: Any, path: dict[str, str]) -> None:
    is_filled, is_stroked = path["fill"] != "none", "stroke" in path
    even_odd = path.get("fill-rule") == "evenodd"
    if is_filled:
        stream.set_color(_colour(path["fill"]))
    if is_stroked:
        stream.set_color(_colour(path["stroke"]), stroke=True)
        stream.set_line_width(float(path["stroke-width"]))
    if "stroke-dasharray" in path:
        stream.set_dash([float(length) for length in path["stroke-dasharray"].split()], 0)
    if "stroke-linecap" in path:
        stream.set_line_cap(_ROUND)
    if "stroke-linejoin" in path:
        stream.set_line_join(_ROUND)
    stream.stream.append(path_operators(path["d"]).encode())
    if is_filled and is_stroked:
        stream.fill_and_stroke(even_odd)
    elif is_filled:
        stream.fill(even_odd)
    else:
        stream.stroke()


class CanvasImage:
    """Stands in WeasyPrint's cache of images for one of the files of `svg.as_files`."""

    def __init__(self, svg: bytes, fonts: Any) -> None:
        self._svg, self._fonts = fromstring(svg), fonts
        self._layouts: dict[str, Layout] = {}
        self.is_unfinished = False

    def get_intrinsic_size(self, resolution: float, font_size: float) -> tuple[float, float, float]:
        width, height = map(float, self._svg.attrib["viewBox"].split()[2:])
        return width, height, width / height

    def draw(self, stream: Any, width: float, height: float, style: object) -> None:
        """The caller has scaled the stream to the canvas's own size."""
        self.is_unfinished = True
        for element in self._svg:
            with stream.stacked():
                if element.tag.endswith("path"):
                    _draw_path(stream, element.attrib)
                else:
                    self._draw_label(stream, element)
        self.is_unfinished = False

    def _layout(self, font_size: str) -> Layout:
        if font_size not in self._layouts:
            families = self._svg.attrib["font-family"].split(", ")
            style = Style(INITIAL_VALUES, font_family=families, font_size=float(font_size))
            style.font_config = self._fonts
            self._layouts[font_size] = Layout(style)
        return self._layouts[font_size]

    def _draw_label(self, stream: Any, label: Element) -> None:
        layout = self._layout(label.get("font-size", self._svg.attrib["font-size"]))
        layout.set_text(" ".join((label.text or "").split()))
        line, _ = layout.get_first_line()
        width, _ = line_size(line, layout.style)
        x = float(label.attrib["x"]) - _ANCHORS[label.attrib["text-anchor"]] * width
        y = float(label.attrib["y"])
        stream.set_color(_colour(label.attrib["fill"]))
        stream.begin_text()
        emojis = draw_first_line(stream, TextBox(layout, layout.style), "none", "none", Matrix(d=-1, e=x, f=y))
        stream.end_text()
        draw_emojis(stream, layout.style, x, y, emojis)
