"""An entry with an `age` is read twice: for all ages together, and by group."""

from needs.reading.interpreter.selection import Selection
from needs.reading.interpreter.sheet import Sheet
from needs.reading.words import is_total
from needs.vocabulary.ages import finest
from needs.vocabulary.description import Entry

Entries = list[tuple[Entry, Sheet]]


def _together(entry: Entry, sheet: Sheet) -> Entry:
    """A total stands for the groups where there is one. Elsewhere they are added up, but for any that hold others."""
    drop, summed, totals = dict(entry.drop), list(entry.sum_over), dict(entry.totals)
    for source in (each for each in entry.age if isinstance(each, str) and each not in summed):
        labels = list(Selection(sheet, entry).labels([source]).unique())
        summed.append(source)
        if total := next(filter(is_total, labels), None):
            totals.setdefault(source, total)
        groups = [label for label in labels if label != totals.get(source)]
        if coarse := sorted(set(groups) - set(finest(groups))):
            drop[source] = [*drop.get(source, []), *coarse]
    changes = {"age": [], "drop": drop, "sum_over": summed, "totals": totals}
    return entry.model_copy(update=changes | {"is_part": entry.is_part or entry.has_fixed_age})


def beside_a_total(entry: Entry, entries: list[Entry]) -> bool:
    """Whether it reads one age group of what another entry reads for all."""
    totalled = {(each.measure, each.disease) for each in entries if not each.has_fixed_age}
    return entry.has_fixed_age and (entry.measure, entry.disease) in totalled


def all_ages(entries: Entries) -> Entries:
    every = [entry for entry, _ in entries]
    kept = [(entry, sheet) for entry, sheet in entries if not (entry.age and beside_a_total(entry, every))]
    return [(_together(entry, sheet) if entry.age else entry, sheet) for entry, sheet in kept]


def by_age(entries: Entries) -> Entries:
    return [
        (entry.model_copy(update={"sum_over": [each for each in entry.sum_over if each not in entry.age]}), sheet)
        for entry, sheet in entries
        if entry.age
    ]
