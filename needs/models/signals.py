"""Leading signals, such as emergency visits or wastewater, as a correction to the consensus.

At each past check, the error of the consensus is regressed on what a signal said that the counts did not yet: its
growth `lead` earlier beyond theirs, and its ratio to them against that ratio's recent mean. The lead is the one at
which the signal's growth has best matched the counts'. A signal is used only if that regression also helps on
stretches of time that it was not fitted to.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from needs.data.panel import Panel
from needs.models.corrections import LEAST_CHECKS, gain_of, held_out
from needs.models.history import History
from needs.models.member import interpolation
from needs.plumbing.arrays import Floats, carry_forward, known_mean, last_index, moving_mean, shifted

LONGEST_LEAD_WEEKS = 3
USUAL_WEEKS = 6
STALE_WEEKS = 2
# A correction is halved where a week has this many events, and no input counts for more than this, in logs.
HALF_CORRECTED_COUNT = 5
LARGEST_INPUT = 1.5
COLUMNS = ["signal", "target", "lead_days", "gain", "used"]


@dataclass(frozen=True)
class _Series:
    """(location, period) logs of a signal's weekly mean, and how many days newer than the counts it is."""

    logs: Floats
    days_ahead: int


def _signal_series(panel: Panel, name: str) -> _Series | None:
    """Each period sees as many days past its end as the newest one does. Places inherit a parent's signal."""
    rows = panel.dataset.signals.dropna(subset=name)
    first = panel.dates[0] - pd.Timedelta(weeks=STALE_WEEKS + 1)
    rows = rows[rows.location.isin(panel.ids) & (rows.date >= first)]
    if rows.empty or (days_ahead := (rows.date.max() - panel.dates[-1]).days) < -7 * STALE_WEEKS:
        return None
    day = (rows.date - first).dt.days.to_numpy()
    daily = np.full((len(panel.ids), day.max() + 1), np.nan)
    daily[panel.ids.get_indexer(pd.Index(rows.location)), day] = rows[name]
    source = panel.tree.nearest(np.isfinite(daily).sum(axis=1) > 0)
    means = np.where((source >= 0)[:, None], moving_mean(daily[source], 6), np.nan)
    fresh = np.arange(means.shape[1]) - last_index(np.isfinite(means)) <= 7 * STALE_WEEKS
    values = np.where(fresh, carry_forward(means), np.nan)[:, (panel.dates - first).days + days_ahead]
    # A tenth of the usual level keeps zeros and the noise of tiny values from looking like growth.
    logs = np.log(np.maximum(values, 0) + 0.1 * known_mean(np.abs(values))[:, None] + 1e-9)
    return _Series(logs, days_ahead)


def _lead(signal: Floats, counts: Floats, week: int) -> int:
    """The shift, in periods, at which two-week growth correlates best."""
    ours, theirs = (pd.Series((each - shifted(each, 2 * week)).ravel()) for each in (counts, signal))
    fits = []
    for lead in range(LONGEST_LEAD_WEEKS * week + 1):
        earlier = pd.Series(shifted(theirs.to_numpy().reshape(signal.shape), lead).ravel())
        both = (ours + earlier).notna()
        varied = both.sum() > 5 and ours[both].std() > 0 and earlier[both].std() > 0
        fits.append(ours.corr(earlier) if varied else 0.0)
    return int(np.argmax(fits))


def _news(history: History, measure: str, series: Floats, lead: int) -> Floats:
    """(1, check, location, input) from the signal's (location, period) logs. `lead` is in periods."""
    week, signal, origins = history.week, history.signals[measure], history.origins[history.checks]
    weekly = signal.window[history.checks].reshape(len(origins), len(series), -1, week).sum(axis=-1)
    counts = np.log1p(weekly[..., ::-1][..., :USUAL_WEEKS])
    logs = np.stack([shifted(series, back * week)[:, origins].T for back in range(USUAL_WEEKS)], axis=-1)
    gap = logs - counts
    inputs = [gap[..., 0] - gap[..., 1], gap[..., 1] - gap[..., 2], gap[..., 0] - known_mean(gap)]
    inputs.append((series - shifted(series, lead))[:, origins].T)
    own = np.stack(inputs, axis=-1)
    everywhere = np.broadcast_to(known_mean(own, axis=1)[:, None], own.shape)
    news = np.clip(np.nan_to_num(np.concatenate([own, everywhere], axis=-1)), -LARGEST_INPUT, LARGEST_INPUT)
    # A correction of log(1 + count) means little where there is hardly a count.
    return news[None] * (weekly[..., -1:] / (weekly[..., -1:] + HALF_CORRECTED_COUNT))


def with_signals(history: History, measure: str, centre: Floats, outcomes: Floats) -> tuple[Floats, list[tuple]]:
    """The (check, location, step) centre after each signal has had its say, and a row of COLUMNS for each."""
    panel, rows = history.panel, []
    for name in panel.dataset.signals.columns.drop(["date", "location"]):
        series = _signal_series(panel, name)
        if series is None or len(history.checks) <= LEAST_CHECKS:
            rows.append((name, measure, np.nan, np.nan, False))
            continue
        counts = np.log1p(moving_mean(history.signals[measure].series, history.week - 1) * history.week)
        lead, errors = _lead(series.logs, counts, history.week), outcomes - centre
        correction = held_out(history, _news(history, measure, series.logs, lead), errors)
        constant = np.where(np.isnan(series.logs), np.nan, 0.0)
        blank = held_out(history, _news(history, measure, constant, lead), errors)
        gain, used = gain_of(history, errors, correction, blank)
        if used:
            centre = centre + correction @ interpolation(history)
        rows.append((name, measure, max(lead * panel.step - series.days_ahead, 0), gain, used))
    return centre, rows
