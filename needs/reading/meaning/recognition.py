"""Which table a grid is, and the columns that settings, a known layout or whole headers name."""

from collections.abc import Collection

import pandas as pd

from needs.reading.headers import find_column, read_header, weather_word, whole_word
from needs.reading.meaning.keys import date_columns, find_keys
from needs.reading.meaning.shapes import is_unnamed
from needs.reading.table import KEYS, LABELS, Meaning
from needs.reading.values.dates import looks_like_date
from needs.reading.values.numbers import is_numeric
from needs.reading.words import fold, has_mark, known_layouts, squash, vocabulary
from needs.vocabulary.errors import did_you_mean
from needs.vocabulary.faults import Fault
from needs.vocabulary.layout import Layout
from needs.vocabulary.measures import DISEASES, EVENTS, MEASURES, split_disease
from needs.vocabulary.questions import Choice, OpenQuestion, Question


def known_layout(headers: list[str], own: Layout) -> tuple[str, Layout, bool]:
    """A publisher's layout that fits, with the user's own settings on top; or "" and those alone.

    The flag says that the layout lists every column of values, so that no other is guessed.
    """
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
            return entry["title"], known.model_copy(update=changes), bool(known.columns.keys() - {*KEYS, *LABELS})
    return "", own, False


def _guess_table(body: pd.DataFrame, layout: Layout) -> str:
    headers = list(body.columns)
    names = [*headers, *layout.columns]
    dated = "date" in layout.columns or any(vocabulary("keys").get(squash(header)) == "date" for header in headers)
    if not dated and any(whole_word(name, "locations") for name in names) and sum(map(looks_like_date, headers)) < 2:
        counts = any((reading := read_header(name)) and reading.measure in MEASURES for name in names)
        if not any(counts or body[header].nunique() > 2 for header in date_columns(body, headers)):
            return "locations"
    if any(read_header(name) for name in names):
        return "series"
    if any(whole_word(name, "seroprevalence") == "seroprevalence_percent" for name in names):
        return "seroprevalence"
    if any(has_mark(name, "wastewater") for name in names):
        return "signals"
    return "weather" if any(map(weather_word, names)) else "series"


def _find_other_values(name: str, body: pd.DataFrame, free: list[str], meaning: Meaning) -> None:
    """The columns of any table but a series. Weather and signals take every column of numbers."""
    whole, stated = {header: whole_word(header, meaning.table) for header in free}, set(meaning.columns)
    for header in sorted(free, key=lambda header: not whole[header]):
        word = whole[header]
        if not word and meaning.table in ("weather", "signals") and not is_unnamed(header) and is_numeric(body[header]):
            word = weather_word(header) if meaning.table == "weather" else None
            word = word if word and word not in meaning.columns else fold(header).replace(" ", "_") or header
        if word in meaning.columns and word not in stated:
            rivals = [meaning.columns[word][0], header]
            choices = [Choice("column", {f"columns.{word}": each}, {"column": each}) for each in rivals]
            raise OpenQuestion(Question("which_column", name, {"name": word, "count": 2}, choices))
        if word:
            meaning.columns.setdefault(word, [header])


def _named_flows(name: str, meaning: Meaning, words: list[str], setting: str) -> set[str]:
    """The columns that a setting such as `cumulative` names, by measure or by header."""
    found = set()
    for word in words:
        flows = [column for column in meaning.columns if split_disease(column)[1] in EVENTS]
        names = {c: map(squash, [c, split_disease(c)[1], *meaning.columns[c]]) for c in flows}
        matched = {column for column in flows if squash(word) in names[column]}
        if not matched and squash(word) not in map(squash, EVENTS):
            raise Fault("not_events", name, setting=setting, word=word, list=", ".join(EVENTS))
        found |= matched
    return found


def free_headers(body: pd.DataFrame, meaning: Meaning, layout: Layout) -> list[str]:
    taken = {header for sources in meaning.columns.values() for header in sources}
    passed = set(map(squash, [*layout.ignore, *layout.sum_over, *layout.keep]))
    return [header for header in body if header not in taken and squash(header) not in passed]


def apply_stated_forms(name: str, meaning: Meaning, layout: Layout) -> None:
    meaning.cumulative |= _named_flows(name, meaning, layout.cumulative, "cumulative")
    meaning.cumulative -= _named_flows(name, meaning, layout.per_period, "per_period")


def recognise(
    name: str, body: pd.DataFrame, layout: Layout, table: str | None, complete: bool, own: Collection[str]
) -> Meaning:
    """All but the counts of a series that no setting names.

    `complete` says that the layout lists every column of values. `own` are the user's own measures.
    """
    headers = list(body.columns)
    named = {measure: [h] for measure in own for h in headers if squash(h) == squash(measure)}
    if (layout.table or table) == "locations":
        layout = layout.model_copy(update={"columns": named | layout.columns})
    elif named and (layout.table or table) in (None, "series", "beds"):
        layout, table = layout.model_copy(update={"columns": named | layout.columns}), "series"
    meaning = Meaning(layout.table or table or _guess_table(body, layout), kind=layout.kind)
    meaning.table = "series" if meaning.table == "beds" else meaning.table
    allowed = {*KEYS, *LABELS, *own, *vocabulary(meaning.table).values()}
    if meaning.table == "series":
        allowed |= {"population", *(f"{disease}_{measure}" for disease in DISEASES for measure in MEASURES)}
    for column, sources in layout.columns.items():
        if column not in allowed and meaning.table not in ("weather", "signals"):
            hint = did_you_mean(column, allowed)
            raise Fault("no_such_role", name, name=column, table=meaning.table, hint=hint)
        meaning.columns[column] = [find_column(name, headers, source) for source in sources]
    meaning.columns = {column: sources for column, sources in meaning.columns.items() if sources}
    find_keys(name, body, free_headers(body, meaning, layout), meaning, layout)
    if not complete and meaning.table != "series":
        _find_other_values(name, body, free_headers(body, meaning, layout), meaning)
    return meaning
