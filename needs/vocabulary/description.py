"""How to read one measure from a table: where its numbers are, and the day and place of each."""

import unicodedata
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from needs.vocabulary.measures import split_disease
from needs.vocabulary.sections import Cells, Section, Words

RUNNING = ":cumulative"


def _one_spaced(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).split())


Text = Annotated[str, BeforeValidator(lambda v: str(v) if isinstance(v, int) else v), AfterValidator(_one_spaced)]


class Fixed(Section):
    """A label that stands in no cell: the given text, or the name of the sheet."""

    fixed: Text = ""
    sheet: bool = False

    @model_validator(mode="after")
    def _one_of_both(self) -> Self:
        if bool(self.fixed) == self.sheet:
            raise ValueError('write { fixed = "text" } or { sheet = true }')
        return self


def _listed(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


# Each is a header, "column C", "row 3" or a fixed label. Several are joined by a space.
Labels = Annotated[list[Text | Fixed], BeforeValidator(_listed)]
Texts = Annotated[list[Text], BeforeValidator(_listed)]
Repeats = Literal["sum", "last", "mean", "max", "unknown"]
DateOrder = Literal["dmy", "mdy", "ymd"]
TableKind = Literal["series", "weather", "signals", "locations", "seroprevalence", "ages", "vaccination"]
UNDATED = ("locations", "ages")
# These have a few rounds, months apart.
OCCASIONAL = ("seroprevalence", "vaccination")
WeekNumbers = Literal["iso", "cdc", "january"]


class Entry(Section):
    """docs/describing.md has an example of each key."""

    measure: str = Field(min_length=1)
    values: Texts
    date: Labels = []
    location: Labels = []
    sheet: Words = []
    header_row: int = Field(default=1, ge=0)
    date_format: str | None = None
    date_order: DateOrder | None = None
    week_numbers: WeekNumbers | None = None
    dated_by: Literal["first_day", "last_day"] | None = None
    keep: dict[Text, Cells] = {}
    drop: dict[Text, Cells] = {}
    fill_down: Texts = []
    repeats: Repeats | None = None
    sum_over: Texts = []
    totals: dict[Text, Text] = {}
    is_part: bool = False
    cumulative: bool | Literal["yearly"] = False
    percent_of: Text | None = None
    absent_rows: Literal["zero", "unknown"] | None = None
    disease: str | None = None
    disease_from: Labels = []
    age: Labels = []
    name: Labels = []
    parent: Labels = []
    kind: Labels = []
    as_of: Labels = []
    table: TableKind | None = None
    expects: dict[Annotated[str, Field(pattern=r"^[A-Z]{1,3}[1-9]\d*$")], Text] = {}

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.table not in UNDATED and not (self.date and self.values):
            raise ValueError(f'the entry for "{self.measure}" needs values and a date')
        return self

    @property
    def label_sources(self) -> list[str]:
        """The columns and rows that say which day, place or group a count is of."""
        sources = [*self.date, *self.location, *self.name, *self.parent, *self.kind, *self.disease_from, *self.as_of]
        sources += [*self.keep, *self.drop, *self.sum_over, *self.age]
        return [each for each in sources if isinstance(each, str)]

    @property
    def has_fixed_age(self) -> bool:
        """Whether all its cells are of one age group."""
        return bool(self.age) and all(isinstance(each, Fixed) for each in self.age)

    @property
    def adds_up(self) -> bool:
        """Whether its values are sums of several cells."""
        is_totalled = all(source in self.totals for source in self.sum_over)
        return bool(self.is_part or self.cumulative or self.repeats == "sum" or not is_totalled)

    @property
    def label(self) -> str:
        """What the file calls these counts: the labels that they lie beside, and their header."""
        headers = [
            self.expects.get(f"{each[7:]}{self.header_row}", each) if each.startswith("column ") else each
            for each in self.values
        ]
        kept = [labels[0] for labels in self.keep.values() if len(labels) == 1]
        return " / ".join([*kept, *(each for each in headers if not each.startswith("columns "))]) or " + ".join(
            headers
        )

    def with_role(self, role: str) -> Self:
        """A role is a measure, perhaps after a disease and before ":cumulative"."""
        disease, measure = split_disease(role.removesuffix(RUNNING))
        is_same = (measure, role.endswith(RUNNING)) == (self.measure, bool(self.cumulative))
        changes = {} if is_same else {"measure": measure, "cumulative": role.endswith(RUNNING), "is_part": False}
        return self.model_copy(update=changes | ({"disease": disease} if disease else {}))

    def stated(self) -> dict[str, object]:
        """As it is written in needs.toml, where a list of one is that one."""

        def plain(value: object) -> object:
            if isinstance(value, dict):
                return {key: plain(each) for key, each in value.items()}
            return value[0] if isinstance(value, list) and len(value) == 1 else value

        return {key: plain(value) for key, value in self.model_dump(exclude_defaults=True).items()}
