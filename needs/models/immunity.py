"""The share of people with antibodies, as a multiple of confirmed cases."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from needs.data.panel import Panel
from needs.models import antibodies
from needs.plumbing.arrays import Floats
from needs.vocabulary.notes import Note

# Beyond this share, reinfection and waning make a fixed multiple of cases meaningless.
PLAUSIBLE_PERCENT = 60.0
# Surveyed places speak for their region if they have this share of its people.
SURVEYED_SHARE = 0.8


@dataclass(frozen=True)
class Immunity:
    """`factor` is the one in use. `locations` has a row for each region with cases and a population."""

    factor: float
    stated_factor: float
    fitted_factor: float | None
    fitted_interval: tuple[float, float] | None
    correlation: float | None
    locations: pd.DataFrame
    survey: pd.DataFrame
    notes: list[Note]

    @property
    def warnings(self) -> list[str]:
        return [str(note) for note in self.notes]


def _survey_points(panel: Panel, percent: np.ndarray) -> pd.DataFrame:
    rows = panel.dataset.seroprevalence
    location, period = panel.ids.get_indexer(rows.location), panel.dates.searchsorted(rows.date, side="right") - 1
    cases = np.where(
        (location >= 0) & (period >= 0), percent[location, np.clip(period, 0, len(panel.dates) - 1)], np.nan
    )
    points = rows[["date", "location"]].assign(
        seroprevalence_percent=rows.get("seroprevalence_percent"), cases_percent=cases
    )
    return points[points.cases_percent > 0].dropna()


def _estimates(panel: Panel, survey: pd.DataFrame, percent: Floats, stated: Floats) -> Floats:
    """(location, estimate and range). A region with no rounds of its own is the mean of its surveyed parts."""
    if survey.empty:
        return np.column_stack([stated, np.full((len(stated), 2), np.nan)])
    rounds = survey.assign(
        row=panel.ids.get_indexer(survey.location),
        period=panel.dates.searchsorted(survey.date, side="right") - 1,
        tested=panel.dataset.seroprevalence.get("tested", np.nan),
    )
    has_deaths = "deaths" in panel.reported and not panel.is_rate("deaths")
    deaths = np.maximum(panel.totals("deaths"), 0) if has_deaths else np.zeros(percent.shape)
    found = antibodies.best_estimates(rounds, percent, deaths)
    is_surveyed = panel.ids.isin(survey.location)
    for row in np.flatnonzero(~is_surveyed).tolist():
        parts = [below for below in panel.tree.below(row) if is_surveyed[below]]
        parts = [part for part in parts if not set(panel.tree.below(part)) & set(parts) - {part}]
        if parts and panel.population[parts].sum() >= SURVEYED_SHARE * panel.population[row]:
            found[row] = np.average(found[parts], axis=0, weights=panel.population[parts])
    return found


def _fit(points: pd.DataFrame) -> tuple[float, tuple[float, float] | None, float | None]:
    """The slope through the origin, with a jackknife interval, since the scatter grows with incidence."""
    x, y = points.cases_percent.to_numpy(float), points.seroprevalence_percent.to_numpy(float)
    slope = float(x @ y / (x @ x))
    if len(x) < 3:
        return slope, None, None
    shifts = x * (y - slope * x) / (x @ x - x**2)
    reach = float(scipy.special.stdtrit(len(x) - 1, 0.975) * np.sqrt(shifts @ shifts))
    r = float(np.corrcoef(x, y)[0, 1]) if x.std() > 0 and y.std() > 0 else None
    return slope, (max(slope - reach, 0.0), slope + reach), r


def estimate_immunity(panel: Panel) -> Immunity:
    settings, notes = panel.dataset.settings.immunity, []
    # The factor was measured for COVID-19, which is also what a dataset that names no disease is taken to be.
    panel = panel.diseases.get("covid", panel)
    applies = (panel.dataset.disease or "".join(panel.dataset.diseases) or "covid") == "covid"
    is_counted = applies and "cases" in panel.reported and not panel.is_rate("cases")
    totals = panel.totals("cases") if is_counted else np.full((len(panel.ids), 1), np.nan)
    percent = 100 * np.maximum(totals, 0) / panel.population[:, None]
    survey = _survey_points(panel, np.broadcast_to(percent, (len(panel.ids), len(panel.dates))))
    fitted, interval, r = _fit(survey) if len(survey) else (None, None, None)
    factor = fitted if settings.use == "fitted" and fitted is not None else settings.factor
    if settings.use == "fitted" and fitted is None:
        notes.append(Note("immunity_no_survey", values={"factor": f"{factor:g}"}, warning=True))
    if interval and not interval[0] <= factor <= interval[1]:
        notes.append(Note("immunity_disagrees"))
    share = percent[:, -1]
    estimates = _estimates(panel, survey, percent, np.minimum(settings.factor * share, 100))
    table = pd.DataFrame(
        {
            "location": panel.ids,
            "cumulative_cases": totals[:, -1],
            "population": panel.population,
            "immune_percent": np.minimum(factor * share, 100),
            "immune_percent_stated": np.minimum(settings.factor * share, 100),
            "immune_percent_fitted": np.minimum((np.nan if fitted is None else fitted) * share, 100),
            "capped": factor * share > 100,
            "plausible": factor * share <= PLAUSIBLE_PERCENT,
            **dict(zip(antibodies.COLUMNS, estimates.T, strict=True)),
        }
    )[np.isfinite(share) & (panel.dataset.locations.kind == "region").to_numpy()]
    if table.empty:
        notes.append(Note("immunity_unavailable" if applies else "immunity_covid_only"))
    for row in table[~table.plausible].itertuples():
        notes.append(Note("immunity_capped" if row.capped else "immunity_implausible", row.location))
    return Immunity(
        factor=factor,
        stated_factor=settings.factor,
        fitted_factor=fitted,
        fitted_interval=interval,
        correlation=r,
        locations=table.reset_index(drop=True),
        survey=survey,
        notes=notes,
    )


def susceptible_cases(panel: Panel) -> np.ndarray:
    """How many more could be counted in each location: its population, less the immune where that is plausible."""
    immunity, ceiling = estimate_immunity(panel), panel.population.copy()
    plausible = immunity.locations[immunity.locations.plausible]
    rows = panel.ids.get_indexer(plausible.location)
    ceiling[rows] *= (1 - plausible.immune_percent.to_numpy() / 100) / max(immunity.factor, 1)
    return ceiling
