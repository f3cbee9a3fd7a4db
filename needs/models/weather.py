"""The effect of weather and other covariates on growth, from changes within each place."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from needs.data.panel import Panel
from needs.plumbing.arrays import Floats, Ints, carry_forward, known_mean, last_index, moving_mean, ratio
from needs.vocabulary.measures import DRIVERS

# From a change in transmission to its sign in the counts.
LAG_DAYS = 7
# Without a weather forecast, today's departure from the last four weeks fades with this time constant.
FADE_DAYS = 5.0
# The variance of a week's change in growth beyond counting noise, and the largest change or effect that is believed.
GROWTH_VARIANCE = 0.05
LARGEST_CHANGE = 1.5
MIN_WEEKS = 8
EFFECT_COLUMNS = ["variable", "effect", "low", "high", "applied", "locations", "weeks"]


@dataclass(frozen=True)
class Conditioning:
    """`effects` has one row per variable: the change in weekly log growth for one unit more."""

    effects: pd.DataFrame
    # Daily (location, day) values from the panel's first date; NaN is unknown.
    daily: dict[str, Floats]

    def applied(self, variable: str) -> float:
        return float(self.effects.applied[self.effects.variable == variable].sum())


def daily_weather(panel: Panel, days_ahead: int) -> dict[str, Floats]:
    """Each variable by location and day. A parent takes its children's mean, a child without any its ancestor's."""
    rows, result = panel.dataset.weather, {}
    location, day = panel.ids.get_indexer(rows.location), (rows.date - panel.dates[0]).dt.days.to_numpy()
    length = (len(panel.dates) - 1) * panel.step + 1 + days_ahead
    inside = (location >= 0) & (day >= 0) & (day < length)
    for variable in rows.columns.difference(["date", "location"], sort=False):
        values = np.full((len(panel.ids), length), np.nan, np.float32)
        values[location[inside], day[inside]] = rows[variable].to_numpy()[inside]
        if not np.isfinite(values).any():
            continue
        source = panel.tree.nearest(np.isfinite(values).sum(axis=1) > 0)
        for parent, children in panel.tree.families:
            if np.isnan(values[parent]).all():
                values[parent] = known_mean(values[children], axis=0)
        result[variable] = np.where(((source >= 0) & np.isnan(values).all(axis=1))[:, None], values[source], values)
    return result


def _weekly_changes(panel: Panel, daily: dict[str, Floats]) -> tuple[Floats, Floats, Floats]:
    """Per (location, week): the change in growth, the changes in the variables before it, and a weight."""
    measure = next(name for name in DRIVERS if name in panel.values)
    reported = set(panel.dataset.weather.location)
    rows = np.flatnonzero(panel.ids.isin(reported) & np.isfinite(panel.values[measure]).any(axis=1))
    # The newest week may be incomplete, so it is left out.
    ends = np.arange(len(panel.dates) - 1 - panel.week, panel.week - 2, -panel.week)[::-1]
    counts = moving_mean(panel.values[measure][rows], panel.week - 1)[:, ends] * panel.week + 1
    # Growth between two weeks answers to the conditions a lag before their common edge.
    days = ends * panel.step - LAG_DAYS - 3
    means = [
        np.where(days >= 0, moving_mean(values[rows], 6)[:, np.maximum(days, 0)], np.nan) for values in daily.values()
    ]
    noise = 1 / counts[:, 2:] + 4 / counts[:, 1:-1] + 1 / counts[:, :-2] + GROWTH_VARIANCE
    return np.diff(np.log(counts), n=2), np.stack([np.diff(mean)[:, 1:] for mean in means], axis=-1), 1 / noise


def estimate(panel: Panel, days_ahead: int = 0) -> Conditioning:
    """Pooled regression of changes in growth on lagged changes in each variable, with errors clustered by week."""
    daily = daily_weather(panel, days_ahead)
    none = Conditioning(pd.DataFrame(columns=EFFECT_COLUMNS), daily)
    if (
        panel.is_monthly
        or not daily
        or not panel.values.keys() & set(DRIVERS)
        or len(panel.dates) < (MIN_WEEKS + 3) * panel.week
    ):
        return none
    y, x, weight = _weekly_changes(panel, daily)
    present = np.isfinite(x) & np.isfinite(y)[..., None]
    weeks = (present & (x != 0)).any(axis=0).sum(axis=0)
    usable = weeks >= MIN_WEEKS
    if not usable.any() or not np.nansum(weight[present.any(axis=-1)]):
        return none
    x, present, weeks = np.where(present, x, 0)[..., usable], present[..., usable], weeks[usable]
    y, weight = np.clip(np.nan_to_num(y), -LARGEST_CHANGE, LARGEST_CHANGE), np.nan_to_num(weight)
    scale = np.sqrt((x**2).sum(axis=(0, 1)) / present.sum(axis=(0, 1)))
    x = x / scale
    by_week = np.einsum("lw,lwi,lwj->wij", weight, x, x)
    moments = np.einsum("lw,lwi,lw->wi", weight, x, y)
    gram = by_week.sum(axis=0) + 1e-3 * np.trace(by_week.sum(axis=0)) / len(scale) * np.eye(len(scale))
    effect = np.linalg.solve(gram, moments.sum(axis=0))
    # Neighbours share their weather, so whole weeks are left out in turn; adjacent weeks share counts too.
    shifts = np.linalg.solve(gram - by_week, (moments - by_week @ effect)[..., None])[..., 0]
    variance = (shifts**2).sum(axis=0)
    error = np.sqrt(variance + np.maximum((shifts[1:] * shifts[:-1]).sum(axis=0), 0))
    reach = scipy.special.stdtrit(weeks - 1, 0.975) * error
    # The garrotte penalty: nothing is applied unless it stands out among all the variables tried.
    threshold = scipy.special.stdtrit(weeks - 1, 1 - 0.025 / len(scale)) * error
    applied = effect * np.maximum(1 - ratio(threshold**2, effect**2, 1.0), 0)
    columns = [
        np.array(list(daily))[usable],
        *(v / scale for v in (effect, effect - reach, effect + reach, applied + 0.0)),
    ]
    table = dict(zip(EFFECT_COLUMNS, [*columns, present.any(axis=1).sum(axis=0), weeks], strict=True))
    return Conditioning(pd.DataFrame(table), daily)


def growth_offsets(panel: Panel, conditioning: Conditioning, origins: Ints, steps: int) -> Floats:
    """(origin, location, step) additions to log counts, for conditions that differ from those behind today's growth.

    Only the last origin, the present, may use values dated after it: those are a weather forecast.
    """
    ahead = np.arange(1, steps * panel.step + 1)
    total = np.zeros((len(origins), len(panel.ids), len(ahead)), np.float32)
    for variable, values in conditioning.daily.items():
        if not (effect := conditioning.applied(variable)):
            continue
        normal, behind = carry_forward(moving_mean(values, 27)), moving_mean(values, 13)
        newest = np.maximum(last_index(np.isfinite(values)), 0)
        for position, today in enumerate(origins * panel.step):
            last_usable = values.shape[1] - 1 if position == len(origins) - 1 else today
            days = np.maximum(today + ahead - LAG_DAYS, 0)
            seen = newest[:, np.minimum(days, last_usable)]
            departure = np.take_along_axis(values, seen, axis=1) - normal[:, today, None]
            expected = normal[:, today, None] + departure * np.exp((seen - days) / FADE_DAYS)
            change = expected - behind[:, max(today - LAG_DAYS, 0), None]
            total[position] += np.cumsum(np.nan_to_num(change), axis=1) * effect / 7
    return np.clip(total.reshape(*total.shape[:2], steps, panel.step).mean(axis=-1), -LARGEST_CHANGE, LARGEST_CHANGE)


def correlations(
    panel: Panel, start: pd.Timestamp | None = None, end: pd.Timestamp | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each place's mean weather beside its cumulative incidence per 100,000, and their correlations across places."""
    rows = panel.dataset.weather
    rows = rows[rows.date.between(start or panel.dates[0], end or panel.dataset.as_of)]
    totals = next((panel.totals(name)[:, -1] for name in DRIVERS if name in panel.values), np.nan)
    incidence = pd.Series(1e5 * totals / panel.population, panel.ids, name="incidence")
    points = (
        rows.drop(columns="date").groupby("location").mean().join(incidence, how="inner").dropna(subset="incidence")
    )
    found = []
    for variable in points.columns[:-1]:
        pairs = points[[variable, "incidence"]].dropna()
        if len(pairs) >= 4 and (pairs.std() > 1e-9).all():
            found.append((variable, pairs.corr().iloc[0, 1], len(pairs)))
    return points, pd.DataFrame(found, columns=["variable", "r", "locations"])
