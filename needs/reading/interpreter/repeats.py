"""One value for each day and place."""

import pandas as pd

from needs.vocabulary.description import Repeats
from needs.vocabulary.places import within
from needs.vocabulary.questions import Choice, Question

WAYS = ("sum", "last", "mean", "max", "unknown")


def conflicts(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Of the rows that share their keys: which values differ from another of their kind."""
    groups = rows[rows.duplicated(keys, keep=False).to_numpy()].groupby(keys, sort=False, observed=True)
    return groups.transform("max") > groups.transform("min")


def ask_about(rows: pd.DataFrame, keys: list[str], measure: str, place: str, others: list[Choice]) -> Question:
    """`rows` are those that conflict, indexed by their number in the sheet. `place` has a {rows} blank."""
    first = rows.iloc[0]
    same = rows[(rows[keys] == first[keys]).all(axis=1)][measure].dropna().drop_duplicates()
    values = {"location": first["location"], "first": f"{same.iloc[0]:g}", "second": f"{same.iloc[1]:g}"}
    values["day"] = f" ({first['date']:%Y-%m-%d})" if "date" in keys else ""
    choices = [*others, *(Choice(f"repeats_{way}", {"repeats": way}) for way in WAYS)]
    return Question("repeats", within(place, rows=(same.index[0], same.index[1])), values, choices)


def merged(rows: pd.DataFrame, keys: list[str], way: Repeats | None) -> pd.DataFrame:
    """Rows that share their keys become one. With no `way`, identical values are one, and others unknown."""
    is_repeated = rows.duplicated(keys, keep=False).to_numpy()
    if not is_repeated.any():
        return rows
    groups = rows[is_repeated].groupby(keys, sort=False, observed=True)
    if way in (None, "unknown"):
        single = groups.last().mask(groups.nunique() > 1)
    else:
        single = groups.sum(min_count=1) if way == "sum" else groups.agg(way)
    return pd.concat([rows[~is_repeated], single.reset_index()])


def summed_over(rows: pd.DataFrame, keys: list[str], part: str, total: str | None) -> pd.DataFrame:
    """An unknown part makes the sum unknown. A row that is itself the total stands in for its parts."""
    is_total, values = (rows[part] == total).to_numpy(), rows.drop(columns=part).set_index(keys)
    parts = values[~is_total]
    summed = parts.groupby(keys, observed=True).sum().mask(parts.isna().groupby(keys, observed=True).any())
    return values[is_total].groupby(keys, observed=True).first().combine_first(summed).reset_index()


def as_then_known(rows: pd.DataFrame, keys: list[str], parts: list[str]) -> pd.DataFrame:
    """Every part at each publication. One that revises only some parts leaves the others as they were."""
    counted = [key for key in keys if key != "as_of"]
    every = rows[keys].drop_duplicates().merge(rows[[*counted, *parts]].drop_duplicates(), on=counted)
    if len(every) == len(rows):
        return rows
    sides = (each.sort_values("as_of", kind="stable") for each in (every, rows.assign(is_published=True)))
    known = pd.merge_asof(*sides, on="as_of", by=[*counted, *parts])
    return known[known.pop("is_published").notna()]
