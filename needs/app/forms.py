"""The forms for settings, beds and what-ifs: their fields, and what their entries mean."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from needs.app.counts import Cell
from needs.data.dataset import Dataset
from needs.data.panel import Panel
from needs.planning.resources import ratios
from needs.reading.words import tokens
from needs.reporting.outlook import Outlook
from needs.vocabulary import limits
from needs.vocabulary.actions import Scenario
from needs.vocabulary.errors import InputError
from needs.vocabulary.language import Language
from needs.vocabulary.measures import CARES, CENSUS, FLOWS, GENERAL, GENERAL_PATIENTS, MEASURES, care_of, units_of
from needs.vocabulary.settings import Settings, dotted, split_key

Entries = Mapping[str, str]
# The lowest and highest of each what-if control, in percent.
CHANGES = {"transmission": (-50, 50), "severity": (-50, 100), "length_of_stay": (-50, 100)}
LEVERS = {"postpone_elective": (0, 100), "shorten_stays": (0, 50)}
# Those in a planner's own units, with the size of one step.
COUNTED_LEVERS = {"days_off_stay": (0, 30, 0.1), "extra_electives": (-1000, 1000, 1), "fewer_delayed": (0, 10_000, 1)}
VACCINATION = {"uptake": (0, 50), "effectiveness": (0, 100)}
# Where a control rests, if not at zero.
RESTING = {"effectiveness": 50}
CONFIDENCE = (50, 99)
TARGET = (50, 100)
MOST_BEDS = 100_000


@dataclass(frozen=True)
class Field:
    """`name` is the dotted key of a setting, or else says which cell of a table it is."""

    name: str
    label: str
    value: str = ""
    hint: str = ""
    # Why its value is suspect.
    doubt: str = ""
    is_text: bool = False


def number(
    entries: Entries, name: str, label: str, language: Language, low: float = 0, high: float = limits.VALUE
) -> float | None:
    if not (text := entries.get(name, "").strip()):
        return None
    try:
        if low <= (value := float(text.replace("−", "-"))) <= high:
            return value
    except ValueError:
        pass
    raise InputError(language.say("app.bad_number", label=label, text=text, low=low, high=high))


def day_in(entries: Entries, name: str, language: Language) -> dt.date | None:
    try:
        day = dt.date.fromisoformat(entries[name]) if entries.get(name) else None
        if day is None or 1900 <= day.year <= 2200:
            return day
    except ValueError:
        pass
    raise InputError(language.say("event.bad_day", text=entries[name]))


def shown(value: float | None) -> str:
    return "" if value is None or np.isnan(value) else f"{value:.10g}"


def cares_of(dataset: Dataset) -> list[str]:
    """The levels of care whose beds matter to these data."""
    known = {*map(care_of, dataset.series), *dataset.settings.assume}
    built_in = [care for care in CARES if any(care in units_of(name) for name in known)]
    return [*built_in, *dataset.settings.units]


def staffing_fields(settings: Settings, cares: list[str], language: Language) -> dict[str, list[Field]]:
    """By level of care: its ratios, and its price. An empty field stands for the default, which is its hint."""
    fields = {
        care: [
            Field(
                f"staffing.{care}.{name}",
                language.say(f"head.{name}"),
                "" if default else shown(value),
                shown(getattr(settings.default_ratios(care), name)),
            )
            for name, (value, default) in ratios(settings, care).items()
        ]
        for care in cares
    }
    for care, own in fields.items():
        own.append(Field(f"costs.bed_day.{care}", language.say("app.bed_day"), shown(settings.costs.bed_day.get(care))))
    return fields


def rate_kinds(dataset: Dataset) -> dict[str, str]:
    """For each of an epidemic's flows: the `per` of its rate, or "" if it is a count."""
    rates = dataset.settings.rates
    return {name: str(rates[name].per) if name in rates else "" for name in FLOWS if name in dataset.series}


def _entered_surveillance(dataset: Dataset, entries: Entries, language: Language) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    for name, per in rate_kinds(dataset).items():
        if {f"per:{name}", f"of:{name}"} & entries.keys():
            rate = dataset.settings.rates.get(name)
            per = entries.get(f"per:{name}", per)
            of = " ".join(entries.get(f"of:{name}", rate.of if rate else "").split())
            if of and not per:
                raise InputError(language.say("app.of_needs_rate", name=language.measure(name)))
            changes[f"rates.{name}"] = {"per": int(per) if per.isdecimal() else per, "of": of} if per else None
    if "skip_seasons" in entries:
        label, typed = language.say("app.skip_seasons"), entries["skip_seasons"].replace(",", " ").split()
        years = [round(number({"": year}, "", label, language, 1900, 2200) or 0) for year in typed]
        changes["surveillance.skip_seasons"] = years or None
    return changes


