"""The default recipe's classifier. docs/decoding.md gives the reasons for each part.

One model weighs each site, and another sees only the mean of all sites. The first is the better
while the optodes lie as they did in training. A window unlike the training windows, as after
refitting or motion, is left to the second.
"""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import gammainc, log_softmax

from dadta.decode.classifiers.linear import Array, Labels, usable_features
from dadta.decode.classifiers.matched import Matched, Prior, fit_matched
from dadta.settings import Settings

_PEAKS_S = (3, 4, 5, 6, 8)  # of the response to an impulse
_TASKS_S = (2, 5, 10, 20, 40)
_OTHER_SHAPES = (1, 1, 1, 0.5, 0.25)  # the size of each cosine; any further one has none
_SHAPED_SHARE = 0.6
_SMOOTH_SHARE, _SMOOTH_MM = 0.6, 35  # of a response, that neighbouring sites have in common
_HBO_WITH_HBR = -0.5
_FAMILIAR = 1.3  # times the median distance of a held-out window
_DISTRUST = 4  # the power of its strangeness by which a window loses the first model
_ARTEFACT = 3  # the strangeness from which the second, too, grows less sure
_INNER_FOLDS = 5
_SHARPNESS = np.geomspace(0.02, 50, 120)


def cosine_basis(count: int, samples: int) -> Array:
    """The slowest cosines after the constant one: count x samples."""
    phases = np.outer(np.arange(1, count + 1), np.arange(samples) + 0.5) * np.pi / samples
    return np.cos(phases) / samples


@dataclass(frozen=True, eq=False)
class Geometry:
    """Features are cosines x chromophores x sites."""

    cosines: int
    chromophores: int
    window_s: float
    positions_mm: Array | None = None

    def prior(self, sites: int) -> Prior:
        times_s = (np.arange(100) + 0.5) * self.window_s / 100
        courses = [
            gammainc(6, times_s * 5 / peak) - gammainc(6, np.maximum(times_s - task, 0) * 5 / peak)
            for peak in _PEAKS_S
            for task in _TASKS_S
        ]
        near = np.eye(sites)
        if self.positions_mm is not None and sites > 1:
            apart_mm = np.linalg.norm(self.positions_mm[:, None] - self.positions_mm, axis=2)
            near += _SMOOTH_SHARE * (np.exp(-((apart_mm / _SMOOTH_MM) ** 2)) - near)
        together = np.eye(self.chromophores)
        if self.chromophores == 2:
            together[0, 1] = together[1, 0] = _HBO_WITH_HBR
        return Prior(
            shapes=np.array(courses) @ cosine_basis(self.cosines, len(times_s)).T,
            sizes=np.r_[_OTHER_SHAPES, np.zeros(self.cosines)][: self.cosines],
            share=_SHAPED_SHARE,
            signals=np.asarray(np.kron(together, near), dtype=float),
        )


class Part(Settings):
    """One of the default classifier's two models: by site, or of all sites together."""

    model: Matched
    sharpness: float = Field(gt=0)  # turns its scores into log odds
    familiar: float = Field(gt=0)  # the distance up to which it is trusted in full

    def judge(self, window: Array) -> tuple[Array, float]:
        """Log odds, and how strange the window is: 1 for one that is familiar, or more."""
        scores, distance = self.model.judge(window)
        return self.sharpness * scores, max(1, distance / self.familiar)


