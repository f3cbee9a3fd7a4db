"""Changes to a project's files. Each gives a new State and stores nothing.

Every table file has its own section in needs.toml, so that what is said of one never applies to the next.
"""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from needs.app import cells
from needs.app.uploads import unused_name
from needs.app.workspace import IMAGES, SETTINGS, Files, State
from needs.data.canonical import as_written, conversions, is_as_written, rows_with_places
from needs.data.fetched import FETCHED, Fetched
from needs.data.file_kinds import file_layout, is_table, table_kind
from needs.data.register import Kind, Register
from needs.data.whose import is_unplaced
from needs.plumbing.files import csv_pieces
from needs.reading.settings_file import with_changes
from needs.reading.table import KEYS, Table
from needs.vocabulary.layout import Layout
from needs.vocabulary.settings import dotted

TYPED = "typed.csv"
PLACES = "typed places.csv"


def with_settings(state: State, changes: Mapping[str, Any], files: Files | None = None) -> State:
    text = with_changes(state.text, changes, state.folder / SETTINGS)
    return State(state.folder, (state.files if files is None else files) | {SETTINGS: text.encode()})


def own_sections(state: State) -> State:
    """With [input] moved into the section of each file that it applied to."""
    settings, names = state.settings, [name for name in state.tables if name not in state.fetched]
    if settings.input.stated() or set(names) - set(settings.files):
        if any(table_kind(name) == "series" for name in names):
            names = [name for name in names if table_kind(name) or name in settings.files]
        layouts = {dotted("files", name): file_layout(settings, name, table_kind(name)).stated() for name in names}
        return with_settings(state, {"input": None, **layouts})
    return state


def tables_of(state: State, file: str) -> list[Table]:
    return [table for table in state.dataset.tables if table.file == file]


def is_accounted(state: State, file: str) -> bool:
    """Whether the file holds no text but what its description reads."""
    tables = tables_of(state, file)
    if not tables or file in state.dataset.private:
        return False
    entries = [entry for table in tables for entry in table.entries]
    return cells.is_accounted(file, state.files[file], tables[0].layout.encoding, entries)


def is_users_own(state: State, name: str) -> bool:
    """Whether the file is stored as it came. The others were written here, or fetched."""
    return (
        name in state.settings.files
        and not is_as_written(state.settings.files[name])
        and not state.settings.files[name].kept_from
        and name not in (PLACES, *state.fetched)
    )


def remember(register: Register, state: State, name: str) -> Kind:
    tables = tables_of(state, name)
    return register.remember(name, cells.sheets(name, state.files[name], tables[0].layout.encoding), tables)


def register_of(state: State) -> Register:
    """Earlier releases registered only the files that they did not keep."""
    register = Register.of(state.files)
    if not any(kind.file for kind in register.kinds) and state.tables and not state.fault:
        own = [name for name in state.tables if is_users_own(state, name) and tables_of(state, name)]
        for name in sorted(own, key=lambda name: state.settings.files[name].priority):
            remember(register, state, name)
    return register


def _top_priority(state: State) -> int:
    layouts = [layout for name, layout in state.settings.files.items() if name != PLACES]
    if FETCHED in state.files:
        layouts += [each.layout for each in Fetched.read(state.files[FETCHED]).files.values()]
    return max((layout.priority for layout in layouts), default=0)


def with_files(state: State, uploads: Files) -> State:
    """New tables outrank the old where they overlap. An old file of the same name is kept under another."""
    state = own_sections(state) if state.tables else state
    register = register_of(state)
    old, files, changes = state.settings.files, dict(state.files), dict[str, Any]()
    given = State(state.folder, {name: uploads[name] for name in uploads if name == SETTINGS})
    top = _top_priority(state)
    priority = {"priority": top + 1} if old else {}
    for name, content in uploads.items():
        if is_table(name):
            stated = file_layout(given.settings, name, table_kind(name)).stated()
            match = None if stated else register.reading_for(name, content, cells.parse)
            layout = (match.of_the_rest or match.reading) if match else stated
            for same in [other for other in files if other.lower() == name.lower()]:
                earlier, kind = unused_name(name, [*files, *uploads]), table_kind(same)
                files[earlier], changes[dotted("files", same)] = files.pop(same), None
                changes[dotted("files", earlier)] = ({"table": kind} if kind else {}) | old.get(same, Layout()).stated()
            changes[dotted("files", name)] = layout | priority
        elif name.endswith(IMAGES):
            changes["report.logo"] = name
        files[name] = content
    if SETTINGS not in uploads:
        return with_settings(state, changes, files)
    sections = {dotted("files", name): layout.stated() for name, layout in old.items()}
    logo = {"report.logo": state.settings.report.logo.name} if state.settings.report.logo else {}
    return with_settings(given, {"input": None, "files": None, **sections, **logo, **changes}, files)


def without_file(state: State, name: str) -> State:
    files = {other: content for other, content in state.files.items() if other != name}
    return with_settings(state, {dotted("files", name): None} if name in state.settings.files else {}, files)


