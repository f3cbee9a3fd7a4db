"""The columns that a guess leaves unread."""

import pandas as pd

from needs.reading.headers import split_parts
from needs.reading.meaning import shapes
from needs.reading.meaning.timing import any_number
from needs.reading.table import Table
from needs.reading.words import fold, squash, vocabulary
from needs.vocabulary.errors import did_you_mean
from needs.vocabulary.faults import Fault
from needs.vocabulary.measures import split_disease
from needs.vocabulary.places import within


def find_ignored(table: Table, body: pd.DataFrame) -> None:
    used = {header for headers in table.meaning.columns.values() for header in headers}
    stated = set(map(squash, [*table.layout.sum_over, *table.layout.keep]))
    table.ignored = [header for header in body if header not in used and squash(header) not in stated]
    for header in filter(shapes.is_unnamed, table.ignored):
        if header != body.columns[0] and any_number(body, [header]).any():
            row = body.index[(body[header] != "").to_numpy()][0]
            raise Fault("extra_cells", within(table.name, row=row))


def note_ignored(table: Table) -> None:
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
            table.remark("column_misspelled", warning=True, column=header, close=close)
        elif squash(header) not in spoken_of:
            table.remark("column_ignored", column=header)
