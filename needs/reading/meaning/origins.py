"""Where each column of a reshaped table came from, in the words of a description."""

from dataclasses import dataclass, field

from needs.reading.cells.grid import letters_of


@dataclass(frozen=True)
class Origin:
    sources: list[str]
    # The labels that its cells lie under or beside, where those sources hold others too.
    keep: dict[str, list[str]] = field(default_factory=dict)
    # The headers that a column named by its letter stands under.
    expects: dict[str, str] = field(default_factory=dict)
    date_format: str | None = None
    # Its place in the sheet, if it is one column there.
    position: int | None = None


@dataclass
class Origins:
    """By header. The counts lie below `header_row`."""

    header_row: int
    columns: dict[str, Origin] = field(default_factory=dict)
    # How many columns were left out, since each may be about one person.
    people: int = 0

    def __getitem__(self, header: str) -> Origin:
        return self.columns[header]

    def __setitem__(self, header: str, origin: Origin) -> None:
        self.columns[header] = origin


def span_from(position: int) -> str:
    """Next week's export has more columns."""
    return f"columns {letters_of(position)}:"
