"""Late reporting: how complete the newest counts are.

A lag counts periods back from the newest date of a publication. Arrays over lags run from old to new,
like every other series, so lag 0 is the last element.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from needs.data.panel import Panel
from needs.plumbing.arrays import Floats, Ints, known_mean, ratio
from needs.vocabulary.measures import FLOWS
from needs.vocabulary.notes import Note

# Counts that a location must report before its own delay outweighs that of all locations.
_OWN_EVIDENCE = 30.0


@dataclass(frozen=True)
class Delay:
    """`seen` and `complete` are (publication, location, lag); `ends` is each one's newest period, ending now."""

    ends: Ints
    seen: Floats
    complete: Floats


def _since_first_revision(rows: pd.DataFrame) -> pd.DataFrame | None:
    """With all that came before the first revision as one publication: a history loaded at once shows no delay."""
    rows = rows.sort_values("as_of", kind="stable")
    again = rows.as_of[rows.duplicated(["date", "location"])]
    if again.empty:
        return None
    return rows.assign(as_of=rows.as_of.clip(lower=rows.as_of[rows.as_of < again.min()].max()))


def _publications(panel: Panel, rows: pd.DataFrame, measure: str, lags: int) -> tuple[Ints, Floats]:
    """The newest `lags` periods as they stood when each period was the newest."""
    rows = rows[rows.date <= panel.dates[-1]].sort_values("as_of", kind="stable")
    location, period = panel.positions(rows)
    factor = panel.dataset.scales.get(measure, 1)
    values, state = (
        rows[measure].to_numpy() * factor,
        np.full((len(panel.ids), lags + len(panel.dates)), np.nan, np.float32),
    )
    oldest = len(panel.dates) - 420 * panel.step
    published, end = {}, -1
    for batch in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(rows.as_of.to_numpy())) + 1):
        batch = batch[period[batch] >= 0]
        state[location[batch], lags + period[batch]] = values[batch]
        end = max(end, period[batch].max(initial=-1))
        if end >= max(oldest, 0):
            published[end] = state[:, end + 1 : end + 1 + lags].copy()
    published[len(panel.dates) - 1] = state[:, -lags:]
    seen = np.array(list(published.values()))
    for parent, children in panel.tree.families:
        if not panel.own[measure][parent]:
            seen[:, parent] = seen[:, children[panel.active[measure][children]]].sum(axis=1)
    return np.array(list(published)), np.where(seen < 0, np.nan, seen)


def _learn(panel: Panel, measure: str, ends: Ints, seen: Floats) -> Floats:
    """The share reported at each lag, for each publication from those before it."""
    lags, week = seen.shape[2], panel.week
    age = ends[:, None] - ends
    weights = np.where(age >= week, 0.5 ** (np.abs(age) / (4 * week if week > 1 else 12)), 0)
    # Delays depend on the weekday of publication.
    weights *= np.where(age % week == 0, 1, 0.25)
    weights[weights.sum(axis=1) == 0] = weights[-1]
    latest = np.pad(panel.reported[measure], [(0, 0), (lags, 0)], constant_values=np.nan)
    top = panel.tree.topmost(panel.own[measure])
    complete = np.ones(seen.shape)
    # The latest counts are themselves incomplete, so correct them and learn again.
    for _ in range(4):
        final = latest.copy()
        final[:, -lags:] /= np.maximum(complete[-1], 0.2)
        later = np.stack([final[:, end + 1 : end + 1 + lags] for end in ends])
        both = np.isfinite(later) & np.isfinite(seen) & (later >= 0)
        early, late = (np.tensordot(weights, np.where(both, counts, 0), 1) for counts in (seen, later))
        overall = ratio(early[:, top].sum(axis=1) + 1, late[:, top].sum(axis=1) + 1)[:, None]
        evidence = (
            _OWN_EVIDENCE + (0.5 if week > 1 else 1.0) * late / np.maximum(weights.sum(axis=1), 1e-9)[:, None, None]
        )
        complete = np.clip((early + evidence * overall) / (late + evidence), 0, 1.25)
    return complete


