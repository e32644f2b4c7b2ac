"""Turns one window into a recipe's features. Live and offline both use this."""

import itertools
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dadta.decode.classifiers.linear import Array, Labels
from dadta.decode.classifiers.response import Geometry, cosine_basis
from dadta.decode.recipes import Pool, Recipe
from dadta.decode.topography import ORDERS, flatten, topography
from dadta.decode.windows import window_samples
from dadta.errors import DadtaError
from dadta.nirs.filters import design_filter
from dadta.nirs.haemoglobin import rawest_measure
from dadta.nirs.montage import Montage
from dadta.nirs.signals import Signals, Stretch
from dadta_kernels.dsp import Chain, means_and_slopes

COSINES = 6
_WAVES_HZ = (0.02, 0.3)  # Mayer waves and those about them
_MOST_COSINES = 120  # which reach the fastest of those waves in a window of 200 s
_LEAST_POWER = 1e-30
_FEWEST_LIVE_SITES = 0.5  # as a share, for a window to be decided
_SHORT_MM = 15  # a site shorter than this sees the scalp, and has no place in the image
_NAMES = {"hbo": "HbO", "hbr": "HbR", "thb": "tHb"}


class Feature(NamedTuple):
    """What one feature measures."""

    window: str  # the part of the window, or what is taken of it
    chromophore: str
    site: str  # or a moment of the image


@dataclass(frozen=True, eq=False)
class Layout:
    """What a recipe's features are, on one montage. Temporal ones come before spatial ones."""

    features: list[Feature]
    pools: list[Labels]
    geometry: Geometry
    notes: list[str]


def _spans_s(recipe: Recipe, window_s: float) -> list[tuple[float, float]]:
    """Steps of 5 s in the papers' windows of 17 and 20 s, and quarters of any other."""
    step_s = 5 if 17 <= window_s <= 20 else window_s / 4
    marks = [0, step_s, 2 * step_s, 3 * step_s, window_s]
    pairs = itertools.combinations(marks, 2)
    return [pair for pair in pairs if recipe.features == "slopes-between" or pair[0] == 0]


def _takes(recipe: Recipe, window_s: float) -> list[str]:
    if recipe.features in ("profile", "cosines"):
        cosines = [f"cosine {number + 1}" for number in range(COSINES)]
        return [*cosines, "level", "slow waves"] if recipe.features == "profile" else cosines
    if recipe.features == "mean-and-slope":
        return ["mean", "slope"]
    return [f"{start:g}-{end:g} s" for start, end in _spans_s(recipe, window_s)]


def _light_columns(montage: Montage) -> list[tuple[int, int]]:
    """Each site's place, and a column of it, in order of wavelength; none without light."""
    measure, channels = rawest_measure(montage), montage.channels
    return [
        (place, column)
        for place, site in enumerate(montage.sites)
        for column in sorted(site.columns, key=lambda c: channels[c].wavelength_nm or 0)
        if channels[column].measure == measure != "hbo"
    ]


def _image_sites(montage: Montage) -> list[int]:
    sites = montage.sites
    placed = [place for place, site in enumerate(sites) if site.position_mm]
    long = [place for place in placed if (sites[place].distance_mm or 0) >= _SHORT_MM]
    for places in (long, placed):
        if flatten(np.array([sites[place].position_mm for place in places])) is not None:
            return places
    return []


def lay_out(recipe: Recipe, montage: Montage, window_s: float) -> Layout:
    """List the features that a recipe takes from each window of a montage."""
    sites, notes = montage.sites, []
    names = [_NAMES[signal] for signal in recipe.signals if signal != "light"]
    signals = [(name, site.name) for name in names for site in sites]
    if not names:
        channels = [montage.channels[column] for _, column in _light_columns(montage)]
        signals = [(f"{channel.wavelength_nm or 0:g} nm", channel.site) for channel in channels]
        if not signals:
            signals = [(name, site.name) for name in ("HbO", "HbR") for site in sites]
            notes.append("There is no light in these recordings, so haemoglobin stands in for it.")
    takes = _takes(recipe, window_s)
    features = [Feature(take, *signal) for take in takes for signal in signals]
    temporal = len(features)
    pools: tuple[Pool, ...] = recipe.pools
    if recipe.spatial and _image_sites(montage):
        moments = [(name, f"moment {m},{n}") for name in names for m, n in ORDERS]
        features += [Feature(take, *moment) for take in takes for moment in moments]
    elif recipe.spatial:
        pools = ("temporal",)
        notes.append("The sites have no positions that span an area, so no feature is spatial.")
    everything = np.arange(len(features))
    columns = {
        "temporal": everything[:temporal],
        "spatial": everything[temporal:],
        "both": everything,
    }
    placed = all(site.position_mm for site in sites)
    positions = np.array([site.position_mm for site in sites], dtype=float) if placed else None
    geometry = Geometry(COSINES, 2, window_s, positions, recipe.features == "profile")
    return Layout(features, [columns[pool] for pool in pools], geometry, notes)


def _standardise(values: Array) -> Array:
    size = values.std(axis=0)
    return np.asarray((values - values.mean(axis=0)) / np.where(size > 0, size, 1))


