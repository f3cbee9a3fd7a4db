"""Everything that a run has worked out, ready to be looked up by location."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from needs.models import weather
from needs.models.immunity import estimate_immunity
from needs.models.members.arima import next_period
from needs.models.result import Forecast
from needs.notes import Note
from needs.planning.capacity import capacity_table
from needs.planning.resources import resource_table
from needs.planning.risk import assess_risk
from needs.planning.scenarios import scenario_table
from needs.planning.wave_state import describe_waves


@dataclass(frozen=True)
class ByLocation:
    table: pd.DataFrame

    @cached_property
    def _positions(self) -> dict:
        return self.table.groupby("location").indices

    def __getitem__(self, location: str) -> pd.DataFrame:
        return self.table.iloc[self._positions.get(location, [])]


class RunTables:
    def __init__(self, forecast: Forecast) -> None:
        panel, part = forecast.panel, next(iter(forecast.parts.values()))
        history = part.fits.history
        self.forecast, self.panel, self.settings = forecast, panel, panel.dataset.settings
        self.scenarios = ByLocation(scenario_table(forecast))
        self.capacity = ByLocation(capacity_table(forecast))
        self.resources = ByLocation(resource_table(forecast))
        self.next_period = ByLocation(next_period(history))
        self.waves = ByLocation(describe_waves(forecast).summary)
        resurgence = assess_risk(panel, history.seed)
        self.risk, self.brier = ByLocation(resurgence.history), resurgence.brier
        self.immunity = estimate_immunity(panel)
        self.immune = ByLocation(self.immunity.locations)
        self.conditioning = part.fits.conditioning
        self.weather_points, self.correlations = weather.correlations(panel)
        self.record = ByLocation(pd.DataFrame(columns=["location"]))
        self.notes = [*forecast.notes, *self.immunity.notes]
        for scenario in self.settings.scenarios:
            if scenario.temperature and not self.conditioning.applied("temperature"):
                self.notes.append(Note("scenario_no_weather", values={"name": scenario.name}))
        self.places = panel.dataset.locations
        self.children = dict(panel.tree.families)
        self.forecasted = np.any(list(forecast.active.values()), axis=0)

    @cached_property
    def notes_at(self) -> dict[str, list[Note]]:
        grouped: dict[str, list[Note]] = {}
        for note in self.notes:
            grouped.setdefault(note.location, []).append(note)
        return grouped

    def driver(self, row: int) -> int:
        """The location whose wave drives this one."""
        infections = next(iter(self.forecast.parts.values())).fits.infections
        return int(infections.rows[infections.of_location[row]])
