"""The place of each row, and the place that is the total of the others."""

import re

import numpy as np
import pandas as pd

from needs.reading.headers import Reading, read_header, split_parts
from needs.reading.interpreter.places import behave_as_places, place_ids
from needs.reading.table import LABELS, Table
from needs.reading.values.numbers import rough_numbers
from needs.reading.words import fold, marks, squash, vocabulary
from needs.vocabulary.faults import Fault
from needs.vocabulary.measures import MEASURES, is_capacity

# A location is the total if it is this close to the sum of the others on this share of at least this many dates.
TOTAL_TOLERANCE = 0.01
TOTAL_FITS = 0.9
TOTAL_DATES = 5
LOOKED_AT_COLUMNS = 10


def place_of_rows(table: Table, body: pd.DataFrame, days: np.ndarray | None) -> pd.Series:
    """Nobody has said that rows without a place are notes, so one is an error."""
    columns = table.meaning.columns
    if "location" not in columns:
        if table.meaning.table not in ("series", "weather", "signals") and not table.layout.location:
            raise Fault("no_location_column", table.name)
        return pd.Series(pd.Categorical.from_codes(np.zeros(len(body), np.int8), [table.default_place]))
    labels = {key: pd.Series(body[columns[key][0]].array) for key in ("location", *LABELS) if key in columns}
    ids, _ = place_ids(labels, table.layout.pad_location, days)
    if (blank := (ids == "").to_numpy()).any():
        raise Fault("no_location", table.place(columns["location"][0], body.index[blank][0]))
    return ids


def places_in_headers(headers: list[str]) -> dict[str, tuple[str, Reading]]:
    """Each header's place and meaning, if at least two places have the same several, as "north.icu" and "south.icu"."""
    found = {}
    for header in headers:
        pieces = re.split(r"\s*[._:|/]\s*| - " if re.search(r"[._:|/]| - ", header) else " ", header)
        place = " ".join(piece for piece in pieces if split_parts(piece)[1])
        if place and (reading := read_header(" ".join(piece for piece in pieces if not split_parts(piece)[1]))):
            found[header] = place, reading
    measures = {
        place: {each.measure for other, each in found.values() if other == place} for place, _ in found.values()
    }
    return found if sum(len(each) > 1 for each in measures.values()) > 1 else {}


def refuse_people(table: Table, body: pd.DataFrame, keys: pd.DataFrame, counted: list[str]) -> None:
    """Before any question can quote them: labels whose header does not say that they are places must show it."""
    header = table.meaning.columns.get("location", [""])[0]
    if header and counted and squash(header) not in vocabulary("places") and "location" not in table.layout.columns:
        counts = np.fmax.reduce([rough_numbers(body[each]) for each in counted[:LOOKED_AT_COLUMNS]])
        if not behave_as_places(keys.location, keys.date.to_numpy(), counts, least_labels=2):
            raise Fault("not_places", table.name)


def find_total(table: Table) -> str | None:
    """Set `total` if the largest location without a parent is the sum of the other such locations.

    Returns a second total, if there is one, which would count everyone again.
    """
    counts = [name for name in table.measures if name not in table.layout.per_people and name != "population"]
    # Beds hardly move, so they may add up by chance.
    measures = [name for name in counts if name in MEASURES] or [name for name in counts if not is_capacity(name)]
    if table.layout.total is not None or not measures:
        return None
    children = table.places.location[table.places.parent != ""] if "parent" in table.places else []
    rows = table.rows.drop_duplicates(
        [key for key in ("date", "location", "disease") if key in table.rows], keep="last"
    )
    amount = rows[max(measures, key=lambda name: rows[name].count())]
    sizes = amount[~rows.location.isin(children)].groupby(rows.location).sum()
    if len(sizes) < (2 if len(children) else 3) or any(fold(place) in marks("total") for place in sizes.index):
        return None
    again = sizes.index[(sizes > 0.9 * sizes.max()) & (sizes < sizes.max()) & (amount.sum() > 2.8 * sizes.max())][:1]
    sizes = sizes.drop(again) if len(children) or len(sizes) > 10 else sizes
    tied = sizes.index[sizes == sizes.max()]
    total = next((place for place in tied if place not in set(table.places.get("parent", []))), tied[0])
    own = amount[rows.location == total].groupby(rows.date).sum(min_count=1).dropna()
    others = sizes.index.drop(total).union(children if len(again) else [])
    rest = amount[rows.location.isin(others)].groupby(rows.date).sum().reindex(own.index)
    own, rest = own[own > 0], rest[own > 0]
    if own.nunique() >= TOTAL_DATES and ((own - rest).abs() <= TOTAL_TOLERANCE * own).mean() >= TOTAL_FITS:
        table.infer(total=total)
        table.remark("total_location", location=total)
        return next(iter(again.difference(sizes.index)), None)
    return None
