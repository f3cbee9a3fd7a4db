"""How often sound counts are set aside, as docs/accuracy.md reports it.

usage: verdicts.py SHARED [--most N] [--show]

Each dataset is cut at up to N days, spread over its span, as a weekly run would see it. A place-week is set aside if a
count or a number of beds of its last seven days is. It is sound unless, with hindsight, one of them is a zero among
larger counts, or lies far from the median of the two weeks around it.

Then the first waves of COVID-19 are cut at every day of their rise, and the newest counts that are set aside counted.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import needs
from needs.data.building import build_panel
from needs.data.judging.verdicts import Verdict

DATASETS = ["italy-regions", "galicia-hospitals", "spain-provinces", "england-trusts", "malaysia-states", "us-flu"]
DATASETS += ["us-winter", "europe-covid", "bristol", "hong-kong", "england-winters", "england-flu", "castile"]
FIRST_WAVES = {"italy-regions": ("2020-02-27", "2020-04-05"), "spain-provinces": ("2020-02-20", "2020-04-05")}
# Far from the median: under and over these multiples of it, for patients and beds, and for events.
FAR = {False: (0.7, 1.4), True: (0.2, 3.0)}
LEAST_MEDIAN = 5


def wrong_days(dataset):
    """By location: the days that hindsight shows to be wrong."""
    rows, found = dataset.series, []
    for measure in rows.select_dtypes("number"):
        counts = rows.groupby(["date", "location"])[measure].sum(min_count=1).unstack()
        usual = counts.where(counts > 0).rolling("15D", center=True).median()
        low, high = FAR[dataset.settings.counts_events(measure)]
        wrong = ((counts < low * usual) | (counts > high * usual)) & (np.fmax(usual, counts - usual) >= LEAST_MEDIAN)
        found.append(wrong.astype(float))
    return pd.concat(found).groupby("date").max() > 0


def doubts_in(panel):
    return [doubt for part in (panel, *panel.diseases.values()) for doubt in part.doubts]


def show(panel, doubt):
    part = next(part for part in (panel, *panel.diseases.values()) if any(doubt is each for each in part.doubts))
    row = panel.ids.get_loc(doubt.location)
    if doubt.measure in part.reported:
        counts = part.reported[doubt.measure][row, -16:]
    else:
        rows = part.dataset.beds
        counts = rows[doubt.measure][rows.location == doubt.location].tail(16)
    text = " ".join(f"{count:.0f}" for count in counts)
    print(f"  {doubt.location} {doubt.measure} {doubt.verdict.name} {doubt.dates[0]:%Y-%m-%d}: {text}")


def false_alarms(dataset, options):
    days, wrong = dataset.series.date.drop_duplicates()[7:], wrong_days(dataset)
    alarms = sound = 0
    for day in days.iloc[np.unique(np.linspace(len(days) // 50, len(days) - 1, options.most).astype(int))]:
        try:
            panel = build_panel(dataset.at(day))
        except needs.InputError:
            continue
        start = panel.dates[-1] - pd.Timedelta(days=6)
        is_wrong = wrong[start : panel.dates[-1]].any()
        places = set(panel.ids[np.any(list(panel.own.values()), axis=0)]) - set(is_wrong.index[is_wrong])
        doubts = [each for each in doubts_in(panel) if each.dates[-1] >= start and each.location in places]
        alarms, sound = alarms + len({doubt.location for doubt in doubts}), sound + len(places)
        for doubt in doubts if options.show else ():
            show(panel, doubt)
    return alarms, sound


def first_wave(dataset, span, options):
    rises = counts = 0
    for day in pd.date_range(*span):
        panel = build_panel(dataset.at(day))
        counts += sum(np.isfinite(values[panel.own[name], -1]).sum() for name, values in panel.reported.items())
        doubts = [each for each in doubts_in(panel) if each.is_newest and each.verdict == Verdict.SPIKE]
        rises += len(doubts)
        for doubt in doubts if options.show else ():
            show(panel, doubt)
    return rises, counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("shared", type=Path)
    parser.add_argument("--most", type=int, default=30)
    parser.add_argument("--show", action="store_true", help="print each of them")
    options = parser.parse_args()
    totals = np.zeros(2, int)
    for name in DATASETS:
        dataset = needs.load(options.shared / "data" / name)
        alarms, sound = false_alarms(dataset, options)
        print(f"{name}: {alarms} of {sound} sound place-weeks, {alarms / sound:.2%}", flush=True)
        totals += alarms, sound
        if name in FIRST_WAVES:
            rises, counts = first_wave(dataset, FIRST_WAVES[name], options)
            print(f"{name}, first wave: {rises} of {counts} newest counts were set aside as too high", flush=True)
    print(f"all: {totals[0]} of {totals[1]} sound place-weeks, {totals[0] / totals[1]:.2%}")


if __name__ == "__main__":
    main()
