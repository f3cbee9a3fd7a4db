"""One paper as the files that were asked for: a PDF, a Word file, and its charts as pictures."""

import errno
import hashlib
import shutil
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd

from needs.plumbing.staging import Staging
from needs.reporting.document import Document
from needs.reporting.drawing.html import Layouts
from needs.reporting.drawing.pdf import missing_pango, to_pdf
from needs.reporting.drawing.pictures import PICTURES
from needs.reporting.names import dateline
from needs.runs.folder import run_files
from needs.runs.names import safe_stem
from needs.vocabulary.errors import require_choice
from needs.vocabulary.faults import Fault
from needs.vocabulary.language import Language
from needs.vocabulary.notes import Note
from needs.vocabulary.settings import ReportSettings

FORMATS = ("pdf", "docx", *PICTURES)


def chosen_formats(formats: Iterable[str], *, pdf: bool) -> tuple[str, ...]:
    chosen = tuple(dict.fromkeys(each.lower() for each in formats))
    for each in chosen:
        require_choice("format", each, FORMATS)
    if chosen and not pdf:
        raise Fault("format_without_pages", "")
    return chosen or (("pdf",) if pdf else ())


def possible(formats: Collection[str]) -> tuple[tuple[str, ...], list[Note]]:
    """Those that this machine can write, and why not the others."""
    if command := "pdf" in formats and missing_pango():
        notes = [Note("no_pango", values={"command": command}, warning=True)]
        return tuple(each for each in formats if each != "pdf"), notes
    return tuple(formats), []


def format_of(name: str) -> str:
    """That of a file in a run's or a season's folder, or "" if it is no paper or chart."""
    ending = name.rpartition(".")[2]
    return ending if ending in FORMATS and not name.startswith("assets/") else ""


@dataclass(frozen=True)
class Paper:
    """All that another process needs to draw it. It is large, so what the formats do not need is left out."""

    stem: str
    formats: tuple[str, ...]
    html: str
    has_own_templates: bool
    assets: dict[str, bytes]
    parts: tuple[Document, pd.Timestamp, ReportSettings, Language] | None

    @classmethod
    def of(
        cls, stem: str, document: Document, as_of: pd.Timestamp, layouts: Layouts, formats: Collection[str]
    ) -> "Paper":
        html = layouts.html(document, as_of, "") if "pdf" in formats else ""
        parts = (document, as_of, layouts.settings, layouts.language) if set(formats) - {"pdf"} else None
        return cls(
            stem, tuple(formats), html, bool(layouts.settings.templates), layouts.assets if formats else {}, parts
        )

    def files(self, notes: list[Note] | None = None) -> dict[str, bytes]:
        """By their paths in the folder. What could not be drawn is added to `notes`."""
        files = {}
        if self.html:
            files[f"{self.stem}.pdf"] = to_pdf(self.html, self.assets, notes, is_bundled=not self.has_own_templates)
        if self.parts and "docx" in self.formats:
            from needs.reporting.drawing.word import to_word

            files[f"{self.stem}.docx"] = to_word(*self.parts, self.assets, [] if notes is None else notes)
        return files | self._pictures(*self.parts) if self.parts else files

    def _pictures(
        self, document: Document, as_of: pd.Timestamp, settings: ReportSettings, language: Language
    ) -> dict[str, bytes]:
        files, source = {}, f"{document.title} · {dateline(as_of, settings, language)}"
        for number, figure in enumerate(document.figures, start=1):
            name = f"charts/{self.stem.replace('/', '-')}-{number:02}-{safe_stem(figure.title)}".rstrip("-")
            for kind in filter(PICTURES.__contains__, self.formats):
                files[f"{name}.{kind}"] = PICTURES[kind](replace(figure, source=source))
        return files


@dataclass(frozen=True)
class Drawn:
    files: dict[str, bytes] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    failure: str = ""


def failure(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"


def draw(paper: Paper | str) -> Drawn:
    """`paper` may be the reason why there is none."""
    if isinstance(paper, str):
        return Drawn(failure=paper)
    notes: list[Note] = []
    try:
        return Drawn(paper.files(notes), notes)
    except Exception as error:  # One page's failure must not stop the others, but a full disk would fail them all.
        if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
            raise
        return Drawn(notes=notes, failure=failure(error))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _copy_aside(path: Path) -> Path:
    """A copy that an earlier run made of the same edits serves again."""
    copies = (path.with_stem(f"{path.stem} (edited{f' {number}' * (number > 1)})") for number in count(1))
    copy = next(each for each in copies if not each.exists() or each.read_bytes() == path.read_bytes())
    shutil.copy2(path, copy)
    return copy


def replace_papers(
    staging: Staging, previous: dict[str, Any], kept: Collection[str]
) -> tuple[dict[str, str], list[Note]]:
    """Before a folder's papers make way for this run's. People edit a Word file where it lies, so such is copied aside.

    Returns the digests of this run's Word files as they were written, and warnings of what is copied or removed.
    """
    written = previous.get("word_files")
    written, notes = written if isinstance(written, dict) else {}, []
    removed = sorted(name for name in run_files(previous) if name not in kept and name not in staging.names)
    for name in (name for name in (*removed, *staging.names) if name.endswith(".docx")):
        if (path := staging.folder / name).is_file() and _digest(path.read_bytes()) != written.get(name):
            notes.append(Note("word_edited", values={"name": name, "copy": _copy_aside(path).name}, warning=True))
    if older := [name for name in removed if format_of(name) in ("pdf", "docx")]:
        notes.append(Note("older_removed", values={"count": len(older), "first": older[0]}, warning=True))
    digests = {name: digest for name, digest in written.items() if name in kept}
    return digests | {name: _digest(staging.read(name)) for name in staging.names if name.endswith(".docx")}, notes
