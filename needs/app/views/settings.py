"""Beds, places, the ladder, staffing, and how the briefings look."""

import json
from typing import Any

from flask import Blueprint, Response, abort, redirect, render_template, request, url_for

from needs.app import edits, forms, planning_forms
from needs.app.context import explained, language, project_named, save, unchanged
from needs.app.uploads import logo_file
from needs.app.views.start import in_language
from needs.app.workspace import STAY_LAYOUT, Project
from needs.reporting.drawing.html import logo_ending
from needs.vocabulary.errors import NeedsError

pages = Blueprint("settings", __name__, url_prefix="/project/<name>")
_IMAGE_TYPES = {"png": "image/png", "jpg": "image/jpeg", "svg": "image/svg+xml"}


def _save(project: Project) -> None:
    base, entries = unchanged(project), forms.changed_entries(request.form)
    changes, files = forms.entered_settings(base.dataset, entries, language()), dict(base.files)
    if (logo := request.files.get("logo")) and logo.filename:
        files |= (image := logo_file(logo.filename, logo.read()))
        changes["report.logo"] = next(iter(image))
    elif "no_logo" in entries:
        changes["report.logo"] = None
    if STAY_LAYOUT in files and "icu_units" in entries:
        units = [unit.strip() for unit in entries["icu_units"].split(",") if unit.strip()]
        files[STAY_LAYOUT] = json.dumps(json.loads(files[STAY_LAYOUT]) | {"icu_units": units}).encode()
    state = edits.with_settings(base, changes, files)
    if len(beds := forms.entered_beds(base.panel, entries, language())):
        state = edits.with_typed(state, beds)
    if (places := planning_forms.entered_places(base.dataset, entries, language())) is not None:
        state = edits.with_places(state, places)
    save(project, base, state)


@pages.route("/settings", methods=["GET", "POST"])
def show(name: str) -> Any:
    project, problem = project_named(name), ""
    if request.method == "POST":
        try:
            before = project.state.settings.report.language
            _save(project)
            chosen = project.state.settings.report.language
            return in_language(redirect(url_for("forecast.meeting", name=name), 303), chosen * (chosen != before))
        except NeedsError as error:
            problem = explained(error)
    state = project.state
    dataset, stays = state.dataset, json.loads(state.files.get(STAY_LAYOUT, b"null"))
    names, staffing = (
        dataset.locations["name"],
        forms.staffing_fields(state.settings, forms.cares_of(dataset), language()),
    )
    page = render_template(
        "settings.html",
        problem=problem,
        state=state,
        settings=state.settings,
        beds=[(names[location], fields) for location, fields in forms.bed_fields(state.panel, language()).items()],
        places=[(names[place], fields) for place, fields in planning_forms.place_fields(dataset, language()).items()],
        staffing=[(language().say(f"care.{care}"), fields) for care, fields in staffing.items()],
        lacks_census=forms.lacks_census(dataset),
        icu_units=None if stays is None else ", ".join(stays.get("icu_units", [])),
    )
    return page, 400 if problem else 200


@pages.route("/ladder", methods=["GET", "POST"])
def ladder(name: str) -> Any:
    project, problem = project_named(name), ""
    names, location, care = (
        project.state.dataset.locations["name"],
        request.args.get("location", ""),
        request.args.get("care", "ward"),
    )
    if (location and location not in names) or care not in project.state.settings.cares:
        abort(404)
    if request.method == "POST":
        try:
            state = unchanged(project)
            levels = planning_forms.entered_ladder(state.settings, location, care, request.form, language())
            save(project, state, edits.with_settings(state, {"ladder": levels or None}))
            return redirect(url_for("forecast.meeting", name=name), 303)
        except NeedsError as error:
            problem = explained(error)
    settings = project.state.settings
    rows = planning_forms.ladder_fields(planning_forms.own_levels(settings, location, care), language())
    own = {place for level in settings.ladder for place in level.locations}
    page = render_template(
        "ladder.html",
        problem=problem,
        state=project.state,
        rows=list(enumerate(rows, start=1)),
        places={
            place: f"{text} ✓" if place in own else text
            for place, text in names.items()
            if len(names) > 1 or place in own
        },
        location=location,
        care=care,
        cares=settings.cares,
    )
    return page, 400 if problem else 200


@pages.get("/logo")
def logo(name: str) -> Response:
    state = project_named(name).state
    path = state.settings.report.logo
    if path is None or path.name not in state.files:
        abort(404)
    content, policy = state.files[path.name], {"Content-Security-Policy": "default-src 'none'; sandbox"}
    return Response(content, mimetype=_IMAGE_TYPES[logo_ending(path.name, content)], headers=policy)
