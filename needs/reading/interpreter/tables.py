"""The entries of a description, read into one table."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from needs.reading.cells.grid import convert, in_use, mapped
from needs.reading.interpreter import ages, repeats
from needs.reading.interpreter.counts import note_limits, read_counts
from needs.reading.interpreter.days import read_days
from needs.reading.interpreter.places import place_ids, refuse_unless_places
from needs.reading.interpreter.selection import Selection
from needs.reading.interpreter.sheet import Sheet
from needs.reading.table import KEYS, LABELS, Table
from needs.reading.values.numbers import evident_marks, is_number
from needs.reading.values.periods import all_periods
from needs.reading.words import disease_name, is_total
from needs.vocabulary import limits
from needs.vocabulary.description import Entry, Fixed
from needs.vocabulary.errors import InputError, require_choice
from needs.vocabulary.faults import Fault
from needs.vocabulary.places import within
from needs.vocabulary.questions import OpenQuestion

# Entries that differ only in these share their days and places, which are then read once.
_OWN_KEYS = {"measure", "values", "cumulative", "percent_of", "absent_rows", "is_part", "expects"}
_SERIES_KEYS = ("location", "disease", "age")


def _keys(rows: pd.DataFrame) -> list[str]:
    return [key for key in KEYS if key in rows]


def _groups(entries: list[tuple[Entry, Sheet]]) -> Iterator[tuple[Sheet, dict[str, Entry]]]:
    """By the entry's number, as text."""
    groups: dict[tuple, tuple[Sheet, dict[str, Entry]]] = {}
    for number, (entry, sheet) in enumerate(entries):
        shared = entry.model_dump_json(exclude=_OWN_KEYS)
        is_one_column = len(sheet.columns(entry.values)) == 1 and "row " not in shared.lower()
        key = (id(sheet), shared, 0 if is_one_column else number + 1)
        groups.setdefault(key, (sheet, {}))[1][str(number)] = entry
    yield from groups.values()


def _keyed(table: Table, selection: Selection, entry: Entry, has_number: np.ndarray) -> pd.DataFrame:
    """The keys of the cells that have a day and a place. The others are passed over, and counted in a note."""
    days = read_days(table, selection, entry, has_number) if entry.date else {}
    is_dated = ~np.any([np.zeros(len(selection), bool), *map(np.isnat, days.values())], axis=0)
    sources = {"location": entry.location or [Fixed(fixed=table.default_place)]}
    sources |= {key: getattr(entry, key) for key in LABELS if getattr(entry, key)}
    labels = {key: selection.labels(each)[is_dated] for key, each in sources.items()}
    days = {key: each[is_dated] for key, each in days.items()}
    ids, places = place_ids(labels, table.layout.pad_location, days.get("date"))
    places = places.set_axis(selection.row_numbers(places.index.to_numpy()))
    table.places = pd.concat([table.places, places.assign(kind=places.get("kind", table.meaning.kind or ""))])
    rows = pd.DataFrame({**days, "location": ids}, index=ids.index)
    if entry.disease_from:
        rows["disease"] = mapped(selection.labels(entry.disease_from)[is_dated], disease_name)
    if entry.age:
        rows["age"] = selection.labels(entry.age)[is_dated]
    rows = rows[(ids != "").to_numpy()]
    if len(passed := np.setdiff1d(np.flatnonzero(has_number), rows.index, assume_unique=True)):
        numbers = np.unique(selection.row_numbers(passed))
        table.remark("rows_not_data", count=len(numbers), row=str(numbers[0]))
    return rows


def _of_disease(table: Table, rows: pd.DataFrame, entry: Entry) -> pd.DataFrame:
    if not entry.disease:
        return rows
    wanted = disease_name(entry.disease)
    if "disease" not in rows:
        return rows.assign(disease=pd.Categorical.from_codes(np.zeros(len(rows), np.int8), [wanted]))
    require_choice(f"disease in {table.name}:", wanted, sorted(set(rows.disease.unique()) - {""}))
    return rows[rows.disease.isin([wanted, ""])]


def _one_each(rows: pd.DataFrame, keys: list[str], entries: Mapping[str, Entry], name: str) -> pd.DataFrame:
    way = next(iter(entries.values())).repeats
    if not rows.duplicated(keys).any():
        return rows
    if way is None and (clash := repeats.conflicts(rows, keys)).any(axis=None):
        column = clash.any().idxmax()
        place = within(name, column=" + ".join(entries[column].values))
        conflicting = rows[rows.duplicated(keys, keep=False).to_numpy()][clash[column].to_numpy()]
        raise OpenQuestion(repeats.ask_about(conflicting, keys, column, place, []))
    return repeats.merged(rows, keys, way)


