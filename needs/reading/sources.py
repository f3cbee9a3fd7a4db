"""Bytes from a file or an address, within the limits."""

import gzip
import http.client
import io
import time
import urllib.parse
import urllib.request
import zlib
from pathlib import Path
from typing import Any

from needs import limits
from needs.errors import InputError
from needs.version import __version__


def read_file(path: Path) -> bytes:
    try:
        limits.enforce(path.name, path.stat().st_size, limits.FILE_BYTES, "bytes")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None


class _SecureRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, req: Any, fp: Any, code: int, msg: str, headers: Any, newurl: str) -> Any:
        if not newurl.lower().startswith("https://"):
            raise OSError("it redirects to an address that is not https")
        return super().redirect_request(req, fp, code, msg, headers, newurl)


def download(address: str) -> tuple[str, bytes]:
    """The file name and content at an https address."""
    # The query and the user part can hold a secret, so messages leave them out.
    shown = "://".join(part.split("@")[-1] for part in address.split("?")[0].split("://", 1))
    if not address.lower().startswith("https://"):
        raise InputError(f"{shown}: only https addresses are read.")
    deadline, content = time.monotonic() + limits.DOWNLOAD_SECONDS, bytearray()
    try:
        request = urllib.request.Request(address, headers={"User-Agent": f"needs/{__version__}"})
        with urllib.request.build_opener(_SecureRedirects).open(request, timeout=limits.SILENCE_SECONDS) as response:
            announced = int(response.headers.get("Content-Length") or 0)
            while max(announced, len(content)) <= limits.DOWNLOAD_BYTES and (chunk := response.read1(1 << 20)):
                content += chunk
                if time.monotonic() > deadline:
                    raise TimeoutError("timed out")
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise InputError(f"{shown}: download failed ({getattr(error, 'reason', error)}).") from None
    limits.enforce(shown, max(announced, len(content)), limits.DOWNLOAD_BYTES, "bytes")
    if len(content) < announced:
        raise InputError(f"{shown}: the download stopped after {len(content):,} of {announced:,} bytes.")
    return urllib.parse.unquote(shown.rstrip("/").rsplit("/", 1)[-1]), bytes(content)


def unpack(name: str, content: bytes) -> bytes:
    if not content.startswith(b"\x1f\x8b"):
        return content
    try:
        # Measure first, so that an oversized file is refused without being held in memory.
        with gzip.open(io.BytesIO(content)) as packed:
            size = 0
            while chunk := packed.read(1 << 22):
                size += len(chunk)
                limits.enforce(name, size, limits.FILE_BYTES, "bytes when unpacked")
        return gzip.decompress(content)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name}: the compressed file is damaged ({error}).") from None