def bed_fields(panel: Panel, language: Language) -> dict[str, list[Field]]:
    """By location, for those that have none below them."""
    cares, parents = cares_of(panel.dataset), dict(panel.tree.families)
    beds = {care: panel.staffed[care].today for care in cares}
    return {
        location: [
            Field(f"{care}_capacity:{location}", language.say(f"care.{care}"), shown(beds[care][row])) for care in cares
        ]
        for row, location in enumerate(panel.ids)
        if row not in parents and cares
    }


def entered_beds(panel: Panel, entries: Entries, language: Language) -> dict[Cell, float]:
    """The beds that were changed: on the newest day, and on the later ones that only repeat the old figure."""
    found, names, as_of = dict[Cell, float](), panel.dataset.locations["name"], panel.dataset.as_of
    for location, fields in bed_fields(panel, language).items():
        for field in (each for each in fields if each.name in entries):
            label, measure = f"{names[location]}, {field.label}", field.name.partition(":")[0]
            if shown(value := number(entries, field.name, label, language)) == field.value:
                continue
            if value is None:
                raise InputError(language.say("app.beds_emptied", label=label))
            staffed = panel.staffed[measure.removesuffix("_capacity")]
            believed = pd.Series(staffed.believed[panel.ids.get_loc(location)], staffed.dates)
            later = believed[staffed.dates > as_of].dropna()
            repeats = later.index[(later.map(shown) == field.value).cummin()] if field.value else later.index[:1]
            day = panel.dates[-1] if panel.step > 1 and not staffed.dates.isin([as_of]).any() else as_of
            found |= {Cell(date, location, "", measure): value for date in (day, *repeats)}
    return found


def lacks_census(dataset: Dataset) -> bool:
    return "admissions" in dataset.series and not set(CENSUS) & set(dataset.series)


def _entered_units(settings: Settings, entries: Entries, language: Language) -> dict[str, Any]:
    """New names for the user's units, and one more. Its key is made from its name."""
    names = {key: " ".join(entries.get(f"unit:{key}", "").split()) for key in (*settings.units, "")}
    if any(f"unit:{key}" in entries and not names[key] for key in settings.units) or (
        entries.get("unit_is_part") and not names[""]
    ):
        raise InputError(language.say("app.unit_unnamed"))
    changes: dict[str, Any] = {dotted("units", key, "name"): name for key, name in names.items() if key and name}
    if name := names[""]:
        key = "_".join(tokens(name))
        key = key if key[:1].isalpha() else f"unit_{key or len(names)}"
        if key in (*settings.cares, *MEASURES, *settings.everyday_measures):
            raise InputError(language.say("app.unit_taken", name=name))
        changes[dotted("units", key)] = {"name": name} | ({"part_of": GENERAL} if entries.get("unit_is_part") else {})
    return changes


def _refuse_unit_in_use(dataset: Dataset, key: str, language: Language) -> None:
    settings = dataset.settings
    named = [
        *(care for e in settings.events for care in e.beds),
        *(care for s in settings.scenarios for care in s.beds),
    ]
    counted = (name.rpartition("_")[0] for table in dataset.tables for name in table.measures)
    if key in (*named, *(level.care for level in settings.ladder), *counted):
        raise InputError(language.say("app.unit_in_use", name=settings.unit_names[key]))


