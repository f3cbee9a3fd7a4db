"""A season's folder: its tables, and a paper for each hospital and region."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from needs.data.dataset import Dataset
from needs.models.forecasting import forecast_season
from needs.planning.following import SEASON_FILE, SEASON_FORMAT, last_years_plan, read_season
from needs.planning.peaks import peak_table
from needs.planning.record import fingerprint
from needs.planning.season import SeasonPlan
from needs.plumbing.files import csv_pieces, json_text
from needs.plumbing.parallel import Progress, Workers
from needs.plumbing.staging import Staging, staged
from needs.reporting.document import Document
from needs.reporting.drawing.html import Layouts
from needs.reporting.drawing.pdf import missing_pango, try_pdf
from needs.reporting.season.paper import Papers, overview, paper
from needs.runs.briefings import layouts_for
from needs.runs.folder import refuse_shared_folder, run_files
from needs.runs.names import file_stems
from needs.version import __version__
from needs.vocabulary.notes import Note


@dataclass(frozen=True)
class Season:
    """`table` and `peaks` are season.csv and peaks.csv. The rest is as in a report."""

    folder: Path
    files: list[str]
    warnings: list[str]
    failures: dict[str, str]
    table: pd.DataFrame = field(repr=False)
    peaks: pd.DataFrame = field(repr=False)


def folder_name(as_of: pd.Timestamp) -> str:
    return f"season-{as_of:%Y-%m-%d}"


def _write_papers(
    papers: Papers, layouts: Layouts, staging: Staging, workers: Workers, progress: Progress
) -> tuple[dict[str, str], list[Note]]:
    """The reason for each paper that failed, and what could not be drawn."""
    plan, language = papers.plan, layouts.language
    stems = file_stems(plan.panel.dataset.locations) | {"": "overview"}
    # None stands for the overview, which a place alone does without.
    places = [*plan.places.values(), None] if len(plan.places) > 1 else [*plan.places.values()]
    failures: dict[str, str] = {}

    def tasks() -> Iterator[tuple]:
        for place in places:
            try:
                document: Document = paper(papers, place, language) if place else overview(papers, language)
                yield layouts.html(document, plan.forecast.as_of, ""), layouts.assets
            except Exception as error:  # One place's failure must not stop the others.
                failures[place.location if place else "overview"] = f"{type(error).__name__}: {error}"
                yield None, {}

    troubles: dict[str, Note] = {}
    drawn = workers.map(try_pdf, tasks(), len(places))
    for done, (place, (content, notes)) in enumerate(zip(places, drawn, strict=True), start=1):
        location = place.location if place else ""
        troubles |= {str(note): note for note in notes}
        if isinstance(content, bytes):
            staging.write(f"{stems[location]}.pdf", content)
        else:
            failures.setdefault(location or "overview", content)
        progress("Papers", done, len(places))
    return failures, list(troubles.values())


def write_plan(papers: Papers, staging: Staging, *, pdf: bool, workers: Workers, progress: Progress) -> Season:
    """The one way in which a season's folder is written."""
    plan, dataset = papers.plan, papers.plan.panel.dataset
    table, peaks = plan.table(), peak_table(papers.peaks, plan.panel.ids)
    staging.write("season.csv", csv_pieces(table))
    staging.write("peaks.csv", csv_pieces(peaks))
    notes, failures = [*plan.checks, *plan.forecast.notes], dict[str, str]()
    if command := pdf and missing_pango():
        notes.append(Note("no_pango", values={"command": command}, warning=True))
    elif pdf:
        failures, troubles = _write_papers(papers, layouts_for(dataset.settings), staging, workers, progress)
        notes += troubles
    files, warnings = sorted(staging.names), [str(note) for note in notes if note.warning]
    described = {
        "format_version": SEASON_FORMAT,
        "package_version": __version__,
        "as_of": dataset.as_of,
        "until": plan.dates[-1],
        "target": plan.target,
        "seed": plan.forecast.seed,
        "input_hashes": dataset.hashes,
        "fingerprint": fingerprint(dataset),
        "warnings": warnings,
        "failures": [{"location": location, "reason": reason} for location, reason in failures.items()],
        "files": files,
    }
    staging.write(SEASON_FILE, json_text(described))
    staging.outdated = lambda: [name for name in run_files(read_season(staging.folder)) if name not in files]
    return Season(staging.folder, list(staging.names), warnings, failures, table, peaks)


def write_season(
    dataset: Dataset,
    folder: Path,
    *,
    until: pd.Timestamp | None,
    pdf: bool,
    seed: int,
    workers: Workers,
    progress: Progress,
) -> Season:
    """`dataset` is already cut to the as-of day."""
    layouts_for(dataset.settings)
    refuse_shared_folder(folder, dataset, other="run.json")
    with staged(folder, dataset.files) as staging:
        progress("Forecasts", 0, 1)
        plan = SeasonPlan(forecast_season(dataset, until, seed=seed, jobs=workers.jobs))
        papers = Papers(plan, last_years_plan(plan, workers.jobs) if pdf else None)
        progress("Forecasts", 1, 1)
        return write_plan(papers, staging, pdf=pdf, workers=workers, progress=progress)
