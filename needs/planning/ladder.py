"""A hospital's own ladder: which of its steps the coming fortnight calls for, and when to decide on each."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from needs.data.dataset import Dataset
from needs.data.panel import Panel
from needs.models.forecast import quantiles
from needs.planning.levers import DELAYED_DAYS, Levers
from needs.planning.shortage import beds_wanted, chance_short, most_lacking
from needs.plumbing.arrays import Bools, Floats
from needs.vocabulary.actions import Level, Step
from needs.vocabulary.errors import did_you_mean
from needs.vocabulary.faults import Fault


@dataclass(frozen=True)
class Decision:
    """Days count from the as-of day. The chances are before and after it, for some day of the fortnight."""

    level: Level
    step: Step
    decide_by: int
    starts: int
    # Whether its notice is too long for the day on which it is needed.
    is_late: bool
    # Of running out, and of passing the target.
    before: float
    after: float
    target_before: float
    target_after: float


@dataclass(frozen=True)
class LadderPlan:
    # The level that today's patients have reached.
    present: Level | None
    # The highest level that the middle forecast reaches with no step taken, and on which day.
    reached: Level | None
    reached_on: int
    decisions: list[Decision]
    in_reserve: list[Step]
    # Steps that are called for, but whose notice runs past the fortnight.
    too_late: list[Step]
    # With all the decisions taken: the chance of passing the target, and the beds still needed for it.
    target_chance: float
    lacking: float
    # The first day on which any of them are needed.
    lacking_from: int | None
    # Those of them that are needed so as not to run out.
    short: float
    levers: Levers | None

    @property
    def has_steps(self) -> bool:
        return bool(self.decisions or self.in_reserve or self.too_late)

    @property
    def in_order(self) -> list[Decision]:
        """By the day on which to decide."""
        return sorted(self.decisions, key=lambda each: (each.decide_by, each.is_late))


def check_ladder(dataset: Dataset) -> None:
    for level in dataset.settings.ladder:
        for location in set(level.locations) - set(dataset.locations.index):
            hint = did_you_mean(location, dataset.locations.index)
            raise Fault("level_place", "needs.toml", name=level.name, location=location, hint=hint)


def levels_at(panel: Panel, row: int, care: str) -> list[Level]:
    """The levels that name this location; failing those, at a place with none under it, the levels that name none."""
    levels = [level for level in panel.dataset.settings.ladder if level.care == care]
    own = [level for level in levels if panel.ids[row] in level.locations]
    common = [] if row in panel.tree.parent else [level for level in levels if not level.locations]
    return sorted(own or common, key=lambda level: level.threshold)


@dataclass(frozen=True)
class Fortnight:
    """(path, step) patients and (step,) beds, of which `within` steps count, with the steps that are `taken`."""

    paths: Floats
    beds: Floats
    days: np.ndarray
    within: int
    levers: Levers | None = None
    target: float = 1.0
    # Each step with the day on which it starts.
    taken: list[tuple[Step, int]] = field(default_factory=list)

    def after(self, step: Step, starts: int) -> "Fortnight":
        return replace(self, taken=[*self.taken, (step, starts)])

    @cached_property
    def open_beds(self) -> Floats:
        return (self.beds + sum(step.beds * (self.days >= starts) for step, starts in self.taken))[: self.within]

    @cached_property
    def patients(self) -> Floats:
        changed = self.levers.ward_patients(self.paths, self.taken) if self.levers else self.paths
        return np.round(changed[:, : self.within])

    @cached_property
    def wanted(self) -> Floats:
        return beds_wanted(self.patients, 0, self.target)

    def _is_at_risk(self, risk: float) -> Bools:
        return chance_short(self.wanted, self.open_beds) > risk + 1e-9

    def _first(self, due: Bools) -> int | None:
        if not due.any():
            return None
        # A week is dated by its end, and needs its beds from its start.
        step = int(due.argmax())
        return int(min(max(self.days[step - 1] + 1 if step else 1, 1), self.days[step]))

    def first_day(self, level: Level, risk: float = 1.0) -> int | None:
        """When the middle forecast reaches the level, or too few beds have become likelier than `risk`."""
        reaches = np.median(self.patients, axis=0) >= level.threshold * self.open_beds
        return self._first(reaches | self._is_at_risk(risk))

    def first_lacking(self, confidence: float) -> int | None:
        return self._first(self._is_at_risk(1 - confidence))

    def chance(self) -> float:
        return float(chance_short(self.patients, self.open_beds)[-1])

    def target_chance(self) -> float:
        return float(chance_short(self.wanted, self.open_beds)[-1])

    def lacking(self, confidence: float) -> float:
        most = most_lacking(self.wanted, self.open_beds)[:, -1]
        return max(float(quantiles(most, (confidence,), axis=0)[0]), 0)


def _days_to_work(step: Step, levers: Levers | None) -> int:
    """A lever frees beds gradually, so it starts half a stay before they are needed."""
    if levers is None or step.beds or not step.pulls_levers:
        return 0
    if not (step.moves_electives or step.moves_stays):
        return DELAYED_DAYS // 2
    return round((levers.elective_stay if step.moves_electives else levers.stay).value / 2)


def _started_in_time(taken: Fortnight, confidence: float, today: int) -> Fortnight:
    """While beds are still lacking, the steps start earlier, as far as their notice allows and if that helps."""
    earliest = [today + step.notice_days for step, _ in taken.taken]
    slack = max((starts - first for (_, starts), first in zip(taken.taken, earliest, strict=True)), default=0)
    best = taken
    for days in range(1, slack + 1):
        if not best.lacking(confidence):
            break
        pairs = zip(taken.taken, earliest, strict=True)
        sooner = replace(taken, taken=[(step, max(starts - days, first)) for (step, starts), first in pairs])
        best = min(best, sooner, key=lambda each: each.lacking(confidence))
    return best


def climb(
    levels: Sequence[Level], fortnight: Fortnight, confidence: float, *, share_now: float = 0.0, today: int = 0
) -> LadderPlan:
    """Take the steps in order for as long as one is called for. Notice counts from `today`."""
    steps, taken = [(level, step) for level in levels for step in level.steps], fortnight
    called: list[tuple[Level, int]] = []
    too_late = []
    for level, step in steps:
        if (needed := taken.first_day(level, 1 - confidence)) is None:
            break
        if (earliest := today + step.notice_days) > fortnight.days[fortnight.within - 1]:
            too_late.append(step)
            continue
        taken = taken.after(step, max(needed - _days_to_work(step, fortnight.levers), earliest))
        called.append((level, needed))

    decisions, so_far = [], fortnight
    for (level, needed), (step, starts) in zip(called, _started_in_time(taken, confidence, today).taken, strict=True):
        before, so_far = so_far, so_far.after(step, starts)
        is_late = starts > max(needed, today + 1)
        decisions.append(
            Decision(
                level=level,
                step=step,
                decide_by=starts - step.notice_days,
                starts=starts,
                is_late=is_late,
                before=before.chance(),
                after=so_far.chance(),
                target_before=before.target_chance(),
                target_after=so_far.target_chance(),
            )
        )
    reached = [(level, day) for level in levels if (day := fortnight.first_day(level)) is not None]
    level_reached, day = reached[-1] if reached else (None, 0)
    return LadderPlan(
        present=next((level for level in reversed(levels) if share_now >= level.threshold), None),
        reached=level_reached,
        reached_on=day,
        decisions=decisions,
        in_reserve=[step for _, step in steps[len(decisions) + len(too_late) :]],
        too_late=too_late,
        short=replace(so_far, target=1).lacking(confidence),
        target_chance=so_far.target_chance(),
        lacking=so_far.lacking(confidence),
        lacking_from=so_far.first_lacking(confidence),
        levers=fortnight.levers,
    )
