"""The parts of a briefing about the wave, the weather, immunity and the data."""

import numpy as np

from needs.arrays import known_mean
from needs.language import Language
from needs.measures import WEATHER
from needs.models.weather import LAG_DAYS
from needs.notes import Note
from needs.reporting.document import Block, Bullets, Facts, Section, Table, Text, cells
from needs.reporting.outlook import Outlook
from needs.reporting.pages import answers
from needs.reporting.tables import RunTables


def _classifier_text(tables: RunTables, probability: float, language: Language) -> str:
    if tables.brier is None or np.isnan(probability):
        return language.say("wave.classifier_off")
    scores = {name: language.number(value, 3) for name, value in tables.brier.items()}
    useful = tables.brier["classifier"] < tables.brier["base_rate"]
    text = language.say("wave.classifier", chance=language.chance(probability), **scores)
    return text if useful else f"{text} {language.say('wave.classifier_weak')}"


def _curve_facts(outlook: Outlook, location: str, language: Language) -> list[tuple[str, str]]:
    wave = outlook.tables.waves[location].iloc[0]
    name, facts = language.measure(wave.target), {}
    facts["phase"] = language.say(f"wave.{wave.phase}", measure=name)
    if wave.phase == "falling":
        facts["peak"] = language.say("wave.peak_past", date=wave.peak_date, value=wave.peak_size, title=name)
    elif wave.phase == "rising":
        soon = max(wave.peak_date_p10, outlook.forecast.as_of)
        near = (wave.peak_date_p90 - outlook.forecast.as_of).days < 3
        facts["peak"] = language.say(
            "wave.peak_near" if near else "wave.peak_ahead", early=soon, late=wave.peak_date_p90
        )
        if location == outlook.id:
            facts["peak"] = f"{answers.peak(outlook, language, wave.target)} {facts['peak']}"
    if wave.determined:
        values = {"size": wave.final_size, "low": wave.final_size_p10, "high": wave.final_size_p90, "start": wave.start}
        facts["progress"] = language.say("wave.progress", share=language.percent(wave.progress), title=name, **values)
        facts["end"] = language.say("wave.end", date=wave.end_date)
        facts["size"] = language.say("wave.settled" if wave.settled else "wave.unsettled")
    elif wave.phase != "quiet":
        facts["size"] = language.say("wave.undetermined")
    return [(language.say(f"wave.label_{key}"), text) for key, text in facts.items()]


def wave_section(outlook: Outlook, language: Language) -> Section:
    tables, source = outlook.tables, outlook.tables.driver(outlook.row)
    location = tables.panel.ids[source]
    risk, facts = tables.risk[location].iloc[-8:], _curve_facts(outlook, location, language)
    blocks: list[Block] = []
    if source != outlook.row:
        blocks.append(Text(language.say("wave.borrowed", name=tables.places["name"].iloc[source])))
    if risk.empty:
        blocks.append(Facts([(language.say("wave.label_risk"), language.say("wave.no_risk")), *facts]))
        return Section("wave", language.say("section.wave"), blocks)
    last = risk.iloc[-1]
    values = {"observed": last.observed, "low": last.p10, "high": last.p90, "measure": language.measure(last.target)}
    level = language.say("wave.risk", level=language.say(f"risk.{last.level}"), **values)
    chance = _classifier_text(tables, last.probability, language)
    blocks.append(
        Facts([(language.say("wave.label_risk"), level), (language.say("wave.label_chance"), chance), *facts])
    )
    head = [language.say("head.week_ending"), *(language.date(day, "short_date") for day in risk.date)]
    levels = cells(language.say("head.risk"), *(language.say(f"risk.{name}") for name in risk.level))
    counts = cells(language.say("label.plain", measure=values["measure"]), *map(language.number, risk.observed))
    return Section(
        "wave", language.say("section.wave"), [*blocks, Table(head, [counts, levels], language.say("caption.risk"))]
    )


def variable_name(variable: str, language: Language) -> str:
    return language.say(f"weather.{variable}") if variable in WEATHER else variable


