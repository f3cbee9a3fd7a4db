"""The same data, however they are written."""

import csv
import datetime as dt
import gzip
import io

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

import needs

SPANISH = ["enero", "febrero", "marzo", "abril", "mayo", "junio", "julio", "agosto", "septiembre", "octubre"]
SPANISH += ["noviembre", "diciembre"]
DATES = {
    "iso": lambda day: f"{day}",
    "day first": lambda day: f"{day.day}/{day.month}/{day.year}",
    "month first": lambda day: f"{day:%m/%d/%Y}",
    "dotted": lambda day: f"{day:%d.%m.%Y}",
    "month name": lambda day: f"{day:%b %d, %Y}",
    "spanish": lambda day: f"{day.day} de {SPANISH[day.month - 1]} de {day.year}",
    "timestamp": lambda day: f"{day}T23:30:00+02:00",
    "serial": lambda day: str((day - dt.date(1899, 12, 30)).days),
}
NUMBERS = {
    "plain": str,
    "decimal point": lambda n: f"{n:,.1f}",
    "decimal comma": lambda n: f"{n:,.1f}".translate(str.maketrans(",.", ".,")),
    "spaces": lambda n: f"{n:,}".replace(",", " "),
}
HEADERS = [
    ["date", "location", "cases", "icu"],
    [" DATE ", "Location", "New Cases", "ICU"],
    ["Fecha", "Ubicación", "Casos", "UCI"],
    ["data", "località", "nuovi_casi", "terapia intensiva"],
    ["Jour", "Lieu", "Cas confirmés", "Réanimation"],
]


@st.composite
def datasets(draw):
    """Rows over at least two weeks, so that some day is past the twelfth."""
    first = draw(st.dates(dt.date(2001, 1, 1), dt.date(2040, 1, 1)))
    places = draw(st.lists(st.sampled_from(["01", "NA", "Ávila", "A, B; C", 'St "X"', "1e3"]), min_size=1, unique=True))
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    counts = rng.integers(0, draw(st.sampled_from([3, 900, 2_000_000])), (len(places), 15, 2)).tolist()
    return [
        [first + dt.timedelta(day), place, cases, icu if rng.random() < 0.9 or day == 0 else None]
        for place, days in zip(places, counts, strict=True)
        for day, (cases, icu) in enumerate(days)
    ]


def assert_reads_as(path, rows):
    expected = pd.DataFrame(rows, columns=HEADERS[0]).astype({"date": "datetime64[s]", "cases": float, "icu": float})
    expected = expected.sort_values(["date", "location"], ignore_index=True)
    pd.testing.assert_frame_equal(needs.check(path).table, expected, check_dtype=False)


@pytest.mark.slow
@settings(max_examples=120)
@given(
    rows=datasets(),
    date=st.sampled_from(list(DATES)),
    number=st.sampled_from(list(NUMBERS)),
    header=st.sampled_from(HEADERS),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "latin-1", "cp1252"]),
    delimiter=st.sampled_from(",;\t"),
    ending=st.sampled_from(["\n", "\r\n"]),
    untidy=st.booleans(),
    order=st.randoms(),
)
def test_any_spelling_reads_the_same(tmp_path, rows, date, number, header, encoding, delimiter, ending, untidy, order):
    lines = [
        [DATES[date](day), place, *("" if n is None else NUMBERS[number](n) for n in counts)]
        for day, place, *counts in rows
    ]
    lines += [lines[0], [], ["", "", "", ""]] if untidy else []
    order.shuffle(lines)
    lines = [["Weekly return"], [], header, *lines, ["Source: the office"]] if untidy else [header, *lines]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=ending).writerows(lines)
    (tmp_path / "x.csv").write_bytes(text.getvalue().encode(encoding))
    assert_reads_as(tmp_path / "x.csv", rows)


@pytest.mark.slow
@settings(max_examples=8)
@given(rows=datasets())
def test_other_containers_read_the_same(tmp_path, rows):
    frame = pd.DataFrame(rows, columns=HEADERS[0])
    frame.to_parquet(tmp_path / "x.parquet")
    (tmp_path / "x.csv.gz").write_bytes(gzip.compress(frame.to_csv(index=False).encode()))
    with xlsxwriter.Workbook(tmp_path / "x.xlsx", {"default_date_format": "dd/mm/yy"}) as book:
        sheet = book.add_worksheet("Hoja 1")
        for index, row in enumerate([["A title"], [], HEADERS[2], *rows]):
            sheet.write_row(index, 0, row)
    for source in (frame, tmp_path / "x.parquet", tmp_path / "x.csv.gz", tmp_path / "x.xlsx"):
        assert_reads_as(source, rows)


def test_an_iso_week_is_dated_by_its_sunday(tmp_path):
    (tmp_path / "x.csv").write_text("week,location,cases\n2020-W53,A,1\n2021-W01,A,2\n")
    assert needs.check(tmp_path / "x.csv").table.date.astype(str).tolist() == ["2021-01-03", "2021-01-10"]


def test_a_dot_among_counts_separates_thousands(tmp_path):
    (tmp_path / "x.csv").write_text("date,location,ward\n2021-01-01,A,987\n2021-01-02,A,1.031\n")
    assert needs.check(tmp_path / "x.csv").table.ward.tolist() == [987, 1031]


@pytest.mark.parametrize(
    ("rows", "setting", "flags", "read"),
    [
        ("01/02/2021,A,1\n02/02/2021,A,2", "input.date_order", ["--date-order", "dmy"], "2021-02-01,A,1"),
        ('2021-01-01,A,"1,200"\n2021-01-02,A,"1,300"', "input.decimal", ["--decimal", "."], "2021-01-01,A,1200"),
    ],
)
def test_true_ambiguity_stops_and_names_its_setting(cli, tmp_path, rows, setting, flags, read):
    (tmp_path / "x.csv").write_text(f"date,location,cases\n{rows}\n")
    stopped = cli("check", tmp_path / "x.csv")
    assert stopped.code == 2 and setting in stopped.err and "x.csv, row 2" in stopped.err
    assert read in cli("check", tmp_path / "x.csv", "--out", "-", *flags).out


@pytest.mark.parametrize(("place", "encoding"), [("Киев", "cp1251"), ("北京", "gbk")])
def test_another_code_page_is_asked_for_and_then_read(tmp_path, place, encoding):
    (tmp_path / "x.csv").write_bytes(f"date,location,cases\n2021-01-01,{place},1\n".encode(encoding))
    with pytest.raises(needs.InputError, match=rf"(?s)x.csv, line 2: .*input.encoding=.{encoding[:2]}"):
        needs.load(tmp_path / "x.csv")
    assert needs.load(tmp_path / "x.csv", overrides={"input.encoding": encoding}).series.location[0] == place


def test_one_stray_byte_does_not_garble_the_rest(tmp_path):
    rows = "date,location,cases,remark\n2021-01-01,León,1,\n2021-01-02,León,2,"
    (tmp_path / "x.csv").write_bytes(rows.encode() + b"\xff")
    with pytest.raises(needs.InputError, match="not all UTF-8"):
        needs.load(tmp_path / "x.csv")


def test_a_spreadsheets_exponent_needs_no_question(tmp_path):
    (tmp_path / "x.csv").write_text("date,location,ward\n2021-01-01,A,1.201E+03\n2021-01-02,A,1.187E+03\n")
    assert needs.load(tmp_path).series.ward.tolist() == [1201, 1187]
