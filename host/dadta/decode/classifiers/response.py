"""The default recipe's classifier. docs/decoding.md gives the reasons for each part.

Two models weigh each site, by its time course and by its level and slope. They are the better while
the optodes lie as they did in training. A window unlike the training windows, as after refitting or
motion, is left to a third, which sees only the mean of all sites. A fourth, of the power of slow
waves, has a say for those people in whom it works.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Literal, Self, TypeVar

import numpy as np
from pydantic import Field, model_validator
from scipy.special import gammainc

from dadta.decode.classifiers.calibration import Calibration
from dadta.decode.classifiers.linear import Array, Labels, usable_features
from dadta.decode.classifiers.matched import Matched, Prior, fit_matched
from dadta.decode.classifiers.waves import Waves, fit_waves
from dadta.decode.separation import measure_separation
from dadta.settings import Settings

_PEAKS_S = (3, 4, 5, 6, 8)  # of the response to an impulse
_TASKS_S = (2, 5, 10, 20, 40)
_OTHER_SHAPES = (1, 1, 1, 0.5, 0.25)  # the size of each cosine; any further one has none
_SLOW_RISES_S = (5, 10, 20)  # time constants: on the forehead, a response often builds up slowly
_SHAPED_SHARE = 0.76
_SLOW_SHARE = 0.5  # of the responses that have one of the shapes
_SMOOTH_SHARE, _SMOOTH_MM = 0.6, 35  # of a response, that neighbouring sites have in common
_HBO_WITH_HBR = -0.5
_FAMILIAR = 1.7  # times the median distance of a held-out window
_DISTRUST = 4  # the power of its strangeness by which a window loses the models of sites
_ARTEFACT = 3  # the strangeness from which the mean of all sites, too, grows less sure
_INNER_FOLDS = 5
_LEVEL_WEIGHT = 0.5  # beside the time course's 1
_WITHOUT_WAVES = 0.8  # the share of people whose slow waves are expected to tell nothing
_WITHOUT_RESPONSE = 0.1
_SLOPE, _LEVEL, _WAVES = 0, -2, -1  # places among the takes; the first cosine is nearly a slope

_Fitted = TypeVar("_Fitted")


def cosine_basis(count: int, samples: int) -> Array:
    """The slowest cosines after the constant one: count x samples."""
    phases = np.outer(np.arange(1, count + 1), np.arange(samples) + 0.5) * np.pi / samples
    return np.cos(phases) / samples


@lru_cache(maxsize=8)
def _time_courses(cosines: int, window_s: float) -> tuple[Array, Array]:
    """The cosines of each likely response, and its chance."""
    times_s = (np.arange(100) + 0.5) * window_s / 100
    prompt = [
        gammainc(6, times_s * 5 / peak) - gammainc(6, np.maximum(times_s - task, 0) * 5 / peak)
        for peak in _PEAKS_S
        for task in _TASKS_S
    ]
    slow = [gammainc(2, times_s / rise_s) for rise_s in _SLOW_RISES_S]
    chances = [(1 - _SLOW_SHARE) / len(prompt)] * len(prompt) + [_SLOW_SHARE / len(slow)] * len(
        slow
    )
    return np.array(prompt + slow) @ cosine_basis(cosines, len(times_s)).T, np.array(chances)


@dataclass(frozen=True, eq=False)
class Geometry:
    """Features are takes x chromophores x sites. The takes are cosines, and perhaps two more."""

    cosines: int
    chromophores: int
    window_s: float
    positions_mm: Array | None = None
    has_level_and_waves: bool = False

    def prior(self, sites: int) -> Prior:
        shapes, chances = _time_courses(self.cosines, self.window_s)
        near = np.eye(sites)
        if self.positions_mm is not None and sites > 1:
            apart_mm = np.linalg.norm(self.positions_mm[:, None] - self.positions_mm, axis=2)
            near += _SMOOTH_SHARE * (np.exp(-((apart_mm / _SMOOTH_MM) ** 2)) - near)
        together = np.eye(self.chromophores)
        if self.chromophores == 2:
            together[0, 1] = together[1, 0] = _HBO_WITH_HBR
        return Prior(
            shapes=shapes,
            chances=chances,
            sizes=np.r_[_OTHER_SHAPES, np.zeros(self.cosines)][: self.cosines],
            share=_SHAPED_SHARE,
            signals=np.asarray(np.kron(together, near), dtype=float),
        )


class Part(Settings):
    """A model of the default classifier's that knows how strange a window is."""

    model: Matched
    sharpness: float = Field(gt=0)  # its weight among the models
    familiar: float = Field(gt=0)  # the distance up to which it is trusted in full

    def judge(self, window: Array) -> tuple[Array, float]:
        """Its scores, and how strange the window is: 1 for one that is familiar, or more."""
        scores, distance = self.model.judge(window)
        return self.sharpness * scores, max(1, distance / self.familiar)


class Extras(Settings):
    """The models that need a window's level and its slow waves, and the weight of each."""

    level: Matched
    level_sharpness: float = Field(gt=0)
    waves: Waves
    waves_sharpness: float = Field(gt=0)
    when_strange: float = Field(0.3, gt=0)  # the share of its scores that a strange window keeps