class Extractor:
    """Works out a window's features."""

    def __init__(
        self, recipe: Recipe, trained: Montage, window_s: float, montage: Montage, rate_hz: float
    ) -> None:
        """The samples come on `montage`. The image keeps the positions of `trained`."""
        self.length = length = window_samples(window_s, rate_hz)
        self._recipe = recipe
        self._sos = design_filter(recipe.low_pass, rate_hz)
        looks_back = self._sos is not None or recipe.normalise == "trailing"
        self.history = max(length, round(recipe.history_s * rate_hz) * looks_back)
        self._light = _light_columns(montage) if recipe.signals == ("light",) else []
        self._is_density = rawest_measure(montage) == "density"
        self._image_sites = _image_sites(trained) if recipe.spatial else []
        sites = trained.sites
        places = [sites[place].position_mm for place in self._image_sites]
        self._positions = tuple(place for place in places if place is not None)
        self._rate_hz = rate_hz
        self._spans = [
            slice(round(start / window_s * length), round(end / window_s * length))
            for start, end in _spans_s(recipe, window_s)
        ]
        slowest, fastest = (round(2 * wave_hz * window_s) for wave_hz in _WAVES_HZ)  # as cosines
        self._cosines = cosine_basis(max(COSINES, min(fastest, length - 1, _MOST_COSINES)), length)
        self._slowest_wave = max(2, min(slowest, len(self._cosines) // 2))
        slopes = recipe.features.startswith("slopes")
        fewest = 3 if recipe.features == "mean-and-slope" else 0 if slopes else COSINES + 1
        if length < fewest or (slopes and min(s.stop - s.start for s in self._spans) < 2):
            raise DadtaError(
                f"A window of {window_s:g} s holds {length} samples, too few for the recipe "
                f"{recipe.name}. Lengthen --window."
            )

    def extract(
        self,
        signals: Signals,
        start: int,
        around: tuple[int, int] | None = None,
        sites: np.ndarray | None = None,
    ) -> Array | None:
        """NaN for a site that is dead in the window; None if most are, or its samples are gone.

        No sample after the window is used, unless `around` names a stretch to normalise over.
        `sites` says which of the live sites to use, however few; the others count as dead.
        """
        end = start + self.length
        first, last = around or (max(0, min(start, end - self.history)), end)
        window, stretch = signals.stretch(start, end), signals.stretch(first, last)
        if window is None or stretch is None:
            return None
        if sites is not None:
            window = replace(window, live=window.live & sites)
        elif window.live.mean() < _FEWEST_LIVE_SITES:
            return None
        values, live = self._signals(stretch, window.live)
        origin = values[0]
        if self._recipe.normalise == "trailing":
            values = _standardise(values)
            centred = np.arange(len(values)) - (len(values) - 1) / 2
            values = values - np.outer(centred, means_and_slopes(values)[1])
            origin = values[0]
        if self._sos is not None:  # as if the signal had always been at its first value
            values = Chain(len(origin), sos=self._sos).process(values - origin) + origin
        values = values[start - first : end - first]
        scaled = _standardise(values) if self._recipe.normalise == "window" else values
        parts = [np.where(live, self._take(scaled), np.nan)]
        if self._image_sites:
            if self._recipe.normalise != "trailing":
                values = values - self._chromophores(signals.baseline(end)[None])
            parts.append(self._spatial(values, window.live))
        return np.concatenate([part.ravel() for part in parts])

    def _chromophores(self, haemoglobin: Array) -> Array:
        hbo, hbr = np.hsplit(haemoglobin, 2)
        names = [name for name in self._recipe.signals if name != "light"] or ["hbo", "hbr"]
        return np.hstack([hbo + hbr if n == "thb" else hbo if n == "hbo" else hbr for n in names])

    def _signals(self, stretch: Stretch, live: np.ndarray) -> tuple[Array, np.ndarray]:
        if not self._light:
            values = self._chromophores(stretch.haemoglobin)
            return values, np.resize(live, values.shape[1])
        places, columns = np.transpose(self._light)
        light = np.ascontiguousarray(stretch.raw[:, columns])
        if self._is_density:
            light = np.exp(-light.clip(-700, 700))
        # Through optical density and back: relative light, with bad samples held
        return 10 ** -Chain(len(columns), density=True).process(light), live[places]

    def _take(self, values: Array) -> Array:
        """Takes x signals."""
        values = np.ascontiguousarray(values)
        if self._recipe.features == "cosines":
            return np.asarray(np.einsum("kt,ts->ks", self._cosines[:COSINES], values))
        if self._recipe.features in ("profile", "mean-and-slope"):
            first_second = max(1, min(round(self._rate_hz), len(values) // 2))
            means, slopes = means_and_slopes(values)
            level = means - values[:first_second].mean(axis=0)
            if self._recipe.features == "mean-and-slope":
                return np.array([level, slopes * self._rate_hz])
            cosines = np.einsum("kt,ts->ks", self._cosines, values)
            power = (cosines[self._slowest_wave - 1 :] ** 2).mean(axis=0)
            return np.vstack([cosines[:COSINES], level, np.log(power + _LEAST_POWER)])
        return np.array([means_and_slopes(values[s])[1] for s in self._spans]) * self._rate_hz

    def _spatial(self, values: Array, live: np.ndarray) -> Array:
        chromophores = np.hsplit(values, len(self._recipe.signals))
        image = topography(self._positions, tuple(live[self._image_sites].tolist()))
        if image is None:
            return np.nan * self._take(np.zeros((len(values), len(chromophores) * len(ORDERS))))
        kept = [place for place in self._image_sites if live[place]]
        return self._take(np.hstack([image.scaled_moments(c[:, kept]) for c in chromophores]))