def entered_settings(dataset: Dataset, entries: Entries, language: Language) -> dict[str, Any]:
    changes: dict[str, Any] = {
        key: entries[key].strip() or None
        for key in ("report.organisation", "report.language", "report.paper", "model.country", "costs.currency")
        if key in entries
    }
    if "season_beds" in entries:
        changes["capacity.season_beds"] = entries["season_beds"]
    for key in entries.keys() & {"confidence", "target"}:
        percent = number(
            entries, key, language.say(f"app.{key}"), language, *(CONFIDENCE if key == "confidence" else TARGET)
        )
        changes[f"capacity.{key}"] = percent and percent / 100
    changes |= _entered_units(dataset.settings, entries, language) | _entered_surveillance(dataset, entries, language)
    for fields in staffing_fields(dataset.settings, cares_of(dataset), language).values():
        for field in fields:
            if entries.get(field.name, field.value) != field.value:
                changes[field.name] = number(entries, field.name, field.label, language)
    if "reporting_delay" in entries:
        late = number(entries, "reporting_delay", language.say("app.reporting_delay"), language, 0, 28)
        changes["model.reporting_delay"] = None if late is None else round(late)
    for key in (key for key in dataset.settings.units if entries.get(f"remove_unit:{key}")):
        _refuse_unit_in_use(dataset, key, language)
        changes = {name: value for name, value in changes.items() if key not in split_key(name)[1:2]}
        changes[dotted("units", key)] = None
        changes.pop(f"costs.bed_day.{key}", None)
        changes |= {f"costs.bed_day.{key}": None} if key in dataset.settings.costs.bed_day else {}
        changes |= {dotted("staffing", key): None} if key in dataset.settings.staffing else {}
    if lacks_census(dataset) and "stay_days" in entries:
        days = number(entries, "stay_days", language.say("app.stay_days"), language, 1, 120)
        changes["assume.in_hospital"] = {"source": "admissions", "stay_days": days} if days else None
    return changes


def controls_for(outlook: Outlook) -> dict[str, tuple[int, int]]:
    """The what-if controls that can move anything at that place."""
    controls = (LEVERS if GENERAL_PATIENTS in outlook.measures else {}) | (CHANGES if outlook.epidemic else {})
    return controls | (VACCINATION if set(outlook.epidemic) - {"cases"} and outlook.place.kind == "region" else {})


def counted_controls(outlook: Outlook) -> dict[str, tuple[float, float, float | str]]:
    """Those that are typed. A price needs beds to weigh it against."""
    controls: dict[str, tuple[float, float, float | str]] = {}
    controls |= COUNTED_LEVERS if GENERAL_PATIENTS in outlook.measures else {}
    return controls | ({"cost_per_day": (0, limits.VALUE, "any")} if outlook.tightest and not outlook.within else {})


def entered_what_if(entries: Entries, settings: Settings, location: str, usual: float, language: Language) -> Scenario:
    """The what-if at one location. `usual` is the project's own confidence."""
    values: dict[str, Any] = {
        key: change / 100
        for key, span in (CHANGES | LEVERS).items()
        if (change := number(entries, key, language.say(f"app.{key}"), language, *span))
    }
    for key, (low, high, _) in COUNTED_LEVERS.items():
        if count := number(entries, key, language.say(f"app.{key}"), language, low, high):
            values[key] = round(count) if key == "fewer_delayed" else count
    if cost := number(entries, "cost_per_day", language.say("app.cost_per_day"), language):
        values["cost_per_day"] = cost
    vaccination = {
        key: number(entries, key, language.say(f"app.{key}"), language, *span) for key, span in VACCINATION.items()
    }
    if all(vaccination.values()):
        values["vaccination"] = {key: (percent or 0) / 100 for key, percent in vaccination.items()}
    beds = {
        care: number(entries, care, language.say(f"care.{care}"), language, -100_000, 100_000)
        for care in settings.cares
    }
    values |= {"beds": added} if (added := {care: round(count) for care, count in beds.items() if count}) else {}
    confidence = number(entries, "confidence", language.say("app.confidence"), language, *CONFIDENCE)
    values |= {"confidence": confidence / 100} if confidence and confidence / 100 != usual else {}
    name = " ".join(entries.get("name", "").split())[:80] or language.say("app.what_if")
    return Scenario(name=name, locations=[location], **values)


def what_if_entries(scenario: Scenario) -> dict[str, str]:
    """The controls' positions for a saved what-if."""
    shares = {key: getattr(scenario, key) for key in (*CHANGES, *LEVERS, "confidence")}
    shares |= dict(scenario.vaccination or ())
    percents = {key: shown(100 * share) for key, share in shares.items() if share}
    counts = {key: shown(count) for key in (*COUNTED_LEVERS, "cost_per_day") if (count := getattr(scenario, key))}
    return percents | counts | {str(care): str(count) for care, count in scenario.beds.items()}


def changed_entries(entries: Entries) -> dict[str, str]:
    """Those that differ from what the page showed, so that a second tab leaves alone what the first has changed."""
    return {name: text for name, text in entries.items() if entries.get(f"was {name}") != text}
