"""Dates in a stated form. `strptime` will not do: it matches whole labels, and knows one language's months."""

import calendar
import datetime as dt
import re

import numpy as np
import pandas as pd

from needs.reading.cells.grid import convert
from needs.reading.values.dates import full_year, month_number, numbered_week, without_times
from needs.vocabulary.faults import Fault

_WORD = r"[^\W\d_]+\.?"
_WEEK = r"5[0-3]|[0-4]\d|\d"
_CODES = {
    "Y": r"\d{4}",
    "G": r"\d{4}",
    "y": r"\d\d",
    "m": r"1[0-2]|0[1-9]|[1-9]",
    "d": r"3[01]|[12]\d|0[1-9]|[1-9]",
    "j": r"\d{1,3}",
    "u": r"[1-7]",
    "w": r"[0-6]",
    "f": r"\d+",
    "p": r"[ap]\.? ?m\.?",
    "z": r"Z|[+-]\d\d:?\d\d",
    **dict.fromkeys("VUW", _WEEK),
    **dict.fromkeys("bBaAZ", _WORD),
    **dict.fromkeys("HIMS", r"\d\d?"),
}
_SHORT_FOR = {"%F": "%Y-%m-%d", "%T": "%H:%M:%S", "%D": "%m/%d/%y", "%e": "%d", "%h": "%b"}
_STORED_DATE = re.compile(r"(\d{4}-\d\d-\d\d)( \d\d:\d\d:\d\d)?")


def _compiled(form: str) -> re.Pattern[str]:
    spelt = re.sub(r"%[-#]?(.)", lambda code: _SHORT_FOR.get(f"%{code[1]}", f"%{code[1]}"), form.strip())
    pieces, pattern, seen = re.findall(r"%.|\s+|.", spelt), r"(?<!\d)", set[str]()
    for piece, following in zip(pieces, [*pieces[1:], ""], strict=True):
        if len(piece) == 1 or piece.isspace() or piece == "%%":
            pattern += r"\s*" if piece.isspace() else re.escape(piece[-1])
            continue
        if (code := piece[1]) not in _CODES:
            raise Fault("date_code", f'"{form}"', code=piece)
        pattern += f"(?:{_CODES[code]})" if code in seen else f"(?P<{code}>{_CODES[code]})"
        seen.add(code)
        # A number ends where its digits do, unless it is the last of several that are written as one.
        if code in "YGymdjV" and following[:1] != "%" and not re.search(r"%.%.$", spelt[: spelt.rfind(piece) + 2]):
            pattern += r"(?!\d)"
    if not seen & set("YGy") or not seen & set("mbBjVUW"):
        raise Fault("date_parts", f'"{form}"')
    return re.compile(pattern, re.I)


def _month_end(year: int, month: int) -> dt.date:
    return dt.date(year, month, calendar.monthrange(year, month)[1])


def _day_of(parts: dict[str, str], weeks: str) -> dt.date:
    year = full_year(parts.get("G") or parts.get("Y") or parts["y"])
    month = int(parts["m"]) if "m" in parts else month_number(parts.get("b") or parts.get("B") or "")
    if "d" in parts and month:
        return dt.date(year, month, int(parts["d"]))
    if "j" in parts:
        return dt.date(year, 1, 1) + dt.timedelta(int(parts["j"]) - 1)
    if "V" in parts:
        first, last = numbered_week(year, int(parts["V"]), weeks)
        return first + dt.timedelta(int(parts["u"]) - 1) if "u" in parts else last
    if code := next((code for code in "UW" if code in parts), ""):
        weekday = parts.get("w", "6" if code == "U" else "0")
        return dt.datetime.strptime(f"{year} {parts[code]} {weekday}", f"%Y %{code} %w").date()
    return _month_end(year, month)


def read_formatted(labels: pd.Series, form: str, weeks: str, zone: str | None) -> tuple[np.ndarray, bool]:
    """The days, NaT where a label has none, and whether they are the last days of weeks or months."""
    pattern = _compiled(form)
    is_period = not set(pattern.groupindex) & set("djuw")
    is_month = is_period and not set(pattern.groupindex) & set("VUW")

    def day(label: str) -> dt.date | None:
        try:
            # A workbook stores dates, however it shows them.
            stored = _STORED_DATE.fullmatch(label)
            if (match := pattern.match(label)) or (not stored and (match := pattern.search(label))):
                found = _day_of(match.groupdict(), weeks)
            elif stored:
                found = dt.date.fromisoformat(stored[1])
            else:
                return None
        except (ValueError, OverflowError):
            return None
        return (_month_end(found.year, found.month) if is_month else found) if 1800 <= found.year <= 2200 else None

    labels = labels.cat.remove_unused_categories()
    has_zone = zone and any(re.search(r":\d\d.*(Z|UTC|[+-]\d\d(:?\d\d)?)$", cell) for cell in labels.cat.categories[:9])
    return convert(without_times(labels, zone) if has_zone else labels, day, "datetime64[D]"), is_period
