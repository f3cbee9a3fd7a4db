"""Every location on a few pages."""

from needs.reporting.comments import comment_sections
from needs.reporting.document import Block, Bullets, Document, Facts, Figure, Figures, Section, Text
from needs.reporting.drawing.axes import BANNER, HALF
from needs.reporting.drawing.comparisons import scatter_chart
from needs.reporting.outlook import Outlook, ranked, whole_of
from needs.reporting.pages import answers, context, days, figures, forecasts, geography, office, signals
from needs.reporting.pages.calls import MOST_CALLS, call_sheet
from needs.reporting.pages.checks import doubt_blocks, listed_apart, long_closed
from needs.reporting.pages.comparison import comparison_blocks
from needs.reporting.pages.events import event_blocks
from needs.reporting.pages.notes import limits_text, note_bullets
from needs.reporting.pages.parts import parts_section
from needs.reporting.pages.planning import ranking_table
from needs.reporting.pages.verdict import verdict
from needs.reporting.run_tables import RunTables
from needs.vocabulary.language import Language
from needs.vocabulary.measures import DRIVERS

MOST_ROWS = 80
MOST_GRID = 30
MOST_MISSING = 8


def _weather(tables: RunTables, language: Language) -> list[Block]:
    drawn, driver = [], next(name for name in DRIVERS if name in tables.panel.values)
    points, correlations = tables.weather_correlations
    for variable, r, count in correlations.iloc[:4].itertuples(index=False):
        pairs, name = (
            points[[variable, "incidence"]].dropna().to_numpy(),
            context.variable_name(variable, language),
        )
        title = language.say("chart.weather", measure=language.measure(driver), r=language.number(r, 2), count=count)
        drawn.append(Figure(title, scatter_chart(language, HALF, f"{title}: {name}", pairs[:, 0], pairs[:, 1], name)))
    plots = [Figures(drawn, 2, language.say("caption.correlation"))] if drawn else []
    return [*context.weather_blocks(tables, next(iter(tables.forecast.parts.values())), None, language), *plots]


def _immunity(tables: RunTables, language: Language) -> list[Block]:
    immunity = tables.immunity
    if immunity.locations.empty:
        return []
    blocks: list[Block] = [Text(context.survey_text(tables, language))]
    if not context.leads_with_estimate(tables) and (doubtful := int((~immunity.locations.plausible).sum())):
        blocks.append(Text(language.say("text.immunity_doubtful", count=doubtful), "caution"))
    if immunity.fitted_factor is not None:
        x, y = (immunity.survey[column].to_numpy(float) for column in ("cases_percent", "seroprevalence_percent"))
        title, slopes = language.say("chart.survey"), (immunity.fitted_factor, immunity.stated_factor)
        chart = scatter_chart(language, HALF, title, x, y, language.say("chart.survey_axis"), slopes)
        blocks.append(Figures([Figure(title, chart)], 2, language.say("caption.survey")))
    return blocks


def _missing(tables: RunTables, failures: dict[str, str], language: Language) -> list[Block]:
    """The places whose briefing failed, and those with nothing to forecast from."""
    names = tables.places["name"]
    failed = [language.say("text.failed", name=names[place], reason=reason) for place, reason in failures.items()]
    # A region of places that have only rates has nothing to add up.
    has_none = ~tables.assessor.forecasted
    silent = list(names[has_none & ~tables.panel.tree.with_parents(~has_none)])
    if not failed and not silent:
        return []
    listed = language.first_of(failed, MOST_MISSING, rest="text.more_notes")
    if silent:
        ending = "…" if len(silent) > MOST_MISSING else ""
        listed.append(language.say("text.not_forecast", name=", ".join(silent[:MOST_MISSING]) + ending))
    return [Text(language.say("text.missing", count=len(failed) + len(silent)), "caution"), Bullets(listed)]


