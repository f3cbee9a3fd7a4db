"""One source brought up to date, or left exactly as it was."""

from dataclasses import dataclass, field

import pandas as pd

from needs.data.canonical import rows_with_places
from needs.data.fetched import FetchedFile
from needs.data.periods import MONTH, period_days
from needs.data.register import Register
from needs.data.renaming import with_new_names
from needs.reading.table import Table
from needs.routine.comparison import Finding, compare, short_lists
from needs.routine.environment import Secrets
from needs.routine.outcome import HeldBack
from needs.routine.sources.columns import Columns, columns_of, refuse_changed_columns, renamed_measures
from needs.routine.sources.reading import read_source
from needs.routine.store import Store, merged_conversions
from needs.routine.vintages import overlaid, with_vintage
from needs.vocabulary.connections import Source
from needs.vocabulary.layout import Layout
from needs.vocabulary.notes import Note
from needs.vocabulary.questions import Question
from needs.vocabulary.settings import dotted

# A weekly briefing needs a new day each week, and publishers of weekly counts are up to three weeks behind.
SILENT_DAYS = 7
OLDEST_DAYS = 21
# Monthly counts come once a month, and up to two months after its end.
OLDEST_MONTHLY_DAYS = 100
MOST_TOLD = 6


@dataclass(frozen=True)
class Update:
    warnings: list[Note]
    # Those that did not stop the reading.
    questions: list[Question]
    newest: pd.Timestamp | None
    # The places whose counts were not taken, and why.
    held: frozenset[str] = frozenset()
    cause: str = ""
    # What needs.toml should say from now on of places that have gone, where that was accepted.
    settings: dict[str, object] = field(default_factory=dict)


def refuse_stale(rows: pd.DataFrame, today: pd.Timestamp, stale_days: int | None = None) -> None:
    newest = rows.date[rows.date <= today].max()
    if pd.isna(newest):
        raise HeldBack("stale", "it has no counts up to today.")
    age = (today - newest).days
    stale_days = stale_days or (OLDEST_MONTHLY_DAYS if period_days(rows.date) == MONTH else None)
    arrived = rows.as_of[rows.date == newest].min() if "as_of" in rows else today
    is_silent = not stale_days and (today - arrived).days >= SILENT_DAYS
    if is_silent or age > (stale_days or OLDEST_DAYS):
        raise HeldBack("stale", f"it is stale: the newest count is of {newest:%Y-%m-%d}, {age} days ago.")


def _default_place(name: str, store: Store) -> str:
    places = {place for table in store.own_series for place in table.rows.location.unique()}
    return places.pop() if len(places) == 1 else name


def _rows(table: Table, source: Source) -> pd.DataFrame:
    is_unplaced = not table.has_place_column and not source.location
    holds_everywhere = table.meaning.table in ("weather", "signals") and is_unplaced
    return table.rows.drop(columns="location") if holds_everywhere else rows_with_places(table)


def _unaccepted(found: list[Finding], accepted: list[str]) -> list[Finding]:
    # The days on which a feed stood still were stored too high, so a whole extract lowers them.
    found = [each for each in found if each.lasts or f"still {each.location}" not in accepted]
    return [each for each in found if each.key not in accepted]


def _in_words(found: list[Finding]) -> str:
    listed = "; ".join(f'"{each.location}": {each.text}' for each in found[:MOST_TOLD])
    if len(found) > MOST_TOLD:
        listed += f"; and {len(found) - MOST_TOLD} more"
    return f"it looks incomplete. {listed}. If that is true, run once with --accept-changes."


def _settings_for(found: list[Finding]) -> dict[str, object]:
    return {
        dotted("renamed" if each.successor else "closed", each.location): each.successor or each.since.date()
        for each in found
        if each.since
    }


def _entry(name: str, tables: list[Table], store: Store, old: FetchedFile | None) -> FetchedFile:
    """How the file that stores those tables, all of one kind, is read."""
    source = store.settings.sources[name]
    priority = source.priority if "priority" in source.model_fields_set else store.priority
    layout = merged_conversions(tables, old.layout if old else None)
    layout |= {"table": tables[0].meaning.table, "priority": priority}
    return FetchedFile(source=name, layout=Layout.model_validate(layout), columns=columns_of(tables))


def _as_read_now(stored: pd.DataFrame, before: list[Columns], tables: list[Table]) -> pd.DataFrame:
    """An answer about a column holds for its stored counts too."""
    ignored = {header for table in tables for header in table.stated.ignore}
    read = {name for table in tables for name in table.measures}
    dropped = [name for old in before for name, headers in old.items() if set(headers) <= ignored and name not in read]
    renamed = renamed_measures(before, tables)
    replaced = set(renamed.values()) - set(renamed)
    return stored.drop(columns=[*dropped, *replaced], errors="ignore").rename(columns=renamed)


def update_source(
    name: str, store: Store, today: pd.Timestamp, secrets: Secrets, *, accept_columns: bool, accept_changes: bool
) -> Update:
    source, place = store.settings.sources[name], _default_place(name, store)
    tables, warnings = read_source(
        name, store.settings, store.folder, place, store.tables, Register.of(store.files), secrets
    )
    questions = [question for table in tables for question in table.questions]
    before = [columns for entry in store.of_source(name).values() for columns in entry.columns]
    if not accept_columns:
        refuse_changed_columns(before, tables)
    by_kind = {kind: [t for t in tables if t.meaning.table == kind] for kind in (t.meaning.table for t in tables)}
    fetched = {kind: overlaid([_rows(table, source) for table in own]) for kind, own in by_kind.items()}
    files = {kind: store.file_for(name, kind) for kind in by_kind}
    stored, changes = {kind: store.rows(file) for kind, file in files.items()}, {}
    if (old := stored.get("series")) is not None:
        stored["series"] = with_new_names(_as_read_now(old, before, by_kind["series"]), store.settings)
    for kind, file in files.items():
        rows = with_vintage(stored[kind], fetched[kind], today) if "date" in fetched[kind] else fetched[kind]
        changes[file] = rows, _entry(name, by_kind[kind], store, store.entries.get(file))
    if "series" not in files:
        store.save(store.changed(changes))
        return Update(warnings, questions, None)
    file, own = files["series"], by_kind["series"]
    rows = changes[file][0]
    refuse_stale(rows, today, source.stale_days)
    changed, is_list = store.changed(changes), any(table.layout.table == "stays" for table in own)
    assert changed.dataset
    found = [
        *compare(stored["series"], fetched["series"], store.dataset, changed.dataset, today, is_list=is_list),
        *short_lists(own),
    ]
    doubts = [] if accept_changes else _unaccepted(found, store.entries[file].accepted if file in store.entries else [])
    if held := frozenset(place for each in doubts for place in (each.location, each.successor) if place):
        # The other places go on. Those in doubt stay as they were stored.
        sound = fetched["series"][~fetched["series"].location.isin(held)]
        if sound.empty:
            raise HeldBack("partial", _in_words(doubts))
        rows = with_vintage(stored["series"], sound, today)
        changed = store.changed(changes | {file: (rows, changes[file][1])})
    if accepted := [each.key for each in found if each.lasts and each not in doubts]:
        changed.entries[file].accepted = accepted
    store.save(changed)
    settings = _settings_for(found) if accept_changes else {}
    return Update(warnings, questions, rows.date[rows.date <= today].max(), held, _in_words(doubts), settings)


def is_only_weather(name: str, store: Store) -> bool:
    kinds = [entry.layout.table for entry in store.of_source(name).values()]
    return kinds == ["weather"] if kinds else "weather" in (name, store.settings.sources[name].table)
