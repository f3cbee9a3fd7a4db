"""The hospital's other patients, on the same paths as the epidemic's.

    other(t) = baseline(t) − give_way · epidemic(t) + size · calendar(t)

`size` is the usual number of beds in use. The baseline returns in part to its recent means and repeats last year's
course, as far as the past of all locations shows. Every coefficient is a ridge regression drawn towards a prior.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from needs.arrays import Bools, Floats, carry_forward, known_mean, last_index, moving_mean, ratio, stream
from needs.data.panel import SILENT_DAYS, Panel
from needs.data.repair import repair
from needs.errors import InputError

# Other patients displaced by each added epidemic patient: published data show 0.2 to 0.7. Prior mean and sd.
GIVE_WAY, GIVE_WAY_SD = 0.3, 0.15
# Priors for the share of ward beds emptied at a weekend, on a public holiday and at Christmas. ICU has half of each.
WEEKEND, HOLIDAY, CHRISTMAS, CALENDAR_SD = -0.04, -0.04, -0.11, 0.03
# The baseline is compared with its means over this many weeks. Each draws it back by RETURN a priori.
MEAN_WEEKS, RETURN, RETURN_SD = (2, 5, 13), 0.15, 0.2
# Before any error is seen, the baseline drifts by this share in a week, beside the noise of arrivals and departures.
WEEKLY_DRIFT, TURNOVER_DAYS = 0.015, 5.0
# Errors from this many weeks count as much as those expected; they lose half their weight in HALF_LIFE_WEEKS.
PRIOR_WEEKS, HALF_LIFE_WEEKS = 8.0, 26.0
# Errors are Student's t: reports of occupancy have outliers. Fitted errors understate real ones by about INFLATION.
FREEDOM, INFLATION = 4, 1.1
# The share of their variance that all locations have in common, and how long a surprise lasts.
SHARED, LASTING_DAYS = 0.3, 40.0
LEAST_REPORTS, _FITTED_LOCATIONS, _FITTED_WEEKS = 3, 200, 110


@dataclass(frozen=True)
class OtherPatients:
    """`paths` is (location, path, step), and means something where `active`. `past` is (location, period)."""

    paths: Floats
    past: Floats
    active: Bools
    give_way: float


def public_holidays(country: str | None, days: pd.DatetimeIndex) -> np.ndarray:
    if not country:
        return np.zeros(len(days), bool)
    import holidays

    code, _, part = country.upper().partition("-")
    try:
        listed = holidays.country_holidays(code, subdiv=part or None, years=set(days.year))
    except NotImplementedError:
        raise InputError(f'model.country: "{country}" is no known country code, such as "DE" or "ES-GA".') from None
    return days.isin(pd.to_datetime(list(listed)))


def _calendar(panel: Panel, steps: int, care: str) -> tuple[Floats, Floats]:
    """(period, term) over the past and the steps to come, averaged over each period's days, and each term's prior."""
    country, count = panel.dataset.settings.model.country, (len(panel.dates) + steps) * panel.step
    days = pd.date_range(panel.dates[0] - pd.Timedelta(days=panel.step - 1), periods=count)
    holiday = public_holidays(country, days) & (days.day_of_week < 5)
    keeps_christmas = not country or public_holidays(country, pd.DatetimeIndex(["2023-12-25"]))[0]
    after = ((days.day_of_year - 359 + 182) % 365 - 182).to_numpy()
    terms = [(holiday, HOLIDAY), (np.roll(holiday, 1), HOLIDAY / 2)]
    for centre, width, prior in ((0, 3, CHRISTMAS), (6, 3, CHRISTMAS / 3), (16, 6, 0)):
        terms.append((np.exp(-0.5 * ((after - centre) / width) ** 2), prior * keeps_christmas))
    terms += [(days.day_of_week == day, WEEKEND * (day >= 5)) for day in range(7) if panel.step == 1]
    values = np.array([term for term, _ in terms], float).T.reshape(-1, panel.step, len(terms)).mean(axis=1)
    return values, np.array([prior for _, prior in terms]) * (1 if care in ("ward", "in_hospital") else 0.5)


def _ridge(x: Floats, y: Floats, prior: Floats, sd: Floats, overlap: float) -> Floats:
    """The posterior mean under a normal prior, for (location, period, term) `x`. Outliers are weighed down (Huber).

    Neighbouring rows repeat each other `overlap` times, and n locations count as √n.
    """
    known = np.isfinite(y) & np.isfinite(x).all(axis=-1)
    rows, target, slopes = x[known], y[known], prior
    for _ in range(3 if len(target) else 0):
        errors = np.abs(target - rows @ slopes)
        noise = max(1.5 * float(np.median(errors)), 0.003)
        weights = np.minimum(1, 1.5 * noise / (errors + 1e-9)) / noise**2 / overlap / np.sqrt(known.any(axis=1).sum())
        slopes = np.linalg.solve(
            (rows.T * weights) @ rows + np.diag(sd**-2), rows.T @ (weights * target) + prior / sd**2
        )
    return slopes


def _change(values: Floats, lag: int) -> Floats:
    """Each period's value `lag` periods on, less its own. NaN where that is not known."""
    return np.pad(values, [(0, 0), (0, lag)], constant_values=np.nan)[:, lag:] - values


