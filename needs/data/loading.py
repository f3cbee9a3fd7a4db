"""From a folder, file, workbook, address or DataFrames to a Dataset."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from needs.data.dataset import Dataset
from needs.errors import InputError, require_choice
from needs.notes import Note
from needs.reading.geography import read_shapes
from needs.reading.grid import from_frame, read_grids
from needs.reading.sources import decode, download, read_file
from needs.reading.tables import Table, read_table
from needs.reading.words import squash
from needs.settings import Layout, Settings, overridden, parse_settings, read_settings

KINDS = ("series", "locations", "weather", "seroprevalence")
ENDINGS = (".csv", ".csv.gz", ".tsv", ".tsv.gz", ".xlsx", ".parquet")
Data: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Mapping[str, pd.DataFrame] | Dataset


def _kind(name: str) -> str | None:
    stem = squash(name.split(".")[0])
    return stem if stem in KINDS else None


@dataclass
class _Reader:
    settings: Settings = field(default_factory=Settings)
    tables: list[Table] = field(default_factory=list)
    shapes: dict[str, Any] = field(default_factory=dict)
    hashes: dict[str, str] = field(default_factory=dict)
    files: list[Path] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)

    def content(self, path: Path) -> bytes:
        content = read_file(path)
        self.files.append(path.resolve())
        self.hashes[path.name] = hashlib.sha256(content).hexdigest()
        return content

    def layout(self, file: str, kind: str | None) -> Layout:
        """[input] describes series; of it, only the spelling of dates and numbers holds for other tables too."""
        shared = self.settings.input.model_dump(exclude_unset=True)
        own = self.settings.files.get(file, Layout()).model_dump(exclude_unset=True)
        if (own.get("table") or kind) not in (None, "series"):
            shared = {key: shared[key] for key in shared.keys() & {"date_order", "decimal", "encoding", "missing"}}
        return Layout.model_validate(shared | own)

    def add_grid(self, name: str, grid: pd.DataFrame, layout: Layout, kind: str | None) -> None:
        if table := read_table(name, grid, layout, kind):
            self.tables.append(table)

    def add_file(self, name: str, content: bytes) -> None:
        layout = self.layout(name, _kind(name))
        grids = read_grids(name, content, layout.encoding)
        if layout.sheet and "" not in grids:
            require_choice(f"sheet in {name}:", layout.sheet, grids)
        named = [sheet for sheet in grids if _kind(sheet)]
        others = [sheet for sheet in grids if sheet not in named]
        first = [layout.sheet] if layout.sheet in others else [] if "series" in map(_kind, named) else others[:1]
        for sheet, grid in grids.items():
            if sheet in named + first:
                kind = _kind(sheet) or _kind(name)
                self.add_grid(f"{name}, sheet {sheet}" if len(grids) > 1 else name, grid, self.layout(name, kind), kind)
            else:
                self.notes.append(Note("not_read", values={"file": name, "part": sheet}, warning=True))

    def add_folder(self, folder: Path) -> None:
        entries = sorted(path for path in folder.iterdir() if path.is_file() and not path.name.startswith((".", "~$")))
        tables = [path for path in entries if path.name.lower().endswith(ENDINGS)]
        for name in self.settings.files:
            require_choice("file under [files] in needs.toml:", name, [path.name for path in tables])
        canonical = any(_kind(path.name) == "series" for path in tables)
        for path in tables:
            if not canonical or _kind(path.name) or path.name in self.settings.files:
                self.add_file(path.name, self.content(path))
            else:
                self.notes.append(Note("not_read", values={"file": path.name, "part": path.name}, warning=True))
        for path in entries:
            if path.name.lower() == "map.geojson":
                self.shapes = read_shapes(path.name, decode(path.name, self.content(path)))


def load(
    data: Data,
    *,
    settings: Settings | Mapping[str, Any] | str | os.PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Dataset:
    """Read a dataset.

    `data` is a folder, a file, an https address, a series DataFrame, or DataFrames by table name.
    `settings` is a needs.toml or its contents; by default, the one in the folder or beside the file.
    `overrides` replaces single settings, as in {"input.date_order": "dmy"}.
    """
    reader = _Reader(data.settings if isinstance(data, Dataset) else Settings())
    path = Path(data) if isinstance(data, str | os.PathLike) and "://" not in str(data) else None
    if path and not path.exists():
        raise InputError(f"{path}: no such file or folder.")
    if path and settings is None and (default := (path if path.is_dir() else path.parent) / "needs.toml").is_file():
        settings = default
    if isinstance(settings, str | os.PathLike):
        file = Path(settings)
        reader.settings = read_settings(decode(file.name, reader.content(file)), file.absolute())
    elif settings is not None:
        reader.settings = settings if isinstance(settings, Settings) else parse_settings(dict(settings), "settings")
    if overrides:
        reader.settings = overridden(reader.settings, dict(overrides))

    if isinstance(data, Dataset):
        return data if reader.settings is data.settings else replace(data, settings=reader.settings)
    if isinstance(data, pd.DataFrame | Mapping):
        for kind, frame in ({"series": data} if isinstance(data, pd.DataFrame) else data).items():
            require_choice("table", kind, KINDS)
            reader.hashes[kind] = hashlib.sha256(pd.util.hash_pandas_object(frame).to_numpy().tobytes()).hexdigest()
            if not frame.empty:
                reader.add_grid(kind, from_frame(frame), reader.layout(kind, kind), kind)
    elif path is None:
        name, content = download(str(data))
        reader.hashes[name] = hashlib.sha256(content).hexdigest()
        reader.add_file(name, content)
    elif path.is_dir():
        reader.add_folder(path)
    else:
        reader.add_file(path.name, reader.content(path))
    if not any(table.meaning.table in ("series", "weather") for table in reader.tables):
        raise InputError(f"{path or 'the data'}: no series table with any rows. It needs date, location and a measure.")
    return Dataset(
        reader.tables, reader.settings, reader.shapes, reader.hashes, tuple(reader.files), tuple(reader.notes)
    )
