"""The members' weights: those that would have erred least at past checks, drawn towards a prior."""

import numpy as np

from needs.models.consensus.independence import evidence
from needs.models.history import History
from needs.models.member import anchor_steps, interpolation
from needs.plumbing.arrays import Floats, nonnegative_minimum

# A penalty large enough to hold the sum of the weights at one.
_SUM_PENALTY = 1e3


def _least_error(errors: Floats, rows: Floats, prior: Floats, penalty: float) -> Floats:
    """The w ≥ 0, Σw = 1 that minimises Σ rows·(w·errors)² / (the same for the prior) + λ·|w − prior|².

    `errors` is (member, row), and λ the penalty. Each row is also divided by the size of its
    error, which makes this one step towards the least absolute error.
    """
    size = np.abs(prior @ errors)
    rows = rows / (size + 0.5 * size @ rows + 1e-6)
    gram = (errors * rows) @ errors.T / ((prior @ errors) ** 2 @ rows + 1e-12)
    solution = nonnegative_minimum(gram + penalty * np.eye(len(prior)) + _SUM_PENALTY, penalty * prior + _SUM_PENALTY)
    return solution / solution.sum()


def member_weights(history: History, centres: Floats, outcomes: Floats, first: Floats, usual: Floats) -> Floats:
    """(member, step) weights for (member, check, location, step) centres.

    `first` are the weights before any error has been seen, and `usual` the prior once there are many.
    """
    weights = []
    for step in anchor_steps(history):
        errors = centres[:, :-1, :, step - 1] - outcomes[:-1, :, step - 1]
        known = np.isfinite(errors[0])
        rows, periods = evidence(history, known, step)
        prior = first + (usual - first) * periods / (periods + history.parameters.handover_periods)
        learns = len(prior) > 1 and known.any()
        penalty = history.parameters.prior_strength / (periods + 1e-3)
        weights.append(_least_error(errors[:, known], rows[known], prior, penalty) if learns else prior)
    return np.array(weights).T @ interpolation(history)
