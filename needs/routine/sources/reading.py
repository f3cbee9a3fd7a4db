"""From a [sources] section to tables."""

import re
from dataclasses import replace
from pathlib import Path

import tomlkit

from needs.data.dataset import newest
from needs.data.loading import read_tables
from needs.data.opening import read_grids
from needs.data.register import Reading, Register
from needs.reading.table import Table
from needs.routine.environment import Secrets
from needs.routine.sources.address import files_at
from needs.routine.sources.database import run_query
from needs.routine.sources.folder import files_in
from needs.vocabulary.connections import Source
from needs.vocabulary.errors import InputError
from needs.vocabulary.faults import Fault
from needs.vocabulary.layout import Hints
from needs.vocabulary.notes import Note
from needs.vocabulary.questions import MOST_PRINTED, OpenQuestion, Question
from needs.vocabulary.settings import Settings, dotted


def _fetch(name: str, source: Source, folder: Path, secrets: Secrets) -> dict[str, bytes]:
    if source.path:
        return files_in(folder / Path(secrets.fill(source.path)).expanduser())
    if source.url:
        return files_at(name, source, secrets)
    return {f"{name}.csv": run_query(secrets.fill_address(source.database or ""), source.query or "")}


def in_settings(question: Question) -> str:
    """The question, with each answer as the lines that give it."""
    words = question.to_dict()
    lines = [f"{words['place']}: {words['evidence']} {words['text']} Answer in needs.toml:"]
    for choice in words["choices"][:MOST_PRINTED]:
        settings = (f"{key} = {tomlkit.item([value]).as_string()[1:-1]}" for key, value in choice["settings"].items())
        lines.append(f"  {choice['text']}: {'; '.join(settings)}")
    return "\n".join(lines)


def _refuse_unnamed_places(tables: list[Table]) -> None:
    """Files that differ only by a number are editions of one. Others may be different hospitals'."""
    files = [table.file for table in tables if table.meaning.table == "series" and not table.has_place_column]
    names = {re.sub(r"[\d_ -]+", "", file): file for file in files}
    if len(names) > 1:
        first, second, *_ = names.values()
        raise Fault("unnamed_places", "", first=first, second=second)


def _reading(file: str, content: bytes, stated: Reading, register: Register) -> Reading:
    """What the source says of its files outranks the register, and its own description replaces that."""
    is_described = stated.keys() & {"read", *Hints.model_fields}
    if is_described or not (match := register.reading_for(file, content, read_grids)):
        return stated
    # Other columns than a guess once had are guessed anew, and then held against the source's own earlier ones.
    if match.kind.is_guessed and match.of_the_rest:
        return stated
    others = match.reading.get("others")
    return match.reading | stated | ({} if others is None else {"others": others | stated.get("others", {})})


def read_source(
    name: str, settings: Settings, folder: Path, place: str, earlier: list[Table], register: Register, secrets: Secrets
) -> tuple[list[Table], list[Note]]:
    """Its tables, oldest first, and the warnings about them. A table that names no place is of `place`."""
    source = settings.sources[name]
    files = _fetch(name, source, folder, secrets)
    top = max((table.layout.priority for table in earlier), default=0)
    stated = source.layout.model_dump(exclude_unset=True)
    stated = ({"decimal": "."} if source.database else {}) | stated
    readings = {file: _reading(file, content, stated, register) for file, content in files.items()}
    # A list of stays follows on from the counts as they stand now.
    current = [replace(table, rows=newest(table.rows)) for table in earlier if table.meaning.table == "series"]

    def read(defaults: dict[str, str]) -> tuple[list[Table], list[Note]]:
        layouts = {
            file: defaults | readings[file] | {"priority": top + order} for order, file in enumerate(files, start=1)
        }
        own = settings.model_copy(update={"files": Settings.model_validate({"files": layouts}).files})
        try:
            return read_tables(files, own, dotted("sources", name), current)
        except OpenQuestion as asked:
            raise InputError(in_settings(asked.question)) from None

    tables, notes = read({"location": place})
    # A list that is told its location does not look for a column of hospitals.
    if not source.location and any(table.layout.table == "stays" and not table.has_place_column for table in tables):
        unplaced = read({})
        tables, notes = unplaced if any(table.has_place_column for table in unplaced[0]) else (tables, notes)
    if not any(len(table.rows) for table in tables):
        raise Fault("source_empty", "")
    if not source.location:
        _refuse_unnamed_places(tables)
    notes += [note for table in tables for note in table.notes]
    return tables, [note for note in notes if note.warning]
