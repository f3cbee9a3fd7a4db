"""Leading signals, such as emergency visits or wastewater, as a correction to the consensus.

At each past check, the error of the consensus is regressed on what a signal said that the counts did not yet: its
growth `lead` earlier beyond theirs, and its ratio to them against that ratio's recent mean. The lead is the one at
which the signal's growth has best matched the counts'. A signal is used only if that regression also helps on
stretches of time that it was not fitted to.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from needs.arrays import Floats, carry_forward, known_mean, last_index, moving_mean
from needs.data.panel import Panel
from needs.models.history import History
from needs.models.member import anchor_steps, interpolation

LONGEST_LEAD_WEEKS, USUAL_WEEKS, STALE_WEEKS = 3, 6, 2
# A signal must cut the held-out absolute error by this share, and help in most blocks of time. Chance seldom does both.
LEAST_GAIN, BLOCKS, LEAST_CHECKS = 0.01, 4, 8
# The ridge penalty, as a share of each input's own sum of squares.
PENALTY = 0.15
# A correction is halved where a week has this many events, and no input counts for more than this, in logs.
HALF_CORRECTED_COUNT, LARGEST_INPUT = 5, 1.5
COLUMNS = ["signal", "target", "lead_days", "gain", "used"]


@dataclass(frozen=True)
class _Series:
    """(location, period) logs of a signal's weekly mean, and how many periods newer than the counts it is."""

    logs: Floats
    ahead: int


def _signal_series(panel: Panel, name: str) -> _Series | None:
    """On the panel's calendar, with its newest value moved to the last period. Places inherit a parent's."""
    rows = panel.dataset.signals.dropna(subset=name)
    location, period = panel.positions(rows)
    keep = (location >= 0) & (period >= 0)
    if not keep.any():
        return None
    ahead = int(period[keep].max()) - (len(panel.dates) - 1)
    means = rows[name][keep].groupby([location[keep], period[keep]]).mean()
    values = np.full((len(panel.ids), len(panel.dates) + max(ahead, 0)), np.nan)
    values[means.index.get_level_values(0), means.index.get_level_values(1)] = means.to_numpy()
    source = panel.tree.nearest(np.isfinite(values).any(axis=1))
    values = np.where((source >= 0)[:, None], moving_mean(values[source], panel.week - 1), np.nan)
    if ahead < -STALE_WEEKS * panel.week:
        return None
    fresh = np.arange(values.shape[1]) - last_index(np.isfinite(values)) <= STALE_WEEKS * panel.week
    values = np.where(fresh, carry_forward(values), np.nan)
    # A tenth of the usual level keeps zeros and the noise of tiny values from looking like growth.
    logs = np.log(np.maximum(values, 0) + 0.1 * known_mean(np.abs(values))[:, None] + 1e-9)
    return _Series(_shifted(logs, -ahead)[:, : len(panel.dates)] if ahead < 0 else logs[:, ahead:], ahead)


def _shifted(values: Floats, periods: int) -> Floats:
    """What stood `periods` earlier."""
    return np.pad(values, [(0, 0), (periods, 0)], constant_values=np.nan)[:, : values.shape[1]]


def _lead(signal: Floats, counts: Floats, week: int) -> int:
    """The shift, in periods, at which two-week growth correlates best."""
    ours, theirs = (pd.Series((each - _shifted(each, 2 * week)).ravel()) for each in (counts, signal))
    fits = []
    for lead in range(LONGEST_LEAD_WEEKS * week + 1):
        earlier = pd.Series(_shifted(theirs.to_numpy().reshape(signal.shape), lead).ravel())
        both = (ours + earlier).notna()
        varied = both.sum() > 5 and ours[both].std() > 0 and earlier[both].std() > 0
        fits.append(ours.corr(earlier) if varied else 0.0)
    return int(np.argmax(fits))


def _news(history: History, measure: str, series: _Series) -> tuple[Floats, int]:
    """(check, location, input), and the lead in periods."""
    week, signal, origins = history.week, history.signals[measure], history.origins[history.checks]
    lead = _lead(series.logs, np.log1p(moving_mean(signal.series, week - 1) * week), week)
    weekly = signal.window[history.checks].reshape(len(origins), len(series.logs), -1, week).sum(axis=-1)
    counts = np.log1p(weekly[..., ::-1][..., :USUAL_WEEKS])
    logs = np.stack([_shifted(series.logs, back * week)[:, origins].T for back in range(USUAL_WEEKS)], axis=-1)
    gap = logs - counts
    inputs = [gap[..., 0] - gap[..., 1], gap[..., 1] - gap[..., 2], gap[..., 0] - known_mean(gap)]
    inputs.append((series.logs - _shifted(series.logs, lead))[:, origins].T)
    own = np.stack(inputs, axis=-1)
    everywhere = np.broadcast_to(known_mean(own, axis=1)[:, None], own.shape)
    # A correction of log(1 + count) means little where there is hardly a count.
    damping = (weekly[..., -1:] / (weekly[..., -1:] + HALF_CORRECTED_COUNT)).astype(float)
    return np.clip(
        np.nan_to_num(np.concatenate([own, everywhere], axis=-1)), -LARGEST_INPUT, LARGEST_INPUT
    ) * damping, lead


def _fit(x: Floats, errors: Floats) -> Floats:
    known = np.isfinite(errors)
    rows, target = x[known], errors[known]
    weighted = rows.T / (np.abs(target) + np.abs(target).sum() / max(len(target), 1) + 1e-6)
    gram = weighted @ rows
    return np.linalg.solve(gram + np.diag(PENALTY * np.diag(gram) + 1e-6), weighted @ target)


def _correction(history: History, x: Floats, errors: Floats) -> tuple[Floats, float, bool]:
    """(check, location, step) corrections, held out for past checks; their gain; and whether to use them."""
    at, times = anchor_steps(history), history.origins[history.checks]
    blocks = np.array_split(np.arange(len(x) - 1), BLOCKS)
    result = np.zeros((*x.shape[:2], len(at)))
    for index, step in enumerate(at):
        for block in blocks:
            apart = (times < times[block[0]] - step) | (times > times[block[-1]] + step)
            result[block, :, index] = x[block] @ _fit(x[apart], errors[apart, :, step - 1])
        result[-1, :, index] = x[-1] @ _fit(x, errors[..., step - 1])
    before, after = (np.nansum(np.abs(errors[..., at - 1] - each), axis=(1, 2)) for each in (0, result))
    gain = float(1 - after.sum() / before.sum()) if before.sum() else 0.0
    helped = sum(after[block].sum() < before[block].sum() for block in blocks)
    return result @ interpolation(history), gain, bool(gain >= LEAST_GAIN and helped > BLOCKS / 2)


def with_signals(history: History, measure: str, centre: Floats, outcomes: Floats) -> tuple[Floats, list[tuple]]:
    """The (check, location, step) centre after each signal has had its say, and a row of COLUMNS for each."""
    panel, rows = history.panel, []
    for name in panel.dataset.signals.columns.drop(["date", "location"]):
        series = _signal_series(panel, name)
        if series is None or len(history.checks) <= LEAST_CHECKS:
            rows.append((name, measure, np.nan, np.nan, False))
            continue
        x, lead = _news(history, measure, series)
        correction, gain, used = _correction(history, x, outcomes - centre)
        centre = centre + correction * used
        rows.append((name, measure, max(lead - series.ahead, 0) * panel.step, gain, used))
    return centre, rows
