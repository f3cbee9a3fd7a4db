"""The content at an address, within the limits of size and time."""

import contextlib
import json
import textwrap
import threading
import urllib.parse
from collections.abc import Mapping
from functools import partial
from typing import Any

import requests
from requests.adapters import HTTPAdapter, Retry
from urllib3.exceptions import InvalidHeader, MaxRetryError

from needs.plumbing.network import trusted_context, within
from needs.version import __version__
from needs.vocabulary import limits
from needs.vocabulary.errors import InputError
from needs.vocabulary.faults import Fault

_CHUNK_BYTES = 1 << 16
# A server that asks for a longer wait than this is given up on, with its answer.
LONGEST_WAIT_SECONDS = 60
# A gateway that is restarting answers again within a second or two, so this many further tries are enough.
BRIEF_TRIES = 3
# A quota that is counted by the minute, or a query that is still running, gets waits that double to over a minute.
PATIENT_TRIES = 6
_WAITED_FOR = (202, 429)
_REASON_BYTES = 1 << 14
_REASON_LETTERS = 300
# Where services put their reason: OAuth 2, Open-Meteo, Socrata, CKAN, ArcGIS and FHIR.
_REASON_KEYS = ("error_description", "reason", "message", "error", "issue", "diagnostics", "details", "text")


class _Retry(Retry):
    def increment(self, method: Any = None, url: Any = None, response: Any = None, *rest: Any, **options: Any) -> Any:
        if response is not None and response.status not in _WAITED_FOR and len(self.history) >= BRIEF_TRIES:
            raise MaxRetryError(options["_pool"], url)
        with contextlib.suppress(InvalidHeader):
            waits = [self.get_retry_after(response) or 0] if response is not None else []
            if any(wait > LONGEST_WAIT_SECONDS or (wait and len(self.history) >= BRIEF_TRIES) for wait in waits):
                raise MaxRetryError(options["_pool"], url)
        return super().increment(method, url, response, *rest, **options)

    def get_backoff_time(self) -> float:
        is_waited_for = self.history and self.history[-1].status in _WAITED_FOR
        return 2.0 ** (len(self.history) - 1) if is_waited_for else super().get_backoff_time()

    def sleep_for_retry(self, response: Any) -> bool:
        with contextlib.suppress(InvalidHeader):
            return super().sleep_for_retry(response)
        return False


_RETRY = _Retry(
    connect=0,
    read=0,
    other=0,
    status=PATIENT_TRIES,
    status_forcelist=(202, 429, 502, 503, 504),
    backoff_factor=0.5,
    raise_on_status=False,
)
# After a gateway's error a message may have been posted, so that is not sent again.
_RETRY_POST = _RETRY.new(status=BRIEF_TRIES, status_forcelist=(429, 503), allowed_methods=["POST"])


class _Adapter(HTTPAdapter):
    def build_connection_pool_key_attributes(self, *arguments: Any, **options: Any) -> Any:
        host, pool = super().build_connection_pool_key_attributes(*arguments, **options)
        return host, {**pool, "ssl_context": trusted_context()}


class _Session(requests.Session):
    def __init__(self, secret_headers: Mapping[str, str], retry: Retry) -> None:
        super().__init__()
        self.mount("https://", _Adapter(max_retries=retry))
        self.mount("http://", HTTPAdapter(max_retries=retry))
        # Some FHIR servers answer in XML unless they are asked. Other servers take the second choice.
        accepted = "application/fhir+json, */*;q=0.9"
        self.headers.update({"User-Agent": f"needs/{__version__}", "Accept": accepted, **secret_headers})
        self._secret_headers = secret_headers

    def rebuild_auth(self, prepared_request: Any, response: Any) -> None:
        """Called before each redirect. Requests guards only the Authorization header."""
        if response.url.startswith("https:") and not prepared_request.url.lower().startswith("https:"):
            raise OSError("it redirects to an address that is not https")
        if self.should_strip_auth(response.url, prepared_request.url):
            for name in self._secret_headers:
                prepared_request.headers.pop(name, None)
        super().rebuild_auth(prepared_request, response)


