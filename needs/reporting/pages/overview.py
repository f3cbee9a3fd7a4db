"""Every location on a few pages."""

from itertools import pairwise

import numpy as np
import pandas as pd
from markupsafe import Markup

from needs.arrays import known_mean
from needs.language import Language
from needs.measures import DRIVERS
from needs.planning.risk import RISK_LEVELS
from needs.reporting.document import Block, Bullets, Document, Facts, Figure, Figures, Section, Table, Text, cells
from needs.reporting.drawing.charts import WIDE, ranked_chart, scatter_chart
from needs.reporting.drawing.maps import Outline, outline, shaded_map
from needs.reporting.outlook import Outlook
from needs.reporting.pages import answers
from needs.reporting.pages import context as context_sections
from needs.reporting.pages.forecasts import fan
from needs.reporting.pages.planning import ranking_table
from needs.reporting.tables import RunTables

MOST_ROWS, MOST_BARS, MOST_SHORT = 80, 12, 15


def _indicators(
    tables: RunTables, outlooks: list[Outlook], language: Language
) -> dict[str, tuple[str, pd.Series, int]]:
    """What is mapped, by key: its title, its value at each location, and the decimals to show."""
    panel, found = tables.panel, {}
    measure = next(name for name in DRIVERS if name in tables.forecast.paths)
    counts = pd.Series({o.id: o.now(measure) for o in outlooks if measure in o.measures}, dtype=float)
    rates = (1e5 * counts / pd.Series(panel.population, panel.ids)).dropna()
    name = answers.subject(measure, language)
    found["incidence"] = (
        language.say("map.incidence" if len(rates) else "label.plain", measure=name),
        rates if len(rates) else counts,
        int(rates.median() < 20),
    )
    risk = tables.risk.table[tables.risk.table.date == panel.dates[-1]].drop_duplicates("location")
    found["risk"] = (
        language.say("map.risk"),
        pd.Series(risk.level.map(RISK_LEVELS.index).to_numpy(float), risk.location),
        0,
    )
    icu = {o.id: 100 * o.beds["icu"].share for o in outlooks if "icu" in o.beds and o.beds["icu"].capacity > 0}
    found["icu"] = (language.say("map.icu"), pd.Series(icu, dtype=float), 0)
    found["immunity"] = (
        language.say("map.immunity"),
        tables.immunity.locations.set_index("location").immune_percent,
        1,
    )
    if "temperature" in tables.conditioning.daily:
        recent = tables.conditioning.daily["temperature"][:, : (len(panel.dates) - 1) * panel.step + 1][:, -7:]
        measured = pd.Series(known_mean(recent), panel.ids)[panel.ids.isin(panel.dataset.weather.location)]
        found["temperature"] = (language.say("map.temperature"), measured, 1)
    return {
        key: (title, values.dropna(), digits) for key, (title, values, digits) in found.items() if values.count() > 1
    }


def _map(land: Outline, key: str, description: str, values: pd.Series, digits: int, language: Language) -> Markup:
    if key == "risk":
        classes, legend = values.astype(int), [language.say(f"risk.{level}") for level in RISK_LEVELS]
    else:
        edges = np.unique(np.round(np.quantile(values, np.linspace(0, 1, 6)), digits))
        edges = np.repeat(edges, 2) if len(edges) == 1 else edges
        classes = pd.Series(np.searchsorted(edges[1:-1], values), values.index)
        labels = [language.number(edge, digits) for edge in edges]
        legend = [language.say("word.from_to", low=low, high=high) for low, high in pairwise(labels)]
    return shaded_map(description, land, classes.to_dict(), legend, language.say("word.no_data"))


def _geography(tables: RunTables, outlooks: list[Outlook], language: Language) -> list[Figure]:
    shapes, parents = tables.panel.dataset.shapes, tables.places.parent
    # A parent drawn over its children would hide them.
    covered = set(parents[parents.index.isin(shapes)])
    shapes = {location: rings for location, rings in shapes.items() if location not in covered}
    land, figures = outline(shapes) if shapes else None, []
    for key, (title, values, digits) in _indicators(tables, outlooks, language).items():
        mapped = values[values.index.isin(shapes)]
        values = mapped if len(mapped) else values[~values.index.isin(parents[values.index])]
        top = values.sort_values(ascending=False, kind="stable").iloc[:MOST_BARS]
        names = list(tables.places["name"].loc[top.index])
        labels = [
            language.say(f"risk.{RISK_LEVELS[int(v)]}") if key == "risk" else language.number(v, digits) for v in top
        ]
        description = language.say("chart.ranked", title=title, name=names[0], value=labels[0])
        if land and len(mapped):
            figures.append(Figure(title, _map(land, key, description, mapped, digits, language)))
        elif len(top) > 1:
            figures.append(Figure(title, ranked_chart(description, names, top.to_numpy() + (key == "risk"), labels)))
    return figures


def _spare_beds(ranked: list[Outlook], language: Language) -> list[Block]:
    def spare(outlook: Outlook, care: str) -> float:
        return outlook.beds[care].available - outlook.beds[care].beds_needed if care in outlook.beds else np.nan

    rows = []
    for outlook in [
        each for each in ranked if each.tightest is not None and not each.quiet and each.tightest.extra_beds > 0
    ][:MOST_SHORT]:
        care, parent = outlook.tightest.target, outlook.place.parent
        others = [other for other in ranked if parent and other.place.parent == parent and spare(other, care) > 0]
        offers = [
            f"{o.name} ({language.number(spare(o, care))})" for o in sorted(others, key=lambda o: -spare(o, care))[:3]
        ]
        need = language.say(f"count.{care}", count=outlook.tightest.extra_beds)
        rows.append(cells(outlook.name, need, "; ".join(offers) or language.say("word.none")))
    head = ["", language.say("head.short_of"), language.say("head.spare")]
    return [Table(head, rows, language.say("caption.spare"), words=3)] if rows else []


