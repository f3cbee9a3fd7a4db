"""Every figure about one unit of one place. Pages, tables, screens and mail only word these.

Two promises are kept apart: that beds do not run out, and that their use stays under the target.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from needs.models.forecast import quantiles
from needs.planning.alerts import LIKELY, OF_BEDS, TRANSFERABLE, UNKNOWN, Alert, alerts_so_far, day_alerts
from needs.planning.ladder import Decision, Fortnight, LadderPlan, climb, levels_at
from needs.planning.levers import Levers
from needs.planning.plan import NEXT_WEEK, THIS_WEEK, Estimate, Plan, beds_to_add, make_plan, step_at
from needs.planning.relief import Relief, relief
from needs.planning.shortage import bed_days_short, beds_wanted, chance_short, most_lacking, patients_allowed
from needs.planning.supply import Spell, Supply
from needs.planning.usual import Usual, times_full, usual_level
from needs.plumbing.arrays import Floats, Ints
from needs.vocabulary.measures import GENERAL, GENERAL_PATIENTS, care_of, is_occupied, units_of
from needs.vocabulary.notes import Note
from needs.vocabulary.settings import CapacitySettings

# A hospital that had this many bed-days on its wards and none in intensive care is taken to have no such unit.
WARD_DAYS_WITHOUT_ICU = 200
# Chosen: the further risk that is taken by giving up added beds when closed ones reopen.
RISK_OF_RELEASING = 0.01


@dataclass(frozen=True)
class Action:
    """What is due in one unit. Each count of beds includes those before it."""

    unit: "Assessment"
    # The steps of its ladder, the first to decide on first.
    steps: list[Decision]
    # The beds lacking for the patients who are there.
    today: float
    # The beds to add by each week's end so as not to run out. With steps, those beyond them.
    this_week: float
    fortnight: float
    # The beds that would keep it under its target as well.
    for_target: float


class Assessment:
    """One measure of patients at one location, against its beds. Arrays are by step.

    Args:
        paths: (path, step) patients, of the forecast or of a what-if.
        no_plan: Why it gets no plan, if it does not.
        days_judged: How far ahead the alert for all patients looks.
        today: Days from the as-of day to the day on which the reader can first act.
    """

    def __init__(
        self,
        supply: Supply,
        row: int,
        paths: Floats,
        levels: CapacitySettings,
        *,
        no_plan: Note | None = None,
        days_judged: int = NEXT_WEEK,
        today: int = 0,
    ) -> None:
        self.supply, self.row, self.paths, self.no_plan, self.today = supply, row, paths, no_plan, today
        self.forecast, self.measure = supply.forecast, supply.measure
        self.location, self.care = self.forecast.panel.ids[row], care_of(self.measure)
        self.all_patients = is_occupied(self.measure)
        self.is_general = units_of(self.measure)[0] == GENERAL
        self.levels = levels.for_all_patients() if self.all_patients else levels
        self.days = self.forecast.days
        # An epidemic can outgrow the beds soon after the fortnight, so its alert looks to the end.
        self.span = step_at(self.days, days_judged) if self.all_patients else len(self.days) - 1
        self.within = step_at(self.days, NEXT_WEEK) + 1

        self.now = float(supply.now[row])
        self.other = float(np.nan_to_num(supply.other[row]))
        self.capacity_now = float(supply.today[row])
        self.available_now = float(np.maximum(self.capacity_now - self.other, 0))
        self.is_old = bool(supply.is_old[row])
        # Where the reported beds follow the patients, the most that were lately open. Elsewhere NaN.
        self.most_opened = float(supply.most_opened[row])
        self.capacity_by_day: Floats = supply.ahead[row]
        self.available_by_day: Floats = np.maximum(self.capacity_by_day - self.other, 0)
        self.capacity = float(self.capacity_by_day[self.span])
        self.available = float(self.available_by_day[self.span])

    @property
    def until(self) -> pd.Timestamp:
        return self.forecast.dates[self.span]

    @property
    def known_on(self) -> pd.Timestamp:
        return self.supply.known_on[self.row]

    @cached_property
    def spells(self) -> list[Spell]:
        return self.supply.spells(self.row)

    @cached_property
    def bands(self) -> Floats:
        """The 10th, 50th and 90th percentile."""
        return quantiles(self.paths, (0.1, 0.5, 0.9))

    @property
    def share_by_day(self) -> Floats:
        return (self.bands[1] + self.other) / np.maximum(self.capacity_by_day, 0.5)

    @property
    def shown_share_by_day(self) -> Floats:
        """NaN on days without beds."""
        return np.where(self.capacity_by_day > 0, self.share_by_day, np.nan)

    @cached_property
    def share(self) -> float:
        return float(self.share_by_day[: self.span + 1].max())

    def _if_beds_are_known(self, values: Floats) -> Floats:
        return np.where(np.isnan(self.available_by_day), np.nan, values)

    @property
    def chance_by_day(self) -> Floats:
        return self._if_beds_are_known((self.paths > self.available_by_day).mean(axis=0))

    @cached_property
    def chance_so_far(self) -> Floats:
        """Of running out on some day up to each step."""
        return self._if_beds_are_known(chance_short(self.paths, self.available_by_day))

    @property
    def chance(self) -> float:
        return float(self.chance_so_far[self.span])

    @property
    def wanted(self) -> Floats:
        """(path, step): the beds that keep the patients under the target."""
        return beds_wanted(self.paths, self.other, self.levels.target)

    @property
    def chance_over_target(self) -> float:
        """On some day of the fortnight."""
        return float(chance_short(self.wanted, self.available_by_day)[self.within - 1])

    def _enough_beyond(self, beds: Floats | float) -> Floats:
        return quantiles(most_lacking(self.wanted, beds), (self.levels.confidence,))[0]

    @property
    def needed_so_far(self) -> Floats:
        """The beds that keep to the target on all days up to each step."""
        return self._enough_beyond(0)

    @cached_property
    def lacking_so_far(self) -> Floats:
        """Those of them that it does not have. Below zero, the beds that are spare."""
        return self._enough_beyond(self.available_by_day)

    @cached_property
    def bed_days_so_far(self) -> Floats:
        return bed_days_short(self.paths, self.available_by_day, np.clip(self.days, 0, self.forecast.panel.step))

    @property
    def bed_days_short(self) -> float:
        return float(self.bed_days_so_far[self.span])

    def peak_until(self, step: int) -> Floats:
        """The 10th, 50th and 90th percentile of its busiest day."""
        return quantiles(self.paths[:, : step + 1].max(axis=1), (0.1, 0.5, 0.9), axis=0)

    @property
    def peak(self) -> Estimate:
        return Estimate.of(*self.peak_until(self.span))

    @property
    def is_assumed(self) -> bool:
        return self.forecast.is_assumed(self.measure, self.row)

    @property
    def is_idle(self) -> bool:
        """Whether it has hardly a patient, and expects none."""
        return not self.now > 1 and self.bands[1].max() <= 1

    @cached_property
    def is_absent(self) -> bool:
        """Whether the hospital has no beds of this kind, so that such patients are transferred."""
        if self.is_general or self.is_assumed or self.now > 0:
            return False
        if np.isfinite(self.capacity):
            return self.capacity == 0
        past, panel = self.forecast.past, self.forecast.panel
        ward_days = sum(np.nansum(past[name][self.row]) for name in (GENERAL, GENERAL_PATIENTS) if name in past)
        is_tested = ward_days * panel.step >= WARD_DAYS_WITHOUT_ICU
        is_hospital = panel.dataset.locations.kind.iloc[self.row] == "hospital"
        return bool(is_hospital and is_tested and not np.nansum(self._past))

    @cached_property
    def is_limited(self) -> bool:
        """Whether there is a capacity to hold the patients against."""
        return bool(np.isfinite(self.available)) and not (self.is_old or self.no_plan or self.is_absent)

    @property
    def lacking_now(self) -> float:
        return max(self.now - self.available_now, 0) if self.is_limited and self.now > 0 else 0

    @property
    def is_over(self) -> bool:
        return self.lacking_now > 0

    @cached_property
    def is_negligible(self) -> bool:
        """The chance of one patient where there are none is no shortage."""
        if self.now > 0 or not self.chance:
            return False
        return max(self.peak_until(len(self.days))[1], self.lacking_so_far[self.span]) <= TRANSFERABLE

    @property
    def concern(self) -> float:
        """The chance of running out, where it matters."""
        return self.chance if self.is_limited and not self.is_negligible else 0.0

    @property
    def is_at_risk(self) -> bool:
        return self.concern > 1 - self.levels.confidence

    @property
    def is_likely_short(self) -> bool:
        return self.concern >= LIKELY

    @cached_property
    def alerts_so_far(self) -> Ints:
        if self.is_old or self.no_plan or np.isnan(self.available):
            return np.full(len(self.days), UNKNOWN)
        # Beds that are opened as patients come are always about full, so a crisis is more than were lately held.
        margin = np.fmax(self.most_opened - self.capacity_now, 0) + TRANSFERABLE
        is_critical = chance_short(self.paths, self.available_by_day + margin) >= LIKELY
        is_critical |= self.lacking_now > margin
        is_critical |= self.share_by_day - margin / np.maximum(self.capacity_by_day, 0.5) > self.levels.critical
        must_act = self.lacking_so_far > 0
        for decision in self.ladder.decisions if self.ladder else ():
            must_act[min(step_at(self.days, decision.starts), self.within - 1) :] = True
        exceeded = np.maximum(self.chance_so_far, self.is_over)
        return alerts_so_far(self.share_by_day, exceeded, is_critical, must_act, self.levels)

    @cached_property
    def alert(self) -> Alert:
        if not self.is_limited:
            return Alert.UNKNOWN
        return Alert.NORMAL if self.is_negligible else OF_BEDS[self.alerts_so_far[self.span]]

    @property
    def is_in_trouble(self) -> bool:
        return self.alert.rank >= Alert.WARNING.rank

    @cached_property
    def alert_by_day(self) -> list[Alert]:
        return day_alerts(self.share_by_day, self.chance_by_day, self.alert, self.span, self.levels)

    @cached_property
    def first_day(self) -> pd.Timestamp | None:
        """The first day of trouble: the as-of day if it has begun, and else the first with a warning."""
        if not self.is_in_trouble:
            return None
        if self.is_over:
            return self.forecast.as_of
        step = next(step for step, alert in enumerate(self.alert_by_day) if alert.rank >= Alert.WARNING.rank)
        return max(self.forecast.dates[step], self.forecast.as_of)

    @property
    def pressure(self) -> tuple[int, float, float]:
        """Larger is worse, among the units of one place."""
        shortage = self.bed_days_short if self.is_in_trouble else 0
        # A small unit is often near full, so among calm units the wards speak for the place.
        return self.alert.rank, shortage, self.share + (self.is_general and self.all_patients)

    @cached_property
    def plan(self) -> Plan:
        available = self.available_by_day if self.is_limited else np.full(len(self.days), np.nan)
        confidence, target = self.levels.confidence, self.levels.target
        return make_plan(self.paths, self.days, self.now, available, confidence, target=target, other=self.other)

    @cached_property
    def added_by_day(self) -> Floats:
        """The plan's beds at each step. Those that only make up for a closure go when it ends."""
        in_first = self.days <= THIS_WEEK
        extra = np.where(in_first, self.plan.this_week.extra, self.plan.next_week.extra)
        ready = np.where(in_first, self.plan.this_week.ready, self.plan.next_week.ready)
        wanted, available = self.wanted[:, : self.within], self.available_by_day[: self.within]
        holds = (wanted <= available + extra[: self.within]).all(axis=1)
        # The scarcest day sets the plan's total, but busier days may come when more beds are open.
        totals = np.maximum.accumulate(np.where(wanted > available, wanted, 0)[holds], axis=1)
        if len(totals):
            enough = quantiles(totals, (1 - RISK_OF_RELEASING,))[0]
            ready = np.maximum(ready, np.where(in_first, enough[step_at(self.days, THIS_WEEK)], enough[-1]))
        return np.clip(ready - self.available_by_day, 0, extra)

    @cached_property
    def levers(self) -> Levers | None:
        return Levers(self.forecast, self.row) if self.measure == GENERAL_PATIENTS else None

    @cached_property
    def relief(self) -> Relief | None:
        """For the steps after the as-of day, in general beds. Periods that are already past cannot be helped."""
        if not (self.is_limited and self.is_general) or self.days[self.within - 1] <= 0:
            return None
        allowed = patients_allowed(self.capacity_by_day, self.levels.target)
        excess = np.where(self.days > 0, self.paths + self.other - allowed, -allowed)[:, : self.within]
        last_week = np.arange(self.within)[-self.forecast.panel.week :]
        closing = allowed[last_week] - allowed[np.minimum(last_week + len(last_week), len(allowed) - 1)]
        return relief(excess, self.levels.confidence, self.elective_levers, np.maximum(closing, 0))

    @cached_property
    def elective_levers(self) -> Levers:
        """Where only an epidemic's patients are counted, the elective ones are a share of all beds."""
        return self.levers or Levers(self.forecast, self.row, in_bed=self.capacity_now)

    @cached_property
    def fortnight(self) -> Fortnight:
        """With no step taken."""
        everyone = self.paths + self.other
        return Fortnight(everyone, self.capacity_by_day, self.days, self.within, self.levers, self.levels.target)

    @cached_property
    def ladder(self) -> LadderPlan | None:
        levels = levels_at(self.forecast.panel, self.row, units_of(self.measure)[0])
        if not levels or not self.is_limited:
            return None
        share_now = (self.now + self.other) / max(self.capacity_now, 0.5)
        return climb(levels, self.fortnight, self.levels.confidence, share_now=share_now, today=self.today)

    @property
    def has_steps(self) -> bool:
        """Whether the hospital's own steps take the place of a plan in beds."""
        return self.ladder is not None and self.ladder.has_steps

    @cached_property
    def action(self) -> Action | None:
        if not self.is_limited or self.is_negligible:
            return None
        if (ladder := self.ladder) and ladder.has_steps:
            steps, this_week, fortnight, for_target = ladder.in_order, 0.0, ladder.short, ladder.lacking
        else:
            lacking, confidence = most_lacking(self.paths, self.available_by_day), self.levels.confidence
            ends = step_at(self.days, THIS_WEEK), self.within - 1
            this_week, fortnight = beds_to_add(lacking, ends, confidence, self.now - self.available_by_day[0])
            steps, for_target = [], self.plan.next_week.extra
        if not (steps or for_target or self.is_over):
            return None
        return Action(self, steps, self.lacking_now, this_week, fortnight, max(for_target, fortnight))

    @property
    def wanted_elsewhere(self) -> int:
        """The beds that it lacks in the fortnight so as not to run out, once its own steps are taken."""
        if self.is_absent:
            return int(self.plan.next_week.ready)
        return int(max(self.action.today, self.action.fortnight)) if self.action else 0

    @property
    def spare(self) -> int:
        """The beds that its own plan leaves free, today and on each day of the fortnight."""
        if not self.is_limited or self.is_in_trouble or self.action:
            return 0
        return int(max(min(-self.lacking_so_far[self.within - 1], self.available_now - np.nan_to_num(self.now)), 0))

    @property
    def _past(self) -> Floats:
        return self.forecast.past[self.measure][self.row]

    @cached_property
    def usual(self) -> Usual | None:
        return usual_level(self._past, self.forecast.panel.week) if self.all_patients else None

    @property
    def is_busier_than_usual(self) -> bool:
        return self.usual is not None and self.usual.judge(self.bands[1, : self.within]) == "worse"

    @property
    def times_full(self) -> tuple[int, int] | None:
        if not self.all_patients or not self.is_limited:
            return None
        return times_full(self._past, self.supply.recent[self.row], self.forecast.panel.week)
