"""The terms of the regression on the calendar and the weather, each with what is expected of it before any data."""

from dataclasses import dataclass

from needs.plumbing.arrays import Bools, Floats


@dataclass(frozen=True)
class Term:
    """Its coefficient is normal around `prior` with `shared_sd`, and each location's around that with `own_sd`."""

    # "weekday", "season", "holidays", "weather" or "epidemic"
    part: str
    # (period,) if it is the same everywhere, else (location, period). It covers the past and the steps to come.
    values: Floats
    prior: float
    shared_sd: float
    own_sd: float
    # The weather variable that it is of.
    variable: str = ""
    # (period,): how much of `values` stands for a holiday that is taken for another weekday.
    by_holiday: Floats | None = None
    # (location, step): a weather term's coming values if the weather were normal.
    usual: Floats | None = None
    # (location, step): whether the weather at its lags is above the normal.
    is_above_normal: Bools | None = None
