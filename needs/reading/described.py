"""A file that has a description: its entries, sorted into tables and read."""

import re
from collections import Counter
from collections.abc import Collection, Mapping

import pandas as pd

from needs.reading.interpreter.ages import beside_a_total
from needs.reading.interpreter.sheet import Sheet
from needs.reading.interpreter.tables import read_entries
from needs.reading.likely import likely_measures
from needs.reading.other_counts import other_counts
from needs.reading.table import Meaning, Table, column_name
from needs.reading.words import disease_name
from needs.vocabulary.description import Entry, Fixed, Labels
from needs.vocabulary.errors import did_you_mean, require_choice
from needs.vocabulary.faults import Fault
from needs.vocabulary.layout import Hints, Layout
from needs.vocabulary.measures import COLUMNS_READ, EVENTS, WEATHER
from needs.vocabulary.places import within
from needs.vocabulary.questions import Choice, Question
from needs.vocabulary.settings import dotted

# Where an entry leaves one of these unset, the file's holds.
_INHERITED = ("date_format", "date_order", "week_numbers", "dated_by", "repeats", "absent_rows", "disease")
MOST_NEW = 12


def _kind_of(entry: Entry, name: str, kind: str | None, own: Collection[str]) -> str:
    """The table that its measure belongs to."""
    if stated := entry.table or (kind if kind in ("weather", "signals", "ages", "vaccination") else None):
        return stated
    if entry.measure in (*COLUMNS_READ, *own):
        return "series"
    if entry.measure in ("seroprevalence_percent", "tested"):
        return "seroprevalence"
    if entry.measure == "vaccinated_percent":
        return "vaccination"
    hint = did_you_mean(entry.measure, [*COLUMNS_READ, *own, *WEATHER], cutoff=0.85)
    if entry.measure not in WEATHER and (hint or re.search("_(occupied|capacity|free)$", entry.measure)):
        raise Fault("no_measure", name, name=entry.measure, hint=hint)
    return "weather" if entry.measure in WEATHER else "signals"


def _completed(entry: Entry, layout: Layout, counts_events: bool) -> Entry:
    """The file's own settings are edits to each of its entries."""
    changes = {key: getattr(layout, key) for key in _INHERITED if getattr(entry, key) is None}
    changes |= {"keep": layout.keep | entry.keep, "drop": layout.drop | entry.drop}
    if layout.sheet and not entry.sheet:
        changes["sheet"] = [layout.sheet]
    if layout.header_row is not None and "header_row" not in entry.model_fields_set:
        changes["header_row"] = layout.header_row
    if not counts_events and entry.absent_rows is None:
        changes["absent_rows"] = None
    return entry.model_copy(update=changes)


def _text(sources: Labels) -> list[str]:
    return [source.fixed or "sheet" if isinstance(source, Fixed) else source for source in sources]


def _meaning(kind: str, entries: list[Entry], layout: Layout) -> Meaning:
    meaning = Meaning(kind, kind=layout.kind)
    has_several = len({entry.disease for entry in entries}) > 1
    for entry in (each for each in entries if not beside_a_total(each, entries)):
        keys = {key: _text(getattr(entry, key)) for key in ("date", "location", "name", "parent", "as_of")}
        keys["age"] = [] if entry.has_fixed_age else _text(entry.age)
        column = column_name(disease_name(entry.disease or "") if has_several else "", entry.measure)
        for name, sources in (keys | {"disease": _text(entry.disease_from), column: entry.values}).items():
            if sources:
                meaning.columns[name] = list(dict.fromkeys([*meaning.columns.get(name, []), *sources]))
        if entry.cumulative:
            meaning.cumulative.add(column)
    return meaning


