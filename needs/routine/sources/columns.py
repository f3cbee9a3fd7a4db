"""The columns that a source had, which must stay."""

from itertools import product

from needs.reading.table import Table
from needs.routine.outcome import HeldBack

Columns = dict[str, list[str]]


def columns_of(tables: list[Table]) -> list[Columns]:
    found: list[Columns] = []
    for table in tables:
        # A list's measures depend on who was in hospital, so it is the columns that were read that must stay.
        columns = table.layout.columns if table.layout.table == "stays" else table.meaning.columns
        if columns not in found:
            found.append(dict(columns))
    return found


def _is_meant(table: Table) -> bool:
    """Whether an answer, or a question that waits for one, accounts for a column's new meaning."""
    stated = table.stated
    return bool(stated.patients or stated.read or any(question.is_pressing for question in table.questions))


def renamed_measures(before: list[Columns], tables: list[Table]) -> dict[str, str]:
    """Each measure whose very headers are now, on purpose, read as another."""
    renamed = {}
    for table, old in product((table for table in tables if table.entries), before):
        for name, headers in old.items():
            now = [each for each in table.meaning.values if table.meaning.columns[each] == headers]
            # Rows of counts share their columns, and cannot be told apart here.
            is_own = len(now) == 1 and list(old.values()).count(headers) == 1
            is_elsewhere = any(name in other.meaning.values for other in tables if other is not table)
            if is_own and now != [name] and not is_elsewhere and (_is_meant(table) or now[0] in table.stated.columns):
                renamed[name] = now[0]
    return renamed


def refuse_changed_columns(before: list[Columns], tables: list[Table]) -> None:
    """Each table must hold all that one before it held, and each that was there must still be."""
    # A description names the column that it misses.
    if all(table.stated.read for table in tables):
        return
    now, renamed = columns_of(tables), renamed_measures(before, tables)
    left_out = {header for table in tables for header in (*table.stated.ignore, *(table.stated.others or ()))}

    def lost(old: Columns, new: Columns) -> list[str]:
        pairs = ((name, header) for name in old for header in old[name] if header not in left_out)
        return [f'"{header}" as {name}' for name, header in pairs if header not in new.get(renamed.get(name, name), [])]

    losses = [min((lost(old, new) for new in now), key=len, default=lost(old, {})) for old in before]
    losses += [min((lost(old, new) for old in before), key=len, default=[]) for new in now]
    if gone := list(dict.fromkeys(each for loss in losses for each in loss)):
        raise HeldBack(
            "changed",
            f"its columns have changed: it no longer gives {', '.join(gone)}. "
            "If that is right, run once with --accept-columns.",
        )
