"""Classifies by the power of each signal's slow waves, which a mental task may damp or stir."""

from typing import Self

import numpy as np
from pydantic import model_validator

from dadta.decode.classifiers.linear import Array, Labels
from dadta.settings import Settings

_WILD = 3  # standard deviations, from which a power is taken for an artefact, and fades out
_RIDGE = 0.3  # added to each power's variance
_SHARED = 0.5  # of a signal's weight, that is the mean of all signals'


class Waves(Settings):
    """A linear discriminant of log powers, which takes them to be independent."""

    centre: list[float]
    gain: list[float]
    weights: list[list[float]]  # for each class
    bias: list[float]

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        signals = len(self.centre)
        if len(self.gain) != signals or [*map(len, self.weights)] != [signals] * len(self.bias):
            raise ValueError("its arrays do not fit together; train it again")
        return self

    def scores(self, powers: Array) -> Array:
        """One window's score for each class."""
        values = _tamed((powers - self.centre) * self.gain)
        return np.asarray((values * self.weights).sum(axis=1) + self.bias)


def _tamed(values: Array) -> Array:
    """One that is missing, or wild, becomes 0."""
    return np.asarray(np.nan_to_num(values * np.exp(-((values / _WILD) ** 4)), nan=0))


def fit_waves(powers: Array, labels: Labels) -> Waves:
    """`powers` is trials x signals, with NaN for a signal that is missing."""
    counts = np.maximum(np.isfinite(powers).sum(axis=0), 1)
    middle_two = np.take_along_axis(np.sort(powers, axis=0), np.array([counts - 1, counts]) // 2, 0)
    centre = np.nan_to_num(middle_two.mean(axis=0))  # the median, since NaN sorts last
    spread = 1.25 * np.nansum(np.abs(powers - centre), axis=0) / counts  # as a standard deviation
    gain = (spread > 0) / np.where(spread > 0, spread, 1)
    values = _tamed((powers - centre) * gain)
    means = np.array([values[labels == label].mean(axis=0) for label in range(labels.max() + 1)])
    middle = means.mean(axis=0)
    weights = (means - middle) / ((values - means[labels]).var(axis=0) + _RIDGE)
    weights += _SHARED * (weights.mean(axis=1, keepdims=True) - weights)
    weights /= ((values - middle) @ weights.T).std() or 1
    return Waves.model_construct(
        centre=centre.tolist(),
        gain=gain.tolist(),
        weights=weights.tolist(),
        bias=(-0.5 * (weights * (means + middle)).sum(axis=1)).tolist(),
    )
