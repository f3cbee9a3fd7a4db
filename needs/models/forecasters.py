"""The ways of forecasting. Everyday demand takes half a second to import, so it is imported only when it is needed."""

from dataclasses import dataclass, field, replace
from functools import partial

from needs.data.periods import DAILY, MONTHLY, WEEKLY
from needs.models.consensus.diseases import forecast_diseases
from needs.models.forecast import Forecast
from needs.models.forecaster import Forecaster, Patients, Task
from needs.models.own import OwnModel
from needs.models.parameters import ConsensusParameters, EverydayParameters, SeasonParameters, WaveParameters
from needs.models.seasons.real import towards_real_seasons
from needs.models.seasons.waves import with_waves


@dataclass(frozen=True)
class Consensus(Forecaster):
    """An epidemic's coming weeks, from the members that `MODELS` lists under `name`."""

    name: str = "consensus"
    parameters: ConsensusParameters = field(default_factory=ConsensusParameters)
    patients = (Patients.EPIDEMIC,)

    @property
    def fallback(self) -> Forecaster | None:
        network_alone = Consensus("pretrained", replace(self.parameters, removes_holidays=False))
        return None if self == network_alone else network_alone

    def carry_on(self, forecast: Forecast, patients: Patients, task: Task) -> None:
        forecast.parts = forecast_diseases(forecast, self.name, task, self.parameters)


@dataclass(frozen=True)
class RealSeasons(Forecaster):
    """A seasonal disease's weekly events lean towards what real seasons did next."""

    parameters: WaveParameters = field(default_factory=WaveParameters)
    patients = (Patients.EPIDEMIC,)
    frequencies = (WEEKLY,)

    def carry_on(self, forecast: Forecast, patients: Patients, task: Task) -> None:
        for disease, measure in patients.measures_in(forecast):
            if disease.panel.dataset.is_seasonal and disease.panel.is_flow(measure):
                towards_real_seasons(disease, measure, self.parameters)


@dataclass(frozen=True)
class Wandering(Forecaster):
    """Goes on from the last week's level, and knows nothing of the time of year. It has no fit that could fail."""

    patients = (Patients.EPIDEMIC, Patients.EVERYDAY)
    frequencies = (DAILY, WEEKLY, MONTHLY)
    is_long_range = True

    def carry_on(self, forecast: Forecast, patients: Patients, task: Task) -> None:
        from needs.models.everyday.long_range import carried_on
        from needs.models.everyday.wandering import wandering_paths
        from needs.models.monthly import add_months

        if forecast.panel.is_monthly:
            add_months(forecast, patients, task.count, wandering_paths, flat=False)
            return
        for holder, measure in patients.measures_in(forecast):
            near = holder.paths[measure] = holder.paths[measure][..., : task.near_steps]
            if near.shape[-1] < forecast.steps:
                # An epidemic's events come in when its diseases are joined.
                paths = carried_on(holder, measure, wandering_paths, with_events=patients is Patients.EVERYDAY)
                holder.paths[measure] = paths.clip(0).round()


class LongRange(Forecaster):
    is_long_range = True

    @property
    def fallback(self) -> Forecaster:
        return Wandering()


@dataclass(frozen=True)
class Waves(LongRange):
    """A seasonal disease follows its earlier waves."""

    parameters: WaveParameters = field(default_factory=WaveParameters)
    patients = (Patients.EPIDEMIC,)

    def carry_on(self, forecast: Forecast, patients: Patients, task: Task) -> None:
        for disease in forecast.parts.values():
            if forecast.steps > task.near_steps:
                for measure in disease.paths:
                    disease.paths[measure] = with_waves(disease, measure, self.parameters)


@dataclass(frozen=True)
class Everyday(Forecaster):
    """The coming weeks of all-cause demand. If `flat`, it stays as it is: the baseline of a backtest."""

    flat: bool = False
    parameters: EverydayParameters = field(default_factory=EverydayParameters)
    # A user's model takes over the measures that it serves.
    own: OwnModel | None = None
    patients = (Patients.EVERYDAY,)

    @property
    def fallback(self) -> Forecaster | None:
        return None if self.flat else replace(self, flat=True)

    def carry_on(self, forecast: Forecast, patients: Patients, task: Task) -> None:
        from needs.models.everyday.demand import add_demand

        add_demand(forecast, task, self.parameters, flat=self.flat, model=self.own)


@dataclass(frozen=True)
class TimeOfYear(LongRange):
    """All-cause demand beyond the coming weeks."""

    parameters: SeasonParameters = field(default_factory=SeasonParameters)
    patients = (Patients.EVERYDAY,)

    def carry_on(self, forecast: Forecast, patients: Patients, task: Task) -> None:
        if forecast.steps > task.near_steps:
            from needs.models.everyday.long_range import carried_on, seasonal_paths

            for measure in forecast.demand:
                forecast.paths[measure] = carried_on(
                    forecast, measure, partial(seasonal_paths, parameters=self.parameters)
                )


@dataclass(frozen=True)
class Months(LongRange):
    """A month is beyond the short-term forecasters, so the time of year does it all."""

    flat: bool = False
    parameters: SeasonParameters = field(default_factory=SeasonParameters)
    patients = (Patients.EPIDEMIC, Patients.EVERYDAY)
    frequencies = (MONTHLY,)

    def carry_on(self, forecast: Forecast, patients: Patients, task: Task) -> None:
        from needs.models.everyday.long_range import seasonal_paths
        from needs.models.monthly import add_months

        add_months(forecast, patients, task.count, partial(seasonal_paths, parameters=self.parameters), flat=self.flat)
