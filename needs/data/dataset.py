"""A dataset, and the one place where it is cut to what was known on a day."""

import datetime as dt
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from needs.data.cumulative import difference
from needs.data.locations import gather_locations
from needs.errors import InputError
from needs.measures import CENSUS, OCCUPIED, SERIES_COLUMNS
from needs.notes import Note
from needs.reading.dates import parse_day
from needs.reading.tables import Table
from needs.settings import Settings

KEY = ["date", "location"]


def newest(rows: pd.DataFrame) -> pd.DataFrame:
    """For each date and location, the row that was published last."""
    if "as_of" not in rows:
        return rows
    return rows.sort_values("as_of", kind="stable").drop_duplicates(KEY, keep="last").drop(columns="as_of")


def _combine(parts: list[tuple[str, pd.DataFrame]]) -> pd.DataFrame:
    """Join files that hold different columns, places or days. Where they overlap they must agree."""
    if len(parts) <= 1:
        return parts[0][1] if parts else pd.DataFrame({"date": pd.to_datetime([]), "location": []})
    merged = parts[0][1].set_index(KEY)
    for position, (name, rows) in enumerate(parts[1:], start=1):
        ours, theirs = merged.align(rows.set_index(KEY), join="inner")
        clash = ((ours - theirs).abs() > 1e-9).stack()
        if clash.any():
            date, location, column = clash.idxmax()
            others = " or ".join(other for other, _ in parts[:position])
            raise InputError(f'{name}: {column} of "{location}" on {date:%Y-%m-%d} conflicts with {others}. Keep one.')
        merged = merged.combine_first(rows.set_index(KEY))
    return merged.reset_index()


@dataclass(frozen=True)
class Dataset:
    """Everything that was read. `series`, `locations`, `weather` and `seroprevalence` are the canonical tables."""

    tables: list[Table]
    settings: Settings = field(default_factory=Settings)
    shapes: dict[str, Any] = field(default_factory=dict)
    hashes: dict[str, str] = field(default_factory=dict)
    files: tuple[Path, ...] = ()
    load_notes: tuple[Note, ...] = ()
    cut: pd.Timestamp | None = None

    def __repr__(self) -> str:
        return f"<Dataset of {', '.join(table.name for table in self.tables)}>"

    def of_kind(self, kind: str) -> list[Table]:
        return [table for table in self.tables if table.meaning.table == kind]

    @property
    def source(self) -> str:
        return ", ".join(table.name for table in self.of_kind("series") or self.tables)

    @cached_property
    def as_of(self) -> pd.Timestamp:
        """The day of the cut; without one, the newest day on which anything was counted or published."""
        if self.cut is not None:
            return self.cut
        days = []
        for table in self.of_kind("series") or self.of_kind("weather"):
            rows = table.rows.dropna(subset=table.meaning.values, how="all")
            days += [rows["as_of" if "as_of" in rows else "date"].max()] if len(rows) else []
        if not days:
            raise InputError(f"{self.source}: there are no counts to read.")
        return max(days)

    def at(self, as_of: str | dt.date | None = None) -> "Dataset":
        """Only what was known on that day."""
        day = self.as_of if as_of is None else parse_day(as_of, "--as-of")
        if self.cut is not None and day >= self.cut:
            return self if day == self.cut else replace(self, cut=day)
        tables = []
        for table in self.tables:
            rows = table.rows
            if "as_of" in rows:
                rows = rows[rows.as_of <= day]
            # Only weather may be known before its date, and only with a publication day to prove it.
            if "date" in rows and not (table.meaning.table == "weather" and "as_of" in rows):
                rows = rows[rows.date <= day]
            tables.append(replace(table, rows=rows))
        return replace(self, tables=tables, cut=day)

    @cached_property
    def differenced(self) -> list[tuple[pd.DataFrame, dict[tuple[str, str], float], list[Note]]]:
        """For each series table: its rows as counts per period, its opening totals and its notes."""
        return [
            difference(table.name, table.rows, table.meaning.cumulative)
            if table.meaning.cumulative
            else (table.rows, {}, [])
            for table in self.of_kind("series")
        ]

    @cached_property
    def series(self) -> pd.DataFrame:
        """Sorted by date and location, running totals differenced, nothing imputed."""
        parts = zip(self.of_kind("series"), self.differenced, strict=True)
        rows = _combine([(table.name, newest(counts)) for table, (counts, _, _) in parts])
        for care, occupied in zip(CENSUS, OCCUPIED, strict=True):
            if occupied in rows and care in rows:
                other = np.maximum(rows[occupied] - rows[care], 0)
                rows = rows.assign(**{f"{care}_other": rows.get(f"{care}_other", other).fillna(other)})
        return rows[[*KEY, *(name for name in SERIES_COLUMNS if name in rows)]].sort_values(KEY, ignore_index=True)

    def _latest(self, kind: str) -> pd.DataFrame:
        rows = _combine([(table.name, newest(table.rows)) for table in self.of_kind(kind)])
        return rows.sort_values(KEY, ignore_index=True)

    @cached_property
    def weather(self) -> pd.DataFrame:
        return self._latest("weather")

    @cached_property
    def seroprevalence(self) -> pd.DataFrame:
        return self._latest("seroprevalence")

    @cached_property
    def _hierarchy(self) -> tuple[pd.DataFrame, list[Note]]:
        return gather_locations(self.tables)

    @property
    def locations(self) -> pd.DataFrame:
        """Indexed by location id."""
        return self._hierarchy[0]

    @property
    def notes(self) -> list[Note]:
        """What was remarked on while reading."""
        read = [note for table in self.tables for note in table.notes]
        differenced = [note for _, _, notes in self.differenced for note in notes]
        return [*self.load_notes, *read, *differenced, *self._hierarchy[1]]
