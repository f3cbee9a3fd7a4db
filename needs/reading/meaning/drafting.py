"""The guesser's steps in order, from one grid to a draft of its description."""

from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from needs.reading.cells.grid import mapped
from needs.reading.described import Sheets
from needs.reading.headers import read_header, split_parts, whole_word
from needs.reading.interpreter.sheet import Sheet
from needs.reading.interpreter.tables import read_entries
from needs.reading.meaning import shapes
from needs.reading.meaning.ages import Banded, age_column, banded_headers
from needs.reading.meaning.choosing import choose_columns
from needs.reading.meaning.header_rows import with_header
from needs.reading.meaning.leftovers import find_ignored, note_ignored
from needs.reading.meaning.origins import Origins
from needs.reading.meaning.parts import find_parts
from needs.reading.meaning.places import find_total, place_of_rows, places_in_headers, refuse_people
from needs.reading.meaning.recognition import apply_stated_forms, free_headers, known_layout, recognise
from needs.reading.meaning.timing import ask_about_reports, ask_about_weekends, dated_rows, lacks_zeros
from needs.reading.stays.privacy import holds_identifiers
from needs.reading.table import KEYS, LABELS, Table, column_name
from needs.reading.values.numbers import is_numeric, rough_numbers
from needs.reading.words import disease_name
from needs.vocabulary.description import Entry, Fixed
from needs.vocabulary.errors import InputError, require_choice
from needs.vocabulary.faults import Fault
from needs.vocabulary.layout import Layout
from needs.vocabulary.measures import DISEASES, EVENTS, MEASURES, split_disease
from needs.vocabulary.notes import Note

MOST_COLUMNS = 400
_FROM_LAYOUT = ("date_format", "date_order", "week_numbers", "dated_by", "repeats")


def _is_one_number_a_place(cells: pd.Series, keys: pd.DataFrame) -> bool:
    """Rows that are parts of a place, such as age groups, may each give their own people or everyone."""
    numbers = pd.Series(rough_numbers(cells)).groupby(keys.location.to_numpy())
    is_constant = (numbers.nunique(dropna=False) == 1).all() and (numbers.first() > 0).all()
    return bool(is_constant and not keys.duplicated(["date", "location"]).any())


def _find_counts(
    table: Table, body: pd.DataFrame, keys: pd.DataFrame, free: list[str], title: str, own: Collection[str]
) -> None:
    people = [header for header in free if whole_word(header, "locations") == "population"]
    choose_columns(table, body, keys, [header for header in free if header not in people], title, own)
    if people and (table.layout.per_people or _is_one_number_a_place(body[people[0]], keys)):
        table.meaning.columns.setdefault("population", people[:1])


def _disease_of(table: Table, title: str) -> str | None:
    """The one that the settings name, or else that the headers or the title speak of."""
    columns = table.meaning.columns
    if table.meaning.table != "series" or table.layout.disease or "disease" in columns:
        return table.layout.disease if table.meaning.table == "series" else None
    parts = [split_parts(header)[0] for name, headers in columns.items() if name in MEASURES for header in headers]
    said = frozenset().union(*parts) & set(DISEASES) or split_parts(title)[0] & set(DISEASES)
    return next(iter(said)) if len(said) == 1 else None


def _shared_keys(table: Table, origins: Origins, totals: dict[str, str]) -> dict[str, object]:
    """What all of the table's entries have in common."""
    layout, columns = table.layout, table.meaning.columns
    labels = {key: origins[columns[key][0]] for key in (*KEYS, *LABELS) if key in columns}

    def source(header: str) -> str:
        return origins[shapes.find_column(table.name, list(origins.columns), header)].sources[0]

    keys: dict[str, object] = {
        "disease_from" if key == "disease" else key: each.sources for key, each in labels.items()
    }
    keys |= {key: getattr(layout, key) for key in _FROM_LAYOUT}
    if "date" in labels and labels["date"].date_format:
        keys["date_format"] = labels["date"].date_format
    keys |= {name: {source(h): cells for h, cells in getattr(layout, name).items()} for name in ("keep", "drop")}
    keys |= {"sum_over": list(map(source, layout.sum_over)), "totals": {source(h): t for h, t in totals.items()}}
    keys |= {"expects": {cell: text for each in labels.values() for cell, text in each.expects.items()}}
    return keys | {
        "header_row": origins.header_row,
        "table": None if table.meaning.table == "series" else table.meaning.table,
    }


