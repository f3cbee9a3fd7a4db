"""What every view needs: the workspace, the reader's language and the project in the address."""

import secrets
from dataclasses import dataclass, field

from flask import abort, current_app, g, make_response, render_template, request

from needs.app import cells
from needs.app.changes import changes_between
from needs.app.drafts import Draft, waiting_drafts
from needs.app.forecasts import forecast_job
from needs.app.jobs import Jobs
from needs.app.people import People, Role
from needs.app.wording import error_text, for_project, on_screen
from needs.app.workspace import Project, State, Workspace
from needs.reporting.document import Figure
from needs.vocabulary.errors import InputError
from needs.vocabulary.language import Language
from needs.vocabulary.notes import Note

LANGUAGES = {"en": "English", "es": "Español"}
LANGUAGE_COOKIE = "needs_language"
BROWSER_COOKIE = "needs_browser"


@dataclass
class Desk:
    """All that one launch holds in memory."""

    workspace: Workspace
    # None unless the workspace is shared.
    people: People | None = None
    jobs: Jobs = field(default_factory=Jobs)
    drafts: dict[str, Draft] = field(default_factory=dict)
    # By project: what was remarked about the newest files that are not kept.
    remarks: dict[str, list[Note]] = field(default_factory=dict)
    # By owner: the key, person and link of their newest invitation. Only its hash is stored.
    invitations: dict[str, tuple[str, str, str]] = field(default_factory=dict)
    # By project and digest: the charts that were shown, the oldest first.
    charts: dict[tuple[str, str], Figure] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.drafts |= waiting_drafts(self.workspace)

    def drop(self, draft: Draft) -> None:
        self.drafts.pop(draft.id, None)
        draft.stop_waiting()

    def drop_drafts_of(self, name: str) -> None:
        for draft in [draft for draft in self.drafts.values() if draft.project.name == name]:
            self.drop(draft)
        cells.forget()


def desk() -> Desk:
    return current_app.extensions["needs"]


def visitor() -> str:
    """The person who is signed in, or else a name for this browser that no other can guess."""
    if person := g.get("person"):
        return f"person {person.name}"
    if "browser" not in g:
        g.browser = request.cookies.get(BROWSER_COOKIE) or secrets.token_hex(16)
    return g.browser


def author() -> str:
    return person.name if (person := g.get("person")) else ""


def may(role: Role) -> bool:
    """In `needs app` the one user may do everything."""
    return desk().people is None or bool((person := g.get("person")) and person.may(role))


def language() -> Language:
    if "language" not in g:
        chosen = request.cookies.get(LANGUAGE_COOKIE)
        g.language = on_screen(chosen if chosen in LANGUAGES else request.accept_languages.best_match(LANGUAGES, "en"))
    return g.language


def explained(error: Exception) -> str:
    return error_text(error, language())


def project_named(name: str, even_if_damaged: bool = False) -> Project:
    """If its files do not read, the request ends with the way back to a version that does."""
    if name not in desk().workspace.names():
        abort(404)
    g.project = project = desk().workspace.project(name)
    project.notice_outside_changes()
    if not even_if_damaged and (fault := project.state.fault):
        page = render_template("damaged.html", problem=explained(fault), version=(project.last_good() or [None])[0])
        abort(make_response(page, 409))
    if not project.state.fault:
        g.language = for_project(language(), project.state)
    return project


def unchanged(project: Project) -> State:
    """The project's state, if the form was made from it."""
    state = project.state
    if request.form.get("revision") != state.revision:
        raise InputError(language().say("app.overtaken"))
    return state


def forecast_anew(project: Project) -> None:
    """Whoever made a change waits for its forecast."""
    job = forecast_job(desk().jobs, project, visitor())
    if job.is_running:
        job.waiting.add(visitor())


def save(project: Project, old: State, new: State) -> None:
    project.save(new, old.revision, {} if new.fault else changes_between(old, new) | {"by": author()})
    forecast_anew(project)
