"""Fit the trees of real seasons.

usage: python -m needs.training.real_seasons FOLDER

FOLDER holds a dataset for each of SOURCES, with weekly rates stored as counts per million.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.ensemble import GradientBoostingRegressor

from needs.models.seasons.real import FILE, LAST_SEEN, WEEKS_AHEAD, Scale, Trees, describe
from needs.plumbing.arrays import Floats

# The CDC's ILINet, FluSurv-NET and RSV-NET are in the public domain. The Robert Koch Institute's series is CC BY 4.0.
SOURCES = ("us-ilinet", "us-flusurv", "us-rsvnet", "germany-sari")
LEAST_WEEKS = 40


def examples(rows: pd.DataFrame) -> Iterator[Floats]:
    """(example, feature) arrays, whose last column is the change that followed."""
    table = (
        rows[rows.date <= LAST_SEEN].pivot_table(index="date", columns="location", values=rows.columns[-1]).asfreq("7D")
    )
    counts, days, ahead = table.to_numpy().T, pd.DatetimeIndex(table.index), np.arange(1, WEEKS_AHEAD + 1)
    for now in range(LEAST_WEEKS, len(days) - WEEKS_AHEAD):
        reported = counts[np.isfinite(counts[:, now])]
        if len(reported):
            logs = Scale.of(reported[:, : now + 1]).to_logs(reported)
            found = np.dstack([describe(logs[:, : now + 1], days[now], ahead), logs[:, now + ahead] - logs[:, [now]]])
            yield found[np.isfinite(found[..., -1])]


def fit_trees(inputs: Floats, changes: Floats) -> Trees:
    model = GradientBoostingRegressor(
        loss="absolute_error",
        init="zero",
        n_estimators=150,
        max_depth=6,
        min_samples_leaf=50,
        subsample=0.25,
        max_features=0.5,
        random_state=0,
    ).fit(inputs, changes)
    fitted = [each.tree_ for each in model.estimators_[:, 0]]
    size = max(tree.node_count for tree in fitted)

    def stacked(arrays: list[np.ndarray], dtype: type) -> np.ndarray:
        return np.array([np.pad(each, (0, size - len(each))) for each in arrays], dtype)

    def or_itself(children: np.ndarray) -> np.ndarray:
        return np.where(children < 0, np.arange(len(children)), children)

    return Trees(
        feature=stacked([np.maximum(tree.feature, 0) for tree in fitted], np.int16),
        threshold=stacked([tree.threshold for tree in fitted], np.float32),
        left=stacked([or_itself(tree.children_left) for tree in fitted], np.int16),
        right=stacked([or_itself(tree.children_right) for tree in fitted], np.int16),
        value=stacked([model.learning_rate * tree.value.ravel() for tree in fitted], np.float32),
    )


def main(folder: Path) -> None:
    tables = (pd.read_csv(next((folder / name).glob("series.csv*")), parse_dates=["date"]) for name in SOURCES)
    found = np.concatenate([each for rows in tables for each in examples(rows)])
    np.savez_compressed(FILE, **vars(fit_trees(found[:, :-1], found[:, -1])))
    print(f"{len(found):,} examples; wrote {FILE.name}")


if __name__ == "__main__":
    main(Path(sys.argv[1])) if len(sys.argv) == 2 else sys.exit(__doc__)
