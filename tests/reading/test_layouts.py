"""Tables that are shaped differently, and the as-of cut."""

import tomllib

import pandas as pd
import pytest

import needs
from tests.helpers import read_csv, series, write_dataset

SHAPES = {
    "named columns": (
        "When,Site,Ill\n2021-01-01,A,1\n2021-01-01,B,3\n2021-01-02,A,2\n2021-01-02,B,4",
        {"columns": {"date": "When", "location": "Site", "cases": "Ill"}},
    ),
    "running totals": (
        "date,location,cases\n2021-01-01,A,1\n2021-01-01,B,3\n2021-01-02,A,3\n2021-01-02,B,7",
        {"cumulative": "cases"},
    ),
    "a row per measure": (
        "date,location,what,n\n2021-01-01,A,ill,1\n2021-01-01,B,ill,3\n2021-01-02,A,ill,2\n2021-01-02,B,ill,4\n"
        "2021-01-02,B,tests,90",
        {"measure_column": "what", "columns": {"cases": "ill"}},
    ),
    "a column per date": ("location,2021-01-01,2021-01-02\nA,1,2\nB,3,4", {"wide": "dates", "measure": "cases"}),
    "a column per place": ("date,A,B\n2021-01-01,1,3\n2021-01-02,2,4", {"wide": "locations", "measure": "cases"}),
    "rows to sum": (
        "date,location,sex,cases\n2021-01-01,A,f,1\n2021-01-01,A,m,0\n2021-01-01,B,f,1\n2021-01-01,B,m,2\n"
        "2021-01-01,B,Total,3\n2021-01-02,A,f,2\n2021-01-02,B,f,2\n2021-01-02,B,m,2",
        {"sum_over": "sex"},
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_described_layout_and_its_printed_mapping_read_alike(tmp_path, shape):
    text, layout = SHAPES[shape]
    (tmp_path / "x.csv").write_text(text)
    first = needs.check(needs.load(tmp_path / "x.csv", settings={"input": layout}))
    assert first.table[["location", "cases"]].to_numpy().tolist() == [["A", 1], ["B", 3], ["A", 2], ["B", 4]]
    again = needs.check(needs.load(tmp_path / "x.csv", settings=tomllib.loads(first.mapping)))
    pd.testing.assert_frame_equal(first.table, again.table)


def test_flags_describe_a_layout(cli, tmp_path):
    (tmp_path / "x.csv").write_text("When,Site,Ill\n2021-01-01,A,1\n2021-01-02,A,5\n")
    flags = ["--column", "date=When", "--column", "location=Site", "--column", "cases=Ill", "--cumulative", "cases"]
    assert cli("check", tmp_path / "x.csv", "--out", "-", *flags).out.endswith("2021-01-02,A,4\n")


def test_a_total_row_becomes_the_parent():
    rows = pd.concat([series(name, ward=[count] * 3) for name, count in (("A", 1), ("B", 2), ("Everywhere", 3))])
    places = needs.load(rows, settings={"input": {"total": "Everywhere"}}).locations
    assert places.parent.to_dict() == {"A": "Everywhere", "B": "Everywhere", "Everywhere": ""}


def test_check_describes_each_column_and_what_it_ignored():
    result = needs.check(series(total_deaths=[1, 2, None, 4], icu=[5, 5, 6, 6], remarks=list("abcd")))
    deaths = result.columns.set_index("read as").loc["deaths"]
    assert deaths[["kind", "frequency", "span", "gaps"]].tolist() == [
        "cumulative",
        "daily",
        "2021-01-01 to 2021-01-04",
        "1",
    ]
    assert result.ignored == {"series": ["remarks"]}


def test_the_newest_row_published_by_the_day_counts():
    rows = pd.DataFrame(
        [("2021-01-01", "2021-01-02", 5), ("2021-01-01", "2021-01-04", 9), ("2021-01-02", "2021-01-03", 7)],
        columns=["date", "as_of", "cases"],
    ).assign(location="A")
    seen = [needs.check(rows, as_of=f"2021-01-0{day}").table.cases.tolist() for day in (2, 3, 4)]
    assert seen == [[5], [5, 7], [9, 7]]


def test_a_revised_running_total_changes_two_counts():
    rows = series(cases=[10, 30, 60]).assign(as_of=lambda rows: rows.date)
    revised = pd.concat([rows, rows.iloc[[1]].assign(cases=35, as_of=pd.Timestamp("2021-01-05"))])
    dataset = needs.load(revised, settings={"input": {"cumulative": "cases"}})
    assert dataset.at("2021-01-04").series.cases.tolist()[1:] == [20, 30]
    assert dataset.at("2021-01-05").series.cases.tolist()[1:] == [25, 25]


@pytest.mark.parametrize("workbook", [False, True])
def test_init_writes_a_blank_dataset_and_overwrites_nothing(tmp_path, workbook):
    written = needs.init(tmp_path, workbook=workbook)
    assert ("dataset.xlsx" if workbook else "series.csv") in [path.name for path in written]
    with pytest.raises(needs.InputError, match="no series table with any rows"):
        needs.load(tmp_path)
    with pytest.raises(needs.InputError, match="exists already"):
        needs.init(tmp_path, workbook=workbook)


def test_every_commented_setting_of_a_blank_dataset_is_valid(tmp_path):
    needs.init(tmp_path)
    lines = (tmp_path / "needs.toml").read_text().splitlines()[1:]
    values = tomllib.loads("\n".join(line.removeprefix("# ") for line in lines))
    rows = series(deaths=[1, 2], Inpatients=[3, 4]).rename(columns={"date": "Day", "location": "Site"})
    assert needs.load(rows, settings=values).series.ward.tolist() == [3, 4]


def test_a_filled_blank_dataset_is_read(tmp_path):
    needs.init(tmp_path)
    blank = read_csv(tmp_path / "series.csv")
    write_dataset(tmp_path, {"series": series(icu=[1, 2, 3]).reindex(columns=blank.columns)})
    assert needs.forecast(tmp_path).table.target.unique().tolist() == ["icu"]
