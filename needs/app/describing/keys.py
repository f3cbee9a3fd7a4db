"""Every key of a description, and the kind of field that sets it."""

from dataclasses import dataclass
from typing import Literal, get_args

from needs.vocabulary.description import TableKind

Widget = Literal[
    "choice", "flag", "text", "number", "day", "lines", "labels", "one", "many", "sheets", "filter", "pairs"
]


@dataclass(frozen=True)
class Key:
    """`options` are the values of a choice, or the name of the list that the field offers."""

    name: str
    widget: Widget
    options: tuple[str, ...] = ()
    is_basic: bool = False


def _choice(name: str, *options: str) -> Key:
    return Key(name, "choice", options)


_ORDER = _choice("date_order", "dmy", "mdy", "ymd")
_KEEP = Key("keep", "filter")
_DROP = Key("drop", "filter")
_HEADER_ROW = Key("header_row", "number", is_basic=True)
_DISEASE = Key("disease", "text")
_ENCODING = Key("encoding", "text")
_ZONE = Key("time_zone", "text")
_LOCATION = Key("location", "text")

# These may be set for all of a file's counts, and again for each.
SHARED = (
    Key("sheet", "sheets", is_basic=True),
    _HEADER_ROW,
    Key("date", "labels", is_basic=True),
    Key("location", "labels", is_basic=True),
    Key("keep", "filter", is_basic=True),
    _DROP,
    Key("date_format", "text"),
    _ORDER,
    _choice("week_numbers", "iso", "cdc", "january"),
    _choice("dated_by", "first_day", "last_day"),
    _choice("repeats", "sum", "last", "mean", "max", "unknown"),
    _choice("absent_rows", "zero", "unknown"),
    Key("fill_down", "many"),
    Key("sum_over", "many"),
    Key("totals", "pairs", ("sources",)),
    _DISEASE,
    *(Key(name, "labels") for name in ("disease_from", "age", "name", "parent", "kind", "as_of")),
    _choice("table", *get_args(TableKind)),
)
OWN = (
    Key("measure", "one", ("measures",), is_basic=True),
    Key("values", "many", is_basic=True),
    Key("signal", "text"),
    _choice("cumulative", "true", "yearly"),
    Key("percent_of", "one", ("sources",)),
    Key("is_part", "flag"),
)
FILE = (
    _ENCODING,
    _choice("decimal", ".", ","),
    Key("missing", "lines"),
    _ZONE,
    _LOCATION,
    _choice("kind", "hospital", "region"),
    Key("total", "text"),
    Key("pad_location", "number"),
    Key("short_places", "flag"),
    *(Key(name, "many", ("measures",)) for name in ("seven_day_sums", "seven_day_means")),
    Key("per_people", "pairs", ("measures",)),
    _choice("reports", "revisions", "additions"),
    Key("credit", "text"),
)
LIST = (
    Key("sheet", "one", ("sheets",), is_basic=True),
    _HEADER_ROW,
    Key("measure", "one", ("measures",), is_basic=True),
    Key("patients", "choice", ("all", "epidemic"), is_basic=True),
    _DISEASE,
    _LOCATION,
    _KEEP,
    _DROP,
    _ORDER,
    _ZONE,
    _ENCODING,
    *(Key(f"{name}_methods", "lines") for name in ("emergency", "elective", "other")),
    Key("icu_units", "lines"),
    Key("death_outcomes", "lines"),
    Key("diagnoses", "pairs", ("diseases",)),
    Key("complete_from", "day"),
    Key("longest_stay_days", "number"),
)
