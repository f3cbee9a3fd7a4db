"""The counts that everyday demand is learnt from."""

import numpy as np

from needs.data.delay import find_delay
from needs.data.events import demand_factor
from needs.data.judging.verdicts import Verdict
from needs.data.panel import Panel
from needs.models.events import teach_nothing
from needs.models.everyday.shocks import find_shocks
from needs.models.history import SETTLED_SHARE
from needs.models.parameters import EverydayParameters
from needs.plumbing.arrays import (
    Floats,
    Ints,
)
from needs.vocabulary.notes import Note

# The offset is one, and this share of the usual count. In a small unit that keeps the logs of few patients even.
OFFSET_SHARE = 1.0
SMALL_COUNT = 20.0
LEAST_REPORTS = 3


def counts_to_fit(panel: Panel, measure: str) -> tuple[Floats, list[Note]]:
    """The counts that were judged true, corrected for late reports. One that had to be confirmed teaches nothing."""
    values, verdicts = panel.values[measure], panel.verdicts[measure]
    is_true = (values == panel.reported[measure]) & (verdicts <= Verdict.CHANGE)
    counts = np.where(is_true | np.isin(verdicts, (Verdict.SPREAD, Verdict.SUPPRESSED)), values, np.nan)
    delay, notes = find_delay(panel, measure)
    if delay is not None:
        share = delay.complete[-1][:, -counts.shape[1] :]
        counts[:, -share.shape[1] :] /= np.where(share > SETTLED_SHARE, share, np.nan)
    return panel.comparable(measure, counts), notes


def offset_for(usual: Floats) -> Floats:
    """What is added to counts of that usual size before their logs are taken."""
    return 1 + OFFSET_SHARE * np.minimum(usual, SMALL_COUNT)


def _unless_too_few(kept: Floats, counts: Floats) -> Floats:
    """A place with hardly any ordinary days has to make do with the others."""
    return np.where(np.isfinite(kept).sum(axis=1, keepdims=True) >= LEAST_REPORTS, kept, counts)


def counts_without_events(panel: Panel, measure: str, rows: Ints, counts: Floats) -> Floats:
    """As they would have been. The days of an event that has no size are unknown."""
    if not panel.dataset.settings.events:
        return counts
    factor = demand_factor(panel.dataset, panel.tree, panel.dates, panel.step)[rows]
    return _unless_too_few(np.where(teach_nothing(panel, measure)[rows], np.nan, counts / factor), counts)


def ordinary_days(
    panel: Panel, measure: str, rows: Ints, counts: Floats, parameters: EverydayParameters
) -> tuple[Floats, list[Note]]:
    """The counts as they would have been without events, and without the days that teach nothing."""
    ordinary, notes = counts_without_events(panel, measure, rows, counts), []
    for shock in find_shocks(np.log(ordinary + SMALL_COUNT), panel.week) if parameters.leaves_out_shocks else ():
        ordinary = ordinary.copy()
        ordinary[:, shock] = np.nan
        first, last = panel.dates[shock][[0, -1]]
        notes.append(Note("shock_left_out", "", measure, {"first": first.date(), "last": last.date()}))
    return _unless_too_few(ordinary, counts), notes
