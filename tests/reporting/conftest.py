import pandas as pd
import pytest

import needs
from tests.helpers import noisy, series, write_dataset

NAMES = ["<b>A&E</b>", "=SUM(A1)", "../x", "Ávila", "avila", "Hospital " * 13 + "end", "{name}"]


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    return needs.demo(out=tmp_path_factory.mktemp("demo") / "run")


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    """Hospitals with awkward names, in Spanish on Letter paper. The first is full and the last is empty."""
    levels = [60, 20, 20, 20, 20, 20, 0]
    rows = pd.concat(
        series(name, ward=noisy([level] * 50), icu=noisy([level / 5] * 50), ward_capacity=40)
        for name, level in zip(NAMES, levels, strict=True)
    )
    places = pd.DataFrame(
        {"location": [*NAMES, "Norte"], "parent": ["Norte"] * 7 + [""], "kind": ["hospital"] * 7 + ["region"]}
    )
    settings = '[report]\norganisation = "Salud <i>Norte</i>"\npaper = "Letter"\nlanguage = "es"\nlogo = "logo.svg"'
    folder = write_dataset(tmp_path_factory.mktemp("awkward"), {"series": rows, "locations": places}, settings)
    (folder / "logo.svg").write_text('<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 9 9"><circle r="9"/></svg>')
    return needs.report(folder, out=folder / "run", jobs=1)


@pytest.fixture
def small(tmp_path):
    rows = pd.concat(series(name, icu=noisy([20] * 50, seed), icu_capacity=60) for seed, name in enumerate("AB"))
    return write_dataset(tmp_path / "data", {"series": rows}, "[report]\nrecord_weeks = 1")
