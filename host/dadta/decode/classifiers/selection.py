"""The papers' ways of choosing features. Each takes a training fold, and returns columns."""

import numpy as np

from dadta.decode.classifiers.linear import Array, Labels
from dadta.decode.recipes import Selector
from dadta.errors import DadtaError
from dadta_kernels.fcbf import fcbf
from dadta_kernels.genetic import Scorer
from dadta_kernels.sequential import search

_GENETIC_RUNS = 5
_GENETIC_FEATURES, _GENETIC_CLASSES = 12_000, 16  # the scatter of that many takes 1.2 GB


def select(
    selector: Selector, features: Array, labels: Labels, size: int, rng: np.random.Generator
) -> Labels:
    """At most `size` columns, in rising order."""
    size = min(size, features.shape[1])
    if selector == "none" or not size:
        return np.arange(features.shape[1])
    if selector == "genetic":
        if features.shape[1] > _GENETIC_FEATURES or labels.max() >= _GENETIC_CLASSES:
            raise DadtaError(
                f"The genetic search takes up to {_GENETIC_FEATURES:,} features and "
                f"{_GENETIC_CLASSES} classes. Use a recipe with another selector."
            )
        scorer = Scorer(features, labels)
        runs = [scorer.evolve(size, int(seed)) for seed in rng.integers(2**63, size=_GENETIC_RUNS)]
        return min(runs, key=lambda run: run[1])[0]
    if selector == "fcbf":
        columns, _ = fcbf(features, labels, size)
        return np.sort(columns) if len(columns) else search(features, labels, 1)[0]
    return search(features, labels, size, floating=selector == "floating")[0]
