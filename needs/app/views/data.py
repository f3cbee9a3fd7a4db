"""How the data were understood, and changes to that."""

from dataclasses import replace
from typing import Any

import pandas as pd
from flask import Blueprint, abort, redirect, render_template, request, url_for

from needs.app import edits
from needs.app.cleaning import clean, files_to_clean
from needs.app.columns import columns_of, role_name, series_roles
from needs.app.context import author, desk, explained, forecast_anew, language, project_named, unchanged
from needs.app.drafts import Draft
from needs.app.views.start import hold, propose, with_roles
from needs.app.workspace import State
from needs.vocabulary.errors import InputError
from needs.vocabulary.notes import Note
from needs.vocabulary.settings import dotted

pages = Blueprint("data", __name__, url_prefix="/project/<name>")
MOST_NOTES = 12
# The columns themselves show these.
_SHOWN_ELSEWHERE = ("column_ignored", "column_asked", "column_left_out")
_NEXT = {"forecast": "forecast.meeting", "settings": "settings.show"}


def _texts(notes: list[Note], state: State) -> list[str]:
    names = state.dataset.locations["name"]
    texts = [": ".join(filter(None, [names.get(note.location), note.text(language())])) for note in notes[:MOST_NOTES]]
    return [*texts, *([language().say("app.more", count=len(notes) - MOST_NOTES)] if len(notes) > MOST_NOTES else [])]


@pages.get("/data")
def show(name: str, problem: str = "") -> str:
    project = project_named(name)
    state, files = project.state, []
    # A form that was refused comes back with its choices.
    posted = zip(*map(request.form.getlist, ("of", "header", "was", "role")), strict=False)
    chosen = {(file, header): role for file, header, was, role in posted if role != was}
    for table in state.dataset.tables:
        columns = columns_of(table, state.files[table.file], language())
        columns = [replace(each, chosen=chosen.get((table.file, each.header), "")) for each in columns]
        roles = series_roles(state.settings, language()) | {c.role: role_name(c.role, language()) for c in columns}
        fixed = table.meaning.table != "series" or len(edits.tables_of(state, table.file)) > 1
        fixed |= table.file in state.fetched
        files.append(
            {
                "table": table,
                "columns": columns,
                "roles": roles,
                "fixed": fixed,
                "title": language().place(table.name),
            }
        )
    notes = [*desk().remarks.get(name, []), *(note for note in state.notes if note.code not in _SHOWN_ELSEWHERE)]
    return render_template(
        "data.html",
        problem=problem,
        state=state,
        files=sorted(files, key=lambda file: file["fixed"]),
        questions=[question.to_dict(language()) for question in state.dataset.questions],
        warnings=_texts([note for note in notes if note.warning], state),
        notes=_texts([note for note in notes if not note.warning], state),
        changes=project.newest_change(),
        to_clean=files_to_clean(project),
        role_name=role_name,
        day=pd.Timestamp,
    )


def _with_answers(asking: State, state: State) -> State:
    """Each answer's settings build on the stored ones, so lists are joined."""
    answers: dict[str, Any] = {}
    for index, question in enumerate(asking.dataset.questions):
        choices = {str(number): choice.settings for number, choice in enumerate(question.choices)}
        for key, value in choices.get(request.form.get(f"answer {index}", ""), {}).items():
            is_list = isinstance(value, list) and isinstance(answers.get(key), list)
            answers[key] = list(dict.fromkeys([*answers[key], *value])) if is_list else value
    # Menus that were saved with it have listed the column as left out.
    named = {value for value in answers.values() if isinstance(value, str)}
    for file, layout in state.settings.files.items() if named else ():
        answers.setdefault(
            dotted("files", file, "ignore"), [header for header in layout.ignore if header not in named] or None
        )
    return edits.with_settings(state, answers) if answers else state


@pages.post("/columns")
def change_columns(name: str) -> Any:
    """Every button of the page comes here, so that no way onward loses a correction."""
    project = project_named(name)
    try:
        state = unchanged(project)
        changed = _with_answers(state, with_roles(state))
    except InputError as error:
        return show(name, explained(error)), 400
    if (file := request.form.get("remove")) is not None:
        changed = edits.without_file(changed, file) if file in state.tables else abort(404)
    if (file := request.form.get("describe")) in state.tables:
        draft = Draft(project, state.revision, changed, is_look=changed.files == edits.own_sections(state).files)
        return hold(draft, url_for("describe.show", key=draft.id, file=file))
    return propose(Draft(project, state.revision, changed), _NEXT.get(request.form.get("next", ""), "data.show"))


@pages.post("/clean")
def keep_counts_only(name: str) -> Any:
    project = project_named(name)
    unchanged(project)
    clean(project, author())
    forecast_anew(project)
    return redirect(url_for(".show", name=name), 303)
