"""A dataset, and the one place where it is cut to what was known on a day."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from pathlib import Path
from typing import Any

import pandas as pd

from needs.data.conversion import Counts, complete_beds, split_in_hospital, to_counts
from needs.data.locations import gather_locations
from needs.data.rates import scale_of
from needs.reading.table import KEYS, Table
from needs.reading.values.dates import parse_day
from needs.reading.words import disease_name
from needs.vocabulary.faults import Fault
from needs.vocabulary.layout import StayLength
from needs.vocabulary.measures import (
    BEDS,
    CENSUS,
    MEASURES,
    OCCUPIED,
    SEASONAL_DISEASES,
    SERIES_COLUMNS,
    WHOLE_HOSPITAL,
    is_capacity,
)
from needs.vocabulary.notes import Note
from needs.vocabulary.questions import Question
from needs.vocabulary.settings import Settings
from needs.vocabulary.surveillance import GENERATION_DAYS, USUAL_GENERATION_DAYS

KEY = ["date", "location"]
WORKED_OUT_FROM = {"ward": ["in_hospital"]} | {f"{care}_occupied": [f"{care}_free"] for care in CENSUS}


def newest(rows: pd.DataFrame) -> pd.DataFrame:
    """For each date, location, disease and age, the row that was published last."""
    if "as_of" not in rows:
        return rows
    keys = [key for key in KEYS if key in rows and key != "as_of"]
    return rows.sort_values("as_of", kind="stable").drop_duplicates(keys, keep="last").drop(columns="as_of")


def _agreeing(parts: list[tuple[Table, pd.DataFrame]]) -> pd.DataFrame:
    merged = parts[0][1].set_index(KEY)
    for position, (table, rows) in enumerate(parts[1:], start=1):
        ours, theirs = merged.align(rows.set_index(KEY), join="inner")
        clash = (ours - theirs).abs() > 1e-9
        if clash.any(axis=None):
            date, location = clash.any(axis=1).idxmax()
            column = clash.loc[(date, location)].idxmax()
            others = " or ".join(other.name for other, _ in parts[:position])
            raise Fault("conflict", table.name, name=column, location=location, date=date, others=others)
        merged = merged.combine_first(rows.set_index(KEY))
    return merged


def _over(newer: pd.DataFrame, older: pd.DataFrame) -> pd.DataFrame:
    """A newer count also replaces an older one that says the same under another name."""
    for name in older.columns.intersection(list(WORKED_OUT_FROM)):
        if len(others := newer.columns.intersection(WORKED_OUT_FROM[name])):
            older = older.assign(**{name: older[name].mask(newer[others].reindex(older.index).notna().any(axis=1))})
    return newer.combine_first(older)


def _combine(parts: list[tuple[Table, pd.DataFrame]]) -> pd.DataFrame:
    """Join files that hold different columns, places or days. Where those of one priority overlap, they must agree."""
    if len(parts) <= 1:
        return parts[0][1] if parts else pd.DataFrame({"date": pd.to_datetime([]), "location": []})
    priorities = sorted({table.layout.priority for table, _ in parts}, reverse=True)
    layers = [_agreeing([part for part in parts if part[0].layout.priority == each]) for each in priorities]
    return reduce(_over, layers).reset_index()


def _newest_days(tables: list[Table], with_beds: bool = True) -> list[pd.Timestamp]:
    """For each table that has a value, the newest day on which one was counted or published."""
    days = []
    for table in tables:
        counted = (
            table.rows[[name for name in table.measures if with_beds or not is_capacity(name)]].notna().any(axis=1)
        )
        if counted.any():
            days.append(table.rows["as_of" if "as_of" in table.rows else "date"][counted].max())
    return days


def _known_on(day: pd.Timestamp, table: Table, is_present: bool) -> Table:
    """Weather and beds may be known before their date. That takes a publication day, or for beds the present."""
    if len(table.by_age):
        grouped = _known_on(day, replace(table, rows=table.by_age, by_age=pd.DataFrame()), is_present)
        table = replace(table, by_age=grouped.rows)
    rows, is_published = table.rows, "as_of" in table.rows
    if is_published:
        rows = rows[rows.as_of <= day]
    if "date" not in rows or (table.meaning.table == "weather" and is_published):
        return replace(table, rows=rows)
    is_later, beds = rows.date > day, [name for name in table.measures if is_capacity(name)]
    if not is_later.any():
        return replace(table, rows=rows)
    if table.meaning.table != "series" or not (is_present or is_published):
        return replace(table, rows=rows[~is_later])
    counts = {name: rows[name].mask(is_later) for name in table.measures if name not in beds}
    return replace(table, rows=rows.assign(**counts)[~is_later | rows[beds].notna().any(axis=1)])


@dataclass(frozen=True)
class Dataset:
    """Everything that was read. `series`, `locations`, `weather` and `seroprevalence` are the canonical tables."""

    tables: list[Table]
    settings: Settings = field(default_factory=Settings)
    shapes: dict[str, Any] = field(default_factory=dict)
    hashes: dict[str, str] = field(default_factory=dict)
    files: tuple[Path, ...] = ()
    load_notes: tuple[Note, ...] = ()
    # The files that may be about people, of which only counts may be kept.
    private: frozenset[str] = frozenset()
    # By file: the section of needs.toml that says how it is read. Fetched files have none.
    sections: dict[str, str] = field(default_factory=dict)
    cut: pd.Timestamp | None = None
    # Set on a view of one of several diseases.
    disease: str | None = None

    def __repr__(self) -> str:
        return f"<Dataset of {', '.join(table.name for table in self.tables)}>"

    def of_kind(self, kind: str) -> list[Table]:
        return [table for table in self.tables if table.meaning.table == kind]

    @property
    def source(self) -> str:
        return ", ".join(table.name for table in self.of_kind("series") or self.tables)

    @cached_property
    def as_of(self) -> pd.Timestamp:
        """The day of the cut; without one, the newest day on which patients were counted, or a count published."""
        if self.cut is not None:
            return self.cut
        tables = self.of_kind("series")
        days = _newest_days(tables, with_beds=False) or _newest_days(tables or self.of_kind("weather"))
        if not days:
            raise Fault("no_counts", self.source)
        return max([*days, *self.suppressed.date.nlargest(1)])

    @cached_property
    def suppressed(self) -> pd.DataFrame:
        """The counts that lie below a `limit`, by date, location and measure."""
        none = pd.DataFrame({"date": pd.DatetimeIndex([]), "location": "", "measure": "", "limit": 0.0})
        found = [rows for table in self.of_kind("series") for rows in table.suppressed]
        if not found or self.has_several_diseases or self.disease is not None:
            return none
        rows = pd.concat(found, ignore_index=True)
        return rows if self.cut is None else rows[rows.date <= self.cut]

    @cached_property
    def closed(self) -> dict[str, pd.Timestamp]:
        """The places that the settings say have closed by the as-of day, and which have not reported since."""
        days = {location: pd.Timestamp(day) for location, day in self.settings.closed.items()}
        newest = self.series.groupby("location").date.max() if days else {}
        return {name: day for name, day in days.items() if name in newest and newest[name] <= day <= self.as_of}

    def at(self, as_of: str | dt.date | None = None) -> "Dataset":
        """Only what was known on that day, which includes the beds that were planned for later ones."""
        day = self.as_of if as_of is None else parse_day(as_of, "--as-of")
        if self.cut is not None and day >= self.cut:
            return self if day == self.cut else replace(self, cut=day)
        # Beds beside later counts are hindsight, not a plan.
        is_present = all(newest <= day for newest in _newest_days(self.of_kind("series"), with_beds=False))
        is_present &= self.cut is None
        return replace(self, tables=[_known_on(day, table, is_present) for table in self.tables], cut=day)

    @cached_property
    def diseases(self) -> list[str]:
        """The diseases that are told apart. Rows that name none belong to the only one, or else are "other"."""
        named: set[str] = set()
        for table in self.of_kind("series"):
            counted = table.rows[[name for name in table.measures if name in MEASURES]].notna().any(axis=1)
            if "disease" in table.rows:
                named.update(table.rows.disease[counted].unique())
            elif counted.any():
                named.add("")
        return sorted(name or "other" for name in named) if len(named - {""}) > 1 else sorted(named - {""})

    @property
    def has_several_diseases(self) -> bool:
        return self.disease is None and len(self.diseases) > 1

    @property
    def only_disease(self) -> str:
        """That of this view, or the only one. "" if it has no name, or if there are several."""
        return self.disease or ("" if self.has_several_diseases else "".join(self.diseases))

    @property
    def generation_days(self) -> float:
        """From one infection of this dataset's one disease to the next."""
        stated = self.settings.model.generation_days
        if not isinstance(stated, dict):
            return stated
        by_disease = GENERATION_DAYS | {disease_name(name): days for name, days in stated.items()}
        return by_disease.get(self.only_disease, USUAL_GENERATION_DAYS)

    @property
    def is_seasonal(self) -> bool:
        """Whether this dataset's one disease comes in waves that turn by themselves."""
        named = self.settings.model.seasonal
        seasonal = SEASONAL_DISEASES if named is None else [disease_name(name) for name in named]
        return self.only_disease in seasonal

    def of_disease(self, disease: str) -> "Dataset":
        """A view with that disease's counts alone, and no beds."""
        view = replace(self, disease=disease)
        shared = ("diseases", "_hierarchy", "_converted", "as_of", "scales")
        vars(view).update({name: getattr(self, name) for name in shared})
        return view

    @cached_property
    def scales(self) -> dict[str, float]:
        """For each measure that is a rate: the factor that makes it behave as counts do."""
        return {measure: scale_of(self.of_kind("series"), measure) for measure in self.settings.rates}

    @cached_property
    def _converted(self) -> list[tuple[Table, Counts]]:
        tables = self.of_kind("series")
        counting = [table.layout for table in tables if set(table.measures) & set(MEASURES)]
        alone = all(layout.seven_day_sums or layout.seven_day_means for layout in counting)
        population, rates = self.locations.population, self.settings.rates
        return [(table, counts) for table in tables for counts in to_counts(table, population, alone, rates)]

    @property
    def counts(self) -> list[tuple[Table, Counts]]:
        """Each series table's rows as counts per period, with every publication."""
        return [pair for pair in self._converted if self.disease in (None, pair[1].disease or "other")]

    def _joined(self, wanted: Callable[[str], bool]) -> pd.DataFrame:
        parts = [(table, newest(counts.rows)) for table, counts in self.counts]
        parts = [(table, rows[[*KEY, *filter(wanted, rows.columns.drop(KEY))]]) for table, rows in parts]
        return self._blanked(_combine([(table, rows) for table, rows in parts if rows.shape[1] > len(KEY)]))

    def _blanked(self, rows: pd.DataFrame) -> pd.DataFrame:
        for blank in self.settings.blanks:
            if blank.measure in rows and self.disease in (None, blank.disease or self.disease):
                here = (rows.location == blank.location) & (rows.date == pd.Timestamp(blank.date))
                rows = rows.assign(**{blank.measure: rows[blank.measure].mask(here)})
        return rows

    @cached_property
    def _by_disease(self) -> pd.DataFrame:
        parts = [self.of_disease(name).series.assign(disease=name) for name in self.diseases]
        return pd.concat(parts, ignore_index=True)

    @property
    def _own_and_everyday(self) -> tuple[str, ...]:
        return (*self.settings.everyday_measures, *self.settings.unit_columns("capacity"))

    @cached_property
    def beds(self) -> pd.DataFrame:
        """Beds and everyday demand by date and location, which belong to no one disease."""
        if not self.has_several_diseases:
            return self.series
        rows = self._joined(lambda name: name not in MEASURES)
        census = [name for name in CENSUS if name in self._by_disease]
        patients = self._by_disease.groupby(KEY)[census].sum(min_count=1).reset_index()
        if len(rows):
            rows = self._blanked(complete_beds(rows.merge(patients, how="left"), self.settings.cares))
        columns = [name for name in (*BEDS, *self._own_and_everyday) if name in rows]
        return rows[[*KEY, *columns]].sort_values(KEY, ignore_index=True)

    @cached_property
    def series(self) -> pd.DataFrame:
        """Sorted by date and location, running totals differenced, nothing imputed."""
        keys = KEY
        if self.has_several_diseases:
            rows, keys = self._by_disease, [*KEY, "disease"]
            rows = self._beside_diseases(rows) if len(self.beds) else rows
        elif self.disease is None:
            # An emptied count stays empty, though it could be worked out from others.
            rows = self._blanked(complete_beds(split_in_hospital(self._joined(bool)), self.settings.cares))
        else:
            rows = split_in_hospital(self._joined(MEASURES.__contains__))
            rows = rows.dropna(subset=rows.columns.drop(KEY), how="all")
        columns = [name for name in (*SERIES_COLUMNS, *self._own_and_everyday) if name in rows]
        return rows[[*keys, *columns]].sort_values(keys, ignore_index=True)

    @cached_property
    def series_and_totals(self) -> pd.DataFrame:
        """`series`, with the whole hospital's beds where the files give them with the ICU's in them."""
        totals = set(WHOLE_HOSPITAL.values())
        if not any(totals & set(table.measures) for table in self.of_kind("series")):
            return self.series
        return self.series.merge(self._joined(totals.__contains__), how="left")

    def _beside_diseases(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Each disease's rows repeat the beds. A day with everyday counts and no disease's has a row for "all"."""
        counted = self.beds.columns.difference([*KEY, *BEDS, *OCCUPIED, *self.settings.unit_columns("capacity")])
        days = self.beds.dropna(subset=counted, how="all")[KEY] if len(counted) else self.beds[KEY][:0]
        return rows.merge(days, how="outer").fillna({"disease": "all"}).merge(self.beds, how="left")

    def _latest(self, kind: str) -> pd.DataFrame:
        rows = _combine([(table, newest(table.rows)) for table in self.of_kind(kind)])
        return rows.sort_values(KEY, ignore_index=True)

    @cached_property
    def weather(self) -> pd.DataFrame:
        return self._latest("weather")

    @cached_property
    def signals(self) -> pd.DataFrame:
        return self._latest("signals")

    @cached_property
    def seroprevalence(self) -> pd.DataFrame:
        return self._latest("seroprevalence")

    @cached_property
    def vaccination(self) -> pd.DataFrame:
        """By date, location and disease, which is "" where a table names none."""
        none = pd.DataFrame({"date": pd.DatetimeIndex([]), "location": "", "disease": "", "vaccinated_percent": 0.0})
        found = [newest(table.rows).reindex(columns=none.columns) for table in self.of_kind("vaccination")]
        rows = pd.concat(found or [none], ignore_index=True).astype({"disease": object}).fillna({"disease": ""})
        return rows.dropna().sort_values(KEY, ignore_index=True)

    def vaccinated(self, disease: str) -> pd.DataFrame:
        """By location, the newest `date` and `vaccinated_percent` that hold for that disease."""
        named = self.vaccination.disease
        is_for_it = named.isin([disease, ""]) if disease else (named == "") | (named.nunique() == 1)
        return self.vaccination[is_for_it].drop_duplicates("location", keep="last").set_index("location")

    @cached_property
    def people_by_age(self) -> dict[tuple[str, str], float]:
        """By location and age group."""
        tables = [table.rows.dropna() for table in self.of_kind("ages")]
        return {(row.location, row.age): row.population for rows in tables for row in rows.itertuples()}

    @cached_property
    def _hierarchy(self) -> tuple[pd.DataFrame, list[Note]]:
        return gather_locations(self.tables)

    @property
    def locations(self) -> pd.DataFrame:
        """Indexed by location id."""
        return self._hierarchy[0]

    @cached_property
    def of_stated_kind(self) -> set[str]:
        """The locations that some file calls a hospital or a region. The others are regions only by default."""
        tables = [table.places for table in self.tables if "kind" in table.places]
        return {location for places in tables for location in places.location[places.kind != ""]}

    @property
    def questions(self) -> list[Question]:
        """Those that did not stop the reading."""
        return [question for table in self.tables for question in table.questions]

    @cached_property
    def stay_lengths(self) -> dict[tuple[str, str], StayLength]:
        """By location and kind of patient, from the longest list that had ended by the as-of day."""
        found = [each for table in self.tables for each in table.layout.stay_lengths if each.until <= self.as_of.date()]
        return {(each.location, each.patients): each for each in sorted(found, key=lambda each: each.stays)}

    @property
    def notes(self) -> list[Note]:
        """What was remarked on while reading."""
        read = [note for table in self.tables for note in table.notes]
        differenced = [note for _, counts in self.counts for note in counts.notes]
        lengths = [
            Note(
                "stay_length",
                each.location,
                values={"count": each.stays, "mean": f"{each.mean_days:.1f}", "median": each.median_days},
            )
            for each in self.stay_lengths.values()
            if each.patients in ("all", "epidemic")
        ]
        return [*self.load_notes, *read, *lengths, *differenced, *self._hierarchy[1]]


def counted_rows(series: pd.DataFrame) -> pd.DataFrame:
    """Those with patients in them. Beds alone are often filled in ahead."""
    beds = [name for name in series.columns if name in BEDS or is_capacity(name)]
    return series.dropna(subset=series.columns.difference(["date", "location", "disease", *beds]), how="all")
