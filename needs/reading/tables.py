"""One grid to one table of typed values, with a record of how it was understood."""

from dataclasses import dataclass, field
from pathlib import PurePath

import numpy as np
import pandas as pd

from needs import limits
from needs.errors import InputError, did_you_mean
from needs.notes import Note
from needs.reading.dates import read_dates
from needs.reading.grid import convert
from needs.reading.numbers import SUPPRESSED, evident_marks, is_number, read_numbers
from needs.reading.recognition import KEYS, LABELS, Meaning, known_layout, recognise
from needs.reading.shapes import find_column, is_unnamed, lengthen, with_header
from needs.reading.words import fold, marks, squash, vocabulary
from needs.settings import Layout


@dataclass
class Table:
    """A file or sheet as read. Running totals are not yet differenced."""

    name: str
    meaning: Meaning
    layout: Layout
    publisher: str
    rows: pd.DataFrame = field(default_factory=pd.DataFrame)
    places: pd.DataFrame = field(default_factory=pd.DataFrame)
    date_order: str = ""
    ignored: list[str] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)

    def place(self, header: str) -> str:
        """The start of a message about one cell, with a {row} blank."""
        name, header = (text.replace("{", "{{").replace("}", "}}") for text in (self.name, header))
        return f'{name}, row {{row}}, column "{header}"'

    @property
    def value_headers(self) -> list[str]:
        return list(dict.fromkeys(header for value in self.meaning.values for header in self.meaning.columns[value]))


def _any_number(body: pd.DataFrame, headers: list[str]) -> np.ndarray:
    return np.any([np.zeros(len(body), bool), *(convert(body[header], is_number, bool) for header in headers)], axis=0)


