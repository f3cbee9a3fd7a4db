"""Who could take whose patients. Each spare bed is offered once, to a unit of the same kind."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from needs.planning.assessment import Assessment
from needs.plumbing.arrays import Floats

EARTH_RADIUS_KM = 6371.0
# Chosen: a hospital looks beyond its own region only if that has fewer hospitals than this.
LEAST_IN_POOL = 5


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
    """(sender, receiver, beds). If beds are too few for all, the first senders get them. The nearest pairs go first."""
    allotted = np.diff(np.minimum(np.cumsum(wanted), sum(spare)), prepend=0).tolist()
    left, found, total = list(spare), [], sum(allotted)
    for pair in np.argsort(km, axis=None, kind="stable").tolist():
        sender, receiver = divmod(pair, len(spare))
        if beds := min(allotted[sender], left[receiver]):
            found.append((sender, receiver, beds))
            allotted[sender] -= beds
            left[receiver] -= beds
            if not (total := total - beds):
                break
    return sorted(found, key=lambda each: each[0])


def _ancestors(parents: np.ndarray, row: int) -> list[int]:
    """Upwards, ending in -1, which holds all places."""
    found = [int(parents[row])]
    while found[-1] >= 0:
        found.append(int(parents[found[-1]]))
    return found


def _of_one_kind(units: list[Assessment], may_receive: set[int]) -> list[Transfer]:
    panel = units[0].forecast.panel
    above = {unit.row: _ancestors(panel.tree.parent, unit.row) for unit in units}
    sizes = Counter(region for regions in above.values() for region in regions)
    pools: dict[int, list[Assessment]] = defaultdict(list)
    for unit in (unit for unit in units if unit.wanted_elsewhere):
        pools[next((region for region in above[unit.row] if sizes[region] >= LEAST_IN_POOL), -1)].append(unit)
    spare = {unit.row: unit.spare for unit in units if pools and unit.row in may_receive}
    found = []
    # The smallest pools come first, so that a region's own hospitals have the first call on its beds.
    for region, senders in sorted(pools.items(), key=lambda pool: sizes[pool[0]]):
        receivers = sorted((row for row in spare if spare[row] and region in above[row]), key=lambda row: -spare[row])
        rows = [unit.row for unit in senders]
        km = distances(panel.dataset.locations, rows, receivers)
        # Without coordinates, hospitals of one region count as nearer than others.
        is_apart = panel.tree.parent[rows, None] != panel.tree.parent[receivers]
        nearness = np.where(np.isnan(km), 4 * EARTH_RADIUS_KM + is_apart, km)
        wanted = [unit.wanted_elsewhere for unit in senders]
        for sender, receiver, beds in share_out(wanted, [spare[row] for row in receivers], nearness):
            spare[receivers[receiver]] -= beds
            names = senders[sender].location, panel.ids[receivers[receiver]]
            found.append(Transfer(*names, units[0].measure, beds, round(float(km[sender, receiver]), 1)))
    return found


def plan_transfers(units: Sequence[Assessment], may_receive: set[int]) -> list[Transfer]:
    """`units` are those of hospitals, the most urgent first. `may_receive` has the rows that can offer beds."""
    by_kind: dict[str, list[Assessment]] = defaultdict(list)
    for unit in units:
        by_kind[unit.measure].append(unit)
    return [transfer for own in by_kind.values() for transfer in _of_one_kind(own, may_receive)]