def _cause(error: BaseException) -> str:
    """The innermost reason. The libraries' own messages repeat the address, which may hold a secret."""
    if isinstance(error, requests.TooManyRedirects):
        return "it redirects too often"
    through = "through the proxy: " if isinstance(error, requests.exceptions.ProxyError) else ""
    while inner := error.__cause__ or error.__context__ or getattr(error, "reason", None):
        if not isinstance(inner, BaseException):
            break
        error = inner
    if isinstance(error, OSError) and not isinstance(error, requests.RequestException):
        return through + (error.strerror or str(error))
    return through + ("not a valid address" if isinstance(error, ValueError) else "no valid answer")


def _texts(value: Any) -> list[str]:
    if isinstance(value, dict):
        return [text for key in _REASON_KEYS for text in _texts(value.get(key))]
    if isinstance(value, list):
        return [text for each in value for text in _texts(each)]
    return [value] if isinstance(value, str) else []


def reason_in(content: bytes, address: str) -> str:
    """A service's own words for a refusal, from JSON or plain text. A web page says nothing of use."""
    text = content.decode(errors="replace")
    try:
        text = "; ".join(dict.fromkeys(_texts(json.loads(text))))
    except ValueError:
        text = "" if "<" in text else text
    # It may repeat what it was asked, and a long value in the address may be a key.
    for _, value in urllib.parse.parse_qsl(urllib.parse.urlsplit(address).query):
        text = text.replace(value, "…") if len(value) >= 16 else text
    words = "".join(letter if letter.isprintable() else " " for letter in text).split()
    return textwrap.shorten(" ".join(words), _REASON_LETTERS, placeholder="…").rstrip(".")


def _refusal(response: requests.Response) -> OSError:
    reason = reason_in(next(response.iter_content(_REASON_BYTES), b""), response.url)
    wait = (
        f"it asks to wait for {seconds} seconds"
        if (seconds := response.headers.get("Retry-After", "")).isdigit()
        else ""
    )
    return OSError(": ".join(filter(None, [f"{response.status_code} {response.reason}", reason, wait])))


def _fetch(address: str, shown: str, headers: Mapping[str, str], body: dict, given_up: threading.Event) -> bytes:
    content, options = (
        bytearray(),
        dict[str, Any](stream=True, timeout=limits.SILENCE_SECONDS, allow_redirects=not body),
    )
    with (
        _Session(headers, _RETRY_POST if body else _RETRY) as session,
        session.request("POST" if body else "GET", address, **options, **body) as response,
    ):
        if response.status_code not in ((200, 201, 202, 204) if body else (200,)):
            raise _refusal(response)
        limits.enforce(shown, int(response.headers.get("Content-Length") or 0), limits.DOWNLOAD_BYTES, "bytes")
        try:
            for chunk in response.iter_content(_CHUNK_BYTES):
                content += chunk
                limits.enforce(shown, len(content), limits.DOWNLOAD_BYTES, "bytes")
                if given_up.is_set():
                    break
        except requests.exceptions.ChunkedEncodingError:
            raise Fault("download_stopped", shown, size=f"{response.raw.tell():,}") from None
    return bytes(content)


def without_secrets(address: str) -> str:
    """The query and the user part can hold a secret, so messages leave them out."""
    return "://".join(part.split("@")[-1] for part in address.split("?")[0].split("#")[0].split("://", 1))


def download(address: str, headers: Mapping[str, str] | None = None, *, plain: bool = False, **body: Any) -> bytes:
    """The content. With `plain`, http will do as well as https. With `data` or `json`, that is posted."""
    shown = without_secrets(address)
    if not address.lower().startswith(("https://", "http://") if plain else "https://"):
        raise Fault("only_https", shown)
    try:
        return within(limits.DOWNLOAD_SECONDS, partial(_fetch, address, shown, headers or {}, body))
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise Fault("request_failed", shown, what="the request" if body else "download", cause=_cause(error)) from None
