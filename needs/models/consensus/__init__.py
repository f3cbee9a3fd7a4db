"""From the members' predictions to calibrated, coherent sample paths."""

from needs.models.consensus.run import MODELS, PLAIN

__all__ = ["MODELS", "PLAIN"]
