"""Scores of what a planner acts on: the beds advised, and the chances of running out."""

import numpy as np
import pandas as pd

from needs.data.panel import Panel
from needs.models.forecast import Forecast
from needs.planning.assessor import Assessor
from needs.planning.capacity import capacity_table
from needs.planning.shortage import beds_wanted
from needs.plumbing.arrays import ratio

SPANS_DAYS = (7, 14, 28)
MONTHLY_SPANS_DAYS = (30, 60, 90)
# An outcome counts if at least this share of the periods up to its date were reported.
REPORTED_SHARE = 0.5
_KEPT = ["location", "target", "date", "current", "available", "beds_needed", "probability_exceeded", "confidence"]


def advice(forecast: Forecast) -> pd.DataFrame:
    """The rows of the capacity table after the as-of day, where a plan was given."""
    assessor, panel = Assessor(forecast), forecast.panel
    table = capacity_table(assessor).reindex(columns=[*_KEPT, "other"])
    withheld = {(panel.ids[row], measure) for measure, reasons in assessor.no_plan.items() for row in reasons}
    ahead = (pd.to_datetime(table.date) - forecast.as_of).dt.days
    days = (np.round if panel.is_monthly else np.ceil)(ahead / panel.step) * panel.step
    is_given = ~pd.MultiIndex.from_frame(table[["location", "target"]]).isin(withheld)
    return table.assign(origin=forecast.as_of, days=days.astype(int))[is_given & (days > 0)]


def score_advice(panel: Panel, rows: pd.DataFrame) -> pd.DataFrame:
    """Beside the advice for one, two and four weeks, or one to three months: the most patients that came by then.

    The advice has `held` if it kept them under the target, as the page promised. `loss` is the pinball loss at its
    confidence c, in beds: c for each that was missing, 1 − c for each idle.
    """
    came = pd.Series(panel.reported_at(rows), rows.index).where(lambda counts: counts >= 0)
    forecasts = [rows.origin, rows.location, rows.target]
    highest = came.fillna(-1).groupby(forecasts).cummax()
    reported = came.notna().groupby(forecasts).cumsum() / (came.groupby(forecasts).cumcount() + 1)
    overflowed = (came > rows.available).groupby(forecasts).cummax()
    is_known = (reported >= REPORTED_SHARE) & (pd.to_datetime(rows.date) <= panel.dates[-1])
    spans = MONTHLY_SPANS_DAYS if panel.is_monthly else SPANS_DAYS
    rows = rows.assign(observed_peak=highest)[rows.days.isin(spans) & is_known]
    wanted = beds_wanted(rows.observed_peak, rows.pop("other").fillna(0), panel.dataset.settings.capacity.target)
    missing = wanted - rows.beds_needed
    return rows.assign(
        held=missing <= 0,
        loss=missing.abs() * rows.confidence.where(missing > 0, 1 - rows.confidence),
        # Where beds were already short, there is nothing to foresee.
        overflowed=overflowed[rows.index].astype(float).where(rows.current <= rows.available),
        observed_beds=wanted,
    ).reset_index(drop=True)


def summarise_advice(scored: pd.DataFrame) -> pd.DataFrame:
    """By level of care and days ahead. Brier skill is 1 − the Brier score / that of always saying the base rate."""
    chance = scored.probability_exceeded.where(scored.overflowed.notna())
    rows = scored.assign(
        times=scored.beds_needed / np.maximum(scored.observed_beds, 1),
        chance=chance,
        brier=(chance - scored.overflowed) ** 2,
    )
    table = rows.groupby(["target", "days"]).agg(
        forecasts=("held", "size"),
        held=("held", "mean"),
        times_needed=("times", "median"),
        loss=("loss", "mean"),
        overflows=("overflowed", "sum"),
        expected_overflows=("chance", "sum"),
        brier=("brier", "mean"),
        rate=("overflowed", "mean"),
    )
    rate = table.pop("rate").to_numpy(float)
    return table.assign(brier_skill=1 - ratio(table.brier.to_numpy(float), rate * (1 - rate), np.nan)).reset_index()
