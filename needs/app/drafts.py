"""A change that is not stored until it reads without a question.

It waits on disk, to outlast a restart, only if its new files are plain figures that can name nobody.
"""

import json
import secrets
import shutil
from dataclasses import dataclass, field
from pathlib import Path

from needs.app import cells, edits
from needs.app.changes import changes_between
from needs.app.corrections import Undecided, with_corrections_kept
from needs.app.registering import with_places_settled, with_register
from needs.app.workspace import Project, State, Workspace, confined, dataset_files
from needs.data.register import Register
from needs.plumbing.staging import staged
from needs.reading.table import Table
from needs.vocabulary.errors import InputError
from needs.vocabulary.faults import Fault
from needs.vocabulary.layout import Layout
from needs.vocabulary.notes import Note
from needs.vocabulary.questions import OpenQuestion
from needs.vocabulary.settings import dotted

WAITING = ".waiting"
_ABOUT = "about.txt"


class Unconfirmed(InputError):
    """A file that will not be kept is shown first if there is anything to decide, since it cannot be read again."""


@dataclass
class Draft:
    project: Project
    # The project's revision when the change began, and the project as it would be.
    base: str
    state: State
    problem: InputError | None = None
    is_confirmed: bool = False
    # The tables that were dropped, if nothing else was. They can join a project that has changed meanwhile.
    dropped: list[str] = field(default_factory=list)
    # By the key of a conflict: whether the typed value stays.
    keeps: dict[str, bool] = field(default_factory=dict)
    # The visitor who dropped its files, which alone may see their cells. None after a restart.
    owner: str | None = None
    # Whether it only shows a stored file's sheet, so that nothing is lost with it.
    is_look: bool = False
    id: str = field(default_factory=lambda: secrets.token_hex(8))

    @property
    def new_files(self) -> list[str]:
        stored = self.project.state.files.values()
        return [name for name in self.state.tables if self.state.files[name] not in stored]

    def layout(self, name: str) -> Layout:
        return self.state.settings.files.get(name, Layout())

    def is_private(self, name: str) -> bool:
        return cells.is_private(name, self.state.files[name], self.layout(name))

    @property
    def lists(self) -> list[Table]:
        return [table for table in self.state.dataset.tables if table.layout.table == "stays"]

    def _catch_up(self, old: State) -> None:
        """Put the dropped files, and how they are read, on top of what was stored since."""
        state = edits.with_files(old, {name: self.state.files[name] for name in self.dropped})
        layouts = {
            dotted("files", name): self.layout(name).stated() | {"priority": state.settings.files[name].priority}
            for name in self.dropped
        }
        self.state, self.base = edits.with_settings(state, layouts), old.revision

    def store(self, by: str = "") -> list[Note]:
        """Save it, and return what was remarked about files that are not kept. Raises what stands in the way."""
        old = self.project.state
        if self.dropped and old.files and old.revision != self.base:
            self._catch_up(old)
        state = self.state
        for name in (new := self.new_files):
            if not edits.tables_of(state, name) and not any(name in table.joined for table in self.lists):
                raise Fault("no_rows", name)
        # Once its rows are gone, a list's questions can no longer be answered.
        questions = [question for table in self.lists for question in table.questions]
        asked = (question for name in new for table in edits.tables_of(state, name) for question in table.questions)
        if questions := questions or [each for each in asked if each.affects_counts]:
            raise OpenQuestion(*questions)
        state = self.state = with_places_settled(old, state, new)
        if self.lists and not self.is_confirmed and not Register.of(old.files).lists:
            raise Unconfirmed
        private = {name for name in new if not edits.is_accounted(state, name)}
        for table in (table for table in state.dataset.tables if table.file in private):
            if table.questions and not self.is_confirmed:
                raise Unconfirmed(table.file)
        remarks = [note for name in private for table in edits.tables_of(state, name) for note in table.notes]
        has_files = bool(new or self.dropped)
        state = edits.with_counts_only(edits.with_places_named(state), private)
        state = state if state.fault else with_register(old, state)
        state = (
            with_corrections_kept(old, state, self.keeps)
            if has_files and old.files
            else edits.without_superseded(state)
        )
        changes = changes_between(old, state) | {"by": by} if old.files and not state.fault else {}
        self.project.save(state, self.base, changes)
        if private:
            cells.forget()
        return [*remarks, *(Note("only_counts_kept", values={"file": name}) for name in private)]

    @property
    def _folder(self) -> Path:
        return confined(self.project.root / WAITING / self.id, self.project.root)

    def keep_waiting(self) -> None:
        self.stop_waiting()
        if isinstance(self.problem, OpenQuestion | Undecided) and all(
            cells.is_plain(name, self.state.files[name]) for name in self.new_files
        ):
            with staged(self._folder) as staging:
                about = {
                    "project": self.project.name,
                    "title": self.project.title,
                    "base": self.base,
                    "dropped": self.dropped,
                }
                staging.write(_ABOUT, json.dumps(about))
                for name, content in self.state.files.items():
                    staging.write(name, content)

    def stop_waiting(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)


def waiting_drafts(workspace: Workspace) -> dict[str, Draft]:
    found = {}
    for path in confined(workspace.root / WAITING, workspace.root).glob(f"*/{_ABOUT}"):
        try:
            about = json.loads(path.read_text(encoding="utf-8"))
            project = workspace.project(Path(about["project"]).name, about.get("title", ""))
            state = State(project.folder, dataset_files(path.parent, workspace.root))
            found[path.parent.name] = Draft(
                project, about["base"], state, dropped=about.get("dropped", []), id=path.parent.name
            )
        except (OSError, ValueError, KeyError, TypeError):
            continue  # Not a folder of ours.
    return found
