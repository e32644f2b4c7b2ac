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
_LARGEST = 1e30  # a sample beyond this counts as missing, since its square may overflow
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
    unshared: Array  # the share of the changes that the channels do not have in common
    hiss: Array  # the fastest changes, over the noise. A filtered signal has next to none
    rate_hz: Array  # at which that was measured

    def __getitem__(self, rows: NDArray[np.intp] | Flags) -> "Measures":
        return Measures(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def unknown(cls, live: Flags) -> "Measures":
        """For windows that are too short to measure."""
        by_site, together = np.full((6, *live.shape), np.nan), np.full((5, len(live)), np.nan)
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


def _usual(ordered: Array) -> Array:
    """The mean of the smaller values in each sorted row."""
    return np.asarray(ordered[:, : math.ceil(_USUAL_SHARE * ordered.shape[1])].mean(axis=1))


def _sorted_sizes(values: Array) -> Array:
    return np.sort(np.abs(values - values.mean(axis=1, keepdims=True)), axis=1)


def _bridged(values: Array, good: Flags) -> Array:
    """Each row, with straight lines across its bad samples."""
    values, places = values.copy(), np.arange(values.shape[1])
    for row in np.flatnonzero(~good.all(axis=1)):
        known = good[row]
        values[row] = np.interp(places, places[known], values[row, known]) if known.any() else 1
    return values


def _clipped(light: Array) -> Flags:
    """Whether each row's samples pile up at one highest value."""
    top = light == light.max(axis=1, keepdims=True)
    counts = np.count_nonzero(top, axis=1)
    clipped = counts >= max(3, CLIPPED_SHARE * light.shape[1])
    for row in np.flatnonzero(clipped):
        lower = light[row, ~top[row]]
        clipped[row] = counts[row] > _PILED_UP * np.count_nonzero(lower == lower.max(initial=0))
    return np.asarray(clipped)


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
        pulse, head_pulse, coherence = self._pulse(values, used & self._pulsing)
        lag = self._count(_NOISE_S)
        slopes = own[:, lag:] - own[:, :-lag]
        noise = _usual(np.sort(np.abs(slopes[:, lag:] - slopes[:, :-lag]), axis=1))
        signs = np.sign(slopes[used] - slopes[used].mean(axis=1, keepdims=True))
        unshared = 1 - (signs.mean(axis=0) ** 2).mean()
        hiss = _log(_usual(np.sort(np.abs(np.diff(own, 4, axis=1)), axis=1))) - _log(noise)
        lag = self._count(MOTION_S)
        steps = _sorted_sizes(own[:, lag:] - own[:, :-lag])
        sizes = _log(
            np.array([light, noise, _usual(_sorted_sizes(own)), steps[:, -1], _usual(steps)])
        )
        by_site = np.add.reduceat(sizes, self._starts, axis=1) / np.bincount(self._sites)
        by_site = np.vstack([np.fmax.reduceat(pulse, self._starts), by_site])
        return Measures(
            live[None],
            (np.logical_or.reduceat(clipped, self._starts) & live)[None],
            *np.where(live, by_site, np.nan)[:, None],
            *np.array(
                [
                    [head_pulse],
                    [coherence],
                    [math.log10(unshared + _LEAST_UNSHARED)],
                    [quantile(hiss[used], 0.5)],
                    [self._rate_hz],
                ]
            ),
        )

    def _prepare(self, raw: Samples) -> tuple[Array, Flags, Array]:
        """Channels x averaged samples, light as its logarithm; which clip; and their mean light."""
        rows = np.ascontiguousarray(raw[len(raw) % self._averaged :, self._columns].T)
        good = (rows > (0 if self._is_light else -_LARGEST)) & (rows < _LARGEST)
        rows = rows if good.all() else _bridged(rows, good)
        values = sum(rows[:, first :: self._averaged] for first in range(self._averaged))
        values = np.asarray(values) / self._averaged
        if not self._is_light:
            return values, np.zeros(len(rows), dtype=bool), np.full(len(rows), np.nan)
        clipped = _clipped(rows[:, -self._own * self._averaged :])
        return np.log(values), clipped, values[:, -self._own :].mean(axis=1)

    def _pulse(self, values: Array, used: Flags) -> tuple[Array, float, float]:
        """The prominence in each channel that is used and in all those, and their coherence."""
        pulse, count = np.full(len(values), np.nan), values.shape[1]
        if self._rate_hz < LOWEST_RATE_HZ or count < self._count(_SHORTEST_S):
            return pulse, np.nan, np.nan
        steps = np.diff(values[used], axis=1)
        steps -= np.sort(steps, axis=1)[:, count // 2, None]
        most = _SPIKE * _usual(np.sort(np.abs(steps), axis=1))[:, None]
        steps = np.where(most > 0, steps.clip(-most, most), steps)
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
