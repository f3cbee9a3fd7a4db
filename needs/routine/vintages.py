"""New rows joined to the stored ones, each with the day on which it became known."""

from functools import reduce

import numpy as np
import pandas as pd

from needs.plumbing.files import as_stored
from needs.reading.table import KEYS, LABELS
from needs.vocabulary.ages import ALL_AGES

_UNSTATED = {"disease": "", "age": ALL_AGES}


def _keys(rows: pd.DataFrame) -> list[str]:
    return [key for key in KEYS if key in rows]


def _values(rows: pd.DataFrame) -> list[str]:
    return [name for name in rows if name not in KEYS + LABELS]


def _alike(*frames: pd.DataFrame) -> list[pd.DataFrame]:
    """All with a column of diseases, or of ages, if one has it."""
    blanks = {key: label for key, label in _UNSTATED.items() if any(key in rows for rows in frames)}
    return [rows.assign(**{key: label for key, label in blanks.items() if key not in rows}) for rows in frames]


def overlaid(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """One table, in which the later of `frames` win where they overlap."""
    layers = [rows.set_index(_keys(rows)) for rows in reversed(_alike(*frames))]
    rows = reduce(pd.DataFrame.combine_first, layers).reset_index()
    return rows.dropna(subset=_values(rows), how="all") if "date" in rows else rows


def _first_fetch(rows: pd.DataFrame, today: pd.Timestamp) -> pd.DataFrame:
    """Nobody knows when older rows appeared. They are taken to have been as late as the newest."""
    known = rows.date[rows.date <= today]
    lag = today - known.max() if len(known) else pd.Timedelta(0)
    return rows.assign(as_of=(rows.date + lag).clip(upper=today))


def _changes(stored: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows that are new or revised. A value that the source leaves blank stays as it was."""
    keys = _keys(rows)
    last = stored.sort_values("as_of", kind="stable").drop_duplicates(keys, keep="last").drop(columns="as_of")
    new = rows.set_index(keys)
    old = last.set_index(keys).reindex(new.index)
    new = new.combine_first(old)
    ours, theirs = (frame.reindex(index=new.index, columns=_values(new)).astype(float) for frame in (old, new))
    same = np.isclose(as_stored(ours.to_numpy()), as_stored(theirs.to_numpy()), rtol=1e-12, atol=0, equal_nan=True)
    return new[~same.all(axis=1)].reset_index()


def with_vintage(stored: pd.DataFrame | None, rows: pd.DataFrame, today: pd.Timestamp) -> pd.DataFrame:
    """No stored row is lost, except to a revision on its own day. Rows that have an `as_of` keep it."""
    if "as_of" in rows:
        rows = rows.assign(as_of=rows.as_of.clip(upper=today))
    if stored is None:
        return rows if "as_of" in rows else _first_fetch(rows, today)
    stored, rows = _alike(stored, rows)
    if "as_of" not in rows:
        rows = _changes(stored, rows).assign(as_of=today)
    if rows.empty:
        return stored
    joined = pd.concat([stored, rows], ignore_index=True)
    return joined.drop_duplicates(_keys(joined), keep="last")
