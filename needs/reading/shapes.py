"""Finding a grid's header, and bringing wide or stacked tables to one row per date and location."""

import re

import numpy as np
import pandas as pd

from needs import limits
from needs.errors import InputError, did_you_mean
from needs.reading.dates import looks_like_date
from needs.reading.grid import convert
from needs.reading.numbers import is_number
from needs.reading.words import fold, marks, squash, vocabulary
from needs.settings import Layout

_SECTIONS = ("keys", "places", "series", "weather", "locations", "seroprevalence")


def find_column(name: str, headers: list[str], wanted: str) -> str:
    for same in (str, squash):
        for header in headers:
            if same(header) == same(wanted):
                return header
    raise InputError(f'{name}: there is no column "{wanted}".{did_you_mean(wanted, headers)}')


def _header_row(grid: pd.DataFrame, layout: Layout) -> int:
    known = {word for section in _SECTIONS for word in vocabulary(section)}
    known |= {squash(header) for headers in layout.columns.values() for header in headers}
    best, best_score = 0, -1.0
    for position, row in enumerate(grid.iloc[:60].to_numpy()):
        cells = [cell for cell in row if cell]
        dated = sum(map(looks_like_date, cells[:20]))
        if len(cells) > 1 and dated < 3 and any(map(is_number, cells)) and dated and best_score > 1:
            break
        score = len({squash(cell) for cell in cells} & known) + (dated if dated >= 3 else 0) + 1 - 1 / (len(cells) + 1)
        if score > best_score:
            best, best_score = position, score
    return best


def with_header(name: str, grid: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """The rows under the header, without empty rows and columns. Unnamed columns are called "#1", "#2"..."""
    position = _header_row(grid, layout)
    headers, body = list(grid.iloc[position]), grid.iloc[position + 1 :]
    filled = (body != "").to_numpy(dtype=bool)
    repeated = (body.to_numpy() if body.empty else (body == headers).to_numpy()).all(axis=1)
    keep = [index for index, header in enumerate(headers) if header or filled[:, index].any()]
    body = body.iloc[filled.any(axis=1) & ~repeated.astype(bool), keep]
    body.columns = [headers[index] or f"#{index + 1}" for index in keep]
    for header in body.columns[body.columns.duplicated()]:
        copies = body[header].astype(object)
        if (copies.nunique(axis=1) > 1).any():
            raise InputError(f'{name}, row {grid.index[position]}: two columns are called "{header}". Rename one.')
    return body.loc[:, ~body.columns.duplicated()]


def is_unnamed(header: str) -> bool:
    return re.fullmatch(r"#\d+", header) is not None


def _melt(name: str, body: pd.DataFrame, spread: list[str], key: str, value: str) -> pd.DataFrame:
    if not spread:
        raise InputError(f"{name}: input.wide is set, but no column stands for a {key}.")
    limits.enforce(name, len(body) * len(spread), limits.ROWS, "rows")
    long = body.drop(columns=spread).iloc[np.tile(np.arange(len(body)), len(spread))]
    long[key] = pd.Categorical.from_codes(np.repeat(np.arange(len(spread)), len(body)), spread)
    long[value] = pd.api.types.union_categoricals([body[header] for header in spread])
    return long


def _unstack(name: str, body: pd.DataFrame, stacked: str, values: list[str]) -> pd.DataFrame:
    """One column for each label in `stacked`, blank on the other labels' rows."""
    columns = {header: body[header].array for header in body if header not in (stacked, *values)}
    labels = body[stacked].cat.remove_unused_categories()
    limits.enforce(name, len(labels.cat.categories) * len(values), 200, f'kinds of row in "{stacked}"')
    for label in labels.cat.categories:
        for header in values:
            column = body[header].where((labels == label).to_numpy(), "").array
            columns[label if len(values) == 1 else f"{label} / {header}"] = column
    return pd.DataFrame(columns, index=body.index)


def lengthen(name: str, body: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """Undo one column per date, one column per location, and one row per measure."""
    headers = list(body.columns)
    named = {
        squash(header)
        for key in ("date", "location", "as_of", "parent", "name")
        for header in layout.columns.get(key, [])
    }
    named |= {*map(squash, layout.sum_over + layout.ignore), *vocabulary("keys"), *vocabulary("places")}
    stacked = next((header for header in headers if fold(header) in marks("measure_column")), None)
    values = [header for header in headers if fold(header) in marks("value_column")]
    if layout.measure_column:
        stacked = find_column(name, headers, layout.measure_column)
    dated = [header for header in headers if looks_like_date(header)]
    if layout.wide or len(dated) >= 3:
        if not (layout.measure or stacked):
            raise InputError(
                f'{name}: say what the cells count, such as input.measure = "cases" (--set input.measure=cases).'
            )
        values = [layout.measure or "value"]
        if layout.wide == "locations":
            places = [h for h in headers if squash(h) not in named and h != stacked and not is_unnamed(h)]
            body = _melt(name, body, places, "location", values[0])
        else:
            body = _melt(name, body, dated, "date", values[0])
    elif layout.measure and values and not stacked:
        return body.rename(columns={values[0]: layout.measure})
    if layout.measure_column and not values:
        others = [header for header in headers if squash(header) not in named and header != stacked]
        values = [header for header in others if convert(body[header], is_number, bool).any()]
    return _unstack(name, body, stacked, values) if stacked and values else body
