"""The recent past as it looked from many origins, so that a model forecasts them all in one pass.

Arrays are (origin, location, period). The last origin is the present; the others serve to train and to calibrate.
"""

from dataclasses import dataclass, field

import numpy as np

from needs.arrays import Floats, Ints, known_mean, last_index
from needs.data.delay import Delay, find_delay
from needs.data.panel import Panel
from needs.measures import DRIVERS, FLOWS
from needs.models.calendar import HOLIDAY_DAYS, odd_days, weekday_factors
from needs.notes import Note

WINDOW_DAYS = 84
TRAINING_DAYS = 420
TRAINING_ROWS = 16_000
CHECK_ROWS = 2_400


@dataclass(frozen=True)
class Signal:
    """One measure."""

    # Corrected for late reporting, weekday and holidays, with no gaps; zero where `age` is 0.
    window: Floats
    # (origin, location): how many periods of the window are real.
    age: Ints
    # The weekday factors of the next week's periods.
    season: Floats
    # (origin, location): the newest week's sum, corrected for late reporting only.
    last_week: Floats
    # (location, period) over the whole panel: the best estimate of each count, and which are settled.
    series: Floats
    settled: np.ndarray
    # (location,): periods since the last report.
    silence: Ints

    def factors(self, steps: int, origins: Ints | slice = slice(None)) -> Floats:
        return self.season[origins][..., np.arange(steps) % self.season.shape[-1]]


@dataclass
class History:
    panel: Panel
    steps: int
    seed: int
    origins: Ints
    # Positions in `origins` at which every model is checked against what followed. The last is the present.
    checks: Ints
    signals: dict[str, Signal] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)

    @property
    def week(self) -> int:
        return self.panel.week

    def outcomes(self, measure: str, origins: Ints | slice, repaired: bool) -> Floats:
        """What followed each origin; NaN where that is not yet known."""
        signal = self.signals[measure]
        values = signal.series
        if not repaired:
            reported = self.panel.reported[measure]
            values = np.where(reported == self.panel.values[measure], values, np.where(reported >= 0, reported, np.nan))
        values = np.pad(np.where(signal.settled, values, np.nan), [(0, 0), (0, self.steps)], constant_values=np.nan)
        following = values[:, self.origins[origins, None] + 1 + np.arange(self.steps)].swapaxes(0, 1)
        return np.where(signal.age[origins][..., None] > 0, following, np.nan)

    def drivers(self) -> tuple[list[str], Ints]:
        """For each location, the measure and the location whose wave drives it ("" and -1 if there is none)."""
        names, source = np.full(len(self.panel.ids), "", dtype=object), np.full(len(self.panel.ids), -1)
        for measure in (name for name in DRIVERS if name in self.signals):
            found = self.panel.tree.nearest(self.panel.active[measure])
            take = (source < 0) & (found >= 0)
            names[take], source[take] = measure, found[take]
        return list(names), source


