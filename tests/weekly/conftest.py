"""Real servers, which the tests start on loopback."""

import base64
import email
import email.policy
import http.server
import json
import socket
import ssl
import threading
import urllib.parse

import pandas as pd
import pytest
import tomlkit
import trustme
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from needs.routine.week import Options, run_week
from needs.runs import formats
from tests.helpers import noisy, series

MONDAY = pd.Timestamp("2024-03-04")
WEEK = pd.Timedelta(weeks=1)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def beds(today=MONDAY, names=("north", "south"), capacity=200, days=42):
    """Simulated beds in use up to the day before. A day's count is the same in every edition."""
    start = today - pd.Timedelta(days=days)
    offset = (start - MONDAY).days % 300
    counts = {name: noisy([100] * 400, seed)[offset : offset + days] for seed, name in enumerate(names)}
    return pd.concat(series(n, start, ward_occupied=counts[n], ward_capacity=capacity) for n in names)


class Pages(http.server.BaseHTTPRequestHandler):
    """A page is text, a table, or JSON; or (status, that, headers); or a function from the query or body to those."""

    def answer(self, given):
        path = urllib.parse.urlsplit(self.path).path
        self.server.asked.append((path, given, self.headers))
        page = self.server.pages.get(path)
        page = page(given) if callable(page) else page
        status, page, headers = page if isinstance(page, tuple) else (404 if page is None else 200, page, {})
        page = json.dumps(page) if isinstance(page, dict | list) else page
        self.send_response(status)
        for header in headers.items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write((page.to_csv(index=False) if isinstance(page, pd.DataFrame) else page or "").encode())

    def do_GET(self):
        self.answer(dict(urllib.parse.parse_qsl(urllib.parse.urlsplit(self.path).query)))

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"])).decode()
        self.answer(json.loads(body) if "json" in self.headers["Content-Type"] else dict(urllib.parse.parse_qsl(body)))

    def log_message(self, *arguments):
        """Keep the test output clean."""


@pytest.fixture
def web(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Pages) as server:
        server.pages, server.asked, server.root = {}, [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


class Inbox:
    def __init__(self):
        self.received, self.refused, self.logins = [], set(), []

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.refused:
            return "451 Try again later"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.received.append((envelope.rcpt_tos, email.message_from_bytes(envelope.content, policy=email.policy.SMTP)))
        return "250 OK"

    def log_in(self, server, session, envelope, mechanism, login):
        self.logins.append((login.login.decode(), login.password.decode()))
        return AuthResult(success=login.password.decode() != "wrong", handled=False)

    async def auth_XOAUTH2(self, server, arguments):
        """As Microsoft documents the line, with a token that its stand-in gives."""
        is_right = base64.b64decode(arguments[1]) == b"user=plan@example.org\x01auth=Bearer t0ken-of-today\x01\x01"
        self.logins.append(("XOAUTH2", is_right))
        return AuthResult(success=is_right, handled=False)

    def take(self):
        """The messages since the last call, by their one recipient."""
        received, self.received = self.received, []
        found = {address: message for (address,), message in received}
        assert len(found) == len(received)
        return found


def started(inbox, **options):
    controller = Controller(inbox, "127.0.0.1", free_port(), server_hostname="localhost", **options)
    controller.start()
    inbox.server = f"127.0.0.1:{controller.port}"
    yield inbox
    controller.stop()


@pytest.fixture
def plain_inbox():
    yield from started(Inbox())


@pytest.fixture
def inbox(tmp_path, monkeypatch):
    """It takes mail only over TLS, with a certificate from the hospital's own authority."""
    authority, context, inbox = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), Inbox()
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
    yield from started(inbox, tls_context=context, require_starttls=True, authenticator=inbox.log_in)


class Planning:
    """A folder with a needs.toml."""

    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()

    def configure(self, **sections):
        settings = {"report": {"record_weeks": 0}, "model": {"paths": 100}} | sections
        (self.folder / "needs.toml").write_text(tomlkit.dumps(settings), encoding="utf-8")

    def run(self, today=MONDAY, **options):
        return run_week(self.folder, today, Options(jobs=1, **options), lambda *_: None)

    def stored(self, pattern="fetched*"):
        return {path.name: path.read_bytes() for path in self.folder.rglob(pattern) if path.is_file()}


@pytest.fixture
def planning(tmp_path, monkeypatch, request):
    """Laying out PDFs takes most of a run, so unless a test is slow they hold their pages' HTML."""
    if not request.node.get_closest_marker("slow"):
        monkeypatch.setattr(formats, "to_pdf", lambda html, *_, **__: html.encode())
    return Planning(tmp_path / "planning")
