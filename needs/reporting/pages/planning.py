"""The parts of a briefing about what-ifs, and the ranking of places."""

from collections.abc import Collection

import pandas as pd

from needs.planning.assessment import Assessment
from needs.planning.scenarios import days_judged, why_no_effect
from needs.reporting.document import Block, Cell, Figures, Section, Table, cells
from needs.reporting.outlook import Outlook
from needs.reporting.pages import figures
from needs.reporting.pages.events import bed_changes
from needs.reporting.pages.ladder import lever_assumptions, lever_effects
from needs.reporting.pages.wording import alert_cell, label, now_cell, ranged, signed, subject
from needs.vocabulary.actions import Scenario
from needs.vocabulary.language import UNKNOWN, Language


def changes(scenario: Scenario, language: Language) -> str:
    parts = [
        language.say(f"change.{key}", value=signed(language.percent(value), value))
        for key in ("transmission", "severity", "length_of_stay")
        if (value := getattr(scenario, key))
    ]
    if degrees := scenario.temperature:
        parts.append(language.say("change.temperature", value=signed(language.number(degrees, 1), degrees)))
    if vaccination := scenario.vaccination:
        parts.append(language.say("change.vaccination", **{key: language.percent(share) for key, share in vaccination}))
    parts += bed_changes(scenario.beds, language)
    parts += lever_effects(scenario, language)
    if scenario.confidence:
        parts.append(language.say("change.confidence", value=language.percent(scenario.confidence)))
    start = [language.say("change.start", date=language.date(scenario.start, "short_date"))] if scenario.start else []
    disease = [language.disease(scenario.disease)] if scenario.disease else []
    return ", ".join(disease + parts + start) if parts else language.say("change.none")


def no_effect(outlook: Outlook, scenario: Scenario, language: Language) -> str:
    reason = why_no_effect(outlook.forecast, scenario, outlook.row, has_beds=outlook.tightest is not None)
    return language.say(f"no_effect.{reason}", date=outlook.forecast.dates[-1])


def _compared(outlook: Outlook) -> list[str]:
    """An office's what-ifs show in its diseases first."""
    spoken = [each.measure for each in outlook.situations.values()][:1] if outlook.is_office else []
    return list(dict.fromkeys([*spoken, *(trend.measure for trend in outlook.leading)]))[:2]


def _scenario_row(
    outlook: Outlook,
    scenario: Scenario,
    table: pd.DataFrame,
    units: list[Assessment],
    usual_step: int,
    language: Language,
) -> list[Cell]:
    """One that starts later is judged to a later day, beside the forecast's chance for that day."""
    step = max(usual_step, outlook.step_at(days_judged(outlook.forecast, scenario)))
    day, row, moves = outlook.forecast.dates[step], [], bool(scenario.confidence)
    found = table[table.date == day].set_index("target")
    for measure in _compared(outlook):
        without = outlook.estimate(measure, step)
        figure = (
            outlook.rounded(measure, found.loc[measure, ["p10", "p50", "p90"]]) if measure in found.index else without
        )
        moves |= figure != without
        row.append(ranged(language, figure))
    for unit in units:
        before = unit.chance_so_far[step]
        after = found.probability_exceeded.get(unit.measure, before)
        moves |= language.chance(after) != language.chance(before)
        beside = language.say("word.without_it", chance=language.chance(before)) if step > usual_step else ""
        row.append(Cell(language.chance(after), beside))
    remarks = [changes(scenario, language)]
    remarks += [language.say("word.judged_to", date=day)] if step > usual_step and moves else []
    remarks += [] if moves else [no_effect(outlook, scenario, language)]
    return [Cell(scenario.name, "; ".join(remarks)), *row]


def scenario_section(outlook: Outlook, language: Language, most: int, told: Collection[object] = ()) -> Section | None:
    """The newest `most` of those that bear on this location, but for those that are `told` as options."""
    if not outlook.tables.settings.scenarios:
        return None
    table, measures = outlook.tables.scenarios[outlook.id], _compared(outlook)
    stated = outlook.tables.settings.scenarios
    reaching = set(table.scenario) - {each.name for each in stated if each.is_at(outlook.id)}
    scenarios = [each for each in stated if (each.name in reaching or each.is_at(outlook.id)) and each not in told]
    if not scenarios:
        return None
    touched = {care for each in scenarios for care in each.beds}
    limited = [
        unit for unit in outlook.planned if unit.is_limited and (unit.measure in measures or unit.care in touched)
    ]
    step = max((unit.span for unit in limited), default=len(outlook.days) - 1)
    end = outlook.forecast.dates[step]
    counts = (ranged(language, outlook.estimate(measure, step)) for measure in measures)
    chances = (language.chance(unit.chance_so_far[step]) for unit in limited)
    rows = [cells(language.say("word.forecast"), *counts, *chances)]
    for scenario in scenarios[-most:]:
        rows.append(_scenario_row(outlook, scenario, table[table.scenario == scenario.name], limited, step, language))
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
            Cell(language.say(trend), order=round(outlook.growth, 2)),
            now_cell(outlook, lead.measure, language),
            ranged(language, lead.then),
        )
        if limited:
            chance = Cell(UNKNOWN, order=-1)
            if beds is not None and not outlook.quiet:
                chance = Cell(language.chance(beds.chance), order=round(beds.chance, 3))
            row += cells(chance, alert_cell(outlook.alert, language))
        rows.append(row)
    first, lead = outlooks[0], outlooks[0].leading[0]
    until = min((outlook.tightest.until for outlook in outlooks if outlook.tightest), default=lead.date)
    end = language.date(until, "short_date")
    counted = language.say("word.named_measure") if several else subject(first, lead.measure, language)
    head = [language.say("head.place") if several else language.say("label.plain", measure=counted)]
    head += [language.say("head.trend"), language.say("head.now"), language.date(lead.date, "short_date")]
    head += [language.say("head.chance", date=end), language.say("head.alert")] if limited else []
    return Table(head, rows, language.say("caption.ranking", counted=counted), words=2)
