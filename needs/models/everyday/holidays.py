"""A country's days off, from the `holidays` package."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from needs.vocabulary.faults import Fault

SATURDAY_AND_SUNDAY = (5, 6)


@dataclass(frozen=True)
class DaysOff:
    names: pd.Series
    # Weekdays, from Monday as 0.
    weekend: tuple[int, ...]
    # Days of the weekend that are made working days.
    worked: pd.DatetimeIndex
    subdivisions: tuple[str, ...]
    # Whether the package has the names in the language that was asked for.
    is_translated: bool

    def are_weekend(self, days: pd.DatetimeIndex) -> np.ndarray:
        return days.day_of_week.isin(self.weekend) & ~days.isin(self.worked)

    def are_worked(self, days: pd.DatetimeIndex) -> np.ndarray:
        return ~self.are_weekend(days) & ~days.isin(self.names.index)


@lru_cache(maxsize=256)
def _days_off(country: str, first_year: int, last_year: int, language: str) -> DaysOff:
    import holidays

    code, _, part = country.upper().partition("-")
    years = range(first_year, last_year + 1)
    try:
        whole = holidays.country_holidays(code)
        # Some parts go by a name, such as "Augsburg", in place of a code.
        part = next((each for each in whole.subdivisions if each.upper() == part), part)
        languages = whole.supported_languages
        spoken = next((each for each in (language, *languages) if each in languages and each[:2] == language[:2]), None)
        listed = holidays.country_holidays(code, subdiv=part or None, years=years, language=spoken or "en_US")
    except NotImplementedError:
        raise Fault("country", f'"{country}"') from None
    return DaysOff(
        names=pd.Series(list(listed.values()), pd.to_datetime(list(listed)), dtype=object),
        weekend=tuple(sorted(listed.weekend)),
        worked=pd.to_datetime(sorted(listed.weekend_workdays)),
        subdivisions=() if part else tuple(listed.subdivisions),
        is_translated=spoken is not None,
    )


def days_off(country: str | None, days: pd.DatetimeIndex, language: str = "en_US") -> DaysOff:
    if not country:
        return DaysOff(
            pd.Series([], pd.DatetimeIndex([]), object),
            SATURDAY_AND_SUNDAY,
            worked=pd.DatetimeIndex([]),
            subdivisions=(),
            is_translated=True,
        )
    return _days_off(country, days[0].year, days[-1].year, language)


def holiday_names(country: str | None, days: pd.DatetimeIndex, language: str = "en_US") -> np.ndarray:
    """The public holiday on each day, or ""."""
    return days_off(country, days, language).names.reindex(days).fillna("").to_numpy(object)


def working_weights(country: str | None, days: pd.DatetimeIndex) -> np.ndarray:
    """For what is done only on working days. The weights of an ordinary week add up to 7."""
    off = days_off(country, days)
    return off.are_worked(days) * 7 / (7 - len(off.weekend))


def regional_holidays(country: str | None, days: pd.DatetimeIndex) -> dict[str, pd.Series]:
    """By subdivision, such as "GB-ENG": the names of its holidays that the whole country does not have."""
    national, found = days_off(country, days), {}
    for part in national.subdivisions:
        code = f"{country}-{part}"
        found[code] = days_off(code, days).names.drop(national.names.index, errors="ignore")
    return found
