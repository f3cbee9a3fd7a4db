"""A user's model in place of the level. It is run at past origins too, so that its errors give its ranges."""

import numpy as np
import pandas as pd

from needs.data.panel import Panel
from needs.models.everyday.adjusting import Adjusted
from needs.models.everyday.level import Level
from needs.models.own import OwnModel
from needs.plumbing.arrays import Floats, Ints, carry_forward
from needs.vocabulary.notes import Note

# Each past origin costs a fit for each place. They lie this many days apart, so that they fall on every weekday.
PAST_ORIGINS = 40
DAYS_APART = 5
# Today a model may count on two weeks of days, so it is never given fewer counts at a past origin.
LEAST_COUNTS = 14


def _chosen_origins(level: Level, step: int) -> Ints:
    """Positions among the level's origins. The last is the present."""
    past = level.origins[0, :-1]
    wanted = past[-1] - np.arange(PAST_ORIGINS, 0, -1) * max(DAYS_APART // step, 1)
    return np.append(np.unique(np.searchsorted(past, wanted[wanted >= past[0]])), len(past))


def _counts(panel: Panel, adjusted: Adjusted, index: int) -> pd.Series:
    """As judged, from the first to the last period. A gap holds the count before it."""
    counts = np.exp(carry_forward(adjusted.logs[index]).astype(float)) - adjusted.offset[index]
    series = pd.Series(counts.round(2), panel.dates, name=panel.ids[adjusted.rows[index]]).clip(lower=0)
    return series.loc[series.first_valid_index() :]


def own_level(
    panel: Panel, adjusted: Adjusted, flat: Level, model: OwnModel, steps: int
) -> tuple[Level, Floats, list[Note]]:
    """Also the (location, step) logs of the coming periods. Where the model fails today, `flat` stands."""
    chosen, anchors = _chosen_origins(flat, panel.step), flat.anchors
    origins, centre = flat.origins[:, chosen], flat.centre[:, chosen]
    outcomes, coming, notes = centre + flat.errors[:, chosen], np.repeat(centre[:, -1, :1], steps, axis=1), []
    has_errors = []
    for index, own_origins in enumerate(origins):
        counts, offset = _counts(panel, adjusted, index), adjusted.offset[index]
        today = model.forecast(counts.loc[: panel.dates[own_origins[-1]]], int(anchors[-1]))
        if isinstance(today, str):
            values = {"name": model.name, "cause": today}
            notes.append(Note("own_model_failed", str(counts.name), adjusted.measure, values, warning=True))
            continue
        silence = len(panel.dates) - 1 - own_origins[-1]
        coming[index] = np.log(today[silence : silence + steps] + offset)
        centre[index, -1] = np.log(today[anchors - 1] + offset)
        for position, origin in enumerate(own_origins[:-1]):
            earlier = counts.loc[: panel.dates[origin]]
            can_judge = len(earlier) >= LEAST_COUNTS and np.isfinite(outcomes[index, position]).any()
            then = model.forecast(earlier, int(anchors[-1])) if can_judge else ""
            centre[index, position] = np.nan if isinstance(then, str) else np.log(then[anchors - 1] + offset)
        has_errors.append(np.isfinite(centre[index, :-1]).any())
    if has_errors:
        code = "own_model" if any(has_errors) else "own_model_untried"
        notes.append(Note(code, "", adjusted.measure, {"name": model.name}, warning=not any(has_errors)))
    level = Level(anchors, origins, centre, outcomes - centre, flat.spread[:, chosen], flat.recency[chosen])
    return level, coming, notes
