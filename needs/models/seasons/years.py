"""Which times of year the counts have seen, and where one season ends and the next begins."""

import numpy as np
import pandas as pd
import scipy

from needs.plumbing.arrays import Floats, known_mean

YEAR_DAYS = 365.25
# Chosen: a count stands for the days this near its own, in later years. That spans the gaps between monthly counts.
NEAR_DAYS = 16
# Chosen: a forecast by the time of year needs earlier counts for this share of its days.
LEAST_SEEN = 0.5
# Chosen: the yearly low is that of the profile smoothed over this many days, so that one holiday is not taken for it.
LOW_SMOOTHING_DAYS = 21.0


def years_seen(counted: pd.DatetimeIndex, ahead: pd.DatetimeIndex, near: float = NEAR_DAYS) -> np.ndarray:
    """For each day ahead, in how many earlier years there is a count within `near` days of it."""
    if counted.empty:
        return np.zeros(len(ahead), int)
    days = (counted - ahead[0]).days.to_numpy()
    years_back = np.arange(1, (ahead[-1] - counted[0]).days / YEAR_DAYS + 1)
    then = (ahead - ahead[0]).days.to_numpy()[:, None] - YEAR_DAYS * years_back
    return (np.searchsorted(days, then + near) > np.searchsorted(days, then - near)).sum(axis=1)


def has_seen(values: Floats, dates: pd.DatetimeIndex, ahead: pd.DatetimeIndex) -> bool:
    """Whether the (location, period) values tell enough of the time of year of the days `ahead`."""
    is_counted = np.isfinite(values).any(axis=0)
    return len(ahead) > 0 and bool((years_seen(dates[is_counted], ahead) > 0).mean() >= LEAST_SEEN)


def yearly_low(values: Floats, dates: pd.DatetimeIndex, before: pd.Timestamp) -> pd.Timestamp:
    """The last day up to `before` on which the (location, period) counts are usually lowest.

    A time of year that is never reported is taken to be lower than any that is.
    """
    mean = pd.Series(known_mean(np.log1p(values), axis=0), dates).dropna()
    daily = mean.resample("D").mean().interpolate(limit=2 * NEAR_DAYS, limit_area="inside")
    profile = daily.groupby(daily.index.day_of_year).median().reindex(range(1, 366))
    smooth = scipy.ndimage.gaussian_filter1d(
        profile.fillna(profile.min() - 1).to_numpy(), LOW_SMOOTHING_DAYS, mode="wrap"
    )
    return before - pd.Timedelta(days=(before.day_of_year - 1 - int(smooth.argmin())) % 365)