def _dated_rows(table: Table, body: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
    """Drop notes and grand totals, which have no date. A row with numbers and a bad date is an error."""
    days: dict[str, np.ndarray] = {}
    for key in ("date", "as_of"):
        if key not in table.meaning.columns:
            continue
        header = table.meaning.columns[key][0]
        parsed, order = read_dates(body[header], table.layout.date_order, table.place(header))
        undated = np.isnat(parsed)
        if key == "as_of":
            # A row with no publication day counts as published on its own date.
            parsed = np.where((body[header] == "").to_numpy(), days["date"], parsed)
            undated = np.isnat(parsed)
        rest = body[undated]
        summary = np.any(
            [convert(rest[h], lambda c: fold(c) in marks("total"), bool) for h in rest.columns[:3]], axis=0
        )
        if (wrong := _any_number(rest, table.value_headers) & ~summary).any():
            row, cell = rest.index[wrong][0], rest[header][wrong].iloc[0]
            raise InputError(f'{table.place(header).format(row=row)}: "{cell}" is not a date. Write it as 2021-01-13.')
        if undated.any():
            values = {"file": table.name, "count": rest.index.nunique(), "row": str(rest.index[0])}
            table.notes.append(Note("rows_skipped", values=values))
        table.date_order = table.date_order or order
        body, days = body[~undated], {name: column[~undated] for name, column in (days | {key: parsed}).items()}
    return body, days


def _refuse_stray_dates(table: Table, days: np.ndarray, rows: pd.Index) -> None:
    distinct = np.sort(pd.unique(days))
    groups = np.split(distinct, np.flatnonzero(np.diff(distinct) > np.timedelta64(300, "D")) + 1)
    main = max(groups, key=len)
    for group in groups:
        if len(group) <= 2 < len(main):
            place = table.place(table.meaning.columns["date"][0]).format(row=rows[days == group[0]][0])
            span = " to ".join(str(day)[:10] for day in main[[0, -1]])
            raise InputError(
                f"{place}: {str(group[0])[:10]} is far from the other dates ({span}). Correct or remove it."
            )
    limits.enforce(table.name, (distinct[-1] - distinct[0]) / np.timedelta64(1, "D"), limits.SPAN_DAYS, "days")


def _read_places(table: Table, body: pd.DataFrame) -> np.ndarray:
    """The location of each row. Fills in what the file says about each location."""
    columns, layout = table.meaning.columns, table.layout
    labels = {key: body[columns[key][0]].astype(object).to_numpy() for key in LABELS if key in columns}
    own = np.ones(len(body), bool)
    if "location" in columns:
        header = columns["location"][0]
        ids = convert(body[header], lambda cell: cell.zfill(layout.pad_location) if cell.isdigit() else cell)
        own = ~convert(body[header], lambda cell: cell in ("", "-"), bool)
        if "parent" in labels and table.meaning.table != "locations":
            ids = np.where(own, ids, labels["parent"])
        if (blank := ids == "").any():
            raise InputError(f"{table.place(header).format(row=body.index[blank][0])}: the location is empty.")
    elif table.meaning.table == "series" or layout.location:
        ids = np.full(len(body), layout.location or PurePath(table.name).name.split(".")[0], dtype=object)
    else:
        raise InputError(f"{table.name}: no column gives the location. Set input.columns.location or input.location.")
    places = pd.DataFrame({"location": ids, "kind": table.meaning.kind or "", **labels}, index=body.index, dtype=object)
    table.places = places[own].drop_duplicates()
    limits.enforce(table.name, table.places.location.nunique(), limits.LOCATIONS, "locations")
    return ids


def _read_values(table: Table, body: pd.DataFrame, keys: pd.DataFrame) -> dict[str, np.ndarray]:
    layout, counts = table.layout, table.meaning.table in ("series", "locations")
    evident = {mark for header in table.value_headers for mark in evident_marks(body[header].cat.categories)}
    file_mark = evident.pop() if len(evident) == 1 else None
    values = {}
    for header in table.value_headers:
        cells = body[header]
        if table.meaning.table == "seroprevalence":
            cells = cells.map(lambda cell: cell.rstrip(" %")).astype("category")
        whole = counts or header in table.meaning.columns.get("tested", [])
        values[header] = read_numbers(cells, table.place(header), layout.decimal, file_mark, whole, layout.missing)
        hidden = convert(cells, lambda cell: SUPPRESSED.fullmatch(cell) is not None, bool)
        for location, rows in keys[hidden].assign(cell=cells[hidden].to_numpy()).groupby("location"):
            details = {"column": header, "count": len(rows), "row": str(rows.index[0]), "cell": rows.cell.iloc[0]}
            table.notes.append(Note("suppressed", location, values={"file": table.name, **details}, warning=True))
    return values


def _one_row_each(table: Table, rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Merge rows that share their keys, provided that they agree."""
    repeated = rows.duplicated(keys, keep=False).to_numpy()
    if not repeated.any():
        return rows
    groups = rows[repeated].groupby(keys, sort=False, observed=True)
    clash = (groups.transform("max") > groups.transform("min")).to_numpy()
    if clash.any():
        position, column = np.argwhere(clash)[0]
        header, first = table.value_headers[column], rows[repeated].iloc[position]
        same = rows[(rows[keys] == first[keys]).all(axis=1)][header].dropna().drop_duplicates()
        when = f" on {first['date']:%Y-%m-%d}" if "date" in keys else ""
        unplaced = "" if "location" in table.meaning.columns else " No column was read as the location."
        raise InputError(
            f'{table.name}, rows {same.index[0]} and {same.index[1]}, column "{header}": '
            f'"{first["location"]}"{when} has conflicting duplicates, {same.iloc[0]:g} and {same.iloc[1]:g}. '
            f"Remove one, or set input.sum_over if the rows are parts to add up.{unplaced}"
        )
    return pd.concat([rows[~repeated], groups.first().reset_index()])


def _add_up_parts(rows: pd.DataFrame, keys: list[str], parts: list[str]) -> pd.DataFrame:
    for part in parts:
        others = [*keys, *parts[parts.index(part) + 1 :]]
        is_total = convert(rows[part].astype("category"), lambda cell: fold(cell) in marks("total"), bool)
        values = rows.drop(columns=part).set_index(others)
        # An unknown part makes the sum unknown; a row that is itself the total stands in for its parts.
        summed = values[~is_total].groupby(others, observed=True).sum(skipna=False)
        rows = values[is_total].groupby(others, observed=True).first().combine_first(summed).reset_index()
    return rows


def _note_ignored(table: Table, body: pd.DataFrame) -> None:
    used = {header for headers in table.meaning.columns.values() for header in headers}
    asked = set(map(squash, table.layout.ignore))
    parts = set(map(squash, table.layout.sum_over))
    table.ignored = [header for header in body if header not in used and squash(header) not in parts]
    for header in table.ignored:
        if is_unnamed(header):
            filled = (body[header] != "").to_numpy()
            if header != body.columns[0] and _any_number(body, [header]).any():
                raise InputError(
                    f"{table.name}, row {body.index[filled][0]}: there are more cells than headers. "
                    "Name the column, or put quotation marks around a cell that holds the separator."
                )
        elif not table.publisher and squash(header) not in asked:
            free = set(vocabulary(table.meaning.table).values()) - set(table.meaning.columns)
            close = did_you_mean(fold(header), free).partition('"')[2].rstrip('"?')
            values = {"file": table.name, "column": header, "close": close}
            table.notes.append(
                Note("column_misspelled" if close else "column_ignored", values=values, warning=bool(close))
            )


def read_table(name: str, grid: pd.DataFrame, layout: Layout, kind: str | None = None) -> Table | None:
    """Understand one grid. `kind` is the table it is known to be. None if it has a header and no rows."""
    body = with_header(name, grid, layout)
    if body.empty:
        return None
    publisher, layout = known_layout(list(body.columns), layout)
    body = lengthen(name, body, layout)
    table = Table(name, recognise(name, body, layout, kind, complete=bool(publisher)), layout, publisher)
    body, days = _dated_rows(table, body)
    if table.meaning.table == "locations":
        lone = (body != "").sum(axis=1) == 1
        body = body[~(lone & (body.iloc[:, 0].astype(str).str.contains(r"^[#*]|: ")))]
    if body.empty:
        raise InputError(f"{name}: no row has a date.")
    if table.meaning.table in ("series", "weather"):
        _refuse_stray_dates(table, days["date"], body.index)
    _note_ignored(table, body)
    rows = pd.DataFrame({**days, "location": _read_places(table, body)}, index=body.index)
    keys = [key for key in KEYS if key in rows]
    parts = [find_column(name, list(body.columns), header) for header in layout.sum_over]
    rows = rows.assign(**{header: body[header].array for header in parts}, **_read_values(table, body, rows))
    rows = _add_up_parts(_one_row_each(table, rows, keys + parts), keys, parts)
    combine = np.mean if table.meaning.table == "weather" else np.sum
    values = {v: combine(rows[table.meaning.columns[v]].to_numpy(float), axis=1) for v in table.meaning.values}
    # In the order of the canonical tables, so that those share these rows' memory.
    table.rows = rows[keys].assign(**values).sort_values(keys, ignore_index=True)
    return table
