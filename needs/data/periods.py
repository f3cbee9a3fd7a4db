"""The regular calendar of days, weeks or months that a dataset's counts are put on."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from needs.data.dataset import Dataset
from needs.data.repair import SILENT_DAYS
from needs.vocabulary import limits
from needs.vocabulary.faults import Fault
from needs.vocabulary.measures import MEASURES

# Dates up to this far apart are weeks with gaps.
LONGEST_WEEK_DAYS = 14
# The step of monthly counts. It only names them: their dates are the months' last days.
MONTH = 30


@dataclass(frozen=True)
class Frequency:
    """How long a period is. Each is dated by its last day."""

    name: str
    # The periods' name, and that of a season plan's periods.
    unit: str
    planned_by: str
    # The days in a period, the periods in a week, and the periods of a usual forecast.
    step: int
    week: int
    usual_horizon: int

    def lengths(self, dates: pd.DatetimeIndex) -> np.ndarray:
        """The days in each period."""
        return np.full(len(dates), self.step)

    def after(self, last: pd.Timestamp, periods: np.ndarray) -> pd.DatetimeIndex:
        """The periods that lie so many after that one."""
        return pd.DatetimeIndex(last + pd.to_timedelta(periods * self.step, unit="D")).as_unit(last.unit)

    def ended_by(self, last: pd.Timestamp, day: pd.Timestamp) -> int:
        """How many periods after `last` have ended by that day."""
        return (day - last).days // self.step

    def positions(self, first: pd.Timestamp, days: pd.Series) -> np.ndarray:
        """Counted from `first`: the periods whose last days are nearest to those."""
        return ((days - first).dt.days.to_numpy() + self.step // 2) // self.step

    def years_before(self, dates: pd.DatetimeIndex, years: int) -> pd.DatetimeIndex:
        """The same weekdays."""
        return dates - pd.Timedelta(weeks=52 * years)

    def plan_starts(self, ends: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """The first days of a season plan's periods."""
        return ends - pd.Timedelta(days=6)


class _Months(Frequency):
    def lengths(self, dates: pd.DatetimeIndex) -> np.ndarray:
        return dates.days_in_month.to_numpy()

    def after(self, last: pd.Timestamp, periods: np.ndarray) -> pd.DatetimeIndex:
        following = last.to_datetime64().astype("datetime64[M]") + periods + 1
        return pd.DatetimeIndex(following.astype("datetime64[D]") - 1).as_unit(last.unit)

    def ended_by(self, last: pd.Timestamp, day: pd.Timestamp) -> int:
        return (day.year - last.year) * 12 + day.month - last.month - (not day.is_month_end)

    def positions(self, first: pd.Timestamp, days: pd.Series) -> np.ndarray:
        """The months that hold those days."""
        return (days.to_numpy().astype("datetime64[M]") - first.to_datetime64().astype("datetime64[M]")).astype(int)

    def years_before(self, dates: pd.DatetimeIndex, years: int) -> pd.DatetimeIndex:
        """The last day of a month stays one."""
        earlier = dates - pd.DateOffset(years=years)
        return earlier.where(~dates.is_month_end, earlier + pd.offsets.MonthEnd(0))

    def plan_starts(self, ends: pd.DatetimeIndex) -> pd.DatetimeIndex:
        return ends - pd.offsets.MonthBegin(1)


DAILY = Frequency("daily", "days", "weeks", step=1, week=7, usual_horizon=28)
WEEKLY = Frequency("weekly", "weeks", "weeks", step=7, week=1, usual_horizon=4)
MONTHLY = _Months("monthly", "months", "months", step=MONTH, week=1, usual_horizon=6)
# By step.
FREQUENCIES = {each.step: each for each in (DAILY, WEEKLY, MONTHLY)}


def _usual_gap(days: pd.Series | pd.DatetimeIndex) -> float:
    gaps = np.diff(np.sort(days.unique())) / np.timedelta64(1, "D")
    return float(np.median(gaps)) if len(gaps) else 1.0


def period_days(days: pd.Series | pd.DatetimeIndex) -> int:
    """MONTH if the dates are about a month apart, 7 if about a week, and else 1."""
    gap = _usual_gap(days)
    return MONTH if 28 <= gap <= 31 else 7 if gap >= 6 else 1


def _months(days: pd.DatetimeIndex, as_of: pd.Timestamp) -> pd.DatetimeIndex:
    """Those that have ended."""
    last = min(days[-1] + pd.offsets.MonthEnd(0), as_of)
    return pd.date_range(days[0], last, freq="ME", unit="s")


def _days_with(rows: pd.DataFrame, measures: Iterable[str]) -> pd.DatetimeIndex:
    counted = rows[[name for name in measures if name in rows]].notna().any(axis=1)
    return pd.DatetimeIndex(rows.date[counted].unique())


def _last_week_end(days: pd.DatetimeIndex, as_of: pd.Timestamp) -> pd.Timestamp:
    """If the weekday of a weekly report changes, the calendar follows the newest weeks."""
    weekday = pd.Series(days[-3:].day_of_week[::-1]).value_counts().idxmax()
    last = days[days.day_of_week == weekday][-1]
    last += pd.Timedelta(weeks=((days[-1] - last).days + 3) // 7)
    return last - pd.Timedelta(weeks=1) if last > as_of else last


def calendar(dataset: Dataset) -> tuple[pd.DatetimeIndex, int]:
    """The last day of each period, and the days in one. An epidemic that is still reported sets the period."""
    hidden = dataset.suppressed
    epidemic = _days_with(dataset.series, MEASURES).union(hidden.date[hidden.measure.isin(MEASURES)].unique())
    every_day = epidemic.union(_days_with(dataset.beds, dataset.settings.everyday_measures)).union(hidden.date.unique())
    if every_day.empty:
        raise Fault("none_known", dataset.source, date=dataset.as_of)
    days = epidemic if len(epidemic) and (every_day[-1] - epidemic[-1]).days <= SILENT_DAYS else every_day
    if period_days(days) == MONTH:
        return _months(every_day, dataset.as_of), MONTH
    if _usual_gap(days) > LONGEST_WEEK_DAYS:
        raise Fault("apart", dataset.source, count=_usual_gap(days))
    step, last = period_days(days), every_day[-1]
    if step == 7:
        last = _last_week_end(days, dataset.as_of)
        last += pd.Timedelta(weeks=max((every_day[-1] - last).days // 7, 0))
    periods = ((last - every_day[0]).days + step // 2) // step + 1
    limits.enforce(dataset.source, periods * len(dataset.locations), limits.LOCATION_PERIODS, "locations × periods")
    return pd.date_range(end=last, periods=periods, freq=f"{step}D", unit="s"), step
