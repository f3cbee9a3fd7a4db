"""The distribution around the centre: the pretrained network's, stretched to fit the user's own past errors.

All of it is on the scale of log(1 + count), with the weekday removed.
"""

from dataclasses import dataclass

import numpy as np

from needs.models.consensus.independence import evidence
from needs.models.history import History
from needs.models.member import anchor_steps, interpolation
from needs.models.members.pretrained.network import HORIZONS, LEVELS
from needs.models.parameters import ConsensusParameters
from needs.plumbing.arrays import MEAN_ERROR_PER_SD, Floats, interpolating, normal_quantiles, ratio, shrunk
from needs.vocabulary.measures import FLOWS

# Counts from the first of these to the second pass from small to large. Small ones are mostly counting
# noise, which the network knows exactly, so they are not stretched.
SMALL_COUNT = 1.0
LARGE_COUNT = 20.0
# The mean days in a bed, over which the counting noise of a census builds up.
CENSUS_NOISE_DAYS = 10.0
# A flow's noise is this multiple of Poisson's, plus a variance from reporting, by periods in a week.
FLOW_DISPERSION = 1.3
REPORTING_VARIANCE = {7: 0.01, 1: 0.003}
TREND_SHARE_LIMITS = (0.1, 0.98)

# The probability that each level stands for.
_MASS = np.diff(np.concatenate([[0], (LEVELS[1:] + LEVELS[:-1]) / 2, [1]]))


@dataclass(frozen=True)
class Errors:
    # (location, step, level): the present's quantiles, less the centre, at the network's levels.
    offsets: Floats
    # (location, step): the share of the variance that is about the trend, and so persists and is shared.
    trend_share: Floats
    # (check, location) standardised errors about two weeks ahead, and their trend shares, to learn correlations from.
    past: Floats
    past_share: Floats


def _network_offsets(history: History, network: Floats, step: int) -> Floats:
    """(check, location, level) at one step. Beyond the network's last horizon the spread grows as √step."""
    horizons = HORIZONS[history.week]
    weights = interpolating(horizons, step).astype(np.float32)
    return weights @ network * np.sqrt(max(step / horizons[-1], 1))


def _stretch(sizes: Floats, rows: Floats, periods: float, prior: float, parameters: ConsensusParameters) -> float:
    """The mean of |error| / expected |error|, averaged with the prior in the ratio periods : stretch_periods."""
    seen = periods * rows.sum()
    total = periods * (rows @ np.minimum(sizes, parameters.largest_error))
    return float((total + parameters.stretch_periods * prior) / (seen + parameters.stretch_periods))


def _own_stretch(sizes: Floats, rows: Floats, periods: float, parameters: ConsensusParameters) -> Floats:
    """By location: its own errors over those of all. Some places are reported far more steadily than others."""
    sizes, rows = np.minimum(np.nan_to_num(sizes), parameters.largest_error), rows * np.isfinite(sizes)
    own, everywhere = ratio((rows * sizes).sum(axis=0), rows.sum(axis=0)), ratio((rows * sizes).sum(), rows.sum())
    seen = periods * ratio(rows.sum(axis=0), rows.sum(axis=0).max())
    return shrunk(ratio(own, everywhere, 1.0), seen, 1.0, parameters.own_stretch_periods)


def _trend_share(history: History, measure: str, centre: Floats, mean_error: Floats, step: int) -> Floats:
    """What is left of the variance after Poisson noise, which is μ / (1 + μ)² for a count of μ."""
    count = np.expm1(np.maximum(centre, 0))
    noise = (count + 0.1) / (count + 1) ** 2
    if measure in FLOWS:
        noise = FLOW_DISPERSION * noise + REPORTING_VARIANCE[history.week]
    else:
        noise = noise * -np.expm1(-2 * step * history.panel.step / CENSUS_NOISE_DAYS)
    return np.clip(1 - noise / (mean_error / MEAN_ERROR_PER_SD) ** 2, *TREND_SHARE_LIMITS)


def calibrate(history: History, measure: str, centre: Floats, outcomes: Floats, network: Floats) -> Errors:
    """`centre` and `outcomes` are (check, location, step).

    `network` holds the network's quantiles less its median. At each anchor step they are multiplied by the ratio of
    past absolute errors to those that it expected.
    """
    parameters = history.parameters
    offsets, shares, learnt, network = [], [], parameters.first_stretch, network.astype(np.float32)
    past: Floats = np.zeros(0)
    past_share = past
    for step in anchor_steps(history):
        middle, spread = centre[..., step - 1], _network_offsets(history, network, step)
        expected = np.abs(spread) @ _MASS + 1e-6
        errors = (outcomes[:-1, :, step - 1] - middle[:-1]) / expected[:-1]
        known = np.isfinite(errors)
        rows, periods = evidence(history, known, step)
        large = np.clip((middle - np.log1p(SMALL_COUNT)) / (np.log1p(LARGE_COUNT) - np.log1p(SMALL_COUNT)), 0, 1)
        # What shorter horizons taught carries over, by half, to those with few errors of their own.
        prior = (parameters.first_stretch + learnt) / 2
        learnt = _stretch(np.abs(errors[known]), (rows * large[:-1])[known], periods, prior, parameters)
        stretch = (1 + large * (learnt - 1)) * _own_stretch(np.abs(errors), rows * large[:-1], periods, parameters)
        offsets.append(spread[-1] * stretch[-1, :, None])
        shares.append(_trend_share(history, measure, middle, stretch * expected, step))
        if step <= 2 * history.week:
            past, past_share = errors / stretch[:-1], shares[-1][:-1]
    between = interpolation(history)
    trend_share = np.array(shares)[:, -1].T @ between
    return Errors(np.einsum("klq,ks->lsq", offsets, between).astype(np.float32), trend_share, past, past_share)


def at_levels(levels: Floats) -> Floats:
    """(network level, level) weights that interpolate quantiles on the normal scale, and extend the tails."""
    known, wanted = normal_quantiles(LEVELS), normal_quantiles(levels)
    below = np.clip(np.searchsorted(known, wanted) - 1, 0, len(known) - 2)
    share, weights = (wanted - known[below]) / np.diff(known)[below], np.zeros((len(known), len(wanted)), np.float32)
    weights[below, np.arange(len(wanted))], weights[below + 1, np.arange(len(wanted))] = 1 - share, share
    return weights
