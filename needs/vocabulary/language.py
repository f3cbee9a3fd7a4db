"""Sentences, dates and numbers in the reader's language. A language is one catalogue file."""

import datetime as dt
import math
import numbers
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from babel import Locale, UnknownLocaleError
from babel.dates import format_date
from babel.lists import format_list
from babel.numbers import format_decimal

from needs.plumbing.bundled import TEMPLATES
from needs.vocabulary.errors import InputError, require_choice
from needs.vocabulary.places import within

if TYPE_CHECKING:
    from needs.vocabulary.surveillance import Rate

UNKNOWN = "–"


@lru_cache(maxsize=8192)
def _decimal(value: float, digits: int, locale: str) -> str:
    pattern = "#,##0" + ("." + "0" * digits if digits else "")
    return format_decimal(round(value, digits) + 0.0, pattern, locale=locale).replace("-", "−")


@lru_cache(maxsize=8192)
def _date(day: dt.date, pattern: str, locale: str) -> str:
    return format_date(day, pattern, locale=locale)


class Decimals(float):
    """A rate. It is written with its decimals, where a count is rounded."""


class Percentage(Decimals):
    """A rate that is written with its sign."""


@dataclass(frozen=True)
class Language:
    code: str
    entries: dict[str, str]
    is_on_screen: bool = False

    def say(self, key: str, /, **values: Any) -> str:
        """The entry with its blanks filled. `key_one`, where it exists, serves a `count` of 1."""
        if values.get("count") == 1 and f"{key}_one" in self.entries:
            key += "_one"
        entry = self.entries[key]
        try:
            text = entry.format_map({name: self._show(value) for name, value in values.items()})
        except (KeyError, ValueError, IndexError, AttributeError) as error:
            raise InputError(f"{self.code}.toml, {key}: cannot fill in {error}.") from error
        return text[0].upper() + text[1:] if entry.startswith(("{measure}", "{beds}")) else text

    def _show(self, value: Any) -> str:
        if isinstance(value, dt.date):
            return self.date(value)
        return (
            self.number(value if isinstance(value, Decimals) else float(value))
            if isinstance(value, numbers.Real)
            else str(value)
        )

    def worded(self, values: dict[str, Any]) -> dict[str, Any]:
        """With the values that are keys of the catalogue put into words."""
        sections = {"meaning": "measure", "disease": "disease", "because": "because", "form": "form", "care": "beds"}
        return {k: self.entries.get(f"{sections[k]}.{v}", v) if k in sections else v for k, v in values.items()}

    def place(self, text: str) -> str:
        """A place in a file, in this language. A file may go by another name, under [file]."""
        place = within(text)
        return place.worded(self.entries.get(f"file.{place.file}", place.file), lambda word: self.say(f"place.{word}"))

    def with_files(self, names: Mapping[str, str]) -> "Language":
        return replace(self, entries=self.entries | {f"file.{file}": name for file, name in names.items()})

    def measure(self, name: str) -> str:
        unit, _, part = name.rpartition("_")
        if f"measure.{name}" not in self.entries and f"unit.measure_{part}" in self.entries:
            return self.say(f"unit.measure_{part}", name=unit.replace("_", " ").capitalize())
        return self.entries.get(f"measure.{name}", name)

    def disease(self, name: str) -> str:
        return self.entries.get(f"disease.{name}", name)

    def number(self, value: float, digits: int = 0) -> str:
        if not math.isfinite(value):
            return UNKNOWN
        if isinstance(value, Decimals):
            digits = 0 if value >= 100 or not value else 1 if value >= 1 else 2 if value >= 0.01 else 3
        text = _decimal(float(value), digits, self.entries["format.locale"])
        return self.say("format.percent", value=text) if isinstance(value, Percentage) else text

    def as_typed(self, value: float) -> str:
        """A figure of the user's own, with the decimals that it has, up to two."""
        return self.number(value, next((digits for digits in (0, 1) if round(value, digits) == value), 2))

    def money(self, amount: float, currency: str) -> str:
        """To three significant digits, since the beds are estimates."""
        if not math.isfinite(amount):
            return UNKNOWN
        return self.say("format.money", amount=self.number(float(f"{amount:.3g}")), currency=currency).strip()

    def percent(self, share: float, digits: int = 0) -> str:
        return self.say("format.percent", value=self.number(100 * share, digits)) if math.isfinite(share) else UNKNOWN

    def chance(self, probability: float) -> str:
        """A probability, never shown as impossible or certain."""
        if probability < 0.01:
            return "<" + self.percent(0.01)
        return ">" + self.percent(0.99) if probability > 0.99 else self.percent(probability)

    def in_ten(self, probability: float) -> str:
        """A probability in tenths, never none or all."""
        tenths = round(10 * probability)
        return self.say(
            "format.under_one" if tenths < 1 else "format.over_nine" if tenths > 9 else "format.in_ten", value=tenths
        )

    def date(self, day: dt.date, style: str = "date") -> str:
        return _date(day, self.entries[f"format.{style}"], self.entries["format.locale"])

    def first_of(self, items: list[str], most: int, rest: str = "state.more") -> list[str]:
        """Up to `most` of the items. The phrase `rest` then says how many others there are."""
        shown = items[:most]
        if len(items) > most:
            shown.append(self.say(rest, count=len(items) - most))
        return shown

    def join(self, items: list[str], style: Literal["standard", "or"] = "standard") -> str:
        return format_list(items, style, locale=self.entries["format.locale"])

    def with_units(self, names: Mapping[str, str]) -> "Language":
        """With the words for the user's own units, from each one's name."""
        if not names:
            return self
        entries = dict(self.entries)
        for unit, name in names.items():
            for key, pattern in ((key, text) for key, text in self.entries.items() if key.startswith("unit.")):
                section, _, ending = key.removeprefix("unit.").partition("_")
                # Measures' names are used as they stand, and the others have blanks to fill.
                shown = name if section == "measure" else name.replace("{", "{{").replace("}", "}}")
                key = f"{unit}_{ending}" if ending else unit
                entries[f"{section}.{key}"] = pattern.replace("{name}", shown)
        return replace(self, entries=entries)

    def with_rates(self, rates: Mapping[str, "Rate"]) -> "Language":
        """With its unit in the name of each measure that is a rate."""
        names = {}
        for measure, rate in rates.items():
            key = "rate.of_people" if not rate.is_share else "rate.per" if rate.per != 100 else "rate.percent"
            key = "rate.bare_percent" if rate.per == 100 and not rate.of else key
            names[f"measure.{measure}"] = self.say(key, name=self.measure(measure), per=rate.per, of=rate.of)
        return replace(self, entries=self.entries | names) if names else self

    def with_dates_as(self, pattern: str) -> "Language":
        return replace(self, entries=self.entries | {"format.date": pattern})


@cache
def _catalogue(path: Path, modified: float) -> dict[str, str]:
    try:
        sections = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        entries = {f"{name}.{key}": str(text) for name, section in sections.items() for key, text in section.items()}
        Locale.parse(entries.get("format.locale", "en"))
    except (ValueError, AttributeError, UnknownLocaleError) as error:
        raise InputError(f"{path.name}: not a valid catalogue ({error}).") from error
    return entries


def load_language(code: str, templates: Path | None = None) -> Language:
    """The catalogue `code`, the user's own over the bundled one. English fills any gap."""
    folders = [TEMPLATES / "locales", *([templates / "locales"] if templates else [])]
    found = [path for folder in folders for path in sorted(folder.glob("*.toml"))]
    require_choice("language", code, dict.fromkeys(path.stem for path in found))
    entries: dict[str, str] = {}
    for path in [TEMPLATES / "locales" / "en.toml", *(path for path in found if path.stem == code)]:
        entries |= _catalogue(path, path.stat().st_mtime)
    return Language(code, entries)
