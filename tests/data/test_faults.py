"""Each fault gets its own error or warning, with the file and the place."""

import gzip

import numpy as np
import pandas as pd
import pytest

import needs
from needs.data.building import build_panel
from needs.vocabulary import limits
from tests.helpers import noisy, series, write_dataset

HEAD = "date,location,cases\n"
GOOD = HEAD + "".join(f"2021-01-{day:02},A,{day % 4}\n" for day in range(1, 15))
LEVEL = noisy(np.full(60, 100.0))
WEEKDAY = pd.date_range("2021-01-01", periods=60).day_of_week

ERRORS = {
    "not a number": ({"series.csv": GOOD + '2021-01-15,A,"12,5,3"'}, 'series.csv, row 16, column "cases": "12,5,3"'),
    "not a date": ({"series.csv": GOOD + "2021-02-30,A,1"}, 'row 16, column "date": "2021-02-30" is not a date'),
    "no location": ({"series.csv": GOOD + "2021-01-15,,1"}, 'row 16, column "location": the location is empty'),
    "extra cell": ({"series.csv": GOOD + "2021-01-15,A,1,200"}, "row 16: there are more cells than headers"),
    "open quote": ({"series.csv": GOOD + '2021-01-15,"A,1'}, "a quotation mark is left open"),
    "empty": ({"series.csv": ""}, "series.csv: the file is empty"),
    "web page": ({"series.csv": "<!DOCTYPE html><html>"}, "this is a web page"),
    "no measure": ({"series.csv": "date,location\n2021-01-01,A"}, "no column holds counts"),
    "daily as cumulative": (
        {"series.csv": GOOD + GOOD.replace(",A,", ",B,").removeprefix(HEAD) + "2021-01-15,A,0\n2021-01-15,B,0",
         "needs.toml": '[input]\ncumulative = "cases"'},
        'first for "A" on 2021-01-04',
    ),
    "unknown parent": (
        {"series.csv": GOOD, "locations.csv": "location,parent\nA,Nort\nNorth,"},
        'locations.csv, row 2: "A" has the unknown parent "Nort". Give it a row. Did you mean "North"?',
    ),
    "cycle": ({"series.csv": GOOD, "locations.csv": "location,parent\nA,B\nB,A"}, "cycle: A → B → A"),
    "misspelled setting": (
        {"series.csv": GOOD, "needs.toml": "[capacity]\nconfidnce = 0.8"},
        'needs.toml, capacity.confidnce: no such setting. Did you mean "confidence"?',
    ),
    "broken settings": ({"series.csv": GOOD, "needs.toml": "[capacity"}, "needs.toml: this is not valid TOML"),
    "broken map": ({"series.csv": GOOD, "map.geojson": "{"}, "map.geojson"),
}  # fmt: skip


@pytest.mark.parametrize("fault", ERRORS)
def test_an_unreadable_input_gets_one_line_and_exit_2(cli, tmp_path, fault):
    files, message = ERRORS[fault]
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    finished = cli("check", tmp_path)
    assert (finished.code, finished.out, finished.err.count("\n")) == (2, "", 1)
    assert message in finished.err


WARNINGS = {
    "cumulative as daily": (series(cases=LEVEL.cumsum()), "A: Cases hardly ever fall from 2021-01-01"),
    "weekly among daily": (
        series(cases=np.where(np.arange(60) < 31, LEVEL, np.where(WEEKDAY == 6, 700, np.nan))).dropna(),
        "A: Cases come once a week from 2021-02-07",
    ),
    "weekdays only": (series(cases=LEVEL)[WEEKDAY < 5], "A: Cases are reported on weekdays only"),
    "suppressed": (series(cases=[*LEVEL[:59], "<5"]), "A: Column “cases” has the suppressed cell “<5” in row 61"),
    "stopped": (
        pd.concat([series(cases=LEVEL), series("B", cases=LEVEL[:40])]),
        "B: It stopped reporting after 2021-02-09",
    ),
    "spelled twice": (
        pd.concat([series("Avila", cases=LEVEL), series("Ávila", cases=LEVEL)]),
        "Ávila: It may be “Avila”",
    ),
    "ventilated": (
        series(icu=[5, 5, 5], ventilated=[4, 6, 4]),
        "A: Ventilated patients exceed ICU patients on 2021-01-02",
    ),
}


@pytest.mark.parametrize("fault", WARNINGS)
def test_a_doubtful_series_gets_a_warning(tmp_path, fault):
    rows, message = WARNINGS[fault]
    warnings = needs.check(write_dataset(tmp_path, {"series": rows})).warnings
    assert any(text.startswith(f"series.csv, {message}") for text in warnings), warnings


def test_fahrenheit_gets_a_warning():
    (warning,) = needs.check({"series": series(cases=LEVEL), "weather": series(temperature=[48, 68])}).warnings
    assert warning.startswith("weather, A: Temperature is 68 on 2021-01-02, which looks like Fahrenheit")


def test_sound_data_get_no_warning(simulated):
    assert needs.check(simulated).warnings == []


def test_repairs_are_recorded_and_the_table_stays_as_read():
    counts = np.full(40, 100.0)
    counts[[10, 20, 30]] = np.nan, -40, 900
    dataset = needs.load(series(cases=counts))
    repairs = build_panel(dataset).repairs
    assert repairs[["repair", "used"]].to_numpy().tolist() == [["gap", 100], ["negative", 100], ["spike", 100]]
    np.testing.assert_array_equal(dataset.series.cases, counts)


@pytest.mark.parametrize(
    ("limit", "value", "unit"),
    [("FILE_BYTES", 20, "bytes"), ("FILE_BYTES", 200, "unpacked"), ("ROWS", 5, "rows"), ("LOCATIONS", 0, "locations"),
     ("SPAN_DAYS", 5, "days")],
)  # fmt: skip
def test_input_beyond_a_limit_is_refused(tmp_path, monkeypatch, limit, value, unit):
    (tmp_path / "x.csv.gz").write_bytes(gzip.compress(GOOD.encode()))
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(needs.InputError, match=rf"x.csv.gz: more than the limit of {value} .*{unit}"):
        needs.load(tmp_path / "x.csv.gz")


def test_conflicting_rows_are_named_in_a_question(cli, tmp_path):
    (tmp_path / "series.csv").write_text(GOOD + "2021-01-01,A,9")
    finished = cli("check", tmp_path)
    assert finished.code == 2 and 'rows 2 and 16, column "cases": “A” (2021-01-01) has conflicting' in finished.err
