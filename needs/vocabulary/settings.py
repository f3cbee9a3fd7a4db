"""The contents of needs.toml, validated."""

import datetime as dt
import json
import re
import tomllib
from collections.abc import Mapping
from itertools import combinations
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, GetPydanticSchema, ValidationError, model_validator

from needs.vocabulary.actions import Costs, Level, LeverSettings, Scenario, Step
from needs.vocabulary.connections import (
    Delivery,
    OpenMeteo,
    Source,
    Webhook,
)
from needs.vocabulary.errors import InputError, did_you_mean
from needs.vocabulary.faults import Fault
from needs.vocabulary.layout import Layout
from needs.vocabulary.measures import CARES, CENSUS, EVENTS, EVERYDAY, OCCUPIED, PART_OF, SERIES_COLUMNS
from needs.vocabulary.places import within
from needs.vocabulary.sections import Amount, Care, Days, Flow, Section, Share, Words
from needs.vocabulary.surveillance import Rate, SurveillanceSettings

MOST_COMMENT_LETTERS = 2000
MOST_AUTHOR_LETTERS = 120
_WORDED = ("lever_outside_ward",)
_Generation = Annotated[float, Field(ge=1, le=30)]


class BadSetting(InputError):
    """`path` leads to the setting. `code`, if it has one, is a key under [setting] in the catalogue."""

    def __init__(self, text: str, path: list[str], error: Mapping[str, Any]) -> None:
        super().__init__(text)
        self.path, self.is_unknown = path, error["type"] == "extra_forbidden"
        self.value = "…" if isinstance(error["input"], dict | list) else str(error["input"])[:60]
        self.code, self.values = error["type"] if error["type"] in _WORDED else "", error.get("ctx", {})

    def __reduce__(self) -> tuple:
        return InputError, (str(self),)


class ModelSettings(Section):
    weather: bool = True
    delay_correction: bool = True
    reporting_delay: Annotated[int, Field(ge=0, le=28)] | Annotated[list[Share], Field(max_length=28)] | None = None
    generation_days: _Generation | dict[str, _Generation] = {}
    country: str | None = None
    seasonal: Words | None = None
    paths: int | None = Field(default=None, ge=100, le=5000)


class Assumption(Section):
    source: Flow | Care | Literal["in_hospital"]
    ratio: Amount = 1.0
    lag_days: int = Field(default=0, ge=0, le=56)
    stay_days: float | None = Field(default=None, ge=1, le=120)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.stay_days is None and "ratio" not in self.model_fields_set:
            raise ValueError("give a ratio, or stay_days")
        if self.stay_days and self.source not in get_args(Flow):
            raise ValueError("stay_days needs a source that counts events, such as admissions")
        return self


class ImmunitySettings(Section):
    factor: float = Field(default=5.54, gt=0)
    use: Literal["factor", "fitted"] = "factor"


class CapacitySettings(Section):
    confidence: float = Field(default=0.9, ge=0.5, le=0.99)
    target: float = Field(default=1.0, ge=0.5, le=1)
    watch: float = Field(default=0.7, gt=0)
    warning: float = Field(default=0.85, gt=0)
    critical: float = Field(default=1.0, gt=0)
    # About two hours by ambulance.
    transfer_km: float = Field(default=150.0, ge=0, le=20_000)
    season_beds: Literal["last_year", "today"] = "last_year"

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.watch <= self.warning <= self.critical:
            raise ValueError("watch, warning and critical must be in rising order")
        return self

    def for_all_patients(self) -> "CapacitySettings":
        """Most hospitals are over 85% full on most days, so unless levels are given, theirs are higher."""
        given = self.model_fields_set & {"watch", "warning", "critical"}
        return self if given else self.model_copy(update={"watch": 0.85, "warning": 0.97})


class Unit(Section):
    """Beds of the user's own kind. They stand beside the built-in ones, unless they are `part_of` one."""

    name: str = ""
    part_of: Literal["ward", "icu"] | None = None


