"""Sources that answer with only part of the truth, and what is said when they are mended. All rows are simulated."""

import asyncio
import datetime as dt
import email.utils
import os
import tomllib

import pandas as pd
import pytest

import needs
from needs.routine import mail
from needs.simulation.stays import extract, simulate_stays
from needs.vocabulary import limits
from tests.weekly.conftest import MONDAY, WEEK, beds

pytestmark = pytest.mark.slow
OWNER, NORTH = "plan@example.org", "north@example.org"
DAY = pd.Timedelta(days=1)
STAYS = pd.concat(
    simulate_stays("2023-11-01", "2024-04-10", a_day=14, seed=seed).assign(
        Hospital=name, Patient=lambda rows, name=name: name + rows.Patient
    )
    for seed, name in enumerate(("North", "South"))
)


def listed(today, days=60):
    return extract(STAYS, f"{today - days * DAY:%F}", f"{today - DAY:%F}")


def assert_true_counts(planning):
    rows = needs.load(planning.folder).series
    for place, own in rows.groupby("location"):
        stays = STAYS[(STAYS.Hospital == place) & (STAYS.Unit != "ICU")]
        assert own.ward_occupied.tolist() == [((stays.Admitted <= d) & (stays.Discharged > d)).sum() for d in own.date]
    assert set(rows.location) == {"North", "South"}


@pytest.fixture
def source(planning, web, inbox):
    delivery = {"server": inbox.server, "sender": OWNER, "recipients": [{"address": NORTH}]}
    planning.configure(sources={"pas": {"url": f"{web.root}/pas.csv"}}, delivery=delivery)

    def run(rows, today=MONDAY, **options):
        web.pages["/pas.csv"] = rows
        return planning.run(today, **options), inbox.take()

    return run


def week_old_south(today, days):
    rows, old = listed(today, days), listed(today - WEEK, days - 7 if days > 7 else days)
    return pd.concat([rows[rows.Hospital == "North"], old[old.Hospital == "South"]])


@pytest.mark.parametrize(
    ("partial", "cause"),
    [
        (lambda today: listed(today).iloc[:-150], "South"),
        (lambda today: listed(today).sample(frac=0.9, random_state=0), "past"),
        (lambda today: listed(today, 7).sample(frac=0.6, random_state=0), "may lack rows"),
        (lambda today: week_old_south(today, 60), '"South": nothing has moved since 2024-03-03'),
        (lambda today: listed(today).query("Hospital == 'North'"), '"South": it is missing'),
    ],
    ids=["last rows lost", "some rows lost", "a short week", "a week old", "a hospital gone"],
)
def test_a_partial_list_is_held_back_and_a_whole_one_then_passes(planning, source, partial, cause):
    assert source(listed(MONDAY))[0].exit_code == 0
    before, (week, mails) = planning.stored(), source(partial(MONDAY + WEEK), MONDAY + WEEK)
    notice = mails[OWNER].get_content()
    if week.run is None:
        assert (week.exit_code, set(mails), planning.stored()) == (3, {OWNER}, before)
    else:
        newest = needs.load(planning.folder).series.groupby("location").date.max()
        assert week.exit_code == 1 and all(newest[place] == MONDAY - DAY for place in week.held)
    assert cause in notice and "--accept-changes" in notice and "SIM0" not in notice
    assert source(listed(MONDAY + 2 * WEEK), MONDAY + 2 * WEEK)[0].exit_code == 0
    assert_true_counts(planning)


@pytest.mark.parametrize(
    "partial",
    [lambda today: listed(today, 7).sample(frac=0.6, random_state=0), lambda today: week_old_south(today, 60)],
)
def test_whole_lists_mend_what_an_accepted_partial_one_did(planning, source, partial):
    source(listed(MONDAY))
    assert source(partial(MONDAY + WEEK), MONDAY + WEEK, accept_changes=True)[0].exit_code == 0
    week, _ = source(listed(MONDAY + 2 * WEEK, 14), MONDAY + 2 * WEEK)
    assert week.exit_code == 0, week.errors
    assert_true_counts(planning)


