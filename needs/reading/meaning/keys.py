"""Finding the columns that say when and where, from their headers or else from their cells."""

import re

import pandas as pd

from needs.reading.cells.grid import convert
from needs.reading.headers import read_header, split_parts
from needs.reading.table import KEYS, Meaning
from needs.reading.values.dates import is_week_number, looks_like_date, read_date
from needs.reading.values.numbers import is_number, is_numeric
from needs.reading.words import fold, has_mark, marks, squash, tokens, vocabulary
from needs.vocabulary.description import UNDATED
from needs.vocabulary.errors import InputError
from needs.vocabulary.faults import Fault
from needs.vocabulary.layout import Layout
from needs.vocabulary.measures import DISEASES
from needs.vocabulary.questions import Choice, OpenQuestion, Question

_SAMPLE_ROWS = 200
_MONTH = re.compile(r"(19|20)\d\d[-/.M]?(0[1-9]|1[0-2])")


def _levels(column: pd.Series) -> list[str]:
    return [cell for cell in column.iloc[:: len(column) // 2000 + 1].unique() if cell]


def is_text(column: pd.Series) -> bool:
    levels = _levels(column)[:_SAMPLE_ROWS]
    return bool(levels) and sum(not is_number(cell) and not looks_like_date(cell) for cell in levels) > len(levels) / 2


def date_columns(body: pd.DataFrame, headers: list[str]) -> list[str]:
    """The columns in which most cells are dates or numbered weeks."""
    found = []
    for header in headers:
        levels, weeks = _levels(body[header])[:_SAMPLE_ROWS], has_mark(header, "week", "cdc_week")
        dated = sum(looks_like_date(cell) or (weeks and is_week_number(cell)) for cell in levels)
        found += [header] if dated > len(levels) / 2 else []
    return found


def _same_days(body: pd.DataFrame, first: str, second: str) -> bool:
    pairs = body[[first, second]].iloc[:_SAMPLE_ROWS].to_numpy()
    return all(read_date(one, "dmy") == read_date(other, "dmy") for one, other in pairs)


def _choose_date(name: str, body: pd.DataFrame, dated: list[str]) -> str:
    """The end of a period is preferred to a plain date, that to its start, and all to a day of publication."""

    def rank(header: str) -> tuple[bool, bool, int]:
        role = 0 if has_mark(header, "last_day") else 2 if has_mark(header, "first_day") else 1
        return body[header].nunique() == 1, has_mark(header, "publication"), role

    first, *rest = [header for header in dated if rank(header) == min(map(rank, dated))]
    if rivals := [header for header in rest if not _same_days(body, first, header)]:
        choices = [Choice("column", {"columns.date": header}, {"column": header}) for header in [first, *rivals]]
        raise OpenQuestion(Question("date_column", name, {"count": len(choices)}, choices))
    return first


def _year_and_number(body: pd.DataFrame, free: list[str]) -> list[Choice]:
    """A column of years beside one that counts up to 12, or to 53."""
    whole = {
        h: [int(cell) for cell in cells] for h in free if (cells := _levels(body[h])) and all(map(str.isdigit, cells))
    }
    choices = []
    for year in (header for header, numbers in whole.items() if 1900 <= min(numbers) <= max(numbers) <= 2200):
        for header, numbers in whole.items():
            for code, form, highest in (("year_month", "%Y %m", 12), ("year_week", "%G %V", 53)):
                if len(numbers) > 2 and 1 <= min(numbers) <= max(numbers) <= highest:
                    settings = {"columns.date": [year, header], "date_format": form}
                    choices.append(Choice(code, settings, {"first": year, "second": header}))
    return choices


def _no_dates(name: str, body: pd.DataFrame, free: list[str]) -> InputError:
    """Bare numbers may be a spreadsheet's days, or weeks."""
    choices = []
    for header, levels in ((h, _levels(body[h])[:_SAMPLE_ROWS]) for h in free if _levels(body[h])):
        if all(_MONTH.fullmatch(cell) for cell in levels):
            form = "%Y" + levels[0][4:-2] + "%m"
            choices.append(Choice("months_column", {"columns.date": header, "date_format": form}, {"column": header}))
        if all(map(is_week_number, levels)):
            systems = ("iso", "cdc")
            choices += [
                Choice(f"{s}_column", {"columns.date": header, "week_numbers": s}, {"column": header}) for s in systems
            ]
        elif all(read_date(cell, "dmy") for cell in levels):
            choices.append(Choice("column", {"columns.date": header}, {"column": header}))
    choices += _year_and_number(body, free)
    if choices:
        return OpenQuestion(Question("no_dates", name, {}, choices))
    return Fault("no_date_column", name)


def _find_date(name: str, body: pd.DataFrame, free: list[str], meaning: Meaning, stated: bool) -> None:
    current = meaning.columns.get("date", [""])[0]
    if stated or (current and not has_mark(current, "publication")):
        return
    dated = date_columns(body, [header for header in free if [header] != meaning.columns.get("as_of")])
    # Beside a report date, another date is the one that counts only if each day was reported several times.
    if current and not any(body.groupby(h, observed=True)[current].nunique().median() > 1 for h in dated):
        return
    if not dated:
        raise _no_dates(name, body, free)
    meaning.columns["date"] = [_choose_date(name, body, dated)]


def place_rank(header: str) -> int | None:
    """The size of place that a header's words speak of: 0 for any, 1 for a hospital, and so on up."""
    ranks, words = list(dict.fromkeys(vocabulary("places").values())), vocabulary("place_parts") | vocabulary("places")
    if squash(header) in words:
        return ranks.index(words[squash(header)])
    if has_mark(header, "not_place", "someone") or (read_header(header) and not has_mark(header, "name", "code")):
        return None
    suffixes = ["", *marks("name"), *marks("code")]
    found = [words.get(word.removesuffix(suffix)) for word in tokens(header) for suffix in suffixes]
    return next((ranks.index(kind) for kind in found if kind), None)


def _repeats(body: pd.DataFrame, meaning: Meaning, extra: list[str]) -> int:
    """How many rows share their keys with an earlier one."""
    keys = [header for key in KEYS for header in meaning.columns.get(key, [])]
    return int(body.duplicated([*keys, *extra]).sum()) if keys else 0


def _names_diseases(column: pd.Series) -> bool:
    levels = _levels(column)
    return sum(bool(split_parts(cell)[0] & set(DISEASES)) for cell in levels) > len(levels) / 2


def _behaves_as_place(body: pd.DataFrame, header: str, meaning: Meaning) -> bool:
    """Places report side by side. Labels that take turns, one to a day, are more likely those on duty."""
    if meaning.table == "locations" or body[header].nunique() == 1:
        return True
    return not _names_diseases(body[header]) and _repeats(body, meaning, [header]) < _repeats(body, meaning, [])


def _find_places(body: pd.DataFrame, free: list[str], meaning: Meaning, layout: Layout) -> None:
    if "location" in meaning.columns:
        return
    repeated, places = _repeats(body, meaning, []) > 0, []
    for position, header in enumerate(free):
        whole, rank = squash(header) in vocabulary("places"), place_rank(header)
        if rank is None:
            continue
        # With one row for each day, numbers that change are counts, whatever their header.
        if not repeated and meaning.table == "series" and is_numeric(body[header]) and body[header].nunique() > 3:
            continue
        if not whole and not _behaves_as_place(body, header, meaning):
            continue
        coded = has_mark(header, "code") or squash(header).endswith(tuple(marks("code")))
        counts = bool(split_parts(header)[0] - {"hospital", "filler"})
        if whole or (not layout.location and (is_text(body[header]) or (repeated and coded and not counts))):
            places.append((not whole, rank, coded and not whole, position, header))
    # A known header comes first, and gives way below only if a smaller kind of place tells more rows apart.
    places.sort()
    finer = [h for h in free if squash(h) in marks("name") | marks("code") and not layout.location]
    finer.sort(key=lambda header: squash(header) not in marks("name"))
    if "name" in meaning.columns:
        finer.insert(0, meaning.columns["name"][0])
    if places:
        _, rank, _, _, header = places[0]
        least = _repeats(body, meaning, [header]) if repeated else 0
        smaller = [h for h in [*(place[-1] for place in places if place[1] < rank), *finer] if least]
        if better := [h for h in smaller if _repeats(body, meaning, [header, h]) < least]:
            meaning.columns["location"] = better[:1]
            meaning.columns.setdefault("parent", [header])
            rank = place_rank(better[0]) or 0
        else:
            meaning.columns["location"] = [header]
            if larger := [place[-1] for place in places if place[1] > max(rank, 1)]:
                meaning.columns.setdefault("parent", larger[:1])
        meaning.kind = meaning.kind or ("hospital" if rank == 1 else None)
    elif "name" in meaning.columns and meaning.table != "locations" and not _behaves_as_place(body, finer[0], meaning):
        del meaning.columns["name"]
    elif "name" in meaning.columns or (finer and repeated):
        meaning.columns["location"] = finer[:1]
    if meaning.columns.get("name", []) == meaning.columns.get("location"):
        del meaning.columns["name"]


def _find_place_by_cells(body: pd.DataFrame, free: list[str], meaning: Meaning) -> None:
    """A column of words that alone makes each date's rows distinct, and names no group of people or measure."""
    # A stacked table has a row for each measure, so one measure's rows are looked at.
    if counted := [header for header in free if read_header(header)]:
        body = body[body[counted[0]] != ""]
    if not _repeats(body, meaning, []):
        return
    for header in free:
        levels = _levels(body[header])
        if has_mark(header, "groups", "someone", "person") or len(levels) > len(body) / 2:
            continue
        if not is_text(body[header]) or _names_diseases(body[header]):
            continue
        described = sum(bool(split_parts(cell)[0] - {"filler"}) and not split_parts(cell)[1] for cell in levels)
        numbered = sum(cell[0].isdigit() or cell[0] in "<>" or len(cell) == 1 for cell in levels)
        if max(described, numbered) < len(levels) / 2 and not _repeats(body, meaning, [header]):
            meaning.columns["location"] = [header]
            return


def _find_revisions(body: pd.DataFrame, free: list[str], meaning: Meaning) -> None:
    """A date of report becomes `as_of` where it is what tells rows of the same day apart."""
    candidates = [header for header in free if has_mark(header, "publication")]
    if "as_of" not in meaning.columns and candidates and (repeats := _repeats(body, meaning, [])):
        for header in date_columns(body, candidates):
            if _repeats(body, meaning, [header]) < repeats:
                meaning.columns["as_of"] = [header]
                return


def _drop_changing_name(body: pd.DataFrame, meaning: Meaning, layout: Layout) -> None:
    """A place may be renamed once. A "Name" that changes more often is that of whoever filled in the row."""
    if "name" in meaning.columns and "name" not in layout.columns and "location" in meaning.columns:
        pairs = body[[meaning.columns["location"][0], meaning.columns["name"][0]]].drop_duplicates()
        if len(pairs) >= 2 * pairs.iloc[:, 0].nunique():
            del meaning.columns["name"]


def find_keys(name: str, body: pd.DataFrame, free: list[str], meaning: Meaning, layout: Layout) -> None:
    """Fill in the date, place, disease and day of publication, from among the `free` headers."""

    def unused() -> list[str]:
        return [header for header in free if [header] not in meaning.columns.values()]

    stated = "date" in meaning.columns
    for word, key in vocabulary("keys").items():
        for header in free:
            # Bare week numbers or weekday names are no dates, if another column holds real ones.
            if squash(header) == word and (
                key != "date" or date_columns(body, [header]) or not date_columns(body, free)
            ):
                meaning.columns.setdefault(key, [header])
    if meaning.table == "ages":
        meaning.columns.setdefault("age", [header for header in free if has_mark(header, "ages")][:1])
    if meaning.table in UNDATED:
        meaning.columns.pop("date", None)
    else:
        _find_date(name, body, free, meaning, stated)
    if meaning.table in ("series", "vaccination"):
        for header in unused():
            if fold(header) in marks("disease_column") and not convert(body[header], is_number, bool).all():
                meaning.columns.setdefault("disease", [header])
    _find_places(body, unused(), meaning, layout)
    if meaning.table not in UNDATED:
        _find_revisions(body, unused(), meaning)
        if "location" not in meaning.columns and not layout.location and _repeats(body, meaning, []):
            _find_place_by_cells(body, unused(), meaning)
        _drop_changing_name(body, meaning, layout)
