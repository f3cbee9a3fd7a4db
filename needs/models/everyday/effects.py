"""The effects of the calendar and the weather, by regression on prewhitened series.

An innovation is a value less its prediction from the days before. Regressing innovations on innovations is close to
generalised least squares with autocorrelated errors, so a slow change of level is not taken for an effect.
"""

from dataclasses import dataclass

import numpy as np

from needs.models.everyday.pooling import Pooled, partial_pooling
from needs.models.everyday.prior import LevelPrior
from needs.models.everyday.terms import Term
from needs.plumbing.arrays import MEAN_ERROR_PER_SD, Bools, Floats, last_index, ratio, recursive_sum, shifted, shrunk

# The prediction is this share of the last value, and the rest a mean whose weights fall by e in MEAN_DAYS.
LAST_SHARE = {"events": 0.15, "census": 0.6}
MEAN_DAYS = 8.0
# Chosen on Japan's summers of 2016 and 2017. Where the weather drives a count, little of its level wanders.
DRIVEN_MEAN_DAYS = 60.0
# Innovations beyond this many standard deviations are weighed down (Huber), as those of a storm or a strike are.
OUTLIER_SDS = 1.5
# Chosen: towards the size of innovations, none counts for more than this many.
LARGEST_ERROR_SDS = 6.0
# The expected size of an innovation counts as much as this many real ones.
PRIOR_INNOVATIONS = 8.0
# A count this many periods after the last, as a Monday's after a Friday's, still follows from it.
LONGEST_STEP = 3
# After this long, less than a thousandth of the mean is left.
FORGOTTEN_DAYS = 7 * MEAN_DAYS
HALF_LIFE_DAYS = 4 * 365.0
# A weather variable is used only if the data are e to this power times likelier with it.
LEAST_LOG_BAYES_FACTOR = 1.5
# Heatstroke answers to heat far more than all attendances do, so the prior's size is chosen by the data.
WEATHER_SIZES = (3.0, 10.0, 30.0)
_BATCH_CELLS = 4_000_000


@dataclass(frozen=True)
class Effects:
    terms: list[Term]
    # (location, term)
    slopes: Floats
    pooled: Pooled
    # (location,): how much larger errors on new days are than on those fitted, √((n + p) / (n − p)).
    optimism: Floats

    def of(self, part: str | None = None, variable: str | None = None) -> Floats:
        """(location, period) logs: the sum of those terms, or of all."""
        chosen = [
            index
            for index, term in enumerate(self.terms)
            if part in (None, term.part) and variable in (None, term.variable)
        ]
        dated = [index for index in chosen if self.terms[index].values.ndim == 1]
        total = np.zeros((len(self.slopes), self.terms[0].values.shape[-1]))
        if dated:
            total += self.slopes[:, dated] @ np.array([self.terms[index].values for index in dated])
        for index in sorted(set(chosen) - set(dated)):
            total += self.slopes[:, index, None] * self.terms[index].values
        return total

    def of_normal_weather(self) -> Floats | float:
        """(location, step): what the weather's terms would add if it were normal for the time of year."""
        terms = zip(self.terms, self.slopes.T, strict=True)
        return sum(slopes[:, None] * term.usual for term, slopes in terms if term.usual is not None)

    def of_departures(self, variable: str, *, above: bool) -> Floats | float:
        """(location, step): what that weather adds by being above its normal, or below."""
        return sum(
            slopes[:, None] * (term.values[:, -term.usual.shape[1] :] - term.usual) * (term.is_above_normal == above)
            for term, slopes in zip(self.terms, self.slopes.T, strict=True)
            if term.variable == variable and term.usual is not None
        )

    def moved_by_holidays(self) -> Floats:
        """(location, period): what the weekday's effect owes to holidays that are taken for Sundays."""
        moved = [
            np.zeros_like(self.terms[0].values) if term.by_holiday is None else term.by_holiday for term in self.terms
        ]
        return self.slopes @ np.array(moved)

    def coefficient_variance(self, part: str, now: int) -> Floats:
        """(location, step) variance of that part's change from the period `now`, as far as its slopes are unknown."""
        chosen = [index for index, term in enumerate(self.terms) if term.part == part]
        values = np.array([self.terms[index].values[now:] for index in chosen])
        change = values[:, 1:] - values[:, :1]
        return ((self.pooled.covariance[:, chosen][:, :, chosen] @ change) * change).sum(axis=1)

    def log_bayes_factor(self, variable: str, size: float = 1.0) -> float:
        """For that weather variable against none, if its effects were expected to be `size` times as large."""
        chosen = [index for index, term in enumerate(self.terms) if term.variable == variable]
        prior = np.array([self.terms[index].shared_sd for index in chosen])
        # In units of the prior: what the data alone say of the slopes, as a precision and a moment.
        posterior = np.linalg.inv(self.pooled.shared_covariance[np.ix_(chosen, chosen)] / np.outer(prior, prior))
        moment, unit = size * posterior @ (self.pooled.shared[chosen] / prior), np.eye(len(chosen))
        precision = unit + size**2 * (posterior - unit)
        return float(moment @ np.linalg.solve(precision, moment) - np.linalg.slogdet(precision)[1]) / 2

    def likeliest_weather_size(self) -> float:
        """How many times larger than expected some variable's effects are. A larger size must be clearly likelier."""
        gains = {1.0: LEAST_LOG_BAYES_FACTOR}
        for variable in {term.variable for term in self.terms if term.variable}:
            as_expected = max(self.log_bayes_factor(variable), 0)
            for size in WEATHER_SIZES:
                gains[size] = max(gains.get(size, 0), self.log_bayes_factor(variable, size) - as_expected)
        return max(gains, key=gains.__getitem__)


