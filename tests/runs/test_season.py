"""`needs season`, and monthly counts in every command. All counts are simulated."""

import numpy as np
import pandas as pd
import pytest

import needs
from needs.planning.following import Course
from tests.helpers import noisy, pdf_pages, read_csv, series, write_dataset
from tests.models.test_seasons import winter

DATES = pd.date_range("2021-09-01", "2025-01-20")
PLACES = pd.DataFrame({"location": ["R", "A", "B"], "parent": ["", "R", "R"], "kind": ["region", *["hospital"] * 2]})


def hospitals(dates=DATES):
    return pd.concat(
        series(
            name,
            dates[0],
            ward_occupied=noisy(size * winter(dates), size),
            ward_capacity=beds,
            attendances=noisy(np.full(len(dates), 100)),
        )
        for name, size, beds in (("A", 500, 600), ("B", 300, 520))
    )


def plan_of(data, tmp_path, **options):
    table = needs.season(data, out=tmp_path / "season", pdf=False, **{"as_of": "2024-09-15"} | options).table
    return table.set_index(["location", "target", "level", "date"]).sort_index()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_dataset(tmp_path_factory.mktemp("years") / "data", {"series": hospitals(), "locations": PLACES})


def test_the_table_has_sundays_levels_and_beds_at_the_target(folder, tmp_path):
    plan = plan_of(folder, tmp_path)
    ward = plan.loc["A", "ward_occupied"].unstack(0)
    assert ward.index.tolist() == list(pd.date_range("2024-09-22", "2025-03-09", freq="W-SUN"))
    assert (ward.patients.usual <= ward.patients.hard).all() and (ward.patients.hard <= ward.patients.extreme).all()
    assert (ward.beds == np.ceil(np.round(ward.patients / 0.92, 3))).all(axis=None)
    # The busiest of seven Poisson days lies 1.35 standard deviations above their mean, here 560.
    assert ward.patients.usual["2025-01-26"] == pytest.approx(560 + 1.35 * 560**0.5, rel=0.03)
    assert plan.patients["A", "attendances", "usual"].median() == pytest.approx(700, rel=0.02)
    assert plan.beds["A", "attendances"].isna().all()
    extreme = plan.patients.xs(("ward_occupied", "extreme"), level=("target", "level")).unstack(0)
    assert (extreme.R < extreme.A + extreme.B).all() and (extreme.R > extreme.A).all()


def test_no_plan_sees_later_counts(folder, tmp_path):
    rows = hospitals()
    cut = write_dataset(tmp_path / "cut", {"series": rows[rows.date <= "2024-09-15"], "locations": PLACES})
    pd.testing.assert_frame_equal(plan_of(folder, tmp_path), plan_of(cut, tmp_path))


def test_an_event_and_a_target_reach_the_plan(folder, tmp_path):
    event = {"name": "A neighbour shuts", "start": "2025-01-06", "end": "2025-01-19", "demand": 0.2}
    changed = plan_of(needs.load(folder, overrides={"events": [event], "capacity.target": 1.0}), tmp_path)
    ratio = (changed.patients / plan_of(folder, tmp_path).patients)["A", "ward_occupied", "usual"]
    np.testing.assert_allclose(
        ratio[["2025-01-05", "2025-01-12", "2025-01-19", "2025-01-26"]], [1, 1.2, 1.2, 1], atol=0.01
    )
    assert changed.beds["A", "ward_occupied"].equals(changed.patients["A", "ward_occupied"].astype(float))


def test_past_winters_alone_plan_a_winter_and_the_paper_says_so(tmp_path):
    rows = hospitals().query("date.dt.month in (11, 12, 1, 2, 3) and date < '2024-06-01' and location == 'A'")
    season = needs.season(rows, as_of="2024-09-15", out=tmp_path, jobs=1)
    january = season.table.query("target == 'ward_occupied' and level == 'usual'").set_index("date")
    assert january.patients["2025-01-26"] == pytest.approx(592, rel=0.04)
    first = pdf_pages(next(tmp_path.glob("*s/*.pdf")))[0]
    assert "newest count is of 31 March 2024" in first and "No earlier count shows the time of year" in first
    with pytest.raises(needs.InputError, match="needs counts from those months in an earlier year"):
        needs.season(rows, out=tmp_path, pdf=False)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--as-of", "2021-12-01"], "Add last year’s counts"),
        (["--until", "2025-01-01"], "four weeks to a year after 2025-01-20"),
        (["--until", "soon"], "--until"),
    ],
)
def test_what_cannot_be_planned_is_refused(folder, cli, tmp_path, flags, message):
    finished = cli("season", folder, "--out", tmp_path / "out", *flags)
    assert finished.code == 2 and message in finished.err


@pytest.mark.parametrize(
    ("came", "level"), [(90, "milder"), (103, "usual"), (108, "hard"), (124, "extreme"), (140, "beyond")]
)
def test_a_winter_follows_the_nearest_level(came, level):
    levels = {name: np.full(3, count) for name, count in (("usual", 100.0), ("hard", 110.0), ("extreme", 120.0))}
    assert Course(pd.NaT, "ward_occupied", DATES[:3], levels, np.array([came, came, np.nan])).following == level


