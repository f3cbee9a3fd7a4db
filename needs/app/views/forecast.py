"""The forecast's screens, and what can be taken away."""

import io
import zipfile
from functools import partial
from typing import Any

import pandas as pd
from flask import Blueprint, abort, g, redirect, render_template, request, url_for
from markupsafe import Markup

import needs.api
from needs.app.changes import in_words
from needs.app.context import desk, language, project_named, visitor
from needs.app.forecasts import Run, past_run
from needs.app.views.charts import credit_charts, drawn_once
from needs.app.views.sources import trouble
from needs.app.views.waiting import attachment, paper_file, require_pango, result_of, run_of, start
from needs.app.workspace import Project
from needs.evaluation.backtest import default_origins
from needs.plumbing.parallel import Progress
from needs.reporting.document import Document
from needs.reporting.outlook import Outlook
from needs.reporting.pages.backtest import backtest_sections
from needs.reporting.pages.meeting import beside_banner, meeting_sections, tiles
from needs.reporting.pages.overview import overview as overview_document
from needs.reporting.pages.verdict import verdict
from needs.vocabulary.errors import InputError

pages = Blueprint("forecast", __name__, url_prefix="/project/<name>")
# Counts are called old once they are this many days older than one period.
FRESH_DAYS = 2


def outlook_of(run: Run, stem: str) -> Outlook:
    outlook = run.pages.outlooks[run.rows[stem]] if stem in run.rows else abort(404)
    credit_charts(outlook.name, run.dataset)
    return outlook


@pages.get("/jobs/<key>")
def progress(name: str, key: str) -> dict[str, Any]:
    job = desk().jobs.get(project_named(name).name, key, visitor()) or abort(404)
    return {"running": job.is_running, "share": job.share, "stage": language().entries.get(f"stage.{job.stage}", "")}


@pages.post("/jobs/<key>/cancel")
def cancel(name: str, key: str) -> Any:
    if job := desk().jobs.get(project_named(name).name, key, visitor()):
        job.leave(visitor())
    is_stopped = job is not None and job.cancelled
    return redirect(url_for(".meeting" if key == "forecast" and is_stopped else "history.show", name=name), 303)


def monthly_page(run: Run, stem: str) -> str:
    """Monthly counts have no meeting and no fortnight. Every screen of their forecast is the season's paper."""
    stem = stem or (next(iter(run.rows)) if len(run.rows) == 1 else "")
    if stem:
        document = run.pages.briefing(outlook_of(run, stem).row, language(), run.stems)
    else:
        document = run.pages.overview(run.stems, language())
    root = url_for("forecast.meeting", name=g.project.name, stem="x")[:-1]
    return render_template("paper.html", document=document, run=run, stem=stem or "overview", root=root)


def _past_day(project: Project) -> pd.Timestamp | None:
    """The day that the address asks for, if it lies before the newest."""
    dates = project.state.panel.dates
    if not (text := request.args.get("day")):
        return None
    day = pd.to_datetime(text, format="%Y-%m-%d", errors="coerce")
    if not day >= dates[0]:
        raise InputError(language().say("app.no_such_day", date=language().date(dates[0], "full_date")))
    return day if day < project.state.dataset.as_of else None


def _board(run: Run, outlook: Outlook, day: str | None) -> Markup:
    """The part of the meeting's screen that rests on the forecast alone, drawn once for all who read it."""

    def draw() -> Markup:
        alert, text = verdict(outlook, language())
        credit_charts(outlook.name, run.dataset)
        page = render_template(
            "board.html",
            alert=alert,
            verdict=text,
            doubts=beside_banner(outlook, language()),
            tiles=tiles(outlook, language()),
            sections=meeting_sections(outlook, language(), run.stems),
            root=url_for(".meeting", name=g.project.name, stem="x")[:-1],
            query=f"?day={day}" if day else "",
        )
        return Markup(page)

    return drawn_once(run.screens, ("meeting", outlook.id, language().code), draw)


