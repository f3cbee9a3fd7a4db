"""From a dataset to a forecast: run the members, weigh them, calibrate, and draw the paths."""

import datetime as dt
from functools import cached_property

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from needs import limits
from needs.arrays import DEFAULT_SEED, Floats
from needs.curves import WAVE_CURVES
from needs.data.dataset import Dataset
from needs.data.diagnostics import diagnose
from needs.data.panel import Panel, build_panel
from needs.errors import InputError, require_choice
from needs.models import weather
from needs.models.consensus.coherence import add_assumed, make_coherent
from needs.models.consensus.paths import PathMaker, learn_dependence
from needs.models.consensus.spread import Errors, calibrate
from needs.models.consensus.weights import member_weights
from needs.models.history import History, build_history
from needs.models.member import Member, Prediction
from needs.models.members.arima import arima_member
from needs.models.members.chain.infections import Infections, infection_ensemble
from needs.models.members.chain.regressions import Chain, run_chain
from needs.models.members.flat import flat_member
from needs.models.members.poisson import poisson_member
from needs.models.members.pooled.growth import pooled_member
from needs.models.members.pretrained.predict import pretrained_member
from needs.models.result import Forecast, Workings
from needs.parallel import in_threads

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


class _Run(Workings):
    """The members of one forecast, each computed when first asked for."""

    def __init__(self, history: History, model: str, jobs: int) -> None:
        self.history, self.jobs = history, jobs
        self.curves = (model,) if model in WAVE_CURVES else WAVE_CURVES

    @cached_property
    def conditioning(self) -> weather.Conditioning:
        return weather.estimate(self.history.panel, self.history.steps * self.history.panel.step)

    def _offsets(self, origins: np.ndarray, steps: int) -> Floats:
        panel = self.history.panel
        if not panel.dataset.settings.model.weather:
            return np.zeros((len(origins), len(panel.ids), steps), np.float32)
        return weather.growth_offsets(panel, self.conditioning, origins, steps)

    @cached_property
    def infections(self) -> Infections:
        history = self.history
        return infection_ensemble(history, self.curves, self._offsets(history.origins[history.checks], history.steps))

    @cached_property
    def chain(self) -> Chain:
        return run_chain(self.history, self.infections)

    def predict(self, member: str) -> Prediction:
        if member == "pooled":
            history = self.history
            # Each thread holds a design matrix, which for thousands of locations is hundreds of megabytes.
            jobs = min(self.jobs, max(4000 // len(history.panel.ids), 1))
            return pooled_member(history, self._offsets(history.origins, 2 * history.week)[..., -1], jobs)
        return self.chain if member == "chain" else PLAIN[member](self.history)


def combine(
    history: History, measure: str, predictions: dict[str, Prediction], members: dict[str, float]
) -> tuple[Floats, Errors, pd.DataFrame]:
    """The present's (location, step) centre without the weekday, the errors around it, and the members' weights."""
    signal = history.signals[measure]
    weekdays = signal.factors(history.steps, history.checks)
    logs = np.array([predictions[name].centre[measure] for name in members], np.float32)
    each = np.log1p(np.expm1(np.maximum(logs, 0)) / weekdays) + np.minimum(logs, 0)
    outcomes = np.log1p(history.outcomes(measure, history.checks, repaired=False) / weekdays)
    outcomes[signal.age[history.checks] < max(history.week, 2)] = np.nan
    usual = np.array(list(members.values())) / sum(members.values())
    first = np.array([name == "pretrained" for name in members], float) if "pretrained" in members else usual
    weights = member_weights(history, each, outcomes, first, usual)
    centre = np.einsum("mh,mclh->clh", weights, each)
    errors = calibrate(history, measure, centre, outcomes, predictions["pretrained"].quantiles[measure])
    return centre[-1], errors, pd.DataFrame(weights.T, columns=list(members))


def _steps(panel: Panel, horizon: int | None) -> int:
    """How many periods lie between the last observed one and `horizon` periods after the as-of day."""
    horizon, unit = 4 * panel.week if horizon is None else horizon, "days" if panel.step == 1 else "weeks"
    if not 1 <= horizon * panel.step <= limits.HORIZON_DAYS:
        raise InputError(f"--horizon must be from 1 to {limits.HORIZON_DAYS // panel.step} {unit}, not {horizon}.")
    behind = (panel.dataset.as_of - panel.dates[-1]).days
    if behind > limits.HORIZON_DAYS:
        raise InputError(
            f"{panel.dataset.source}: the newest count is of {panel.dates[-1]:%Y-%m-%d}, {behind} days before --as-of. "
            "That is too old to forecast from."
        )
    return horizon + behind // panel.step


def _path_count(panel: Panel) -> int:
    """Fewer paths for thousands of locations, to bound memory."""
    return panel.dataset.settings.model.paths or int(np.clip(500_000 // len(panel.ids) // 100 * 100, 200, 1000))


def run_forecast(
    dataset: Dataset,
    as_of: str | dt.date | None = None,
    horizon: int | None = None,
    model: str = "consensus",
    seed: int = DEFAULT_SEED,
    jobs: int = 1,
) -> Forecast:
    require_choice("model", model, MODELS)
    if seed < 0:
        raise InputError(f"--seed must be 0 or more, not {seed}.")
    panel = build_panel(dataset.at(as_of))
    steps, notes = _steps(panel, horizon), [*panel.dataset.notes, *diagnose(panel), *panel.notes]
    if not any(active.any() for active in panel.active.values()):
        raise InputError(f"{panel.dataset.source}: no location has a usable recent count.")
    with threadpool_limits(1):
        # Up to four weeks the models always work out all four, so that a shorter horizon changes no number.
        history = build_history(panel, max(steps, _steps(panel, None)), seed)
        run, members = _Run(history, model, jobs), MODELS[model]
        # Every model takes the shape of its ranges from the pretrained member.
        names = list(dict.fromkeys([*members, "pretrained"]))
        predictions = dict(zip(names, in_threads(run.predict, names, jobs), strict=True))
        centres: dict[str, Floats] = {}
        errors: dict[str, Errors] = {}
        weights: dict[str, pd.DataFrame] = {}
        for measure in history.signals:
            centres[measure], errors[measure], weights[measure] = combine(history, measure, predictions, members)
        maker = PathMaker(history, learn_dependence(history, errors), _path_count(panel))

        def draw(measure: str) -> Floats:
            draws = predictions["chain"].draws.pop(measure) if "chain" in members else None
            share = np.asarray(weights[measure].get("chain", 0.0))
            return maker.paths(measure, centres[measure], errors[measure], draws, share)[..., :steps]

        paths = dict(zip(history.signals, in_threads(draw, list(history.signals), jobs), strict=True))
    past = {measure: signal.series for measure, signal in history.signals.items()}
    active, sums = ({measure: table[measure] for measure in paths} for table in (panel.active, panel.sums))
    assumed, assumptions = add_assumed(panel, paths, past, active, sums)
    make_coherent(panel, paths, active, sums)
    return Forecast(model, run, paths, past, active, sums, assumed, weights, [*notes, *history.notes, *assumptions])
