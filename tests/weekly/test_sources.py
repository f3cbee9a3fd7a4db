"""Sources are stored with their day, and a bad one changes nothing."""

import json
import os
import sqlite3

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import needs
from needs.data.building import build_panel
from needs.data.dataset import newest
from needs.data.delay import find_delay
from needs.routine.vintages import with_vintage
from needs.simulation.stays import extract, simulate_stays
from tests.helpers import series
from tests.weekly.conftest import MONDAY, WEEK, beds, free_port

DAY = pd.Timedelta(days=1)


def test_a_revision_is_known_from_the_day_it_was_fetched(planning, web):
    planning.configure(sources={"beds": {"url": f"{web.root}/beds.csv"}}, input={"date_order": "ymd"})
    web.pages["/beds.csv"] = first = beds()
    assert planning.run().run == planning.folder / "reports/2024-03-04"
    second = beds(MONDAY + WEEK, days=10)
    second.loc[second.date == MONDAY - DAY, "ward_occupied"] = 111
    web.pages["/beds.csv"] = second
    assert planning.run(MONDAY + WEEK).exit_code == 0

    def sunday(as_of):
        rows = needs.load(planning.folder).at(as_of).series
        return rows.ward_occupied[rows.date == MONDAY - DAY].tolist(), len(rows)

    assert sunday(MONDAY + 6 * DAY) == (first.ward_occupied[first.date == MONDAY - DAY].tolist(), 2 * 42)
    assert sunday(MONDAY + WEEK) == ([111, 111], 2 * 49)
    assert sunday(MONDAY - WEEK) == ([], 2 * 35)


@given(st.lists(st.lists(st.none() | st.integers(0, 3), min_size=4, max_size=4), min_size=1, max_size=5))
def test_every_day_sees_the_last_value_given_up_to_it(editions):
    dates, stored, last, expected = pd.date_range(end=MONDAY, periods=4), None, {}, {}
    for number, values in enumerate([[1] * 4, *editions]):
        rows = pd.DataFrame({"date": dates, "location": "A", "icu": pd.Series(values, dtype=float)})
        stored = with_vintage(stored, rows, MONDAY + number * DAY)
        last |= {date: value for date, value in zip(dates, values, strict=True) if value is not None}
        expected[MONDAY + number * DAY] = dict(last)
    for day, values in expected.items():
        assert newest(stored[stored.as_of <= day]).set_index("date").icu.to_dict() == values


def test_late_reports_are_learnt_from_the_fetches_and_not_diluted_by_the_history():
    stored = None
    for today in MONDAY + WEEK * pd.RangeIndex(4):
        days = 200 + (today - MONDAY).days
        rows = series(start=MONDAY - 200 * DAY, admissions=[1000.0] * (days - 1) + [500.0])
        stored = with_vintage(stored, rows, today)
    delay, _ = find_delay(build_panel(needs.load(stored)), "admissions")
    assert delay.complete[-1, 0, -1] == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize(
    ("page", "cause"),
    [
        (None, "404 Not Found"),
        (beds(), "stale: the newest count is of 2024-03-03, 8 days ago"),
        (beds(MONDAY + WEEK).drop(columns="ward_capacity"), 'no longer gives "ward_capacity"'),
        (beds(MONDAY + WEEK).rename(columns={"ward_occupied": "icu_occupied"}), "columns have changed"),
        ("<html><body>Please log in</body></html>", "beds.csv"),
        ("date,location,ward_occupied,ward_capacity\n", "beds"),
    ],
    ids=["down", "stale", "column gone", "column renamed", "login page", "empty"],
)
def test_a_bad_source_leaves_the_data_whole_and_only_the_owner_hears(planning, web, inbox, page, cause):
    delivery = {"server": inbox.server, "sender": "plan@example.org", "recipients": [{"address": "a@example.org"}]}
    planning.configure(sources={"beds": {"url": f"{web.root}/beds.csv"}}, delivery=delivery)
    web.pages["/beds.csv"] = beds()
    planning.run()
    before, _ = planning.stored(), inbox.take()
    web.pages["/beds.csv"] = page
    assert [planning.run(MONDAY + WEEK).exit_code for _ in range(2)] == [3, 3]
    ((address, notice),) = inbox.take().items()
    assert address == "plan@example.org" and cause in notice.get_content()
    assert planning.stored() == before and not (planning.folder / "reports/2024-03-11").exists()


def test_changed_columns_can_be_accepted_and_old_counts_allowed(planning):
    planning.configure(sources={"beds": {"path": "../beds.csv"}})
    beds().to_csv(planning.folder.parent / "beds.csv", index=False)
    assert "stale" in planning.run(MONDAY + 4 * WEEK).errors[0] and not planning.stored()
    planning.run()
    planning.configure(sources={"beds": {"path": "../beds.csv", "stale_days": 10}})
    beds().drop(columns="ward_capacity").to_csv(planning.folder.parent / "beds.csv", index=False)
    assert planning.run(MONDAY + WEEK, accept_columns=True).exit_code == 0


