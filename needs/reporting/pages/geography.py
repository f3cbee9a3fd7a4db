"""Places compared, as maps in fixed classes or else as ranked bars."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from needs.models.seasons.mem import INTENSITIES
from needs.planning.situation import Situation
from needs.reporting.document import Block, Figure, Text
from needs.reporting.drawing import maps
from needs.reporting.drawing.colours import shades_of
from needs.reporting.drawing.comparisons import ranked_chart
from needs.reporting.drawing.svg import BLUE
from needs.reporting.outlook import Outlook
from needs.reporting.pages.comparison import DIRECTIONS, by_burden, by_disease, way
from needs.reporting.pages.context import leads_with_estimate
from needs.reporting.pages.wording import subject
from needs.reporting.run_tables import RunTables
from needs.reporting.trend import GROWTH_COUNT
from needs.vocabulary.language import Language
from needs.vocabulary.measures import CARES, DRIVERS, GENERAL_PATIENTS, PART_OF

MOST_BARS = 12
# Classes never depend on the week's data, so that a colour means the same in every briefing.
CASE_RATES = (10, 50, 100, 250, 500)
OTHER_RATES = (1, 3, 10, 20, 40)
RATES = (1, 2, 5, 10, 20)
CHANGES = (-30, -10, 10, 50, 100)
IMMUNE_PERCENT = (5, 10, 20, 40, 60)
DEGREES = (0, 5, 10, 15, 20)
EVERYDAY_CHANGES = (-6, -2, 2, 6, 12)


@dataclass(frozen=True)
class _Indicator:
    title: str
    values: pd.Series
    # Where each class ends; none if the values are counts, which no fixed classes suit.
    edges: tuple[float, ...]
    colours: tuple[str, ...] = maps.SHADES
    digits: int = 0
    # Where the values are the numbers of classes that have names. Those are only ever mapped.
    classes: tuple[str, ...] = ()
    bar: str = BLUE


def _beds_in_use(outlooks: list[Outlook], care: str, language: Language) -> _Indicator:
    units = [unit for outlook in outlooks for unit in outlook.units if unit.care == care and unit.is_limited]
    shares = pd.Series({unit.location: 100 * unit.share for unit in units if unit.capacity > 0}, dtype=float)
    levels = outlooks[0].levels
    levels = levels.for_all_patients() if any(unit.all_patients for unit in units) else levels
    edges = tuple(100 * level for level in (levels.watch, levels.warning, levels.critical))
    return _Indicator(language.say("map.in_use", name=language.say(f"care.{care}")), shares, edges, maps.ALERT_COLOURS)


def _level_and_change(outlooks: list[Outlook], measure: str, language: Language) -> list[_Indicator]:
    having = [outlook for outlook in outlooks if measure in outlook.measures]
    if not having:
        return []
    panel, name = having[0].tables.panel, subject(having[0], measure, language)
    trends = {outlook.id: outlook.trend(measure) for outlook in having}
    counts = pd.Series({place: trend.now for place, trend in trends.items()}, dtype=float)
    changes = {place: 100 * (t.then.middle / t.now - 1) for place, t in trends.items() if t.now >= GROWTH_COUNT}
    edges = CHANGES if measure in DRIVERS else EVERYDAY_CHANGES
    change = _Indicator(language.say("map.change", name=name), pd.Series(changes, dtype=float), edges, maps.DIVERGING)
    if measure not in DRIVERS:
        return [change]
    rates = (1e5 * counts / pd.Series(panel.population, panel.ids)).dropna()
    if rates.empty or panel.is_rate(measure):
        return [_Indicator(language.say("label.plain", measure=name), counts, ()), change]
    title, edges = language.say("map.incidence", measure=name), CASE_RATES if measure == "cases" else OTHER_RATES
    return [_Indicator(title, rates, edges, digits=int(rates.median() < 20)), change]


def _of_disease(situations: dict[str, Situation], language: Language) -> list[_Indicator]:
    """Its rate, direction and intensity."""
    first = next(iter(situations.values()))
    panel, name = first.forecast.panel, language.say("answer.weekly", name=language.measure(first.measure))

    def titled(key: str) -> str:
        title = language.say(key, measure=name)
        return f"{language.disease(first.disease)}. {title}" if first.disease else title

    def in_classes(
        key: str, found: dict[str, str], names: tuple[str, ...], section: str, colours: tuple[str, ...]
    ) -> _Indicator:
        values = pd.Series({place: names.index(each) for place, each in found.items() if each}, dtype=float)
        labels = tuple(language.say(f"{section}.{each}") for each in names)
        return _Indicator(titled(key), values, tuple(range(1, len(names))), colours, classes=labels)

    rates = pd.Series({place: each.level_per_100k for place, each in situations.items()}, dtype=float).dropna()
    shades = shades_of(first.disease, panel.dataset.diseases)
    if rates.empty or panel.is_rate(first.measure):
        values = pd.Series({place: each.level for place, each in situations.items()}, dtype=float)
        edges = RATES if panel.is_rate(first.measure) and values.median() < RATES[-1] else ()
        level = _Indicator(
            titled("label.plain"), values, edges, shades.ramp, int(panel.is_rate(first.measure)), bar=shades.line
        )
    else:
        edges = CASE_RATES if first.measure == "cases" else OTHER_RATES
        level = _Indicator(
            titled("map.incidence"), rates, edges, shades.ramp, int(rates.median() < 20), bar=shades.line
        )
    directions = {place: way(each) for place, each in situations.items()}
    intensities = {place: each.intensity for place, each in situations.items()}
    return [
        level,
        in_classes("map.direction", directions, DIRECTIONS, "trend", maps.DIRECTION_COLOURS),
        in_classes("map.intensity", intensities, INTENSITIES, "intensity", maps.INTENSITY_COLOURS),
    ]


def _temperature(tables: RunTables, language: Language) -> list[_Indicator]:
    weather, today = tables.panel.dataset.weather, tables.panel.dates[-1]
    if "temperature" not in weather:
        return []
    week = weather[weather.date.between(today - pd.Timedelta(days=6), today) & weather.location.isin(tables.panel.ids)]
    return [_Indicator(language.say("map.temperature"), week.groupby("location").temperature.mean(), DEGREES, digits=1)]


def _indicators(tables: RunTables, outlooks: list[Outlook], language: Language) -> list[_Indicator]:
    found = [_beds_in_use(outlooks, care, language) for care in CARES if care not in PART_OF]
    diseases = by_disease(by_burden([outlook for outlook in outlooks if outlook.is_office and not outlook.within]))
    for measures in ((GENERAL_PATIENTS, *tables.settings.everyday_measures), () if diseases else DRIVERS):
        if first := next((name for name in measures if name in tables.forecast.paths), None):
            found += _level_and_change(outlooks, first, language)
    found += [each for situations in diseases.values() for each in _of_disease(situations, language)]
    immune = tables.immunity.locations.set_index("location")
    immune = immune.estimate_percent if leads_with_estimate(tables) else immune.immune_percent
    found += [_Indicator(language.say("map.immunity"), immune, IMMUNE_PERCENT), *_temperature(tables, language)]
    return [each for each in found if each.values.count() > 1]


def _legend(indicator: _Indicator, language: Language) -> list[str]:
    if indicator.classes:
        return list(indicator.classes)
    edges = [language.number(edge) for edge in indicator.edges]
    if indicator.colours == maps.ALERT_COLOURS:
        names = [language.say(f"alert.{level}") for level in ("watch", "warning", "critical")]
        return [language.say("alert.normal"), *(f"{name} {edge}+" for name, edge in zip(names, edges, strict=True))]
    between = [language.say("word.from_to", low=low, high=high) for low, high in pairwise(edges)]
    return [f"< {edges[0]}", *between, f"{edges[-1]}+"]


def compared(tables: RunTables, outlooks: list[Outlook], language: Language) -> list[Figure]:
    if not outlooks:
        return []
    shapes, parents, names = tables.panel.dataset.shapes, tables.places.parent, tables.places["name"]
    # A parent drawn over its children would hide them.
    covered = set(parents[parents.index.isin(shapes)])
    shapes = {location: rings for location, rings in shapes.items() if location not in covered}
    land, figures = maps.outline(shapes) if shapes else None, []
    for indicator in _indicators(tables, outlooks, language):
        values = indicator.values.dropna()
        mapped = values[values.index.isin(shapes)]
        values = mapped if len(mapped) else values[~values.index.isin(parents[values.index])]
        values = values.sort_values(ascending=False, kind="stable")
        top = values.iloc[:MOST_BARS]
        labels = [language.number(value, indicator.digits) for value in top]
        labels = [indicator.classes[int(value)] for value in top] if indicator.classes else labels
        description = language.say("chart.ranked", title=indicator.title, name=names[top.index[0]], value=labels[0])
        if land and len(mapped) and indicator.edges:
            classes = dict(
                zip(values.index, np.searchsorted(indicator.edges, values, side="right").tolist(), strict=True)
            )
            legend = list(zip(_legend(indicator, language), indicator.colours, strict=False))
            svg = maps.shaded_map(
                description, land, classes, legend, language.say("word.no_data"), dict(names[values.index])
            )
            figures.append(Figure(indicator.title, svg))
        elif len(top) > 1 and not indicator.classes:
            figures.append(
                Figure(
                    indicator.title,
                    ranked_chart(description, list(names[top.index]), top.to_numpy(), labels, indicator.bar),
                )
            )
    return figures


def unmatched(tables: RunTables, language: Language) -> list[Block]:
    """Why there is no map although one was given."""
    shapes = tables.panel.dataset.shapes
    if not shapes or tables.panel.ids.isin(list(shapes)).any():
        return []
    return [Text(language.say("text.no_map", shape=next(iter(shapes)), place=tables.panel.ids[0]), "caution")]
