"""An account of how a dataset was understood."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from needs.data.building import build_panel
from needs.data.confirming import whole_description
from needs.data.dataset import Dataset
from needs.data.delay import find_delay
from needs.data.diagnostics import diagnose, weather_notes
from needs.data.panel import Panel
from needs.data.periods import FREQUENCIES, MONTH, period_days
from needs.reading.settings_file import with_changes
from needs.reading.table import Table
from needs.vocabulary.faults import Fault
from needs.vocabulary.measures import EVENTS, MEASURES, split_disease
from needs.vocabulary.notes import Note
from needs.vocabulary.questions import Question

_BRING_IN = "To read one, add --column MEASURE=HEADER."


@dataclass(frozen=True)
class Check:
    """`table` is the canonical series as read (the weather, if there is no series). `columns` describes each column."""

    table: pd.DataFrame
    columns: pd.DataFrame
    ignored: dict[str, list[str]]
    warnings: list[str]
    notes: list[str]
    # A needs.toml that reads the files in this way.
    mapping: str
    # Those that did not stop the reading, each with its choices.
    questions: list[Question] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        """What `check --json` prints."""
        questions = [question.to_dict() for question in self.questions]
        return {key: value for key, value in vars(self).items() if key != "table"} | {"questions": questions}

    def __str__(self) -> str:
        lines = []
        for file, columns in self.columns.groupby("file", sort=False):
            shown = columns.drop(columns="file").to_string(index=False, justify="left")
            lines += [
                str(file),
                shown,
                *([f"Ignored: {', '.join(self.ignored[file])}. {_BRING_IN}"] if self.ignored[file] else []),
                "",
            ]
        for title, texts in (("Warnings", self.warnings), ("Notes", self.notes)):
            more = [f"  … and {len(texts) - 15} more"] if title == "Notes" and len(texts) > 15 else []
            lines += (
                [f"{title}:", *(f"  {text}" for text in (texts[:15] if more else texts)), *more, ""] if texts else []
            )
        if self.questions:
            lines += ["Questions that did not stop the reading:", *map(str, self.questions), ""]
        return "\n".join(
            [*lines, "How it was read. If that is right, --confirm saves it in needs.toml:", "", self.mapping]
        )


def _extent(rows: pd.DataFrame) -> dict[str, object]:
    """The frequency, span and gaps of the rows that have a value."""
    if "date" not in rows or rows.empty:
        return {"locations": rows.location.nunique()}
    rows = rows.drop_duplicates(["date", "location"])
    is_monthly = period_days(rows.date) == MONTH
    step = 365.25 / 12 if is_monthly else period_days(rows.date)
    spans = rows.groupby("location").date.agg(["min", "max", "size"])
    return {
        "frequency": FREQUENCIES[period_days(rows.date)].name,
        "span": f"{rows.date.min():%Y-%m-%d} to {rows.date.max():%Y-%m-%d}",
        "locations": len(spans),
        "gaps": int((((spans["max"] - spans["min"]).dt.days / step).round() + 1 - spans["size"]).clip(lower=0).sum()),
    }


def _kind(table: Table, column: str, measure: str) -> str:
    if column in table.meaning.cumulative:
        return "cumulative"
    if measure in table.layout.seven_day_sums + table.layout.seven_day_means:
        return "seven days"
    return "per period" if measure in EVENTS else "census"


def _describe(table: Table) -> list[dict[str, str]]:
    described = []
    for name, headers in table.meaning.columns.items():
        entry: dict[str, object] = {"file": table.name, "column": " + ".join(headers), "read as": name}
        if name == "date":
            entry["kind"] = f"date order: {table.date_order}"
        elif name in table.meaning.values:
            disease, measure = split_disease(name) if table.meaning.table == "series" else ("", name)
            if table.meaning.table == "series":
                entry["kind"] = _kind(table, name, measure)
            rows = table.rows[table.rows.disease == disease] if disease else table.rows
            entry |= _extent(rows.loc[rows[measure].notna(), rows.columns.intersection(["date", "location"])])
        described.append({key: str(value) for key, value in entry.items()})
    return described


def _mapping(dataset: Dataset) -> str:
    publishers = dict.fromkeys(f"# Recognised as: {table.publisher}\n" for table in dataset.tables if table.publisher)
    return "".join(publishers) + with_changes("", whole_description(dataset), Path("needs.toml")).strip()


def all_notes(dataset: Dataset, panel: Panel | None = None) -> list[Note]:
    """Every remark that a forecast would make about the data."""
    if not {*MEASURES, *dataset.settings.everyday_measures} & set(dataset.series):
        return [*dataset.notes, *weather_notes(dataset)]
    panel = panel or build_panel(dataset)
    notes = [*dataset.notes, *diagnose(panel), *panel.notes]
    for disease, part in (panel.diseases or {"": panel}).items():
        measures = [measure for measure, active in part.active.items() if active.any()]
        notes += [note.about(disease) for measure in measures for note in find_delay(part, measure)[1]]
    return notes


def check_dataset(dataset: Dataset) -> Check:
    try:
        notes = all_notes(dataset)
    except Fault as fault:
        if fault.code != "apart":
            raise
        notes = [*dataset.notes, Note("not_forecastable", values=fault.values, warning=True)]
    return Check(
        table=dataset.series if dataset.of_kind("series") else dataset.weather,
        columns=pd.DataFrame([entry for table in dataset.tables for entry in _describe(table)]).fillna(""),
        ignored={table.name: table.ignored for table in dataset.tables},
        warnings=[str(note) for note in notes if note.warning],
        notes=[str(note) for note in notes if not note.warning and note.code != "column_ignored"],
        mapping=_mapping(dataset),
        questions=dataset.questions,
    )
