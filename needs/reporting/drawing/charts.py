"""Time series, scatter and ranked charts."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from textwrap import shorten

import numpy as np
import pandas as pd
from markupsafe import Markup

from needs.plumbing.arrays import Floats
from needs.reporting.drawing.svg import BLUE, GREY, INK, INNER, OUTER, RED, RULE, Canvas, dots, points, ticks
from needs.vocabulary.language import Language

LETTER = 5.0
# The scale leaves the past at least this share of the height, unless the middle forecast needs more.
PAST_SHARE = 0.5
# Apart in colour blindness (Okabe and Ito), and named beside each layer.
EVENT_LETTERS = 26
LAYER_COLOURS = ("#56b4e9", "#e69f00", "#009e73", "#cc79a7", "#f0e442", "#999999")
YEAR_STYLES = ((INK, 1.6, ""), ("#7d8894", 1.1, ""), ("#7d8894", 1.1, "4 2"), ("#7d8894", 1.1, "1 2"))


@dataclass(frozen=True)
class Size:
    width: int
    height: int
    # How many stand side by side.
    across: int


BANNER, HALF, THIRD = Size(680, 150, 1), Size(330, 150, 2), Size(218, 120, 3)
# The room at the top for a limit that lies far above the rest.
BREAK_HEIGHT = 13


@dataclass(frozen=True)
class Limit:
    """The beds that there are, or with `until`, the day that it runs to, those of the plan."""

    level: float
    label: str
    until: float | None = None
    # Each later day from which the beds are another number, and that number.
    changes: Sequence[tuple[float, float]] = ()


@dataclass(frozen=True)
class Line:
    name: str
    values: Floats


@dataclass(frozen=True)
class Future:
    """By day from today: five percentiles, and under a what-if the middle without it."""

    days: Floats
    bands: Floats
    baseline: Floats | None = None
    # What then happened, if the forecast is of a past day.
    came: Floats | None = None
    # Each event's name, first day and last day.
    events: Sequence[tuple[str, float, float]] = ()


@dataclass(frozen=True)
class Past:
    """By day from today: the line that was reported, its estimated stretches, and single counts to dot around it."""

    days: Floats
    reported: Floats
    estimated: Floats
    counts: Floats | None = None


def _labels(values: Floats, language: Language) -> list[str]:
    digits = max(0, -int(np.floor(np.log10(values[1] - values[0]) + 1e-9)))
    return [language.number(value, digits) for value in values]


class _Plot(Canvas):
    """A canvas with a value axis and horizontal rules."""

    def __init__(
        self,
        size: Size,
        description: str,
        x: tuple[float, float],
        y: Floats,
        language: Language,
        foot: int = 16,
        limits: Sequence[Limit] = (),
    ) -> None:
        super().__init__(size.width, size.height, description)
        labels = _labels(y, language)
        self.left, self.right = LETTER * max(map(len, labels)) + 6, self.width - 6
        self.top, self.bottom = 13 + BREAK_HEIGHT * any(each.level > y[-1] for each in limits), self.height - foot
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

    def events(self, events: Sequence[tuple[str, float, float]]) -> None:
        """A bar over each one's days, along the foot."""
        for number, (name, first, last) in enumerate(events):
            (start, end), height = self.x([first - 0.5, last + 0.5]), self.bottom - 3 - 12 * number
            self.line(f"M{start:.1f} {height:.1f}H{end:.1f}", GREY, 3)
            self.text(start - 4, height + 3, shorten(name, EVENT_LETTERS, placeholder="…"), "end")

    def _beds(self, limit: Limit, under: Floats, plan_above: bool) -> None:
        """The label goes at the end where `under`, the series drawn, is further away."""
        beyond = limit.level > self._y[1]
        height, third = self.top - BREAK_HEIGHT if beyond else float(self.y(limit.level)), len(under) // 3 + 1
        gaps = [np.nanmin(np.abs(self.y(part) - height + 6), initial=99) for part in (under[:third], under[-third:])]
        at_left = beyond or plan_above or gaps[0] >= min(gaps[1], 10)
        across, anchor = (self.left + 2, "start") if at_left else (self.right - 2, "end")
        # Beds beyond the scale are only named: a line would be read against the axis.
        self.text(across, height - 3.5, f"↑ {limit.label}" if beyond else limit.label, anchor, RED)
        if not beyond:
            steps = "".join(f"H{self.x(day):.1f}V{self.y(beds):.1f}" for day, beds in limit.changes)
            self.line(f"M{self.left} {height:.1f}{steps}H{self.right}", RED, 1.3, "5 3")

    def limits(self, limits: Sequence[Limit], under: Floats) -> None:
        for limit in limits:
            if limit.until is None:
                self._beds(limit, under, any(each.until is not None for each in limits))
            else:
                height, (start, end) = float(self.y(limit.level)), self.x([0, limit.until])
                self.line(f"M{start:.1f} {height:.1f}H{end:.1f}", INK, 1.2)
                self.text(end, height - 3, limit.label, "end", INK)

    def legend(self, entries: Sequence[tuple[str, str, str]]) -> None:
        """(name, colour, dash) along the foot, on as many lines as they take."""
        across = self.left
        for name, colour, dash in entries:
            if across > self.left and across + 16 + LETTER * len(name) > self.width:
                across, self.height = self.left, self.height + 12
            self.line(f"M{across} {self.height + 8}h12", colour, 1.6 if dash else 4, dash)
            self.text(across + 16, self.height + 11, name)
            across += 26 + LETTER * len(name)
        self.height += 14


