"""From a folder, file, workbook, address or DataFrames to a Dataset."""

import hashlib
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from needs.data.dataset import Dataset
from needs.data.fetched import FETCHED, Fetched
from needs.data.file_kinds import (
    KINDS,
    MAP,
    SIDE_TABLES,
    file_layout,
    has_several_groups,
    is_edition,
    is_listed,
    is_side_name,
    is_table,
    lone_kind,
    side_kind,
    table_kind,
)
from needs.data.locations import gather_locations
from needs.data.opening import Parser, read_grids, sheets_of
from needs.data.renaming import rename_places
from needs.data.stray_labels import leave_out_stray_labels
from needs.data.whose import join_sequels
from needs.reading.cells.encodings import decode
from needs.reading.cells.grid import from_frame
from needs.reading.cells.sources import read_file
from needs.reading.cells.workbooks import Workbook
from needs.reading.described import read_described
from needs.reading.geography import read_shapes
from needs.reading.headers import read_header
from needs.reading.meaning.drafting import guess_table, read_further
from needs.reading.meaning.places import find_total
from needs.reading.meaning.shapes import chosen_rows
from needs.reading.meaning.sheets import choose_sheets
from needs.reading.stays.privacy import Shape, may_be_about_people, split_header
from needs.reading.stays.reader import count_lists, open_list
from needs.reading.stays.rows import Stays
from needs.reading.table import Table
from needs.vocabulary.errors import require_choice
from needs.vocabulary.faults import Fault
from needs.vocabulary.layout import Layout
from needs.vocabulary.notes import Note
from needs.vocabulary.places import within
from needs.vocabulary.questions import OpenQuestion
from needs.vocabulary.settings import Settings, dotted, overridden, parse_settings, read_settings

Data: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Mapping[str, pd.DataFrame] | Dataset


