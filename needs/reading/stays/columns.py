"""Which column of a list is which, from its cells first and its header second."""

import re
from dataclasses import dataclass, field
from itertools import permutations

import numpy as np
import pandas as pd

from needs.reading.headers import find_column, split_parts
from needs.reading.stays.codes import ICD_10, method_of, setting_of
from needs.reading.stays.fhir import UNDATED_END
from needs.reading.stays.privacy import Shape, common_labels
from needs.reading.table import Table
from needs.reading.values.numbers import is_numeric
from needs.reading.words import disease_name, fold, has_mark, has_stem, marks, squash, vocabulary
from needs.vocabulary.errors import did_you_mean
from needs.vocabulary.faults import Fault
from needs.vocabulary.measures import DISEASES
from needs.vocabulary.questions import Choice, OpenQuestion, Question

DATES = ("admitted", "discharged", "icu_admitted", "icu_discharged")
# These may have several columns.
LISTS = ("diagnoses", "tests")
ROLES = (*DATES, "patient", "unit", "icu_days", "outcome", "method", "setting", "location", "disease", *LISTS)
# A date that lies this many days before the others is one of birth, whatever its header.
LIFETIME_DAYS = 5 * 365
# A column tells patients apart if rows that share a value follow on this many times as often as they clash.
JOINS_PER_CLASH = 4
MOST_CHOICES = 12


@dataclass
class Columns:
    """Headers by role."""

    found: dict[str, list[str]] = field(default_factory=dict)

    def __contains__(self, role: str) -> bool:
        return bool(self.found.get(role))

    def __getitem__(self, role: str) -> str:
        return self.found[role][0]

    def get(self, role: str) -> str | None:
        return next(iter(self.found.get(role, [])), None)

    def free(self, headers: list[str]) -> list[str]:
        taken = {header for headers in self.found.values() for header in headers}
        return [header for header in headers if header not in taken]

    def offer(self, role: str, headers: list[str]) -> None:
        """The first free one gets the role, or for a list all do, unless the role is settled."""
        if role not in self.found and (free := self.free(headers)):
            self.found[role] = free if role in LISTS else free[:1]


def _dates_of_care(shape: Shape, headers: list[str]) -> list[str]:
    middles = {
        h: np.nanmedian(days) for h in headers if h in shape.days and np.isfinite(days := np.fmin(*shape.days[h])).any()
    }
    newest = np.median(list(middles.values())) if len(middles) > 2 else max(middles.values(), default=0)
    return [h for h, middle in middles.items() if not has_mark(h, "birth") and newest - middle < LIFETIME_DAYS]


def _pair_choice(first: str, second: str | None) -> Choice:
    settings: dict[str, object] = {"table": "stays", "columns.admitted": first, "columns.discharged": second or []}
    return Choice("days_in_out" if second else "one_date", settings, {"first": first, "second": second or ""})


def _find_dates(table: Table, shape: Shape, headers: list[str], columns: Columns) -> None:
    dated = [h for h in _dates_of_care(shape, headers) if not has_mark(h, "not_happened")]
    empty = [header for header in headers if (shape.body[header] == "").all()]
    critical = [header for header in dated + empty if "icu" in split_parts(header)[0]]
    for prefix, among in (("icu_", critical), ("", dated + empty)):
        for role, vaguely in (("discharged", "last_day"), ("admitted", "first_day")):
            named = [h for h in among if has_stem(h, role) and (role == "discharged" or h in dated)]
            columns.offer(prefix + role, [*named, *(h for h in among if has_mark(h, vaguely) and h in dated)])
    if "admitted" not in columns and "icu_admitted" in columns:
        columns.found["admitted"] = columns.found["icu_admitted"]
        columns.found.setdefault("discharged", columns.found.get("icu_discharged", []))
    if {"admitted", "discharged"} <= columns.found.keys():
        return
    left = columns.free(dated)
    usable = [header for header in left if not has_mark(header, "other_event", "publication")]
    firsts, seconds = columns.found.get("admitted", usable), columns.found.get("discharged", usable)
    pairs = [pair for pair in permutations(shape.days, 2) if pair[0] in firsts and pair[1] in seconds]
    pairs = [pair for pair in pairs if shape.follows(*pair)]
    singles = columns.found.get("admitted") or left or columns.found.get("discharged", [])
    choices = [*(_pair_choice(*pair) for pair in pairs), *(_pair_choice(each, None) for each in singles)]
    if not choices:
        raise Fault("no_admission_column", table.name)
    question = Question("stay_dates", table.name, {}, choices[:MOST_CHOICES])
    if len(pairs or singles) > 1:
        raise OpenQuestion(question)
    first, second = pairs[0] if pairs else (singles[0], None)
    columns.found |= {"admitted": [first], "discharged": [second] if second else []}
    if second:
        table.ask(question, "stays_dates_guessed", first=first, second=second)


def _share(column: pd.Series, test: object) -> float:
    sizes = column[column != ""].value_counts().iloc[:500]
    return float(sizes[[bool(test(cell)) for cell in sizes.index]].sum() / max(sizes.sum(), 1))  # type: ignore[operator]


def _is_diagnosis(column: pd.Series) -> bool:
    """Identifiers and beds can look like ICD-10 codes too, but start with one or two letters."""
    if has_stem(str(column.name), "diagnoses"):
        return not is_numeric(column)
    letters = {cell[0] for cell in column.unique() if cell}
    return _share(column, ICD_10.match) > 0.8 and (len(letters) > 2 or bool(letters & {"J", "U"}))


