"""The first screen, new files, and the questions that they raise."""

from typing import Any

import numpy as np
import pandas as pd
from flask import Blueprint, Response, abort, redirect, render_template, request, send_from_directory, url_for

from needs.app import cells, edits
from needs.app.columns import (
    IGNORED,
    changed_layout,
    count_name,
    doubled_role,
    role_name,
    series_roles,
    stay_roles,
    unread_columns,
)
from needs.app.context import (
    BROWSER_COOKIE,
    LANGUAGE_COOKIE,
    LANGUAGES,
    author,
    desk,
    explained,
    forecast_anew,
    language,
    may,
    project_named,
    visitor,
)
from needs.app.corrections import Conflict, Undecided
from needs.app.drafts import Draft, Unconfirmed
from needs.app.registering import kinds_of
from needs.app.uploads import accepted
from needs.app.workspace import SETTINGS, Files, Overtaken, Project, State, dataset_files
from needs.data.file_kinds import is_table
from needs.plumbing.bundled import EXAMPLES, TEMPLATES
from needs.reading.likely import SHOWN
from needs.vocabulary.errors import InputError
from needs.vocabulary.faults import Fault
from needs.vocabulary.questions import OpenQuestion
from needs.vocabulary.settings import dotted

pages = Blueprint("start", __name__)
MOST_DRAFTS = 8


def _is_own(draft: Draft) -> bool:
    """One that starts a project is for an owner to finish."""
    return draft.owner in (None, visitor()) and may("editor" if draft.project.folder.exists() else "owner")


@pages.get("/")
def home(problem: str = "") -> str:
    root = desk().workspace.root
    loose = any(is_table(path.name) for path in root.iterdir())
    shown: dict[str, Any] = {
        "projects": [desk().workspace.project(name) for name in desk().workspace.names()],
        "drafts": {key: draft for key, draft in desk().drafts.items() if _is_own(draft) and not draft.is_look},
        "examples": EXAMPLES,
        "loose": loose,
    }
    shown["deleted"] = desk().workspace.deleted()
    return render_template("home.html", problem=problem, folder=root, **shown)


@pages.get("/briefing.css")
def briefing_style() -> Response:
    sheets = [render_template(f"briefing/{name}.css", root="/", paper="A4") for name in ("style", "phone")]
    return Response("\n".join(sheets), mimetype="text/css")


@pages.get("/assets/<name>")
def font(name: str) -> Response:
    return send_from_directory(TEMPLATES / "fonts", name)


def in_language(response: Any, code: str) -> Any:
    if code in LANGUAGES:
        response.set_cookie(LANGUAGE_COOKIE, code, max_age=365 * 86400, httponly=True, samesite="Strict")
    return response


@pages.post("/language")
def choose_language() -> Any:
    back = request.form.get("back", "")
    return in_language(
        redirect(back if back.startswith(("/project/", "/draft/", "/people")) else "/", 303), request.form["code"]
    )


def propose(draft: Draft, then: str = "data.show") -> Any:
    """Store the change and go on to the view `then`, or else show what stands in its way."""
    project = draft.project
    try:
        desk().remarks[project.name] = draft.store(author())
    except Overtaken:
        draft.problem = InputError(language().say("app.overtaken_files"))
    except InputError as problem:
        draft.problem = problem
    else:
        desk().drop(draft)
        forecast_anew(project)
        return redirect(url_for(then, name=project.name), 303)
    draft.is_look = False
    return hold(draft, url_for("start.show_draft", key=draft.id))


def hold(draft: Draft, address: str) -> Any:
    """Keep the draft for this browser, and send that to the address."""
    drafts, draft.owner = desk().drafts, visitor()
    drafts[draft.id] = draft
    draft.keep_waiting()
    alike = [each for each in drafts.values() if (each.owner, each.is_look) == (draft.owner, draft.is_look)]
    for old in alike[:-MOST_DRAFTS]:
        desk().drop(old)
    response = redirect(address, 303)
    if desk().people is None:
        response.set_cookie(BROWSER_COOKIE, draft.owner, httponly=True, samesite="Strict")
    return response


def _uploaded() -> Files:
    uploads = [(file.filename, file.read()) for file in request.files.getlist("files") if file.filename]
    if pasted := request.form.get("pasted", "").strip("\r\n "):
        uploads.append(
            (f"{request.form.get('place', '').strip() or language().say('app.pasted_name')}.tsv", pasted.encode())
        )
    return accepted(uploads, language())


def _begin(project: Project, files: Files) -> Any:
    base = project.state
    state = edits.with_files(base, files)
    if not base.files and "language" not in state.settings.report.model_fields_set:
        state = edits.with_settings(state, {"report.language": language().code})
    return propose(Draft(project, base.revision, state, dropped=list(files) if all(map(is_table, files)) else []))


@pages.post("/new")
def new() -> Any:
    workspace, example = desk().workspace, request.form.get("example")
    try:
        if example in EXAMPLES:
            files = dataset_files(EXAMPLES[example], EXAMPLES[example].resolve())
        elif example == "loose":
            found = dataset_files(workspace.root, workspace.root)
            files = accepted(
                [(n, found[n]) for n in found if is_table(n) or n.endswith((SETTINGS, ".geojson"))], language()
            )
        else:
            files = _uploaded()
        title = f"example {example}" if example in EXAMPLES else next(filter(is_table, files), "").partition(".")[0]
        title = request.form.get("place", "").strip() or title
        return _begin(workspace.new_project(title), files)
    except InputError as problem:
        return home(explained(problem)), 400


@pages.post("/project/<name>/files")
def add_files(name: str) -> Any:
    return _begin(project_named(name), _uploaded())


