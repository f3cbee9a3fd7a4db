"""`needs serve` and `needs people`. All counts are simulated."""

import re
import threading
import time

import pandas as pd
import pytest

from needs.app import people
from needs.app.jobs import Jobs
from needs.app.server import create_shared_app
from needs.plumbing.bundled import EXAMPLES
from tests.app.conftest import ORIGIN, PORT, Office, two_weeks
from tests.app.test_entries import HOME, export
from tests.runs.test_season import months

OWNERS = re.compile(r"/(new|blank|people|deleted/.*)$|.*/(rename|delete)$")
FOR_ALL = re.compile(r"/(language|sign-out)$|.*/cancel$")


def role_for(path, method):
    """From the manual's words, not from the server's own table."""
    if OWNERS.match(path):
        return "owner"
    return "editor" if path.startswith("/draft") or (method == "POST" and not FOR_ALL.match(path)) else "viewer"


def test_every_route_checks_the_role(office):
    office.member("Owner", "owner").drop({"St Mary.csv": two_weeks()}).settle()
    before, walked = office.stranger().stored(), 0
    for rank, role in enumerate([None, *people.ROLES]):
        for rule in office.app.url_map.iter_rules():
            path = rule.build(dict.fromkeys(rule.arguments, "elsewhere") | (rule.defaults or {}))[1]
            for method in rule.methods - {"OPTIONS"} if not re.match(r"/(static|assets|briefing|join)", path) else ():
                client = (office.member(role, role) if role else office.stranger()).client
                status = client.open(path, method=method, headers={"Origin": ORIGIN}).status_code
                assert (status == 403) == (rank <= people.ROLES.index(role_for(path, method))), (role, method, path)
                walked += 1
    after = office.stranger().stored()
    assert walked > 250 and {name for name in after if after[name] != before.get(name)} <= {".people/people.json"}


def test_a_link_works_once_after_a_post_and_only_its_hash_is_stored(office, cli):
    link = cli("people", office.folder, "invite", "Ana", "--role", "editor").out.split()[-1]
    path, (scanner, ana, late) = link.removeprefix(ORIGIN), (office.stranger() for _ in range(3))
    assert scanner.client.get(path, headers={"Sec-Fetch-Site": "cross-site"}).status_code == 200
    assert scanner.get("/").response.status_code == 403
    assert "Sign out (Ana)" in ana.post(path).text and late.post(path).response.status_code == 403
    secrets = [path.split("/")[-1], *(cookie.value for cookie in ana.client._cookies.values())]
    assert not any(secret.encode() in content for secret in secrets for content in ana.stored().values())


def test_an_invitation_expires(office, monkeypatch):
    token, now = office.people.invite("Ana", "viewer"), time.time()
    monkeypatch.setattr(people.time, "time", lambda: now + 7 * 86_400 + 1)
    assert office.stranger().post(f"/join/{token}").response.status_code == 403


def test_a_sign_in_outlasts_a_restart_and_ends_on_sign_out_or_removal(office, cli):
    ana, ben = office.member("Ana", "viewer"), office.member("Ben", "viewer")
    cookies = dict(ana.client._cookies)
    ana.client.application = ben.client.application = Office(office.folder).stranger().app
    assert [each.get("/").response.status_code for each in (ana, ben)] == [200, 200]
    ana.post("/sign-out").client._cookies.update(cookies)
    assert cli("people", office.folder, "remove", "Ben").code == 0
    office.people.invite("Ben", "viewer")
    assert [each.get("/").response.status_code for each in (ana, ben)] == [403, 403]


def test_owners_manage_people_on_screen_and_one_always_remains(office):
    owner = office.member("Owner", "owner")
    link = re.search(r'id="link" value="([^"]+)"', owner.post("/people", person="<b>Ana</b>", role="viewer").source)[1]
    ana = office.stranger().post(link.removeprefix(ORIGIN))
    assert "<b>Ana" not in owner.post("/people", person="<b>Ana</b>", role="owner", change="").source
    assert ana.get("/people").response.status_code == 200
    assert "Only another owner" in owner.post("/people", person="owner", role="viewer").text


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.example"},
        {"Origin": "https://other.example"},
        {"Origin": ORIGIN},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_only_the_public_host_and_origin_are_served(tmp_path, headers):
    app = create_shared_app(tmp_path, "https://beds.example", PORT)
    client, token = app.test_client(), app.extensions["needs"].people.invite("Ana", "owner")
    cookie = client.post(f"https://beds.example/join/{token}").headers["Set-Cookie"]
    assert all(word in cookie for word in ("__Host-", "Secure", "HttpOnly", "SameSite=Strict"))
    assert "frame-ancestors 'none'" in client.get("https://beds.example/people").headers["Content-Security-Policy"]
    assert client.get("https://beds.example/people").status_code == 200
    assert client.get("https://beds.example/people", headers=headers).status_code == 403


