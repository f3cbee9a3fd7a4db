"""What a change to a project changed: files, days, past values and settings, as values and in words."""

import contextlib
from operator import attrgetter
from typing import Any

import pandas as pd

from needs.app.columns import count_name
from needs.app.counts import cell_values
from needs.app.edits import PLACES, is_typed
from needs.app.journal import holds_files
from needs.app.workspace import SETTINGS, State
from needs.data.dataset import Dataset
from needs.data.register import OLD_STAYS, REGISTER
from needs.vocabulary.errors import InputError
from needs.vocabulary.language import Language
from needs.vocabulary.layout import Layout

MOST_LISTED = 50
MOST_TOLD = 3
_TOLD = ("capacity.target", "capacity.confidence", "model.country", "report.organisation", "report.language")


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
        changed = [each for each in (*after, *before) if before.count(each) != after.count(each)]
        names = (", ".join([each.name, *(places.get(place, place) for place in each.locations)]) for each in changed)
        found[section] = list(dict.fromkeys(names))[:MOST_TOLD]
    confirmed = (old.settings.confirmed, new.settings.confirmed)
    found["confirmed"] = [name for place, name in places.items() if confirmed[0].get(place) != confirmed[1].get(place)]
    units = (old.settings.unit_names, new.settings.unit_names)
    found["units"] = [name for key, name in (units[0] | units[1]).items() if units[0].get(key) != units[1].get(key)]
    return {section: names for section, names in found.items() if names}


def _how(before: dict[str, Any], after: dict[str, Any], sections: list[str]) -> str:
    """The ending of the sentence's key, where one list only gained or lost."""
    if len(sections) != 1 or sections[0] not in ("events", "scenarios", "units"):
        return ""
    growth = len(after[sections[0]]) - len(before[sections[0]])
    return "_added" if growth > 0 else "_removed" if growth else ""


def _values(old: State, new: State) -> list[list]:
    """Each of the settings that are told by their values, if it changed: its key, and both values."""

    def value(state: State, key: str) -> object:
        return attrgetter(key)(state.settings)

    return [[key, value(old, key), value(new, key)] for key in _TOLD if value(old, key) != value(new, key)]


def is_our_own(name: str) -> bool:
    """Whether the workspace made that file to hold what was typed or answered."""
    return name in (SETTINGS, OLD_STAYS, REGISTER, PLACES) or is_typed(name)


def changes_between(old: State, new: State) -> dict[str, Any]:
    """As far as the old files can be read."""
    changes: dict[str, Any] = {"added": [name for name in new.files if name not in old.files and not is_our_own(name)]}
    with contextlib.suppress(InputError):
        # An earlier file that only made way for a newer one of its name is no news.
        brought = [name for name, content in new.files.items() if content not in old.files.values()]
        layouts = [(name, new.settings.files.get(name, Layout())) for name in brought if not is_our_own(name)]
        changes["brought"] = list(dict.fromkeys(e.kept_from.file if e.kept_from else name for name, e in layouts))
        before, after = old.settings.model_dump(), new.settings.model_dump()
        changes["settings"] = [name for name in after if before[name] != after[name]]
        changes["values"] = _values(old, new)
        changes["told"] = [
            section
            for section in {key.partition(".")[0] for key, *_ in changes["values"]}
            if all(f"{section}.{key}" in _TOLD for key in after[section] if before[section][key] != after[section][key])
        ]
        changes["places"] = not old.dataset.locations.equals(new.dataset.locations)
        changes["how"] = _how(before, after, changes["settings"])
        changes["named"] = _named_parts(old, new)
        changes["as_of"] = old.dataset.as_of
        if (
            old.tables != new.tables
            or {"files", "input", "blanks"} & set(changes["settings"])
            or any(old.files[n] != new.files[n] for n in new.tables)
        ):
            changes |= _counts(old.dataset, new.dataset)
    return changes


def _setting_in_words(key: str, before: object, after: object, language: Language) -> str:
    def worded(value: object) -> str:
        if isinstance(value, int | float):
            return language.percent(value, 1 if round(1000 * value) % 10 else 0)
        return f"“{value}”" if value else language.say("changed.unset")

    name = language.say(f"changed.{key.partition('.')[2]}")
    return language.say("changed.setting", name=name, before=worded(before), after=worded(after))


def _without_files(entry: dict[str, Any], language: Language) -> str:
    if "title" in entry:
        return language.say("changed.project", before=entry["title"][0], after=entry["title"][1])
    if "plan" in entry:
        values = {"date": pd.Timestamp(entry["as_of"]), "target": language.percent(entry["target"])}
        return language.say("changed.plan_kept" if entry["is_kept"] else "changed.plan_dropped", **values)
    if entry["outside"] == "weekly":
        return language.say("changed.fetched")
    sections = f" ({', '.join(entry['settings'])})" if entry["settings"] else ""
    names = [name + sections * (name == SETTINGS) for name in entry["files"]]
    return language.say("changed.by_hand", list=language.join(names))


def in_words(changes: dict[str, Any], language: Language) -> str:
    """Of an entry of the journal."""
    say = language.say
    openings = [say(f"changed.{key}") for key in ("restored", "undoes", "cleaned") if changes.get(key)][:1]
    return " ".join([*openings, (_with_files if holds_files(changes) else _without_files)(changes, language)])


def _with_files(changes: dict[str, Any], language: Language) -> str:
    say, sentences = language.say, []
    if added := changes.get("brought", changes.get("added")):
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

    sections = [name for name in sections if name not in changes.get("told", [])]
    sentences += [_setting_in_words(key, before, after, language) for key, before, after in changes.get("values", [])]

    def named(section: str) -> str:
        text, own = language.entries.get(f"changed.{section}", say("changed.other")), changes.get("named", {})
        return f"{text} ({'; '.join(own[section])})" if section in own else text

    if names := list(dict.fromkeys(map(named, sections))):
        sentences.append(say(f"changed.settings{changes.get('how', '')}", list=language.join(names)))
    return " ".join(sentences) or say("changed.nothing")
