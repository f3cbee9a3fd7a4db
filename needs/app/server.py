"""The application, and the server that offers it on this machine alone."""

import contextlib
import importlib
import io
import logging
import mimetypes
import os
import secrets
import threading
import webbrowser
from pathlib import Path
from typing import IO, Any

import waitress
from flask import Flask, Request, g, render_template, request
from jinja2 import ChoiceLoader, FileSystemLoader, PrefixLoader
from werkzeug.exceptions import HTTPException

from needs.app.context import LANGUAGES, Desk, explained, language
from needs.app.forms import changed_entries
from needs.app.guard import guard
from needs.app.views import data, describe, events, forecast, history, projects, settings, start, table, what_if
from needs.app.workspace import Workspace
from needs.plumbing.bundled import TEMPLATES
from needs.vocabulary import limits
from needs.vocabulary.errors import InputError, NeedsError

# Loaded while the user is still looking for a file, so that the first forecast does not wait for them.
_WARMED = ("sklearn.linear_model", "statsmodels.tsa.arima.model", "holidays", "weasyprint")
# Windows takes these from its registry, where other programs change them, and browsers refuse a wrong one.
MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml", ".html": "text/html"}
MEDIA_TYPES |= {".ttf": "font/ttf", ".pdf": "application/pdf", ".png": "image/png", ".jpg": "image/jpeg"}
# These show their form again, with what was typed, if it is refused.
_REFILLED = ("settings.show", "settings.ladder", "table.show", "table.blank")
_NEVER_ON_DISK = 4 * limits.FILE_BYTES


class _Request(Request):
    max_form_memory_size, max_form_parts = limits.FILE_BYTES, 4 * limits.LOCATIONS

    def _get_file_stream(self, *arguments: Any, **options: Any) -> IO[bytes]:
        """An upload may list patients, so it never passes through a temporary file."""
        return io.BytesIO()


def _explain(error: Exception) -> tuple[str, int]:
    if isinstance(error, HTTPException):
        key = "app.too_large" if error.code == 413 else "app.not_found"
        cause = getattr(error, "original_exception", None)
        status, text = error.code or 500, explained(cause) if cause else language().say(key)
    elif os.environ.get("NEEDS_DEBUG") and not isinstance(error, NeedsError):
        raise error
    else:
        status, text = 400 if isinstance(error, NeedsError) else 500, explained(error)
    return render_template("problem.html", problem=text), status


def create_app(folder: Path, token: str, port: int) -> Flask:
    for ending, media_type in MEDIA_TYPES.items():
        mimetypes.add_type(media_type, ending)
    app = Flask(__name__)
    app.request_class, app.extensions["needs"] = _Request, Desk(Workspace(folder))
    app.config["MAX_CONTENT_LENGTH"] = limits.FILE_BYTES
    own, briefing = FileSystemLoader(Path(__file__).with_name("templates")), FileSystemLoader(TEMPLATES)
    app.jinja_options = {
        "loader": ChoiceLoader([own, PrefixLoader({"briefing": briefing})]),
        "trim_blocks": True,
        "lstrip_blocks": True,
    }
    guard(app, token, port)
    for views in (start, projects, data, describe, table, settings, events, forecast, what_if, history):
        app.register_blueprint(views.pages)
    app.register_error_handler(Exception, _explain)

    @app.context_processor
    def shared() -> dict[str, Any]:
        here, project = request.full_path.rstrip("?") if request.method == "GET" else "/", g.get("project")
        return {
            "say": language().say,
            "language": language(),
            "languages": LANGUAGES,
            "project": project,
            "undo": project and project.newest_version(),
            "typed": changed_entries(request.form) if request.endpoint in _REFILLED else {},
            "explained": explained,
            "here": here,
        }

    return app


def _warm() -> None:
    for name in _WARMED:
        with contextlib.suppress(ImportError, OSError):
            importlib.import_module(name)


def serve(folder: Path, port: int, browser: bool) -> None:
    """Print the address, and serve until interrupted."""
    token, apps = secrets.token_urlsafe(32), list[Flask]()
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    try:
        server: Any = waitress.create_server(
            lambda *call: apps[0](*call),
            host="127.0.0.1",
            port=port,
            threads=8,
            ident="needs",
            max_request_body_size=limits.FILE_BYTES,
            inbuf_overflow=_NEVER_ON_DISK,
            outbuf_overflow=_NEVER_ON_DISK,
        )
    except OSError as error:
        raise InputError(f"--port {port}: {error.strerror}. Choose another, or 0 for any free one.") from None
    with contextlib.closing(server):
        apps.append(create_app(folder, token, int(server.effective_port)))
        address = f"http://127.0.0.1:{server.effective_port}/?token={token}"
        print(address, flush=True)
        if browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        threading.Thread(target=_warm, daemon=True).start()
        server.run()
        apps[0].extensions["needs"].jobs.stop()
