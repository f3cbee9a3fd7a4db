"""A Parquet file as a grid, refused before it is decoded if it would be too large."""

import io

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from needs.reading.cells.grid import from_frame
from needs.vocabulary import limits
from needs.vocabulary.faults import Fault

# Text is measured this many rows at a time, since a few stored bytes can stand for megabytes in every row.
_MEASURED_ROWS = 256


def read_parquet(name: str, content: bytes) -> pd.DataFrame:
    """Columns of lists or records hold no counts, and are left out."""
    try:
        file = pq.ParquetFile(io.BytesIO(content))
        rows, fields = file.metadata.num_rows, [f for f in file.schema_arrow if not pa.types.is_nested(f.type)]
        limits.enforce(name, rows, limits.ROWS, "rows")
        stored = sum(file.metadata.row_group(group).total_byte_size for group in range(file.num_row_groups))
        size = 8 * rows * len(fields)
        limits.enforce(name, max(stored, size), limits.FILE_BYTES, "bytes when unpacked")
        texts = [field.name for field in fields if not pa.types.is_primitive(field.type)]
        for batch in file.iter_batches(_MEASURED_ROWS, columns=texts) if texts else ():
            size += batch.nbytes
            limits.enforce(name, size, limits.FILE_BYTES, "bytes when unpacked")
        grid = from_frame(file.read([field.name for field in fields], use_pandas_metadata=True).to_pandas())
        grid.attrs = {"has_other_text": True} if len(fields) < len(file.schema_arrow) else {}
        return grid
    except (pa.ArrowException, OSError, TypeError) as error:
        raise Fault("parquet", name, cause=error) from None
