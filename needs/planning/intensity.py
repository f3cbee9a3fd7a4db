"""One place's weekly counts cut into seasons, and how this season stands beside the earlier ones."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from needs.models.seasons import mem
from needs.models.seasons.years import YEAR_DAYS
from needs.plumbing.arrays import Floats, known_mean, moving_mean, ratio

SEASON_WEEKS = 52
# A season is whole if it has this many weeks, and most of those within so many weeks of the usual peak.
LEAST_WEEKS = 26
CORE_WEEKS = 12
LEAST_CORE_SHARE = 0.85
# A season goes by the year in which it begins to rise, about so many weeks before its usual peak.
RISE_WEEKS = 15
# Of the usual peak.
EMPTY_SHARE = 0.2


@dataclass(frozen=True)
class Season:
    year: int
    # By week, from half a year before the usual peak. The present season ends at the newest week.
    values: Floats

    @property
    def is_whole(self) -> bool:
        is_known, middle = np.isfinite(self.values), SEASON_WEEKS // 2
        core = is_known[middle - CORE_WEEKS : middle + CORE_WEEKS + 1]
        return bool(is_known.sum() >= LEAST_WEEKS and core.mean() >= LEAST_CORE_SHARE and np.nansum(self.values) > 0)


@dataclass(frozen=True)
class SeasonsSoFar:
    """`earlier` are the whole ones that were not skipped, the newest first."""

    present: Season
    earlier: list[Season]
    newest: pd.Timestamp
    # Whether a season takes in the turn of a year.
    spans_new_year: bool
    thresholds: Floats | None

    @property
    def has_empty_season(self) -> bool:
        """Whether one of the earlier ones hardly had an epidemic, which spreads the levels far apart."""
        peaks = [np.nanmax(each.values) for each in self.earlier]
        return bool(peaks) and bool(min(peaks) < EMPTY_SHARE * np.median(peaks))

    def intensity(self, value: float) -> str:
        return "" if self.thresholds is None else mem.INTENSITIES[int((value >= self.thresholds).sum())]

    @property
    def began(self) -> pd.Timestamp | None:
        """The first week over the epidemic threshold that the next one did not take back."""
        if self.thresholds is None:
            return None
        is_over = self.present.values >= self.thresholds[0]
        lasting = np.flatnonzero(is_over & np.append(is_over[1:], True))
        return self.newest - pd.Timedelta(weeks=len(is_over) - 1 - lasting[0]) if len(lasting) else None


def _days_to_usual_peak(weekly: Floats) -> float:
    """From the newest week, within half a year either way: the circular mean of the counts, with years alike."""
    angles = 2 * np.pi * 7 * np.arange(1 - len(weekly), 1) / YEAR_DAYS
    shares = ratio(weekly, moving_mean(weekly, SEASON_WEEKS // 2, SEASON_WEEKS // 2), np.nan)
    # By time of year first, so that the months which were seen once more do not count more.
    slots = np.round(angles / (2 * np.pi) * SEASON_WEEKS).astype(int) % SEASON_WEEKS
    profile = known_mean(np.where(slots == np.arange(SEASON_WEEKS)[:, None], shares, np.nan), default=0)
    return (
        float(np.angle(profile @ np.exp(2j * np.pi * np.arange(SEASON_WEEKS) / SEASON_WEEKS))) * YEAR_DAYS / (2 * np.pi)
    )


def into_seasons(weekly: Floats, newest: pd.Timestamp, skipped: Collection[int]) -> SeasonsSoFar:
    """The place's own counts say when its winter is, so either hemisphere will do."""
    to_peak = _days_to_usual_peak(weekly)
    padded = np.r_[np.full(SEASON_WEEKS + 1, np.nan), weekly]

    def season(back: int) -> Season:
        days = to_peak - back * YEAR_DAYS
        first = min(len(padded) - 1 + round(days / 7) - SEASON_WEEKS // 2, len(padded) - 1)
        year = (newest + pd.Timedelta(days=days - 7 * RISE_WEEKS)).year
        return Season(year, padded[first : first + SEASON_WEEKS] if back else padded[first:])

    present = season(0)
    earlier = [each for each in map(season, range(1, int(len(weekly) * 7 / YEAR_DAYS) + 1)) if each.is_whole]
    earlier = [each for each in earlier if each.year not in skipped][: mem.MOST_SEASONS]
    limits = mem.thresholds([each.values for each in earlier]) if len(earlier) >= mem.LEAST_SEASONS else None
    ends_in = (newest + pd.Timedelta(days=to_peak + 7 * RISE_WEEKS)).year
    return SeasonsSoFar(present, earlier, newest, ends_in > present.year, limits)
