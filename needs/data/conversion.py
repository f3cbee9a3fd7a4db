"""A table's rows as counts per period, and the columns that follow from others."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from needs.data.cumulative import difference
from needs.data.rates import check_rates
from needs.reading.table import Table
from needs.vocabulary.faults import Fault
from needs.vocabulary.measures import MEASURES
from needs.vocabulary.notes import Note
from needs.vocabulary.surveillance import Rate

# `in_hospital` is split into ward and ICU where the ICU count is at most this much older.
ICU_STALE_DAYS = 56


@dataclass
class Counts:
    """The rows of one table and disease, the running totals from before the data, and what looked wrong."""

    disease: str
    rows: pd.DataFrame
    opening: dict[tuple[str, str], float] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)


def _from_seven_days(table: Table, rows: pd.DataFrame, alone: bool) -> pd.DataFrame:
    """Seven-day figures become weekly rows if the dataset has no other counts, and else daily means."""
    sums, means = (table.measures_of(n) for n in (table.layout.seven_day_sums, table.layout.seven_day_means))
    if not (sums or means) or rows.empty:
        return rows
    if not alone or (sums | means) != set(rows) & set(MEASURES):
        return rows.assign(**{name: rows[name] / 7 for name in sums})
    # Some places report only once a week, so the weekday is that with the most rows, and of those the newest.
    recent = rows.date[rows.date > rows.date.max() - pd.Timedelta(days=7)].value_counts().sort_index(ascending=False)
    rows = rows[rows.date.dt.day_of_week == recent.idxmax().day_of_week]
    return rows.assign(**{name: rows[name] * 7 for name in means})


def _from_rates(table: Table, counts: Counts, population: pd.Series, kept: Collection[str]) -> None:
    for name in table.measures_of(list(table.layout.per_people)).difference(kept):
        people = counts.rows.location.map(population)
        if (
            len(people)
            and people.isna().all()
            and not set(counts.rows) & set(MEASURES) - table.layout.per_people.keys()
        ):
            raise Fault("rate", table.name, name=name)
        if people.isna().any():
            counts.notes.append(Note("rate_unusable", "", name, {"file": table.name}, warning=True))
        counts.rows = counts.rows.assign(**{name: np.round(counts.rows[name] * people / table.layout.per_people[name])})


def to_counts(table: Table, population: pd.Series, alone: bool, rates: Mapping[str, Rate]) -> list[Counts]:
    """One entry for each disease in the table. `alone` says that every table of counts holds seven-day figures."""
    check_rates(table, rates)
    found, several = [], "disease" in table.rows and len(table.rows) > 0
    for disease, rows in table.rows.groupby("disease") if several else [("", table.rows)]:
        counts = Counts(disease, rows.drop(columns="disease") if "disease" in rows else rows)
        _from_rates(table, counts, population, rates)
        named = {name for name in table.meaning.cumulative if name in rows or name.startswith(f"{disease}_")}
        if running := table.measures_of(named):
            counts.rows, counts.opening, notes = difference(table.name, counts.rows, running)
            counts.notes += notes
        counts.rows = _from_seven_days(table, counts.rows, alone)
        found.append(counts)
    return found


def split_in_hospital(rows: pd.DataFrame) -> pd.DataFrame:
    """ward = in_hospital − icu, at the locations that report both. Elsewhere `in_hospital` stays."""
    if "in_hospital" not in rows:
        return rows

    def newest(column: str) -> pd.Series:
        return rows.date.where(rows[column].notna()).groupby(rows.location).transform("max")

    total = rows.in_hospital
    for part in (name for name in ("ward", "icu") if name in rows):
        known = newest(part) >= newest("in_hospital") - pd.Timedelta(days=ICU_STALE_DAYS)
        if part == "icu":
            ward = (total - rows.icu).clip(lower=0).where(known & (total >= 0) & (rows.icu >= 0))
            rows = rows.assign(ward=rows["ward"].fillna(ward) if "ward" in rows else ward)
        total = total.mask(known)
    rows = rows.assign(in_hospital=total)
    return rows.drop(columns=[name for name in ("in_hospital", "ward") if name in rows and rows[name].isna().all()])


def complete_beds(rows: pd.DataFrame, cares: Sequence[str]) -> pd.DataFrame:
    """Fill in capacity, beds in use and other patients from each other, the free beds and the census."""
    rows = rows.copy(deep=False)

    def column(name: str) -> pd.Series:
        return rows[name] if name in rows else pd.Series(np.nan, rows.index)

    def fill(name: str, values: pd.Series) -> None:
        if values.notna().any():
            rows[name] = column(name).fillna(values)

    for part in ("capacity", "occupied", "free", "other"):
        if f"in_hospital_{part}" in rows:
            # The whole hospital's beds, less those of intensive care where these are known.
            critical = column(f"icu_{part}").fillna(column("icu") if part == "occupied" else 0).fillna(0)
            fill(f"ward_{part}", (rows[f"in_hospital_{part}"] - critical).clip(lower=0))
    for care in cares:
        if any(f"{care}_{part}" in rows for part in ("occupied", "free")):
            patients = column(care).fillna(column("in_hospital")) if care == "ward" else column(care)
            free = column(f"{care}_free")
            occupied = column(f"{care}_occupied").fillna(column(f"{care}_capacity") - free)
            fill(f"{care}_occupied", occupied)
            fill(f"{care}_other", (occupied - patients).clip(lower=0))
            fill(f"{care}_capacity", occupied.fillna(patients + column(f"{care}_other").fillna(0)) + free)
    return rows
