"""What the pages say."""

import json
import re
import string
import tomllib
from xml.etree import ElementTree

import numpy as np
import pytest
from pypdf import PdfReader
from python_calamine import CalamineWorkbook

import needs
from needs.plumbing.bundled import EXAMPLES, TEMPLATES
from needs.reporting.document import Table, cells
from needs.reporting.drawing.columns import column_shares
from needs.reporting.drawing.maps import WIDTH, outline
from needs.reporting.drawing.svg import Canvas, as_files
from needs.vocabulary.language import load_language
from tests.helpers import ROOT, noisy, pdf_pages, read_csv, series, write_dataset
from tests.reporting.conftest import NAMES

PAGES = {"hospitals": (2, 4), "regions": (2, 6), "overview.pdf": (2, 6)}


@pytest.mark.slow
def test_every_location_gets_a_clean_briefing_of_the_right_length(demo):
    pdfs = [name for name in demo.files if name.endswith(".pdf")]
    assert len(pdfs) == 20 and not demo.failures and not demo.warnings
    for name in pdfs:
        pages, (fewest, most) = pdf_pages(demo.folder / name), PAGES[name.split("/")[0]]
        assert fewest <= len(pages) <= most, name
        for number, page in enumerate(pages, start=1):
            assert "Simulated data" in page and f"{number} / {len(pages)}" in page
            assert not re.search(r"\b(nan|NaN|NaT|inf)\b|[{}]", page)


@pytest.mark.slow
def test_page_one_is_a_plan_with_the_tables_numbers(demo):
    page = pdf_pages(demo.folder / "hospitals/r2-h1-river-plain-general.pdf")[0]
    order = [
        "Ward beds are likely to run out",
        "This week",
        "Next week",
        "When to open more",
        "Further ahead",
        "Since last week",
    ]
    assert sorted(order, key=page.index) == order
    plan, beds = (
        read_csv(demo.folder / name).query("location == 'R2-H1' and target == 'ward_occupied'")
        for name in ("plan.csv", "capacity.csv")
    )
    assert beds.probability_exceeded.is_monotonic_increasing and f"({beds.probability_exceeded.iloc[13]:.0%} by" in page
    assert (
        f"Add {plan.extra_next_week.item():,.0f} ward beds" in page and f"go over {plan.trigger.item():,.0f} by" in page
    )
    assert beds.extra_beds.iloc[13] <= plan.extra_next_week.item() <= 1.1 * beds.extra_beds.iloc[13]


@pytest.mark.slow
def test_the_region_and_the_overview_point_to_the_hospital_in_trouble(demo):
    region = pdf_pages(demo.folder / "regions/r2-river-plain.pdf")
    assert "Critical Ward beds are short or at risk at River Plain General" in region[0]
    assert "Admitted, of 100 cases" in " ".join(region) and "of the weight" in " ".join(region)
    assert not re.search(r"Brier|\*", " ".join(region))
    text = " ".join(pdf_pages(demo.folder / "overview.pdf"))
    assert "1. River Plain General" in text and re.search(r"Ward: \d+ beds at River Plain Infirmary", text)


@pytest.mark.parametrize(("language", "paper"), [("en", "A4"), ("es", "Letter")])
@pytest.mark.slow
def test_a_winter_briefing_names_the_disease_and_keeps_to_four_pages(tmp_path, language, paper):
    dataset = needs.load(EXAMPLES["winter"], overrides={"report.paper": paper})
    hospital = dataset.locations.query("kind == 'hospital'").index[0]
    run = needs.report(dataset, out=tmp_path, locations=hospital, language=language, jobs=1)
    pages, say = pdf_pages(next(tmp_path.glob("hospitals/*.pdf"))), load_language(language).say
    assert not run.failures and len(pages) <= 4 and say("question.change") in pages[0]
    assert any(say(f"answer.disease_{part}", name=say("disease.flu")) in pages[0] for part in ("drives", "largest"))
    assert say("head.signal") in " ".join(pages)
    assert say("disease.rsv") in " ".join(pdf_pages(tmp_path / "overview.pdf"))


def test_a_first_wave_with_no_capacity_is_not_calm(tmp_path):
    run = needs.report(series(ward=np.round(10 * 2 ** (np.arange(21) / 4))), out=tmp_path, jobs=1)
    page = pdf_pages(run.folder / "regions/a.pdf")[0]
    assert "Rising fast" in page and "doubling every 4 days" in page
    # 320 patients, doubled three and a half times, are 3,620.
    assert "they would reach about 3,600" in page


