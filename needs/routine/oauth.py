"""An OAuth 2 access token for the mail server (RFC 6749), and the XOAUTH2 line that presents it."""

import contextlib
import hashlib
import json
import os
import urllib.parse
from pathlib import Path

from needs.plumbing.files import write_file
from needs.routine.environment import Secrets
from needs.vocabulary.connections import OAuth
from needs.vocabulary.errors import InputError, NeedsError

MICROSOFT_URL = "https://login.microsoftonline.com/{tenant}/oauth2/v2.0/token"
MICROSOFT_SCOPE = "https://outlook.office365.com/.default"


def _newest_file(first: str) -> Path:
    """Where the successor of that refresh token is kept: with the user, and outside any folder that others open."""
    state = os.environ.get("XDG_STATE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".local/state"
    return Path(state, "needs", "tokens", hashlib.sha256(first.encode()).hexdigest()[:32])


def _granted(address: str, form: dict[str, str], secrets: Secrets) -> dict[str, str]:
    reply = secrets.post(address, data=form)
    try:
        tokens = json.loads(reply)
        found = {"access_token": str(tokens["access_token"]), "refresh_token": str(tokens.get("refresh_token") or "")}
    except (ValueError, KeyError, TypeError):
        raise NeedsError("the sign-in service gave no token") from None
    secrets.shown |= dict.fromkeys(filter(None, found.values()), "(the token)")
    return found


def _refreshed(address: str, form: dict[str, str], first: str, secrets: Secrets) -> str:
    """Microsoft gives a new refresh token each time, and lets the old one lapse after 90 days."""
    file, form, tokens = _newest_file(first), form | {"grant_type": "refresh_token"}, None
    with contextlib.suppress(OSError, InputError):
        newest = file.read_text(encoding="utf-8")
        secrets.shown[newest] = "(the token)"
        tokens = _granted(address, form | {"refresh_token": newest}, secrets)
    tokens = tokens or _granted(address, form | {"refresh_token": first}, secrets)
    if tokens["refresh_token"] not in ("", first):
        # The mail can still go. If the first token lapses, the owner hears of it then.
        with contextlib.suppress(OSError, NeedsError):
            file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            write_file(file, tokens["refresh_token"])
            file.chmod(0o600)
    return tokens["access_token"]


def access_token(settings: OAuth, secrets: Secrets) -> str:
    """By the client's own credentials, or else by a refresh token that a user once granted."""
    address = settings.token_url or MICROSOFT_URL.format(tenant=urllib.parse.quote(secrets.fill(settings.tenant or "")))
    form = {"client_id": secrets.fill(settings.client_id), "client_secret": secrets.fill(settings.client_secret)}
    form |= {"scope": settings.scope} if settings.scope else {}
    if settings.refresh_token:
        return _refreshed(address, form, secrets.fill(settings.refresh_token), secrets)
    form = {"grant_type": "client_credentials", "scope": MICROSOFT_SCOPE} | form
    return _granted(address, form, secrets)["access_token"]


def xoauth2(user: str, token: str) -> str:
    return f"user={user}\x01auth=Bearer {token}\x01\x01"
