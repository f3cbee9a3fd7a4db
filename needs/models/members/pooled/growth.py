"""Pooled growth: a ridge regression and extra trees, trained across locations on the dataset's own history."""

import numpy as np

from needs.arrays import Bools, Floats, ratio, stream
from needs.measures import FLOWS
from needs.models.history import History
from needs.models.member import Prediction, anchor_steps, interpolation
from needs.models.members.pooled.features import Features, Inputs
from needs.parallel import in_threads

FOLDS = 5
# Trees per fold, shared among the measures.
TREES = 70
LEAF = 4
TREE_ROWS = 3000
TREE_FEATURES = 0.2
FOREST_SHARE = 0.4
PENALTY = 0.003
# What all locations share has one observation per origin, not one per row.
OVERALL_PENALTY = 4.0
PENALTY_FACTORS = (1.0, 0.2, 5.0)
MEMORY_WEEKS = 52.0


def _targets(history: History, measure: str, anchor: Floats) -> Floats:
    """(origin, location, knot) change in log(1 + count), averaged over nearby steps to quieten it."""
    expected = np.log1p(anchor[..., None] * history.signals[measure].factors(history.steps))
    change = np.log1p(history.outcomes(measure, slice(None), repaired=True)) - expected
    at, step = anchor_steps(history), np.arange(1, history.steps + 1)
    reach = np.minimum(np.minimum(at // 3 + (measure in FLOWS), 3), np.minimum(at - 1, history.steps - at)) * (
        history.week > 1
    )
    near = (np.abs(step[:, None] - at) <= reach).astype(np.float32)
    known = np.isfinite(change)
    return np.where(known[..., at - 1], ratio(np.nan_to_num(change) @ near, known @ near), np.nan)


def _fading_trend(history: History, measure: str, inputs: Inputs) -> Floats:
    weeks = anchor_steps(history) / history.week + (0.43 if measure in FLOWS and history.week > 1 else 0)
    return inputs.trend[..., None] * 2.0 * -np.expm1(-weeks / 2.5)


def _folds(history: History) -> list[tuple[Bools, Bools]]:
    """Blocks of past origins, each with the origins far enough from it to train on."""
    origins, gap = history.origins, min(history.steps, 2 * history.week if history.week > 1 else 3)
    blocks = [origins[block] for block in np.array_split(np.arange(len(origins) - 1), FOLDS) if len(block)]
    return [(np.isin(origins, block), (origins < block[0] - gap) | (origins > block[-1] + gap)) for block in blocks]


def _ridge(history: History, x: Floats, y: Floats, weight: Floats, penalty: Floats) -> Floats:
    """Each past origin is predicted without its own block, the present with everything.

    The normal equations are summed by origin once, so that every fold costs one small solve.
    """
    result, present = np.zeros(y.shape), np.arange(len(x)) == len(x) - 1
    folds = [*_folds(history), (present, ~present)]
    known, target = np.isfinite(y), np.nan_to_num(y).astype(np.float32)
    usable = (known * weight[..., None]).sum(axis=1) > 0.5 * weight.sum(axis=1)[:, None]
    # (knot, fold, origin): which origins each model learns from.
    learns = (np.array([train for _, train in folds]) & usable.T[:, None]).astype(np.float32)
    for factors in (PENALTY_FACTORS[:1], PENALTY_FACTORS):
        single = weight[..., None].astype(np.float32)
        by_origin = np.array([(rows * scale).T @ rows for rows, scale in zip(x, single, strict=True)])
        grams = np.tensordot(learns, by_origin, 1).astype(float)
        moments = np.einsum("kfo,oik->kfi", learns, x.swapaxes(1, 2) @ (target * single))
        # The penalty is worth a fixed stretch of history, however many locations there are.
        prior = penalty * (weight.sum() / max(weight.any(axis=1).sum(), 1) + 5) * _origins_in_a_year(history)
        tried = np.zeros((len(factors), *y.shape), np.float32)
        for predicted, factor in zip(tried, factors, strict=True):
            slopes = np.linalg.solve(grams + np.diag(prior * factor), moments[..., None])[..., 0].astype(np.float32)
            for fold, (held, _) in enumerate(folds):
                predicted[held] = x[held] @ slopes[:, fold].T
        # Penalties whose held-out errors are within about a percent of the best share the prediction.
        loss = np.einsum("ol,polk->pk", weight, np.abs(target - tried) * known) + 1e-9
        shares = (loss.min(axis=0) / loss) ** 150
        result = np.einsum("pk,polk->olk", shares / shares.sum(axis=0), tried)
        # The second pass weighs down large errors, which brings the fit near the median that the score asks for.
        error = np.abs(target - result) * known
        error = ratio(error, ratio(np.tensordot(weight, error, 2), np.tensordot(weight, known, 2)))
        weight = weight / np.maximum(ratio(error.sum(axis=-1), known.sum(axis=-1)), 1)
    return result


def _origins_in_a_year(history: History) -> float:
    return 52 * history.week * len(history.origins) / (np.ptp(history.origins) + 1)


def _forest(history: History, measure: str, x: Floats, y: Floats, weight: Floats) -> Floats:
    """(check, location, knot). Each fold grows its own trees; the present is predicted by all of them."""
    from sklearn.ensemble import ExtraTreesRegressor

    rng, checks = stream(history.seed, "trees", measure), history.checks
    result, present = np.full((len(checks), *y.shape[1:]), np.nan), []
    scale = np.sqrt((y**2 * weight[..., None]).sum(axis=(0, 1)) / max(weight.sum(), 1e-9)) + 1e-6
    trees = int(np.clip(TREES // len(history.signals), 10, 35))
    for held, train in _folds(history):
        rows = train[:, None] & (weight > 0)
        if rows.sum() < 100 or rows.any(axis=1).sum() < 0.08 * _origins_in_a_year(history):
            continue
        chosen = tuple(rng.permutation(np.argwhere(rows))[:TREE_ROWS].T)
        forest = ExtraTreesRegressor(
            trees, min_samples_leaf=LEAF, max_features=TREE_FEATURES, random_state=rng.integers(1 << 31)
        )
        forest.fit(np.asfortranarray(x[chosen]), (y[chosen] / scale).squeeze(), weight[chosen])
        wanted = np.flatnonzero(held[checks] | (checks == checks[-1]))
        predicted = (
            forest.predict(x[checks[wanted]].reshape(-1, x.shape[-1])).reshape(len(wanted), *y.shape[1:]) * scale
        )
        result[wanted] = predicted
        present.append(predicted[-1])
    if present:
        result[-1] = np.mean(present, axis=0)
    return result


def _stack(columns: list[Floats], shape: tuple[int, ...]) -> Floats:
    return np.stack([np.broadcast_to(column, shape) for column in columns], axis=-1, dtype=np.float32)


def _predict(history: History, measure: str, inputs: Inputs) -> Floats:
    signal, anchor = history.signals[measure], inputs.anchor
    y, start = _targets(history, measure, anchor), _fading_trend(history, measure, inputs)
    counts = anchor * (history.week if measure in FLOWS else 2)
    reliable = counts / (counts + 40)
    age = (history.origins[-1] - history.origins)[:, None] / history.week
    weight = (0.3 + 0.7 * reliable) * 0.5 ** (age / MEMORY_WEEKS / (1 if history.week > 1 else 4))
    weight = weight * (signal.age >= max(2 * history.week, 3)) * np.isfinite(y[..., 0])

    # Growth moves log(1 + count) less where counts are near zero, and its own growth says less where they are few.
    room = (anchor + 0.3) / (anchor + 1.3)
    scales = (room, room * (reliable - 0.5))
    columns: list[Floats] = [(each * scale).astype(np.float32) for scale in scales for each in inputs.signals.values()]
    penalty = np.array([OVERALL_PENALTY if name.startswith("all") else 1.0 for name in inputs.signals] * 2 + [0.1, 0.5])
    columns += [anchor / (1 + anchor) ** 2, 1 / (1 + anchor) ** 2]
    start = start * room[..., None]
    x = _stack(columns, anchor.shape)
    del columns
    linear = start + _ridge(history, x, y - start, weight, PENALTY * penalty)
    del x

    # Trees need every knot, so those still in the future continue from the last one known.
    surprise = y - linear
    for knot in range(y.shape[-1]):
        surprise[..., knot] = np.where(
            np.isfinite(y[..., knot]), surprise[..., knot], surprise[..., knot - 1] if knot else 0
        )
    seen = _stack(
        [*inputs.signals.values(), *inputs.context.values(), linear[..., min(3, y.shape[-1] - 1)]], anchor.shape
    )
    trees = _forest(history, measure, seen, linear + surprise - start, weight) + start[history.checks]
    linear = linear[history.checks]
    change = (linear + FOREST_SHARE * np.nan_to_num(trees - linear)) @ interpolation(history)
    expected = np.log1p(anchor[history.checks][..., None] * signal.factors(history.steps, history.checks))
    return np.maximum(expected + np.clip(change, -4, 4), 0)


def pooled_member(history: History, weather: Floats, jobs: int = 1) -> Prediction:
    """`weather` is the (origin, location) effect that covariates are expected to have."""
    features, measures = Features(history, weather), list(history.signals)
    centres = in_threads(lambda measure: _predict(history, measure, features.of(measure)), measures, jobs)
    return Prediction(dict(zip(measures, centres, strict=True)))
