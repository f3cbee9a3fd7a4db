"""The parts of a briefing about staff, supplies and what-ifs, and the ranking of places."""

from needs.planning.plan import Estimate
from needs.planning.resources import RESOURCES, ratios
from needs.reporting.document import Block, Cell, Figures, Section, Table, cells
from needs.reporting.outlook import Outlook
from needs.reporting.pages import figures
from needs.reporting.pages.ladder import lever_assumptions, lever_effects
from needs.reporting.pages.wording import alert_cell, label, now_cell, ranged, signed, subject
from needs.vocabulary.language import UNKNOWN, Language
from needs.vocabulary.measures import CENSUS
from needs.vocabulary.settings import Scenario


def resource_section(outlook: Outlook, language: Language) -> Section | None:
    table = outlook.tables.resources[outlook.id]
    if table.empty or (outlook.everyday and outlook.epidemic_is_quiet):
        return None
    names, bands = table.resource.to_numpy(), table[["p10", "p50", "p90"]].to_numpy()
    rows = [
        cells(language.say(f"resource.{name}"), *(ranged(language, Estimate.of(*row)) for row in bands[names == name]))
        for name in RESOURCES
    ]
    head = ["", *(language.say("head.next_days", count=days) for days in table.days.unique())]
    assumptions = []
    for care in (name for name in outlook.measures if name in CENSUS):
        found = ratios(outlook.tables.settings, care)
        own = sum(not default for _, default in found.values())
        source = "word.ratios_own" if own == len(found) else "word.ratios_mixed" if own else "word.ratios_default"
        numbers = (language.number(value, int(value % 1 > 0)) for value, _ in found.values())
        assumptions.append(cells(language.say(f"care.{care}"), *numbers, language.say(source)))
    titles = [language.say(f"head.{key}") for key in ("assumed", *found, "source")]
    tables: list[Block] = [Table(head, rows, language.say("caption.resources")), Table(titles, assumptions)]
    return Section("resources", language.say("section.resources"), tables)


def changes(scenario: Scenario, language: Language) -> str:
    parts = [
        language.say(f"change.{key}", value=signed(language.percent(value), value))
        for key in ("transmission", "severity", "length_of_stay")
        if (value := getattr(scenario, key))
    ]
    if degrees := scenario.temperature:
        parts.append(language.say("change.temperature", value=signed(language.number(degrees, 1), degrees)))
    parts += [
        ("+" if n > 0 else "−") + language.say(f"count.{care}", count=abs(n)) for care, n in scenario.beds.items()
    ]
    parts += lever_effects(scenario, language)
    if scenario.confidence:
        parts.append(language.say("change.confidence", value=language.percent(scenario.confidence)))
    start = [language.say("change.start", date=language.date(scenario.start, "short_date"))] if scenario.start else []
    disease = [language.disease(scenario.disease)] if scenario.disease else []
    return ", ".join(disease + parts + start) if parts else language.say("change.none")


def scenario_section(outlook: Outlook, language: Language, most: int) -> Section | None:
    """The newest `most` of those that bear on this location."""
    if not outlook.tables.settings.scenarios or (table := outlook.tables.scenarios[outlook.id]).empty:
        return None
    measures = [trend.measure for trend in outlook.leading]
    limited = [unit for unit in outlook.planned if unit.is_limited and unit.measure in measures]
    step = max((unit.span for unit in limited), default=len(outlook.days) - 1)
    end = outlook.forecast.dates[step]
    scenarios = [each for each in outlook.tables.settings.scenarios if each.name in set(table.scenario)]

    def row(name: Cell, found: dict) -> list[Cell]:
        levels = [ranged(language, Estimate.of(*found[measure][:3])) for measure in measures]
        return cells(name, *levels, *(language.chance(found[unit.measure][3]) for unit in limited))

    chances = {unit.measure: unit.columns["probability_exceeded"][step] for unit in limited}
    base = {measure: (*outlook.bands(measure)[::2, step], chances.get(measure)) for measure in measures}
    rows = [row(Cell(language.say("word.forecast")), base)]
    for scenario in scenarios[-most:]:
        own = table[(table.scenario == scenario.name) & (table.date == end)]
        found = {each.target: (each.p10, each.p50, each.p90, each.probability_exceeded) for each in own.itertuples()}
        rows.append(row(Cell(scenario.name, changes(scenario, language)), base | found))
    head = ["", *(label(outlook, measure, language) for measure in measures)]
    head += [language.say("head.chance_of", care=language.say(f"care.{unit.care}")) for unit in limited]
    levers = next((unit.levers for unit in outlook.units if unit.levers), None)
    caption = [language.say("caption.scenarios", date=end), lever_assumptions(levers, scenarios[-most:], language)]
    caption += [language.say("caption.more_scenarios")] if len(scenarios) > most else []
    blocks: list[Block] = [Table(head, rows, " ".join(filter(None, caption)))]
    if drawn := figures.scenarios(outlook, table, language):
        blocks.append(Figures([drawn], 1))
    return Section("scenarios", language.say("section.scenarios"), blocks)


def ranking_table(outlooks: list[Outlook], language: Language, links: dict[str, str]) -> Table:
    """Locations in the order given, with what decides their need for attention."""
    limited, rows = any(outlook.tightest is not None for outlook in outlooks), []
    several = len({outlook.leading[0].measure for outlook in outlooks}) > 1
    for outlook in outlooks:
        lead, beds = outlook.leading[0], outlook.tightest
        trend = "trend.quiet" if outlook.quiet else "trend.fast" if lead.is_fast else f"trend.{lead.direction}"
        remarks = [subject(outlook, lead.measure, language)] if several else []
        remarks += [language.say("word.in_doubt")] if outlook.doubts else []
        row = cells(
            Cell(outlook.name, ", ".join(remarks), link=links.get(outlook.id, "")),
            Cell(language.say(trend), order=round(outlook.urgency[-1], 2)),
            now_cell(outlook, lead.measure, language),
            ranged(language, lead.then),
        )
        if limited:
            chance = Cell(UNKNOWN, order=-1)
            if beds is not None and not outlook.quiet:
                chance = Cell(language.chance(beds.chance), order=round(beds.chance, 3))
            raised = outlook.short_within and outlook.alert != "critical"
            row += cells(chance, alert_cell("warning" if raised else outlook.alert, language))
        rows.append(row)
    first, lead = outlooks[0], outlooks[0].leading[0]
    until = min((outlook.tightest.until for outlook in outlooks if outlook.tightest), default=lead.date)
    end = language.date(until, "short_date")
    counted = language.say("word.named_measure") if several else subject(first, lead.measure, language)
    head = [language.say("head.place") if several else language.say("label.plain", measure=counted)]
    head += [language.say("head.trend"), language.say("head.now"), language.date(lead.date, "short_date")]
    head += [language.say("head.chance", date=end), language.say("head.alert")] if limited else []
    return Table(head, rows, language.say("caption.ranking", counted=counted), words=2)
