"""The options that commands share, and the dataset that they describe."""

import functools
import inspect
import re
import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import needs
from needs.vocabulary.faults import Fault

_READING = "Reading the data"
AsOf = Annotated[
    str | None, Option(metavar="DATE", help="Use only what was known on this day. Default: the newest day in the data.")
]
Horizon = Annotated[int | None, Option(help="Periods after the as-of day. Default: 28 days, 4 weeks or 6 months.")]
Model = Annotated[
    str,
    Option(help="consensus, pretrained, pooled, curves, one of the curves, arima, poisson or flat."),
]
Seed = Annotated[int, Option(min=0, help="Equal inputs and seed give equal numbers.")]
Jobs = Annotated[int | None, Option(min=1, help="Cores to use. Default: all.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")]
Formats = Annotated[
    list[str] | None, Option("--format", help="pdf (the default), docx, or png or svg for the charts. Can be repeated.")
]
Locations = Annotated[list[str] | None, Option("--location", metavar="ID", help="Only this location. Repeatable.")]
Language = Annotated[str | None, Option(help="en or es. Default: report.language, else en.")]
Occupancy = Annotated[bool, Option("--occupancy", help="Beside an epidemic, add the beds in use by all patients.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
OutFolder = Annotated[Path | None, Option(metavar="DIR", help="Where to write. Default: reports/<as-of>.")]


def _pair(text: str, flag: str) -> tuple[str, str]:
    # An equals sign may stand inside a quoted name.
    key, equals, value = re.fullmatch(r'((?:"[^"]*"|[^=])*)(=?)(.*)', text, re.S).groups()  # type: ignore[union-attr]
    if not equals:
        raise Fault("not_a_pair", "", flag=flag, text=text)
    return key.strip(), value.strip()


def _value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


@dataclass(frozen=True)
class Source:
    """DATA and the options for reading it."""

    data: str
    settings: Path | None
    overrides: dict[str, Any]

    def load(self, answers: dict[str, Any] | None = None) -> Any:
        return needs.load(self.data, settings=self.settings, overrides=self.overrides | (answers or {}))

    def read(self) -> Any:
        """For a command that cannot ask."""
        from needs.data.loading import read_dataset

        return read_dataset(self.data, settings=self.settings, overrides=self.overrides)

    @property
    def settings_file(self) -> Path | None:
        if self.settings or "://" in self.data:
            return self.settings
        return (Path(self.data) if Path(self.data).is_dir() else Path(self.data).parent) / "needs.toml"


def _source(
    data: Annotated[str, Argument(metavar="DATA", help="A folder, a file, a workbook or an https address.")],
    settings: Annotated[
        Path | None, Option(metavar="FILE", help="Default: needs.toml beside the data.", rich_help_panel=_READING)
    ] = None,
    column: Annotated[
        list[str] | None, Option(metavar="NAME=HEADER", help="What a column is. Repeatable.", rich_help_panel=_READING)
    ] = None,
    cumulative: Annotated[
        list[str] | None, Option(metavar="MEASURE", help="A running total. Repeatable.", rich_help_panel=_READING)
    ] = None,
    date_order: Annotated[str | None, Option(help="dmy, mdy or ymd.", rich_help_panel=_READING)] = None,
    decimal: Annotated[str | None, Option(help="The decimal mark: . or ,", rich_help_panel=_READING)] = None,
    changes: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="KEY=VALUE",
            help="Any setting, such as input.wide=dates. Repeatable.",
            rich_help_panel=_READING,
        ),
    ] = None,
) -> Source:
    overrides: dict[str, Any] = {key: _value(value) for key, value in (_pair(text, "--set") for text in changes or [])}
    for name, header in (_pair(text, "--column") for text in column or []):
        overrides.setdefault(f"input.columns.{name}", []).append(header)
    flags = {"input.cumulative": cumulative, "input.date_order": date_order, "input.decimal": decimal}
    return Source(data, settings, overrides | {key: value for key, value in flags.items() if value})


def reads_data(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's first parameter, a dataset or a Source, by DATA and the options for reading it."""
    data, *reading = inspect.signature(_source).parameters.values()
    first, *own = inspect.signature(command).parameters.values()

    @functools.wraps(command)
    def wrapped(**arguments: Any) -> None:
        source = _source(**{parameter.name: arguments.pop(parameter.name) for parameter in (data, *reading)})
        command(source if first.annotation is Source else source.read(), **arguments)

    wrapped.__signature__ = inspect.Signature([data, *own, *reading])  # type: ignore[attr-defined]
    wrapped.__annotations__ = {parameter.name: parameter.annotation for parameter in (data, *own, *reading)}
    return wrapped
