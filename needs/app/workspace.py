"""The workspace folder. Each project in it is an ordinary dataset, with its runs and earlier versions below it."""

import datetime as dt
import hashlib
import json
import shutil
import threading
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from needs.app import cells
from needs.data.checking import all_notes
from needs.data.dataset import Dataset
from needs.data.file_kinds import ENDINGS, MAP, is_listed, is_table
from needs.data.loading import load_files
from needs.data.panel import Panel, build_panel
from needs.models.everyday.holidays import holiday_names
from needs.planning.ladder import check_ladder
from needs.plumbing.files import json_text
from needs.plumbing.staging import staged
from needs.reading.cells.encodings import decode
from needs.reading.cells.sources import read_file
from needs.runs.folder import read_run
from needs.runs.names import safe_stem
from needs.vocabulary.errors import InputError, NeedsError, require_choice
from needs.vocabulary.language import load_language
from needs.vocabulary.notes import Note
from needs.vocabulary.settings import Settings, read_settings

SETTINGS = "needs.toml"
# How lists of patients were read. The lists are not stored, so needs.toml has no file to say it of.
STAY_LAYOUT = "stays.json"
# Likewise the descriptions of tables of which only the counts were kept, the newest first.
DESCRIPTIONS = "descriptions.json"
IMAGES = (".png", ".jpg", ".jpeg", ".svg")
DELETED = ".deleted"
_CHANGES = "changes.json"
Files = dict[str, bytes]


class Overtaken(NeedsError):
    """The project was changed elsewhere since the page was loaded."""


def data_hashes(hashes: dict[str, str]) -> dict[str, str]:
    """Those of the data, without the settings."""
    return {name: value for name, value in hashes.items() if name != SETTINGS}


def dataset_files(folder: Path, root: Path) -> Files:
    """Those that belong to a dataset. A link that leads out of `root` is refused."""
    names = sorted(path.name for path in folder.iterdir() if path.is_file() and is_listed(path.name))
    wanted = [n for n in names if n.lower() in (SETTINGS, STAY_LAYOUT, MAP) or n.lower().endswith(ENDINGS + IMAGES)]
    return {name: read_file(confined(folder / name, root)) for name in wanted}


def confined(path: Path, root: Path) -> Path:
    if not path.resolve().is_relative_to(root):
        raise InputError(f"{path.name}: this lies outside the workspace, so it is not opened.")
    return path


@dataclass(frozen=True)
class State:
    """A project's files at one moment, stored or not."""

    folder: Path
    files: Files

    @cached_property
    def revision(self) -> str:
        hashes = {name: hashlib.sha256(content).hexdigest() for name, content in self.files.items()}
        return hashlib.sha256(json.dumps(hashes, sort_keys=True).encode()).hexdigest()[:16]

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


class Project:
    def __init__(self, root: Path, name: str) -> None:
        self.root, self.name, self.folder = root, name, root / name
        self._lock, self._state, self._stamp = threading.RLock(), State(self.folder, {}), list[tuple]()

    def inside(self, *names: str) -> Path:
        return confined(self.folder.joinpath(*names), self.root)

    @property
    def state(self) -> State:
        """Read again only if a file has changed, whoever changed it."""
        with self._lock:
            paths = sorted(path for path in self.inside().glob("*") if path.is_file())
            stamp = [(path.name, path.stat().st_mtime_ns, path.stat().st_size) for path in paths]
            if stamp != self._stamp:
                files = dataset_files(self.folder, self.root)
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
            version = f"versions/{dt.datetime.now():%Y-%m-%d_%H%M%S_%f}"
            with staged(self.inside()) as staging:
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

    def versions(self) -> dict[str, dict[str, Any]]:
        """By name, newest first: when each was replaced, and what the replacement changed."""
        found = {}
        for path in sorted(self.inside("versions").glob(f"*/{_CHANGES}"), reverse=True):
            try:
                when = dt.datetime.strptime(path.parent.name, "%Y-%m-%d_%H%M%S_%f")
                found[path.parent.name] = json.loads(read_file(confined(path, self.root))) | {"when": when}
            except (ValueError, TypeError):
                continue  # Not a folder of ours.
        return found

    def version(self, name: str) -> State:
        files = dataset_files(self.inside("versions", name), self.root)
        return State(self.folder, {file: content for file, content in files.items() if file != _CHANGES})

    def newest_version(self) -> str | None:
        return max((path.parent.name for path in self.inside("versions").glob(f"*/{_CHANGES}")), default=None)

    def last_good_version(self) -> str | None:
        return next((name for name in self.versions() if not self.version(name).fault), None)

    def runs(self) -> dict[str, dict[str, Any]]:
        """Each run's description by the name of its folder, newest first."""
        paths = sorted(self.inside("reports").glob("*/run.json"), reverse=True)
        described = {path.parent.name: read_run(confined(path, self.root).parent) for path in paths}
        return {name: run for name, run in described.items() if run}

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

    def project(self, name: str) -> Project:
        with self._lock:
            return self._projects.setdefault(name, Project(self.root, name))

    def new_project(self, title: str) -> Project:
        """Its folder is made when it is first saved."""
        stem, number = safe_stem(title) or "data", 1
        with self._lock:
            while (name := f"{stem}-{number}" if number > 1 else stem) in self._projects or (self.root / name).exists():
                number += 1
            return self._projects.setdefault(name, Project(self.root, name))

    def release(self, project: Project) -> None:
        """Free the name of a project that was never saved."""
        if not project.folder.exists():
            self._projects.pop(project.name, None)

    def rename(self, project: Project, title: str) -> Project:
        renamed = self.new_project(title) if safe_stem(title) != project.name else project
        self._move(project, renamed.folder)
        return renamed

    def _move(self, project: Project, target: Path) -> None:
        with self._lock:
            project.inside().rename(confined(target, self.root))
            self._projects.pop(project.name, None)

    def delete(self, project: Project) -> None:
        """It can be brought back until it is removed for good."""
        confined(self.root / DELETED, self.root).mkdir(exist_ok=True)
        self._move(project, self.root / DELETED / f"{dt.datetime.now():%Y%m%d%H%M%S%f}_{project.name}")

    def deleted(self) -> dict[str, str]:
        """Their names, by the names of their folders."""
        found = confined(self.root / DELETED, self.root).glob(f"*_*/{SETTINGS}")
        return {path.parent.name: path.parent.name.partition("_")[2] for path in found}

    def bring_back(self, key: str) -> Project:
        project = self.new_project(self.deleted()[key])
        (self.root / DELETED / key).rename(project.folder)
        return project

    def remove_for_good(self, key: str) -> None:
        shutil.rmtree(confined(self.root / DELETED / key, self.root))
