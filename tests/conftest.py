import os
import sys
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings

from needs.cli import main
from needs.simulation.example import simulate
from tests.helpers import ROOT

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=int(os.environ.get("EXAMPLES", 30)),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the real datasets are not in ../shared")
    return folder


@pytest.fixture(scope="session")
def simulated():
    """Three regions with two hospitals each, during a rise."""
    return simulate(regions=3, hospitals=2, days=215, seed=3)


@dataclass
class Finished:
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capfd, monkeypatch):
    monkeypatch.delenv("NEEDS_DEBUG", raising=False)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["needs", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Finished(stop.value.code, *capfd.readouterr())

    return run
