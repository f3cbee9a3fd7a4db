"""Places compared, as maps in fixed classes or else as ranked bars."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from needs.reporting.document import Block, Figure, Text
from needs.reporting.drawing import maps
from needs.reporting.drawing.comparisons import ranked_chart
from needs.reporting.outlook import Outlook
from needs.reporting.pages.wording import subject
from needs.reporting.run_tables import RunTables
from needs.reporting.trend import GROWTH_COUNT
from needs.vocabulary.language import Language
from needs.vocabulary.measures import CARES, DRIVERS, GENERAL_PATIENTS, PART_OF

MOST_BARS = 12
# Classes never depend on the week's data, so that a colour means the same in every briefing.
CASE_RATES = (10, 50, 100, 250, 500)
OTHER_RATES = (1, 3, 10, 20, 40)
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
    if rates.empty:
        return [_Indicator(language.say("label.plain", measure=name), counts, ()), change]
    title, edges = language.say("map.incidence", measure=name), CASE_RATES if measure == "cases" else OTHER_RATES
    return [_Indicator(title, rates, edges, digits=int(rates.median() < 20)), change]


def _temperature(tables: RunTables, language: Language) -> list[_Indicator]:
    weather, today = tables.panel.dataset.weather, tables.panel.dates[-1]
    if "temperature" not in weather:
        return []
    week = weather[weather.date.between(today - pd.Timedelta(days=6), today) & weather.location.isin(tables.panel.ids)]
    return [_Indicator(language.say("map.temperature"), week.groupby("location").temperature.mean(), DEGREES, digits=1)]


def _indicators(tables: RunTables, outlooks: list[Outlook], language: Language) -> list[_Indicator]:
    found = [_beds_in_use(outlooks, care, language) for care in CARES if care not in PART_OF]
    for measures in ((GENERAL_PATIENTS, *tables.settings.everyday_measures), DRIVERS):
        if first := next((name for name in measures if name in tables.forecast.paths), None):
            found += _level_and_change(outlooks, first, language)
    immune = tables.immunity.locations.set_index("location").immune_percent
    found += [_Indicator(language.say("map.immunity"), immune, IMMUNE_PERCENT), *_temperature(tables, language)]
    return [each for each in found if each.values.count() > 1]


def _legend(indicator: _Indicator, language: Language) -> list[str]:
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
        elif len(top) > 1:
            figures.append(
                Figure(indicator.title, ranked_chart(description, list(names[top.index]), top.to_numpy(), labels))
            )
    return figures


def unmatched(tables: RunTables, language: Language) -> list[Block]:
    """Why there is no map although one was given."""
    shapes = tables.panel.dataset.shapes
    if not shapes or tables.panel.ids.isin(list(shapes)).any():
        return []
    return [Text(language.say("text.no_map", shape=next(iter(shapes)), place=tables.panel.ids[0]), "caution")]
