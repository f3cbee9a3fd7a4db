"""Faults that leave a file readable but its numbers in doubt."""

from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd

from needs.data.beds import is_near
from needs.data.dataset import Dataset
from needs.data.delay import find_delay
from needs.data.doubts import Doubt
from needs.data.events import named_places
from needs.data.judging.absence import HABIT_REPORTS
from needs.data.judging.verdicts import Verdict
from needs.data.panel import Panel
from needs.data.rates import looks_like_rate
from needs.plumbing.arrays import Floats, last_index
from needs.reading.words import squash
from needs.vocabulary.faults import Fault
from needs.vocabulary.measures import FLOWS, MEASURES, care_of, is_occupied
from needs.vocabulary.notes import Note

Finding = tuple[str, int, dict]
SHORT_WEEKS = 8
LATE_SHARE = 0.5
# The newest count's date is in doubt after so many days without one, and that many times the usual wait.
LONG_GAP_DAYS = 21
LONG_GAP_FACTOR = 3
PLAUSIBLE = {
    "temperature": (-70, 50),
    "pressure": (500, 1100),
    "humidity": (0, 100),
    "sunshine": (0, 24),
    "rain": (0, 2000),
}


def _series_findings(values: Floats, measure: str, panel: Panel, per_period: bool) -> Iterator[Finding]:
    """(note code, period, details) for one location's reported series."""
    at = np.flatnonzero(np.isfinite(values))
    changes = np.diff(values[at])
    rising = (changes > 0).sum()
    if panel.is_flow(measure) and not per_period and rising >= 10 and (changes < 0).sum() <= 0.03 * rising:
        yield "looks_cumulative", at[0], {"name": measure}
    if panel.step > 1:
        return
    weekly = np.flatnonzero((np.diff(at)[1:] == 7) & (np.diff(at)[:-1] == 7))
    if len(weekly) and panel.is_flow(measure):
        yield "weekly_among_daily", at[weekly[0] + 1], {}
    elif len(at) >= 15 and (measure in MEASURES or is_occupied(measure)):
        recent = at[at > at[-1] - 28]
        weekend = panel.dates.day_of_week.to_numpy()[recent] >= 5
        counts = values[recent]
        are_weekends_blank = not weekend.any() or (np.median(counts[-7:]) > 3 and not counts[weekend].any())
        if (~weekend).sum() >= 14 and are_weekends_blank:
            yield "weekdays_only", recent[0], {}


def _after_a_gap(panel: Panel, measures: list[str]) -> Iterator[Note]:
    """A mistyped month moves the as-of day, and the days between would be filled in unnoticed."""
    for row, is_known in enumerate(np.any([np.isfinite(panel.reported[name]) for name in measures], axis=0)):
        dates = panel.dates[np.flatnonzero(is_known)[-HABIT_REPORTS:]]
        gaps = np.diff(dates.to_numpy()) / np.timedelta64(1, "D")
        if len(gaps) > 1 and gaps[-1] > max(LONG_GAP_DAYS, LONG_GAP_FACTOR * np.median(gaps)):
            own = [name for name in measures if panel.own[name][row]]
            values = {"date": dates[-1], "last": dates[-2]}
            yield from (Note("suspect_date", panel.ids[row], name, values, warning=True) for name in own[:1])


def weather_notes(dataset: Dataset) -> list[Note]:
    notes, known = [], dataset.locations.index
    for table in dataset.of_kind("weather"):
        for variable, (low, high) in PLAUSIBLE.items():
            if variable not in table.rows:
                continue
            odd = table.rows[(table.rows[variable] < low) | (table.rows[variable] > high)]
            for row in odd.drop_duplicates("location").itertuples():
                value = getattr(row, variable)
                code = "fahrenheit" if variable == "temperature" and 0 < value < 135 else "implausible"
                values = {"file": table.name, "date": row.date, "value": value}
                notes.append(Note(code, row.location, variable, values, warning=True))
    beside = [table for table in dataset.tables if table.meaning.table not in ("series", "locations")]
    for table in beside if len(known) else ():
        if strangers := sorted(set(table.rows.location.unique()) - set(known)):
            values = {"file": table.name, "count": len(strangers), "first": strangers[0]}
            notes.append(Note("unknown_places", values=values, warning=True))
    return notes


def _refuse_impossible(dataset: Dataset) -> None:
    for kind, column in (("seroprevalence", "seroprevalence_percent"), ("vaccination", "vaccinated_percent")):
        for table in dataset.of_kind(kind):
            if column not in table.rows:
                raise Fault("no_percent", table.name, name=column)
            percent = table.rows[column]
            for row in table.rows[(percent < 0) | (percent > 100)].itertuples():
                raise Fault("not_a_percent", table.name, name=row.location, date=row.date, value=getattr(row, column))
    for table in dataset.of_kind("ages"):
        for row in table.rows[table.rows.population < 0].itertuples():
            raise Fault("negative", table.name, location=row.location, name="population")


