"""The pages that were furthest from what then happened.

usage: worst_pages.py SHARED [--data NAME]... [--days N] [--alone N] [--worst N] [--seed N] [--out FILE]

Every real dataset is run whole at N days, drawn at random, and on each of those days some of its places are run alone.
Each page is judged by the plan on it: its beds for the fortnight against the busiest day that came, and its staffed
beds against those then reported. A page with no beds is judged by the 80% range of its leading measure in a week.
The distance is a factor, after adding a few to both sides. What came is smoothed by a median of three reports, so that
a wrong count in the future does not blame the page. Read one with `needs report DATA --as-of DAY --location PLACE`.
"""

import argparse
from pathlib import Path

import joblib
import numpy as np
import pandas as pd

import needs
from needs.data.building import build_panel
from needs.models.forecasting import run_forecast
from needs.planning.assessor import Assessor
from needs.planning.plan import NEXT_WEEK, THIS_WEEK
from needs.reporting.outlook import Outlook
from needs.reporting.run_tables import RunTables

FEW, LEAST_DAYS, SHOWN_REPORTS = 10, 14, 12


def factor(ours, truth):
    return float(np.exp(abs(np.log((ours + FEW) / (truth + FEW)))))


def as_text(counts):
    return " ".join(f"{count:.0f}" for count in counts)


def judged(outlook, later):
    """(what was said, its figure, what came, the measure) for each claim on the page."""
    dates, row = outlook.forecast.dates, later.ids.get_loc(outlook.id)

    def came(counts, days):
        known = pd.Series(counts, later.dates).where(lambda counts: counts >= 0)
        smooth = known.dropna().rolling(3, center=True, min_periods=1).median()
        return smooth.reindex(dates[: outlook.step_at(days) + 1])

    for unit in (unit for unit in outlook.units if unit.measure in later.reported):
        table = outlook.tables.capacity[outlook.id]
        needed = table.beds_needed[table.target == unit.measure].iloc[outlook.step_at(NEXT_WEEK)]
        yield "beds", needed, came(later.reported[unit.measure][row], NEXT_WEEK).max(), unit.measure
        if unit.is_limited and unit.care in later.staffed:
            staffed = came(later.staffed[unit.care].on(later.dates)[row], THIS_WEEK).median()
            yield "staffed", unit.capacity_now, staffed, unit.measure
    if not outlook.units and (measure := outlook.leading[0].measure) in later.reported:
        low, _, high = outlook.bands(measure)[::2, outlook.step_at(THIS_WEEK)]
        count = came(later.reported[measure][row], THIS_WEEK).iloc[-1]
        yield "range", np.clip(count, low, high), count, measure


def pages(name, dataset, day, later, run):
    try:
        tables = RunTables(Assessor(run_forecast(dataset, day)))
    except needs.InputError:
        return []
    found = []
    for row in np.flatnonzero(tables.assessor.forecasted):
        outlook = Outlook(tables, row)
        page = {"data": name, "run": run, "day": day.date(), "place": outlook.id, "alert": outlook.alert}
        page["in_doubt"] = bool(outlook.doubts)
        claims = [] if outlook.is_withheld else [each for each in judged(outlook, later) if np.isfinite(each[2])]
        if claims:
            claim, ours, truth, measure = max(claims, key=lambda each: factor(*each[1:3]))
            counts, now = later.reported[measure][later.ids.get_loc(outlook.id)], later.dates.searchsorted(day, "right")
            page |= {"measure": measure, "claim": claim, "ours": ours, "came": truth, "factor": factor(ours, truth)}
            page["counts"] = " | ".join(map(as_text, (counts[:now][-SHOWN_REPORTS:], counts[now:][:SHOWN_REPORTS])))
        found.append(page)
    return found


def runs_of(folder, options):
    dataset, rng = needs.load(folder), np.random.default_rng(options.seed)
    later = build_panel(dataset.at())
    reported = later.dates[np.any([np.isfinite(each).any(axis=0) for each in later.reported.values()], axis=0)]
    margin = pd.Timedelta(days=LEAST_DAYS)
    days = reported[(reported >= reported[0] + margin) & (reported <= reported[-1] - margin)]
    for day in sorted(days[rng.permutation(len(days))[: options.days]]):
        yield folder.name, dataset.at(day), day, later, "whole"
        rows = dataset.at(day).series
        for place in rng.permutation(rows.location.unique())[: options.alone]:
            own = rows[rows.location == place].dropna(axis=1, how="all")
            try:
                yield folder.name, needs.load(own), day, later, "alone"
            except needs.InputError:
                continue


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("shared", type=Path)
    parser.add_argument("--data", action="append")
    parser.add_argument("--days", type=int, default=8)
    parser.add_argument("--alone", type=int, default=5)
    parser.add_argument("--worst", type=int, default=20)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--out", type=Path, help="a CSV file of every page")
    options = parser.parse_args()
    found = []
    for path in sorted((options.shared / "data").glob("*/series.csv*")):
        if path.parent.name in (options.data or [path.parent.name]):
            try:
                runs = list(runs_of(path.parent, options))
            except needs.InputError as error:
                print(f"{path.parent.name} is left out: {error}")
                continue
            results = joblib.Parallel(options.jobs)(joblib.delayed(pages)(*run) for run in runs)
            found += [page for result in results for page in result]
    table = pd.DataFrame(found).sort_values("factor", ascending=False)
    if options.out:
        table.to_csv(options.out, index=False)
    summary = table.groupby("data").agg(
        pages=("factor", "size"),
        to_check=("alert", lambda alerts: (alerts == "check").sum()),
        in_doubt=("in_doubt", "sum"),
        over_twofold=("factor", lambda factors: (factors > 2).sum()),
        worst=("factor", "max"),
    )
    print(summary.round(1).to_string(), table.head(options.worst).round(1).to_string(index=False), sep="\n\n")


if __name__ == "__main__":
    main()
