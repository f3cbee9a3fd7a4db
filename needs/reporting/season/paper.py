"""A season's paper for the board of one hospital or region."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from needs.models.seasons.years import years_seen
from needs.planning.events import coming_events, events_at
from needs.planning.following import EarlierPlan
from needs.planning.peaks import Peak, season_peaks
from needs.planning.season import PlacePlan, SeasonPlan, by_period
from needs.planning.shortage import beds_wanted
from needs.plumbing.arrays import Floats
from needs.reporting.comments import PAPERS, SEASON, comment_sections
from needs.reporting.document import Block, Bullets, Document, Facts, Figure, Figures, Section, Text
from needs.reporting.drawing.axes import BANNER, HALF, Size
from needs.reporting.drawing.charts import Line
from needs.reporting.drawing.season_chart import EARLIER_SHOWN, season_chart
from needs.reporting.pages.events import in_words
from needs.reporting.pages.wording import illness_name
from needs.reporting.season import tables
from needs.reporting.season.months import month_tables
from needs.reporting.season.orders import order_blocks
from needs.reporting.season_words import Words, season_verdict
from needs.vocabulary.language import Language
from needs.vocabulary.measures import MEASURES, is_in_beds, is_occupied
from needs.vocabulary.notes import Note

MOST_NOTES = 6
HOSPITALS_BESIDE_CHART = 14
# Of the chart on page one: with one unit, and what each further unit's lines take of that.
CHART_HEIGHT = 300
UNIT_HEIGHT = 75
LEAST_HEIGHT = 140
# A warning about a day longer ago than this has little bearing on a season.
NOTED_DAYS = 90


@dataclass
class Papers:
    """A plan with all that its papers quote."""

    plan: SeasonPlan
    # The plan that the same method gives a year earlier.
    last_year: EarlierPlan | None = None
    # Whether that was tried.
    is_checked: bool = True
    # Files that link the places to each other, by location.
    links: dict[str, str] = field(default_factory=dict)

    @cached_property
    def peaks(self) -> dict[int, list[Peak]]:
        return season_peaks(self.plan.forecast)

    @cached_property
    def notes(self) -> dict[str, list[Note]]:
        """By location: those that bear on a season."""
        found: dict[str, list[Note]] = {}
        for note in self.plan.forecast.notes:
            date = note.values.get("date")
            is_old = date is not None and (self.plan.panel.dates[-1] - pd.Timestamp(date)).days > NOTED_DAYS
            is_settled = note.code.startswith(("aside_", "old_data", "short_"))
            if (note.warning and not is_old and not is_settled) or note.code == "shock_left_out":
                found.setdefault(note.location, []).append(note)
        return found

    def measures(self, place: PlacePlan) -> list[str]:
        """Its units first."""
        others = [name for name in self.plan.forecast.measures(place.row) if not is_in_beds(name)]
        return [] if place.is_out else [*(unit.measure for unit in place.planned), *others]


def _earlier_years(plan: SeasonPlan, measure: str, row: int) -> list[Line]:
    """The same periods of the last years, as patients or as the beds that they would have taken."""
    panel, lines = plan.panel, []
    for back in range(1, EARLIER_SHOWN + 1):
        dates = panel.frequency.years_before(plan.dates, back)
        values = by_period(panel, measure, plan.forecast.past[measure][row], panel.dates, dates)
        years = "–".join(dict.fromkeys([str(dates[0].year), str(dates[-1].year)]))
        if np.isfinite(values).sum() > 1:
            lines.append(Line(years, beds_wanted(values, 0, plan.target) if is_in_beds(measure) else values))
    return lines


def _figure(place: PlacePlan, measure: str, size: Size, words: Words) -> Figure:
    plan, language = words.plan, words.language
    unit = next((unit for unit in place.planned if unit.measure == measure), None)
    if unit:
        title = words.phrase(
            "beds_needed", beds=language.say(f"beds.{unit.care}"), target=language.percent(plan.target)
        )
    else:
        name, diseases = language.measure(measure), plan.panel.dataset.diseases
        if measure in MEASURES and diseases:
            name = language.say("label.with_illness", name=name, illness=illness_name(diseases, language))
        title = words.phrase(f"per_{words.period}", measure=name)
    levels = unit.beds if unit else plan.patients(measure, place.row)
    staffed = unit.staffed if unit and unit.is_limited else None
    earlier = _earlier_years(plan, measure, place.row)
    return Figure(title, season_chart(language, size, title, plan.dates, levels, staffed=staffed, earlier=earlier))


def _levels_explained(words: Words) -> str:
    return words.phrase("levels", period=words.phrase(f"period_{words.period}"))


def _last_year(papers: Papers, place: PlacePlan, measure: str, words: Words) -> str:
    course = papers.last_year and papers.last_year.course(papers.plan.panel, place.row, measure)
    if not course:
        return words.phrase("unchecked") if papers.is_checked else ""
    known, is_beds = course.known, any(unit.measure == measure for unit in place.planned)

    def as_charted(patients: Floats) -> float:
        return float(np.max(beds_wanted(patients[known], 0, papers.plan.target) if is_beds else patients[known]))

    return words.phrase(
        "last_year",
        date=words.language.date(course.made_on, "long_date"),
        name=words.phrase("the_beds_needed") if is_beds else words.language.measure(measure),
        covered=course.covered("hard"),
        periods=words.periods(len(known)),
        came=as_charted(course.came),
        **{level: as_charted(values) for level, values in course.levels.items()},
    )


def _basis(place: PlacePlan, measure: str, words: Words) -> str:
    """What the figures rest on."""
    plan, panel = words.plan, words.plan.panel
    years = int(np.median(years_seen(panel.dates[np.isfinite(plan.forecast.past[measure][place.row])], plan.dates)))
    sentences = [words.phrase("years", count=years) if years else words.phrase("borrowed")]
    if len(unseen := np.flatnonzero(plan.is_unseen)):
        sentences.append(words.phrase("unseen", when=words.when(unseen)))
    if (plan.forecast.as_of - panel.dates[-1]).days > 2 * max(panel.step, 7):
        sentences.append(words.phrase("old_counts", date=words.language.date(panel.dates[-1], "long_date")))
    if old := [unit.known_on for unit in place.planned if unit.is_old]:
        sentences.append(words.phrase("old_beds", date=words.language.date(min(old), "long_date")))
    if place.planned and panel.is_monthly:
        sentences.append(words.phrase("monthly_means"))
    if place.planned and not is_occupied(measure):
        sentences.append(words.phrase("others_constant"))
    return " ".join(sentences)


def _events(plan: SeasonPlan, place: PlacePlan, words: Words) -> list[Block]:
    blocks: list[Block] = []
    for key, events in (("events", plan.settings.events), ("tried", plan.tried)):
        coming = coming_events(plan.forecast, events, are_known=key == "events")
        placed = events_at(plan.forecast, coming, place.row)
        if texts := [in_words(each, plan.panel, place.location, words.language) for each in placed]:
            blocks.append(Text(words.phrase(key, list="; ".join(text.rstrip(".") for text in texts)), "caution"))
    return blocks


def _notes(papers: Papers, place: PlacePlan, words: Words) -> list[Block]:
    notes = [*papers.notes.get(place.location, []), *papers.notes.get("", [])]
    texts = list(dict.fromkeys(note.on_page(words.language) for note in notes))
    method = Text(words.phrase("method"), "small")
    return [Bullets(words.language.first_of(texts, MOST_NOTES, rest="text.more_notes")), method] if texts else [method]


def _comments(plan: SeasonPlan, location: str, language: Language) -> list[Section]:
    """With monthly counts, this paper is the briefing too."""
    return comment_sections(plan.panel.dataset, location, language, PAPERS if plan.panel.is_monthly else [SEASON])


def paper(papers: Papers, place: PlacePlan, language: Language) -> Document:
    """Page one has the decision. A region's starts with its hospitals, since spare beds in one do not serve another."""
    plan, words = papers.plan, Words(papers.plan, language)
    measures, about = papers.measures(place), plan.panel.dataset.locations.iloc[place.row]
    opening: list[Block] = [Text(note.on_page(language), "caution") for note in place.checks.values()]
    opening += _events(plan, place, words)
    hospitals = tables.hospital_table(place, words, papers.links)
    sections = [Section("hospitals", "", [*opening, *hospitals])] if hospitals else []
    if measures:
        height = max(CHART_HEIGHT - UNIT_HEIGHT * max(len(place.planned) - 1, 0), LEAST_HEIGHT)
        figure = _figure(place, measures[0], replace(BANNER, height=height), words)
        caption = [_levels_explained(words)]
        if _earlier_years(plan, measures[0], place.row):
            caption.append(words.phrase("grey_lines"))
        chart = Figures([figure], columns=1, caption=" ".join(caption))
        trust = [
            (words.phrase("title_last_year"), _last_year(papers, place, measures[0], words)),
            (words.phrase("title_basis"), _basis(place, measures[0], words)),
            (words.phrase("title_limits"), words.phrase("limits")),
        ]
        has_room = 0 < len(place.hospitals) <= HOSPITALS_BESIDE_CHART and bool(hospitals)
        blocks = [*([] if hospitals else opening), *order_blocks(place, words)]
        (sections[0].blocks if has_room else blocks).append(chart)
        blocks.append(Facts([each for each in trust if each[1]]))
        title = language.say("section.whole") if hospitals else ""
        sections.append(Section("season", title, blocks, new_page=bool(hospitals)))
    elif not hospitals:
        sections.append(Section("season", "", opening))
    others = [_figure(place, name, replace(HALF, height=130), words) for name in measures[1:]]
    details: dict[str, list[Block]] = {
        "by_month": [block for unit in place.planned for block in month_tables(place, unit, words)],
        "peaks": tables.peak_blocks(papers.peaks.get(place.row, []), words),
        "others": [Figures(others, 2)] if others else [],
        "notes": _notes(papers, place, words),
    }
    rest = [Section(key, words.phrase(f"section_{key}"), blocks) for key, blocks in details.items() if blocks]
    # A region's own figures have already turned the page.
    rest[0] = replace(rest[0], new_page=bool(measures) and len(rest) > 1 and not hospitals)
    return Document(
        about["name"],
        _subtitle(words),
        *season_verdict(place, words),
        [*_comments(plan, place.location, language), *sections, *rest],
        heading=words.phrase("heading"),
    )


def _subtitle(words: Words) -> str:
    first, last = (words.language.date(day, "month_year") for day in (words.plan.dates[0], words.plan.dates[-1]))
    return words.phrase(f"subtitle_{words.kind}", first=first, last=last)


def overview(papers: Papers, language: Language) -> Document:
    """Every hospital, the shortest of beds first."""
    plan, words = papers.plan, Words(papers.plan, language)
    everywhere = plan.everywhere
    table = tables.hospital_table(everywhere, words, papers.links, most=len(everywhere.lowest))
    alert, text = season_verdict(everywhere, words)
    text = text if table else f"{words.phrase('no_beds')} {text}".strip()
    closing = [Text(_levels_explained(words), "small"), *_notes(papers, everywhere, words)]
    sections = [*_comments(plan, "", language), Section("hospitals", "", [*table, *closing])]
    return Document(
        language.say("kind.overview"), _subtitle(words), alert, text, sections, heading=words.phrase("heading")
    )
