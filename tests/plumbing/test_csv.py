"""The CSV writer gives a table's cells and nothing else, however its columns are stored."""

import csv
import io

import pandas as pd
import pyarrow as pa
from hypothesis import example, given
from hypothesis import strategies as st

from needs.plumbing.files import csv_pieces

CHUNKS = st.lists(st.lists(st.text("ab,\"' é", min_size=1, max_size=4), max_size=3), min_size=1, max_size=4)


def table_of(chunks):
    names = pd.arrays.ArrowExtensionArray(pa.chunked_array(chunks, pa.large_string()))
    return pd.DataFrame({"name": names, "count": range(len(names))})


def rows_in(tables):
    return list(csv.reader(io.StringIO(b"".join(csv_pieces(tables)).decode())))


@given(CHUNKS)
@example([[], ["a", "b"]])
@example([["a"], [], ["b"]])
def test_empty_chunks_add_nothing(chunks):
    names = [name for chunk in chunks for name in chunk]
    assert rows_in(table_of(chunks)) == [["name", "count"], *([name, str(n)] for n, name in enumerate(names))]


def test_empty_pieces_add_nothing():
    pieces = [table_of([[]]), table_of([[], ["a"]]), table_of([[], []]), table_of([["b"]])]
    assert rows_in(pieces) == [["name", "count"], ["a", "0"], ["b", "0"]]
