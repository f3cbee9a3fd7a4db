"""Changing needs.toml in place, with its comments and other settings kept."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from needs.plumbing.files import write_file
from needs.reading.cells.encodings import decode
from needs.reading.cells.sources import read_file
from needs.vocabulary.faults import Fault
from needs.vocabulary.settings import read_settings, split_key


def _inline(value: Any) -> Any:
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: _inline(each) for key, each in value.items()})
        return table
    if isinstance(value, list) and any(isinstance(each, dict) for each in value):
        listed = tomlkit.array()
        listed.extend(map(_inline, value))
        return listed
    return value


def _as_written(value: Any) -> Any:
    """A file's description, with each entry's small tables on one line."""
    if not isinstance(value, dict) or not value.get("read"):
        return value
    entries = [{key: _inline(each) for key, each in entry.items()} for entry in value["read"]]
    return {key: _inline(each) for key, each in value.items() if key != "read"} | {"read": entries}


def _with_headings_kept(old: str, new: str) -> str:
    """To the library, the comments above a section belong to the one before, and go when that is replaced."""
    for comments, header in re.findall(r"((?:^#.*\n)+)(\[[^\[].*)", old, re.M):
        if comments not in new and new.count(f"\n{header}") == 1:
            new = new.replace(f"\n{header}", f"\n{comments}{header}")
    return new


def with_changes(text: str, changes: Mapping[str, Any], path: Path) -> str:
    """`text` with dotted keys set, or removed where their value is None. The result is validated."""
    try:
        document = tomlkit.parse(text)
        for key, value in changes.items():
            *sections, name = split_key(key)
            table: Any = document
            for section in sections:
                if section not in table:
                    inline = isinstance(table, tomlkit.items.InlineTable)
                    table[section] = tomlkit.inline_table() if inline else tomlkit.table()
                table = table[section]
            if value is not None:
                table[name] = _as_written(value)
            elif name in table:
                del table[name]
    except (TOMLKitError, TypeError) as error:
        raise Fault("unchangeable", path.name, cause=error) from None
    changed = _with_headings_kept(text, tomlkit.dumps(document))
    read_settings(changed, path)
    return changed


def save_settings(path: Path, changes: Mapping[str, Any]) -> None:
    write_file(path, with_changes(decode(path.name, read_file(path)) if path.exists() else "", changes, path))
