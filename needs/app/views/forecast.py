"""The forecast's screens, and what can be taken away."""

import io
import zipfile
from functools import partial
from typing import Any

import pandas as pd
from flask import Blueprint, abort, make_response, redirect, render_template, request, send_file, url_for
from markupsafe import Markup

import needs.api
from needs.app.changes import in_words
from needs.app.context import desk, language, project_named
from needs.app.forecasts import Run, past_run
from needs.app.jobs import Job
from needs.app.workspace import Project
from needs.evaluation.backtest import default_origins
from needs.plumbing.parallel import Progress
from needs.reporting.drawing.pdf import missing_pango, to_pdf
from needs.reporting.outlook import Outlook
from needs.reporting.pages.backtest import backtest_sections
from needs.reporting.pages.meeting import beside_banner, meeting_sections, tiles
from needs.reporting.pages.overview import overview as overview_document
from needs.reporting.pages.verdict import verdict
from needs.vocabulary.errors import InputError

pages = Blueprint("forecast", __name__, url_prefix="/project/<name>")
# A job that ends this soon is waited for, which spares a page of progress.
PATIENCE_SECONDS = 0.5
# Counts are called old once they are this many days older than one period.
FRESH_DAYS = 2


def _result(job: Job, kind: str) -> Any:
    """The job's result; until there is one, the request ends with a page of progress."""
    job.answered.wait(0 if job.cancelled else PATIENCE_SECONDS)
    if job.result is None:
        abort(make_response(render_template("progress.html", job=job, kind=kind)))
    return job.result


def run_of(project: Project) -> Run:
    return _result(desk().jobs.forecast(project, "again" in request.args), "forecast")


def outlook_of(run: Run, stem: str) -> Outlook:
    return run.pages.outlooks[run.rows[stem]] if stem in run.rows else abort(404)


@pages.get("/jobs/<kind>")
def progress(name: str, kind: str) -> dict[str, Any]:
    job = desk().jobs.get(project_named(name), kind) or abort(404)
    return {"running": job.is_running, "share": job.share, "stage": language().entries.get(f"stage.{job.stage}", "")}


@pages.post("/jobs/<kind>/cancel")
def cancel(name: str, kind: str) -> Any:
    if job := desk().jobs.get(project_named(name), kind):
        job.cancel()
    return redirect(url_for(".meeting" if kind == "forecast" else "history.show", name=name), 303)


def _past_day(project: Project) -> pd.Timestamp | None:
    """The day that the address asks for, if it lies before the newest."""
    dates = project.state.panel.dates
    if not (text := request.args.get("day")):
        return None
    day = pd.to_datetime(text, format="%Y-%m-%d", errors="coerce")
    if not day >= dates[0]:
        raise InputError(language().say("app.no_such_day", date=language().date(dates[0], "full_date")))
    return day if day < project.state.dataset.as_of else None


@pages.get("/", defaults={"stem": ""})
@pages.get("/meeting/<path:stem>")
def meeting(name: str, stem: str) -> str:
    project = project_named(name)
    state, day = project.state, _past_day(project)
    if day:
        job = desk().jobs.ensure(
            project, "past", f"{state.revision} {day}", partial(past_run, state, day), "again" in request.args
        )
    run = _result(job, "past") if day else run_of(project)
    outlook, asked = outlook_of(run, stem) if stem else run.whole, f"{day:%Y-%m-%d}" if day else None
    stems = {run.pages.outlooks[row].id: each for each, row in run.rows.items()}
    alert, text = verdict(outlook, language())
    age = (pd.Timestamp.today() - state.dataset.as_of).days
    newest = next(iter(project.versions().values()), None)
    return render_template(
        "meeting.html",
        outlook=outlook,
        alert=alert,
        verdict=text,
        doubts=beside_banner(outlook, language()),
        tiles=tiles(outlook, language()),
        sections=meeting_sections(outlook, language(), stems),
        root=url_for(".meeting", name=name, stem="x")[:-1],
        query=f"?day={asked}" if day else "",
        stem=stems.get(outlook.id),
        run=run,
        state=state,
        day=asked,
        age=age,
        is_old=age > state.panel.step + FRESH_DAYS,
        change=newest and in_words(newest, language()),
    )


@pages.get("/overview")
def overview(name: str) -> Any:
    run = run_of(project_named(name))
    if len(run.rows) == 1:
        return redirect(url_for("what_if.place", name=name, stem=next(iter(run.rows))))
    if language().code not in run.overviews:
        tables, outlooks = run.pages.tables, run.pages.outlooks
        links = {outlooks[row].id: stem for stem, row in run.rows.items()}
        document = overview_document(tables, list(outlooks.values()), run.pages.failures, language(), links, True)
        root = url_for("what_if.place", name=name, stem="x")[:-1]
        sections = [section for section in document.sections if section.id != "grid"]
        run.overviews[language().code] = (
            document,
            Markup(render_template("sections.html", sections=sections, root=root)),
        )
    document, body = run.overviews[language().code]
    return render_template("overview.html", document=document, body=body, run=run, settings=run.dataset.settings)


def _download(content: bytes, run: Run, name: str) -> Any:
    return send_file(io.BytesIO(content), as_attachment=True, download_name=f"{run.dataset.as_of:%Y-%m-%d}-{name}")


def _require_pango() -> None:
    if command := missing_pango():
        raise InputError(language().say("app.no_pango", command=command))


@pages.get("/pdf/<path:stem>")
def pdf(name: str, stem: str) -> Any:
    run = run_of(project_named(name))
    _require_pango()
    document = run.pages.overview({}) if stem == "overview" else run.pages.briefing(outlook_of(run, stem).row)
    return _download(to_pdf(run.pages.for_print(document), run.pages.layouts.assets), run, f"{stem.split('/')[-1]}.pdf")


@pages.get("/workbook")
def workbook(name: str) -> Any:
    project = project_named(name)
    run = run_of(project)
    return _download(project.inside(str(run.stored()), "tables.xlsx").read_bytes(), run, "tables.xlsx")


@pages.get("/zip")
def all_pdfs(name: str) -> Any:
    project = project_named(name)
    run = run_of(project)
    _require_pango()

    def pack(progress: Progress) -> bytes:
        folder = run.stored(True, progress)
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:
            for file in project.runs()[folder.name]["files"]:
                if file.endswith(".pdf"):
                    archive.write(project.inside(str(folder), file), file)
        return content.getvalue()

    job = desk().jobs.ensure(project, "zip", project.state.revision, pack, "again" in request.args)
    return _download(_result(job, "zip"), run, "briefings.zip")


@pages.get("/backtest")
def backtest(name: str) -> str:
    project = project_named(name)
    state = project.state

    def check(progress: Progress) -> Any:
        if not default_origins(state.dataset, None, None, 7):
            raise InputError(too_short)
        return needs.api.backtest(state.dataset, progress=progress)

    too_short = language().say("app.too_short")
    result = _result(
        desk().jobs.ensure(project, "backtest", state.revision, check, "again" in request.args), "backtest"
    )
    sections = backtest_sections(result, dict(state.dataset.locations["name"]), language())
    return render_template("backtest.html", sections=sections)
