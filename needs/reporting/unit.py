"""One level of care at one place: its patients against its beds."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from needs.planning.alerts import ALERTS, TRANSFERABLE
from needs.planning.ladder import LadderPlan, climb, levels_at
from needs.planning.levers import Levers
from needs.planning.plan import NEXT_WEEK, Plan, make_plan
from needs.planning.usual import Usual, times_full, usual_level
from needs.plumbing.arrays import Floats, carry_forward
from needs.vocabulary.measures import OCCUPIED, care_of

if TYPE_CHECKING:
    from needs.reporting.outlook import Outlook

# A hospital that had this many bed-days on its wards and none in intensive care is taken to have no such unit.
WARD_DAYS_WITHOUT_ICU = 200


class Unit:
    """`columns` are its rows of the capacity table, by step."""

    def __init__(self, outlook: "Outlook", measure: str, columns: dict[str, np.ndarray]) -> None:
        self.outlook, self.measure, self.columns = outlook, measure, columns
        self.care = care_of(measure)
        self.all_patients = measure in OCCUPIED
        # The alert looks a fortnight ahead. An epidemic can outgrow the beds soon after, so its alert looks to the end.
        self.span = outlook.step_at(NEXT_WEEK) if self.all_patients else len(outlook.days) - 1
        self.until = outlook.forecast.dates[self.span]
        self.now = float(columns["current"][0])
        self.capacity = float(columns["capacity"][self.span])
        self.available = float(columns["available"][self.span])
        self.capacity_now = float(columns["capacity_now"][0])
        self.available_now = max(self.capacity_now - float(columns["other"][0]), 0)
        self.known_on = pd.Timestamp(columns["capacity_known_on"][0])
        self.is_old = bool(columns["capacity_is_old"][0])
        self.chance = float(columns["probability_exceeded"][self.span])
        self.share = float(columns["share_of_capacity"][: self.span + 1].max())

    @cached_property
    def is_absent(self) -> bool:
        """Whether the hospital has no beds of this kind, so that such patients are transferred."""
        if self.care not in ("icu", "ventilated") or self.outlook.assumed(self.measure) or self.now > 0:
            return False
        if np.isfinite(self.capacity):
            return self.capacity == 0
        past, row = self.outlook.forecast.past, self.outlook.row
        ward_days = sum(np.nansum(past[name][row]) for name in ("ward", "ward_occupied") if name in past)
        tested = ward_days * self.outlook.tables.panel.step >= WARD_DAYS_WITHOUT_ICU
        return bool(self.outlook.place.kind == "hospital" and tested and not np.nansum(past[self.measure][row]))

    @property
    def is_limited(self) -> bool:
        """Whether there is a capacity to hold the patients against."""
        return bool(np.isfinite(self.available)) and not self.is_old and not self.is_absent

    @property
    def is_over(self) -> bool:
        return self.is_limited and self.now > self.available_now

    @property
    def concern(self) -> float:
        """The chance of running out. That of one patient where there are none is no shortage."""
        is_real = self.now > 0 or max(self.columns["peak"][0], self.columns["extra_beds"][self.span]) > TRANSFERABLE
        return self.chance if self.is_limited and is_real else 0.0

    @property
    def is_at_risk(self) -> bool:
        return self.concern > 1 - self.outlook.levels.confidence

    @property
    def alert(self) -> str:
        if not self.is_limited:
            return "unknown"
        return "normal" if self.chance and not self.concern else str(self.columns["alert_so_far"][self.span])

    @property
    def pressure(self) -> tuple:
        """Larger is worse: the alert, then whether beds could be short.

        Among equals all patients' wards come first, since a small unit is often near full.
        """
        soon = self.columns["probability_exceeded"][self.outlook.step_at(NEXT_WEEK)]
        chances = round(soon + self.concern, 1) if self.is_at_risk else 0
        could_be_short, is_ward = self.is_over or self.is_at_risk, self.measure == "ward_occupied"
        return ALERTS.index(self.alert), could_be_short, is_ward, self.is_over, chances, self.share

    @property
    def first_day(self) -> pd.Timestamp:
        """Among the futures that run out, the day by which half have."""
        exceeded = self.columns["probability_exceeded"]
        return self.outlook.forecast.dates[int((exceeded >= self.chance / 2).argmax())]

    @cached_property
    def plan(self) -> Plan:
        outlook = self.outlook
        available = self.columns["available"].astype(float) if self.is_limited else np.full(len(outlook.days), np.nan)
        return make_plan(outlook.paths(self.measure), outlook.days, self.now, available, outlook.levels.confidence)

    @cached_property
    def levers(self) -> Levers | None:
        return Levers(self.outlook.forecast, self.outlook.row) if self.measure == "ward_occupied" else None

    @cached_property
    def ladder(self) -> LadderPlan | None:
        outlook = self.outlook
        levels = levels_at(outlook.tables.panel, outlook.row, "ward" if self.care == "in_hospital" else self.care)
        if not levels or not self.is_limited:
            return None
        in_use = outlook.paths(self.measure) + np.nan_to_num(self.columns["other"])
        within, confidence = outlook.step_at(NEXT_WEEK) + 1, outlook.levels.confidence
        return climb(levels, in_use, self.columns["capacity"], outlook.days, within, confidence, self.levers)

    @property
    def _past(self) -> Floats:
        return self.outlook.forecast.past[self.measure][self.outlook.row]

    @cached_property
    def usual(self) -> Usual | None:
        return usual_level(self._past, self.outlook.week) if self.all_patients else None

    @property
    def fortnight(self) -> Floats:
        """The middle forecast on each of its days."""
        return self.columns["p50"][: self.outlook.step_at(NEXT_WEEK) + 1]

    @property
    def times_full(self) -> tuple[int, int] | None:
        if not self.all_patients or not self.is_limited:
            return None
        beds = carry_forward(self.outlook.tables.open_beds[self.care][self.outlook.row])
        return times_full(self._past, beds, self.outlook.week)
