"""A file as a grid, beside the description that reads it."""

from typing import Any

from flask import Blueprint, abort, render_template, request

from needs.app import edits
from needs.app.columns import role_name
from needs.app.context import explained, language
from needs.app.describing import keys
from needs.app.describing.form import ROLE_KEYS, Form
from needs.app.describing.sheet import Page, first_form, tables_by
from needs.app.drafts import Draft
from needs.app.views.start import own_draft, propose
from needs.reading.likely import OFFERED, SHOWN, likely_measures
from needs.vocabulary.errors import InputError
from needs.vocabulary.layout import Stored
from needs.vocabulary.measures import COLUMNS_READ, DISEASES, WEATHER
from needs.vocabulary.questions import OpenQuestion
from needs.vocabulary.settings import dotted, parse_settings

pages = Blueprint("describe", __name__)


def _measures(draft: Draft) -> dict[str, str]:
    names = ["ward_occupied", "ward_capacity", *draft.state.settings.everyday_measures, *COLUMNS_READ]
    names += [*draft.state.settings.own_columns, *WEATHER]
    return {name: role_name(name, language()) for name in names}


def _problem(error: InputError) -> str:
    if not isinstance(error, OpenQuestion):
        return explained(error)
    words = error.question.to_dict(language())
    key = next(iter(error.question.choices[-1].settings)).split(".")[1]
    field = language().entries.get(f"key.{key}", "")
    return " ".join(
        [words["evidence"], words["text"], language().say("describe.answer_under", name=field) if field else ""]
    )


def _pointed(page: Page, measures: dict[str, str], own: tuple[str, ...]) -> dict[str, Any] | None:
    """What to ask about the cell that was clicked. Once that is answered, its series joins the page's form."""
    form = request.form
    measure = form.get("counts") or ("counts_other" in form and form.get("other_measure"))
    cell = form.get("cell") or (form.get("pointed", "") if measure else "")
    if not cell or not (series := page.series_at(cell)):
        return None
    if measure and measure in measures:
        entry = series.entry(measure, are_places="are_places" in form)
        page.form = page.form.with_entry(entry, measures, is_part="is_part" in form)
        return None
    label = series.entry(OFFERED[0], are_places=False).label
    titles = " ".join([page.file, page.shown.title])
    likely = likely_measures(titles if series.neighbours_are_places else label, own)[:SHOWN]
    return {
        "cell": cell,
        "label": label,
        "series": series,
        "likely": {name: measures[name] for name in likely if name in measures},
    }


def _saved(draft: Draft, page: Page) -> Any:
    settings = page.settings()
    tables_by(draft.state, page.file, settings)
    stated = parse_settings({"input": settings}, page.file).input
    section = stated.model_dump(exclude_unset=True, exclude={"read"})
    section |= {"read": [entry.stated() for entry in stated.read]} if stated.read else {}
    state = edits.own_sections(draft.state)
    if old := state.settings.files.get(page.file):
        section |= old.model_dump(include=set(Stored.model_fields), exclude_defaults=True)
    draft.state, draft.is_confirmed = edits.with_settings(state, {dotted("files", page.file): section}), True
    return propose(draft)


@pages.route("/draft/<key>/sheet", methods=["GET", "POST"])
def show(key: str) -> Any:
    draft = own_draft(key)
    if (file := request.args.get("file", "")) not in draft.state.tables:
        abort(404)
    measures = _measures(draft)
    form = Form.posted(request.form) if request.method == "POST" else first_form(draft.state, file, list(measures))
    page = Page(draft.state, file, form, request.form.get("look") or request.form.get("looking", ""))
    shown = dict[str, Any](grid=None, series=[], remarks=[], trouble="", pointed=None)
    try:
        shown["pointed"] = _pointed(page, measures, draft.state.settings.own_columns)
        form, shown["grid"] = page.form, page.grid()
        if "cell" in request.form and not shown["pointed"]:
            shown["trouble"] = language().say("describe.no_date")
        elif not form.is_complete:
            shown["trouble"] = language().say("describe.list_first" if form.is_list else "describe.first")
        elif "save" in request.form:
            return _saved(draft, page)
        else:
            shown["series"], shown["remarks"] = page.as_read(language())
    except InputError as error:
        shown["trouble"] = _problem(error)
    lists = {"measures": measures, "diseases": {name: language().disease(name) for name in DISEASES}}
    lists["sheets"] = {title: title for title in page.sheets.titles if title} if shown["grid"] else {}
    return render_template(
        "describe.html",
        draft=draft,
        page=page,
        lists=lists,
        keys=keys,
        role_keys=ROLE_KEYS,
        role_name=role_name,
        **shown,
    )
