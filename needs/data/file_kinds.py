"""What a file's name says: whether it belongs to a dataset, which table it is, and which settings read it."""

import re

import pandas as pd

from needs.data.fetched import FETCHED
from needs.reading.words import squash
from needs.vocabulary.layout import Hints, Layout
from needs.vocabulary.settings import Settings

KINDS = ("series", "locations", "weather", "seroprevalence", "beds", "signals")
# Files had these names before they meant a table, so each is that table only with these columns, and beside counts.
SIDE_TABLES = {
    "ages": ({"location", "age", "population"}, set()),
    "vaccination": ({"date", "location", "vaccinated_percent"}, {"disease"}),
}
ENDINGS = (".csv", ".csv.gz", ".tsv", ".tsv.gz", ".xlsx", ".xls", ".parquet", ".ndjson", ".ndjson.gz", ".json")
_OUR_JSON = ("stays.json", "descriptions.json", "run.json", "tasks.json", "changes.json", FETCHED)
MAP = "map.geojson"


def table_kind(name: str) -> str | None:
    stem = squash(name.split(".")[0])
    return stem if stem in KINDS else None


def is_side_name(name: str) -> bool:
    return squash(name.split(".")[0]) in SIDE_TABLES


def side_kind(name: str, grid: pd.DataFrame) -> str | None:
    if not is_side_name(name) or grid.empty:
        return None
    kind, headers = squash(name.split(".")[0]), {str(header).strip().lower() for header in grid.iloc[0]} - {""}
    needed, optional = SIDE_TABLES[kind]
    return kind if needed <= headers <= needed | optional else None


def has_several_groups(ages: pd.DataFrame) -> bool:
    """With one row for each place, the table is a list of locations."""
    column = [str(header).strip().lower() for header in ages.iloc[0]].index("location")
    return bool(ages.iloc[1:, column].duplicated().any())


def lone_kind(name: str) -> str | None:
    """With no file called series, one called beds may well hold the counts too."""
    return None if table_kind(name) == "beds" else table_kind(name)


def is_edition(one: str, other: str) -> bool:
    """Whether two names differ only by a date or a week's number, as next week's file does from this week's."""
    return re.sub(r"\d\d[\d_ -]*", "#", one) == re.sub(r"\d\d[\d_ -]*", "#", other)


def file_layout(settings: Settings, file: str, kind: str | None) -> Layout:
    """[input] describes series; of it, only the spelling of dates and numbers holds for other tables too."""
    shared = settings.input.model_dump(exclude_unset=True)
    own = settings.files.get(file, Layout()).model_dump(exclude_unset=True)
    if file not in settings.files and (earlier := [name for name in settings.files if is_edition(name, file)]):
        own = settings.files[earlier[-1]].model_dump(exclude_unset=True, exclude={"location", "priority"})
    if (own.get("table") or kind) not in (None, "series", "stays"):
        shared = {key: shared[key] for key in shared.keys() & {"date_order", "decimal", "encoding", "missing"}}
    if own.get("read"):
        shared = {key: shared[key] for key in shared.keys() - {*Hints.model_fields, "keep", "drop"}}
    elif own.keys() & Hints.model_fields.keys():
        shared.pop("read", None)
    tables = {key: shared[key] | own[key] for key in shared.keys() & own.keys() & {"keep", "drop"}}
    return Layout.model_validate(shared | own | tables)


def is_table(name: str) -> bool:
    return name.lower().endswith(ENDINGS) and name.lower() not in _OUR_JSON


def is_listed(name: str) -> bool:
    """Hidden files and a spreadsheet program's lock files are no part of a dataset."""
    return not name.startswith((".", "~$"))
