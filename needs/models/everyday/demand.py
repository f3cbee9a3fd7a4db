"""Everyday demand joins the forecast: everyday patients, plus the epidemic's, less those who give way."""

from dataclasses import replace

import numpy as np
import pandas as pd

from needs.data.panel import Panel
from needs.models.events import event_factors
from needs.models.everyday.adjusting import Adjusted, adjust
from needs.models.everyday.counts import LEAST_REPORTS, counts_to_fit, counts_without_events
from needs.models.everyday.fit import Fit, fit_measure
from needs.models.everyday.paths import draw_paths
from needs.models.forecast import Demand, Forecast
from needs.models.forecaster import Task
from needs.models.limits import beds_within_reach
from needs.models.own import OwnModel
from needs.models.parameters import EverydayParameters
from needs.plumbing.arrays import Floats, Ints, ratio
from needs.plumbing.memory import release_freed_memory
from needs.vocabulary.measures import EPIDEMIC_PARTS, is_occupied
from needs.vocabulary.notes import Note

PARTS = ("weekday", "season", "holidays", "weather")


def _parts(fit: Fit) -> dict[str, Floats]:
    """(location, step) people that each effect adds. Effects multiply, so they share their product by their logs."""
    effects, ahead = fit.adjusted.effects, slice(-fit.centre.shape[1], None)
    logs = {part: effects.of(part)[:, ahead] for part in PARTS}
    moved = effects.moved_by_holidays()[:, ahead]
    logs |= {"weekday": logs["weekday"] - moved, "holidays": logs["holidays"] + moved}
    # Normal weather is part of the time of year.
    normal = effects.of_normal_weather()
    logs |= {"season": logs["season"] + normal, "weather": logs["weather"] - normal}
    total = np.sum(list(logs.values()), axis=0)
    per_log = np.exp(fit.centre) * ratio(np.abs(np.expm1(-total)), np.abs(total), 1.0)
    return {part: values * per_log for part, values in logs.items()}


def _by_temperature(fit: Fit) -> dict[str, Floats]:
    """(location, step): how many more people the heat or the cold brings than normal temperatures would."""
    heat, cold = (fit.adjusted.effects.of_departures("temperature", above=above) for above in (True, False))
    return {"heat": -np.exp(fit.centre) * np.expm1(-heat), "cold": -np.exp(fit.centre) * np.expm1(-cold)}


def _everywhere(forecast: Forecast, measure: str, rows: Ints, people: dict[str, Floats]) -> dict[str, Floats]:
    """From those at `rows`, with the sums above them."""
    panel, found = forecast.panel, {}
    for name, values in people.items():
        added = found[name] = np.zeros((len(panel.ids), len(forecast.dates)), np.float32)
        added[rows, : values.shape[1]] = values[:, : added.shape[1]]
        for parent, children in panel.tree.families:
            if forecast.sums[measure][parent]:
                added[parent] = added[children].sum(axis=0)
    return found


def _demand(forecast: Forecast, measure: str, fit: Fit, parts: dict[str, Floats]) -> Demand:
    own = fit.adjusted
    by_temperature = _by_temperature(fit) if "temperature" in own.weather_reach else {}
    return Demand(
        give_way=own.give_way,
        parts=_everywhere(forecast, measure, own.rows, parts),
        weather={name: int(days.max()) for name, days in own.weather_reach.items()},
        by_temperature=_everywhere(forecast, measure, own.rows, by_temperature),
    )


def enter_measure(forecast: Forecast, measure: str) -> tuple[Ints, Floats]:
    """Enter its past in the forecast, and where it is forecast. Returns the locations to fit, and their counts."""
    panel = forecast.panel
    counts, notes = counts_to_fit(panel, measure)
    sums = panel.sums[measure].copy()
    active = panel.active[measure] & ~sums & (np.isfinite(counts).sum(axis=1) >= LEAST_REPORTS)
    if not len(rows := np.flatnonzero(active)):
        return rows, counts[rows]
    for parent, children in panel.tree.families:
        sums[parent] &= active[children].any()
        active[parent] |= sums[parent]
    values = panel.comparable(measure, panel.values[measure])
    forecast.past[measure] = np.where(np.isfinite(counts), counts, values) if notes else values
    forecast.active[measure], forecast.sums[measure] = active, sums
    forecast.notes += notes
    return rows, counts[rows]


