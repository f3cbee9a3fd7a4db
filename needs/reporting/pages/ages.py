"""Who is affected: the age groups, with children and the old apart."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from needs.models.ages import OTHER_AGES, Group, Groups
from needs.models.forecast import quantiles
from needs.planning.plan import NEXT_WEEK
from needs.planning.situation import RANGE
from needs.plumbing.arrays import known_mean, last_index
from needs.reporting.document import Block, Cell, Section, Table, cells
from needs.reporting.outlook import Outlook
from needs.reporting.pages.wording import heading, ranged, subject
from needs.vocabulary.ages import span, stage_of_life
from needs.vocabulary.language import UNKNOWN, Decimals, Language

STAGES = ("children", "old")


@dataclass(frozen=True)
class _Affected:
    """One measure's groups at one place."""

    outlook: Outlook
    measure: str
    groups: Groups

    @property
    def is_rate(self) -> bool:
        return self.outlook.tables.panel.is_rate(self.measure)

    def of_stage(self, stage: str) -> list[str]:
        return [age for age in self.groups if stage_of_life(age) == stage]

    def _together(self, ages: list[str]) -> Group:
        return Group.sum_of([self.groups[age] for age in ages])

    @property
    def _days(self) -> int:
        return self.outlook.week if self.outlook.is_flow(self.measure) else 1

    @cached_property
    def newest(self) -> int:
        """The last period that has every group. They may come later than their total."""
        return int(last_index(np.isfinite(self._together(list(self.groups)).past))[-1])

    def now(self, ages: list[str]) -> float:
        mean = float(known_mean(self._together(ages).past[: self.newest + 1 or None][-self._days :]))
        return self.outlook.figure(self.measure, mean * self.outlook.periods(self.measure))

    def then(self, ages: list[str]) -> np.ndarray:
        last = self.outlook.step_at(NEXT_WEEK) + 1
        totals = self._together(ages).paths[:, max(last - self._days, 0) : last].mean(axis=1)
        return quantiles(totals * self.outlook.periods(self.measure), RANGE, axis=0)

    def per_100k(self, ages: list[str]) -> float:
        known = self.outlook.tables.panel.dataset.people_by_age
        places = [self.outlook.id]
        if (self.outlook.id, ages[0]) not in known:
            places = [place.id for place in self.outlook.within if not place.within]
        people = sum(known.get((place, age), np.nan) for place in places for age in ages)
        return 1e5 * self.now(ages) / people if people > 0 and not self.is_rate else np.nan


def _affected(outlook: Outlook) -> dict[str, _Affected]:
    """By disease, for the first of its measures that has groups. A sum of places and a what-if have none."""
    found: dict[str, _Affected] = {}
    if not outlook.id or outlook.what_if or not outlook.tables.ages:
        return found
    spoken = [*(each.measure for each in outlook.situations.values()), *outlook.measures]
    for disease in dict.fromkeys([*(name for name in outlook.situations if name), *outlook.forecast.diseases] or [""]):
        for measure in spoken:
            if disease not in found and (groups := outlook.tables.ages.of(disease, measure, outlook.row)):
                found[disease] = _Affected(outlook, measure, groups)
    return found


def _stage_name(stage: str, ages: list[str], language: Language) -> str:
    spans = [each for each in map(span, ages) if each]
    return language.say(f"ages.{stage}", oldest=max(high for _, high in spans), youngest=min(low for low, _ in spans))


def who_is_affected(outlook: Outlook, disease: str, language: Language) -> str:
    if (affected := _affected(outlook).get(disease)) is None:
        return ""
    if affected.is_rate:
        highest = max(affected.groups, key=lambda age: np.nan_to_num(affected.now([age])))
        return language.say("ages.highest", name=highest, value=affected.now([highest]))
    everyone, parts = affected.now(list(affected.groups)), []
    for stage in STAGES if everyone > 0 else ():
        if ages := affected.of_stage(stage):
            rate, share = affected.per_100k(ages), language.percent(affected.now(ages) / everyone)
            key = "ages.share_and_rate" if np.isfinite(rate) else "ages.share"
            parts.append(language.say(key, name=_stage_name(stage, ages, language), share=share, rate=Decimals(rate)))
    if not parts and everyone > 0:
        largest = max(affected.groups, key=lambda age: affected.now([age]))
        parts.append(
            language.say("ages.share", name=largest, share=language.percent(affected.now([largest]) / everyone))
        )
    return " ".join(parts)


def _table(affected: _Affected, disease: str, language: Language) -> Table:
    outlook, everyone = affected.outlook, affected.now(list(affected.groups))
    listed = [(language.say("ages.other") if age == OTHER_AGES else age, [age]) for age in affected.groups]
    for stage in () if affected.is_rate else STAGES:
        if len(ages := affected.of_stage(stage)) > 1:
            listed.append((_stage_name(stage, ages, language), ages))
    has_people, rows = any(np.isfinite(affected.per_100k(ages)) for _, ages in listed), []
    for name, ages in listed:
        row = cells(name, language.number(affected.now(ages)))
        row += (
            [] if affected.is_rate else [Cell(language.percent(affected.now(ages) / everyone) if everyone else UNKNOWN)]
        )
        row += [Cell(language.number(Decimals(affected.per_100k(ages))))] if has_people else []
        rows.append([*row, ranged(language, outlook.rounded(affected.measure, affected.then(ages)))])
    counted = subject(outlook, affected.measure, language, with_illness=not disease)
    head = [heading(counted, disease, language)]
    head += [
        language.date(outlook.tables.panel.dates[affected.newest], "short_date"),
        *([] if affected.is_rate else [language.say("ages.head_share")]),
    ]
    head += [language.say("head.per_100k")] if has_people else []
    return Table([*head, language.date(outlook.date_at(NEXT_WEEK), "short_date")], rows)


def age_section(outlook: Outlook, language: Language) -> Section | None:
    tables: list[Block] = [_table(each, disease, language) for disease, each in _affected(outlook).items()]
    return Section("ages", language.say("section.ages"), tables) if tables else None
