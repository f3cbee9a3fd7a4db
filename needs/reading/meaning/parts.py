"""What rows that share a date and a place are: copies, parts to add up, or a total among its parts."""

import re
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from needs.reading.cells.grid import convert
from needs.reading.headers import find_column, read_header
from needs.reading.interpreter import repeats
from needs.reading.meaning.keys import date_columns, is_text
from needs.reading.table import KEYS, Table
from needs.reading.values.numbers import rough_numbers
from needs.reading.words import fold, has_mark, is_total, marks
from needs.vocabulary.places import within
from needs.vocabulary.questions import Choice, OpenQuestion, Question
from needs.vocabulary.settings import dotted

MOST_LEVELS = 120
MOST_CHOICES = 24
# Two breakdowns are of the same people if their sums differ by no more than this share.
SAME_PEOPLE = 0.02
# Conflicting rows do not stop a file if they are no more than this share of it.
FEW_REPEATS = 0.002
# A total may exceed its listed parts by those of unknown age or sex, and fall short by rounding.
TOTAL_RANGE = (0.98, 1.1)
# It is believed if it fits in this share of the groups, and if these hold at least this many people.
TOTAL_FITS = 0.9
TOTAL_COUNT = 30


def _clashes(rows: pd.DataFrame, keys: list[str], values: list[str]) -> int:
    """How many values there are beyond one for each key."""
    rows = rows[rows.duplicated(keys, keep=False).to_numpy()]
    return int((rows.groupby(keys, observed=True)[values].nunique() - 1).clip(lower=0).sum().sum()) if len(rows) else 0


def _total_level(rows: pd.DataFrame, keys: list[str], part: str, values: list[str]) -> str | None:
    """The value of `part` whose rows are the sum of the others', by its name or else by the numbers."""
    amount = rows[values].clip(lower=0).sum(axis=1).to_numpy()
    sizes = pd.Series(amount).groupby(rows[part].to_numpy()).sum()
    if named := [level for level in sizes.index if is_total(level)]:
        return str(named[0])
    largest = sizes.idxmax()
    own = (rows[part] == largest).to_numpy()
    sums = rows[keys].assign(own=amount * own, rest=amount * ~own).groupby(keys, observed=True).sum().query("rest > 0")
    fits = (sums.own >= TOTAL_RANGE[0] * sums.rest - 0.5) & (sums.own <= TOTAL_RANGE[1] * sums.rest + 2)
    # A part can be about half of the whole by chance, but not exactly so again and again.
    close = (sums.own - sums.rest).abs() <= 0.02 * sums.rest
    believed = len(sizes) > 2 and sums.own.sum() >= TOTAL_COUNT and fits.mean() >= TOTAL_FITS and close.mean() >= 0.5
    return str(largest) if believed else None


def _overlap(levels: list[str]) -> bool:
    """Whether age bands such as 0-17, 5-17 and 65+ count anyone twice."""
    bands = []
    for level in levels:
        if ages := [int(age) for age in re.findall(r"\d+", level)][:2]:
            open_ended = len(ages) == 1 and bool(re.search(r"\+|>|plus|over", level))
            bands.append((0 if "<" in level else ages[0], 200 if open_ended else ages[-1]))
    return any(later[0] < earlier[1] for earlier, later in pairwise(sorted(bands)))


def _dividing_columns(table: Table, rows: pd.DataFrame, body: pd.DataFrame, keys: list[str]) -> list[str]:
    """The unread columns that together tell conflicting rows apart; none if they cannot."""
    values, found = table.value_headers, list[Any]()
    sizes = {header: body[header].nunique() for header in table.ignored}
    candidates = [h for h, size in sizes.items() if 1 < size <= min(MOST_LEVELS, len(body) / 2)]
    left = _clashes(rows, keys, values) if candidates else 0
    for header in sorted(candidates, key=lambda header: (not has_mark(header, "groups"), sizes[header])):
        if not left:
            break
        trial = rows.assign(**{name: body[name].array for name in [*found, header]})
        # A column of other counts also tells a few rows apart, but a real division does so for most.
        if (now := _clashes(trial, [*keys, *found, header], values)) < left and (
            has_mark(header, "groups") or trial.duplicated(keys).mean() > 0.2
        ):
            found, left = [*found, header], now
    return [] if left else found


def _as_key(table: Table, header: str) -> list[Choice]:
    """What else a column that tells rows apart may be."""
    place, values = table.meaning.columns.get("location"), {"column": header}
    within = {"columns.parent": place[0]} if place and "parent" not in table.meaning.columns else {}
    choices = [Choice("places", {"columns.location": header} | within, values)]
    if "disease" not in table.meaning.columns:
        choices.append(Choice("diseases", {"columns.disease": header}, values))
    if not table.layout.measure_column and not table.stated.columns.keys() - set(KEYS):
        choices.append(Choice("measures", {"measure_column": header}, values))
    return choices


def _kinds_of_row(column: pd.Series) -> list[str]:
    """The labels that may be offered to keep. Those of a column about people are never quoted."""
    return [] if has_mark(str(column.name), "someone") else [str(label) for label in column.unique()]


def _ask_about(table: Table, part: str, levels: list[str], offered: list[str]) -> OpenQuestion:
    is_mixed = len({r.measure for level in levels if (r := read_header(level, lenient=True))}) > 1
    choices = [] if _overlap(levels) or is_mixed else [Choice("sum", {"sum_over": [*table.stated.sum_over, part]})]
    are_ages = any(char.isdigit() for char in levels[0]) and _overlap(levels)
    choices += [] if are_ages or not offered else _as_key(table, part)
    choices += [Choice("keep", {dotted("keep", part): [level]}, {"value": level}) for level in offered[:MOST_CHOICES]]
    return OpenQuestion(Question("parts", table.name, {"column": part, "count": len(levels)}, choices))


