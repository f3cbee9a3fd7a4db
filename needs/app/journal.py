"""The order of a project's versions, and which of its forecasts were undone."""

import datetime as dt
import hashlib
import json
from collections.abc import Iterable, Mapping
from typing import Any

from needs.data.file_kinds import is_table

NAME_FORMAT = "%Y-%m-%d_%H%M%S_%f"


def is_version(name: str) -> bool:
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
