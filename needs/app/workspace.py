"""The workspace folder. Each project in it is an ordinary dataset, with its runs and earlier versions below it."""

import contextlib
import datetime as dt
import hashlib
import json
import os
import shutil
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from needs.app import cells
from needs.app.journal import ENTRY, FOLDER, Entry, Journal, counts_id, from_outside, holds_files, undone_counts
from needs.data.building import build_panel
from needs.data.checking import all_notes
from needs.data.dataset import Dataset
from needs.data.fetched import FETCHED, Fetched
from needs.data.file_kinds import ENDINGS, MAP, is_listed, is_table
from needs.data.loading import load_files
from needs.data.panel import Panel
from needs.models.everyday.holidays import holiday_names
from needs.planning.ladder import check_ladder
from needs.planning.record import UNDONE
from needs.plumbing.files import json_text, write_file
from needs.plumbing.staging import staged
from needs.reading.cells.encodings import decode
from needs.reading.cells.sources import read_file
from needs.runs.folder import read_run
from needs.runs.names import safe_stem
from needs.vocabulary.errors import InputError, NeedsError, require_choice
from needs.vocabulary.faults import Fault
from needs.vocabulary.language import load_language
from needs.vocabulary.notes import Note
from needs.vocabulary.settings import Settings, read_settings

SETTINGS = "needs.toml"
IMAGES = (".png", ".jpg", ".jpeg", ".svg")
DELETED = ".deleted"
# The files as the journal last knew them, as an entry's `after`.
_SEEN = ".seen"
# The name that was typed. The folder has a plainer one.
_TITLE = ".title"
LONGEST_TITLE = 60
Files = dict[str, bytes]


class Overtaken(NeedsError):
    """The project was changed elsewhere since the page was loaded."""


def data_hashes(hashes: dict[str, str]) -> dict[str, str]:
    """Those of the data, without the settings."""
    return {name: value for name, value in hashes.items() if name != SETTINGS}


def dataset_files(folder: Path, root: Path) -> Files:
    """Those that belong to a dataset. A link that leads out of `root` is refused."""
    names = sorted(path.name for path in folder.iterdir() if path.is_file() and is_listed(path.name))
    wanted = [n for n in names if n.lower() in (SETTINGS, MAP) or n.lower().endswith(ENDINGS + IMAGES)]
    return {name: read_file(confined(folder / name, root)) for name in wanted}


def confined(path: Path, root: Path) -> Path:
    if not path.resolve().is_relative_to(root):
        raise Fault("outside", path.name)
    return path


@dataclass(frozen=True)
class State:
    """A project's files at one moment, stored or not."""

    folder: Path
    files: Files

    @cached_property
    def hashes(self) -> dict[str, str]:
        return {name: hashlib.sha256(content).hexdigest() for name, content in self.files.items()}

    @cached_property
    def revision(self) -> str:
        return hashlib.sha256(json.dumps(self.hashes, sort_keys=True).encode()).hexdigest()[:16]

    @property
    def text(self) -> str:
        return decode(SETTINGS, self.files[SETTINGS]) if SETTINGS in self.files else "format = 1\n"

    @property
    def summary(self) -> Entry:
        """As a journal's entry notes it."""
        return {"hashes": self.hashes, "settings": self.files.get(SETTINGS, b"").decode(errors="replace")}

    @cached_property
    def settings(self) -> Settings:
        settings = read_settings(self.text, self.folder / SETTINGS)
        for path in filter(None, (settings.report.logo, settings.report.templates)):
            confined(path, self.folder.parent)
        return settings

    @cached_property
    def dataset(self) -> Dataset:
        return load_files(self.files, self.settings, cells.parse)

    @cached_property
    def panel(self) -> Panel:
        return build_panel(self.dataset)

    @cached_property
    def notes(self) -> list[Note]:
        return all_notes(self.dataset, self.panel)

    @cached_property
    def fault(self) -> Exception | None:
        """What would keep these files from giving a forecast, as far as that shows without making one."""
        try:
            settings, _ = self.settings, self.notes
            load_language(settings.report.language, settings.report.templates)
            holiday_names(settings.model.country, pd.DatetimeIndex([self.dataset.as_of]))
            check_ladder(self.dataset)
            for scenario in settings.scenarios:
                for location in scenario.locations:
                    require_choice(f'location in the what-if "{scenario.name}":', location, self.panel.ids)
        except Exception as error:
            return error
        return None

    @property
    def tables(self) -> list[str]:
        return list(filter(is_table, self.files))

    @cached_property
    def fetched(self) -> set[str]:
        """The files that `needs weekly` keeps, with their list. No edit may touch them."""
        with contextlib.suppress(InputError):
            return {FETCHED, *Fetched.read(self.files[FETCHED]).files} if FETCHED in self.files else set()
        return set()