def _adjusted(
    forecast: Forecast,
    measure: str,
    reach: int,
    parameters: EverydayParameters,
    *,
    flat: bool = False,
    is_own: bool = False,
) -> Adjusted | None:
    panel, (rows, counts) = forecast.panel, enter_measure(forecast, measure)
    if not len(rows):
        return None
    for part in EPIDEMIC_PARTS.get(measure, ())[:1]:
        for location in panel.ids[panel.outnumbers(part, measure) & ~forecast.sums[measure]]:
            forecast.notes.append(Note("part_above_whole", location, measure, warning=True))
    epidemic = np.nan_to_num(forecast.epidemic_past(measure, rows))
    # A user's model sees all the patients, and finds their calendar itself.
    counts = counts_without_events(panel, measure, rows, counts) if is_own else counts
    # With the weekdays still in, a quiet Sunday would pass for an outlier.
    parameters = replace(parameters, trims_outliers=False) if is_own else parameters
    own = adjust(panel, measure, rows, counts, epidemic, reach, parameters, flat=flat or is_own)
    forecast.notes += own.notes
    return own


def add_demand(
    forecast: Forecast, task: Task, parameters: EverydayParameters, *, flat: bool, model: OwnModel | None
) -> None:
    """The near steps of the panel's everyday measures."""
    panel, steps, reach = forecast.panel, forecast.steps, task.near_steps
    measures = [name for name in panel.dataset.settings.everyday_measures if name in panel.values]
    models = {name: model for name in measures if model and model.serves(name)}
    found = (_adjusted(forecast, name, reach, parameters, flat=flat, is_own=name in models) for name in measures)
    adjusted = {own.measure: own for own in found if own}
    fits = {}
    for measure, own in adjusted.items():
        release_freed_memory()
        beds = np.full(own.logs.shape, np.nan)
        if is_occupied(measure):
            beds = beds_within_reach(panel, measure)[own.rows]
        middle = np.median(forecast.epidemic_paths(measure, own.rows)[..., :reach], axis=1)
        middle = np.pad(middle, [(0, 0), (0, reach - middle.shape[1])], "edge")
        others = {name: other for name, other in adjusted.items() if name != measure}
        fits[measure] = fit_measure(panel, own, others, beds, middle, models.get(measure))
        forecast.notes += fits[measure].notes
    for measure, paths in (draw_paths(panel, fits, task.count, forecast.seed) if fits else {}).items():
        own, paths = adjusted[measure], paths[..., :steps]
        parts = _parts(fits[measure])
        if panel.dataset.settings.events:
            factor = event_factors(panel, measure, own.rows, forecast.dates)
            parts["events"] = np.median(paths[own.rows], axis=1) * (factor[:, :reach] - 1)
            paths[own.rows] *= factor[:, None, :reach]
        if forecast.parts:
            paths[own.rows] += (1 - own.give_way) * forecast.epidemic_paths(measure, own.rows)[..., :reach]
        forecast.paths[measure] = paths
        demand = _demand(forecast, measure, fits[measure], parts)
        forecast.demand[measure] = replace(demand, own_model=models[measure].name) if measure in models else demand


def weather_table(panel: Panel) -> pd.DataFrame:
    """For each everyday measure and weather variable: whether it is used, and the share by which it moves counts."""
    forecast, found = Forecast("", 0, panel, 1), []
    for measure in (name for name in panel.dataset.settings.everyday_measures if name in panel.values):
        if panel.is_monthly or (own := _adjusted(forecast, measure, 1, EverydayParameters())) is None:
            continue
        for variable in panel.dataset.weather.columns.drop(["date", "location"]):
            effect = own.weather_effect(variable, panel.step)[np.isfinite(own.logs)]
            found.append((measure, variable, variable in own.weather_reach, float(np.abs(effect).mean())))
    return pd.DataFrame(found, columns=["target", "variable", "used", "typical_effect"])