def weather_blocks(tables: RunTables, row: int | None, language: Language) -> list[Block]:
    """The effects, and for a location its own recent conditions."""
    conditioning, panel = tables.conditioning, tables.panel
    if conditioning.effects.empty:
        return [Text(language.say("text.weather_short" if conditioning.daily else "text.weather_none"))]
    rows, today = [], (len(panel.dates) - 1) * panel.step + 1
    for effect in conditioning.effects.itertuples():
        change, low, high = (
            language.percent(np.expm1(np.clip(v, -9, 9)), 1) for v in (effect.effect, effect.low, effect.high)
        )
        used = language.say("word.yes" if effect.applied and tables.settings.model.weather else "word.no")
        recent = (
            []
            if row is None
            else [language.number(float(known_mean(conditioning.daily[effect.variable][row, :today][-7:])), 1)]
        )
        rows.append(
            cells(
                variable_name(effect.variable, language),
                *recent,
                change,
                language.say("word.from_to", low=low, high=high),
                used,
            )
        )
    keys = [*([] if row is None else ["last_week"]), "effect", "interval", "used"]
    return [
        Table(["", *(language.say(f"head.{key}") for key in keys)], rows, language.say("caption.weather", lag=LAG_DAYS))
    ]


def survey_text(tables: RunTables, language: Language) -> str:
    immunity = tables.immunity
    values = {"stated": language.number(immunity.stated_factor, 2), "used": language.number(immunity.factor, 2)}
    if immunity.fitted_factor is None:
        return language.say("text.no_survey", **values)
    low, high = (language.number(value, 2) for value in immunity.fitted_interval or (np.nan, np.nan))
    key = "text.survey" if immunity.fitted_interval else "text.survey_small"
    return language.say(key, fitted=language.number(immunity.fitted_factor, 2), low=low, high=high, **values)


def immunity_blocks(outlook: Outlook, language: Language) -> list[Block]:
    tables = outlook.tables
    source = tables.panel.ids[tables.driver(outlook.row)]
    rows = tables.immune[source]
    if rows.empty:
        return [Text(language.say("note.immunity_unavailable"))]
    row, name = rows.iloc[0], tables.places["name"].loc[source]
    values = {"name": name, "factor": language.number(tables.immunity.factor, 2), "cases": row.cumulative_cases}
    sentences = [
        language.say("text.immunity", share=language.percent(row.immune_percent / 100, 1), **values),
        survey_text(tables, language),
    ]
    if tables.immunity.fitted_factor is not None:
        shares = {key: language.percent(row[f"immune_percent_{key}"] / 100, 1) for key in ("stated", "fitted")}
        sentences.append(language.say("text.immunity_both", **shares))
    caution = (
        []
        if row.plausible
        else [Text(language.say("note.immunity_capped" if row.capped else "note.immunity_implausible"), "caution")]
    )
    return [Text(" ".join(sentences)), *caution]


def note_bullets(notes: list[Note], tables: RunTables, language: Language, here: str, most: int) -> Bullets:
    """Warnings first. Notes about other locations carry their name."""
    texts = []
    for note in sorted(notes, key=lambda note: not note.warning)[:most]:
        named = note.location not in ("", here)
        place = (
            tables.places["name"].get(note.location, note.location)
            if named
            else note.values.get("file", "") * (not note.location)
        )
        texts.append((f"{place}: " if place else "") + note.text(language))
    more = [language.say("text.more_notes", count=len(notes) - most)] if len(notes) > most else []
    return Bullets([*dict.fromkeys(texts), *more] or [language.say("text.no_notes")])


def notes_for(outlook: Outlook) -> list[Note]:
    """Its own notes, the dataset's, and warnings about the places that it is driven by or summed from."""
    tables = outlook.tables
    related, pending = {tables.driver(outlook.row)}, [outlook.row]
    while pending:
        below = list(tables.children.get(pending.pop(), ()))
        related.update(below)
        pending.extend(below)
    others = [
        note
        for row in sorted(related - {outlook.row})
        for note in tables.notes_at.get(tables.panel.ids[row], [])
        if note.warning
    ]
    own = [*tables.notes_at.get(outlook.id, []), *tables.notes_at.get("", [])]
    return [note for note in own + others if not note.code.startswith(("immunity", "column_ignored"))]
