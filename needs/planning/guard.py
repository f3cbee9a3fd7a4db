"""The last guard: a plan that cannot be true is not given as advice, whatever the verdicts on its counts were."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from needs.data.doubts import Doubt, confirmation
from needs.data.events import demand_factor
from needs.data.judging.priors import OFFSET
from needs.models.forecast import Forecast, quantiles
from needs.planning.plan import NEXT_WEEK, step_at
from needs.planning.supply import Supply
from needs.plumbing.arrays import Floats, Ints, carry_forward
from needs.vocabulary.measures import care_of, is_occupied
from needs.vocabulary.notes import Note

# Corridors and borrowed beds hold some, but no unit holds this many times its beds, plus a few: fewer if it has none.
MOST_PER_BED = 1.6
FEW_PATIENTS = 10
FEW_WITHOUT_BEDS = 2
# Nor does one need this many times the most that it has had or held, plus a few, but for an epidemic.
MOST_GROWTH = 1.8
FEW_BEDS = 10
# Patients or beds do not step by this factor for good, unless the other does too.
LARGEST_LONE_STEP = 2.5
# An epidemic has outgrown its beds, rather than the beds being wrong, if they are this share of their recent most.
BEDS_KEPT = 0.7
RECENT_WEEKS = 8
# No plan rests on a count older than this while those since are disbelieved.
LONGEST_DOUBT_DAYS = 14
_BATCH = 200

Found = Iterator[tuple[int, Note]]


def _highest(values: Floats) -> Floats:
    return np.fmax.reduce(values, axis=-1)


def _has_outgrown(supply: Supply, row: int, excess: float) -> bool:
    """Whether an epidemic explains the excess, having grown past beds that once held everyone."""
    forecast, measure = supply.forecast, supply.measure
    past = forecast.past[measure][row]
    epidemic = forecast.epidemic_past(measure, np.array([row]))[0, -1] if is_occupied(measure) else past[-1]
    beds = forecast.panel.beds_of(measure)
    most_beds = np.nan if beds is None else _highest(beds[row, -RECENT_WEEKS * forecast.panel.week :])
    was_held = (past + supply.other[row] <= supply.today[row]).any()
    return bool(epidemic >= excess and was_held and not supply.today[row] < BEDS_KEPT * most_beds)


def _more_than_beds(supply: Supply, rows: Ints) -> Found:
    """Beds that an event closes are no wrong figure, so the patients are held against those before it."""
    patients, beds = supply.now + supply.other, np.maximum(supply.today, supply.stated[:, 0])
    is_over = (patients > MOST_PER_BED * beds + np.minimum(beds + FEW_WITHOUT_BEDS, FEW_PATIENTS)) & ~supply.is_old
    for row in rows[is_over[rows]].tolist():
        if not _has_outgrown(supply, row, patients[row] - beds[row]):
            yield _about_today("over", supply, row, value=patients[row], capacity=beds[row])


def _more_than_all(supply: Supply) -> Found:
    """The epidemic's patients are among all patients."""
    panel, whole = supply.forecast.panel, f"{supply.measure}_occupied"
    for row in np.flatnonzero(panel.outnumbers(supply.measure, whole)).tolist():
        if supply.now[row] > (everyone := carry_forward(panel.values[whole][row])[-1]):
            yield _about_today("part", supply, row, value=supply.now[row], most=everyone)


def _out_of_bounds(supply: Supply, rows: Ints) -> Found:
    forecast, measure = supply.forecast, supply.measure
    within, confidence = step_at(forecast.days, NEXT_WEEK) + 1, forecast.panel.dataset.settings.capacity.confidence
    by_events = demand_factor(forecast.panel.dataset, forecast.panel.tree, forecast.dates, forecast.panel.step)
    for some in np.array_split(rows, len(rows) // _BATCH + 1):
        paths = forecast.paths[measure][some, :, :within]
        others = (paths - forecast.epidemic_paths(measure, some)[..., :within]) / by_events[some, None, :within]
        needed = quantiles(others.max(axis=2), (confidence,), axis=1)[:, 0]
        most = np.fmax(_highest(forecast.past[measure][some]), supply.today[some])
        for index in np.flatnonzero(needed > MOST_GROWTH * most + FEW_BEDS):
            yield _about_today("bounds", supply, int(some[index]), value=supply.now[some[index]], most=most[index])


def _lone_steps(supply: Supply) -> Found:
    """Steps that empty a unit. One that overfills it shows as more patients than beds."""
    forecast, measure = supply.forecast, supply.measure
    schedule = forecast.panel.staffed[care_of(measure)]
    own = [each for each in forecast.panel.changes if each.measure in (measure, f"{care_of(measure)}_capacity")]
    net: dict[str, float] = {}
    for change in own:
        net[change.location] = net.get(change.location, 0) + change.size * (1 if change.measure == measure else -1)
    for change in sorted(own, key=lambda change: -abs(change.size)):
        row = forecast.row(change.location)
        by_events = np.log((supply.today[row] + OFFSET) / (schedule.today[row] + OFFSET)) if schedule.changes else 0
        emptier = min(np.nan_to_num(by_events) - net[change.location], abs(change.size))
        if emptier > np.log(LARGEST_LONE_STEP) and supply.today[row] != 0:
            yield _about_cell("step", forecast, change)


def _long_doubts(forecast: Forecast, measure: str) -> Found:
    for doubt in forecast.panel.doubts:
        is_long = (doubt.dates[-1] - doubt.dates[0]).days >= LONGEST_DOUBT_DAYS
        if doubt.measure == measure and doubt.is_newest and is_long:
            yield _about_cell("absent", forecast, doubt)


def _about_cell(code: str, forecast: Forecast, doubt: Doubt) -> tuple[int, Note]:
    row = forecast.row(doubt.location)
    return row, _note(code, forecast, doubt.measure, row, doubt.dates[0], value=doubt.value, before=doubt.before)


def _about_today(code: str, supply: Supply, row: int, **values: float) -> tuple[int, Note]:
    return row, _note(code, supply.forecast, supply.measure, row, supply.counted_on[row], **values)


def _note(code: str, forecast: Forecast, measure: str, row: int, date: pd.Timestamp, **values: float) -> Note:
    location = forecast.panel.ids[row]
    details: dict[str, object] = {"date": date, **values}
    if code != "part":
        details["setting"] = confirmation(location, date)
    return Note(f"check_{code}", location, measure, details, warning=True)


def _is_confirmed(forecast: Forecast, note: Note) -> bool:
    days = forecast.panel.dataset.settings.confirmed.get(note.location, [])
    return "setting" in note.values and note.values["date"].date() in days


def impossible_plans(supply: Supply) -> dict[int, Note]:
    """By row: why the plan for those patients cannot be true, with the cell to check."""
    forecast, measure = supply.forecast, supply.measure
    rows = np.flatnonzero(forecast.active[measure])
    found = [*_long_doubts(forecast, measure), *_more_than_beds(supply, rows)]
    if is_occupied(measure):
        found = [*_lone_steps(supply), *found, *_out_of_bounds(supply, rows)]
    else:
        found = [*_more_than_all(supply), *found]
    reasons: dict[int, Note] = {}
    for row, note in found:
        if forecast.active[measure][row] and not _is_confirmed(forecast, note):
            reasons.setdefault(row, note)
    return reasons
