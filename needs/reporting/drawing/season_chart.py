"""A season's three levels, against the beds and what came in other years."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from markupsafe import Markup

from needs.plumbing.arrays import Floats
from needs.reporting.drawing.axes import Plot, Size
from needs.reporting.drawing.charts import Line
from needs.reporting.drawing.svg import BLUE, GREY, INK, INNER, OUTER, RED, dots, points, ticks
from needs.vocabulary.language import Language

_EARLIER_DASHES = ("12 0", "4 2", "1 2")
EARLIER_SHOWN = len(_EARLIER_DASHES)
# Beds that lie further above the highest line than this many times the lines' range are only named.
_MOST_HEADROOM = 1.5


def _months(plot: Plot, dates: pd.DatetimeIndex, language: Language) -> None:
    is_monthly = bool(dates.is_month_end.all())
    marks = dates if is_monthly else pd.date_range(dates[0], dates[-1], freq="MS")
    for day in marks[:: int(len(marks) * 45 / plot.width) + 1]:
        across = float(plot.x((day - dates[0]).days))
        plot.line(f"M{across:.1f} {plot.bottom}v3", GREY, 0.6)
        plot.label_below(across, language.date(day, "month" if is_monthly else "short_date"))


def season_chart(
    language: Language,
    size: Size,
    description: str,
    dates: pd.DatetimeIndex,
    levels: Mapping[str, Floats],
    *,
    staffed: Floats | None = None,
    earlier: Sequence[Line] = (),
    came: Floats | None = None,
) -> Markup:
    """Every array is by date."""
    days = (dates - dates[0]).days.to_numpy(float)
    drawn = np.concatenate([*levels.values(), *(line.values for line in earlier), *([] if came is None else [came])])
    low, high = float(np.nanmin(drawn)), float(np.nanmax(drawn))
    is_beyond = staffed is not None and staffed.min() > high + _MOST_HEADROOM * max(high - low, 0.2 * high, 3)
    if staffed is not None and not is_beyond:
        low, high = min(low, staffed.min()), max(high, staffed.max())
    plot = Plot(size, description, (0, max(days[-1], 1)), ticks(low, max(high, low + 3), 1), language)
    plot.band(days, levels["hard"], levels["extreme"], OUTER)
    plot.band(days, levels["usual"], levels["hard"], INNER)
    _months(plot, dates, language)
    colours = {"usual": BLUE, "hard": INNER, "extreme": OUTER}
    legend = [
        (language.say(f"season.legend_{level}"), colour, "12 0" if level == "usual" else "")
        for level, colour in colours.items()
    ]
    for line, dash in zip(earlier, _EARLIER_DASHES, strict=False):
        plot.line(points(plot.x(days), plot.y(line.values)), GREY, 0.9, dash)
        legend.append((line.name, GREY, dash))
    plot.line(points(plot.x(days), plot.y(levels["usual"])) + "h0.01", BLUE, 2)
    if came is not None:
        plot.line(points(plot.x(days), plot.y(came)), INK, 1.3)
        plot.line(dots(plot.x(days), plot.y(came)), INK, 4)
        legend.append((language.say("chart.came"), INK, "12 0"))
    if staffed is not None and is_beyond:
        plot.text(plot.left + 2, 8, "↑ " + language.say("season.staffed_count", count=staffed.min()), colour=RED)
    elif staffed is not None:
        plot.line(points(plot.x(days), plot.y(staffed)), RED, 1.5, "5 3")
        legend.append((language.say("season.staffed"), RED, "5 3"))
    plot.legend(legend)
    return plot.markup()