@pytest.mark.slow
@pytest.mark.parametrize(
    ("language", "hard", "followed"),
    [("en", "Hard winter", "plan of 15 September"), ("es", "Invierno duro", "plan del 15 de septiembre")],
)
def test_papers_and_the_briefings_that_follow_them(folder, tmp_path, language, hard, followed):
    season = needs.season(folder, as_of="2024-09-15", out=tmp_path / "season", language=language, jobs=1)
    assert {"overview.pdf", "regions/r.pdf", "hospitals/a.pdf", "hospitals/b.pdf"} <= set(season.files)
    beds = season.table.query("location == 'A' and target == 'ward_occupied' and level == 'hard'").beds.max()
    first = pdf_pages(tmp_path / "season/hospitals/a.pdf")[0]
    assert hard in first and f" {beds - 600:.0f} " in first and "2023" in first
    needs.report(folder, out=tmp_path / "january", language=language, locations="A", jobs=1)
    assert followed in pdf_pages(tmp_path / "january/hospitals/a.pdf")[0]
    with pytest.raises(needs.InputError, match="cannot share a folder"):
        needs.report(folder, out=tmp_path / "season")


def months(dated="ME"):
    ends = pd.date_range("2021-01-31", "2024-08-31", freq="ME")
    middle = winter(ends - pd.Timedelta(days=15))
    columns = {"ward_occupied": noisy(4000 * middle), "attendances": noisy(1000 * ends.days_in_month.to_numpy())}
    dates = pd.date_range("2021-01-01", periods=len(ends), freq=dated)
    return pd.DataFrame({"date": dates, "location": "A", "ward_capacity": 4600, **columns})


@pytest.mark.parametrize("dated", ["ME", "MS"])
def test_monthly_counts_are_forecast_by_month(tmp_path, dated):
    table = needs.forecast(write_dataset(tmp_path, {"series": months(dated)}), horizon=12).table
    middle = table[table.output_type_id == 0.5].set_index(["target", "target_end_date"])
    assert middle.horizon["attendances"].to_dict() == dict(
        zip(pd.date_range("2024-09-30", periods=12, freq="ME"), range(1, 13), strict=True)
    )
    assert middle.value["ward_occupied", "2025-01-31"] == pytest.approx(4480, rel=0.02)
    np.testing.assert_allclose(middle.value["attendances"][["2025-01-31", "2025-02-28"]], [31_000, 28_000], rtol=0.02)


@pytest.mark.slow
def test_monthly_counts_work_in_every_command(cli, tmp_path):
    rows = months().assign(
        admissions=lambda rows: rows.ward_occupied // 20, cases=lambda rows: rows.ward_occupied, disease="flu"
    )
    data = write_dataset(tmp_path / "data", {"series": pd.concat([rows, rows.assign(disease="rsv")])})
    for command in (
        ["check"],
        ["weather"],
        ["immunity"],
        ["forecast"],
        ["backtest", "--origins", "2024-02-29"],
        ["fit", "--set", "input.disease=flu"],
    ):
        assert cli(command[0], data, *command[1:]).code == 0, command
    assert cli("season", data, "--no-pdf", "--out", tmp_path / "season").code == 0
    assert set(read_csv(tmp_path / "season/peaks.csv").disease) == {"flu", "rsv", "all"}
    assert cli("report", data, "--out", tmp_path / "run", "--jobs", 1).code == 0
    text = " ".join(pdf_pages(next((tmp_path / "run").glob("*s/*.pdf"))))
    assert "monthly means" in text and "fortnight" not in text
    assert read_csv(tmp_path / "run/summary.csv").headline[0] in text.replace("\xa0", " ")
    assert "1 to 12 months" in cli("forecast", data, "--horizon", 13).err


@pytest.mark.slow
@pytest.mark.parametrize("year", [2023, 2024])
def test_the_hard_level_covers_about_four_weeks_in_five_of_real_winters(shared, tmp_path, year):
    data = needs.load(shared / "data/castile", overrides={"model.country": "ES-CL"})
    plan = plan_of(data, tmp_path, as_of=f"{year}-09-15").patients.xs(("ward_occupied", "hard"), level=(1, 2))
    came = data.series.groupby(["location", pd.Grouper(key="date", freq="W-SUN")]).ward_occupied.max().dropna()
    plan, came = plan.align(came, join="inner")
    assert len(plan) > 300 and 0.72 <= (came <= plan).mean() <= 0.9


def test_one_places_paper_is_added_to_an_equal_plans(folder, tmp_path):
    for place in "AB":
        needs.season(folder, as_of="2024-09-15", out=tmp_path, locations=place, formats="docx", jobs=1)
    assert {path.name for path in tmp_path.rglob("*.docx")} == {"a.docx", "b.docx", "overview.docx"}