class Response(Settings):
    """The default recipe's fitted classifier."""

    kind: Literal["response"] = "response"
    site_gain: list[list[float]]  # chromophores x sites; 0 for a site that is left out
    by_site: Part
    overall: Part
    extras: Extras | None = None
    calibration: Calibration | None = None

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        gain, fine = np.array(self.site_gain), self.by_site.model
        classes, cosines, signals = len(fine.bias), len(fine.centre), np.count_nonzero(gain)
        found: list[object] = [np.shape(fine.weights), np.shape(self.overall.model.weights)]
        wanted: list[object] = [(classes, cosines, signals), (classes, cosines, len(gain))]
        if self.extras:
            found += [np.shape(self.extras.level.weights), np.shape(self.extras.waves.weights)]
            wanted += [(classes, 1, 2 * signals), (classes, signals)]
        if found != wanted:
            raise ValueError("its parts do not fit together; train it again")
        return self

    @property
    def shape(self) -> tuple[int, int]:
        """Its classes and its features."""
        model = self.by_site.model
        takes = len(model.centre) + (2 if self.extras else 0)
        return len(model.bias), takes * int(np.size(self.site_gain))

    def scores(self, features: Array) -> Array:
        """Windows x classes. A window's do not depend on which others come with it."""
        gain = np.array(self.site_gain)
        windows = features.reshape(len(features), -1, *gain.shape)
        scores = np.array([self._score(window, gain) for window in windows])
        return self.calibration.log_odds(scores) if self.calibration else scores

    def _score(self, window: Array, gain: Array) -> Array:
        signals, cosines = window[:, gain != 0], len(self.by_site.model.centre)
        fine, strangeness = self.by_site.judge(signals[:cosines])
        trust = strangeness**-_DISTRUST
        coarse, strangeness = self.overall.judge(_site_mean(window[:cosines], gain))
        scores = trust * fine + (1 - trust) * coarse * min(1, _ARTEFACT / strangeness)
        if extras := self.extras:
            level, _ = extras.level.judge(_level_and_slope(signals))
            scores += trust * extras.level_sharpness * level
            scores += extras.waves_sharpness * extras.waves.scores(signals[_WAVES])
            scores *= trust + (1 - trust) * extras.when_strange
        return scores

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


def _level_and_slope(windows: Array) -> Array:
    """Side by side in one row, so that their noise may have any covariance."""
    return np.concatenate([windows[..., [_LEVEL], :], windows[..., [_SLOPE], :]], axis=-1)


def _held_out(
    fit: Callable[[Array, Labels], _Fitted], windows: Array, labels: Labels
) -> Iterator[tuple[_Fitted, Array]]:
    """Each window, with a model that has not learnt from it, unless there are too few for that."""
    sizes, folds = np.bincount(labels), np.zeros_like(labels)
    if sizes.min() < 3:
        models = {0: fit(windows, labels)}
    else:
        for label, size in enumerate(sizes):
            folds[labels == label] = np.arange(size) * _INNER_FOLDS // size
        models = {f: fit(windows[folds != f], labels[folds != f]) for f in set(folds.tolist())}
    return zip([models[fold] for fold in folds.tolist()], windows, strict=True)


def _fit_part(windows: Array, labels: Labels, prior: Prior) -> tuple[Part, Array, Array]:
    """The part; and each window's scores and strangeness, when it was held out."""
    fit = partial(fit_matched, prior=prior)
    judged = [model.judge(window) for model, window in _held_out(fit, windows, labels)]
    scores, distances = (np.array(column) for column in zip(*judged, strict=True))
    familiar = _FAMILIAR * np.median(distances)
    if np.bincount(labels).min() < 3:
        familiar = 2 * distances.max()
    part = Part(model=fit(windows, labels), sharpness=1, familiar=float(familiar) or 1)
    return part, scores, np.maximum(1, distances / part.familiar)[:, None]


def _weighted(part: Part, held_out: Array, labels: Labels) -> Part:
    sharpness = measure_separation(held_out, labels, _WITHOUT_RESPONSE).sharpness
    return part.model_copy(update={"sharpness": sharpness})


def fit_response(features: Array, labels: Labels, geometry: Geometry) -> Response:
    """Fit the default recipe's classifier. Its models are weighed by how held-out windows fare."""
    cosines = geometry.cosines
    takes = cosines + (2 if geometry.has_level_and_waves else 0)
    windows = features.reshape(len(features), takes, geometry.chromophores, -1)
    used = usable_features(features).reshape(windows.shape[1:])[:cosines].all(axis=0)
    gain = np.zeros(used.shape)
    gain[used] = 1 / np.nanstd(windows[:, : min(3, cosines), used], axis=(0, 1))
    signals, prior, kept = windows[:, :, used], geometry.prior(used.shape[1]), used.ravel()

    means = _site_mean(windows[:, :cosines], gain)
    overall, coarse, strangeness = _fit_part(means, labels, geometry.prior(1))
    overall = _weighted(overall, coarse * np.minimum(1, _ARTEFACT / strangeness), labels)
    prior = replace(prior, signals=prior.signals[np.ix_(kept, kept)])
    by_site, fine, strangeness = _fit_part(signals[:, :cosines], labels, prior)
    trust = strangeness**-_DISTRUST
    if not geometry.has_level_and_waves:
        by_site = _weighted(by_site, trust * fine, labels)
        return Response(site_gain=gain.tolist(), by_site=by_site, overall=overall)

    rows, powers = _level_and_slope(signals), signals[:, _WAVES]
    level, levels, _ = _fit_part(rows, labels, Prior.flat(rows.shape[-1]))
    by_site = _weighted(by_site, trust * (fine + _LEVEL_WEIGHT * levels), labels)
    waves = np.array([model.scores(row) for model, row in _held_out(fit_waves, powers, labels)])
    extras = Extras(
        level=level.model,
        level_sharpness=_LEVEL_WEIGHT * by_site.sharpness,
        waves=fit_waves(powers, labels),
        waves_sharpness=measure_separation(waves, labels, _WITHOUT_WAVES).sharpness,
    )
    return Response(site_gain=gain.tolist(), by_site=by_site, overall=overall, extras=extras)