def _scale(lowest: float, highest: float, limits: Sequence[Limit] = ()) -> Floats:
    """The plan is always on the scale. So are the beds, unless that would flatten the rest."""
    highest = max([highest, *(limit.level for limit in limits if limit.until is not None)])
    shown = [limit for limit in limits if limit.level <= highest / PAST_SHARE]
    levels = [level for limit in shown for level in (limit.level, *(beds for _, beds in limit.changes))]
    lowest, top = min([lowest, *levels]), max(levels, default=0)
    return ticks(lowest, max(highest, top + 0.06 * (top - lowest)), 1)


def fan_chart(
    language: Language,
    size: Size,
    description: str,
    today: pd.Timestamp,
    past: Past,
    future: Future,
    limits: Sequence[Limit],
    readings: Sequence[tuple[float, str]] = (),
    from_zero: bool = True,
) -> Markup:
    """A band that would flatten the past runs off the top."""
    days, ahead, bands = past.days, future.days, future.bands
    line = np.where(np.isnan(past.estimated), past.reported, past.estimated)
    seen = float(np.nanmax([*past.reported, *past.estimated, 3]))
    middles = np.concatenate([each for each in (bands[2], future.baseline, future.came) if each is not None])
    middles = middles[np.isfinite(middles)]
    lowest = 0.0 if from_zero else float(np.nanmin([*line, *bands[0], *middles]))
    highest = max(seen, (1.1 if from_zero else 1) * middles.max(), min(bands[4].max(), 0.85 * seen / PAST_SHARE))
    y = _scale(lowest, highest, limits)
    plot = _Plot(size, description, (days[0], ahead[-1]), y, language, limits=limits)
    if np.isfinite(line[-1]):
        ahead, bands = np.r_[days[-1], ahead], np.hstack([np.full((len(bands), 1), line[-1]), bands])
    plot.band(ahead, bands[0], bands[4], OUTER)
    plot.band(ahead, bands[1], bands[3], INNER)
    plot.dates(today, language)
    plot.events(future.events)
    if past.counts is not None:
        plot.line(dots(plot.x(days), np.where(past.counts <= y[-1], plot.y(past.counts), np.nan)), "#9aa5b0", 2)
    plot.line(points(plot.x(days), plot.y(past.estimated)), GREY, 1.2, "2 2")
    plot.line(points(plot.x(days), plot.y(past.reported)), INK, 1.3)
    lone = np.isnan(np.roll(past.reported, 1)) & np.isnan(np.roll(past.reported, -1))
    plot.line(dots(plot.x(days[lone]), plot.y(past.reported[lone])), INK, 2.5)
    plot.line(points(plot.x(ahead), plot.y(bands[2])) + "h0.01", BLUE, 2)
    plot.limits(limits, np.r_[line, bands[2]])
    if future.came is not None:
        plot.line(dots(plot.x(future.days), plot.y(future.came)), RED, 3.5)
        plot.legend([(language.say("word.forecast"), BLUE, "12 0"), (language.say("chart.came"), RED, "2 3")])
    if future.baseline is not None:
        plot.line(points(plot.x(future.days), plot.y(future.baseline)), INK, 1.2, "4 2")
        plot.legend([(language.say("app.what_if"), BLUE, "12 0"), (language.say("word.forecast"), INK, "4 2")])
    if bands[4].max() > 1.03 * y[-1] and (size.across < 3 or not limits):
        plot.text(plot.right, 8, language.say("chart.higher"), "end")
    listed = [[round(float(plot.x(day)), 1), text, bool(day > 0)] for day, text in readings]
    return plot.markup(json.dumps(listed) if listed else "")


