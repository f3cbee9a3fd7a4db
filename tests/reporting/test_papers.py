"""Comments, Word files and charts as pictures. The hospitals are simulated."""

import io
import json
import re
import zipfile
from dataclasses import replace
from xml.etree.ElementTree import fromstring

import docx
import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from PIL import Image

import needs
from needs.models.forecasting import forecast_season
from needs.planning.season import SeasonPlan
from needs.reporting.comments import comments_at, misplaced_comments
from needs.reporting.document import Figure, Table
from needs.reporting.drawing.pictures import as_png, as_svg
from needs.reporting.drawing.svg import Canvas
from needs.reporting.season.paper import Papers, paper
from needs.runs.formats import Paper, draw
from tests.helpers import ordinary_hospital, series, write_dataset
from tests.pages import outlook_of, pages_of, printed, text_of, words

# The last day of the counts.
DAY = "2021-04-29"
TEXT = "<b>Two bays</b> & {more}\x0b are closed"
ROWS = pd.concat([ordinary_hospital(60, "A", 198), ordinary_hospital(60, "B", 150)])


@pytest.fixture(scope="module")
def pages():
    comments = [
        {"date": DAY, "locations": "A", "text": TEXT, "author": "Site office"},
        {"date": DAY, "text": "For everyone"},
        {"date": "2021-04-22", "locations": "A", "text": "Last week's"},
        {"date": "2021-04-26", "until": "2021-05-02", "locations": ["B", "Z"], "text": "All week"},
    ]
    return pages_of(ROWS, comments=comments)


def test_a_comment_stands_under_the_banner_of_its_own_place_and_week(pages):
    document = pages.briefing(outlook_of(pages).row)
    assert document.sections[0].id == "comments" and "&lt;b&gt;Two bays" in printed(pages, document)
    shown = {"A": words(pages), "B": words(pages, "B"), "": text_of(pages, pages.overview({}))}
    texts = ("Site office: “<b>Two bays", "For everyone", "Last week's", "All week")
    assert [[place for place in shown if text in shown[place]] for text in texts] == [["A"], [""], [], ["B"]]
    assert any("“Z”, which is no location" in str(note) for note in misplaced_comments(pages.tables.panel.dataset))


def test_a_place_alone_has_the_overviews_comment():
    assert "For everyone" in words(pages_of(ordinary_hospital(60), comments=[{"date": DAY, "text": "For everyone"}]))


def test_a_word_file_has_all_of_the_document_in_real_styles(pages):
    document = pages.briefing(outlook_of(pages).row)
    content = Paper.of("a", document, pages.tables.forecast.as_of, pages.layouts, ["docx"]).files()["a.docx"]
    file = docx.Document(io.BytesIO(content))

    def styled(name):
        return [each.text for each in file.paragraphs if each.style.name == name]

    assert styled("Heading 1") == [section.title for section in document.sections if section.title]
    assert styled("Title") == ["A"] and styled("Banner")[0].endswith(document.verdict)
    assert styled("Comment")[0].startswith("Site office: “<b>Two bays</b> & {more}")
    assert b"Dark band" in as_svg(document.figures[0])
    assert len(file.inline_shapes) == len(document.figures) > 1
    written = [[[cell.text for cell in row.cells] for row in table.rows] for table in file.tables]
    for table in (block for section in document.sections for block in section.blocks if isinstance(block, Table)):
        rows = [[cell.text + f" ({cell.detail})" * bool(cell.detail) for cell in row] for row in table.rows]
        assert [table.head, *rows] in written


def test_a_picture_has_its_title_and_its_drawing():
    canvas = Canvas(100, 50, "A & B")
    canvas.box(0, 0, 50, 50, "#ff0000")
    figure = Figure("A <&> B", canvas.markup(json.dumps([[1, "a"]])))
    assert "A <&> B" in fromstring(as_svg(figure)).itertext()
    pixels = imread(io.BytesIO(as_png(figure)))[..., :3]
    # Five units of margin and sixteen of title, at three pixels each.
    assert pixels.shape == (228, 330, 3) and np.all(pixels == (1, 0, 0), axis=-1).sum() == 150 * 150
    assert pixels[:60].min() < 0.3


@pytest.fixture
def folder(tmp_path):
    return write_dataset(tmp_path / "data", {"series": ROWS}, "[report]\nrecord_weeks = 0\n[model]\npaths = 100")


