"""A hospital that has taken another name keeps its past."""

import pandas as pd

from needs.reading.table import KEYS, Table
from needs.vocabulary.settings import Settings


def with_new_names(rows: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Where both names have a row for one day, that of the new name holds."""
    names = {old: settings.now_called(old) for old in settings.renamed}
    columns = [key for key in ("location", "name", "parent") if key in rows and rows[key].isin(names).any()]
    if not columns:
        return rows
    is_old = rows.location.isin(names)
    rows = rows.assign(**{key: rows[key].astype(object).replace(names) for key in columns})
    keys = pd.MultiIndex.from_frame(rows[[key for key in KEYS if key in rows]])
    return rows[~(is_old & keys.isin(keys[~is_old]))]


def rename_places(tables: list[Table], settings: Settings) -> None:
    """In place."""
    for table in tables if settings.renamed else ():
        table.rows = with_new_names(table.rows, settings).reset_index(drop=True)
        table.by_age = with_new_names(table.by_age, settings)
        table.places = with_new_names(table.places, settings)
        table.suppressed = [with_new_names(rows, settings) for rows in table.suppressed]
