"""The header words and known layouts, loaded from their data files."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from needs.vocabulary.measures import DISEASES


@lru_cache(maxsize=1 << 14)
def fold(text: str) -> str:
    """Lower case, no accents, and one space between words, however they were joined."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", plain.casefold()))


def squash(text: str) -> str:
    """The form in which headers are compared."""
    return fold(text).replace(" ", "")


def tokens(text: str) -> list[str]:
    """The words of a header, also where only a capital or a digit parts them."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)
    return re.findall(r"\d+|[^\d ]+", fold(spaced))


def has_mark(header: str, *kinds: str) -> bool:
    """Whether any word of the header is a mark of one of those kinds."""
    return any(marks(kind) & {*tokens(header), *fold(header).split()} for kind in kinds)


@cache
def _load(name: str) -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name(name).read_text(encoding="utf-8"))


@cache
def vocabulary(section: str) -> dict[str, str]:
    """Header word → meaning, in the order of the file."""
    entries = _load("words.toml")[section]
    return {squash(word): meaning for meaning, words in entries.items() for word in [meaning, *words]}


@cache
def marks(kind: str) -> frozenset[str]:
    return frozenset(map(fold, _load("words.toml")["marks"][kind]))


def known_layouts() -> list[dict[str, Any]]:
    return _load("layouts.toml")["layout"]


def is_total(label: str) -> bool:
    return label == "00+" or fold(label) in marks("total")


def is_summary(label: str) -> bool:
    """Whether it heads a row that sums up the others."""
    return is_total(label) or fold(label) in marks("average")


def has_stem(header: str, role: str) -> bool:
    """Whether the header holds a stem of that role in a list of stays. A short one must be a word of its own."""
    stems, words = _load("words.toml")["stay_stems"][role], {*tokens(header), squash(header)}
    return any(squash(stem) in (squash(header) if len(stem) > 4 else words) for stem in stems)


def disease_name(text: str) -> str:
    """ "covid", "flu" or "rsv" for their known spellings; any other text as it is."""
    known = vocabulary("parts").get(squash(text))
    return known if known in DISEASES else text
