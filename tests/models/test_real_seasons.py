from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import needs
from needs.models.forecasters import RealSeasons
from needs.models.registry import USUAL
from needs.training.real_seasons import fit_trees
from tests.helpers import noisy, series

WITHOUT = replace(USUAL, forecasters=tuple(each for each in USUAL.forecasters if not isinstance(each, RealSeasons)))


def test_the_stored_trees_find_a_known_step():
    inputs = np.random.default_rng(0).uniform(-1, 1, (4000, 2)).astype(np.float32)
    trees = fit_trees(
        inputs,
        np.where(inputs[:, 0] > 0, 2.0, -1.0) + (inputs[:, 1] > 0.5) + np.random.default_rng(1).normal(0, 0.1, 4000),
    )
    found = trees.predict(np.array([[0.5, 0], [-0.5, 0], [0.5, 0.8], [-0.5, 0.8]]))
    np.testing.assert_allclose(found, [2, -1, 3, 0], atol=0.1)


def middles(start, disease="flu"):
    """Three simulated seasons, the last still rising: the middle forecast with the trees, and without."""
    weeks = np.arange(126)
    rows = series(start=start, step=7, admissions=noisy(20 + 900 / np.cosh((weeks % 52 - 26) / 5) ** 2))
    dataset = needs.load(rows, overrides={"input.disease": disease})
    return [
        np.median(needs.forecast(dataset, model=model).paths("A", "admissions"), axis=0) for model in (USUAL, WITHOUT)
    ]


def test_the_trees_move_a_rising_winter_and_keep_it_near_the_truth():
    usual, without = middles("2021-08-01")
    truth = 20 + 900 / np.cosh((np.arange(126, 130) % 52 - 26) / 5) ** 2
    assert (usual != without).any()
    np.testing.assert_allclose(usual, truth, rtol=0.3)


@pytest.mark.parametrize(("start", "disease"), [("2015-08-02", "flu"), ("2022-01-30", "flu"), ("2021-08-01", "covid")])
def test_the_trees_serve_no_day_that_they_saw_no_southern_winter_and_no_disease_without_seasons(start, disease):
    usual, without = middles(start, disease)
    assert pd.Series(usual).equals(pd.Series(without))
