"""Retrain the shipped weights: `make weights`."""

from pathlib import Path

import joblib

from needs.arrays import DEFAULT_SEED
from needs.models.members.pretrained import network
from needs.training.train import RECIPES, save_weights, simulate_examples, train

if __name__ == "__main__":
    for week, recipe in RECIPES.items():
        examples = simulate_examples(DEFAULT_SEED, recipe.epidemics, week, joblib.cpu_count())
        save_weights(train(examples, week, recipe, DEFAULT_SEED, print), week, Path(network.__file__).parent)
