"""The forms for a hospital's ladder, and for where places lie and which region they belong to."""

from typing import Any

import pandas as pd

from needs.app.forms import Entries, Field, number, shown
from needs.data.dataset import Dataset
from needs.data.locations import DEGREES
from needs.vocabulary.errors import InputError
from needs.vocabulary.language import Language
from needs.vocabulary.settings import Level, Settings, Step

EMPTY_STEPS = 3
# The lowest and highest of each number of a step, and what it is divided by.
STEP_NUMBERS = {
    "beds": (0, 100_000, 1),
    "postpone_elective": (0, 100, 100),
    "shorten_stays": (0, 50, 100),
    "notice_days": (0, 28, 1),
}


def own_levels(settings: Settings, location: str, care: str) -> list[Level]:
    """`location` is "" for the levels that hold for every hospital."""
    locations = [location] if location else []
    return [level for level in settings.ladder if level.locations == locations and level.care == care]


def _step_values(step: Step) -> dict[str, str]:
    return {"step": step.name} | {
        key: shown(unit * getattr(step, key) or None) for key, (*_, unit) in STEP_NUMBERS.items()
    }


def ladder_fields(levels: list[Level], language: Language) -> list[list[Field]]:
    """A row for each step, and some empty ones."""
    rows: list[dict[str, str]] = []
    for level in levels:
        named = {"level": level.name, "threshold": shown(100 * level.threshold)}
        rows += [named | _step_values(step) for step in level.steps] or [named]
    return [
        [
            Field(
                f"{key}:{index}", language.say(f"ladder_form.{key}"), row.get(key, ""), is_text=key in ("level", "step")
            )
            for key in ("level", "threshold", "step", *STEP_NUMBERS)
        ]
        for index, row in enumerate(rows + [{}] * EMPTY_STEPS)
    ]


def entered_ladder(settings: Settings, location: str, care: str, entries: Entries, language: Language) -> list[dict]:
    """The whole ladder, with those levels replaced. A row with no level belongs to the one above it."""
    levels: dict[str, dict[str, Any]] = {}
    replaced, name = own_levels(settings, location, care), ""
    for index in range(len(ladder_fields(replaced, language))):

        def entry(key: str, low: float, high: float, index: int = index) -> float | None:
            return number(entries, f"{key}:{index}", language.say(f"ladder_form.{key}"), language, low, high)

        own, step = (" ".join(entries.get(f"{key}:{index}", "").split()) for key in ("level", "step"))
        numbers = {
            key: value / unit if unit > 1 else round(value)
            for key, (low, high, unit) in STEP_NUMBERS.items()
            if (value := entry(key, low, high))
        }
        if not (own or step or numbers):
            continue
        name, threshold = own or name, entry("threshold", 1, 200)
        if not name or (name not in levels and threshold is None):
            raise InputError(language.say("ladder_form.needs_level", row=index + 1))
        if numbers and not step:
            raise InputError(language.say("ladder_form.needs_step", row=index + 1))
        level = levels.setdefault(name, {"name": name, "threshold": (threshold or 0) / 100, "care": care, "steps": []})
        level["locations"] = [location] if location else []
        if step:
            level["steps"].append({"name": step} | numbers)
    return [
        *(level.model_dump(exclude_defaults=True) for level in settings.ladder if level not in replaced),
        *levels.values(),
    ]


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
            places.loc[place, key] = number(entries, field.name, f"{place}, {field.label}", language, *span)
    if places.equals(before):
        return None
    # A region that was typed and has lost its last hospital goes too.
    is_used = places.index.isin([*places.parent, *dataset.series.location.unique()]) | (places.kind == "hospital")
    return places[is_used].dropna(axis=1, how="all").reset_index(names="location")