def test_a_short_file_in_a_folder_leaves_no_phantoms(planning, tmp_path):
    (folder := tmp_path / "exports").mkdir()
    planning.configure(sources={"pas": {"path": str(folder)}})
    for number in range(4):
        today = MONDAY + number * WEEK
        rows = listed(today, 7 if number else 60).sample(frac=0.6 if number == 1 else 1, random_state=0)
        rows.to_csv(path := folder / f"week {number}.csv", index=False)
        os.utime(path, (today.timestamp(),) * 2)
    assert planning.run(today).exit_code == 0
    newest = needs.load(planning.folder).series.iloc[-2:]
    assert (
        newest.ward_occupied.sum()
        == ((STAYS.Unit != "ICU") & (STAYS.Admitted < today) & (STAYS.Discharged >= today)).sum()
    )


@pytest.fixture
def each(planning, web, inbox, source):
    """As `source`, with a recipient for each hospital."""
    recipients = [{"address": f"{place}@example.org", "locations": [place]} for place in ("north", "south")]
    delivery = {"server": inbox.server, "sender": OWNER, "recipients": recipients}
    planning.configure(sources={"pas": {"url": f"{web.root}/pas.csv"}}, delivery=delivery)
    return source


def test_a_missing_hospital_stops_no_other_and_is_closed_once_that_is_accepted(each, planning):
    each(beds(capacity=105))
    week, mails = each(beds(MONDAY + WEEK, ["north"]), MONDAY + WEEK)
    assert week.exit_code == 1 and set(mails) == {NORTH, OWNER}
    assert each(beds(MONDAY + WEEK, ["north"]), MONDAY + WEEK, accept_changes=True)[0].exit_code == 0
    week, mails = each(beds(MONDAY + 2 * WEEK, ["north"]), MONDAY + 2 * WEEK)
    summary = pd.read_csv(next(week.run.rglob("summary.csv"))).set_index("location")
    assert week.exit_code == 0 and set(mails) == {NORTH}
    region = pd.DataFrame({"location": ["north", "south", "R"], "parent": ["R", "R", ""]})
    region.to_csv(planning.folder / "locations.csv", index=False)
    total = needs.forecast(planning.folder).capacity().query("location == 'R'").iloc[0]
    assert total.capacity == 200 and total.current == beds(MONDAY + 2 * WEEK, ["north"]).ward_occupied.iloc[-1]
    assert summary.alert["south"] == "unknown" and "closed since 4 Mar" in summary.headline["south"]


@pytest.mark.parametrize("source_gives", ["its past anew", "only new days", "old rows under the old name"])
def test_a_renamed_hospital_keeps_its_past_its_events_and_its_recipient(each, planning, source_gives):
    def renamed(today):
        rows = beds(today, days=7 if source_gives == "only new days" else 14)
        is_renamed = (rows.location == "north") & ((rows.date >= MONDAY) | (not source_gives.startswith("old")))
        return rows.assign(location=rows.location.mask(is_renamed, "North General"))

    with (planning.folder / "needs.toml").open("a") as settings:
        settings.write('\n[[events]]\nname = "Fair"\nstart = 2024-05-01\nlocations = ["north"]\n')
    each(beds())
    week, mails = each(renamed(MONDAY + WEEK), MONDAY + WEEK)
    assert "renamed" in week.errors[0] and set(mails) == {"south@example.org", OWNER}
    for today, accepts in ((MONDAY + WEEK, True), (MONDAY + 2 * WEEK, False)):
        week, mails = each(renamed(today), today, accept_changes=accepts)
        assert week.exit_code == 0 and "North General" in mails[NORTH]["Subject"]
    assert needs.load(planning.folder).series.location.value_counts().to_dict() == {"North General": 56, "south": 56}


