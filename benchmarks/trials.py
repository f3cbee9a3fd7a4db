"""The usual model with other parameters, tried on whole arenas."""

import argparse
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import joblib
import pandas as pd
from arenas import Arena, Score

from needs.models.registry import USUAL, Model

# These arenas do not name their disease, so the rules for seasonal ones would not act.
DISEASES = {"us-flu": "flu", "us-flu-2022": "flu", "us-rsv": "rsv"}


@dataclass(frozen=True)
class Trial:
    """`changes` are the names and values of one class of parameters."""

    arena: str
    kind: type | None = None
    changes: tuple[tuple[str, object], ...] = ()

    @property
    def model(self) -> Model:
        def changed(forecaster):
            if type(forecaster.parameters) is not self.kind:
                return forecaster
            return replace(forecaster, parameters=replace(forecaster.parameters, **dict(self.changes)))

        return replace(USUAL, forecasters=tuple(map(changed, USUAL.forecasters)))


def options(description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("shared", type=Path)
    parser.add_argument("--origins", type=int, default=12, help="about this many of each arena's, evenly spread")
    parser.add_argument("--arena", action="append", help="only these")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=-1)
    return parser


@cache
def _arena(shared: Path, name: str, origins: int) -> Arena:
    every = max(round(len(Arena(shared, name).about["origins"]) / origins), 1)
    return Arena(shared, name, every, {"input.disease": DISEASES[name]} if name in DISEASES else None)


def _score(trial: Trial, given: argparse.Namespace) -> Score:
    arena = _arena(given.shared, trial.arena, given.origins)
    found = map(arena.forecaster(model=trial.model, seed=given.seed), arena.datasets)
    return arena.score(*(pd.concat(tables) for tables in zip(*found, strict=True)))


def run(trials: Iterable[Trial], given: argparse.Namespace) -> dict[Trial, Score]:
    trials = list(dict.fromkeys(trials))
    scores = joblib.Parallel(given.jobs)(joblib.delayed(_score)(trial, given) for trial in trials)
    return dict(zip(trials, scores, strict=True))
