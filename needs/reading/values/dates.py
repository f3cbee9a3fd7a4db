"""Dates as people write them. The order of day and month is decided from the whole column."""

import datetime as dt
import re
from functools import cache

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from babel.core import get_global
from babel.dates import get_day_names, get_month_names
from epiweeks import Week

from needs.reading.cells.grid import convert
from needs.reading.words import fold, has_mark
from needs.vocabulary.errors import InputError
from needs.vocabulary.layout import Layout
from needs.vocabulary.questions import Choice, OpenQuestion, Question

_TIME = re.compile(
    r"(T|,?\s+)\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([ap]\.?\s?m\.?)?\s*(Z|UTC|GMT|[+-]\d\d(:?\d\d)?)?$", re.I
)
_NUMERIC = re.compile(r"(\d{1,4})\s?[-/. ]\s?(\d{1,2})\s?[-/. ]\s?(\d{1,4})\.?")
_WEEK = re.compile(r"(\d{4})[-_/ ]?(?:W|S|KW|EW|SE|week) ?(\d{1,2})(?:-?([1-7]))?", re.I)
_EPIDEMIOLOGICAL = re.compile("EW|SE", re.I)
# Without a letter, these are weeks only under a header that says so.
_BARE_WEEK = re.compile(r"((?:19|20)\d\d)[-_/. ]?([0-4]\d|5[0-3])")
_SERIAL = re.compile(r"[2-7]\d{4}([.,]\d+)?|[2-7]\.\d+e\+04")
_LOCALES = ("en", "es", "it", "fr", "de", "pt", "nl")
ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@cache
def _months() -> dict[str, int]:
    names = [get_month_names(width, locale=code) for code in _LOCALES for width in ("wide", "abbreviated")]
    return {fold(name): number for table in names for number, name in table.items()}


@cache
def _weekdays() -> set[str]:
    names = [get_day_names(width, locale=code) for code in _LOCALES for width in ("wide", "abbreviated")]
    return {fold(name) for table in names for name in table.values()}


def _day(year: str, month: str | int, day: str) -> dt.date:
    if len(year) not in (2, 4):
        raise ValueError(year)
    return dt.date(int(year) + (0 if len(year) == 4 else 2000 if int(year) < 70 else 1900), int(month), int(day))


def _with_month_name(text: str) -> dt.date | None:
    tokens = re.findall(r"\d+|[a-z]+", fold(text))
    numbers, words = [t for t in tokens if t.isdigit()], [t for t in tokens if t.isalpha()]
    months = [_months()[word] for word in words if word in _months()]
    others = set(words) - _months().keys() - _weekdays() - {"de", "del", "of", "st", "nd", "rd", "th", "er"}
    if len(numbers) != 2 or not months or others:
        return None
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    return _day(year, months[-1], day)


def is_week_number(text: str) -> bool:
    return _BARE_WEEK.fullmatch(text) is not None


def _week_end(text: str, system: str) -> dt.date | None:
    """The last day of a numbered week: Sunday for ISO, Saturday for the CDC. None if that year has no such week."""
    match = _WEEK.fullmatch(text) or _BARE_WEEK.fullmatch(text)
    try:
        week = Week(int(match[1]), int(match[2]), system) if match else None
    except ValueError:
        return None
    day = match.groups()[2:] if match else ()
    if week is None:
        return None
    return week.startdate() + dt.timedelta(int(day[0]) - 1) if day and day[0] else week.enddate()


def _week_system(texts: list[str], header: str, place: str) -> str:
    """By which years have a week 53, else by the header. "2021-W02" is ISO's own form."""
    fits = [system for system in ("iso", "cdc") if all(_week_end(text, system) for text in texts)]
    if len(fits) == 1:
        return fits[0]
    if has_mark(header, "cdc_week") or _EPIDEMIOLOGICAL.search(texts[0]):
        return "cdc"
    if has_mark(header, "iso_week") or not is_week_number(texts[0]) or not fits:
        return "iso"
    choices = [
        Choice(f"{system}_weeks", {"week_numbers": system}, {"day": str(_week_end(texts[0], system))})
        for system in fits
    ]
    raise OpenQuestion(Question("week_numbers", place, {"cell": texts[0]}, choices))


def read_date(text: str, order: str) -> dt.date | None:
    """The date in one cell, or None. `order` settles only those that can be read in more than one way."""
    text = _TIME.sub("", text.lstrip("'"))
    try:
        if match := _NUMERIC.fullmatch(text):
            parts = dict(zip("ymd" if len(match[1]) == 4 else order, match.groups(), strict=True))
            day: dt.date | None = _day(parts["y"], parts["m"], parts["d"])
        elif re.fullmatch(r"\d{8}", text):
            day = _day(text[:4], text[4:6], text[6:])
        elif match := _WEEK.fullmatch(text):
            day = _week_end(text, "cdc" if _EPIDEMIOLOGICAL.search(text) else "iso") or _week_end(text, "cdc")
        elif _SERIAL.fullmatch(text):
            day = dt.date(1899, 12, 30) + dt.timedelta(int(float(text.replace(",", "."))))
        else:
            day = _with_month_name(text)
    except (ValueError, OverflowError):
        return None
    return day if day and 1800 <= day.year <= 2200 else None


def looks_like_date(text: str) -> bool:
    return len(text) > 5 and not _SERIAL.fullmatch(text) and any(read_date(text, order) for order in ORDERS)


