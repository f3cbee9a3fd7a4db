"""What every way of forecasting has in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import Enum
from typing import ClassVar

from needs.data.panel import Panel
from needs.data.periods import DAILY, WEEKLY, Frequency
from needs.models.forecast import Forecast
from needs.plumbing.parallel import Progress


class Patients(Enum):
    """Whom a measure counts. The epidemic's are forecast first, since everyday measures hold them too."""

    EPIDEMIC = "epidemic"
    EVERYDAY = "everyday"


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

    @abstractmethod
    def carry_on(self, forecast: Forecast, patients: Patients, task: Task) -> None:
        """Write those patients' paths into `forecast`, going on from any that it has. They need not add up yet."""
