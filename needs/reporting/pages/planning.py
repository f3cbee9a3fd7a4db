"""The parts of a briefing about beds, staff, supplies and what-ifs."""

import numpy as np

from needs.language import UNKNOWN, Language
from needs.measures import CENSUS
from needs.planning.plan import NEXT_WEEK, Estimate, roughly
from needs.planning.resources import RESOURCES, ratios
from needs.reporting.document import Block, Cell, Figures, Section, Table, cells
from needs.reporting.drawing.charts import HALF
from needs.reporting.outlook import Outlook
from needs.reporting.pages import figures
from needs.reporting.pages.wording import alert_cell, label, ranged, subject
from needs.settings import Scenario


def _epidemic_beds(outlook: Outlook, language: Language) -> Table:
    limited, end = outlook.tightest is not None, language.date(outlook.forecast.dates[-1], "short_date")
    keys, rows = ["now", "busiest", *(("available", "chance", "first_day", "alert") if limited else ())], []
    for care, plan in outlook.plans.items():
        beds = outlook.beds[care]
        name = language.say("label.assumed" if beds.assumed else "label.plain", measure=language.say(f"care.{care}"))
        row = cells(name, language.number(beds.current), ranged(language, plan.peak))
        if limited and np.isnan(beds.available):
            row += cells(*[UNKNOWN] * 4)
        elif limited:
            at_risk = beds.concern > 1 - outlook.levels.confidence
            first = language.date(beds.likely_first_day, "short_date") if at_risk else UNKNOWN
            use = Cell(language.percent(beds.share), alert=beds.alert) if beds.capacity else UNKNOWN
            chance = language.chance(beds.probability_exceeded)
            row += cells(language.number(beds.available), chance, language.say("word.now") if beds.over else first, use)
        rows.append(row)
    levels = {name: language.percent(getattr(outlook.levels, name)) for name in ("watch", "warning", "critical")}
    head = [language.say("head.in_use" if key == "alert" else f"head.{key}", date=end) for key in keys]
    caption = language.say("caption.beds" if limited else "caption.beds_needed", date=end, **levels)
    return Table([language.say("head.epidemic_patients"), *head], rows, caption)


def _all_patients(outlook: Outlook, cares: list[str], language: Language) -> Table:
    step, rows = outlook.step_at(NEXT_WEEK), []
    for care in cares:
        beds, columns = outlook.beds[care], outlook.capacity[care]
        used = Estimate.of(*(columns[f"occupied_p{level}"][step] for level in (10, 50, 90)))
        chances = [getattr(beds, f"probability_{level}") for level in ("watch", "warning", "full")]
        moved = columns["displaced_p50"].max()
        rows.append(
            cells(
                language.say(f"care.{care}"),
                language.number(beds.capacity),
                ranged(language, used),
                *(language.chance(chance) if np.isfinite(chance) else UNKNOWN for chance in chances),
                language.number(roughly(moved)),
            )
        )
    reach = [
        language.say("head.reach", share=language.percent(getattr(outlook.levels, name)))
        for name in ("watch", "warning")
    ]
    head = [language.say("head.all_patients"), language.say("head.all_beds")]
    head += [language.say("head.in_use_on", date=language.date(outlook.date_at(NEXT_WEEK), "short_date")), *reach]
    caption = language.say("caption.all_patients", date=outlook.forecast.dates[-1])
    return Table([*head, language.say("head.full"), language.say("head.displaced")], rows, caption)


def bed_section(outlook: Outlook, language: Language, charts: bool) -> Section | None:
    if not outlook.plans:
        return None
    blocks: list[Block] = [_epidemic_beds(outlook, language)]
    if cares := [care for care in outlook.plans if np.isfinite(outlook.beds[care].give_way)]:
        blocks.append(_all_patients(outlook, cares, language))
        blocks += [Figures([figures.in_use(outlook, care, language, HALF) for care in cares[:2]], 2)] if charts else []
    return Section("beds", language.say("section.beds"), blocks)


