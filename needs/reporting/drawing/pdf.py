"""HTML to PDF. Nothing is loaded but the assets handed in."""

import contextlib
import gc
import io
import mimetypes
import sys
import threading
from collections.abc import Iterator
from functools import cache
from typing import Any

from needs.errors import NeedsError

_BASE = "file:///run/"
# Pango's font maps must not be shared by threads at work, as on a Dask worker.
_LOCK = threading.Lock()
_INSTALL = {
    "linux": "sudo apt-get install libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0 (Fedora: dnf install pango)",
    "darwin": "brew install pango",
    "win32": "pacman -S mingw-w64-x86_64-pango (in MSYS2)",
}


def require_pango() -> None:
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            import weasyprint  # noqa: F401
    except OSError:
        command = _INSTALL.get(sys.platform, _INSTALL["linux"])
        raise NeedsError(
            f"PDFs need the Pango library. Run: {command}. Or use --no-pdf for the tables alone."
        ) from None


@cache
def _fonts() -> Any:
    """One configuration for the process: a new one for each PDF is slow and is never freed."""
    from weasyprint.text.fonts import FontConfiguration

    return FontConfiguration()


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


def to_pdf(html: str, assets: dict[str, bytes]) -> bytes:
    require_pango()
    from weasyprint import HTML
    from weasyprint.urls import URLFetcher, URLFetcherResponse

    def fetch(url: str, headers: object = None) -> Any:
        name = url.removeprefix(_BASE)
        if name not in assets:
            raise ValueError(f"{url} is not one of the briefing's assets")
        return URLFetcherResponse(url, assets[name], {"Content-Type": mimetypes.guess_type(name)[0] or "font/ttf"})

    fetcher = URLFetcher(allowed_protocols=())
    fetcher.fetch = fetch
    with _LOCK, _collecting_once():
        return HTML(string=html, base_url=_BASE, url_fetcher=fetcher).write_pdf(font_config=_fonts(), pdf_tags=True)


def try_pdf(html: str | None, assets: dict[str, bytes]) -> bytes | str:
    """The PDF, or why there is none."""
    try:
        return to_pdf(html, assets) if html else ""
    except Exception as error:  # One page's failure must not stop the others.
        return f"{type(error).__name__}: {error}"
