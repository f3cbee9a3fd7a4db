"""An office's charts: this season over earlier ones, and the course of the reproduction number."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from markupsafe import Markup

from needs.plumbing.arrays import Floats
from needs.reporting.drawing.axes import LETTER, Plot, Size
from needs.reporting.drawing.charts import Line
from needs.reporting.drawing.colours import Shades
from needs.reporting.drawing.svg import GREY, INK, points, ticks
from needs.vocabulary.language import Language

# From the epidemic threshold up. They are pale, so that lines stay legible on them.
INTENSITY_COLOURS = ("#f3f5f7", "#fdf3d7", "#f9dfa6", "#f0c0a4")
_EARLIER_DASHES = ("12 0", "4 2", "1 2")
_OLDER = "#b3bac1"
# A threshold that lies further above all seasons than this is left off the scale.
_MOST_HEADROOM = 1.6
_LABEL_HEIGHT = 9


def _months(plot: Plot, newest: pd.Timestamp, span: tuple[float, float], language: Language) -> None:
    firsts = pd.date_range(*(newest + pd.Timedelta(days=day) for day in span), freq="MS")
    for first in firsts[:: int(len(firsts) * 26 / (plot.right - plot.left)) + 1]:
        across = float(plot.x((first - newest).days))
        plot.line(f"M{across:.1f} {plot.bottom}v3", GREY, 0.6)
        plot.text(across, plot.height - 3, language.date(first, "short_month"), "middle")


def intensity_chart(
    language: Language,
    size: Size,
    description: str,
    newest: pd.Timestamp,
    seasons: Sequence[Line],
    *,
    coming: Floats,
    thresholds: Sequence[tuple[str, float]],
    shades: Shades,
    smallest: float,
) -> Markup:
    """`seasons` are by week, the present first. `coming` are five percentiles of its next weeks."""
    present, *earlier = seasons
    days = 7.0 * (np.arange(max(len(each.values) for each in seasons)) - len(present.values) + 1)
    ahead = 7.0 * np.arange(coming.shape[1] + 1)
    coming = np.hstack([np.full((len(coming), 1), present.values[-1]), coming])
    highest = float(np.nanmax([3 * smallest, *coming[2], *np.concatenate([each.values for each in seasons])]))
    highest = max([highest, *(1.08 * level for _, level in thresholds if level <= _MOST_HEADROOM * highest)])
    y, span = ticks(0, highest, smallest), (days[0], max(days[-1], ahead[-1]))
    margin = 0.9 * LETTER * max((len(name) for name, _ in thresholds), default=0)
    plot = Plot(size, description, span, y, language, margin=margin)
    edges = plot.y([*(level for _, level in thresholds), y[-1]])
    for (name, _), low, high, colour in zip(thresholds, edges, edges[1:], INTENSITY_COLOURS, strict=False):
        plot.box(plot.left, high, plot.right - plot.left, low - high, colour)
        if low - high >= _LABEL_HEIGHT:
            plot.text(plot.right + 3, (low + high) / 2 + 3, name, size=9)
    _months(plot, newest, span, language)
    plot.band(ahead, coming[0], coming[-1], shades.outer)
    older = earlier[len(_EARLIER_DASHES) :]
    plot.line("".join(points(plot.x(days), plot.y(each.values)) for each in older), _OLDER, 0.6)
    legend = [(present.name, shades.line, "12 0")]
    for each, dash in zip(earlier, _EARLIER_DASHES, strict=False):
        plot.line(points(plot.x(days), plot.y(each.values)), GREY, 0.9, dash)
        legend.append((each.name, GREY, dash))
    plot.line(points(plot.x(days[: len(present.values)]), plot.y(present.values)) + "h0.01", shades.line, 2.2)
    plot.line(points(plot.x(ahead), plot.y(coming[2])), shades.line, 1.6, "3 2")
    plot.legend([*legend, *([(language.say("chart.older"), _OLDER, "12 0")] if older else [])])
    return plot.markup()


def growth_chart(
    language: Language,
    size: Size,
    description: str,
    today: pd.Timestamp,
    days: Floats,
    rt: Floats,
    *,
    now: int,
    meaning: Callable[[float], str],
    shades: Shades,
) -> Markup:
    """`rt` is (low, middle, high) by week, and a forecast from `now` on. `meaning` words a level for the right axis."""
    is_known = np.isfinite(rt.sum(axis=0))
    days, rt, now = days[is_known], rt[:, is_known], int(is_known[:now].sum())
    y = ticks(min(rt[0].min(), 0.9), max(min(rt[2].max(), 1.5 * rt[1].max()), 1.1))
    labels = [meaning(level) for level in y]
    plot = Plot(
        size,
        description,
        (days[0], max(days[-1], days[0] + 7)),
        y,
        language,
        margin=0.85 * LETTER * max(map(len, labels)),
    )
    plot.band(days, rt[0], rt[2], shades.outer)
    plot.dates(today, language)
    plot.line(f"M{plot.left} {plot.y(1):.1f}H{plot.right}", INK, 0.8)
    for level, label in zip(plot.y(y), labels, strict=True):
        plot.text(plot.right + 3, level + 3, label, size=9)
    plot.line(points(plot.x(days[: now + 1]), plot.y(rt[1, : now + 1])) + "h0.01", shades.line, 2)
    plot.line(points(plot.x(days[now:]), plot.y(rt[1, now:])), shades.line, 1.6, "3 2")
    return plot.markup()
