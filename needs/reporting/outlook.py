"""What one location's pages speak of: its assessments, and the trends of the measures that lead."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from needs.models.forecast import DiseaseForecast, quantiles
from needs.planning.alerts import Alert
from needs.planning.assessment import Assessment
from needs.planning.assessor import Assessor
from needs.planning.events import Placed, events_at
from needs.planning.plan import NEXT_WEEK, Estimate, step_at
from needs.planning.situation import Situation
from needs.planning.supply import counted_on, current
from needs.planning.transfers import Transfer
from needs.plumbing.arrays import Floats, known_mean, moving_mean
from needs.reporting.run_tables import RunTables
from needs.reporting.trend import Trend, find_trend
from needs.vocabulary.measures import (
    CENSUS,
    EVERYDAY_FLOWS,
    GENERAL,
    MEASURES,
    PART_OF,
    PERCENTILES,
    care_of,
    covered_by,
    is_in_beds,
    is_occupied,
    units_of,
)
from needs.vocabulary.notes import Note
from needs.vocabulary.settings import Event

# What a planner looks at after all patients' beds, where no unit is tighter than another. Own measures follow.
PRIORITY: tuple[str, ...] = (*sorted(CENSUS, key=lambda name: units_of(name)[0] != GENERAL), *EVERYDAY_FLOWS)
PRIORITY += ("admissions", "cases", "deaths", "icu_admissions", "discharges")


class Outlook:
    """With an `assessor`, such as a what-if's, it is the outlook under that in place of the run's own."""

    def __init__(self, tables: RunTables, row: int, assessor: Assessor | None = None) -> None:
        self.tables, self.forecast, self.row = tables, tables.forecast, row
        self.assessor = assessor or (tables.season if tables.panel.is_monthly else tables.assessor)
        self.what_if, self.levels, self.summary = self.assessor.what_if, self.assessor.levels, self.assessor.place(row)
        self.units, self.tightest, self.checks = self.summary.planned, self.summary.tightest, self.summary.checks
        self.id, self.week, self.days = self.summary.location, tables.panel.week, self.forecast.days
        known = self.forecast.measures(row)
        in_order = (*filter(is_occupied, self.assessor.supply), *PRIORITY, *tables.settings.own_measures)
        self.measures = [name for name in in_order if name in known]
        withheld = {name for name, reasons in self.assessor.no_plan.items() if row in reasons} | covered_by(self.checks)
        sound = [name for name in self.measures if name not in withheld]
        # With nothing left to speak of, its pages say only why.
        self.is_withheld = not sound or self.summary.is_out
        self.measures = sound or self.measures
        if self.what_if:
            self.measures = [measure for measure in self.measures if measure in self.what_if.paths] or self.measures
        self.everyday = [measure for measure in self.measures if measure not in MEASURES]
        self.epidemic = [measure for measure in self.measures if measure in MEASURES]
        # The outlooks of all places under this one, once the run has them.
        self.within: list[Outlook] = []
        # The outlooks whose charts stand beside its own, and so share their scale.
        self.drawn_beside: list[Outlook] = []
        self._bands: dict[str, Floats] = {}
        self._trends: dict[str, Trend] = {}

    @cached_property
    def place(self) -> pd.Series:
        return self.tables.places.iloc[self.row]

    @property
    def name(self) -> str:
        return self.place["name"]

    @property
    def run(self) -> RunTables:
        """The tables that know every place. A sum of places has tables of its own."""
        return self.within[0].tables if self.within else self.tables

    def step_at(self, days: int) -> int:
        return step_at(self.days, days)

    def date_at(self, days: int) -> pd.Timestamp:
        return self.forecast.dates[self.step_at(days)]

    @property
    def fortnight(self) -> list[int]:
        """The steps that lie within the coming two weeks."""
        return [step for step in range(self.step_at(NEXT_WEEK) + 1) if self.days[step] > 0]

    @cached_property
    def placed_events(self) -> list[Placed]:
        return events_at(self.run.forecast, self.run.coming_events, self.row if self.id else None)

    @property
    def events(self) -> list[Event]:
        return [placed.event for placed in self.placed_events]

    def is_flow(self, measure: str) -> bool:
        return self.tables.panel.is_flow(measure)

    def paths(self, measure: str) -> Floats:
        """(path, step)"""
        return self.assessor.paths(self.row, measure)

    def bands(self, measure: str) -> Floats:
        """(five percentiles, step)"""
        if measure not in self._bands:
            self._bands[measure] = quantiles(self.paths(measure), PERCENTILES)
        return self._bands[measure]

    def estimate(self, measure: str, step: int) -> Estimate:
        return self.rounded(measure, self.bands(measure)[::2, step])

    def rounded(self, measure: str, figures: Iterable[float]) -> Estimate:
        return Estimate.of_measure(self.tables.panel, measure, figures)

    def figure(self, measure: str, value: float) -> float:
        return self.tables.panel.in_its_unit(measure, value)

    def periods(self, measure: str) -> int:
        return self.tables.panel.periods_in_total(measure)

    def assumed(self, measure: str) -> bool:
        return self.forecast.is_assumed(measure, self.row)

    def past_totals(self, measure: str) -> Floats:
        """By period: a census as it was, events summed over the week up to it."""
        past = self.forecast.past[measure][self.row]
        return moving_mean(past, self.week - 1) * self.periods(measure) if self.is_flow(measure) else past

    def now(self, measure: str) -> float:
        if self.is_flow(measure):
            mean = float(known_mean(self.forecast.past[measure][self.row, -self.week :]))
            return self.figure(measure, mean * self.periods(measure))
        return float(np.round(current(self.forecast, measure, slice(self.row, self.row + 1))[0]))

    def counted_on(self, measure: str) -> pd.Timestamp | None:
        """The day of `now`, if there has been time for a newer count."""
        date = counted_on(self.forecast, measure, slice(self.row, self.row + 1))[0]
        return date if (self.forecast.as_of - date).days >= self.tables.panel.step else None

    @cached_property
    def doubts(self) -> list[Note]:
        """The warnings about its own figures of today."""
        return [] if self.summary.is_out else self.assessor.doubts(self.row, self.on_page_one)

    def totals(self, measure: str) -> Floats:
        """(path, step), in the same terms as `past_totals`."""
        paths = self.paths(measure)
        if not self.is_flow(measure) or self.week == 1:
            return paths
        past = self.forecast.past[measure][self.row, -self.week :]
        joined = np.hstack([np.broadcast_to(past, (len(paths), len(past))), paths])
        return moving_mean(joined, self.week - 1)[:, len(past) :] * self.periods(measure)

    def trend(self, measure: str) -> Trend:
        if measure not in self._trends:
            # The first days' totals cover less than a week.
            past = self.past_totals(measure)[self.week - 1 if self.is_flow(measure) else 0 :]
            totals, date = self.totals(measure)[:, : self.step_at(NEXT_WEEK) + 1], self.date_at(NEXT_WEEK)
            everyday, scale, now = measure in self.everyday, self.tables.panel.scale(measure), self.now(measure)
            trend = find_trend(measure, past * scale, now * scale, totals * scale, date, self.week, everyday=everyday)
            if self.tables.panel.is_rate(measure):
                then = Estimate(*(self.figure(measure, each / scale) for each in vars(trend.then).values()))
                record = self.figure(measure, trend.record / scale)
                trend = replace(trend, now=now, then=then, margin=trend.margin / scale, record=record, first_wave=False)
            self._trends[measure] = trend
        return self._trends[measure]

    def _observed(self, measures: list[str]) -> list[str]:
        """Those that may lead on their own account, or all if there is none."""
        return [name for name in measures if not self.assumed(name) and care_of(name) not in PART_OF] or measures

    @property
    def _speakers(self) -> list[str]:
        """In the order in which they are spoken of. After all patients' beds come an epidemic's, or else arrivals."""
        beds = [name for name in self.everyday if is_occupied(name)][:1]
        epidemic = [] if self.everyday and self.epidemic_is_quiet else self._observed(self.epidemic)
        if not self.everyday:
            return epidemic
        in_beds = [name for name in epidemic if name in CENSUS]
        others = [name for name in self.everyday if not is_occupied(name)]
        return [*beds, *in_beds[:1], *others[:1], *epidemic, *self._observed(self.everyday)]

    @cached_property
    def leading(self) -> list[Trend]:
        """Up to two measures to speak of. The tightest level of care comes first."""
        first = [self.tightest.measure] if self.tightest and not self.quiet else []
        return [self.trend(measure) for measure in list(dict.fromkeys([*first, *self._speakers]))[:2]]

    @cached_property
    def wave(self) -> Trend | None:
        """The epidemic's trend, if there is one."""
        spoken = [trend.measure for trend in self.leading if trend.measure in self.epidemic]
        return next(map(self.trend, [*spoken, *self._observed(self.epidemic)]), None)

    def leading_in(self, record: pd.DataFrame) -> str:
        """The first leading measure that those earlier forecasts have. They may be of the epidemic alone."""
        earlier = set(record.target)
        return next((trend.measure for trend in self.leading if trend.measure in earlier), self.leading[0].measure)

    @property
    def on_page_one(self) -> list[str]:
        """The measures that the plan and the answers can rest on."""
        spoken = {*list(dict.fromkeys(self._speakers))[:2], *self._observed(self.epidemic)[:1]}
        return [name for name in self.measures if is_in_beds(name) or name in spoken]

    @property
    def planned(self) -> list[Assessment]:
        """The units, with the leading one first."""
        return sorted(self.units, key=lambda unit: unit.measure != self.leading[0].measure)

    @property
    def all_patients(self) -> bool:
        return any(unit.all_patients for unit in self.units)

    @cached_property
    def epidemic_is_quiet(self) -> bool:
        if census := [measure for measure in self.epidemic if measure in CENSUS]:
            return all(self.assessor.unit(self.row, measure).is_idle for measure in census)
        scales = {name: self.tables.panel.scale(name) for name in self.epidemic}
        return all(
            not scale * self.now(name) > 2 and scale * np.median(self.totals(name), axis=0).max() <= 3
            for name, scale in scales.items()
        )

    @cached_property
    def quiet(self) -> bool:
        """Whether there is nothing but an epidemic, and hardly that."""
        if self.units or self.summary.is_unjudged or self.is_withheld:
            return self.summary.is_quiet
        return not self.everyday and self.epidemic_is_quiet

    @cached_property
    def hospitals(self) -> list["Outlook"]:
        """The lowest places under it that have a rank, the most urgent first."""
        return ranked(place for place in self.within if not place.within)

    @cached_property
    def situations(self) -> dict[str, Situation]:
        """By disease, the largest first."""
        return {} if self.is_withheld else self.assessor.situations.leading(self.row)

    @property
    def adds_up_shares(self) -> bool:
        """Whether its leading measure is the sum of several diseases' percentages, which no page should show."""
        measure = self.leading[0].measure
        return self.tables.panel.is_share(measure) and len(self.diseases_with(measure)) > 1

    @cached_property
    def is_office(self) -> bool:
        """Whether its reader is a public-health office. A lone file of beds is a region only by default."""
        if self.place.kind != "region" or not self.situations:
            return False
        if self.everyday and all(each.is_quiet for each in self.situations.values()):
            return False
        panel = self.tables.panel
        is_region = self.id in panel.dataset.of_stated_kind or not self.id or bool(panel.tree.below(self.row))
        return is_region or not self.units or bool(np.isfinite(panel.population[self.row]))

    @cached_property
    def fast(self) -> Trend | None:
        """A leading measure that is rising fast."""
        return next((trend for trend in self.leading[: 1 + bool(self.everyday)] if trend.is_fast), None)

    @cached_property
    def alert(self) -> Alert:
        """That of its beds. Where they raise none, a rise may."""
        alert = self.summary.alert
        if alert.rank or self.is_withheld or self.summary.has_nothing_left or self.tables.panel.is_monthly:
            return alert
        if self.quiet:
            return Alert.NORMAL
        is_fast = any(each.direction == "fast" for each in self.situations.values()) if self.is_office else self.fast
        if alert == Alert.NORMAL:
            return Alert.RISING if is_fast else alert
        if self.is_office:
            is_rising = any(each.direction in ("rise", "crest") for each in self.situations.values())
            return Alert.SURGE if is_fast else Alert.RISING if is_rising else alert
        lead = self.leading[0]
        return Alert.SURGE if self.fast else Alert.RISING if lead.direction == "rise" or lead.has_surged else alert

    @property
    def transfers(self) -> list[Transfer]:
        """Who could take its patients."""
        return self.assessor.transfers.get(self.id, [])

    @cached_property
    def growth(self) -> float:
        """The expected rise, against its counting noise."""
        lead = self.leading[0]
        return float(np.nan_to_num((lead.then.middle - lead.now) / np.sqrt(lead.now + 10)))

    @property
    def burden(self) -> tuple[float, bool, float]:
        """Its highest intensity, and the rate of its diseases together."""
        ranks, have_rates, rates = zip(*(each.burden for each in self.situations.values()), strict=True)
        return max(ranks), all(have_rates), sum(rates)

    @property
    def urgency(self) -> tuple[float, ...]:
        """Larger is more urgent. Where no beds are known, an office's burden decides, or a hospital's growth."""
        if self.is_office and not self.summary.units:
            return (*self.summary.urgency, not self.quiet, *self.burden)
        return (*self.summary.urgency, *((True, 0) if self.summary.units else (not self.quiet, self.growth)))

    def diseases_with(self, measure: str) -> list[str]:
        return [name for name, part in self.forecast.diseases.items() if measure in part.measures(self.row)]

    def disease_shares(self, measure: str) -> dict[str, tuple[Floats, Floats]]:
        """Each disease's past, and its part of the sum's middle forecast, in proportion to its own."""
        parts = {name: self.forecast.diseases[name] for name in self.diseases_with(measure)}
        tiny = 0.1 / self.tables.panel.scale(measure)
        middles = {name: np.median(part.paths[measure][self.row], axis=0) + tiny for name, part in parts.items()}
        scale = self.bands(measure)[2] / np.sum(list(middles.values()), axis=0) if parts else 0
        return {name: (part.past[measure][self.row], middles[name] * scale) for name, part in parts.items()}

    @cached_property
    def main_disease(self) -> str:
        """The disease that adds most to a rise of the epidemic, or else the largest. "" unless there are several."""
        if (wave := self.wave) is None:
            return ""
        step, span = self.step_at(NEXT_WEEK), self.week if self.is_flow(wave.measure) else 1
        sizes = {}
        for name, (past, future) in self.disease_shares(wave.measure).items():
            now, then = known_mean(past[-span:], default=0), future[max(step + 1 - span, 0) : step + 1].mean()
            sizes[name] = then - now if wave.direction in ("rise", "crest") else now
        return max(sizes, key=sizes.__getitem__, default="")

    @property
    def main_part(self) -> DiseaseForecast:
        return self.forecast.parts[self.main_disease]

    @property
    def driver(self) -> int:
        """The location whose wave drives this one. A sum of places has no wave of its own."""
        if self.wave is None or not self.id:
            return self.row
        infections = self.main_part.fits.infections
        return int(infections.rows[infections.of_location[self.row]])

    def of_main_disease(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows[rows.disease == self.main_disease] if "disease" in rows else rows


def ranked(places: Iterable[Outlook]) -> list[Outlook]:
    """The most urgent first. A place that has left the plan, or whose data must be checked, has no rank."""
    return sorted((place for place in places if place.summary.is_ranked), key=lambda place: place.urgency, reverse=True)


def link_places(outlooks: Mapping[int, Outlook]) -> None:
    """Tell each place, by row, which of them lie within it."""
    for row, outlook in outlooks.items():
        outlook.within = [outlooks[below] for below in outlook.tables.panel.tree.below(row) if below in outlooks]


def whole_of(tables: RunTables, outlooks: list[Outlook]) -> Outlook:
    """Places with no common parent are shown as the sum that they make."""
    tops = [outlook for outlook in outlooks if not outlook.place.parent]
    if len(tops) == 1:
        return tops[0]
    whole = Outlook(RunTables(tables.assessor.of_sum()), 0)
    whole.within = outlooks
    return whole
