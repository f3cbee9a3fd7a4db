"""descriptions.json: how each kind of file is read, so that next week's is read in the same way."""

import contextlib
import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from needs.data.confirming import description_of
from needs.data.file_kinds import is_edition
from needs.data.opening import Parser, may_hold_people, sheets_of
from needs.reading.described import Sheets, unread_counts
from needs.reading.headers import read_header, split_parts
from needs.reading.refitting import LEAST_FOUND, refitted, still_there, undated
from needs.reading.stays.privacy import split_header
from needs.reading.table import Table
from needs.reading.values.dates import ORDERS
from needs.reading.words import squash
from needs.vocabulary.description import Entry
from needs.vocabulary.errors import InputError
from needs.vocabulary.faults import Fault
from needs.vocabulary.layout import Layout, Stored
from needs.vocabulary.measures import DISEASES

REGISTER = "descriptions.json"
# Earlier releases kept how a list of stays is read in a file of its own.
OLD_STAYS = "stays.json"
MOST_KINDS = 40
MOST_PLACES = 20
# Words that tell apart two files with the same headers.
_TELLING = {"icu", "ventilated", "deaths", "children", *DISEASES}
# These do too where no header says what is counted, as in a table of places by days.
_COUNTED = {"ward", "admissions", "discharges", "attendances", "elective", "cases", "capacity", "free", "occupied"}
Reading = dict[str, Any]


class Kind(BaseModel):
    id: str
    # The name of the newest such file, and how that was read, as a section of needs.toml.
    file: str = ""
    reading: Reading
    # A digest of each line above its header. The lines themselves may name somebody.
    titles: list[str] = []
    # What those lines and its name say is counted, and its first places.
    about: list[str] = []
    places: list[str] = []
    # A digest of each sheet's name.
    sheets: list[str] = []
    # Whether the reading began as a guess, and not as the user's description.
    is_guessed: bool = False

    @property
    def is_list(self) -> bool:
        return self.reading.get("table") == "stays"


@dataclass(frozen=True)
class Match:
    """`has_same_title` is None if either file has none to compare."""

    kind: Kind
    reading: Reading
    has_same_title: bool | None = None
    # The reading without the counts that have gone, where the file need not be refused for that.
    of_the_rest: Reading | None = None


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:8]


def _is_unheaded(entries: list[Entry]) -> bool:
    """Whether it has one series, of which its headers do not say what it counts."""
    return len(entries) == 1 and not read_header(entries[0].label)


def _heading(name: str, sheets: Sheets, entries: list[Entry]) -> tuple[list[str], list[str]]:
    """The titles and what they are about, as a `Kind` holds them. Dates change every week, and are left out."""
    sheet = sheets.read_by(entries[0])[0]
    rows = [row for each in entries[0].label_sources if (row := sheet.row_of(each))]
    lines = [" ".join(sheet.cells_in(row)) for row in range(1, min([sheet.header_row, *rows]))]
    parts = frozenset().union(*(split_parts(text)[0] for text in (name.partition(".")[0], sheet.title, *lines)))
    telling = _TELLING | _COUNTED if _is_unheaded(entries) else _TELLING
    return [_digest(each) for each in map(undated, lines) if each], sorted(parts & telling)


def _is_about_the_same(kind: Kind, entries: list[Entry], about: list[str]) -> bool:
    if about and kind.about and _is_unheaded(entries):
        return set(about) <= set(kind.about) and _TELLING.intersection(kind.about) <= set(about)
    counted = (text for entry in entries for text in (entry.measure, entry.disease or "", entry.label))
    return set(about) <= {*kind.about, *(part for text in counted for part in split_parts(text)[0])}


def _of_the_rest(kind: Kind, entries: list[Entry], rest: list[Entry], sheets: Sheets) -> Reading | None:
    """A new column may stand in for one that has gone, and is then asked about."""
    if rest == entries:
        return None
    has_new = bool(unread_counts(sheets, rest).keys() - (kind.reading.get("others") or {}).keys())
    # Without one of its parts, a sum would seem to have fallen.
    is_whole = not any(entry.is_part for entry in entries if entry not in rest)
    reading: Reading = {"others": {}} | kind.reading | {"read": [entry.stated() for entry in rest]}
    return reading if has_new or (kind.is_guessed and is_whole) else None


