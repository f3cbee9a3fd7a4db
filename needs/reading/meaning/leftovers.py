"""One grid to one table of typed values."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from needs.reading.cells.grid import convert
from needs.reading.meaning import shapes
from needs.reading.meaning.behaviour import period_days
from needs.reading.meaning.choosing import choose_columns
from needs.reading.meaning.header_rows import with_header
from needs.reading.meaning.headers import disease_name, read_header, split_parts, whole_word
from needs.reading.meaning.parts import combine_parts
from needs.reading.meaning.places import find_total, read_places
from needs.reading.meaning.recognition import apply_stated_forms, free_headers, known_layout, recognise
from needs.reading.meaning.timing import accumulate_reports, any_number, dated_rows
from needs.reading.table import KEYS, Table, split_disease
from needs.reading.values.numbers import CELL_ERROR, SUPPRESSED, evident_marks, is_numeric, read_numbers, unknown_codes
from needs.reading.words import fold, squash, vocabulary
from needs.vocabulary.errors import did_you_mean, require_choice
from needs.vocabulary.faults import Fault
from needs.vocabulary.layout import Layout
from needs.vocabulary.measures import DISEASES, FLOWS, MEASURES
from needs.vocabulary.notes import Note

MOST_COLUMNS = 400


def _read_values(table: Table, body: pd.DataFrame, keys: pd.DataFrame) -> dict[str, np.ndarray]:
    layout, counts = table.layout, table.meaning.table in ("series", "locations")
    evident = {mark for header in table.value_headers for mark in evident_marks(body[header].cat.categories)}
    file_mark = evident.pop() if len(evident) == 1 else None
    values = {}
    for header in table.value_headers:
        cells = body[header]
        if not counts:
            cells = cells.map(lambda cell: cell.rstrip(" %")).astype("category")
        names = {name for name, headers in table.meaning.columns.items() if header in headers}
        whole = "tested" in names or (counts and not names & {"latitude", "longitude"})
        numbers = read_numbers(cells, table.place(header), layout.decimal, file_mark, whole, layout.missing)
        if (coded := unknown_codes(numbers)).any():
            table.remark("unknown_code", column=header, count=int(coded.sum()), cell=f"{numbers[coded][0]:.0f}")
        values[header] = np.where(coded, np.nan, numbers)
        hidden = convert(cells, lambda cell: SUPPRESSED.fullmatch(cell) is not None, bool)
        for location, rows in keys[hidden].assign(cell=cells[hidden].to_numpy()).groupby("location"):
            details = {"column": header, "count": len(rows), "row": str(rows.index[0]), "cell": rows.cell.iloc[0]}
            table.remark("suppressed", True, location, **details)
        if (broken := cells[convert(cells, lambda cell: CELL_ERROR.fullmatch(cell) is not None, bool)]).size:
            table.remark(
                "cell_error", True, column=header, count=len(broken), row=str(broken.index[0]), cell=broken.iloc[0]
            )
    return values


def _find_ignored(table: Table, body: pd.DataFrame) -> None:
    used = {header for headers in table.meaning.columns.values() for header in headers}
    stated = set(map(squash, [*table.layout.sum_over, *table.layout.keep]))
    table.ignored = [header for header in body if header not in used and squash(header) not in stated]
    for header in filter(shapes.is_unnamed, table.ignored):
        if header != body.columns[0] and any_number(body, [header]).any():
            row = body.index[(body[header] != "").to_numpy()][0]
            raise Fault("extra_cells", f"{table.name}, row {row}")


def _note_ignored(table: Table) -> None:
    spoken_of = {*map(squash, table.layout.ignore), *(squash(note.values.get("column", "")) for note in table.notes)}
    missing = set(vocabulary(table.meaning.table).values()) - {split_disease(c)[1] for c in table.meaning.columns}
    for header in (h for h in table.ignored if not table.publisher and not shapes.is_unnamed(h)):
        # Only a slip of the keys is pointed out. A header made of known words means something else.
        close = did_you_mean(fold(header), missing, cutoff=0.82).partition('"')[2].rstrip('"?')
        if (
            close
            and split_parts(header)[1]
            and abs(len(close) - len(header)) <= 2
            and header not in table.layout.ignore
        ):
            table.remark("column_misspelled", True, column=header, close=close)
        elif squash(header) not in spoken_of:
            table.remark("column_ignored", column=header)


def _fill_absent(table: Table) -> None:
    """Where counts are small and never zero, days without a row are days without events."""
    rows, flows = table.rows, [name for name in table.meaning.values if split_disease(name)[1] in FLOWS]
    if table.layout.absent_rows == "unknown" or not flows or table.meaning.cumulative or "as_of" in rows:
        return
    keys, step = [key for key in ("location", "disease") if key in rows], period_days(rows.date)
    days, series = pd.date_range(rows.date.min(), rows.date.max(), freq=f"{step}D"), rows[keys].drop_duplicates()
    absent = len(days) * len(series) - len(rows)
    if table.layout.absent_rows is None:
        counts = rows[flows].sum(axis=1)
        every_weekday = step == 7 or rows.date.dt.day_of_week.nunique() > 5
        sparse = counts.min() == 1 and (counts <= 2).mean() > 0.1 and absent >= max(5, 0.05 * len(rows))
        if not (sparse and every_weekday and flows == table.meaning.values):
            return
    full = series.merge(pd.DataFrame({"date": days.astype(rows.date.dtype)}), how="cross")
    missing = full.merge(rows[["date", *keys]], how="left", indicator=True).query("_merge == 'left_only'")
    table.rows = pd.concat(
        [rows, missing.drop(columns="_merge").assign(**dict.fromkeys(flows, 0.0))], ignore_index=True
    )
    table.remark("absent_zero", warning=table.layout.absent_rows is None, count=len(missing))
    table.infer(absent_rows="zero")


def _find_counts(table: Table, body: pd.DataFrame, keys: pd.DataFrame, free: list[str], title: str) -> None:
    people = [header for header in free if whole_word(header, "locations") == "population"]
    choose_columns(table, body, keys, [header for header in free if header not in people], title)
    if table.layout.per_people and people:
        table.meaning.columns.setdefault("population", people[:1])


def _by_disease(table: Table, title: str) -> None:
    """Bring columns for each disease to rows, and settle which disease the rows are about."""
    rows, keys = table.rows, [key for key in KEYS if key in table.rows]
    named = {split_disease(column)[0] for column in table.meaning.values}
    if named - {""}:
        pieces = []
        for disease in sorted(named):
            columns = {c: split_disease(c)[1] for c in table.meaning.values if split_disease(c)[0] == disease}
            piece = rows[[*keys, *columns]].rename(columns=columns).dropna(subset=list(columns.values()), how="all")
            pieces.append(piece.assign(disease=disease))
        rows = pd.concat(pieces, ignore_index=True)
    wanted = disease_name(table.layout.disease) if table.layout.disease else None
    if "disease" in rows and wanted:
        require_choice(f"disease in {table.name}:", wanted, sorted(set(rows.disease) - {""}))
        rows = rows[rows.disease.isin([wanted, ""])]
    elif "disease" not in rows:
        parts = [split_parts(h)[0] for c, headers in table.meaning.columns.items() if c in MEASURES for h in headers]
        said = frozenset().union(*parts) & set(DISEASES) or split_parts(title)[0] & set(DISEASES)
        if disease := wanted or (next(iter(said)) if len(said) == 1 else ""):
            rows = rows.assign(disease=disease)
    table.rows = rows


def read_table(
    name: str, grid: pd.DataFrame, layout: Layout, kind: str | None, file: str, title: str, own: Collection[str]
) -> Table | None:
    """Understand one grid. None if it has a header and no rows.

    `kind` is the table that it is known to be, `title` its sheet's or file's name, and `own` the user's measures.
    """
    notes: list[Note] = []
    body = with_header(name, grid, layout)
    if body.empty:
        return None
    publisher, layout, complete = known_layout(list(body.columns), layout)
    body = shapes.chosen_rows(name, body, layout, notes)
    if kind in (None, "series") and shapes.places_across(body, layout, title):
        layout = layout.model_copy(update={"wide": "locations"})
    body, titled = shapes.lengthen(name, shapes.join_date_parts(body), layout, title, notes)
    table = Table(name, recognise(name, body, layout, kind, complete, own), layout, publisher, notes=notes, file=file)
    is_open = table.meaning.table == "series" and not complete
    free = [h for h in free_headers(body, table.meaning, layout) if is_open and not shapes.is_unnamed(h)]
    known = [header for header in free if whole_word(header, "series")]
    free = [header for header in free if header in known or is_numeric(body[header])][:MOST_COLUMNS]
    body, days = dated_rows(table, body, table.value_headers + ([h for h in free if read_header(h)] or free))
    if table.meaning.table == "locations":
        lone = (body != "").sum(axis=1) == 1
        body = body[~(lone & (body.iloc[:, 0].astype(str).str.contains(r"^[#*]|: ")))]
    if body.empty:
        raise Fault("undated", name)
    rows = pd.DataFrame({**days, "location": read_places(table, body, days.get("date"))}, index=body.index)
    if "disease" in table.meaning.columns:
        rows["disease"] = convert(body[table.meaning.columns["disease"][0]], disease_name)
    if free:
        _find_counts(table, body, rows, free, f"{file.split('.')[0]} {title}")
    if not table.meaning.values and table.meaning.table != "locations":
        raise Fault("no_count_column", name)
    apply_stated_forms(name, table.meaning, table.stated)
    for column in (column for column, headers in table.meaning.columns.items() if headers == [titled]):
        table.infer(measure=column)
        table.remark("measure_from_title", measure=column)
    _find_ignored(table, body)
    keys = [key for key in KEYS if key in rows]
    parts = [shapes.find_column(name, list(body.columns), header) for header in layout.sum_over]
    rows = combine_parts(table, rows.assign(**_read_values(table, body, rows)), body, keys, parts)
    if "as_of" in rows and table.meaning.table == "series":
        rows = accumulate_reports(table, rows)
    combine = np.mean if table.meaning.table in ("weather", "signals") else np.sum
    values = {v: combine(rows[table.meaning.columns[v]].to_numpy(float), axis=1) for v in table.meaning.values}
    table.rows = rows[keys].assign(**values).sort_values(keys, ignore_index=True)
    if table.meaning.table == "series":
        _fill_absent(table)
        _by_disease(table, f"{file} {title}")
        find_total(table)
        # In the order of the canonical tables, so that those share these rows' memory.
        table.rows = table.rows.sort_values([key for key in KEYS if key in table.rows], ignore_index=True)
    _note_ignored(table)
    return table