class Sheets:
    """Those of one file. A file that is no workbook has one, with no title."""

    def __init__(self, name: str, grids: Mapping[str, pd.DataFrame], titles: list[str]) -> None:
        self.name, self.grids, self.titles = name, grids, titles
        self._opened: dict[tuple[str, int], Sheet] = {}

    def open(self, title: str, header_row: int) -> Sheet:
        if (title, header_row) not in self._opened:
            name = within(self.name, sheet=title) if len(self.titles) > 1 else self.name
            self._opened[title, header_row] = Sheet(name, title, self.grids[title], header_row)
        return self._opened[title, header_row]

    def read_by(self, entry: Entry) -> list[Sheet]:
        if self.titles == [""] or not entry.sheet:
            return [self.open(next(iter(self.grids)), entry.header_row)]
        if entry.sheet != ["*"]:
            spelt = {" ".join(title.split()): title for title in self.titles} | {title: title for title in self.titles}
            for title in entry.sheet:
                require_choice(f"sheet in {self.name}:", title, spelt)
            return [self.open(spelt[title], entry.header_row) for title in entry.sheet]
        sheets = [self.open(title, entry.header_row) for title in self.grids if self.grids[title].size]
        named = [each for each in (*entry.values, *entry.date, *entry.location, *entry.keep) if isinstance(each, str)]
        headers = [each for each in named if sheets and sheets[0].is_header(each)]
        # A cover, or a page of notes, has none of the headers.
        return [sheet for sheet in sheets if not headers or any(map(sheet.has, headers))] or sheets[:1]


def unread_counts(sheets: Sheets, entries: list[Entry]) -> dict[str, Entry]:
    """By label: an entry for each column or row of counts that those leave unread."""
    by_sheet: dict[int, tuple[Sheet, list[Entry]]] = {}
    for entry in (entry for entry in entries if entry.date and entry.values):
        sheet = sheets.read_by(entry)[0]
        by_sheet.setdefault(id(sheet), (sheet, []))[1].append(entry)
    return {other.label: other for sheet, own in by_sheet.values() for other in other_counts(sheet, own)}


def _with_others(sheets: Sheets, layout: Layout) -> tuple[list[Entry], list[str]]:
    """The entries, with those that `others` adds, and the labels of the counts that it does not know."""
    if layout.others is None:
        return layout.read, []
    unread = unread_counts(sheets, [_completed(entry, layout, counts_events=False) for entry in layout.read])
    added = [entry.with_role(role) for label, entry in unread.items() if (role := layout.others.get(label))]
    # A further ward is added to those that count the same.
    counted = Counter(entry.measure for entry in (*layout.read, *added))
    summed = {entry.measure for entry in added if counted[entry.measure] > 1 and not entry.disease}
    entries = [
        each.model_copy(update={"is_part": True}) if each.measure in summed else each for each in (*layout.read, *added)
    ]
    return entries, [label for label in unread if label not in layout.others]


def _ask_about_new(table: Table, label: str, own: Collection[str]) -> None:
    codes = {name: "added_to" if name in table.meaning.columns else "measure" for name in likely_measures(label, own)}
    choices = [Choice(code, {dotted("others", label): name}, {"name": name}) for name, code in codes.items()]
    choices.append(Choice("ignore", {dotted("others", label): ""}))
    table.ask(Question("new_column", table.name, {"column": label}, choices), "column_new", column=label)


def read_described(
    sheets: Sheets, layout: Layout, kind: str | None, own: Mapping[str, str], rates: Collection[str] = ()
) -> list[Table]:
    """`own` says of each of the user's measures whether it counts "events"."""
    if stray := next((key for key in Hints.model_fields if getattr(layout, key)), None):
        raise Fault("beside_description", sheets.name, name=stray)
    by_kind: dict[str, list[Entry]] = {}
    described, new = _with_others(sheets, layout)
    for entry in described:
        table_kind = _kind_of(entry, sheets.name, layout.table or kind, own)
        counts_events = entry.measure in EVENTS or own.get(entry.measure) == "events"
        if entry.cumulative and not counts_events:
            raise Fault("not_cumulative", sheets.name, name=entry.measure)
        by_kind.setdefault(table_kind, []).append(_completed(entry, layout, counts_events))
    tables = []
    for table_kind, entries in by_kind.items():
        meaning = _meaning(table_kind, entries, layout)
        table = Table(sheets.name, meaning, layout, file=sheets.name, entries=entries, rates=rates)
        read_entries(table, [(entry, sheet) for entry in entries for sheet in sheets.read_by(entry)])
        tables.append(table)
    for label in new[:MOST_NEW]:
        _ask_about_new(tables[0], label, own)
    tables[0].ignored = [*new, *(label for label, role in (layout.others or {}).items() if not role)]
    return tables
