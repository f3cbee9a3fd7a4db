"""The main job: a run folder of tables and briefings."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from needs.data.dataset import Dataset
from needs.errors import InputError, require_choice
from needs.files import Staging, csv_pieces, json_text, staged
from needs.language import load_language
from needs.measures import PERCENTILES
from needs.models.consensus.run import run_forecast
from needs.notes import Note
from needs.parallel import Progress, Workers
from needs.planning import record
from needs.reporting.drawing.html import Layouts
from needs.reporting.drawing.pdf import require_pango, try_pdf
from needs.reporting.drawing.workbook import workbook
from needs.reporting.outlook import Outlook
from needs.reporting.pages.briefing import briefing
from needs.reporting.pages.overview import overview
from needs.reporting.tables import ByLocation, RunTables
from needs.runs.names import file_stems
from needs.version import __version__


@dataclass(frozen=True)
class Report:
    """`files` are relative to `folder`. `failures` gives the reason for each location whose briefing failed."""

    folder: Path
    files: list[str]
    warnings: list[str]
    failures: dict[str, str]


def _tables(findings: RunTables) -> dict[str, pd.DataFrame]:
    return {
        "capacity": findings.capacity.table,
        "resources": findings.resources.table,
        "scenarios": findings.scenarios.table,
        "next_day": findings.next_period.table,
        "waves": findings.waves.table,
        "risk": findings.risk.table,
        "immunity": findings.immunity.locations,
        "repairs": findings.panel.repairs,
    }


def _write_tables(findings: RunTables, staging: Staging) -> dict[str, pd.DataFrame]:
    """Write the CSV files, and return the workbook's sheets."""
    tables, percentiles = _tables(findings), []

    def pieces() -> Iterator[pd.DataFrame]:
        for piece in findings.forecast.tables():
            values = {
                f"p{round(100 * level)}": piece.value[piece.output_type_id == level].to_numpy() for level in PERCENTILES
            }
            percentiles.append(
                piece.loc[piece.output_type_id == 0.5, ["location", "target", "horizon", "target_end_date"]].assign(
                    **values
                )
            )
            yield piece

    staging.write("forecast.csv", csv_pieces(pieces()))
    for name, table in tables.items():
        staging.write(f"{name}.csv", csv_pieces(table))
    places = findings.places[["name", "parent", "kind", "population"]].reset_index()
    return {
        "forecast": pd.concat(percentiles),
        **{name: table for name, table in tables.items() if len(table)},
        "locations": places,
    }


def _write_briefings(
    findings: RunTables, wanted: list[str], layouts: Layouts, workers: Workers, staging: Staging, progress: Progress
) -> dict[str, str]:
    """Write the PDFs and web pages; return the failures."""
    language, as_of, stems = layouts.language, findings.forecast.as_of, file_stems(findings.places)
    outlooks: dict[int, Outlook] = {}
    failures: dict[str, str] = {}
    for row, location in enumerate(findings.panel.ids):
        if findings.forecasted[row]:
            try:
                outlooks[row] = Outlook(findings, row)
            except Exception as error:  # One location's failure must not stop the others.
                failures[location] = f"{type(error).__name__}: {error}"
    chosen = [outlook for outlook in outlooks.values() if not wanted or outlook.id in wanted]
    pages: dict[str, str] = {}
    links = {outlook.id: f"web/{stems[outlook.id]}.html" for outlook in chosen}
    # The overview takes longest, so it starts first. It is drawn again only if a briefing then fails.
    summary = overview(findings, list(outlooks.values()), failures, language, links)

    def tasks() -> Iterator[tuple]:
        yield layouts.html(summary, as_of, ""), layouts.assets
        for outlook in chosen:
            try:
                children = [outlooks[row] for row in findings.children.get(outlook.row, []) if row in outlooks]
                document = briefing(outlook, children, language)
                navigation = [("index.html", language.say("kind.overview")), (f"{stems[outlook.id]}.pdf", "PDF")]
                pages[outlook.id] = layouts.html(document, as_of, "../../", navigation)
                yield layouts.html(document, as_of, ""), layouts.assets
            except Exception as error:
                failures[outlook.id] = f"{type(error).__name__}: {error}"
                yield None, {}

    total = len(chosen) + 1
    progress("Briefings", 0, total)
    pdfs = workers.map(try_pdf, tasks(), total)
    summary_pdf = next(pdfs)
    for done, (outlook, pdf) in enumerate(zip(chosen, pdfs, strict=True), start=1):
        if isinstance(pdf, bytes):
            staging.write(f"{stems[outlook.id]}.pdf", pdf)
            staging.write(links[outlook.id], pages.pop(outlook.id))
        else:
            failures.setdefault(outlook.id, pdf)
            del links[outlook.id]
        progress("Briefings", done, total)

    if len(links) < len(chosen):
        summary = overview(findings, list(outlooks.values()), failures, language, links)
        summary_pdf = try_pdf(layouts.html(summary, as_of, ""), layouts.assets)
    index = sorted(
        ((address, findings.places["name"][location]) for location, address in links.items()), key=lambda link: link[1]
    )
    staging.write(
        "index.html", layouts.html(summary, as_of, "", [("overview.pdf", "PDF"), ("tables.xlsx", "Excel")], index)
    )
    if isinstance(summary_pdf, bytes):
        staging.write("overview.pdf", summary_pdf)
    else:
        failures["overview"] = summary_pdf
    for name, content in layouts.assets.items():
        staging.write(name, content)
    progress("Briefings", total, total)
    return failures


