"""Who may talk to the workspace: the browser that was given this launch's address, or those who were invited."""

import hashlib
import secrets
from urllib.parse import quote

from flask import Flask, Response, g, make_response, render_template, request

from needs.app.context import BROWSER_COOKIE, language, visitor
from needs.app.people import SIGN_IN_DAYS, People
from needs.app.roles import PUBLIC, role_needed

POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; font-src 'self'; connect-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "Content-Security-Policy": POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def _is_from_elsewhere(origins: set[str], may_be_linked: bool) -> bool:
    """Whether another site made the browser send this request."""
    is_linked = request.headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin")
    return ("Origin" in request.headers and request.headers["Origin"] not in origins) or (
        is_linked and not may_be_linked
    )


def _protect(response: Response) -> Response:
    for name, value in _HEADERS.items():
        if name != "Content-Security-Policy" or name not in response.headers:
            response.headers[name] = value
    return response


def guard(app: Flask, token: str, port: int) -> None:
    """For `needs app`."""
    # Browsers share cookies among the ports of a host, so two workspaces need two names.
    cookie, hosts = f"needs_{port}", {f"127.0.0.1:{port}", f"localhost:{port}"}

    def is_token(text: str) -> bool:
        return secrets.compare_digest(text.encode(errors="replace"), token.encode())

    @app.before_request
    def admit() -> Response | None:
        host, g.arrived = request.headers.get("Host", ""), is_token(request.args.get("token", ""))
        foreign = host not in hosts or _is_from_elsewhere({f"http://{host}"}, may_be_linked=g.arrived)
        if foreign or not (g.arrived or is_token(request.cookies.get(cookie, ""))):
            g.arrived = False
            return Response(language().say("app.not_admitted"), 403, mimetype="text/plain")
        return None

    @app.after_request
    def protect(response: Response) -> Response:
        if g.get("arrived"):
            response.set_cookie(cookie, token, httponly=True, samesite="Strict")
            response.set_cookie(BROWSER_COOKIE, visitor(), httponly=True, samesite="Strict")
        return _protect(response)


def _refused(key: str) -> Response:
    return make_response(render_template("refused.html", reason=language().say(key)), 403)


def guard_shared(app: Flask, people: People, origin: str, port: int) -> None:
    """For `needs serve`. A view signs a browser in or out by setting `g.sign_in` to a token, or to ""."""
    is_secure = origin.startswith("https:")
    # With this prefix a browser takes the cookie from no other host, nor over plain http.
    prefix = "__Host-" if is_secure else ""
    cookie = f"{prefix}needs_{hashlib.sha256(origin.encode()).hexdigest()[:8]}"
    # A reverse proxy may pass on the public host, or name the one that it forwards to.
    public, local = origin.partition("://")[2], {f"127.0.0.1:{port}", f"localhost:{port}"}

    @app.before_request
    def admit() -> Response | None:
        host = request.headers.get("Host", "").lower().removesuffix(":443" if is_secure else "")
        origins = {origin, *([f"http://{host}"] if host in local and not is_secure else [])}
        is_invitation = request.endpoint == "team.join" and request.method != "POST"
        is_opened = request.method == "GET" and request.headers.get("Sec-Fetch-Dest") == "document"
        if host in {public, *local} and is_opened and _is_from_elsewhere(origins, may_be_linked=is_invitation):
            # The browser kept the cookie back. It sends it with a click on this page, which shows nothing else.
            query = request.query_string.decode(errors="replace")
            address = f"{origin}{quote(request.path)}{'?' * bool(query)}{query}"
            return make_response(render_template("linked.html", address=address))
        if host not in {public, *local} or _is_from_elsewhere(origins, may_be_linked=is_invitation):
            return Response(language().say("team.foreign", address=origin), 403, mimetype="text/plain")
        g.token = request.cookies.get(cookie, "")
        g.person = people.signed_in(g.token)
        if request.endpoint in PUBLIC:
            return None
        if g.person is None:
            return _refused("team.not_signed_in")
        # An address that leads to no view goes on to its 404.
        if request.endpoint and not ((role := role_needed(request.endpoint, request.method)) and g.person.may(role)):
            return _refused(f"team.not_for_{g.person.role}")
        return None

    @app.after_request
    def protect(response: Response) -> Response:
        if (token := g.get("sign_in")) is not None:
            seconds = SIGN_IN_DAYS * 86_400 if token else 0
            response.set_cookie(cookie, token, max_age=seconds, secure=is_secure, httponly=True, samesite="Strict")
        return _protect(response)