def prewhitened(values: Floats, known: Bools, step: int, level_prior: LevelPrior) -> Floats:
    """(location, series, period). Zero where the (location, period) count is unknown, or follows a long gap."""
    memory = np.exp(-step / (DRIVEN_MEAN_DAYS if level_prior.is_driven else MEAN_DAYS))
    mask = known[:, None].astype(np.float32)
    last = last_index(known)
    mean = recursive_sum(values * mask, memory) / np.maximum(recursive_sum(mask, memory), 1e-9)
    newest = values if known.all() else np.take_along_axis(values, np.maximum(last, 0)[:, None], axis=-1)
    share = LAST_SHARE["events" if level_prior.is_flow else "census"]
    predicted = share * newest + (1 - share) * mean
    result = np.zeros_like(values)
    result[..., 1:] = values[..., 1:] - predicted[..., :-1]
    return result * has_innovation(known)[:, None]


def has_innovation(known: Bools) -> Bools:
    previous = shifted(last_index(known).astype(np.float32), 1)
    return known & (previous >= 0) & (np.arange(known.shape[-1]) - previous <= LONGEST_STEP)


def _normal_equations(x: Floats, y: Floats, weights: Floats, expected: Floats, sd: Floats) -> tuple[Floats, Floats]:
    """Each location's XᵀWX and XᵀWy. A fit to that location alone gives the size of its errors, and its outliers."""
    scale, robust, count = expected, weights, (weights > 0).sum(axis=1)
    for is_last in (False, False, True):
        weighted = x * (robust / scale[:, None] ** 2).astype(np.float32)[:, None]
        gram, moment = (weighted @ x.swapaxes(1, 2)).astype(float), (weighted @ y[..., None]).astype(float)
        if is_last:
            break
        covariance = np.linalg.inv(gram + np.diag(sd**-2.0))
        errors = np.abs(y - ((covariance @ moment).swapaxes(1, 2).astype(np.float32) @ x)[:, 0])
        free = np.maximum(count - np.einsum("lij,lji->l", covariance, gram), 0)
        capped = np.minimum(errors, LARGEST_ERROR_SDS * scale[:, None])
        seen = ratio((robust * capped).sum(axis=1), robust.sum(axis=1)) / MEAN_ERROR_PER_SD
        scale = shrunk(seen * np.sqrt(ratio(count, free)), free, expected, PRIOR_INNOVATIONS)
        robust = weights * np.minimum(1, OUTLIER_SDS * scale[:, None] / (errors + 1e-9))
    return gram, moment[..., 0]


def fit_effects(logs: Floats, terms: list[Term], level_prior: LevelPrior, step: int) -> Effects:
    prior, shared_sd, own_sd = np.array([(term.prior, term.shared_sd, term.own_sd) for term in terms]).T
    count, expected = len(logs), level_prior.innovation_sd(step)
    # The rest of a long gap, such as a summer without reports, changes no innovation, and is skipped.
    silence = np.arange(logs.shape[1]) - last_index(np.isfinite(logs).sum(axis=0) > 0)
    periods = np.flatnonzero(silence * step <= FORGOTTEN_DAYS)
    recency = 0.5 ** ((logs.shape[1] - 1 - periods) * step / HALF_LIFE_DAYS)
    known, parts = np.isfinite(logs[:, periods]), []
    for rows in np.array_split(np.arange(count), min(count * len(periods) * len(terms) // _BATCH_CELLS + 1, count)):
        values = np.empty((len(rows), len(terms) + 1, len(periods)), np.float32)
        values[:, -1] = np.nan_to_num(logs[rows][:, periods])
        for index, term in enumerate(terms):
            values[:, index] = term.values[periods] if term.values.ndim == 1 else term.values[rows][:, periods]
        usable = has_innovation(known[rows])
        days = usable.any(axis=0)
        values = prewhitened(values, known[rows], step, level_prior)[..., days]
        x, y = values[:, :-1], values[:, -1] - prior.astype(np.float32) @ values[:, :-1]
        parts.append(_normal_equations(x, y, (usable * recency)[:, days], expected[rows], np.hypot(shared_sd, own_sd)))
    gram, moment = (np.concatenate(each) for each in zip(*parts, strict=True))
    pooled = partial_pooling(gram, moment, shared_sd, own_sd)
    fitted, seen = np.einsum("lij,lji->l", pooled.covariance, gram), has_innovation(known).sum(axis=1)
    optimism = np.sqrt((seen + fitted + 1) / np.maximum(seen - fitted + 1, 1))
    return Effects(terms, prior + pooled.slopes, pooled, optimism)


def with_useful_weather(
    logs: Floats, terms: list[Term], weather: list[Term], level_prior: LevelPrior, step: int
) -> Effects:
    """Variables without evidence are left out altogether, so they change no number, once their size is settled."""
    effects = fit_effects(logs, terms + weather, level_prior, step)
    variables = {term.variable for term in weather}
    useful = {variable for variable in variables if effects.log_bayes_factor(variable) > LEAST_LOG_BAYES_FACTOR}
    if useful == variables or effects.likeliest_weather_size() > 1:
        return effects
    return fit_effects(logs, terms + [term for term in weather if term.variable in useful], level_prior, step)
