"""The place of each cell, and what the table says about each place."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from needs.reading.cells.grid import mapped
from needs.vocabulary.faults import Fault

# So many labels or more are judged by how they behave. Fewer could be no list of people.
LEAST_LABELS = 8
# People come and go: most of theirs last under this share of the table's days, and under that many days.
BRIEF_SHARE = 0.25
BRIEF_DAYS = 30
# They then also have more than this share of the rows.
BRIEF_ROWS = 0.25


def _namesakes_apart(ids: pd.Series, parents: pd.Series, days: np.ndarray) -> pd.Series:
    """Places of one name that report on the same day under different parents get their parent's name added."""
    pairs = pd.DataFrame({"id": ids, "parent": parents, "day": days})
    named = pairs.drop_duplicates(["id", "parent"]).id
    rows = pairs[ids.isin(named[named.duplicated()])].drop_duplicates()
    if not len(shared := rows.id[rows.duplicated(["id", "day"])]):
        return ids
    ids, parents = ids.astype(object), parents.astype(object)
    return ids.mask(ids.isin(shared) & (ids != parents) & (parents != ""), ids + " (" + parents + ")").astype(
        "category"
    )


def place_ids(labels: Mapping[str, pd.Series], pad: int, days: np.ndarray | None) -> tuple[pd.Series, pd.DataFrame]:
    """Each row's id, or "" for none, and the distinct rows of those that have an id of their own.

    `labels` has the `location`, and may have its `name`, `parent` and `kind`. A list of places has no `days`.
    """
    labels = {key: mapped(cells, lambda cell: "" if cell == "-" else cell) for key, cells in labels.items()}
    ids = mapped(labels.pop("location"), lambda cell: cell.zfill(pad) if cell.isdigit() else cell)
    is_own = (ids != "").to_numpy()
    # A row with no id of its own stands for its parent, or else goes by its name.
    for key in ("parent", "name") if days is not None and not is_own.all() else ():
        if key in labels:
            ids = ids.astype(object).where(ids != "", labels[key].astype(object)).astype("category")
    if "parent" in labels and days is not None:
        ids = _namesakes_apart(ids, labels["parent"], days)
    places = pd.DataFrame({"location": ids, **labels})[is_own].drop_duplicates().astype(object)
    return ids, places


def behave_as_places(ids: pd.Series, days: np.ndarray, counts: np.ndarray, least_labels: int = LEAST_LABELS) -> bool:
    """A place lasts, and holds more than one patient. `counts` is the largest number of each row."""
    is_counted = counts > 0
    if ids[is_counted].nunique() < least_labels:
        return True
    lives = pd.Series(days[is_counted]).groupby(ids[is_counted].cat.codes.to_numpy()).agg(["min", "max"])
    lasts, span = (lives["max"] - lives["min"]).dt.days, (lives["max"].max() - lives["min"].min()).days
    is_brief = lasts < min(BRIEF_SHARE * span, BRIEF_DAYS)
    # Judged by rows, so that a list of patients under a table does not hide its places.
    rows = ids[is_counted].cat.codes.value_counts().reindex(lasts.index)
    return bool(np.nanmax(counts) > 1 and (is_brief.mean() <= 0.5 or rows[is_brief].sum() < BRIEF_ROWS * rows.sum()))


def refuse_unless_places(where: str, rows: pd.DataFrame, measures: list[str]) -> None:
    counts = rows[measures[0]].to_numpy()
    for measure in measures[1:]:
        counts = np.fmax(counts, rows[measure].to_numpy())
    if not behave_as_places(rows.location, rows.date.to_numpy(), counts):
        raise Fault("not_places", where)
