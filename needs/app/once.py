"""A form that is sent twice, as by a double click, takes effect once. The second gets the first one's answer."""

import hashlib
import threading
import time
from dataclasses import dataclass, field

from flask import Flask, Response, g, request

from needs.app.context import desk, visitor

REPEAT_SECONDS = 10.0


@dataclass
class _Sender:
    # One visitor's forms are taken in turn, so that the second finds the first finished.
    turn: threading.Lock = field(default_factory=threading.Lock)
    digest: str = ""
    time: float = 0.0
    # The newest entry of the project's journal after that form.
    version: str | None = None
    headers: list[tuple[str, str]] = field(default_factory=list)


def _digest() -> str:
    digest = hashlib.sha256(repr((request.full_path, list(request.form.items(multi=True)))).encode())
    for name, file in request.files.items(multi=True):
        digest.update(repr((name, file.filename)).encode() + file.read())
        file.seek(0)
    return digest.hexdigest()


def _newest_version() -> str | None:
    name, workspace = (request.view_args or {}).get("name"), desk().workspace
    return next((entry for entry, _ in workspace.project(name).journal), None) if name in workspace.names() else None


def take_forms_once(app: Flask) -> None:
    senders: dict[str, _Sender] = {}

    @app.before_request
    def repeat() -> Response | None:
        # An invitation works once, whoever sends it again.
        if request.method != "POST" or request.endpoint in (None, "team.join"):
            return None
        digest, sender = _digest(), senders.setdefault(visitor(), _Sender())
        sender.turn.acquire()
        g.sender, g.digest = sender, digest
        is_recent = time.monotonic() - sender.time < REPEAT_SECONDS
        if is_recent and sender.digest == digest and sender.version == _newest_version():
            return Response(status=303, headers=sender.headers)
        return None

    @app.after_request
    def remember(response: Response) -> Response:
        if sender := g.get("sender"):
            sender.digest = g.digest if response.status_code == 303 else ""
            sender.time, sender.version = time.monotonic(), _newest_version()
            sender.headers = [(name, value) for name, value in response.headers if name in ("Location", "Set-Cookie")]
        return response

    @app.teardown_request
    def pass_on(error: BaseException | None) -> None:
        if sender := g.pop("sender", None):
            sender.turn.release()