class Ratios(Section):
    patients_per_nurse: float | None = Field(default=None, gt=0)
    patients_per_physician: float | None = Field(default=None, gt=0)
    ppe_sets_per_day: Amount | None = None
    oxygen_litres_per_minute: Amount | None = None


# Placeholders that briefings print as assumptions. "icu" means in intensive care but not ventilated.
DEFAULT_RATIOS = {
    "ward": Ratios(patients_per_nurse=6, patients_per_physician=15, ppe_sets_per_day=10, oxygen_litres_per_minute=4),
    "icu": Ratios(patients_per_nurse=2, patients_per_physician=8, ppe_sets_per_day=18, oxygen_litres_per_minute=20),
    "ventilated": Ratios(
        patients_per_nurse=1, patients_per_physician=6, ppe_sets_per_day=24, oxygen_litres_per_minute=30
    ),
}


class Event(Section):
    """Something that the planner knows will happen, or did. With no `end` it lasts."""

    name: str = Field(min_length=1)
    start: dt.date
    end: dt.date | None = None
    locations: Words = []
    beds: dict[str, int] = {}
    demand: float = Field(default=0.0, gt=-1, le=10)

    @model_validator(mode="after")
    def _forwards(self) -> Self:
        if self.end and self.end < self.start:
            raise ValueError(f'the event "{self.name}" has its end, {self.end}, before its start, {self.start}')
        return self

    @property
    def is_unsized(self) -> bool:
        return not self.demand and not any(self.beds.values())

    def covers(self, day: dt.date) -> bool:
        return self.start <= day <= (self.end or day)


class Blank(Section):
    """A count that is taken as unknown, whatever the files say."""

    location: str
    date: dt.date
    measure: str
    disease: str = ""


class Comment(Section):
    """A word of someone's own, for the briefings as of `date`, or of any day from then `until`."""

    date: dt.date
    until: dt.date | None = None
    locations: Words = []
    # Without one, both.
    paper: Literal["briefing", "season"] | None = None
    text: str = Field(pattern=r"\S", max_length=MOST_COMMENT_LETTERS)
    author: str = Field(default="", max_length=MOST_AUTHOR_LETTERS)

    @model_validator(mode="after")
    def _forwards(self) -> Self:
        if self.until and self.until < self.date:
            raise ValueError(f"the comment's until, {self.until}, is before its date, {self.date}")
        return self

    def covers(self, day: dt.date) -> bool:
        return self.date <= day <= (self.until or self.date)


class ReportSettings(Section):
    organisation: str = ""
    logo: Path | None = None
    paper: Literal["A4", "Letter"] = "A4"
    language: str = "en"
    templates: Path | None = None
    record_weeks: int = Field(default=3, ge=0, le=12)
    simulated: bool = False


def _now_called(location: str, renamed: Mapping[str, str]) -> str:
    seen = {location}
    while (newer := renamed.get(location, location)) not in seen:
        seen.add(location := newer)
    return location


def _with_new_names(value: Any, renamed: Mapping[str, str], key: str = "") -> Any:
    """Settings as they were written, with each location under its newest name."""
    if isinstance(value, list):
        return [_with_new_names(each, renamed, key) for each in value]
    if isinstance(value, dict) and key in ("confirmed", "closed"):
        return {_now_called(location, renamed): days for location, days in value.items()}
    if isinstance(value, dict) and key not in ("renamed", "input", "files", "sources"):
        return {name: _with_new_names(each, renamed, name) for name, each in value.items()}
    return _now_called(value, renamed) if key in ("location", "locations") and isinstance(value, str) else value


