"""The arenas of SHARED/bench, forecast in this process from what score.py would show, and scored by that script."""

import importlib
import sys
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import cached_property, partial
from io import StringIO
from pathlib import Path
from types import ModuleType

import numpy as np
import pandas as pd

import needs
from needs.data.dataset import Dataset
from needs.vocabulary.measures import CARES, OCCUPIED

EPIDEMICS = ["italy-first-wave", "lone-hospital", "galicia-hospitals", "italy-regions", "spain-provinces"]
EPIDEMICS += ["spain-vintages", "england-trusts", "slovenia", "europe-covid"]
SEASONAL = ["us-flu", "us-flu-2022", "us-rsv", "us-winter", "germany-sari", "europe-ili"]
EVERYDAY = ["bristol", "hong-kong", "england-winters", "england-flu", "castile", "japan-heat"]
SEASONS = ["castile-season", "scotland-season", "england-months"]
ARENAS = [*EPIDEMICS, *SEASONAL, *EVERYDAY, *SEASONS]
PEAK_DAYS = 14
PEAK_LEVELS = {"peak_p10": 0.1, "peak": 0.5, "peak_p90": 0.9}
LEAST_PATIENTS = 20


def bench(shared: Path, name: str) -> ModuleType:
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(shared / "bench"))
    return importlib.import_module(name)


@dataclass(frozen=True)
class Score:
    """`log` is the WIS of logs over the rival's. Bed loss and the share of beds that held need a daily census."""

    log: float
    cover50: float
    cover90: float
    worst_target: float
    beds: tuple[float, float] | None
    # The pinball loss of the log of the fortnight's busiest day, and how often that day lay below each quantile.
    peak: float | None
    peak_below: tuple[float, ...]

    def over(self, other: "Score") -> dict[str, float]:
        ratios = {"days": self.log / other.log}
        if self.peak:
            ratios["peak"] = self.peak / other.peak
        if self.beds:
            ratios["beds"] = self.beds[0] / other.beds[0]
        return ratios

    def __str__(self) -> str:
        text = (
            f"log {self.log:.3f}, coverage {self.cover50:.2f}/{self.cover90:.2f}, worst target {self.worst_target:.2f}"
        )
        if self.beds:
            text += f", bed loss {self.beds[0]:.3f}, held {self.beds[1]:.2f}"
        if self.peak:
            text += ", busiest day below its p10, p50 and p90: " + "/".join(f"{share:.2f}" for share in self.peak_below)
        return text


def _forecast(dataset: Dataset, targets: list[str], has_peaks: bool, **options) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The hub table, and the rows of the capacity table that tell of the fortnight's busiest day."""
    result, peaks = needs.forecast(dataset, jobs=1, **options), pd.DataFrame()
    if has_peaks:
        beds = result.capacity()
        is_fortnight = (beds.date - result.as_of).dt.days == PEAK_DAYS
        peaks = beds[beds.target.isin(targets) & is_fortnight & (beds.current >= LEAST_PATIENTS)]
    return result.table[result.table.target.isin(targets)], peaks


class Arena:
    """With `every` at 2, only every other origin is forecast. `changes` are further settings."""

    def __init__(
        self, shared: Path, name: str, every: int = 1, changes: dict | None = None, weather_ahead: int = 0
    ) -> None:
        self.shared, self.name = shared, name
        self.about = bench(shared, "score").load_arena(name)
        self.about["origins"] = self.about["origins"][::every]
        self.about["weather_ahead"] = weather_ahead or self.about.get("weather_ahead", 0)
        flags = self.about.get("flags", [])
        self.settings = dict(flag.split("=") for flag in flags if "=" in flag) | (changes or {})
        self.options = {"occupancy": "--occupancy" in flags, "horizon": max(self.about["steps"])}

    def _known(self) -> Iterator[tuple[object, str]]:
        score, about = bench(self.shared, "score"), self.about
        series = score.read(about["data"] / "series.csv.gz")
        for day in about["origins"]:
            if "alone" not in about:
                yield score.tables_at(about, series, day), day
                continue
            rows = score.visible(about, series, day)
            for location in about["alone"][day]:
                yield rows[rows.location == location].dropna(axis=1, how="all"), day

    @cached_property
    def datasets(self) -> list[Dataset]:
        """As they were known at each origin."""
        if "alone" in self.about or self.about.get("weather_ahead"):
            return [needs.load(data, overrides=self.settings).at(day) for data, day in self._known()]
        whole = needs.load(self.about["data"], overrides=self.settings)
        return [whole.at(day) for day in self.about["origins"]]

    def forecaster(self, **options: object) -> Callable[[Dataset], tuple[pd.DataFrame, pd.DataFrame]]:
        targets = self.about["targets"]
        has_peaks = self.about["step_days"] == 1 and self.options["horizon"] == 28
        has_peaks &= bool({*CARES, *OCCUPIED} & set(targets))
        return partial(_forecast, targets=targets, has_peaks=has_peaks, **self.options | options)

    def _peaks(self, peaks: pd.DataFrame) -> tuple[float | None, tuple[float, ...]]:
        if peaks.empty:
            return None, ()
        series, found = bench(self.shared, "score").outcomes(self.about), []
        for care, rows in peaks.groupby("target"):
            counts = series.assign(date=pd.to_datetime(series.date)).pivot(
                index="date", columns="location", values=care
            )
            highest = counts.asfreq("D").rolling(PEAK_DAYS, min_periods=PEAK_DAYS // 2).max().stack()
            found.append(rows.assign(came=highest.reindex(list(zip(rows.date, rows.location, strict=True))).to_numpy()))
        rows = pd.concat(found).dropna(subset="came")
        errors = np.log1p(rows[["came"]].to_numpy(float)) - np.log1p(rows[list(PEAK_LEVELS)].to_numpy(float))
        levels = np.array(list(PEAK_LEVELS.values()))
        below = ((errors < 0) + 0.5 * (errors == 0)).mean(axis=0)
        return np.maximum(levels * errors, (levels - 1) * errors).mean(), tuple(below)

    def score(self, table: pd.DataFrame, peaks: pd.DataFrame) -> Score:
        score, about = bench(self.shared, "score"), self.about
        days = {name: table[name].dt.strftime("%Y-%m-%d") for name in ("reference_date", "target_end_date")}
        wide = score.to_wide(table.assign(**days))
        scores = score.compare(about, wide)
        with redirect_stdout(StringIO()):
            ours = score.summarise(about, scores).loc["needs"]
            beds = score.bed_advice(about, wide) if "ward" in about["targets"] and about["step_days"] == 1 else None
        means = scores.groupby(["target", "model"]).log.mean().unstack()
        rival = about.get("reference") or next(name for name in score.REFERENCES if name in means)
        return Score(
            ours.log, ours.cover50, ours.cover90, (means.needs / means[rival]).max(), beds, *self._peaks(peaks)
        )