def _title_in(folder: Path) -> str:
    path = folder / _TITLE
    return path.read_text(encoding="utf-8", errors="replace") if path.is_file() and not path.is_symlink() else ""


class Project:
    def __init__(self, root: Path, name: str, title: str = "") -> None:
        self.root, self.name, self.folder = root, name, root / name
        self._first_title = " ".join(title.split())[:LONGEST_TITLE]
        self._lock, self._state, self._stamp = threading.RLock(), State(self.folder, {}), list[tuple]()
        self._noticed = ""

    def inside(self, *names: str) -> Path:
        return confined(self.folder.joinpath(*names), self.root)

    @property
    def title(self) -> str:
        return _title_in(self.folder) or self._first_title or self.name

    @property
    def journal(self) -> Journal:
        return Journal(self.inside(FOLDER))

    def note(self, entry: Entry, files: Mapping[str, str] | None = None) -> None:
        """An entry that changes no file of the dataset, together with those other files."""
        with self._lock, staged(self.inside()) as staging:
            self.journal.add(staging, entry, {})
            for name, content in (files or {}).items():
                self.inside(name)
                staging.write(name, content)

    def rename(self, title: str, about: Entry) -> None:
        if (title := " ".join(title.split())[:LONGEST_TITLE]) != self.title:
            self.note(about | {"title": [self.title, title]}, {_TITLE: title})

    def notice_outside_changes(self) -> None:
        """Enter what was edited by hand or fetched since the last look. A folder that is read-only still opens."""
        with self._lock, contextlib.suppress(OSError, NeedsError):
            if (state := self.state).revision == self._noticed or not state.files:
                return
            entries = []
            with contextlib.suppress(ValueError, KeyError, TypeError):
                entries = list(from_outside(json.loads(read_file(self.inside(_SEEN))), state.summary, state.fetched))
            for entry in entries:
                self.note(entry)
            write_file(self.inside(_SEEN), json_text(state.summary))
            self._noticed = state.revision

    @property
    def state(self) -> State:
        """Read again only if a file has changed, whoever changed it."""
        with self._lock:
            entries = list(os.scandir(self.inside())) if self.folder.is_dir() else []
            found = {entry.name: entry.stat() for entry in entries if is_listed(entry.name) and entry.is_file()}
            stamp = sorted((name, stat.st_mtime_ns, stat.st_size, stat.st_ino) for name, stat in found.items())
            if stamp != self._stamp:
                files = dataset_files(self.folder, self.root) if stamp else {}
                self._state = self._state if files == self._state.files else State(self.folder, files)
                self._stamp = stamp
            return self._state

    def save(self, state: State, revision: str, changes: dict[str, Any]) -> None:
        """Store `state` if it reads back and the project is still at `revision`. The journal keeps the old files."""
        if state.fault:
            raise state.fault
        with self._lock:
            old = self.state
            if old.revision != revision:
                raise Overtaken(self.name)
            if state.files == old.files and "undoes" not in changes:
                return
            self.notice_outside_changes()
            with staged(self.inside()) as staging:
                if not old.files and self._first_title:
                    staging.write(_TITLE, self._first_title)
                if old.files:
                    entry = changes | {"counts": counts_id(state.hashes), "after": state.summary}
                    self.journal.add(staging, entry, old.files)
                self.inside(_SEEN)
                staging.write(_SEEN, json_text(state.summary))
                for name, content in state.files.items():
                    if old.files.get(name) != content:
                        self.inside(name)
                        staging.write(name, content)
                staging.outdated = lambda: [name for name in old.files if name not in state.files]
            self._state, self._stamp = state, []

    def versions(self) -> dict[str, Entry]:
        """The journal's entries that hold the files from before them, by name, newest first."""
        return {name: entry for name, entry in self.journal if holds_files(entry)}

    def version(self, name: str) -> State:
        files = dataset_files(self.inside(FOLDER, name), self.root)
        return State(self.folder, {file: content for file, content in files.items() if file != ENTRY})

    def newest_version(self) -> str | None:
        return next((name for name, entry in self.journal if holds_files(entry)), None)

    def newest_change(self) -> Entry | None:
        """To the dataset."""
        return next((entry for _, entry in self.journal if holds_files(entry) or "outside" in entry), None)

    def last_good(self) -> tuple[str, State] | None:
        """For damaged files: the newest entry that leads to sound ones, with as little given up as can be."""
        for name, entry in self.journal:
            present, old = self.state.files, self.version(name).files if holds_files(entry) else {}
            mends = [{SETTINGS: entry[key]["settings"].encode()} for key in ("after", "before") if key in entry]
            mends += [{file: content} for file, content in old.items() if content != present.get(file)]
            for files in (*(present | each for each in mends), *filter(None, [old])):
                state = State(self.folder, files)
                if not state.fault:
                    return name, state
        return None

    def runs(self) -> dict[str, dict[str, Any]]:
        """Each run's description by the name of its folder, newest first."""
        paths = sorted(self.inside("reports").glob("*/run.json"), reverse=True)
        described = {path.parent.name: read_run(confined(path, self.root).parent) for path in paths}
        return {name: run for name, run in described.items() if run}

    def mark_undone_runs(self) -> None:
        """So that no later briefing takes one for last week's forecast."""
        undone = undone_counts(reversed(self.versions().values()))
        for name, run in self.runs().items():
            if counts_id(run.get("input_hashes", {})) in undone:
                self.inside("reports", name, UNDONE).touch()
            else:
                self.inside("reports", name, UNDONE).unlink(missing_ok=True)

    def run_folder(self, dataset: Dataset) -> Path:
        """New settings replace a run of the same data. New data never do."""
        runs, day, own = self.runs(), f"{dataset.as_of:%Y-%m-%d}", data_hashes(dataset.hashes)
        names = [day, *(f"{day}_{number:02}" for number in range(2, len(runs) + 2))]
        free = (n for n in names if n not in runs or data_hashes(runs[n].get("input_hashes", {})) == own)
        folder = self.inside("reports", next(free))
        for path in folder.rglob("*"):
            confined(path, self.root)
        return folder