def _for_planners(whole: Outlook, language: Language, on_screen: bool) -> list[Block]:
    size, season = HALF if len(whole.leading) > 1 else BANNER, forecasts.season_section(whole, language, history=False)
    fans = [figures.fan(whole, trend.measure, language, size, on_screen) for trend in whole.leading]
    facts = Facts(answers.questions(whole, language, record=False))
    return [facts, Figures(fans, size.across, language.say("caption.fan")), *(season.blocks if season else [])]


def overview(
    tables: RunTables,
    outlooks: list[Outlook],
    failures: dict[str, str],
    language: Language,
    links: dict[str, str],
    on_screen: bool = False,
) -> Document:
    """`on_screen` lists every location, and gives the charts their readings."""
    most = len(outlooks) if on_screen else MOST_ROWS
    lowest = [outlook for outlook in outlooks if not outlook.within]
    leaves = ranked(lowest)
    groups = ranked(outlook for outlook in outlooks if outlook.within)
    tops = [outlook for outlook in outlooks if not outlook.place.parent]
    whole = whole_of(tables, outlooks)
    calls = call_sheet(whole, language, links, most if on_screen else MOST_CALLS)
    summary = [
        *doubt_blocks(leaves, language),
        *event_blocks(whole, language),
        *calls,
        *listed_apart(outlooks, language, links),
        *long_closed(whole, language),
    ]
    if whole.units and not whole.all_patients:
        summary.append(Text(language.say("text.epidemic_only"), "small"))
    if len(tops) > 1 and not whole.is_withheld:
        summary.append(Text(language.say("text.sum_of_places", count=len(tops)), "small"))
    if whole.is_office:
        told = [*office.situation_blocks(whole, language), office.charts(whole, language, HALF.height, on_screen)]
        summary = [*summary, *told] if whole.summary.troubled_hospitals or not calls else [*told, *summary]
    elif not whole.is_withheld:
        summary += _for_planners(whole, language, on_screen)
    summary += _missing(tables, failures, language)

    def table(rows: list[Outlook]) -> list[Block]:
        if rows and all(place.is_office for place in rows):
            return comparison_blocks(rows, language, links, most)
        more = [Text(language.say("text.more_places", count=len(rows) - most), "small")] if len(rows) > most else []
        return [ranking_table(rows[:most], language, links), *more] if rows else []

    compared = geography.compared(tables, [outlook for outlook in outlooks if outlook.summary.is_ranked], language)
    skipped = ("column_ignored", "immunity_unavailable", "immunity_covid_only")
    notes = [
        n
        for n in tables.notes
        if (n.warning or not n.location or n.code.startswith("repair_")) and n.code not in skipped
    ]
    are_offices = bool(leaves) and all(place.is_office for place in leaves)
    grid = days.grid(leaves[: most if on_screen else MOST_GRID], language, links)
    places = [*([Figures(compared, 2)] if compared else []), *geography.unmatched(tables, language)]
    parts: dict[str, list[Block]] = {
        "grid": [grid] if grid and (not are_offices or any(place.tightest for place in leaves)) else [],
        **({"places": places} if are_offices else {}),
        "compared" if are_offices else "ranking": table(leaves),
        "groups": table(groups),
        **({} if are_offices else {"places": places}),
        "parts": made_of.blocks if (made_of := parts_section(whole, language)) else [],
        "statistics": [
            *signals.signal_blocks(tables, language),
            *(_weather(tables, language) if tables.has_epidemic else []),
            *_immunity(tables, language),
        ],
        "notes": [note_bullets(notes, tables, language, "", 12), limits_text(tables, language)],
    }
    sections = [Section(key, language.say(f"section.{key}"), blocks) for key, blocks in parts.items() if blocks]
    subtitle = " · ".join(
        [*(top.name for top in tops if len(tops) == 1), language.say("word.locations", count=len(outlooks))]
    )
    return Document(
        language.say("kind.overview"),
        subtitle,
        *verdict(whole, language),
        [*comment_sections(tables.panel.dataset, "", language), Section("summary", "", summary), *sections],
    )