class Settings(Section):
    """Every setting, with its default. docs/settings.md describes each."""

    format: Literal[1] = 1
    input: Layout = Layout()
    files: dict[str, Layout] = {}
    own_measures: dict[str, Literal["events", "census"]] = {}
    units: dict[str, Unit] = {}
    renamed: dict[str, str] = {}
    closed: dict[str, dt.date] = {}
    confirmed: dict[str, Days] = {}
    blanks: list[Blank] = []
    model: ModelSettings = ModelSettings()
    assume: dict[Literal[Flow, Care, "in_hospital"], Assumption] = {}
    rates: dict[Annotated[str, GetPydanticSchema(lambda _, schema_of: schema_of(Flow))], Rate] = {}
    surveillance: SurveillanceSettings = SurveillanceSettings()
    immunity: ImmunitySettings = ImmunitySettings()
    capacity: CapacitySettings = CapacitySettings()
    staffing: dict[str, Ratios] = {}
    scenarios: list[Scenario] = []
    events: list[Event] = []
    levers: LeverSettings = LeverSettings()
    ladder: list[Level] = []
    costs: Costs = Costs()
    report: ReportSettings = ReportSettings()
    comments: list[Comment] = []
    sources: dict[str, Source] = {}
    open_meteo: OpenMeteo | None = None
    delivery: Delivery | None = None
    webhook: Webhook | None = None

    @property
    def everyday_measures(self) -> tuple[str, ...]:
        return (*EVERYDAY, *self.unit_columns("occupied"), *self.own_measures)

    @property
    def cares(self) -> tuple[str, ...]:
        """Every kind of unit."""
        return (*CARES, *self.units)

    @property
    def in_beds(self) -> tuple[str, ...]:
        """The measures of people in beds, for which there is a plan."""
        return (*OCCUPIED, *self.unit_columns("occupied"), *CENSUS)

    @property
    def wholes(self) -> dict[str, str]:
        """For each unit whose patients are also counted in another, that other."""
        return {key: unit.part_of for key, unit in self.units.items() if unit.part_of} | PART_OF

    def now_called(self, location: str) -> str:
        """After any renamings, one upon another."""
        return _now_called(location, self.renamed)

    def default_ratios(self, care: str) -> Ratios:
        """A unit of the user's own has none: it may be anything from a day ward to neonatal intensive care."""
        return DEFAULT_RATIOS.get(care, Ratios())

    @property
    def unit_names(self) -> dict[str, str]:
        return {key: unit.name or key.replace("_", " ").capitalize() for key, unit in self.units.items()}

    @property
    def own_kinds(self) -> dict[str, str]:
        """For each of `own_columns`: "events" or "census"."""
        return dict.fromkeys(self.own_columns, "census") | self.own_measures

    def unit_columns(self, *parts: str) -> tuple[str, ...]:
        return tuple(f"{unit}_{part}" for part in parts for unit in self.units)

    @property
    def own_columns(self) -> tuple[str, ...]:
        """What a series may hold beside the built-in measures."""
        return (*self.own_measures, *self.unit_columns("occupied", "capacity", "free"))

    def counts_events(self, measure: str) -> bool:
        """Whether the measure is of events in a period, as against people at one moment."""
        return measure in EVENTS or self.own_measures.get(measure) == "events"

    @model_validator(mode="before")
    @classmethod
    def _renamed(cls, stated: Any) -> Any:
        renamed = stated.get("renamed") if isinstance(stated, dict) else None
        is_usable = isinstance(renamed, dict) and all(isinstance(each, str) for each in renamed.values())
        return _with_new_names(stated, renamed) if renamed and is_usable else stated

    @model_validator(mode="after")
    def _own_names(self) -> Self:
        taken = {*SERIES_COLUMNS, *EVERYDAY, "date", "location", "disease", "as_of", "name", "parent", "kind"}
        for name in self.own_measures:
            beds = name.endswith(("_capacity", "_occupied", "_free", "_other"))
            if name in taken or name == "population" or beds or not name.strip():
                raise ValueError(f'own_measures: "{name}" has a meaning already. Choose another name')
        return self

    @model_validator(mode="after")
    def _known_units(self) -> Self:
        for name in self.units:
            if name in (*SERIES_COLUMNS, *EVERYDAY, *self.own_measures) or not re.fullmatch(r"[^\W\d_]\w*", name):
                raise ValueError(f'units: "{name}" cannot name a unit. Choose a new word, such as "children"')
        named = {f"staffing.{care}": care for care in self.staffing}
        named |= {f"costs.bed_day.{care}": care for care in self.costs.bed_day}
        named |= {f"ladder.{number}.care": level.care for number, level in enumerate(self.ladder)}
        named |= {f"scenarios.{n}.beds.{care}": care for n, each in enumerate(self.scenarios) for care in each.beds}
        named |= {f'event "{event.name}", beds.{care}': care for event in self.events for care in event.beds}
        for key, care in named.items():
            if care not in self.cares:
                hint = did_you_mean(care, self.cares)
                raise ValueError(
                    f'{key}: "{care}" is no unit.{hint} Use {", ".join(self.cares)}, or add it under [units]'
                )
        return self

    @model_validator(mode="after")
    def _assumed_from_counts(self) -> Self:
        for name in {*self.assume, *(rule.source for rule in self.assume.values())} & self.rates.keys():
            raise ValueError(f'assume: "{name}" is a rate, and patients can be assumed only from counts')
        return self

    @model_validator(mode="after")
    def _distinct_scenarios(self) -> Self:
        if any(one.is_named_like(other) for one, other in combinations(self.scenarios, 2)):
            raise ValueError("two scenarios for one place have the same name")
        if any(rule.stay_days and name in get_args(Flow) for name, rule in self.assume.items()):
            raise ValueError(
                "assume: stay_days gives patients in bed, so it is for ward, icu, ventilated or in_hospital"
            )
        return self


