"""Every table of a run, worked out when first asked for and ready to be looked up by location."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from needs.data.panel import Panel
from needs.models import weather
from needs.models.ages import AgeGroups
from needs.models.course import course_of_care
from needs.models.immunity import Immunity, estimate_immunity
from needs.models.members.arima import next_period
from needs.planning.assessor import Assessor
from needs.planning.capacity import capacity_table, scenario_table
from needs.planning.events import Placed, coming_events
from needs.planning.following import EarlierPlan
from needs.planning.parts import parts_table
from needs.planning.record import with_outcomes
from needs.planning.resources import resource_table, staff_table
from needs.planning.risk import Resurgence, resurgence
from needs.planning.scenarios import idle_settings
from needs.planning.season import SeasonPlan
from needs.planning.wave_state import describe_waves
from needs.reporting.names import without_common_endings
from needs.vocabulary.notes import Note, by_location


@dataclass(frozen=True)
class ByLocation:
    table: pd.DataFrame

    @cached_property
    def _positions(self) -> dict:
        return self.table.groupby("location").indices

    def __getitem__(self, location: str) -> pd.DataFrame:
        return self.table.iloc[self._positions.get(location, [])]


class RunTables:
    """`earlier` holds the forecasts of past weeks, stored or recomputed."""

    def __init__(self, assessor: Assessor) -> None:
        self.assessor, forecast = assessor, assessor.forecast
        self.forecast, self.panel, self.settings = forecast, forecast.panel, forecast.panel.dataset.settings
        self.earlier: list[pd.DataFrame] = []
        self.kept_plan: EarlierPlan | None = None
        # For a forecast as of a past day: all that has been reported since.
        self.later: Panel | None = None
        self.situations = assessor.situations
        self.places = self.panel.dataset.locations

    @cached_property
    def ages(self) -> AgeGroups:
        return AgeGroups(self.forecast)

    @cached_property
    def immunity(self) -> Immunity:
        return estimate_immunity(self.panel)

    @cached_property
    def immune(self) -> ByLocation:
        return ByLocation(self.immunity.locations)

    @cached_property
    def notes(self) -> list[Note]:
        notes = [*self.assessor.checks, *self.forecast.notes, *self.immunity.notes, *self.ages.notes]
        return [*notes, *idle_settings(self.forecast)]

    @cached_property
    def short_names(self) -> dict[str, str]:
        """By location, for lists: without an ending that many of the names share."""
        return dict(zip(self.places.index, without_common_endings(list(self.places["name"])), strict=True))

    @cached_property
    def coming_events(self) -> list[Placed]:
        return coming_events(self.forecast, self.settings.events)

    @cached_property
    def season(self) -> SeasonPlan:
        """What the pages of monthly counts rest on."""
        return SeasonPlan(self.forecast)

    @cached_property
    def parts(self) -> pd.DataFrame:
        return parts_table(self.forecast)

    @cached_property
    def capacity(self) -> ByLocation:
        return ByLocation(capacity_table(self.assessor))

    @cached_property
    def scenarios(self) -> ByLocation:
        return ByLocation(scenario_table(self.assessor))

    @cached_property
    def resources(self) -> ByLocation:
        return ByLocation(resource_table(self.forecast))

    @cached_property
    def staff(self) -> ByLocation:
        return ByLocation(staff_table(self.forecast))

    @cached_property
    def next_period(self) -> ByLocation:
        return ByLocation(self.forecast.by_disease(lambda part: next_period(part.fits.history)))

    @cached_property
    def waves(self) -> ByLocation:
        return ByLocation(describe_waves(self.forecast).summary)

    @cached_property
    def resurgence(self) -> Resurgence:
        return resurgence(self.forecast)

    @cached_property
    def risk(self) -> ByLocation:
        return ByLocation(self.resurgence.history)

    @cached_property
    def course(self) -> ByLocation:
        return ByLocation(self.forecast.by_disease(course_of_care))

    @cached_property
    def signals(self) -> pd.DataFrame:
        return self.forecast.by_disease(lambda part: part.signals)

    @cached_property
    def record(self) -> ByLocation:
        return ByLocation(with_outcomes(self.forecast, self.earlier))

    @cached_property
    def weather_correlations(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The points, and their correlations with incidence."""
        return weather.correlations(self.panel)

    @cached_property
    def notes_at(self) -> dict[str, list[Note]]:
        return by_location(self.notes)

    @property
    def has_epidemic(self) -> bool:
        return bool(self.forecast.parts)
