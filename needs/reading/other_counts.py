"""The columns and rows of counts that a description does not read."""

from collections.abc import Iterator

import numpy as np

from needs.reading.cells.grid import convert
from needs.reading.headers import is_share
from needs.reading.interpreter.selection import Selection
from needs.reading.interpreter.sheet import Sheet
from needs.reading.person_columns import may_name_someone, unsafe_headers
from needs.reading.values.dates import looks_like_date
from needs.reading.values.numbers import is_number, is_numeric
from needs.vocabulary.description import Entry

MOST_COLUMNS = 400
# A row of counts has at least this share as many numbers as those that are read. One with fewer may be a note.
FILLED_SHARE = 0.5


def _like(entry: Entry, **changes: object) -> Entry:
    plain = {"cumulative": False, "is_part": False, "percent_of": None, "absent_rows": None}
    return entry.model_copy(update=plain | changes)


def _other_columns(sheet: Sheet, entries: list[Entry]) -> Iterator[Entry]:
    named = [each for entry in entries for each in (*entry.label_sources, *entry.values, entry.percent_of) if each]
    used = set(sheet.columns([each for each in named if not sheet.row_of(each)]))
    headers = sheet.headers[:MOST_COLUMNS]
    columns = [cells.iloc[sheet.header_row :] for _, cells in sheet.grid.iloc[:, : len(headers)].items()]
    used |= unsafe_headers(headers, columns)
    for position, header in enumerate(headers):
        is_named = header and headers.count(header) == 1 and not looks_like_date(header) and not is_share(header)
        if position not in used and is_named and is_numeric(columns[position]):
            yield _like(entries[0], values=[header])


def _other_labels(sheet: Sheet, entries: list[Entry], source: str) -> Iterator[Entry]:
    """Those of a source that says what is counted."""
    first, kept = entries[0], {label.casefold() for entry in entries for label in entry.keep.get(source, [])}
    selection = Selection(
        sheet, first.model_copy(update={"keep": {k: v for k, v in first.keep.items() if k != source}})
    )
    cells = selection.cells(selection.columns)
    is_count = convert(cells, is_number, bool)
    labels, cells = selection.labels([source])[is_count].astype(str), cells[is_count]
    sizes = labels.value_counts(sort=False)
    least = FILLED_SHARE * np.max(sizes[sizes.index.str.casefold().isin(kept)].to_numpy(), initial=0)
    for label in sizes.index[sizes >= least][:MOST_COLUMNS]:
        is_other = label and label.casefold() not in kept and not is_share(label)
        if is_other and not may_name_someone(label, cells[(labels == label).to_numpy()]):
            yield _like(first, keep=first.keep | {source: [label]})


def other_counts(sheet: Sheet, entries: list[Entry]) -> Iterator[Entry]:
    """An entry for each, like the first of those that read this sheet. Its measure is still that one's."""
    first = entries[0]
    has_dates_across = any(isinstance(each, str) and sheet.row_of(each) for each in first.date)
    for source in first.keep:
        if has_dates_across or len(entries) == 1 or len({tuple(each.keep.get(source, [])) for each in entries}) > 1:
            yield from _other_labels(sheet, entries, source)
    if len(sheet.columns(first.values)) == 1 and not has_dates_across:
        yield from _other_columns(sheet, entries)
