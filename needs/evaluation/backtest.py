"""The ordinary forecast, repeated at past origins and scored against what followed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from needs.data.building import build_panel
from needs.data.dataset import Dataset
from needs.data.panel import Panel
from needs.data.periods import MONTH, period_days
from needs.evaluation.beds import advice, score_advice, summarise_advice
from needs.evaluation.scores import score_tasks, summarise
from needs.models.forecast import ALL
from needs.models.forecasting import run_forecast
from needs.models.registry import FLAT, Model, model_of
from needs.plumbing.parallel import Progress, Workers
from needs.vocabulary.errors import InputError
from needs.vocabulary.faults import Fault
from needs.vocabulary.measures import LEVELS

LEAST_MONTHS = 6


@dataclass(frozen=True)
class Backtest:
    """`forecasts` is in the hub layout, `scores` by measure, horizon and location, `tasks` by single forecast."""

    forecasts: pd.DataFrame
    scores: pd.DataFrame
    tasks: pd.DataFrame
    # Origins that could not be forecast, with the reason.
    failures: dict[str, str]
    # Each piece of bed advice and chance of running out, beside what came.
    beds: pd.DataFrame

    def bed_summary(self) -> pd.DataFrame:
        return summarise_advice(self.beds)

    def summary(self, by: tuple[str, ...] = ("target", "horizon")) -> pd.DataFrame:
        return summarise(self.tasks, list(by))


def _at_origin(
    known: Dataset, horizon: int | None, model: str | Model, seed: int, occupancy: bool
) -> tuple[pd.DataFrame, pd.DataFrame] | str:
    try:
        forecast = run_forecast(known, horizon=horizon, model=model, seed=seed)
        # Its stand-in would be scored under its name.
        own = {note.code: note for note in forecast.notes if note.code.startswith("own_model")}
        if list(own) == ["own_model_failed"]:
            return str(own["own_model_failed"])
        table = forecast.table(occupancy)
        flat = forecast
        if model_of(model) != FLAT:
            flat = run_forecast(known, horizon=horizon, model=FLAT, seed=seed, occupancy=occupancy)
    except InputError as error:
        return str(error)
    return table.assign(baseline=flat.table(occupancy).value), advice(forecast)


def _outcomes(panel: Panel, tasks: pd.DataFrame) -> np.ndarray:
    if "disease" in tasks:
        truth = np.full(len(tasks), np.nan)
        for disease, part in {ALL: panel, **panel.diseases}.items():
            rows = (tasks.disease == disease).to_numpy()
            truth[rows] = _outcomes(part, tasks[rows].drop(columns="disease"))
        return truth
    truth = panel.reported_at(tasks.rename(columns={"target_end_date": "date"}))
    return np.where(tasks.target_end_date.isin(panel.dates), truth, np.nan)


def default_origins(
    dataset: Dataset, start: pd.Timestamp | None, end: pd.Timestamp | None, every: int
) -> list[pd.Timestamp]:
    """Every `every` days from `start`, or else up to twelve of them back from a week before the data end.

    Monthly counts are forecast from the ends of months.
    """
    if every < 1:
        raise Fault("every", "")
    if period_days(dataset.series.date) == MONTH:
        first = dataset.series.date.min() + pd.offsets.MonthEnd(LEAST_MONTHS - 1)
        months = list(pd.date_range(start or first, end or dataset.as_of - pd.Timedelta(days=1), freq="ME"))
        return (months if start else months[-12:])[:: max(round(every / MONTH), 1)]
    end = end or dataset.as_of - pd.Timedelta(days=7)
    if start is not None:
        return list(pd.date_range(start, end, freq=f"{every}D"))
    earliest = dataset.series.date.min() + pd.Timedelta(days=14)
    return [day for day in pd.date_range(end=end, periods=12, freq=f"{every}D") if day >= earliest]


def run_backtest(
    dataset: Dataset,
    origins: list[pd.Timestamp],
    *,
    horizon: int | None,
    model: str | Model,
    seed: int,
    workers: Workers,
    progress: Progress,
    occupancy: bool,
) -> Backtest:
    if not origins:
        raise Fault("no_origin", "")
    tables, advised, failures = [], [], {}
    known_at = ((dataset.at(origin), horizon, model, seed, occupancy) for origin in origins)
    results = workers.map(_at_origin, known_at, len(origins))
    progress("Origins", 0, len(origins))
    for done, (origin, result) in enumerate(zip(origins, results, strict=True), start=1):
        if isinstance(result, str):
            failures[f"{origin:%Y-%m-%d}"] = result
        else:
            tables.append(result[0])
            advised.append(result[1])
        progress("Origins", done, len(origins))
    if not tables:
        raise InputError(next(iter(failures.values())))
    # Before a second disease is reported, the only one is the sum.
    columns = max((list(table) for table in tables), key=len)
    forecasts = pd.concat(tables, ignore_index=True)[columns].fillna({"disease": ALL})
    baseline, values = (
        column.to_numpy(float).reshape(-1, len(LEVELS)) for column in (forecasts.pop("baseline"), forecasts.value)
    )
    tasks = forecasts.loc[:, :"target_end_date"].iloc[:: len(LEVELS)].reset_index(drop=True)
    panel = build_panel(dataset)
    truth = _outcomes(panel, tasks)
    known = truth >= 0
    bands = {f"p{round(100 * level)}": values[known, LEVELS.index(level)] for level in (0.05, 0.5, 0.95)}
    tasks = tasks[known].reset_index(drop=True).assign(observed=truth[known], **bands)
    tasks = tasks.join(score_tasks(values[known], baseline[known], truth[known]))
    beds = score_advice(panel, pd.concat(advised, ignore_index=True))
    return Backtest(forecasts, summarise(tasks, ["target", "horizon", "location"]), tasks, failures, beds)
