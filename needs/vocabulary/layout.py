"""The settings that say how one file is read."""

import datetime as dt
import zoneinfo
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from needs.vocabulary.description import DateOrder, Entry, Repeats, TableKind, WeekNumbers
from needs.vocabulary.sections import Amount, Cells, Section, Words


class StayLength(Section):
    """What a list showed up to a day. `patients` is "all", "epidemic", "emergency", "elective" or a disease."""

    location: str
    patients: str
    stays: int
    until: dt.date
    mean_days: Amount
    median_days: Amount


def _known_zone(name: str) -> str:
    try:
        return zoneinfo.ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        raise ValueError(f'"{name}" is no time zone. Write one such as Europe/Madrid') from None


class EntryDefaults(Section):
    """What holds for each entry of a description that does not say otherwise."""

    sheet: str | None = None
    header_row: int | None = Field(default=None, ge=0)
    date_order: DateOrder | None = None
    date_format: str | None = None
    week_numbers: WeekNumbers | None = None
    dated_by: Literal["first_day", "last_day"] | None = None
    keep: dict[str, Cells] = {}
    drop: dict[str, Cells] = {}
    repeats: Repeats | None = None
    absent_rows: Literal["zero", "unknown"] | None = None
    disease: str | None = None


class Format(EntryDefaults):
    """What a file is. `read` describes it in full."""

    read: list[Entry] = []
    table: Literal[TableKind, "beds", "stays"] | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    missing: Cells = []
    time_zone: Annotated[str, AfterValidator(_known_zone)] | None = None
    location: str | None = None
    kind: Literal["region", "hospital"] | None = None
    total: str | None = None
    pad_location: int = Field(default=0, ge=0, le=20)
    patients: Literal["all", "epidemic"] | None = None
    seven_day_sums: Words = []
    seven_day_means: Words = []
    per_people: dict[str, Annotated[int, Field(gt=0)]] = {}
    reports: Literal["revisions", "additions"] | None = None
    # Whether labels with a row or two are places. Unset, they are left out and asked about.
    short_places: bool | None = None
    ignore: Words = []
    # What each column or row of counts is that `read` does not name: a measure, or "" to leave it out.
    # With this key, one that is not listed is asked about.
    others: dict[str, str] | None = None
    credit: str = ""


class Hints(Section):
    """These only steer the guesser, so beside a description they would do nothing."""

    columns: dict[str, Words] = {}
    wide: Literal["dates", "locations", "headers"] | None = None
    measure_column: str | None = None
    measure: str | None = None
    sum_over: Words = []
    sheets: dict[str, str] = {}
    cumulative: Words = []
    per_period: Words = []


class StayOptions(Section):
    """For a list of stays."""

    icu_units: Words = []
    death_outcomes: Cells = []
    emergency_methods: Cells = []
    elective_methods: Cells = []
    other_methods: Cells = []
    diagnoses: dict[str, Words] = {}
    longest_stay_days: int | None = Field(default=None, ge=1)


class KeptFrom(Section):
    """The user's file of which only these counts were kept. `labels` has, by stored column, what that called them."""

    file: str
    kind: str
    labels: dict[str, Words] = {}


class Stored(Section):
    """What is known of this one file, and does not hold for next week's."""

    priority: int = 0
    complete_from: dt.date | None = None
    stay_lengths: list[StayLength] = []
    kept_from: KeptFrom | None = None


class Layout(Stored, StayOptions, Hints, Format):
    """A file's section of needs.toml, which has the keys of all four side by side. What is left unset is guessed."""

    def stated(self) -> dict[str, Any]:
        return self.model_dump(exclude_unset=True, exclude_none=True)
