"""Earlier forecasts, stored or recomputed, beside what then happened."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from needs.data.dataset import Dataset
from needs.models.forecast import ALL, Forecast
from needs.models.forecasting import run_forecast
from needs.models.registry import USUAL, Model, model_of
from needs.vocabulary.errors import InputError
from needs.vocabulary.measures import OCCUPIED

RUN_FORMAT = 1
# A file of this name marks a run whose counts were taken back.
UNDONE = ".undone"
_BANDS = {0.1: "p10", 0.5: "p50", 0.9: "p90"}
COLUMNS = ["origin", "location", "target", "date", *_BANDS.values(), "stored"]


def _bands(table: pd.DataFrame, origin: pd.Timestamp, stored: bool) -> pd.DataFrame:
    table = table.rename(columns={"target_end_date": "date"})
    wide = table.pivot(index=["location", "target", "date"], columns="output_type_id", values="value")
    return wide.rename(columns=_BANDS).reset_index().assign(origin=origin, stored=stored)[COLUMNS]


def _wanted(table: pd.DataFrame) -> pd.DataFrame:
    whole = table.disease == ALL if "disease" in table else True
    return table[table.output_type_id.isin(list(_BANDS)) & whole]


def recompute(known: Dataset, model: str | Model, seed: int) -> pd.DataFrame | None:
    """The forecast that would have been made from `known`, or None if there was too little.

    The pretrained member stands in for the consensus: it is nearly as accurate, at a small part of the cost.
    """
    try:
        quick = model_of(model) == USUAL
        forecast = run_forecast(known, model="pretrained" if quick else model, seed=seed, quick=quick)
    except InputError:
        return None
    return _bands(
        pd.concat(map(_wanted, forecast.tables(occupancy=True, levels=tuple(_BANDS)))), forecast.as_of, stored=False
    )


def is_same_dataset(described: dict, dataset: Dataset) -> bool:
    """Whether a stored run was about these places and counts, rather than another dataset kept in the same folder."""
    then, now = described["fingerprint"], fingerprint(dataset.at(described["as_of"]))
    shared = then.keys() & now.keys()
    close = [abs(np.log((then[key] + 10) / (now[key] + 10))) < 0.3 for key in shared]
    return len(shared) > len(then) / 2 and sum(close) > len(close) / 2


def fingerprint(dataset: Dataset) -> dict[str, float]:
    """The sum of all counts at each of the first locations."""
    sums = (
        dataset.series.drop(columns=["date", "disease"], errors="ignore")
        .groupby("location")
        .sum()
        .clip(lower=0)
        .sum(axis=1)
    )
    return sums.iloc[:20].to_dict()


def _read_stored(folder: Path, origin: pd.Timestamp) -> pd.DataFrame:
    """Beside an epidemic, forecast.csv leaves out the beds in use, and capacity.csv has them."""
    options: Any = {"dtype": {"location": str}, "keep_default_na": False}
    with pd.read_csv(folder / "forecast.csv", chunksize=10**6, parse_dates=["target_end_date"], **options) as pieces:
        table = _bands(pd.concat(map(_wanted, pieces)), origin, stored=True)
    beds = pd.read_csv(folder / "capacity.csv", usecols=COLUMNS.__contains__, parse_dates=["date"], **options)
    beds = beds[beds.target.isin(set(OCCUPIED) - set(table.target))].assign(origin=origin, stored=True)
    return pd.concat([table, beds], ignore_index=True) if len(beds) else table


def stored_runs(folder: Path, dataset: Dataset, weeks: int) -> dict[int, pd.DataFrame]:
    """Forecasts of this dataset in the run folders under `folder`, by how many weeks ago they were made."""
    candidates = []
    for path in sorted(folder.glob("*/run.json"), reverse=True):
        try:
            described = json.loads(path.read_text(encoding="utf-8"))
            days = (dataset.as_of - pd.Timestamp(described["as_of"])).days
            if (
                described["format_version"] == RUN_FORMAT
                and 1 <= round(days / 7) <= weeks
                and not path.with_name(UNDONE).exists()
                and is_same_dataset(described, dataset)
            ):
                candidates.append((abs(days - 7 * round(days / 7)), days, path))
        except (OSError, ValueError, KeyError, TypeError):
            continue  # Not a run of ours; the briefing says that the week was recomputed.
    found = {}
    for _, days, path in sorted(candidates, key=lambda candidate: candidate[:2]):
        if round(days / 7) not in found:
            try:
                found[round(days / 7)] = _read_stored(path.parent, dataset.as_of - pd.Timedelta(days=days))
            except (OSError, ValueError, KeyError, AttributeError):
                continue
    return found


def with_outcomes(forecast: Forecast, earlier: list[pd.DataFrame]) -> pd.DataFrame:
    """The earlier forecasts, with `observed` where a settled count has been reported since."""
    if not earlier:
        return pd.DataFrame(columns=[*COLUMNS, "observed"])
    table, panel = pd.concat(earlier, ignore_index=True), forecast.panel
    location, period = panel.positions(table)
    observed = np.full(len(table), np.nan)
    for measure, reported in panel.reported.items():
        complete = reported >= 0
        # A newest count that was set aside, or a total that holds one, is not what the page calls "now".
        complete[:, -1] &= np.isclose(
            reported[:, -1], panel.values[measure][:, -1], rtol=0, atol=0.5 / panel.scale(measure)
        )
        for part in forecast.parts.values():
            if signal := part.fits.history.signals.get(measure):
                counted = part.panel.comparable(measure, part.panel.values[measure]) * panel.scale(measure)
                complete &= (signal.settled | np.isnan(counted)) & ~(signal.series > 1.1 * counted + 0.5)
        rows = (table.target == measure).to_numpy() & (location >= 0) & (period >= 0) & (period < len(panel.dates))
        observed[rows] = np.where(complete, reported, np.nan)[location[rows], period[rows]]
    return table.assign(observed=observed)
