"""The fetched files of a folder. A change is written only once the whole folder reads with it."""

import copy
from pathlib import Path
from typing import Any

import pandas as pd

from needs.data.canonical import as_written, conversions
from needs.data.dataset import Dataset
from needs.data.fetched import FETCHED, Fetched, FetchedFile
from needs.data.file_kinds import MAP, is_listed, is_table
from needs.data.loading import load_files
from needs.data.register import OLD_STAYS, REGISTER
from needs.plumbing.files import csv_pieces
from needs.plumbing.staging import staged
from needs.reading.cells.sources import read_file
from needs.reading.table import KEYS, LABELS, Table
from needs.runs.names import safe_stem
from needs.vocabulary.faults import Fault
from needs.vocabulary.layout import Layout
from needs.vocabulary.settings import Settings

_TEXTS = ("location", "disease", "age", *LABELS)


def merged_conversions(tables: list[Table], before: Layout | None) -> dict[str, Any]:
    """How all of a source's tables of one kind are converted. Lengths of stay are kept for earlier as-of days."""
    merged: dict[str, Any] = {"stay_lengths": [each.model_dump() for each in before.stay_lengths]} if before else {}
    for table in tables:
        for key, value in conversions(table).items():
            if isinstance(value, list):
                value = [*merged.get(key, []), *(each for each in value if each not in merged.get(key, []))]
            merged[key] = merged.get(key, {}) | value if isinstance(value, dict) else value
        merged |= {key: value for key in ("total", "credit") if (value := getattr(table.layout, key))}
    return merged


class Store:
    def __init__(self, folder: Path, settings: Settings) -> None:
        self.folder, self.settings = folder, settings
        # Entering a staged write undoes whatever a killed run left half done.
        with staged(folder):
            names = [path.name for path in folder.iterdir() if path.is_file() and is_listed(path.name)]
        wanted = [
            name
            for name in names
            if is_table(name) or name.lower() in (FETCHED, MAP, REGISTER, OLD_STAYS, "needs.toml")
        ]
        self.files = {name: read_file(folder / name) for name in wanted}
        listed = Fetched.read(self.files[FETCHED]).files if FETCHED in self.files else {}
        # Deleting a fetched file starts its source anew.
        self.entries = {name: entry for name, entry in listed.items() if name in self.files}
        self.dataset = self._read(self.files)

    def _read(self, files: dict[str, bytes]) -> Dataset | None:
        """None until there are counts."""
        try:
            return load_files(files, self.settings)
        except Fault as fault:
            if fault.code != "no_series":
                raise
            return None

    @property
    def tables(self) -> list[Table]:
        return self.dataset.tables if self.dataset else []

    @property
    def own_series(self) -> list[Table]:
        """Those that the user put in the folder."""
        return [table for table in self.tables if table.meaning.table == "series" and table.file not in self.entries]

    @property
    def priority(self) -> int:
        """Fetched counts outrank the files that were there before the first fetch."""
        fetched = [entry.layout.priority for entry in self.entries.values() if entry.layout.table == "series"]
        return max(fetched or [table.layout.priority + 1 for table in self.own_series], default=1)

    def of_source(self, source: str) -> dict[str, FetchedFile]:
        return {name: entry for name, entry in self.entries.items() if entry.source == source}

    def places_of(self, source: str) -> set[str]:
        """Those for which it has given counts."""
        tables = [t for t in self.tables if t.meaning.table == "series" and t.file in self.of_source(source)]
        return {place for table in tables for place in table.rows.location.unique()}

    def file_for(self, source: str, kind: str) -> str:
        for name, entry in self.of_source(source).items():
            if entry.layout.table == kind:
                return name
        words = dict.fromkeys(["fetched", safe_stem(source) or "data", *([] if kind == "series" else [kind])])
        stem, taken = " ".join(words), {name.lower() for name in self.files}
        names = (f"{stem} ({number}).csv" if number > 1 else f"{stem}.csv" for number in range(1, len(taken) + 2))
        return next(name for name in names if name not in taken)

    def rows(self, name: str) -> pd.DataFrame | None:
        if name not in self.entries:
            return None
        rows = pd.read_csv(self.folder / name, dtype=str, keep_default_na=False)
        for column in rows.columns.difference(_TEXTS):
            rows[column] = (pd.to_datetime if column in KEYS else pd.to_numeric)(rows[column].replace("", None))
        return rows

    def changed(self, changes: dict[str, tuple[pd.DataFrame, FetchedFile]]) -> "Store":
        """As it would be with those files. Nothing is written."""
        entries, files = dict(self.entries), dict(self.files)
        for name, (rows, entry) in changes.items():
            rows = rows.sort_values([key for key in KEYS if key in rows]) if len(rows) else rows
            stated = entry.layout.model_dump(exclude_unset=True)
            layout = Layout.model_validate(as_written(rows, stated["table"]) | stated)
            entries[name], files[name] = entry.model_copy(update={"layout": layout}), b"".join(csv_pieces(rows))
        files[FETCHED] = Fetched(files=entries).text().encode()
        dataset = self._read(files)
        if dataset and dataset.of_kind("series"):
            # Sources that contradict each other show only when they are joined.
            _ = dataset.series
        store = copy.copy(self)
        store.entries, store.files, store.dataset = entries, files, dataset
        return store

    def save(self, changed: "Store") -> None:
        files = changed.files | {FETCHED: Fetched(files=changed.entries).text().encode()}
        with staged(self.folder) as staging:
            for name, content in files.items():
                if content != self.files.get(name):
                    staging.write(name, content)
        self.entries, self.files, self.dataset = changed.entries, files, changed.dataset
