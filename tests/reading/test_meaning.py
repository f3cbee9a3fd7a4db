"""Headers by their parts, the evidence of the numbers, and the questions that are left."""

import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

import needs
from needs.reading.headers import read_header
from needs.vocabulary import limits
from needs.vocabulary.questions import OpenQuestion
from tests.helpers import noisy, series, write_dataset

HEADERS = {
    "icu": ["icu_covid_confirmed_patients", "TOTAL_IN_ICU", "inIcuCurrently", "internados_uci", "IC bezetting"],
    "deaths": ["ncumul_deceased", "AnzahlTodesfall", "óbitos", "overleden", "deathIncrease"],
    "admissions": ["NEW_IN", "previous_day_admission_adult_covid_confirmed", "Ziekenhuis opnames", "Neuaufnahmen"],
    "in_hospital": ["current_hosp", "hospitalizedCurrently", "inpatient_beds_used_covid", "internados"],
    "icu_free": ["icu_available_beds", "Intensivbetten frei", "leitos UTI livres"],
    "icu_occupied": ["icu_beds_used", "belegte Intensivbetten"],
    None: ["positiveTestsViral", "icu_former_covid", "percent_icu", "ICU %", "death rate", "beds_icu_covid", "icu_pui"],
}


@pytest.mark.parametrize(("measure", "header"), [(m, header) for m, headers in HEADERS.items() for header in headers])
def test_a_header_is_understood_by_its_parts_or_not_at_all(measure, header):
    assert getattr(read_header(header), "measure", None) == measure


def outcomes(path, answers=None):
    """What is read, along every way of answering the questions."""
    try:
        return [needs.load(path, overrides=answers).series]
    except OpenQuestion as asked:
        return [rows for c in asked.question.choices for rows in outcomes(path, (answers or {}) | c.settings)]


@pytest.mark.slow
@settings(max_examples=60)
@given(data=st.data())
def test_a_known_dataset_in_any_layout_reads_back_equal_or_asks(tmp_path, data):
    def pick(*options):
        return data.draw(st.sampled_from(options))

    rng, step = np.random.default_rng(data.draw(st.integers(0, 999))), pick(1, 7)
    places = ["Alder", "Birch", "Cedar"]
    truth = pd.concat(
        series(
            place,
            "2024-01-07",
            step,
            admissions=rng.poisson(20 + 9 * n, 30),
            icu=rng.poisson(9, 30),
            ward=rng.poisson(60, 30),
        )
        for n, place in enumerate(places)
    ).sort_values(["date", "location"], ignore_index=True)
    rows, names = truth.copy(), {"location": pick("location", "Krankenhaus", "site_name", "Wer")}
    names |= {"admissions": pick("admissions", "new_covid_admitted", "opnames"), "icu": pick("icu", "inIcuCurrently")}
    if pick(False, True):
        rows["ward"], names["ward"] = rows.ward + rows.icu, pick("in_hospital", "current_hospitalized")
    if pick(False, True):
        rows["admissions"], names["admissions"] = rows.groupby("location").admissions.cumsum(), "cum_admissions"
    counts = ["admissions", "icu", "ward"]
    if pick(False, True) and names["location"] != "Wer":
        rows = pd.concat(
            [rows, rows.groupby("date")[counts].sum().reset_index().assign(location=pick("Total", "Veloria"))]
        )
    if split := pick("", "parts", "total") if names["location"] != "Wer" else "":
        first = rows[counts] // 3
        groups = [rows.assign(**first, sex="1"), rows.assign(**(rows[counts] - first), sex="2")]
        rows = pd.concat(groups + [rows.assign(sex=pick("0", "all"))] * (split == "total"))
    if step == 7:
        form = pick("date", "start", "%G-W%V", "%G-S%V", "%G%V")
        rows["date"] = rows.date - pd.Timedelta(days=6) if form == "start" else rows.date
        rows["date"] = rows.date.dt.strftime(form if "%" in form else "%Y-%m-%d")
        names["date"] = {"date": "date", "start": "week_start"}.get(form, "week")
    else:
        names["date"] = pick("date", "Meldedatum", "when")
    rows = rows.rename(columns=names)
    if pick(False, True):
        rows = rows.melt(
            [c for c in rows if c not in [names.get(n, n) for n in counts]], var_name=pick("indicator", "what")
        )
    rows.sample(frac=1, random_state=1).to_csv(tmp_path / "x.csv", index=False)
    read = [table[table.location.isin(places)].reset_index(drop=True) for table in outcomes(tmp_path / "x.csv")]
    assert any(t.shape == truth.shape and t.reindex(columns=list(truth)).eq(truth).all().all() for t in read)


