"""Bringing wide or stacked tables to one row per date and location."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from needs.reading.cells.grid import convert
from needs.reading.headers import find_column, read_header
from needs.reading.likely import likely_measures
from needs.reading.meaning.keys import date_columns
from needs.reading.meaning.origins import Origin, Origins, span_from
from needs.reading.values.dates import looks_like_date
from needs.reading.values.numbers import is_number, is_numeric, rough_numbers
from needs.reading.words import fold, has_mark, is_total, marks, squash, vocabulary
from needs.vocabulary import limits
from needs.vocabulary.faults import Fault
from needs.vocabulary.layout import Layout
from needs.vocabulary.measures import EVERYDAY, MEASURES
from needs.vocabulary.notes import Note
from needs.vocabulary.questions import Choice, OpenQuestion, Question

_MOST_LABELS = 200
# A column stands still if it repeats the row before on more than this share of rows.
STILL_SHARE = 0.8


def is_unnamed(header: str) -> bool:
    return re.fullmatch(r"#\d+", header) is not None


def chosen_rows(name: str, body: pd.DataFrame, layout: Layout, notes: list[Note]) -> pd.DataFrame:
    """The rows that `keep` and `drop` leave."""
    for keeps, filters in ((True, layout.keep), (False, layout.drop)):
        for column, values in filters.items():
            header, wanted = find_column(name, list(body.columns), column), {value.casefold() for value in values}
            listed = convert(body[header], lambda cell, wanted=wanted: cell.casefold() in wanted, bool)  # type: ignore[misc]
            if keeps and not listed.any():
                raise Fault("nothing_kept", name, column=header, label=", ".join(values))
            if left := int((listed != keeps).sum()):
                notes.append(Note("rows_filtered", values={"file": name, "count": left, "column": header}))
            body = body[listed == keeps]
    return body


def join_stated_date(name: str, body: pd.DataFrame, origins: Origins, layout: Layout) -> tuple[pd.DataFrame, Layout]:
    """Several columns that the settings name as the date become the first of them."""
    headers = [find_column(name, list(body.columns), header) for header in layout.columns["date"]]
    first, *rest = (body[header].astype(str) for header in headers)
    origins[headers[0]] = Origin([source for header in headers for source in origins[header].sources])
    joined = body.drop(columns=headers[1:]).assign(**{headers[0]: first.str.cat(rest, sep=" ").astype("category")})
    return joined, layout.model_copy(update={"columns": layout.columns | {"date": headers[:1]}})


def join_date_parts(body: pd.DataFrame, origins: Origins) -> pd.DataFrame:
    """A year beside a week number, or beside a month and a day, becomes one column."""

    def numbered(highest: int, *kinds: str) -> str | None:
        named = (header for header in body if has_mark(header, *kinds))
        cells = {
            header: [cell for cell in body[header].cat.remove_unused_categories().cat.categories if cell]
            for header in named
        }
        return next((h for h, c in cells.items() if c and all(t.isdigit() and int(t) <= highest for t in c)), None)

    year, week, month = numbered(2200, "year"), numbered(53, "week", "cdc_week"), numbered(12, "month")
    day = next((header for header in body if fold(header) in ("day", "dia", "giorno", "jour", "tag", "dag")), None)
    if not year or not (week or (month and day)) or date_columns(body, list(body.columns)):
        return body
    parts = [year, month, day] if month and day else [year, week]
    first, *rest = (body[header].astype(str).str.zfill(2) for header in parts)
    joined = first.str.cat(rest, sep="-" if len(rest) > 1 else "")
    sources = [origins[str(header)].sources[0] for header in parts]
    origins[str(parts[-1])] = Origin(sources, date_format="%Y %m %d" if len(rest) > 1 else "%G %V")
    return body.drop(columns=parts).assign(**{str(parts[-1]): joined.astype("category")})


def _melt(name: str, body: pd.DataFrame, origins: Origins, spread: list[str], key: str, value: str) -> pd.DataFrame:
    if not spread:
        raise Fault("nothing_across", name)
    first = origins[spread[0]].position
    sources = [source for header in spread for source in origins[header].sources]
    origins[key] = Origin([f"row {origins.header_row}"])
    origins[value] = Origin([span_from(first)] if key == "date" and first is not None else sources)
    limits.enforce(name, len(body) * len(spread), limits.ROWS, "rows")
    long = body.drop(columns=spread).iloc[np.tile(np.arange(len(body)), len(spread))]
    long[key] = pd.Categorical.from_codes(np.repeat(np.arange(len(spread)), len(body)), spread)
    long[value] = pd.Categorical(body[spread].to_numpy(dtype=object).ravel(order="F"))
    return long


def _unstack(name: str, body: pd.DataFrame, origins: Origins, stacked: str, values: list[str]) -> pd.DataFrame:
    """One column for each label in `stacked`, blank on the other labels' rows."""
    columns = {header: body[header].array for header in body if header not in (stacked, *values)}
    labels = body[stacked].cat.remove_unused_categories()
    limits.enforce(name, len(labels.cat.categories) * len(values), _MOST_LABELS, f'kinds of row in "{stacked}"')
    sources = {header: origins[header] for header in (stacked, *values)}
    for header in values:
        cells = body[header] if "" in body[header].cat.categories else body[header].cat.add_categories("")
        for label in labels.cat.categories:
            own = label if len(values) == 1 else f"{label} / {header}"
            columns[own] = cells.where((labels == label).to_numpy(), "").array
            origins[own] = replace(sources[header], keep=sources[header].keep | {sources[stacked].sources[0]: [label]})
    return pd.DataFrame(columns, index=body.index)