def _is_method(column: pd.Series) -> bool:
    header = str(column.name)
    kinds = {method_of(cell, header) for cell in column.unique()[:100]}
    share = _share(column, lambda cell: method_of(cell, header) in ("emergency", "elective"))
    is_coded = not is_numeric(column) or column.nunique() < 20
    return is_coded and (
        (share > 0.6 and {"emergency", "elective"} <= kinds) or (share > 0.2 and has_stem(header, "method"))
    )


def _patient_score(sample: pd.DataFrame, header: str, start: np.ndarray, end: np.ndarray) -> float:
    """How many rows it joins into stays. One patient is never in two stays at once, but one age or ward is."""
    rows = pd.DataFrame(
        {"id": sample[header].cat.codes.to_numpy(), "start": start, "end": np.nan_to_num(end, nan=np.inf)}
    )
    rows = rows[(sample[header] != "").to_numpy()].sort_values(["id", "start", "end"])
    before = rows.groupby("id").shift()
    joins = ((rows.start == before.start) & (rows.end == before.end)) | (rows.start == before.end)
    return float(joins.sum() - JOINS_PER_CLASH * ((rows.start < before.end) & ~joins).sum())


def _find_patient(shape: Shape, headers: list[str], columns: Columns) -> None:
    sample = shape.sample
    start, end = (
        np.fmin(*shape.days[columns[role]])
        if role in columns and columns[role] in shape.days
        else np.full(len(sample), np.nan)
        for role in DATES[:2]
    )
    many = [
        h for h in columns.free(headers) if h not in shape.dated and sample[h].nunique() > min(len(sample) / 20, 100)
    ]
    many = [header for header in many if not has_mark(header, "groups", "birth")]
    scores = {header: _patient_score(sample, header, start, end) for header in many}
    named = [header for header in many if has_mark(header, "person") or has_stem(header, "patient")]
    named = [header for header in named if sample[header].nunique() > len(sample) / 5 or scores[header] >= 0]
    # Without a header to go by, a few rows may follow on by chance.
    joining = [header for header in many if scores[header] > 0.1 * len(sample) and "discharged" in columns]
    columns.offer("patient", sorted(named, key=lambda header: -scores[header]))
    columns.offer("patient", [*sorted(joining, key=lambda header: -scores[header]), *shape.unique])


def _find_categories(table: Table, shape: Shape, headers: list[str], columns: Columns) -> None:
    sample, places = shape.sample, vocabulary("place_parts") | vocabulary("places")
    plain = [header for header in headers if header not in shape.dated and not has_mark(header, "birth", "person")]
    few = [header for header in plain if header not in shape.unique or len(sample) < 20]
    with_icu = [h for h in few if any("icu" in split_parts(cell)[0] for cell in sample[h].unique()[:200])]
    kinds = {header: {setting_of(cell) for cell in sample[header].unique()[:20]} for header in few}
    columns.offer("setting", [h for h in few if "inpatient" in kinds[h] and (len(kinds[h] - {""}) > 1 or h == "class")])
    columns.offer("method", [header for header in few if _is_method(sample[header])])
    if not table.layout.location:
        sites = [
            h for h in few if places.get(squash(h)) == "hospital" or (squash(h) == "location" and h not in with_icu)
        ]
        columns.offer("location", [header for header in sites if common_labels(sample[header]) or len(sample) < 20])
    columns.offer("disease", [header for header in few if fold(header) in marks("disease_column")])
    columns.offer("tests", [h for h in few if len(split_parts(h)[0] & set(DISEASES)) == 1 and sample[h].nunique() < 12])
    columns.offer("diagnoses", [header for header in plain if _is_diagnosis(sample[header])])
    columns.offer("disease", [h for h in few if _share(sample[h], lambda cell: disease_name(cell) in DISEASES) > 0.5])
    critical = [header for header in few if "icu" in split_parts(header)[0]]
    columns.offer(
        "icu_days", [header for header in critical if has_stem(header, "icu_days") and is_numeric(sample[header])]
    )
    columns.offer("outcome", [header for header in few if has_stem(header, "outcome")])
    named = [header for header in few if has_stem(header, "unit")]
    columns.offer("unit", [*(h for h in named if h in with_icu), *critical, *with_icu, *named])
    columns.offer(
        "outcome", [h for h in few if any("deaths" in split_parts(cell)[0] for cell in sample[h].unique()[:30])]
    )


def find_columns(table: Table, body: pd.DataFrame) -> Columns:
    layout, columns, shape = table.layout, Columns(), Shape(body)
    for role, stated in layout.columns.items():
        if role not in ROLES:
            raise Fault("no_such_stay_role", table.name, name=role, hint=did_you_mean(role, ROLES))
        columns.found[role] = [find_column(table.name, list(body.columns), header) for header in stated]
    headers = [header for header in shape.sample if squash(header) not in map(squash, [*layout.ignore, UNDATED_END])]
    _find_dates(table, shape, headers, columns)
    if "admitted" not in columns:
        raise Fault("no_admission_column", table.name)
    _find_categories(table, shape, [h for h in headers if not re.fullmatch(r"(?i)(row )?id|index", h)], columns)
    _find_patient(shape, headers, columns)
    return columns
