"""The forms for a hospital's ladder, and for where places lie and which region they belong to."""

import re
from typing import Any

import pandas as pd

from needs.app.forms import COUNTED_LEVERS, Entries, Field, number, shown
from needs.data.dataset import Dataset
from needs.data.locations import DEGREES
from needs.vocabulary import limits
from needs.vocabulary.actions import Level, Step
from needs.vocabulary.errors import InputError
from needs.vocabulary.language import Language
from needs.vocabulary.settings import Settings

EMPTY_STEPS = 3
# The lowest and highest of each number of a step, and what it is divided by.
STEP_NUMBERS = {
    "beds": (0, 100_000, 1),
    "postpone_elective": (0, 100, 100),
    "shorten_stays": (0, 50, 100),
    "notice_days": (0, 28, 1),
    **{key: (low, high, 1) for key, (low, high, _) in COUNTED_LEVERS.items()},
    "cost_per_day": (0, limits.VALUE, 1),
}
_WHOLE = ("beds", "fewer_delayed", "notice_days")
_COLUMNS = ("level", "threshold", "step", *STEP_NUMBERS)


def own_levels(settings: Settings, location: str, care: str) -> list[Level]:
    """`location` is "" for the levels that hold for every hospital."""
    locations = [location] if location else []
    return [level for level in settings.ladder if level.locations == locations and level.care == care]


def _step_values(step: Step) -> dict[str, str]:
    given = step.model_dump(exclude_defaults=True)
    return {"step": step.name} | {
        key: shown(unit * given[key]) for key, (*_, unit) in STEP_NUMBERS.items() if key in given
    }


def rows_in(entries: Entries) -> int:
    numbers = [int(found[1]) for name in entries if (found := re.fullmatch(r"level:(\d{1,3})", name))]
    return max(numbers, default=-1) + 1


def ladder_rows(levels: list[Level]) -> list[dict[str, str]]:
    """A row for each step."""
    rows: list[dict[str, str]] = []
    for level in levels:
        named = {"level": level.name, "threshold": shown(100 * level.threshold)}
        rows += [named | _step_values(step) for step in level.steps] or [named]
    return rows


def typed_rows(entries: Entries) -> list[dict[str, str]]:
    return [{key: entries.get(f"{key}:{index}", "") for key in _COLUMNS} for index in range(rows_in(entries))]


def ladder_fields(rows: list[dict[str, str]], language: Language) -> list[list[Field]]:
    return [
        [
            Field(
                f"{key}:{index}", language.say(f"ladder_form.{key}"), row.get(key, ""), is_text=key in ("level", "step")
            )
            for key in _COLUMNS
        ]
        for index, row in enumerate(rows)
    ]


def entered_ladder(settings: Settings, location: str, care: str, entries: Entries, language: Language) -> list[dict]:
    """The whole ladder, with those levels replaced. A row with no level belongs to the one above it."""
    levels: dict[str, dict[str, Any]] = {}
    name = ""
    for line, row in enumerate(typed_rows(entries), start=1):
        if not any(text.strip() for text in row.values()):
            continue
        threshold = number(row, "threshold", language.say("ladder_form.threshold"), language, 1, 200)
        name, step = " ".join(row["level"].split()) or name, " ".join(row["step"].split())
        numbers = {
            key: round(value) if key in _WHOLE else value / unit
            for key, (low, high, unit) in STEP_NUMBERS.items()
            if (value := number(row, key, language.say(f"ladder_form.{key}"), language, low, high))
            or (value == 0 and key == "cost_per_day")
        }
        if not name or (name not in levels and threshold is None):
            raise InputError(language.say("ladder_form.needs_level", row=line))
        if numbers and not step:
            raise InputError(language.say("ladder_form.needs_step", row=line))
        level = levels.setdefault(name, {"name": name, "threshold": (threshold or 0) / 100, "care": care, "steps": []})
        if threshold and threshold / 100 != level["threshold"]:
            raise InputError(language.say("ladder_form.two_thresholds", row=line, name=name))
        level["locations"] = [location] if location else []
        if step:
            level["steps"].append({"name": step} | numbers)
    replaced = own_levels(settings, location, care)
    others = (level.model_dump(exclude_defaults=True) for level in settings.ladder if level not in replaced)
    return [*others, *levels.values()]


def place_fields(dataset: Dataset, language: Language) -> dict[str, list[Field]]:
    places = dataset.locations
    return {
        str(place): [
            Field(f"parent:{place}", language.say("role.parent"), places["name"].get(row.parent, ""), is_text=True),
            *(
                Field(f"{key}:{place}", language.say(f"role.{key}"), shown(row[key]))
                for key in ("population", *DEGREES)
            ),
        ]
        for place, row in places.iterrows()
    }


def entered_places(dataset: Dataset, entries: Entries, language: Language) -> pd.DataFrame | None:
    """The whole list of places, if an entry changes it. A region that is named for the first time joins it."""
    places = dataset.locations[["name", "parent", "kind", "population", *DEGREES]].copy()
    by_name, before = {name: place for place, name in places["name"].items()}, places.copy()
    for place, (region, *numbers) in place_fields(dataset, language).items():
        if (name := " ".join(entries.get(region.name, region.value).split())) != region.value:
            parent = places.loc[place, "parent"] = by_name.get(name, name)
            if parent and parent not in places.index:
                places.loc[parent, ["name", "parent", "kind"]] = [name, "", "region"]
        for field in (each for each in numbers if each.name in entries):
            key = field.name.partition(":")[0]
            span = (-DEGREES[key], DEGREES[key]) if key in DEGREES else (0, 10**10)
            places.loc[place, key] = number(
                entries, field.name, f"{places['name'][place]}, {field.label}", language, *span
            )
    if places.equals(before):
        return None
    # A region that was typed and has lost its last hospital goes too.
    is_used = places.index.isin([*places.parent, *dataset.series.location.unique()]) | (places.kind == "hospital")
    return places[is_used].dropna(axis=1, how="all").reset_index(names="location")
