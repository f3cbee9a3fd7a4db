"""Accuracy on the arenas, as docs/accuracy.md reports it.

Each arena is forecast at its own origins, from what SHARED/bench/score.py would show, and scored by that script.
The arena "overflow" scores the chance of running out of ICU beds as SHARED/bench/overflow.py does.
"""

import argparse
import json
from pathlib import Path

import joblib
import pandas as pd
from arenas import ARENAS, Arena, Score, bench

import needs


def accuracy(name: str, given: argparse.Namespace, changes: dict) -> Score:
    arena = Arena(given.shared, name, given.every, changes, given.weather_ahead)
    forecast = joblib.delayed(arena.forecaster(model=given.model, seed=given.seed))
    found = joblib.Parallel(given.jobs)(map(forecast, arena.datasets))
    return arena.score(*(pd.concat(tables) for tables in zip(*found, strict=True)))


def overflow(given: argparse.Namespace, changes: dict) -> str:
    script, data = bench(given.shared, "overflow"), given.shared / "data" / "malaysia-states"
    origins = pd.date_range("2020-10-07", "2022-03-30", freq="14D")[:: given.every]
    whole = needs.load(data, overrides=changes)

    def chance(known: object) -> pd.Series:
        beds = needs.forecast(known, model=given.model, seed=given.seed, jobs=1).capacity()
        beds = beds[(beds.target == "icu") & ((beds.date - known.as_of).dt.days == script.DAYS)]
        return beds.set_index("location").probability_exceeded

    chances = joblib.Parallel(given.jobs)(joblib.delayed(chance)(whole.at(day)) for day in origins)
    script.our_chance = lambda _, day, __: chances[origins.get_loc(day)]
    table = pd.concat(script.cases(data, origins, None))
    skill = 1 - ((table.needs - table.happened) ** 2).mean() / table.happened.var(ddof=0)
    return f"Brier skill {skill:.3f}, {table.happened.sum():.0f} overflows, {table.needs.sum():.0f} expected"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("shared", type=Path)
    parser.add_argument("--arena", action="append", choices=[*ARENAS, "overflow"])
    parser.add_argument("--every", type=int, default=1)
    parser.add_argument("--model", default="consensus")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=JSON")
    parser.add_argument("--weather-ahead", type=int, default=0, metavar="DAYS")
    parser.add_argument("--jobs", type=int, default=-1)
    given = parser.parse_args()
    changes = {key: json.loads(value) for key, value in (each.split("=") for each in given.set)}
    for name in given.arena or [*ARENAS, "overflow"]:
        print(
            f"{name}: {overflow(given, changes) if name == 'overflow' else accuracy(name, given, changes)}", flush=True
        )


if __name__ == "__main__":
    main()