def _describe(findings: RunTables, horizon: int | None, failures: dict[str, str], staging: Staging) -> str:
    forecast, dataset = findings.forecast, findings.panel.dataset
    settings = dataset.settings.model_dump(mode="json")
    # The folder is passed around, so it does not say where its author keeps their files.
    settings["report"] |= {key: Path(value).name for key in ("logo", "templates") if (value := settings["report"][key])}
    return json_text(
        {
            "format_version": record.RUN_FORMAT,
            "package_version": __version__,
            "as_of": forecast.as_of,
            "model": forecast.model,
            "horizon": horizon or 4 * findings.panel.week,
            "seed": forecast.seed,
            "settings": settings,
            "input_hashes": dataset.hashes,
            "fingerprint": record.fingerprint(dataset),
            "resurgence_brier": findings.brier,
            "warnings": [str(note) for note in findings.notes if note.warning],
            "notes": [str(note) for note in findings.notes if not note.warning],
            "failures": [{"location": location, "reason": reason} for location, reason in failures.items()],
            "files": sorted(staging.names),
        }
    )


def write_report(
    dataset: Dataset,
    folder: Path,
    wanted: list[str],
    pdf: bool,
    horizon: int | None,
    model: str,
    seed: int,
    workers: Workers,
    progress: Progress,
) -> Report:
    """`dataset` is already cut to the as-of day."""
    settings = dataset.settings.report
    layouts = Layouts(settings, load_language(settings.language, settings.templates))
    for location in wanted:
        require_choice("location", location, dataset.locations.index)
    if any(path.parent == folder.resolve() and path.suffix != ".toml" for path in dataset.files):
        raise InputError(
            f"{folder}: the data are in this folder. Choose another --out, so that results are not read as data."
        )
    if pdf:
        require_pango()
    weeks = settings.record_weeks if pdf else 0
    stored = record.stored_runs(folder.resolve().parent, dataset, weeks) if weeks else {}
    days = [dataset.as_of - pd.Timedelta(weeks=week) for week in range(1, weeks + 1) if week not in stored]
    with staged(folder, dataset.files) as staging:
        progress("Forecasts", 0, len(days) + 1)
        # Workers start on the earlier forecasts while this process makes today's.
        recomputed = workers.map(record.recompute, [(dataset.at(day), model, seed) for day in days], len(days))
        findings = RunTables(run_forecast(dataset, None, horizon, model, seed, 1 if days else workers.jobs))
        for location in wanted:
            if not findings.forecasted[findings.forecast.row(location)]:
                raise InputError(f'{dataset.source}: "{location}" has no recent counts to forecast from.')
        staging.write("tables.xlsx", workbook(_write_tables(findings, staging)))
        earlier = list(stored.values())
        progress("Forecasts", 1, len(days) + 1)
        for done, table in enumerate(recomputed, start=2):
            earlier += [] if table is None else [table]
            progress("Forecasts", done, len(days) + 1)
        findings.record = ByLocation(record.with_outcomes(findings.forecast, earlier))
        failures = _write_briefings(findings, wanted, layouts, workers, staging, progress) if pdf else {}
        if older := sorted(
            {path.relative_to(folder).as_posix() for path in folder.glob("[hr]*s/*.pdf")} - set(staging.names)
        ):
            findings.notes.append(
                Note("older_briefings", values={"count": len(older), "first": older[0]}, warning=True)
            )
        staging.write("run.json", _describe(findings, horizon, failures, staging))
    return Report(folder, staging.names, [str(note) for note in findings.notes if note.warning], failures)
