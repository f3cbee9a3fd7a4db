"""Where one measure at one place is heading."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from needs.planning.plan import Estimate
from needs.planning.situation import FAST_DOUBLING_DAYS, LIKELY, NOTABLE_CHANGE, doubling_days
from needs.plumbing.arrays import Floats

# A change is spoken of if it is notable, likely, and of this many people.
NOTABLE_COUNT = 2
# Everyday demand moves far less than an epidemic, and 3% of a hospital's beds is a ward.
NOTABLE_EVERYDAY_SHARE = 0.03
# A crest is clear if it passes the last week's highest by this many notable changes.
CLEAR_CREST_TIMES = 2
# A rise is fast if the count is expected to grow by half in two weeks, or has been doubling within two.
FAST_RISE = 1.5
# Last week's growth is quoted only from this many people.
GROWTH_COUNT = 10
# A first wave stands at its highest, grew this much last week, and has never fallen by this share.
FIRST_WAVE_GROWTH = 1.25
FIRST_WAVE_FALL = 0.3


@dataclass(frozen=True)
class Trend:
    """From now to about two weeks on. Events are compared as weekly totals."""

    measure: str
    now: float
    then: Estimate
    date: pd.Timestamp
    # The least change that is spoken of.
    margin: float
    # "rise", "crest" (a rise that is over by then), "fall", "steady" or "unclear"
    direction: str
    # Now over a week ago, and the highest before the last two weeks. NaN if unknown.
    growth: float
    record: float
    first_wave: bool
    # The day and count of a low between now and then, as at Christmas.
    dip: tuple[pd.Timestamp, float] | None = None

    @property
    def doubling_days(self) -> float:
        return float(doubling_days(np.array(self.growth - 1))) if self.growth > 1 else np.inf

    @property
    def has_surged(self) -> bool:
        """Last week's growth was fast, and no fall is expected."""
        return self.doubling_days <= FAST_DOUBLING_DAYS and self.direction != "fall"

    @property
    def is_fast(self) -> bool:
        steep = self.then.middle >= FAST_RISE * self.now + NOTABLE_COUNT or self.doubling_days <= FAST_DOUBLING_DAYS
        # A count that has hardly moved is not yet rising fast, whatever is expected.
        return self.direction == "rise" and steep and not self.growth < 1 + NOTABLE_CHANGE


def _direction(totals: Floats, now: float, then: float, margin: float, recent_high: float, everyday: bool) -> str:
    middle = np.median(totals, axis=0)
    if then - now >= margin and (totals[:, -1] > now).mean() >= LIKELY:
        return "rise"
    # A fall that comes only after a clear rise, as after a heatwave, must not hide that.
    if middle.max() - recent_high >= CLEAR_CREST_TIMES * margin and middle.max() - then >= margin:
        return "crest"
    if now - then >= margin and (totals[:, -1] < now).mean() >= LIKELY:
        return "fall"
    if not everyday and middle.max() - now >= margin and middle[-1] < middle.max():
        return "crest"
    return "steady" if abs(then - now) < margin else "unclear"


def _has_fallen(past: Floats, now: float) -> bool:
    known = past[np.isfinite(past)]
    highest = np.maximum.accumulate(known)
    sizeable = highest > max(0.1 * now, GROWTH_COUNT)
    return bool((known < (1 - FIRST_WAVE_FALL) * highest)[sizeable].any())


def _dip(
    past: Floats, totals: Floats, date: pd.Timestamp, margin: float, week: int
) -> tuple[pd.Timestamp, float] | None:
    """A low counts if it is clearly under both the last week's lowest and the fortnight's end."""
    middle = np.median(totals, axis=0)
    step = int(middle.argmin())
    if middle[step] > np.nanmin([*past[-week:], middle[-1]]) - margin:
        return None
    day = date - pd.Timedelta(days=(len(middle) - 1 - step) * 7 // week)
    return day, Estimate.of_paths(totals[:, step]).middle


def find_trend(
    measure: str, past: Floats, now: float, totals: Floats, date: pd.Timestamp, week: int, everyday: bool
) -> Trend:
    """`totals` is (path, step) up to `date`, in the same terms as `past`. Everyday demand has no waves."""
    then = Estimate.of_paths(totals[:, -1])
    margin = max((NOTABLE_EVERYDAY_SHARE if everyday else NOTABLE_CHANGE) * now, NOTABLE_COUNT)
    direction = _direction(totals, now, then.middle, margin, np.nanmax([now, *past[-week:]]), everyday)
    before = past[-1 - week] if len(past) > week else np.nan
    growth = now / before if before > 0 and max(now, before) >= GROWTH_COUNT else np.nan
    earlier = past[: -2 * week]
    record = float(np.nanmax(earlier)) if np.isfinite(earlier).any() else np.nan
    first_wave = not everyday and growth >= FIRST_WAVE_GROWTH and not record > now and not _has_fallen(past, now)
    dip = _dip(past, totals, date, margin, week) if everyday else None
    return Trend(
        measure=measure,
        now=now,
        then=then,
        date=date,
        margin=margin,
        direction=direction,
        growth=growth,
        record=record,
        first_wave=bool(first_wave),
        dip=dip,
    )
