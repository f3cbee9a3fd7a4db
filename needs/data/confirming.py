"""The whole description of a dataset, as settings that read it again with no guessing."""

from pathlib import Path
from typing import Any

from needs.data.dataset import Dataset
from needs.data.loading import read_dataset
from needs.reading.table import Table
from needs.vocabulary.layout import EntryDefaults, Hints

# The entries say these, or they no longer matter.
_IN_ENTRIES = {"read", "table", "ignore", "others", *EntryDefaults.model_fields, *Hints.model_fields}


def description_of(tables: list[Table]) -> dict[str, Any]:
    """The settings of one file, from the tables that were read from it."""
    if lists := [table for table in tables if table.layout.table == "stays"]:
        return lists[0].layout.model_dump(exclude_defaults=True, exclude={"stay_lengths"})
    settings: dict[str, Any] = {}
    for table in tables:
        own = table.layout.model_dump(exclude_defaults=True, exclude=_IN_ENTRIES)
        if table.meaning.table == "series":
            own |= {"total": table.layout.total or ""} | ({"kind": table.meaning.kind} if table.meaning.kind else {})
        for key, value in own.items():
            if isinstance(value, list):
                settings[key] = [*settings.get(key, []), *(each for each in value if each not in settings.get(key, []))]
            else:
                settings[key] = settings.get(key, {}) | value if isinstance(value, dict) else settings.get(key) or value
    if (others := tables[0].layout.others) is not None:
        settings["others"] = {label: role for label, role in others.items() if not role}
    return settings | {"read": [entry.stated() for table in tables for entry in table.entries]}


def whole_description(dataset: Dataset) -> dict[str, Any]:
    """By section of needs.toml."""
    files = dict.fromkeys(table.file for table in dataset.tables if table.file in dataset.sections)
    return {dataset.sections[file]: description_of([t for t in dataset.tables if t.file == file]) for file in files}


def counts_left_out(dataset: Dataset, data: str, settings: Path) -> dict[str, Any]:
    """The `others` of each file whose description is saved in `settings`. With them, a new column is asked about."""
    files = {table.file for table in dataset.tables if table.entries and table.meaning.table == "series"}
    keys = {file: f"{section}.others" for file, section in dataset.sections.items() if file in files}
    left_out: dict[str, dict[str, str]] = {key: {} for key in keys.values()}
    for table in read_dataset(data, settings=settings, overrides=left_out).tables:
        if table.file in keys:
            left_out[keys[table.file]] |= dict.fromkeys(table.ignored, "")
    return left_out
