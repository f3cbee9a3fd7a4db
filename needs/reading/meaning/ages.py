"""Age groups: in a column of labels, or at the ends of headers such as "admissions 65+"."""

import re
from collections import defaultdict
from itertools import pairwise

import pandas as pd

from needs.reading.headers import read_header
from needs.reading.table import Table
from needs.reading.words import has_mark, is_total
from needs.vocabulary.ages import finest, span

_BAND = re.compile(r"(?<![\d.])(?:(\d\d?) ?(?:to|-|–|_|a) ?(\d\d?)|(\d\d) ?_?(?:\+|plus))(?: ?(?:years|yrs?))?\)?$")

# By (disease, measure), then by header: its group.
Banded = dict[tuple[str, str], dict[str, str]]


def _covers_all_ages(labels: list[str]) -> bool:
    spans = [span(label) or (-1, -1) for label in labels]
    return len(spans) > 1 and any(low == 0 for low, _ in spans) and any(high > 100 for _, high in spans)


def _divides_everyone(labels: list[str]) -> bool:
    spans = sorted(filter(None, map(span, labels)))
    return _covers_all_ages(labels) and all(earlier[1] <= later[0] for earlier, later in pairwise(spans))


def age_column(table: Table, body: pd.DataFrame) -> list[str]:
    """The header, among those that rows are added up over, whose labels are ages."""
    for header in table.layout.sum_over:
        if has_mark(header, "ages") or _covers_all_ages([each for each in body[header].unique() if not is_total(each)]):
            return [header]
    return []


def banded_headers(headers: list[str]) -> Banded:
    """Only where the bands run from birth to the oldest, so that days or years are not taken for ages."""
    found: Banded = defaultdict(dict)
    for header in headers:
        if (band := _BAND.search(header)) and (reading := read_header(header[: band.start()].rstrip(" _(-"))):
            found[reading.disease, reading.measure][header] = f"{band[3]}+" if band[3] else f"{band[1]}-{band[2]}"
    finest_only = {
        counted: {header: label for header, label in bands.items() if label in finest(bands.values())}
        for counted, bands in found.items()
    }
    return {counted: bands for counted, bands in finest_only.items() if _divides_everyone(list(bands.values()))}