@pytest.mark.parametrize(
    ("trouble", "warning"), [("glyph", "No font has"), ("logo", "logo"), ("font", "font"), ("", None)]
)
@pytest.mark.slow
def test_what_cannot_be_drawn_is_warned_of(small, tmp_path, trouble, warning):
    (small / "own/fonts").mkdir(parents=True)
    font, name = (TEMPLATES / "fonts/SourceSansPro-Regular.ttf").read_bytes(), f"Our {trouble} font.ttf"
    (small / "own/fonts" / name).write_bytes(font[:200] if trouble == "font" else font)
    (small / "own/custom.css").write_text(f'@font-face {{ font-family: Ours{trouble}; src: url("assets/{name}") }}')
    (small / "logo.png").write_bytes(b"\x89PNG cut short")
    changes = {"glyph": {"report.organisation": "\U0010fffd"}, "logo": {"report.logo": small / "logo.png"}}
    dataset = needs.load(small, overrides={"report.templates": small / "own", **changes.get(trouble, {})})
    warnings = needs.report(dataset, out=tmp_path / "out", locations="A", jobs=1).warnings
    assert any(warning in text for text in warnings) if warning else not any("PDFs" in text for text in warnings)


@pytest.mark.slow
def test_a_pdf_has_a_title_a_language_bookmarks_and_text_alternatives(demo):
    reader = PdfReader(demo.folder / "regions/r2-river-plain.pdf")
    assert reader.metadata.title.startswith("River Plain") and reader.root_object["/Lang"] == "en"
    assert "Staff and supplies" in [entry.title for entry in reader.outline[1]]

    def alternatives(node):
        node = node.get_object()
        if isinstance(node, list):
            return [text for child in node for text in alternatives(child)]
        return (
            [node.get("/Alt", ""), *(alternatives(node["/K"]) if "/K" in node else [])]
            if isinstance(node, dict)
            else []
        )

    assert any(
        text.startswith("Ward beds in use: recent counts")
        for text in alternatives(reader.root_object["/StructTreeRoot"])
    )


@pytest.mark.slow
def test_run_json_describes_the_run(demo):
    run = json.loads((demo.folder / "run.json").read_text())
    assert (run["format_version"], run["package_version"], run["seed"]) == (1, needs.__version__, 1)
    assert "series.csv" in run["input_hashes"] and run["settings"]["report"]["simulated"] and run["failures"] == []


def test_awkward_names_stay_text_and_get_distinct_safe_files(awkward):
    files = [name for name in awkward.files if name.startswith("hospitals/")]
    assert len({name.lower() for name in files}) == len(NAMES)
    assert all(re.fullmatch(r"hospitals/[a-z0-9_-]{1,70}\.pdf", name) for name in files)
    titles = {PdfReader(awkward.folder / name).metadata.title.split(" · ")[0] for name in files}
    assert titles == set(NAMES) == set(read_csv(awkward.folder / "forecast.csv").location) - {"Norte"}
    assert "<b>A&E</b>" in pdf_pages(awkward.folder / "overview.pdf")[0]
    sheet = CalamineWorkbook.from_path(awkward.folder / "tables.xlsx").get_sheet_by_name("locations")
    assert set(NAMES) < {row[0] for row in sheet.to_python()}


def test_language_paper_and_organisation_are_the_users(awkward):
    reader = PdfReader(awkward.folder / "regions/norte.pdf")
    assert (reader.pages[0].mediabox.width, reader.root_object["/Lang"]) == (612, "es")
    page = pdf_pages(awkward.folder / "regions/norte.pdf")[0]
    assert "Salud <i>Norte</i>" in page and "19 de febrero de 2021" in page and " the " not in page


def test_an_empty_hospital_gets_one_calm_page(awkward):
    assert len(pdf_pages(awkward.folder / "hospitals/name.pdf")) == 1
    assert 'class="verdict normal"' in (awkward.folder / "web/hospitals/name.html").read_text()


def test_at_most_a_spare_bed_is_asked_for_where_no_patient_is_expected(tmp_path):
    run = needs.report(series(ward=[0] * 90), out=tmp_path / "run", jobs=1)
    page = pdf_pages(run.folder / "regions/a.pdf")[0]
    assert "Quiet" in page and "numbered 0, as expected" in page and "open more" not in page
    assert read_csv(run.folder / "plan.csv").ready_next_week.item() <= 1


def test_last_weeks_run_is_used_if_stored_and_else_recomputed(small, tmp_path):
    def since(**options):
        folder = needs.report(small, out=tmp_path / "runs/now", locations="A", jobs=1, **options).folder
        return pdf_pages(folder / "regions/a.pdf")[0]

    assert "recomputed as of 12 February" in since()
    needs.report(small, as_of="2021-02-12", out=tmp_path / "runs/before", pdf=False)
    assert "Compared with the run of 12 February" in since()


def test_a_stored_run_of_the_epidemic_alone_is_still_compared_with(tmp_path):
    rows = series("A", ward=noisy([100] * 50, 0), ward_occupied=noisy([400] * 50))
    data = write_dataset(tmp_path / "data", {"series": rows}, "[report]\nrecord_weeks = 1")
    stored = needs.report(data, as_of="2021-02-12", out=tmp_path / "before", pdf=False).folder / "capacity.csv"
    read_csv(stored).query("target == 'ward'").to_csv(stored, index=False)
    folder = needs.report(data, out=tmp_path / "run", jobs=1).folder
    assert "Compared with the run of 12 February" in pdf_pages(folder / "regions/a.pdf")[0]


