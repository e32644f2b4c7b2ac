"""Measures the signal in one window: its pulse, light, noise, size, motion and clipping.

Sizes are decimal logarithms, and NaN where they cannot be known. No later sample is used.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from dadta.nirs.haemoglobin import rawest_measure
from dadta.nirs.montage import Montage
from dadta.nirs.pulse import LOWEST_RATE_HZ, Array, find_pulse
from dadta.nirs.quality import CLIPPED_SHARE, MOTION_S
from dadta.nirs.recording import Samples
from dadta.nirs.signals import Signals

Flags = NDArray[np.bool_]
_Rows = NDArray[np.floating]  # channels x samples

_WORKING_HZ = 6  # faster samples are averaged down to between this and twice it
_SEGMENT_S = 10  # over which the heart keeps one rate
_ONE_SEGMENT_S = (8, 12)  # a shorter window looks back for its pulse, and a longer one is divided
_SHORTEST_S = 4.5  # that is measured; a shorter window is lengthened backwards
_FEWEST_SAMPLES = 8
_KNOWN_RATE = 0.6  # how much less prominence will do in a short window, once its rate is known
_AVERAGING = (0, 0.25, 0.4)  # added for 1, 2 or more segments, since noise then reaches less
_NOISE_S = 0.2
_USUAL_SHARE = 0.8  # of the steps, smallest first, whose mean is their usual size
_SPIKE = 6  # times the usual size, to which a step is cut before the pulse is looked for
_LARGEST = 1e30  # a sample beyond this counts as missing, since it may overflow
_LEAST_UNSHARED = 0.01
_PILED_UP = 4  # times the samples at the next level, which coarse digits alone do not give


@dataclass(frozen=True, eq=False)
class Measures:
    """What was measured in some windows. Each array has a row for each window."""

    # For each site
    live: Flags  # neither flat nor short of samples, nor left out by hand
    clipped: Flags
    pulse: Array  # its prominence
    light: Array
    noise: Array  # the usual change of slope in 0.2 s
    size: Array  # the usual distance from the window's mean
    jump: Array  # the largest change in 0.5 s
    step: Array  # the usual one
    # For all live sites together
    head_pulse: Array
    coherence: Array  # of their pulses
    pulsing: Array  # how many channels that is among
    unshared: Array  # the share of the changes that the channels do not have in common
    hiss: Array  # the fastest changes, over the noise. A filtered signal has next to none
    rate_hz: Array  # at which that was measured

    def __getitem__(self, rows: NDArray[np.intp] | Flags) -> "Measures":
        return Measures(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def unknown(cls, live: Flags) -> "Measures":
        """For windows that are too short to measure."""
        by_site, together = np.full((6, *live.shape), np.nan), np.full((6, len(live)), np.nan)
        return cls(live, np.zeros_like(live), *by_site, *together)

    @classmethod
    def join(cls, parts: Sequence["Measures"]) -> "Measures":
        """One or more, end to end."""
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))


def quantile(values: Array, share: float) -> Array:
    """Along the first axis, passing over NaN. It is always one of the values."""
    places = (share * (np.isfinite(values).sum(axis=0, keepdims=True) - 1)).round().astype(np.intp)
    return np.asarray(np.take_along_axis(np.sort(values, axis=0), places, axis=0)[0])


def _log(values: Array) -> Array:
    return np.asarray(np.log10(np.where(values > 0, values, np.nan)))


def _changes(values: _Rows, lag: int) -> _Rows:
    """Each row's changes over `lag` samples, less their mean."""
    changes = values[:, lag:] - values[:, :-lag]
    return np.asarray(changes - changes.mean(axis=1, keepdims=True))


def _sorted_sizes(values: _Rows) -> _Rows:
    return np.sort(np.abs(values), axis=1)


def _usual(ordered: _Rows) -> _Rows:
    """The mean of the smaller values in each sorted row."""
    return np.asarray(ordered[:, : math.ceil(_USUAL_SHARE * ordered.shape[1])].mean(axis=1))


def _bridged(samples: Samples, least: float) -> Samples:
    """With straight lines across any samples that are missing, or not above `least`."""
    if samples.min() > least and samples.max() < _LARGEST:
        return samples
    samples, places = samples.copy(), np.arange(len(samples))
    good = (samples > least) & (samples < _LARGEST)
    for column in np.flatnonzero(~good.all(axis=0)):
        known, values = good[:, column], samples[:, column]
        values[:] = np.interp(places, places[known], values[known]) if known.any() else 1
    return samples


def _clipped(light: Samples) -> Flags:
    """Whether each column's samples pile up at one highest value."""
    top = light == light.max(axis=0)
    fewest = max(3, CLIPPED_SHARE * len(light))
    clipped = np.zeros(light.shape[1], dtype=bool)
    if np.count_nonzero(top) - light.shape[1] >= fewest - 1:
        counts = top.sum(axis=0)
        for column in np.flatnonzero(counts >= fewest):
            lower = light[~top[:, column], column]
            clipped[column] = counts[column] > _PILED_UP * (lower == lower.max(initial=0)).sum()
    return clipped


