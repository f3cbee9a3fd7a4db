"""HTML to PDF. Nothing is loaded but the assets handed in."""

import atexit
import contextlib
import gc
import io
import logging
import mimetypes
import re
import sys
import threading
import urllib.parse
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

from needs.reporting.drawing.svg import as_files
from needs.vocabulary.errors import NeedsError
from needs.vocabulary.notes import Note

_BASE = "file:///run/"
# Pango's font maps must not be shared by threads at work, as on a Dask worker.
_LOCK = threading.Lock()
# The major version of WeasyPrint that `canvas_image` was tested on. Any other draws the charts itself, more slowly.
CANVAS_IMAGE_VERSION = "70"
_STYLE = re.compile(r"<style>(.*?)</style>", re.DOTALL)
# By its text: the bundled style sheet as it was parsed, which every page shares.
_sheets: dict[str, Any] = {}
_direct_drawing_failed = threading.Event()
_INSTALL = {
    "linux": "sudo apt-get install libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0 (Fedora: dnf install pango)",
    "darwin": "brew install pango",
    "win32": "pacman -S mingw-w64-x86_64-pango (in MSYS2)",
}


def missing_pango() -> str:
    """How to install the library that PDFs need, or "" if it is there."""
    try:
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            import weasyprint  # noqa: F401
    except (OSError, ImportError):
        return _INSTALL.get(sys.platform, _INSTALL["linux"])
    return ""


class _Troubles(logging.Handler):
    """WeasyPrint only logs a missing glyph, image or font, and carries on."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.notes: list[Note] = []

    def emit(self, record: logging.LogRecord) -> None:
        text = urllib.parse.unquote(record.getMessage()).replace(_BASE, "")
        if "notdef" in text:
            self.notes.append(Note("glyph_missing", values={"sign": text.partition(": ")[2] or text}, warning=True))
        elif re.search("(?i)failed to (load|render)|cannot be loaded", text):
            self.notes.append(Note("asset_failed", values={"cause": text[:200]}, warning=True))


@cache
def _fonts() -> Any:
    """One configuration for the process: a new one for each PDF is slow and is never freed."""
    from weasyprint.text.fonts import FontConfiguration

    class Lasting(FontConfiguration):
        def __del__(self) -> None:
            """Its temporary folder is removed at exit, while the modules that this takes are still there."""

    fonts = Lasting()
    atexit.register(FontConfiguration.__del__, fonts)
    return fonts


@contextlib.contextmanager
def _collecting_once() -> Iterator[None]:
    """Layout makes millions of objects. Scanning them for garbage only at the end saves a third of its time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.collect(0)
        if enabled:
            gc.enable()


def _can_draw_directly() -> bool:
    import weasyprint

    return weasyprint.__version__.partition(".")[0] == CANVAS_IMAGE_VERSION and not _direct_drawing_failed.is_set()


def _drawn_directly(charts: dict[str, bytes]) -> dict[str, Any]:
    """By address, for WeasyPrint's cache of images."""
    from needs.reporting.drawing.canvas_image import CanvasImage

    return {_BASE + name: CanvasImage(svg, _fonts()) for name, svg in charts.items()}


def _style_sheet(html: str, fetcher: Any) -> Any:
    from weasyprint import CSS

    if (text := _STYLE.findall(html)[0]) not in _sheets:
        _sheets[text] = CSS(string=text, base_url=_BASE, url_fetcher=fetcher, font_config=_fonts())
    return _sheets[text]


def _render(
    html: str, assets: dict[str, bytes], images: dict[str, Any], *, is_bundled: bool
) -> tuple[bytes, list[Note]]:
    from weasyprint import HTML
    from weasyprint.urls import URLFetcher, URLFetcherResponse

    def fetch(url: str, headers: object = None) -> Any:
        name = urllib.parse.unquote(url.removeprefix(_BASE))
        if name not in assets:
            raise ValueError(f"{url} is not one of the briefing's assets")
        return URLFetcherResponse(url, assets[name], {"Content-Type": mimetypes.guess_type(name)[0] or "font/ttf"})

    fetcher = URLFetcher(allowed_protocols=())
    fetcher.fetch = fetch
    logger, troubles = logging.getLogger("weasyprint"), _Troubles()
    with _LOCK, _collecting_once():
        logger.addHandler(troubles)
        try:
            sheets = [_style_sheet(html, fetcher)] if is_bundled else []
            page = HTML(
                string=_STYLE.sub("", html, count=1) if is_bundled else html, base_url=_BASE, url_fetcher=fetcher
            )
            return page.write_pdf(stylesheets=sheets, font_config=_fonts(), pdf_tags=True, cache=images), troubles.notes
        finally:
            logger.removeHandler(troubles)


def _render_directly(
    render: Callable[[dict], tuple[bytes, list[Note]]], charts: dict[str, bytes]
) -> tuple[bytes, list[Note]] | None:
    """None if that failed. WeasyPrint only logs an image that raises, so each chart says whether it was drawn."""
    try:
        images = _drawn_directly(charts)
        rendered = render(dict(images))
    except Exception:  # Its private functions may change in any way.
        return None
    is_whole = not any(image.is_unfinished for image in images.values())
    return rendered if is_whole and not any("render" in str(note) for note in rendered[1]) else None


def to_pdf(html: str, assets: dict[str, bytes], notes: list[Note] | None = None, *, is_bundled: bool = False) -> bytes:
    """What could not be drawn is added to `notes`. `is_bundled` says that no template of the user's made the page."""
    if command := missing_pango():
        raise NeedsError(f"PDFs need the Pango library. Run: {command}.")
    html, charts = as_files(html)
    render = partial(_render, html, assets | charts, is_bundled=is_bundled)
    rendered = _render_directly(render, charts) if _can_draw_directly() else None
    if rendered is None:
        rendered = render({})
        # The page itself is sound, so later ones need not try.
        _direct_drawing_failed.set()
    if notes is not None:
        notes += rendered[1]
    return rendered[0]
