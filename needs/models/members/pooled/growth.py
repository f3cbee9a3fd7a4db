"""Pooled growth: a ridge regression, trained across locations on the dataset's own history.

    change in log(1 + count) = a fading trend + Σ β·predictor

With no history β is zero, which leaves the trend. Arrays are (origin, location, anchor step) unless stated.
"""

import numpy as np

from needs.models.history import History
from needs.models.member import Prediction, anchor_steps, interpolation
from needs.models.members.pooled.features import Features, Inputs
from needs.plumbing.arrays import Bools, Floats, ratio
from needs.plumbing.parallel import in_threads
from needs.vocabulary.measures import FLOWS

# Past origins are predicted in this many blocks, each by a fit to the others.
FOLDS = 5
# What all locations share is seen once per origin, so its ridge penalty is this many times as large.
OVERALL_PENALTY_FACTOR = 4.0
# The two terms that correct the bias of a logarithm at small counts are hardly penalised.
SMALL_COUNT_PENALTY_FACTORS = (0.1, 0.5)
# These multiples of the penalty are averaged. A held-out error 1% above the best leaves 1.01^−150 ≈ 0.2 of the weight.
PENALTY_FACTORS = (1.0, 0.2, 5.0)
PENALTY_SHARPNESS = 150
# The penalty counts this many locations besides the real ones, so that a lone hospital cannot overrule it soon.
PRIOR_LOCATIONS = 5
# By periods in a week: examples lose half their weight in this many weeks.
HALF_LIFE_WEEKS = {7: 52.0, 1: 208.0}
# Growth is half signal and half counting noise at this many events a week. The noisiest rows keep LEAST_WEIGHT.
HALF_RELIABLE_COUNT = 40
LEAST_WEIGHT = 0.3
# Daily targets are averaged over a third of the horizon on either side, up to this many days.
SMOOTHING_DAYS = 3
# Added to a count before its growth is taken to move it, so that a place at zero can still rise.
SEED_COUNT = 0.3
LARGEST_CHANGE = 4.0


