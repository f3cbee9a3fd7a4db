"""Dates as people write them. The order of day and month is decided from the whole column."""

import calendar
import datetime as dt
import re
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from babel.core import get_global
from babel.dates import get_day_names, get_month_names
from epiweeks import Week

from needs.reading.cells.grid import convert
from needs.reading.words import fold
from needs.vocabulary.faults import Fault
from needs.vocabulary.questions import Choice, OpenQuestion, Question

# Hospital systems also write 1430, 02.30.00 PM, and SAS's 01DEC2026:14:30:00.
_TIME = re.compile(
    r"(?:(?:T|,?\s+)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?|:\d\d:\d\d:\d\d(?:\.\d+)?|\s\d\d\.\d\d\.\d\d(?:\.\d+)?)"
    r"\s*(?:[ap]\.?\s?m\.?)?\s*(?P<offset>Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?$",
    re.I,
)
# A time without any separator is known only by the whole date before it.
_BARE_TIME = re.compile(r"^(\d{1,4}[-/.]\w{1,3}[-/.]\d{2,4} |(?:19|20)\d{6} ?)([01]\d|2[0-3])([0-5]\d)(?:[0-5]\d)?$")
_NUMERIC = re.compile(r"(\d{1,4})\s?[-/. ]\s?(\d{1,2})\s?[-/. ]\s?(\d{1,4})\.?")
_WEEK = re.compile(r"(\d{4})[-_/ ]?(?:W|S|KW|EW|SE|week) ?(\d{1,2})(?:-?([1-7]))?", re.I)
_EPIDEMIOLOGICAL = re.compile("EW|SE", re.I)
# Without a letter, these are weeks only under a header that says so.
_BARE_WEEK = re.compile(r"((?:19|20)\d\d)[-_/. ]?([0-4]\d|5[0-3])")
_MONTH = re.compile(
    r"(?P<name>[^\W\d_]{3,})\.?(?:[-/' ]| de )(?P<short>\d\d|\d{4})|(?P<number>\d\d?)[-/.](?P<long>\d{4})"
)
_SERIAL = re.compile(r"[2-7]\d{4}([.,]\d+)?|[2-7]\.\d+e\+04")
_LOCALES = ("en", "es", "it", "fr", "de", "pt", "nl")
# With more distinct cells than this, they are times of day, which are quicker taken off in one go.
_MANY_TIMES = 20_000
ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@cache
def _months() -> dict[str, int]:
    names = [get_month_names(width, locale=code) for code in _LOCALES for width in ("wide", "abbreviated")]
    return {fold(name): number for table in names for number, name in table.items()}


@cache
def _weekdays() -> set[str]:
    names = [get_day_names(width, locale=code) for code in _LOCALES for width in ("wide", "abbreviated")]
    return {fold(name) for table in names for name in table.values()}


def full_year(year: str) -> int:
    if len(year) not in (2, 4):
        raise ValueError(year)
    return int(year) + (0 if len(year) == 4 else 2000 if int(year) < 70 else 1900)


def month_number(name: str) -> int:
    """0 if it is no month's."""
    return _months().get(fold(name), 0)


def is_weekday(name: str) -> bool:
    return fold(name) in _weekdays()


def _day(year: str, month: str | int, day: str) -> dt.date:
    return dt.date(full_year(year), int(month), int(day))


def _with_month_name(text: str) -> dt.date | None:
    tokens = re.findall(r"\d+|[a-z]+", fold(text))
    numbers, words = [t for t in tokens if t.isdigit()], [t for t in tokens if t.isalpha()]
    if len(numbers) != 2 or not words:
        return None
    months = [_months()[word] for word in words if word in _months()]
    others = set(words) - _months().keys() - _weekdays() - {"de", "del", "of", "st", "nd", "rd", "th", "er"}
    if not months or others:
        return None
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    return _day(year, months[-1], day)


