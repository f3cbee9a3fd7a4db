"""What every view needs: the workspace, the reader's language and the project in the address."""

import re
import secrets
from dataclasses import dataclass, field, replace
from functools import cache

from flask import abort, current_app, g, make_response, render_template, request

from needs.app.changes import changes_between
from needs.app.drafts import Draft, waiting_drafts
from needs.app.forecasts import Jobs
from needs.app.workspace import Overtaken, Project, State, Workspace
from needs.vocabulary.errors import InputError, NeedsError
from needs.vocabulary.faults import in_words
from needs.vocabulary.language import Language, load_language
from needs.vocabulary.notes import Note

LANGUAGES = {"en": "English", "es": "Español"}
LANGUAGE_COOKIE, BROWSER_COOKIE = "needs_language", "needs_browser"
_INPUT_KEY = re.compile(r"input\.(\w+)(?:\.\{?\w+\}?)?(?: = \S*[^\s.])?")


@dataclass
class Desk:
    """All that one launch holds in memory."""

    workspace: Workspace
    jobs: Jobs = field(default_factory=Jobs)
    drafts: dict[str, Draft] = field(default_factory=dict)
    # By project: what was remarked about the newest files that are not kept.
    remarks: dict[str, list[Note]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.drafts |= waiting_drafts(self.workspace)


def desk() -> Desk:
    return current_app.extensions["needs"]


@cache
def _on_screen(code: str) -> Language:
    """The catalogue, with each key of a file's settings called as its field is."""
    loaded = load_language(code)

    def field_name(key: re.Match[str]) -> str:
        title = loaded.entries.get(f"key.{key[1]}", loaded.entries["key.values"])
        return loaded.say("describe.field", name=title).replace("{", "{{").replace("}", "}}")

    return replace(loaded, entries={key: _INPUT_KEY.sub(field_name, text) for key, text in loaded.entries.items()})


def browser() -> str:
    """A name for this browser that no other can guess."""
    if "browser" not in g:
        g.browser = request.cookies.get(BROWSER_COOKIE) or secrets.token_hex(16)
    return g.browser


def language() -> Language:
    if "language" not in g:
        chosen = request.cookies.get(LANGUAGE_COOKIE)
        g.language = _on_screen(chosen if chosen in LANGUAGES else request.accept_languages.best_match(LANGUAGES, "en"))
    return g.language


def explained(error: Exception) -> str:
    if isinstance(error, Overtaken):
        return language().say("app.overtaken")
    if isinstance(error, NeedsError):
        return in_words(error, language())
    return language().say("app.unexpected", cause=f"{type(error).__name__}: {error}")


def project_named(name: str, even_if_damaged: bool = False) -> Project:
    """If its files do not read, the request ends with the way back to a version that does."""
    if name not in desk().workspace.names():
        abort(404)
    g.project = project = desk().workspace.project(name)
    if not even_if_damaged and (fault := project.state.fault):
        page = render_template("damaged.html", problem=explained(fault), version=project.last_good_version())
        abort(make_response(page, 409))
    if not project.state.fault:
        g.language = language().with_units(project.state.settings.unit_names)
    return project


def unchanged(project: Project) -> State:
    """The project's state, if the form was made from it."""
    state = project.state
    if request.form.get("revision") != state.revision:
        raise InputError(language().say("app.overtaken"))
    return state


def save(project: Project, old: State, new: State) -> None:
    project.save(new, old.revision, {} if new.fault else changes_between(old, new))
