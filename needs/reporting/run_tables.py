"""Every table of a run, worked out when first asked for and ready to be looked up by location."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from needs.data.events import places_of, share_of_periods
from needs.data.panel import Panel
from needs.models import weather
from needs.models.course import course_of_care
from needs.models.forecast import Forecast
from needs.models.immunity import Immunity, estimate_immunity
from needs.models.members.arima import next_period
from needs.planning.capacity import Beds, capacity_table
from needs.planning.closures import with_parents
from needs.planning.following import EarlierPlan
from needs.planning.parts import parts_table
from needs.planning.record import with_outcomes
from needs.planning.resources import resource_table
from needs.planning.risk import Resurgence, resurgence
from needs.planning.scenarios import scenario_table
from needs.planning.season import SeasonPlan
from needs.planning.supply import Supply
from needs.planning.wave_state import describe_waves
from needs.plumbing.arrays import Bools, Floats
from needs.reporting.names import without_common_endings
from needs.vocabulary.notes import Note
from needs.vocabulary.settings import Event


@dataclass(frozen=True)
class ByLocation:
    table: pd.DataFrame

    @cached_property
    def _positions(self) -> dict:
        return self.table.groupby("location").indices

    def __getitem__(self, location: str) -> pd.DataFrame:
        return self.table.iloc[self._positions.get(location, [])]

    @cached_property
    def _arrays(self) -> dict[str, np.ndarray]:
        return {name: values.to_numpy() for name, values in self.table.items()}

    def columns(self, location: str) -> dict[str, np.ndarray]:
        """The same rows as plain arrays, which are far quicker to get."""
        return {name: values[self._positions.get(location, [])] for name, values in self._arrays.items()}


class RunTables:
    """`earlier` holds the forecasts of past weeks, stored or recomputed.

    `today` is the day on which the pages are read, if that is not the as-of day.
    """

    def __init__(
        self, forecast: Forecast, *, today: pd.Timestamp | None = None, supply: dict[str, Supply] | None = None
    ) -> None:
        self.days_to_today = max((today - forecast.as_of).days, 0) if today else 0
        self.forecast, self.panel, self.settings = forecast, forecast.panel, forecast.panel.dataset.settings
        self.earlier: list[pd.DataFrame] = []
        self.kept_plan: EarlierPlan | None = None
        # For a forecast as of a past day: all that has been reported since.
        self.later: Panel | None = None
        self.places = self.panel.dataset.locations
        self.children = dict(self.panel.tree.families)
        self.forecasted = np.any(list(forecast.active.values()), axis=0)
        self.immunity: Immunity = estimate_immunity(self.panel)
        self.immune = ByLocation(self.immunity.locations)
        self._beds = Beds.of(forecast, supply)
        self.supply, self.impossible = self._beds.supply, self._beds.impossible
        checks = [note for reasons in self.impossible.values() for note in reasons.values()]
        self.notes = [*checks, *forecast.notes, *self.immunity.notes]
        for scenario in self.settings.scenarios:
            felt = (part.fits.conditioning.applied("temperature") for part in forecast.parts.values())
            if scenario.temperature and not any(felt):
                self.notes.append(Note("scenario_no_weather", values={"name": scenario.name}))
            if scenario.pulls_levers and "ward_occupied" not in forecast.paths:
                self.notes.append(Note("levers_need_beds", values={"name": scenario.name}, warning=True))
        for step in (step for level in self.settings.ladder for step in level.steps):
            if (step.postpone_elective or step.shorten_stays) and "ward_occupied" not in forecast.paths:
                self.notes.append(Note("levers_need_beds", values={"name": step.name}, warning=True))

    @cached_property
    def short_names(self) -> dict[str, str]:
        """By location, for lists: without an ending that many of the names share."""
        return dict(zip(self.places.index, without_common_endings(list(self.places["name"])), strict=True))

    @cached_property
    def coming_events(self) -> list[tuple[Event, Bools]]:
        """Those within the forecast, the first first, each with the locations that it bears on."""
        found, forecast = [], self.forecast
        for event in sorted(self.settings.events, key=lambda event: event.start):
            if share_of_periods(event, forecast.dates, self.panel.step).any():
                inside = places_of(self.panel.dataset, self.panel.tree, event)
                found.append((event, with_parents(self.panel.tree, inside.astype(float)) > 0))
        return found

    @cached_property
    def season(self) -> SeasonPlan:
        """What the pages of monthly counts rest on."""
        return SeasonPlan(self.forecast)

    @cached_property
    def open_beds(self) -> dict[str, Floats]:
        return {care: staffed.on(self.panel.dates) for care, staffed in self.panel.staffed.items()}

    @cached_property
    def parts(self) -> pd.DataFrame:
        return parts_table(self.forecast)

    @cached_property
    def capacity(self) -> ByLocation:
        return ByLocation(capacity_table(self.forecast, self._beds))

    @cached_property
    def scenarios(self) -> ByLocation:
        return ByLocation(scenario_table(self.forecast, self._beds))

    @cached_property
    def resources(self) -> ByLocation:
        return ByLocation(resource_table(self.forecast))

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
        grouped: dict[str, list[Note]] = {}
        for note in self.notes:
            grouped.setdefault(note.location, []).append(note)
        return grouped

    @property
    def has_epidemic(self) -> bool:
        return bool(self.forecast.parts)

    def below(self, row: int) -> list[int]:
        """Every location under this one."""
        found, pending = [], [row]
        while pending:
            children = [int(child) for child in self.children.get(pending.pop(), ())]
            found += children
            pending += children
        return found
