"""Tables as we store them, with the layout that reads them back unchanged."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from needs.reading.table import LABELS, Table
from needs.vocabulary.ages import ALL_AGES
from needs.vocabulary.layout import Layout
from needs.vocabulary.measures import split_disease

# What the stored rows still need to be told, since they are kept unconverted.
_CONVERSIONS = ("seven_day_sums", "seven_day_means", "per_people", "stay_lengths")


def as_written(columns: Iterable[str], kind: str = "series") -> dict[str, Any]:
    """Naming the columns keeps the reader from second-guessing them."""
    layout: dict[str, Any] = {"table": kind, "decimal": ".", "columns": {column: column for column in columns}}
    if kind == "series":
        layout |= {"absent_rows": "unknown", "dated_by": "last_day", "total": ""}
    return layout


def is_as_written(layout: Layout) -> bool:
    return layout.decimal == "." and layout.total is not None and layout.columns.get("location") == ["location"]


def rows_with_places(table: Table) -> pd.DataFrame:
    labels = [name for name in LABELS if name in table.places and table.places[name].fillna("").astype(bool).any()]
    if table.meaning.table not in ("series", "locations") or table.places.empty:
        return table.rows
    places = table.places[["location", *labels]].drop_duplicates("location", keep="last")
    if table.meaning.table == "locations":
        return places.merge(table.rows, how="left", on="location")
    rows = table.rows
    if len(table.by_age):
        rows = pd.concat([rows.assign(age=ALL_AGES), table.by_age], ignore_index=True)
    return rows.merge(places, how="left", on="location")


def conversions(table: Table) -> dict[str, Any]:
    layout = table.layout.model_dump(include=set(_CONVERSIONS), exclude_defaults=True)
    if table.meaning.cumulative:
        layout["cumulative"] = sorted({split_disease(name)[1] for name in table.meaning.cumulative})
    if table.meaning.kind:
        layout["kind"] = table.meaning.kind
    return layout
