"""A forecast: sample paths, and the tables made from them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
import pandas as pd

from needs.arrays import Bools, Floats
from needs.data.panel import Panel
from needs.errors import InputError, require_choice
from needs.measures import LEVELS
from needs.models.history import History
from needs.models.members.chain.infections import Infections
from needs.models.members.chain.regressions import Chain
from needs.models.weather import Conditioning
from needs.notes import Note


class Workings(Protocol):
    """What lies behind a forecast, for the parts of a briefing that explain or vary it."""

    history: History

    @cached_property
    def conditioning(self) -> Conditioning: ...
    @cached_property
    def infections(self) -> Infections: ...
    @cached_property
    def chain(self) -> Chain: ...


def quantiles(paths: Floats, levels: tuple[float, ...], axis: int = -2) -> Floats:
    """Quantiles over paths, in place of that axis. Each is the value of a path, so counts stay whole."""
    count = paths.shape[axis]
    ranks = np.minimum(np.ceil(np.round(np.array(levels) * count, 6)).astype(int), count) - 1
    return np.take(np.sort(paths, axis=axis), np.maximum(ranks, 0), axis=axis)


@dataclass
class Forecast:
    model: str
    workings: Workings
    # (location, path, step) by measure; a row means something only where `active` says so.
    paths: dict[str, Floats]
    # (location, period): the past as the models saw it, repaired and corrected for late reporting.
    past: dict[str, Floats]
    active: dict[str, Bools]
    sums: dict[str, Bools]
    assumed: dict[str, Bools]
    weights: dict[str, pd.DataFrame]
    notes: list[Note]

    @property
    def panel(self) -> Panel:
        return self.workings.history.panel

    @property
    def as_of(self) -> pd.Timestamp:
        return self.panel.dataset.as_of

    @cached_property
    def dates(self) -> pd.DatetimeIndex:
        steps = next(iter(self.paths.values())).shape[-1]
        return pd.date_range(self.panel.dates[-1], periods=steps + 1, freq=f"{self.panel.step}D")[1:]

    @cached_property
    def horizons(self) -> np.ndarray:
        """Periods after the as-of day; zero or less for those that were not yet reported on it."""
        return np.ceil((self.dates - self.as_of).days.to_numpy() / self.panel.step).astype(int)

    def row(self, location: str) -> int:
        require_choice("location", location, self.panel.ids)
        return int(self.panel.ids.get_loc(location))

    def measures(self, row: int) -> list[str]:
        return [measure for measure in self.paths if self.active[measure][row]]

    def of(self, location: str, measure: str) -> Floats:
        if measure not in self.measures(self.row(location)):
            raise InputError(f'"{location}" has no forecast of {measure}.')
        return self.paths[measure][self.row(location)]

    def tables(self, samples: int = 0) -> Iterator[pd.DataFrame]:
        """The hubverse table in pieces: the quantiles, or else that many sample paths."""
        kinds = [f"s{index + 1}" for index in range(samples)] if samples else list(LEVELS)
        steps, ids = len(self.dates), self.panel.ids
        for measure, paths in self.paths.items():
            active = np.flatnonzero(self.active[measure])
            for rows in np.array_split(active, len(active) // 500 + 1):
                values = paths[rows, :samples] if samples else quantiles(paths[rows], LEVELS)
                step = np.tile(np.repeat(np.arange(steps), len(kinds)), len(rows))
                yield pd.DataFrame(
                    {
                        "reference_date": self.as_of,
                        "location": ids.take(np.repeat(rows, steps * len(kinds))),
                        "target": measure,
                        "horizon": self.horizons[step],
                        "target_end_date": self.dates[step],
                        "output_type": "sample" if samples else "quantile",
                        "output_type_id": np.tile(kinds, len(rows) * steps),
                        "value": values.swapaxes(1, 2).ravel().astype(np.int64),
                    }
                )

    def table(self) -> pd.DataFrame:
        return pd.concat(self.tables(), ignore_index=True)
