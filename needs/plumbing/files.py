"""Tables as CSV and JSON, and a single file written whole or not at all."""

import datetime as dt
import json
import math
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from needs.plumbing.staging import staged

DECIMALS = 6


def as_stored(values: np.ndarray) -> np.ndarray:
    """Rounded, unless a whole column is so small that this would lose it, as wastewater is in some units."""
    is_tiny = np.fmax.reduce(np.abs(values), axis=0, initial=0) < 10 ** -(DECIMALS // 2)
    return np.where(is_tiny, values, np.round(values, DECIMALS))


def _as_text(column: pa.ChunkedArray) -> pa.Array:
    """Each distinct value is formatted once. A forecast's dates, levels and counts repeat thousands of times."""
    coded = column.combine_chunks().dictionary_encode()
    return coded.dictionary.cast(pa.string()).take(coded.indices)


def _rows(table: pa.Table, quoting: str) -> bytes:
    content = pa.BufferOutputStream()
    pyarrow.csv.write_csv(table, content, pyarrow.csv.WriteOptions(include_header=False, quoting_style=quoting))
    return content.getvalue().to_pybytes()


def csv_pieces(tables: pd.DataFrame | Iterable[pd.DataFrame]) -> Iterator[bytes]:
    for position, table in enumerate([tables] if isinstance(tables, pd.DataFrame) else tables):
        if position == 0:
            yield table.iloc[:0].to_csv(index=False, lineterminator="\n").encode()
        rounded = table.assign(**{name: as_stored(table[name].to_numpy()) for name in table.select_dtypes("floating")})
        arrow = pa.Table.from_pandas(rounded, preserve_index=False)
        fields = [
            field.with_type(pa.date32()) if pa.types.is_timestamp(field.type) else field for field in arrow.schema
        ]
        # For an empty chunk, Arrow's writer sends out its whole buffer, with whatever memory was in it.
        arrow = arrow.cast(pa.schema(fields)).combine_chunks()
        if not arrow.num_rows:
            continue
        texts = [_as_text(column) if column.type in (pa.float64(), pa.date32()) else column for column in arrow.columns]
        # Arrow quotes all text or none, so quotes are used only where some cell needs them.
        try:
            yield _rows(pa.Table.from_arrays(texts, arrow.column_names), "none")
        except pa.ArrowInvalid:
            yield _rows(arrow, "needed")


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        value = value.to_dict("records")
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if value is pd.NaT or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return value.isoformat()[:10] if isinstance(value, dt.date) else value


def json_text(value: Any) -> str:
    """Strict JSON: unknown numbers are null."""
    return json.dumps(_plain(value), indent=1, ensure_ascii=False, allow_nan=False) + "\n"


def write_file(path: Path, content: bytes | str | Iterable[bytes], inputs: Collection[Path] = ()) -> None:
    if path.exists() and not path.is_file() and not path.is_dir():
        # A pipe or a device must be written to, not replaced.
        content = content.encode() if isinstance(content, str) else content
        with path.open("wb") as file:
            file.writelines([content] if isinstance(content, bytes) else content)
        return
    with staged(path.parent, inputs) as staging:
        staging.write(path.name, content)
