"""The journal: an entry for all that is done to a project, each a folder under versions/.

An entry's changes.json says who did what and when, and its folder holds the dataset's files as they were before.
Its `after` has what the change left: each file's hash, and the text of needs.toml. Earlier releases wrote no `after`.
An entry that renames the project, keeps a plan or tells of a change from outside holds no files.
"""

import contextlib
import datetime as dt
import hashlib
import json
import os
import tomllib
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from needs.data.file_kinds import is_table
from needs.plumbing.files import json_text
from needs.plumbing.staging import Staging
from needs.reading.cells.sources import read_file

FOLDER = "versions"
ENTRY = "changes.json"
Entry = dict[str, Any]
NAME_FORMAT = "%Y-%m-%d_%H%M%S_%f"


def _is_entry_name(name: str) -> bool:
    try:
        return bool(dt.datetime.strptime(name, NAME_FORMAT))
    except ValueError:
        return False


def next_name(newest: str | None, now: dt.datetime) -> str:
    """It sorts after the newest, even if the clock has gone back."""
    earliest = dt.datetime.strptime(newest, NAME_FORMAT) + dt.timedelta(microseconds=1) if newest else now
    return max(now, earliest).strftime(NAME_FORMAT)


def counts_id(hashes: Mapping[str, str]) -> str:
    """Names a set of tables, from the hash of each file."""
    tables = {name: value for name, value in hashes.items() if is_table(name)}
    return hashlib.sha256(json.dumps(tables, sort_keys=True).encode()).hexdigest()[:16]


def undone_counts(changes: Iterable[Mapping[str, Any]]) -> set[str]:
    """The ids of the counts that were taken back and not brought again, from the changes, oldest first."""
    undone: set[str] = set()
    for change in changes:
        undone = (undone | set(change.get("undone", []))) - {change.get("counts")}
    return undone


def holds_files(entry: Entry) -> bool:
    return not entry.keys() & {"title", "plan", "outside"}


def _sections(text: str) -> dict[str, Any]:
    with contextlib.suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(text)
    return {}


def from_outside(seen: Entry, now: Entry, fetched: Collection[str]) -> Iterator[Entry]:
    """What happened between two looks at the folder, each as an entry's `after`."""
    names = [name for name in seen["hashes"] | now["hashes"] if seen["hashes"].get(name) != now["hashes"].get(name)]
    if any(name in fetched for name in names):
        yield {"outside": "weekly"}
    if by_hand := sorted(name for name in names if name not in fetched):
        old, new = _sections(seen["settings"]), _sections(now["settings"])
        sections = [key for key in old | new if new and old.get(key) != new.get(key)]
        yield {"outside": "hand", "files": by_hand, "settings": sections, "before": seen, "after": now}


class Journal:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def entry(self, name: str) -> Entry | None:
        """With `when` it was made. None if the folder is not one of ours."""
        try:
            entry = json.loads(read_file(self.folder / name / ENTRY))
            at = entry.get("at")
            return entry | {"when": dt.datetime.fromisoformat(at) if at else dt.datetime.strptime(name, NAME_FORMAT)}
        except (ValueError, TypeError, AttributeError):
            return None

    def __iter__(self) -> Iterator[tuple[str, Entry]]:
        """By name, newest first. Each is read only when it is reached."""
        names = os.listdir(self.folder) if self.folder.is_dir() else []  # noqa: PTH208
        for name in sorted(filter(_is_entry_name, names), reverse=True):
            if not (self.folder / name).is_symlink() and (entry := self.entry(name)):
                yield name, entry

    def standing(self) -> Iterator[tuple[str, Entry]]:
        """Those made in the workspace that have not been taken back."""
        undone: set[str] = set()
        for name, entry in self:
            if name not in undone and "outside" not in entry:
                undone |= set(entry.get("undoes", []))
                yield name, entry

    def last_change(self) -> tuple[str, Entry] | None:
        """What "Undo" takes back. It goes further back each time, so it passes over the undoing itself."""
        return next((each for each in self.standing() if "undoes" not in each[1] or each[1].get("restored")), None)

    def add(self, staging: Staging, entry: Entry, files: Mapping[str, bytes]) -> None:
        """Through a staging of the project's folder."""
        now, newest = dt.datetime.now(), next((name for name, _ in self), None)
        name = next_name(newest, now)
        for file, content in {**files, ENTRY: json_text(entry | {"at": now.isoformat()}).encode()}.items():
            staging.write(f"{FOLDER}/{name}/{file}", content)
