"""The counts as a table to type or paste into, for a project or to start one."""

from typing import Any

import pandas as pd
from flask import Blueprint, abort, redirect, render_template, request, url_for

from needs.app import edits
from needs.app.columns import role_name
from needs.app.context import desk, explained, language, project_named, save, unchanged
from needs.app.corrections import with_cells
from needs.app.drafts import Draft
from needs.app.forms import changed_entries
from needs.app.sheet import Sheet, empty_sheet, entered_cells, refuse_unheeded, sheet_of, typable
from needs.app.views.start import propose
from needs.app.workspace import Project, State
from needs.vocabulary.errors import InputError, NeedsError
from needs.vocabulary.notes import Note
from needs.vocabulary.settings import dotted

pages = Blueprint("table", __name__)
_MOST_PAGES = 2000


def _rows(sheet: Sheet) -> list[tuple]:
    return [(language().date(date, "weekday"), fields) for date, fields in sheet.fields(language()).items()]


def _checks(project: Project) -> list[Note]:
    """Why the last forecast withheld plans, where a confirmation would settle it."""
    job = desk().jobs.finished(project.name, "forecast")
    notes = job.result.pages.tables.notes if job and job.result else []
    return [note for note in notes if note.code.startswith("check_") and "setting" in note.values]


def _confirmed(state: State, sheet: Sheet) -> State:
    days = {
        *state.settings.confirmed.get(sheet.location, []),
        *(note.values["date"].date() for note in sheet.suspects.values()),
    }
    return edits.with_settings(state, {dotted("confirmed", sheet.location): sorted(days)})


def _changed(state: State, sheet: Sheet) -> State:
    """Either button saves what was typed."""
    cells = entered_cells(sheet, changed_entries(request.form), language())
    if not cells and "confirm" not in request.form:
        raise InputError(language().say("app.nothing_typed"))
    changed = with_cells(state, cells) if cells else state
    changed = _confirmed(changed, sheet) if "confirm" in request.form else changed
    refuse_unheeded(changed, cells, language())
    return changed


@pages.route("/project/<name>/add", methods=["GET", "POST"])
def show(name: str) -> Any:
    project, problem = project_named(name), ""
    state, back = project.state, min(max(request.args.get("back", 0, type=int), 0), _MOST_PAGES)
    places = state.dataset.locations["name"][state.panel.ids.isin(state.dataset.series.location)]
    if (location := request.values.get("location", places.index[0])) not in places:
        abort(404)
    more = [measure for measure in request.args.getlist("more") if measure]
    sheet = sheet_of(state, location, back, more, _checks(project))
    if request.method == "POST":
        try:
            sheet = sheet.with_rows_of(request.form, language())
            if request.form.get("shown_location", location) != location:
                raise InputError(language().say("app.other_place_shown", name=places[location]))
            state = unchanged(project)
            save(project, state, _changed(state, sheet))
            return redirect(url_for(".show", name=name, location=location, back=back or None, saved=1), 303)
        except NeedsError as error:
            problem = explained(error)
    shown = {measure for _, measure in sheet.columns}
    page = render_template(
        "add.html",
        state=project.state,
        problem=problem,
        places=places.sort_values().to_dict(),
        location=location,
        back=back,
        more=more,
        days=_rows(sheet),
        period=sheet.step,
        hint=sheet.hint,
        doubts=list(dict.fromkeys(note.text(language()) for note in sheet.suspects.values())),
        has_earlier=sheet.dates[0] > state.panel.dates[0],
        addable={measure: role_name(measure, language()) for measure in typable(state) if measure not in shown},
    )
    return page, 400 if problem else 200


@pages.route("/blank", methods=["GET", "POST"])
def blank() -> Any:
    title = " ".join(request.form.get("place", "").split())[:60] or language().say("app.pasted_name")
    sheet, problem, workspace = empty_sheet(title, pd.Timestamp.today().normalize()), "", desk().workspace
    if request.method == "POST":
        project = workspace.new_project(title)
        try:
            sheet = sheet.with_rows_of(request.form, language())
            if not (cells := entered_cells(sheet, request.form, language())):
                raise InputError(language().say("app.nothing_typed"))
            state = with_cells(edits.with_settings(project.state, {"report.language": language().code}), cells)
            if state.fault:
                raise state.fault
            return propose(Draft(project, project.state.revision, state), "forecast.meeting")
        except NeedsError as error:
            workspace.release(project)
            problem = explained(error)
    return render_template("blank.html", days=_rows(sheet), problem=problem), 400 if problem else 200
