"""A FHIR search gives a Bundle, whose link `next` leads to the following page."""

import json
import urllib.parse
from typing import Any

from needs.reading.services.pages import Get, NotWhole, next_json


def is_reply(document: Any) -> bool:
    return isinstance(document, dict) and document.get("resourceType") == "Bundle"


def _server(parts: urllib.parse.SplitResult) -> tuple:
    return parts.scheme, parts.hostname, parts.port or {"https": 443, "http": 80}.get(parts.scheme)


def _matches(entries: list[dict[str, Any]]) -> int:
    """A Bundle's total leaves out the resources that were only included, and the server's remarks."""
    unmarked = [
        each.get("resource", {}).get("resourceType") for each in entries if "mode" not in each.get("search", {})
    ]
    sought = next((kind for kind in ("Encounter", *unmarked) if kind in unmarked), None)
    return sum(each.get("search", {}).get("mode") == "match" for each in entries) + unmarked.count(sought)


def _next(bundle: dict[str, Any], address: str) -> str | None:
    """The credentials are for one server, so no link is followed to another."""
    link = next((each.get("url") for each in bundle.get("link", []) if each.get("relation") == "next"), None)
    if not link:
        return None
    here, there = (urllib.parse.urlsplit(each) for each in (address, urllib.parse.urljoin(address, link)))
    if _server(there) != _server(here):
        raise NotWhole("its next page is on another server, to which nothing is sent")
    return there._replace(netloc=here.netloc).geturl()


def whole_table(address: str, first: dict[str, Any], get: Get) -> bytes:
    """One Bundle with the entries of all pages."""
    page, entries, seen = first, list(first.get("entry", [])), {address}
    while link := _next(page, address):
        if link in seen or not is_reply(page := next_json(get, link)):
            raise NotWhole("the server did not give the next page")
        seen.add(link)
        entries += page.get("entry", [])
    if isinstance(total := first.get("total"), int) and (count := _matches(entries)) < total:
        raise NotWhole(f"the server gave {count:,} of its {total:,} resources")
    return json.dumps({"resourceType": "Bundle", "type": "searchset", "entry": entries}).encode()
