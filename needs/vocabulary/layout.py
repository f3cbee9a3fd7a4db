"""The settings that say how one file is read."""

import datetime as dt
import zoneinfo
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from needs.vocabulary.description import DateOrder, Entry, Repeats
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


class Layout(Section):
    """How to read a file. `read` describes it in full. Without that, whatever is left unset is guessed."""

    read: list[Entry] = []
    table: Literal["series", "weather", "locations", "seroprevalence", "beds", "signals", "stays"] | None = None
    columns: dict[str, Words] = {}
    cumulative: Words = []
    per_period: Words = []
    measure_column: str | None = None
    wide: Literal["dates", "locations"] | None = None
    measure: str | None = None
    sum_over: Words = []
    total: str | None = None
    location: str | None = None
    kind: Literal["region", "hospital"] | None = None
    pad_location: int = Field(default=0, ge=0, le=20)
    missing: Cells = []
    ignore: Words = []
    date_order: DateOrder | None = None
    date_format: str | None = None
    header_row: int | None = Field(default=None, ge=0)
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None
    sheets: dict[str, str] = {}
    keep: dict[str, Cells] = {}
    drop: dict[str, Cells] = {}
    disease: str | None = None
    absent_rows: Literal["zero", "unknown"] | None = None
    seven_day_sums: Words = []
    seven_day_means: Words = []
    per_people: dict[str, Annotated[int, Field(gt=0)]] = {}
    dated_by: Literal["first_day", "last_day"] | None = None
    week_numbers: Literal["iso", "cdc"] | None = None
    reports: Literal["revisions", "additions"] | None = None
    repeats: Repeats | None = None
    icu_units: Words = []
    death_outcomes: Cells = []
    emergency_methods: Cells = []
    elective_methods: Cells = []
    other_methods: Cells = []
    diagnoses: dict[str, Words] = {}
    patients: Literal["all", "epidemic"] | None = None
    longest_stay_days: int | None = Field(default=None, ge=1)
    stay_lengths: list[StayLength] = []
    time_zone: Annotated[str, AfterValidator(_known_zone)] | None = None
    complete_from: dt.date | None = None
    priority: int = 0
    credit: str = ""
