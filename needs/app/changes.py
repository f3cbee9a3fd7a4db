"""What a change to a project changed: files, days, past values and settings, as values and in words."""

import contextlib
from typing import Any

import pandas as pd

from needs.app.columns import count_name
from needs.app.counts import cell_values
from needs.app.edits import PLACES, is_typed
from needs.app.workspace import SETTINGS, State
from needs.data.dataset import Dataset
from needs.data.register import OLD_STAYS, REGISTER
from needs.vocabulary.errors import InputError
from needs.vocabulary.language import Language

MOST_LISTED = 50
MOST_TOLD = 3


def _counts(old: Dataset, new: Dataset) -> dict[str, Any]:
    values = {"value_old": cell_values(old.series), "value_new": cell_values(new.series)}
    both = pd.concat(values, axis=1).reset_index().sort_values("date", ascending=False, kind="stable")
    is_new, is_gone = both.value_old.isna(), both.value_new.isna()
    is_revised = (both.value_old - both.value_new).abs() > 1e-6

    def listed(rows: pd.DataFrame) -> pd.DataFrame:
        names = new.locations["name"].combine_first(old.locations["name"])
        return rows.iloc[:MOST_LISTED].assign(location=lambda shown: shown.location.map(names))

    few = both[is_new | is_gone]
    return {
        "new_dates": len(set(new.series.date.unique()) - set(old.series.date.unique())),
        "revised": int(is_revised.sum()),
        "removed": int(is_gone.sum()),
        "examples": listed(both[is_revised]),
        "entered": listed(few if len(few) <= MOST_TOLD else few[:0]),
    }


def _named_parts(old: State, new: State) -> dict[str, list[str]]:
    """By section of the settings: the user's own names for what changed in it."""
    places, found = new.dataset.locations["name"], {}
    for section in ("events", "scenarios", "ladder"):
        before, after = getattr(old.settings, section), getattr(new.settings, section)
        changed = [each for each in (*after, *before) if (each in before) != (each in after)]
        names = (", ".join([each.name, *(places.get(place, place) for place in each.locations)]) for each in changed)
        found[section] = list(dict.fromkeys(names))[:MOST_TOLD]
    confirmed = (old.settings.confirmed, new.settings.confirmed)
    found["confirmed"] = [name for place, name in places.items() if confirmed[0].get(place) != confirmed[1].get(place)]
    units = (old.settings.unit_names, new.settings.unit_names)
    found["units"] = [name for key, name in (units[0] | units[1]).items() if units[0].get(key) != units[1].get(key)]
    return {section: names for section, names in found.items() if names}


def is_our_own(name: str) -> bool:
    """Whether the workspace made that file to hold what was typed or answered."""
    return name in (SETTINGS, OLD_STAYS, REGISTER, PLACES) or is_typed(name)


def changes_between(old: State, new: State) -> dict[str, Any]:
    """As far as the old files can be read."""
    changes: dict[str, Any] = {"added": [name for name in new.files if name not in old.files and not is_our_own(name)]}
    with contextlib.suppress(InputError):
        before, after = old.settings.model_dump(), new.settings.model_dump()
        changes["settings"] = [name for name in after if before[name] != after[name]]
        changes["places"] = not old.dataset.locations.equals(new.dataset.locations)
        changes["named"] = _named_parts(old, new)
        changes["as_of"] = old.dataset.as_of
        if (
            old.tables != new.tables
            or {"files", "input", "blanks"} & set(changes["settings"])
            or any(old.files[n] != new.files[n] for n in new.tables)
        ):
            changes |= _counts(old.dataset, new.dataset)
    return changes


def in_words(changes: dict[str, Any], language: Language) -> str:
    say, sentences = language.say, []
    if changes.get("restored"):
        sentences.append(say("changed.restored"))
    if added := changes.get("added"):
        sentences.append(say("changed.added", list=language.join(added)))
    sentences += [
        say(f"app.{key}", count=changes[key]) for key in ("new_dates", "revised", "removed") if changes.get(key)
    ]
    revised = changes.get("examples", []) if changes.get("revised", 0) <= MOST_TOLD else []
    for row in [*revised, *changes.get("entered", [])]:
        name = count_name(row["disease"], row["measure"], language)
        values = {"name": name, "place": row["location"], "date": pd.Timestamp(row["date"])}
        key = "entered" if row["value_old"] is None else "emptied" if row["value_new"] is None else "value"
        sentences.append(say(f"changed.{key}", before=row["value_old"], after=row["value_new"], **values))
    if changes.get("places") and not sentences:
        sentences.append(say("changed.places"))
    # New files and values always bring settings of their own.
    sections = [
        name for name in changes.get("settings", []) if not (sentences and name in ("files", "input", "blanks"))
    ]

    def named(section: str) -> str:
        text, own = language.entries.get(f"changed.{section}", say("changed.other")), changes.get("named", {})
        return f"{text} ({'; '.join(own[section])})" if section in own else text

    if names := list(dict.fromkeys(map(named, sections))):
        sentences.append(say("changed.settings", list=language.join(names)))
    return " ".join(sentences) or say("changed.nothing")
