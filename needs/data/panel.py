"""A dataset as (location, period) arrays on a regular calendar, repaired and summed up the hierarchy."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from needs.data.coverage import HOSPITAL_MEASURES
from needs.data.dataset import Dataset
from needs.data.doubts import Doubt, confirmed_days
from needs.data.events import demand_factor, event_periods, unsized_events
from needs.data.judging.context import Context, shared_rises
from needs.data.judging.priors import prior_of
from needs.data.periods import FREQUENCIES, MONTH, MONTHLY, Frequency, period_days
from needs.data.repair import fill_gaps, judge
from needs.data.schedule import Schedule
from needs.data.tree import Tree
from needs.plumbing.arrays import Bools, Floats, Ints, carry_forward, known_mean, moving_mean
from needs.vocabulary.language import Decimals, Percentage
from needs.vocabulary.measures import MEASURES, care_of
from needs.vocabulary.notes import Note

# Daily events make a week's count if at least this many of its days were reported.
LEAST_DAYS_IN_WEEK = 5


@dataclass
class Panel:
    dataset: Dataset
    tree: Tree
    dates: pd.DatetimeIndex
    step: int
    # As published, with parents summed. NaN is unknown.
    reported: dict[str, Floats] = field(default_factory=dict)
    # Repaired. NaN remains only before a series' first report, after its last, and in long gaps.
    values: dict[str, Floats] = field(default_factory=dict)
    active: dict[str, Bools] = field(default_factory=dict)
    # Parents that are the sum of their children.
    sums: dict[str, Bools] = field(default_factory=dict)
    own: dict[str, Bools] = field(default_factory=dict)
    repairs: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: list[Note] = field(default_factory=list)
    # (location, period): the verdict on each location's own reports. Of several diseases, the gravest.
    verdicts: dict[str, Ints] = field(default_factory=dict)
    # Of patients and of beds: the recent reports that were set aside, and the recent lasting changes.
    doubts: list[Doubt] = field(default_factory=list)
    changes: list[Doubt] = field(default_factory=list)
    # The newest counts that are believed, though they have leapt.
    surprises: list[Doubt] = field(default_factory=list)
    # By kind of unit.
    staffed: dict[str, Schedule] = field(default_factory=dict)
    # (location, period): the recent days on which every count repeats the day before.
    twice: Bools | None = None
    # (location, period): how many of the hospitals were reporting, as a multiple of now. None if that never changed.
    reporting_share: Floats | None = None
    # By measure of an epidemic: (location, period) logs, the size of each overnight step. Only where there are any.
    steps: dict[str, Floats] = field(default_factory=dict)
    # The first period with a count of any disease. Everyday demand may go back further.
    epidemic_start: int = 0
    # With several diseases, each one's own panel. The arrays above are then their sum.
    diseases: dict[str, "Panel"] = field(default_factory=dict)
    counted_people: dict[str, Floats] = field(default_factory=dict)
    # Whether its rates have been scaled up to counts.
    is_scaled: bool = False

    @property
    def ids(self) -> pd.Index:
        return self.dataset.locations.index

    @property
    def frequency(self) -> Frequency:
        return FREQUENCIES[self.step]

    @property
    def week(self) -> int:
        return self.frequency.week

    @property
    def is_monthly(self) -> bool:
        return self.frequency is MONTHLY

    @property
    def usual_horizon(self) -> int:
        return self.frequency.usual_horizon

    @property
    def near_steps(self) -> int:
        """To four weeks after the as-of day, or from old counts to eight weeks after them."""
        return self.usual_horizon + min(self.steps_to(self.dataset.as_of), self.usual_horizon)

    def dates_ahead(self, steps: int) -> pd.DatetimeIndex:
        return self.frequency.after(self.dates[-1], np.arange(1, steps + 1))

    def steps_to(self, day: pd.Timestamp) -> int:
        return self.frequency.ended_by(self.dates[-1], day)

    @cached_property
    def population(self) -> Floats:
        people = self.tree.summed(self.dataset.locations.population.to_numpy())
        # A rate that was scaled up counts nobody, so it cannot run out of people.
        return people * np.nan if self.is_scaled else people

    def people_behind(self, measure: str) -> Floats:
        """By location: the population, or for a sum that of the places in it."""
        if measure not in self.counted_people:
            people, active = self.population.copy(), self.active[measure]
            for parent, children in self.tree.families:
                if self.sums[measure][parent] and not active[children].all():
                    people[parent] = people[children[active[children]]].sum()
            self.counted_people[measure] = people
        return self.counted_people[measure]

    def is_flow(self, measure: str) -> bool:
        return self.dataset.settings.counts_events(measure)

    def is_rate(self, measure: str) -> bool:
        return measure in self.dataset.settings.rates

    def is_share(self, measure: str) -> bool:
        return self.is_rate(measure) and self.dataset.settings.rates[measure].is_share

    def scale(self, measure: str) -> float:
        """The factor that makes its values behave as counts do."""
        return 1.0 if self.is_scaled else self.dataset.scales.get(measure, 1.0)

    def without_rates(self, table: pd.DataFrame) -> pd.DataFrame:
        """For the tables of running totals and counting noise, which a rate does not have."""
        rates = list(self.dataset.settings.rates)
        return table[~table.target.isin(rates)].reset_index(drop=True) if rates and "target" in table else table

    def as_counts(self) -> "Panel":
        if not self.dataset.scales:
            return self
        reported, values = (
            {name: each * self.scale(name) for name, each in arrays.items()} for arrays in (self.reported, self.values)
        )
        diseases = {name: each.as_counts() for name, each in self.diseases.items()}
        return replace(self, reported=reported, values=values, diseases=diseases, counted_people={}, is_scaled=True)

    def as_written(self, measure: str, values: np.ndarray) -> np.ndarray:
        """For a table: counts are whole, and a rate has the decimals that were forecast."""
        if not self.is_rate(measure):
            return values.astype(np.int64)
        return np.round(values.astype(float), round(np.log10(self.scale(measure))))

    def in_its_unit(self, measure: str, value: float) -> float:
        """For a sentence: a whole count, or a rate that will be written as one."""
        if (rate := self.dataset.settings.rates.get(measure)) is None:
            return float(np.round(value))
        return Percentage(value) if rate.per == 100 else Decimals(value)

    def periods_in_total(self, measure: str) -> int:
        """A week's figure is its mean times this: events add up, and a census or a percentage does not."""
        return self.week if self.is_flow(measure) and not self.is_share(measure) else 1

    def beds_of(self, measure: str) -> Floats | None:
        """(location, period): the staffed beds that those patients lie in, if they have beds of their own."""
        staffed = self.staffed.get(care_of(measure))
        return staffed.on(self.dates) if staffed else None

    def context(self, measure: str) -> Context:
        """All that bears on the verdicts on that measure's reports."""
        dataset, tree, reported = self.dataset, self.tree, self.reported[measure] * self.scale(measure)
        beds, confirmed = self.beds_of(measure), confirmed_days(dataset, self.dates)
        if beds is not None:
            # A unit without beds is empty.
            confirmed |= (beds == 0) & (reported == 0)
        # A total repeats its parts' slips, so it bears out nothing.
        is_peer = tree.lowest(self.own[measure])
        groups = [np.flatnonzero(is_peer), *(children[is_peer[children]] for _, children in tree.families)]
        compared = prior_of(measure, self.is_flow(measure)).compared(self.step)
        context = Context(beds, self.twice, confirmed, shared=shared_rises(reported, groups, compared))
        if not dataset.settings.events:
            return context
        stated = np.log(demand_factor(dataset, tree, self.dates, self.step))
        unsized = event_periods(dataset, tree, unsized_events(dataset), self.dates, self.step)
        return replace(context, stated=stated, unsized=unsized)

    def repaired(self, measure: str, reported: Floats, context: Context) -> tuple[Floats, Ints]:
        """Any (series, period) reports of that measure, repaired, and the verdict on each."""
        tables, is_flow = (table for table, _ in self.dataset.counts), self.is_flow(measure)
        from_totals = any(measure in table.measures_of(table.meaning.cumulative) for table in tables)
        scale = self.scale(measure)
        values, verdicts = judge(
            reported * scale,
            prior_of(measure, is_flow),
            context,
            step=self.step,
            may_be_batched=is_flow and not self.is_rate(measure) and (self.step == 1 or from_totals),
            from_totals=from_totals,
        )
        fill_gaps(values, verdicts, self.step, is_flow)
        return np.where(values == reported * scale, reported, values / scale) if scale != 1 else values, verdicts

    def outnumbers(self, part: str, whole: str) -> Bools:
        """By location: whether last week's reports had clearly more of the part than of its whole."""
        if not {part, whole} <= self.values.keys():
            return np.zeros(len(self.ids), bool)
        ours, theirs = (self.values[name][:, -self.week :] for name in (part, whole))
        return known_mean(ours - theirs) > 1

    def positions(self, rows: pd.DataFrame) -> tuple[Ints, Ints]:
        """Each row's location, and its month, or else the period whose last day is nearest to its date."""
        codes, named = pd.factorize(rows.location, use_na_sentinel=False)
        return self.ids.get_indexer(named)[codes], self.frequency.positions(self.dates[0], rows.date)

    def reported_at(self, rows: pd.DataFrame) -> Floats:
        """For each row's `location`, `target` and `date`, or NaN."""
        found = np.full(len(rows), np.nan)
        if len(rows):
            location, period = self.positions(rows)
            for measure, reported in self.reported.items():
                chosen = (rows.target == measure).to_numpy() & (period >= 0) & (period < len(self.dates))
                found[chosen] = reported[location[chosen], period[chosen]]
        return found

    def array(self, rows: pd.DataFrame, column: str) -> Floats:
        """One column of a long table on this panel's calendar."""
        if self.is_monthly and (step := period_days(rows.date[rows[column].notna()])) < MONTH:
            rows = self._by_month(rows, column, step) if rows.date[rows[column].notna()].nunique() > 1 else rows
        elif self.step == 7 and column not in MEASURES and period_days(rows.date[rows[column].notna()]) == 1:
            rows = self._by_week(rows, column)
        location, period = self.positions(rows)
        inside = (location >= 0) & (period >= 0) & (period < len(self.dates)) & rows[column].notna().to_numpy()
        result = np.full((len(self.ids), len(self.dates)), np.nan)
        result[location[inside], period[inside]] = rows[column].to_numpy()[inside]
        return result

    def _by_week(self, rows: pd.DataFrame, column: str) -> pd.DataFrame:
        """Daily rows as this panel's weeks: events are summed, and of a census the last is taken."""
        rows = rows[rows[column] >= 0]
        week_end = rows.date + pd.to_timedelta((self.dates[-1] - rows.date).dt.days % 7, unit="D")
        weeks = rows.groupby([week_end.rename("date"), "location"])[column]
        if self.is_flow(column):
            return (7 * weeks.mean()).where(weeks.size() >= LEAST_DAYS_IN_WEEK).reset_index()
        return weeks.last().reset_index()

    def _by_month(self, rows: pd.DataFrame, column: str, step: int) -> pd.DataFrame:
        """Rows that are `step` days apart as months: events are summed, and a census is averaged."""
        rows = rows[rows[column] >= 0]
        means = rows.groupby([rows.date + pd.offsets.MonthEnd(0), "location"])[column].mean().reset_index()
        if self.is_flow(column):
            means[column] *= MONTHLY.lengths(pd.DatetimeIndex(means.date)) / step
        return means

    def comparable(self, measure: str, values: Floats) -> Floats:
        """Past counts as they would have been from the hospitals that report now, and by today's testing."""
        result = values
        has_vintages = any("as_of" in counts.rows for _, counts in self.dataset.counts)
        is_counted = measure in HOSPITAL_MEASURES and not self.is_rate(measure)
        if self.reporting_share is not None and is_counted and not has_vintages:
            result = result / self.reporting_share
        if (steps := self.steps.get(measure)) is not None:
            result = result * np.exp(steps.sum(axis=1, keepdims=True) - steps.cumsum(axis=1))
        if result is values:
            return values
        for parent, children in self.tree.families:
            if self.sums[measure][parent] and not self.own[measure][parent]:
                result[parent] += np.nansum(result[children] - values[children], axis=0)
        return result

    def totals(self, measure: str) -> Floats:
        """Running totals as reported, with blanks as zero and any total from before the data."""
        opening = np.where(self.own[measure], 0.0, np.nan)
        for _, counts in self.dataset.counts:
            for (location, name), amount in counts.opening.items():
                if name == measure:
                    opening[self.ids.get_loc(location)] += amount
        totals = np.nancumsum(self.reported[measure], axis=1) + opening[:, None]
        for parent, children in self.tree.families:
            if not self.own[measure][parent] and np.isfinite(totals[children]).any():
                totals[parent] = np.nansum(totals[children], axis=0)
        return totals


def sum_of_series(parts: list[Floats], live: list[Bools], week: int) -> Floats:
    """(location, period) sum. A part is nothing before it starts and after it ends; if late, it stays level."""
    held = [np.where(np.isfinite(part), moving_mean(part, week - 1), np.nan) if week > 1 else part for part in parts]
    filled = [
        np.where(np.isnan(p) & on[:, None], carry_forward(h), p) for p, h, on in zip(parts, held, live, strict=True)
    ]
    return np.where(np.isfinite(parts).any(axis=0), np.nansum(filled, axis=0), np.nan)
