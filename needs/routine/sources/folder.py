"""A file, or a folder of exports."""

from pathlib import Path

from needs.data.file_kinds import is_listed, is_table
from needs.reading.cells.sources import read_file
from needs.vocabulary.faults import Fault


def files_in(path: Path) -> dict[str, bytes]:
    """Oldest first."""
    if not path.is_dir():
        return {path.name: read_file(path)}
    found = [each for each in path.iterdir() if each.is_file() and is_listed(each.name) and is_table(each.name)]
    if not found:
        raise Fault("empty_folder", path)
    return {each.name: read_file(each) for each in sorted(found, key=lambda each: (each.stat().st_mtime, each.name))}
