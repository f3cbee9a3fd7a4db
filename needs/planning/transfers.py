"""Who could take whose patients. Each spare bed is offered once, to a unit of the same kind that is within reach."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from needs.data.panel import Panel
from needs.planning.assessment import Assessment
from needs.plumbing.arrays import Bools, Floats

EARTH_RADIUS_KM = 6371.0
# Hardly any hospital has more beds in one unit. Places that do, and those listed beside them, are regions.
MOST_BEDS = 3000


@dataclass(frozen=True)
class Transfer:
    """Patients go from `sender` to `receiver`. `km` is NaN without coordinates."""

    sender: str
    receiver: str
    measure: str
    beds: int
    km: float


def distances(places: pd.DataFrame, senders: list[int], receivers: list[int]) -> Floats:
    """(sender, receiver) kilometres on a great circle, by the haversine formula."""
    north, east = np.radians(places[["latitude", "longitude"]].to_numpy(float).T)
    along = np.sin((north[senders, None] - north[receivers]) / 2) ** 2
    across = np.sin((east[senders, None] - east[receivers]) / 2) ** 2
    across *= np.cos(north[senders, None]) * np.cos(north[receivers])
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(along + across))


def share_out(wanted: Sequence[int], spare: Sequence[int], km: Floats) -> list[tuple[int, int, int]]:
    """(sender, receiver, beds). Each sender in turn takes the nearest beds that are left. Infinity is out of reach."""
    left, found = np.array(spare, int), []
    for sender, lacking in enumerate(wanted):
        offering = np.flatnonzero(np.isfinite(km[sender]) & (left > 0))
        for receiver in offering[np.lexsort((-left[offering], km[sender, offering]))].tolist():
            if not (beds := int(min(lacking, left[receiver]))):
                break
            found.append((sender, receiver, beds))
            lacking -= beds
            left[receiver] -= beds
    return found


def _are_hospitals(panel: Panel) -> Bools:
    """Those that are said to be. Where no kind is given: those with no population, among places of their size."""
    places = panel.dataset.locations
    is_large = np.any([schedule.today > MOST_BEDS for schedule in panel.staffed.values()], axis=0)
    among_large = np.isin(panel.tree.parent, panel.tree.parent[is_large])
    could_be = ~places.index.isin(panel.dataset.of_stated_kind) & places.population.isna() & ~among_large
    return ((places.kind == "hospital") | could_be).to_numpy()


def plan_transfers(panel: Panel, senders: list[Assessment], receivers: list[Assessment]) -> dict[str, list[Transfer]]:
    """By sender. Those with patients who lack a bed today choose first, and then the others in their order."""
    is_hospital, parents = _are_hospitals(panel), panel.tree.parent
    senders = [unit for unit in senders if is_hospital[unit.row] and unit.wanted_elsewhere]
    senders.sort(key=lambda unit: not unit.is_over)
    found: dict[str, list[Transfer]] = {}
    for measure in dict.fromkeys(unit.measure for unit in senders):
        short = [unit for unit in senders if unit.measure == measure]
        free = [unit for unit in receivers if unit.measure == measure and is_hospital[unit.row] and unit.spare]
        rows, others = [unit.row for unit in short], [unit.row for unit in free]
        km, reach = distances(panel.dataset.locations, rows, others), panel.dataset.settings.capacity.transfer_km
        # Without coordinates, only a common region shows that two hospitals are near each other.
        nearness = np.where(np.isnan(km) & (parents[rows, None] == parents[others]), reach, km)
        nearness = np.where(nearness <= reach, nearness, np.inf)
        wanted, spare = [unit.wanted_elsewhere for unit in short], [unit.spare for unit in free]
        for sender, receiver, beds in share_out(wanted, spare, nearness):
            names = short[sender].location, free[receiver].location
            found.setdefault(names[0], []).append(
                Transfer(*names, measure, beds, round(float(km[sender, receiver]), 1))
            )
    return found
