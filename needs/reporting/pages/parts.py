"""What the forecast of everyday demand is made of, drawn and in words."""

from dataclasses import replace

import numpy as np

from needs.planning.parts import LEVEL, parts_of
from needs.plumbing.arrays import Floats
from needs.reporting.document import Block, Bullets, Figure, Figures, Section
from needs.reporting.drawing.axes import HALF
from needs.reporting.drawing.charts import LAYER_COLOURS, Line, lines_chart, parts_chart
from needs.reporting.outlook import Outlook
from needs.reporting.pages.figures import shades
from needs.reporting.pages.wording import counted, day_of, label, signed
from needs.vocabulary.language import Language


def _part_name(part: str, language: Language) -> str:
    return language.entries.get(f"part.{part}") or language.entries.get(f"illness.{part}", part)


def _colour(outlook: Outlook, part: str, number: int) -> str:
    dataset = outlook.tables.panel.dataset
    disease = dataset.only_disease if part == "epidemic" else part
    return shades(outlook, disease).line if disease in dataset.diseases else LAYER_COLOURS[number % len(LAYER_COLOURS)]


def _why(outlook: Outlook, measure: str, parts: dict[str, Floats], steps: list[int], language: Language) -> str:
    """The busiest day, as a sum that a reader can check."""
    step = steps[int(outlook.bands(measure)[2, steps].argmax())]
    middle = outlook.estimate(measure, step).middle
    added = {name: count for name, values in parts.items() if name != LEVEL and (count := round(values[step]))}
    terms = [f"{_part_name(name, language)} {signed(language.number(n), n)}" for name, n in added.items()]
    values = {
        "name": counted(outlook, measure, language),
        "date": day_of(outlook, outlook.days[step], language),
        "count": middle,
        "level": middle - sum(added.values()),
    }
    return language.say("text.why" if terms else "text.why_level", list=language.join(terms), **values)


def _weather(outlook: Outlook, measure: str, added: Floats, steps: list[int], language: Language) -> str:
    """What the weather adds, in patients, or why it was not used."""
    dataset, used = outlook.tables.panel.dataset, outlook.forecast.demand[measure].weather
    name = counted(outlook, measure, language)
    if not used:
        given = len(dataset.weather) and dataset.settings.model.weather
        return language.say("text.weather_useless" if given else "text.weather_none", name=name)
    step = steps[int(np.abs(added[steps]).argmax())]
    count, date = round(added[step]), day_of(outlook, outlook.days[step], language)
    key = "text.weather_adds" if count > 0 else "text.weather_takes" if count else "text.weather_little"
    return language.say(key, name=name, count=abs(count), date=date, list=language.join([*map(language.measure, used)]))


def _charts(outlook: Outlook, measure: str, parts: dict[str, Floats], steps: list[int], language: Language) -> Figures:
    days, today, title = outlook.days[steps], outlook.forecast.as_of, label(outlook, measure, language)
    size = replace(HALF, height=110)
    lines = [
        Line(language.say("word.forecast"), outlook.bands(measure)[2, steps]),
        Line(_part_name(LEVEL, language), parts[LEVEL][steps]),
    ]
    drawn = [Figure(title, lines_chart(language, size, title, today, days, lines))]
    bars = [
        (_part_name(name, language), _colour(outlook, name, number), values[steps])
        for number, (name, values) in enumerate(list(parts.items())[1:])
        if np.abs(values[steps]).max() >= 0.5
    ]
    if bars:
        title = language.say("chart.parts")
        drawn.append(Figure(title, parts_chart(language, size, title, today, days, bars)))
    return Figures(drawn, 2)


def parts_section(outlook: Outlook, language: Language) -> Section | None:
    """Drawn for the first everyday measure that is spoken of. Arrivals are told too, since weather moves them most."""
    steps = outlook.fortnight if outlook.week > 1 else np.flatnonzero(outlook.days > 0).tolist()
    explained = [name for name in outlook.everyday if not outlook.forecast.demand[name].own_model]
    if not explained or len(steps) < 2:
        return None
    spoken = [trend.measure for trend in outlook.leading if trend.measure in explained] or explained
    arrivals = [name for name in explained if outlook.is_flow(name)]
    blocks: list[Block] = []
    sentences, weather = [], []
    for measure in (told := dict.fromkeys([spoken[0], *arrivals[:1]])):
        parts = {name: row[0] for name, row in parts_of(outlook.forecast, measure, np.array([outlook.row])).items()}
        blocks = blocks or [_charts(outlook, measure, parts, steps, language)]
        sentences.append(_why(outlook, measure, parts, steps, language))
        weather.append(_weather(outlook, measure, parts["weather"], steps, language))
    if reaches := [days for name in told for days in outlook.forecast.demand[name].weather.values()]:
        weather.append(
            language.say("text.weather_forecast" if max(reaches) > 0 else "text.weather_past", count=max(reaches))
        )
    if not outlook.tables.settings.model.country:
        weather.append(language.say("text.no_country"))
    blocks.append(Bullets([*sentences, " ".join(dict.fromkeys(weather))]))
    return Section("parts", language.say("section.parts"), blocks)
