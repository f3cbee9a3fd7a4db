"""The recent past as it looked from many origins, so that a model forecasts them all in one pass.

Arrays are (origin, location, period). The last origin is the present; the others serve to train and to calibrate.
"""

from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np

from needs.data.delay import Delay, find_delay
from needs.data.judging.verdicts import Verdict
from needs.data.panel import Panel
from needs.models.adjustment import adjust, remove_holidays, window_length
from needs.models.parameters import ConsensusParameters
from needs.plumbing.arrays import Floats, Ints, carry_forward, last_index, moving_mean, ratio, shifted
from needs.plumbing.memory import release_freed_memory
from needs.vocabulary.measures import DRIVERS, FLOWS, MEASURES
from needs.vocabulary.notes import Note

# By periods in a week: how many periods back the origins go.
TRAINING_PERIODS = {7: 420, 1: 8 * 52}
# Origins × locations are kept to about these many, to bound time and memory, but origins to no fewer than the least.
TRAINING_ROWS = 11_000
LEAST_ORIGINS = 24
# With more locations than this, half the least origins and checks still give tens of thousands of rows.
MANY_LOCATIONS = 2_500
# By periods in a week. A weekly check has a seventh of the steps, so more can be afforded.
CHECK_ROWS = {7: 2_100, 1: 2_400}
CHECK_LIMITS = (12, 100)
# A corrected count serves as an outcome once this share of it has been reported.
SETTLED_SHARE = 0.6
# By periods in a week: how many periods before an origin a later report can change a repair.
REPAIR_REACH = {7: 14, 1: 4}
# No epidemic multiplies a census by this much in a day, to this many patients.
START_LEAP = 8
START_COUNT = 8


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
    # (origin, location, period): the share of each count of the newest two weeks that had been reported.
    completeness: Floats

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
    parameters: ConsensusParameters
    signals: dict[str, Signal] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)

    @property
    def week(self) -> int:
        return self.panel.week

    @property
    def is_large(self) -> bool:
        """Whether memory matters more than speed."""
        return len(self.panel.ids) > MANY_LOCATIONS

    def outcomes(self, measure: str, origins: Ints | slice, repaired: bool) -> Floats:
        """What followed each origin; NaN where that is not yet known."""
        signal = self.signals[measure]
        values = signal.series
        if not repaired:
            reported = self.panel.reported[measure]
            # Backlogs and slips are part of what comes, each up to a bound. Weeks without a report are not.
            is_outcome = (reported >= 0) & (self.panel.verdicts[measure] != Verdict.ZERO)
            as_reported = np.where(is_outcome, self.panel.comparable(measure, reported), np.nan)
            values = np.where(reported == self.panel.values[measure], values, as_reported)
        values = np.pad(np.where(signal.settled, values, np.nan), [(0, 0), (0, self.steps)], constant_values=np.nan)
        following = values[:, self.origins[origins, None] + 1 + np.arange(self.steps)].swapaxes(0, 1)
        return np.where(signal.age[origins][..., None] > 0, following, np.nan)

    def forget_training(self) -> None:
        """Keep only the checks among the origins. The others serve pooled growth alone, and take much memory."""
        for measure, signal in self.signals.items():
            by_origin = ("window", "age", "season", "last_week", "completeness")
            self.signals[measure] = replace(signal, **{name: getattr(signal, name)[self.checks] for name in by_origin})
        self.origins, self.checks = self.origins[self.checks], np.arange(len(self.checks))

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
    span = min(now - panel.epidemic_start - (week if week > 1 else 2) + 1, TRAINING_PERIODS[week])
    span = max(span, 1)
    thinning = 2 if locations > MANY_LOCATIONS else 1
    least = LEAST_ORIGINS // thinning
    stride = int(np.clip(np.ceil(span * locations / TRAINING_ROWS), 1, max(span // least, 1)))
    # Checks fall on today's weekday where there are enough, and thin out with age.
    count = int(np.clip(CHECK_ROWS[week] // locations, *CHECK_LIMITS)) // thinning
    unit = week if span >= 0.7 * count * week else 1
    slots = (span - 1) // unit
    back = np.arange(count + 1)
    back = unit * np.unique(np.minimum(back + np.round(max(slots - count, 0) * (back / count) ** 2), slots)).astype(int)
    back = np.union1d(back, [1] if span > 1 else [0])
    origins = np.union1d(now - np.arange(0, span, stride), now - back)
    return origins, np.searchsorted(origins, now - back[::-1])


def _windows(values: Floats, origins: Ints, length: int) -> Floats:
    padded = np.pad(values.astype(np.float32), [(0, 0), (length, 0)], constant_values=np.nan)
    return np.ascontiguousarray(padded[:, origins[:, None] + 1 + np.arange(length)].swapaxes(0, 1))


def _undo_hindsight(panel: Panel, measure: str, origins: Ints, seen: Floats) -> None:
    """Repairs use the days on both sides. Near each past origin, make them again from the days up to it."""
    near, own = REPAIR_REACH[panel.week], panel.own[measure]

    def up_to_each_origin(values: np.ndarray) -> np.ndarray:
        windows = _windows(values[own], origins[:-1], 3 * near).reshape(-1, 3 * near)
        return windows == 1 if values.dtype == bool else windows

    hindsight = _windows(panel.values[measure], origins[:-1], near)
    then = hindsight.copy()
    context = panel.context(measure).cut(up_to_each_origin)
    repaired = panel.repaired(measure, up_to_each_origin(panel.reported[measure]), context)[0]
    then[:, own] = repaired[:, -near:].reshape(then[:, own].shape)
    # To its parent, a child that was late then kept its level.
    level = moving_mean(then, panel.week - 1) if panel.is_flow(measure) else then
    held = np.where(np.isnan(then), carry_forward(np.where(np.isnan(then), np.nan, level)), then)
    change = np.nan_to_num(held - hindsight)
    for parent, children in panel.tree.families:
        if not own[parent]:
            change[:, parent] = change[:, children].sum(axis=1)
            reporting = np.isfinite(then[:, children]).any(axis=1)
            then[:, parent] = np.where(reporting, hindsight[:, parent] + change[:, parent], np.nan)
    seen[:-1, :, -near:] = then * ratio(seen[:-1, :, -near:], hindsight, 1.0)


def _level_before_start(seen: Floats, week: int) -> None:
    """A census that leaps from almost nothing has begun to be counted. That is no growth, so its past is held level."""
    highest = reduce(np.fmax, (shifted(seen, back) for back in range(1, week + 1)))
    began = last_index((seen >= START_COUNT) & (seen >= START_LEAP * (highest + 1)))[..., -1:]
    earlier = (np.arange(seen.shape[-1]) < began) & np.isfinite(seen)
    np.copyto(seen, np.take_along_axis(seen, np.maximum(began, 0), -1), where=earlier)


def _as_seen(history: History, measure: str, values: Floats, delay: Delay | None) -> tuple[Floats, Floats]:
    """The counts known at each origin and their completeness. Where no publication survives, both are imitated."""
    panel, origins = history.panel, history.origins
    seen = _windows(values, origins, window_length(panel.week))
    if len(history.checks) > 1:
        # Only the checks are scored. The other origins are examples to learn from, and may have the later repairs.
        checked = seen[history.checks]
        _undo_hindsight(panel, measure, origins[history.checks], checked)
        seen[history.checks] = checked
    if panel.step == 1 and not panel.is_flow(measure) and history.parameters.levels_first_counts:
        _level_before_start(seen, panel.week)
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
    values = panel.comparable(measure, panel.values[measure])
    length = window_length(week)
    seen, share = _as_seen(history, measure, values, delay)
    active = panel.active[measure]
    # A past origin counts only where its newest period was reported; the present, wherever a forecast is due.
    usable = np.vstack([np.isfinite(seen[:-1, :, -1]), active])
    window, age, season, share = adjust(seen, share, usable, week, is_flow)

    shown = min(length, values.shape[1])
    now = (window[-1] * season[-1][:, np.arange(-length, 0) % week])[:, -shown:]
    series, settled = values, np.isfinite(values)
    changed = (share[-1, :, -shown:] != 1) & (age[-1, :, None] > 0)
    if changed.any():
        series = np.hstack([values[:, :-shown], np.where(changed, now, values[:, -shown:])])
    settled[:, -shown:] &= share[-1, :, -shown:] > SETTLED_SHARE
    last_week = (window[..., -week:] * season).sum(axis=-1)
    if week > 1 and is_flow and history.parameters.removes_holidays:
        remove_holidays(window, panel.tree.topmost(active))
    silence = values.shape[1] - 1 - last_index(np.isfinite(values))[:, -1]
    return Signal(
        window=window,
        age=age,
        season=season,
        last_week=last_week,
        series=series,
        settled=settled,
        silence=silence,
        completeness=share[..., -2 * week :].copy(),
    )


def build_history(
    panel: Panel, steps: int, seed: int, origins: Ints | None = None, parameters: ConsensusParameters | None = None
) -> History:
    """`origins`, if given, must end at the present."""
    origins, checks = _choose_origins(panel) if origins is None else (origins, np.arange(len(origins)))
    history = History(panel, steps, seed, origins, checks, parameters or ConsensusParameters())
    for measure in MEASURES:
        if measure in panel.values and panel.active[measure].any():
            release_freed_memory()
            delay, notes = find_delay(panel, measure)
            history.signals[measure] = _signal(history, measure, delay)
            history.notes += notes
    return history