def test_a_revised_forecast_says_what_it_counts(tmp_path):
    # The other answers give weekly totals, which a bare daily figure would seem to contradict.
    rows = series("A", admissions=noisy([100] * 50, 0))
    data = write_dataset(tmp_path / "data", {"series": rows}, "[report]\nrecord_weeks = 1")
    needs.report(data, as_of="2021-02-12", out=tmp_path / "before", pdf=False)
    folder = needs.report(data, out=tmp_path / "run", jobs=1).folder
    assert "The forecast of admissions per day for" in pdf_pages(folder / "regions/a.pdf")[0]


def test_a_template_and_a_further_language_are_files_of_the_user(small, tmp_path):
    (small / "own/locales").mkdir(parents=True)
    (small / "own/locales/fr.toml").write_text('[format]\nlocale = "fr"\n[question]\npeak = "Quand est le pic ?"')
    (small / "own/briefing.html").write_text(
        '{% extends "default/briefing.html" %}{% block footer %}<p>Ward 9 copy</p>{% endblock %}'
    )
    dataset = needs.load(small, overrides={"report.templates": small / "own"})
    text = " ".join(
        pdf_pages(needs.report(dataset, out=tmp_path / "out", language="fr", jobs=1).folder / "regions/a.pdf")
    )
    assert "Quand est le pic ?" in text and "19 février 2021" in text and "Ward 9 copy" in text


def blanks(code):
    sections = tomllib.loads((TEMPLATES / f"locales/{code}.toml").read_text(encoding="utf-8"))
    return {
        f"{name}.{key}": {blank for _, blank, _, _ in string.Formatter().parse(text) if blank}
        for name, section in sections.items()
        for key, text in section.items()
    }


def test_the_catalogues_have_the_same_entries_and_blanks():
    assert blanks("es") == blanks("en")


def test_every_entry_that_the_code_names_exists():
    paths = [*(ROOT / "needs").rglob("*.py"), *(ROOT / "needs").rglob("*.html")]
    source = " ".join(path.read_text(encoding="utf-8") for path in paths)
    named = {
        *re.findall(r'say\(\s*"([\w.]+[^\W_])"', source),
        *(f"season.{key}" for key in re.findall(r'phrase\(\s*"([\w.]+\w)"', source)),
        *(f"fault.{code}" for code in re.findall(r'Fault\(\s*"(\w+)"', source)),
        *(f"note.{code}" for code in re.findall(r'Note\(\s*"(\w+)"', source)),
    }
    assert len(named) > 80 and named <= blanks("en").keys()


def test_a_distant_island_does_not_shrink_the_mainland():
    square = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])
    land = outline({"main": [square * 8], "island": [square - 40]})
    across = [float(x) for x in re.findall(r"[ML]([\d.]+)", land.paths["main"])]
    assert np.ptp(across) > WIDTH / 2 and land.frames


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "as_of", "location"),
    [
        ("italy-regions", "2020-03-15", "Lombardia"),
        ("us-flu", "2025-01-10", "06"),
        ("galicia-hospitals", "2021-01-21", "HOSPITAL POVISA"),
    ],
)
def test_real_datasets_get_briefings(shared, tmp_path, name, as_of, location):
    result = needs.report(shared / "data" / name, as_of=as_of, locations=location, out=tmp_path, jobs=1)
    (briefing,) = (file for file in result.files if "/" in file and file.endswith(".pdf"))
    pages = pdf_pages(tmp_path / briefing)
    assert not result.failures and 2 <= len(pages) <= PAGES[briefing.split("/")[0]][1]
    assert "Black: " in pages[0] and "nan" not in " ".join(pages).split()


def test_columns_share_a_table_as_their_widest_cells_do():
    narrow, wide = "1" * 20, "1" * 40
    first, second, third = column_shares(Table(["", "a", "b"], [cells("x", narrow, wide)]))
    # The font's digits are 0.497 em wide, at 8.9 points, and each cell has 7 points before it.
    assert third / second == pytest.approx((40 * 4.42 + 7) / (20 * 4.42 + 7), rel=0.01)
    assert first + second + third == pytest.approx(1)


@pytest.mark.parametrize("text", ["1" * 120, "病院"])
def test_columns_that_may_not_fit_are_left_to_the_layout_engine(text):
    assert column_shares(Table(["", "a"], [cells("x", text)])) == []


def test_a_chart_handed_over_as_a_file_keeps_its_text_and_its_description():
    canvas = Canvas(100, 50, "Beds <in> use")
    canvas.text(1, 2, "St Mary & </svg>\x0b")
    page, files = as_files(f"<p>{canvas.markup()}</p>")
    ((name, content),) = files.items()
    assert [node.text for node in ElementTree.fromstring(content)] == ["St Mary & </svg> "]
    assert name in page and "<title>Beds &lt;in&gt; use</title>" in page and "St Mary" not in page