def _entries(table: Table, origins: Origins, shared: dict, title: str) -> list[Entry]:
    entries, disease = [], _disease_of(table, title)
    named = {split_disease(column)[0] for column in table.meaning.values} - {""}
    if named and table.layout.disease:
        require_choice(f"disease in {table.name}:", disease_name(table.layout.disease), sorted(named))
    for column in table.meaning.values:
        its_disease, measure = split_disease(column) if table.meaning.table == "series" else ("", column)
        if its_disease and table.layout.disease and its_disease != disease_name(table.layout.disease):
            continue
        for origin in (origins[header] for header in table.meaning.columns[column]):
            keys = {"measure": measure, "values": origin.sources, "keep": shared["keep"] | origin.keep}
            keys |= {"expects": shared["expects"] | origin.expects, "cumulative": column in table.meaning.cumulative}
            keys |= {
                "is_part": len(table.meaning.columns[column]) > 1,
                "disease": its_disease or (None if named else disease),
            }
            if measure in EVENTS and not table.meaning.cumulative:
                keys["absent_rows"] = table.layout.absent_rows
            entries.append(Entry.model_validate(shared | keys))
    # A list of places may have nothing but their names.
    return entries or [Entry.model_validate(shared | {"measure": "population", "values": []})]


def _with_bands(table: Table, origins: Origins, entries: list[Entry], banded: Banded) -> list[Entry]:
    """An entry for each band, like that of its total. Where the file has no total, the bands are its parts."""
    for (disease, measure), bands in banded.items():
        alike = [
            each for each in entries if each.measure == measure and each.disease in (disease or each.disease, None)
        ]
        parts = [each for each in alike if each.values in (origins[header].sources for header in bands)]
        entries = [each for each in entries if each not in parts]
        for header, label in bands.items() if alike else ():
            own = {"values": origins[header].sources, "age": [Fixed(fixed=label)], "is_part": False}
            entries.append(alike[0].model_copy(update=own))
            table.ignored = [other for other in table.ignored if other != header]
    return entries


def _sum_bands_without_total(table: Table, free: list[str], banded: Banded) -> None:
    totals = {(reading.disease, reading.measure) for header in free if (reading := read_header(header))}
    has_several = len({disease for disease, _ in {*banded, *totals}} - {""}) > 1
    for (disease, measure), bands in banded.items():
        if not totals & {(disease, measure), ("", measure)} and not table.layout.columns.keys() - set(KEYS):
            table.meaning.columns.setdefault(column_name(disease if has_several else "", measure), list(bands))


def _read(table: Table, sheet: Sheet, entries: list[Entry]) -> None:
    table.entries = entries
    read_entries(table, [(entry, sheet) for entry in entries])


def _look_again(table: Table, sheet: Sheet) -> None:
    """What only the counts themselves show. Each finding edits the draft, which is then read again."""
    if "as_of" in table.rows:
        ask_about_reports(table)
    elif lacks_zeros(table):
        _read(table, sheet, [entry.model_copy(update={"absent_rows": "zero"}) for entry in table.entries])
        table.notes = [replace(note, warning=True) if note.code == "absent_zero" else note for note in table.notes]
        table.infer(absent_rows="zero")
    else:
        ask_about_weekends(table)
    if (second := find_total(table)) and isinstance(source := table.entries[0].location[0], str):
        table.remark("second_total", other=second)
        dropped = ({"drop": each.drop | {source: [*each.drop.get(source, []), second]}} for each in table.entries)
        _read(table, sheet, [each.model_copy(update=more) for each, more in zip(table.entries, dropped, strict=True)])


def _with_places_from_headers(table: Table, sheet: Sheet, origins: Origins, headers: list[str]) -> Table:
    shared, entries = _shared_keys(table, origins, {}) | {"sheet": [sheet.title] if sheet.title else []}, []
    for header, (place, reading) in places_in_headers(headers).items():
        keys: dict[str, object] = {"measure": reading.measure, "values": origins[header].sources}
        keys |= {"location": {"fixed": place}}
        keys |= {"disease": reading.disease or None, "cumulative": "cumulative" in reading.parts}
        entries.append(Entry.model_validate(shared | keys))
        table.meaning.columns.setdefault(reading.measure, []).append(header)
        table.meaning.columns.setdefault("location", []).append(header)
    if not entries:
        raise Fault("no_count_column", table.name)
    table.meaning.cumulative = {entry.measure for entry in entries if entry.cumulative}
    _read(table, sheet, entries)
    return table