class Meter:
    """Measures windows of one length, on one montage."""

    def __init__(self, montage: Montage, rate_hz: float, length: int) -> None:
        stage, channels = rawest_measure(montage), montage.channels
        stages = ("hbo", "hbr") if stage == "hbo" else (stage,)
        columns = [  # in an order that does not depend on the file's
            (place, column)
            for place, site in enumerate(montage.sites)
            for column in sorted(
                site.columns, key=lambda c: (channels[c].wavelength_nm or 0, channels[c].measure)
            )
            if channels[column].measure in stages
        ]
        self._sites, self._columns = np.transpose(columns)
        self._starts = np.flatnonzero(np.diff(self._sites, prepend=-1))
        self._widths = np.bincount(self._sites)
        self._pulsing = np.array([channels[c].measure != "hbr" for c in self._columns])
        self._is_light = stage == "light"
        self._averaged = max(1, int(rate_hz / _WORKING_HZ))
        self._rate_hz = rate_hz / self._averaged
        self._length = length
        self._own = max(length // self._averaged, self._count(_SHORTEST_S), _FEWEST_SAMPLES)
        self._looks_back = self._own < self._count(_ONE_SEGMENT_S[0])
        needed = max(self._own, self._count(_SEGMENT_S)) if self._looks_back else self._own
        self.history = max(length, needed * self._averaged)  # samples, up to the window's end

    def _count(self, seconds: float) -> int:
        return max(1, round(seconds * self._rate_hz))

    def measure(self, signals: Signals, start: int, live: Flags) -> Measures:
        """The window from sample `start`, at its `live` sites. `signals` must hold its history."""
        end = start + self._length
        raw = signals.raw(max(0, end - self.history), end)
        if len(raw) < _FEWEST_SAMPLES * self._averaged or not live.any():
            return Measures.unknown(live[None])
        values, clipped, light = self._prepare(raw)
        own, used = values[:, -self._own :], live[self._sites]
        pulse, head_pulse, coherence = self._pulse(values, pulsing := used & self._pulsing)
        centred = (own - own.mean(axis=1, keepdims=True)).astype(np.float32)  # which sorts faster
        slopes, steps = (_changes(centred, self._count(lag_s)) for lag_s in (_NOISE_S, MOTION_S))
        noise = _usual(_sorted_sizes(_changes(slopes, self._count(_NOISE_S))))
        fastest = _usual(_sorted_sizes(np.diff(centred, 4, axis=1)))
        size, steps = _usual(_sorted_sizes(centred)), _sorted_sizes(steps)
        sizes = _log(np.array([light, noise, size, steps[:, -1], _usual(steps), fastest]))
        by_site = np.add.reduceat(sizes[:-1], self._starts, axis=1) / self._widths
        by_site = np.vstack([np.fmax.reduceat(pulse, self._starts), by_site])

        agreement = np.sign(slopes[used]).mean(axis=0, dtype=float)
        unshared = math.log10(1 - (agreement**2).mean() + _LEAST_UNSHARED)
        hiss = quantile((sizes[-1] - sizes[1])[used], 0.5)
        together = [head_pulse, coherence, pulsing.sum(), unshared, hiss, self._rate_hz]
        return Measures(
            live[None],
            (np.logical_or.reduceat(clipped, self._starts) & live)[None],
            *np.where(live, by_site, np.nan)[:, None],
            *np.array(together)[:, None],
        )

    def _prepare(self, raw: Samples) -> tuple[Array, Flags, Array]:
        """Channels x averaged samples, light as its logarithm; which clip; and their mean light."""
        raw = _bridged(raw[len(raw) % self._averaged :], 0 if self._is_light else -_LARGEST)
        sums = raw.reshape(-1, self._averaged, raw.shape[1]).sum(axis=1)
        values = np.ascontiguousarray(sums.T[self._columns]) / self._averaged
        if not self._is_light:
            return values, np.zeros(len(values), dtype=bool), np.full(len(values), np.nan)
        clipped = _clipped(raw[-self._own * self._averaged :])[self._columns]
        return np.log(values), clipped, values[:, -self._own :].mean(axis=1)

    def _pulse(self, values: Array, used: Flags) -> tuple[Array, float, float]:
        """The prominence in each channel that is used and in all those, and their coherence."""
        pulse, count = np.full(len(values), np.nan), values.shape[1]
        if self._rate_hz < LOWEST_RATE_HZ or count < self._count(_SHORTEST_S):
            return pulse, np.nan, np.nan
        steps = np.diff(values[used], axis=1).astype(np.float32)
        steps -= np.sort(steps, axis=1)[:, count // 2, None]
        most = _SPIKE * _usual(_sorted_sizes(steps))[:, None]
        most[most == 0] = np.inf  # coarse digits
        steps = np.minimum(np.maximum(steps, -most), most)
        length = count - 1 if count <= self._count(_ONE_SEGMENT_S[1]) else self._count(_SEGMENT_S)
        found = []
        for first in np.linspace(0, count - 1 - length, math.ceil((count - 1) / length)).astype(
            int
        ):
            segment = find_pulse(steps[:, first : first + length], self._rate_hz)
            rate = segment.prominence[-1].argmax()
            found.append(np.r_[segment.prominence[:, rate], segment.coherence[rate]])
        if count > self._own:  # a pulse that stopped as the window began must not count
            own = find_pulse(steps[:, 1 - self._own :], self._rate_hz)
            lately = np.r_[own.prominence[:, rate] + _KNOWN_RATE, own.coherence[rate]]
            found = [np.minimum(found[0], lately)]
        worse_half = np.sort(found, axis=0)[: max(2, math.ceil(len(found) / 2))].mean(axis=0)
        pulse[used] = worse_half[:-2]
        return pulse, worse_half[-2] + _AVERAGING[min(len(found), 3) - 1], worse_half[-1]
