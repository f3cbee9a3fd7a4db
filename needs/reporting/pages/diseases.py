"""What a page says of one disease. Each sentence follows from its Situation."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from needs.models.forecast import quantiles
from needs.models.seasons.mem import INTENSITIES, LEAST_SEASONS
from needs.planning.intensity import SEASON_WEEKS
from needs.planning.plan import NEXT_WEEK, Estimate, roughly, step_at
from needs.planning.situation import (
    AHEAD_WEEKS,
    LIKELY,
    RANGE,
    RISE_WEEKS,
    SLOWEST_DOUBLING_DAYS,
    LaterPeak,
    Situation,
    doubling_days,
)
from needs.planning.supply import current
from needs.reporting.pages.wording import signed
from needs.vocabulary.language import Decimals, Language
from needs.vocabulary.measures import CENSUS, PART_OF

# A high is too recent to be sure of for this many days, and a second wave is worth a date from that chance on.
UNSETTLED_DAYS = 14
NOTABLE_CHANCE = 0.05


def written(situation: Situation, value: float) -> float:
    return situation.forecast.panel.in_its_unit(situation.measure, value)


def rounded(situation: Situation, figures: Iterable[float]) -> Estimate:
    return Estimate.of_measure(situation.forecast.panel, situation.measure, figures)


def name_of(situation: Situation, language: Language) -> str:
    return language.disease(situation.disease) if situation.disease else language.say("disease.unnamed")


def chance_of_direction(situation: Situation, language: Language) -> str:
    return language.in_ten(situation.p_falling if situation.is_falling else situation.p_rising)


def headline(situation: Situation, language: Language) -> str:
    """A clause of the banner: "Influenza is rising (9 in 10) and high for a season"."""
    direction, intensity = situation.direction, situation.intensity
    clause = language.say(
        f"headline.{direction}", name=name_of(situation, language), chance=chance_of_direction(situation, language)
    )
    if not intensity or situation.is_quiet:
        return clause
    key = "headline.and" if direction in ("fast", "rise", "fall") else "headline.and_is"
    return language.say(key, clause=clause, level=language.say(f"headline.{intensity}"))


def how_much(situation: Situation, language: Language) -> str:
    panel, name = situation.forecast.panel, language.measure(situation.measure)
    values = {"count": written(situation, situation.level), "date": situation.date, "measure": name}
    if panel.is_rate(situation.measure):
        text = language.say("state_of.rate", **values)
    elif np.isfinite(rate := situation.level_per_100k):
        text = language.say("state_of.count_and_rate", rate=Decimals(rate), **values)
    else:
        text = language.say("state_of.count", **values)
    so_far = language.say("state_of.estimated", count=written(situation, situation.value))
    return f"{text} {so_far}" if situation.is_estimated else text


def which_way(situation: Situation, language: Language) -> str:
    if situation.is_quiet:
        return language.say("state_of.quiet")
    then, date = (
        rounded(situation, situation.coming[::2, RISE_WEEKS - 1]),
        situation.date + pd.Timedelta(weeks=RISE_WEEKS),
    )
    way = language.say(f"state_of.{situation.direction}", chance=chance_of_direction(situation, language))
    before = written(situation, situation.week_before)
    key = "state_of.before_and_then" if np.isfinite(before) else "state_of.then"
    return f"{way} {language.say(key, before=before, date=date, **vars(then))}"


def _doubling(growth: np.ndarray, language: Language) -> str:
    days = doubling_days(growth)
    if abs(days[1]) > SLOWEST_DOUBLING_DAYS:
        return ""
    word, fastest, slowest = ("doubles", days[2], days[0]) if days[1] > 0 else ("halves", days[0], days[2])
    key = (
        f"state_of.{word}"
        if slowest * fastest > 0 and abs(slowest) <= 6 * SLOWEST_DOUBLING_DAYS
        else f"state_of.{word}_open"
    )
    return language.say(key, count=max(round(abs(days[1])), 1), low=max(abs(fastest), 1), high=abs(slowest))


def how_fast(situation: Situation, language: Language) -> str:
    if situation.is_quiet or not np.isfinite(situation.growth).all():
        return ""
    ends = ("low", "middle", "high")
    changes = {
        end: signed(language.percent(each), round(each, 2))
        for end, each in zip(ends, situation.growth.tolist(), strict=True)
    }
    rt = {end: language.number(each, 2) for end, each in zip(ends, situation.rt, strict=True)}
    days = situation.forecast.panel.dataset.generation_days
    sentences = [
        language.say("state_of.growth", **changes),
        _doubling(situation.growth, language),
        language.say("state_of.rt", days=language.number(days, int(days % 1 > 0)), **rt),
    ]
    return " ".join(filter(None, sentences))


def _record(situation: Situation, language: Language) -> str:
    """Whether this season holds the highest week of all."""
    date, value = situation.highest(None)
    known = np.flatnonzero(np.isfinite(situation.weeks))
    if (
        situation.is_quiet
        or len(known) < 2
        or (situation.date - date).days >= 7 * len(situation.seasons.present.values)
    ):
        return ""
    first = situation.date - pd.Timedelta(weeks=len(situation.weeks) - 1 - known[0])
    key = "state_of.record" if date == situation.date else "state_of.record_was"
    if len(known) < SEASON_WEEKS:
        return (
            language.say("state_of.highest_yet", since=language.date(first, "month_year"))
            if date == situation.date
            else ""
        )
    return language.say(key, date=date, count=written(situation, value), since=language.date(first, "month_year"))


def how_intense(situation: Situation, language: Language) -> str:
    seasons, count = situation.seasons, len(situation.seasons.earlier)
    if seasons.thresholds is None:
        key = (
            "state_of.no_epidemics"
            if count >= LEAST_SEASONS
            else "state_of.few_seasons"
            if count
            else "state_of.no_seasons"
        )
        sentences = [language.say(key, count=count)]
        if count and not _record(situation, language):
            highest = max(float(np.nanmax(each.values)) for each in seasons.earlier)
            sentences.append(language.say("state_of.earlier_high", value=written(situation, highest)))
    else:
        rank = INTENSITIES.index(situation.intensity)
        begins = seasons.thresholds[max(rank - 1, 0)]
        key = "state_of.level" if rank else "state_of.baseline"
        values = {"level": language.say(f"intensity.{situation.intensity}"), "value": written(situation, begins)}
        sentences = [language.say(key, count=count, **values)]
        if began := seasons.began:
            sentences.append(language.say("state_of.began", date=began))
        if seasons.has_empty_season:
            sentences.append(language.say("state_of.empty_season"))
        elif not situation.forecast.panel.dataset.is_seasonal and situation.disease:
            sentences.append(language.say("state_of.unseasonal"))
    return " ".join(filter(None, [*sentences, _record(situation, language)]))


def _weeks(peak: LaterPeak) -> dict[str, pd.Timestamp]:
    """From the first day of the earliest week to the last day of the latest, so never a single day."""
    return {"early": peak.dates[0] - pd.Timedelta(days=6), "late": peak.dates[-1]}


def _to_come(situation: Situation, language: Language) -> str:
    """A peak that may lie beyond the weeks that were looked at has no height to give."""
    if (peak := situation.next_peak) is None:
        return ""
    key = "peak.to_come_open" if peak.is_open else "peak.to_come"
    return language.say(key, **_weeks(peak), **vars(rounded(situation, peak.heights)))


def has_peaked(situation: Situation, language: Language) -> str:
    if situation.is_quiet:
        return ""
    chance, (date, value) = situation.p_peak_passed, situation.highest()
    values = {"chance": language.in_ten(chance), "other": language.in_ten(1 - chance), "weeks": AHEAD_WEEKS}
    values |= {"date": date, "value": written(situation, value)}
    is_recent = (situation.date - date).days < UNSETTLED_DAYS
    if chance <= 1 - LIKELY:
        return f"{language.say('peak.ahead', **values)} {_to_come(situation, language)}"
    if situation.is_rising and not is_recent:
        return f"{language.say('peak.lower_wave', **values)} {_to_come(situation, language)}"
    key = "peak.even" if chance < LIKELY else "peak.unsettled" if is_recent else "peak.passed"
    sentences, later = [language.say(key, **values)], situation.later_peak
    if 1 - chance >= NOTABLE_CHANCE and later and not later.is_open:
        sentences.append(language.say("peak.higher", **values, **_weeks(later)))
    return " ".join(sentences)


def in_beds(situation: Situation, language: Language) -> str:
    """Its patients in bed. Where nobody counts them, the admissions that will need a bed."""
    part, row, sentences = situation.forecast, situation.row, []
    step = step_at(part.days, NEXT_WEEK)
    for measure in (name for name in CENSUS if name in part.measures(row) and name not in PART_OF):
        then = Estimate.of(*quantiles(part.paths[measure][row, :, step], RANGE, axis=0))
        now, name = current(part, measure, slice(row, row + 1))[0], language.measure(measure)
        name = language.say("label.assumed", measure=name) if part.is_assumed(measure, row) else name
        key = "state_of.in_beds" if np.isfinite(now) else "state_of.in_beds_then"
        now = roughly(now) if part.is_assumed(measure, row) and np.isfinite(now) else now
        sentences.append(language.say(key, measure=name, now=now, date=part.dates[step], **vars(then)))
    date = situation.date + pd.Timedelta(weeks=RISE_WEEKS)
    if sentences or situation.measure != "admissions" or part.panel.is_rate("admissions") or date <= part.as_of:
        return " ".join(sentences)
    return language.say("state_of.arrivals", date=date, **vars(rounded(situation, situation.fortnight)))
