"""The beds that a season counts on: those that the same weeks had last year, unless others are planned.

Wards close for the summer and open for the winter, so the beds of the day on which a plan is made are a poor guide.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import scipy

from needs.data.events import named_places
from needs.data.panel import Panel
from needs.data.schedule import OLD_CAPACITY_DAYS, changed_by
from needs.planning.plan import NEXT_WEEK
from needs.planning.supply import Supply
from needs.plumbing.arrays import Bools, Floats, carry_forward, known_mean, last_index
from needs.vocabulary.measures import units_of

# Whole weeks, so that weekdays match.
YEAR = pd.Timedelta(weeks=52)
# Chosen: last year's beds are the median of so many days, so that a holiday or a busy spell is not counted on.
SMOOTHED_DAYS = 113
# Chosen: a summer's closure ends up to this much earlier or later from year to year.
AROUND = pd.Timedelta(weeks=2)
# A closure that is shorter than this is told apart, and is no part of a season's headline.
SHORT_CLOSURE_DAYS = 14


@dataclass(frozen=True)
class SeasonBeds:
    supply: Supply
    # By location: whether last year's beds count on any day, and by how many it has grown since.
    follows_last_year: Bools
    grown: Floats


def _of_events(panel: Panel, care: str, days: pd.DatetimeIndex) -> Floats:
    """(location, day): the beds that events add, whether or not the figures show them."""
    events = (event for event in panel.dataset.settings.events if event.beds.get(care))
    schedule = panel.staffed[care]
    changes = [each for e in events for each in schedule.tried(e, e.beds[care], named_places(panel.dataset, e))]
    return changed_by(changes, len(panel.ids), days)


def _reported(panel: Panel, care: str, days: pd.DatetimeIndex) -> Floats:
    """(location, day) without events. NaN where the last report is old."""
    schedule = panel.staffed[care]
    is_reported = np.column_stack([np.zeros(len(panel.ids), bool), np.isfinite(schedule.reports)])
    newest = np.maximum(last_index(is_reported), 0)[:, schedule.dates.searchsorted(days, side="right")]
    age = days.to_numpy() - schedule.dates.insert(0, pd.NaT).to_numpy()[newest]
    is_recent = age <= np.timedelta64(OLD_CAPACITY_DAYS, "D")
    return np.where(is_recent, schedule.on(days) - _of_events(panel, care, days), np.nan)


def _change(panel: Panel, care: str, days: pd.DatetimeIndex) -> tuple[Floats, Floats]:
    """(location, day) from the stated beds to those counted on, or NaN where they stand. And how much of it is growth.

    Those are the middle one of three: today's, last year's, and last year's plus the change since a year ago today.
    So a change in size is followed, and a change that comes every year is not taken for one.
    """
    schedule, as_of = panel.staffed[care], days[0]
    past = pd.date_range(as_of - YEAR - pd.Timedelta(days=SMOOTHED_DAYS), as_of)
    reported = pd.DataFrame(_reported(panel, care, past).T, past)
    smooth = reported.rolling(SMOOTHED_DAYS, center=True, min_periods=1).median().where(reported.notna())
    years_back = np.maximum(np.ceil((days - as_of) / YEAR), 1).astype(int)
    then = np.round(smooth.reindex(days - years_back * YEAR).to_numpy().T)
    today = schedule.on(days[:1]) - _of_events(panel, care, days[:1])
    around = reported[as_of - YEAR - AROUND : as_of - YEAR + AROUND]
    since = np.nan_to_num(today - np.clip(today, around.min().to_numpy()[:, None], around.max().to_numpy()[:, None]))
    counted = np.median([then, then + since, np.broadcast_to(today, then.shape)], axis=0)
    planned_from = carry_forward(np.where(schedule.dates > as_of, schedule.believed, np.nan))
    is_planned = np.isfinite(np.column_stack([np.full(len(today), np.nan), planned_from]))
    stands = is_planned[:, schedule.dates.searchsorted(days, side="right")] | ((days - as_of).days <= NEXT_WEEK)
    change = counted + _of_events(panel, care, days) - schedule.on(days)
    return np.where(stands, np.nan, change), known_mean(np.where(stands, np.nan, counted - then), default=0)


def season_beds(supply: Supply) -> SeasonBeds:
    panel, active = supply.forecast.panel, supply.forecast.active[supply.measure]
    if panel.dataset.settings.capacity.season_beds == "today":
        return SeasonBeds(supply, np.zeros(len(active), bool), np.zeros(len(active)))
    changes, growths = zip(*(_change(panel, care, supply.days) for care in units_of(supply.measure)), strict=True)
    follows, change, grown = np.isfinite(changes[0]).any(axis=1), np.nansum(changes, axis=0), np.sum(growths, axis=0)
    for parent, children in panel.tree.families:
        # A total changes as its parts do.
        if len(parts := children[active[children] & np.isfinite(supply.stated[children, 0])]):
            change[parent], follows[parent], grown[parent] = change[parts].sum(0), follows[parts].any(), 0
    return SeasonBeds(replace(supply, stated=supply.stated + change), follows, grown)


def without_short_closures(counted_on: Supply, stated: Supply) -> Supply:
    """The closures are those of the `stated` beds: of events and plans, not of last year's ups and downs."""
    filled = scipy.ndimage.grey_closing(np.nan_to_num(stated.by_day), size=(1, SHORT_CLOSURE_DAYS), mode="nearest")
    return replace(counted_on, stated=counted_on.by_day + filled - stated.by_day, changes=[])
