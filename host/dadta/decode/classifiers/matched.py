"""A linear classifier for few trials and many channels, built on the shape of NIRS noise.

A window is an array of cosines x signals. Its noise is taken to be separable: each cosine has a
size of its own, and all share one covariance across signals. That covariance is then learnt from
every cosine of every trial, which is what lets it cancel the scalp's blood flow with few trials.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from dadta.decode.classifiers.linear import Array, Labels
from dadta.settings import Settings

_LEAST_SHRINKAGE = 0.01
_CLEAN_TRIAL = 0.2  # of the usual noise; no trial counts for more than one this clean
_FLAT = 100  # a variance of responses, so much larger than the noise's that it shrinks nothing


@dataclass(frozen=True, eq=False)
class Prior:
    """What a response is expected to look like, before any trial is seen."""

    shapes: Array  # likely time courses x cosines
    chances: Array  # of each of those
    sizes: Array  # of each cosine, in a response of any other shape
    share: float  # of responses that have one of those shapes
    signals: Array  # the covariance of a response across signals, in units of their noise

    @classmethod
    def flat(cls, signals: int) -> Self:
        """For one row of signals, of which nothing is expected. The model is a shrinkage LDA."""
        return cls(np.ones((1, 1)), np.ones(1), np.ones(1), 1, _FLAT * np.eye(signals))


class Matched(Settings):
    """Arrays are cosines x signals. The noise's precision is (I - basis' basis) / floor."""

    centre: list[list[float]]
    gain: list[list[float]]
    weights: list[list[list[float]]]  # for each class
    bias: list[float]
    basis: list[list[float]]
    floor: float = Field(gt=1e-100)  # a distance is divided by it

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        centre, gain, weights, basis = self._arrays
        if not (centre.shape == gain.shape == weights.shape[1:]) or (
            (len(weights), basis.shape[1:]) != (len(self.bias), centre.shape[1:])
        ):
            raise ValueError("its arrays do not fit together; train it again")
        return self

    @cached_property
    def _arrays(self) -> list[Array]:
        return [np.array(a) for a in (self.centre, self.gain, self.weights, self.basis)]

    def judge(self, window: Array) -> tuple[Array, float]:
        """Each class's score, and the window's squared distance from the training windows."""
        centre, gain, weights, basis = self._arrays
        values = (window - centre) * gain
        missing = np.isnan(values).any(axis=0)
        if missing.any():  # fill in what the others predict, so that shared noise still cancels
            gone, kept = basis[:, missing], basis[:, ~missing]
            wanted = gone.T @ (kept @ values[:, ~missing].T)
            values[:, missing] = np.linalg.solve(np.eye(missing.sum()) - gone.T @ gone, wanted).T
        distance = ((values**2).sum() - ((values @ basis.T) ** 2).sum()) / self.floor
        return (weights * values).sum(axis=(1, 2)) + self.bias, float(distance)


def _class_means(windows: Array, labels: Labels, weights: Array) -> Array:
    members = (labels == np.arange(labels.max() + 1)[:, None]) * weights
    return np.tensordot(members / members.sum(axis=1, keepdims=True), windows, 1)


def _root_mean_square(values: Array, axes: tuple[int, int]) -> Array:
    size = np.sqrt((values**2).mean(axis=axes))
    return np.where(size > 0, size, 1)


def _noise(rows: Array) -> tuple[Array, float]:
    """The covariance, shrunk as Ledoit and Wolf advise, and its least possible eigenvalue."""
    count, size = rows.shape
    sample = rows.T @ rows / count
    level = float(np.trace(sample)) / size or 1
    spread = (sample**2).sum() - size * level**2
    error = (((rows**2).sum(axis=1) ** 2).mean() - (sample**2).sum()) / count
    shrinkage = float(np.clip(error / spread, _LEAST_SHRINKAGE, 1)) if spread > 0 else 1
    return (1 - shrinkage) * sample + shrinkage * level * np.eye(size), shrinkage * level


def _over_time(prior: Prior, noise_sizes: Array) -> Array:
    shapes = prior.shapes / noise_sizes
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True)
    others = np.diag(prior.sizes / prior.sizes.sum())
    return np.asarray(prior.share * shapes.T * prior.chances @ shapes + (1 - prior.share) * others)


def fit_matched(windows: Array, labels: Labels, prior: Prior) -> Matched:
    """`windows` is trials x cosines x signals, with NaN for a signal that is missing."""
    trials, cosines, signals = windows.shape
    known: NDArray[np.bool_] = np.isfinite(windows)
    centre = np.where(known, windows, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    values = np.where(known, windows - centre, 0)
    residuals = values - _class_means(values, labels, np.ones(trials))[labels]

    # Slow cosines carry the response, so it is their noise that matters most.
    emphasis = np.arange(1, cosines + 1)[:, None] ** -0.25
    emphasis /= np.sqrt((emphasis**2).mean())
    by_signal = np.ones(signals)
    for _ in range(3):
        by_cosine = _root_mean_square(residuals / by_signal, (0, 2))
        by_signal = _root_mean_square(residuals / by_cosine[:, None] * emphasis, (0, 1))
    gain = 1 / np.outer(by_cosine, by_signal)
    values *= gain

    energy = ((residuals * gain) ** 2).sum(axis=(1, 2))
    trust = 1 / (energy / (energy.mean() or 1) + _CLEAN_TRIAL)  # a trial with motion counts less
    trust /= trust.mean()
    means = _class_means(values, labels, trust)
    rows = (values - means[labels]) * np.sqrt(trust)[:, None, None] * emphasis
    noise, floor = _noise(rows.reshape(-1, signals))

    middle = means.mean(axis=0)
    responses = means - middle
    uncertainty = noise * len(means) / trials
    expected = responses @ np.linalg.solve(prior.signals + uncertainty, prior.signals)
    variances, directions = np.linalg.eigh(noise)
    weights = _over_time(prior, by_cosine) @ expected @ directions / variances @ directions.T
    weights /= np.tensordot(values - middle, weights, ((1, 2), (1, 2))).std() or 1
    rank = min(signals, trials * cosines)
    basis = (directions * np.sqrt(np.maximum(1 - floor / variances, 0))).T[-rank:]
    return Matched.model_construct(
        centre=(centre + middle / gain).tolist(),
        gain=gain.tolist(),
        weights=weights.tolist(),
        bias=(-0.5 * (weights * responses).sum(axis=(1, 2))).tolist(),
        basis=basis.tolist(),
        floor=floor,
    )
