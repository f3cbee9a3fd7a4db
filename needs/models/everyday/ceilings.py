"""How the open beds hold back the patients in them."""

from functools import reduce

import numpy as np

from needs.data.panel import Panel
from needs.models.limits import limiting_beds
from needs.models.parameters import EverydayParameters
from needs.plumbing.arrays import Floats, Ints, carry_forward, ratio, shifted
from needs.vocabulary.measures import care_of

REOPENING_DAYS = 7
# Those whose beds change at this share of reports open more when they must, and show all of it.
FLEXIBLE_SHARE = 0.3
# The usual high is this quantile of the share in use over so many weeks, and at least that share.
HIGH_QUANTILE = 0.9
USUAL_WEEKS = 13
LEAST_HIGH = 0.9
RECENT_WEEKS = 4
# That holds where the busiest day filled this share of the beds. An emptier ward has room to grow.
LEAST_RECORD = 0.85


def beds_within_reach(panel: Panel, measure: str) -> Floats:
    """(location, period): the most that were lately open. Beds closed for a weekend open again when they are needed."""
    beds = limiting_beds(panel, care_of(measure))
    return reduce(np.fmax, (shifted(beds, back) for back in range(max(REOPENING_DAYS // panel.step, 1))))


def _damped(paths: Floats, limit: Floats, scale: Floats) -> Floats:
    """An excess x over the limit becomes scale · log(1 + x / scale)."""
    excess = np.maximum(paths - limit, 0)
    return paths - excess + scale * np.log1p(excess / scale)


def giving_way(total: Floats, without_growth: Floats, beds: Floats, parameters: EverydayParameters) -> Floats:
    """A winter virus does not fill a unit far beyond its beds, as a new disease can: others give way ever more.

    (location, path, step) patients, with the virus as forecast and as it is today. `beds` are by location.
    """
    limit = np.maximum(without_growth, np.nan_to_num(beds, nan=np.inf)[:, None, None].astype(np.float32))
    return _damped(total, limit, parameters.overflow_share * np.clip(limit, 1, total.max() + 1))


def near_their_record(panel: Panel, measure: str, rows: Ints, paths: Floats, parameters: EverydayParameters) -> Floats:
    """Wards that run near their beds seldom go far beyond their own busiest day."""
    patients = panel.values[measure][rows, -USUAL_WEEKS * panel.week :]
    record, beds = np.fmax.reduce(patients, axis=1), beds_within_reach(panel, measure)[rows, -1]
    is_held = (np.isfinite(patients).sum(axis=1) >= 2 * panel.week) & (record >= LEAST_RECORD * beds) & (beds > 0)
    limit, scale = (each[is_held, None, None].astype(np.float32) for each in (record, parameters.record_share * beds))
    paths[is_held] = _damped(paths[is_held], limit, scale)
    return paths


def under_fixed_beds(panel: Panel, measure: str, rows: Ints, paths: Floats, parameters: EverydayParameters) -> Floats:
    """Wards that have neither opened more beds nor held more patients than beds have other ways to keep the count."""
    usual = slice(-USUAL_WEEKS * panel.week, None)
    beds, patients = limiting_beds(panel, care_of(measure))[rows, usual], panel.values[measure][rows, usual]
    share = np.where(beds > 0, patients / np.maximum(beds, 1), np.nan)
    is_held = (np.isfinite(share).sum(axis=1) >= 2 * panel.week) & ~(share > 1).any(axis=1)
    changes = np.abs(np.diff(beds[is_held, -RECENT_WEEKS * panel.week :]))
    flexibility = ratio((changes > 0).sum(axis=1), FLEXIBLE_SHARE * np.isfinite(changes).sum(axis=1), 1.0)
    hidden = (1 - parameters.fixed_beds_rise) * (1 - np.minimum(flexibility, 1))
    for index, lost in zip(np.flatnonzero(is_held), hidden, strict=True):
        if lost:
            high = max(np.nanquantile(share[index], HIGH_QUANTILE), LEAST_HIGH) * beds[index, -1]
            high = max(high, carry_forward(patients[index])[-1])
            paths[index] -= np.float32(lost) * np.maximum(paths[index] - np.float32(high), 0)
    return paths
