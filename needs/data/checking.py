"""An account of how a dataset was understood."""

import json
from dataclasses import dataclass

import numpy as np
import pandas as pd

from needs.data.dataset import Dataset
from needs.data.diagnostics import diagnose, weather_notes
from needs.data.panel import build_panel
from needs.measures import FLOWS, MEASURES
from needs.reading.tables import Table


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

    def __str__(self) -> str:
        lines = []
        for file, columns in self.columns.groupby("file", sort=False):
            shown = columns.drop(columns="file").to_string(index=False, justify="left")
            lines += [
                str(file),
                shown,
                *([f"Ignored: {', '.join(self.ignored[file])}"] if self.ignored[file] else []),
                "",
            ]
        for title, texts in (("Warnings", self.warnings), ("Notes", self.notes)):
            more = [f"  … and {len(texts) - 15} more"] if title == "Notes" and len(texts) > 15 else []
            lines += (
                [f"{title}:", *(f"  {text}" for text in (texts[:15] if more else texts)), *more, ""] if texts else []
            )
        return "\n".join([*lines, "A mapping to start from, for needs.toml:", "", self.mapping])


def _extent(rows: pd.DataFrame) -> dict[str, object]:
    """The frequency, span and gaps of the rows that have a value."""
    if "date" not in rows or rows.empty:
        return {"locations": rows.location.nunique()}
    rows = rows.drop_duplicates(["date", "location"])
    spacing = np.diff(np.sort(rows.date.unique())) / np.timedelta64(1, "D")
    step = 7 if len(spacing) and np.median(spacing) >= 6 else 1
    spans = rows.groupby("location").date.agg(["min", "max", "size"])
    return {
        "frequency": "weekly" if step == 7 else "daily",
        "span": f"{rows.date.min():%Y-%m-%d} to {rows.date.max():%Y-%m-%d}",
        "locations": len(spans),
        "gaps": int(((spans["max"] - spans["min"]).dt.days // step + 1 - spans["size"]).clip(lower=0).sum()),
    }


def _describe(table: Table) -> list[dict[str, str]]:
    described = []
    for name, headers in table.meaning.columns.items():
        entry: dict[str, object] = {"file": table.name, "column": " + ".join(headers), "read as": name}
        if name == "date":
            entry["kind"] = f"date order: {table.date_order}"
        elif name in table.meaning.values:
            if table.meaning.table == "series":
                entry["kind"] = (
                    "cumulative" if name in table.meaning.cumulative else "per period" if name in FLOWS else "census"
                )
            entry |= _extent(
                table.rows.loc[table.rows[name].notna(), table.rows.columns.intersection(["date", "location"])]
            )
        described.append({key: str(value) for key, value in entry.items()})
    return described


def _mapping(table: Table, section: str) -> str:
    layout = table.layout.model_dump(exclude_defaults=True, exclude={"columns"})
    layout |= {"cumulative": sorted(table.meaning.cumulative)} if table.meaning.cumulative else {}
    layout |= {"kind": table.meaning.kind} if table.meaning.kind else {}
    layout |= {"ignore": table.ignored} if table.ignored else {}
    columns = {name: headers[0] if len(headers) == 1 else headers for name, headers in table.meaning.columns.items()}
    lines = [f"# Recognised as: {table.publisher}"] if table.publisher else []
    for title, entries in ((section, layout), (f"{section}.columns", columns)):
        keys = {key: key if key.isascii() else json.dumps(key) for key in entries}
        lines += (
            [
                f"[{title}]",
                *(f"{keys[key]} = {json.dumps(value, ensure_ascii=False)}" for key, value in entries.items()),
            ]
            if entries
            else []
        )
    return "\n".join(lines)


def check_dataset(dataset: Dataset) -> Check:
    tables, notes = dataset.of_kind("series") or dataset.of_kind("weather"), dataset.notes
    if set(MEASURES) & set(dataset.series):
        panel = build_panel(dataset)
        notes = [*notes, *diagnose(panel), *panel.notes]
    else:
        notes = [*notes, *weather_notes(dataset)]
    alone = len(tables) == 1 and tables[0].meaning.table == "series"
    mappings = [
        _mapping(table, "input" if alone else f"files.{json.dumps(table.name, ensure_ascii=False)}") for table in tables
    ]
    return Check(
        dataset.series if dataset.of_kind("series") else dataset.weather,
        pd.DataFrame([entry for table in dataset.tables for entry in _describe(table)]).fillna(""),
        {table.name: table.ignored for table in dataset.tables},
        [str(note) for note in notes if note.warning],
        [str(note) for note in notes if not note.warning and note.code != "column_ignored"],
        "\n\n".join(mappings),
    )
