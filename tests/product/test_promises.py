"""What was written or stored for a released version still works. Each release is run from git's history."""

import io
import json
import os
import subprocess
import sys
import tarfile

import pandas as pd
import pytest

import needs
from tests.app.conftest import Office, Visitor, two_weeks
from tests.app.test_describing import UNKNOWN
from tests.helpers import ROOT, ordinary_hospital, pdf_pages, read_csv, write_dataset
from tests.product.manual import pages_with_code, run_page
from tests.weekly.conftest import Inbox, Planning, beds, started

pytestmark = pytest.mark.slow
RELEASES = ["a9ecb1f", "b5730a8", "2f299e8", "c2b045c"]


def unpacked(commit, folder):
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"this checkout lacks the commit {commit}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        for member in (member for member in files if member.isfile()):
            (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
            (folder / member.name).write_bytes(files.extractfile(member).read())
    return folder


@pytest.fixture(scope="module", params=RELEASES)
def release(request, tmp_path_factory):
    return unpacked(request.param, tmp_path_factory.mktemp("release"))


def released_python(release, *arguments):
    command, environment = [sys.executable, *map(str, arguments)], os.environ | {"PYTHONPATH": str(release)}
    return subprocess.run(command, cwd=release, env=environment, stdout=subprocess.PIPE, check=True).stdout


def released(release, *arguments):
    return released_python(release, "-m", "needs", *arguments)


@pytest.mark.parametrize("name", ["README", "architecture", "commands", "data", "python", "settings", "walkthrough"])
def test_the_released_manuals_examples_run(release, name, request):
    (page,) = (page for page in pages_with_code(release) if page.stem == name)
    run_page(page, release, request)


def test_datasets_read_as_they_did(release, shared, cli, tmp_path):
    assert needs.__version__ not in released(release, "--version").decode()
    released(release, "init", tmp_path / "blank")
    (tmp_path / "blank/series.csv").write_text("date,location,cases,ward\n2021-01-01,01,3,\n2021-01-02,01,4,7\n")
    real = ["galicia-hospitals", "italy-regions", "spain-provinces", "spain-vintages", "us-flu", "malaysia-states"]
    for data in (release / "data/example", tmp_path / "blank", *(shared / "data" / name for name in real)):
        then, now = released(release, "check", data, "--out", "-"), cli("check", data, "--out", "-").out.encode()
        then, now = read_csv(io.BytesIO(then)), read_csv(io.BytesIO(now))
        pd.testing.assert_frame_equal(now.iloc[:, : then.shape[1]], then, obj=data.name)


def test_a_run_folder_is_read_and_can_be_replaced(release, tmp_path):
    data, old = release / "data/example", tmp_path / "2025-11-23"
    released(
        release, "report", data, "--as-of", old.name, "--location", "R1", "--set", "report.record_weeks=0", "--out", old
    )
    new = needs.report(data, out=tmp_path / "now", locations="R2-H1").folder
    assert "Compared with the run of 23" in pdf_pages(next(new.glob("hospitals/*.pdf")))[0]
    for table in old.glob("*.csv"):
        columns = list(read_csv(table))
        assert list(read_csv(new / table.name))[: len(columns)] == columns, table.name
    then, now = (json.loads((folder / "run.json").read_text(encoding="utf-8")) for folder in (old, new))
    assert then.keys() <= now.keys()
    needs.report(data, out=old, pdf=False)
    assert not list(old.rglob("*.pdf"))


# Run by a release, with its own tests' stand-in for a browser.
FILL_A_WORKSPACE = """
import sys
from pathlib import Path
from tests.app.conftest import Visitor, two_weeks

home = "/project/st-mary"
visitor = Visitor(Path(sys.argv[1])).drop({"St Mary.csv": two_weeks()}).get(f"{home}/")
visitor.get(f"{home}/settings").submit(**{"ward_capacity:St Mary": "35"})
visitor.get(f"{home}/add").submit(**{"ward:2024-01-21:": "31", "ward:2024-01-22:": "33"})
visitor.get(f"{home}/")
visitor.post(f"{home}/what-if/hospitals/st-mary", name="Milder", severity="-10")
visitor.get(f"{home}/").settle()
"""


@pytest.mark.parametrize("commit", RELEASES[1:])
def test_a_workspace_opens_whole_and_takes_next_weeks_file(commit, tmp_path):
    home, folder = "/project/st-mary", tmp_path / "workspace"
    released_python(unpacked(commit, tmp_path / "release"), "-c", FILL_A_WORKSPACE, folder)
    visitor = Visitor(folder)
    before = {name: content for name, content in visitor.stored().items() if "/reports/" not in name}
    assert "Milder" in visitor.get(f"{home}/place/hospitals/st-mary").text
    for screen in ("", "overview", "data", "add", "settings", "history"):
        assert visitor.get(f"{home}/{screen}").response.status_code == 200, screen
    assert before.items() <= visitor.settle().stored().items()
    dataset = needs.load(folder / "st-mary")
    assert dataset.series.ward.tolist() == [*two_weeks()["Ward patients"][:13], 31, 33]
    assert set(needs.forecast(dataset).capacity().query("target == 'ward'").capacity) == {35}
    # Its history can be undone step by step, and each of those steps too.
    project, steps = visitor.desk.workspace.project("st-mary"), []
    while change := project.journal.last_change():
        steps.append(change[0])
        assert visitor.post(f"{home}/undo/{change[0]}").response.status_code == 200
    assert steps and project.state.files == project.version(steps[-1]).files
    for name in [name for name, entry in project.journal if "undoes" in entry]:
        visitor.post(f"{home}/undo/{name}")
    assert needs.load(folder / "st-mary").series.equals(dataset.series)
    visitor.drop({"export.csv": two_weeks(start="2024-01-23", days=7)}, f"{home}/files").settle()
    assert needs.load(folder / "st-mary").series.ward.tolist()[13:] == [31, 33, *two_weeks("2024-01-23", 7).iloc[:, 1]]


FILL_A_SHARED_WORKSPACE = """
import sys
from pathlib import Path
from tests.app.conftest import Office
from tests.app.test_describing import DESCRIPTION, UNKNOWN, open_sheet

office = Office(Path(sys.argv[1]))
owner = office.member("Owner", "owner")
owner.post(open_sheet(owner.drop({"beds.csv": UNKNOWN[:10]})), save="", **DESCRIPTION)
owner.drop({"more.csv": UNKNOWN[10:14]}, "/project/beds/files")
owner.get("/project/beds/").settle()
print(office.people.invite("Editor", "editor"))
"""


@pytest.mark.parametrize("commit", RELEASES[3:])
def test_a_shared_workspace_keeps_its_people_and_descriptions(commit, tmp_path):
    folder = tmp_path / "workspace"
    link = released_python(unpacked(commit, tmp_path / "release"), "-c", FILL_A_SHARED_WORKSPACE, folder).decode()
    editor = Office(folder).stranger().post(f"/join/{link.strip()}")
    assert "Sign out (Editor)" in editor.text and "Owner" in editor.get("/project/beds/history").text
    editor.drop({"later.csv": UNKNOWN[14:]}, "/project/beds/files").settle()
    assert needs.load(folder / "beds").series.ward_occupied.tolist() == UNKNOWN["Heads@MN"].tolist()


@pytest.mark.parametrize("commit", RELEASES[3:])
def test_a_season_folder_is_followed_and_can_be_replaced(commit, tmp_path):
    data = write_dataset(tmp_path / "data", {"series": ordinary_hospital(1000, start="2022-03-01")})
    old = tmp_path / "reports/season"
    released(unpacked(commit, tmp_path / "release"), "season", data, "--as-of", "2024-09-15", "--out", old)
    briefing = needs.report(data, out=tmp_path / "reports/now", jobs=1).folder / "regions/a.pdf"
    assert "plan of 15 September" in pdf_pages(briefing)[0]
    columns = {table.name: list(read_csv(table)) for table in old.glob("*.csv")}
    needs.season(data, as_of="2024-09-15", out=old, pdf=False)
    assert len(columns) == 2 and not list(old.rglob("*.pdf"))
    for name, before in columns.items():
        assert list(read_csv(old / name))[: len(before)] == before, name


@pytest.fixture
def plain_inbox():
    yield from started(Inbox())


@pytest.mark.parametrize("commit", RELEASES[2:])
def test_a_weekly_folder_goes_on_without_mailing_twice(commit, tmp_path, plain_inbox, cli):
    today, export, planning = pd.Timestamp.today().normalize(), tmp_path / "beds.csv", Planning(tmp_path / "planning")
    recipients = [{"address": "north@example.org", "locations": ["north"]}]
    delivery = {
        "server": plain_inbox.server,
        "tls": False,
        "sender": "plan@example.org",
        "recipients": recipients,
    }
    planning.configure(sources={"beds": {"path": str(export)}}, delivery=delivery)
    whole = beds(today)
    whole[whole.date < whole.date.max()].to_csv(export, index=False)
    released(unpacked(commit, tmp_path / "release"), "weekly", planning.folder, "--jobs", 1)
    assert set(plain_inbox.take()) == {"north@example.org"}
    assert cli("weekly", planning.folder, "--jobs", 1).code == 0 and not plain_inbox.take()
    whole.to_csv(export, index=False)
    assert cli("weekly", planning.folder, "--jobs", 1).code == 0 and set(plain_inbox.take()) == {"north@example.org"}
    stored = needs.load(planning.folder).at(None).beds.sort_values(["location", "date"])
    assert stored.ward_occupied.tolist() == whole.ward_occupied.tolist()
