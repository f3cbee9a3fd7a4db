"""A briefing as plain values. Templates lay these out and decide nothing."""

from dataclasses import dataclass, field, replace
from typing import ClassVar

from markupsafe import Markup

LONG_WORD = 22
# Chosen: in letters, enough for "desde el 24 de septiembre".
SHORT_DETAIL = 25


@dataclass(frozen=True)
class Cell:
    text: str
    # Smaller text after it, such as a range.
    detail: str = ""
    alert: str = ""
    link: str = ""
    # What a column is sorted by on screen, where that is not its text.
    order: float | None = None
    # In a row's first cell: the row heads or sums the others.
    strong: bool = False

    @property
    def has_long_word(self) -> bool:
        return any(len(word) > LONG_WORD for word in self.text.split())

    @property
    def has_short_detail(self) -> bool:
        """One that goes to the next line whole, and is not broken inside its brackets."""
        return len(self.detail) <= SHORT_DETAIL


@dataclass(frozen=True)
class Table:
    kind: ClassVar[str] = "table"
    head: list[str]
    rows: list[list[Cell]]
    caption: str = ""
    # How many leading columns are words rather than numbers.
    words: int = 1
    # "", "calls", "diseases", "narrow" for a few columns close together, or "grid" for many shaded ones.
    style: str = ""
    # Of its width, by column, where they were worked out for print.
    shares: list[float] = field(default_factory=list)


@dataclass(frozen=True)
class Text:
    kind: ClassVar[str] = "text"
    text: str
    # "", "small", "caution" or "comment"
    tone: str = ""


@dataclass(frozen=True)
class Facts:
    kind: ClassVar[str] = "facts"
    items: list[tuple[str, str]]


@dataclass(frozen=True)
class Bullets:
    kind: ClassVar[str] = "bullets"
    items: list[str]


@dataclass(frozen=True)
class Figure:
    title: str
    svg: Markup
    # For one that stands alone: whose it is, and of when.
    source: str = ""
    # And what its lines and bands are.
    key: str = ""


@dataclass(frozen=True)
class Figures:
    kind: ClassVar[str] = "figures"
    items: list[Figure]
    columns: int = 2
    caption: str = ""

    def alone(self, figure: Figure) -> Figure:
        return replace(figure, key=self.caption)


Block = Table | Text | Facts | Bullets | Figures


@dataclass(frozen=True)
class Section:
    id: str
    title: str
    blocks: list[Block]
    new_page: bool = False


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    alert: str
    verdict: str
    sections: list[Section] = field(default_factory=list)
    # What kind of document it is, if no weekly briefing.
    heading: str = ""

    @property
    def figures(self) -> list[Figure]:
        blocks = (block for section in self.sections for block in section.blocks)
        return [block.alone(figure) for block in blocks if isinstance(block, Figures) for figure in block.items]


def cells(*texts: str | Cell) -> list[Cell]:
    return [text if isinstance(text, Cell) else Cell(text) for text in texts]
