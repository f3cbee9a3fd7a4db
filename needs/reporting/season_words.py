"""A season's periods and levels in words, and the banner."""

import numpy as np
import pandas as pd

from needs.planning.alerts import Alert
from needs.planning.resources import STAFF, has_placeholder
from needs.planning.season import Opening, PlacePlan, SeasonPlan, UnitPlan
from needs.reporting.left_out import left_out
from needs.vocabulary.language import Language
from needs.vocabulary.measures import care_of

# The larger countries whose winter is in July. Where latitudes are given, they decide.
_SOUTHERN = ("AR", "AU", "BO", "BR", "BW", "CL", "LS", "MG", "MZ", "NA", "NZ", "PE", "PY", "SZ", "UY", "ZA", "ZM", "ZW")
MOST_SPANS = 3


def _runs(periods: np.ndarray) -> list[np.ndarray]:
    return np.split(periods, np.flatnonzero(np.diff(periods) > 1) + 1)


class Words:
    """The words for one plan in one language."""

    def __init__(self, plan: SeasonPlan, language: Language) -> None:
        self.plan, self.language = plan, language
        self.period = plan.panel.frequency.planned_by
        latitudes = plan.panel.dataset.locations.latitude.dropna()
        country = (plan.settings.model.country or "")[:2].upper()
        is_southern = latitudes.median() < 0 if len(latitudes) else country in _SOUTHERN
        self.kind = "winter" if (7 if is_southern else 1) in plan.dates.month else "season"

    def phrase(self, key: str, **values: object) -> str:
        return self.language.say(f"season.{key}", **values)

    def level(self, level: str) -> str:
        """Such as "a hard winter"."""
        return self.phrase(f"{level}_{self.kind}")

    def periods(self, count: int) -> str:
        return self.phrase(self.period, count=count)

    def _name(self, day: pd.Timestamp) -> str:
        if self.plan.panel.is_monthly:
            return self.language.date(day, "month_name")
        return self.phrase("day", date=self.language.date(day))

    def start(self, period: int) -> str:
        if self.plan.panel.is_monthly:
            return self._name(self.plan.dates[period])
        return self._name(max(self.plan.starts[period], self.plan.forecast.as_of + pd.Timedelta(days=1)))

    def span(self, first: int, last: int) -> str:
        end = self._name(self.plan.dates[last])
        return end if end == self.start(first) else self.phrase("span", first=self.start(first), last=end)

    def spans(self, periods: np.ndarray) -> str:
        """Those periods as stretches of days, or as one if they are scattered."""
        runs = _runs(periods)
        return self.language.join(
            [self.span(run[0], run[-1]) for run in (runs if len(runs) <= MOST_SPANS else [periods])]
        )

    def when(self, periods: np.ndarray) -> str:
        """The same, with how many they are."""
        if len(periods) == len(self.plan.dates):
            return self.phrase("throughout")
        values = {"periods": self.periods(len(periods)), "total": len(self.plan.dates)}
        if len(_runs(periods)) > MOST_SPANS:
            return self.phrase("scattered", span=self.spans(periods), **values)
        return self.phrase("in_spans", list=self.spans(periods), **values)

    def beds(self, care: str, count: float) -> str:
        return self.language.say(f"count.{care}", count=count)

    def order(self, unit: UnitPlan, opening: Opening) -> str:
        """What to open, and by when."""
        values = {"beds": self.beds(unit.care, opening.most), "date": self.start(opening.periods[0])}
        if opening.most_from == opening.periods[0]:
            return self.phrase("open", **values)
        return self.phrase("open_rising", **values, later=self.start(opening.most_from))

    def staff(self, unit: UnitPlan, beds: int) -> str:
        """Nothing for a unit that has no ratios."""
        counts = {role: unit.staff(role, beds) for role in STAFF}
        if not (listed := [self.phrase(role, count=count) for role, count in counts.items() if np.isfinite(count)]):
            return ""
        is_placeholder = has_placeholder(self.plan.settings, unit.care)
        return self.phrase("staff_placeholder" if is_placeholder else "staff", list=self.language.join(listed))


def _most(place: PlacePlan, level: str, words: Words) -> str:
    """The most beds to add in each unit: for a region, in its hospitals together."""
    units = {unit.measure: unit for each in place.hospitals or [place] for unit in each.units}
    most = {
        unit.care: (place.extra_within(name, level) if place.hospitals else unit.extra(level)).max()
        for name, unit in units.items()
    }
    return words.language.join([words.beds(care, count) for care, count in most.items() if count])


def _shortage(place: PlacePlan, words: Words) -> list[str]:
    hospitals, sentences = place.hospitals or [place], []
    if not words.plan.is_planned.any():
        return [words.phrase("none_planned")]
    for level in ("usual", "hard"):
        short = [each for each in hospitals if each.is_short(level)]
        values = {"level": words.level(level), "list": _most(place, level, words)}
        if not short:
            sentences.append(words.phrase("enough", **values))
        elif place.hospitals:
            sentences.append(words.phrase("hospitals_short", count=len(short), total=len(hospitals), **values))
        else:
            first = min(opening.periods[0] for unit in place.planned if (opening := unit.opening(level)))
            sentences.append(words.phrase("short", date=words.start(first), **values))
    sentences = sentences if any(each.is_short("hard") for each in hospitals) else sentences[1:]
    gaps = (unit.gap("usual") > unit.extra("usual") for each in hospitals for unit in each.planned)
    return [*sentences, words.phrase("set_apart")] if any(each.any() for each in gaps) else sentences


def season_verdict(place: PlacePlan, words: Words) -> tuple[Alert, str]:
    """The banner's level and text."""
    language, plan = words.language, words.plan
    sentences = []
    if place.checks:
        beds = language.join([language.say(f"beds.{care_of(name)}") for name in place.checks])
        sentences.append(words.phrase("check", list=beds))
    limited = [each for each in place.hospitals if each.units]
    if limited or place.units:
        sentences += _shortage(PlacePlan(place.row, place.location, place.planned, lowest=limited), words)
    elif place.row >= 0 and not (place.checks or place.left_out):
        measure = place.planned[0].measure if place.planned else plan.forecast.measures(place.row)[0]
        usual, hard = (plan.patients(measure, place.row)[level] for level in ("usual", "hard"))
        values = {"usual": usual.max(), "hard": hard.max(), "level": words.level("hard")}
        key = f"highest_{words.period}"
        sentences.append(
            words.phrase(key, measure=language.measure(measure), date=words.start(int(usual.argmax())), **values)
        )
    if place.unchecked:
        sentences.append(language.say("verdict.overview_check", count=place.unchecked))
    return place.alert, " ".join([*sentences, *left_out(place, plan.panel, language)])
