"""Weekdays, the time of year, public holidays and the Christmas fortnight, as terms on the log scale."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from needs.models.everyday.holidays import DaysOff, days_off, holiday_names
from needs.models.everyday.terms import Term
from needs.plumbing.arrays import Floats, interpolating

YEAR_DAYS = 365.25
HARMONICS = 3
SUNDAY = 6
# A weekday pattern changes with rosters, so a second one holds for about the last this many days.
RECENT_WEEKDAY_DAYS = 180.0
# Days from Christmas Day at which its effect is estimated, and the share of its full depth that is expected on each.
CHRISTMAS_DAYS = (-9, -5, -3, -2, -1, 0, 1, 2, 4, 6, 7, 9, 13, 20, 30)
CHRISTMAS_SHAPE = (0, 0.05, 0.3, 0.55, 1, 0.8, 0.5, 0.35, 0.2, 0.15, -0.1, -0.15, -0.25, -0.15, 0)
# A holiday gets a term of its own once it has been seen this often.
OWN_TERM_AFTER = 2


@dataclass(frozen=True)
class Habits:
    """What is expected of a kind of measure, in logs: means, and standard deviations between datasets."""

    weekday_sd: float
    season_sd: float
    holiday: float
    day_after: float
    holiday_sd: float
    christmas: float
    christmas_sd: float
    # Fewer staff are at work, so a holiday is first taken for a Sunday.
    holiday_as_sunday: bool


# Hospitals send people home for a holiday and admit fewer. In English hospitals a tenth of beds empty at Christmas.
_BEDS = Habits(
    weekday_sd=0.02,
    season_sd=0.045,
    holiday=-0.03,
    day_after=-0.02,
    holiday_sd=0.012,
    christmas=-0.095,
    christmas_sd=0.027,
    holiday_as_sunday=False,
)
_EVENTS = Habits(
    weekday_sd=0.25,
    season_sd=0.04,
    holiday=0.0,
    day_after=0.03,
    holiday_sd=0.08,
    christmas=0.0,
    christmas_sd=0.08,
    holiday_as_sunday=True,
)
_HABITS = {
    "icu_occupied": replace(_BEDS, christmas=-0.08),
    "ventilated_occupied": replace(_BEDS, holiday=-0.01, day_after=-0.01, christmas=-0.03),
    "all_admissions": replace(_EVENTS, christmas=-0.15),
    "elective_admissions": replace(_EVENTS, weekday_sd=1.0, holiday_sd=0.3, christmas=-0.5, christmas_sd=0.25),
    "all_discharges": replace(_EVENTS, day_after=-0.05, holiday_sd=0.12, christmas_sd=0.15),
}
_OWN_CENSUS = replace(_EVENTS, weekday_sd=0.15, season_sd=0.05, day_after=0.0, christmas_sd=0.1)
# Hospitals of one dataset differ by these shares of what datasets do.
OWN_WEEKDAY = 0.4
RECENT_WEEKDAY = 0.06
OWN_SEASON = 0.4
OWN_HOLIDAY = 0.4
NAMED_HOLIDAY = 0.7


def habits_of(measure: str, is_flow: bool) -> Habits:
    usual = _EVENTS if is_flow else _BEDS if measure.endswith("_occupied") else _OWN_CENSUS
    return _HABITS.get(measure, usual)


def _weekday_terms(
    days: pd.DatetimeIndex, holiday: np.ndarray, ago: Floats, habits: Habits, off: DaysOff
) -> list[Term]:
    weekday = days.day_of_week.to_numpy()
    # Where the weekend is Friday and Saturday, Friday is the day of rest.
    rest_day, midweek = SUNDAY if SUNDAY in off.weekend else off.weekend[0], (off.weekend[-1] + 3) % 7
    taken_for = np.where(
        holiday & habits.holiday_as_sunday, rest_day, np.where(days.isin(off.worked), midweek, weekday)
    )
    recent, sd, terms = np.exp(-np.maximum(ago, 0) / RECENT_WEEKDAY_DAYS), habits.weekday_sd, []
    for day in range(7):
        values, moved = (taken_for == day) - 1 / 7, (taken_for == day) - 1.0 * (weekday == day)
        terms.append(Term("weekday", values, 0, sd, OWN_WEEKDAY * sd, by_holiday=moved))
        drift = RECENT_WEEKDAY * sd
        terms.append(Term("weekday", values * recent, 0, drift, drift, by_holiday=moved * recent))
    return terms


def _season_terms(days: pd.DatetimeIndex, habits: Habits) -> list[Term]:
    angle, terms = 2 * np.pi * days.day_of_year.to_numpy() / YEAR_DAYS, []
    for harmonic in range(1, HARMONICS + 1):
        sd = habits.season_sd / harmonic
        terms += [Term("season", wave(harmonic * angle), 0, sd, OWN_SEASON * sd) for wave in (np.cos, np.sin)]
    return terms


def _holiday_terms(
    days: pd.DatetimeIndex, names: np.ndarray, past: np.ndarray, habits: Habits, off: DaysOff
) -> list[Term]:
    def term(values: np.ndarray, prior: float, sd: float = habits.holiday_sd) -> Term:
        return Term("holidays", 1.0 * values, prior, sd, OWN_HOLIDAY * sd)

    holiday, weekend = names != "", off.are_weekend(days)
    day_off, working = holiday & ~weekend, off.are_worked(days)
    after = np.roll(day_off, 1) & ~day_off
    terms = [
        term(day_off, habits.holiday),
        term(holiday & weekend, 0),
        term(after, habits.day_after),
        term(np.roll(after, 1) & ~day_off, habits.day_after / 2),
        term(np.roll(day_off, -1) & ~day_off, 0),
        # A bridge day lies between a holiday and a weekend, or two holidays.
        term(working & ~np.roll(working, 1) & ~np.roll(working, -1), 0),
    ]
    seen = pd.Series(names[holiday & past]).value_counts()
    to_come = sorted(set(names[holiday & ~past]) & set(seen.index[seen >= OWN_TERM_AFTER]))
    return terms + [term(names == name, 0, NAMED_HOLIDAY * habits.holiday_sd) for name in to_come]


def keeps_christmas(country: str | None) -> bool:
    return not country or holiday_names(country, pd.DatetimeIndex(["2023-12-25"]))[0] != ""


def days_from_christmas(days: pd.DatetimeIndex) -> np.ndarray:
    christmas = pd.to_datetime({"year": days.year - (days.month < 7), "month": 12, "day": 25})
    return (days - pd.DatetimeIndex(christmas)).days.to_numpy()


def _christmas_terms(days: pd.DatetimeIndex, habits: Habits, country: str | None) -> list[Term]:
    near = interpolating(CHRISTMAS_DAYS, days_from_christmas(days))
    whole, sd = np.array(CHRISTMAS_SHAPE) @ near, habits.christmas_sd
    depth = Term("holidays", whole, habits.christmas * keeps_christmas(country), 1.5 * sd, sd)
    return [depth, *(Term("holidays", values, 0, sd, OWN_HOLIDAY * sd) for values in near[1:-1])]


def calendar_terms(dates: pd.DatetimeIndex, step: int, steps: int, habits: Habits, country: str | None) -> list[Term]:
    """For the periods that end on `dates`, and `steps` more. A week's term is the mean of its days'."""
    days = pd.date_range(dates[0] - pd.Timedelta(days=step - 1), periods=(len(dates) + steps) * step)
    names, ago = holiday_names(country, days), (dates[-1] - days).days.to_numpy()
    off = days_off(country, days)
    terms = [*_season_terms(days, habits), *_christmas_terms(days, habits, country)]
    terms += _holiday_terms(days, names, ago >= 0, habits, off) if country else []
    if step == 1:
        return terms + _weekday_terms(days, names != "", ago, habits, off)
    return [replace(term, values=term.values.reshape(-1, step).mean(axis=1)) for term in terms]
