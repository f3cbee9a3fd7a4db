"""Charts over time."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from markupsafe import Markup

from needs.plumbing.arrays import Floats
from needs.reporting.drawing.axes import PAST_SHARE, Limit, Plot, Size, value_scale
from needs.reporting.drawing.colours import Shades
from needs.reporting.drawing.svg import BLUE, GREY, INK, OUTER, RED, RULE, Canvas, dots, points, ticks
from needs.vocabulary.language import Language

# For what is no disease. They stay apart in colour blindness, and each is named in a legend.
LAYER_COLOURS = ("#9dc0de", "#e69f00", "#56626e", "#d9c94a", "#8c6bb1", "#b3bac1")
LINE_COLOURS = ("#e69f00", "#56626e", "#8c6bb1", "#7a6a00")
YEAR_STYLES = ((INK, 1.6, ""), ("#7d8894", 1.1, ""), ("#7d8894", 1.1, "4 2"), ("#7d8894", 1.1, "1 2"))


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
    shades: Shades = field(default_factory=Shades)


@dataclass(frozen=True)
class Past:
    """By day from today: the line that was reported, its estimated stretches, and single counts to dot around it."""

    days: Floats
    reported: Floats
    estimated: Floats
    counts: Floats | None = None


def fan_scale(past: Past, future: Future, limits: Sequence[Limit], from_zero: bool, smallest: float = 1) -> Floats:
    """A band that would flatten the past runs off the top. Ticks are at least `smallest` apart."""
    line, bands = np.where(np.isnan(past.estimated), past.reported, past.estimated), future.bands
    seen = float(np.nanmax([*past.reported, *past.estimated, 3 * smallest]))
    middles = np.concatenate([each for each in (bands[2], future.baseline, future.came) if each is not None])
    middles = middles[np.isfinite(middles)]
    lowest = 0.0 if from_zero else float(np.nanmin([*line, *bands[0], *middles]))
    highest = max(seen, (1.1 if from_zero else 1) * middles.max(), min(bands[4].max(), 0.85 * seen / PAST_SHARE))
    return value_scale(lowest, highest, limits, smallest)


def fan_chart(
    language: Language,
    size: Size,
    description: str,
    today: pd.Timestamp,
    past: Past,
    future: Future,
    limits: Sequence[Limit],
    *,
    y: Floats,
    readings: Sequence[tuple[float, str]] = (),
) -> Markup:
    """`y` are the ticks of its scale."""
    days, ahead, bands = past.days, future.days, future.bands
    line = np.where(np.isnan(past.estimated), past.reported, past.estimated)
    plot = Plot(size, description, (days[0], ahead[-1]), y, language, limits=limits)
    if np.isfinite(line[-1]):
        ahead, bands = np.r_[days[-1], ahead], np.hstack([np.full((len(bands), 1), line[-1]), bands])
    colour = future.shades.line
    plot.band(ahead, bands[0], bands[4], future.shades.outer)
    plot.band(ahead, bands[1], bands[3], future.shades.inner)
    plot.dates(today, language)
    plot.events(future.events)
    if past.counts is not None:
        plot.line(dots(plot.x(days), np.where(past.counts <= y[-1], plot.y(past.counts), np.nan)), "#9aa5b0", 2)
    plot.line(points(plot.x(days), plot.y(past.estimated)), GREY, 1.2, "2 2")
    plot.line(points(plot.x(days), plot.y(past.reported)), INK, 1.3)
    lone = np.isnan(np.roll(past.reported, 1)) & np.isnan(np.roll(past.reported, -1))
    plot.line(dots(plot.x(days[lone]), plot.y(past.reported[lone])), INK, 2.5)
    plot.line(points(plot.x(ahead), plot.y(bands[2])) + "h0.01", colour, 2)
    plot.limits(limits, np.r_[line, bands[3]])
    if future.came is not None:
        plot.line(dots(plot.x(future.days), plot.y(future.came)), RED, 3.5)
        plot.legend([(language.say("word.forecast"), colour, "12 0"), (language.say("chart.came"), RED, "2 3")])
    if future.baseline is not None:
        plot.line(points(plot.x(future.days), plot.y(future.baseline)), INK, 1.2, "4 2")
        plot.legend([(language.say("app.what_if"), colour, "12 0"), (language.say("word.forecast"), INK, "4 2")])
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
    *,
    colour: str = BLUE,
    smallest: float = 1,
) -> Markup:
    """The first line is the forecast, and the others are set against it."""
    drawn = np.array([line.values for line in lines])
    y = value_scale(drawn.min(), drawn.max(), limits, smallest)
    plot = Plot(size, description, (min(days[0], 0), days[-1]), y, language, limits=limits)
    plot.dates(today, language)
    styles = [(colour, "12 0"), *zip(LINE_COLOURS, ("4 2", "1 2", "7 2 1 2", "2 4"), strict=False)]
    for line, (stroke, dash) in zip(lines, styles, strict=False):
        plot.line(points(plot.x(days), plot.y(line.values)), stroke, 1.8, dash)
    plot.limits(limits, drawn[0])
    plot.legend([(line.name[:40], *style) for line, style in zip(lines, styles, strict=False)])
    return plot.markup()


def parts_chart(
    language: Language,
    size: Size,
    description: str,
    today: pd.Timestamp,
    days: Floats,
    parts: Sequence[tuple[str, str, Floats]],
) -> Markup:
    """A bar for each day. `parts` are (name, colour, values): stacked up from zero, or down."""
    values, half = np.array([each for _, _, each in parts]), 0.38 * (days[1] - days[0])
    ups, downs = np.maximum(values, 0).cumsum(axis=0), np.minimum(values, 0).cumsum(axis=0)
    span = (days[0] - 1.3 * half, days[-1] + 1.3 * half)
    plot = Plot(size, description, span, ticks(downs.min(), ups.max(), 1), language)
    colours = [colour for _, colour, _ in parts]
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
    layers: Sequence[tuple[str, str, Floats]],
    limits: Sequence[Limit],
    smallest: float = 1,
) -> Markup:
    """`layers` are (name, colour, values by day)."""
    tops = np.cumsum([values for _, _, values in layers], axis=0)
    plot = Plot(
        size,
        description,
        (days[0], days[-1]),
        value_scale(0, max(tops.max(), 3 * smallest), limits, smallest),
        language,
        limits=limits,
    )
    colours = [colour for _, colour, _ in layers]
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
    colour: str,
) -> Markup:
    """`years` are (name, days from today's date in that year, values), this year first."""
    span = (min(days[0] for _, days, _ in years), max(future[0][-1], *(days[-1] for _, days, _ in years)))
    drawn = np.concatenate([future[1], *(values for _, _, values in years)])
    plot = Plot(size, description, span, value_scale(0 if from_zero else drawn.min(), max(drawn.max(), 3)), language)
    plot.dates(today, language)
    for (_, days, values), style in reversed(list(zip(years, YEAR_STYLES, strict=False))):
        unbroken = np.r_[True, np.diff(days) <= 7]
        plot.line(points(plot.x(days), np.where(unbroken, plot.y(values), np.nan)), *style)
    plot.line(points(plot.x(future[0]), plot.y(future[1])), colour, 2)
    plot.legend(
        [(name, colour, dash or "12 0") for (name, _, _), (colour, _, dash) in zip(years, YEAR_STYLES, strict=False)]
    )
    return plot.markup()


def curves_chart(
    language: Language,
    size: Size,
    description: str,
    today: pd.Timestamp,
    days: Floats,
    counts: Floats,
    curves: Floats,
    colour: str,
) -> Markup:
    """`curves` is (curve, day); `counts` covers the first of `days`."""
    seen = float(np.nanmax([*counts, 3]))
    y = ticks(0, max(seen, min(float(np.nanmax(curves, initial=0)), seen / PAST_SHARE)), 1)
    plot = Plot(size, description, (days[0], days[-1]), y, language)
    plot.dates(today, language)
    every = slice((len(days) - 1) % 3, None, 3) if len(days) > 40 else slice(None)
    shown = np.where(curves <= y[-1], curves, np.nan)[:, every]
    plot.line("".join(points(plot.x(days[every]), plot.y(curve)) for curve in shown), colour, 0.4)
    plot.line(dots(plot.x(days[: len(counts)]), plot.y(counts)), INK, 3)
    return plot.markup()


def checks_chart(language: Language, size: Size, description: str, tasks: pd.DataFrame) -> Markup:
    """Past forecasts and their outcomes. `tasks` are a backtest's, of one place and measure, in order of date."""
    last = tasks.target_end_date.max()
    tasks = tasks.assign(day=(tasks.target_end_date - last).dt.days.astype(float))
    seen = max(tasks.observed.max(), 3)
    plot = Plot(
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


def history_chart(
    language: Language,
    size: Size,
    description: str,
    dates: pd.DatetimeIndex,
    values: Floats,
    shades: Shades,
    smallest: float = 1,
) -> Markup:
    days = (dates - dates[-1]).days.to_numpy(float)
    plot = Plot(
        size, description, (days[0], 0), ticks(0, float(np.nanmax([*values, 3 * smallest])), smallest), language
    )
    plot.band(days, np.zeros(len(days)), np.nan_to_num(values), shades.inner)
    plot.line(points(plot.x(days), plot.y(values)), INK, 1.1)
    months = pd.date_range(dates[0], dates[-1], freq="MS")
    for month in months[:: int(len(months) * 60 / size.width) + 1]:
        across = float(plot.x((month - dates[-1]).days))
        plot.line(f"M{across:.1f} {plot.bottom}v3", GREY, 0.6)
        plot.text(min(across, plot.width - 22), plot.height - 3, language.date(month, "month"), "middle")
    return plot.markup()