def with_fetched_of(state: State, other: State) -> State:
    """With the other's fetched files in place of its own. What `needs weekly` brought is no edit, and is not undone."""
    if other.fault or not other.fetched:
        return state
    kept = {name: content for name, content in state.files.items() if name not in state.fetched}
    return State(state.folder, kept | {name: other.files[name] for name in other.fetched & other.files.keys()})


def _cells(tables: list[Table]) -> pd.MultiIndex:
    """Which values the tables hold."""
    unstated = {"date": pd.Timestamp(0), "as_of": pd.Timestamp(0), "location": "", "disease": ""}
    parts = [pd.DataFrame(unstated | {"name": ""}, index=[0])]
    for table in tables:
        rows = table.rows.assign(**{key: value for key, value in unstated.items() if key not in table.rows})
        parts += [rows.loc[rows[name].notna(), list(unstated)].assign(name=name) for name in table.measures]
        if table.meaning.table == "locations":
            parts += [rows[list(unstated)].assign(name=name) for name in table.meaning.columns]
    return pd.MultiIndex.from_frame(pd.concat(parts).iloc[1:])


def without_superseded(state: State) -> State:
    """Drop each file whose every value a newer one holds too."""
    settings, read = state.settings, state.dataset.tables
    for name, layout in settings.files.items():
        own = [table for table in read if table.file == name]
        newer = [
            t for t in read if t.layout.priority > layout.priority and t.meaning.table in {o.meaning.table for o in own}
        ]
        is_kept = layout.stay_lengths or name in (PLACES, *state.fetched)
        if own and newer and not is_kept and all(t.file != PLACES for t in newer):
            old, new = _cells(own), _cells(newer)
            if len(old) and old.isin(new).all():
                state = without_file(state, name)
    return state


def with_places_named(state: State) -> State:
    """A file with no column of places is about the place that it is named after, whatever it is called later."""
    changes = {}
    for table in state.dataset.of_kind("series"):
        if is_unplaced(table) and table.rows.location.nunique() == 1 and table.file in state.settings.files:
            changes[dotted("files", table.file, "location")] = table.rows.location.iloc[0]
            # Counts of beds in one nameless place are taken to be a hospital's.
            if not table.meaning.kind:
                changes[dotted("files", table.file, "kind")] = "hospital"
    return with_settings(state, changes) if changes else state


def _labels(table: Table) -> dict[str, list[str]]:
    """By measure: what the file calls its counts."""
    return (
        {name: list(dict.fromkeys(e.label for e in table.entries if e.measure == name)) for name in table.measures}
        if table.entries
        else {}
    )


def with_counts_only(state: State, private: set[str]) -> State:
    """Each file in `private` is replaced by the tables that were read from it. The register remembers how."""
    result, register = state, register_of(state)
    for name in sorted(private):
        result = without_file(result, name)
        kind = remember(register, state, name) if tables_of(state, name) else None
        for table in tables_of(state, name):
            stored = unused_name(f"{table.meaning.table} counts.csv", result.files)
            files = result.files | {stored: b"".join(csv_pieces(rows := rows_with_places(table)))}
            layout = conversions(table) | {"table": table.meaning.table, "priority": table.layout.priority}
            layout["kept_from"] = {"file": name, "kind": kind.id if kind else "", "labels": _labels(table)}
            if table.meaning.table == "series":
                layout |= as_written(rows) | {"total": table.layout.total or ""}
            result = with_settings(result, {dotted("files", stored): layout}, files)
    return State(result.folder, register.into(result.files)) if private else state


def is_typed(name: str) -> bool:
    """Whether that file holds counts that were typed."""
    return bool(re.fullmatch(r"typed( \(\d+\))?\.csv", name))


def with_typed(state: State, rows: pd.DataFrame) -> State:
    """Values typed by hand outrank every file so far. They share a file until another is added."""
    state = own_sections(state)
    layouts = {name: layout for name, layout in state.settings.files.items() if name != PLACES}
    top = _top_priority(state)
    newest = [name for name, layout in layouts.items() if layout.priority == top]
    name = newest[0] if top and len(newest) == 1 and newest[0].startswith("typed") else unused_name(TYPED, state.files)
    if name in layouts:
        rows = pd.concat([*(table.rows for table in tables_of(state, name)), rows], ignore_index=True)
    keys = [key for key in KEYS if key in rows]
    rows = rows.fillna({"disease": ""}).groupby(keys).last().dropna(axis=1, how="all").reset_index()
    layout = as_written(rows) | {"priority": top + (name not in layouts), "kind": None if layouts else "hospital"}
    layout |= {"kind": layouts[name].kind} if name in layouts else {}
    stated = {key: value for key, value in layout.items() if value is not None}
    return with_settings(state, {dotted("files", name): stated}, state.files | {name: b"".join(csv_pieces(rows))})


def with_places(state: State, places: pd.DataFrame) -> State:
    """A list of places that outranks whatever the files say of regions and coordinates."""
    state = own_sections(state)
    layout = {"table": "locations", "priority": 10**6, "decimal": ".", "columns": {name: name for name in places}}
    return with_settings(state, {dotted("files", PLACES): layout}, state.files | {PLACES: b"".join(csv_pieces(places))})
