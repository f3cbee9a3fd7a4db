"""The hierarchy of regions and hospitals, gathered from every table."""

from collections import Counter, defaultdict

import numpy as np
import pandas as pd

from needs.reading.table import Table
from needs.reading.words import is_total, squash, vocabulary
from needs.vocabulary import limits
from needs.vocabulary.errors import did_you_mean
from needs.vocabulary.faults import Fault
from needs.vocabulary.measures import CARES, is_capacity
from needs.vocabulary.notes import Note
from needs.vocabulary.places import within

NUMBERS = ("population", *(f"{care}_capacity" for care in CARES), "latitude", "longitude")
DEGREES = {"latitude": 90, "longitude": 180}


def _read_list(table: Table, known: set[str], entries: dict[str, dict]) -> None:
    listings = Counter(table.places.get("location", ()))
    for row, place in table.places.iterrows():
        start = within(table.name, row=row)
        parent, kind = place.get("parent", ""), squash(place.kind)
        if parent and parent not in known:
            raise Fault(
                "parent", start, location=place.location, parent=parent, hint=did_you_mean(parent, known).strip()
            )
        if kind and kind not in vocabulary("kinds"):
            raise Fault("kind", start, location=place.location, kind=place.kind)
        if listings[place.location] > 1:
            raise Fault("listed_twice", start, location=place.location)
        details = {"name": place.get("name", ""), "parent": parent, "kind": vocabulary("kinds").get(kind, "")}
        # A list that outranks others can also take a place out of its region.
        outranks = {"parent"} if table.layout.priority and "parent" in place else set()
        entries[place.location] |= {key: value for key, value in details.items() if value or key in outranks}
    for numbers in table.rows.to_dict("records"):
        for key in (key for key in numbers if key in NUMBERS or is_capacity(key)):
            if abs(numbers[key]) > DEGREES.get(key, np.inf):
                raise Fault("degrees", table.name, location=numbers["location"], name=key, most=DEGREES[key])
            if numbers[key] < 0 and key not in DEGREES:
                raise Fault("negative", table.name, location=numbers["location"], name=key)
            if np.isfinite(numbers[key]):
                entries[numbers["location"]][key] = numbers[key]


def _read_series(table: Table, entries: dict[str, dict], notes: list[Note]) -> None:
    present = set(table.rows.location.unique())
    for location in present:
        entries[location] |= {}
    for place in table.places[table.places.location.isin(present)].to_dict("records"):
        entry, parent = entries[place["location"]], place.get("parent", "")
        if parent and entry.get("parent", parent) != parent:
            values = {"file": table.name, "first": entry["parent"], "second": parent}
            notes.append(Note("two_parents", place["location"], values=values, warning=True))
        place["kind"] = vocabulary("kinds").get(squash(place["kind"]), "")
        for key in ("name", "parent", "kind"):
            if place.get(key) and (key != "parent" or parent != place["location"]):
                entry.setdefault(key, place[key])
        if parent:
            entries[parent] |= {}
    if "population" in table.rows:
        for location, people in table.rows.groupby("location").population.last().dropna().items():
            entries[location].setdefault("population", people)
    named = squash(table.layout.total) if table.layout.total else None
    totals = sorted(place for place in present if squash(place) == named or is_total(place))
    for total in totals[:1]:
        entries[total]["kind"] = "region"
        for location in present | {entries[place].get("parent", place) for place in present}:
            if location != total:
                entries[location].setdefault("parent", total)


def _refuse_cycles(source: str, parents: dict[str, str]) -> None:
    cleared = {""}
    for location in parents:
        chain: list[str] = []
        while location not in cleared:
            if location in chain:
                cycle = " → ".join([*chain[chain.index(location) :], location])
                raise Fault("cycle", source, cycle=cycle)
            chain.append(location)
            location = parents[location]
        cleared.update(chain)


def gather_locations(tables: list[Table]) -> tuple[pd.DataFrame, list[Note]]:
    """One row per location, sorted by id: name, parent, kind, population, fixed capacities and coordinates."""
    entries: dict[str, dict] = defaultdict(dict)
    notes: list[Note] = []
    series = [table for table in tables if table.meaning.table == "series"]
    lists = [table for table in tables if table.meaning.table == "locations"]
    for table in series:
        _read_series(table, entries, notes)
    listed = {location for table in lists for location in table.places.location}
    for table in sorted(lists, key=lambda table: table.layout.priority):
        _read_list(table, listed | set(entries), entries)
    for location in sorted(set(entries) - listed if lists else ()):
        notes.append(Note("not_listed", location, values={"file": lists[0].name}, warning=True))
    source = (lists or series or tables)[0].name
    limits.enforce(source, len(entries), limits.LOCATIONS, "locations")
    own_beds = sorted({key for entry in entries.values() for key in entry if is_capacity(key)})
    blank = {"parent": "", "kind": "region", **dict.fromkeys([*NUMBERS, *own_beds], np.nan)}
    rows = [{"location": location, "name": location, **blank, **entries[location]} for location in sorted(entries)]
    frame = pd.DataFrame(rows, columns=["location", "name", *blank]).set_index("location")
    _refuse_cycles(source, frame.parent.to_dict())
    spellings: dict[str, str] = {}
    for location in frame.index:
        other = spellings.setdefault(squash(location).lstrip("0") or location, location)
        if other != location:
            notes.append(Note("spelled_twice", location, values={"file": source, "other": other}, warning=True))
    return frame.assign(population=frame.population.where(frame.population > 0)), notes


def with_names(table: pd.DataFrame, places: pd.DataFrame) -> pd.DataFrame:
    """With the names of the places whose ids it has, after its other columns."""
    columns = {"location": "name", "from": "from_name", "to": "to_name"}
    return table.assign(**{name: table[ids].map(places["name"]) for ids, name in columns.items() if ids in table})