def read_further(table: Table, sheets: Sheets, alike: list[str]) -> list[str]:
    """Sheets with the same headers are read too, if they go on with other days, as one for each month does."""
    titles = [*table.entries[0].sheet, *alike]
    is_all = set(titles) == set(sheets.grids)
    entries = [entry.model_copy(update={"sheet": ["*"] if is_all else titles}) for entry in table.entries]
    trial = replace(table, notes=list(table.notes))
    try:
        read_entries(trial, [(entry, sheet) for entry in entries for sheet in sheets.read_by(entry)])
    except InputError:
        return []
    if len(trial.rows) == len(table.rows) or table.layout.repeats:
        return []
    table.name, table.entries, table.rows, table.places = sheets.name, entries, trial.rows, trial.places
    table.notes, table.by_age = trial.notes, trial.by_age
    return alike


def guess_table(
    name: str,
    sheet: tuple[str, pd.DataFrame],
    layout: Layout,
    kind: str | None,
    file: str,
    title: str,
    own: Collection[str],
    rates: Collection[str] = (),
) -> Table | None:
    """Draft a description of one sheet, and read by it. None if it has a header and no rows.

    Args:
        sheet: Its own name, or "" outside a workbook, and its grid.
        layout: The user's settings and answers. They overrule each guess.
        kind: The table that it is known to be.
        title: The name of the sheet or file, which may say what is counted.
        own: The user's own measures.
        rates: The measures that are rates.
    """
    notes: list[Note] = []
    body, origins = with_header(name, sheet[1], layout)
    if body.empty:
        return None
    if origins.people:
        notes.append(Note("columns_of_people", values={"file": name, "count": origins.people}, warning=True))
    publisher, layout, complete = known_layout(list(body.columns), layout)
    body = shapes.chosen_rows(name, body, layout, notes)
    if kind in (None, "series") and shapes.places_across(body, layout, title):
        layout = layout.model_copy(update={"wide": "locations"})
    if len(layout.columns.get("date", [])) > 1:
        body, layout = shapes.join_stated_date(name, body, origins, layout)
    body, titled = shapes.lengthen(name, shapes.join_date_parts(body, origins), origins, layout, title, own)
    meaning = recognise(name, body, layout, kind, complete, own)
    table = Table(name, meaning, layout, publisher, notes=notes, file=file, rates=rates)
    is_open = table.meaning.table == "series" and not complete
    free = [h for h in free_headers(body, table.meaning, layout) if is_open and not shapes.is_unnamed(h)]
    free = [header for header in free if whole_word(header, "series") or is_numeric(body[header])][:MOST_COLUMNS]
    free = [header for header in free if read_header(header) or not holds_identifiers(body[header])]
    body, days = dated_rows(table, body, table.value_headers + ([h for h in free if read_header(h)] or free))
    if table.meaning.table == "locations":
        first = body.iloc[:, 0].astype(str)
        is_note = ((body != "").sum(axis=1) == 1) & first.str.contains(r"^[#*]|: ")
        table.infer(drop=layout.drop | ({first.name: list(first[is_note])} if is_note.any() else {}))
        body = body[~is_note]
    if body.empty:
        raise Fault("undated", name)
    keys = pd.DataFrame({**days, "location": place_of_rows(table, body, days.get("date")).array}, index=body.index)
    if table.meaning.table == "series":
        refuse_people(table, body, keys, [*table.value_headers, *free])
    if "disease" in table.meaning.columns:
        keys["disease"] = mapped(body[table.meaning.columns["disease"][0]], disease_name).array
    if "age" in table.meaning.columns:
        keys["age"] = body[table.meaning.columns["age"][0]].array
    if layout.wide == "headers":
        return _with_places_from_headers(table, Sheet(name, *sheet, origins.header_row), origins, free)
    banded = banded_headers(free)
    free = [header for header in free if not any(header in bands for bands in banded.values())]
    _sum_bands_without_total(table, free, banded)
    if free:
        _find_counts(table, body, keys, free, f"{file.split('.')[0]} {title}", own)
    if not table.meaning.values and table.meaning.table != "locations":
        raise Fault("no_count_column", name)
    apply_stated_forms(name, table.meaning, table.stated)
    for column in (column for column, headers in table.meaning.columns.items() if headers == [titled]):
        table.infer(measure=column)
        table.remark("measure_from_title", measure=column)
    find_ignored(table, body)
    totals = find_parts(table, keys, body)
    if table.meaning.table == "series" and "age" not in keys and (aged := age_column(table, body)):
        table.meaning.columns["age"] = aged
    shared = _shared_keys(table, origins, totals) | {"sheet": [sheet[0]] if sheet[0] else []}
    opened = Sheet(name, *sheet, origins.header_row)
    _read(table, opened, _with_bands(table, origins, _entries(table, origins, shared, f"{file} {title}"), banded))
    if table.meaning.table == "series":
        _look_again(table, opened)
    note_ignored(table)
    return table
