"""Comments for this week's briefing of one place."""

import datetime as dt
from typing import Any

from flask import Blueprint, abort, redirect, render_template, request, url_for

from needs.app import edits
from needs.app.context import author, explained, language, project_named, save
from needs.app.forms import day_in
from needs.app.workspace import Project, State
from needs.reporting.comments import PAPERS, comments_at, signed_text
from needs.runs.names import file_stems
from needs.vocabulary.errors import InputError, NeedsError
from needs.vocabulary.settings import MOST_AUTHOR_LETTERS, MOST_COMMENT_LETTERS, Comment

pages = Blueprint("comments", __name__, url_prefix="/project/<name>")
# A comment lasts until the next week's counts.
LASTS = dt.timedelta(days=6)


def _last_day(state: State) -> dt.date:
    return state.dataset.as_of.date() + LASTS


def _entered(state: State, location: str) -> Comment:
    text = "\n".join(request.form.get("text", "").strip().splitlines())
    if not text:
        raise InputError(language().say("comment.empty"))
    if len(text) > MOST_COMMENT_LETTERS:
        raise InputError(language().say("comment.too_long", count=MOST_COMMENT_LETTERS))
    until = day_in(request.form, "until", language()) or _last_day(state)
    if until < state.dataset.as_of.date():
        raise InputError(language().say("event.backwards"))
    signed = " ".join(request.form.get("author", "").split())[:MOST_AUTHOR_LETTERS]
    locations = [location] if location else []
    paper = next((each for each in PAPERS if each == request.form.get("paper")), None)
    return Comment.model_validate(
        {"date": state.dataset.as_of.date(), "until": until, "locations": locations}
        | {"paper": paper, "text": text, "author": signed}
    )


def _save(project: Project, location: str) -> None:
    """A comment is known by its words, so two people's changes do not clash."""
    state = project.state
    comments = list(state.settings.comments)
    if "delete" in request.form:
        comments = [each for each in comments if each.model_dump_json() != request.form["delete"]]
    elif (new := _entered(state, location)) not in comments:
        comments.append(new)
    listed = [each.model_dump(exclude_defaults=True) for each in comments]
    save(project, state, edits.with_settings(state, {"comments": listed or None}))


@pages.route("/comments/<path:stem>", methods=["GET", "POST"])
def show(name: str, stem: str) -> Any:
    project, problem = project_named(name), ""
    places = project.state.dataset.locations
    locations = {own: location for location, own in file_stems(places).items()} | {"overview": ""}
    location = locations[stem] if stem in locations else abort(404)
    back = url_for("what_if.place", name=name, stem=stem) if location else url_for("forecast.overview", name=name)
    if request.method == "POST":
        try:
            _save(project, location)
            return redirect(back, 303)
        except NeedsError as error:
            problem = explained(error)
    page = render_template(
        "comments.html",
        problem=problem,
        back=back,
        place=places["name"].get(location, language().say("kind.overview")),
        comments=[
            (signed_text(each, language()), each.model_dump_json())
            for each in comments_at(project.state.dataset, location, PAPERS)
        ],
        until=_last_day(project.state),
        author=author(),
        most_letters={"text": MOST_COMMENT_LETTERS, "author": MOST_AUTHOR_LETTERS},
    )
    return page, 400 if problem else 200
