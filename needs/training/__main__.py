"""Retrain the shipped weights: `make weights`."""

from pathlib import Path

import joblib

from needs.arrays import DEFAULT_SEED
from needs.models.members.pretrained import network
from needs.training.train import NETWORKS, RECIPES, save_networks, simulate_examples, train

if __name__ == "__main__":
    for week, recipe in RECIPES.items():
        examples = simulate_examples(DEFAULT_SEED, recipe.epidemics, week, joblib.cpu_count())
        networks = [train(examples, week, recipe, DEFAULT_SEED + number, print) for number in range(NETWORKS)]
        save_networks(networks, week, Path(network.__file__).parent)