@pages.get("/", defaults={"stem": ""})
@pages.get("/meeting/<path:stem>")
def meeting(name: str, stem: str) -> str:
    project = project_named(name)
    state, day = project.state, _past_day(project)
    run = (
        result_of(start(project, f"past_{day:%Y%m%d}", partial(past_run, state, day)))
        if day
        else run_of(project, may_lag=True)
    )
    if run.pages.tables.panel.is_monthly:
        return monthly_page(run, stem)
    outlook, asked = outlook_of(run, stem) if stem else run.whole, f"{day:%Y-%m-%d}" if day else None
    age, newest = (pd.Timestamp.today() - run.pages.tables.panel.dates[-1]).days, project.newest_change()
    return render_template(
        "meeting.html",
        outlook=outlook,
        board=_board(run, outlook, asked),
        stem=stem or next((each for each, row in run.rows.items() if run.pages.outlooks[row] is outlook), None),
        run=run,
        state=state,
        day=asked,
        age=age,
        trouble=trouble(project),
        is_old=age > state.panel.step + FRESH_DAYS,
        change=newest and in_words(newest, language()),
    )


@pages.get("/overview")
def overview(name: str) -> Any:
    run = run_of(project_named(name), may_lag=True)
    if run.pages.tables.panel.is_monthly:
        return monthly_page(run, "")
    if len(run.rows) == 1:
        return redirect(url_for("what_if.place", name=name, stem=next(iter(run.rows))))

    def draw() -> tuple[Document, Markup]:
        tables, outlooks = run.pages.tables, run.pages.outlooks
        credit_charts(run.whole.name, run.dataset)
        document = overview_document(
            tables, list(outlooks.values()), run.pages.failures, language(), run.stems, on_screen=True
        )
        root = url_for("what_if.place", name=name, stem="x")[:-1]
        sections = [section for section in document.sections if section.id != "grid"]
        return document, Markup(render_template("sections.html", sections=sections, root=root))

    document, body = drawn_once(run.screens, ("overview", language().code), draw)
    return render_template("overview.html", document=document, body=body, run=run, settings=run.dataset.settings)


def _download(content: bytes, run: Run, name: str) -> Any:
    return attachment(content, run.dataset.as_of, name)


def _paper(name: str, stem: str, kind: str) -> Any:
    run = run_of(project_named(name))
    document = run.pages.overview({}) if stem == "overview" else run.pages.briefing(outlook_of(run, stem).row)
    return paper_file(stem.split("/")[-1], kind, document, run.dataset.as_of, run.pages.layouts)


@pages.get("/pdf/<path:stem>")
def pdf(name: str, stem: str) -> Any:
    return _paper(name, stem, "pdf")


@pages.get("/word/<path:stem>")
def word(name: str, stem: str) -> Any:
    return _paper(name, stem, "docx")


@pages.get("/workbook")
def workbook(name: str) -> Any:
    project = project_named(name)
    run = run_of(project)
    return _download(project.inside(str(run.stored()), "tables.xlsx").read_bytes(), run, "tables.xlsx")


@pages.get("/zip")
def all_pdfs(name: str) -> Any:
    project = project_named(name)
    run = run_of(project)
    require_pango()

    def pack(progress: Progress) -> bytes:
        folder = run.stored(pdfs=True, progress=progress)
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:
            for file in project.runs()[folder.name]["files"]:
                if file.endswith(".pdf"):
                    archive.write(project.inside(str(folder), file), file)
        return content.getvalue()

    return _download(result_of(start(project, "zip", pack, outlasts_edits=False)), run, "briefings.zip")


@pages.get("/backtest")
def backtest(name: str) -> str:
    project = project_named(name)
    state = project.state

    def check(progress: Progress) -> Any:
        if not default_origins(state.dataset, None, None, 7):
            raise InputError(too_short)
        return needs.api.backtest(state.dataset, progress=progress, occupancy=True)

    too_short = language().say("app.too_short")
    sections = backtest_sections(result_of(start(project, "backtest", check)), state.panel, language())
    return render_template("backtest.html", sections=sections)
