"""A user's own model of an everyday measure: a function from a place's counts to its central forecast."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from needs.plumbing.arrays import Floats
from needs.vocabulary.faults import Fault
from needs.vocabulary.measures import is_occupied

Predict = Callable[[pd.Series, int], ArrayLike]
# What a library raises when it cannot fit a series, as when that is too short. LinAlgError is a ValueError.
_CANNOT_FIT = (ValueError, ArithmeticError, RuntimeError, IndexError)


@dataclass(frozen=True)
class OwnModel:
    name: str
    predict: Predict
    # None means every measure of beds in use.
    measures: tuple[str, ...] | None = None

    def serves(self, measure: str) -> bool:
        return is_occupied(measure) if self.measures is None else measure in self.measures

    def forecast(self, counts: pd.Series, steps: int) -> Floats | str:
        """That many counts, or why there are none."""
        try:
            answer = self.predict(counts.copy(), steps)
        except _CANNOT_FIT as error:
            return str(error).rstrip(".") or type(error).__name__
        try:
            found = np.asarray(answer, float).reshape(steps)
        except (TypeError, ValueError):
            raise Fault("own_model_answer", "", name=self.name, steps=str(steps), answer=repr(answer)[:60]) from None
        return np.maximum(found, 0) if np.isfinite(found).all() else "NaN"