@pytest.mark.parametrize(
    "flags",
    [["--public-url", "http://beds.example"], ["--public-url", "https://beds.example/a"], ["--host", "192.0.2.1"]],
)
def test_it_will_not_be_reached_in_the_clear(cli, tmp_path, flags):
    finished = cli("serve", tmp_path, "--port", 0, *flags)
    assert finished.code == 2 and "https" in finished.err


def test_one_persons_job_neither_waits_for_nor_cancels_anothers():
    jobs, go = Jobs(), threading.Event()

    def slow(progress):
        go.wait(10)
        progress("", 1, 1)
        return "slow"

    shared = jobs.ensure("p", "past_1", "r1", slow, visitor="ana", outlasts_edits=True)
    shared.waiting |= {"ana", "ben"}
    quick = jobs.ensure("p", "past_2", "r1", lambda _: "quick", visitor="cai", outlasts_edits=True)
    assert quick.ended.wait(10) and shared.is_running
    shared.leave("ana")
    jobs.ensure("p", "past_1", "r2", lambda _: "edited", visitor="cai", outlasts_edits=True)
    go.set()
    assert jobs.ensure("p", "past_1", "r2", slow, visitor="ben", outlasts_edits=True) is shared
    assert shared.ended.wait(10) and shared.result == "slow"


@pytest.mark.slow
def test_what_the_weekly_run_fetches_appears_and_is_not_undone(office, tmp_path):
    from needs.routine.week import Options, run_week

    owner = office.member("Owner", "owner").drop({"beds.csv": export()}).settle()
    folder, source = office.folder / "beds", tmp_path / "export.csv"
    with (folder / "needs.toml").open("a") as file:
        file.write(f"\n[sources.wards]\npath = '{source}'\n")
    owner.get(f"{HOME}/settings").submit(confidence="80").settle()
    export(35).to_csv(source, index=False)
    assert not run_week(folder, pd.Timestamp("2021-04-05"), Options(jobs=1), lambda *_: None).errors
    assert "in use on 4 April" in owner.get(f"{HOME}/").text
    assert "wards Up to date 5 Apr 2021 4 Apr 2021" in owner.get(f"{HOME}/sources").text
    owner.submit(f"{HOME}/versions/{owner.desk.workspace.project('beds').newest_version()}")
    assert "in use on 4 April" in owner.text
    export(42, places="A").to_csv(source, index=False)
    run_week(folder, pd.Timestamp("2021-04-12"), Options(jobs=1), lambda *_: None)
    assert "wards Held back: looks incomplete 12 Apr 2021" in owner.get(f"{HOME}/sources").text


@pytest.mark.slow
def test_a_seasons_plan_is_tried_downloaded_kept_and_then_followed(visitor):
    rows, home = pd.read_csv(EXAMPLES["season"] / "series.csv").query("location == 'H3'"), "/project/h3"
    visitor.drop({"H3.csv": rows[rows.date <= "2024-09-15"]})
    plain = visitor.get(f"{home}/season?from=2024-09-15").text
    assert "Hard winter" in plain and "within 92% full" in plain
    tried = "from=2024-09-15&target=85&closed=200&start=2025-01-06&end=2025-01-12"
    assert "What-if, not kept" in visitor.get(f"{home}/season?{tried}").text and "within 85% full" in visitor.text
    assert visitor.get(f"{home}/season-file/pdf?{tried}").response.data.startswith(b"%PDF")
    assert "The plan of 15 September 2024 is kept" in visitor.post(f"{home}/season", **{"from": "2024-09-15"}).text
    visitor.drop({"H3.csv": rows[rows.date <= "2024-12-01"]}, f"{home}/files")
    assert "of the plan of 15 September" in visitor.get(f"{home}/").text and "Up to extreme" in visitor.text


@pytest.mark.slow
def test_monthly_counts_have_their_screens(visitor):
    visitor.drop({"months.csv": months()})
    for page in ("", "overview", "season", "place/regions/a"):
        assert "monthly means" in visitor.get(f"/project/months/{page}").text, page
    visitor.get("/project/months/add").submit(**{"ward_occupied:2024-09-30:": "3900"})
    assert "30 September 2024" in visitor.get("/project/months/").text
    assert "2 months" in visitor.get("/project/months/backtest").text