def _only(body: pd.DataFrame, wanted: np.ndarray) -> pd.DataFrame:
    return body[wanted] if wanted.any() else body


def _renamed(body: pd.DataFrame, origins: Origins, old: str, new: str) -> pd.DataFrame:
    origins[new] = origins[old]
    return body.rename(columns={old: new})


def _cells_count(name: str, layout: Layout, title: str, own: Collection[str]) -> str:
    """A header for the cells of a wide table: the stated measure, or what the sheet or file is called."""
    if layout.measure:
        return layout.measure
    if (reading := read_header(title, lenient=True)) and not reading.per_people:
        return title if read_header(title) else f"{reading.disease} {reading.measure}".strip()
    offered = [each for each in likely_measures(title, own) if each in (*MEASURES, *EVERYDAY, *own)]
    choices = [Choice("measure", {"measure": measure}, {"name": measure}) for measure in offered]
    raise OpenQuestion(Question("wide_measure", name, {}, choices))


def _stacked_column(name: str, body: pd.DataFrame, layout: Layout, values: list[str]) -> str | None:
    if layout.measure_column:
        return find_column(name, list(body.columns), layout.measure_column)
    named = next((header for header in body if fold(header) in marks("measure_column")), None)
    for header in body if values and not named and not layout.measure and not layout.columns else ():
        labels = body[header].cat.categories
        if len(labels) < _MOST_LABELS and len({r.measure for c in labels if c != header and (r := read_header(c))}) > 1:
            return header
    return named


def lengthen(
    name: str, body: pd.DataFrame, origins: Origins, layout: Layout, title: str, own: Collection[str]
) -> tuple[pd.DataFrame, str]:
    """Undo one column per date, one column per location, and one row per measure.

    `title` is the name of the sheet or file. If the cells' measure was taken from it, that header is returned too.
    """
    headers = list(body.columns)
    keys = ("date", "location", "as_of", "parent", "name", "disease")
    named = {squash(header) for key in keys for header in layout.columns.get(key, [])}
    named |= {
        *map(squash, [*layout.sum_over, *layout.ignore, *layout.keep]),
        *vocabulary("keys"),
        *vocabulary("places"),
    }
    values = [header for header in headers if fold(header) in marks("value_column")]
    numeric = (
        [] if values or layout.columns else [h for h in headers[:30] if squash(h) not in named and is_numeric(body[h])]
    )
    if len(numeric) == 1 and not read_header(numeric[0]) and (labels := _stacked_column(name, body, layout, numeric)):
        is_stacked = (
            layout.measure_column or convert(body[labels], lambda cell: bool(read_header(cell)), bool).mean() > 0.3
        )
        values = numeric if is_stacked else []
    stacked, titled = _stacked_column(name, body, layout, values), ""
    dated = [header for header in headers if looks_like_date(header)]
    if layout.wide in ("dates", "locations") or len(dated) >= 3:
        values = [layout.measure or "value"] if stacked else [_cells_count(name, layout, title, own)]
        titled = "" if stacked or layout.measure else values[0]
        if layout.wide == "locations":
            days = date_columns(body, headers)
            places = [h for h in headers if squash(h) not in named and h not in (stacked, *days) and not is_unnamed(h)]
            if days:
                # A row of codes or populations has words where the date belongs; a mistyped date has digits.
                body = _only(body, ~convert(body[days[0]], lambda c: bool(c) and not re.search(r"\d", c), bool))
                if squash(days[0]) in vocabulary("places") or is_unnamed(days[0]):
                    body = _renamed(body, origins, days[0], "date")
            body = _melt(name, body, origins, places, "location", values[0])
        else:
            body = _only(body, (body.drop(columns=dated) != "").any(axis=1).to_numpy())
            body = _melt(name, body, origins, dated, "date", values[0])
    elif values and not stacked and layout.measure:
        return _renamed(body, origins, values[0], layout.measure), ""
    elif values and not stacked and read_header(title) and not layout.columns and not any(map(read_header, headers)):
        return _renamed(body, origins, values[0], title), title
    if layout.measure_column and not values:
        values = [
            h for h in headers if squash(h) not in named and h != stacked and convert(body[h], is_number, bool).any()
        ]
    if stacked and values:
        return _unstack(name, body, origins, stacked, values), ""
    return body, titled


def places_across(body: pd.DataFrame, layout: Layout, title: str) -> bool:
    """Whether a sheet or file named for a measure has just a date, and columns of numbers that name no measure."""
    headers = list(body.columns)
    # A column for the total bears out a title that has other words too.
    named = layout.measure or read_header(title, lenient=any(map(is_total, headers)))
    if layout.wide or layout.columns or not named or any(map(read_header, headers)):
        return False
    numeric = [h for h in headers[1:] if is_numeric(body[h]) and fold(h) not in marks("value_column")]
    if not len(numeric) == len(headers) - 1 > 1 or date_columns(body, headers[:1]) != headers[:1]:
        return False
    # Places move together, and none stands still as a number of beds does.
    counts = pd.DataFrame({header: rough_numbers(body[header]) for header in numeric})
    stands_still = ((counts.diff() == 0).mean() > STILL_SHARE) & (counts.min() > 0) & (len(counts) > 7)
    return bool(layout.measure or any(map(is_total, headers)) or not stands_still.any())
