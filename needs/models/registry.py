"""Which forecasters make up each model."""

from dataclasses import dataclass, replace

from needs.data.periods import Frequency
from needs.models.consensus import MODELS
from needs.models.forecaster import Forecaster, Patients
from needs.models.forecasters import Consensus, Everyday, Months, RealSeasons, TimeOfYear, Waves
from needs.models.own import OwnModel
from needs.vocabulary.errors import require_choice
from needs.vocabulary.faults import Fault


@dataclass(frozen=True)
class Model:
    """Each forecaster goes on from those before it."""

    name: str
    forecasters: tuple[Forecaster, ...]

    def __repr__(self) -> str:
        return f"<Model {self.name}>"

    def serving(self, patients: Patients, frequency: Frequency) -> list[Forecaster]:
        return [each for each in self.forecasters if each.serves(patients, frequency)]

    def follows_the_year(self, frequency: Frequency) -> bool:
        return all(any(each.is_long_range for each in self.serving(patients, frequency)) for patients in Patients)


USUAL = Model("consensus", (Consensus(), RealSeasons(), Waves(), Everyday(), TimeOfYear(), Months()))
FLAT = Model("flat", (Consensus("flat"), Everyday(flat=True), Months(flat=True)))
REGISTRY = {model.name: model for model in (USUAL, FLAT)}


def model_of(model: str | Model) -> Model:
    """Any other name in `MODELS` changes only how an epidemic is forecast."""
    if isinstance(model, Model):
        return model
    require_choice("model", model, MODELS)
    return REGISTRY.get(model) or Model(model, (Consensus(model), Everyday(), Months()))


def with_own(own: OwnModel) -> Model:
    """The usual model, but for the measures that the user's serves."""
    if not isinstance(own.name, str) or not own.name.strip() or own.name in MODELS:
        raise Fault("own_model_name", "", list=", ".join(MODELS))
    if not callable(own.predict):
        raise Fault("own_model_function", "", name=own.name)
    return Model(
        own.name, tuple(replace(each, own=own) if isinstance(each, Everyday) else each for each in USUAL.forecasters)
    )
