"""Changes to a project's files. Each gives a new State and stores nothing.

Every table file has its own section in needs.toml, so that what is said of one never applies to the next.
"""

import contextlib
import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from needs.app import cells
from needs.app.uploads import unused_name
from needs.app.workspace import DESCRIPTIONS, IMAGES, SETTINGS, STAY_LAYOUT, Files, State
from needs.data.canonical import as_written, conversions, rows_with_places
from needs.data.checking import stated_layout
from needs.data.confirming import description_of
from needs.data.fetched import FETCHED, Fetched
from needs.data.file_kinds import file_layout, is_table, table_kind
from needs.data.loading import load_files
from needs.plumbing.files import csv_pieces
from needs.reading.settings_file import with_changes
from needs.reading.table import KEYS, Table
from needs.reading.values.dates import ORDERS
from needs.vocabulary.errors import InputError
from needs.vocabulary.layout import Layout
from needs.vocabulary.settings import Settings, dotted

TYPED = "typed.csv"
PLACES = "typed places.csv"
# A new file is taken for next week's export of an old one if it has this share of the old one's headers.
SAME_HEADERS = 0.6
MOST_DESCRIPTIONS = 12


def with_settings(state: State, changes: Mapping[str, Any], files: Files | None = None) -> State:
    text = with_changes(state.text, changes, state.folder / SETTINGS)
    return State(state.folder, (state.files if files is None else files) | {SETTINGS: text.encode()})


def own_sections(state: State) -> State:
    """With [input] moved into the section of each file that it applied to."""
    settings, names = state.settings, state.tables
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


def _description_for(state: State, name: str, content: bytes) -> dict[str, Any] | None:
    """That of an earlier edition of this file. If a column has gone since, reading by it will say which."""
    stored = sorted(state.settings.files.values(), key=lambda layout: -layout.priority)
    earlier = [*(each.stated() for each in stored if each.read), *json.loads(state.files.get(DESCRIPTIONS, b"[]"))]
    for settings in earlier:
        layout = Layout.model_validate(settings)
        if cells.share_of_headers(name, content, layout) >= SAME_HEADERS:
            return {key: value for key, value in settings.items() if key != "priority"}
    return None


def _headers(name: str, content: bytes, layout: Layout) -> set[str]:
    body = cells.body_of(name, content, layout)
    return set() if body is None else set(body.columns)


def _layouts_to_try(state: State, name: str, content: bytes) -> Iterator[dict[str, Any]]:
    """How the files before it were read, where their headers are alike."""
    settings = state.settings
    if cells.is_private(name, content, Layout()):
        stated = json.loads(state.files.get(STAY_LAYOUT, b"{}"))
        yield stated
        # An extract with other headers is still of the same patients.
        yield {key: value for key, value in stated.items() if key not in ("columns", "ignore")}
        return
    for old in sorted(settings.files, key=lambda old: (old != name, -settings.files[old].priority)):
        layout, tables = settings.files[old], tables_of(state, old)
        before, now = (_headers(*each, layout) for each in ((old, state.files[old]), (name, content)))
        if tables and not layout.read and (old == name or len(before & now) >= max(SAME_HEADERS * len(before), 1)):
            # A week's rows cannot show all that the long history did, such as which way round its dates are.
            found = {words: key for key, words in ORDERS.items()}.get(tables[0].date_order)
            order = {"date_order": found} if found else {}
            yield layout.stated() | order | stated_layout(tables)
            yield layout.stated()


def _remembered_layout(state: State, name: str, content: bytes) -> dict[str, Any]:
    places = state.dataset.series.location.unique()
    here = {"location": places[0]} if len(places) == 1 else {}
    if described := _description_for(state, name, content):
        return here | described
    for layout in _layouts_to_try(state, name, content):
        with contextlib.suppress(InputError):
            load_files({name: content}, Settings(files={name: Layout.model_validate(layout)}), cells.parse)
            return here | layout
    return here


def _top_priority(state: State) -> int:
    layouts = [layout for name, layout in state.settings.files.items() if name != PLACES]
    if FETCHED in state.files:
        layouts += [each.layout for each in Fetched.read(state.files[FETCHED]).files.values()]
    return max((layout.priority for layout in layouts), default=0)


def with_files(state: State, uploads: Files) -> State:
    """New tables outrank the old where they overlap. An old file of the same name is kept under another."""
    state = own_sections(state) if state.tables else state
    old, files, changes = state.settings.files, dict(state.files), dict[str, Any]()
    given = State(state.folder, {name: uploads[name] for name in uploads if name == SETTINGS})
    top = _top_priority(state)
    priority = {"priority": top + 1} if old else {}
    for name, content in uploads.items():
        if is_table(name):
            stated = file_layout(given.settings, name, table_kind(name)).stated()
            layout = stated or (_remembered_layout(state, name, content) if old else {})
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

    def fetched(each: State) -> set[str]:
        with contextlib.suppress(InputError):
            return {FETCHED, *Fetched.read(each.files[FETCHED]).files} if FETCHED in each.files else set()
        return set()

    if other.fault or not fetched(other):
        return state
    kept = {name: content for name, content in state.files.items() if name not in fetched(state)}
    return State(state.folder, kept | {name: other.files[name] for name in fetched(other) & other.files.keys()})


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
        if own and newer and not layout.stay_lengths and name != PLACES and all(t.file != PLACES for t in newer):
            old, new = _cells(own), _cells(newer)
            if len(old) and old.isin(new).all():
                state = without_file(state, name)
    return state


def with_places_named(state: State) -> State:
    """A file with no column of places is about the place that it is named after, whatever it is called later."""
    changes = {}
    for table in state.dataset.of_kind("series"):
        if "location" not in table.meaning.columns and not table.layout.location and table.rows.location.nunique() == 1:
            changes[dotted("files", table.file, "location")] = table.rows.location.iloc[0]
            # Counts of beds in one nameless place are taken to be a hospital's.
            if not table.meaning.kind:
                changes[dotted("files", table.file, "kind")] = "hospital"
    return with_settings(state, changes) if changes else state


def _remembering(state: State, tables: list[Table]) -> State:
    if not any(table.entries for table in tables):
        return state
    newest = json.loads(json.dumps(description_of(tables), default=str))
    newest.pop("priority", None)
    older = [each for each in json.loads(state.files.get(DESCRIPTIONS, b"[]")) if each != newest]
    text = json.dumps([newest, *older][:MOST_DESCRIPTIONS], ensure_ascii=False)
    return State(state.folder, state.files | {DESCRIPTIONS: text.encode()})


def with_counts_only(state: State, private: set[str]) -> State:
    """Each file in `private` is replaced by the tables that were read from it."""
    read, result = state, state
    for name in sorted(private):
        result = _remembering(without_file(result, name), tables_of(read, name))
        for table in tables_of(read, name):
            stored = unused_name(f"{table.meaning.table} counts.csv", result.files)
            files = result.files | {stored: b"".join(csv_pieces(rows := rows_with_places(table)))}
            layout = conversions(table) | {"table": table.meaning.table, "priority": table.layout.priority}
            if table.meaning.table == "series":
                layout |= as_written(rows) | {"total": table.layout.total or ""}
            if table.layout.table == "stays":
                once = ("priority", "stay_lengths", "complete_from")
                answers = {key: value for key, value in stated_layout([table]).items() if key not in once}
                files[STAY_LAYOUT] = json.dumps(answers, default=str, ensure_ascii=False).encode()
            result = with_settings(result, {dotted("files", stored): layout}, files)
    return result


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
