"""Measures that stay rates, such as a percentage of visits."""

from collections.abc import Mapping

import numpy as np

from needs.reading.headers import is_share
from needs.reading.table import Table
from needs.vocabulary.faults import Fault
from needs.vocabulary.measures import split_disease
from needs.vocabulary.surveillance import Rate

# A rate's usual high is scaled up to at least this count, so that rounding loses nothing and its trough still shows.
LEAST_HIGH = 300
HIGH_LEVEL = 0.9


def scale_of(tables: list[Table], measure: str) -> float:
    """A power of ten, which suits the rarest disease."""
    highs = [float(LEAST_HIGH)]
    for rows in (table.rows[table.rows[measure] > 0] for table in tables if measure in table.rows):
        highs += list(rows[measure].groupby(rows.get("disease", rows.location.str[:0])).quantile(HIGH_LEVEL))
    return float(10 ** np.ceil(np.log10(LEAST_HIGH / min(highs))))


def looks_like_rate(table: Table, measure: str) -> bool:
    """Whether its header speaks of a share, and its numbers are not whole."""
    headers = [
        header for name, own in table.meaning.columns.items() if split_disease(name)[1] == measure for header in own
    ]
    values = table.rows[measure].dropna()
    is_converted = measure in table.measures_of(list(table.layout.per_people))
    return any(map(is_share, headers)) and not is_converted and bool((values % 1 > 0).mean() > 0.5)


def check_rates(table: Table, rates: Mapping[str, Rate]) -> None:
    """Whatever would add a rate up, or turn it into something else, is refused."""
    for measure in (name for name in rates if name in table.rows):
        if measure in table.measures_of(list(table.stated.per_people)):
            raise Fault("rate_twice", table.name, name=measure)
        if measure in table.summed:
            raise Fault("rate_added", table.name, name=measure)
        if rates[measure].is_share and len(over := table.rows[table.rows[measure] > rates[measure].per]):
            first = over.iloc[0]
            values = {"location": first.location, "date": first.date, "value": first[measure]}
            raise Fault("rate_over", table.name, name=measure, most=rates[measure].per, **values)
