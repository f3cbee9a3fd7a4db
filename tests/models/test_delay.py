"""Late reporting, on a simulated level of 400 a day."""

import numpy as np
import pandas as pd
import pytest

import needs
from tests.helpers import logistic_counts, noisy, quantile, series

SHARES = [0.2, 0.5, 0.7, 0.85, 0.95, 1.0]
FINAL = series(cases=noisy(np.full(120, 400.0)))
VINTAGES = pd.concat(
    FINAL.assign(as_of=FINAL.date + pd.Timedelta(days=lag), cases=(share * FINAL.cases).round())
    for lag, share in enumerate(SHARES)
)
LAST = FINAL.date.max()


def next_week(rows, **model):
    result = needs.forecast(needs.load(rows, settings={"model": model}), as_of=LAST)
    return quantile(result.table, 0.5, "cases")[[1, 7]].tolist(), result


def test_completeness_is_learnt_from_publication_days():
    level, result = next_week(VINTAGES)
    assert level == pytest.approx([400, 400], rel=0.08)
    assert any("reported late" in note for note in result.notes)
    assert next_week(VINTAGES, delay_correction=False)[0][0] < 0.92 * 400


def test_a_collapsing_tail_is_set_aside_with_a_warning():
    level, result = next_week(needs.check(VINTAGES, as_of=LAST).table)
    assert level == pytest.approx([400, 400], rel=0.12)
    assert any("look incomplete" in warning for warning in result.warnings)


@pytest.mark.parametrize("delay", [5, SHARES])
def test_a_setting_states_the_delay(delay):
    level, result = next_week(needs.check(VINTAGES, as_of=LAST).table, reporting_delay=delay)
    assert level == pytest.approx([400, 400], rel=0.08) and not result.warnings


@pytest.mark.parametrize("days", [56, 62, 68, 80])
def test_a_real_fall_after_a_sharp_peak_is_left_alone(days):
    result = needs.forecast(series(cases=noisy(logistic_counts(80_000, 0.2, 50, days))), model="flat")
    assert not any("incomplete" in warning for warning in result.warnings)