def test_a_question_is_asked_in_the_terms_of_the_source(planning, web):
    web.pages["/x"] = beds(names="A").drop(columns=["location", "ward_capacity"]).set_axis(["Day", "Zork"], axis=1)
    planning.configure(sources={"St Mary": {"url": f"{web.root}/x"}})
    assert 'sources."St Mary".columns.' in planning.run().errors[0]
    planning.configure(sources={"St Mary": {"url": f"{web.root}/x", "columns": {"ward_occupied": "Zork"}}})
    assert planning.run().exit_code == 0 and set(needs.load(planning.folder).series.location) == {"St Mary"}


def test_a_folder_of_exports_outranks_the_history_and_the_newest_file_wins(planning):
    beds(MONDAY - WEEK).assign(ward_occupied=90).to_csv(planning.folder / "history.csv", index=False)
    (exports := planning.folder / "exports").mkdir()
    for age, (name, count) in enumerate([("a.csv", 92), ("b.csv", 91)]):
        beds(MONDAY - age * DAY, days=9).assign(ward_occupied=count).to_csv(exports / name, index=False)
        os.utime(exports / name, (1000 - age, 1000 - age))
    planning.configure(sources={"beds": {"path": "exports"}})
    assert planning.run().exit_code == 0
    counts = needs.load(planning.folder).series.query("location == 'north'").ward_occupied
    assert counts.tolist() == [90] * 39 + [91] + [92] * 9


def test_running_totals_names_and_regions_survive_the_store(planning, web):
    rows = series("01", MONDAY - 30 * DAY, total_cases=range(1000, 1300, 10)).assign(name="Hill, upper", parent="R")
    web.pages["/a.csv"] = rows
    planning.configure(sources={"a": {"url": f"{web.root}/a.csv"}})
    assert planning.run().exit_code == 0
    dataset = needs.load(planning.folder)
    assert set(dataset.series.cases.dropna()) == {10}
    assert dataset.locations.loc["01", ["name", "parent"]].tolist() == ["Hill, upper", "R"]


@pytest.mark.slow
def test_of_a_list_of_stays_from_sqlite_only_counts_are_stored_and_the_weeks_join(planning, tmp_path):
    stays = simulate_stays("2023-11-01", "2024-03-10", a_day=30)
    source = {"database": f"sqlite:///{tmp_path / 'pas.db'}", "query": "select * from stays where Unit not like '%:x'"}
    planning.configure(sources={"St Mary": source})
    for first, today in (("2023-12-01", MONDAY), ("2024-03-04", MONDAY + WEEK)):
        with sqlite3.connect(tmp_path / "pas.db") as database:
            extract(stays, first, f"{today - DAY:%F}").to_sql("stays", database, if_exists="replace", index=False)
        week = planning.run(today)
        assert week.exit_code == 0, week.errors
    rows = needs.load(planning.folder).series
    on_ward = stays[stays.Unit != "ICU"]
    assert rows.ward_occupied.tolist() == [
        ((on_ward.Admitted <= d) & (on_ward.Discharged > d)).sum() for d in rows.date
    ]
    assert rows.date.max() == MONDAY + WEEK - DAY
    assert not any(b"SIM0" in content for content in planning.stored("*").values())


def test_secrets_reach_the_server_and_no_file_or_message(planning, web, inbox, monkeypatch):
    secret = "s3 cr/et&@x"
    monkeypatch.setenv("TOKEN", secret)
    monkeypatch.setenv("WHOLE", f"postgresql+nodriver://ann:s3cret@127.0.0.1:{free_port()}/beds")
    source = {"url": web.root + "/beds.csv?key=${TOKEN}", "headers": {"X-Key": "${TOKEN}"}}
    delivery = {"server": inbox.server, "sender": "plan@example.org", "password": "${TOKEN}"}
    planning.configure(sources={"beds": source}, delivery=delivery)
    web.pages["/beds.csv"] = beds()
    good = planning.run()
    assert good.exit_code == 0 and (web.asked[0][1]["key"], web.asked[0][2]["X-Key"]) == (secret, secret)
    assert "sources" not in json.loads((good.run / "run.json").read_text())["settings"]
    others = {"b": {"url": web.root + "/${TOKEN}"}, "c": {"database": "${WHOLE}", "query": "select 1"}}
    planning.configure(sources=others | {"d": {"url": web.root + "/${UNSET_NAME}"}}, delivery=delivery)
    bad = planning.run()
    assert len(bad.errors) == 3 and "UNSET_NAME is not set" in bad.errors[2]
    assert inbox.logins == [("plan@example.org", secret)]
    texts = [*bad.errors, inbox.take()["plan@example.org"].get_content()]
    texts += [content.decode() for name, content in planning.stored("*").items() if name.endswith((".json", ".csv"))]
    assert not any("s3" in text for text in texts)


@pytest.mark.parametrize(
    "sections",
    [
        {"sources": {"a": {"database": "postgresql://ann:hunter2@127.0.0.1/x", "query": "select 1"}}},
        {"open_meteo": {"key": "hunter2"}},
        {"delivery": {"server": "127.0.0.1", "sender": "a@example.org", "password": "hunter2"}},
    ],
)
def test_a_secret_in_the_settings_is_refused_and_not_repeated(planning, cli, sections):
    planning.configure(**sections)
    done = cli("weekly", planning.folder)
    assert done.code == 2 and "environment variable" in done.err and "hunter2" not in done.err
