"""Patients in, out and in bed add up on every path, as closely as they do in the place's own counts.

Beds in use keep their paths. Arrivals and departures are drawn again, given each path's change in patients.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import scipy

from needs.models.events import event_factors
from needs.models.forecast import Forecast
from needs.plumbing.arrays import Floats, known_mean, rounded_by_path, stream
from needs.vocabulary.measures import GENERAL_PATIENTS

# The gap between flows and patients is that of so many weeks, and it takes that many reports to know it.
USUAL_WEEKS = 13
LEAST_REPORTS = 7
# Steps are conditioned on those before them within a block. Longer ones would need more paths than there are.
BLOCK_STEPS = 28
# The variance of rounding, which keeps a count that never moves from having none.
ROUNDING_VARIANCE = 1 / 12
KINDS_OF_ADMISSION = ("emergency_admissions", "elective_admissions")


@dataclass(frozen=True)
class Balance:
    """The measures that should add up at one place. The first arrivals and departures are those that give way."""

    arrivals: tuple[str, ...]
    departures: tuple[str, ...]
    in_bed: tuple[str, ...]

    @property
    def measures(self) -> set[str]:
        return {*self.arrivals, *self.departures, *self.in_bed}

    @property
    def is_of_all_patients(self) -> bool:
        return GENERAL_PATIENTS in self.in_bed

    def sums(self, values: Mapping[str, Floats], row: int) -> list[Floats]:
        """Arrivals, departures and patients in bed, of paths or of the past."""
        return [np.sum([values[name][row] for name in names], axis=0, dtype=float) for names in vars(self).values()]

    def unexplained(self, forecast: Forecast, row: int) -> Floats:
        """By period of the last weeks: the change in patients that the flows do not account for."""
        came, left, patients = self.sums(forecast.panel.values, row)
        return (np.diff(patients, prepend=np.nan) - came + left)[-USUAL_WEEKS * forecast.panel.week :]


def _known(forecast: Forecast, row: int) -> list[str]:
    panel, measures = forecast.panel, forecast.measures(row)
    return [
        name
        for name in measures
        if name in panel.values and not (panel.is_rate(name) or forecast.is_assumed(name, row))
    ]


def _if_reported(forecast: Forecast, row: int, choices: list[Balance]) -> Balance | None:
    """Of those that the place has, the one that adds up best."""
    known = set(_known(forecast, row))
    gaps = {each: each.unexplained(forecast, row) for each in choices if each.measures <= known}
    gaps = {each: gap for each, gap in gaps.items() if np.isfinite(gap).sum() >= LEAST_REPORTS}
    return min(gaps, key=lambda each: float(np.nanmean(np.abs(gaps[each]))), default=None)


def of_all_patients(forecast: Forecast, row: int) -> Balance | None:
    settings, known = forecast.panel.dataset.settings, _known(forecast, row)
    units = (f"{care}_occupied" for care in settings.cares if care not in settings.wholes)
    in_bed = tuple(name for name in units if name in known or name == GENERAL_PATIENTS)
    arrivals = ("all_admissions",) if "all_admissions" in known else KINDS_OF_ADMISSION
    return _if_reported(forecast, row, [Balance(arrivals, ("all_discharges",), in_bed)])


def of_the_epidemic(forecast: Forecast, row: int) -> Balance | None:
    """Some count the dead among their discharges, and some count deaths outside hospital too."""
    known = _known(forecast, row)
    in_bed = tuple(name for name in ("ward", "icu") if name in known) if "ward" in known else ("in_hospital",)
    choices = [Balance(("admissions",), left, in_bed) for left in (("discharges", "deaths"), ("discharges",))]
    return _if_reported(forecast, row, choices)


def balance_at(forecast: Forecast, row: int) -> Balance | None:
    return of_all_patients(forecast, row) or of_the_epidemic(forecast, row)


def _gaps(forecast: Forecast, balance: Balance, row: int, came: Floats) -> Floats:
    """(path, step): the usual gap on each weekday, and around it stretches of the real ones."""
    past, week = balance.unexplained(forecast, row), forecast.panel.week
    weekdays = np.arange(-len(past), came.shape[1]) % week
    usual = np.array(
        [known_mean(past[weekdays[: len(past)] == day], default=float(np.nanmean(past))) for day in range(week)]
    )
    noise = (past - usual[weekdays[: len(past)]])[np.isfinite(past)]
    starts = stream(forecast.seed, "gaps", forecast.panel.ids[row]).integers(len(noise), size=(len(came), 1))
    gaps = usual[weekdays[len(past) :]] + noise[(starts + np.arange(came.shape[1])) % len(noise)]
    if balance.is_of_all_patients:
        return gaps
    # An epidemic's transfers and errors come and go with its patients.
    then = known_mean(balance.sums(forecast.panel.values, row)[0][-len(past) :], default=0)
    return gaps * (came.mean(axis=0) + 1) / (then + 1)


def _given_net(came: Floats, left: Floats, net: Floats) -> Floats:
    """(path, step) arrivals, given that less departures they vary as `net` does. No step looks at a later one."""
    own, drawn, wanted = (each - each.mean(axis=0) for each in (came, came - left, net))
    root = np.linalg.cholesky(drawn.T @ drawn / len(net) + ROUNDING_VARIANCE * np.eye(net.shape[1]))
    news, surprise = (scipy.linalg.solve_triangular(root, each.T, lower=True) for each in (drawn, wanted - drawn))
    return came + (np.tril(own.T @ news.T / len(net)) @ surprise).T


def _as_before(values: Floats, before: Floats) -> Floats:
    """The values that each step had `before`, dealt out in the order of the new ones."""
    dealt = np.empty_like(before)
    np.put_along_axis(dealt, values.argsort(axis=0, kind="stable"), np.sort(before, axis=0), axis=0)
    return dealt


def _whole(values: Floats) -> Floats:
    """Rounded so that running totals lose nothing."""
    return np.diff(rounded_by_path(values.cumsum(axis=1)), prepend=0)


def _add_up(forecast: Forecast, balance: Balance, row: int) -> None:
    came, left, patients = balance.sums(forecast.paths, row)
    gaps, now = _gaps(forecast, balance, row, came), balance.sums(forecast.panel.values, row)[2][-1]
    gaps, change = gaps + _by_events(forecast, balance, row, patients, now), np.diff(patients, prepend=now)
    # With no count of today, the first step's change is not known.
    change[:, 0] = np.where(np.isnan(change[:, 0]), (came - left + gaps)[:, 0], change[:, 0])
    arrivals = came.copy()
    for first in range(0, came.shape[1], BLOCK_STEPS):
        block = np.s_[:, first : first + BLOCK_STEPS]
        arrivals[block] = _given_net(came[block], left[block], (change - gaps)[block])
    if balance.is_of_all_patients:
        # Neither flow is known better than the other, so each gives half of what their means lack.
        arrivals = _whole(np.maximum(arrivals + (change - came + left - gaps).mean(axis=0) / 2, 0))
    else:
        # An epidemic's admissions are forecast better than its discharges, so they keep their ranges.
        arrivals = _as_before(arrivals, came)
    _move_arrivals(forecast, balance, row, arrivals - came)
    others = left - forecast.paths[balance.departures[0]][row]
    departures = balance.sums(forecast.paths, row)[0] + _whole(gaps) - change - others
    # Where more are in bed than came, more must have come.
    _move_arrivals(forecast, balance, row, np.maximum(-departures, 0))
    forecast.paths[balance.departures[0]][row] = np.maximum(np.round(departures), 0)


def _move_arrivals(forecast: Forecast, balance: Balance, row: int, more: Floats) -> None:
    """Emergency and elective admissions share the change by how much each varies."""
    kinds = [name for name in KINDS_OF_ADMISSION if balance.is_of_all_patients and name in forecast.measures(row)]
    moved = {} if balance.arrivals[0] in kinds else {balance.arrivals[0]: np.round(more)}
    if kinds == list(KINDS_OF_ADMISSION):
        emergency, elective = (forecast.paths[name][row].var(axis=0) + ROUNDING_VARIANCE for name in kinds)
        unplanned = np.round(more * emergency / (emergency + elective))
        moved |= dict(zip(kinds, (unplanned, np.round(more) - unplanned), strict=True))
    elif "emergency_admissions" in kinds:
        moved["emergency_admissions"] = np.round(more)
    for measure, change in moved.items():
        forecast.paths[measure][row] = np.maximum(forecast.paths[measure][row] + change, 0)


def _by_events(forecast: Forecast, balance: Balance, row: int, patients: Floats, now: float) -> Floats | float:
    """(path, step): the change in patients that an event makes at once, which no flow brings."""
    if not any(event.demand for event in forecast.panel.dataset.settings.events):
        return 0.0
    dates = forecast.panel.dates[-1:].append(forecast.dates)
    share = 1 - 1 / event_factors(forecast.panel, balance.in_bed[0], np.array([row]), dates)[0]
    return np.diff(patients * share[1:], prepend=np.nan_to_num(now) * share[0])


def add_up_flows(forecast: Forecast, *, all_patients: bool) -> list[str]:
    """In place, wherever a place reports its flows itself. Returns the measures that may have changed."""
    find, leaving = (of_all_patients, "all_discharges") if all_patients else (of_the_epidemic, "discharges")
    changed = set[str]()
    for row in (
        forecast.own_rows(leaving).tolist() if leaving in forecast.paths and not forecast.panel.is_monthly else ()
    ):
        if (balance := find(forecast, row)) and not forecast.sums[balance.arrivals[0]][row]:
            _add_up(forecast, balance, row)
            changed |= {balance.arrivals[0], leaving, *(KINDS_OF_ADMISSION if all_patients else ())}
    return [name for name in forecast.paths if name in changed]


def follow_what_if(forecast: Forecast, row: int, paths: dict[str, Floats]) -> None:
    """In place: the discharges that go with a what-if's arrivals and beds in use."""
    for balance in filter(None, (of_the_epidemic(forecast, row), of_all_patients(forecast, row))):
        if balance.measures <= paths.keys():
            came, left, patients = np.subtract(balance.sums(paths, row), balance.sums(forecast.paths, row))
            departures = paths[balance.departures[0]]
            departures[row] = np.maximum(departures[row] + came - left - np.diff(patients, prepend=0), 0)
