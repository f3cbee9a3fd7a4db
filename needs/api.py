"""The public functions. Each command is a thin layer over one of them."""

import datetime as dt
import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from needs.data.building import build_panel
from needs.data.checking import Check, check_dataset
from needs.data.dataset import Dataset
from needs.data.diagnostics import diagnose, weather_notes
from needs.data.loading import Data, load, read_dataset
from needs.plumbing.arrays import DEFAULT_SEED
from needs.plumbing.bundled import EXAMPLES, TEMPLATES
from needs.plumbing.files import csv_pieces, write_file
from needs.plumbing.parallel import Progress, Workers, job_count
from needs.plumbing.staging import staged
from needs.reading.values.dates import parse_day
from needs.vocabulary.errors import require_choice
from needs.vocabulary.faults import Fault
from needs.vocabulary.measures import CARES, EVERYDAY, SERIES_COLUMNS, WEATHER

# Each function imports what it alone needs, so that a quick command starts quickly.
if TYPE_CHECKING:
    from needs.evaluation.backtest import Backtest
    from needs.fitting.curve_fit import CurveFit
    from needs.models.immunity import Immunity
    from needs.models.own import Predict
    from needs.models.registry import Model
    from needs.results import ForecastResult, Weather
    from needs.routine.week import WeeklyRun
    from needs.runs.report import Report
    from needs.runs.season import Season

Day = str | dt.date
Place = str | os.PathLike[str]


def _day(value: Day | None, flag: str) -> pd.Timestamp | None:
    return None if value is None else parse_day(value, flag)


def _listed(values: str | Iterable[str]) -> list[str]:
    return [values] if isinstance(values, str) else list(values)


def _known(data: Data, as_of: Day | None, language: str | None) -> Dataset:
    return load(read_dataset(data), overrides={"report.language": language} if language else None).at(as_of)


def _silent(stage: str, done: int, total: int) -> None:
    """The default progress callback."""


def forecast(
    data: Data,
    *,
    as_of: Day | None = None,
    horizon: int | None = None,
    model: "str | Model" = "consensus",
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
    occupancy: bool = False,
    locations: str | Iterable[str] = (),
    by_age: bool = False,
) -> "ForecastResult":
    """Forecast every measure from what was known on `as_of`. `locations` limits the table, and changes no number."""
    from needs.models.ages import age_groups
    from needs.models.forecasting import run_forecast
    from needs.models.registry import model_of
    from needs.results import ForecastResult

    found = run_forecast(
        read_dataset(data), as_of, horizon=horizon, model=model, seed=seed, jobs=job_count(jobs), occupancy=occupancy
    )
    ages = age_groups(found, job_count(jobs)) if by_age else None
    return ForecastResult(found, model_of(model), occupancy, _listed(locations), ages)


def own_model(name: str, predict: "Predict", *, measures: str | Iterable[str] | None = None) -> "Model":
    """A `model` in which `predict(counts, steps)` forecasts the beds in use, or else those everyday `measures`."""
    from needs.models.own import OwnModel
    from needs.models.registry import with_own

    return with_own(OwnModel(name, predict, None if measures is None else tuple(_listed(measures))))


def report(
    data: Data,
    *,
    out: Place | None = None,
    as_of: Day | None = None,
    locations: str | Iterable[str] = (),
    language: str | None = None,
    pdf: bool = True,
    horizon: int | None = None,
    model: "str | Model" = "consensus",
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = _silent,
    formats: str | Iterable[str] = (),
) -> "Report":
    """Write the briefings and tables to `out`, by default reports/<as-of>. `formats` are pdf, docx, png and svg."""
    from needs.runs.formats import chosen_formats
    from needs.runs.report import write_report

    dataset = _known(data, as_of, language)
    folder = Path("reports", f"{dataset.as_of:%Y-%m-%d}") if out is None else Path(out)
    with Workers(jobs, scheduler) as workers:
        return write_report(
            dataset,
            folder,
            wanted=_listed(locations),
            formats=chosen_formats(_listed(formats), pdf=pdf),
            horizon=horizon,
            model=model,
            seed=seed,
            workers=workers,
            progress=progress,
        )[1]


