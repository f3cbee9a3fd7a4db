"""The parts of a briefing about the weather and immunity."""

import numpy as np

from needs.models.forecast import DiseaseForecast
from needs.models.weather import LAG_DAYS
from needs.plumbing.arrays import known_mean
from needs.reporting.document import Block, Table, Text, cells
from needs.reporting.outlook import Outlook
from needs.reporting.pages.wording import illness_name
from needs.reporting.run_tables import RunTables
from needs.vocabulary.language import Language
from needs.vocabulary.measures import WEATHER


def variable_name(variable: str, language: Language) -> str:
    return language.say(f"weather.{variable}") if variable in WEATHER else variable


def weather_blocks(tables: RunTables, part: DiseaseForecast, row: int | None, language: Language) -> list[Block]:
    """The effects, and for a location its own recent conditions."""
    conditioning, panel = part.fits.conditioning, tables.panel
    if conditioning.effects.empty:
        return [Text(language.say("text.weather_short"))] if conditioning.daily else []
    if row is not None and not conditioning.effects.applied.any():
        return [Text(language.say("text.weather_unused"))]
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
        Table(
            [language.say("section.weather"), *(language.say(f"head.{key}") for key in keys)],
            rows,
            language.say("caption.weather", lag=LAG_DAYS),
        )
    ]


def leads_with_estimate(tables: RunTables) -> bool:
    """Where there are surveys, unless the user has chosen a factor."""
    return len(tables.immunity.survey) > 0 and not tables.settings.immunity.model_fields_set


def survey_text(tables: RunTables, language: Language) -> str:
    immunity = tables.immunity
    values = {"stated": language.number(immunity.stated_factor, 2), "used": language.number(immunity.factor, 2)}
    if immunity.fitted_factor is None:
        return language.say("text.no_survey", **values)
    if leads_with_estimate(tables):
        return language.say("text.survey_leads", **values)
    low, high = (language.number(value, 2) for value in immunity.fitted_interval or (np.nan, np.nan))
    key = "text.survey" if immunity.fitted_interval else "text.survey_small"
    return language.say(key, fitted=language.number(immunity.fitted_factor, 2), low=low, high=high, **values)


def immunity_text(outlook: Outlook, language: Language) -> str:
    """The one figure that the page gives."""
    tables = outlook.tables
    if not outlook.id or (rows := tables.immune[outlook.id]).empty:
        return ""
    row, values = (
        rows.iloc[0],
        {"illness": language.say("illness.covid" if tables.panel.dataset.diseases else "illness.unnamed")},
    )
    if leads_with_estimate(tables):
        shares = {key: language.percent(row[f"{key}_percent"] / 100) for key in ("estimate", "low", "high")}
        survey, places = tables.immunity.survey, [outlook.id, *(place.id for place in outlook.within)]
        own = survey.date[survey.location.isin(places)]
        date = language.date((own if len(own) else survey.date).max(), "month_year")
        return language.say(
            "text.immunity_best" if len(own) else "text.immunity_borrowed", date=date, **shares, **values
        )
    values |= {"factor": language.number(tables.immunity.factor, 2), "cases": row.cumulative_cases}
    text = language.say("text.immunity", share=language.percent(row.immune_percent / 100), **values)
    if row.plausible:
        return text
    return f"{text} {language.say('note.immunity_capped' if row.capped else 'note.immunity_implausible')}"


def vaccination_text(outlook: Outlook, language: Language) -> str:
    dataset, sentences = outlook.run.panel.dataset, []
    for disease in dict.fromkeys(dataset.vaccination.disease):
        rows = dataset.vaccinated(disease)
        for row in rows[(rows.index == outlook.id) & (rows.disease == disease)].itertuples():
            values = {
                "share": language.percent(row.vaccinated_percent / 100),
                "date": language.date(row.date, "long_date"),
            }
            key = "text.vaccinated_against" if disease else "text.vaccinated"
            sentences.append(language.say(key, illness=illness_name([disease], language), **values))
    return " ".join(sentences)


def protection(outlook: Outlook, language: Language) -> str:
    return " ".join(filter(None, [immunity_text(outlook, language), vaccination_text(outlook, language)]))


def immunity_blocks(outlook: Outlook, language: Language, is_on_page_one: bool) -> list[Block]:
    sentences = [] if is_on_page_one else [protection(outlook, language)]
    sentences += [survey_text(outlook.tables, language)] if immunity_text(outlook, language) else []
    return [Text(text)] if (text := " ".join(filter(None, sentences))) else []
