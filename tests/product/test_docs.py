"""The manual is true: its code runs, its links lead somewhere, and it names the whole interface."""

import re
import subprocess
import sys

import pytest
import typer

import needs
from needs.cli.commands import app
from needs.vocabulary.actions import Scenario, Step
from needs.vocabulary.connections import Source
from needs.vocabulary.sections import Section
from tests.helpers import ROOT
from tests.product.manual import pages_with_code, run_page

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("page", pages_with_code(ROOT), ids=lambda page: page.name)
def test_what_a_page_shows_runs(page, request):
    run_page(page, ROOT, request)


def test_links_lead_somewhere():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!https)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            target = page.parent / path if path else page
            assert target.exists(), f"{page.name}: {path}"
            if anchor:
                titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
                assert anchor in [re.sub(r"[^\w-]", "", title.lower().replace(" ", "-")) for title in titles], (
                    f"{page.name}: {anchor}"
                )


def test_the_references_name_every_setting_option_and_function():
    settings, commands, python = map(text_of, ("settings.md", "commands.md", "python.md"))
    settings += text_of("reader.md") + text_of("describing.md") + text_of("events.md") + text_of("papers.md")
    keys = {key for section in (*Section.__subclasses__(), Source, Scenario, Step) for key in section.model_fields}
    assert not [key for key in keys if not re.search(rf"(`|\[|^|## |{{ ){key}\b", settings, re.M)]
    options = [option for command in typer.main.get_command(app).commands.values() for option in command.params]
    flags = {(option.secondary_opts or option.opts)[0] for option in options}
    assert not [flag for flag in flags if flag.startswith("--") and flag not in commands]
    assert not [name for name in needs.__all__ if name not in python]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "printed"),
    [
        (["scale.py", "forecast", "25"], "25 hospitals"),
        (["accuracy.py", "--arena=us-flu", "--every=48"], "us-flu: log"),
        (["worst_pages.py", "--data=bristol", "--days=1", "--alone=1", "--jobs=1"], "bristol"),
    ],
)
def test_a_short_benchmark_runs(shared, arguments, printed):
    extra = [shared] if arguments[0] != "scale.py" else []
    assert printed in subprocess.check_output([sys.executable, *arguments, *extra], cwd=ROOT / "benchmarks", text=True)