def _with_new_sheets(kind: Kind, entries: list[Entry], sheets: Sheets) -> list[Entry]:
    """A workbook may gain a sheet like the last each week."""
    read = entries[0].sheet
    if not kind.sheets or read in ([], ["*"]) or any(entry.sheet != read for entry in entries):
        return entries

    def is_sequel(title: str) -> bool:
        if title in read or _digest(title) in kind.sheets or undated(title) != undated(read[0]):
            return False
        share, fitted = refitted(entries, Sheets(sheets.name, {title: sheets.grids[title]}, [title]), kind.places)
        return share == 1 and fitted[0].header_row == entries[0].header_row

    titles = [*read, *filter(is_sequel, sheets.grids)]
    return [entry.model_copy(update={"sheet": titles}) for entry in entries]


def _match_table(kind: Kind, name: str, sheets: Sheets) -> tuple[tuple, Match] | None:
    """With a rank, of which the highest is the best."""
    share, entries = refitted(Layout.model_validate(kind.reading).read, sheets, kind.places)
    entries = _with_new_sheets(kind, entries, sheets) if share == 1 else entries
    if share < LEAST_FOUND or not (rest := still_there(entries, sheets)):
        return None
    titles, about = _heading(name, sheets, entries)
    if kind.file and not _is_about_the_same(kind, entries, about):
        return None
    ours, theirs = set(titles), set(kind.titles)
    is_same = (ours <= theirs or theirs <= ours) if ours and theirs else None
    reading = kind.reading | {"read": [entry.stated() for entry in entries]}
    match = Match(kind, reading, is_same, _of_the_rest(kind, entries, rest, sheets))
    return (share, is_same is not False, about == kind.about, is_edition(name, kind.file), len(ours & theirs)), match


def _match_list(kinds: list[Kind], sheets: Sheets) -> Match | None:
    grids = [sheets.grids[title] for title in sheets.grids if sheets.grids[title].size]
    headers = {squash(header) for grid in grids for header in split_header(grid).columns}
    for kind in kinds:
        named = [header for each in Layout.model_validate(kind.reading).columns.values() for header in each]
        if set(map(squash, named)) <= headers:
            moved = {"header_row"} | ({"sheet"} if kind.reading.get("sheet") not in sheets.titles else set())
            return Match(kind, {key: value for key, value in kind.reading.items() if key not in moved})
    # An extract with other headers is still of the same patients.
    own = ("columns", "ignore", "sheet", "header_row", "keep", "drop", "measure")
    return next((Match(k, {key: v for key, v in k.reading.items() if key not in own}) for k in kinds), None)


def _typed_place(entry: Entry) -> bool:
    return any(not isinstance(each, str) and each.fixed for each in entry.location) and len(entry.location) == 1


def reading_of(tables: list[Table], sheets: Sheets) -> Reading:
    """What holds for next week's file too. Whose counts it has is judged each week."""
    once = {*Stored.model_fields, "location", "others", "short_places"}
    reading = {key: value for key, value in description_of(tables).items() if key not in once}
    if entries := [entry for table in tables for entry in table.entries]:
        # A week's rows cannot show all that the long history did, such as which way round its dates are.
        order = {words: key for key, words in ORDERS.items()}.get(tables[0].date_order)
        reading["read"] = [({"date_order": order} if order else {}) | entry for entry in reading["read"]]
        if all(_typed_place(entry) and entry.location == entries[0].location for entry in entries):
            reading["read"] = [{key: entry[key] for key in entry if key != "location"} for entry in reading["read"]]
        left_out = [label for label, role in (tables[0].layout.others or {}).items() if not role]
        reading["others"] = dict.fromkeys([*left_out, *unread_counts(sheets, entries)], "")
    return json.loads(json.dumps(reading, default=str))