def lines_chart(
    language: Language,
    size: Size,
    description: str,
    today: pd.Timestamp,
    days: Floats,
    lines: Sequence[Line],
    limits: Sequence[Limit] = (),
) -> Markup:
    """The first line is the forecast, and the others are set against it."""
    drawn = np.array([line.values for line in lines])
    y = _scale(drawn.min(), drawn.max(), limits)
    plot = _Plot(size, description, (min(days[0], 0), days[-1]), y, language, limits=limits)
    plot.dates(today, language)
    styles = [(BLUE, "12 0"), *zip(LAYER_COLOURS[1:], ("4 2", "1 2", "7 2 1 2", "2 4"), strict=False)]
    for line, (colour, dash) in zip(lines, styles, strict=False):
        plot.line(points(plot.x(days), plot.y(line.values)), colour, 1.8, dash)
    plot.limits(limits, drawn[0])
    plot.legend([(line.name[:40], *style) for line, style in zip(lines, styles, strict=False)])
    return plot.markup()


def parts_chart(
    language: Language,
    size: Size,
    description: str,
    today: pd.Timestamp,
    days: Floats,
    parts: Sequence[tuple[str, int, Floats]],
) -> Markup:
    """A bar for each day. `parts` are (name, number of its colour, values): stacked up from zero, or down."""
    values, half = np.array([each for _, _, each in parts]), 0.38 * (days[1] - days[0])
    ups, downs = np.maximum(values, 0).cumsum(axis=0), np.minimum(values, 0).cumsum(axis=0)
    span = (days[0] - 1.3 * half, days[-1] + 1.3 * half)
    plot = _Plot(size, description, span, ticks(downs.min(), ups.max(), 1), language)
    colours = [LAYER_COLOURS[number % len(LAYER_COLOURS)] for _, number, _ in parts]
    lefts, rights = plot.x(days - half), plot.x(days + half)
    for sizes, ends, colour in zip(values, np.where(values > 0, ups, downs), colours, strict=True):
        corners = zip(lefts, rights, plot.y(ends - sizes), plot.y(ends), strict=True)
        plot.area("".join(f"M{a:.1f} {c:.1f}H{b:.1f}V{d:.1f}H{a:.1f}Z" for a, b, c, d in corners), colour)
    plot.line(f"M{plot.left} {plot.y(0):.1f}H{plot.right}", INK, 0.8)
    style = "bar_day" if days[1] - days[0] == 1 else "short_date"
    for day, across in zip(days, plot.x(days), strict=True):
        plot.text(across, plot.height - 3, language.date(today + pd.Timedelta(days=day), style), "middle", size=8)
    plot.legend([(name[:20], colour, "") for (name, _, _), colour in zip(parts, colours, strict=True)])
    return plot.markup()


def stacked_chart(
    language: Language,
    size: Size,
    description: str,
    today: pd.Timestamp,
    days: Floats,
    layers: Sequence[tuple[str, int, Floats]],
    limits: Sequence[Limit],
) -> Markup:
    """`layers` are (name, number of its colour, values by day)."""
    tops = np.cumsum([values for _, _, values in layers], axis=0)
    plot = _Plot(size, description, (days[0], days[-1]), _scale(0, max(tops.max(), 3), limits), language, limits=limits)
    colours = [LAYER_COLOURS[number % len(LAYER_COLOURS)] for _, number, _ in layers]
    for (_, _, values), top, colour in zip(layers, tops, colours, strict=True):
        plot.band(days, top - values, top, colour)
    plot.dates(today, language)
    plot.limits(limits, tops[-1])
    plot.legend([(name[:16], colour, "") for (name, _, _), colour in zip(layers, colours, strict=True)])
    return plot.markup()


def seasons_chart(
    language: Language,
    size: Size,
    description: str,
    today: pd.Timestamp,
    years: Sequence[tuple[str, Floats, Floats]],
    future: tuple[Floats, Floats],
    from_zero: bool,
) -> Markup:
    """`years` are (name, days from today's date in that year, values), this year first."""
    span = (min(days[0] for _, days, _ in years), max(future[0][-1], *(days[-1] for _, days, _ in years)))
    drawn = np.concatenate([future[1], *(values for _, _, values in years)])
    plot = _Plot(size, description, span, _scale(0 if from_zero else drawn.min(), max(drawn.max(), 3)), language)
    plot.dates(today, language)
    for (_, days, values), style in reversed(list(zip(years, YEAR_STYLES, strict=False))):
        unbroken = np.r_[True, np.diff(days) <= 7]
        plot.line(points(plot.x(days), np.where(unbroken, plot.y(values), np.nan)), *style)
    plot.line(points(plot.x(future[0]), plot.y(future[1])), BLUE, 2)
    plot.legend(
        [(name, colour, dash or "12 0") for (name, _, _), (colour, _, dash) in zip(years, YEAR_STYLES, strict=False)]
    )
    return plot.markup()