def _read_group(table: Table, sheet: Sheet, entries: dict[str, Entry]) -> pd.DataFrame:
    """A column for each entry, and a row for each day and place."""
    shared = next(iter(entries.values()))
    selection, cells = Selection(sheet, shared), {}
    for number, entry in entries.items():
        sheet.check(entry.expects)
        if entry.values and len(selection):
            cells[number] = selection.cells(selection.columns if len(entries) == 1 else sheet.columns(entry.values))
    has_number = np.any([np.zeros(len(selection), bool), *(convert(c, is_number, bool) for c in cells.values())], 0)
    rows = _keyed(table, selection, shared, has_number)
    rows = _of_disease(table, rows, shared)
    keys, read = _keys(rows), rows.index.to_numpy()
    if len(read) < len(selection):
        cells = {number: each.iloc[read] for number, each in cells.items()}
    cells = {number: in_use(each) for number, each in cells.items()}
    marks = {mark for each in cells.values() for mark in evident_marks(each.cat.categories)}
    mark = marks.pop() if len(marks) == 1 else None
    counts = {n: read_counts(table, selection, entries[n], each, rows.location, mark) for n, each in cells.items()}
    for number, each in cells.items():
        note_limits(table, entries[number], each, rows[keys])
    parts = {f"part {source}": selection.labels([source]).array[read] for source in shared.sum_over}
    rows = rows.assign(**parts, **counts).set_axis(selection.row_numbers(read))
    rows = _one_each(rows, [*keys, *parts], entries, sheet.name)
    if parts and "as_of" in keys and table.layout.reports != "additions":
        rows = repeats.as_then_known(rows, keys, list(parts))
    for position, (part, source) in enumerate(zip(parts, shared.sum_over, strict=True)):
        rows = repeats.summed_over(rows, [*keys, *list(parts)[position + 1 :]], part, shared.totals.get(source))
    return rows


def _alike(frames: list[pd.DataFrame]) -> list[pd.DataFrame]:
    """With the same keys, and the same sorted labels in each, so that they join and sort by their codes."""
    if any("disease" in rows for rows in frames):
        frames = [
            rows if "disease" in rows else rows.assign(disease=pd.Categorical([""] * len(rows))) for rows in frames
        ]
    if any("as_of" in rows for rows in frames):
        frames = [rows if "as_of" in rows else rows.assign(as_of=rows.date) for rows in frames]
    for key in set(_SERIES_KEYS) & set(frames[0]):
        labels = sorted({label for rows in frames for label in rows[key].unique()})
        frames = [rows.assign(**{key: rows[key].astype("category").cat.set_categories(labels)}) for rows in frames]
    return frames


def _with_zeros(table: Table, rows: pd.DataFrame, periods: pd.Series, columns: list[str]) -> pd.DataFrame:
    series = rows[[key for key in _SERIES_KEYS if key in rows]].drop_duplicates()
    every = series.merge(periods.to_frame(), how="cross")
    absent = every.merge(rows[every.columns].drop_duplicates(), how="left", indicator=True).query("_merge != 'both'")
    if len(absent):
        table.remark("absent_zero", count=len(absent))
    zeros = absent.drop(columns="_merge").assign(**dict.fromkeys(columns, 0.0))
    return pd.concat([rows, zeros], ignore_index=True)


def _by_measure(table: Table, frames: list[pd.DataFrame], entries: Mapping[str, Entry]) -> pd.DataFrame:
    """The entries' columns as one for each measure."""
    keys = _keys(frames[0])
    rows = frames[0] if len(frames) == 1 else repeats.merged(pd.concat(frames), keys, "last")
    found = {}
    for measure in dict.fromkeys(entry.measure for entry in entries.values() if entry.values):
        own = {number: entry for number, entry in entries.items() if entry.measure == measure}
        found[measure] = _one_measure(table, rows.reindex(columns=[*keys, *own]), own)
    return rows[keys].assign(**found)