def test_adding_up_is_never_offered_or_done_where_it_would_count_people_twice(tmp_path):
    rng = np.random.default_rng(0)
    young, old = rng.poisson(10, (2, 20))
    rows = pd.concat(series(cases=n).assign(band=b) for b, n in (("0-17", young), ("5-17", young // 2), ("18+", old)))
    rows.to_csv(tmp_path / "x.csv", index=False)
    assert [each.cases.sum() for each in outcomes(tmp_path / "x.csv")] == [young.sum(), (young // 2).sum(), old.sum()]
    rows = pd.concat(series(cases=n).assign(code=c) for c, n in (("1", young), ("2", old), ("9", young + old)))
    assert needs.load(rows, settings={"input": {"sum_over": "code"}}).series.cases.tolist() == list(young + old)


def test_seven_day_sums_are_found_from_the_numbers_alone():
    daily = pd.Series(noisy(np.full(140, 80.0)))
    read = needs.load(series(admissions=daily.rolling(7).sum()).dropna()).series
    assert read.admissions.tolist() == daily.to_numpy().reshape(-1, 7).sum(axis=1).tolist()
    assert len(needs.load(series(admissions=daily)).series) == 140


def test_beds_that_fall_as_patients_rise_are_free_beds():
    patients = 30 + noisy(np.full(30, 10.0))
    assert set(needs.load(series(icu=patients, icu_beds=70 - patients)).series.icu_capacity) == {70}
    assert any(
        "falls as patients rise" in w for w in needs.check(series(icu=patients, icu_capacity=70 - patients)).warnings
    )


def test_a_rate_becomes_a_count_and_a_total_census_loses_its_icu():
    rows = series(cases_per_100k=[10.0, 12.5], population=400_000, in_hospital=[50, 60], icu=[5, 8])
    assert needs.load(rows).series[["cases", "ward"]].to_numpy().tolist() == [[40, 45], [50, 52]]
    with pytest.raises(needs.InputError, match="no population is known"):
        needs.check(rows[["date", "location", "cases_per_100k"]])


def test_patients_in_hospital_alone_are_forecast_against_all_beds():
    beds = needs.forecast(series(in_hospital=noisy([40] * 30), ward_capacity=90, icu_capacity=10)).capacity()
    assert set(beds.target) == {"in_hospital"} and set(beds.available) == {100}


def test_a_question_is_printed_or_listed_and_its_answer_is_saved(cli, tmp_path, monkeypatch):
    (tmp_path / "x.csv").write_text("date,location,cases\n01/02/2021,A,1\n02/02/2021,A,2\n")
    (tmp_path / "needs.toml").write_text("# Ours\n[capacity]\nconfidence = 0.8\n")
    stopped = cli("check", tmp_path / "x.csv", "--json")
    (question,) = json.loads(stopped.out)["questions"]
    assert stopped.code == 2 and "01/02/2021" in question["evidence"]
    assert "2021-02-01,A,1" in cli("check", tmp_path / "x.csv", "--out", "-", *question["choices"][0]["flags"]).out

    replies = iter(["1", "y"])
    monkeypatch.setattr("typer.prompt", lambda *_, **__: int(next(replies)))
    monkeypatch.setattr("typer.confirm", lambda *_, **__: next(replies) == "y")
    monkeypatch.setattr("needs.cli.commands.attended", lambda: True)
    assert cli("check", tmp_path / "x.csv").code == 0
    assert (tmp_path / "needs.toml").read_text().startswith("# Ours\n[capacity]\nconfidence = 0.8\n")
    assert json.loads(cli("check", tmp_path / "x.csv", "--json").out)["questions"] == []
    assert needs.load(tmp_path / "x.csv").series.date[0] == pd.Timestamp("2021-02-01")


def test_an_answer_about_one_file_of_a_folder_leaves_the_others_alone(tmp_path):
    write_dataset(tmp_path, {"a": series(icu=[1, 2]), "b=c": series(Headcount=[7, 8])})
    with pytest.raises(OpenQuestion) as asked:
        needs.load(tmp_path)
    choice = next(c for c in asked.value.question.choices if c.values["name"] == "ward")
    assert needs.load(tmp_path, overrides=choice.settings).series[["ward", "icu"]].to_numpy().tolist() == [
        [7, 1],
        [8, 2],
    ]


def test_old_workbooks_japanese_text_and_parquet_lists(tmp_path):
    book = xlwt.Workbook()
    for name, count in (("ICU patients", 3), ("Deaths", 1)):
        sheet = book.add_sheet(name)
        for row, cells in enumerate([["place", "2021-01-01", "2021-01-02", "2021-01-03"], ["A", count, count, count]]):
            for column, cell in enumerate(cells):
                sheet.write(row, column, cell)
    book.save(tmp_path / "x.xls")
    assert needs.load(tmp_path / "x.xls").series[["deaths", "icu"]].sum().tolist() == [3, 9]
    for place, encoding in (("東京都", "shift_jis"), ("Médéric’s", "cp1252")):
        (tmp_path / "x.csv").write_bytes(f"date,location,cases\n2021-01-01,{place},1\n".encode(encoding))
        assert needs.load(tmp_path / "x.csv").series.location[0] == place
    series(cases=[1, 2], tags=[["a"], []]).to_parquet(tmp_path / "x.parquet")
    assert needs.load(tmp_path / "x.parquet").series.cases.tolist() == [1, 2]


def test_a_small_parquet_file_that_decodes_to_too_much_is_refused(tmp_path, monkeypatch):
    pq.write_table(pa.table({"remark": ["x" * 5000] * 2000}), tmp_path / "x.parquet")
    monkeypatch.setattr(limits, "FILE_BYTES", 1_000_000)
    with pytest.raises(needs.InputError, match="bytes when unpacked"):
        needs.load(tmp_path / "x.parquet")


def test_map_ids_are_matched_and_strangers_are_named(tmp_path):
    shape = {"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [1, 1]]]}
    features = [{"properties": {"location": 28.0}}, {"id": 8}, {"properties": {"location": "99"}}]
    write_dataset(tmp_path, {"series": pd.concat(series(place, cases=[1, 2]) for place in ("28", "08"))})
    (tmp_path / "map.geojson").write_text(json.dumps({"features": [each | {"geometry": shape} for each in features]}))
    assert {"28", "08"} <= needs.load(tmp_path).shapes.keys()
    assert any("“99” matches no location" in warning for warning in needs.check(tmp_path).warnings)


@pytest.mark.parametrize(
    ("in_use", "available", "care"),
    [
        ("Beds occupied", "Beds available", "ward"),
        ("Camas ocupadas", "Camas disponibles", "ward"),
        ("Lits occupés", "Lits disponibles", "ward"),
        ("Belegte Betten", "Verfügbare Betten", "ward"),
        ("Posti letto occupati", "Posti letto disponibili", "ward"),
        ("Leitos ocupados", "Leitos disponíveis", "ward"),
        ("Bezette bedden", "Beschikbare bedden", "ward"),
        ("ICU beds occupied", "ICU beds available", "icu"),
    ],
)
@pytest.mark.parametrize(("days", "beds"), [(60, 190), (60, 700), (8, 220)])
def test_available_beds_are_all_the_beds_if_steady_and_else_the_free_ones(in_use, available, care, days, beds):
    patients = noisy([200] * days)
    steady = needs.load(series(**{in_use: patients, available: beds})).series
    assert set(steady[f"{care}_capacity"]) == {beds}
    mirrored = needs.load(series(**{in_use: patients, available: 450 - patients})).series
    assert set(mirrored[f"{care}_capacity"]) == {450}


@pytest.mark.parametrize("measure", ["ward_occupied", "attendances", "icu_occupied", "flu_admissions"])
def test_a_total_of_any_count_is_the_parent_of_its_parts(measure):
    parts = {name: noisy([100] * 30, seed) for seed, name in enumerate(("North", "South", "East"))}
    rows = pd.concat(series(name, **{measure: n}) for name, n in (parts | {"Wessex": sum(parts.values())}).items())
    assert needs.load(rows).locations.parent.to_dict() == dict.fromkeys(parts, "Wessex") | {"Wessex": ""}
