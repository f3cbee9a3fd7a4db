"""Accuracy on the arenas, as docs/accuracy.md reports it.

usage: accuracy.py SHARED [--arena NAME]... [--every N] [--model NAME] [--seed N] [--set KEY=JSON]...

Each arena is backtested at its own origins and scored by SHARED/bench/score.py. Then come the coverage of
parents beside their children and, where there is capacity, the skill of the ICU overflow probability.
"""

import argparse
import importlib.util
import json
import sys
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path
from types import ModuleType

import joblib
import numpy as np
import pandas as pd

import needs
from needs.evaluation.scores import coverage
from needs.measures import LEVELS

ARENAS = ["spain-provinces", "spain-vintages", "italy-regions", "galicia-hospitals", "us-flu"]
# Lower thresholds, as shares of the available beds, give more events to check the probability against.
THRESHOLDS = (1.0, 0.85, 0.7, 0.5)


def scorer(shared: Path) -> ModuleType:
    sys.dont_write_bytecode = True
    spec = importlib.util.spec_from_file_location("score", shared / "bench" / "score.py")
    assert spec and spec.loader
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def at_origin(dataset: object, arena: dict, model: str, seed: int) -> tuple[pd.DataFrame, list[tuple]]:
    result = needs.forecast(dataset, model=model, seed=seed, jobs=1)
    table, beds, chances = result.table, result.capacity(), []
    for location, available in beds[beds.target == "icu"].groupby("location").available.first().dropna().items():
        highest = result.paths(location, "icu")[:, :14].max(axis=1)
        chances += [
            (result.as_of, location, at, at * available, (highest > at * available).mean()) for at in THRESHOLDS
        ]
    return table[table.target.isin(arena["targets"])], chances


def headline(score: ModuleType, arena: dict, table: pd.DataFrame) -> str:
    days = {name: table[name].dt.strftime("%Y-%m-%d") for name in ("reference_date", "target_end_date")}
    scores = score.compare(arena, score.to_wide(table.assign(**days)))
    with redirect_stdout(StringIO()):
        ours = score.summarise(arena, scores).loc["needs"]
    means = scores.groupby(["target", "step", "model"]).log.mean().unstack()
    worst = (means.needs / means["hub-ensemble" if arena["step_days"] == 7 else "arima-ets"]).max()
    held = f"{ours.cover50:.2f}/{ours.cover90:.2f}"
    return f"log {ours.log:.3f}, counts {ours.counts:.3f}, coverage {held}, worst {worst:.2f}"


def coverage_by_level(series: pd.DataFrame, parents: pd.Series, table: pd.DataFrame) -> str:
    """90% coverage at 7 and 14 days, for the locations that report and for each level of sums above them."""
    table = table[table.horizon.isin([7, 14])]
    tasks, values = table.iloc[:: len(LEVELS)].reset_index(), table.value.to_numpy(float).reshape(-1, len(LEVELS))
    truth = series.melt(["date", "location"], var_name="target", value_name="truth").query("truth >= 0")
    truth, found = truth[~truth.location.isin(parents)], []
    while len(truth := truth[truth.location != ""]):
        observed = tasks.merge(truth.rename(columns={"date": "target_end_date"}), how="left").truth.to_numpy()
        found.append(f"{coverage(values[observed >= 0], observed[observed >= 0], 0.9).mean():.2f}")
        truth = truth.assign(location=truth.location.map(parents)).groupby(["date", "location", "target"]).sum()
        truth = truth.reset_index()
    return " → ".join(found)


def overflow_skill(series: pd.DataFrame, chances: list[tuple]) -> str:
    icu = series.pivot(index="date", columns="location", values="icu")
    rows = pd.DataFrame(chances, columns=["origin", "location", "threshold", "beds", "forecast"])
    rows = rows[rows.location.isin(icu.columns)]
    highest = icu[::-1].rolling(14, min_periods=1).max()[::-1].shift(-1).stack()
    rows["event"] = highest.loc[list(zip(rows.origin, rows.location, strict=True))].to_numpy() > rows.beds
    rows["brier"] = (rows.forecast - rows.event) ** 2
    table = rows.groupby("threshold").agg(events=("event", "sum"), expected=("forecast", "sum"), rate=("event", "mean"))
    table["skill"] = 1 - rows.groupby("threshold").brier.mean() / (table.rate * (1 - table.rate))
    bins = rows.groupby(pd.cut(rows.forecast, [-np.inf, 0.05, 0.2, 0.5, 0.8, 1]))[["forecast", "event"]].mean()
    return f"{table.round(2)}\n{bins.round(2)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("shared", type=Path)
    parser.add_argument("--arena", action="append", choices=ARENAS)
    parser.add_argument("--every", type=int, default=1)
    parser.add_argument("--model", default="consensus")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=JSON")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    score, changes = scorer(options.shared), {k: json.loads(v) for k, v in (text.split("=") for text in options.set)}
    for name in options.arena or ARENAS:
        arena = score.load_arena(name)
        arena["origins"] = origins = arena["origins"][:: options.every]
        dataset = needs.load(arena["data"], overrides=changes)
        work = (joblib.delayed(at_origin)(dataset.at(day), arena, options.model, options.seed) for day in origins)
        tables, chances = zip(*joblib.Parallel(options.jobs)(work), strict=True)
        table = pd.concat(tables)
        print(f"{name}: {headline(score, arena, table)}")
        for label, half in (("tuning", origins[::2]), ("held-aside", origins[1::2])) if options.every == 1 else ():
            print(f"  {label} origins: {headline(score, arena | {'origins': half}, table)}")
        if dataset.locations.parent.any():
            print("  coverage upwards:", coverage_by_level(dataset.series, dataset.locations.parent, table))
        if any(chances):
            print(overflow_skill(dataset.series, [row for rows in chances for row in rows]))
        sys.stdout.flush()


if __name__ == "__main__":
    main()
