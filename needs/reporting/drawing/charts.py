"""Time series, scatter and ranked charts."""

import numpy as np
import pandas as pd
from markupsafe import Markup

from needs.arrays import Floats
from needs.language import Language
from needs.reporting.drawing.svg import BLUE, GREY, INK, INNER, OUTER, RED, RULE, Canvas, dots, points, ticks

# Canvas sizes by the number of charts across a page; page one has a LARGE pair or one WIDE chart.
LARGE, WIDE = 0, -1
SIZES = {WIDE: (680, 225), LARGE: (330, 225), 1: (680, 135), 2: (330, 170), 3: (218, 132)}
LETTER = 5.0


def _labels(values: Floats, language: Language) -> list[str]:
    digits = max(0, -int(np.floor(np.log10(values[1] - values[0]) + 1e-9)))
    return [language.number(value, digits) for value in values]


class _Plot(Canvas):
    """A canvas with a value axis and horizontal rules."""

    def __init__(
        self, columns: int, description: str, x: tuple[float, float], y: Floats, language: Language, foot: int = 16
    ) -> None:
        super().__init__(*SIZES[columns], description)
        labels = _labels(y, language)
        self.left, self.right, self.top, self.bottom = (
            LETTER * max(map(len, labels)) + 6,
            self.width - 6,
            13,
            self.height - foot,
        )
        self._x, self._y = x, (y[0], y[-1])
        self.line("".join(f"M{self.left} {level:.1f}H{self.right}" for level in self.y(y)), RULE, 0.6)
        for level, label in zip(self.y(y), labels, strict=True):
            self.text(self.left - 4, level + 3, label, "end")

    def x(self, values: object) -> Floats:
        return np.interp(np.asarray(values, float), self._x, (self.left, self.right))

    def y(self, values: object) -> Floats:
        return np.interp(np.asarray(values, float), self._y, (self.bottom, self.top))

    def band(self, x: Floats, low: Floats, high: Floats, colour: str) -> None:
        self.area(points(self.x([*x, *x[::-1]]), self.y([*low, *high[::-1]]), close=True), colour)

    def dates(self, today: pd.Timestamp, language: Language) -> None:
        """Label whole weeks from today, which is x = 0."""
        every = 7 * int(np.ceil((self._x[1] - self._x[0]) / 7 / ((self.right - self.left) / 44)))
        for day in range(int(np.ceil(self._x[0] / every)) * every, int(self._x[1]) + 1, every):
            across = float(self.x(day))
            label = language.date(today + pd.Timedelta(days=day), "short_date")
            self.text(min(max(across, 17), self.width - 17), self.height - 3, label, "middle")
        self.line(f"M{self.x(0):.1f} {self.top}V{self.bottom + 3}", GREY, 0.6)


def fan_chart(
    language: Language,
    columns: int,
    description: str,
    today: pd.Timestamp,
    past: tuple[Floats, Floats, Floats],
    future: tuple[Floats, Floats],
    available: float = np.nan,
) -> Markup:
    """`past` is (days, reported, estimated) and `future` (days, five percentiles), in days from today."""
    (days, reported, estimated), (ahead, bands) = past, future
    highest = float(np.nanmax([*reported, *estimated, *bands[3], min(bands[4].max(), 2.5 * bands[3].max()), 3]))
    in_view = available <= 2.5 * highest
    y = ticks(0, max(highest, available) if in_view else highest, 1)
    plot = _Plot(columns, description, (days[0], ahead[-1]), y, language)
    plot.band(ahead, bands[0], bands[4], OUTER)
    plot.band(ahead, bands[1], bands[3], INNER)
    plot.dates(today, language)
    plot.line(points(plot.x(days), plot.y(estimated)), GREY, 1.1, "2 2")
    plot.line(points(plot.x(days), plot.y(reported)), INK, 1.1)
    lone = np.isnan(np.roll(reported, 1)) & np.isnan(np.roll(reported, -1))
    plot.line(dots(plot.x(days[lone]), plot.y(reported[lone])), INK, 2.5)
    plot.line(points(plot.x(ahead), plot.y(bands[2])) + "h0.01", BLUE, 2)
    if in_view:
        plot.line(f"M{plot.left} {plot.y(available):.1f}H{plot.right}", RED, 1.3, "5 3")
    if np.isfinite(available):
        # The label stays above the plot, where no line can cross it.
        plot.line(f"M{plot.left} 5h14" if in_view else "", RED, 1.3, "5 3")
        label = language.say("chart.available" if in_view else "chart.available_above", count=available)
        plot.text(plot.left + 17 * in_view, 8, label, colour=RED)
    return plot.markup()