def resource_section(outlook: Outlook, language: Language) -> Section | None:
    table = outlook.tables.resources[outlook.id]
    if table.empty:
        return None
    names, bands = table.resource.to_numpy(), table[["p10", "p50", "p90"]].to_numpy()
    rows = [
        cells(language.say(f"resource.{name}"), *(ranged(language, Estimate.of(*row)) for row in bands[names == name]))
        for name in RESOURCES
    ]
    head = ["", *(language.say("head.next_days", count=days) for days in table.days.unique())]
    assumptions = []
    for care in outlook.beds:
        found = ratios(outlook.tables.settings, care)
        own = sum(not default for _, default in found.values())
        source = "word.ratios_own" if own == len(found) else "word.ratios_mixed" if own else "word.ratios_default"
        numbers = (language.number(value, int(value % 1 > 0)) for value, _ in found.values())
        assumptions.append(cells(language.say(f"care.{care}"), *numbers, language.say(source)))
    titles = [language.say(f"head.{key}") for key in ("assumed", *found, "source")]
    tables: list[Block] = [Table(head, rows, language.say("caption.resources")), Table(titles, assumptions)]
    return Section("resources", language.say("section.resources"), tables)


def changes(scenario: Scenario, language: Language) -> str:
    def signed(text: str, value: float) -> str:
        return ("+" if value > 0 else "") + text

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
    start = [language.say("change.start", date=language.date(scenario.start, "short_date"))] if scenario.start else []
    disease = [language.disease(scenario.disease)] if scenario.disease else []
    return ", ".join(disease + parts + start) if parts else language.say("change.none")


def scenario_section(outlook: Outlook, language: Language, most: int) -> Section | None:
    """The newest `most` of those that bear on this location."""
    end = outlook.forecast.dates[-1]
    if not outlook.tables.settings.scenarios or (table := outlook.tables.scenarios[outlook.id]).empty:
        return None
    measures, table = [trend.measure for trend in outlook.leading], table[table.date == end]
    limited = [name for name in measures if name in CENSUS and np.isfinite(outlook.beds[name].available)]

    def row(name: Cell, found: dict) -> list[Cell]:
        levels = [ranged(language, Estimate.of(*found[measure][:3])) for measure in measures]
        return cells(name, *levels, *(language.chance(found[care][3]) for care in limited))

    chances = {care: outlook.beds[care].probability_exceeded for care in limited}
    base, rows = {measure: (*outlook.bands(measure)[::2, -1], chances.get(measure)) for measure in measures}, []
    for scenario in outlook.tables.settings.scenarios:
        if len(own := table[table.scenario == scenario.name]):
            found = {r.target: (r.p10, r.p50, r.p90, r.probability_exceeded) for r in own.itertuples()}
            rows.append(row(Cell(scenario.name, changes(scenario, language)), base | found))
    head = ["", *(label(outlook, measure, language) for measure in measures)]
    head += [language.say("head.chance_of", care=language.say(f"care.{care}")) for care in limited]
    caption = language.say("caption.scenarios", date=end) + (
        f" {language.say('caption.more_scenarios')}" * (len(rows) > most)
    )
    shown = [row(Cell(language.say("word.forecast")), base), *rows[-most:]]
    return Section("scenarios", language.say("section.scenarios"), [Table(head, shown, caption)])


def ranking_table(outlooks: list[Outlook], language: Language, links: dict[str, str]) -> Table:
    """Locations in the order given, with what decides their need for attention."""
    limited, rows = any(outlook.tightest is not None for outlook in outlooks), []
    several = len({outlook.leading[0].measure for outlook in outlooks}) > 1
    for outlook in outlooks:
        lead, beds = outlook.leading[0], outlook.tightest
        trend = "trend.quiet" if outlook.quiet else "trend.fast" if lead.is_fast else f"trend.{lead.direction}"
        row = cells(
            Cell(outlook.name, subject(lead.measure, language) if several else "", link=links.get(outlook.id, "")),
            Cell(language.say(trend), order=round(outlook.urgency[-1], 2)),
            Cell(language.number(lead.now), order=float(np.nan_to_num(lead.now))),
            ranged(language, lead.then),
        )
        if limited:
            chance = Cell(UNKNOWN, order=-1)
            if beds is not None and not outlook.quiet:
                chance = Cell(language.chance(beds.probability_exceeded), order=round(beds.probability_exceeded, 3))
            raised = outlook.short_within and outlook.alert != "critical"
            row += cells(chance, alert_cell("warning" if raised else outlook.alert, language))
        rows.append(row)
    lead, end = outlooks[0].leading[0], language.date(outlooks[0].forecast.dates[-1], "short_date")
    counted = language.say("word.named_measure") if several else subject(lead.measure, language)
    head = [language.say("head.place") if several else language.say("label.plain", measure=counted)]
    head += [language.say("head.trend"), language.say("head.now"), language.date(lead.date, "short_date")]
    head += [language.say("head.chance", date=end), language.say("head.alert")] if limited else []
    return Table(head, rows, language.say("caption.ranking", counted=counted), words=2)
