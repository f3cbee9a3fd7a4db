"""Keeping under the target without adding a bed: by discharging more, or by booking more or fewer elective patients."""

import bisect
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from needs.models.forecast import quantiles
from needs.planning.levers import Levers
from needs.plumbing.arrays import Floats

# Chosen: the share of the risk that lies in discharging too few in all. The rest lies in discharging them too late.
RISK_AT_THE_END = 0.75
_TINY = 1e-6
_SHARES = np.linspace(1, 2, 51)


@dataclass(frozen=True)
class Relief:
    """Two answers, each enough by itself. Arrays are by step of the fortnight."""

    # How many more than usual must have left by then, in all.
    discharges: Floats
    # How many more can be booked for that step. Below zero, how many should wait.
    electives: Floats
    # False if the target is passed even when all wait who could help.
    electives_suffice: bool


def _covering(excess: Floats, confidence: float, limited: Callable[[Floats], Floats]) -> Floats:
    """By step: a line that that share of the (path, step) `excess` never passes. It is one quantile of every step."""
    lines = limited(np.sort(excess, axis=0))

    def held(rank: int) -> float:
        return float((excess <= lines[rank]).all(axis=1).mean())

    return lines[min(bisect.bisect_left(range(len(lines)), confidence - _TINY, key=held), len(lines) - 1)]


def _to_book(room: Floats, usual: Floats, in_bed: Floats) -> Floats:
    """Each day's list grows by the same share until some day's room is used up. Later lists then grow on."""
    booked, first = np.zeros(len(room)), 0
    while first < len(room):
        growing = np.where(np.arange(len(room)) >= first, usual, 0)
        load = growing @ in_bed
        if not (load > _TINY).any():
            break
        shares = np.where(load > _TINY, np.maximum(room - booked @ in_bed, 0) / np.maximum(load, _TINY), np.inf)
        booked += shares.min() * growing
        first = int(shares.argmin()) + 1
    return booked


def _filled_up(booked: Floats, excess: Floats, in_bed: Floats, confidence: float) -> Floats:
    """Whole patients. Few days use all their room, so the lists grow on for as long as the promise holds."""
    lists = [np.floor(booked * share + _TINY) for share in _SHARES]

    def risk(each: Floats) -> float:
        return float((excess + each @ in_bed > _TINY).any(axis=1).mean())

    return lists[max(bisect.bisect_right(lists, 1 - confidence + _TINY, key=risk) - 1, 0)]


def _to_postpone(lacking: Floats, usual: Floats, in_bed: Floats) -> Floats:
    """Those who would come last before a day free most of its beds, so they wait first."""
    waiting = np.zeros(len(lacking))
    for day in range(len(lacking)):
        for earlier in range(day, -1, -1):
            if (left := lacking[day] - waiting @ in_bed[:, day]) > _TINY and in_bed[earlier, day] > _TINY:
                waiting[earlier] = min(
                    waiting[earlier] + np.ceil(left / in_bed[earlier, day]), np.floor(usual[earlier])
                )
    return waiting


def relief(excess: Floats, confidence: float, levers: Levers, closing: Floats | float = 0) -> Relief:
    """`excess` is (path, step): the patients above the target, or below zero the room under it.

    The week after is taken to be like the last, less the room that is `closing` then.
    """
    steps, so_far = excess.shape[1], np.maximum.accumulate(excess, axis=1)
    most = max(quantiles(so_far[:, -1], (1 - RISK_AT_THE_END * (1 - confidence),), axis=0)[0], 0)
    discharges = _covering(so_far, confidence, lambda lines: np.clip(lines, 0, most))
    usual = levers.still_to_come[:steps]
    if (so_far[:, -1] <= 0).mean() < confidence - _TINY:
        lacking, in_bed = _covering(excess, confidence, lambda lines: np.maximum(lines, 0)), levers.still_in_bed(steps)
        waiting = _to_postpone(lacking, usual, in_bed)
        held = (excess <= waiting @ in_bed + _TINY).all(axis=1).mean()
        return Relief(discharges, 0 - waiting, electives_suffice=held >= confidence - _TINY)
    week = levers.forecast.panel.week
    excess = np.hstack([excess, excess[:, -week:] + closing])
    # That week has its own holidays, if the forecast reaches it.
    usual = np.r_[levers.still_to_come, usual[-week:]][: steps + week]
    room, in_bed = -_covering(excess, confidence, lambda lines: np.minimum(lines, 0)), levers.still_in_bed(len(usual))
    booked = _filled_up(_to_book(room, usual, in_bed), excess, in_bed, confidence)
    return Relief(discharges, booked[:steps], electives_suffice=True)
