"""A description as the fields of a form, and the form as a description again."""

import contextlib
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from pydantic import ValidationError
from werkzeug.datastructures import MultiDict

from needs.app.describing.keys import FILE, LIST, OWN, SHARED, Key
from needs.reading.refitting import undated
from needs.reading.stays.columns import LISTS, ROLES
from needs.vocabulary.description import Entry, Fixed

# The option that stands for the sheet's own name. No header is spelt so, since cells hold no tabs.
SHEET_NAME = "\tsheet"
ROLE_KEYS = tuple(
    Key(role, "many" if role in LISTS else "one", ("sources",), is_basic=role in ROLES[:2]) for role in ROLES
)
Values = dict[str, Any]
_SHEET = Fixed(sheet=True)


def _read_labels(form: MultiDict, name: str) -> list:
    sources = [{"sheet": True} if each == SHEET_NAME else each for each in form.getlist(name) if each]
    return [*sources, *([{"fixed": text}] if (text := form.get(f"{name}.fixed", "").strip()) else [])]


def _read_pairs(form: MultiDict, name: str, key: Key) -> dict[str, Any]:
    """A source stays while none of its labels is chosen yet, so that they can be offered."""
    found: dict[str, Any] = {}
    for number, first in enumerate(form.getlist(name)):
        typed = form.getlist(f"{name}.{number}")
        if first and key.widget == "filter":
            found[first] = [*found.get(first, []), *typed]
        elif first:
            found[first] = "".join(typed).replace(",", " ").split() if key.name == "diagnoses" else "".join(typed)
    return found


def _read(form: MultiDict, prefix: str, keys: Iterable[Key]) -> Values:
    values: Values = {}
    for key in keys:
        name = f"{prefix}.{key.name}"
        if key.widget == "labels":
            values[key.name] = _read_labels(form, name)
        elif key.widget in ("filter", "pairs"):
            values[key.name] = _read_pairs(form, name, key)
        elif key.widget in ("many", "sheets"):
            values[key.name] = list(filter(None, form.getlist(name)))
        elif key.widget == "lines":
            values[key.name] = [line.strip() for line in form.get(name, "").splitlines() if line.strip()]
        else:
            values[key.name] = form.get(name, "") if key.widget in ("one", "choice") else form.get(name, "").strip()
    return {name: value for name, value in values.items() if value}


def _settled(values: Values) -> Values:
    """Without the filters that have no label yet."""
    filled = {k: {a: b for a, b in v.items() if b} if isinstance(v, dict) else v for k, v in values.items()}
    return {name: value for name, value in filled.items() if value or value == 0}


def _with_sheets_as_places(entries: list[Entry]) -> list[Entry]:
    """Sheets that count the same and name no place are places, unless they are periods such as "Wk 6" and "Wk 7"."""
    titles = defaultdict(set)
    for entry in (each for each in entries if not each.is_part and each.location in ([], [_SHEET])):
        titles[entry.measure].add(undated(" ".join(entry.sheet)))
    if all(len(each) == 1 for each in titles.values()):
        return entries
    return [each if each.location else each.model_copy(update={"location": [_SHEET]}) for each in entries]


@dataclass
class Form:
    """What the screen holds. Each of the `entries` is `shared` with its own keys on top."""

    is_list: bool = False
    shared: Values = field(default_factory=dict)
    entries: list[Values] = field(default_factory=lambda: [{}])
    file: Values = field(default_factory=dict)
    listing: Values = field(default_factory=dict)
    roles: Values = field(default_factory=dict)

    @classmethod
    def of(cls, settings: Mapping[str, Any], measures: Iterable[str]) -> "Form":
        """From a file's settings. A measure that is not among `measures` is a signal of the user's own."""
        entries = [Entry.model_validate(each).model_dump(exclude_defaults=True) for each in settings.get("read", [])]
        first = entries[0] if entries else {}
        shared = {
            k.name: first[k.name]
            for k in SHARED
            if entries and all(k.name in e and e[k.name] == first[k.name] for e in entries)
        }
        for entry in entries:
            entry["cumulative"] = {True: "true", "yearly": "yearly"}.get(entry.get("cumulative", False), "")
            if entry["measure"] not in measures:
                entry["signal"] = entry.pop("measure")
        own = [{name: value for name, value in entry.items() if name not in shared} for entry in entries]
        columns = settings.get("columns", {}) if settings.get("table") == "stays" else {}
        roles = {role: each if role in LISTS else each[0] for role, each in columns.items() if each}
        file, listing = (
            {key.name: settings[key.name] for key in keys if key.name in settings} for keys in (FILE, LIST)
        )
        return cls(settings.get("table") == "stays", shared, own or [{}], file, listing, roles)

    @classmethod
    def posted(cls, form: MultiDict) -> "Form":
        numbers = [number for number in form.getlist("entry") if number != form.get("remove")]
        entries = [_read(form, f"entry{number}", (*OWN, *SHARED)) for number in numbers]
        entries += [{}] if "add" in form or not entries else []
        parts = {"shared": SHARED, "file": FILE, "listing": LIST, "roles": ROLE_KEYS}
        return cls(form.get("is_list") == "yes", entries=entries, **{n: _read(form, n, k) for n, k in parts.items()})

    def whole(self, entry: Values) -> Values:
        shared, own = _settled(self.shared), _settled(entry)
        merged = shared | own | {key: shared[key] | own[key] for key in shared.keys() & own.keys() & {"keep", "drop"}}
        if signal := merged.pop("signal", None):
            merged = {"table": "signals"} | merged | {"measure": signal}
        return merged

    @property
    def is_complete(self) -> bool:
        if self.is_list:
            return "admitted" in self.roles
        entries = [self.whole(entry) for entry in self.entries if entry]
        return bool(entries) and all(
            {"measure", "values", "date"} <= entry.keys() or entry.get("table") == "locations" for entry in entries
        )

    def with_entry(self, entry: Entry, measures: Iterable[str], *, is_part: bool = False) -> "Form":
        """It replaces entries of the same cells, those not filled in and, unless it is a part, those of its measure."""
        others = []
        for values in (self.whole(each) for each in self.entries if each):
            with contextlib.suppress(ValidationError):
                others.append(Entry.model_validate(values))
        kept = [each for each in others if (each.label, each.sheet) != (entry.label, entry.sheet)]
        same = [each for each in kept if each.measure == entry.measure and (is_part or each.sheet == entry.sheet)]
        kept = [each for each in kept if each not in same]
        if is_part and same:
            *parts, entry = (each.model_copy(update={"is_part": True}) for each in (*same, entry))
            kept += parts
        *kept, entry = _with_sheets_as_places([*kept, entry])
        # A place that was typed holds for a series that has none.
        if not entry.location and (
            typed := [each for each in self.shared.get("location", []) if "fixed" in each and not isinstance(each, str)]
        ):
            entry = Entry.model_validate(entry.stated() | {"location": typed})
        return Form.of(self.file | {"read": [each.stated() for each in (*kept, entry)]}, measures)

    def label(self, entry: Values) -> str:
        """What the file calls that entry's counts, with their sheet if the entries differ in that."""
        with contextlib.suppress(ValidationError):
            return " / ".join([*entry.get("sheet", []), Entry.model_validate(self.whole(entry)).label])
        return ""

    def settings(self) -> Values:
        """The file's section of needs.toml."""
        if self.is_list:
            columns = {role: self.roles.get(role, []) for role in ROLES}
            return _settled(self.listing) | {"table": "stays", "columns": columns}
        return _settled(self.file) | {"read": [{"values": []} | self.whole(entry) for entry in self.entries if entry]}