def _structure(other: Floats, epidemic: Floats, size: Floats, calendar: Floats, prior: Floats, week: int) -> Floats:
    """(−give_way, calendar terms), from changes over half a week to two weeks."""
    x, y, lags = [], [], (3, 10, 14) if week > 1 else (1, 2)
    for lag in lags:
        days = np.broadcast_to(_change(calendar[: other.shape[1]].T, lag).T, (*other.shape, len(prior)))
        x.append(np.concatenate([(_change(epidemic, lag) / size)[..., None], days], axis=-1))
        y.append(_change(other, lag) / size)
    sd = np.r_[GIVE_WAY_SD, np.full(len(prior), CALENDAR_SD)]
    return _ridge(np.hstack(x), np.hstack(y), np.r_[-GIVE_WAY, prior], sd, len(lags) * max(week / 2, 1))


def _baseline_ahead(
    baseline: Floats, size: Floats, fitted: np.ndarray, week: int, steps: int
) -> tuple[Floats, Floats, Floats]:
    """(location, step): the baseline's expected change, its mean absolute past error, and the weeks behind that."""
    level, year = carry_forward(baseline), 52 * week
    gaps = [(moving_mean(baseline, weeks * week - 1) - level) / size for weeks in MEAN_WEEKS]
    gaps += [(moving_mean(baseline, week - 1) - level) / size] if week > 1 else []
    overall = [np.broadcast_to(known_mean(gap, axis=0, default=0), gap.shape) for gap in gaps[:2]]
    prior = np.r_[np.full(len(gaps), RETURN), np.zeros(len(overall) + 1)]
    recency = 0.5 ** (np.arange(baseline.shape[1])[::-1] / week / HALF_LIFE_WEEKS)
    found = []
    for step in range(1, steps + 1):
        change = _change(baseline, step) / size
        last_year = np.pad(known_mean(change, axis=0, default=0), (year, 0))[: change.shape[1]]
        x = np.nan_to_num(np.stack([*gaps, *overall, np.broadcast_to(last_year, change.shape)], axis=-1))
        expected = x @ _ridge(x[fitted], change[fitted], prior, np.full(len(prior), RETURN_SD), max(step, week))
        weights = np.isfinite(change) * recency
        error = ratio(np.nansum(weights * np.abs(change - expected), axis=1), weights.sum(axis=1))
        found.append((expected[:, -1] * size[:, -1], error * size[:, -1], weights.sum(axis=1) / max(step, week)))
    expected, error, weeks = np.moveaxis(np.array(found), 0, -1)
    return expected, error, weeks


