"""Building a `Panel`: each measure is judged, repaired and summed up the hierarchy."""

import numpy as np
import pandas as pd

from needs.data.beds import judged_beds
from needs.data.coverage import reporting_share
from needs.data.dataset import KEY, Dataset
from needs.data.doubts import Judged, repair_notes
from needs.data.events import check_places
from needs.data.judging.absence import HABIT_REPORTS, entered_twice
from needs.data.judging.steps import overnight_steps
from needs.data.judging.verdicts import Verdict
from needs.data.mergers import mergers
from needs.data.panel import Panel, sum_of_series
from needs.data.periods import calendar
from needs.data.repair import SILENT_DAYS
from needs.data.schedule import build_schedule
from needs.data.suppressed import estimated
from needs.data.tree import Tree
from needs.plumbing.arrays import Bools, Floats, carry_forward, last_index, moving_mean, where_known
from needs.vocabulary.measures import EPIDEMIC_PARTS, MEASURES
from needs.vocabulary.notes import Note


def _sum_upwards(panel: Panel, measure: str) -> None:
    reported, values, active = panel.reported[measure], panel.values[measure], panel.active[measure]
    recent = slice(-4 * panel.week, None)
    for parent, children in panel.tree.families:
        children = children[np.isfinite(values[children]).any(axis=1)]
        if not len(children):
            continue
        parts, live = values[children], active[children, None]
        # A child that is merely late keeps its level; one that has closed counts as nothing.
        level = moving_mean(parts, panel.week - 1) if panel.is_flow(measure) else parts
        level = carry_forward(np.where(np.isfinite(parts), level, np.nan))
        parts = np.where(np.isnan(parts) & live, level, parts)
        total = np.where(np.isfinite(values[children]).any(axis=0), np.nansum(parts, axis=0), np.nan)
        exact = where_known(np.where(np.isfinite(parts), reported[children], 0).sum(axis=0), total)
        if not active[parent] and (live.any() or not panel.own[measure][parent]):
            values[parent] = np.where(np.isfinite(values[parent]), values[parent], total)
            reported[parent] = np.where(np.isfinite(reported[parent]), reported[parent], exact)
            active[parent] = panel.sums[measure][parent] = live.any()
        elif active[parent] and live.any():
            gap = (reported[parent] - exact)[recent]
            panel.sums[measure][parent] = np.isfinite(gap).any() and np.nanmax(np.abs(gap)) < 0.5


def _record(panel: Panel, judged: Judged) -> None:
    repairs = judged.repairs()
    if panel.repairs.empty:
        panel.repairs = repairs
    elif len(repairs):
        panel.repairs = pd.concat([panel.repairs, repairs], ignore_index=True)
    panel.notes += repair_notes(repairs) if len(repairs) else []
    for doubt in judged.doubts(panel.dataset.as_of):
        if doubt.verdict != Verdict.CHANGE:
            panel.doubts.append(doubt)
        elif doubt.dates[0] <= panel.dataset.as_of:
            panel.changes.append(doubt)


def _disease_panel(whole: Panel, disease: str) -> Panel:
    panel = Panel(whole.dataset.of_disease(disease), whole.tree, whole.dates, whole.step, staffed=whole.staffed)
    _find_days_entered_twice(panel)
    _add_epidemic(panel)
    return panel


def _add_diseases(panel: Panel) -> None:
    for name in panel.dataset.diseases:
        own = panel.diseases[name] = _disease_panel(panel, name)
        own.reporting_share = panel.reporting_share
        panel.notes += [note.about(name) for note in own.notes]
    for measure in MEASURES:
        if parts := [part for part in panel.diseases.values() if measure in part.values]:
            live = [part.active[measure] for part in parts]
            panel.values[measure] = sum_of_series(
                [part.values[measure] for part in parts], live, panel.week if panel.is_flow(measure) else 1
            )
            # The sum was reported where every disease that was then being counted was.
            gaps = [
                np.isnan(p.reported[measure])
                & np.isfinite(carry_forward(p.values[measure]))
                & (p.active[measure][:, None] | np.isfinite(p.values[measure]))
                for p in parts
            ]
            reported = where_known(np.nansum([part.reported[measure] for part in parts], axis=0), panel.values[measure])
            panel.reported[measure] = np.where(np.any(gaps, axis=0), np.nan, reported)
            panel.verdicts[measure] = np.max([part.verdicts[measure] for part in parts], axis=0)
            panel.active[measure], panel.own[measure] = (
                np.any(live, axis=0),
                np.any([p.own[measure] for p in parts], axis=0),
            )
            panel.sums[measure] = panel.active[measure] & np.all(
                [p.sums[measure] | ~p.active[measure] for p in parts], axis=0
            )
    repairs = [part.repairs.assign(disease=name) for name, part in panel.diseases.items()]
    panel.repairs = pd.concat([*repairs, *([panel.repairs] if len(panel.repairs) else [])], ignore_index=True)


def _find_days_entered_twice(panel: Panel) -> None:
    dataset = panel.dataset
    rows = dataset.beds if dataset.has_several_diseases else dataset.series
    rows = rows[rows.date > panel.dates[-1] - pd.Timedelta(days=HABIT_REPORTS * panel.step)]
    measures = rows.columns.intersection([*MEASURES, *dataset.settings.everyday_measures])
    panel.twice = np.zeros((len(panel.ids), len(panel.dates)), bool)
    if len(measures):
        counts = np.array([panel.array(rows, measure)[:, -HABIT_REPORTS:].copy() for measure in measures])
        panel.twice[:, -HABIT_REPORTS:] = entered_twice(counts)