def season(
    data: Data,
    *,
    out: Place | None = None,
    as_of: Day | None = None,
    until: Day | None = None,
    language: str | None = None,
    pdf: bool = True,
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
    progress: Progress = _silent,
    locations: str | Iterable[str] = (),
    formats: str | Iterable[str] = (),
) -> "Season":
    """Write the plan to `until`, by default six months on, to `out`, by default reports/season-<as-of>."""
    from needs.runs.formats import chosen_formats
    from needs.runs.report import Wanted
    from needs.runs.season import folder_name, write_season

    wanted = Wanted(locations=_listed(locations), formats=chosen_formats(_listed(formats), pdf=pdf))
    dataset, last = _known(data, as_of, language), _day(until, "--until")
    folder = Path("reports", folder_name(dataset.as_of)) if out is None else Path(out)
    with Workers(jobs) as workers:
        return write_season(dataset, folder, until=last, wanted=wanted, seed=seed, workers=workers, progress=progress)


def weekly(
    folder: Place,
    *,
    dry_run: bool = False,
    accept_columns: bool = False,
    accept_changes: bool = False,
    jobs: int | None = None,
    progress: Progress = _silent,
) -> "WeeklyRun":
    """Fetch the folder's sources, write today's briefings and mail them. Failures are in the result, not raised."""
    from needs.routine.week import Options, run_week

    options = Options(dry_run=dry_run, accept_columns=accept_columns, accept_changes=accept_changes, jobs=jobs)
    return run_week(Path(folder), pd.Timestamp.today().normalize(), options, progress).result()


def demo(
    *,
    out: Place | None = None,
    language: str | None = None,
    jobs: int | None = None,
    progress: Progress = _silent,
    example: str = "wave",
) -> "Report | Season":
    """Briefings for a simulated example: "wave", "winter", "hospital" or "office". For "season", a winter plan."""
    require_choice("example", example, EXAMPLES)
    write = season if example == "season" else report
    return write(EXAMPLES[example], out=out, language=language, jobs=jobs, progress=progress)


def backtest(
    data: Data,
    *,
    origins: Iterable[Day] | None = None,
    start: Day | None = None,
    end: Day | None = None,
    every: int = 7,
    out: Place | None = None,
    as_of: Day | None = None,
    horizon: int | None = None,
    model: "str | Model" = "consensus",
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = _silent,
    occupancy: bool = False,
) -> "Backtest":
    """Forecast from past origins and score against what was known on `as_of`. With `out`, also write the files."""
    from needs.evaluation.backtest import default_origins, run_backtest

    dataset = read_dataset(data).at(as_of)
    if origins is None:
        days = default_origins(dataset, _day(start, "--start"), _day(end, "--end"), every)
    elif start or end:
        raise Fault("origins_twice", "")
    else:
        days = sorted({parse_day(origin, "--origins") for origin in origins})
    with Workers(jobs, scheduler) as workers:
        result = run_backtest(
            dataset,
            days,
            horizon=horizon,
            model=model,
            seed=seed,
            workers=workers,
            progress=progress,
            occupancy=occupancy,
        )
    if out is not None:
        from needs.reporting.drawing.plots import backtest_plot

        with staged(Path(out), dataset.files) as staging:
            staging.write("forecasts.csv", csv_pieces(result.forecasts))
            staging.write("scores.csv", csv_pieces(result.scores))
            staging.write("summary.csv", csv_pieces(result.summary()))
            staging.write("beds.csv", csv_pieces(result.beds))
            staging.write("bed_summary.csv", csv_pieces(result.bed_summary()))
            if len(result.tasks):
                staging.write("forecasts.png", backtest_plot(result.tasks))
    return result


def check(data: Data, *, as_of: Day | None = None) -> Check:
    """What was understood, and what looks wrong."""
    dataset = load(data)
    return check_dataset(dataset if as_of is None else dataset.at(as_of))


