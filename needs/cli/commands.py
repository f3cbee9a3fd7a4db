"""Arguments in, one call, results out."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import needs
from needs.cli import analyses, workspaces
from needs.cli.options import (
    AsOf,
    Formats,
    Horizon,
    Jobs,
    Json,
    Language,
    Locations,
    Model,
    Occupancy,
    OutFolder,
    Scheduler,
    Seed,
    Source,
    reads_data,
)
from needs.cli.output import attended, fail_if_any, print_json, print_table, progress_bar, warn, write_table

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command(name="app")(workspaces.open_alone)
app.command()(workspaces.serve)
app.add_typer(workspaces.people, name="people")


def _version(asked: bool) -> None:
    if asked:
        print(f"needs {needs.__version__}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[bool, Option("--version", callback=_version, is_eager=True, help="Show the version.")] = False,
) -> None:
    """Forecast what the coming weeks will demand of hospitals, and write the weekly briefings.

    Start with `needs app` in the browser, or `needs demo`, then `needs check` and `needs report` on your own file.
    """


def _finish(result: Any) -> None:
    warn(result.warnings)
    print(result.folder)
    fail_if_any(result.failures)


@app.command()
def demo(
    example: Annotated[
        str,
        Argument(help="hospital (ordinary weeks), wave (an epidemic), winter (three diseases), office or season."),
    ] = "wave",
    out: OutFolder = None,
    language: Language = None,
    jobs: Jobs = None,
) -> None:
    """Write briefings for a bundled, simulated example."""
    with progress_bar() as progress:
        result = needs.demo(out=out, language=language, jobs=jobs, progress=progress, example=example)
    _finish(result)


@app.command()
@reads_data
def report(
    dataset: Any,
    out: OutFolder = None,
    as_of: AsOf = None,
    locations: Locations = None,
    language: Language = None,
    pdf: Annotated[bool, Option(help="--no-pdf writes only the tables.")] = True,
    formats: Formats = None,
    horizon: Horizon = None,
    model: Model = "consensus",
    seed: Seed = 1,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Write the briefings, web pages and tables: the main job."""
    options: dict[str, Any] = {"horizon": horizon, "model": model, "seed": seed, "jobs": jobs, "scheduler": scheduler}
    with progress_bar() as progress:
        result = needs.report(
            dataset,
            out=out,
            as_of=as_of,
            locations=locations or (),
            language=language,
            pdf=pdf,
            formats=formats or (),
            progress=progress,
            **options,
        )
    _finish(result)


@app.command()
@reads_data
def season(
    dataset: Any,
    out: Annotated[Path | None, Option(metavar="DIR", help="Where to write. Default: reports/season-<as-of>.")] = None,
    as_of: AsOf = None,
    until: Annotated[str | None, Option(metavar="DATE", help="The plan's last day. Default: six months on.")] = None,
    language: Language = None,
    pdf: Annotated[bool, Option(help="--no-pdf writes only the tables.")] = True,
    formats: Formats = None,
    locations: Locations = None,
    seed: Seed = 1,
    jobs: Jobs = None,
) -> None:
    """Write the winter plan: beds by week for a usual, a hard and an extreme season."""
    with progress_bar() as progress:
        result = needs.season(
            dataset,
            out=out,
            as_of=as_of,
            until=until,
            language=language,
            pdf=pdf,
            formats=formats or (),
            locations=locations or (),
            seed=seed,
            jobs=jobs,
            progress=progress,
        )
    _finish(result)


@app.command()
def weekly(
    folder: Annotated[Path, Argument(help="The folder with needs.toml.")],
    dry_run: Annotated[bool, Option("--dry-run", help="Fetch and write the run, but send nothing.")] = False,
    accept_columns: Annotated[
        bool, Option("--accept-columns", help="Take a source's changed columns as right.")
    ] = False,
    accept_changes: Annotated[
        bool, Option("--accept-changes", help="Take a source's shrunken past, or its silent places, as true.")
    ] = False,
    jobs: Jobs = None,
) -> None:
    """Fetch the folder's sources, write the briefings and mail them."""
    with progress_bar() as progress:
        week = needs.weekly(
            folder,
            dry_run=dry_run,
            accept_columns=accept_columns,
            accept_changes=accept_changes,
            jobs=jobs,
            progress=progress,
        )
    warn(week.warnings)
    for line in filter(None, [week.folder, *week.mailed]):
        print(line)
    for error in week.errors:
        print(f"error: {error}", file=sys.stderr)
    raise typer.Exit(week.exit_code)


