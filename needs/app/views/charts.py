"""Each chart on a screen can be taken away. It is remembered when it is shown, under the digest of its drawing."""

import hashlib
import io
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from flask import Blueprint, abort, g, send_file, url_for

from needs.app.context import desk, language, project_named
from needs.data.dataset import Dataset
from needs.reporting.document import Figure
from needs.reporting.drawing.pictures import PICTURES
from needs.reporting.names import dateline
from needs.runs.names import safe_stem

pages = Blueprint("charts", __name__, url_prefix="/project/<name>")
# About 50 MB.
MOST_REMEMBERED = 4000


def credit_charts(place: str, dataset: Dataset) -> None:
    """Say whose the charts of this screen are."""
    dated = dateline(dataset.as_of, dataset.settings.report, language())
    g.chart_source = " · ".join(filter(None, [place, dated]))


def _remember(figures: dict[str, Figure]) -> None:
    charts = desk().charts
    for key, figure in figures.items():
        charts[g.project.name, key] = charts.pop((g.project.name, key), figure)
    for oldest in list(charts)[:-MOST_REMEMBERED] if len(charts) > MOST_REMEMBERED else ():
        charts.pop(oldest, None)


def drawn_once(screens: dict, key: tuple, draw: Callable[[], Any]) -> Any:
    """A screen that is kept for later readers. Its charts are remembered anew for each."""
    if key not in screens:
        screens[key] = draw(), dict(g.get("charts", {}))
    screen, figures = screens[key]
    _remember(figures)
    return screen


@pages.app_template_global()
def chart_files(figure: Figure) -> dict[str, str]:
    """The address of each format."""
    figure = replace(figure, source=g.get("chart_source", ""))
    key = hashlib.sha256(repr(figure).encode()).hexdigest()[:24]
    g.setdefault("charts", {})[key] = figure
    _remember({key: figure})
    return {kind: url_for("charts.download", name=g.project.name, key=key, kind=kind) for kind in PICTURES}


@pages.get("/chart/<key>.<kind>")
def download(name: str, key: str, kind: str) -> Any:
    figure = desk().charts.get((project_named(name).name, key)) or abort(404)
    stem = safe_stem(f"{figure.source.partition(' · ')[0]} {figure.title}")
    content = io.BytesIO(PICTURES[kind](figure) if kind in PICTURES else abort(404))
    return send_file(content, as_attachment=True, download_name=f"{stem or 'chart'}.{kind}")
