"""A forecast: sample paths, and the tables made from them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from needs.data.panel import Panel
from needs.models.members.fits import Fits
from needs.plumbing.arrays import Bools, Floats, Ints
from needs.vocabulary.errors import require_choice
from needs.vocabulary.faults import Fault
from needs.vocabulary.measures import EPIDEMIC_PARTS, LEVELS, OCCUPIED, is_occupied
from needs.vocabulary.notes import Note

ALL = "all"
_TABLE_LOCATIONS = 200


def quantiles(paths: Floats, levels: tuple[float, ...], axis: int = -2) -> Floats:
    """Quantiles over paths, in place of that axis. Each is the value of a path, so counts stay whole."""
    count = paths.shape[axis]
    ranks = np.minimum(np.ceil(np.round(np.array(levels) * count, 6)).astype(int), count) - 1
    return np.take(np.sort(paths, axis=axis), np.maximum(ranks, 0), axis=axis)


@dataclass(frozen=True)
class Demand:
    """What lies behind the forecast of an everyday measure."""

    # Other patients displaced by each of the epidemic's.
    give_way: float
    # (location, step) people added by the weekday, the time of year, holidays and the weather.
    parts: dict[str, Floats]
    # The weather variables that were used, each with the days for which it has a forecast.
    weather: dict[str, int]
    # (location, step) people whom "heat" and "cold" add, beyond normal temperatures. They are in the weather's part.
    by_temperature: dict[str, Floats] = field(default_factory=dict)
    # The name of the user's model, if that made it. Nothing is then known of its parts.
    own_model: str = ""


@dataclass
class Forecast:
    """The whole: the sum of the diseases, and everyday demand. Either may be absent."""

    model: str
    seed: int
    panel: Panel
    steps: int
    # (location, path, step) by measure; a row means something only where `active` says so.
    paths: dict[str, Floats] = field(default_factory=dict)
    # (location, period): the past as the models saw it, repaired and corrected for late reporting.
    past: dict[str, Floats] = field(default_factory=dict)
    # Of a disease: its paths up to four weeks after the as-of day, even where the horizon is shorter.
    near: dict[str, Floats] = field(default_factory=dict)
    active: dict[str, Bools] = field(default_factory=dict)
    sums: dict[str, Bools] = field(default_factory=dict)
    assumed: dict[str, Bools] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    # The forecast of each disease, or of the only one under "".
    parts: dict[str, "DiseaseForecast"] = field(default_factory=dict)
    demand: dict[str, Demand] = field(default_factory=dict)
    # Monthly counts have no `parts`, since no model of an epidemic serves them. These are their diseases, if several.
    by_month: dict[str, "Forecast"] = field(default_factory=dict)

    @property
    def diseases(self) -> Mapping[str, "Forecast"]:
        """Where there are several."""
        return self.by_month or ({} if "" in self.parts else self.parts)

    def by_disease(self, table: Callable[["DiseaseForecast"], pd.DataFrame]) -> pd.DataFrame:
        """A table of each disease's forecast, with a `disease` column if there are several. With none, no rows."""
        tables = [table(part).assign(**({"disease": name} if name else {})) for name, part in self.parts.items()]
        tables = tables or [pd.DataFrame(columns=["location", "target"])]
        return pd.concat([each for each in tables if len(each)] or tables[:1], ignore_index=True)

    def epidemic_parts(self, measure: str, rows: Ints) -> Iterator[tuple[str, Bools]]:
        """Each measure that is the epidemic's share of an everyday one, and at which of `rows`."""
        left = np.ones(len(rows), bool)
        for part in (
            name for name in EPIDEMIC_PARTS.get(measure, ()) if name in self.paths and not self.panel.is_rate(name)
        ):
            # A need that is assumed by a ratio has no past, so everyday demand cannot be told from it.
            chosen = left & self.active[part][rows] & np.isfinite(self.past[part][rows, -1])
            left &= ~chosen
            chosen &= ~self.panel.outnumbers(part, measure)[rows]
            yield part, chosen

    def epidemic_past(self, measure: str, rows: Ints) -> Floats:
        past = np.full((len(rows), len(self.panel.dates)), np.nan)
        for part, chosen in self.epidemic_parts(measure, rows):
            past[chosen] = self.past[part][rows[chosen]]
        return past

    def epidemic_paths(self, measure: str, rows: Ints, paths: Mapping[str, Floats] | None = None) -> Floats:
        """The epidemic's share of an everyday measure, or zero. `paths` may be a what-if's."""
        count = next((each.shape[1] for each in self.paths.values()), 1)
        share = np.zeros((len(rows), count, self.steps), np.float32)
        for part, chosen in self.epidemic_parts(measure, rows):
            share[chosen] = (paths or self.paths)[part][rows[chosen]]
        return share

    @property
    def as_of(self) -> pd.Timestamp:
        return self.panel.dataset.as_of

    @cached_property
    def dates(self) -> pd.DatetimeIndex:
        return self.panel.dates_ahead(self.steps)

    @cached_property
    def days(self) -> np.ndarray:
        """By step, the days after the as-of day."""
        return (self.dates - self.as_of).days.to_numpy()

    @cached_property
    def means(self) -> dict[str, Floats]:
        """(location, step), from every tenth path."""
        return {measure: paths[:, ::10].mean(axis=1) for measure, paths in self.paths.items()}

    @cached_property
    def horizons(self) -> np.ndarray:
        """Periods after the as-of day; zero or less for those that were not yet reported on it."""
        return np.arange(1, self.steps + 1) - self.panel.steps_to(self.as_of)

    def row(self, location: str) -> int:
        require_choice("location", location, self.panel.ids)
        return int(self.panel.ids.get_loc(location))

    def measures(self, row: int) -> list[str]:
        return [measure for measure in self.paths if self.active[measure][row]]

    def own_rows(self, measure: str) -> Ints:
        """The locations that are forecast from their own counts, and not as the sum of others."""
        return np.flatnonzero(self.active[measure] & ~self.sums[measure])

    def is_assumed(self, measure: str, row: int) -> bool:
        return measure in self.assumed and bool(self.assumed[measure][row])

    def _all_in_hospital(self) -> tuple[Floats, Bools]:
        """Where ward and ICU patients are not told apart, neither are the beds in use."""
        paths = np.sum([self.paths[name] for name in OCCUPIED[:2] if name in self.paths], axis=0)
        return paths, self.active["in_hospital"] & self.active["ward_occupied"]

    def _targets(self, occupancy: bool) -> Iterator[tuple[str, str, Floats, Bools]]:
        """Beside an epidemic, beds in use come only with `occupancy`."""
        for disease, part in {ALL: self, **self.diseases}.items():
            for measure in (name for name in part.paths if not is_occupied(name)):
                yield disease, measure, part.paths[measure], part.active[measure]
        if occupancy or not self.parts:
            yield from ((ALL, name, self.paths[name], self.active[name]) for name in self.paths if is_occupied(name))
            if {"in_hospital", "ward_occupied"} <= self.paths.keys():
                yield ALL, "in_hospital_occupied", *self._all_in_hospital()

    def of(self, location: str, measure: str) -> Floats:
        row = self.row(location)
        for disease, target, paths, active in self._targets(occupancy=True):
            if (disease, target) == (ALL, measure) and active[row]:
                return paths[row]
        raise Fault("not_forecast", "", location=location, name=measure)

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
                        "value": self.panel.as_written(target, values.swapaxes(1, 2).ravel()),
                    }
                )

    def table(self, occupancy: bool = False) -> pd.DataFrame:
        return pd.concat(self.tables(occupancy=occupancy), ignore_index=True)


@dataclass(kw_only=True)
class DiseaseForecast(Forecast):
    """The forecast of one disease, with what lies behind it."""

    fits: Fits
    # By measure: (step, member).
    weights: dict[str, pd.DataFrame]
    # A row for each signal and measure: its lead, and whether it was used.
    signals: pd.DataFrame
