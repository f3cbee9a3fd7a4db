"""The one type of alert, and how it follows from the beds in use and the chance of running out."""

from collections.abc import Iterable
from enum import StrEnum

import numpy as np

from needs.plumbing.arrays import Bools, Floats, Ints
from needs.vocabulary.settings import CapacitySettings

# Running out is likely from this chance on.
LIKELY = 0.5
# A unit that is short by no more than this can transfer a patient. That is no crisis for the hospital.
TRANSFERABLE = 1


class Alert(StrEnum):
    """From the least grave to the gravest."""

    UNKNOWN = "unknown"
    NORMAL = "normal"
    RISING = "rising"
    WATCH = "watch"
    SURGE = "surge"
    WARNING = "warning"
    CHECK = "check"
    CRITICAL = "critical"

    @property
    def rank(self) -> int:
        """A rise stands level with a watch. A fast one stands level with a warning, and so do data to check."""
        return _RANKS[self]


_RANKS = dict(zip(Alert, (0, 0, 1, 1, 2, 2, 2, 3), strict=True))
# Those that beds can raise. Arrays of alerts hold positions in this.
OF_BEDS = (Alert.UNKNOWN, Alert.NORMAL, Alert.WATCH, Alert.WARNING, Alert.CRITICAL)
UNKNOWN, NORMAL, WATCH, WARNING, CRITICAL = range(len(OF_BEDS))


def worst(alerts: Iterable[Alert]) -> Alert:
    return max(alerts, key=list(Alert).index, default=Alert.UNKNOWN)


def by_share(share: Floats, settings: CapacitySettings) -> Ints:
    """By the share of all beds in use on one day."""
    passed = (share >= settings.watch).astype(int) + (share >= settings.warning) + (share > settings.critical)
    return np.where(np.isnan(share), UNKNOWN, NORMAL + passed)


def alerts_so_far(
    share: Floats, exceeded: Floats, is_critical: Bools, must_act: Bools, settings: CapacitySettings
) -> Ints:
    """By step, for the days up to it.

    Args:
        share: The middle forecast's share of the beds.
        exceeded: The chance of running out by then.
        is_critical: Whether more beds are, or will likely be, lacking than a transfer would make up for.
        must_act: Whether something is due, as it can be for a target or a ladder alone.
    """
    level = np.minimum(by_share(share, settings), WARNING)
    level = np.maximum(level, np.where(must_act, WATCH, UNKNOWN))
    level = np.where(exceeded > 1 - settings.confidence, WARNING, level)
    return np.maximum.accumulate(np.where(is_critical, CRITICAL, level))


def day_alerts(share: Floats, chance: Floats, alert: Alert, span: int, settings: CapacitySettings) -> list[Alert]:
    """Each day on its own. None is worse than the unit's `alert`, and a unit in trouble has a day that shows it."""
    level = np.minimum(by_share(share, settings), WARNING)
    level = np.select([chance >= LIKELY, chance > 1 - settings.confidence], [CRITICAL, WARNING], level)
    level = np.minimum(level, OF_BEDS.index(alert))
    if OF_BEDS.index(alert) >= WARNING > level[: span + 1].max():
        # The risk adds up over days of which none is risky alone.
        level[chance[: span + 1].argmax()] = WARNING
    return [OF_BEDS[each] for each in level]