@dataclass
class _Reader:
    settings: Settings = field(default_factory=Settings)
    tables: list[Table] = field(default_factory=list)
    shapes: dict[str, Any] = field(default_factory=dict)
    hashes: dict[str, str] = field(default_factory=dict)
    files: list[Path] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    in_folder: bool = False
    parse: Parser = read_grids
    # The lists of stays, which are counted together at the end, and the files that may be about people.
    lists: list[Stays] = field(default_factory=list)
    private: set[str] = field(default_factory=set)
    # By file, the section of needs.toml that an answer about it belongs in.
    sections: dict[str, str] = field(default_factory=dict)
    # By file of FHIR resources: whether it is a page that another follows.
    pages: dict[str, bool] = field(default_factory=dict)
    fetched: Fetched = field(default_factory=Fetched)

    def content(self, path: Path) -> bytes:
        content = read_file(path)
        self.files.append(path.resolve())
        self.hashes[path.name] = hashlib.sha256(content).hexdigest()
        return content

    def layout(self, file: str, kind: str | None) -> Layout:
        if file in self.fetched.files:
            return self.fetched.files[file].layout
        return file_layout(self.settings, file, kind)

    @contextmanager
    def asking_about(self, file: str, kind: str | None) -> Iterator[None]:
        """Address a question's settings to this file alone, unless it is the dataset's one series."""
        alone = file not in self.settings.files and (kind == "series" or (kind is None and not self.in_folder))
        self.sections.setdefault(file, "input" if alone else dotted("files", file))
        try:
            yield
        except OpenQuestion as asked:
            raise OpenQuestion(*(each.under(self.sections[file]) for each in asked.questions)) from None

    def add_described(self, name: str, cells: Workbook | pd.DataFrame, kind: str | None) -> None:
        own, rates = self.settings.own_kinds, self.settings.rates
        tables = read_described(sheets_of(name, cells), self.layout(name, kind), kind, own, rates)
        for table in (table for table in tables if table.meaning.table == "series"):
            find_total(table)
        self.tables += tables

    def add_grid(
        self, name: str, file: str, grid: pd.DataFrame, kind: str | None, title: str, sheet: str = "", **more: Any
    ) -> None:
        layout = self.layout(file, kind).model_copy(update=more)
        kind = None if kind == "beds" else kind
        body, is_stated = split_header(grid, layout.header_row), layout.table == "stays" or "admitted" in layout.columns
        is_described = bool(layout.table or layout.columns or layout.wide or layout.measure_column or layout.sum_over)
        if not is_stated and not may_be_about_people(body, is_described or kind not in (None, "series")):
            try:
                own, rates = self.settings.own_columns, self.settings.rates
                table = guess_table(
                    name, (sheet, grid), layout, kind=kind, file=file, title=title, own=own, rates=rates
                )
                self.tables += [table] if table else []
                return
            except Fault as fault:
                # Its places behave as people do.
                if fault.code != "not_places" or not Shape(body).dated:
                    raise
        self.private.add(file)
        self.note_fhir(file, grid.attrs)
        if len(body):
            rows = chosen_rows(name, body, layout, self.notes)
            self.lists.append(open_list(name, file, rows, layout, self.settings.model.country))

    def note_fhir(self, file: str, facts: Mapping) -> None:
        if facts.get("not_held"):
            self.notes.append(Note("stays_not_held", values={"file": file, "count": facts["not_held"]}))
        if "has_next" in facts:
            self.pages[file] = facts["has_next"]

    def add_workbook(self, name: str, book: Workbook, kind: str | None) -> None:
        layout, first = self.layout(name, kind), len(self.tables)
        kinds = {sheet: table_kind(sheet) for sheet in book}
        if "series" in kinds.values():
            kinds |= {sheet: side_kind(sheet, book[sheet]) for sheet in book if is_side_name(sheet)}
        chosen = choose_sheets(book, layout, kinds)
        for sheet in chosen.read:
            label = within(name, sheet=sheet) if len(book.all_sheets) > 1 else name
            more = {"measure": chosen.measures[sheet]} if sheet in chosen.measures else {}
            title = sheet if read_header(sheet, lenient=True) else name.split(".")[0]
            self.add_grid(label, name, book[sheet], kinds.get(sheet) or kind, title, sheet, **more)
        tables = self.tables[first:]
        if len(tables) == 1 and not layout.sheet and not layout.sheets and (alike := chosen.alike()):
            chosen.guessed += read_further(tables[0], sheets_of(name, book), alike)
        if unread := chosen.unread:
            values = {"file": name, "part": unread[0], "count": len(unread)}
            self.notes.append(Note("sheets_not_read", values=values, warning=True))
        if tables and not layout.sheet:
            tables[-1].questions += chosen.questions(tables)

    def add_file(self, name: str, content: bytes, kind: str | None) -> None:
        with self.asking_about(name, kind):
            self.add_cells(name, self.parse(name, content, self.layout(name, kind).encoding), kind, name.split(".")[0])

    def add_cells(self, name: str, cells: Workbook | pd.DataFrame, kind: str | None, title: str) -> None:
        if self.layout(name, kind).read:
            self.add_described(name, cells, kind)
        elif isinstance(cells, Workbook):
            self.add_workbook(name, cells, kind)
        else:
            self.add_grid(name, name, cells, kind, title)

    def side_kind(self, name: str, read: Callable[[str], bytes], is_beside_series: bool = False) -> str | None:
        """That of a file that lies beside others."""
        if not is_side_name(name) or not self.in_folder:
            return None
        try:
            cells = self.parse(name, read(name), self.layout(name, None).encoding)
        except Fault:
            return None
        grid = cells[next(iter(cells))] if isinstance(cells, Workbook) else cells
        kind = side_kind(name, grid)
        return kind if is_beside_series or kind != "ages" or has_several_groups(grid) else None

    def is_fhir(self, name: str, read: Callable[[str], bytes]) -> bool:
        return name in self.settings.files or b'"resourceType"' in read(name)[:10_000]

    def add_folder(self, names: list[str], read: Callable[[str], bytes]) -> None:
        if FETCHED in names:
            self.fetched = Fetched.read(read(FETCHED))
        # Other JSON files may lie beside the data.
        tables = sorted(n for n in names if is_table(n) and (not n.lower().endswith(".json") or self.is_fhir(n, read)))
        for name in (name for name in self.settings.files if not any(is_edition(name, each) for each in tables)):
            require_choice("file under [files] in needs.toml:", name, tables)
        canonical = any(table_kind(name) == "series" for name in tables)
        self.in_folder = len(tables) > 1
        for name in tables:
            if side := self.side_kind(name, read, canonical):
                self.add_file(name, read(name), side)
            elif not canonical or table_kind(name) or name in self.settings.files or name in self.fetched.files:
                self.add_file(name, read(name), (table_kind if canonical else lone_kind)(name))
            else:
                self.notes.append(Note("not_read", values={"file": name, "part": name}, warning=True))
        self.count_lists()
        for name in (name for name in names if name.lower() == MAP):
            places = gather_locations(self.tables)[0]["name"] if self.tables else {}
            self.shapes, notes = read_shapes(name, decode(name, read(name)), dict(places))
            self.notes += notes

    def count_lists(self) -> None:
        lists, self.lists = self.lists, []
        if self.pages and all(self.pages.values()):
            raise Fault("one_page", list(self.pages)[-1])
        if len(lists) > 1 and not any(each.table.file in self.settings.files for each in lists):
            # Next week's extract will have another name, so an answer is about all of them.
            self.sections |= {each.table.file: "input" for each in lists}
        with self.asking_about(lists[-1].table.file, None) if lists else nullcontext():
            self.tables += count_lists(lists, self.tables)

    def dataset(self, source: object) -> Dataset:
        self.count_lists()
        rename_places(self.tables, self.settings)
        self.private |= leave_out_stray_labels(self.tables, [])
        join_sequels(self.tables)
        for table in self.tables:
            table.questions = [question.under(self.sections[table.file]) for question in table.questions]
        if not any(table.meaning.table in ("series", "weather") for table in self.tables):
            raise Fault("no_series", source)
        self.share_unplaced()
        sections = {file: section for file, section in self.sections.items() if file not in self.fetched.files}
        files, notes = tuple(self.files), tuple(self.notes)
        return Dataset(
            self.tables,
            self.settings,
            shapes=self.shapes,
            hashes=self.hashes,
            files=files,
            load_notes=notes,
            private=frozenset(self.private),
            sections=sections,
        )

    def share_unplaced(self) -> None:
        """Weather or signals with no location hold for the whole dataset."""
        for table in self.tables:
            unplaced = not table.has_place_column and not table.layout.location
            if table.meaning.table in ("weather", "signals") and unplaced:
                roots = gather_locations(self.tables)[0].query("parent == ''").index
                table.rows = pd.concat(
                    [table.rows.assign(location=root) for root in roots] or [table.rows], ignore_index=True
                )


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
    dataset = read_dataset(data, settings=settings, overrides=overrides)
    if not isinstance(data, Dataset) and (pressing := [each for each in dataset.questions if each.is_pressing]):
        raise OpenQuestion(*pressing)
    return dataset