def own_draft(key: str) -> Draft:
    draft = desk().drafts.get(key)
    return draft if draft and _is_own(draft) else abort(404)


def _troubled_file(draft: Draft) -> str | None:
    place = draft.problem.place if isinstance(draft.problem, Fault) else str(draft.problem)
    return next((name for name in draft.state.tables if place.startswith(name)), None)


def _confirm_list(draft: Draft) -> str:
    table = draft.lists[0]
    columns = unread_columns(table.file, draft.state.files[table.file], table.layout, is_list=True, otherwise=IGNORED)
    notes = [note.text(language()) for note in table.notes]
    shown = {"file": table.file, "columns": columns, "roles": stay_roles(language()), "notes": notes}
    return render_template("list.html", draft=draft, **shown)


def _asked(conflict: Conflict, names: pd.Series) -> tuple[str, str, str, str]:
    """Its key, what it is about, and the two choices."""
    say, cell = language().say, conflict.cells[0]
    about = say(
        "app.conflict_from" if len(conflict.cells) > 1 else "app.conflict",
        name=count_name(cell.disease, cell.measure, language()),
        place=names.get(cell.location, cell.location),
        date=cell.date,
    )
    typed = say("app.keep_empty") if np.isnan(conflict.typed) else say("app.keep_typed", value=conflict.typed)
    is_revised = conflict.before != conflict.now
    return (
        conflict.key,
        about,
        typed,
        say("app.take_revised" if is_revised else "app.take_new", value=conflict.now, before=conflict.before),
    )


@pages.get("/draft/<key>")
def show_draft(key: str) -> Any:
    draft, say = own_draft(key), language().say
    if draft.problem is None:
        # It has waited through a restart.
        return propose(draft)
    if isinstance(draft.problem, Undecided):
        names = draft.project.state.dataset.locations["name"]
        return render_template("corrections.html", conflicts=[_asked(each, names) for each in draft.problem.conflicts])
    if isinstance(draft.problem, Unconfirmed) and draft.problem.args:
        return redirect(url_for("describe.show", key=key, file=draft.problem.args[0]), 303)
    if isinstance(draft.problem, Unconfirmed):
        return _confirm_list(draft)
    file, question = _troubled_file(draft), None
    if isinstance(draft.problem, OpenQuestion):
        question = draft.problem.question.to_dict(language())
    is_list = bool(file and draft.is_private(file))
    is_guessed = file and not draft.layout(file).read
    columns = unread_columns(file, draft.state.files[file], draft.layout(file), is_list) if file and is_guessed else []
    roles = {"": say("role.recognise")} | (
        stay_roles(language()) if is_list else series_roles(draft.state.settings, language())
    )
    shown = {"draft": draft, "file": file, "columns": columns, "roles": roles}
    if question:
        is_about_place = isinstance(draft.problem, OpenQuestion) and draft.problem.question.code == "whose_file"
        return render_template("question.html", question=question, is_about_place=is_about_place, few=SHOWN, **shown)
    return render_template("unread.html", problem=explained(draft.problem), **shown)


def with_roles(state: State, is_list: bool = False) -> State:
    """With the roles that the form gives the columns of its files."""
    headers, state, changes = request.form.getlist("header"), edits.own_sections(state), dict[str, Any]()
    files = request.form.getlist("of") or [request.form.get("file", "")] * len(headers)
    rows = list(zip(files, headers, request.form.getlist("was"), request.form.getlist("role"), strict=False))
    was, now = ({file: {row[1]: row[index] for row in rows if row[0] == file} for file in files} for index in (2, 3))
    if set(files) - set(state.settings.files):
        abort(404)

    kinds = kinds_of(state, list(was)) if len(was) > 1 and was != now else {file: file for file in was}
    # A correction holds for the other editions of its file, or the series would break in two.
    corrected = {(kinds[file], header, old): new for file, header, old, new in rows if old != new}
    for file, before in was.items():
        after = {
            header: new if new != before[header] else corrected.get((kinds[file], header, new), new)
            for header, new in now[file].items()
        }
        if (role := doubled_role(before, after)) and "add_up" not in request.form:
            raise InputError(language().say("app.doubled", name=role_name(role, language())))
        if before != after:
            stated = {"table": "stays"} if is_list else {}
            layout = stated | changed_layout(state.settings.files[file].model_copy(update=stated), before, after)
            changes |= {dotted("files", file, key): value for key, value in layout.items()}
    return edits.with_settings(state, changes) if changes else state


@pages.post("/draft/<key>")
def answer(key: str) -> Any:
    draft = own_draft(key)
    if "discard" in request.form:
        desk().drop(draft)
        cells.forget()
        desk().workspace.release(draft.project)
        return redirect(url_for("data.show", name=draft.project.name) if draft.project.state.files else "/", 303)
    if isinstance(draft.problem, Undecided):
        for conflict in draft.problem.conflicts:
            if choice := request.form.get("all") or request.form.get(f"keep {conflict.key}"):
                draft.keeps[conflict.key] = choice == "typed"
    elif file := request.form.get("file"):
        changed = with_roles(draft.state, file in draft.state.files and draft.is_private(file))
        draft.state, draft.is_confirmed = changed, "confirm" in request.form
    # An answer from a tab that shows an earlier question is not taken for an answer to this one.
    elif isinstance(draft.problem, OpenQuestion) and request.form.get("revision") == draft.state.revision:
        choices = {str(number): choice for number, choice in enumerate(draft.problem.question.choices)}
        if chosen := choices.get(request.form.get("choice", "")):
            typed = " ".join(request.form.get("place", "").split()) if chosen.code == "other_place" else ""
            draft.state = edits.with_settings(
                draft.state, dict.fromkeys(chosen.settings, typed) if typed else chosen.settings
            )
    return propose(draft)