@app.command()
@reads_data
def forecast(
    dataset: Any,
    out: Annotated[str, Option(metavar="FILE", help="Where to write; - is standard output.")] = "-",
    as_of: AsOf = None,
    horizon: Horizon = None,
    model: Model = "consensus",
    locations: Locations = None,
    occupancy: Occupancy = False,
    by_age: Annotated[bool, Option("--by-age", help="Add each age group, in a column of its own.")] = False,
    samples: Annotated[
        int, Option(min=0, help="Also write this many sample paths; with --hub, as many as it asks for.")
    ] = 0,
    hub: Annotated[Path | None, Option(metavar="FILE", help="Write a submission for this hubverse tasks.json.")] = None,
    hub_target: Annotated[str | None, Option(help="The hub's target, if it has several.")] = None,
    hub_measure: Annotated[str | None, Option(help="The measure to submit. Default: admissions.")] = None,
    seed: Seed = 1,
    jobs: Jobs = None,
) -> None:
    """Write the forecast table alone."""
    result = needs.forecast(
        dataset,
        as_of=as_of,
        horizon=horizon,
        model=model,
        seed=seed,
        jobs=jobs,
        occupancy=occupancy,
        locations=locations or (),
        by_age=by_age,
    )
    warn(result.warnings)
    tables = (
        result.hub(hub, measure=hub_measure, target=hub_target, samples=samples > 0) if hub else result.pieces(samples)
    )
    write_table(tables, out, [*dataset.files, *filter(None, [hub])])


@app.command()
@reads_data
def backtest(
    dataset: Any,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Where to write forecasts.csv, scores.csv and a plot.")
    ] = None,
    origins: Annotated[str | None, Option(metavar="D,D,...", help="The days to forecast from.")] = None,
    start: Annotated[str | None, Option(metavar="DATE", help="The first origin. Default: twelve origins.")] = None,
    end: Annotated[
        str | None, Option(metavar="DATE", help="The last origin. Default: a week before the data end.")
    ] = None,
    every: Annotated[int, Option(help="Days between origins.")] = 7,
    as_of: AsOf = None,
    horizon: Horizon = None,
    model: Model = "consensus",
    seed: Seed = 1,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    occupancy: Occupancy = False,
) -> None:
    """Forecast from past days, and score the forecasts against what followed."""
    days: dict[str, Any] = {
        "origins": origins.split(",") if origins else None,
        "start": start,
        "end": end,
        "every": every,
    }
    with progress_bar() as progress:
        result = needs.backtest(
            dataset,
            out=out,
            as_of=as_of,
            horizon=horizon,
            model=model,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
            occupancy=occupancy,
            **days,
        )
    summary = result.summary()
    if summary.empty:
        warn(["no outcome is known yet for these forecasts, so nothing was scored."])
    else:
        shown = summary[summary.horizon.isin([1, 7, 14, 28]) | (summary.horizon.max() < 7)]
        scores = ["wis", "relative_wis", "coverage_50", "coverage_90", "bias", "median_error"]
        print_table(shown[[*shown.loc[:, :"horizon"], *scores]])
    if len(result.beds):
        print("\nBed advice: how often it held, and how many times the beds then needed it typically was")
        print_table(result.bed_summary().drop(columns="brier"))
    fail_if_any(result.failures)


@app.command()
@reads_data
def check(
    source: Source,
    out: Annotated[
        str | None, Option(metavar="FILE", help="Also write the series as read; - is standard output.")
    ] = None,
    as_of: AsOf = None,
    json: Json = False,
    save: Annotated[bool, Option("--save", help="Keep the settings given here in needs.toml, for next time.")] = False,
    confirm: Annotated[
        bool, Option("--confirm", help="Accept this reading, and save its whole description in needs.toml.")
    ] = False,
) -> None:
    """Show what was understood and what looks wrong, and ask what the file leaves open."""
    from needs.cli.asking import load_asking
    from needs.vocabulary.questions import OpenQuestion

    if json and out == "-":
        raise needs.InputError("--json and --out - both print to standard output. Give --out a file.")
    try:
        dataset = load_asking(source.load, source.settings_file) if attended() and not json else source.load()
    except OpenQuestion as asked:
        if json:
            print_json({"questions": [question.to_dict() for question in asked.questions]})
        print(f"question: {asked}", file=sys.stderr)
        raise typer.Exit(2) from None
    result = needs.check(dataset, as_of=as_of)
    if save or confirm:
        from needs.data.confirming import counts_left_out, whole_description
        from needs.reading.settings_file import save_settings

        settings_file = source.settings_file or Path("needs.toml")
        save_settings(settings_file, source.overrides | (whole_description(dataset) if confirm else {}))
        if confirm:
            save_settings(settings_file, counts_left_out(dataset, source.data, settings_file))
    if out:
        write_table(result.table, out, dataset.files)
    if json:
        print_json(result.to_dict())
    else:
        print(result, file=sys.stderr if out == "-" else sys.stdout)


app.command()(analyses.fit)
app.command()(analyses.weather)
app.command()(analyses.immunity)


@app.command()
def init(
    folder: Annotated[Path, Argument(metavar="DIR")],
    workbook: Annotated[bool, Option("--workbook", help="One Excel workbook in place of CSV files.")] = False,
) -> None:
    """Write a blank dataset and a commented needs.toml."""
    print(*needs.init(folder, workbook=workbook), sep="\n")
