"""A file or sheet as read, with a record of how it was understood."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Any

import pandas as pd

from needs.vocabulary.description import Entry
from needs.vocabulary.layout import Layout
from needs.vocabulary.measures import DISEASES, split_disease
from needs.vocabulary.notes import Note
from needs.vocabulary.places import within
from needs.vocabulary.questions import Question

KEYS = ("date", "location", "disease", "age", "as_of")
LABELS = ("name", "parent", "kind")


def column_name(disease: str, measure: str) -> str:
    return f"{disease}_{measure}" if disease in DISEASES else measure


@dataclass
class Meaning:
    """Which headers feed each canonical column."""

    table: str
    columns: dict[str, list[str]] = field(default_factory=dict)
    cumulative: set[str] = field(default_factory=set)
    kind: str | None = None

    @property
    def values(self) -> list[str]:
        return [name for name in self.columns if name not in KEYS + LABELS]


@dataclass
class Table:
    """Running totals, seven-day sums and rates in `rows` are not yet converted. `layout` includes what was inferred."""

    name: str
    meaning: Meaning
    layout: Layout
    publisher: str = ""
    rows: pd.DataFrame = field(default_factory=pd.DataFrame)
    places: pd.DataFrame = field(default_factory=pd.DataFrame)
    date_order: str = ""
    ignored: list[str] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    # The file that it is, or is a sheet of.
    file: str = ""
    # Older extracts that were joined with it.
    joined: list[str] = field(default_factory=list)
    # Those that did not stop the reading.
    questions: list[Question] = field(default_factory=list)
    # The description that it was read by, stated or drafted. A list of stays has none.
    entries: list[Entry] = field(default_factory=list)
    # Cells such as "<5": their date, location and measure, and the limit that they lie below.
    suppressed: list[pd.DataFrame] = field(default_factory=list)

    # Of a series, whose `rows` are of all ages together: the same by `age`.
    by_age: pd.DataFrame = field(default_factory=pd.DataFrame)
    # The measures whose values are sums of several cells.
    summed: Collection[str] = ()
    # The measures whose numbers are rates, and so not whole.
    rates: Collection[str] = ()

    def __post_init__(self) -> None:
        # What the settings said, before anything was inferred. Answers add to this.
        self.stated = self.layout

    def place(self, header: str, row: object) -> str:
        return within(self.name, row=row, column=header)

    @property
    def has_place_column(self) -> bool:
        columns = self.layout.columns if self.layout.table == "stays" else self.meaning.columns
        return bool(columns.get("location"))

    @property
    def default_place(self) -> str:
        """The place of a table that names none."""
        return self.layout.location or PurePath(self.file or self.name).name.split(".")[0]

    @property
    def value_headers(self) -> list[str]:
        return list(dict.fromkeys(header for value in self.meaning.values for header in self.meaning.columns[value]))

    @property
    def measures(self) -> list[str]:
        """The columns of `rows` that hold values."""
        return [name for name in self.rows if name not in KEYS]

    def measures_of(self, columns: list[str] | set[str]) -> set[str]:
        return {split_disease(column)[1] for column in columns} & set(self.rows)

    def infer(self, **settings: Any) -> None:
        self.layout = self.layout.model_copy(update=settings)

    def remark(self, code: str, *, warning: bool = False, location: str = "", measure: str = "", **values: Any) -> None:
        if (note := Note(code, location, measure, {"file": self.name, **values}, warning)) not in self.notes[-50:]:
            self.notes.append(note)

    def ask(self, question: Question, code: str, warning: bool = True, **values: Any) -> None:
        """A question that need not stop the reading, and the remark that says what was done meanwhile."""
        self.questions.append(question)
        self.remark(code, warning=warning, **values)

    def assume(self, question: Question, code: str, **values: Any) -> None:
        """A pressing question, and the warning that says which answer was taken meanwhile."""
        self.questions.insert(0, replace(question, is_pressing=True))
        self.remark(code, warning=True, **values)
