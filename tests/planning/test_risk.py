import numpy as np

import needs
from needs.planning.risk import risk_level
from needs.simulation.example import simulate
from tests.helpers import noisy, series


def test_six_levels_lie_between_five_percentiles():
    assert risk_level(np.array([5, 15, 25, 35, 45, 55]), np.array([10, 20, 30, 40, 50])).tolist() == [0, 1, 2, 3, 4, 5]
    assert risk_level(np.array([0]), np.zeros(5)).tolist() == [2]


def test_a_surge_is_very_high_and_a_short_history_has_no_classifier():
    counts = noisy(np.r_[np.full(63, 200.0), 200 * 1.2 ** np.arange(1, 8)])
    risk = needs.forecast(series(cases=counts)).resurgence()
    assert risk.history.level.iloc[-1] == "very_high" and "very_high" not in risk.history.level.iloc[:-1].tolist()
    assert risk.brier is None and risk.history.probability.isna().all()


def test_the_classifier_beats_the_base_rate_on_simulated_waves():
    risk = needs.forecast(simulate(regions=10, hospitals=0, days=400), model="flat").resurgence()
    assert risk.brier["classifier"] < min(0.8 * risk.brier["base_rate"], risk.brier["levels"])
