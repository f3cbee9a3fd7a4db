"""A project's forecast, kept in memory for its pages and what-ifs, and stored as an ordinary run folder."""

import copy
import threading
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd

from needs.app.jobs import Job, Jobs
from needs.app.workspace import Project, State, data_hashes
from needs.data.dataset import Dataset
from needs.models.forecasting import run_forecast
from needs.planning.assessor import Assessor
from needs.planning.following import EarlierPlan, kept_plan
from needs.plumbing.arrays import DEFAULT_SEED
from needs.plumbing.parallel import Progress, Workers, job_count
from needs.plumbing.staging import staged
from needs.reporting.outlook import Outlook, whole_of
from needs.reporting.run_tables import RunTables
from needs.runs.briefings import Pages, layouts_for
from needs.runs.folder import identity, kept_files, read_run
from needs.runs.names import file_stems
from needs.runs.report import Wanted, earlier_forecasts, write_run

MODEL = "consensus"


@dataclass
class Run:
    pages: Pages
    # None for a forecast as of a past day, which is not stored.
    folder: Path | None
    # The parts of screens that were drawn already.
    screens: dict[tuple, Any] = field(default_factory=dict)
    _writing: threading.Lock = field(default_factory=threading.Lock)
    _is_stored: bool = False

    @property
    def dataset(self) -> Dataset:
        return self.pages.tables.panel.dataset

    @cached_property
    def rows(self) -> dict[str, int]:
        """Each location's row, by the path of its page."""
        stems = file_stems(self.pages.tables.places)
        return {stems[outlook.id]: row for row, outlook in self.pages.outlooks.items()}

    @cached_property
    def stems(self) -> dict[str, str]:
        """The path of each location's page, by its id."""
        return {self.pages.outlooks[row].id: stem for stem, row in self.rows.items()}

    @cached_property
    def whole(self) -> Outlook:
        return whole_of(self.pages.tables, list(self.pages.outlooks.values()))

    def follow(self, plan: EarlierPlan | None) -> None:
        self.pages.tables.kept_plan = plan
        self.screens.clear()

    def stored(self, pdfs: bool = False, progress: Progress = lambda *_: None) -> Path:
        """The run folder, written unless it holds this run already."""
        assert self.folder
        # Someone who wants a table need not wait for another's PDFs.
        if self._is_stored and not pdfs and self._writing.locked():
            return self.folder
        with self._writing:
            own = identity(self.dataset, MODEL, self.pages.tables.panel.usual_horizon, DEFAULT_SEED)
            if ("overview.pdf" if pdfs else "index.html") not in kept_files(self.folder, read_run(self.folder), own):
                with staged(self.folder) as staging, Workers() as workers:
                    write_run(self.pages, staging, Wanted(formats=["pdf"] if pdfs else []), workers, progress)
            self._is_stored = True
        return self.folder


def _model_inputs(dataset: Dataset) -> tuple:
    planning: Any = dict.fromkeys(
        ("scenarios", "report", "staffing", "capacity", "ladder", "levers", "costs", "comments"), True
    )
    return data_hashes(dataset.hashes), dataset.settings.model_dump(exclude=planning)


def _same_past(one: Dataset, other: Dataset) -> bool:
    """Whether both were alike when last week's forecast was made."""
    day = one.as_of - pd.Timedelta(weeks=1)
    ours, theirs = (dataset.series[dataset.series.date <= day].dropna(axis=1, how="all") for dataset in (one, other))
    return one.as_of == other.as_of and one.settings.model == other.settings.model and ours.equals(theirs)


def _tables(dataset: Dataset, folder: Path, last: Run | None, progress: Progress) -> RunTables:
    """The last paths serve again if only the planning has changed."""
    if last and _model_inputs(last.dataset) == _model_inputs(dataset):
        forecast = copy.copy(last.pages.tables.forecast)
        forecast.panel = replace(forecast.panel, dataset=dataset)
    else:
        forecast = run_forecast(dataset, model=MODEL, seed=DEFAULT_SEED, jobs=job_count(None), progress=progress)
    progress("Record", 0, 1)
    today = None if dataset.settings.report.simulated else pd.Timestamp.today().normalize()
    tables = RunTables(Assessor(forecast, today))
    tables.kept_plan = kept_plan([folder.parent], dataset)
    if tables.panel.is_monthly:
        return tables
    if last and _same_past(last.dataset, dataset):
        tables.earlier = last.pages.tables.earlier
    else:
        tables.earlier = earlier_forecasts(dataset, folder.parent, MODEL, DEFAULT_SEED, jobs=job_count(None))
    return tables


def _pages(tables: RunTables) -> Pages:
    return Pages(tables, layouts_for(tables.settings))


def make_run(project: Project, state: State, before: Job[Run] | None, progress: Progress) -> Run:
    progress("Forecast", 0, 1)
    dataset = state.dataset.at()
    # Which folder is free shows only once the run before is stored.
    if before:
        before.ended.wait()
    project.mark_undone_runs()
    folder = project.run_folder(dataset)
    run = Run(_pages(_tables(dataset, folder, before.result if before else None, progress)), folder)
    progress("Forecast", 1, 1)
    return run


def past_run(state: State, day: pd.Timestamp, progress: Progress) -> Run:
    forecast = run_forecast(state.dataset, day, model=MODEL, seed=DEFAULT_SEED, jobs=job_count(None), progress=progress)
    tables = RunTables(Assessor(forecast))
    tables.later = state.panel
    return Run(_pages(tables), None)


def forecast_job(jobs: Jobs, project: Project, visitor: str = "", *, again: bool = False) -> Job[Run]:
    state = project.state
    # The ladder's notice counts from today, so its pages are made anew each day.
    revision = f"{state.revision} {pd.Timestamp.today():%F}" if state.settings.ladder else state.revision
    work = partial(make_run, project, state, jobs.finished(project.name, "forecast"))

    def store(run: Run) -> None:
        run.stored()
        # Its counts may have been undone while it was being made.
        project.mark_undone_runs()

    return jobs.ensure(project.name, "forecast", revision, work, visitor=visitor, again=again, then=store)
