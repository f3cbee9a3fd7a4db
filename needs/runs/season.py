"""A season's folder: its tables, and a paper for each hospital and region."""

import hashlib
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from functools import partial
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
from needs.reporting.comments import misplaced_comments
from needs.reporting.document import Document
from needs.reporting.season.paper import Papers, overview, paper
from needs.runs.briefings import layouts_for
from needs.runs.folder import identity, kept_files, refuse_shared_folder, run_files
from needs.runs.formats import Paper, draw, failure, possible, replace_papers
from needs.runs.names import file_stems
from needs.runs.report import Wanted
from needs.version import __version__
from needs.vocabulary.errors import require_choice
from needs.vocabulary.faults import Fault
from needs.vocabulary.language import Language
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


def documents(papers: Papers, language: Language, wanted: Collection[str] = ()) -> dict[str, Callable[[], Document]]:
    """By location, and by "" the overview, which a place alone does without."""
    places = papers.plan.places.values()
    found = {each.location: partial(paper, papers, each, language) for each in places}
    chosen: dict[str, Callable[[], Document]] = {
        key: each for key, each in found.items() if not wanted or key in wanted
    }
    return chosen | ({"": partial(overview, papers, language)} if len(places) > 1 else {})


def paper_stems(papers: Papers) -> dict[str, str]:
    return file_stems(papers.plan.panel.dataset.locations) | {"": "overview"}


def _write_papers(
    papers: Papers, wanted: Wanted, staging: Staging, workers: Workers, progress: Progress
) -> tuple[dict[str, str], list[Note]]:
    """The reason for each paper that failed, and what could not be drawn."""
    layouts, stems, (formats, notes) = layouts_for(papers.plan.settings), paper_stems(papers), possible(wanted.formats)
    chosen, failures = documents(papers, layouts.language, wanted.locations) if formats else {}, {}

    def tasks() -> Iterator[tuple[Paper | str]]:
        for location, document in chosen.items():
            try:
                yield (Paper.of(stems[location], document(), papers.plan.forecast.as_of, layouts, formats),)
            except Exception as error:  # One place's failure must not stop the others.
                yield (failure(error),)

    results = workers.map(draw, tasks(), len(chosen)) if chosen else ()
    for done, (location, drawn) in enumerate(zip(chosen, results, strict=True), start=1):
        notes += drawn.notes
        for name, content in drawn.files.items():
            staging.write(name, content)
        if drawn.failure:
            failures[location or "overview"] = drawn.failure
        progress("Papers", done, len(chosen))
    return failures, list({str(note): note for note in notes}.values())


def _identity(plan: SeasonPlan) -> str:
    """Plans that agree in this may share a folder."""
    own = identity(plan.panel.dataset, plan.forecast.model, plan.forecast.steps, plan.forecast.seed)
    return hashlib.sha256(json_text([own, plan.target]).encode()).hexdigest()


def write_plan(papers: Papers, staging: Staging, wanted: Wanted, workers: Workers, progress: Progress) -> Season:
    """The one way in which a season's folder is written. What an equal plan left there stays, if this writes less."""
    plan, dataset = papers.plan, papers.plan.panel.dataset
    table, peaks = plan.table(), peak_table(papers.peaks, plan.forecast)
    staging.write("season.csv", csv_pieces(table))
    staging.write("peaks.csv", csv_pieces(peaks))
    failures, troubles = _write_papers(papers, wanted, staging, workers, progress)
    previous, own = read_season(staging.folder), {"identity": _identity(plan)}
    kept = kept_files(staging.folder, previous, own)
    word_files, edited = replace_papers(staging, previous, kept)
    notes = [*plan.checks, *plan.forecast.notes, *troubles, *edited, *misplaced_comments(dataset)]
    files, warnings = sorted({*staging.names, *kept}), [str(note) for note in notes if note.warning]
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
        "word_files": word_files,
        **own,
    }
    staging.write(SEASON_FILE, json_text(described))
    staging.outdated = lambda: [name for name in run_files(read_season(staging.folder)) if name not in files]
    return Season(staging.folder, list(staging.names), warnings, failures, table, peaks)


def write_season(
    dataset: Dataset,
    folder: Path,
    *,
    until: pd.Timestamp | None,
    wanted: Wanted,
    seed: int,
    workers: Workers,
    progress: Progress,
) -> Season:
    """`dataset` is already cut to the as-of day."""
    layouts_for(dataset.settings)
    for location in wanted.locations:
        require_choice("location", location, dataset.locations.index)
    refuse_shared_folder(folder, dataset, other="run.json")
    with staged(folder, dataset.files) as staging:
        progress("Forecasts", 0, 1)
        plan = SeasonPlan(forecast_season(dataset, until, seed=seed, jobs=workers.jobs))
        for location in wanted.locations:
            if plan.forecast.row(location) not in plan.places:
                raise Fault("place_not_recent", dataset.source, location=location)
        papers = Papers(plan, last_years_plan(plan, workers.jobs) if wanted.formats else None)
        progress("Forecasts", 1, 1)
        return write_plan(papers, staging, wanted, workers, progress)
