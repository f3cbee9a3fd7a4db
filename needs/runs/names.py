"""File names that are safe on every system and stay distinct where case and accents are ignored."""

import hashlib
import re
from collections import Counter

import pandas as pd

from needs.reading.words import fold

_RESERVED = re.compile(r"con|prn|aux|nul|com\d|lpt\d|")


def _slug(text: str) -> str:
    return "-".join(fold(text).split()).encode()[:60].decode(errors="ignore").strip("-")


def safe_stem(text: str) -> str:
    """A name for a file or folder, or "" if nothing safe is left of the text."""
    return "" if _RESERVED.fullmatch(_slug(text)) else _slug(text)


def file_stems(places: pd.DataFrame) -> dict[str, str]:
    """Each location's path in a run folder, without an ending."""
    slugs = {
        location: _slug(
            name
            if _slug(name).startswith(_slug(location) + "-") or _slug(name) == _slug(location)
            else f"{location} {name}"
        )
        for location, name in places["name"].items()
    }
    uses, stems = Counter(slugs.values()), {}
    for location, slug in slugs.items():
        if uses[slug] > 1 or _RESERVED.fullmatch(slug):
            slug += "_" + hashlib.sha256(location.encode()).hexdigest()[:8]
        stems[location] = f"{places.kind[location]}s/{slug}"
    return stems
