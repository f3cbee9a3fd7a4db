"""What the members fit to one history, each computed when first asked for. Briefings and scenarios reuse it."""

from functools import cached_property

import numpy as np

from needs.curves import WAVE_CURVES
from needs.models import weather
from needs.models.heat_and_cold import temperature_terms
from needs.models.history import History
from needs.models.member import Prediction
from needs.models.members.chain.infections import Infections, infection_ensemble
from needs.models.members.chain.regressions import Chain, run_chain
from needs.models.members.pooled.growth import pooled_member
from needs.plumbing.arrays import Floats, Ints

# Each thread of pooled growth holds a design matrix, which for this many locations is hundreds of megabytes.
_LOCATIONS_IN_MEMORY = 4000


class Fits:
    def __init__(self, history: History, model: str) -> None:
        self.history, self.curves = history, (model,) if model in WAVE_CURVES else WAVE_CURVES

    @cached_property
    def conditioning(self) -> weather.Conditioning:
        return weather.estimate(self.history.panel, self.history.steps * self.history.panel.step)

    @cached_property
    def temperature_terms(self) -> Floats | None:
        temperature = (
            self.conditioning.daily.get("temperature") if self.history.panel.dataset.settings.model.weather else None
        )
        return None if temperature is None else temperature_terms(self.history, temperature)

    def _weather_offsets(self, origins: Ints, steps: int) -> Floats:
        panel = self.history.panel
        if not panel.dataset.settings.model.weather:
            return np.zeros((len(origins), len(panel.ids), steps), np.float32)
        return weather.growth_offsets(panel, self.conditioning, origins, steps)

    @cached_property
    def infections(self) -> Infections:
        history = self.history
        return infection_ensemble(
            history, self.curves, self._weather_offsets(history.origins[history.checks], history.steps)
        )

    @cached_property
    def chain(self) -> Chain:
        return run_chain(self.history, self.infections)

    def pooled(self, jobs: int) -> Prediction:
        history = self.history
        jobs = min(jobs, max(_LOCATIONS_IN_MEMORY // len(history.panel.ids), 1))
        return pooled_member(history, self._weather_offsets(history.origins, 2 * history.week)[..., -1], jobs)
