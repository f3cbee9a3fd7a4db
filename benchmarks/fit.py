"""Fit a forecaster's parameters, and score the fit on whole datasets that it did not see.

Each parameter is tried at a lower and a higher value, on every dataset. The fit takes whichever value is best on
average, if it gains enough. Each dataset is then left out in turn: the fit is made on the others, and scored on it.
Adopt the printed values only if the left-out figure is under 1, and run again to take the next step.
"""

from dataclasses import dataclass
from statistics import geometric_mean

from trials import Trial, options, run

from needs.models.parameters import ConsensusParameters, EverydayParameters, SeasonParameters, WaveParameters

# A smaller gain than this share of the score is within the chance of which origins were taken.
LEAST_GAIN = 0.001


@dataclass(frozen=True)
class Search:
    kind: type
    # By parameter: it is tried divided and multiplied by this.
    factors: dict[str, float]
    arenas: tuple[str, ...]

    def values(self, name: str) -> list[float]:
        now, factor = getattr(self.kind(), name), self.factors[name]
        return [float(f"{value:.3g}") for value in (now / factor, now * factor)]

    def trial(self, arena: str, changes: dict[str, float]) -> Trial:
        return Trial(arena, self.kind, tuple(changes.items())) if changes else Trial(arena)


SEARCHES = {
    "consensus": Search(
        ConsensusParameters,
        {
            "first_stretch": 1.15,
            "own_stretch_periods": 3,
            "largest_error": 1.7,
            "prior_strength": 3,
            "growth_penalty": 3,
        },
        ("lone-hospital", "galicia-hospitals", "slovenia", "europe-covid", "us-flu", "germany-sari", "europe-ili"),
    ),
    "waves": Search(
        WaveParameters,
        # The others shape whole seasons too, which these four-week arenas cannot judge.
        {"real_seasons_weight": 1.5},
        ("us-flu", "us-rsv", "germany-sari", "europe-ili"),
    ),
    "everyday": Search(
        EverydayParameters,
        {"own_gaps_sd": 2, "other_gaps_sd": 2, "recent_volatility_days": 2, "prior_own_size": 3, "prior_shape": 3},
        ("bristol", "hong-kong", "england-winters", "castile", "japan-heat"),
    ),
    "seasons": Search(
        SeasonParameters,
        {"stretch": 1.15, "medium_days": 2, "slow_days": 2, "season_length": 1.4, "shared_weight": 3},
        ("castile-season", "scotland-season", "england-months"),
    ),
}


def best(search: Search, scores: dict[Trial, float], arenas: list[str]) -> dict[str, float]:
    """The values that gain on those arenas, each judged with the other parameters as they are."""
    chosen = {}
    for name in search.factors:
        ratios = {
            value: geometric_mean(scores[search.trial(arena, {name: value})] / scores[Trial(arena)] for arena in arenas)
            for value in search.values(name)
        }
        if min(ratios.values()) < 1 - LEAST_GAIN:
            chosen[name] = min(ratios, key=ratios.get)
    return chosen


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--forecaster", action="append", choices=SEARCHES)
    given = parser.parse_args()
    for title in given.forecaster or SEARCHES:
        search = SEARCHES[title]
        arenas = given.arena or list(search.arenas)
        steps = [{}, *({name: value} for name in search.factors for value in search.values(name))]
        tried = run((search.trial(arena, step) for arena in arenas for step in steps), given)
        scores = {trial: score.log for trial, score in tried.items()}
        for step in steps[1:]:
            each = (f"{arena} {scores[search.trial(arena, step)] / scores[Trial(arena)]:.3f}" for arena in arenas)
            print(f"  {step}: {', '.join(each)}")

        folds = [search.trial(arena, best(search, scores, [a for a in arenas if a != arena])) for arena in arenas]
        ratios = []
        for trial, score in run(folds, given).items():
            ratios.append(score.log / scores[Trial(trial.arena)])
            print(f"  left out {trial.arena}: {ratios[-1]:.3f} with {dict(trial.changes)}")
        print(f"{title}: {best(search, scores, arenas)}; left out {geometric_mean(ratios):.3f}", flush=True)


if __name__ == "__main__":
    main()