def _one_measure(table: Table, rows: pd.DataFrame, entries: Mapping[str, Entry]) -> np.ndarray:
    """Parts are added up. Other entries give other days, places or diseases, or else are repeats."""
    parts: dict[tuple, list[str]] = {}
    for number, entry in entries.items():
        parts.setdefault((entry.disease, *entry.sheet, *entry.age) if entry.is_part else (number,), []).append(number)
    combine = np.mean if table.meaning.table in ("weather", "signals") else np.sum
    columns = pd.DataFrame({each[0]: combine(rows[each].to_numpy(float), axis=1) for each in parts.values()})
    if len(parts) == 1:
        return columns.iloc[:, 0].to_numpy()
    entry, differ = next(iter(entries.values())), (columns.max(axis=1) > columns.min(axis=1)).to_numpy()
    if entry.repeats is None and differ.any():
        first = rows[differ].iloc[0]
        raise Fault("entries_conflict", table.name, name=entry.measure, location=first.location, date=first.get("date"))
    if entry.repeats == "sum":
        return columns.sum(axis=1, min_count=1).to_numpy()
    if entry.repeats in ("mean", "max"):
        return getattr(columns, entry.repeats)(axis=1).to_numpy()
    return np.where(differ & (entry.repeats == "unknown"), np.nan, columns.ffill(axis=1).iloc[:, -1])


def _through_the_years(rows: pd.DataFrame, measure: str) -> pd.Series:
    """Totals that start again each January, as one running total. `rows` are sorted by date."""
    series = [key for key in _SERIES_KEYS if key in rows]
    rows = rows.assign(year=rows.date.dt.year)
    finals = rows.groupby([*series, "year"], observed=True)[measure].last().fillna(0)
    earlier = (finals.groupby(series, observed=True).cumsum() - finals).rename("earlier")
    return rows[measure] + rows.join(earlier, on=[*series, "year"]).earlier


def _read_rows(table: Table, entries: list[tuple[Entry, Sheet]]) -> None:
    table.places, table.suppressed, groups = pd.DataFrame(), [], list(_groups(entries))
    frames = _alike([_read_group(table, sheet, group) for sheet, group in groups])
    if not any(map(len, frames)):
        raise Fault("undated", table.name)
    zeroed = [[number for number, entry in group.items() if entry.absent_rows == "zero"] for _, group in groups]
    if any(zeroed) and "as_of" not in frames[0]:
        periods = all_periods(pd.concat([rows.date for rows in frames]))
        frames = [_with_zeros(table, rows, periods, z) if z else rows for rows, z in zip(frames, zeroed, strict=True)]
    rows = _by_measure(table, frames, {str(number): entry for number, (entry, _) in enumerate(entries)})
    keys = _keys(rows)
    measures = list(rows.columns.drop(keys))
    if len({entry.disease for entry, _ in entries}) > 1:
        rows = rows.dropna(subset=measures, how="all")
    rows = rows.sort_values(keys, ignore_index=True)
    limits.enforce(table.name, rows.location.nunique(), limits.LOCATIONS, "locations")
    # In our own format, the places are places whatever their counts.
    is_foreign = any(entry.location != ["location"] for entry, _ in entries)
    if table.meaning.table == "series" and is_foreign and "age" not in rows:
        refuse_unless_places(table.name, rows, measures)
    if table.layout.reports == "additions" and "as_of" in rows:
        rows[measures] = rows.groupby([key for key in keys if key != "as_of"], observed=True)[measures].cumsum()
    for measure in {entry.measure for entry, _ in entries if entry.cumulative == "yearly"}:
        rows[measure] = _through_the_years(rows, measure)
    texts = {
        key: pd.Index(list(rows[key].cat.categories)).take(rows[key].cat.codes) for key in set(_SERIES_KEYS) & set(keys)
    }
    table.rows, table.places = rows.assign(**texts), table.places.fillna("").drop_duplicates()


def read_entries(table: Table, entries: list[tuple[Entry, Sheet]]) -> None:
    """Fill in the table's rows and places. An entry that reads several sheets comes once with each."""
    if table.meaning.table != "series":
        _read_rows(table, entries)
        return
    together = ages.all_ages(entries)
    table.summed = {entry.measure for entry, _ in together if entry.adds_up}
    _read_rows(table, together)
    if aged := ages.by_age(entries):
        # What there is to remark on has been said once.
        grouped = replace(table, notes=[])
        try:
            _read_rows(grouped, aged)
        except InputError:
            # The counts of all ages were read, and do not depend on these.
            table.remark("ages_unread", warning=True)
            return
        totals = {entry.totals.get(source) for entry, _ in aged for source in entry.age if isinstance(source, str)}
        groups = [label for label in grouped.rows.age.unique() if label and label not in totals and not is_total(label)]
        table.by_age = grouped.rows[grouped.rows.age.isin(groups)]
