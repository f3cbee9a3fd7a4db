"""What events do to the patients: by their stated size, or by what earlier ones of the same name did."""

from collections import defaultdict

import numpy as np
import pandas as pd

from needs.data.events import demand_factor, event_periods, places_of, share_of_periods, unsized_events
from needs.data.judging.reports import known_quantile
from needs.data.panel import Panel
from needs.models.consensus.coherence import make_coherent
from needs.models.forecast import Forecast
from needs.models.people_left import cut_at_the_population
from needs.plumbing.arrays import Bools, Floats, Ints, known_mean, shifted
from needs.vocabulary.settings import Event

# An event's days are held against the same weekday of this many weeks on each side.
REFERENCE_WEEKS = 4
# Beds take some days to fill or empty again after it.
RECOVERY_DAYS = 3


def teach_nothing(panel: Panel, measure: str) -> Bools:
    """(location, period): the days of events that have no size, and for a census a few more."""
    during = event_periods(panel.dataset, panel.tree, unsized_events(panel.dataset), panel.dates, panel.step)
    for _ in range(0 if panel.is_flow(measure) else RECOVERY_DAYS // panel.step):
        during[:, 1:] |= during[:, :-1].copy()
    return during


def _learnt(panel: Panel, measure: str, events: list[Event]) -> Floats:
    """By location: the log of the factor on the days of those events so far. Others' stands in for none."""
    counts = np.where(np.isfinite(panel.reported[measure]), panel.values[measure], np.nan)
    during = event_periods(panel.dataset, panel.tree, events, panel.dates, panel.step)
    ordinary = np.where(teach_nothing(panel, measure), np.nan, counts)
    weeks = (week for week in range(-REFERENCE_WEEKS, REFERENCE_WEEKS + 1) if week)
    usual = np.full(counts.shape, np.nan)
    usual[during] = known_quantile(np.stack([shifted(ordinary, week * panel.week)[during] for week in weeks], -1), 0.5)
    covered = np.max([share_of_periods(event, panel.dates, panel.step) for event in events], axis=0)
    is_known = np.isfinite(usual + counts)
    change, expected = (np.where(is_known, each, 0).sum(axis=1) for each in (counts - usual, usual * covered))
    logs = np.log(np.maximum(1 + change / np.where(expected > 0, expected, np.nan), 0.01))
    return np.where(np.isnan(logs), known_mean(logs, default=0), logs)


def event_factors(panel: Panel, measure: str, rows: Ints, dates: pd.DatetimeIndex) -> Floats:
    """(location, step) factor on the patients at `rows` on those dates."""
    factor, by_name = demand_factor(panel.dataset, panel.tree, dates, panel.step), defaultdict(list)
    for event in unsized_events(panel.dataset):
        by_name[event.name.casefold()].append(event)
    for events in by_name.values():
        for event in (event for event in events if share_of_periods(event, dates, panel.step).any()):
            inside = places_of(panel.dataset, panel.tree, event)
            change = np.expm1(_learnt(panel, measure, events))[inside, None]
            factor[inside] *= 1 + change * share_of_periods(event, dates, panel.step)
    return factor[rows]


def with_demand_events(disease: Forecast) -> None:
    """An epidemic's paths start from today's counts, so they take only the change from today's factor."""
    panel = disease.panel
    if not any(event.demand for event in panel.dataset.settings.events):
        return
    dates = panel.dates_ahead(next(iter(disease.paths.values())).shape[-1])
    factor = demand_factor(panel.dataset, panel.tree, panel.dates[-1:].append(dates), panel.step)
    for measure, paths in disease.paths.items():
        disease.paths[measure] = np.round(paths * (factor[:, 1:] / factor[:, :1])[:, None])
    if "cases" in disease.paths:
        disease.paths["cases"] = cut_at_the_population(panel, disease.paths["cases"])
    make_coherent(panel, disease.paths, disease.active, disease.sums, list(disease.paths))