def _ask_about_repeats(table: Table, rows: pd.DataFrame, keys: list[str], body: pd.DataFrame, header: str) -> Question:
    """`rows` are those that conflict."""
    choices = []
    for other in table.ignored if body.index.is_unique and table.meaning.table == "series" else ():
        column = body[other].loc[rows.index]
        if 1 < body[other].nunique() <= len(body) / 2 and not rows[keys].assign(apart=column).duplicated().any():
            is_date = bool(date_columns(body, [other]))
            choices += (
                [Choice("reported_on", {"columns.as_of": other}, {"column": other})]
                if is_date
                else _as_key(table, other)
            )
    return repeats.ask_about(rows, keys, header, within(table.name, column=header), choices)


def _settle_repeats(table: Table, rows: pd.DataFrame, keys: list[str], body: pd.DataFrame) -> None:
    """A few rows that conflict are left out, with a question. Many stop the reading."""
    if table.layout.repeats or not (clash := repeats.conflicts(rows, keys)).any(axis=None):
        return
    header, is_wrong = clash.any().idxmax(), clash.any(axis=1)
    conflicting = rows[rows.duplicated(keys, keep=False).to_numpy()][clash[header].to_numpy()]
    question = _ask_about_repeats(table, conflicting, keys, body, header)
    if is_wrong.sum() > FEW_REPEATS * len(rows) or table.meaning.table != "series":
        raise OpenQuestion(question)
    table.ask(question, "repeats_left_out", count=int(is_wrong.sum()), row=str(is_wrong.idxmax()))
    table.infer(repeats="unknown")


def _kind_of_label(label: str) -> str:
    return "age" if re.search(r"\d", label) else "sex" if fold(label) in marks("sex") else "other"


def _one_breakdown(
    table: Table, rows: pd.DataFrame, body: pd.DataFrame, keys: list[str]
) -> tuple[np.ndarray, list[str]]:
    """Where the same people are split in several ways: the rows of one way, and the column to add them up over."""
    labels = [h for h in table.ignored if 1 < body[h].nunique() <= MOST_LEVELS and is_text(body[h])]
    for part in labels if rows.duplicated(keys).mean() > 0.5 else ():
        coarser = [header for header in labels if body[header].nunique() < body[part].nunique() - 1]
        for header in [*coarser, part]:
            way = convert(body[header], _kind_of_label if header == part else str)
            members = pd.Series(convert(body[part], str)).groupby(way).unique()
            amounts = (
                rows[table.value_headers[0]].groupby([*(rows[key] for key in keys), way], observed=True).sum().unstack()
            )
            agreeing = amounts.sub(amounts.median(axis=1), axis=0).abs().sum() <= SAME_PEOPLE * amounts.sum()
            is_nested = members.map(len).sum() < 1.2 * body[part].nunique()
            if is_nested and (agreeing & (members.map(len) > 1)).sum() > 1 and amounts.sum().max() >= TOTAL_COUNT:
                chosen = amounts.sum()[agreeing & (members.map(len) > 1)].idxmax()
                table.infer(keep=table.layout.keep | {header: list(members[chosen]) if header == part else [chosen]})
                table.remark("one_breakdown", column=part, list=", ".join(members[chosen][:MOST_CHOICES]))
                return way == chosen, [part]
    return np.ones(len(rows), bool), []


def _numbers(table: Table, body: pd.DataFrame) -> dict[str, np.ndarray]:
    """Good enough to compare rows by. The interpreter will complain of any cell that is no number."""
    return {header: rough_numbers(body[header]) for header in table.value_headers}


def find_parts(table: Table, rows: pd.DataFrame, body: pd.DataFrame) -> dict[str, str]:
    """Settle `sum_over`, `keep` and `repeats`. Returns, by column, the label of rows that are the others' total."""
    keys, totals = list(rows.columns), {}
    stated = [find_column(table.name, list(body.columns), header) for header in table.layout.sum_over]
    if not stated and not rows.duplicated().any():
        return {}
    rows = rows.assign(**_numbers(table, body))
    if table.meaning.table == "series" and not stated and not table.layout.repeats:
        wanted, stated = _one_breakdown(table, rows, body, keys)
        rows, body = (rows[wanted], body[wanted]) if stated else (rows, body)
    rows = rows.assign(**{header: body[header].array for header in stated})
    found = (
        _dividing_columns(table, rows, body, keys + stated)
        if table.meaning.table == "series" and not table.layout.repeats
        else []
    )
    parts = [*stated, *found]
    rows = rows.assign(**{header: body[header].array for header in found})
    _settle_repeats(table, rows, keys + parts, body)
    rows = repeats.merged(rows, keys + parts, table.layout.repeats) if parts else rows
    for position, part in enumerate(parts):
        others, levels = [*keys, *parts[position + 1 :]], [str(level) for level in rows[part].unique()]
        total = _total_level(rows, others, part, table.value_headers)
        if total is None and part in found and (not has_mark(part, "groups") or _overlap(levels)):
            raise _ask_about(table, part, levels, _kinds_of_row(body[part]))
        if total is not None:
            totals[part] = total
            table.remark("total_used", column=part, value=total)
        elif part in found:
            table.remark("parts_added", column=part)
        if part != parts[-1]:
            rows = repeats.summed_over(rows, others, part, total)
    table.infer(sum_over=parts)
    table.ignored = [header for header in table.ignored if header not in [*parts, *table.layout.keep]]
    return totals
