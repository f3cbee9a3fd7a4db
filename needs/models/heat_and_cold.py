"""Heat and cold as a correction to an epidemic's consensus, in the shapes and lags that everyday demand has."""

import numpy as np

from needs.models.corrections import LEAST_CHECKS, gain_of, held_out
from needs.models.history import History
from needs.models.member import anchor_steps, interpolation
from needs.models.splines import TEMPERATURE_LAGS, over_periods, splines
from needs.plumbing.arrays import Floats, known_mean
from needs.vocabulary.notes import Note

# Enough for a week at the longest lag.
DAYS_BEFORE = 21


def temperature_terms(history: History, temperature: Floats) -> Floats | None:
    """(anchor, check, location, term): how each term changes from the week before a check, from (location, day) values.

    Each check sees as many days ahead as today's weather forecast does. After those, the last known week goes on.
    """
    step, today = history.panel.step, (len(history.panel.dates) - 1) * history.panel.step
    past, ahead = temperature[:, : today + 1], anchor_steps(history) * step
    if len(history.checks) <= LEAST_CHECKS or not np.isfinite(past).any():
        return None
    reach = int(np.clip(np.flatnonzero(np.isfinite(temperature).any(axis=0))[-1] - today, -DAYS_BEFORE // 2, ahead[-1]))
    days = history.origins[history.checks, None] * step + np.arange(-DAYS_BEFORE, reach + 1)
    known = temperature[:, np.maximum(days, 0)].swapaxes(0, 1)
    later = np.repeat(known_mean(known[..., -7:])[..., None], ahead[-1] - reach, axis=-1)
    seen = np.concatenate([known, later], axis=-1)
    # Every term is linear in its shape, so one matrix takes a shape's days to its changes.
    unit = np.eye(seen.shape[-1])
    changes = [
        over_periods(unit, lags, step)[:, DAYS_BEFORE + ahead] - over_periods(unit, lags, 7)[:, [DAYS_BEFORE]]
        for lags in TEMPERATURE_LAGS
    ]
    terms = [shape @ change for shape in splines("temperature", seen, past) for change in changes]
    return np.moveaxis(np.stack(terms, axis=-1), 2, 0).astype(np.float32)


def with_heat_and_cold(
    history: History, measure: str, terms: Floats, centre: Floats, outcomes: Floats
) -> tuple[Floats, list[Note]]:
    """The (check, location, step) centre, corrected if that helps on held-out time."""
    errors = outcomes - centre
    correction = held_out(history, terms, errors)
    gain, is_used = gain_of(history, errors, correction, np.zeros_like(correction))
    if not is_used:
        return centre, []
    note = Note("temperature_helped", "", measure, {"percent": 100 * gain})
    return centre + correction @ interpolation(history), [note]
