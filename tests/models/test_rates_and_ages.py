"""Rates stay rates, and age groups add up."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import needs
from needs.models.ages import _shared_out
from needs.vocabulary.ages import finest, span, stage_of_life
from tests.helpers import noisy, quantile, read_csv, series, write_dataset
from tests.pages import pages_of, text_of, words

QUICK = {"model": {"paths": 100}}
VISITS = {"rates": {"cases": {"per": 100, "of": "emergency visits"}}}


def shares(location="A", level=2.4, step=7, periods=30):
    return series(location, step=step, cases=np.round(noisy([1000 * level] * periods) / 1000, 2))


@pytest.mark.parametrize("step", [1, 7])
def test_a_percentage_keeps_its_decimals_and_its_unit(step):
    pages = pages_of(shares(step=step, periods=60), **VISITS)
    middle = quantile(pages.tables.forecast.table(), 0.5, "cases")
    assert middle.iloc[0] == pytest.approx(2.4, abs=0.15) and (middle % 1 > 0).any()
    assert pages.tables.situations.table().value[0] == pytest.approx(2.4, abs=0.1)
    assert re.search(r"Cases as a share of emergency visits: 2\.[345]%", words(pages)) and "100,000" not in words(pages)


def test_a_daily_rate_of_people_is_summed_over_the_week():
    table = needs.forecast(
        needs.load(shares(step=1, periods=60), settings=QUICK | {"rates": {"cases": {"per": 100000}}})
    ).situation()
    assert table.value[0] == table.per_100k[0] == pytest.approx(7 * 2.4, abs=0.5)


@pytest.mark.parametrize("parent", ["", "R"])
def test_rates_are_never_added_up(parent):
    places = pd.DataFrame({"location": ["A", "B", "R"], "parent": [parent, parent, ""]})[: 3 if parent else 2]
    pages = pages_of({"series": pd.concat([shares(), shares("B", 6)]), "locations": places}, **VISITS)
    overview = pages.overview({})
    assert set(pages.tables.forecast.table().location) == {"A", "B"} and "Of 2 places" in overview.verdict
    assert not re.search(r" 8\.\d%", text := text_of(pages, overview)) and re.search(r"B [56]\.\d% .* A 2\.\d%", text)


def test_three_decimals_are_no_thousands(tmp_path):
    rows = "".join(f"2021-01-{day:02},A,1.{200 + day}\n" for day in range(1, 20))
    (tmp_path / "series.csv").write_text("date,location,cases\n" + rows)
    assert needs.load(tmp_path, settings=VISITS).series.cases[0] == 1.201


@pytest.mark.parametrize(
    ("counts", "settings", "cause"),
    [
        (shares(), {"input": {"per_people": {"cases": 100}}}, "both"),
        (shares(level=140), {}, "cannot pass 100"),
        (pd.concat([shares().assign(age="0-64"), shares(level=4).assign(age="65+")]), {}, "cannot be added up"),
        (shares(), {"assume": {"ward": {"source": "cases", "ratio": 2}}}, "is a rate"),
    ],
)
def test_what_a_rate_cannot_be(counts, settings, cause):
    with pytest.raises(needs.InputError, match=cause):
        needs.forecast(needs.load(counts, settings=VISITS | settings))


def test_a_what_if_moves_a_rate_by_its_share():
    stated = {"rates": {"admissions": {"per": 100000}}, "scenarios": [{"name": "Milder", "severity": -0.25}]}
    result = needs.forecast(needs.load(shares().rename(columns={"cases": "admissions"}), settings=QUICK | stated))
    assert result.scenarios().p50.iloc[-1] == pytest.approx(
        0.75 * quantile(result.table, 0.5, "admissions").iloc[-1], rel=0.02
    )


MEANS = {"0-4": 30, "5-17": 10, "18-64": 60, "65+": 100}


def by_age(location="A", seed=0):
    groups = enumerate(MEANS.items())
    return pd.concat(
        series(location, step=7, admissions=noisy([mean] * 30, seed + n), age=age) for n, (age, mean) in groups
    )


def test_groups_add_up_on_every_path_and_change_no_total():
    places = pd.DataFrame({"location": ["A", "B", "R"], "parent": ["R", "R", ""]})
    rows = pd.concat([by_age(), by_age("B", 9)])
    dataset = needs.load({"series": rows, "locations": places}, settings=QUICK)
    table = pd.concat(needs.forecast(dataset, by_age=True).pieces(100)).query("output_type == 'sample'")
    paths = table.pivot(index=["location", "horizon", "output_type_id"], columns="age", values="value")
    assert (paths[list(MEANS)].sum(axis=1) == paths["all"]).all() and (paths.loc["A"] + paths.loc["B"]).equals(
        paths.loc["R"]
    )
    assert paths.loc["A"].median()[list(MEANS)].to_numpy() == pytest.approx(list(MEANS.values()), rel=0.2, abs=4)
    summed = rows.groupby(["date", "location"], as_index=False).admissions.sum()
    together = needs.load({"series": summed, "locations": places}, settings=QUICK)
    pd.testing.assert_frame_equal(dataset.series, together.series)
    pd.testing.assert_frame_equal(needs.forecast(dataset).table, needs.forecast(together).table)


@given(st.integers(0, 500), st.integers(2, 6), st.sampled_from([0, 0.3, 40]))
def test_sharing_out_loses_nobody(seed, groups, mean):
    total, parts = noisy(np.full((20, 3), 9), seed).astype(np.float32), noisy(np.full((groups, 20, 3), mean), seed + 1)
    shared = _shared_out(total, parts.astype(np.float32))
    assert (shared.sum(axis=0) == total).all() and (shared >= 0).all() and not (shared % 1).any()


def test_bands_in_headers_and_those_of_unknown_age(tmp_path, cli):
    wide = by_age().pivot(index=["date", "location"], columns="age", values="admissions")
    wide = wide.add_prefix("admissions ").assign(admissions=wide.sum(axis=1) + 50).reset_index()
    people = pd.DataFrame({"location": "A", "age": list(MEANS), "population": 100_000})
    folder = write_dataset(tmp_path / "data", {"series": wide, "ages": people}, "[model]\npaths = 100")
    assert cli("report", folder, "--no-pdf", "--out", tmp_path / "run").code == 0
    table = read_csv(tmp_path / "run/forecast_by_age.csv").query("output_type_id == 0.5 and horizon == 1")
    assert table.set_index("age").value["other"] == pytest.approx(50, rel=0.2)
    pages, children = pages_of(folder), wide.iloc[-1][["admissions 0-4", "admissions 5-17"]].sum()
    assert f"Children up to 17: {children / wide.admissions.iloc[-1]:.0%}, or {children / 2:.1f} per" in words(pages)


def test_no_group_is_seen_after_the_as_of_day():
    rows, day = by_age(), "2021-05-28"
    whole, cut = (needs.load(each, settings=QUICK) for each in (rows, rows[rows.date <= day]))
    pd.testing.assert_frame_equal(*(needs.forecast(each, as_of=day, by_age=True).table for each in (whole, cut)))


def test_a_file_called_ages_with_other_columns_is_as_it_was(tmp_path):
    folder = write_dataset(tmp_path, {"series": by_age(), "ages": pd.DataFrame({"ward": ["x"], "mean age": [71]})})
    assert any("“ages.csv” was not read" in text for text in needs.check(folder).warnings)


def test_no_groups_is_an_error_only_if_they_are_asked_for():
    with pytest.raises(needs.InputError, match="no counts by age"):
        needs.forecast(needs.load(series(admissions=noisy([20] * 30)), settings=QUICK), by_age=True)


@pytest.mark.parametrize(
    ("label", "ages", "stage"),
    [
        ("00-04", (0, 4), "children"),
        ("<5", (0, 5), "children"),
        ("6-23 months", None, "children"),
        ("15-34", (15, 34), ""),
        ("80+", (80, np.inf), "old"),
        ("65 and over", (65, np.inf), "old"),
        ("Adults", None, ""),
        ("Children", (0, 17), "children"),
    ],
)
def test_what_a_label_says(label, ages, stage):
    assert stage_of_life(label) == stage and ages in (None, span(label))


def test_a_group_that_holds_others_is_left_out():
    assert finest(["65+", "0-17", "5-17", "0-4", "18-64"]) == ["0-4", "5-17", "18-64", "65+"]


def test_a_publication_that_revises_one_group_leaves_the_others():
    first = by_age().assign(as_of=lambda rows: rows.date)
    revised = first[(first.age == "65+") & (first.date == "2021-01-08")].assign(as_of=pd.Timestamp("2021-02-01"))
    rows = pd.concat([first, revised.assign(admissions=revised.admissions + 7)])
    assert needs.load(rows).series.admissions[1] == first[first.date == "2021-01-08"].admissions.sum() + 7


def test_bands_that_hold_others_are_not_counted_twice():
    bands = {"0-17": 5, "0-4": 3, "5-17": 2, "18-64": 10, "65+": 20}
    wide = series(step=7, **{f"admissions {band}": count + np.arange(9) % 2 for band, count in bands.items()})
    assert needs.load(wide).series.admissions[0] == 35


def test_a_place_without_a_total_is_the_sum_of_its_groups():
    total = series(step=7, admissions=[500] * 30, age="all")
    entry = {"measure": "admissions", "values": "admissions", "date": "date", "location": "location", "age": "age"}
    read = needs.load(pd.concat([by_age(), total, by_age("B")]), settings={"input": {"read": [entry]}}).series
    assert list(read.admissions[:2]) == [500, by_age("B").groupby("date").admissions.sum().iloc[0]]


def test_a_percentage_that_is_read_as_people_is_warned_of():
    dataset = needs.load(
        shares().rename(columns={"cases": "Percent positive"}), overrides={"input.columns.cases": "Percent positive"}
    )
    assert any("look like a rate" in text for text in needs.check(dataset).warnings)
