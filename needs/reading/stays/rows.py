"""A list as typed rows: days, and what the other columns say of each stay. These never leave the package."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from needs.plumbing.arrays import Bools
from needs.reading.cells.grid import convert
from needs.reading.headers import split_parts
from needs.reading.stays import codes
from needs.reading.stays.columns import DATES, Columns, find_columns
from needs.reading.stays.days import UNREADABLE, read_days
from needs.reading.stays.extract import last_day, up_to
from needs.reading.stays.fhir import UNDATED_END
from needs.reading.stays.privacy import common_labels
from needs.reading.table import Table
from needs.reading.values.dates import has_offsets, hours_of_day, only_zone_of
from needs.reading.values.numbers import read_number
from needs.reading.words import disease_name, fold, marks
from needs.vocabulary.faults import Fault
from needs.vocabulary.measures import DISEASES
from needs.vocabulary.places import within
from needs.vocabulary.questions import Choice, Question

# More impossible stays than this share stop the file.
MOST_IMPOSSIBLE = 0.05
# A few admissions that lie this many days beyond all others are slips of the keys.
STRAY_DAYS = 45
MOST_LABELS = 8
# With more unknown kinds of admission than this share, emergency and elective ones are not counted until told.
MOST_UNKNOWN_METHODS = 0.1
# A column of this prefix says, for each row, whether it has that disease.
HAS = "has "


@dataclass
class Stays:
    """One extract, or several that were joined. `table` has its settings and remarks, and gets its counts."""

    table: Table
    columns: Columns
    rows: pd.DataFrame

    @property
    def diseases(self) -> list[str]:
        return [name.removeprefix(HAS) for name in self.rows if name.startswith(HAS) and self.rows[name].any()]


def _zone(table: Table, column: pd.Series, country: str | None) -> str | None:
    """The zone in which days are counted. None leaves times as they are written."""
    offsets = has_offsets(column)
    zone = table.layout.time_zone or (only_zone_of(country) if offsets else None)
    if offsets and zone:
        table.remark("time_zone", name=zone)
    elif offsets:
        table.remark("time_zone_utc" if offsets == "utc" else "time_zone_written", warning=offsets == "utc")
    return zone


def _strays(start: np.ndarray) -> Bools:
    """Admissions long after the rest. One long before may be a patient who has stayed since."""
    days = np.unique(start[np.isfinite(start)])
    bulk = np.quantile(start[np.isfinite(start)], 1 - MOST_IMPOSSIBLE) if len(days) else 0
    beyond = days[1:][(np.diff(days) > STRAY_DAYS) & (days[1:] > bulk)]
    return np.isfinite(start) & (start >= beyond.min(initial=np.inf))


def _without_impossible(table: Table, rows: pd.DataFrame, columns: Columns) -> pd.DataFrame:
    start, end, dated = rows.start.to_numpy(), rows.end.to_numpy(), np.isfinite(rows.start)
    usual_start = np.quantile(start[dated], MOST_IMPOSSIBLE) if dated.any() else 0
    first_end = np.quantile(end[np.isfinite(end)], MOST_IMPOSSIBLE) if np.isfinite(end).any() else usual_start
    # One stay that ended long before all others would make an extract seem to start then.
    too_early = (np.where("discharged" in columns, end, start) < min(first_end, usual_start) - 8 * STRAY_DAYS) & dated
    faults = {
        "stay_undated": [start == UNREADABLE, end == UNREADABLE],
        "stay_backwards": [False, dated & (end < start)],
        "stay_stray": [_strays(start) | too_early, False],
    }
    impossible = np.zeros(len(rows), bool)
    for masks in faults.values():
        impossible |= masks[0] | masks[1]
    for cause, masks in faults.items() if impossible.mean() > MOST_IMPOSSIBLE else ():
        for role, mask in zip(DATES, masks, strict=False):
            if np.any(mask):
                place = table.place(columns[role], rows.index[mask][0])
                raise Fault(cause, place, count=int(impossible.sum()), total=len(rows))
    if impossible.any():
        table.remark("stays_impossible", warning=True, count=int(impossible.sum()), row=str(rows.index[impossible][0]))
    if (undated := rows.index[start == np.inf]).size:
        table.remark("rows_skipped", count=len(undated), row=str(undated[0]))
    if not (dated & ~impossible).any():
        raise Fault("no_admission", table.name)
    return rows[dated & ~impossible]


def _estimate_ends(table: Table, rows: pd.DataFrame, has_left: Bools) -> None:
    """In place. A stay that is over, with no day of discharge, gets the median length, and ends by the last day."""
    if has_left.any():
        lengths = (rows.end - rows.start)[np.isfinite(rows.end) & np.isfinite(rows.start)]
        ends = np.minimum(
            rows.start + (round(lengths.median()) if len(lengths) else 0), rows.start[np.isfinite(rows.start)].max()
        )
        rows["end"] = rows.end.mask(has_left, ends)
        table.remark("stays_no_end", warning=True, count=int(has_left.sum()))


def _intensive_care(table: Table, body: pd.DataFrame, columns: Columns, rows: pd.DataFrame) -> None:
    """Gives `rows` the days into and out of intensive care, if the list tells them."""
    if "icu_start" in rows:
        rows["icu_end"] = np.minimum(rows.icu_end, rows.end)
    elif "icu_days" in columns:
        nights = np.ceil(convert(body[columns["icu_days"]], lambda cell: read_number(cell, ".") or 0, float))
        flagged = codes.flagged(body[columns["unit"]], table.layout.icu_units, "icu") if "unit" in columns else False
        # An open stay's days so far say nothing of when they will end.
        until = np.where(np.isinf(rows.end) & flagged, np.inf, np.minimum(rows.start + nights, rows.end))
        rows["icu_start"], rows["icu_end"] = rows.start.where((nights > 0) | flagged), until
        table.remark("stays_icu_days", column=columns["icu_days"])
    elif "unit" in columns:
        units = body[columns["unit"]]
        in_icu = codes.flagged(units, table.layout.icu_units, "icu")
        if not in_icu.any():
            table.remark("stays_no_icu", warning=True, column=columns["unit"])
            return
        rows["icu_start"], rows["icu_end"] = rows.start.where(in_icu), rows.end
        labels, critical = common_labels(units), set(units[in_icu].unique())
        taken, others = ([name for name in labels if (name in critical) == wanted] for wanted in (True, False))
        named = {"list": ", ".join(taken[:MOST_LABELS]) or "–", "others": ", ".join(others[:MOST_LABELS]) or "–"}
        is_flag = "icu" in split_parts(columns["unit"])[0]
        table.remark("stays_icu_flag" if is_flag else "stays_units", warning=is_flag, column=columns["unit"], **named)


def _diseases(table: Table, body: pd.DataFrame, columns: Columns) -> dict[str, Bools]:
    wanted = codes.DIAGNOSES | {disease_name(name): listed for name, listed in table.layout.diagnoses.items()}
    found = [codes.diagnosed(body[header], wanted) for header in columns.found.get("diagnoses", [])]
    found += [codes.tested_positive(body[header]) for header in columns.found.get("tests", [])]
    if "disease" in columns:
        column = body[columns["disease"]]
        labels = [label for label in common_labels(column) if fold(label) not in marks("blank") | marks("no")]
        names = convert(column, disease_name)
        found.append({name: names == name for name in {*DISEASES, *map(disease_name, labels[:MOST_LABELS])}})
    return {name: np.any([each[name] for each in found if name in each], axis=0) for name in set().union(*found)}


def _methods(table: Table, column: pd.Series) -> dict[str, Bools]:
    layout, known = table.layout, convert(column, lambda cell: codes.method_of(cell, str(column.name)))
    stated = {"emergency": layout.emergency_methods, "elective": layout.elective_methods}
    found = {kind: codes.listed(column, cells) if cells else known == kind for kind, cells in stated.items()}
    is_neither = (known == "other") | codes.listed(column, [*layout.other_methods, ""])
    is_unknown = ~(found["emergency"] | found["elective"] | is_neither)
    labels = common_labels(column)
    if unknown := [label for label in labels if is_unknown[(column == label).to_numpy()].any()]:
        values: dict[str, Any] = {"column": str(column.name), "count": int(is_unknown.sum()), "label": unknown[0]}
        stated = {kind: stated[kind] or list(column[found[kind]].unique()) for kind in stated}
        choices = [
            Choice(f"method_{kind}", {f"{kind}_methods": [*cells, unknown[0]]})
            for kind, cells in (stated | {"other": layout.other_methods}).items()
        ]
        table.ask(Question("methods", table.name, values, choices), "stays_methods_unknown", **values)
        # Either part would be too low without them.
        if is_unknown.mean() > MOST_UNKNOWN_METHODS and not (layout.emergency_methods and layout.elective_methods):
            return {}
    return found


def _locations(table: Table, column: pd.Series, here: str) -> np.ndarray:
    """A name that few rows share may be a person's."""
    labels = set(common_labels(column)) if len(column) >= 20 or column.nunique() > 2 else set(column.unique())
    if not labels and (column != "").any():
        raise Fault("not_hospitals", within(table.name, column=column.name))
    if rare := int((~column.isin([*labels, ""])).sum()):
        table.remark("stays_rare_places", warning=True, count=rare, column=str(column.name))
    blank = next(iter(labels)) if len(labels) == 1 else here
    return convert(column, lambda cell: cell if cell in labels else None if cell else blank)


