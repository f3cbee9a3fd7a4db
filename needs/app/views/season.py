"""The season's plan: made, tried with a closure or another target, downloaded, and kept."""

import datetime as dt
from dataclasses import replace
from typing import Any
from urllib.parse import urlencode

import pandas as pd
from flask import Blueprint, abort, g, redirect, render_template, request, url_for

from needs.app import kept_plans
from needs.app.context import author, desk, explained, language, project_named
from needs.app.forms import MOST_BEDS, TARGET, cares_of, day_in, number
from needs.app.views.charts import credit_charts
from needs.app.views.waiting import attachment, paper_file, require_pango, result_of, start
from needs.app.workspace import Project, State
from needs.models.forecasting import forecast_season
from needs.planning.following import kept_plan, last_years_plan
from needs.planning.season import SeasonPlan
from needs.plumbing.files import csv_pieces
from needs.plumbing.parallel import Progress, job_count
from needs.reporting.document import Document
from needs.reporting.drawing.pdf import to_pdf
from needs.reporting.season.paper import Papers, overview, paper
from needs.runs.briefings import layouts_for
from needs.runs.names import file_stems
from needs.vocabulary import limits
from needs.vocabulary.errors import InputError, NeedsError
from needs.vocabulary.language import Language
from needs.vocabulary.measures import GENERAL
from needs.vocabulary.settings import Event

pages = Blueprint("season", __name__, url_prefix="/project/<name>")
# Counts that stopped longer ago than this are past winters, and the plan starts today.
STOPPED_DAYS = 70


def _usual_start(state: State) -> dt.date:
    age = (pd.Timestamp.today() - state.dataset.as_of).days
    has_stopped = STOPPED_DAYS < age < limits.OLDEST_FOR_SEASON_DAYS and not state.settings.report.simulated
    return dt.date.today() if has_stopped and not state.panel.is_monthly else state.dataset.as_of.date()


def _papers(project: Project) -> Papers:
    """Without the what-if. Until they are made, the request ends with a page of progress."""
    state = project.state
    as_of, until = (
        day_in(request.values, "from", language()) or _usual_start(state),
        day_in(request.values, "until", language()),
    )

    def work(progress: Progress) -> Papers:
        progress("Forecast", 0, 2)
        known, jobs = state.dataset.at(as_of), job_count(None)
        plan = SeasonPlan(forecast_season(known, pd.Timestamp(until) if until else None, jobs=jobs))
        progress("Record", 1, 2)
        return Papers(plan, last_years_plan(plan, jobs))

    job = start(project, f"season_{as_of:%Y%m%d}_{until or ''}".replace("-", ""), work)
    return result_of(job, raising=True)


def _closure(location: str, plan: SeasonPlan) -> list[Event]:
    say, entries = language().say, request.values
    if not (beds := number(entries, "closed", say("season.closed"), language(), 0, MOST_BEDS)) or not location:
        return []
    first = day_in(entries, "start", language()) or plan.forecast.as_of.date() + dt.timedelta(days=1)
    if (last := day_in(entries, "end", language())) and last < first:
        raise InputError(say("event.backwards"))
    if (care := entries.get("care", GENERAL)) not in plan.settings.cares:
        abort(404)
    return [Event(name=say("season.closure"), start=first, end=last, locations=[location], beds={care: -round(beds)})]


def _tried(papers: Papers, location: str) -> Papers:
    """Until another target is typed, it is that of the plan that was kept for this day."""
    target = number(request.values, "target", language().say("app.target"), language(), *TARGET)
    same_day = [each for each in kept_plans.kept(g.project) if each.as_of == papers.plan.forecast.as_of]
    target = target or next((round(100 * each.described.get("target", 0), 6) for each in same_day), None)
    tried = _closure(location, papers.plan)
    if not tried and (not target or target / 100 == papers.plan.target):
        return papers
    return replace(papers, plan=SeasonPlan(papers.plan.forecast, target=target and target / 100, tried=tried))


def _stems(papers: Papers) -> dict[str, str]:
    stems = file_stems(papers.plan.panel.dataset.locations)
    return {place.location: stems[place.location] for place in papers.plan.places.values()}


