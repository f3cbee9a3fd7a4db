"""Wrong counts and beds are set aside wherever they fall, and a real surge is not. Simulated, unless said."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import needs
from needs.data.building import build_panel
from needs.data.judging.verdicts import Verdict, is_set_aside
from needs.simulation.example import stay
from tests.helpers import CASES, ordinary_hospital, quantile, read_csv, series
from tests.pages import pages_of, words


def hospital(seed=0, days=60):
    rng = np.random.default_rng(seed)
    admissions = rng.poisson(30, (1, days + 30))
    ward, icu, others = (stay(rng, rng.poisson(rate, admissions.shape), 7)[0][0, 30:] for rate in (30, 7, 40))
    columns = {"ward": ward, "icu": icu, "ward_occupied": ward + others, "admissions": admissions[0, 30:]}
    return series("Quillby", **columns, ward_capacity=600).astype(dict.fromkeys(columns, float))


def spoil(rows, fault):
    if fault == "zero":
        rows.loc[57:, "icu"] = 0
    elif fault == "frozen":
        rows.loc[51:, "ward"] = rows.ward[50]
    elif fault == "over":
        rows.loc[59, "ward_occupied"] = 1730
    elif fault == "slip":
        rows.loc[59, "icu"] *= 10
    else:
        rows.iloc[59, 2:] = rows.iloc[58, 2:]
    return rows


@pytest.mark.parametrize(
    ("fault", "measure", "day"),
    [
        ("zero", "icu", 57),
        ("frozen", "ward", 51),
        ("over", "ward_occupied", 59),
        ("slip", "icu", 59),
        ("twice", "ward", 59),
    ],
)
def test_a_fault_is_named_and_forecast_without(fault, measure, day):
    spoilt = spoil(hospital(), fault)
    found = needs.forecast(spoilt, model="pretrained", occupancy=True)
    assert any(text.startswith("Quillby") and f"{spoilt.date[day]:%Y-%m-%d}" in text for text in found.warnings)
    assert quantile(found.table, 0.5, measure)[1] == pytest.approx(hospital()[measure][day - 1], rel=0.15)
    assert found.capacity().query("target == 'ward'").other.iloc[0] < 400


def test_a_confirmed_count_is_believed():
    spoilt = spoil(hospital(), "slip")
    dataset = needs.load(spoilt, overrides={"confirmed.Quillby": "2021-03-01"})
    found = needs.forecast(dataset, model="flat")
    assert not any("slip" in text for text in found.warnings)
    assert found.capacity().query("target == 'icu'").current.iloc[0] == spoilt.icu[59]


def test_page_one_says_what_was_set_aside(tmp_path):
    dataset = needs.load(spoil(hospital(), "slip"), settings={"report": {"record_weeks": 0}})
    page = (
        needs.report(dataset, out=tmp_path, jobs=1, model="pretrained").folder / "web/regions/quillby.html"
    ).read_text()
    assert page.index("looks like a slip") < page.index("This week")


@given(st.integers(0, 10**6), st.floats(2, 10), st.integers(6, 25))
def test_a_real_surge_is_believed(seed, doubling_days, days):
    rng = np.random.default_rng(seed)
    admissions = rng.poisson(2 * 2 ** (np.arange(days) / doubling_days))
    surge = series(admissions=admissions, ward=stay(rng, admissions[None], 8)[0][0], ward_capacity=30)
    assert not build_panel(needs.load(pd.concat([surge, hospital(seed, days)])).at()).doubts


def uneven(*newest, location="A", unit=1):
    return series(location, "2024-07-06", 7, admissions=unit * np.array([20, 90, 30, 140, 25, 110] * 4 + [*newest]))


@pytest.mark.parametrize(
    ("rows", "settings", "is_warned"),
    [
        (uneven(60, 600), {}, True),
        (uneven(60, 200), {}, False),
        (uneven(60, np.nan, 600), {}, True),
        (pd.concat([uneven(60, 600), uneven(60, 50, 70, location="B")]), {}, True),
        (uneven(60, 600, unit=0.01), {"rates": {"admissions": {"per": 100_000}}}, True),
        (uneven(60, 600), {"confirmed": {"A": "2024-12-28"}}, False),
        (uneven(60, 600), {"events": [{"name": "Outbreak", "start": "2024-12-22", "demand": 9}]}, False),
    ],
)
def test_a_tenfold_count_that_an_uneven_series_lets_pass_is_still_warned_of(rows, settings, is_warned):
    dataset = needs.load(rows, settings=settings)
    assert not build_panel(dataset.at()).doubts
    assert any("The forecast rests on that count" in text for text in needs.check(dataset).warnings) == is_warned


def verdicts(rows, measure="ward_occupied", **settings):
    return build_panel(needs.load(rows, settings=settings).at()).verdicts[measure][0]


def fortnight(rows, **settings):
    table = needs.forecast(needs.load(rows, settings=settings), jobs=1).capacity()
    return table[table.target == "ward_occupied"].iloc[13]


@given(
    seed=st.integers(0, 1000),
    first=st.integers(0, 59),
    length=st.integers(1, 3),
    factor=st.sampled_from([0, 0.1, 0.5, 2, 10]),
    column=st.sampled_from(["ward_occupied", "ward_capacity"]),
)
def test_exactly_the_wrong_days_are_set_aside(seed, first, length, factor, column):
    rows = ordinary_hospital(60, seed=seed)
    wrong = rows.index[first : first + length]
    rows.loc[wrong, column] = np.round(factor * rows.loc[wrong, column])
    repairs = build_panel(needs.load(rows).at()).repairs
    assert repairs[["measure", "date"]].to_numpy().tolist() == [[column, day] for day in rows.date[wrong]]


@given(st.integers(0, 1000), st.lists(st.tuples(st.integers(0, 110), st.integers(1, 25)), min_size=1, max_size=3))
def test_zeros_are_no_report_wherever_and_however_many(seed, outages):
    rows = ordinary_hospital(120, seed=seed)
    for first, length in outages:
        rows.loc[first : first + length - 1, "ward_occupied"] = 0
    np.testing.assert_array_equal(verdicts(rows) == Verdict.ZERO, rows.ward_occupied == 0)


def test_zeros_are_true_in_a_small_unit_and_on_a_clinics_days_off():
    rng = np.random.default_rng(0)
    small = series(icu_occupied=rng.poisson(1.5, 200))
    assert not verdicts(small, "icu_occupied").any()
    clinic = series(attendances=rng.poisson(60, 70))
    clinic.loc[(clinic.date.dt.day_of_week >= 5) | (clinic.index == 45), "attendances"] = 0
    assert not verdicts(clinic, "attendances").any()


def test_later_days_overturn_a_verdict():
    rows = ordinary_hospital(70)
    rows.loc[60:, ["ward_occupied", "ward_capacity"]] *= 2
    assert verdicts(rows[:61])[60] == Verdict.SPIKE
    assert verdicts(rows[:67])[60:].tolist() == [Verdict.CHANGE] + [Verdict.TRUE] * 6
    (warning,) = needs.check(rows).warnings
    assert f"on {rows.date[60]:%Y-%m-%d}, and are taken to stay" in warning
    assert fortnight(rows).p50 == pytest.approx(2 * 180, rel=0.05)


def test_the_true_day_after_a_long_fault_is_believed_at_once():
    rows = ordinary_hospital(70)
    rows.loc[53:68, "ward_occupied"] = np.round(rows.ward_occupied / 2)
    assert not is_set_aside(verdicts(rows)[69])


def test_a_verdict_sees_nothing_after_the_as_of_day():
    rows = ordinary_hospital(70)
    rows.loc[60:, ["ward_occupied", "ward_capacity"]] *= 2
    whole, cut = (needs.forecast(each, as_of=rows.date[60]) for each in (rows, rows[:61]))
    pd.testing.assert_frame_equal(whole.capacity(), cut.capacity())
    assert whole.warnings == cut.warnings and len(whole.warnings) == 2


def test_a_ward_that_closes_is_followed():
    rows = ordinary_hospital(120, patients=280, beds=300)
    rows.loc[110:, ["ward_occupied", "ward_capacity"]] = np.round(0.8 * rows[["ward_occupied", "ward_capacity"]])
    assert fortnight(rows).p50 == pytest.approx(0.8 * 280, rel=0.04)


@pytest.mark.parametrize(("beds", "is_believed"), [(170, True), (240, True), (20, False), (2000, False), (0, False)])
def test_the_newest_beds_are_believed_unless_they_look_like_a_slip(beds, is_believed):
    rows = ordinary_hospital(60)
    rows.loc[59, "ward_capacity"] = beds
    assert fortnight(rows).capacity == (beds if is_believed else 200)
    assert is_believed or "All staffed ward beds" in needs.check(rows).warnings[0]


@pytest.mark.parametrize("factor", [0, 0.3, 3])
def test_a_fault_that_is_confirmed_as_true_hardly_widens_the_range(factor):
    rows = ordinary_hospital(28)
    sound = fortnight(rows)
    rows.loc[[10, 11, 17, 18], "ward_occupied"] *= factor
    spoilt = fortnight(rows, confirmed={"A": list(rows.date[[10, 17]].dt.date)})
    assert spoilt.p90 - spoilt.p10 < 1.3 * (sound.p90 - sound.p10)


@pytest.mark.parametrize("factor", [0, 5])
def test_a_fault_that_no_verdict_catches_cannot_widen_the_range_tenfold(factor, monkeypatch):
    rows = ordinary_hospital(40)
    sound = fortnight(rows)
    monkeypatch.setattr(
        "needs.data.panel.judge", lambda counts, *_, **__: (counts.copy(), np.zeros(counts.shape, "i1"))
    )
    rows.loc[[23, 24, 30, 31], "ward_occupied"] *= factor
    spoilt = fortnight(rows)
    assert spoilt.p90 - spoilt.p10 < 3 * (sound.p90 - sound.p10)
    assert spoilt.p50 == pytest.approx(180, rel=0.1)


@pytest.mark.parametrize(
    "case", ["beds-filled-in-ahead", "doubled-then-right", "zeros-for-one-weekend", "zeros-last-month"]
)
def test_the_invented_faults_are_forecast_rightly(case):
    folder = CASES / "faults" / case
    table = needs.forecast(folder / "counts.csv").table
    middle = table[(table.output_type_id == 0.5) & (table.horizon > 0)].set_index("target_end_date").value
    for row in read_csv(folder / "expected.csv").itertuples():
        assert row.low <= middle[row.date] <= row.high


@pytest.mark.slow
@pytest.mark.parametrize("name", ["italy-regions", "spain-provinces"])
def test_the_real_first_waves_pass(shared, name):
    dataset = needs.load(shared / "data" / name)
    for day in pd.date_range("2020-02-28", "2020-04-01"):
        doubts = build_panel(dataset.at(day)).doubts
        assert not [each for each in doubts if each.verdict == Verdict.SPIKE and each.measure in ("ward", "icu")]
        assert sum(each.is_newest and each.verdict == Verdict.SPIKE for each in doubts) <= 1


def newest_verdicts(rows, measure, **settings):
    return build_panel(needs.load(rows, settings=settings).at()).verdicts[measure][:, -1].tolist()


@pytest.mark.parametrize("start", ["2021-04-20", "2021-04-29"])
@pytest.mark.parametrize("size", [{"demand": 0.02}, {}, {"beds": {"ward": -5}}])
@pytest.mark.parametrize(("count", "verdict"), [(290, Verdict.SPIKE), (18, Verdict.DROPOUT), (0, Verdict.ZERO)])
def test_no_event_switches_the_judge_off(start, size, count, verdict):
    rows = ordinary_hospital(60)
    rows.loc[59, "ward_occupied"] = count
    event = {"name": "Works", "start": start, "end": "2021-05-20", **size}
    assert newest_verdicts(rows, "ward_occupied", events=[event]) == [verdict]


@pytest.mark.parametrize(
    ("measure", "factor", "size"),
    [
        ("ward_occupied", 1.5, {"demand": 0.5}),
        ("ward_occupied", 1, {"demand": 0.5}),
        ("ward_occupied", 0.6, {}),
        ("elective_admissions", 0.02, {}),
        ("elective_admissions", 0, {}),
        ("attendances", 3, {}),
    ],
)
@pytest.mark.parametrize("days", [51, 53, 60])
def test_what_an_event_explains_is_believed(measure, factor, size, days):
    counts = ordinary_hospital(days).ward_occupied
    counts[50:52] = np.round(counts[50:52] * factor)
    event = {"name": "Strike", "start": "2021-04-20", "end": "2021-04-21", **size}
    dataset = needs.load(series(start="2021-03-01", **{measure: counts}), settings={"events": [event]})
    assert not build_panel(dataset.at()).verdicts[measure].any()


def test_a_confirmation_does_not_cover_the_next_days_slip():
    rows = ordinary_hospital(60, beds=500)
    rows.loc[58:, "ward_occupied"] = [368, 3700]
    panel = build_panel(needs.load(rows, settings={"confirmed": {"A": "2021-04-28"}}).at())
    assert panel.verdicts["ward_occupied"][0, -2:].tolist() == [Verdict.CHANGE, Verdict.SPIKE]


@pytest.mark.parametrize(("others", "own", "is_believed"), [(1, 3, False), (2.2, 3, True), (2.2, 20, False)])
def test_a_rise_that_other_places_share_is_no_slip(others, own, is_believed):
    factors = {"A": own, "B": others, "C": others, "D": others}
    weeks = np.array([36, 38, 37, 35, 38, 37, 36, 38, 37, 37.0])
    rows = pd.concat(series(name, step=7, flu_admissions=[*weeks, round(37 * n)]) for name, n in factors.items())
    assert (newest_verdicts(rows, "admissions")[0] == Verdict.TRUE) == is_believed


def test_a_backlog_at_every_place_is_still_one_once_it_has_passed():
    counts = np.r_[[100, 103, 98, 101] * 8, 380, [100, 102] * 3]
    rows = pd.concat(series(name, cases=counts + n) for n, name in enumerate("ABC"))
    assert (build_panel(needs.load(rows).at()).verdicts["cases"][:, 32] == Verdict.SPIKE).all()


@pytest.mark.slow
def test_west_virginias_real_onset_is_believed(shared):
    panel = build_panel(needs.load(shared / "data/more-published/nhsn_2025-01-02.csv").at())
    assert panel.diseases["flu"].values["admissions"][panel.ids.get_loc("WV"), -2:].tolist() == [37, 102]


@pytest.mark.parametrize(("days_later", "is_warned"), [(32, True), (4, False)])
def test_a_mistyped_month_in_the_newest_row_is_named_on_page_one(days_later, is_warned):
    rows = ordinary_hospital(15)
    rows.loc[14, "date"] = rows.date[13] + pd.Timedelta(days=days_later)
    assert ("Check that date" in words(pages_of(rows)).partition("What is coming?")[0]) == is_warned
