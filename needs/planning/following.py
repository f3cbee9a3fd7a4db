"""A season's plan beside what then came: last year's, made again, or this year's, as it was kept."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from needs.data.dataset import Dataset
from needs.data.panel import Panel
from needs.models.forecasting import forecast_season
from needs.planning.record import is_same_dataset
from needs.planning.season import LEVELS, SeasonPlan, by_period
from needs.plumbing.arrays import Floats
from needs.vocabulary.errors import InputError

SEASON_FILE = "season.json"
SEASON_FORMAT = 1
# Chosen: a season's level is judged on this many of its newest periods.
JUDGED_PERIODS = 4


@dataclass(frozen=True)
class Course:
    """One measure at one place. Arrays are by period, and `came` is NaN where nothing is known."""

    made_on: pd.Timestamp
    measure: str
    dates: pd.DatetimeIndex
    levels: dict[str, Floats]
    came: Floats

    @property
    def known(self) -> np.ndarray:
        return np.flatnonzero(np.isfinite(self.came))

    def covered(self, level: str) -> int:
        """The periods that stayed at or under that level."""
        return int((self.came <= self.levels[level]).sum())

    def lately(self, values: Floats) -> float:
        return float(values[self.known[-JUDGED_PERIODS:]].mean())

    @property
    def following(self) -> str:
        """The nearest level, or "milder" or "beyond" if it lies half the gap between levels outside them."""
        usual, hard, extreme = (self.lately(self.levels[level]) for level in LEVELS)
        marks = {"usual": usual, "hard": hard, "extreme": extreme}
        marks |= {"milder": 2 * usual - hard - 1, "beyond": 2 * extreme - hard + 1}
        return min(marks, key=lambda name: abs(marks[name] - self.lately(self.came)))


@dataclass(frozen=True)
class EarlierPlan:
    made_on: pd.Timestamp
    # As season.csv.
    table: pd.DataFrame

    @cached_property
    def _rows(self) -> dict:
        return self.table.groupby(["location", "target"]).indices

    def course(self, panel: Panel, row: int, measure: str) -> Course | None:
        """None until one of its periods has been reported."""
        if (key := (panel.ids[row], measure)) not in self._rows or measure not in panel.values:
            return None
        levels = self.table.iloc[self._rows[key]].pivot(index="date", columns="level", values="patients")
        dates = pd.DatetimeIndex(levels.index)
        came = by_period(panel, measure, panel.values[measure][row], panel.dates, dates)
        came[dates > panel.dates[-1]] = np.nan
        by_level = {level: levels[level].to_numpy(float) for level in LEVELS}
        return Course(self.made_on, measure, dates, by_level, came) if np.isfinite(came).any() else None


def last_years_plan(plan: SeasonPlan, jobs: int = 1) -> EarlierPlan | None:
    """From only what was known a year earlier, or None if that was too little."""
    as_of, until = plan.panel.frequency.years_before(pd.DatetimeIndex([plan.forecast.as_of, plan.dates[-1]]), 1)
    try:
        forecast = forecast_season(plan.panel.dataset.at(as_of), until, seed=plan.forecast.seed, jobs=jobs)
    except InputError:
        return None
    return EarlierPlan(as_of, SeasonPlan(forecast).table())


def read_season(folder: Path) -> dict[str, Any]:
    """The description of the season's plan in `folder`; empty if there is none that can be read."""
    try:
        described = json.loads((folder / SEASON_FILE).read_text(encoding="utf-8"))
        return described if described["format_version"] == SEASON_FORMAT else {}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def kept_plan(places: Iterable[Path], dataset: Dataset) -> EarlierPlan | None:
    """The newest plan of these data that was made before their as-of day and has not run out, in a folder there."""
    folders = {path.parent for place in places for path in place.glob(f"*/{SEASON_FILE}")}
    found = [(read_season(folder), folder) for folder in sorted(folders)]
    today = f"{dataset.as_of:%Y-%m-%d}"
    for described, folder in sorted(found, key=lambda each: (str(each[0].get("as_of")), each[1]), reverse=True):
        try:
            if described and described["as_of"] < today <= described["until"] and is_same_dataset(described, dataset):
                text: Any = {"dtype": {"location": str}, "keep_default_na": False}
                columns = ["location", "target", "date", "level", "patients"]
                table = pd.read_csv(folder / "season.csv", usecols=columns, parse_dates=["date"], **text)
                return EarlierPlan(pd.Timestamp(described["as_of"]), table)
        except (OSError, ValueError, KeyError, TypeError):
            continue  # Not a plan of ours.
    return None
