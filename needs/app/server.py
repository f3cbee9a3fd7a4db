"""The application, and the server that offers it: to one user, or to a team."""

import contextlib
import importlib
import io
import logging
import mimetypes
import os
import secrets
import sys
import threading
import webbrowser
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO, Any

import waitress
from flask import Flask, Request, g, render_template, request
from jinja2 import ChoiceLoader, FileSystemLoader, PrefixLoader
from werkzeug.exceptions import HTTPException

from needs.app.address import public_origin
from needs.app.changes import in_words
from needs.app.context import LANGUAGES, Desk, explained, language, may
from needs.app.forms import changed_entries
from needs.app.guard import guard, guard_shared
from needs.app.once import take_forms_once
from needs.app.people import People
from needs.app.views import (
    charts,
    comments,
    data,
    describe,
    events,
    forecast,
    history,
    projects,
    season,
    settings,
    sources,
    start,
    table,
    team,
    what_if,
)
from needs.app.workspace import Workspace
from needs.plumbing.bundled import TEMPLATES
from needs.plumbing.network import LOOPBACK
from needs.vocabulary import limits
from needs.vocabulary.errors import NeedsError
from needs.vocabulary.faults import Fault

# Loaded while the user is still looking for a file, so that the first forecast does not wait for them.
_WARMED = ("sklearn.linear_model", "statsmodels.tsa.arima.model", "holidays", "weasyprint")
# Windows takes these from its registry, where other programs change them, and browsers refuse a wrong one.
MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml", ".html": "text/html"}
MEDIA_TYPES |= {".ttf": "font/ttf", ".pdf": "application/pdf", ".png": "image/png", ".jpg": "image/jpeg"}
# These show their form again, with what was typed, if it is refused.
_REFILLED = ("settings.show", "table.show", "table.blank")
# An upload is held in memory before anyone is known to be signed in, so a shared workspace takes smaller ones.
SHARED_UPLOAD_BYTES = 256 << 20
# Each visitor who waits for a job holds one for a moment.
THREADS = 8
SHARED_THREADS = 24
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


def _application(desk: Desk, admit: Callable[[Flask], None]) -> Flask:
    for ending, media_type in MEDIA_TYPES.items():
        mimetypes.add_type(media_type, ending)
    app = Flask(__name__)
    app.request_class, app.extensions["needs"] = _Request, desk
    app.config["MAX_CONTENT_LENGTH"] = limits.FILE_BYTES
    own, briefing = FileSystemLoader(Path(__file__).with_name("templates")), FileSystemLoader(TEMPLATES)
    app.jinja_options = {
        "loader": ChoiceLoader([own, PrefixLoader({"briefing": briefing})]),
        "trim_blocks": True,
        "lstrip_blocks": True,
    }
    admit(app)
    take_forms_once(app)
    for views in (
        start,
        team,
        projects,
        data,
        describe,
        table,
        settings,
        events,
        forecast,
        what_if,
        comments,
        charts,
        season,
        sources,
        history,
    ):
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
            "undo": project and project.journal.last_change(),
            "in_words": in_words,
            "typed": changed_entries(request.form) if request.endpoint in _REFILLED else {},
            "explained": explained,
            "here": here,
            "is_shared": desk.people is not None,
            "person": g.get("person"),
            "may": may,
            "has_sources": project and sources.has_routine(project),
        }

    return app


def create_app(folder: Path, token: str, port: int) -> Flask:
    return _application(Desk(Workspace(folder)), partial(guard, token=token, port=port))


def create_shared_app(folder: Path, origin: str, port: int) -> Flask:
    workspace = Workspace(folder)
    people = People(workspace.root)
    people.serve_at(origin)
    return _application(Desk(workspace, people), partial(guard_shared, people=people, origin=origin, port=port))


def _warm() -> None:
    for name in _WARMED:
        with contextlib.suppress(ImportError, OSError):
            importlib.import_module(name)


def _run(
    make: Callable[[int], Flask], announce: Callable[[int], None], *, host: str, port: int, **options: Any
) -> None:
    """Serve until interrupted. The application is made once the port is known."""
    apps = list[Flask]()
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    buffers = {"inbuf_overflow": _NEVER_ON_DISK, "outbuf_overflow": _NEVER_ON_DISK}
    try:
        server: Any = waitress.create_server(
            lambda *call: apps[0](*call), host=host, port=port, ident="needs", **buffers, **options
        )
    except OSError as error:
        raise Fault("port_taken", "", port=str(port), cause=error.strerror) from None
    except ValueError:
        raise Fault("no_such_host", "", host=host) from None
    with contextlib.closing(server):
        # A name such as localhost may stand for several addresses.
        port = int(server.effective_listen[0][1] if hasattr(server, "effective_listen") else server.effective_port)
        apps.append(make(port))
        announce(port)
        threading.Thread(target=_warm, daemon=True).start()
        server.run()
        apps[0].extensions["needs"].jobs.stop()


def serve(folder: Path, port: int, browser: bool) -> None:
    """For the one user who is given the address that it prints."""
    token = secrets.token_urlsafe(32)

    def announce(port: int) -> None:
        print(address := f"http://127.0.0.1:{port}/?token={token}", flush=True)
        if browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    make = partial(create_app, folder, token)
    _run(make, announce, host="127.0.0.1", port=port, threads=THREADS, max_request_body_size=limits.FILE_BYTES)


def serve_shared(folder: Path, *, host: str, port: int, public_url: str | None) -> None:
    """For those who were invited."""
    if public_url is None and host not in LOOPBACK:
        raise Fault("host_is_open", "", host=host)
    origin = public_origin(public_url) if public_url else ""
    # A page makes many short calls, and after each it would wait 5 ms for a forecast in another thread.
    sys.setswitchinterval(0.0005)

    def announce(port: int) -> None:
        print(f"Listening on {host}:{port}, for {origin or f'http://127.0.0.1:{port}'}", flush=True)

    _run(
        lambda port: create_shared_app(folder, origin or f"http://127.0.0.1:{port}", port),
        announce,
        host=host,
        port=port,
        threads=SHARED_THREADS,
        max_request_body_size=SHARED_UPLOAD_BYTES,
        url_scheme=origin.partition(":")[0] or "http",
    )
