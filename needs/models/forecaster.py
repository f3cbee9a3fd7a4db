"""What every way of forecasting has in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum
from typing import ClassVar

import numpy as np

from needs.data.panel import Panel
from needs.data.periods import DAILY, WEEKLY, Frequency
from needs.models.forecast import Forecast
from needs.plumbing.parallel import Progress
from needs.vocabulary.faults import Fault
from needs.vocabulary.notes import Note


class Patients(Enum):
    """Whom a measure counts. The epidemic's are forecast first, since everyday measures hold them too."""

    EPIDEMIC = "epidemic"
    EVERYDAY = "everyday"

    def measures_in(self, forecast: Forecast) -> list[tuple[Forecast, str]]:
        """Those that have paths so far, each with the forecast that holds them: a disease's, or the whole."""
        if self is Patients.EVERYDAY:
            return [(forecast, measure) for measure in forecast.demand]
        diseases: Iterable[Forecast] = (forecast.parts or forecast.by_month).values() or [forecast]
        return [(disease, measure) for disease in diseases for measure in disease.paths]


@dataclass(frozen=True, kw_only=True)
class Task:
    # The diseases to forecast, by name, or the only one under "".
    diseases: dict[str, Panel]
    # The steps that short-term forecasters work out, and the number of paths.
    near_steps: int
    count: int
    jobs: int = 1
    progress: Progress | None = None
    # Whether to skip learning from an epidemic's past errors.
    quick: bool = False


class Forecaster(ABC):
    """Says what it can serve, and carries a forecast's paths as far as it reaches."""

    patients: ClassVar[tuple[Patients, ...]]
    frequencies: ClassVar[tuple[Frequency, ...]] = (DAILY, WEEKLY)
    # Whether it follows the time of year to the last step. Otherwise it stops at the task's near steps.
    is_long_range: ClassVar[bool] = False

    def serves(self, patients: Patients, frequency: Frequency) -> bool:
        return patients in self.patients and frequency in self.frequencies

    @property
    def fallback(self) -> "Forecaster | None":
        """A simpler one, which takes over if a fit of this one fails."""
        return None

    @abstractmethod
    def carry_on(self, forecast: Forecast, patients: Patients, task: Task) -> None:
        """Write those patients' paths into `forecast`, going on from any that it has. They need not add up yet."""


def _is_finite(forecast: Forecast, patients: Patients) -> bool:
    sums = (
        holder.paths[name].sum(axis=(1, 2))[holder.own_rows(name)] for holder, name in patients.measures_in(forecast)
    )
    return all(np.isfinite(each).all() for each in sums)


def carry_on_or_fall_back(forecaster: Forecaster, forecast: Forecast, patients: Patients, task: Task) -> None:
    """A fit has failed if its solver gives up, or if it gives paths that are no numbers."""
    notes = list(forecast.notes)
    with suppress(np.linalg.LinAlgError, RuntimeError):
        forecaster.carry_on(forecast, patients, task)
        if _is_finite(forecast, patients):
            return
    if forecaster.fallback is None:
        raise Fault("no_fit", forecast.panel.dataset.source)
    code = "fallback_long_range" if forecaster.is_long_range else f"fallback_{patients.value}"
    forecast.notes = notes if any(note.code == code for note in notes) else [*notes, Note(code, warning=True)]
    carry_on_or_fall_back(forecaster.fallback, forecast, patients, task)
