"""What views share that wait for a job, or hand out a file."""

import io
from collections.abc import Callable
from typing import Any

import pandas as pd
from flask import abort, g, make_response, render_template, request, send_file

from needs.app.context import desk, language, visitor
from needs.app.forecasts import Run, forecast_job
from needs.app.jobs import Job
from needs.app.workspace import Project
from needs.plumbing.parallel import Progress
from needs.reporting.document import Document
from needs.reporting.drawing.html import Layouts
from needs.reporting.drawing.pdf import missing_pango
from needs.runs.formats import Paper
from needs.vocabulary.errors import InputError

# A job that ends this soon is waited for, which spares a page of progress.
PATIENCE_SECONDS = 0.5


def start(project: Project, key: str, work: Callable[[Progress], Any], outlasts_edits: bool = True) -> Job:
    options = {"again": "again" in request.args, "outlasts_edits": outlasts_edits and desk().people is not None}
    return desk().jobs.ensure(project.name, key, project.state.revision, work, visitor=visitor(), then=None, **options)


def result_of(job: Job, raising: bool = False) -> Any:
    """Until there is one, the request ends with a page of progress. With `raising`, the job's error is raised."""
    if job.is_running:
        job.waiting.add(visitor())
        job.answered.wait(None if request.method == "POST" else PATIENCE_SECONDS)
    if not job.is_running:
        job.waiting.discard(visitor())
    if raising and job.error:
        raise job.error
    if job.result is None:
        abort(make_response(render_template("progress.html", job=job)))
    if job.kind != "forecast" and job.revision != g.project.state.revision:
        g.notice = language().say("app.edited_since")
    return job.result


def run_of(project: Project, may_lag: bool = False) -> Run:
    """With `may_lag`, a visitor is shown the last forecast while one is made of a colleague's change."""
    job = forecast_job(desk().jobs, project, visitor(), again="again" in request.args)
    if may_lag and desk().people and job.is_running and job.waiting and visitor() not in job.waiting:
        last = desk().jobs.finished(project.name, "forecast")
        if last and last.result:
            g.notice, g.is_lagging = language().say("app.updating"), True
            return last.result
    return result_of(job)


def attachment(content: bytes, as_of: pd.Timestamp, name: str) -> Any:
    return send_file(io.BytesIO(content), as_attachment=True, download_name=f"{as_of:%Y-%m-%d}-{name}")


def require_pango() -> None:
    if command := missing_pango():
        raise InputError(language().say("app.no_pango", command=command))


def paper_file(stem: str, kind: str, document: Document, as_of: pd.Timestamp, layouts: Layouts) -> Any:
    """`kind` is "pdf" or "docx"."""
    if kind == "pdf":
        require_pango()
    ((name, content),) = Paper.of(stem, document, as_of, layouts, [kind]).files().items()
    return attachment(content, as_of, name)
