"""The parts of a briefing about beds, staff, supplies and what-ifs."""

import numpy as np

from needs.language import UNKNOWN, Language
from needs.measures import CENSUS
from needs.planning.resources import RESOURCES, ratios
from needs.reporting.document import Cell, Section, Table, cells
from needs.reporting.outlook import Outlook
from needs.reporting.pages.answers import subject
from needs.reporting.pages.forecasts import label, ranged
from needs.settings import Scenario


def alert_cell(alert: str, language: Language) -> Cell:
    return Cell(UNKNOWN) if alert == "unknown" else Cell(language.say(f"alert.{alert}"), alert=alert)


def bed_table(outlook: Outlook, language: Language) -> Table:
    limited, settings = outlook.tightest is not None, outlook.tables.settings.capacity
    end, rows = language.date(outlook.forecast.dates[-1], "short_date"), []
    values = {"date": end, "confidence": language.percent(settings.confidence)}
    keys = [
        "now",
        "peak",
        "peak_date",
        *(("available", "chance", "first_day", "extra", "in_use") if limited else ("needed",)),
    ]
    for care, beds in outlook.beds.items():
        name = language.say("label.assumed" if beds.assumed else "label.plain", measure=language.say(f"care.{care}"))
        row = cells(name, language.number(beds.current), ranged(language, beds.peak_p10, beds.peak, beds.peak_p90))
        row += cells(language.date(beds.peak_date, "short_date") if beds.peak > 0 else UNKNOWN)
        if not limited:
            row += cells(language.number(beds.beds_needed))
        elif np.isnan(beds.available):
            row += cells(*[UNKNOWN] * 5)
        else:
            first = (
                language.date(beds.likely_first_day, "short_date") if beds.concern > 1 - beds.confidence else UNKNOWN
            )
            use = Cell(language.percent(beds.share), alert=beds.alert) if beds.capacity else UNKNOWN
            chance, extra = language.chance(beds.probability_exceeded), language.number(beds.extra_beds)
            row += cells(
                language.number(beds.available), chance, language.say("word.now") if beds.over else first, extra, use
            )
        rows.append(row)
    levels = {name: language.percent(getattr(settings, name)) for name in ("watch", "warning", "critical")}
    caption = language.say("caption.beds" if limited else "caption.beds_needed", **values, **levels)
    return Table(["", *(language.say(f"head.{key}", **values) for key in keys)], rows, caption)


def resource_section(outlook: Outlook, language: Language) -> Section | None:
    table = outlook.tables.resources[outlook.id]
    if table.empty:
        return None
    rows = [
        cells(
            language.say(f"resource.{name}"),
            *(ranged(language, *row) for row in table[table.resource == name][["p10", "p50", "p90"]].to_numpy()),
        )
        for name in RESOURCES
    ]
    head = ["", *(language.say("head.next_days", count=days) for days in table.days.unique())]
    used, defaults = [], False
    for care in outlook.beds:
        found = ratios(outlook.tables.settings, care)
        defaults |= any(default for _, default in found.values())
        shown = {
            key: language.number(value, int(value % 1 > 0)) + "*" * default for key, (value, default) in found.items()
        }
        used.append(language.say("caption.ratio", care=language.say(f"care.{care}"), **shown))
    caption = [
        language.say("caption.resources"),
        *used,
        *([language.say("caption.default_ratios")] if defaults else []),
    ]
    return Section("resources", language.say("section.resources"), [Table(head, rows, " ".join(caption))])


def _changes(scenario: Scenario, language: Language) -> str:
    def signed(text: str, value: float) -> str:
        return ("+" if value > 0 else "") + text

    parts = [
        language.say(f"change.{key}", value=signed(language.percent(value), value))
        for key in ("transmission", "severity", "length_of_stay")
        if (value := getattr(scenario, key))
    ]
    if scenario.temperature:
        parts.append(
            language.say(
                "change.temperature", value=signed(language.number(scenario.temperature, 1), scenario.temperature)
            )
        )
    parts += [
        ("+" if count > 0 else "−") + language.say(f"count.{care}", count=abs(count))
        for care, count in scenario.beds.items()
    ]
    start = [language.say("change.start", date=language.date(scenario.start, "short_date"))] if scenario.start else []
    return ", ".join(parts + start) if parts else language.say("change.none")


def scenario_section(outlook: Outlook, language: Language) -> Section | None:
    table, end = outlook.tables.scenarios[outlook.id], outlook.forecast.dates[-1]
    if table.empty:
        return None
    measures, table = [name for name in outlook.measures if name != "ventilated"][:2], table[table.date == end]
    limited = [name for name in measures if name in CENSUS and np.isfinite(outlook.beds[name].available)]

    def row(name: Cell, found: dict) -> list[Cell]:
        levels = [ranged(language, *found[measure][:3]) for measure in measures]
        return cells(name, *levels, *(language.chance(found[care][3]) for care in limited))

    chances = {care: outlook.beds[care].probability_exceeded for care in limited}
    base = {measure: (*outlook.bands(measure)[::2, -1], chances.get(measure)) for measure in measures}
    rows = [row(Cell(language.say("word.forecast")), base)]
    for scenario in outlook.tables.settings.scenarios:
        if len(own := table[table.scenario == scenario.name]):
            found = {r.target: (r.p10, r.p50, r.p90, r.probability_exceeded) for r in own.itertuples()}
            rows.append(row(Cell(scenario.name, _changes(scenario, language)), base | found))
    head = ["", *(label(outlook, measure, language) for measure in measures)]
    head += [language.say("head.chance_of", care=language.say(f"care.{care}")) for care in limited]
    return Section(
        "scenarios", language.say("section.scenarios"), [Table(head, rows, language.say("caption.scenarios", date=end))]
    )


def ranking_table(outlooks: list[Outlook], language: Language, links: dict[str, str]) -> Table:
    """Locations in the order given, with what decides their need for attention."""
    tables, limited = outlooks[0].tables, any(outlook.tightest is not None for outlook in outlooks)
    rows, several = [], len({outlook.leading[0].measure for outlook in outlooks}) > 1
    for outlook in outlooks:
        lead, beds = outlook.leading[0], outlook.tightest
        risk = tables.risk[tables.panel.ids[tables.driver(outlook.row)]]
        row = cells(
            Cell(outlook.name, language.measure(lead.measure) if several else "", link=links.get(outlook.id, "")),
            language.say("trend.quiet" if outlook.quiet else f"trend.{lead.direction}"),
            language.say(f"risk.{risk.level.iloc[-1]}") if len(risk) and not outlook.quiet else UNKNOWN,
            language.number(lead.now),
            ranged(language, lead.low, lead.median, lead.high),
        )
        if limited:
            pressed = beds is not None and not outlook.quiet and beds.probability_exceeded >= 0.01
            chance = UNKNOWN if beds is None or outlook.quiet else language.chance(beds.probability_exceeded)
            row += [
                Cell(chance, language.say(f"care.{beds.target}") if pressed else ""),
                alert_cell(outlook.alert, language),
            ]
        rows.append(row)
    lead, end = outlooks[0].leading[0], language.date(tables.forecast.dates[-1], "short_date")
    counted = language.say("word.named_measure") if several else subject(lead.measure, language)
    head = [
        "" if several else language.say("label.plain", measure=counted),
        *(language.say(f"head.{key}") for key in ("trend", "risk", "now")),
        language.date(lead.date, "short_date"),
    ]
    head += [language.say("head.chance", date=end), language.say("head.alert")] if limited else []
    return Table(head, rows, language.say("caption.ranking", counted=counted), words=3)