def month_end(text: str) -> dt.date | None:
    """Of a month that is written as Oct-23, October 2023 or 10/2023."""
    if match := _MONTH.fullmatch(text):
        month, year = int(match["number"] or month_number(match["name"])), full_year(match["long"] or match["short"])
        if 1 <= month <= 12 and 1900 <= year <= 2200:
            return dt.date(year, month, calendar.monthrange(year, month)[1])
    return None


def _are_months(texts: list[str]) -> bool:
    """Most are, and they follow each other. Oct-23, Oct-24 and Oct-25 are days with no year."""
    ends = sorted(filter(None, map(month_end, texts)))
    is_monthly = len(ends) < 2 or np.median(np.diff([day.toordinal() for day in ends])) < 100
    return len(ends) > len(texts) / 2 and bool(is_monthly)


def is_week_number(text: str) -> bool:
    return _BARE_WEEK.fullmatch(text) is not None


def numbered_week(year: int, week: int, system: str) -> tuple[dt.date, dt.date]:
    """Its first and last day. Raises ValueError if that year has no such week."""
    if system != "january":
        return Week(year, week, system).startdate(), Week(year, week, system).enddate()
    first = dt.date(year, 1, 1) + dt.timedelta(weeks=week - 1)
    if first.year != year:
        raise ValueError(week)
    return first, min(first + dt.timedelta(6), dt.date(year, 12, 31))


def week_end(text: str, system: str) -> dt.date | None:
    """The last day of a numbered week: Sunday for ISO, Saturday for the CDC. None if that year has no such week."""
    if not (match := _WEEK.fullmatch(text) or _BARE_WEEK.fullmatch(text)):
        return None
    try:
        first, last = numbered_week(int(match[1]), int(match[2]), system)
    except ValueError:
        return None
    day = match.groups()[2:]
    return first + dt.timedelta(int(day[0]) - 1) if day and day[0] else last


def week_system(texts: list[str], said: str | None, place: str) -> str:
    """By which years have a week 53, else as the header has `said`. "2021-W02" is ISO's own form."""
    fits = [system for system in ("iso", "cdc") if all(week_end(text, system) for text in texts)]
    if len(fits) == 1:
        return fits[0]
    # Only weeks that are counted from 1 January have a 53rd in two years running.
    years = sorted(int(text[:4]) for text in texts if text.endswith("53"))
    if 1 in np.diff(years):
        return "january"
    if said == "cdc" or _EPIDEMIOLOGICAL.search(texts[0]):
        return "cdc"
    if said == "iso" or not is_week_number(texts[0]) or not fits:
        return "iso"
    choices = [
        Choice(f"{system}_weeks", {"week_numbers": system}, {"day": str(week_end(texts[0], system))}) for system in fits
    ]
    raise OpenQuestion(Question("week_numbers", place, {"cell": texts[0]}, choices))


def weeks_among(texts: list[str], may_be_bare: bool) -> list[str]:
    """Those that number a week, if most do."""
    weeks = [text for text in texts if _WEEK.fullmatch(text) or (may_be_bare and is_week_number(text))]
    return weeks if len(weeks) > len(texts) / 2 else []


@lru_cache(maxsize=1 << 15)
def read_date(text: str, order: str) -> dt.date | None:
    """The date in one cell, or None. `order` settles only those that can be read in more than one way."""
    text = _BARE_TIME.sub(r"\1", _TIME.sub("", text.lstrip("'"))).strip()
    try:
        if match := _NUMERIC.fullmatch(text):
            parts = dict(zip("ymd" if len(match[1]) == 4 else order, match.groups(), strict=True))
            day: dt.date | None = _day(parts["y"], parts["m"], parts["d"])
        elif re.fullmatch(r"\d{8}", text):
            day = _day(text[:4], text[4:6], text[6:])
        elif match := _WEEK.fullmatch(text):
            day = week_end(text, "cdc" if _EPIDEMIOLOGICAL.search(text) else "iso") or week_end(text, "cdc")
        elif _SERIAL.fullmatch(text):
            day = dt.date(1899, 12, 30) + dt.timedelta(int(float(text.replace(",", "."))))
        else:
            day = _with_month_name(text)
    except (ValueError, OverflowError):
        return None
    return day if day and 1800 <= day.year <= 2200 else None


