"""The public face of a forecast and of the weather analysis."""

import html
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from needs.data.locations import with_names
from needs.models.forecast import ALL, DiseaseForecast, Forecast
from needs.models.forecasting import with_occupancy
from needs.models.registry import Model
from needs.vocabulary.errors import require_choice
from needs.vocabulary.faults import Fault

# Each method imports what it alone needs, so that a bare forecast does not wait for the planning and the pages.
if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from needs.models.ages import AgeGroups
    from needs.planning.assessor import Assessor
    from needs.planning.risk import Resurgence
    from needs.planning.wave_state import Outbreak
    from needs.runs.briefings import Pages

PLACES_SHOWN = 20


class ForecastResult:
    """Sample paths, and the tables that follow from them."""

    def __init__(
        self,
        forecast: Forecast,
        model: Model,
        occupancy: bool = False,
        locations: Sequence[str] = (),
        ages: "AgeGroups | None" = None,
    ) -> None:
        self._forecast, self._occupancy, self._locations = forecast, occupancy, list(locations)
        self._model, self._ages = model, ages
        for location in locations:
            if not forecast.measures(forecast.row(location)):
                raise Fault("place_not_recent", forecast.panel.dataset.source, location=location)
        if occupancy and forecast.parts and not forecast.demand:
            raise Fault("no_occupancy", forecast.panel.dataset.source)
        self.diseases = list(forecast.diseases)
        self.as_of, self.dates = forecast.as_of, forecast.dates
        self.warnings = [str(note) for note in forecast.notes if note.warning]
        self.warnings += map(str, ages.notes) if ages else []
        self.notes = [str(note) for note in forecast.notes if not note.warning]

    def __repr__(self) -> str:
        return f"<Forecast as of {self.as_of:%Y-%m-%d} through {self.dates[-1]:%Y-%m-%d}>"

    @cached_property
    def _whole(self) -> Forecast:
        return with_occupancy(self._forecast, self._model)

    @property
    def _wanted(self) -> np.ndarray | None:
        return self._forecast.panel.ids.isin(self._locations) if self._locations else None

    @cached_property
    def table(self) -> pd.DataFrame:
        """Quantiles in the hubverse layout."""
        return pd.concat(self.pieces(), ignore_index=True)

    def pieces(self, samples: int = 0) -> Iterator[pd.DataFrame]:
        """`table` in parts, for large datasets; then that many sample paths, if asked for."""
        count = next(iter(self._forecast.paths.values())).shape[1]
        if not 0 <= samples <= count:
            raise Fault("samples", "", most=str(count))
        for each in dict.fromkeys((0, samples)):
            yield from (self._ages or self._forecast).tables(each, self._occupancy, self._wanted)

    def paths(self, location: str, measure: str, disease: str = ALL) -> np.ndarray:
        """(path, date). The same row of any two locations, measures or diseases belongs to the same future."""
        forecasts = {ALL: self._whole if measure.endswith("_occupied") else self._forecast, **self._forecast.diseases}
        require_choice("disease", disease, forecasts)
        return forecasts[disease].of(location, measure).copy()

    def weights(self) -> pd.DataFrame:
        """Each member's weight by measure and horizon."""

        def table(part: DiseaseForecast) -> pd.DataFrame:
            tables = {
                name: each.iloc[: part.steps].set_axis(part.horizons[: len(each)])
                for name, each in part.weights.items()
            }
            return pd.concat(tables, names=["target", "horizon"]).reset_index()

        return self._forecast.by_disease(table)

    def signals(self) -> pd.DataFrame:
        """Each signal's lead over each measure, the share of past error it would have saved, and if it was used."""
        return self._forecast.by_disease(lambda part: part.signals)

    @cached_property
    def _assessor(self) -> "Assessor":
        from needs.planning.assessor import Assessor

        return Assessor(self._whole)

    @cached_property
    def _pages(self) -> "Pages":
        from needs.reporting.run_tables import RunTables
        from needs.runs.briefings import Pages, layouts_for

        return Pages(RunTables(self._assessor), layouts_for(self._whole.panel.dataset.settings))

    def _named(self, table: pd.DataFrame) -> pd.DataFrame:
        return with_names(table, self._forecast.panel.dataset.locations)

    def _sheet(self, name: str) -> pd.DataFrame:
        from needs.runs.sheets import plan_sheet

        table = plan_sheet(self._pages, name)
        chosen = table["from" if name == "transfers" else "location"].isin(self._locations)
        return table[chosen].reset_index(drop=True) if self._locations else table

    def summary(self) -> pd.DataFrame:
        """Each place's rank, alert and headline, the first to call first."""
        return self._sheet("summary")

    def plan(self) -> pd.DataFrame:
        """The beds to have ready this week and next, by place and unit."""
        return self._sheet("plan")

    def steps(self) -> pd.DataFrame:
        """The steps of the ladder that the plan calls for, and by when to decide on each."""
        return self._sheet("steps")

    def transfers(self) -> pd.DataFrame:
        """Who could take whose patients."""
        return self._sheet("transfers")

    def flow(self) -> pd.DataFrame:
        """Patients in, out and in bed on each of 14 days, and the discharges or electives that keep the target."""
        return self._sheet("flow")

    def staff(self) -> pd.DataFrame:
        """Nurses and physicians on a shift, by day and unit."""
        return self._sheet("staff")

    def situation(self) -> pd.DataFrame:
        """Each disease's newest week, the chances that it rises and that its peak has passed, its growth and Rt."""
        return self._sheet("situation")

    def thresholds(self) -> pd.DataFrame:
        """The weekly values at which an epidemic, and each level of intensity, begins."""
        return self._sheet("thresholds")

    def forecast_by_age(self) -> pd.DataFrame:
        """`table` with an `age` column, in which "all" is the sum on every path."""
        from needs.models.ages import age_groups

        ages = self._ages or age_groups(self._forecast)
        return pd.concat(ages.tables(0, self._occupancy, self._wanted), ignore_index=True)

    def plot(self, location: str, measure: str, *, disease: str = ALL, ax: "Axes | None" = None) -> "Axes":
        """A fan chart, on `ax` or on a new figure. `location` is an id or a name."""
        from needs.reporting.drawing.fan_plot import fan_plot

        names = self._forecast.panel.dataset.locations["name"]
        location = location if location in names.index else next(iter(names.index[names == location]), location)
        paths = self.paths(location, measure, disease)
        return fan_plot(self._whole.diseases.get(disease, self._whole), location, measure, paths, ax)

    def _repr_html_(self) -> str:
        """What a notebook shows."""
        summary = self.summary()
        shown = summary[["rank", "name", "alert", "headline"]].head(PLACES_SHOWN)
        with pd.option_context("display.max_colwidth", None):
            table = shown.to_html(index=False, na_rep="", float_format="{:.0f}".format, justify="left")
        hidden = len(summary) - len(shown)
        lines = [f"{hidden} more places are in summary()."] if hidden else []
        lines += [f"{len(self.warnings)} warnings, the first: {text}" for text in self.warnings[:1]]
        paragraphs = "".join(f"<p>{html.escape(line)}</p>" for line in lines)
        return f"<p><b>{html.escape(repr(self).strip('<>'))}</b></p>{table}{paragraphs}"

    def course(self) -> pd.DataFrame:
        """Shares admitted, delays and lengths of stay that the data imply, now and a month ago."""
        from needs.models.course import course_of_care

        return self._named(self._forecast.by_disease(course_of_care))

    def capacity(self) -> pd.DataFrame:
        from needs.planning.capacity import capacity_table

        return self._named(capacity_table(self._assessor))

    def parts(self) -> pd.DataFrame:
        """What the middle forecast of each everyday measure is made of, in people."""
        from needs.planning.parts import parts_table

        return self._named(parts_table(self._whole))

    def resources(self) -> pd.DataFrame:
        from needs.planning.resources import resource_table

        return self._named(resource_table(self._whole))

    def scenarios(self) -> pd.DataFrame:
        from needs.planning.capacity import scenario_table

        return self._named(scenario_table(self._assessor))

    def next_day(self) -> pd.DataFrame:
        from needs.models.members.arima import next_period

        return self._named(self._forecast.by_disease(lambda part: next_period(part.fits.history)))

    def waves(self) -> "Outbreak":
        from needs.planning.wave_state import describe_waves

        return describe_waves(self._forecast)

    def resurgence(self) -> "Resurgence":
        from needs.planning.risk import resurgence

        return resurgence(self._forecast)

    def hub(
        self,
        tasks: str | os.PathLike[str],
        *,
        measure: str | None = None,
        target: str | None = None,
        samples: bool = False,
    ) -> pd.DataFrame:
        """A submission that is valid for the hub's tasks.json."""
        from needs.evaluation.hub import submission

        return submission(self._forecast, Path(tasks), measure, target, samples, self._locations)


@dataclass(frozen=True)
class Weather:
    """`effects` on weekly log growth within places; `correlations` with incidence across the places in `points`.

    `everyday` says, for each everyday measure and variable, whether the forecast uses it and how much it moves counts.
    """

    effects: pd.DataFrame
    correlations: pd.DataFrame
    points: pd.DataFrame
    warnings: list[str]
    everyday: pd.DataFrame
