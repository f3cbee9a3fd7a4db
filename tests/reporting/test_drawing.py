"""Charts drawn straight into the page, beside the same charts drawn by WeasyPrint's own SVG engine."""

import io
import shutil
import subprocess
import sys
import threading

import numpy as np
import pytest
from PIL import Image
from pypdf import PdfReader

from needs.reporting.drawing import canvas_image, pdf
from needs.reporting.drawing.canvas_image import CanvasImage, path_operators
from needs.reporting.drawing.svg import BLUE, GREY, INNER, RED, Canvas, dots, points


@pytest.fixture(autouse=True)
def _direct_drawing_is_untried(monkeypatch):
    monkeypatch.setattr(pdf, "_direct_drawing_failed", threading.Event())


def page_with_every_kind_of_mark():
    canvas = Canvas(200, 100, "Beds in use")
    canvas.area(points([10, 90, 90, 10], [10, 20, 60, 70], close=True), INNER)
    # The inner ring is a hole, as an enclave is on a map.
    canvas.area("M110 10h60v60h-60ZM130 30h20v20h-20Z", BLUE, GREY)
    canvas.box(100, 5, 25, 25, "#ffffffcc")
    canvas.line(points([10, 40, 60, 90], [50, 30, np.nan, 45]), BLUE, 4)
    canvas.line("M10 80H90V90H190", RED, 3, "5 3")
    canvas.line(dots([20, 30], [20, 25]), RED, 6)
    for height, anchor in ((25, "start"), (50, "middle"), (75, "end")):
        canvas.text(95, height, "1,000", anchor, size=12)
    canvas.text(5, 97, "Cañón & <b>")
    return f"<style>@page {{ size: 400px 200px; margin: 0 }} body {{ margin: 0 }}</style>{canvas.markup()}"


def pixels(content):
    picture = subprocess.run(["pdftoppm", "-png", "-r", "96"], input=content, capture_output=True, check=True).stdout
    return np.asarray(Image.open(io.BytesIO(picture)), float)


@pytest.mark.skipif(not shutil.which("pdftoppm"), reason="pdftoppm is not installed")
def test_a_chart_looks_as_the_svg_engine_draws_it(monkeypatch):
    page, drawn, draw = page_with_every_kind_of_mark(), [], CanvasImage.draw
    monkeypatch.setattr(CanvasImage, "draw", lambda *arguments: drawn.append(draw(*arguments)))
    direct = pixels(pdf.to_pdf(page, {}))
    monkeypatch.setattr(pdf, "CANVAS_IMAGE_VERSION", "another")
    by_engine = pixels(pdf.to_pdf(page, {}))
    assert len(drawn) == 1 and (by_engine < 200).mean() > 0.1
    # Only the engine's letters are not kerned, which moves a few edges.
    assert (np.abs(direct - by_engine).max(axis=-1) > 60).mean() < 0.005


@pytest.mark.parametrize("changed", ["draw_first_line", "Layout", "the module"])
def test_a_chart_is_still_drawn_when_weasyprints_private_functions_have_changed(monkeypatch, changed):
    if changed == "the module":
        monkeypatch.setitem(sys.modules, canvas_image.__name__, None)
    else:
        monkeypatch.setattr(canvas_image, changed, lambda: None)
    notes = []
    text = PdfReader(io.BytesIO(pdf.to_pdf(page_with_every_kind_of_mark(), {}, notes))).pages[0].extract_text()
    assert "".join(text.split()).count("1,000") == 3 and not notes


def test_a_charts_labels_can_be_searched_for():
    text = PdfReader(io.BytesIO(pdf.to_pdf(page_with_every_kind_of_mark(), {}))).pages[0].extract_text()
    assert text.count("1,000") == 3 and "Cañón & <b>" in text


def test_path_data_become_pdf_operators():
    assert path_operators("M1 2L3 -4h-1v2H0V9Z").split(" l ") == [
        "1.00 2.00 m 3.00 -4.00",
        "2.00 -4.00",
        "2.00 -2.00",
        "0.00 -2.00",
        "0.00 9.00",
        "h",
    ]
    with pytest.raises(ValueError, match='"C"'):
        path_operators("M0 0C1 1 2 2 3 3")
