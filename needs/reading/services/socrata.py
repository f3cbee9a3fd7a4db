"""Socrata's SODA 2 endpoints give 1,000 rows unless asked, and say nothing of the rest.

Pages are asked for with $limit and $offset, in an order that stays put: https://dev.socrata.com/docs/paging
SODA 3 numbers its pages instead, and orders them itself.
"""

import csv
import io
import itertools
import re
import urllib.parse

from needs.reading.services.pages import Get, NotWhole, Record, as_csv, as_json, parameters, with_parameters

# The most that a version 2.0 endpoint gives.
PAGE_ROWS = 50_000
DEFAULT_ROWS = 1_000


def _is_version_3(address: str) -> bool:
    return bool(re.search(r"/api/v3/views/\w{4}-\w{4}/query(\.csv|\.json)?$", urllib.parse.urlsplit(address).path))


def is_endpoint(address: str) -> bool:
    path = urllib.parse.urlsplit(address).path
    return _is_version_3(address) or bool(re.search(r"/(resource|api/id)/\w{4}-\w{4}(\.csv|\.json)?$", path))


def _records(content: bytes) -> list[Record]:
    if isinstance(found := as_json(content), list):
        return [record for record in found if isinstance(record, dict)]
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig", errors="replace"), newline=""), restkey=""))


def _without_paging(query: str) -> tuple[str, int]:
    """A SoQL query without its LIMIT and OFFSET, and that offset."""
    ending = re.search(r"(\s+(limit|offset)\s+\d+)*[\s;]*$", query, re.I)
    assert ending
    offset = re.search(r"offset\s+(\d+)", ending[0], re.I)
    return query[: ending.start()], int(offset[1]) if offset else 0


def _in_stable_order(query: str) -> str:
    """Its own order comes first. Ties are broken by the id, or where rows have none by what tells them apart."""
    # Blanked, so that a word within quotes is not taken for a clause.
    bare = re.sub(r"'[^']*'|\"[^\"]*\"", lambda text: "_" * len(text[0]), query)
    if "|>" in bare:
        earlier = bare.rindex("|>")
        has_ids = not re.search(r"\b(group\s+by|distinct)\b", bare, re.I) and re.search(r"\*|:id", bare[:earlier])
        ordered = _in_stable_order(query[earlier + 2 :])
        return f"{query[:earlier]}|>{ordered}" if has_ids or ":id" not in ordered else query
    last = r"(?=\s+(?:where|having|order\s+by|search)\b|$)"
    apart = re.search(rf"\b(?:group\s+by|select\s+distinct)\s+(.+?){last}", bare, re.I | re.S)
    if not apart and re.search(r"\b(sum|count|avg|min|max)\s*\(", bare, re.I):
        return query
    ties = re.sub(r"\s+as\s+\w+", "", query[slice(*apart.span(1))], flags=re.I) if apart else ":id"
    order = re.search(r"\border\s+by\b(.*)", bare, re.I | re.S)
    return query if order and ties in order[1] else f"{query}{',' if order else ' ORDER BY'} {ties}"


def _page_address(address: str, offset: int, number: int) -> str:
    asked = parameters(address)
    if _is_version_3(address):
        own = {"query": _without_paging(asked["query"])[0]} if asked.get("query") else {}
        size = min(int(asked.get("pageSize") or DEFAULT_ROWS), DEFAULT_ROWS)
        return with_parameters(address, own | {"pageNumber": number, "pageSize": size})
    if asked.get("$query"):
        query, start = _without_paging(asked["$query"])
        paged = f"{_in_stable_order(query)} LIMIT {PAGE_ROWS} OFFSET {start + offset}"
        return with_parameters(address, {"$query": paged})
    # Grouped rows have no id, and are in order by their groups. Elsewhere the id breaks ties between pages.
    order = asked.get("$order") or asked.get("$group") or ":id"
    is_plain = "$group" not in asked and not re.search(r"distinct|\(", asked.get("$select", ""), re.I)
    if is_plain and ":id" not in order:
        order += ",:id"
    changes: dict[str, object] = {"$limit": PAGE_ROWS, "$offset": int(asked.get("$offset") or 0) + offset}
    return with_parameters(address, changes | ({"$order": order} if is_plain or order != ":id" else {}))


def whole_table(address: str, get: Get) -> bytes:
    """A server may give fewer rows than it is asked for, so only an empty page ends the table."""
    records: list[Record] = []
    before: list[Record] = []
    numbers = itertools.count(1)
    while page := _records(get(_page_address(address, len(records), next(numbers)))):
        if page == before:
            if len(page) < DEFAULT_ROWS and not _is_version_3(address):
                break
            raise NotWhole("the server gives the same rows for every page")
        records += page
        before = page
    # The server's own columns start with a colon.
    return as_csv({name: value for name, value in each.items() if not name.startswith(":")} for each in records)