def _likely_orders(texts: list[str], order: str | None) -> tuple[list[str], dict[str, list[dt.date | None]]]:
    """The orders of day, month and year that read the most cells, and each order's readings."""
    readings = {each: [read_date(text, each) for text in texts] for each in ([order] if order else ORDERS)}
    valid = {each: sum(day is not None for day in days) for each, days in readings.items()}
    best = [each for each in readings if valid[each] == max(valid.values())]
    if "ymd" in best and len(best) > 1:
        # Two-digit years also parse year first; such a reading wins only by covering a shorter span.
        span = {each: np.ptp([day.toordinal() for day in readings[each] if day] or [0]) for each in best}
        best = ["ymd"] if span["ymd"] < min(span[each] for each in best[:-1]) else best[:-1]
    return best, readings


def _order_choices(readings: dict[str, list[dt.date | None]]) -> list[Choice]:
    """The order that brings the dates closest together comes first."""
    span = {order: np.ptp([day.toordinal() for day in readings[order] if day] or [0]) for order in ("dmy", "mdy")}
    return [Choice(order, {"date_order": order}) for order in sorted(span, key=span.__getitem__)]


def read_dates(column: pd.Series, layout: Layout, place: str) -> tuple[np.ndarray, str]:
    """The column as days (NaT where a cell is no date) and how it was read."""
    cells, header = column.cat.remove_unused_categories(), str(column.name)
    cells = without_times(cells, layout.time_zone) if layout.time_zone else cells
    texts = list(cells.cat.categories)
    bare = layout.week_numbers or has_mark(header, "week", "cdc_week")
    weeks = [text for text in texts if _WEEK.fullmatch(text) or (bare and is_week_number(text))]
    if len(weeks) > len(texts) / 2:
        system = layout.week_numbers or _week_system(weeks, header, place.format(row=cells.index[cells == weeks[0]][0]))
        return convert(cells, lambda text: _week_end(text, system), "datetime64[D]"), f"{system.upper()} weeks"
    best, readings = _likely_orders(texts, layout.date_order)
    for text, one, other in zip(texts, readings[best[0]], readings[best[-1]], strict=True):
        if one != other:
            where = place.format(row=cells.index[cells == text][0])
            raise OpenQuestion(Question("date_order", where, {"cell": text}, _order_choices(readings)))
    lookup = dict(zip(texts, readings[best[0]], strict=True))
    ordered = any((match := _NUMERIC.match(text)) and len(match[1]) < 4 for text in texts)
    return convert(cells, lookup.get, "datetime64[D]"), ORDERS[best[0]] if ordered else "unambiguous"


def has_offsets(column: pd.Series) -> str:
    """ "utc" if the times are all in that, "local" if some have another offset from it, and else ""."""
    offsets = [match[5] for cell in column.iloc[:2000].unique() if (match := _TIME.search(cell)) and match[5]]
    return "" if not offsets else "local" if any(re.search("[1-9]", offset) for offset in offsets) else "utc"


def only_zone_of(country: str | None) -> str | None:
    zones = get_global("territory_zones").get((country or "").upper()[:2], [])
    return zones[0] if len(zones) == 1 else None


def without_times(column: pd.Series, zone: str | None = None) -> pd.Series:
    """The cells as days. With `zone`, a time that has an offset from UTC gets its day there."""
    texts = pd.Series(column.cat.categories, dtype="string[pyarrow]")
    days = texts.str.replace(f"(?i){_TIME.pattern}", "", regex=True)
    if zone and (placed := texts.str.contains(r"^\d{4}-.*:\d\d.*(?:Z|UTC|[+-]\d\d(?::?\d\d)?)$")).any():
        moments = pd.to_datetime(
            texts[placed].str.replace(" ?UTC", "Z", regex=True), utc=True, format="ISO8601", errors="coerce"
        )
        local = moments.dropna().dt.tz_convert(zone).dt.tz_localize(None)
        days[local.index] = local.to_numpy().astype("datetime64[D]").astype(str)
    codes, distinct = pd.factorize(days)
    cells = pd.Categorical.from_codes(codes[column.cat.codes], pd.Index(distinct, dtype=object))
    return pd.Series(cells, column.index, name=column.name)


def hours_of_day(column: pd.Series) -> np.ndarray:
    """Each cell's time of day as it is written, in hours. NaN where it has none."""
    texts = pd.Series(column.cat.categories, dtype="string[pyarrow]").str.lower()
    clock = pc.extract_regex(pa.array(texts), r"(?P<hour>\d{1,2}):(?P<minute>\d\d)[\d:.,]*\s*(?P<half>[ap]?)")
    hour, minute = (pc.struct_field(clock, name).cast("float").to_numpy(False) for name in ("hour", "minute"))
    half = pc.struct_field(clock, "half").to_numpy(False)
    hour = np.select([half == "a", half == "p"], [hour % 12, hour % 12 + 12], hour)
    return (hour + minute / 60)[column.cat.codes]


def parse_day(value: str | dt.date, what: str) -> pd.Timestamp:
    """A date given as an argument."""
    try:
        day = dt.date.fromisoformat(str(value)[:10] if isinstance(value, dt.date) else value.strip())
    except (ValueError, AttributeError):
        raise InputError(f'{what}: "{value}" is not a date of the form 2021-01-13.') from None
    return pd.Timestamp(day)
