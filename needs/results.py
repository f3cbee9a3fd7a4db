"""The public face of a forecast and of the weather analysis."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from needs.errors import InputError
from needs.evaluation.hub import submission
from needs.models.members.arima import next_period
from needs.models.result import Forecast
from needs.planning.capacity import capacity_table
from needs.planning.resources import resource_table
from needs.planning.risk import Resurgence, assess_risk
from needs.planning.scenarios import scenario_table
from needs.planning.wave_state import Outbreak, describe_waves


class ForecastResult:
    """Sample paths, and the tables that follow from them."""

    def __init__(self, forecast: Forecast) -> None:
        self._forecast = forecast
        self.as_of, self.dates = forecast.as_of, forecast.dates
        self.warnings = [str(note) for note in forecast.notes if note.warning]
        self.notes = [str(note) for note in forecast.notes if not note.warning]

    def __repr__(self) -> str:
        return f"<Forecast as of {self.as_of:%Y-%m-%d} through {self.dates[-1]:%Y-%m-%d}>"

    @cached_property
    def table(self) -> pd.DataFrame:
        """Quantiles in the hubverse layout."""
        return self._forecast.table()

    def pieces(self, samples: int = 0) -> Iterator[pd.DataFrame]:
        """`table` in parts, for large datasets; then that many sample paths, if asked for."""
        count = next(iter(self._forecast.paths.values())).shape[1]
        if not 0 <= samples <= count:
            raise InputError(f"--samples must be from 0 to {count}, the number of paths.")
        yield from self._forecast.tables()
        if samples:
            yield from self._forecast.tables(samples)

    def paths(self, location: str, measure: str) -> np.ndarray:
        """(path, date). The same row of any two locations or measures belongs to the same future."""
        return self._forecast.of(location, measure).copy()

    def weights(self) -> pd.DataFrame:
        """Each member's weight by measure and horizon."""
        horizons = self._forecast.horizons
        tables = {
            name: table.iloc[: len(horizons)].set_axis(horizons) for name, table in self._forecast.weights.items()
        }
        return pd.concat(tables, names=["target", "horizon"]).reset_index()

    def capacity(self) -> pd.DataFrame:
        return capacity_table(self._forecast)

    def resources(self) -> pd.DataFrame:
        return resource_table(self._forecast)

    def scenarios(self) -> pd.DataFrame:
        return scenario_table(self._forecast)

    def next_day(self) -> pd.DataFrame:
        return next_period(self._forecast.workings.history)

    def waves(self) -> Outbreak:
        return describe_waves(self._forecast)

    def resurgence(self) -> Resurgence:
        return assess_risk(self._forecast.panel, self._forecast.workings.history.seed)

    def hub(
        self,
        tasks: str | os.PathLike[str],
        *,
        measure: str | None = None,
        target: str | None = None,
        samples: bool = False,
    ) -> pd.DataFrame:
        """A submission that is valid for the hub's tasks.json."""
        return submission(self._forecast, Path(tasks), measure, target, samples)


@dataclass(frozen=True)
class Weather:
    """`effects` on weekly log growth within places; `correlations` with incidence across the places in `points`."""

    effects: pd.DataFrame
    correlations: pd.DataFrame
    points: pd.DataFrame
    warnings: list[str]
