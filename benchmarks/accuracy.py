"""Accuracy on the arenas, as docs/accuracy.md reports it.

usage: accuracy.py SHARED [--arena NAME]... [--every N] [--model NAME] [--seed N] [--weather-ahead DAYS]
       [--set KEY=JSON]...

Each arena is forecast at its own origins, from what SHARED/bench/score.py would show, and scored by that script.
Then comes how often the beds advised for the highest day of four weeks sufficed, and how often the 80% range of that
highest day held. The arena "overflow" scores the chance of running out of ICU beds as SHARED/bench/overflow.py does.
"""

import argparse
import importlib
import json
import sys
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path
from types import ModuleType

import joblib
import pandas as pd

import needs

ARENAS = [
    "italy-first-wave",
    "lone-hospital",
    "galicia-hospitals",
    "italy-regions",
    "spain-provinces",
    "spain-vintages",
]
ARENAS += ["england-trusts", "us-flu", "us-flu-2022", "europe-covid", "us-rsv", "us-winter"]
ARENAS += ["bristol", "hong-kong", "england-winters", "england-flu", "castile", "overflow"]
LEAST_PATIENTS = 20


def bench(shared: Path, name: str) -> ModuleType:
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(shared / "bench"))
    return importlib.import_module(name)


def datasets(score: ModuleType, arena: dict, changes: dict):
    if "alone" not in arena and not arena["weather_ahead"]:
        whole = needs.load(arena["data"], overrides=changes)
        yield from (whole.at(day) for day in arena["origins"])
        return
    series = score.read(arena["data"] / "series.csv.gz")
    for day in arena["origins"]:
        if "alone" not in arena:
            yield needs.load(score.tables_at(arena, series, day), overrides=changes).at(day)
        rows = score.visible(arena, series, day)
        for location in arena.get("alone", {}).get(day, []):
            yield needs.load(rows[rows.location == location].dropna(axis=1, how="all"), overrides=changes).at(day)


def at_origin(dataset: object, targets: list[str], options: dict) -> tuple[pd.DataFrame, pd.DataFrame]:
    result = needs.forecast(dataset, jobs=1, **options)
    beds = result.capacity()
    return result.table[result.table.target.isin(targets)], beds[beds.target.isin(targets)].assign(origin=result.as_of)


def headline(score: ModuleType, arena: dict, table: pd.DataFrame) -> str:
    days = {name: table[name].dt.strftime("%Y-%m-%d") for name in ("reference_date", "target_end_date")}
    wide = score.to_wide(table.assign(**days))
    scores = score.compare(arena, wide)
    with redirect_stdout(StringIO()):
        ours = score.summarise(arena, scores).loc["needs"]
        beds = score.bed_advice(arena, wide) if "ward" in arena["targets"] and arena["step_days"] == 1 else None
    means = scores.groupby(["target", "model"]).log.mean().unstack()
    worst = (means.needs / means[arena.get("reference") or next(n for n in score.REFERENCES if n in means)]).max()
    text = f"log {ours.log:.3f}, coverage {ours.cover50:.2f}/{ours.cover90:.2f}, worst target {worst:.2f}"
    return text + (f", bed loss {beds[0]:.3f}, held {beds[1]:.2f}" if beds else "")


def peaks(series: pd.DataFrame, beds: pd.DataFrame) -> str:
    found = []
    for care, rows in beds[(beds.date - beds.origin).dt.days == 28].groupby("target"):
        counts = series.assign(date=pd.to_datetime(series.date)).pivot(index="date", columns="location", values=care)
        highest = counts.asfreq("D").rolling(28, min_periods=14).max().stack()
        rows = rows[rows.current >= LEAST_PATIENTS]
        found.append(rows.assign(came=highest.reindex(list(zip(rows.date, rows.location, strict=True))).to_numpy()))
    rows = pd.concat(found).dropna(subset="came")
    below = [((rows.came < rows[n]) + 0.5 * (rows.came == rows[n])).mean() for n in ("peak_p10", "peak", "peak_p90")]
    return "highest day below its p10, p50 and p90: " + ", ".join(f"{share:.2f}" for share in below)


def overflow(shared: Path, every: int, run) -> str:
    script, data = bench(shared, "overflow"), shared / "data" / "malaysia-states"
    origins, whole = pd.date_range("2020-10-07", "2022-03-30", freq="14D")[::every], needs.load(data)
    beds = run((whole.at(day) for day in origins), ["icu"])[1]
    beds = beds[(beds.target == "icu") & ((beds.date - beds.origin).dt.days == script.DAYS)]
    script.our_chance = lambda _, day, __: beds[beds.origin == day].set_index("location").probability_exceeded
    table = pd.concat(script.cases(data, origins, None))
    skill = 1 - ((table.needs - table.happened) ** 2).mean() / table.happened.var(ddof=0)
    return f"Brier skill {skill:.3f}, {table.happened.sum():.0f} overflows, {table.needs.sum():.0f} expected"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("shared", type=Path)
    parser.add_argument("--arena", action="append", choices=ARENAS)
    parser.add_argument("--every", type=int, default=1)
    parser.add_argument("--model", default="consensus")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=JSON")
    parser.add_argument("--weather-ahead", type=int, default=0, metavar="DAYS")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    score, changes = bench(options.shared, "score"), {k: json.loads(v) for k, v in (t.split("=") for t in options.set)}

    def run(known, targets: list[str], **flags: bool) -> list[pd.DataFrame]:
        arguments = {"model": options.model, "seed": options.seed, **flags}
        results = joblib.Parallel(options.jobs)(joblib.delayed(at_origin)(each, targets, arguments) for each in known)
        return [pd.concat(tables) for tables in zip(*results, strict=True)]

    for name in options.arena or ARENAS:
        if name == "overflow":
            print(f"{name}: {overflow(options.shared, options.every, run)}", flush=True)
            continue
        arena = score.load_arena(name)
        arena["origins"] = origins = arena["origins"][:: options.every]
        arena["weather_ahead"], country = options.weather_ahead, arena.get("country")
        own = changes | ({"model.country": country} if country else {})
        occupancy = "--occupancy" in arena.get("flags", [])
        table, beds = run(datasets(score, arena, own), arena["targets"], occupancy=occupancy)
        print(f"{name}: {headline(score, arena, table)}")
        for label, half in (("tuning", origins[::2]), ("held-aside", origins[1::2])) if options.every == 1 else ():
            print(f"  {label} origins: {headline(score, arena | {'origins': half}, table)}")
        if arena["step_days"] == 1 and len(beds):
            print(" ", peaks(score.outcomes(arena), beds))
        sys.stdout.flush()


if __name__ == "__main__":
    main()
