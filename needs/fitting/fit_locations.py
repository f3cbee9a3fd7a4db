"""Fitting a curve to each location of a dataset."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from needs.curves import CURVES
from needs.curves.gompertz import progress_from_growth
from needs.curves.intervention import Intervened
from needs.curves.least_squares import Problem, best_fit, bootstrap, swarm_sample
from needs.curves.mixed import coordinates, saem
from needs.data.judging.verdicts import Verdict
from needs.data.panel import Panel
from needs.fitting.curve_fit import CurveFit, describe
from needs.fitting.stability import early_prediction, has_settled, size_history
from needs.models.immunity import susceptible_cases
from needs.plumbing.arrays import Bools, Floats, stream
from needs.plumbing.parallel import Workers
from needs.vocabulary.errors import require_choice
from needs.vocabulary.faults import Fault
from needs.vocabulary.measures import FLOWS

METHODS = ("least-squares", "rr-pso")
SAMPLES = 200


@dataclass(frozen=True)
class FitOptions:
    curve: str
    measure: str
    start: pd.Timestamp
    step: int
    method: str
    intervention: pd.Timestamp | None
    end_share: float | None
    early: int | None
    smooth_jumps: bool
    seed: int

    def blank(self, location: str, error: str | None = None) -> CurveFit:
        return CurveFit(location, self.curve, self.measure, self.method, error, day_one=self.start.date())

    def ahead(self, problem: Problem) -> Floats:
        return problem.t[-1] + np.arange(self.step, max(28, self.step) + 1, self.step)


def _without_jumps(totals: Floats, is_spike: Bools) -> Floats:
    """Share each one-day jump among the days before it, as if the new definition had always held."""
    totals, counts = totals.copy(), np.diff(totals, prepend=0)
    for period in np.flatnonzero(is_spike[:-1]):
        if period and totals[period - 1] > 0:
            totals[:period] *= (totals[period] - (counts[period - 1] + counts[period + 1]) / 2) / totals[period - 1]
    return totals


def _problems(panel: Panel, options: FitOptions, rows: list[int]) -> list[Problem]:
    curve, measure = CURVES[options.curve], options.measure
    if options.intervention is not None:
        if not options.start < options.intervention < panel.dates[-1]:
            raise Fault("intervention", "", first=f"{options.start:%Y-%m-%d}", last=f"{panel.dates[-1]:%Y-%m-%d}")
        curve = Intervened(curve, (options.intervention - options.start).days)
    t = (panel.dates - options.start).days.to_numpy() + 1.0
    totals = panel.totals(measure)
    people = (
        susceptible_cases(panel) + totals[:, -1] if (options.curve, measure) == ("sir", "cases") else panel.population
    )
    ceiling = np.nan_to_num(people, nan=np.inf) if measure in FLOWS else np.full(len(people), np.inf)
    is_spike = panel.tree.with_parents(panel.verdicts[measure] == Verdict.SPIKE)
    problems = []
    for row in rows:
        used = (t >= 1) & (t <= t[np.isfinite(panel.values[measure][row])].max(initial=0))
        series = _without_jumps(totals[row], is_spike[row]) if options.smooth_jumps else totals[row]
        problems.append(Problem(curve, t[used], series[used], float(ceiling[row])))
    return problems


def _too_little(problem: Problem, needed: int) -> str | None:
    if len(problem.t) < needed + 2:
        return f"only {len(problem.t)} periods are reported, and {needed + 2} are needed"
    rises = np.count_nonzero(np.diff(problem.totals) > 0)
    return f"the total rises in only {rises} periods" if rises < 2 or problem.totals.max() <= 0 else None


def fit_one(location: str, problem: Problem, options: FitOptions) -> CurveFit:
    if reason := _too_little(problem, 3 + len(problem.curve.extra)):
        return options.blank(location, reason)
    fit, rng, week = options.blank(location), stream(options.seed, "fit"), max(7 // options.step, 1)
    try:
        x = best_fit(problem, rng)
        fit.stability = size_history(fit, problem, x)
        if options.method == "rr-pso":
            samples = swarm_sample(problem, x, rng, 2 * SAMPLES)
            x = samples[0]
        else:
            samples = bootstrap(problem, x, rng, SAMPLES)
        describe(fit, problem, x, samples=samples, ahead=options.ahead(problem), end_share=options.end_share, rng=rng)
        fit.settled = bool(fit.determined) and has_settled(fit.stability.final_size.to_numpy(), max(week, 2))
        early = 2 * len(problem.t) // 3 if options.early is None else options.early // options.step
        fit.early_prediction = early_prediction(problem, early, rng)
    except (ValueError, np.linalg.LinAlgError) as error:
        return options.blank(location, f"the search broke down ({error})")
    if options.curve == "gompertz" and options.intervention is None and fit.determined:
        fit.progress_from_growth = progress_from_growth(problem.totals, float(np.exp(x[1])) * options.step, week)
    return fit


def _fit_pooled(locations: list[str], problems: list[Problem], options: FitOptions) -> list[CurveFit]:
    fits = [
        options.blank(location, _too_little(problem, 2)) for location, problem in zip(locations, problems, strict=True)
    ]
    usable = [(fit, problem) for fit, problem in zip(fits, problems, strict=True) if not fit.error]
    if len(usable) < 3:
        raise Fault("pooled_too_few", "", name=options.measure, found=str(len(usable)))
    # Each region's clock starts with its first count.
    firsts = [int((problem.totals > 0).argmax()) for _, problem in usable]
    series = [np.diff(problem.totals[first:], prepend=0) for (_, problem), first in zip(usable, firsts, strict=True)]
    longest = max(map(len, series))
    counts = np.array([np.pad(each, (0, longest - len(each)), constant_values=np.nan) for each in series])
    rng = stream(options.seed, "saem")
    mixed = saem(np.arange(1.0, longest + 1) * options.step, counts, rng)
    names = ["log_alpha", "log_beta", "log_kappa"]
    for (fit, problem), first, phi, draws in zip(usable, firsts, mixed.estimates, mixed.draws, strict=True):
        zero = problem.t[first] - options.step
        fit.day_one = fit.date(zero + 1)
        own = Problem(problem.curve, problem.t - zero, problem.totals, problem.ceiling)
        describe(
            fit,
            own,
            coordinates(phi),
            samples=coordinates(draws),
            ahead=options.ahead(own),
            end_share=options.end_share,
            rng=rng,
        )
        fit.population = {"names": names, "theta": mixed.theta.tolist(), "omega": mixed.omega.tolist()}
    return fits


def fit_panel(panel: Panel, options: FitOptions, locations: list[str], workers: Workers) -> list[CurveFit]:
    """One fit for each of `locations`; by default, for every location that reports the measure itself."""
    require_choice("curve", options.curve, CURVES)
    require_choice(f"measure in {panel.dataset.source}:", options.measure, panel.reported)
    if options.end_share is not None and not 0 < options.end_share < 1:
        raise Fault("end_share", "")
    if options.early is not None and options.early < 1:
        raise Fault("early", "")
    if options.start > panel.dates[-1]:
        raise Fault("start_too_late", "", day=f"{panel.dates[-1]:%Y-%m-%d}")
    for location in locations:
        require_choice("location", location, panel.ids)
    pooled = options.method == "saem"
    own = panel.own[options.measure] & ~(panel.sums[options.measure] & pooled)
    if pooled and (options.curve != "gompertz" or options.intervention is not None):
        raise Fault("pooled_curve", "")
    names = list(dict.fromkeys([*panel.ids[own], *locations] if pooled or not locations else locations))
    problems = _problems(panel, options, list(panel.ids.get_indexer(names)))
    if pooled:
        return [fit for fit in _fit_pooled(names, problems, options) if not locations or fit.location in locations]
    tasks = [(name, problem, options) for name, problem in zip(names, problems, strict=True)]
    return list(workers.map(fit_one, tasks, len(tasks) // 4))