class Workspace:
    def __init__(self, root: Path) -> None:
        try:
            root.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise Fault("no_workspace", root, cause=error.strerror) from None
        self.root, self._projects, self._lock = root.resolve(), dict[str, Project](), threading.Lock()

    def names(self) -> list[str]:
        """The projects, the one changed last first."""
        found = [path for path in self.root.glob(f"*/{SETTINGS}") if path.resolve().is_relative_to(self.root)]
        return [path.parent.name for path in sorted(found, key=lambda path: -path.stat().st_mtime)]

    def project(self, name: str, title: str = "") -> Project:
        with self._lock:
            return self._projects.setdefault(name, Project(self.root, name, title))

    def new_project(self, title: str) -> Project:
        """Its folder is made when it is first saved."""
        stem, number = safe_stem(title) or "data", 1
        with self._lock:
            while (name := f"{stem}-{number}" if number > 1 else stem) in self._projects or (self.root / name).exists():
                number += 1
            return self._projects.setdefault(name, Project(self.root, name, title))

    def release(self, project: Project) -> None:
        """Free the name of a project that was never saved."""
        if not project.folder.exists():
            self._projects.pop(project.name, None)

    def delete(self, project: Project) -> None:
        """It can be brought back until it is removed for good."""
        confined(self.root / DELETED, self.root).mkdir(exist_ok=True)
        with self._lock:
            project.inside().rename(self.root / DELETED / f"{dt.datetime.now():%Y%m%d%H%M%S%f}_{project.name}")
            self._projects.pop(project.name, None)

    def deleted(self) -> dict[str, str]:
        """Their titles, by the names of their folders."""
        found = confined(self.root / DELETED, self.root).glob(f"*_*/{SETTINGS}")
        return {path.parent.name: _title_in(path.parent) or path.parent.name.partition("_")[2] for path in found}

    def bring_back(self, key: str) -> Project:
        project = self.new_project(key.partition("_")[2])
        (self.root / DELETED / key).rename(project.folder)
        return project

    def remove_for_good(self, key: str) -> None:
        shutil.rmtree(confined(self.root / DELETED / key, self.root))
