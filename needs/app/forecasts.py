"""A project's forecast, kept in memory for its pages and what-ifs, and stored as an ordinary run folder."""

import copy
import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd

from needs.app.jobs import Job
from needs.app.workspace import Project, State, data_hashes
from needs.data.dataset import Dataset
from needs.models.forecasting import run_forecast
from needs.plumbing.arrays import DEFAULT_SEED
from needs.plumbing.parallel import Progress, Workers, job_count
from needs.plumbing.staging import staged
from needs.reporting.outlook import Outlook
from needs.reporting.pages.overview import whole_of
from needs.reporting.run_tables import RunTables
from needs.runs.briefings import Pages, layouts_for
from needs.runs.folder import identity, kept_files, read_run
from needs.runs.names import file_stems
from needs.runs.report import Wanted, earlier_forecasts, write_run

MODEL = "consensus"
# Forecasts are large, so only those of this many projects stay in memory.
PROJECTS_KEPT = 3
STOPPING_SECONDS = 5


@dataclass
class Run:
    pages: Pages
    # None for a forecast as of a past day, which is not stored.
    folder: Path | None
    # Pages that were drawn already, by language.
    overviews: dict[str, Any] = field(default_factory=dict)
    _writing: threading.Lock = field(default_factory=threading.Lock)

    @property
    def dataset(self) -> Dataset:
        return self.pages.tables.panel.dataset

    @cached_property
    def rows(self) -> dict[str, int]:
        """Each location's row, by the path of its page."""
        stems = file_stems(self.pages.tables.places)
        return {stems[outlook.id]: row for row, outlook in self.pages.outlooks.items()}

    @cached_property
    def whole(self) -> Outlook:
        return whole_of(self.pages.tables, list(self.pages.outlooks.values()))

    def stored(self, pdfs: bool = False, progress: Progress = lambda *_: None) -> Path:
        """The run folder, written unless it holds this run already."""
        assert self.folder
        with self._writing:
            own = identity(self.dataset, MODEL, 4 * self.pages.tables.panel.week, DEFAULT_SEED)
            if ("overview.pdf" if pdfs else "index.html") not in kept_files(self.folder, read_run(self.folder), own):
                with staged(self.folder) as staging, Workers() as workers:
                    write_run(self.pages, staging, Wanted(pdfs=pdfs), workers, progress)
        return self.folder


def _model_inputs(dataset: Dataset) -> tuple:
    planning: Any = dict.fromkeys(("scenarios", "report", "staffing", "capacity", "ladder", "levers"), True)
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
        forecast = run_forecast(dataset, None, None, MODEL, DEFAULT_SEED, job_count(None), progress)
    progress("Record", 0, 1)
    tables = RunTables(forecast, today=None if dataset.settings.report.simulated else pd.Timestamp.today().normalize())
    if last and _same_past(last.dataset, dataset):
        tables.earlier = last.pages.tables.earlier
    else:
        tables.earlier = earlier_forecasts(dataset, folder.parent, MODEL, DEFAULT_SEED)
    return tables


def _pages(tables: RunTables) -> Pages:
    return Pages(tables, layouts_for(tables.settings))


def make_run(project: Project, state: State, before: Job[Run] | None, progress: Progress) -> Run:
    progress("Forecast", 0, 1)
    dataset = state.dataset.at()
    # Which folder is free shows only once the run before is stored.
    if before:
        before.ended.wait()
    folder = project.run_folder(dataset)
    run = Run(_pages(_tables(dataset, folder, before.result if before else None, progress)), folder)
    progress("Forecast", 1, 1)
    return run


def past_run(state: State, day: pd.Timestamp, progress: Progress) -> Run:
    tables = RunTables(run_forecast(state.dataset, day, None, MODEL, DEFAULT_SEED, job_count(None), progress))
    tables.later = state.panel
    return Run(_pages(tables), None)


class Jobs:
    """The newest job of each kind for each project, shared by all tabs."""

    def __init__(self) -> None:
        self._jobs: dict[str, dict[str, Job]] = {}
        self._lock = threading.Lock()

    def get(self, project: Project, kind: str) -> Job | None:
        return self._jobs.get(project.name, {}).get(kind)

    def ensure(
        self, project: Project, kind: str, revision: str, work: Callable[[Progress], Any], again: bool, then: Any = None
    ) -> Job:
        """The job for this revision, started if need be. With `again`, one that gave no result starts anew."""
        with self._lock:
            own = self._jobs[project.name] = self._jobs.pop(project.name, {})
            job = own.get(kind)
            if job is None or job.revision != revision or (again and not job.is_running and job.result is None):
                if job:
                    job.cancel()
                job = own[kind] = Job(revision, work, then)
            for name in list(self._jobs)[:-PROJECTS_KEPT]:
                if all(each.ended.is_set() for each in self._jobs[name].values()):
                    del self._jobs[name]
            return job

    def stop(self, project: Project | None = None) -> None:
        """One project's, or all with a moment to clear up. One that is cut off leaves its run folder whole."""
        with self._lock:
            names = [project.name] if project else list(self._jobs)
            jobs = [job for name in names for job in self._jobs.pop(name, {}).values()]
        for job in jobs:
            job.cancel()
        for job in jobs:
            job.ended.wait(None if project else STOPPING_SECONDS)

    def forecast(self, project: Project, again: bool = False) -> Job[Run]:
        state, before = project.state, self.get(project, "forecast")
        # The ladder's notice counts from today, so its pages are made anew each day.
        revision = f"{state.revision} {pd.Timestamp.today():%F}" if state.settings.ladder else state.revision
        return self.ensure(project, "forecast", revision, partial(make_run, project, state, before), again, Run.stored)
