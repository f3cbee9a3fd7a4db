"""From a forecast to its assessments. The week, a what-if, a season and a backtest differ only in what they hand in."""

import copy
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from needs.models.forecast import Forecast
from needs.planning.assessment import Assessment
from needs.planning.guard import impossible_plans
from needs.planning.left_out import left_out_places, left_out_units
from needs.planning.plan import NEXT_WEEK
from needs.planning.scenarios import WhatIf, days_judged, diseases_under
from needs.planning.situation import Situations
from needs.planning.summary import Summary, ranked
from needs.planning.supply import Supply, check_closures, supply_of
from needs.planning.totals import sum_of_places
from needs.planning.transfers import Transfer, plan_transfers
from needs.plumbing.arrays import Bools, Floats
from needs.vocabulary.measures import CENSUS, MEASURES, covered_by
from needs.vocabulary.notes import Note, by_location

# These notes put today's figures in doubt, the gravest first. A lasting change does so for this many days.
_DOUBTS = ("suspect_", "part_above_whole", "stale", "lasting_merger", "lasting_")
NEW_CHANGE_DAYS = 14


def _is_check(note: Note) -> bool:
    return note.code.startswith("check")


class Assessor:
    """`today` is the day on which the plan is read, if that is not the as-of day."""

    def __init__(
        self, forecast: Forecast, today: pd.Timestamp | None = None, supply: dict[str, Supply] | None = None
    ) -> None:
        self.forecast, self.panel, self.settings = forecast, forecast.panel, forecast.panel.dataset.settings
        self.levels = self.settings.capacity
        self.days_to_today = max((today - forecast.as_of).days, 0) if today else 0
        check_closures(self.panel)
        measures = [name for name in self.settings.in_beds if name in forecast.paths]
        self.supply = supply or {name: supply_of(forecast, name) for name in measures}
        # By measure and row: why there is no plan.
        self.no_plan = left_out_units(self.panel, self.supply)
        self.silent = left_out_places(self.panel)
        # By measure: the places whose counts or beds cannot be true, and all above them.
        self._is_spoilt: dict[str, Bools] = {}
        for measure in self.supply:
            self._withhold_impossible(measure)
        self.what_if: WhatIf | None = None
        # The assessor whose figures hold wherever a what-if changes nothing.
        self._base: Assessor | None = None
        self._units: dict[tuple[int, str], Assessment] = {}
        self._places: dict[int, Summary] = {}

    def _withhold_impossible(self, measure: str) -> None:
        """A sum that holds a wrong count or a wrong number of beds says nothing of the beds, and needs no check."""
        impossible, tree = impossible_plans(self.supply[measure]), self.panel.tree
        has_check = np.isin(np.arange(len(self.panel.ids)), list(impossible))
        self._is_spoilt[measure] = tree.with_parents(has_check)
        is_sum = ~self.panel.own.get(measure, has_check) & (tree.with_parents(has_check.astype(int)) > has_check)
        self.supply[measure] = self.supply[measure].without_beds(is_sum)
        self.no_plan[measure] = {row: note for row, note in impossible.items() if not is_sum[row]} | self.no_plan[
            measure
        ]

    @property
    def checks(self) -> list[Note]:
        """Why each plan that cannot be true is withheld."""
        return [note for notes in self.no_plan.values() for note in notes.values() if _is_check(note)]

    def under(self, what_if: WhatIf | None, confidence: float | None = None) -> Self:
        other = copy.copy(self)
        other.what_if, other._base, other._units, other._places = what_if, None if confidence else self, {}, {}
        other.levels = self.levels.model_copy(update={"confidence": confidence} if confidence else {})
        if what_if:
            other.supply = {name: supply.trying([what_if.event]) for name, supply in self.supply.items()}
        vars(other).pop("transfers", None)
        vars(other).pop("situations", None)
        if not (what_if and what_if.scenario.changes_epidemic):
            vars(other)["situations"] = self.situations
        return other

    @cached_property
    def situations(self) -> Situations:
        return Situations(diseases_under(self.forecast, self.what_if) if self.what_if else self.forecast)

    def paths(self, row: int, measure: str) -> Floats:
        """(path, step)"""
        what_if = self.what_if
        if what_if and what_if.worked_out[row] and measure in what_if.paths:
            return what_if.paths[measure][row]
        return self.forecast.paths[measure][row]

    def _assess(self, row: int, measure: str) -> Assessment:
        if self._base and not (self.what_if and self.what_if.affected[row]):
            return self._base.unit(row, measure)
        return Assessment(
            self.supply[measure],
            row,
            self.paths(row, measure),
            self.levels,
            no_plan=self.no_plan[measure].get(row),
            days_judged=days_judged(self.forecast, self.what_if.scenario) if self.what_if else NEXT_WEEK,
            # Data that are older than the fortnight leave nothing to decide today, so their dates stand as they were.
            today=self.days_to_today if self.days_to_today < NEXT_WEEK else 0,
        )

    def unit(self, row: int, measure: str) -> Assessment:
        if (row, measure) not in self._units:
            self._units[row, measure] = self._assess(row, measure)
        return self._units[row, measure]

    def units(self, measure: str) -> Iterator[Assessment]:
        """At every place that has a forecast of it."""
        return (self.unit(row, measure) for row in np.flatnonzero(self.forecast.active[measure]).tolist())

    def _summarise(self, row: int) -> Summary:
        location, known = self.panel.ids[row], self.forecast.measures(row)
        reasons = {name: notes[row] for name, notes in self.no_plan.items() if row in notes}
        # Where the count of all patients has fallen silent, an epidemic's may still give a plan.
        speaking = [name for name in known if name not in reasons or reasons[name].code != "left_silent"]
        measures = [name for name in self.supply if name in known and name not in covered_by(speaking)]
        planned = [self.unit(row, name) for name in measures if name not in reasons]
        checks = {name: reasons[name] for name in measures if name in reasons and _is_check(reasons[name])}
        left_out = [reasons[name] for name in measures if name in reasons and name not in checks]
        if row in self.silent:
            planned, checks, left_out = [], {}, [self.silent[row]]
        elif left_out and all(note.code == "left_closed" for note in left_out) and not planned and not checks:
            left_out = [
                Note("left_closed", location, values=max(left_out, key=lambda note: note.values["date"]).values)
            ]
        census = [unit for unit in planned if unit.measure in CENSUS]
        is_idle = bool(census) and set(known) <= set(MEASURES) and all(unit.is_idle for unit in census)
        lowest = [self.place(each) for each in self.panel.tree.below(row) if self._is_lowest[each]]
        is_sum = not any(self.panel.own[name][row] for name in measures if name in self.panel.own)
        return Summary(row, location, planned, checks, left_out, is_idle, lowest, is_sum)

    def place(self, row: int) -> Summary:
        if row not in self._places:
            self._places[row] = self._summarise(row)
        return self._places[row]

    @cached_property
    def forecasted(self) -> np.ndarray:
        """By location."""
        return np.any([np.zeros(len(self.panel.ids), bool), *self.forecast.active.values()], axis=0)

    @cached_property
    def _is_lowest(self) -> np.ndarray:
        return self.panel.tree.lowest(self.forecasted)

    @property
    def lowest(self) -> list[Summary]:
        return [self.place(row) for row in np.flatnonzero(self._is_lowest).tolist()]

    def of_sum(self) -> "Assessor":
        """Of the places that have no parent, as one place that holds all others."""
        rows = np.flatnonzero(self.forecasted & (self.panel.tree.parent < 0)).tolist()
        total, supply = sum_of_places(self.forecast, rows), {}
        for measure, beds in self.supply.items():
            if having := [row for row in rows if self.forecast.active[measure][row]]:
                supply[measure] = beds.without_beds(self._is_spoilt[measure]).summed(having, total)
        whole = Assessor(total, supply=supply)
        whole.place(0).lowest = self.lowest
        return whole

    @cached_property
    def notes_at(self) -> dict[str, list[Note]]:
        return by_location(self.forecast.notes)

    def doubts(self, row: int, measures: list[str]) -> list[Note]:
        """The warnings about today's figures of those measures, and of the place's beds."""
        shown = {*measures, *(f"{unit.care}_capacity" for unit in self.place(row).planned)}
        since = self.forecast.as_of - pd.Timedelta(days=NEW_CHANGE_DAYS)
        notes = self.notes_at.get(self.panel.ids[row], [])
        notes = [note for note in notes if note.measure in shown or note.code in ("suspect_twice", "suspect_date")]
        notes = [note for note in notes if not note.code.startswith("lasting_") or note.values["date"] >= since]
        return [note for start in _DOUBTS for note in notes if note.code.startswith(start)]

    @cached_property
    def transfers(self) -> Mapping[str, list[Transfer]]:
        """By sender. The spare beds of all hospitals are shared out once."""
        places = ranked(self.lowest)
        senders = [unit for place in places if not place.is_quiet for unit in place.planned]
        sure = (place for place in places if not self.doubts(place.row, [unit.measure for unit in place.planned]))
        return plan_transfers(self.panel, senders, [unit for place in sure for unit in place.planned])
