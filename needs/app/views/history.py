"""Earlier runs, the journal, and the ways back."""

import base64
import contextlib
import hashlib
import io
import re
import tomllib
import zipfile
from typing import Any

import pandas as pd
import tomlkit
from flask import Blueprint, Response, abort, redirect, render_template, send_file, url_for

from needs.app import undoing
from needs.app.context import author, forecast_anew, may, project_named, unchanged
from needs.app.journal import holds_files
from needs.app.views.season import follow_kept_plan
from needs.app.workspace import SETTINGS, Project
from needs.reading.cells.encodings import decode
from needs.runs.folder import run_files
from needs.vocabulary.connections import CONNECTIONS

pages = Blueprint("history", __name__, url_prefix="/project/<name>")


@pages.get("/history")
def show(name: str) -> str:
    project = project_named(name, even_if_damaged=True)
    journal = {"entries": dict(project.journal), "standing": dict(project.journal.standing())}
    return render_template("history.html", runs=project.runs(), day=pd.Timestamp, holds_files=holds_files, **journal)


@pages.get("/runs/<run>/<path:file>")
def stored_file(name: str, run: str, file: str) -> Response:
    project = project_named(name, even_if_damaged=True)
    if (
        file not in run_files(project.runs().get(run, {}))
        or not (path := project.inside("reports", run, file)).is_file()
    ):
        abort(404)
    response = send_file(path, as_attachment=path.suffix in (".xlsx", ".csv", ".json", ".svg"))
    if path.suffix == ".html":
        # A stored page keeps its style within it. That very style is allowed, and no script.
        styles = re.findall(rb"<style>(.*?)</style>", path.read_bytes(), re.S)
        hashes = "".join(f" 'sha256-{base64.b64encode(hashlib.sha256(style).digest()).decode()}'" for style in styles)
        policy = "default-src 'none'; img-src 'self'; font-src 'self'; form-action 'none'; frame-ancestors 'none'"
        response.headers["Content-Security-Policy"] = f"{policy}; base-uri 'none'; style-src 'self'{hashes}"
    return response


def _without_connections(settings: bytes) -> str:
    """Written anew, since a comment too may name a recipient or a server."""
    with contextlib.suppress(ValueError):
        return tomlkit.dumps(
            {k: v for k, v in tomllib.loads(decode(SETTINGS, settings)).items() if k not in CONNECTIONS}
        )
    return ""


@pages.get("/versions/<version>")
def download_version(name: str, version: str) -> Response:
    project, content = project_named(name, even_if_damaged=True), io.BytesIO()
    if version not in project.versions():
        abort(404)
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for file, stored in project.version(version).files.items():
            archive.writestr(file, _without_connections(stored) if file == SETTINGS and not may("editor") else stored)
    return send_file(io.BytesIO(content.getvalue()), as_attachment=True, download_name=f"{version[:17]}.zip")


def _on_to_the_meeting(project: Project) -> Any:
    forecast_anew(project)
    follow_kept_plan(project)
    return redirect(url_for("forecast.meeting", name=project.name), 303)


@pages.post("/versions/<version>")
def restore(name: str, version: str) -> Any:
    project = project_named(name, even_if_damaged=True)
    if unchanged(project).fault and (good := project.last_good()) and good[0] == version:
        undoing.mend(project, good[1], author())
    elif version not in project.versions():
        abort(404)
    elif project.state.fault:
        undoing.mend(project, project.version(version), author())
    else:
        undoing.go_back(project, version, author())
    return _on_to_the_meeting(project)


@pages.post("/undo/<entry>")
def undo(name: str, entry: str) -> Any:
    project = project_named(name)
    undoing.undo(project, entry, author())
    return _on_to_the_meeting(project)