def _targets(history: History, measure: str, anchor: Floats) -> Floats:
    """The change in log(1 + count) that followed, averaged over nearby steps to quieten it."""
    expected = np.log1p(anchor[..., None] * history.signals[measure].factors(history.steps))
    change = np.log1p(history.outcomes(measure, slice(None), repaired=True)) - expected
    at, step = anchor_steps(history), np.arange(1, history.steps + 1)
    reach = np.minimum(at // 3 + (measure in FLOWS), SMOOTHING_DAYS if history.week > 1 else 0)
    reach = np.minimum(reach, np.minimum(at - 1, history.steps - at))
    near = (np.abs(step[:, None] - at) <= reach).astype(np.float32)
    known = np.isfinite(change)
    return np.where(known[..., at - 1], ratio(np.nan_to_num(change) @ near, known @ near), np.nan)


def _fading_trend(history: History, measure: str, inputs: Inputs) -> Floats:
    """∫ trend_kept·growth·exp(−t / trend_fade_weeks) dt. A daily flow's anchor is its last week, three days back."""
    weeks = anchor_steps(history) / history.week + (3 / 7 if measure in FLOWS and history.week > 1 else 0)
    kept, fade = history.parameters.trend_kept, history.parameters.trend_fade_weeks
    return inputs.trend[..., None] * kept * fade * -np.expm1(-weeks / fade)


def _folds(history: History) -> list[tuple[Bools, Bools]]:
    """Blocks of past origins, each with the origins far enough from it to train on."""
    origins, gap = history.origins, min(history.steps, 2 * history.week if history.week > 1 else 3)
    blocks = [origins[block] for block in np.array_split(np.arange(len(origins) - 1), FOLDS) if len(block)]
    return [(np.isin(origins, block), (origins < block[0] - gap) | (origins > block[-1] + gap)) for block in blocks]


def _grams(x: Floats, weight: Floats, learns: Floats) -> Floats:
    """(anchor step, fold, predictor, predictor) XᵀWX. Origins that the same models learn from are summed as one."""
    kinds, kind = np.unique(learns.reshape(-1, len(x)), axis=1, return_inverse=True)
    scaled = x * np.sqrt(weight)
    groups = (scaled[kind.ravel() == each].reshape(-1, x.shape[-1]) for each in range(kinds.shape[1]))
    grams = np.tensordot(kinds, np.array([rows.T @ rows for rows in groups]), 1)
    return grams.reshape(*learns.shape[:2], *grams.shape[1:]).astype(float)


def _ridge(history: History, x: Floats, y: Floats, weight: Floats, penalty: Floats) -> Floats:
    """β = (XᵀWX + Λ)⁻¹XᵀWy. Each past origin is predicted without its own block, the present with everything.

    The normal equations are summed once, so that every fold costs one small solve. A second pass divides
    W by the size of large errors, which brings the fit near the median that the score asks for.
    """
    result, present = np.zeros(y.shape), np.arange(len(x)) == len(x) - 1
    folds = [*_folds(history), (present, ~present)]
    known, target = np.isfinite(y), np.nan_to_num(y).astype(np.float32)
    usable = (known * weight[..., None]).sum(axis=1) > 0.5 * weight.sum(axis=1)[:, None]
    # (anchor step, fold, origin): which origins each model learns from.
    learns = (np.array([train for _, train in folds]) & usable.T[:, None]).astype(np.float32)
    origins_in_a_year = 52 * history.week * len(history.origins) / (np.ptp(history.origins) + 1)
    for factors in (PENALTY_FACTORS[:1], PENALTY_FACTORS):
        single = weight[..., None].astype(np.float32)
        grams = _grams(x, single, learns)
        moments = np.einsum("kfo,oik->kfi", learns, x.swapaxes(1, 2) @ (target * single))
        prior = penalty * (weight.sum() / max(weight.any(axis=1).sum(), 1) + PRIOR_LOCATIONS) * origins_in_a_year
        tried = np.zeros((len(factors), *y.shape), np.float32)
        for predicted, factor in zip(tried, factors, strict=True):
            slopes = np.linalg.solve(grams + np.diag(prior * factor), moments[..., None])[..., 0].astype(np.float32)
            for fold, (held, _) in enumerate(folds):
                predicted[held] = x[held] @ slopes[:, fold].T
        loss = np.einsum("ol,polk->pk", weight, np.abs(target - tried) * known) + 1e-9
        shares = (loss.min(axis=0) / loss) ** PENALTY_SHARPNESS
        result = np.einsum("pk,polk->olk", shares / shares.sum(axis=0), tried)
        error = np.abs(target - result) * known
        error = ratio(error, ratio(np.tensordot(weight, error, 2), np.tensordot(weight, known, 2)))
        weight = weight / np.maximum(ratio(error.sum(axis=-1), known.sum(axis=-1)), 1)
    return result


def _predict(history: History, measure: str, inputs: Inputs) -> Floats:
    signal, anchor = history.signals[measure], inputs.anchor
    y, counts = _targets(history, measure, anchor), anchor * (history.week if measure in FLOWS else 2)
    reliability = counts / (counts + HALF_RELIABLE_COUNT)
    weeks_ago = (history.origins[-1] - history.origins)[:, None] / history.week
    weight = (LEAST_WEIGHT + (1 - LEAST_WEIGHT) * reliability) * 0.5 ** (weeks_ago / HALF_LIFE_WEEKS[history.week])
    weight = weight * (signal.age >= max(2 * history.week, 3)) * np.isfinite(y[..., 0])

    # d log(1 + n) / d log n. Each predictor enters twice: plain, and by how reliable the location's counts are.
    elasticity = (anchor + SEED_COUNT) / (anchor + SEED_COUNT + 1)
    x = np.empty((*anchor.shape, 2 * len(inputs.predictors) + 2), np.float32)
    scaled = (
        each * scale for scale in (elasticity, elasticity * (reliability - 0.5)) for each in inputs.predictors.values()
    )
    for position, column in enumerate(scaled):
        x[..., position] = column
    x[..., -2], x[..., -1] = anchor / (1 + anchor) ** 2, 1 / (1 + anchor) ** 2
    factors = [OVERALL_PENALTY_FACTOR if name.startswith("all") else 1.0 for name in inputs.predictors]
    penalty = history.parameters.growth_penalty * np.array([*factors, *factors, *SMALL_COUNT_PENALTY_FACTORS])

    trend = _fading_trend(history, measure, inputs) * elasticity[..., None]
    change = (trend + _ridge(history, x, y - trend, weight, penalty))[history.checks] @ interpolation(history)
    expected = np.log1p(anchor[history.checks][..., None] * signal.factors(history.steps, history.checks))
    return np.maximum(expected + np.clip(change, -LARGEST_CHANGE, LARGEST_CHANGE), 0).astype(np.float32)


def pooled_member(history: History, weather: Floats, jobs: int = 1) -> Prediction:
    """`weather` is the (origin, location) effect that covariates are expected to have."""
    features, measures = Features(history, weather), list(history.signals)
    centres = in_threads(lambda measure: _predict(history, measure, features.of(measure)), measures, jobs)
    return Prediction(dict(zip(measures, centres, strict=True)))
