"""Finding a grid's header, which may take up to three rows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from needs.reading.cells.grid import letters_of
from needs.reading.headers import read_header, split_parts
from needs.reading.meaning.origins import Origin, Origins, span_from
from needs.reading.person_columns import about_people
from needs.reading.values.dates import looks_like_date
from needs.reading.values.numbers import is_number, is_numeric
from needs.reading.words import squash, vocabulary
from needs.vocabulary import limits
from needs.vocabulary.faults import Fault
from needs.vocabulary.layout import Layout
from needs.vocabulary.places import within

_SECTIONS = ("keys", "places", "series", "weather", "locations", "seroprevalence")
_HEADER_ROWS = 60
MOST_LEVELS = 3


def _header_row(grid: pd.DataFrame, layout: Layout) -> int | None:
    """The row with the most known words, or with a run of different dates, above the first row of data."""
    known = {word for section in _SECTIONS for word in vocabulary(section)}
    known |= {squash(header) for headers in layout.columns.values() for header in headers}
    best, best_score = None, -1.0
    for position, row in enumerate(grid.iloc[:_HEADER_ROWS].to_numpy()):
        cells = [cell for cell in row if cell]
        dated = [looks_like_date(cell) for cell in cells[:20]]
        across = sum(dated) >= 2 and all(dated[dated.index(True) :][:-1]) and not any(map(is_number, cells[:20]))
        across = across or (sum(dated) >= 5 and dated[-2]) or (sum(dated) >= 2 and layout.wide == "dates")
        is_data = len(cells) > 1 and any(dated) and not (across and dated[-2:].count(True))
        # A second row with dates across is a row of a list, not a header.
        if across and best is not None and best_score > 1 and sum(dated) < 5 and layout.wide != "dates":
            is_data = not any(is_number(cell) for cell in grid.iloc[position + 1 : position + 2].to_numpy().ravel())
        if is_data and len(cells) > 2 - any(map(is_number, cells)):
            if best_score > 0.6:
                break
            continue
        if best_score > 1.5 and not across and any(map(is_number, cells)) and len(cells) > 2:
            break
        words = len({squash(cell) for cell in cells} & known) + 0.5 * sum(bool(read_header(c)) for c in cells[:40])
        score = words + (sum(dated) if across else 0) + 1 - 1 / (len(cells) + 1)
        if score > best_score and cells:
            best, best_score = position, score
    return best


def _levels(grid: pd.DataFrame, position: int) -> range:
    """The rows of the header. A row below names columns of numbers, and a row above spans several columns."""
    top, last = grid.iloc[: position + MOST_LEVELS].to_numpy(), position
    while last + 1 < len(top) and not any(map(is_number, top[last + 1])):
        under = [
            i
            for i, cell in enumerate(top[last + 1][:40])
            if cell and (not top[last][i] or (top[last] == top[last][i]).sum() > 1)
        ]
        if not any(
            is_numeric(grid[index].iloc[last + 2 :]) and not split_parts(top[last + 1][index])[1] > 3 for index in under
        ):
            break
        last += 1
    first = position
    while first and last - first + 1 < MOST_LEVELS and (labels := [cell for cell in top[first - 1][1:] if cell]):
        names = ["|".join(column) for column in _spread(top[first : last + 1]).T if any(column)]
        says_more = (
            len(labels) > 1 and all(split_parts(cell)[0] - {"filler"} for cell in labels) and not all(top[first - 1])
        )
        if len(set(names)) == len(names) and not says_more:
            break
        first -= 1
    return range(first, last + 1)


def _spread(rows: np.ndarray) -> np.ndarray:
    """An upper label holds for the named columns to its right, up to the next label in its row or one above."""
    rows, starts = rows.copy(), np.zeros(rows.shape[1], bool)
    for level in range(len(rows) - 1):
        starts |= rows[level] != ""
        for index in np.flatnonzero(~starts[1:] & (rows[level + 1 :, 1:] != "").any(axis=0)) + 1:
            rows[level, index] = rows[level, index - 1]
    return rows


def _key_level(labels: np.ndarray) -> tuple[int, str] | None:
    """The row of the header that names dates or places rather than what is counted. `labels` are of the counts."""
    for level, row in enumerate(labels):
        if len(set(row)) > 1 and all(map(looks_like_date, row[:20])):
            return level, "date"
    known = [
        any(split_parts(cell)[0] - {"filler", "total"} and not split_parts(cell)[1] for cell in row) for row in labels
    ]
    return (
        (known.index(False), "location")
        if known.count(False) == 1 and len(set(labels[known.index(False)])) > 1
        else None
    )


def _lettered(grid: pd.DataFrame, rows: Sequence[int], position: int, headed_at: int | None = None) -> Origin:
    """A column by its letter, under the headers that it has in those rows."""
    above = position if headed_at is None else headed_at
    cells = {f"{letters_of(above)}{row + 1}": grid[above].iloc[row] for row in rows}
    expects = {address: text for address, text in cells.items() if text}
    return Origin([f"column {letters_of(position)}"], expects=expects, position=position)


def _stacked(name: str, grid: pd.DataFrame, levels: range) -> tuple[list[str], pd.DataFrame, list[Origin]]:
    """The headers of several rows as one, and the body, with a row for each date or place that stood across the top."""
    body, labels = grid.iloc[levels.stop :], _spread(grid.iloc[list(levels)].to_numpy())
    spanned = (labels != "").all(axis=0) & (labels != labels[-1]).any(axis=0)
    if not (found := _key_level(labels[:, spanned])):
        headers = [" ".join(dict.fromkeys(filter(None, column))) for column in labels.T]
        return headers, body, [_lettered(grid, levels, position) for position in range(len(headers))]
    level, key = found
    names = np.array(
        [" ".join(dict.fromkeys(filter(None, column))) for column in np.delete(labels, level, 0).T], object
    )
    kept = {i: names[i] or labels[level, i] for i in np.flatnonzero(~spanned)}
    body = body[(body.to_numpy(object)[:, spanned] != "").any(axis=1)]
    groups = list(dict.fromkeys(labels[level, spanned]))
    limits.enforce(name, len(body) * len(groups), limits.ROWS, "rows")
    cells, columns = body.to_numpy(object), {n: np.full((len(groups), len(body)), "", object) for n in names[spanned]}
    for index in np.flatnonzero(spanned):
        columns[names[index]][groups.index(labels[level, index])] = cells[:, index]
    stacked = [*(np.tile(cells[:, i], len(groups)) for i in kept), np.repeat(groups, len(body))]
    stacked += [values.ravel() for values in columns.values()]
    frame = pd.DataFrame(
        {i: pd.Categorical(values) for i, values in enumerate(stacked)}, np.tile(body.index, len(groups))
    )
    origins = [*(_lettered(grid, levels, int(position)) for position in kept), Origin([f"row {levels[level] + 1}"])]
    for header in columns:
        own = np.flatnonzero(spanned & (names == header))
        keep = {f"row {row + 1}": [labels[n, own[0]]] for n, row in enumerate(levels) if n != level}
        is_open = spanned[own[0] :].all()
        sources = [span_from(int(own[0]))] if is_open else [f"column {letters_of(int(each))}" for each in own]
        origins.append(Origin(sources, keep if is_open else {}))
    return [*kept.values(), key, *columns], frame, origins


def with_header(name: str, grid: pd.DataFrame, layout: Layout) -> tuple[pd.DataFrame, Origins]:
    """The rows under the header, without empty rows and columns. Unnamed columns are called "#1", "#2"..."""
    position = layout.header_row - 1 if layout.header_row else _header_row(grid, layout)
    if position is None or position >= len(grid):
        raise Fault("no_header", name)
    levels = range(position, position + 1) if layout.header_row else _levels(grid, position)
    headers, body = list(grid.iloc[position]), grid.iloc[levels.stop :]
    if len(levels) > 1:
        headers, body, origins = _stacked(name, grid, levels)
    else:
        origins = [Origin([h], position=n) if h else _lettered(grid, levels, n) for n, h in enumerate(headers)]
    columns = [cells for _, cells in body.items()]
    filled = np.array([(cells != "").to_numpy(bool) for cells in columns]).T
    repeated = np.all(
        [(cells == header).to_numpy(bool) for cells, header in zip(columns, headers, strict=True)], axis=0
    )
    for index in range(len(headers) - 1 if len(body) else 0):
        # A header that spans two columns stands in the first, and its cells may be in the second.
        if (
            headers[index]
            and not headers[index + 1]
            and filled[:, index + 1].mean() > 0.5 > 10 * filled[:, index].mean()
        ):
            headers[index : index + 2], filled[:, index] = ["", headers[index]], False
            origins[index + 1] = _lettered(grid, levels, index + 1, headed_at=index)
    keep = [index for index, header in enumerate(headers) if header or filled[:, index].any()]
    named = {squash(header) for each in layout.columns.values() for header in each}
    people = [index for index in about_people(headers, columns) if squash(headers[index]) not in named]
    keep = [index for index in keep if index not in people]
    body = body.iloc[filled.any(axis=1) & ~repeated, keep]
    body.columns = [headers[index] or f"#{index + 1}" for index in keep]
    for header in body.columns[body.columns.duplicated()]:
        copies = body[header].astype(object)
        if (copies.nunique(axis=1) > 1).any():
            raise Fault("same_header", within(name, row=grid.index[position]), column=header)
    found = {header: origins[index] for header, index in zip(body.columns[::-1], keep[::-1], strict=True)}
    return body.loc[:, ~body.columns.duplicated()], Origins(levels.stop, found, len(people))
