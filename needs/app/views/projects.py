"""Renaming and deleting projects."""

from typing import Any

from flask import Blueprint, abort, redirect, render_template, request, url_for

from needs.app.context import author, desk, language, project_named
from needs.vocabulary.errors import InputError

pages = Blueprint("projects", __name__)


@pages.post("/project/<name>/rename")
def rename(name: str) -> Any:
    """Its folder and addresses stay, so that other tabs and a scheduled weekly run go on working."""
    project, title = project_named(name, even_if_damaged=True), request.form.get("title", "")
    if not any(letter.isalnum() for letter in title):
        raise InputError(language().say("app.no_title"))
    project.rename(title, {"by": author()})
    return redirect(url_for("history.show", name=name), 303)


@pages.post("/project/<name>/delete")
def delete(name: str) -> Any:
    project = project_named(name, even_if_damaged=True)
    desk().jobs.stop(name)
    desk().drop_drafts_of(name)
    desk().workspace.delete(project)
    return redirect("/", 303)


def _title(key: str) -> str:
    return desk().workspace.deleted().get(key) or abort(404)


@pages.get("/deleted/<key>")
def confirm_removal(key: str) -> str:
    return render_template("removal.html", title=_title(key))


@pages.post("/deleted/<key>")
def deleted(key: str) -> Any:
    workspace, _ = desk().workspace, _title(key)
    if "for_good" not in request.form:
        workspace.bring_back(key)
    elif request.form["for_good"] != "sure":
        return redirect(url_for(".confirm_removal", key=key), 303)
    else:
        # An earlier release left a deleted project's drafts waiting, each with a copy of its files.
        if (name := key.partition("_")[2]) not in workspace.names():
            desk().drop_drafts_of(name)
        workspace.remove_for_good(key)
    return redirect("/", 303)