class Response(Settings):
    """The default recipe's fitted classifier."""

    kind: Literal["response"] = "response"
    site_gain: list[list[float]]  # chromophores x sites; 0 for a site that is left out
    by_site: Part
    overall: Part
    sharpness: float = Field(1, gt=0)  # turns its scores into log odds

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        gain, fine, coarse = np.array(self.site_gain), self.by_site.model, self.overall.model
        cosines = len(fine.centre)
        if (np.shape(fine.centre), np.shape(coarse.centre), len(fine.bias)) != (
            (cosines, int(np.count_nonzero(gain))),
            (cosines, len(gain)),
            len(coarse.bias),
        ):
            raise ValueError("its parts do not fit together; train it again")
        return self

    @property
    def shape(self) -> tuple[int, int]:
        """Its classes and its features."""
        model = self.by_site.model
        return len(model.bias), len(model.centre) * int(np.size(self.site_gain))

    def scores(self, features: Array) -> Array:
        gain = np.array(self.site_gain)
        rows = []
        for window in features.reshape(len(features), -1, *gain.shape):
            fine, strangeness = self.by_site.judge(window[:, gain != 0])
            trust = strangeness**-_DISTRUST
            coarse, strangeness = self.overall.judge(_site_mean(window, gain))
            rows.append(trust * fine + (1 - trust) * coarse * min(1, _ARTEFACT / strangeness))
        return self.sharpness * np.array(rows)

    @property
    def gives_odds(self) -> bool:
        return True

    @property
    def selected(self) -> list[int]:
        return []


def _site_mean(windows: Array, gain: Array) -> Array:
    known = np.isfinite(windows) & (gain != 0)
    total = np.where(known, windows * gain, 0).sum(axis=-1)
    return np.asarray(total / np.maximum(known.sum(axis=-1), 1))


def _fit_part(windows: Array, labels: Labels, prior: Prior) -> Part:
    """Its sharpness and its familiar distance come from windows held out in turn."""
    model, sizes = fit_matched(windows, labels, prior), np.bincount(labels)
    if sizes.min() < 3:
        judged = [model.judge(window) for window in windows]
        return Part(model=model, sharpness=1, familiar=2 * max(d for _, d in judged) or 1)
    folds = np.empty_like(labels)
    for label, size in enumerate(sizes):
        folds[labels == label] = np.arange(size) * _INNER_FOLDS // size
    scores, distances = np.empty((len(labels), len(sizes))), np.empty(len(labels))
    for fold in np.unique(folds):
        inner = fit_matched(windows[folds != fold], labels[folds != fold], prior)
        for place in np.flatnonzero(folds == fold):
            scores[place], distances[place] = inner.judge(windows[place])
    familiar = _FAMILIAR * float(np.median(distances)) or 1

    scores *= (familiar / np.maximum(distances, familiar))[:, None] ** _DISTRUST
    return Part(model=model, sharpness=_sharpness(scores, labels), familiar=familiar)


def _sharpness(scores: Array, labels: Labels) -> float:
    """The likeliest, with Firth's penalty, which keeps it finite when no trial is wrong."""
    sizes = np.bincount(labels)
    weights = sizes.mean() / sizes[labels]
    logs = log_softmax(_SHARPNESS[:, None, None] * scores, axis=2)
    chances = np.exp(logs)
    centred = scores - (chances * scores).sum(axis=2, keepdims=True)
    information = (chances * centred**2).sum(axis=2) @ weights
    likelihood = logs[:, np.arange(len(labels)), labels] @ weights
    return float(_SHARPNESS[(likelihood + np.log(information + 1e-300) / 2).argmax()])


def fit_response(features: Array, labels: Labels, geometry: Geometry) -> Response:
    """Fit the default recipe's classifier to some windows' features."""
    windows = features.reshape(len(features), geometry.cosines, geometry.chromophores, -1)
    used = usable_features(features).reshape(windows.shape[1:]).all(axis=0)
    gain = np.zeros(used.shape)
    gain[used] = 1 / np.nanstd(windows[:, :3, used], axis=(0, 1))
    prior, kept = geometry.prior(used.shape[1]), used.ravel()
    narrowed = Prior(prior.shapes, prior.sizes, prior.share, prior.signals[np.ix_(kept, kept)])
    return Response(
        site_gain=gain.tolist(),
        by_site=_fit_part(windows[:, :, used], labels, narrowed),
        overall=_fit_part(_site_mean(windows, gain), labels, geometry.prior(1)),
    )