def _choose_origins(panel: Panel) -> tuple[Ints, Ints]:
    now, week, locations = len(panel.dates) - 1, panel.week, len(panel.ids)
    span = min(now - (week if week > 1 else 2) + 1, TRAINING_DAYS if week > 1 else 8 * 52)
    span = max(span, 1)
    stride = int(np.clip(np.ceil(span * locations / TRAINING_ROWS), 1, max(span // 24, 1)))
    # Checks fall on today's weekday where there are enough, and thin out with age.
    count = int(np.clip(CHECK_ROWS // locations, 12, 100))
    unit = week if span >= 0.7 * count * week else 1
    slots = (span - 1) // unit
    back = np.arange(count + 1)
    back = unit * np.unique(np.minimum(back + np.round(max(slots - count, 0) * (back / count) ** 2), slots)).astype(int)
    back = np.union1d(back, [1] if span > 1 else [0])
    origins = np.union1d(now - np.arange(0, span, stride), now - back)
    return origins, np.searchsorted(origins, now - back[::-1])


def _complete(seen: Floats, share: Floats, season: Floats, week: int, is_flow: bool) -> Floats:
    """Add to each incomplete count the part that the periods before it lead one to expect. Removes the weekday."""
    factors = season[..., np.arange(-seen.shape[-1], 0) % week]
    result = seen / factors / np.maximum(share, 0.5)
    late = np.flatnonzero((share[..., 2 * week + 1 :] < 0.97).any(axis=(0, 1))) + 2 * week + 1
    for period in late.tolist():
        origins, locations = np.nonzero(share[..., period] < 0.97)
        past, at = result[origins, locations, period - 2 * week : period], (origins, locations, period)
        last, before = past[:, week:].mean(axis=1), past[:, :week].mean(axis=1)
        growth = np.clip((last + 5 / week) / (before + 5 / week), 0.5, 2)
        expected = last * growth ** (0.7 * (week + 1) / 2 / week) if is_flow else past[:, -1] * growth ** (0.6 / week)
        part = share[at]
        # The less has come in, the more its share varies, and the less it says.
        doubt = (1 - part) * (0.5 + 10 / (expected + 5)) * (1 - part)
        result[at] = (seen[at] / factors[at] + doubt * expected) / (part + doubt)
    return result


def _as_seen(values: Floats, origins: Ints, length: int, delay: Delay | None) -> tuple[Floats, Floats]:
    """The counts known at each origin and their completeness. Where no publication survives, both are imitated."""
    padded = np.pad(values.astype(np.float32), [(0, 0), (length, 0)], constant_values=np.nan)
    seen = np.ascontiguousarray(padded[:, origins[:, None] + 1 + np.arange(length)].swapaxes(0, 1))
    share = np.ones(seen.shape, np.float32)
    if delay is not None:
        tail = slice(-delay.seen.shape[-1], None)
        nearest = np.abs(origins[:, None] - delay.ends).argmin(axis=1)
        published = (delay.ends[nearest] == origins)[:, None, None] & np.isfinite(delay.seen[nearest])
        share[..., tail] = delay.complete[nearest]
        seen[:-1, :, tail] = np.where(published, delay.seen[nearest], seen[..., tail] * share[..., tail])[:-1]
        seen[share == 0] *= 0
    return seen, share


def _signal(history: History, measure: str, delay: Delay | None) -> Signal:
    panel, week, is_flow = history.panel, history.week, measure in FLOWS
    values = panel.values[measure]
    length = WINDOW_DAYS if week > 1 else 16
    seen, share = _as_seen(values, history.origins, length, delay)
    known = np.isfinite(seen)
    age = np.where(known.any(axis=-1), length - known.argmax(axis=-1), 0)
    age[:-1] *= known[:-1, :, -1]
    age[-1] *= panel.active[measure]
    before = np.arange(length) < length - age[..., None]
    # Before its first report a series is held level, so that its start does not look like growth.
    opening = known_mean(np.where(known.cumsum(axis=-1, dtype=np.int8) <= max(week // 2, 1), seen, np.nan), default=0)
    share = np.where(before, 1, np.where(known, share, 0))
    seen = np.where(before, (opening * (age > 0))[..., None], np.where(known, seen, 0)).astype(np.float32)

    season = np.ones((*age.shape, week), np.float32)
    window = _complete(seen, share, season, week, is_flow)
    if week > 1:
        trust = np.minimum(share, 1) * (np.arange(length) >= length - age[..., None] + 3)
        season = weekday_factors(window, trust, is_flow).astype(np.float32)
        window = _complete(seen, share, season, week, is_flow)

    shown = min(length, values.shape[1])
    now = (window[-1] * season[-1][:, np.arange(-length, 0) % week])[:, -shown:]
    series, settled = values, np.isfinite(values)
    changed = (share[-1, :, -shown:] != 1) & (age[-1, :, None] > 0)
    if changed.any():
        series = np.hstack([values[:, :-shown], np.where(changed, now, values[:, -shown:])])
    settled[:, -shown:] &= share[-1, :, -shown:] > 0.6
    last_week = (window[..., -week:] * season).sum(axis=-1)
    if week > 1 and is_flow:
        recent = window[..., -HOLIDAY_DAYS:]
        recent /= odd_days(recent[:, panel.tree.topmost(panel.active[measure])].sum(axis=1))[:, None]
    silence = values.shape[1] - 1 - last_index(np.isfinite(values))[:, -1]
    return Signal(window, age, season, last_week, series, settled, silence)


def build_history(panel: Panel, steps: int, seed: int, origins: Ints | None = None) -> History:
    """`origins`, if given, must end at the present."""
    chosen = _choose_origins(panel) if origins is None else (origins, np.arange(len(origins)))
    history = History(panel, steps, seed, *chosen)
    for measure in panel.values:
        if panel.active[measure].any():
            delay, notes = find_delay(panel, measure)
            history.signals[measure] = _signal(history, measure, delay)
            history.notes += notes
    return history
