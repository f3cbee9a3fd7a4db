"""Dates as people write them. The order of day and month is decided from the whole column."""

import datetime as dt
import re
from functools import cache

import numpy as np
import pandas as pd
from babel.dates import get_day_names, get_month_names

from needs.errors import InputError
from needs.reading.grid import convert
from needs.reading.words import fold

_TIME = re.compile(
    r"(T|,?\s+)\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([ap]\.?\s?m\.?)?\s*(Z|UTC|GMT|[+-]\d\d(:?\d\d)?)?$", re.I
)
_NUMERIC = re.compile(r"(\d{1,4})\s?[-/. ]\s?(\d{1,2})\s?[-/. ]\s?(\d{1,4})\.?")
_WEEK = re.compile(r"(\d{4})[- ]?[WS](\d{1,2})(?:-?([1-7]))?", re.I)
_SERIAL = re.compile(r"[2-7]\d{4}([.,]\d+)?|[2-7]\.\d+e\+04")
_LOCALES = ("en", "es", "it", "fr", "de", "pt")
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
            day = dt.date.fromisocalendar(int(match[1]), int(match[2]), int(match[3] or 7))
        elif _SERIAL.fullmatch(text):
            day = dt.date(1899, 12, 30) + dt.timedelta(int(float(text.replace(",", "."))))
        else:
            day = _with_month_name(text)
    except (ValueError, OverflowError):
        return None
    return day if day and 1800 <= day.year <= 2200 else None


def looks_like_date(text: str) -> bool:
    return not _SERIAL.fullmatch(text) and any(read_date(text, order) for order in ORDERS)


def read_dates(column: pd.Series, order: str | None, place: str) -> tuple[np.ndarray, str]:
    """The column as days (NaT where a cell is no date) and the order it was read in."""
    cells = column.cat.remove_unused_categories()
    texts = list(cells.cat.categories)
    readings = {each: [read_date(text, each) for text in texts] for each in ([order] if order else ORDERS)}
    valid = {each: sum(day is not None for day in days) for each, days in readings.items()}
    best = [each for each in readings if valid[each] == max(valid.values())]
    if "ymd" in best and len(best) > 1:
        # Two-digit years also parse year first; such a reading wins only by covering a shorter span.
        span = {each: np.ptp([day.toordinal() for day in readings[each] if day] or [0]) for each in best}
        best = ["ymd"] if span["ymd"] < min(span[each] for each in best[:-1]) else best[:-1]
    for text, one, other in zip(texts, readings[best[0]], readings[best[-1]], strict=True):
        if one != other:
            raise InputError(
                f'{place.format(row=cells.index[cells == text][0])}: "{text}" can be read day first or month first, '
                'and the column does not settle it. Set input.date_order = "dmy" or "mdy" (--date-order).'
            )
    lookup = dict(zip(texts, readings[best[0]], strict=True))
    ordered = any((match := _NUMERIC.match(text)) and len(match[1]) < 4 for text in texts)
    return convert(cells, lookup.get, "datetime64[D]"), ORDERS[best[0]] if ordered else "unambiguous"


def parse_day(value: str | dt.date, what: str) -> pd.Timestamp:
    """A date given as an argument."""
    try:
        day = dt.date.fromisoformat(str(value)[:10] if isinstance(value, dt.date) else value.strip())
    except (ValueError, AttributeError):
        raise InputError(f'{what}: "{value}" is not a date of the form 2021-01-13.') from None
    return pd.Timestamp(day)
