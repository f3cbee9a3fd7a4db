"""Deciding what each column means, from settings, a known layout or its header."""

import re
from dataclasses import dataclass, field

import pandas as pd

from needs.errors import InputError, did_you_mean
from needs.measures import FLOWS
from needs.reading.dates import looks_like_date
from needs.reading.grid import convert
from needs.reading.numbers import is_number
from needs.reading.shapes import find_column, is_unnamed
from needs.reading.words import fold, known_layouts, marks, squash, vocabulary
from needs.settings import Layout

KEYS = ("date", "location", "as_of")
LABELS = ("name", "parent", "kind")


@dataclass
class Meaning:
    """Which headers feed each canonical column."""

    table: str
    columns: dict[str, list[str]] = field(default_factory=dict)
    cumulative: set[str] = field(default_factory=set)
    kind: str | None = None

    @property
    def values(self) -> list[str]:
        return [name for name in self.columns if name not in KEYS + LABELS]


def known_layout(headers: list[str], own: Layout) -> tuple[str, Layout]:
    """A publisher's layout that fits, with the user's own settings on top; or "" and those alone."""
    present = set(map(squash, headers))
    for entry in known_layouts():
        if set(map(squash, entry["headers"])) <= present:
            known = Layout.model_validate({key: entry[key] for key in entry.keys() - {"title", "headers"}})
            columns = {
                name: sources
                for name, sources in known.columns.items()
                if all(squash(source.split(" / ")[-1]) in present for source in sources)
            }
            changes = own.model_dump(exclude_unset=True) | {"columns": columns | own.columns}
            return entry["title"], known.model_copy(update=changes)
    return "", own


def _value_word(header: str, table: str) -> tuple[str, bool] | None:
    """What a header counts, and whether it says "running total"."""
    words = vocabulary(table)
    if fold(header) in marks("never"):
        return None
    if squash(header) in words:
        return words[squash(header)], False
    tokens = fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)).split()
    running, new = bool(marks("cumulative") & set(tokens)), bool(marks("per_period") & set(tokens))
    meaning = words.get(
        "".join(t for t in tokens if t not in marks("cumulative") | marks("per_period") | marks("filler"))
    )
    if meaning is None and table != "series":
        meaning = words.get(squash(re.sub(r"\(.*\)", "", header)))
    # "New ICU" or "total ICU" may be admissions or a census, so only events take these words.
    if meaning is None or (meaning not in FLOWS and (running or new)):
        return None
    return meaning, running and not new


def _guess_table(headers: list[str], layout: Layout) -> str:
    names = [*headers, *layout.columns]
    dated = "date" in layout.columns or any(vocabulary("keys").get(squash(header)) == "date" for header in headers)
    for table in ("series", "seroprevalence", "weather") if dated else ("locations", "series"):
        found = {word[0] for header in names if (word := _value_word(header, table))}
        if found - {"tested"}:
            return table
    return "series"


def _find_keys(name: str, body: pd.DataFrame, free: list[str], meaning: Meaning) -> None:
    for word, key in vocabulary("keys").items():
        for header in free:
            if squash(header) == word:
                meaning.columns.setdefault(key, [header])
    ranks = list(dict.fromkeys(vocabulary("places").values()))
    places = sorted(
        (ranks.index(vocabulary("places")[squash(h)]), h) for h in free if squash(h) in vocabulary("places")
    )
    if "location" not in meaning.columns and places:
        rank, header = places.pop(0)
        meaning.columns["location"] = [header]
        meaning.kind = meaning.kind or ("hospital" if ranks[rank] == "hospital" else None)
        if larger := [header for other, header in places if other > max(rank, 1)]:
            meaning.columns.setdefault("parent", larger[:1])
    if "location" not in meaning.columns and "name" in meaning.columns:
        meaning.columns["location"] = meaning.columns.pop("name")
    if meaning.table == "locations":
        meaning.columns.pop("date", None)
    elif "date" not in meaning.columns:
        dated = [header for header in free if convert(body[header].iloc[:50], looks_like_date, bool).mean() > 0.5]
        if len(dated) != 1:
            found = ", ".join(body.columns[:12])
            raise InputError(f"{name}: cannot tell which column is the date among: {found}. Set input.columns.date.")
        meaning.columns["date"] = dated


def _find_values(name: str, body: pd.DataFrame, free: list[str], meaning: Meaning) -> None:
    candidates: dict[str, list[tuple[int, str]]] = {}
    for header in free:
        if word := _value_word(header, meaning.table):
            # A column that is plainly per period is preferred to a bare name, and that to a running total.
            rank = 2 if word[1] else 0 if marks("per_period") & set(fold(header).split()) else 1
            candidates.setdefault(word[0], []).append((rank, header))
        elif meaning.table == "weather" and not is_unnamed(header):
            cells = body[header][body[header] != ""]
            if len(cells) and convert(cells, is_number, bool).mean() > 0.5:
                candidates.setdefault(fold(header).replace(" ", "_") or header, []).append((1, header))
    for measure, options in candidates.items():
        if measure in meaning.columns:
            continue
        (rank, header), *others = sorted(options)
        if others and others[0][0] == rank:
            raise InputError(
                f'{name}: both "{header}" and "{others[0][1]}" could be {measure}. Set input.columns.{measure}.'
            )
        meaning.columns[measure] = [header]
        if rank == 2:
            meaning.cumulative.add(measure)


def _named_measures(name: str, meaning: Meaning, words: list[str], setting: str) -> set[str]:
    lookup = {squash(word): m for m in FLOWS for word in [m, *meaning.columns.get(m, [])]}
    for word in words:
        if squash(word) not in lookup:
            raise InputError(f'{name}: input.{setting} names "{word}", which is none of {", ".join(FLOWS)}.')
    return {lookup[squash(word)] for word in words} & set(meaning.columns)


def recognise(name: str, body: pd.DataFrame, layout: Layout, table: str | None, complete: bool) -> Meaning:
    """`complete` says that the layout lists every column of values, so no other is guessed."""
    headers = list(body.columns)
    meaning = Meaning(layout.table or table or _guess_table(headers, layout), kind=layout.kind)
    allowed = {*KEYS, *LABELS, *vocabulary(meaning.table).values()}
    for column, sources in layout.columns.items():
        if column not in allowed and meaning.table != "weather":
            raise InputError(
                f"{name}: input.columns.{column} is not a column of {meaning.table}.{did_you_mean(column, allowed)}"
            )
        if sources:
            meaning.columns[column] = [find_column(name, headers, source) for source in sources]

    def free() -> list[str]:
        taken = {header for sources in meaning.columns.values() for header in sources}
        return [h for h in headers if h not in taken and squash(h) not in map(squash, layout.ignore + layout.sum_over)]

    _find_keys(name, body, free(), meaning)
    if not complete:
        _find_values(name, body, free(), meaning)
    if meaning.table == "series":
        meaning.cumulative |= _named_measures(name, meaning, layout.cumulative, "cumulative")
        meaning.cumulative -= _named_measures(name, meaning, layout.per_period, "per_period")
    if not meaning.values and meaning.table != "locations":
        raise InputError(
            f"{name}: no column is a known measure among: {', '.join(headers[:12])}. Name one, such as "
            f'--column "cases={(free() or headers)[-1]}", or set input.wide and input.measure.'
        )
    return meaning
