"""Bytes from a file, unpacked and within the limits."""

import gzip
import io
import zlib
from pathlib import Path

from needs.vocabulary import limits
from needs.vocabulary.faults import Fault


def read_file(path: Path) -> bytes:
    try:
        limits.enforce(path.name, path.stat().st_size, limits.FILE_BYTES, "bytes")
        return path.read_bytes()
    except OSError as error:
        raise Fault("unreadable", path, cause=error.strerror) from None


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
        raise Fault("packed", name, cause=error) from None