def typed_rows(table: Table, body: pd.DataFrame, here: str, country: str | None) -> Stays:
    """`here` is the location of rows that name none."""
    columns, layout = find_columns(table, body), table.layout
    roles = DATES if "icu_admitted" in columns else DATES[:2]
    zone = _zone(table, body[columns["admitted"]], country)
    days = read_days(table, body, [columns.get(role) for role in roles], zone)
    rows = pd.DataFrame(dict(zip(("start", "end", "icu_start", "icu_end"), days, strict=False)), index=body.index)
    if UNDATED_END in body:
        _estimate_ends(table, rows, (body[UNDATED_END] != "").to_numpy())
    rows["hour"] = np.nan if zone else hours_of_day(body[columns["admitted"]])
    ids = body[columns["patient"]] if "patient" in columns else pd.Series("", body.index, "category")
    # A hash serves to join extracts, and nothing of the identifier is carried on.
    rows["is_known"] = (ids != "").to_numpy()
    rows["patient"] = pd.util.hash_array(ids.cat.categories.to_numpy(object), categorize=False)[ids.cat.codes]
    rows["location"] = _locations(table, body[columns["location"]], here) if "location" in columns else here
    rows["died"] = "outcome" in columns and codes.flagged(body[columns["outcome"]], layout.death_outcomes, "deaths")
    rows["setting"] = convert(body[columns["setting"]], codes.setting_of) if "setting" in columns else "inpatient"
    rows = rows.assign(**(_methods(table, body[columns["method"]]) if "method" in columns else {}))
    rows = rows.assign(**{HAS + name: has for name, has in _diseases(table, body, columns).items()})
    _intensive_care(table, body, columns, rows)
    rows = _without_impossible(table, rows, columns)
    if outpatients := int((rows.setting == "outpatient").sum()):
        table.remark("stays_outpatients", count=outpatients)
    rows = rows[rows.location.notna() & (rows.setting != "outpatient")]
    if rows.empty:
        raise Fault("no_inpatient", table.name)
    last, _ = last_day(rows)
    if later := int((np.isfinite(rows.end) & (rows.end > last)).sum()):
        table.remark("stays_planned", count=later, date=pd.Timestamp(last, unit="D"))
    return Stays(table, columns, up_to(rows, last))
