"""The code blocks of each page are run in order, in a folder that holds only the example.

A block with title="path" is saved as that file.
"""

import re
import shlex
import shutil
import subprocess
import sys
import tomllib

import pytest
import typer
from distributed import LocalCluster

import needs
from needs.bundled import EXAMPLE
from needs.cli.commands import app
from needs.settings import Section, parse_settings
from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.M | re.S)


def text_of(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def run_command(line, cli, request):
    program, *arguments = shlex.split(line, comments=True)
    if program in ("make", "."):
        # .ci/run builds these targets; here they only have to exist.
        return program == "." or subprocess.run(["make", "-n", *arguments], cwd=ROOT).returncode == 0
    assert program == "needs"
    for position, word in enumerate(arguments):
        if word.startswith("https://"):
            arguments[position] = request.getfixturevalue("shared") / "data/as-published" / word.rsplit("/")[-1]
        if word.startswith("tcp://"):
            cluster = LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None, memory_limit=0)
            request.addfinalizer(cluster.close)
            arguments[position] = cluster.scheduler_address
    finished = cli(*arguments)
    print(finished.err)
    return finished.code == 0


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text(encoding="utf-8"))], ids=lambda page: page.name
)
def test_what_a_page_shows_runs(page, tmp_path, monkeypatch, cli, request):
    shutil.copytree(EXAMPLE, tmp_path / "data/example")
    monkeypatch.chdir(tmp_path)
    program = ""
    for kind, title, body in BLOCK.findall(page.read_text(encoding="utf-8")):
        if title:
            (tmp_path / title).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / title).write_text(body, encoding="utf-8")
        elif kind == "toml":
            parse_settings(tomllib.loads(body), page.name)
        elif kind == "python":
            program += body
        else:
            lines = {"sh": body.splitlines(), "cron": re.findall(r"&& (.*?) >>", body)}[kind]
            for line in lines:
                assert run_command(line, cli, request), line
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_links_lead_somewhere():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!https)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            target = page.parent / path if path else page
            assert target.exists(), f"{page.name}: {path}"
            if anchor:
                titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
                assert anchor in [title.lower().replace(" ", "-") for title in titles], f"{page.name}: {anchor}"


def test_the_references_name_every_setting_option_and_function():
    settings, commands, python = map(text_of, ("settings.md", "commands.md", "python.md"))
    keys = {key for section in Section.__subclasses__() for key in section.model_fields}
    assert not [key for key in keys if not re.search(rf"(`|\[|^|## ){key}\b", settings, re.M)]
    options = [option for command in typer.main.get_command(app).commands.values() for option in command.params]
    flags = {(option.secondary_opts or option.opts)[0] for option in options}
    assert not [flag for flag in flags if flag.startswith("--") and flag not in commands]
    assert not [name for name in needs.__all__ if name not in python]


@pytest.mark.parametrize(
    ("arguments", "printed"),
    [
        (["scale.py", "forecast", "25"], "25 hospitals"),
        (["accuracy.py", "--arena=us-flu", "--every=48"], "us-flu: log"),
    ],
)
def test_a_short_benchmark_runs(shared, arguments, printed):
    extra = [shared] if arguments[0] == "accuracy.py" else []
    assert printed in subprocess.check_output([sys.executable, *arguments, *extra], cwd=ROOT / "benchmarks", text=True)