def _collapsed_tail(panel: Panel, measure: str) -> Floats:
    """Completeness of the newest periods, judged from a fall that this series has never shown before."""
    week, values = panel.week, panel.values[measure]
    rows = panel.tree.topmost(panel.active[measure]) & np.isfinite(values[:, -1])
    total, reach = np.nansum(values[rows], axis=0), 10 if week > 1 else 3
    if len(total) < reach + 3 * week - (week == 1):
        return np.ones(0)
    growth = np.log((total[week:] + 1) / (total[:-week] + 1))
    usual = growth[:-reach][-8 * week :]
    trend = min(float(np.median(usual[-week:])), 0.0)
    noise = 1.5 * np.median(np.abs(np.diff(usual))) if len(usual) > 2 else 0.3
    share = np.ones(len(total))
    for period in range(len(total) - reach, len(total)):
        expected = total[period - week] / max(share[period - week], 0.05) * np.exp(trend)
        share[period] = min((total[period] + 0.5) / (expected + 0.5), 1.0)
    margin = np.sqrt(noise**2 + 2 / (known_mean(total[-reach - week : -reach]) + 1))
    if np.log(share[-1]) > -max(3.5 * margin, 0.7 if week > 1 else 1.1):
        return np.ones(0)
    # A wave that turns bends its growth gradually; late reports break it within one week, or two days.
    if week == 1 and growth[-1] - min(trend, growth[-2] / 2) > -0.8:
        return np.ones(0)
    if week > 1 and (growth[-reach:] - growth[-reach - 2 : -2]).min() > -0.35 - margin:
        return np.ones(0)
    low = np.log(share[-reach:]) < -max(margin, 0.1)
    return share[len(share) - int(np.cumprod(low[::-1]).sum()) :]


def find_delay(panel: Panel, measure: str) -> tuple[Delay | None, list[Note]]:
    """The stated delay, else the one learnt from `as_of`, else a collapsing tail; None if counts are complete."""
    panel = panel.as_counts() if panel.scale(measure) != 1 else panel
    options, now = panel.dataset.settings.model, np.array([len(panel.dates) - 1])
    if not options.delay_correction or (not panel.is_flow(measure) and options.reporting_delay is not None):
        return None, []
    vintages = [counts.rows for _, counts in panel.dataset.counts if "as_of" in counts.rows and measure in counts.rows]
    revised = _since_first_revision(pd.concat(vintages)) if vintages else None
    if revised is not None and options.reporting_delay is None:
        lags = 42 if panel.step == 1 else 6
        ends, seen = _publications(panel, revised, measure, lags)
        if ends[-1] - ends[0] >= panel.week and len(ends) > 2:
            complete = _learn(panel, measure, ends, seen)
            typical = np.median(complete[-1, panel.active[measure]], axis=0)
            values = {"count": int((typical < 0.95).sum()), "share": 100 * min(typical[-panel.week :].mean(), 1)}
            return Delay(ends, seen, complete), [Note("delay_learnt", "", measure, values)] if values["count"] else []
    stated = options.reporting_delay
    # Everyday events do collapse, on a holiday, so a fall in them is no sign of late reports.
    if not panel.is_flow(measure) or (stated is None and measure not in FLOWS):
        return None, []
    if stated is None:
        # The fall may be real in part, so these periods are set aside rather than scaled up.
        shares, code = np.zeros_like(_collapsed_tail(panel, measure)), "delay_detected"
    else:
        shares, code = np.zeros(stated) if isinstance(stated, int) else np.array(stated[::-1]), "delay_stated"
    shares = shares[max(len(shares) - len(panel.dates) + 1, 0) :]
    if not len(shares):
        return None, []
    seen = panel.values[measure][None, :, -len(shares) :]
    note = Note(code, "", measure, {"count": len(shares), "date": panel.dates[-len(shares)]}, warning=stated is None)
    return Delay(now, seen, np.broadcast_to(shares, seen.shape)), [note]
