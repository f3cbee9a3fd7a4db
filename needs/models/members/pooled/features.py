"""The inputs of the pooled growth model. Each is an (origin, location) array."""

from dataclasses import dataclass

import numpy as np

from needs.arrays import Floats, Ints
from needs.measures import FLOWS
from needs.models.history import History

SHRINK = 8.0
YEAR_WEEKS = 52.18


@dataclass(frozen=True)
class Inputs:
    # The level from which change is predicted.
    anchor: Floats
    # Zero means no news, so a linear model needs no intercept.
    signals: dict[str, Floats]
    # These only tell the trees which situation they are in.
    context: dict[str, Floats]
    # The weekly growth that is assumed to fade away when there is nothing to learn from.
    trend: Floats


def _summary(window: Floats, week: int, is_flow: bool) -> dict[str, Floats]:
    """Growth over several spans, shrunk where counts are small."""
    size = window.shape[-1]

    def level(first: int, last: int) -> Floats:
        return np.log(window[..., size - last : size - first].mean(axis=-1) + SHRINK / (week if is_flow else 2))

    weeks = [level(back * week, (back + 1) * week) for back in range(4)]
    found = {"g1": weeks[0] - weeks[1], "g2": weeks[1] - weeks[2], "g3": weeks[2] - weeks[3]}
    if week > 1 and is_flow:
        found |= {"fresh": level(0, 3) - level(7, 10), "tilt": level(0, 3) - weeks[0], "last": level(0, 1) - weeks[0]}
    elif week > 1:
        found |= {
            "fresh": level(0, 1) - level(7, 8),
            "tilt": level(0, 1) - level(3, 4),
            "last": level(0, 1) - level(1, 2),
        }
    return found | {"now": weeks[0], "usual": level(0, 8 * week), "month": level(0, 3 * week)}


def _curve_growth(window: Floats, week: int) -> Floats:
    """Next week's log growth on a Verhulst curve. Its difference equation has a closed form, so it is cheap."""
    counts = window[..., -(28 if week > 1 else 7) :].astype(float) + SHRINK / week
    counts /= counts.sum(axis=-1, keepdims=True)
    total = np.cumsum(counts, axis=-1) - counts / 2 - 1
    design = np.stack([np.ones_like(total), total, total**2], axis=-2)
    slopes = np.linalg.solve(design @ design.swapaxes(-1, -2) + 1e-3 * np.diag([0, 0.1, 1]), design @ counts[..., None])
    now, rise, bend = np.moveaxis(slopes[..., 0], -1, 0)
    ahead = np.maximum(now, 1e-4) * week
    return np.clip(week * (rise + 2 * bend * ahead), -1, 1)


def _other_years(origins: Ints, own: dict[str, Floats], overall: dict[str, Floats]) -> dict[str, Floats]:
    """What these weeks brought in the history's other years, and how far the level lies above theirs."""
    apart = origins[:, None] - origins
    near = np.exp(-0.5 * (((apart + YEAR_WEEKS / 2) % YEAR_WEEKS - YEAR_WEEKS / 2) / 3) ** 2) * (np.abs(apart) > 26)
    near /= near.sum(axis=1, keepdims=True) + 0.5
    growth = np.pad(overall["g1"], [(0, 3), (0, 0)])

    def anomaly(levels: Floats) -> Floats:
        levels = levels - levels.mean(axis=0)
        return levels - near @ levels

    return {
        "season growth": near @ (growth[1:-2] + growth[2:-1] + growth[3:]) / 3,
        "season level": 0.2 * anomaly(overall["now"]),
        "season share": 0.4 * anomaly(own["now"] - overall["now"]),
    }


