"""CKAN's datastore_search gives a page of `records`, with their `total`. The next starts at `offset`."""

import csv
import io
from typing import Any

from needs.reading.services.pages import Get, NotWhole, as_csv, next_json, parameters, with_parameters

# The most that a server gives unless it was set up otherwise. Its default is 100.
PAGE_ROWS = 32_000
_OWN_COLUMNS = ("_id", "_full_text")


def is_reply(document: Any) -> bool:
    return isinstance(document, dict) and isinstance(document.get("result"), dict) and "records" in document["result"]


def _records(result: dict[str, Any], address: str) -> list[Any]:
    """With `records_format` as csv or tsv they are one text, with no header."""
    if not isinstance(records := result["records"], str):
        return list(records)
    delimiter = "\t" if parameters(address).get("records_format") == "tsv" else ","
    return list(filter(None, csv.reader(io.StringIO(records, newline=""), delimiter=delimiter)))


def whole_table(address: str, first: dict[str, Any], get: Get) -> bytes:
    result, start = first["result"], int(parameters(address).get("offset") or 0)
    if result.get("records_truncated"):
        raise NotWhole("the server cut the result of the SQL query short. Narrow it, or use datastore_search")
    records = page = _records(result, address)
    # A total may be left out, or only estimated.
    total = None if result.get("total_was_estimated") else result.get("total")
    while page and "sql" not in result and (total is None or start + len(records) < total):
        reply = next_json(get, with_parameters(address, {"limit": PAGE_ROWS, "offset": start + len(records)}))
        if not is_reply(reply) or _records(reply["result"], address) == page:
            raise NotWhole("the server did not give the next page")
        page = _records(reply["result"], address)
        records = records + page
    if total is not None and start + len(records) < total:
        raise NotWhole(f"the server gave {len(records):,} of its {total:,} rows")
    headers = [field["id"] for field in result.get("fields", [])]
    rows = (row if isinstance(row, dict) else dict(zip(headers, row, strict=False)) for row in records)
    return as_csv({name: value for name, value in row.items() if name not in _OWN_COLUMNS} for row in rows)