def read_dataset(
    data: Data,
    *,
    settings: Settings | Mapping[str, Any] | str | os.PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Dataset:
    """As `load`, but it goes on past a pressing question, with the likelier answer and a warning."""
    reader = _Reader(data.settings if isinstance(data, Dataset) else Settings())
    path = Path(data) if isinstance(data, str | os.PathLike) and "://" not in str(data) else None
    if path and not path.exists():
        raise Fault("no_such_data", path)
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
            require_choice("table", kind, [*KINDS, *SIDE_TABLES])
            reader.hashes[kind] = hashlib.sha256(pd.util.hash_pandas_object(frame).to_numpy().tobytes()).hexdigest()
            if not frame.empty:
                with reader.asking_about(kind, kind):
                    reader.add_cells(kind, from_frame(frame), kind, "")
    elif path is None:
        from needs.reading.cells.download import download
        from needs.reading.services.table import fetch_table

        name, content = fetch_table(str(data), download)
        reader.hashes[name] = hashlib.sha256(content).hexdigest()
        reader.add_file(name, content, lone_kind(name))
    elif path.is_dir():
        names = [entry.name for entry in path.iterdir() if entry.is_file() and is_listed(entry.name)]
        reader.add_folder(names, lambda name: reader.content(path / name))
    else:
        reader.add_file(path.name, reader.content(path), lone_kind(path.name))
    return reader.dataset(path or "the data")


def load_files(files: Mapping[str, bytes], settings: Settings, parse: Parser = read_grids) -> Dataset:
    """What `load` would give for a folder of these files, with nothing read from a disk."""
    reader = _Reader(settings, parse=parse)

    def read(name: str) -> bytes:
        reader.hashes[name] = hashlib.sha256(files[name]).hexdigest()
        return files[name]

    if "needs.toml" in files:
        read("needs.toml")
    reader.add_folder(list(files), read)
    return reader.dataset(", ".join(filter(is_table, files)) or "the data")


def read_tables(
    files: Mapping[str, bytes], settings: Settings, section: str, earlier: list[Table], parse: Parser = read_grids
) -> tuple[list[Table], list[Note]]:
    """The tables of files that are to join those read `earlier`. Answers about them belong in `section`."""
    reader = _Reader(settings, list(earlier), parse=parse, sections=dict.fromkeys(files, section))
    reader.in_folder = bool(earlier)
    for name, content in files.items():
        reader.add_file(name, content, reader.side_kind(name, files.__getitem__) or lone_kind(name))
    reader.count_lists()
    tables = reader.tables[len(earlier) :]
    rename_places(tables, settings)
    leave_out_stray_labels(tables, earlier)
    for table in tables:
        table.questions = [question.under(section) for question in table.questions]
    return tables, reader.notes
