"""The tables of a season's paper."""

import numpy as np

from needs.models.forecast import quantiles
from needs.planning.peaks import Peak
from needs.planning.plan import Estimate
from needs.planning.season import PlacePlan
from needs.reporting.document import Block, Cell, Table, Text, cells
from needs.reporting.pages.staff import ratio_in_words
from needs.reporting.pages.wording import alert_cell, ranged
from needs.reporting.season_words import Words
from needs.vocabulary.language import UNKNOWN

MOST_HOSPITALS = 25


def _to_open(place: PlacePlan, level: str, words: Words) -> Cell:
    openings = [(unit, opening) for unit in place.planned if (opening := unit.opening(level))]
    if not openings:
        return Cell(words.phrase("none") if place.units else UNKNOWN, order=0)
    beds = ", ".join(words.beds(unit.care, opening.most) for unit, opening in openings)
    first = min(opening.periods[0] for _, opening in openings)
    return Cell(beds, words.phrase("from", date=words.start(first)), order=sum(opening.most for _, opening in openings))


def hospital_table(region: PlacePlan, words: Words, links: dict[str, str], most: int = MOST_HOSPITALS) -> list[Block]:
    """Nothing where no hospital has known beds."""
    places = [*(place for place in region.lowest if place.checks), *region.hospitals]
    if not any(place.checks or place.units for place in places):
        return []
    language, names, rows = words.language, words.plan.panel.dataset.locations["name"], []
    for place in places[:most]:
        nurses = np.nansum([unit.staff("nurses", unit.extra("hard").max()) for unit in place.planned])
        rows.append(
            cells(
                Cell(names[place.location], link=links.get(place.location, "")),
                alert_cell(place.alert, language),
                *(_to_open(place, level, words) for level in ("usual", "hard")),
                Cell(language.number(nurses) if nurses else UNKNOWN, order=nurses),
            )
        )
    levels = [words.phrase(f"title_{level}_{words.kind}") for level in ("usual", "hard")]
    head = [language.say("head.place"), "", *levels, words.phrase("head_nurses")]
    caption = words.phrase("caption_hospitals", target=language.percent(words.plan.target))
    cares = dict.fromkeys(unit.care for place in places[:most] for unit in place.planned if unit.opening("hard"))
    caption = " ".join([caption, *(ratio_in_words(words.plan.settings, care, language) for care in cares)])
    more = [Text(language.say("text.more_places", count=len(places) - most), "small")] if len(places) > most else []
    return [Table(head, rows, caption, words=4, style="calls"), *more]


def peak_blocks(peaks: list[Peak], words: Words) -> list[Block]:
    language, rows = words.language, []
    style = "month" if words.plan.panel.is_monthly else "short_date"
    for peak in peaks:
        if peak.disease == "all":
            name = language.say("label.plain", measure=language.measure(peak.measure))
        else:
            name = f"{language.disease(peak.disease)}: {language.measure(peak.measure)}"
        early, middle, late = (language.date(peak.date_at(level), style) for level in (0.1, 0.5, 0.9))
        passed = float(peak.chances[peak.dates <= words.plan.forecast.as_of].sum())
        when = Cell(middle, f"{early} – {late}" if early != late else "")
        rows.append(
            cells(
                name,
                ranged(
                    language,
                    Estimate.of_measure(
                        words.plan.panel, peak.measure, quantiles(peak.heights, (0.1, 0.5, 0.9), axis=0)
                    ),
                ),
                when,
                language.chance(passed),
            )
        )
    head = [
        "",
        words.phrase(f"head_peak_{words.period}"),
        words.phrase(f"head_when_{words.period}"),
        words.phrase("head_passed"),
    ]
    return [Table(head, rows, words.phrase("caption_peaks"))] if rows else []
