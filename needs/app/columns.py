"""Each column of a file with what it is read as, and the settings that change that."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from needs.app.cells import body_of
from needs.data.canonical import is_as_written
from needs.data.register import with_roles
from needs.reading.cells.grid import convert
from needs.reading.likely import OFFERED
from needs.reading.stays.columns import ROLES as STAY_ROLES
from needs.reading.table import Table, column_name
from needs.reading.values.numbers import is_numeric, read_number
from needs.reading.words import disease_name
from needs.reporting.drawing.charts import sparkline
from needs.vocabulary.description import RUNNING
from needs.vocabulary.language import Language
from needs.vocabulary.layout import Layout
from needs.vocabulary.measures import DISEASES, EVENTS, MEASURES, split_disease
from needs.vocabulary.settings import Settings

IGNORED = "ignore"
_KEYS = ["date", "location", "name", "parent", "disease", "age", "as_of", "population"]
MOST_COLUMNS = 150


@dataclass(frozen=True)
class Column:
    header: str
    role: str
    plot: Markup | str = ""
    extent: str = ""
    # The role that a refused form gave it.
    chosen: str = ""
    # What the user's own file called it, if the stored one has another header.
    label: str = ""
    is_fixed: bool = False


def role_name(role: str, language: Language) -> str:
    disease, measure = split_disease(role.removesuffix(RUNNING))
    if known := language.entries.get(f"role.{role}") or language.entries.get(f"weather.{role}"):
        return known
    name = language.say("role.running" if role.endswith(RUNNING) else "label.plain", measure=language.measure(measure))
    return f"{language.disease(disease)}: {name}" if disease else name


def count_name(disease: str, measure: str, language: Language) -> str:
    """The measure, after its disease if it has one."""
    return ": ".join(filter(None, [language.disease(disease), role_name(measure, language)]))


def series_roles(settings: Settings, language: Language) -> dict[str, str]:
    """Every meaning that the reader knows for a column of a series."""
    roles = [IGNORED, *_KEYS, *OFFERED, *settings.own_columns, *(name + RUNNING for name in EVENTS)]
    roles += [f"{disease}_{measure}" for disease in DISEASES for measure in MEASURES]
    return {role: role_name(role, language) for role in roles}


def stay_roles(language: Language) -> dict[str, str]:
    return {IGNORED: language.say("role.ignore")} | {role: language.say(f"stay_role.{role}") for role in STAY_ROLES}


def _read_column(table: Table, name: str, header: str, language: Language) -> Column:
    role, rows = name + RUNNING * (name in table.meaning.cumulative), table.rows
    disease, measure = split_disease(name) if table.meaning.table == "series" else ("", name)
    if name == "date":
        span = {
            key: language.date(day, "full_date") for key, day in (("low", rows.date.min()), ("high", rows.date.max()))
        }
        return Column(header, role, extent=language.say("word.from_to", **span))
    if name in ("location", "disease"):
        values = list(rows[name].unique())
        return Column(header, role, extent=", ".join(values[:3]) + (" …" if len(values) > 3 else ""))
    if measure not in table.measures or "date" not in rows:
        return Column(header, role)
    rows = (rows[rows.disease == disease] if disease else rows).dropna(subset=measure)
    if rows.empty:
        return Column(header, role)
    largest = rows[rows.location == rows.groupby("location")[measure].sum().idxmax()]
    keys = [key for key in ("date", "disease") if key in largest]
    values = largest.drop_duplicates(keys, keep="last").groupby("date")[measure].sum().to_numpy(float)
    extent = language.say("word.from_to", low=values.min(), high=values.max())
    if rows.location.nunique() > 1:
        extent += f" · {largest.location.iloc[0]}"
    return Column(header, role, sparkline(f"{role_name(name, language)}: {extent}", values), extent)


def _unread_column(header: str, body: pd.DataFrame | None) -> Column:
    if body is None or header not in body or not is_numeric(body[header]):
        return Column(header, IGNORED)
    values = convert(body[header], lambda cell: np.nan if (n := read_number(cell, ".")) is None else n, float)
    return Column(header, IGNORED, sparkline(header, values))


def read_columns(table: Table, language: Language) -> list[Column]:
    """One for each meaning, however many headers feed it."""
    if table.stated.read:
        return [column for column in _described_columns(table, language) if column.role != IGNORED]
    return [_read_column(table, name, " + ".join(each), language) for name, each in table.meaning.columns.items()]


def _described_columns(table: Table, language: Language) -> list[Column]:
    """The days and places are changed only beside the sheet."""
    meaning, has_several = table.meaning, len({entry.disease for entry in table.entries}) > 1
    keys = (name for name in meaning.columns if name not in meaning.values)
    found = [
        replace(_read_column(table, name, " + ".join(meaning.columns[name]), language), is_fixed=True) for name in keys
    ]
    for label, entry in {entry.label: entry for entry in table.entries}.items():
        name = column_name(disease_name(entry.disease or "") if has_several else "", entry.measure)
        found.append(_read_column(table, name, label, language))
    return [*found, *(Column(label, IGNORED) for label in table.ignored)]


def columns_of(table: Table, content: bytes, language: Language) -> list[Column]:
    if table.stated.read:
        found = _described_columns(table, language)
    else:
        found = [
            _read_column(table, name, h, language) for name, headers in table.meaning.columns.items() for h in headers
        ]
        body = body_of(table.file, content, table.layout) if table.ignored else None
        found += [_unread_column(header, body) for header in table.ignored[:MOST_COLUMNS]]
    if not (table.layout.kept_from or is_as_written(table.stated)):
        return found[:MOST_COLUMNS]
    # The stored file's own headers and labels are ours, and mean nothing to the user.
    labels = table.layout.kept_from.labels if table.layout.kept_from else {}
    return [
        replace(each, label=" + ".join(labels.get(each.header, [])) or role_name(each.header, language))
        for each in found[:MOST_COLUMNS]
        if each.header not in ("kind", "as_of")
    ]


def unread_columns(name: str, content: bytes, layout: Layout, is_list: bool, otherwise: str = "") -> list[Column]:
    """A file's headers, with the roles that `layout` states. Nothing of a list's cells is drawn."""
    stated = {header: role for role, headers in layout.columns.items() for header in headers}
    body = body_of(name, content, layout, is_list)
    found = [
        _unread_column(h, None if is_list else body) for h in ([] if body is None else body.columns[:MOST_COLUMNS])
    ]
    return [Column(column.header, stated.get(column.header, otherwise), column.plot) for column in found]


def doubled_role(before: Mapping[str, str], after: Mapping[str, str]) -> str | None:
    """A meaning that more columns have been given than had it. Those would be added up."""
    then, now = (Counter(role.removesuffix(RUNNING) for role in roles.values()) for roles in (before, after))
    return next(
        (role for role in now if role not in (IGNORED, "", "diagnoses", "tests") and now[role] > max(then[role], 1)),
        None,
    )


def changed_layout(layout: Layout, before: Mapping[str, str], after: Mapping[str, str]) -> dict[str, Any]:
    """The keys of a layout that give each header its role in `after`. "" leaves a header to the reader.

    Every role is stated, also those that did not change, so that the reader second-guesses none of them.
    """
    changes = {header: role for header, role in after.items() if role != before.get(header)}
    if layout.read:
        described = with_roles(
            layout.stated(), {label: "" if role == IGNORED else role for label, role in changes.items()}
        )
        return {key: described[key] for key in ("read", "others")}
    changed = list(changes.values())
    if layout.measure and len(changed) == 1 and (measure := changed[0].removesuffix(RUNNING)) in OFFERED:
        # The cells of a wide table have no header of their own.
        return {"measure": measure, "cumulative": [measure] * changed[0].endswith(RUNNING)}
    plain = {header: role.removesuffix(RUNNING) for header, role in after.items()}
    names = {*plain.values(), *(role.removesuffix(RUNNING) for role in before.values())} - {IGNORED, "", layout.measure}
    columns = layout.columns | {
        name: [header for header, role in plain.items() if role == name] for name in sorted(names)
    }
    events = {name for name in names if split_disease(name)[1] in EVENTS and columns[name] and layout.table != "stays"}
    running = {name for name in events if name + RUNNING in after.values()}
    ignored = {*layout.ignore, *after} - {header for header, role in after.items() if role != IGNORED}
    lists = {
        "cumulative": running | (set(layout.cumulative) - names),
        "per_period": events - running,
        "ignore": ignored,
    }
    return {"columns": columns} | {key: sorted(values) or None for key, values in lists.items()}
