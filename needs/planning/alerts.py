"""Alert levels, from how full the beds are expected to be and how likely they are to run out."""

import numpy as np

from needs.plumbing.arrays import Bools, Floats
from needs.vocabulary.settings import CapacitySettings

ALERTS = ("unknown", "normal", "watch", "warning", "critical")
UNKNOWN, NORMAL, WATCH, WARNING, CRITICAL = range(5)
# Running out is likely from this chance on.
LIKELY = 0.5
# A unit that is short by no more than this can transfer a patient. That is no crisis for the hospital.
TRANSFERABLE = 1


def _by_share(share: Floats, settings: CapacitySettings) -> np.ndarray:
    reached = [np.isnan(share), share > settings.critical, share >= settings.warning, share >= settings.watch]
    return np.select(reached, [UNKNOWN, CRITICAL, WARNING, WATCH], NORMAL)


def alert_levels(share: Floats, patients: Floats, settings: CapacitySettings) -> np.ndarray:
    """Of an epidemic, by the share of all beds in use on one day. Where it takes no bed, it raises no alert."""
    return np.array(ALERTS)[np.where((patients > 0) | np.isnan(share), _by_share(share, settings), NORMAL)]


def alerts_so_far(
    share: Floats, exceeded: Floats, is_critical: Bools, must_act: Bools, settings: CapacitySettings
) -> np.ndarray:
    """(location, step) alerts for the days up to each step.

    Args:
        share: The middle forecast's share of the beds, or NaN.
        exceeded: The chance of running out by then.
        is_critical: Whether more beds are, or will likely be, lacking than a transfer would make up for.
        must_act: Whether the plan asks for beds, as it can for a target alone.
    """
    level = np.minimum(_by_share(share, settings), WARNING)
    level = np.maximum(level, np.where(must_act, WATCH, UNKNOWN))
    level = np.where(exceeded > 1 - settings.confidence, WARNING, level)
    level = np.where(np.isnan(share), UNKNOWN, np.where(is_critical, CRITICAL, level))
    return np.array(ALERTS)[np.maximum.accumulate(level, axis=1)]


def day_alerts(share: Floats, chance: Floats, alert: str, span: int, settings: CapacitySettings) -> np.ndarray:
    """Each day on its own. None is worse than the unit's `alert`, and a unit in trouble has a day that shows it."""
    level = np.minimum(_by_share(share, settings), WARNING)
    level = np.select([chance >= LIKELY, chance > 1 - settings.confidence], [CRITICAL, WARNING], level)
    level = np.minimum(level, ALERTS.index(alert))
    if ALERTS.index(alert) >= WARNING > level[: span + 1].max():
        # The risk adds up over days of which none is risky alone.
        level[chance[: span + 1].argmax()] = WARNING
    return np.array(ALERTS)[level]
