"""Counts that were typed or emptied, when a file is dropped over them.

A correction stays while the files go on saying what they said. If they say something new, the user decides.
"""

import contextlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from needs.app import edits
from needs.app.counts import Cell, as_rows, cell_values
from needs.app.workspace import State
from needs.vocabulary.errors import InputError
from needs.vocabulary.measures import is_capacity


@dataclass(frozen=True)
class Conflict:
    """Values are NaN where a cell is empty. It has several cells only for beds, which hold until they are changed."""

    cells: tuple[Cell, ...]
    typed: float
    before: float
    now: float

    @property
    def key(self) -> str:
        cell = self.cells[0]
        return f"{cell.measure}:{cell.date:%Y-%m-%d}:{cell.disease}:{self.now:g}:{cell.location}"


class Undecided(InputError):
    def __init__(self, conflicts: list[Conflict]) -> None:
        super().__init__()
        self.conflicts = conflicts


def blank_cells(state: State) -> list[Cell]:
    return [Cell(pd.Timestamp(each.date), each.location, each.disease, each.measure) for each in state.settings.blanks]


def with_cells(state: State, values: Mapping[Cell, float]) -> State:
    """With those values over whatever the files say. NaN empties a cell."""
    blanks = [cell for cell in blank_cells(state) if cell not in values]
    blanks += [cell for cell, value in values.items() if np.isnan(value)]
    listed = [cell._asdict() | {"date": cell.date.date()} for cell in blanks]
    state = edits.with_settings(state, {"blanks": listed or None})
    typed = {cell: value for cell, value in values.items() if not np.isnan(value)}
    return edits.with_typed(state, as_rows(typed)) if typed else state


def _corrections(state: State) -> dict[Cell, float]:
    """Those that are in force."""
    tables = [table for name in filter(edits.is_typed, state.tables) for table in edits.tables_of(state, name)]
    typed = [pair for table in tables for pair in cell_values(table.rows).items()]
    shown = cell_values(state.dataset.series_and_totals, {cell[1] for cell, _ in typed})
    found = {Cell(*cell): value for cell, value in typed if shown.get(cell) == value}
    return found | dict.fromkeys(blank_cells(state), np.nan)


def _uncorrected(state: State) -> State:
    for name in filter(edits.is_typed, state.tables):
        state = edits.without_file(state, name)
    return edits.with_settings(state, {"blanks": None})


def _in_files(state: State, locations: Collection[str]) -> dict[Cell, float]:
    """Nothing, if all the counts were typed."""
    with contextlib.suppress(InputError):
        return cell_values(state.dataset.series_and_totals, locations).to_dict() if state.tables else {}
    return {}


def _beds_run_on(cell: Cell, typed: float, before: Mapping[Cell, float], now: Mapping[Cell, float]) -> list[Conflict]:
    """If the newest beds were corrected, the new days that repeat the old figure."""

    def later(values: Mapping[Cell, float]) -> list[Cell]:
        return [Cell(*other) for other in values if other[1:] == cell[1:] and other[0] > cell.date]

    if not is_capacity(cell.measure) or np.isnan(typed) or cell not in before or later(before):
        return []
    repeats = tuple(other for other in later(now) if now[other] == before[cell] != typed)
    return [Conflict(repeats, typed, before[cell], before[cell])] if repeats else []


def with_corrections_kept(old: State, new: State, keeps: Mapping[str, bool]) -> State:
    """`new` has files that `old` lacks. `keeps` says, by a conflict's key, whether the typed value stays."""
    if not (corrections := _corrections(old)):
        return edits.without_superseded(new)
    locations, bare = {cell.location for cell in corrections}, _uncorrected(new)
    before, now = _in_files(_uncorrected(old), locations), _in_files(bare, locations)
    kept, conflicts = dict[Cell, float](), list[Conflict]()
    for cell, typed in corrections.items():
        if cell not in now or now[cell] == before.get(cell):
            kept[cell] = typed
        # A day that was typed ahead of the export corrected nothing, and gives way to it.
        elif now[cell] != typed and cell in before:
            conflicts.append(Conflict((cell,), typed, before[cell], now[cell]))
        conflicts += _beds_run_on(cell, typed, before, now)
    if undecided := [conflict for conflict in conflicts if conflict.key not in keeps]:
        raise Undecided(undecided)
    kept |= {cell: conflict.typed for conflict in conflicts if keeps[conflict.key] for cell in conflict.cells}
    return with_cells(edits.without_superseded(bare) if now else bare, kept)