def _series_notes(panel: Panel) -> list[Note]:
    ids, tables = panel.ids, panel.dataset.of_kind("series")
    notes: list[Note] = []
    stated = {
        squash(word)
        for table in tables
        for word in [
            *table.layout.per_period,
            *table.layout.seven_day_sums,
            *table.measures_of(table.meaning.cumulative),
        ]
    }
    for table in tables:
        counted = (name for name in FLOWS if name in table.rows and not panel.is_rate(name))
        for measure in (name for name in counted if looks_like_rate(table, name)):
            notes.append(Note("looks_like_rate", "", measure, {"file": table.name, "name": measure}, warning=True))
    stopped: dict[tuple[int, pd.Timestamp], list[str]] = {}
    files = {}
    # Beds in use that were worked out from other columns have no faults of their own.
    checked = [
        name for name in panel.reported if name in panel.dataset.series and not (panel.diseases and name in MEASURES)
    ]
    for measure in checked:
        reported = panel.reported[measure]
        file = files[measure] = ", ".join(
            table.name
            for table in tables
            if measure in table.rows or (measure == "ward" and "in_hospital" in table.rows)
        )
        is_suppressed = panel.verdicts[measure] == Verdict.SUPPRESSED if measure in panel.verdicts else False
        last = last_index(np.isfinite(reported) | is_suppressed)[:, -1]
        for row in np.flatnonzero(panel.own[measure]).tolist():
            for code, period, details in _series_findings(reported[row], measure, panel, squash(measure) in stated):
                values = {"file": file, "date": panel.dates[period], **details}
                notes.append(Note(code, ids[row], measure, values, warning=True))
            if (len(panel.dates) - 1 - last[row]) * panel.step > 3:
                stopped.setdefault((row, panel.dates[last[row]]), []).append(measure)
    for (row, date), measures in stopped.items():
        everything = len(measures) == sum(panel.own[name][row] for name in checked)
        for measure in measures[:1] if everything else measures:
            code = ("stale" if panel.active[measure][row] else "stopped") + ("_all" if everything else "")
            notes.append(Note(code, ids[row], measure, {"file": files[measure], "date": date}, warning=True))
    notes += _after_a_gap(panel, checked) if checked else ()
    if {"icu", "ventilated"} <= set(checked):
        above = (panel.reported["ventilated"] > panel.reported["icu"]) & panel.own["ventilated"][:, None]
        for row in np.flatnonzero(above.any(axis=1)).tolist():
            values = {"file": files["ventilated"], "count": above[row].sum(), "date": panel.dates[above[row]][-1]}
            notes.append(Note("ventilated_above_icu", ids[row], values=values, warning=True))
    return notes


def _doubt_notes(panel: Panel) -> list[Note]:
    delays = cache(lambda measure: find_delay(panel, measure)[0])

    def is_late(doubt: Doubt) -> bool:
        """Newest events that are low are no fault where they always are, and are corrected for."""
        if not (doubt.is_newest and doubt.value < doubt.before and panel.is_flow(doubt.measure)):
            return False
        delay = delays(doubt.measure)
        return delay is not None and delay.complete[-1, panel.ids.get_loc(doubt.location), -1] < LATE_SHARE

    def is_explained(doubt: Doubt) -> bool:
        """A unit that has closed is no fault in the data, nor is a step on the days that an event moves its beds."""
        care, row = care_of(doubt.measure).removesuffix("_capacity"), panel.ids.get_loc(doubt.location)
        events = [each for each in panel.dataset.settings.events if each.beds.get(care)]
        if any(named_places(panel.dataset, each)[row] and np.any(is_near(each, doubt.dates[:1])) for each in events):
            return True
        return care in panel.staffed and panel.staffed[care].on(doubt.dates[:1])[row, 0] == 0

    # A day that was entered twice is one fault, however many counts it has, and matters only while it is the newest.
    twice = {doubt.location: doubt for doubt in panel.doubts if doubt.verdict == Verdict.TWICE and doubt.is_newest}
    others = [doubt for doubt in panel.doubts if doubt.verdict != Verdict.TWICE and not is_late(doubt)]
    changes = [doubt for doubt in panel.changes if not is_explained(doubt)]
    return [doubt.note for doubt in (*others, *twice.values(), *panel.surprises, *changes)]


def diagnose(panel: Panel) -> list[Note]:
    dataset = panel.dataset
    _refuse_impossible(dataset)
    notes = weather_notes(dataset)
    for disease, part in {**panel.diseases, "": panel}.items():
        notes += [note.about(disease) for note in (*_doubt_notes(part), *_series_notes(part))]
    if (periods := len(panel.dates) - panel.epidemic_start) * panel.step < 7 * SHORT_WEEKS:
        code = "short_history" if panel.values.keys() & set(MEASURES) else "short_everyday"
        notes.append(Note(code, values={"count": periods * panel.step}, warning=True))
    for name, rule in dataset.settings.assume.items():
        if rule.source not in dataset.settings.assume and not panel.active.get(rule.source, np.zeros(0)).any():
            notes.append(Note("assumed_unused", "", name, {"source": rule.source}, warning=True))
    if (dataset.as_of - panel.dates[-1]).days > 6 + panel.step:
        notes.append(Note("old_data", values={"date": panel.dates[-1]}, warning=True))
    return notes
