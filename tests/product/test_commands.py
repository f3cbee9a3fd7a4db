import ast
import graphlib
import os
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from needs.plumbing.bundled import EXAMPLES
from tests.helpers import ROOT, noisy, series, write_dataset

# Each may import only those before it.
LAYERS = ["reading", "data", "curves", "simulation", "models", "training", "planning", "evaluation", "fitting"]
LAYERS += ["reporting", "runs", "routine", "results", "api", "app", "cli"]


@pytest.fixture
def folder(tmp_path):
    return write_dataset(tmp_path / "data", {"series": series(cases=noisy([50] * 30))})


def python(code, *arguments):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | {"NEEDS_DEBUG": ""})


def test_help_imports_no_numerical_library():
    hook = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr)); "
    done = python(hook + "from needs.cli import main; main()", "--help")
    assert "forecast" in done.stdout and "typer" in done.stderr.split()
    assert not {"numpy", "pandas", "scipy", "sklearn", "matplotlib", "weasyprint"} & set(done.stderr.split())


@pytest.mark.slow
def test_without_pango_forecasts_work_and_reports_say_what_to_install(folder, tmp_path):
    code = """
import sys
class NoPango:
    def find_spec(name, *rest):
        if name == "weasyprint":
            raise OSError("cannot load library 'libpango-1.0-0'")
sys.meta_path.insert(0, NoPango)
from needs.cli import main
main()
"""
    assert python(code, "forecast", folder).stdout.startswith("reference_date,")
    assert python(code, "report", folder, "--no-pdf", "--out", tmp_path / "out").returncode == 0
    done = python(code, "report", folder, "--out", tmp_path / "out")
    assert done.returncode == 0 and "pango" in done.stderr and "Traceback" not in done.stderr
    assert (tmp_path / "out/web/regions/a.html").is_file() and not list(tmp_path.rglob("*.pdf"))


def test_a_name_outside_the_consoles_code_page_does_not_end_the_run(tmp_path, monkeypatch):
    series("Łódź", cases=[3, None, 4, 5, 6]).to_csv(tmp_path / "a.csv", index=False)
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    command = [sys.executable, "-m", "needs", "check", tmp_path / "a.csv"]
    assert "\\u0141ód".encode("cp1252") in subprocess.check_output(command)
    assert "Łódź".encode() in subprocess.check_output([*command, "--out", "-"])


def test_forecast_takes_a_location(cli, tmp_path):
    folder = write_dataset(tmp_path, {"series": pd.concat(series(name, cases=noisy([50] * 30)) for name in "AB")})
    whole = cli("forecast", folder).out.splitlines()
    assert cli("forecast", folder, "--location", "B").out.splitlines() == [row for row in whole if ",A," not in row]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["forecast", "--as-of", "13/01/2021"], "not a date of the form"),
        (["forecast", "--as-of", "2019-01-01"], "were known on 2019-01-01"),
        (["forecast", "--horizon", "4000"], "--horizon must be from 1 to 366"),
        (["forecast", "--model", "verhulzt"], 'Did you mean "verhulst"?'),
        (["forecast", "--set", "model.wether=false"], 'Did you mean "weather"?'),
        (["report", "--location", "Z"], 'unknown location "Z"'),
        (["report", "--language", "xx"], "Choose from: en, es"),
        (["fit", "--measure", "deaths"], "Choose from: cases"),
        (["backtest", "--origins", "soon"], "--origins"),
        (["immunity", "--factor", "-1"], "immunity.factor"),
    ],
)
def test_a_bad_argument_gets_one_line_and_exit_2(cli, folder, arguments, message):
    finished = cli(arguments[0], folder, *arguments[1:])
    assert (finished.code, finished.out, finished.err.count("\n")) == (2, "", 1) and message in finished.err


@pytest.mark.parametrize("folder", EXAMPLES.values(), ids=EXAMPLES)
def test_a_bundled_example_is_what_its_generator_writes(tmp_path, folder):
    if f"numpy=={np.__version__}" not in (ROOT / "constraints.txt").read_text().split():
        pytest.skip("NumPy's random streams may differ from those of the pinned version")
    subprocess.run([sys.executable, ROOT / f"data/make_{folder.name}.py", tmp_path], check=True)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {
        path.name: path.read_text() for path in folder.iterdir()
    }


def imports_of(path):
    nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    return {node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module.startswith("needs.")}


def test_no_import_runs_in_a_circle():
    paths = [path for path in (ROOT / "needs").rglob("*.py") if path != ROOT / "needs/__init__.py"]
    modules = {".".join(path.relative_to(ROOT).with_suffix("").parts): imports_of(path) for path in paths}
    # Raises CycleError, which names the circle.
    order = list(graphlib.TopologicalSorter(modules).static_order())
    assert order.index("needs.data.panel") < order.index("needs.api")


def test_imports_follow_the_flow():
    def rank(parts):
        return LAYERS.index(parts[0]) if parts and parts[0] in LAYERS else -1

    for path in (ROOT / "needs").rglob("*.py"):
        parts = path.relative_to(ROOT / "needs").with_suffix("").parts
        for module in () if parts[0].startswith("__") else imports_of(path):
            assert rank(module.split(".")[1:]) <= rank(parts), f"{path.name} imports {module}"


def test_planning_and_pages_name_no_unit():
    named = re.compile(r"[\"'](ward|icu|ventilated|in_hospital)(_occupied|_capacity)?[\"']")
    parts = ("planning", "evaluation", "reporting", "runs", "routine")
    paths = [path for part in parts for path in (ROOT / "needs" / part).rglob("*.py")]
    assert len(paths) > 50 and not [path.name for path in paths if named.search(path.read_text(encoding="utf-8"))]
