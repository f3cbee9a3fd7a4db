"""Writing results so that nothing is lost: all files are finished aside before any takes its place."""

import datetime as dt
import json
import math
import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from needs.errors import InputError, NeedsError


def csv_pieces(tables: pd.DataFrame | Iterable[pd.DataFrame]) -> Iterator[bytes]:
    for position, table in enumerate([tables] if isinstance(tables, pd.DataFrame) else tables):
        if position == 0:
            yield table.iloc[:0].to_csv(index=False, lineterminator="\n").encode()
        arrow = pa.Table.from_pandas(
            table.round(dict.fromkeys(table.select_dtypes("floating"), 6)), preserve_index=False
        )
        arrow = arrow.cast(
            pa.schema([f.with_type(pa.date32()) if pa.types.is_timestamp(f.type) else f for f in arrow.schema])
        )
        # Arrow quotes all text or none, so quotes are used only where some cell needs them.
        for style in ("none", "needed"):
            content = pa.BufferOutputStream()
            try:
                pyarrow.csv.write_csv(
                    arrow, content, pyarrow.csv.WriteOptions(include_header=False, quoting_style=style)
                )
            except pa.ArrowInvalid:
                if style == "needed":
                    raise
            else:
                yield content.getvalue().to_pybytes()
                break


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


@contextmanager
def _uninterrupted() -> Iterator[None]:
    if not hasattr(signal, "pthread_sigmask") or threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    previous = {
        number: signal.signal(number, lambda got, _: caught.append(got)) for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
        if caught:
            signal.raise_signal(caught[0])


class Staging:
    def __init__(self, folder: Path, aside: Path, inputs: Collection[Path]) -> None:
        self.folder, self._aside, self._inputs = folder, aside, inputs
        self.names: list[str] = []

    def write(self, name: str, content: bytes | str | Iterable[bytes]) -> None:
        target, path = self.folder / name, self._aside / name
        if target.exists() and any(source.exists() and target.samefile(source) for source in self._inputs):
            raise InputError(f"{target}: this is one of the inputs, which are never written to. Choose another --out.")
        if target.is_dir():
            raise InputError(f"{target}: this is a folder, where a file is to be written. Choose another --out.")
        path.parent.mkdir(parents=True, exist_ok=True)
        content = content.encode() if isinstance(content, str) else content
        with path.open("wb") as file:
            file.writelines([content] if isinstance(content, bytes) else content)
            file.flush()
            os.fsync(file.fileno())
        self.names.append(name)


@contextmanager
def staged(folder: Path, inputs: Collection[Path] = ()) -> Iterator[Staging]:
    """Files written through this reach `folder` only if the block finishes. Other files there are left alone."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file, where a folder is needed. Choose another --out.")
    aside, existed = None, folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        aside = Path(tempfile.mkdtemp(prefix=".needs-", dir=folder))
        staging = Staging(folder, aside, inputs)
        yield staging
        for name in staging.names:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        with _uninterrupted():
            for name in staging.names:
                (aside / name).replace(folder / name)
    except OSError as error:
        raise NeedsError(
            f"{folder}: cannot write here ({error.strerror or error}). Earlier results are unchanged."
        ) from error
    finally:
        if aside:
            shutil.rmtree(aside, ignore_errors=True)
            if not existed and not any(folder.iterdir()):
                folder.rmdir()


def write_file(path: Path, content: bytes | str | Iterable[bytes], inputs: Collection[Path] = ()) -> None:
    if path.exists() and not path.is_file() and not path.is_dir():
        # A pipe or a device must be written to, not replaced.
        content = content.encode() if isinstance(content, str) else content
        with path.open("wb") as file:
            file.writelines([content] if isinstance(content, bytes) else content)
        return
    with staged(path.parent, inputs) as staging:
        staging.write(path.name, content)
