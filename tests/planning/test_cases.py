"""The small invented files in tests/cases/plans, where two features meet."""

import pytest

import needs
from tests.helpers import CASES, pdf_pages, read_csv

NAMES = sorted(path.name for path in (CASES / "plans").iterdir())


def assert_allowed(case, run):
    for wanted in read_csv(CASES / "plans" / case / "expected.csv").itertuples():
        rows = read_csv(run / f"{wanted.file}.csv").query("location == @wanted.location")
        value = (rows[rows.target == wanted.target] if wanted.file != "summary" else rows)[wanted.column].iloc[0]
        if ".." in wanted.allowed:
            low, high = map(float, wanted.allowed.split(".."))
            assert low <= value <= high
        else:
            assert value in wanted.allowed.split()


@pytest.mark.parametrize("pdf", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize("case", NAMES)
def test_a_case_holds(case, pdf, tmp_path):
    run = needs.report(CASES / "plans" / case / "counts.csv", out=tmp_path, pdf=pdf, jobs=1)
    assert not run.failures
    assert_allowed(case, tmp_path)
    for place in read_csv(tmp_path / "summary.csv").itertuples() if pdf else ():
        (briefing,) = tmp_path.glob(f"*s/{place.location.lower()}.pdf")
        assert " ".join(place.headline.split()) in pdf_pages(briefing)[0]