def fit(
    data: Data,
    *,
    curve: str = "verhulst",
    measure: str = "cases",
    locations: str | Iterable[str] = (),
    start: Day | None = None,
    as_of: Day | None = None,
    method: str = "least-squares",
    pooled: bool = False,
    intervention: Day | None = None,
    end_share: float | None = None,
    early: int | None = None,
    smooth_jumps: bool = False,
    plot: Place | None = None,
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
) -> "list[CurveFit]":
    """Fit a growth curve to each location's running total. Day 1 is `start`."""
    from needs.fitting.fit_locations import METHODS, FitOptions, fit_panel

    require_choice("method", method, METHODS)
    panel = build_panel(read_dataset(data).at(as_of))
    if panel.is_rate(measure):
        raise Fault("rate_added", panel.dataset.source, name=measure)
    if panel.diseases:
        raise Fault("choose_disease", panel.dataset.source, list=", ".join(panel.diseases))
    doubts = [
        note for note in [*panel.dataset.notes, *diagnose(panel)] if note.warning and note.measure in ("", measure)
    ]
    first, change = _day(start, "--start") or panel.dates[panel.epidemic_start], _day(intervention, "--intervention")
    options = FitOptions(
        curve=curve,
        measure=measure,
        start=first,
        step=panel.step,
        method="saem" if pooled else method,
        intervention=change,
        end_share=end_share,
        early=early,
        smooth_jumps=smooth_jumps,
        seed=seed,
    )
    with Workers(jobs) as workers:
        fits = fit_panel(panel, options, _listed(locations), workers)
    for each in fits:
        each.warnings = [str(note) for note in doubts if note.location == each.location]
    if plot is not None and not all(each.error for each in fits):
        from needs.reporting.drawing.plots import fit_plot

        write_file(Path(plot), fit_plot(fits, Path(plot)), panel.dataset.files)
    return fits


def weather(data: Data, *, as_of: Day | None = None, start: Day | None = None, end: Day | None = None) -> "Weather":
    """Each covariate's effect on growth, and its correlation with incidence. `start` and `end` bound the means."""
    from needs.models.everyday.demand import weather_table
    from needs.models.weather import correlations, estimate
    from needs.results import Weather

    panel = build_panel(read_dataset(data).at(as_of))
    points, across = correlations(panel, _day(start, "--start"), _day(end, "--end"))
    warnings = [str(note) for note in weather_notes(panel.dataset)]
    return Weather(estimate(panel).effects, across, points.reset_index(), warnings, weather_table(panel))


def immunity(data: Data, *, as_of: Day | None = None, factor: float | str | None = None) -> "Immunity":
    """The share of each region with antibodies. `factor` is a number, or "fitted" for the survey's."""
    from needs.models.immunity import estimate_immunity

    choice = {"immunity.use": "fitted"} if factor == "fitted" else {"immunity.use": "factor", "immunity.factor": factor}
    panel = build_panel(load(read_dataset(data), overrides=None if factor is None else choice).at(as_of))
    diagnose(panel)
    return estimate_immunity(panel)


def init(folder: Place, *, workbook: bool = False) -> list[Path]:
    """Write a blank dataset and a commented needs.toml. No file is ever overwritten."""
    from needs.reporting.drawing.workbook import workbook as as_workbook

    columns = {
        "series": ["date", "location", *SERIES_COLUMNS, *EVERYDAY],
        "locations": ["location", "name", "parent", "kind", "population", *(f"{care}_capacity" for care in CARES)],
        "weather": ["date", "location", *WEATHER],
        "seroprevalence": ["date", "location", "seroprevalence_percent", "tested"],
    }
    words = {"date": "datetime64[s]"} | dict.fromkeys(("location", "name", "parent", "kind"), "str")
    tables = {
        kind: pd.DataFrame({name: pd.Series(dtype=words.get(name, "float")) for name in names})
        for kind, names in columns.items()
    }
    files = (
        {"dataset.xlsx": as_workbook(tables)}
        if workbook
        else {f"{kind}.csv": b"".join(csv_pieces(table)) for kind, table in tables.items()}
    )
    files["needs.toml"] = (TEMPLATES / "needs.toml").read_bytes()
    for path in (Path(folder, name) for name in files):
        if path.exists():
            raise Fault("init_exists", path)
    with staged(Path(folder)) as staging:
        for name, content in files.items():
            staging.write(name, content)
    return [Path(folder, name) for name in files]
