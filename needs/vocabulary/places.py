"""Where in a file something is."""

from collections.abc import Callable, Mapping
from typing import Self

# In the order in which they are said. A column is given by its header, or else as a `letter`.
_PARTS = ("sheet", "line", "feature", "row", "rows", "column", "letter")


class Place(str):
    """It reads as English, such as 'a.csv, row 3, column "ICU"', and keeps its parts for other languages."""

    __slots__ = ("file", "parts")
    file: str
    parts: dict[str, object]

    def __new__(cls, file: str, parts: Mapping[str, object]) -> Self:
        place = super().__new__(cls, _joined(file, parts, str))
        place.file, place.parts = file, dict(parts)
        return place

    def __getnewargs__(self) -> tuple:
        return self.file, self.parts

    def worded(self, file: str, word: Callable[[str], str]) -> str:
        return _joined(file, self.parts, word)


def _joined(file: str, parts: Mapping[str, object], word: Callable[[str], str]) -> str:
    def part(name: str, value: object) -> str:
        if isinstance(value, tuple):
            return f"{word(name)} {value[0]} {word('and')} {value[1]}"
        return f'{word(name)} "{value}"' if name == "column" else f"{word(name.replace('letter', 'column'))} {value}"

    return ", ".join(filter(None, [file, *(part(name, parts[name]) for name in _PARTS if name in parts)]))


def within(place: object, **parts: object) -> Place:
    """A file, or a part of one, narrowed down."""
    return Place(place.file, place.parts | parts) if isinstance(place, Place) else Place(str(place), parts)
