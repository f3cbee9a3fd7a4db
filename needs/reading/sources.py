"""Bytes from a file or an address, within the limits, and their text."""

import codecs
import gzip
import http.client
import io
import re
import time
import urllib.parse
import urllib.request
import zlib
from itertools import islice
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


def _encodings(content: bytes) -> list[str]:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return ["utf-32"]
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return ["utf-16"]
    head = content[:2000]
    if head.count(0) > len(head) / 4:
        return ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    return ["utf-8", "cp1252", "latin-1"]


def _refuse_garbled(name: str, text: str) -> None:
    """Any bytes pass as a Western code page, so look for what other encodings turn into."""
    runs = list(islice(re.finditer(r"[^\0-\x7f\xa0]+", text), 2000))
    odd = [run for run in runs if len(run[0]) > 2 or (len(run[0]) == 2 and not run[0].isalpha())]
    if len(odd) > 0.4 * len(runs):
        line = text.count("\n", 0, odd[0].start()) + 1
        raise InputError(
            f'{name}, line {line}: "{odd[0][0][:12]}" looks garbled. The file is not all UTF-8, and does not read as '
            "Windows-1252. Set input.encoding, or save it again as CSV in UTF-8."
        )


def decode(name: str, content: bytes, encoding: str | None = None) -> str:
    for candidate in [encoding] if encoding else _encodings(content):
        try:
            text = content.decode(candidate).lstrip("\ufeff")
        except UnicodeError:
            continue
        except LookupError:
            raise InputError(f'{name}: input.encoding "{encoding}" is not a known encoding.') from None
        if "\0" not in text:
            if not encoding and not candidate.startswith("utf"):
                _refuse_garbled(name, text)
            return text
    raise InputError(f"{name}: not a text file, or its encoding is unusual. Set input.encoding, or save it as CSV.")
