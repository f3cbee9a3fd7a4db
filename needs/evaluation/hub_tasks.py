"""What a hub asks for, in the round that a forecast is for."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from needs.evaluation.hub_schema import ModelTask, Round, Target, Values
from needs.vocabulary.errors import require_choice
from needs.vocabulary.faults import Fault

END_COLUMNS = ("target_end_date", "target_date")
_NOT_COUNTS = ("proportion", "percent", "%", "rate", " per ", "ratio", "share", "fraction", "incidence")
_ROUND_COLUMNS = ("reference_date", "origin_date", "forecast_date")
_STEP_DAYS = {"day": 1, "week": 7}
_EVERYONE = ("all", "overall", "total", "0-130", "00+")


@dataclass(frozen=True)
class HubTask:
    """One target in one round. `date_column` dates the round, if any column does."""

    round: Round
    task: ModelTask
    target: Target
    date: pd.Timestamp
    date_column: str | None

    @property
    def name(self) -> str:
        return self.target.target_id

    @property
    def step_days(self) -> int:
        return _STEP_DAYS.get(self.target.time_unit or "", 7)

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(key for each in self.round.model_tasks for key in each.task_ids))

    @property
    def _days_to_next_end(self) -> int:
        ends = self.task.values(*END_COLUMNS)
        return (pd.Timestamp(ends[0]) - self.date).days % self.step_days if ends else 0

    @property
    def looks_back(self) -> bool:
        """Whether horizon 1 is the last period that ended, whose counts are not yet published (RespiCast)."""
        return bool(self._days_to_next_end) and min(self.task.values("horizon"), default=0) < 0

    def end_date(self, horizon: int) -> pd.Timestamp:
        """The last day of a horizon's period.

        The schema leaves this open. Horizon 0 ends on the round's date, if periods end on that weekday. Otherwise
        horizon 1 is the next period to end, unless the hub looks back.
        """
        next_horizon = 2 if self.looks_back else 1 if self._days_to_next_end else 0
        return self.date + pd.Timedelta(days=self._days_to_next_end + self.step_days * (horizon - next_horizon))

    def is_open(self, as_of: pd.Timestamp, newest: pd.Timestamp) -> bool:
        """Whether this is the round for data that end on `newest` and were known on `as_of`."""
        days = (self.date - as_of).days
        if self.looks_back and as_of == newest:
            # The day of publication is not known, so it is the round whose first week the data lack.
            return 0 < (self.end_date(1) - newest).days <= self.step_days
        due = self.round.submissions_due.end
        deadline = self.date + pd.Timedelta(days=due) if isinstance(due, int) else pd.Timestamp(due)
        if deadline < as_of and self.date <= newest:
            return False
        return 0 <= days < 7 or (days == 7 and as_of == newest)

    @property
    def why_not_counts(self) -> str:
        """Why counts by period cannot be submitted to the target; "" if they can."""
        units, outputs = f" {self.target.target_units} ".lower(), self.task.output_type
        is_share = "quantile" in outputs and outputs["quantile"].value.maximum <= 1
        if is_share or any(word in units for word in _NOT_COUNTS):
            return f"its units are {units.strip() or 'bounded'}, not counts"
        if not self.target.is_step_ahead or not self.task.values("horizon"):
            return "it is not a count some periods ahead"
        if self.target.time_unit not in _STEP_DAYS:
            return f"its time unit is {self.target.time_unit}"
        if not outputs.keys() & {"quantile", "median", "mean", "sample"}:
            return "it takes no quantiles or samples"
        return "it is cumulative" if "cum" in self.name.lower().split() else ""

    def fixed_columns(self, file: str) -> dict[str, Any]:
        """The columns that have one value throughout."""
        fixed = ({self.date_column: self.date} if self.date_column else {}) | self.target.target_keys
        self._refuse_other_targets(file, fixed)
        for key in self.task.task_ids.keys() - fixed.keys() - {"location", "horizon", *END_COLUMNS}:
            required, values = self.task.task_ids[key].required, self.task.values(key)
            whole = [value for value in values if str(value).lower() in _EVERYONE]
            if key == "age_group" and values and (not whole or set(required) - set(whole)):
                groups = ", ".join(map(str, required or values))
                raise Fault("hub_ages", file, groups=groups)
            if not whole and len(values) > 1:
                raise Fault("hub_key", file, name=key)
            fixed[key] = next(iter(whole or values), None)
        return fixed

    def _refuse_other_targets(self, file: str, fixed: dict[str, Any]) -> None:
        for other in self.round.model_tasks:
            if other is not self.task and not any(output.must_be_given for output in other.output_type.values()):
                continue
            for key in {key for each in other.target_metadata for key in each.target_keys}:
                if lacking := [
                    value for value in other.task_ids.get(key, Values()).required if value != fixed.get(key)
                ]:
                    raise Fault("hub_also", file, name=key, value=lacking[0])


def _all_tasks(rounds: list[Round]) -> Iterator[HubTask]:
    for entry in rounds:
        for task in entry.model_tasks:
            known = next((name for name in _ROUND_COLUMNS if name in task.task_ids), None)
            column = entry.round_id if entry.round_id_from_variable else known
            dates = pd.to_datetime(task.values(column) if column else [entry.round_id], errors="coerce").dropna()
            yield from (HubTask(entry, task, target, date, column) for date in dates for target in task.target_metadata)


def find_task(file: str, rounds: list[Round], name: str | None, as_of: pd.Timestamp, newest: pd.Timestamp) -> HubTask:
    """The first open round, and in it the target `name`, or else its only count."""
    found = [task for task in _all_tasks(rounds) if task.is_open(as_of, newest)]
    if not found:
        raise Fault("hub_no_round", file, day=f"{as_of:%Y-%m-%d}")
    date = min(task.date for task in found)
    targets = {task.name: task for task in found if task.date == date}
    counts = [key for key, task in targets.items() if not task.why_not_counts]
    if name is None and len(counts) != 1:
        raise Fault("hub_choose_target", file, list=", ".join(counts) or "none counts patients")
    name = name or counts[0]
    require_choice("hub target", name, targets)
    if reason := targets[name].why_not_counts:
        raise Fault("hub_not_counts", file, name=name, cause=reason)
    return targets[name]
