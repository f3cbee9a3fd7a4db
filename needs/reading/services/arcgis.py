"""An ArcGIS layer's query says `exceededTransferLimit` while there is more, even on a short or empty page.

Its dates are milliseconds since 1970, in UTC. It reports a refusal with the status 200.
"""

import datetime as dt
from collections.abc import Iterator
from itertools import chain
from typing import Any

from needs.reading.services.pages import Get, NotWhole, Record, as_csv, next_json, parameters, with_parameters

# GeoJSON names no types. No count is this large, and every date since 1973 is.
_LEAST_MILLISECONDS = 10**11
# Where the first page is empty, and so shows nothing of the size that the layer allows.
SMALL_PAGE_ROWS = 100


def is_reply(document: Any) -> bool:
    return isinstance(document, dict) and isinstance(document.get("features"), list)


def _has_more(page: dict[str, Any]) -> bool:
    return bool(page.get("exceededTransferLimit") or (page.get("properties") or {}).get("exceededTransferLimit"))


def _with_dates(record: Record, types: dict[str, str]) -> Record:
    def shown(name: str, value: Any) -> Any:
        is_number = isinstance(value, int | float)
        if not is_number or not (types[name] == "esriFieldTypeDate" if name in types else value > _LEAST_MILLISECONDS):
            return value
        time = dt.datetime(1970, 1, 1) + dt.timedelta(milliseconds=value)
        return time.date().isoformat() if time.time() == dt.time() else f"{time:%Y-%m-%dT%H:%M:%S}Z"

    return {name: shown(name, value) for name, value in record.items() if types.get(name) != "esriFieldTypeOID"}


def _id(feature: Record, first: dict[str, Any]) -> object:
    typed = (field["name"] for field in first.get("fields") or [] if field.get("type") == "esriFieldTypeOID")
    name = first.get("objectIdFieldName") or next(typed, None)
    return (feature.get("attributes") or {}).get(name, feature.get("id"))


def _pages(address: str, first: dict[str, Any], get: Get) -> Iterator[list[Record]]:
    """A short page was either cut, or thinned by a filter.

    Where rows have ids, the next page overlaps it and repeats are dropped. Otherwise it is taken to be thinned.
    """
    asked, before, seen = parameters(address), None, set[object]()
    offset = int(asked.get("resultOffset") or 0)
    size = len(first["features"]) or min(int(asked.get("resultRecordCount") or SMALL_PAGE_ROWS), SMALL_PAGE_ROWS)
    order = asked.get("orderByFields") or first.get("objectIdFieldName")
    paging = {"resultRecordCount": size} | ({"orderByFields": order} if order else {})
    while True:
        page = next_json(get, with_parameters(address, paging | {"resultOffset": offset}))
        if not is_reply(page) or (len(page["features"]) >= size and page["features"] == before):
            raise NotWhole("the layer has more rows, but gives no further pages. Narrow the query")
        before = page["features"]
        ids = [_id(feature, first) for feature in before]
        yield [feature for feature, key in zip(before, ids, strict=True) if key is None or key not in seen]
        if not _has_more(page):
            return
        seen |= set(ids)
        offset += len(ids) if ids and None not in ids else max(size, len(ids))


def whole_table(address: str, first: dict[str, Any], get: Get) -> bytes:
    features = chain.from_iterable(_pages(address, first, get)) if _has_more(first) else first["features"]
    types = {field["name"]: field.get("type", "") for field in first.get("fields") or []}
    return as_csv(_with_dates(each.get("attributes") or each.get("properties") or {}, types) for each in features)
