"""A chart as a file of its own."""

import re
from typing import Any

from needs.plumbing.bundled import TEMPLATES
from needs.reporting.document import Figure
from needs.reporting.drawing.columns import letter_widths
from needs.reporting.drawing.svg import on_its_own

FAMILY = "Source Sans Pro"
# Pixels to a unit of the chart: a whole page's width becomes about 2,000.
ZOOM = 3


def as_svg(figure: Figure) -> bytes:
    return on_its_own(str(figure.svg), figure.title, [figure.key, figure.source], f"'{FAMILY}'").encode()


def rasterised(svg: str, *, with_system_fonts: bool) -> bytes:
    import resvg_py

    fonts = [str(path) for path in sorted(TEMPLATES.glob("fonts/*.ttf"))]
    families: dict[str, Any] = dict.fromkeys(("font_family", "serif_family", "sans_serif_family"), FAMILY)
    return resvg_py.svg_to_bytes(
        svg, zoom=ZOOM, dpi=96, font_files=fonts, skip_system_fonts=not with_system_fonts, **families
    )


def as_png(figure: Figure) -> bytes:
    svg = as_svg(figure).decode()
    # Looking through the system's fonts is slow, and only other scripts need them.
    letters = set("".join(re.findall(">([^<]*)<", svg)))
    return rasterised(svg, with_system_fonts=not letters <= letter_widths(bold=False).keys())


PICTURES = {"png": as_png, "svg": as_svg}
