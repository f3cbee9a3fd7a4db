"""The main job: a run folder of tables and briefings."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from needs.data.dataset import Dataset
from needs.models.forecasting import run_forecast
from needs.models.registry import Model
from needs.planning import record
from needs.planning.assessor import Assessor
from needs.planning.following import SEASON_FILE, kept_plan
from needs.planning.ladder import check_ladder
from needs.plumbing.arrays import DEFAULT_SEED
from needs.plumbing.files import csv_pieces, json_text
from needs.plumbing.parallel import Progress, Workers, in_threads
from needs.plumbing.staging import Staging, staged
from needs.reporting.comments import misplaced_comments
from needs.reporting.run_tables import RunTables
from needs.runs.briefings import Pages, layouts_for, write_briefings
from needs.runs.folder import identity, kept_files, read_run, refuse_shared_folder, run_files
from needs.runs.formats import format_of, possible, replace_papers
from needs.runs.sheets import as_workbook, sheets
from needs.vocabulary.errors import NeedsError, require_choice
from needs.vocabulary.faults import Fault
from needs.vocabulary.notes import Note


@dataclass(frozen=True)
class Report:
    """`files` are relative to `folder`. `failures` gives the reason for each location whose briefing failed."""

    folder: Path
    files: list[str]
    warnings: list[str]
    failures: dict[str, str]


def write_tables(pages: Pages, staging: Staging) -> None:
    others = sheets(pages)
    staging.write("forecast.csv", csv_pieces(pages.tables.forecast.tables(occupancy=True)))
    if pages.tables.ages:
        staging.write("forecast_by_age.csv", csv_pieces(pages.tables.ages.tables(occupancy=True)))
    for name, table in others.items():
        staging.write(f"{name}.csv", csv_pieces(table))
    staging.write("tables.xlsx", as_workbook(pages.tables, others))


def finish_run(pages: Pages, staging: Staging, own: dict, kept: list[str]) -> None:
    """Write run.json, and have whatever else the folder holds of another run removed."""
    tables, folder = pages.tables, staging.folder
    files = sorted({*staging.names, *kept})
    previous = read_run(folder)
    word_files, notes = replace_papers(staging, previous, kept)
    tables.notes += [*notes, *misplaced_comments(tables.panel.dataset)]
    left = {path.relative_to(folder).as_posix() for path in folder.glob("[hr]*s/*.pdf")} - {
        *files,
        *run_files(previous),
    }
    if left:
        tables.notes.append(Note("older_briefings", values={"count": len(left), "first": min(left)}, warning=True))
    details = {
        "fingerprint": record.fingerprint(tables.panel.dataset),
        "resurgence_brier": tables.resurgence.brier,
        "warnings": [str(note) for note in tables.notes if note.warning],
        "notes": [str(note) for note in tables.notes if not note.warning],
        "failures": [{"location": location, "reason": reason} for location, reason in pages.failures.items()],
        "files": files,
        "word_files": word_files,
    }
    staging.write("run.json", json_text(own | details))

    def outdated() -> list[str]:
        previous = read_run(folder)
        if set(kept) - set(kept_files(folder, previous, own)):
            raise NeedsError(f"{folder}: another run was written here meanwhile, and stays as it is. Run again.")
        return [name for name in run_files(previous) if name not in files]

    staging.outdated = outdated


@dataclass(frozen=True)
class Wanted:
    """What a run folder is to hold beside the tables. No `locations` means all."""

    horizon: int | None = None
    locations: Sequence[str] = ()
    pages: bool = True
    formats: Sequence[str] = ("pdf",)


def write_run(pages: Pages, staging: Staging, wanted: Wanted, workers: Workers, progress: Progress) -> None:
    """The one way in which a run folder is written. What an equal run left there stays, if this one writes less."""
    tables, forecast, folder = pages.tables, pages.tables.forecast, staging.folder
    own = identity(tables.panel.dataset, forecast.model, wanted.horizon or tables.panel.usual_horizon, forecast.seed)
    kept = kept_files(folder, read_run(folder), own)
    if wanted.formats and not wanted.locations:
        kept = [name for name in kept if format_of(name) not in ("", *wanted.formats)]
    progress("Tables", 0, 1)
    write_tables(pages, staging)
    progress("Tables", 1, 1)
    formats, notes = possible(wanted.formats)
    tables.notes += notes
    if wanted.pages:
        write_briefings(
            pages,
            list(wanted.locations),
            kept=kept,
            formats=formats,
            workers=workers,
            staging=staging,
            progress=progress,
        )
    finish_run(pages, staging, own, kept)


def earlier_forecasts(
    dataset: Dataset, beside: Path, model: str | Model, seed: int, *, jobs: int
) -> list[pd.DataFrame]:
    """Those of the last weeks: from the run folders under `beside` where they are stored, else recomputed."""
    weeks = dataset.settings.report.record_weeks
    stored = record.stored_runs(beside, dataset, weeks) if weeks else {}
    days = [dataset.as_of - pd.Timedelta(weeks=week) for week in range(1, weeks + 1) if week not in stored]
    # Set once around the threads, which would otherwise restore each other's limit.
    with threadpool_limits(1):
        recomputed = in_threads(lambda day: record.recompute(dataset.at(day), model, seed), days, jobs)
    return [*stored.values(), *(table for table in recomputed if table is not None)]


def write_report(
    dataset: Dataset,
    folder: Path,
    *,
    workers: Workers,
    progress: Progress,
    wanted: Sequence[str] = (),
    formats: Sequence[str] = ("pdf",),
    horizon: int | None = None,
    model: str | Model = "consensus",
    seed: int = DEFAULT_SEED,
    today: pd.Timestamp | None = None,
) -> tuple[Pages, Report]:
    """Forecast, and write the run folder. `dataset` is already cut to the as-of day. Notice counts from `today`."""
    layouts = layouts_for(dataset.settings)
    for location in wanted:
        require_choice("location", location, dataset.locations.index)
    check_ladder(dataset)
    refuse_shared_folder(folder, dataset, other=SEASON_FILE)
    read_run(folder)
    # A folder that cannot be written to is refused before the work, not after it.
    with staged(folder, dataset.files) as staging:
        progress("Forecasts", 0, 1)
        forecast = run_forecast(dataset, horizon=horizon, model=model, seed=seed, jobs=workers.jobs)
        tables = RunTables(Assessor(forecast, today))
        for location in wanted:
            if not tables.assessor.forecasted[forecast.row(location)]:
                raise Fault("place_not_recent", dataset.source, location=location)
        if formats and not tables.panel.is_monthly:
            tables.earlier = earlier_forecasts(dataset, folder.resolve().parent, model, seed, jobs=workers.jobs)
        beside_data = {path.parent / "reports" for path in dataset.files}
        tables.kept_plan = kept_plan([folder.resolve().parent, *beside_data], dataset) if formats else None
        progress("Forecasts", 1, 1)
        pages = Pages(tables, layouts)
        write_run(pages, staging, Wanted(horizon, wanted, pages=bool(formats), formats=formats), workers, progress)
    warnings = [str(note) for note in tables.notes if note.warning]
    return pages, Report(folder, staging.names, warnings, pages.failures)
