"""One place's counts as a table that can be typed in."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from needs.app.columns import count_name, role_name
from needs.app.counts import Cell, cell_values
from needs.app.forms import Entries, Field, day_in, number, shown
from needs.app.workspace import State
from needs.data.periods import MONTH
from needs.vocabulary.errors import InputError
from needs.vocabulary.language import Language
from needs.vocabulary.measures import MEASURES, WHOLE_HOSPITAL
from needs.vocabulary.notes import Note

# By days in a period: the rows of the past on one page, and the empty ones that follow the newest.
PAST_ROWS = {1: 21, 7: 12, MONTH: 12}
EMPTY_ROWS = {1: 7, 7: 4, MONTH: 3}
_FIELD = re.compile(r"(?!was )(?P<measure>[^:]+):(?P<date>\d{4}-\d\d-\d\d):(?P<disease>.*)")
FIRST_COLUMNS = (
    "attendances",
    "all_admissions",
    "all_discharges",
    "ward_occupied",
    "ward_capacity",
    "icu_occupied",
    "icu_capacity",
)


def typable(state: State) -> list[str]:
    return [*state.settings.everyday_measures, *(f"{care}_capacity" for care in state.settings.cares), *MEASURES]


@dataclass(frozen=True)
class Sheet:
    """`known` is by date, disease and measure. `columns` pair a disease, or "", with a measure."""

    location: str
    dates: list[pd.Timestamp]
    columns: list[tuple[str, str]]
    known: pd.Series
    suspects: dict[tuple[pd.Timestamp, str, str], Note]
    step: int = 1
    # Its key under [app] in the catalogue.
    hint: str = ""

    def with_rows_of(self, entries: Entries, language: Language) -> "Sheet":
        """With every day and column that the form has: a paste may have added rows, or the data have moved on."""
        cells = [found for name in entries if (found := _FIELD.fullmatch(name))]
        dates = {pd.Timestamp(day) for cell in cells if (day := day_in({"day": cell["date"]}, "day", language))}
        columns = dict.fromkeys([*self.columns, *((cell["disease"], cell["measure"]) for cell in cells)])
        return replace(self, dates=sorted({*self.dates, *dates}), columns=list(columns))

    def fields(self, language: Language) -> dict[pd.Timestamp, list[Field]]:
        def field(date: pd.Timestamp, disease: str, measure: str) -> Field:
            label = count_name(disease, measure, language)
            doubt = self.suspects.get((date, disease, measure))
            value = shown(self.known.get((date, disease, measure)))
            return Field(
                f"{measure}:{date:%Y-%m-%d}:{disease}", label, value, doubt=doubt.text(language) if doubt else ""
            )

        return {date: [field(date, *column) for column in self.columns] for date in self.dates}


def empty_sheet(location: str, today: pd.Timestamp) -> Sheet:
    dates = list(pd.date_range(end=today, periods=PAST_ROWS[1]))
    return Sheet(location, dates, [("", measure) for measure in FIRST_COLUMNS], pd.Series(dtype=float), {})


def _suspects(state: State, location: str, checks: Iterable[Note]) -> dict[tuple[pd.Timestamp, str, str], Note]:
    """The cells that were set aside or surprise, and those for which a plan is withheld."""
    found = {(note.values["date"], "", note.measure): note for note in checks if note.location == location}
    for disease, part in {"": state.panel, **state.panel.diseases}.items():
        for doubt in (each for each in (*part.doubts, *part.surprises) if each.location == location):
            found |= {(date, disease, doubt.measure): doubt.note for date in doubt.dates}
    return found


def _has_icu_taken_off(state: State, location: str) -> bool:
    own = (table.rows[table.rows.location == location] for table in state.dataset.of_kind("series"))
    counted = {name for rows in own for name in rows if rows[name].notna().any()}
    return {"in_hospital", "icu"} <= counted


def sheet_of(state: State, location: str, pages_back: int, more: list[str], checks: Iterable[Note] = ()) -> Sheet:
    """`more` are measures that have no count yet."""
    series, panel = state.dataset.series_and_totals, state.panel
    own = series[series.location == location].assign(**({} if "disease" in series else {"disease": ""}))
    # Where the file gives a total with the ICU in it, that is what is typed too.
    totals = {name: whole for name, whole in WHOLE_HOSPITAL.items() if whole in own and own[whole].notna().any()}
    shown_names = [totals.get(name, name) for name in typable(state)]
    counts = own.melt(["date", "disease"], [name for name in shown_names if name in own]).dropna(subset="value")
    counts.loc[~counts.variable.isin(MEASURES), "disease"] = ""
    counts = counts.drop_duplicates(["date", "disease", "variable"])
    diseases = state.dataset.diseases if state.dataset.has_several_diseases else [""]
    added = [
        (disease, name)
        for name in more
        if name in typable(state) and name not in totals
        for disease in (diseases if name in MEASURES else [""])
    ]
    columns = list(dict.fromkeys([*zip(counts.disease, counts.variable, strict=True), *added]))
    empty_rows = 0 if pages_back else EMPTY_ROWS[panel.step]
    periods = np.arange(1 - PAST_ROWS[panel.step], 1 + empty_rows)
    dates = panel.frequency.after(panel.dates[-1], periods - pages_back * PAST_ROWS[panel.step])
    return Sheet(
        location,
        list(dates),
        columns,
        counts.set_index(["date", "disease", "variable"]).value,
        {cell: note for cell, note in _suspects(state, location, checks).items() if cell[0] in dates},
        panel.step,
        "icu_within" if totals else "icu_taken_off" if _has_icu_taken_off(state, location) else "",
    )


def entered_cells(sheet: Sheet, entries: Entries, language: Language) -> dict[Cell, float]:
    """The cells that were changed. One that was emptied is NaN."""
    found = {}
    for date, fields in sheet.fields(language).items():
        for (disease, measure), field in zip(sheet.columns, fields, strict=True):
            value = number(entries, field.name, f"{language.date(date)}, {field.label}", language)
            if field.name in entries and shown(value) != field.value:
                found[Cell(date, sheet.location, disease, measure)] = np.nan if value is None else value
    return found


def refuse_unheeded(state: State, cells: dict[Cell, float], language: Language) -> None:
    """Nothing is called saved that the data would not then show."""
    if state.fault:
        raise state.fault
    stored = cell_values(state.dataset.series_and_totals, {cell.location for cell in cells})
    for cell, value in cells.items():
        if not np.isclose(stored.get(cell, np.nan), value, equal_nan=True):
            raise InputError(language.say("app.unheeded", name=role_name(cell.measure, language), date=cell.date))