def curves_chart(
    language: Language, size: Size, description: str, today: pd.Timestamp, days: Floats, counts: Floats, curves: Floats
) -> Markup:
    """`curves` is (curve, day); `counts` covers the first of `days`."""
    seen = float(np.nanmax([*counts, 3]))
    y = ticks(0, max(seen, min(float(np.nanmax(curves, initial=0)), seen / PAST_SHARE)), 1)
    plot = _Plot(size, description, (days[0], days[-1]), y, language)
    plot.dates(today, language)
    every = slice((len(days) - 1) % 3, None, 3) if len(days) > 40 else slice(None)
    shown = np.where(curves <= y[-1], curves, np.nan)[:, every]
    plot.line("".join(points(plot.x(days[every]), plot.y(curve)) for curve in shown), "#5590c0", 0.6)
    plot.line(dots(plot.x(days[: len(counts)]), plot.y(counts)), INK, 3)
    return plot.markup()


def checks_chart(language: Language, size: Size, description: str, tasks: pd.DataFrame) -> Markup:
    """Past forecasts and their outcomes. `tasks` are a backtest's, of one place and measure, in order of date."""
    last = tasks.target_end_date.max()
    tasks = tasks.assign(day=(tasks.target_end_date - last).dt.days.astype(float))
    seen = max(tasks.observed.max(), 3)
    plot = _Plot(
        size, description, (tasks.day.min(), 0), ticks(0, max(seen, min(tasks.p95.max(), 1.5 * seen)), 1), language
    )
    forecasts = [rows for _, rows in tasks.groupby("reference_date")]
    for rows in forecasts:
        plot.band(rows.day.to_numpy(), rows.p5.to_numpy(), rows.p95.to_numpy(), OUTER)
    plot.line("".join(points(plot.x(rows.day), plot.y(rows.p50)) + "h0.01" for rows in forecasts), BLUE, 1.2)
    plot.dates(last, language)
    came = tasks.drop_duplicates("day")
    plot.line(points(plot.x(came.day), plot.y(came.observed)), INK, 1.3)
    return plot.markup()


def sparkline(description: str, values: Floats) -> Markup:
    """The shape of a column, from zero or its lowest value."""
    canvas, known = Canvas(150, 30, description), values[np.isfinite(values)]
    low, high = min(known.min(initial=0), 0), known.max(initial=0)
    shown = values[:: len(values) // 300 + 1]
    x, y = np.linspace(2, 148, len(shown)), 28 - 26 * (shown - low) / max(high - low, 1e-9)
    canvas.line("M0 28.5H150", RULE)
    canvas.line(points(x[np.isfinite(y)], y[np.isfinite(y)]) + ("h0.01" if len(known) else ""), BLUE, 1.4)
    return canvas.markup()


def history_chart(language: Language, size: Size, description: str, dates: pd.DatetimeIndex, values: Floats) -> Markup:
    days = (dates - dates[-1]).days.to_numpy(float)
    plot = _Plot(size, description, (days[0], 0), ticks(0, float(np.nanmax([*values, 3])), 1), language)
    plot.band(days, np.zeros(len(days)), np.nan_to_num(values), OUTER)
    plot.line(points(plot.x(days), plot.y(values)), INK, 1.1)
    months = pd.date_range(dates[0], dates[-1], freq="MS")
    for month in months[:: len(months) // 10 + 1]:
        across = float(plot.x((month - dates[-1]).days))
        plot.line(f"M{across:.1f} {plot.bottom}v3", GREY, 0.6)
        plot.text(min(across, plot.width - 22), plot.height - 3, language.date(month, "month"), "middle")
    return plot.markup()


def scatter_chart(
    language: Language,
    size: Size,
    description: str,
    x: Floats,
    y: Floats,
    x_label: str,
    slopes: tuple[float, ...] = (),
) -> Markup:
    """`slopes` are lines through the origin: the first solid, the second dashed."""
    across, up = ticks(0 if slopes else x.min(), x.max()), ticks(0, y.max())
    plot = _Plot(size, description, (across[0], across[-1]), up, language, foot=29)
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
    low, label_room = min(values.min(), 0), LETTER * max(map(len, labels)) + 3
    # Falls go to the left of a zero line, and every label to the right of it or of its bar.
    per_unit = (326 - left - label_room) / max(max(values.max(), 0) - low, 1e-9)
    zero = left - low * per_unit
    for row, (name, length, label) in enumerate(zip(names, values * per_unit, labels, strict=True)):
        limit = 26 if name.isupper() else 32
        shown = name if len(name) <= limit else f"{name[: limit - 11]}…{name[-10:]}"
        canvas.text(left - 5, 14 * row + 11, shown, "end", INK)
        canvas.box(zero + min(length, 0), 14 * row + 3, max(abs(length), 0.6), 9.5, BLUE if length >= 0 else INNER)
        canvas.text(zero + max(length, 0) + 3, 14 * row + 11, label)
    if low:
        canvas.line(f"M{zero:.1f} 1V{canvas.height - 1}", GREY, 0.6)
    return canvas.markup()