def _location(papers: Papers, stem: str) -> str:
    """With no stem: the one place that holds all others, or "" for the overview."""
    if stem:
        return next((place for place, own in _stems(papers).items() if own == stem), None) or abort(404)
    parents = papers.plan.panel.dataset.locations.parent
    tops = [place for place in _stems(papers) if not parents[place]]
    return tops[0] if len(tops) == 1 else ""


def _document(papers: Papers, location: str, words: Language) -> Document:
    if not location:
        return overview(papers, words)
    return paper(papers, papers.plan.places[papers.plan.forecast.row(location)], words)


@pages.get("/season", defaults={"stem": ""})
@pages.get("/season/<path:stem>")
def show(name: str, stem: str) -> Any:
    project, shown, problem = project_named(name), dict[str, Any](), ""
    try:
        papers = _papers(project)
        location, stems = _location(papers, stem), _stems(papers)
        names = papers.plan.panel.dataset.locations["name"]
        is_hospital = bool(location) and not papers.plan.places[papers.plan.forecast.row(location)].lowest
        shown = {"plan": papers.plan, "location": location, "is_hospital": is_hospital}
        shown["places"] = {own: names[place] for place, own in stems.items()}
        tried = _tried(papers, location)
        credit_charts(names.get(location, ""), papers.plan.panel.dataset)
        shown |= {"plan": tried.plan, "paper": stems.get(location, "overview")}
        shown["document"] = _document(replace(tried, links=stems), location, language())
    except NeedsError as error:
        problem = explained(error)
    page = render_template(
        "season.html",
        problem=problem,
        state=project.state,
        stem=stem,
        usual_start=_usual_start(project.state),
        cares=cares_of(project.state.dataset),
        kept=kept_plans.kept(project),
        root=url_for(".show", name=name, stem="x")[:-1],
        **shown,
    )
    return page, 400 if problem else 200


@pages.get("/season-file/<kind>", defaults={"stem": ""})
@pages.get("/season-file/<kind>/<path:stem>")
def download(name: str, kind: str, stem: str) -> Any:
    papers = _papers(project_named(name))
    location = _location(papers, stem)
    papers, as_of = _tried(papers, location), papers.plan.forecast.as_of
    if kind == "csv":
        return attachment(b"".join(csv_pieces(papers.plan.table())), as_of, "season.csv")
    layouts, own = layouts_for(papers.plan.settings), f"season-{stem.split('/')[-1] or 'overview'}"
    return paper_file(
        own, "docx" if kind == "docx" else "pdf", _document(papers, location, layouts.language), as_of, layouts
    )


@pages.get("/kept/<plan>/<path:file>")
def kept_file(name: str, plan: str, file: str) -> Any:
    project = project_named(name)
    found = next((each for each in kept_plans.kept(project) if each.name == plan and file in each.files), None)
    if found is None or not (path := project.inside("reports", plan, file)).is_file():
        abort(404)
    if not file.endswith(kept_plans.PRINTED):
        return attachment(path.read_bytes(), found.as_of, f"kept-{path.name}")
    require_pango()
    content = to_pdf(path.read_text(encoding="utf-8"), layouts_for(project.state.settings).assets)
    return attachment(content, found.as_of, f"kept-{path.name.removesuffix(kept_plans.PRINTED)}.pdf")


def follow_kept_plan(project: Project) -> None:
    if (job := desk().jobs.finished(project.name, "forecast")) and job.result:
        job.result.follow(kept_plan([project.inside("reports")], job.result.dataset))


@pages.post("/season")
def keep(name: str) -> Any:
    """As the form stands, whether or not that has been shown."""
    project, stem = project_named(name), request.form.get("stem", "")
    papers = _papers(project)
    kept_plans.keep(project, _tried(papers, _location(papers, stem)), author())
    follow_kept_plan(project)
    asked = {key: value for key, value in request.form.items() if value and key != "stem"}
    return redirect(f"{url_for('.show', name=name, stem=stem)}?{urlencode(asked)}", 303)
