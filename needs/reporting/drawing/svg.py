"""A small SVG canvas. Charts are a few merged paths, which keeps PDF rendering quick."""

import math
import re
import textwrap
from collections.abc import Iterable

import numpy as np
from markupsafe import Markup, escape

from needs.plumbing.arrays import Floats

# Blue and vermilion stay apart under every common colour blindness, and the shades differ in grey.
INK = "#1c2733"
GREY = "#56626e"
RULE = "#dde2e7"
BLUE = "#0f4c81"
RED = "#b8420a"
OUTER = "#d5e4f1"
INNER = "#9dc0de"
# Of a chart that stands on its own: the white around it, and its title's lines and letters.
_MARGIN = 5
_TITLE_LINE = 16
_TITLE_LETTER = 5.8
_SOURCE_LINE = 12
_SOURCE_LETTER = 4.0


def points(x: Iterable[float], y: Iterable[float], close: bool = False) -> str:
    """Path data through the points, with a break at each unknown one."""
    parts, pen = [], "M"
    for across, down in zip(x, y, strict=True):
        if math.isfinite(down):
            parts.append(f"{pen}{across:.1f} {down:.1f}")
        pen = "L" if math.isfinite(down) else "M"
    return "".join(parts) + ("Z" if close and parts else "")


def dots(x: Iterable[float], y: Iterable[float]) -> str:
    """Path data that shows as dots when stroked with round caps."""
    return "".join(f"M{a:.1f} {b:.1f}h0.01" for a, b in zip(x, y, strict=True) if math.isfinite(b))


def ticks(low: float, high: float, smallest: float = 0.0) -> Floats:
    """Round values that cover the range in at most five steps."""
    rough = max((high - low) / 4.5, smallest, 1e-6)
    power = 10 ** np.floor(np.log10(rough))
    step = power * next(factor for factor in (1, 2, 5, 10) if factor * power >= rough * 0.999)
    first = np.floor(low / step)
    return np.arange(first, max(np.ceil(high / step), first + 1) + 1) * step


class Canvas:
    def __init__(self, width: float, height: float, description: str) -> None:
        self.width, self.height, self.description = width, height, description
        self._parts: list[str] = []

    def line(self, path: str, colour: str, width: float = 1.0, dash: str = "") -> None:
        style = f'stroke-dasharray="{dash}"' if dash else 'stroke-linecap="round" stroke-linejoin="round"'
        if path:
            self._parts.append(f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width}" {style}/>')

    def area(self, path: str, colour: str, edge: str = "") -> None:
        stroke = f' stroke="{edge}" stroke-width="0.4" stroke-linejoin="round" fill-rule="evenodd"' if edge else ""
        if path:
            self._parts.append(f'<path d="{path}" fill="{colour}"{stroke}/>')

    def box(self, x: float, y: float, width: float, height: float, colour: str, edge: str = "") -> None:
        self.area(f"M{x:.1f} {y:.1f}h{width:.1f}v{height:.1f}h{-width:.1f}Z", colour, edge)

    def text(self, x: float, y: float, text: str, anchor: str = "start", colour: str = GREY, size: int = 0) -> None:
        style = f'text-anchor="{anchor}" fill="{colour}"' + (f' font-size="{size}"' if size else "")
        self._parts.append(f'<text x="{x:.1f}" y="{y:.1f}" {style}>{escape(text)}</text>')

    def markup(self, readings: str = "") -> Markup:
        """`readings` is JSON for the workspace's script: what pointing at each x shows."""
        data = f' data-readings="{escape(readings)}"' if readings else ""
        return Markup(
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {self.width} {self.height}" role="img" '
            f'font-size="10" font-family="Briefing, sans-serif"{data}>'
            f"<title>{escape(self.description)}</title>{''.join(self._parts)}</svg>"
        )


# HTML lets these through, and XML does not.
NOT_XML = dict.fromkeys([*range(32), 0xFFFE, 0xFFFF], " ")
_MARKUP = re.compile(
    r'(?P<opening><svg xmlns="[^"]+" viewBox="0 0 (?P<width>[\d.]+) (?P<height>[\d.]+)" role="img" font-size[^>]*>)'
    r"(?P<title><title>[^<]*</title>)(?P<drawing>.*?)</svg>",
    re.DOTALL,
)


def on_its_own(chart: str, title: str, remarks: list[str], family: str) -> str:
    """A canvas as a file for a slide: on white, with its title above it and the remarks below."""
    if not (found := _MARKUP.fullmatch(re.sub(r' data-readings="[^"]*"', "", chart))):
        raise ValueError("not a canvas")
    lines = textwrap.wrap(title, int(float(found["width"]) / _TITLE_LETTER))
    above = _TITLE_LINE * len(lines)
    foot, credit = float(found["height"]), ""
    letters = int(float(found["width"]) / _SOURCE_LETTER)
    for line in (line for remark in remarks for line in textwrap.wrap(remark, letters)):
        foot += _SOURCE_LINE
        credit += f'<text y="{foot - 1:g}" font-size="8" fill="{GREY}">{escape(line)}</text>'
    width, height = float(found["width"]) + 2 * _MARGIN, foot + above + 2 * _MARGIN
    heading = "".join(
        f'<text y="{_TITLE_LINE * number - above - 4}">{escape(line)}</text>' for number, line in enumerate(lines, 1)
    )
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:g}" height="{height:g}" role="img" '
        f'viewBox="0 0 {width:g} {height:g}" font-size="10" font-family="{family}, Calibri, Arial, sans-serif">'
        f'{found["title"]}<rect width="100%" height="100%" fill="#fff"/>'
        f'<g transform="translate({_MARGIN} {_MARGIN + above})">'
        f'<g font-size="12" font-weight="600" fill="{INK}">{heading}</g>{found["drawing"]}{credit}</g></svg>'
    ).translate(NOT_XML)


def as_files(html: str) -> tuple[str, dict[str, bytes]]:
    """The page with each canvas's drawing in a file of its own, and those files.

    WeasyPrint reads a file with a fast XML parser, and matches no style sheet against it.
    """
    files: dict[str, bytes] = {}

    def refer(chart: re.Match[str]) -> str:
        name = f"charts/{len(files)}.svg"
        files[name] = f"{chart['opening']}{chart['drawing']}</svg>".translate(NOT_XML).encode()
        image = f'<image href="{name}" width="{chart["width"]}" height="{chart["height"]}"/>'
        return f"{chart['opening']}{chart['title']}{image}</svg>"

    return _MARKUP.sub(refer, html), files
