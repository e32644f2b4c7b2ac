"""Turns a classifier's scores into log odds that are as sure as its held-out windows justify."""

import numpy as np
from pydantic import Field

from dadta.decode.classifiers.linear import Array, Labels
from dadta.decode.separation import SEPARATIONS, UNREADABLE, measure_separation
from dadta.settings import Settings

_FEW_WINDOWS = 20  # so many count as half: in a short session, they are far from independent
_BEND_WINDOWS = 16  # for a bend at 1; the more that were held out, the surer a decision may be
_MORE_TRAINING = 1.15  # the model itself learns from a quarter more windows than its folds did
_LEAST_SEPARATION = 1e-3  # above 0, so that the scores keep their order


class Calibration(Settings):
    """Log odds grow in step with the scores up to about `bend`, and then as their logarithm.

    A very large score is more often an artefact than a very clear response.
    """

    sharpness: float = Field(gt=0)
    bend: float = Field(ge=1e-3)

    def log_odds(self, scores: Array) -> Array:
        """Both are windows x classes."""
        reach = np.ptp(self.sharpness * scores, axis=1, keepdims=True) / self.bend + 1e-300
        return np.asarray(self.sharpness * scores * np.arcsinh(reach) / reach)

    def unbent(self, log_odds: Array) -> Array:
        """One window's log odds, as they would be with no bend."""
        reach = min(float(np.ptp(log_odds)) / self.bend, 100) + 1e-300
        return np.asarray(log_odds * np.sinh(reach) / reach)


def find_bend(labels: Labels) -> float:
    """For a classifier that was tested on these windows."""
    return (len(labels) / _BEND_WINDOWS) ** 2


def find_sharpness(scores: Array, labels: Labels) -> float:
    """From held-out scores. It is near 0 unless they show that the classifier beats chance."""
    if not scores.any():
        return _LEAST_SEPARATION
    worth = 1 / (1 + (_FEW_WINDOWS / len(labels)) ** 2)
    found = measure_separation(scores, labels, UNREADABLE, worth)
    separation = max(_LEAST_SEPARATION, float(found.chances @ SEPARATIONS))
    return _MORE_TRAINING * separation * float(np.hypot(1, separation / 2)) / found.size
