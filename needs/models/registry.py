"""Which forecasters make up each model."""

from dataclasses import dataclass

from needs.data.periods import Frequency
from needs.models.consensus import MODELS
from needs.models.forecaster import Forecaster, Patients
from needs.models.forecasters import Consensus, Everyday, Months, TimeOfYear, Waves
from needs.vocabulary.errors import require_choice


@dataclass(frozen=True)
class Model:
    """Each forecaster goes on from those before it."""

    name: str
    forecasters: tuple[Forecaster, ...]

    def serving(self, patients: Patients, frequency: Frequency) -> list[Forecaster]:
        return [each for each in self.forecasters if each.serves(patients, frequency)]

    def follows_the_year(self, frequency: Frequency) -> bool:
        return all(any(each.is_long_range for each in self.serving(patients, frequency)) for patients in Patients)


USUAL = Model("consensus", (Consensus(), Waves(), Everyday(), TimeOfYear(), Months()))
FLAT = Model("flat", (Consensus("flat"), Everyday(flat=True), Months(flat=True)))
REGISTRY = {model.name: model for model in (USUAL, FLAT)}


def model_of(model: str | Model) -> Model:
    """Any other name in `MODELS` changes only how an epidemic is forecast."""
    if isinstance(model, Model):
        return model
    require_choice("model", model, MODELS)
    return REGISTRY.get(model) or Model(model, (Consensus(model), Everyday(), Months()))
