"""The forecast of each disease: run the members, weigh them, calibrate, and draw the paths."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from needs.curves import WAVE_CURVES
from needs.data.panel import Panel
from needs.models import signals
from needs.models.consensus.dependence import between_diseases, learn_dependence
from needs.models.consensus.paths import PathMaker
from needs.models.consensus.spread import Errors, calibrate
from needs.models.consensus.weights import member_weights
from needs.models.forecast import DiseaseForecast, Forecast
from needs.models.forecaster import Task
from needs.models.heat_and_cold import with_heat_and_cold
from needs.models.history import History, build_history
from needs.models.member import Member, Prediction
from needs.models.members.arima import arima_member
from needs.models.members.fits import Fits
from needs.models.members.flat import flat_member
from needs.models.members.poisson import poisson_member
from needs.models.members.pretrained.predict import pretrained_member
from needs.models.parameters import ConsensusParameters
from needs.plumbing.arrays import Floats
from needs.plumbing.memory import release_freed_memory
from needs.plumbing.parallel import in_threads
from needs.vocabulary.measures import MEASURES
from needs.vocabulary.notes import Note

# Members that need nothing but the history.
PLAIN: dict[str, Member] = {
    "arima": arima_member,
    "poisson": poisson_member,
    "flat": flat_member,
    "pretrained": pretrained_member,
}
# Each model's members, with their usual weights, from which the errors on the user's data move them.
MODELS: dict[str, dict[str, float]] = {
    "consensus": {"pretrained": 0.52, "pooled": 0.42, "chain": 0.06},
    "pooled": {"pooled": 1.0},
    **{name: {"chain": 1.0} for name in ("curves", *WAVE_CURVES)},
    **{name: {name: 1.0} for name in PLAIN},
}


@dataclass(frozen=True)
class Distribution:
    """One measure's forecast before paths are drawn."""

    # (location, step) log(1 + count), without the weekday.
    centre: Floats
    errors: Errors
    # (step, member)
    weights: pd.DataFrame
    signals: list[tuple]
    notes: list[Note]


def combine(fits: Fits, measure: str, predictions: dict[str, Prediction], members: dict[str, float]) -> Distribution:
    history = fits.history
    signal = history.signals[measure]
    weekdays = signal.factors(history.steps, history.checks)
    logs = np.array([predictions[name].centre[measure] for name in members], np.float32)
    each = np.log1p(np.expm1(np.maximum(logs, 0)) / weekdays) + np.minimum(logs, 0)
    outcomes = np.log1p(history.outcomes(measure, history.checks, repaired=False) / weekdays)
    outcomes[signal.age[history.checks] < max(history.week, 2)] = np.nan
    usual = np.array(list(members.values())) / sum(members.values())
    first = np.array([name == "pretrained" for name in members], float) if "pretrained" in members else usual
    weights = member_weights(history, each, outcomes, first, usual)
    centre, used = np.einsum("mh,mclh->clh", weights, each), list[tuple]()
    notes: list[Note] = []
    if len(members) > 1:
        centre, used = signals.with_signals(history, measure, centre, outcomes)
        if fits.temperature_terms is not None:
            centre, notes = with_heat_and_cold(history, measure, fits.temperature_terms, centre, outcomes)
    errors = calibrate(history, measure, centre, outcomes, predictions["pretrained"].offsets[measure])
    return Distribution(centre[-1].copy(), errors, pd.DataFrame(weights.T, columns=list(members)), used, notes)


def _distributions(
    history: History, model: str, jobs: int, advance: Callable[[], None]
) -> tuple[Fits, dict[str, Distribution]]:
    fits, members = Fits(history, model), MODELS[model]

    def predict(member: str) -> Prediction:
        found = fits.pooled(jobs) if member == "pooled" else fits.chain if member == "chain" else PLAIN[member](history)
        advance()
        release_freed_memory()
        return found

    # Every model takes the shape of its ranges from the pretrained member. The chain takes longest, so it starts first.
    names = sorted({*members, "pretrained"})
    predictions = {}
    if history.is_large and "pooled" in names:
        # It alone needs the training origins, so their memory can go before the others start.
        predictions["pooled"] = predict(names.pop(names.index("pooled")))
        history.forget_training()
    predictions |= zip(names, in_threads(predict, names, 1 if history.is_large else jobs), strict=True)
    history.forget_training()
    combined = in_threads(lambda measure: combine(fits, measure, predictions, members), list(history.signals), jobs)
    for prediction in predictions.values():
        prediction.centre.clear()
    return fits, dict(zip(history.signals, combined, strict=True))


def _draw(
    model: str,
    fits: Fits,
    found: dict[str, Distribution],
    mixing: dict[str, float],
    *,
    count: int,
    steps: int,
    jobs: int,
) -> DiseaseForecast:
    history, panel = fits.history, fits.history.panel
    maker = PathMaker(history, learn_dependence(history, {m: each.errors for m, each in found.items()}), count, mixing)

    def draw(measure: str) -> Floats:
        # Each is dropped once it is drawn from, to make room for the paths.
        release_freed_memory()
        distribution = found.pop(measure)
        draws = fits.chain.draws.pop(measure) if "chain" in MODELS[model] else None
        share = np.asarray(distribution.weights.get("chain", 0.0))
        return maker.paths(measure, distribution.centre, distribution.errors, draws, share)

    past = {measure: signal.series for measure, signal in history.signals.items()}
    weights = {measure: each.weights for measure, each in found.items()}
    used = pd.DataFrame([row for each in found.values() for row in each.signals], columns=signals.COLUMNS)
    notes = [*history.notes, *(note for each in found.values() for note in each.notes)]
    paths = dict(zip(weights, in_threads(draw, list(weights), 1 if history.is_large else jobs), strict=True))
    active, sums = ({measure: table[measure] for measure in paths} for table in (panel.active, panel.sums))
    return DiseaseForecast(
        model=model,
        seed=history.seed,
        panel=panel,
        steps=steps,
        paths=paths,
        past=past,
        active=active,
        sums=sums,
        notes=notes,
        fits=fits,
        weights=weights,
        signals=used,
    )


def reported_diseases(panel: Panel) -> dict[str, Panel]:
    """Each disease that has a recent count, or the only one under ""."""
    panels = panel.diseases or {"": panel}
    return {name: p for name, p in panels.items() if any(p.active[m].any() for m in MEASURES if m in p.active)}


def forecast_diseases(
    whole: Forecast, model: str, task: Task, parameters: ConsensusParameters
) -> dict[str, DiseaseForecast]:
    origins, finished = np.array([len(whole.panel.dates) - 1]) if task.quick else None, itertools.count(1)
    total = len(task.diseases) * (len({*MODELS[model], "pretrained"}) + 1)

    def advance() -> None:
        if task.progress:
            task.progress("Forecast", next(finished), total)

    fitted = {}
    for name, panel in task.diseases.items():
        history = build_history(panel, task.near_steps, whole.seed, origins, parameters)
        fitted[name] = _distributions(history, model, task.jobs, advance)
    mixing = between_diseases({name: {m: d.errors for m, d in found.items()} for name, (_, found) in fitted.items()})
    parts = {}
    for name, (fits, found) in fitted.items():
        parts[name] = _draw(model, fits, found, mixing[name], count=task.count, steps=whole.steps, jobs=task.jobs)
        advance()
    return parts
