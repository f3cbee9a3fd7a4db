"""A forecast: sample paths, and the tables made from them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from needs.arrays import Bools, Floats
from needs.data.panel import Panel
from needs.errors import InputError, require_choice
from needs.measures import CENSUS, LEVELS
from needs.models.members.fits import Fits
from needs.models.other_patients import OtherPatients, forecast_others
from needs.notes import Note

ALL = "all"
_TABLE_LOCATIONS = 200


def quantiles(paths: Floats, levels: tuple[float, ...], axis: int = -2) -> Floats:
    """Quantiles over paths, in place of that axis. Each is the value of a path, so counts stay whole."""
    count = paths.shape[axis]
    ranks = np.minimum(np.ceil(np.round(np.array(levels) * count, 6)).astype(int), count) - 1
    return np.take(np.sort(paths, axis=axis), np.maximum(ranks, 0), axis=axis)


@dataclass
class Forecast:
    """With several diseases this is their sum, and `diseases` has the forecast of each."""

    model: str
    seed: int
    panel: Panel
    # (location, path, step) by measure; a row means something only where `active` says so.
    paths: dict[str, Floats]
    # (location, period): the past as the models saw it, repaired and corrected for late reporting.
    past: dict[str, Floats]
    active: dict[str, Bools]
    sums: dict[str, Bools]
    assumed: dict[str, Bools]
    notes: list[Note]
    diseases: dict[str, "Forecast"] = field(default_factory=dict)

    @cached_property
    def parts(self) -> dict[str, "DiseaseForecast"]:
        """The forecasts that the members made: of each disease, or this one under ""."""
        found = self.diseases or {"": self}
        return {name: part for name, part in found.items() if isinstance(part, DiseaseForecast)}

    def by_disease(self, table: Callable[["DiseaseForecast"], pd.DataFrame]) -> pd.DataFrame:
        """A table of each disease's forecast, with a `disease` column if there are several."""
        tables = [table(part).assign(**({"disease": name} if name else {})) for name, part in self.parts.items()]
        return pd.concat([each for each in tables if len(each)] or tables[:1], ignore_index=True)

    @cached_property
    def others(self) -> dict[str, OtherPatients]:
        """By level of care, where other patients are reported."""
        cares = [care for care in CENSUS if care in self.paths]
        found = [forecast_others(self.panel, c, self.past[c], self.paths[c], self.active[c], self.seed) for c in cares]
        return {care: others for care, others in zip(cares, found, strict=True) if others}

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
        row, care = self.row(location), measure.removesuffix("_occupied")
        if care != measure and care in self.others and self.others[care].active[row]:
            return self.paths[care][row] + self.others[care].paths[row]
        if measure not in self.measures(row):
            raise InputError(f'"{location}" has no forecast of {measure}.')
        return self.paths[measure][row]

    def _targets(self, occupancy: bool) -> Iterator[tuple[str, str, Floats, Bools]]:
        for disease, part in {ALL: self, **self.diseases}.items():
            yield from ((disease, measure, paths, part.active[measure]) for measure, paths in part.paths.items())
        for care, others in self.others.items() if occupancy else ():
            yield ALL, f"{care}_occupied", self.paths[care] + others.paths, others.active

    def tables(
        self, samples: int = 0, occupancy: bool = False, wanted: Bools | None = None, levels: tuple[float, ...] = LEVELS
    ) -> Iterator[pd.DataFrame]:
        """The hubverse table of the `wanted` locations in pieces: quantiles, or else that many sample paths."""
        kinds = [f"s{index + 1}" for index in range(samples)] if samples else list(levels)
        steps, ids = len(self.dates), self.panel.ids
        for disease, target, paths, active in self._targets(occupancy):
            chosen = np.flatnonzero(active if wanted is None else active & wanted)
            for rows in np.array_split(chosen, len(chosen) // _TABLE_LOCATIONS + 1):
                values = paths[rows, :samples] if samples else quantiles(paths[rows], levels)
                step = np.tile(np.repeat(np.arange(steps), len(kinds)), len(rows))
                yield pd.DataFrame(
                    {
                        "reference_date": self.as_of,
                        "location": ids.take(np.repeat(rows, steps * len(kinds))),
                        **({"disease": disease} if self.diseases else {}),
                        "target": target,
                        "horizon": self.horizons[step],
                        "target_end_date": self.dates[step],
                        "output_type": "sample" if samples else "quantile",
                        "output_type_id": np.tile(kinds, len(rows) * steps),
                        "value": values.swapaxes(1, 2).ravel().astype(np.int64),
                    }
                )

    def table(self) -> pd.DataFrame:
        return pd.concat(self.tables(), ignore_index=True)


@dataclass(kw_only=True)
class DiseaseForecast(Forecast):
    """The forecast of one disease, with what lies behind it."""

    fits: Fits
    # By measure: (step, member).
    weights: dict[str, pd.DataFrame]
    # A row for each signal and measure: its lead, and whether it was used.
    signals: pd.DataFrame
