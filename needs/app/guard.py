"""Who may talk to the workspace: only a browser on this machine that was given this launch's address."""

import secrets

from flask import Flask, Response, g, request

from needs.app.context import language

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


def guard(app: Flask, token: str, port: int) -> None:
    # Browsers share cookies among the ports of a host, so two workspaces need two names.
    cookie, hosts = f"needs_{port}", {f"127.0.0.1:{port}", f"localhost:{port}"}

    def is_token(text: str) -> bool:
        return secrets.compare_digest(text.encode(errors="replace"), token.encode())

    @app.before_request
    def admit() -> Response | None:
        host, g.arrived = request.headers.get("Host", ""), is_token(request.args.get("token", ""))
        foreign = request.headers.get("Origin", f"http://{host}") != f"http://{host}"
        foreign |= not g.arrived and request.headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin")
        if host not in hosts or foreign or not (g.arrived or is_token(request.cookies.get(cookie, ""))):
            g.arrived = False
            return Response(language().say("app.not_admitted"), 403, mimetype="text/plain")
        return None

    @app.after_request
    def protect(response: Response) -> Response:
        if g.get("arrived"):
            response.set_cookie(cookie, token, httponly=True, samesite="Strict")
        for name, value in _HEADERS.items():
            if name != "Content-Security-Policy" or name not in response.headers:
                response.headers[name] = value
        return response
