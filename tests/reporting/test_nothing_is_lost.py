import errno
import json
import os

import pytest
from pypdf import PdfReader

import needs
from needs.reporting.drawing.pdf import to_pdf
from needs.runs import briefings as run
from tests.helpers import pdf_pages


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("trouble", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
def test_a_run_that_is_cut_short_leaves_the_last_one_whole(small, tmp_path, monkeypatch, trouble):
    needs.report(small, out=tmp_path / "out", jobs=1)
    before, written = contents(tmp_path), []

    def fsync(descriptor):
        written.append(descriptor)
        if len(written) == 12:
            raise trouble

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises((needs.NeedsError, KeyboardInterrupt)):
        needs.report(small, out=tmp_path / "out", as_of="2021-02-10", jobs=1)
    assert contents(tmp_path) == before


def test_other_files_in_the_output_folder_stay(small, tmp_path):
    (tmp_path / "out/regions").mkdir(parents=True)
    (tmp_path / "out/regions/mine.pdf").write_text("mine")
    result = needs.report(small, out=tmp_path / "out", pdf=False)
    assert (tmp_path / "out/regions/mine.pdf").read_text() == "mine"
    assert "capacity.csv" in result.files and not any(name.endswith(".pdf") for name in result.files)


def test_inputs_are_never_written_to(cli, small):
    before = contents(small)
    for command, out in (("forecast", small / "series.csv"), ("check", small / "series.csv"), ("report", small)):
        assert cli(command, small, "--out", out).code == 2
    assert contents(small) == before


def test_one_failing_location_is_reported_and_the_others_finish(cli, small, tmp_path, monkeypatch):
    working = run.briefing
    monkeypatch.setattr(run, "briefing", lambda outlook, *rest: working(outlook, *rest) if outlook.id == "B" else 1 / 0)
    finished = cli("report", small, "--out", tmp_path / "out", "--jobs", 1)
    assert finished.code == 1 and "error: A: ZeroDivisionError" in finished.err
    assert [path.name for path in (tmp_path / "out/regions").iterdir()] == ["b.pdf"]
    assert json.loads((tmp_path / "out/run.json").read_text())["failures"][0]["location"] == "A"
    assert "A: its briefing failed" in pdf_pages(tmp_path / "out/overview.pdf")[0]


def test_rendering_loads_only_the_assets_handed_in(tmp_path):
    style = b"p::after { content: 'loaded'; }"
    (tmp_path / "other.css").write_bytes(style)
    for address, expected in (("assets/own.css", "loaded"), ((tmp_path / "other.css").as_uri(), "")):
        attachment = f'<link rel="attachment" href="{tmp_path.as_uri()}/other.css">'
        html = f'<link rel="stylesheet" href="{address}">{attachment}<p></p>'
        (tmp_path / "x.pdf").write_bytes(to_pdf(html, {"assets/own.css": style}))
        assert pdf_pages(tmp_path / "x.pdf") == [expected] and not PdfReader(tmp_path / "x.pdf").attachments