def test_formats_are_written_side_by_side_and_an_edited_word_file_is_never_lost(folder, tmp_path):
    out, options = tmp_path / "run", {"locations": "A", "jobs": 1}
    first = needs.report(folder, out=out, formats=["docx", "svg"], **options)
    (paper,) = out.glob("*s/a.docx")
    assert not list(out.rglob("*.pdf")) and any(name.startswith("charts/") for name in first.files)
    paper.write_bytes(b"edited")
    assert not needs.report(folder, out=out, pdf=False).warnings and paper.read_bytes() == b"edited"
    later = needs.report(folder, out=out, pdf=False, as_of="2021-04-22")
    assert paper.with_name("a (edited).docx").read_bytes() == b"edited" and "had been edited" in str(later.warnings)
    assert not (out / "overview.docx").exists() and not list(out.glob("charts/*"))


@pytest.mark.parametrize(
    ("command", "flags", "message"),
    [
        ("report", ["--no-pdf", "--format", "docx"], "cannot be given with --format"),
        ("season", ["--format", "doc"], "docx"),
        ("season", ["--location", "C"], "C"),
    ],
)
def test_what_cannot_be_written_is_refused(folder, cli, tmp_path, command, flags, message):
    finished = cli(command, folder, "--out", tmp_path / "run", *flags)
    assert finished.code == 2 and message in finished.err and not (tmp_path / "run").exists()


def test_a_lasting_comment_goes_with_its_counts_however_late_the_mail_is():
    comment = {"date": "2021-04-22", "until": "2021-04-28", "text": "This week"}
    dataset = needs.load(ROWS, settings={"comments": [comment]})
    late = needs.load(ROWS[ROWS.date <= "2021-04-22"], settings={"comments": [comment]}).at("2021-05-03")
    assert comments_at(late, "") and not comments_at(dataset.at(DAY), "")


def test_a_word_file_of_the_users_own_is_not_overwritten_and_any_jpeg_is_a_logo(folder, tmp_path):
    Image.new("CMYK", (120, 40)).save(tmp_path / "logo.jpg")
    (tmp_path / "run").mkdir()
    (tmp_path / "run/overview.docx").write_bytes(b"mine")
    dataset = needs.load(folder, overrides={"report.logo": tmp_path / "logo.jpg"})
    assert not needs.report(dataset, out=tmp_path / "run", formats="docx", locations="A", jobs=1).failures
    assert (tmp_path / "run/overview (edited).docx").read_bytes() == b"mine"


def test_a_comment_can_be_kept_to_the_briefing_or_to_the_winter_paper(tmp_path):
    rows = series(start="2023-09-18", ward_occupied=[70] * 400, ward_capacity=100)
    day = rows.date.max().date()
    comments = [{"date": day, "text": f"For {paper}.", "paper": paper} for paper in ("briefing", "season", None)]
    pages = pages_of(rows, comments=comments)
    plan = SeasonPlan(forecast_season(pages.tables.panel.dataset, pd.Timestamp("2024-12-01")))
    board = text_of(pages, paper(Papers(plan), plan.places[0], pages.layouts.language))
    assert re.findall(r"For (\w+)\.", words(pages)) == ["briefing", "None"]
    assert re.findall(r"For (\w+)\.", board) == ["season", "None"]


def test_a_logo_that_cannot_be_drawn_costs_no_word_file_and_a_deep_one_keeps_its_grey(pages):
    paper = Paper.of("a", pages.overview({}), pages.tables.forecast.as_of, pages.layouts, ["docx"])
    drawn = draw(replace(paper, assets={"assets/logo.svg": b"<svg><text>A & B</text></svg>"}))
    assert list(drawn.files) == ["a.docx"] and [note.code for note in drawn.notes] == ["asset_failed"]
    Image.fromarray(np.full((7, 9), 100 * 256, np.uint16)).save(deep := io.BytesIO(), "PNG")
    file = zipfile.ZipFile(io.BytesIO(replace(paper, assets={"assets/logo.png": deep.getvalue()}).files()["a.docx"]))
    pictures = (Image.open(file.open(name)) for name in file.namelist() if name.endswith(".png"))
    assert next(each for each in pictures if each.size == (9, 7)).getpixel((0, 0)) == (100, 100, 100, 255)
