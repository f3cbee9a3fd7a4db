"""What the assessments of one place add up to: its alert, its first day of trouble, and what is due."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, Self, TypeVar

import pandas as pd

from needs.planning.alerts import Alert, worst
from needs.planning.assessment import Action, Assessment
from needs.vocabulary.notes import Note

Unit = TypeVar("Unit", bound=Assessment)


@dataclass(eq=False)
class Summary(Generic[Unit]):
    row: int
    location: str
    # One for each unit that has a plan: of all its patients where they are known, and else of the epidemic's.
    planned: list[Unit] = field(default_factory=list)
    # By measure: why its plan cannot be true.
    checks: dict[str, Note] = field(default_factory=dict)
    # The units that have closed or fallen silent. A note without a measure is about the whole place.
    left_out: list[Note] = field(default_factory=list)
    # Whether there is nothing but an epidemic, and hardly that.
    is_idle: bool = False
    # The lowest places under it.
    lowest: Sequence[Self] = field(default_factory=list)
    # Whether its counts are only theirs, added up.
    is_sum: bool = True

    @property
    def is_out(self) -> bool:
        """Whether the whole place has closed or fallen silent."""
        return any(not note.measure for note in self.left_out)

    @property
    def is_ranked(self) -> bool:
        return not self.checks and not self.is_out

    @cached_property
    def is_unjudged(self) -> bool:
        """Whether some beds here, or under it, may be in trouble for all that is known."""
        is_silent = any(note.code == "left_silent" for note in self.left_out)
        return bool(self.checks) or is_silent or any(place.is_unjudged for place in self.lowest)

    @cached_property
    def hospitals(self) -> list[Self]:
        """The lowest places under it that have a rank, the most urgent first."""
        return ranked(self.lowest)

    @property
    def has_nothing_left(self) -> bool:
        """Whether no place under it has a plan, and it has no counts of its own to plan on."""
        return bool(self.lowest) and not self.hospitals and (self.is_sum or not self.units)

    @property
    def unchecked(self) -> int:
        """How many places under it have no plan until their data are checked."""
        return sum(bool(place.checks) for place in self.lowest)

    @cached_property
    def tightest(self) -> Unit | None:
        """The unit most at risk, among those with a known capacity."""
        return max((unit for unit in self.planned if unit.is_limited), key=lambda unit: unit.pressure, default=None)

    @cached_property
    def is_quiet(self) -> bool:
        return self.is_idle and not (self.tightest and (self.tightest.is_over or self.tightest.is_likely_short))

    @cached_property
    def units(self) -> list[Unit]:
        """Those that can raise an alert."""
        return [] if self.is_quiet else [unit for unit in self.planned if unit.is_limited]

    @cached_property
    def troubled(self) -> list[Unit]:
        """Its own units in trouble, the earliest first, and among those the worst."""
        worst_first = sorted(self.units, key=lambda unit: unit.pressure, reverse=True)
        return sorted((unit for unit in worst_first if unit.first_day), key=lambda unit: unit.first_day or 0)

    @cached_property
    def troubled_hospitals(self) -> list[Self]:
        return [hospital for hospital in self.hospitals if hospital.troubled]

    @property
    def all_troubled(self) -> list[Unit]:
        return [*(unit for hospital in self.troubled_hospitals for unit in hospital.troubled), *self.troubled]

    @cached_property
    def actions(self) -> list[Action]:
        return [unit.action for unit in self.units if unit.action]

    @property
    def named(self) -> list[Assessment]:
        """The units that its banner names: those in trouble, and those that must act for a target or a ladder."""
        own = [] if self.troubled_hospitals else [action.unit for action in self.actions]
        return list(dict.fromkeys([*self.all_troubled, *own]))

    @cached_property
    def alert(self) -> Alert:
        """The worst of its own and its hospitals'. All is not called normal while some beds cannot be judged."""
        if self.checks or (self.unchecked and self.has_nothing_left):
            return Alert.CHECK
        if self.has_nothing_left:
            return Alert.UNKNOWN
        own = [Alert.NORMAL] if self.is_quiet else [unit.alert for unit in self.units]
        alert = worst([*own, *(hospital.alert for hospital in self.hospitals if hospital.units)])
        return Alert.WATCH if alert == Alert.NORMAL and self.is_unjudged else alert

    @property
    def first_day(self) -> pd.Timestamp | None:
        return min((unit.first_day for unit in self.all_troubled if unit.first_day), default=None)

    @property
    def bed_days_short(self) -> float:
        """Expected in its units in trouble. A region's are its hospitals', unless its total lacks more."""
        within = sum(hospital.bed_days_short for hospital in self.troubled_hospitals)
        return max(sum(unit.bed_days_short for unit in self.troubled), within)

    @cached_property
    def urgency(self) -> tuple[float, ...]:
        """Larger is called sooner: places in trouble by their expected shortage, then the others by how full."""
        lead = self.tightest if self.units else None
        return bool(self.all_troubled), self.bed_days_short, lead is not None, lead.share if lead else 0.0


Place = TypeVar("Place", bound=Summary)


def ranked(places: Iterable[Place]) -> list[Place]:
    """The most urgent first."""
    return sorted((place for place in places if place.is_ranked), key=lambda place: place.urgency, reverse=True)
