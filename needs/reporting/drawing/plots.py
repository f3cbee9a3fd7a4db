"""Diagnostic plots for `needs fit --plot` and `needs backtest`."""

import io
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure, FigureBase

from needs.fitting.curve_fit import CurveFit
from needs.reporting.drawing.svg import BLUE, INK, INNER, OUTER, RED
from needs.vocabulary.faults import Fault

_STYLE: Any = {"text.parse_math": False, "axes.spines.top": False, "axes.spines.right": False, "font.size": 8}
MOST_IN_IMAGE = 24


def _date_axis(axes: Axes, title: str) -> None:
    locator = AutoDateLocator(minticks=3, maxticks=7)
    axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    axes.set_title(title, loc="left")


def _draw_fit(figure: FigureBase, fit: CurveFit) -> None:
    assert fit.predictions is not None and fit.samples is not None
    figure.suptitle(f"{fit.location}: {fit.curve} curve for {fit.measure}, by {fit.method}\n{fit.remark or ''}")
    top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=(3, 2)).flat
    totals, counts, sizes = top.subplots(1, 3)
    rows = fit.predictions
    totals.fill_between(rows.date, rows.bootstrap_low, rows.bootstrap_high, color=OUTER, label="95%, resampled")
    totals.plot(rows.date, rows[["delta_low", "delta_high"]], "--", color=RED, lw=0.7, label=["95%, delta method", "_"])
    for axes, values in ((totals, rows[["fitted", "observed"]]), (counts, rows[["fitted", "observed"]].diff())):
        axes.plot(rows.date, values.fitted, color=BLUE)
        axes.plot(rows.date, values.observed, ".", color=INK, ms=3)
    totals.legend(frameon=False)
    _date_axis(totals, "Running total")
    _date_axis(counts, "Count per period")
    if fit.stability is not None and len(fit.stability) > 1:
        history = fit.stability
        sizes.fill_between(history.date, history.low, history.high, color=OUTER)
        sizes.plot(history.date, history.final_size, color=BLUE)
        sizes.set_ylim(0, 3 * history.final_size.iloc[-1])
        _date_axis(sizes, "Final size as the data arrived (delta interval)")
    else:
        sizes.set_axis_off()
    # The Gompertz curve has three parameters in three forms; one form is enough.
    names = [name for name in fit.samples if fit.curve != "gompertz" or name in ("a", "b", "c", "pace", "remaining")]
    for axes, name in zip(bottom.subplots(1, len(names)), names, strict=True):
        low, high = fit.samples[name].quantile([0.005, 0.995])
        margin = 1e-6 * max(abs(low), abs(high)) + 1e-12
        axes.hist(fit.samples[name], 25, range=(low - margin, high + margin), color=INNER)
        axes.set_title(name, loc="left")
        axes.locator_params(axis="x", nbins=4)


def fit_plot(fits: list[CurveFit], path: Path) -> bytes:
    """A page per location in a PDF; in a PNG or SVG, one under another."""
    fits, kind, content = [fit for fit in fits if not fit.error], path.suffix.lower()[1:], io.BytesIO()
    if kind not in ("pdf", "png", "svg"):
        raise Fault("plot_ending", "", path=path)
    if kind != "pdf" and len(fits) > MOST_IN_IMAGE:
        raise Fault("plot_too_many", "", path=path, found=str(len(fits)))
    with rc_context(_STYLE):
        if kind == "pdf":
            with PdfPages(content) as pages:
                for fit in fits:
                    _draw_fit(figure := Figure((11, 6), layout="constrained"), fit)
                    pages.savefig(figure)
        else:
            figure = Figure((11, 6 * len(fits)), layout="constrained")
            for part, fit in zip(figure.subfigures(len(fits), 1, squeeze=False).flat, fits, strict=True):
                _draw_fit(part, fit)
            figure.savefig(content, format=kind, dpi=110)
    return content.getvalue()


def backtest_plot(tasks: pd.DataFrame) -> bytes:
    """Forecasts over outcomes for each measure, at a large, a middling and a small location."""
    content = io.BytesIO()
    with rc_context(_STYLE):
        figure = Figure((12, 2.3 * tasks.target.nunique() + 0.4), layout="constrained")
        figure.suptitle("Median and 90% interval of each forecast (blue) over what was reported (black)")
        grid = figure.subplots(tasks.target.nunique(), min(tasks.location.nunique(), 3), squeeze=False)
        for row, (measure, rows) in zip(grid, tasks.groupby("target"), strict=True):
            by_size = rows.groupby("location")["observed"].mean().sort_values(ascending=False).index
            for axes, position in zip(row, np.linspace(0, 0.8 * len(by_size), len(row)).astype(int), strict=True):
                own = rows[rows.location == by_size[position]]
                for _, part in own.groupby("reference_date"):
                    axes.fill_between(part.target_end_date, part.p5, part.p95, color=INNER, alpha=0.35, lw=0)
                    axes.plot(part.target_end_date, part.p50, color=BLUE, lw=1)
                axes.plot(own.groupby("target_end_date")["observed"].first(), color=INK, lw=1)
                axes.set_ylim(0, 1.6 * max(own.observed.max(), own.p50.max(), 1))
                _date_axis(axes, f"{measure}: {by_size[position][:50]}")
        figure.savefig(content, format="png", dpi=110)
    return content.getvalue()