def _weather(tables: RunTables, language: Language) -> list[Block]:
    figures, driver = [], next(name for name in DRIVERS if name in tables.panel.values)
    for variable, r, count in tables.correlations.iloc[:4].itertuples(index=False):
        pairs, name = (
            tables.weather_points[[variable, "incidence"]].dropna().to_numpy(),
            context_sections.variable_name(variable, language),
        )
        title = language.say("chart.weather", measure=language.measure(driver), r=language.number(r, 2), count=count)
        figures.append(Figure(title, scatter_chart(language, 2, f"{title}: {name}", pairs[:, 0], pairs[:, 1], name)))
    plots = [Figures(figures, 2, language.say("caption.correlation"))] if figures else []
    return [*context_sections.weather_blocks(tables, None, language), *plots]


def _immunity(tables: RunTables, language: Language) -> list[Block]:
    immunity = tables.immunity
    if immunity.locations.empty:
        return [Text(language.say("note.immunity_unavailable"))]
    blocks: list[Block] = [Text(context_sections.survey_text(tables, language))]
    if doubtful := int((~immunity.locations.plausible).sum()):
        blocks.append(Text(language.say("text.immunity_doubtful", count=doubtful), "caution"))
    if immunity.fitted_factor is not None:
        x, y = (immunity.survey[column].to_numpy(float) for column in ("cases_percent", "seroprevalence_percent"))
        title, slopes = language.say("chart.survey"), (immunity.fitted_factor, immunity.stated_factor)
        chart = scatter_chart(language, 2, title, x, y, language.say("chart.survey_axis"), slopes)
        blocks.append(Figures([Figure(title, chart)], 2, language.say("caption.survey")))
    return blocks


def _headline(ranked: list[Outlook], language: Language) -> tuple[str, str]:
    limited = [outlook for outlook in ranked if outlook.tightest is not None]
    for alert in ("critical", "warning"):
        if count := sum(outlook.alert == alert for outlook in limited):
            return alert, language.say(f"verdict.overview_{alert}", count=count, total=len(limited))
    rising = sum(outlook.leading[0].direction == "rise" and not outlook.quiet for outlook in ranked)
    text = language.say(
        "verdict.overview_rising" if rising else "verdict.overview_calm", count=rising, total=len(ranked)
    )
    return ("normal", f"{language.say('verdict.overview_enough')} {text}") if limited else ("unknown", text)


def overview(
    tables: RunTables, outlooks: list[Outlook], failures: dict[str, str], language: Language, links: dict[str, str]
) -> Document:
    ranked = sorted(outlooks, key=lambda outlook: outlook.urgency, reverse=True)
    leaves = [outlook for outlook in ranked if outlook.row not in tables.children] or ranked
    groups = [outlook for outlook in ranked if outlook.row in tables.children]
    tops = [outlook for outlook in ranked if not outlook.place.parent]
    summary: list[Block] = []
    if len(tops) == 1:
        questions = {"coming": answers.coming, "peak": answers.peak, "sure": answers.how_sure}
        summary.append(
            Facts([(language.say(f"question.{key}"), answer(tops[0], language)) for key, answer in questions.items()])
        )
        shown = tops[0].measures[:2]
        fans = [fan(tops[0], measure, language, 2 if len(shown) > 1 else WIDE) for measure in shown]
        summary.append(Figures(fans, len(fans), language.say("caption.fan")))
    names = tables.places["name"]
    missing = [
        language.say("text.failed", name=names[location], reason=reason) for location, reason in failures.items()
    ]
    missing += [language.say("text.not_forecast", name=name) for name in names[~tables.forecasted]]
    if missing:
        more = [language.say("text.more_notes", count=len(missing) - 8)] if len(missing) > 8 else []
        summary += [Text(language.say("text.missing", count=len(missing)), "caution"), Bullets(missing[:8] + more)]

    def table(rows: list[Outlook]) -> list[Block]:
        more = (
            [Text(language.say("text.more_places", count=len(rows) - MOST_ROWS), "small")]
            if len(rows) > MOST_ROWS
            else []
        )
        return [ranking_table(rows[:MOST_ROWS], language, links), *more] if rows else []

    figures = _geography(tables, outlooks, language)
    notes = [
        note
        for note in tables.notes
        if (note.warning or not note.location) and note.code not in ("column_ignored", "immunity_unavailable")
    ]
    repairs = (
        [Text(language.say("text.repairs", count=len(tables.panel.repairs)), "small")]
        if len(tables.panel.repairs)
        else []
    )
    parts: dict[str, list[Block]] = {
        "ranking": table(leaves),
        "spare": _spare_beds(leaves, language),
        "groups": table(groups),
        "places": [Figures(figures, 2)] if figures else [],
        "weather": _weather(tables, language),
        "immunity": _immunity(tables, language),
        "notes": [
            context_sections.note_bullets(notes, tables, language, "", 20),
            *repairs,
            Text(language.say("text.method"), "small"),
        ],
    }
    sections = [Section(key, language.say(f"section.{key}"), blocks) for key, blocks in parts.items() if blocks]
    subtitle = " · ".join(
        [*(top.name for top in tops if len(tops) == 1), language.say("word.locations", count=len(outlooks))]
    )
    return Document(
        language.say("kind.overview"),
        subtitle,
        *_headline(leaves, language),
        [Section("summary", "", summary), *sections],
    )
