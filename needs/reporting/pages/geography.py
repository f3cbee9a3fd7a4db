"""Places compared, as maps in fixed classes or else as ranked bars."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from needs.arrays import known_mean
from needs.language import Language
from needs.measures import CENSUS, DRIVERS
from needs.reporting.document import Figure
from needs.reporting.drawing import maps
from needs.reporting.drawing.charts import ranked_chart
from needs.reporting.outlook import GROWTH_COUNT, Outlook
from needs.reporting.pages.wording import subject
from needs.reporting.tables import RunTables

MOST_BARS = 12
# Classes never depend on the week's data, so that a colour means the same in every briefing.
CASE_RATES, OTHER_RATES = (10, 50, 100, 250, 500), (1, 3, 10, 20, 40)
CHANGES, IMMUNE_PERCENT, DEGREES = (-30, -10, 10, 50, 100), (5, 10, 20, 40, 60), (0, 5, 10, 15, 20)


@dataclass(frozen=True)
class _Indicator:
    title: str
    values: pd.Series
    # Where each class ends; none if the values are counts, which no fixed classes suit.
    edges: tuple[float, ...]
    colours: tuple[str, ...] = maps.SHADES
    digits: int = 0


def _indicators(tables: RunTables, outlooks: list[Outlook], language: Language) -> list[_Indicator]:
    panel, levels = tables.panel, tables.settings.capacity
    measure = next(name for name in DRIVERS if name in tables.forecast.paths)
    trends = {o.id: o.trend(measure) for o in outlooks if measure in o.measures}
    counts = pd.Series({place: trend.now for place, trend in trends.items()}, dtype=float)
    rates, name = (1e5 * counts / pd.Series(panel.population, panel.ids)).dropna(), subject(measure, language)
    found = []
    for care in CENSUS[:2]:
        shares = {o.id: 100 * o.beds[care].share for o in outlooks if care in o.beds and o.beds[care].capacity > 0}
        edges = tuple(100 * level for level in (levels.watch, levels.warning, levels.critical))
        title = language.say("map.in_use", name=language.say(f"care.{care}"))
        found.append(_Indicator(title, pd.Series(shares, dtype=float), edges, maps.ALERT_COLOURS))
    if len(rates):
        edges = CASE_RATES if measure == "cases" else OTHER_RATES
        found.append(
            _Indicator(language.say("map.incidence", measure=name), rates, edges, digits=int(rates.median() < 20))
        )
    else:
        found.append(_Indicator(language.say("label.plain", measure=name), counts, ()))
    changes = {place: 100 * (t.then.middle / t.now - 1) for place, t in trends.items() if t.now >= GROWTH_COUNT}
    found.append(
        _Indicator(language.say("map.change", name=name), pd.Series(changes, dtype=float), CHANGES, maps.DIVERGING)
    )
    immune = tables.immunity.locations.set_index("location").immune_percent
    found.append(_Indicator(language.say("map.immunity"), immune, IMMUNE_PERCENT))
    daily = next(iter(tables.forecast.parts.values())).fits.conditioning.daily
    if "temperature" in daily:
        recent = daily["temperature"][:, : (len(panel.dates) - 1) * panel.step + 1][:, -7:]
        measured = pd.Series(known_mean(recent), panel.ids)[panel.ids.isin(panel.dataset.weather.location)]
        found.append(_Indicator(language.say("map.temperature"), measured, DEGREES, digits=1))
    return [each for each in found if each.values.count() > 1]


def _legend(indicator: _Indicator, language: Language) -> list[str]:
    edges = [language.number(edge) for edge in indicator.edges]
    if indicator.colours == maps.ALERT_COLOURS:
        names = [language.say(f"alert.{level}") for level in ("watch", "warning", "critical")]
        return [language.say("alert.normal"), *(f"{name} {edge}+" for name, edge in zip(names, edges, strict=True))]
    between = [language.say("word.from_to", low=low, high=high) for low, high in pairwise(edges)]
    return [f"< {edges[0]}", *between, f"{edges[-1]}+"]


def compared(tables: RunTables, outlooks: list[Outlook], language: Language) -> list[Figure]:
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
