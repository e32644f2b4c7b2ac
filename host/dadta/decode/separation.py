"""How far apart a classifier puts two classes, and how surely a few held-out windows show that.

Separation is the distance between the classes' mean scores, in standard deviations of the scores.
At 0 the classifier guesses, at 1 it is right 69% of the time, and at 2, 84%.
"""

from typing import NamedTuple

import numpy as np

from dadta.decode.classifiers.linear import Array, Labels

SEPARATIONS = np.r_[0, np.arange(0.1, 8, 0.2)]  # those that are considered

UNREADABLE = 0.3  # the share of people who are expected to have no separation at all
_USUAL_SEPARATION = 1.2  # the mean, among people who have any
_LEAST_SHARPNESS = 1e-3  # log odds for a standard deviation; above 0, so that the order is kept


class Separation(NamedTuple):
    """What some held-out scores show."""

    spread: float  # the standard deviation of the difference between two classes' scores
    size: float  # the root mean square of that difference
    chances: Array  # of each of SEPARATIONS

    @property
    def sharpness(self) -> float:
        """The factor that turns such scores into log odds. It is near 0 for a guesser."""
        return max(_LEAST_SHARPNESS, float(self.chances @ SEPARATIONS)) / self.spread


def measure_separation(
    scores: Array,
    labels: Labels,
    unreadable: float,
    worth: float = 1,
    most: float = SEPARATIONS[-1],
) -> Separation:
    """`scores` is windows x classes, each from a classifier that had not learnt from the window.

    `unreadable` is the chance, before any is seen, that they have no separation. Each window
    counts as `worth` of an independent one. A separation above `most` is put down to scores that
    happened to vary little.
    """
    sizes = np.bincount(labels, minlength=scores.shape[1])
    own = labels[:, None] == np.arange(len(sizes))
    leads = scores[own][:, None] - scores  # of each window's class over each class
    means = own.T @ leads / sizes[:, None]
    errors = leads - (means + means.T)[labels] / 2  # some pairs of classes are easier than others
    pairs = len(sizes) * (len(sizes) - 1)
    mean, count = means.sum() / pairs, len(sizes) ** 2 / (1 / sizes).sum()
    variance = (errors**2 / sizes[labels, None]).sum() / pairs * count / (count - 1)
    spread = float(max(np.sqrt(variance), 2 * abs(mean) / most)) or 1
    seen = 2 * mean / spread

    # Folds share their training windows, which doubles the variance of a guesser's result.
    variances = (4 * (1 + 1 / (1 + SEPARATIONS**2)) + SEPARATIONS**2 / 2) / (count * worth)
    variances *= len(sizes) / (2 * len(sizes) - 2)  # a window has a lead over each other class
    prior = np.exp(-SEPARATIONS / _USUAL_SEPARATION)
    prior[0] = prior[1:].sum() * unreadable / (1 - unreadable)
    logs = np.log(prior) - (seen - SEPARATIONS) ** 2 / (2 * variances) - np.log(variances) / 2
    chances = np.exp(logs - logs.max())
    return Separation(spread, float(np.hypot(spread, mean)), chances / chances.sum())
