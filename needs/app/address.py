"""Where a shared workspace is reached."""

import urllib.parse

from needs.plumbing.network import LOOPBACK
from needs.vocabulary.faults import Fault

_USUAL_PORTS = {"http": 80, "https": 443}


def public_origin(url: str) -> str:
    """That address as browsers write it in an Origin header."""
    try:
        parts = urllib.parse.urlsplit(url.strip())
        host, port = (parts.hostname or "").encode("idna").decode(), parts.port
    except ValueError:
        raise Fault("url_invalid", "", address=url) from None
    if parts.scheme not in _USUAL_PORTS or not host or parts.username or parts.query or parts.path.strip("/"):
        raise Fault("url_with_path", "", address=url)
    if parts.scheme == "http" and host not in LOOPBACK:
        raise Fault("url_not_https", "", address=url)
    host = f"[{host}]" if ":" in host else host
    return f"{parts.scheme}://{host}" + (f":{port}" if port not in (None, _USUAL_PORTS[parts.scheme]) else "")
