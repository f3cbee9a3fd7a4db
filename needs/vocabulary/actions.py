"""The settings for what a hospital can do: its levers, its ladder, its what-ifs, and what they cost."""

import datetime as dt
from typing import Annotated, Self

from pydantic import Field, model_validator
from pydantic_core import PydanticCustomError

from needs.vocabulary.measures import GENERAL
from needs.vocabulary.sections import Amount, Change, Section, Share, Words
from needs.vocabulary.surveillance import Vaccination

# The largest share that levers can take off stays.
MOST_SHORTENED = 0.5
LEVERS = ("postpone_elective", "extra_electives", "shorten_stays", "days_off_stay", "fewer_delayed")


class Costs(Section):
    currency: str = Field(default="", max_length=12)
    # By unit: what an added bed costs for a day.
    bed_day: dict[str, Amount] = {}


class Intervention(Section):
    """What a step of the ladder and a what-if have in common."""

    name: str = Field(min_length=1)
    postpone_elective: Share = 0.0
    # A day. Below zero, fewer.
    extra_electives: float = Field(default=0.0, ge=-10_000, le=10_000)
    shorten_stays: Annotated[float, Field(ge=0, le=MOST_SHORTENED)] = 0.0
    days_off_stay: float = Field(default=0.0, ge=0, le=30)
    fewer_delayed: int = Field(default=0, ge=0, le=100_000)
    cost_per_day: Amount | None = None

    @property
    def moves_electives(self) -> bool:
        return bool(self.postpone_elective or self.extra_electives)

    @property
    def moves_stays(self) -> bool:
        return bool(self.shorten_stays or self.days_off_stay)

    @property
    def pulls_levers(self) -> bool:
        return any(getattr(self, name) for name in LEVERS)


class Scenario(Intervention):
    """A what-if. Changes are fractions: -0.2 is a fifth less."""

    start: dt.date | None = None
    locations: Words = []
    disease: str | None = None
    transmission: Change = 0.0
    severity: Change = 0.0
    length_of_stay: Change = 0.0
    temperature: float = Field(default=0.0, ge=-30, le=30)
    beds: dict[str, int] = {}
    confidence: float | None = Field(default=None, ge=0.5, le=0.99)
    vaccination: Vaccination | None = None

    def is_at(self, location: str) -> bool:
        return location in self.locations or not self.locations

    def is_named_like(self, other: "Scenario") -> bool:
        """Two places may each have a what-if of one name."""
        return self.name == other.name and (not self.locations or any(map(other.is_at, self.locations)))

    @property
    def changes_epidemic(self) -> bool:
        return bool(self.transmission or self.severity or self.length_of_stay or self.temperature or self.vaccination)


class LeverSettings(Section):
    """What the levers take for granted. Whatever is unset comes from the data, or else is a stated default."""

    stay_days: float | None = Field(default=None, ge=1, le=120)
    elective_stay_days: float | None = Field(default=None, ge=1, le=120)
    elective_bed_share: Share | None = None


class Step(Intervention):
    """One thing that a hospital can do."""

    beds: int = Field(default=0, ge=0)
    notice_days: int = Field(default=0, ge=0, le=28)


class Level(Section):
    """A rung of a hospital's own ladder. It is reached when `threshold` of the staffed beds are in use."""

    name: str = Field(min_length=1)
    threshold: float = Field(gt=0, le=2)
    care: str = GENERAL
    locations: Words = []
    steps: list[Step] = []

    @model_validator(mode="after")
    def _levers_free_ward_beds(self) -> Self:
        if self.care != GENERAL and any(step.pulls_levers for step in self.steps):
            text = 'the level "{name}" is for {unit}, where a step can only add beds'
            raise PydanticCustomError("lever_outside_ward", text, {"name": self.name, "unit": self.care})
        return self