def history_chart(language: Language, description: str, dates: pd.DatetimeIndex, values: Floats) -> Markup:
    days = (dates - dates[-1]).days.to_numpy(float)
    plot = _Plot(1, description, (days[0], 0), ticks(0, float(np.nanmax([*values, 3])), 1), language)
    plot.band(days, 0 * days, np.nan_to_num(values), OUTER)
    plot.line(points(plot.x(days), plot.y(values)), INK, 1.1)
    months = pd.date_range(dates[0], dates[-1], freq="MS")
    for month in months[:: len(months) // 10 + 1]:
        across = float(plot.x((month - dates[-1]).days))
        plot.line(f"M{across:.1f} {plot.bottom}v3", GREY, 0.6)
        plot.text(min(across, plot.width - 22), plot.height - 3, language.date(month, "month"), "middle")
    return plot.markup()


def record_chart(
    language: Language,
    description: str,
    today: pd.Timestamp,
    past: tuple[Floats, Floats],
    earlier: list[tuple[Floats, Floats]],
) -> Markup:
    """Each of `earlier` is (days, the p10, p50 and p90 rows) of one earlier forecast."""
    days, reported = past
    highest = float(np.nanmax([*reported, *(bands.max() for _, bands in earlier), 3]))
    plot = _Plot(3, description, (days[0], 0), ticks(0, highest, 1), language)
    for ahead, bands in earlier:
        plot.band(ahead, bands[0], bands[2], OUTER)
    plot.dates(today, language)
    for ahead, bands in earlier:
        plot.line(points(plot.x(ahead), plot.y(bands[1])), BLUE, 1.5)
        plot.line(dots(plot.x(ahead[-1:]), plot.y(bands[1, -1:])), BLUE, 4)
    plot.line(points(plot.x(days), plot.y(reported)), INK, 1.1)
    return plot.markup()


def scatter_chart(
    language: Language,
    columns: int,
    description: str,
    x: Floats,
    y: Floats,
    x_label: str,
    slopes: tuple[float, ...] = (),
) -> Markup:
    """`slopes` are lines through the origin: the first solid, the second dashed."""
    across, up = ticks(0 if slopes else x.min(), x.max()), ticks(0, y.max())
    plot = _Plot(columns, description, (across[0], across[-1]), up, language, foot=29)
    for position, label in zip(plot.x(across), _labels(across, language), strict=True):
        plot.text(min(position, plot.width - 12), plot.bottom + 12, label, "middle")
    plot.text((plot.left + plot.right) / 2, plot.height - 3, x_label, "middle")
    for slope, (colour, dash) in zip(slopes, ((INK, ""), (RED, "5 3")), strict=False):
        end = min(across[-1], up[-1] / max(slope, 1e-9))
        plot.line(points(plot.x([0, end]), plot.y([0, slope * end])), colour, 1.2, dash)
    plot.line(dots(plot.x(x), plot.y(y)), BLUE, 4.5)
    return plot.markup()


def ranked_chart(description: str, names: list[str], values: Floats, labels: list[str]) -> Markup:
    """Horizontal bars in the order given."""
    canvas, left = Canvas(330, 14 * len(names) + 4, description), 158
    room, low = 326 - left - LETTER * max(map(len, labels)), min(values.min(), 0)
    lengths = room * (values - low) / max(values.max() - low, 1e-9)
    for row, (name, length, label) in enumerate(zip(names, lengths, labels, strict=True)):
        limit = 26 if name.isupper() else 32
        canvas.text(
            left - 5, 14 * row + 11, name if len(name) <= limit else f"{name[: limit - 11]}…{name[-10:]}", "end", INK
        )
        canvas.box(left, 14 * row + 3, max(length, 0.6), 9.5, BLUE)
        canvas.text(left + length + 3, 14 * row + 11, label)
    return canvas.markup()