def with_roles(reading: Reading, roles: Mapping[str, str]) -> Reading:
    """Each label of a description gets that role. With "" its counts are left out."""
    entries = Layout.model_validate(reading).read
    kept = [
        entry.with_role(roles[entry.label]) if entry.label in roles else entry
        for entry in entries
        if roles.get(entry.label) != ""
    ]
    read = {entry.label for entry in kept}
    others = (reading.get("others") or {}) | {label: role for label, role in roles.items() if label not in read}
    return reading | {"read": [entry.stated() for entry in kept], "others": others}


class Register(BaseModel):
    format: Literal[2] = 2
    # The newest first.
    kinds: list[Kind] = []

    @classmethod
    def of(cls, files: Mapping[str, bytes]) -> "Register":
        """From a folder's files. Earlier releases stored a bare list of readings, and that of stays apart."""
        try:
            stored = json.loads(files.get(REGISTER, b"[]"))
            if not isinstance(stored, list):
                return cls.model_validate(stored)
            stays = [json.loads(files[OLD_STAYS]) | {"table": "stays"}] if OLD_STAYS in files else []
            readings = [{key: each[key] for key in each if key != "location"} for each in (*stored, *stays)]
            return cls(kinds=[Kind(id=_digest(json.dumps(each)), reading=each) for each in readings])
        except (ValueError, TypeError) as error:
            cause = error.errors()[0]["msg"] if isinstance(error, ValidationError) else str(error)
            raise Fault("damaged", REGISTER, part="the whole file", cause=cause) from None

    def into(self, files: Mapping[str, bytes]) -> dict[str, bytes]:
        others = {name: content for name, content in files.items() if name not in (REGISTER, OLD_STAYS)}
        return others | ({REGISTER: self.model_dump_json(indent=1).encode()} if self.kinds else {})

    @property
    def lists(self) -> list[Kind]:
        return [kind for kind in self.kinds if kind.is_list]

    def recognise(self, name: str, sheets: Sheets, *, is_about_people: bool) -> Match | None:
        """The kind that a file is, by its shape, with a reading that is fitted to it."""
        found = [
            ranked for kind in self.kinds if kind.reading.get("read") and (ranked := _match_table(kind, name, sheets))
        ]
        if found:
            return max(found, key=lambda ranked: ranked[0])[1]
        return _match_list(self.lists, sheets) if is_about_people else None

    def reading_for(self, name: str, content: bytes, parse: Parser) -> Match | None:
        """As `recognise`, from a file's bytes. One that cannot be opened is of no kind."""
        for encoding in (
            dict.fromkeys([None, *(kind.reading.get("encoding") for kind in self.kinds)]) if self.kinds else ()
        ):
            with contextlib.suppress(InputError):
                sheets = sheets_of(name, parse(name, content, encoding))
                is_about_people = bool(self.lists) and may_hold_people(name, content, Layout(encoding=encoding), parse)
                return self.recognise(name, sheets, is_about_people=is_about_people)
        return None

    def remember(self, name: str, sheets: Sheets, tables: list[Table]) -> Kind:
        """In place. It replaces the kind that the file is, unless that has another title or more counts."""
        reading, entries = reading_of(tables, sheets), [entry for table in tables for entry in table.entries]
        titles, about = _heading(name, sheets, entries) if entries else ([], [])
        old = self.recognise(name, sheets, is_about_people=not entries)
        is_replaced = old and old.has_same_title is not False and old.kind.is_list == (not entries)
        if old and (old.of_the_rest or (old.kind.is_list and "columns" not in old.reading)):
            is_replaced = False
        earlier = old.kind if old and is_replaced else Kind(id=_digest(f"{name}{reading}{titles}"), reading={})
        places = list(dict.fromkeys([*tables[0].rows.location.unique(), *earlier.places]))[:MOST_PLACES]
        kind = Kind(
            id=earlier.id,
            file=name,
            reading=reading,
            titles=titles or earlier.titles,
            about=sorted({*about, *earlier.about}),
            places=places,
            sheets=[_digest(title) for title in sheets.titles],
            is_guessed=bool(old and old.kind.is_guessed) or not tables[0].stated.read,
        )
        self.kinds = [kind, *(each for each in self.kinds if each.id != kind.id)][:MOST_KINDS]
        return kind
