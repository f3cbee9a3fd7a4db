"""The workspace folder. Each project in it is an ordinary dataset, with its runs and earlier versions below it."""

import contextlib
import datetime as dt
import hashlib
import json
import os
import shutil
import threading
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from needs.app import cells
from needs.app.versions import NAME_FORMAT, counts_id, is_version, next_name, undone_counts
from needs.data.checking import all_notes
from needs.data.dataset import Dataset
from needs.data.fetched import FETCHED, Fetched
from needs.data.file_kinds import ENDINGS, MAP, is_listed, is_table
from needs.data.loading import load_files
from needs.data.panel import Panel, build_panel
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
_CHANGES = "changes.json"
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

    def inside(self, *names: str) -> Path:
        return confined(self.folder.joinpath(*names), self.root)

    @property
    def title(self) -> str:
        return _title_in(self.folder) or self._first_title or self.name

    def rename(self, title: str) -> None:
        write_file(self.inside(_TITLE), " ".join(title.split())[:LONGEST_TITLE])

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
        """Store `state` if it reads back and the project is still at `revision`. The old files become a version."""
        if state.fault:
            raise state.fault
        with self._lock:
            old = self.state
            if old.revision != revision:
                raise Overtaken(self.name)
            if state.files == old.files:
                return
            now = dt.datetime.now()
            version = f"versions/{next_name(self.newest_version(), now)}"
            changes = changes | {"at": now.isoformat(), "counts": counts_id(state.hashes)}
            with staged(self.inside()) as staging:
                if not old.files and self._first_title:
                    staging.write(_TITLE, self._first_title)
                if old.files:
                    self.inside(version)
                    for name, content in (old.files | {_CHANGES: json_text(changes).encode()}).items():
                        staging.write(f"{version}/{name}", content)
                for name, content in state.files.items():
                    if old.files.get(name) != content:
                        self.inside(name)
                        staging.write(name, content)
                staging.outdated = lambda: [name for name in old.files if name not in state.files]
            self._state, self._stamp = state, []

    def _version_names(self) -> list[str]:
        """Newest first."""
        folder = self.inside("versions")
        return sorted(filter(is_version, os.listdir(folder) if folder.is_dir() else []), reverse=True)  # noqa: PTH208

    def changes(self, version: str) -> dict[str, Any] | None:
        """When that version was replaced, and what the replacement changed. None if the folder is not one of ours."""
        try:
            changes = json.loads(read_file(self.inside("versions", version, _CHANGES)))
            at = changes.get("at")
            return changes | {
                "when": dt.datetime.fromisoformat(at) if at else dt.datetime.strptime(version, NAME_FORMAT)
            }
        except (ValueError, TypeError, AttributeError):
            return None

    def versions(self) -> dict[str, dict[str, Any]]:
        """Their changes by name, newest first."""
        return {name: changes for name in self._version_names() if (changes := self.changes(name))}

    def newest_change(self) -> dict[str, Any] | None:
        return self.changes(newest) if (newest := self.newest_version()) else None

    def version(self, name: str) -> State:
        files = dataset_files(self.inside("versions", name), self.root)
        return State(self.folder, {file: content for file, content in files.items() if file != _CHANGES})

    def newest_version(self) -> str | None:
        return next(
            (name for name in self._version_names() if (self.folder / "versions" / name / _CHANGES).is_file()), None
        )

    def last_good_version(self) -> str | None:
        return next((name for name in self.versions() if not self.version(name).fault), None)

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
            raise InputError(f"{root}: cannot be used as a workspace ({error.strerror}).") from None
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
