"""Beds, places, the ladder, staffing, and how the briefings look."""

import base64
import binascii
import contextlib
from typing import Any

import numpy as np
import pandas as pd
from flask import Blueprint, Response, abort, redirect, render_template, request, url_for

from needs.app import edits, forms, planning_forms
from needs.app.context import explained, language, project_named, save, unchanged
from needs.app.corrections import with_cells
from needs.app.counts import Cell
from needs.app.sheet import refuse_unheeded
from needs.app.uploads import logo_file
from needs.app.views.start import in_language
from needs.app.workspace import Files, Project, State
from needs.data.register import Register
from needs.reporting.drawing.html import logo_ending
from needs.vocabulary.errors import InputError, NeedsError
from needs.vocabulary.measures import GENERAL
from needs.vocabulary.settings import dotted

pages = Blueprint("settings", __name__, url_prefix="/project/<name>")
_IMAGE_TYPES = {"png": "image/png", "jpg": "image/jpeg", "svg": "image/svg+xml"}


def _chosen_logo() -> Files:
    """A browser does not refill a file field, so a refused form carries the image in a field of its own."""
    if (logo := request.files.get("logo")) and logo.filename:
        logo.seek(0)
        return logo_file(logo.filename, logo.read())
    if carried := request.form.get("chosen_logo"):
        with contextlib.suppress(binascii.Error):
            return logo_file("logo", base64.b64decode(carried))
    return {}


def _with_beds(state: State, beds: dict[Cell, float]) -> State:
    """A typed figure is meant, so where it would be set aside as a slip, it is confirmed."""
    state = with_cells(state, beds)
    refuse_unheeded(state, beds, language())
    days: dict[str, set] = {}
    for cell, value in beds.items():
        staffed = state.panel.staffed[cell.measure.removesuffix("_capacity")]
        if staffed.stated(pd.DatetimeIndex([cell.date]))[state.panel.ids.get_loc(cell.location), 0] != np.float32(
            value
        ):
            days.setdefault(cell.location, set(state.settings.confirmed.get(cell.location, []))).add(cell.date.date())
    return (
        edits.with_settings(state, {dotted("confirmed", place): sorted(own) for place, own in days.items()})
        if days
        else state
    )


def _save(project: Project) -> None:
    base, entries = unchanged(project), forms.changed_entries(request.form)
    changes, files = forms.entered_settings(base.dataset, entries, language()), dict(base.files)
    if image := _chosen_logo():
        files |= image
        changes["report.logo"] = next(iter(image))
    elif "no_logo" in entries:
        changes["report.logo"] = None
    if "icu_units" in entries:
        register = Register.of(files)
        for kind in register.lists:
            kind.reading["icu_units"] = [unit.strip() for unit in entries["icu_units"].split(",") if unit.strip()]
        files = register.into(files)
    state = edits.with_settings(base, changes, files)
    if beds := forms.entered_beds(base.panel, entries, language()):
        state = _with_beds(state, beds)
    if (places := planning_forms.entered_places(base.dataset, entries, language())) is not None:
        state = edits.with_places(state, places)
    save(project, base, state)


@pages.route("/settings", methods=["GET", "POST"])
def show(name: str) -> Any:
    project, problem, chosen_logo = project_named(name), "", ""
    if request.method == "POST":
        try:
            before = project.state.settings.report.language
            _save(project)
            chosen = project.state.settings.report.language
            return in_language(redirect(url_for("forecast.meeting", name=name), 303), chosen * (chosen != before))
        except NeedsError as error:
            problem = explained(error)
        with contextlib.suppress(NeedsError):
            chosen_logo = "".join(base64.b64encode(content).decode() for content in _chosen_logo().values())
    state = project.state
    dataset, stays = state.dataset, next((kind.reading for kind in Register.of(state.files).lists), None)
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
        chosen_logo=chosen_logo,
        rate_kinds=forms.rate_kinds(dataset),
        lacks_census=forms.lacks_census(dataset),
        icu_units=None if stays is None else ", ".join(stays.get("icu_units", [])),
    )
    return page, 400 if problem else 200


def _save_ladder(project: Project, location: str, care: str) -> None:
    state, form = unchanged(project), request.form
    was_shown = (form.get("shown_location", location), form.get("shown_care", care)) == (location, care)
    if not was_shown and planning_forms.own_levels(state.settings, location, care):
        raise InputError(language().say("ladder_form.has_one"))
    levels = planning_forms.entered_ladder(state.settings, location, care, form, language())
    save(project, state, edits.with_settings(state, {"ladder": levels or None}))


def _in_a_line(row: dict[str, str]) -> str:
    return ", ".join(f"{language().say(f'ladder_form.{key}')}: {text}" for key, text in row.items() if text)


@pages.route("/ladder", methods=["GET", "POST"])
def ladder(name: str) -> Any:
    """A ladder is saved whole, for the place and beds that are chosen. A refused one comes back whole too."""
    project, problem = project_named(name), ""
    names, asked = project.state.dataset.locations["name"], request.args.to_dict() | request.form.to_dict()
    location, care = asked.get("location", ""), asked.get("care", GENERAL)
    if (location and location not in names) or care not in project.state.settings.cares:
        abort(404)
    if "show" in request.args and request.method == "GET":
        return redirect(url_for(".ladder", name=name, location=location, care=care), 303)
    if request.method == "POST" and "more_rows" not in request.form:
        try:
            _save_ladder(project, location, care)
            return redirect(url_for("forecast.meeting", name=name), 303)
        except NeedsError as error:
            problem = explained(error)
    settings = project.state.settings
    stored = planning_forms.ladder_rows(planning_forms.own_levels(settings, location, care))
    rows = planning_forms.typed_rows(request.form) if request.method == "POST" else stored
    rows = rows + [{}] * (0 if problem and rows else planning_forms.EMPTY_STEPS)
    # Adding rows settles nothing, so the form keeps what it knew of the stored ladder.
    known = request.form if "more_rows" in request.form else {}
    own = {place for level in settings.ladder for place in level.locations}
    page = render_template(
        "ladder.html",
        problem=problem,
        revision=known.get("revision", project.state.revision),
        shown=(known.get("shown_location", location), known.get("shown_care", care)),
        stored=list(map(_in_a_line, stored)) if problem else [],
        typed=request.form,
        rows=list(enumerate(planning_forms.ladder_fields(rows, language()), start=1)),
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
