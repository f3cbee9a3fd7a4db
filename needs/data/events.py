"""Where and when the events of the settings hold."""

import numpy as np
import pandas as pd

from needs.data.dataset import Dataset
from needs.data.periods import FREQUENCIES
from needs.data.tree import Tree
from needs.plumbing.arrays import Bools, Floats
from needs.vocabulary.errors import did_you_mean, require_choice
from needs.vocabulary.faults import Fault
from needs.vocabulary.settings import Event


def check_places(dataset: Dataset) -> None:
    """Those that events and confirmations name."""
    ids = dataset.locations.index
    for event in dataset.settings.events:
        for location in sorted(set(event.locations) - set(ids)):
            hint = did_you_mean(location, ids)
            raise Fault("event_place", "needs.toml", name=event.name, location=location, hint=hint)
    for location in dataset.settings.confirmed:
        require_choice("location under [confirmed]:", location, ids)


def named_places(dataset: Dataset, event: Event) -> Bools:
    ids = dataset.locations.index
    return ids.isin(event.locations) if event.locations else np.ones(len(ids), bool)


def unsized_events(dataset: Dataset) -> list[Event]:
    """Those whose effect can only be learnt, which takes an end."""
    return [event for event in dataset.settings.events if event.is_unsized and event.end]


def places_of(dataset: Dataset, tree: Tree, event: Event) -> Bools:
    """Those that it names, and all under them."""
    return tree.nearest(named_places(dataset, event)) >= 0


def share_of_periods(event: Event, dates: pd.DatetimeIndex, step: int = 1) -> Floats:
    """For the periods of `step` days that end on those dates: the share of their days that it covers."""
    length = FREQUENCIES[step].lengths(dates)
    since = np.clip((dates - pd.Timestamp(event.start)).days.to_numpy() + 1, 0, length)
    over = np.clip((dates - pd.Timestamp(event.end)).days.to_numpy(), 0, length) if event.end else 0
    return (since - over) / length


def event_periods(dataset: Dataset, tree: Tree, events: list[Event], dates: pd.DatetimeIndex, step: int) -> Bools:
    """(location, period): where any of those events holds."""
    found = np.zeros((len(tree.parent), len(dates)), bool)
    for event in events:
        found |= places_of(dataset, tree, event)[:, None] & (share_of_periods(event, dates, step) > 0)
    return found


def demand_factor(dataset: Dataset, tree: Tree, dates: pd.DatetimeIndex, step: int) -> Floats:
    """(location, period): patients as a multiple of what they would be without the events that state a size."""
    factor = np.ones((len(tree.parent), len(dates)), np.float32)
    for event in (event for event in dataset.settings.events if event.demand):
        factor[places_of(dataset, tree, event)] *= 1 + event.demand * share_of_periods(event, dates, step)
    return factor
