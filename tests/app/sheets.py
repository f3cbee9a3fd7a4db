"""Simulated sheets of five shapes, each in two editions: six weeks, and then the week after."""

import io
from dataclasses import dataclass

import numpy as np
import openpyxl
import pandas as pd

DAYS = pd.date_range("2026-01-05", periods=49)
WEEKS = (slice(0, 42), slice(42, 49))
_RNG = np.random.default_rng(5)
COUNTS = {
    (place, measure): np.round(level + _RNG.normal(0, sd * level**0.5, len(DAYS))).astype(int)
    for place, size in (("Northgate", 1.0), ("Sowerby", 0.5))
    for measure, level, sd in (
        ("ward_occupied", 180 * size, 0.3),
        ("ward_capacity", 220 * size, 0),
        ("icu_occupied", 14 * size, 0.3),
    )
}
PLACES = ("Northgate", "Sowerby")


def workbook(title, rows):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.title = "Cover"
    book.active.append(["Weekly return"])
    sheet = book.create_sheet(title)
    for row in rows:
        sheet.append([cell.to_pydatetime() if isinstance(cell, pd.Timestamp) else cell for cell in row])
    book.save(content)
    return content.getvalue()


def _days_down(week):
    columns = (COUNTS["Northgate", name][week] for name in ("ward_occupied", "ward_capacity"))
    return [["When", "Heads@MN", "Estab"], *zip(DAYS[week].strftime("%d/%m/%Y"), *columns, strict=True)]


def _days_across(week):
    labels = {"G&A occ": "ward_occupied", "G&A est": "ward_capacity", "CC occ": "icu_occupied"}
    return [[None, *DAYS[week]], *([label, *COUNTS["Northgate", name][week]] for label, name in labels.items())]


def _places_down(week):
    return [[None, *DAYS[week]], *([place, *COUNTS[place, "ward_occupied"][week]] for place in PLACES)]


def _two_headers(week):
    columns = (COUNTS[place, name][week] for place in PLACES for name in ("ward_occupied", "ward_capacity"))
    return [
        [None, "Northgate", None, "Sowerby", None],
        ["Night", "MN", "Estab", "MN", "Estab"],
        *zip(DAYS[week], *columns, strict=True),
    ]


def _stacked(week):
    labels = {"K1": "ward_occupied", "K7": "icu_occupied"}
    rows = [
        [day, place, label, COUNTS[place, name][at]]
        for at, day in list(enumerate(DAYS))[week]
        for place in PLACES
        for label, name in labels.items()
    ]
    return [["Night", "Site", "Line", "Figure"], *rows]


@dataclass(frozen=True)
class Shape:
    rows: object
    # By cell of the first edition, which has two lines above its table.
    clicks: dict
    places: tuple

    def edition(self, number):
        """The second has another name for its sheet, and one more line above the table."""
        titles = [["Simulated return"], *([["Checked"]] * number), []]
        return workbook(("Wk 6", "Week seven")[number], [*titles, *self.rows(WEEKS[number])])

    def assert_read(self, series):
        for place in self.places:
            own = series[series.location == place] if len(self.places) > 1 else series
            assert own.date.tolist() == list(DAYS)
            for measure in self.clicks.values():
                assert own[measure].tolist() == COUNTS[place, measure].tolist()
        assert series.location.nunique() == len(self.places)


SHAPES = {
    "days down": Shape(_days_down, {"B4": "ward_occupied", "C4": "ward_capacity"}, PLACES[:1]),
    "days across": Shape(
        _days_across, {"B4": "ward_occupied", "B5": "ward_capacity", "B6": "icu_occupied"}, PLACES[:1]
    ),
    "places down": Shape(_places_down, {"B4": "ward_occupied"}, PLACES),
    "two headers": Shape(_two_headers, {"B5": "ward_occupied", "C5": "ward_capacity"}, PLACES),
    "stacked": Shape(_stacked, {"D4": "ward_occupied", "D5": "icu_occupied"}, PLACES),
}