def _add_beds(panel: Panel) -> None:
    for care in panel.dataset.settings.cares:
        if judged := judged_beds(panel.dataset, care):
            _record(panel, judged)
        panel.staffed[care] = build_schedule(panel.dataset, panel.tree, care, judged)


def _with_suppressed(panel: Panel, measure: str, reported: Floats) -> tuple[Floats, Bools]:
    """The reports with an estimate for each suppressed count, and where those are."""
    rows = panel.dataset.suppressed
    if (rows := rows[rows.measure == measure]).empty:
        return reported, np.zeros(reported.shape, bool)
    limits = np.where(np.isnan(reported), panel.array(rows, "limit"), np.nan)
    return estimated(reported, limits) if np.isfinite(limits).any() else reported, np.isfinite(limits)


def _drop_merged_sites(panel: Panel, measure: str) -> None:
    """Their patients are now in a neighbour's counts, and must not be counted twice."""
    for row, into, period in mergers(panel.values[measure], panel.verdicts[measure], panel.tree):
        if panel.active[measure][row]:
            panel.active[measure][row] = False
            values = {"name": panel.dataset.locations["name"].iloc[row], "date": panel.dates[period]}
            panel.notes.append(Note("lasting_merger", panel.ids[into], measure, values, warning=True))


def _add_measure(panel: Panel, measure: str, reported: Floats) -> None:
    panel.reported[measure], panel.own[measure] = reported, np.isfinite(reported).sum(axis=1) > 0
    counts, is_suppressed = _with_suppressed(panel, measure, reported)
    values, verdicts = panel.repaired(measure, counts, context := panel.context(measure))
    values[is_suppressed], verdicts[is_suppressed] = counts[is_suppressed], Verdict.SUPPRESSED
    can_step = measure in MEASURES and not panel.is_monthly
    # Cases lead the other measures, so a change in testing must be known before it is taken for their future.
    early = measure == "cases" and panel.week > 1
    if (
        can_step
        and (steps := overnight_steps(values * panel.scale(measure), panel.dates, panel.week, early=early)).any()
    ):
        panel.steps[measure], verdicts[(steps != 0) & (verdicts == Verdict.TRUE)] = steps, Verdict.CHANGE
    panel.values[measure], panel.verdicts[measure] = values, verdicts
    judged = Judged(measure, panel.ids, panel.dates, reported, verdicts, values)
    _record(panel, judged)
    if measure in MEASURES:
        panel.surprises += judged.surprises(panel.week, panel.scale(measure), context.is_explained(reported.shape))
    last = last_index(np.isfinite(panel.values[measure]))[:, -1]
    panel.active[measure] = (last >= 0) & ((len(panel.dates) - 1 - last) * panel.step <= SILENT_DAYS)
    panel.active[measure] &= ~panel.ids.isin(list(panel.dataset.closed))
    panel.sums[measure] = np.zeros(len(reported), bool)
    if not panel.is_rate(measure):
        _drop_merged_sites(panel, measure)
        _sum_upwards(panel, measure)
    if np.array_equal(reported, panel.values[measure], equal_nan=True):
        panel.values[measure] = reported
        reported.flags.writeable = False


def _add_epidemic(panel: Panel) -> None:
    series = panel.dataset.series
    if panel.step == 7 and (odd := series.date[series.date.dt.day_of_week != panel.dates[-1].day_of_week]).size:
        counted = series.loc[odd.index, series.columns.intersection(MEASURES)].notna().any(axis=1)
        if counted.any():
            panel.notes.append(
                Note("weekday_changed", values={"count": odd[counted].nunique(), "date": odd[counted].max()})
            )
    for measure in MEASURES:
        if measure in series and series[measure].notna().any():
            _add_measure(panel, measure, panel.array(series, measure))


def _everyday_counts(panel: Panel, measure: str) -> Floats:
    """Beds in use that are not reported as such are the epidemic's patients and the others."""
    rows, other = panel.dataset.beds, measure.replace("_occupied", "_other")
    counts = panel.array(rows, measure) if measure in rows else np.full((len(panel.ids), len(panel.dates)), np.nan)
    if other != measure and other in rows:
        for part in (name for name in EPIDEMIC_PARTS[measure] if name in panel.reported):
            counts = np.where(np.isnan(counts), panel.array(rows, other) + panel.reported[part], counts)
    return counts


def add_everyday(panel: Panel) -> None:
    """The measures that belong to no disease, unless the panel has them already."""
    for measure in panel.dataset.settings.everyday_measures:
        if measure not in panel.values and np.isfinite(counts := _everyday_counts(panel, measure)).any():
            _add_measure(panel, measure, counts)


def build_panel(dataset: Dataset, everyday: bool = True, *, is_whole: bool = True) -> Panel:
    """Unless the dataset `is_whole`, the settings may name places that are yet to come."""
    if is_whole:
        check_places(dataset)
    panel = Panel(dataset, Tree.of(dataset.locations), *calendar(dataset))
    if {"ward_capacity", "ward_other"} <= set(dataset.beds):
        names = ["ward_capacity", "ward_other", "icu_capacity"]
        capacity, other, icu = (panel.array(dataset.beds.reindex(columns=[*KEY, name]), name) for name in names)
        share, panel.notes = reporting_share(capacity, other, icu, dataset.locations, panel.dates)
        panel.reporting_share = share if panel.notes else None
    _add_beds(panel)
    _find_days_entered_twice(panel)
    if dataset.has_several_diseases:
        _add_diseases(panel)
    else:
        _add_epidemic(panel)
    counted = [np.isfinite(values).any(axis=0) for values in panel.reported.values()]
    for each in (panel, *panel.diseases.values()) if counted else ():
        each.epidemic_start = int(np.any(counted, axis=0).argmax())
    if everyday:
        add_everyday(panel)
    return panel