def is_serial(text: str) -> bool:
    """Whether it could be a spreadsheet's number for a day from 2000 to 2049."""
    return bool(_SERIAL.fullmatch(text)) and 36526 <= float(text.replace(",", ".")) < 54789


def looks_like_date(text: str) -> bool:
    if len(text) <= 5 or _SERIAL.fullmatch(text):
        return False
    return any(read_date(text, order) for order in ORDERS) or month_end(text) is not None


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


def read_dates(
    column: pd.Series,
    where: Callable[[Any], str],
    *,
    date_order: str | None = None,
    week_numbers: str | None = None,
    zone: str | None = None,
) -> tuple[np.ndarray, str]:
    """The column as days, NaT where a cell is no date, and how it was read. `where` gives a cell's place."""
    cells = column.cat.remove_unused_categories()
    cells = without_times(cells, zone) if zone or len(cells.cat.categories) > _MANY_TIMES else cells
    texts = list(cells.cat.categories)
    if weeks := weeks_among(texts, may_be_bare=bool(week_numbers)):
        system = week_numbers or week_system(weeks, None, where(cells.index[cells == weeks[0]][0]))
        return convert(cells, lambda text: week_end(text, system), "datetime64[D]"), f"{system.upper()} weeks"
    if _are_months(texts):
        return convert(cells, month_end, "datetime64[D]"), "months"
    best, readings = _likely_orders(texts, date_order)
    for text, one, other in zip(texts, readings[best[0]], readings[best[-1]], strict=True):
        if one != other:
            place = where(cells.index[cells == text][0])
            raise OpenQuestion(Question("date_order", place, {"cell": text}, _order_choices(readings)))
    lookup = dict(zip(texts, readings[best[0]], strict=True))
    ordered = any((match := _NUMERIC.match(text)) and len(match[1]) < 4 for text in texts)
    return convert(cells, lookup.get, "datetime64[D]"), ORDERS[best[0]] if ordered else "unambiguous"


def has_offsets(column: pd.Series) -> str:
    """ "utc" if the times are all in that, "local" if some have another offset from it, and else ""."""
    offsets = [
        match["offset"] for cell in column.iloc[:2000].unique() if (match := _TIME.search(cell)) and match["offset"]
    ]
    return "" if not offsets else "local" if any(re.search("[1-9]", offset) for offset in offsets) else "utc"


def only_zone_of(country: str | None) -> str | None:
    zones = get_global("territory_zones").get((country or "").upper()[:2], [])
    return zones[0] if len(zones) == 1 else None


def without_times(column: pd.Series, zone: str | None = None) -> pd.Series:
    """The cells as days. With `zone`, a time that has an offset from UTC gets its day there."""
    texts = pd.Series(column.cat.categories, dtype="string[pyarrow]")
    days = texts.str.replace(f"(?i){_TIME.pattern}", "", regex=True)
    days = days.str.replace(_BARE_TIME.pattern, r"\1", regex=True).str.strip()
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
    texts = texts.str.replace(_BARE_TIME.pattern, r" \2:\3", regex=True)
    written = r"[ t:](?P<hour>\d{1,2})[:.](?P<minute>\d\d)[\d:.,]*\s*(?P<half>[ap]?)"
    clock = pc.extract_regex(pa.array(texts), written)
    hour, minute = (
        pc.struct_field(clock, name).cast("float").to_numpy(zero_copy_only=False) for name in ("hour", "minute")
    )
    half = pc.struct_field(clock, "half").to_numpy(zero_copy_only=False)
    hour = np.select([half == "a", half == "p"], [hour % 12, hour % 12 + 12], hour)
    return (hour + minute / 60)[column.cat.codes]


def parse_day(value: str | dt.date, what: str) -> pd.Timestamp:
    """A date given as an argument."""
    try:
        day = dt.date.fromisoformat(str(value)[:10] if isinstance(value, dt.date) else value.strip())
    except (ValueError, AttributeError):
        raise Fault("not_a_day", what, text=value) from None
    return pd.Timestamp(day)