def parse_settings(values: dict[str, Any], source: str) -> Settings:
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        path = [str(part) for part in first["loc"] if "[" not in str(part) and "-" not in str(part)]
        cause = first["msg"].removeprefix("Value error, ") + "."
        if first["type"] == "extra_forbidden":
            sections: list[type[Section]] = [*Section.__subclasses__(), Source, Scenario, Step]
            known = {name for section in sections for name in section.model_fields}
            word = str(first["loc"][-1])
            path = [str(part) for part in first["loc"]]
            misplaced = " It belongs in another section." if word in known else did_you_mean(word, known)
            cause = "no such setting." + misplaced
        elif first["type"] == "literal_error":
            cause += did_you_mean(str(first["input"]), get_args(Flow) + get_args(Care))
        raise BadSetting(f"{source}, {'.'.join(path) or 'settings'}: {cause}", path, first) from None


def not_toml(name: str, error: tomllib.TOMLDecodeError) -> Fault:
    line = re.search(r"line \d+", str(error))
    return Fault("not_toml", within(name, line=line[0].split()[-1]) if line else name, cause=error)


def read_settings(text: str, path: Path) -> Settings:
    """Parse a settings file. Paths in it are relative to its folder."""
    try:
        settings = parse_settings(tomllib.loads(text), path.name)
    except tomllib.TOMLDecodeError as error:
        raise not_toml(path.name, error) from None
    files = {key: path.parent / value for key in ("logo", "templates") if (value := getattr(settings.report, key))}
    return settings.model_copy(update={"report": settings.report.model_copy(update=files)})


def dotted(*names: str) -> str:
    """A dotted key, with quotation marks around the names that need them."""
    return ".".join(
        name if re.fullmatch(r"[\w-]+", name, re.A) else json.dumps(name, ensure_ascii=False) for name in names
    )


def split_key(key: str) -> list[str]:
    names = re.findall(r'"(?:[^"\\]|\\.)*"|[^.]+', key) or [key]
    return [json.loads(name) if re.fullmatch(r'"(?:[^"\\]|\\["\\])*"', name) else name for name in names]


def overridden(settings: Settings, changes: dict[str, Any]) -> Settings:
    """`settings` with dotted keys such as "input.date_order" replaced."""
    values = settings.model_dump(exclude_unset=True)
    for key, value in changes.items():
        *sections, name = split_key(key)
        table = values
        for section in sections:
            table = table.setdefault(section, {})
            if not isinstance(table, dict):
                raise Fault("not_a_section", "", setting=key, name=section)
        table[name] = value
    return parse_settings(values, "--set")