def test_one_hospitals_source_that_is_down_stops_no_other(planning, web, inbox, each):
    sources = {place: {"url": f"{web.root}/{place}.csv"} for place in ("north", "south")}
    planning.configure(
        sources=sources, delivery=tomllib.loads((planning.folder / "needs.toml").read_text())["delivery"]
    )
    web.pages |= {f"/{place}.csv": beds(names=[place]) for place in sources}
    planning.run(), inbox.take()
    web.pages |= {"/north.csv": beds(MONDAY + WEEK, ["north"]), "/south.csv": None}
    assert planning.run(MONDAY + WEEK).exit_code == 3 and set(inbox.take()) == {NORTH, OWNER}


def test_a_date_in_the_future_does_not_disarm_the_guard(source):
    rows = beds()
    source(pd.concat([rows, rows[:1].assign(date=pd.Timestamp("2024-09-03"))]))
    assert '"south": it is missing' in source(beds(MONDAY + WEEK, ["north"]), MONDAY + WEEK)[0].errors[0]


def test_a_mended_count_that_changes_no_advice_is_not_mailed(source):
    rows = beds(names=["north"])
    source(rows)
    rows.iloc[-3, rows.columns.get_loc("ward_occupied")] += 2
    assert not source(rows, MONDAY + DAY)[1]


def test_a_slow_confirmation_is_waited_for_and_a_second_try_has_the_first_date(source, inbox, monkeypatch):
    async def slowly(server, session, envelope):
        await asyncio.sleep(1)
        return await take(server, session, envelope) if is_up else "451 Later"

    take, is_up, dates = inbox.handle_DATA, False, iter(range(1_700_000_000, 1_800_000_000, 3600))
    inbox.handle_DATA = slowly
    monkeypatch.setattr(limits, "SILENCE_SECONDS", 0.8)
    monkeypatch.setattr(mail, "formatdate", lambda localtime: email.utils.formatdate(next(dates)))
    assert "451" in source(beds())[0].errors[0]
    is_up = True
    week, mails = source(beds())
    assert week.exit_code == 0 and mails[NORTH]["Date"].datetime.replace(tzinfo=dt.UTC).timestamp() == 1_700_000_000


def test_counts_that_only_repeat_are_held_back(source):
    rows = beds()
    rows.loc[(rows.location == "south") & (rows.date > "2024-02-24"), "ward_occupied"] = 101
    assert '"south": nothing has moved since' in source(rows)[0].errors[0]


def test_mended_counts_are_sent_as_a_correction_once_and_silence_is_explained(source):
    rows = beds(names=["north"])
    wrong = rows.assign(ward_capacity=rows.ward_capacity.where(rows.date < "2024-02-01", 105))
    first = source(wrong)[1][NORTH].get_body().get_content().splitlines()[1]
    sent = source(rows)[1][NORTH]
    assert sent["Subject"].startswith("Correction: [Normal]")
    assert f"which said: {first}" in sent.get_body().get_content()
    week, mails = source(rows, MONDAY + DAY)
    assert not mails and week.mailed == [
        f"Nothing was sent to {NORTH}: there is no newer count, and no alert has risen since the last run."
    ]


@pytest.mark.parametrize("reason", ["full", "confirmed"])
def test_the_weekly_run_knows_what_the_forecasts_judge_knows(source, planning, reason):
    rows = beds()
    is_still = (rows.location == "south") & (rows.date > "2024-02-24")
    rows.loc[is_still, "ward_occupied"] = 101
    if reason == "full":
        rows.loc[rows.location == "south", "ward_capacity"] = 101
    else:
        with (planning.folder / "needs.toml").open("a") as settings:
            settings.write("\n[confirmed]\nsouth = [2024-02-27]\n")
    week, mails = source(rows)
    assert week.exit_code == 0 and NORTH in mails
