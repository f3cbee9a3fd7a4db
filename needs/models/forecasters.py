"""The ways of forecasting. Everyday demand takes half a second to import, so it is imported only when it is needed."""

from dataclasses import dataclass, field

from needs.data.periods import MONTHLY
from needs.models.consensus.diseases import forecast_diseases
from needs.models.forecast import Forecast
from needs.models.forecaster import Forecaster, Patients, Task
from needs.models.parameters import ConsensusParameters, EverydayParameters, SeasonParameters, WaveParameters
from needs.models.seasons.waves import with_waves


@dataclass(frozen=True)
class Consensus(Forecaster):
    """An epidemic's coming weeks, from the members that `MODELS` lists under `name`."""

    name: str = "consensus"
    parameters: ConsensusParameters = field(default_factory=ConsensusParameters)
    patients = (Patients.EPIDEMIC,)

    def carry_on(self, forecast: Forecast, patients: Patients, task: Task) -> None:
        forecast.parts = forecast_diseases(forecast, self.name, task, self.parameters)


@dataclass(frozen=True)
class Waves(Forecaster):
    """A seasonal disease follows its earlier waves."""

    parameters: WaveParameters = field(default_factory=WaveParameters)
    patients = (Patients.EPIDEMIC,)
    is_long_range = True

    def carry_on(self, forecast: Forecast, patients: Patients, task: Task) -> None:
        for disease in forecast.parts.values():
            if forecast.steps > task.near_steps or disease.panel.dataset.is_seasonal:
                for measure in disease.paths:
                    disease.paths[measure] = with_waves(disease, measure, self.parameters)


@dataclass(frozen=True)
class Everyday(Forecaster):
    """The coming weeks of all-cause demand. If `flat`, it stays as it is: the baseline of a backtest."""

    flat: bool = False
    parameters: EverydayParameters = field(default_factory=EverydayParameters)
    patients = (Patients.EVERYDAY,)

    def carry_on(self, forecast: Forecast, patients: Patients, task: Task) -> None:
        from needs.models.everyday.demand import add_demand

        add_demand(forecast, task, self.parameters, flat=self.flat)


@dataclass(frozen=True)
class TimeOfYear(Forecaster):
    """All-cause demand beyond the coming weeks."""

    parameters: SeasonParameters = field(default_factory=SeasonParameters)
    patients = (Patients.EVERYDAY,)
    is_long_range = True

    def carry_on(self, forecast: Forecast, patients: Patients, task: Task) -> None:
        if forecast.steps > task.near_steps:
            from needs.models.everyday.long_range import to_the_season

            for measure in forecast.demand:
                forecast.paths[measure] = to_the_season(forecast, measure, self.parameters)


@dataclass(frozen=True)
class Months(Forecaster):
    """A month is beyond the short-term forecasters, so the time of year does it all."""

    flat: bool = False
    parameters: SeasonParameters = field(default_factory=SeasonParameters)
    patients = (Patients.EPIDEMIC, Patients.EVERYDAY)
    frequencies = (MONTHLY,)
    is_long_range = True

    def carry_on(self, forecast: Forecast, patients: Patients, task: Task) -> None:
        from needs.models.monthly import add_months

        add_months(forecast, patients, task.count, self.parameters, flat=self.flat)