def _surprises(scale: Floats, count: int, step_days: int, rng: np.random.Generator) -> Floats:
    """(location, path, step) errors with a mean absolute value of `scale`, shared in part and lasting."""
    locations, steps = scale.shape
    typical = np.maximum.accumulate(scale.mean(axis=0)) + 1e-9
    kept = np.r_[0, typical[:-1] / typical[1:] * np.exp(-step_days / LASTING_DAYS)].astype(np.float32)
    errors = rng.standard_normal((locations, count, steps), np.float32) * (1 - SHARED) ** 0.5
    errors += rng.standard_normal((count, steps), np.float32) * SHARED**0.5
    for step in range(1, steps):
        errors[..., step] = kept[step] * errors[..., step - 1] + np.sqrt(1 - kept[step] ** 2) * errors[..., step]
    # With four degrees of freedom, t has a mean absolute value of exactly one.
    errors /= np.sqrt(rng.chisquare(FREEDOM, (locations, count, 1)) / FREEDOM).astype(np.float32)
    return errors * scale[:, None].astype(np.float32)


def reported_others(panel: Panel, care: str) -> Floats:
    """(location, period), repaired. Beside patients in hospital, ward and ICU count together."""
    beds, levels = panel.dataset.beds, ("ward", "icu") if care == "in_hospital" else (care,)
    parts = [panel.array(beds, f"{level}_other") for level in levels if f"{level}_other" in beds]
    values = np.nansum(parts, axis=0) + 0 * parts[0] if parts else np.full((len(panel.ids), len(panel.dates)), np.nan)
    return repair(values, panel.step, False, False)[0]


def forecast_others(
    panel: Panel, care: str, past: Floats, paths: Floats, active: Bools, seed: int
) -> OtherPatients | None:
    """`past` and `paths` are the epidemic's patients. None if no location reports its other patients."""
    others, week, steps = reported_others(panel, care), panel.week, paths.shape[-1]
    silence = others.shape[1] - 1 - last_index(np.isfinite(others))[:, -1]
    own = active & (np.isfinite(others).sum(axis=1) >= LEAST_REPORTS) & (silence * panel.step <= SILENT_DAYS)
    if not own.any():
        return None
    recent = slice(-_FITTED_WEEKS * week, None)
    other, epidemic = others[own, recent], np.nan_to_num(carry_forward(past[own]))[:, recent]
    size = carry_forward(moving_mean(other + epidemic, 8 * week)) + 5
    fitted = np.arange(len(other))[:: len(other) // _FITTED_LOCATIONS + 1]
    calendar, prior = _calendar(panel, steps, care)
    calendar = calendar[-other.shape[1] - steps :]
    slope, *terms = _structure(other[fitted], epidemic[fitted], size[fitted], calendar, prior, week)
    give_way, effect = float(np.clip(-slope, 0, 1)), calendar @ terms
    baseline = other + give_way * epidemic - size * effect[:-steps]
    change, error, weeks = _baseline_ahead(baseline, size, fitted, week, steps)

    days = (np.arange(1, steps + 1) + silence[own, None]) * panel.step
    noise = carry_forward(other)[:, -1:] * -np.expm1(-2 * days / TURNOVER_DAYS) / np.sqrt(panel.step)
    expected = np.sqrt(2 / np.pi * (noise + (WEEKLY_DRIFT * size[:, -1:]) ** 2 * days / 7)) + 1e-6
    # All locations' errors correct what is expected, and each one's own correct that in turn.
    expected *= ((weeks * error / expected).sum(axis=0) + PRIOR_WEEKS) / (weeks.sum(axis=0) + PRIOR_WEEKS)
    scale = INFLATION * (weeks * error + PRIOR_WEEKS * expected) / (weeks + PRIOR_WEEKS)
    centre = carry_forward(baseline)[:, -1:] + change + size[:, -1:] * effect[-steps:]
    drawn = _surprises(scale, paths.shape[1], panel.step, stream(seed, "other patients", care))
    result = np.zeros_like(paths)
    result[own] = np.round(np.maximum(drawn + centre[:, None].astype(np.float32) - give_way * paths[own], 0))
    for parent, children in panel.tree.families:
        children = children[active[children]]
        if active[parent] and not own[parent] and len(children) and own[children].all():
            result[parent], others[parent], own[parent] = (
                result[children].sum(axis=0),
                others[children].sum(axis=0),
                True,
            )
    return OtherPatients(result, others, own, give_way)
