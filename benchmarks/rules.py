"""Switch off each rule in turn, and see what is lost on the data that it was not chosen on.

Each figure is the score without the rule over the score with it, so above 1 the rule helps. "Days" is the WIS of each
day or week, "peak" that of the fortnight's busiest day, and "beds" the bed loss. A star marks the data that the
rule was chosen on, which are left out of the verdict.
"""

from dataclasses import dataclass
from math import inf
from statistics import geometric_mean

from trials import Trial, options, run

from needs.models.parameters import ConsensusParameters, EverydayParameters, WaveParameters

ENGLAND = ("england-winters", "england-flu")
BEDS = (*ENGLAND, "castile", "bristol", "us-winter")
DAILY_BEDS = BEDS[:-1]
WINTERS = ("us-flu", "us-rsv", "germany-sari", "europe-ili")


@dataclass(frozen=True)
class Rule:
    kind: type
    off: dict
    # Where it can act, and which of those it was chosen on.
    arenas: tuple[str, ...]
    chosen_on: tuple[str, ...]


RULES = {
    "each path's ceiling": Rule(EverydayParameters, {"beyond_ceiling": 1.0}, DAILY_BEDS, ENGLAND),
    "errors near the beds": Rule(EverydayParameters, {"tells_room_apart": False}, DAILY_BEDS, ENGLAND),
    "past shocks": Rule(
        EverydayParameters,
        {"leaves_out_shocks": False},
        ("castile", "hong-kong", "castile-season", "scotland-season"),
        ("castile", "castile-season"),
    ),
    "outliers": Rule(EverydayParameters, {"trims_outliers": False}, BEDS, ENGLAND),
    "feasts": Rule(EverydayParameters, {"learns_feasts": False}, ("castile", "bristol", "hong-kong"), ("castile",)),
    "rotas": Rule(EverydayParameters, {"learns_rotas": False}, ("castile", "bristol", "england-winters"), ()),
    "holiday dips": Rule(
        ConsensusParameters, {"removes_holidays": False}, ("galicia-hospitals", "england-trusts", "slovenia"), ()
    ),
    "first counts": Rule(
        ConsensusParameters,
        {"levels_first_counts": False},
        ("italy-first-wave", "lone-hospital", "slovenia"),
        ("italy-first-wave",),
    ),
    "each place's stretch": Rule(
        ConsensusParameters,
        {"own_stretch_periods": 1e9},
        (*WINTERS, "europe-covid", "slovenia", "galicia-hospitals"),
        ("germany-sari", "europe-ili"),
    ),
    "sampled curves": Rule(
        ConsensusParameters, {"curve_share": 0.0}, ("galicia-hospitals", "slovenia"), ("galicia-hospitals",)
    ),
    "real seasons": Rule(WaveParameters, {"real_seasons_weight": 0.0}, (*WINTERS, "us-flu-2022"), WINTERS),
    "out of season": Rule(WaveParameters, {"out_of_season_times": inf}, (*WINTERS, "us-flu-2022"), ()),
}


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--rule", action="append", choices=RULES)
    given, usual = parser.parse_args(), {}
    for name in given.rule or RULES:
        rule = RULES[name]
        arenas = [arena for arena in rule.arenas if not given.arena or arena in given.arena]
        usual |= run((Trial(arena) for arena in arenas if Trial(arena) not in usual), given)
        without = run((Trial(arena, rule.kind, tuple(rule.off.items())) for arena in arenas), given)
        ratios = {trial.arena: score.over(usual[Trial(trial.arena)]) for trial, score in without.items()}
        left_out = [each for arena, each in ratios.items() if arena not in rule.chosen_on]
        kinds = dict.fromkeys(kind for each in left_out for kind in each)
        means = {kind: geometric_mean(each[kind] for each in left_out if kind in each) for kind in kinds}
        print(f"{name}: left out, {_worded(means)}")
        for arena, each in ratios.items():
            print(f"  {arena}{'*' * (arena in rule.chosen_on)}: {_worded(each)}", flush=True)


def _worded(ratios: dict[str, float]) -> str:
    return ", ".join(f"{kind} {ratio:.3f}" for kind, ratio in ratios.items())


if __name__ == "__main__":
    main()