class Features:
    """Summaries of every measure at three scales: the location, its parent, and everywhere."""

    def __init__(self, history: History, weather: Floats) -> None:
        self.history, self.weather, tree = history, weather, history.panel.tree
        self.own, self.overall, self.source = {}, {}, {}
        for measure, signal in history.signals.items():
            active = history.panel.active[measure]
            self.source[measure] = tree.nearest(active)
            self.own[measure] = _summary(signal.window, history.week, measure in FLOWS)
            leaves = signal.window[:, active & ~history.panel.sums[measure]]
            # Square roots let each location count, without letting the smallest add their noise.
            weights = 1 / np.sqrt(leaves[..., -4 * history.week :].mean(axis=-1, keepdims=True) + 3)
            total = (leaves * weights).sum(axis=1, keepdims=True) / weights.mean(axis=1, keepdims=True)
            self.overall[measure] = _summary(total, history.week, measure in FLOWS)
        lead = next(iter(history.signals))
        source = self.source[lead]
        self.curve = _curve_growth(history.signals[lead].window, history.week)[:, source] * (source >= 0)

    def _at(self, measure: str, rows: np.ndarray) -> dict[str, np.ndarray]:
        known = (rows >= 0) & (self.history.signals[measure].age[:, rows] > 0)
        return {name: values[:, rows] * known for name, values in self.own[measure].items()} | {"known": known}

    def of(self, target: str) -> Inputs:
        history, week = self.history, self.history.week
        window, tree = history.signals[target].window, history.panel.tree
        anchor = window[..., -week:].mean(axis=-1) if target in FLOWS else window[..., -1]
        own, overall = self.own[target], self.overall[target]
        growths = [name for name in own if name not in ("now", "usual", "month")]
        signals = {f"own {name}": own[name] for name in growths}
        signals["own month"] = own["month"] - own["now"]
        signals["own usual"] = own["usual"] - own["now"]
        signals["own share"] = signals["own usual"] - (overall["usual"] - overall["now"])
        above = np.where(tree.parent >= 0, tree.parent, np.arange(len(tree.parent)))
        for measure in history.signals:
            local = self._at(measure, self.source[measure])
            parent = self._at(measure, self.source[measure][above])
            brief = [name for name in ("g1", "g2", "fresh") if name in own]
            signals |= {f"all {measure} {name}": self.overall[measure][name] for name in brief}
            if measure != target:
                signals |= {f"{measure} {name}": local[name] for name in growths if name not in ("g3", "last")}
                for span in ("usual", "month"):
                    gap = local["now"] - local[span] + signals[f"own {span}"]
                    signals[f"{measure} {span}"] = gap * local["known"]
            if (tree.depth > 1).any() and measure in (target, next(iter(history.signals))):
                signals[f"parent {measure}"] = parent["g1"]
        if week > 1:
            signals |= {f"all {name}": overall[name] for name in ("tilt", "last")}
        if self.weather.any():
            signals["weather"] = self.weather
        context = {"level": np.log1p(anchor), "turn": overall["g1"] - overall["g2"], "own turn": own["g1"] - own["g2"]}
        population = history.panel.population
        if np.isfinite(population[history.panel.active[target]]).all():
            rate = np.log(anchor + 0.5) - np.log(np.nan_to_num(population, nan=1.0))
            typical = np.median(rate[:, history.panel.active[target]], axis=1, keepdims=True)
            context |= {"rate": rate, "typical rate": typical}
            signals["relative rate"] = 0.3 * (rate - typical)
        for name, levels in (("high", own["now"]), ("all high", overall["now"])):
            context[name] = levels - np.quantile(levels, 0.95, axis=0)
        context["curve"] = self.curve
        # Near its highest levels a series responds less to growth: people react, and units fill up.
        crowding = np.exp(np.minimum(context["high"], 0.5)) - 0.5
        first = next(iter(history.signals))
        signals["crowding"] = 0.3 * crowding
        signals["crowded lead"] = crowding * self._at(first, self.source[first])["g1"]
        signals["crowded growth"] = crowding * own["g1"]
        if week == 1 and history.origins[-1] > 1.5 * YEAR_WEEKS:
            angle = 2 * np.pi * history.panel.dates.day_of_year.to_numpy()[history.origins, None] / 365.25
            context |= {f"season {turn}": np.cos(angle + turn * np.pi / 4) for turn in range(4)}
            signals |= _other_years(history.origins, own, overall)
        lead = self.overall[first]["g1"]
        return Inputs(anchor, signals, context, 0.5 * own["g1"] + 0.35 * overall["g1"] + 0.15 * lead)
