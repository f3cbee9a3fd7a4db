"""What a change teaches the register, and whose counts a new file holds."""

import pandas as pd

from needs.app import cells, edits
from needs.app.workspace import State
from needs.data.register import Match, with_roles
from needs.data.whose import Likeness, is_unplaced, likeness, whose_file
from needs.reading.table import Table
from needs.reading.words import tokens
from needs.vocabulary.description import RUNNING
from needs.vocabulary.measures import EVENTS
from needs.vocabulary.questions import OpenQuestion
from needs.vocabulary.settings import dotted

MOST_PLACES = 200


def _roles(state: State, name: str) -> dict[str, str]:
    """By header."""
    meanings = [table.meaning for table in edits.tables_of(state, name)]
    return {
        header: column + RUNNING * (column in meaning.cumulative)
        for meaning in meanings
        for column, headers in meaning.columns.items()
        for header in headers
    }


def kinds_of(state: State, files: list[str]) -> dict[str, str]:
    """The id of each stored file's kind, or else its own name."""
    register = edits.register_of(state)

    def kind_of(name: str) -> str:
        if kept_from := state.settings.files[name].kept_from:
            return kept_from.kind or name
        match = register.reading_for(name, state.files[name], cells.parse)
        return match.kind.id if match else name

    return {name: kind_of(name) for name in files}


def with_register(old: State, state: State) -> State:
    """Each file that is new, or is now read otherwise, says how the next of its kind is read."""
    register, before = (
        edits.register_of(state),
        {} if old.fault or not old.files else edits.own_sections(old).settings.files,
    )
    for name, layout in sorted(state.settings.files.items(), key=lambda pair: pair[1].priority):
        is_same_file = old.files.get(name) == state.files.get(name)
        if (is_same_file and layout == before.get(name)) or not edits.tables_of(state, name):
            continue
        if edits.is_users_own(state, name):
            # A file that only made way for a newer one of its name teaches nothing.
            if is_same_file or state.files[name] not in old.files.values():
                edits.remember(register, state, name)
        elif layout.kept_from and is_same_file and name in before:
            then, now = _roles(old, name), _roles(state, name)
            changed = {header: now.get(header, "") for header in {*then, *now} if then.get(header) != now.get(header)}
            roles = {
                label: role for header, role in changed.items() for label in layout.kept_from.labels.get(header, [])
            }
            for kind in (kind for kind in register.kinds if kind.id == layout.kept_from.kind and roles):
                kind.reading = with_roles(kind.reading, roles)
    return State(state.folder, register.into(state.files))


def _sure_place(table: Table, names: pd.Series, found: dict[str, Likeness], match: Match | None) -> str | None:
    words = set(tokens(table.file.partition(".")[0]))
    named = [place for place, name in names.items() if set(tokens(name)) == words]
    repeated = [place for place, each in found.items() if each == Likeness.REPEATS]
    possible = [place for place, each in found.items() if each != Likeness.DIFFERS]
    is_titled = match is not None and match.has_same_title
    if len(repeated) == 1:
        return repeated[0]
    if match and match.has_same_title is False:
        return None
    by_name = [place for place in possible if place in named or set(tokens(names[place])) < words]
    by_title = [place for place in possible if is_titled and match and match.kind.places == [place]]
    only_one = list(found) if list(found.values()) == [Likeness.GOES_ON] else []
    return next((str(each[0]) for each in (by_name, by_title, only_one) if len(each) == 1), None)


def with_places_settled(old: State, state: State, new: list[str]) -> State:
    """A new file that names no place gets the one that its name, title and counts point to. Otherwise it is asked."""
    tables = [table for name in new for table in edits.tables_of(state, name) if is_unplaced(table)]
    if not tables or not old.tables or old.fault:
        return state
    series, register, changes = old.dataset.series, edits.register_of(old), {}
    names = old.dataset.locations["name"][lambda names: names.index.isin(series.location)][:MOST_PLACES]
    for table in tables:
        # A list's census is too low until it is joined to the earlier counts.
        measures = [name for name in table.measures if table.entries or name in EVENTS]
        found = {place: likeness(table.rows, series[series.location == place], measures) for place in names.index}
        match = register.reading_for(table.file, state.files[table.file], cells.parse)
        if (place := _sure_place(table, names, found, match)) is None:
            question = whose_file(table, {place: names[place] for place in sorted(found, key=lambda p: -found[p])})
            raise OpenQuestion(question.under(dotted("files", table.file)))
        changes[dotted("files", table.file, "location")] = place
    return edits.with_settings(state, changes)
