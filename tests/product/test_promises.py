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
from tests.helpers import ROOT, pdf_pages, read_csv
from tests.product.manual import pages_with_code, run_page

pytestmark = pytest.mark.slow
RELEASES = ["a9ecb1f", "b5730a8", "2f299e8"]


@pytest.fixture(scope="module", params=RELEASES)
def release(request, tmp_path_factory):
    archive = subprocess.run(["git", "archive", request.param], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"this checkout lacks the commit {request.param}")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        for member in (member for member in files if member.isfile()):
            (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
            (folder / member.name).write_bytes(files.extractfile(member).read())
    return folder


def released(release, *arguments):
    command = [sys.executable, "-m", "needs", *map(str, arguments)]
    return subprocess.run(
        command, cwd=release, env=os.environ | {"PYTHONPATH": str(release)}, capture_output=True, check=True
    ).stdout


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
