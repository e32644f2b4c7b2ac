"""Finds the heartbeat in a few seconds of signal, at any heart rate and in noise of any slope.

A pulse is measured by its prominence: the decimal logarithm of its power over that of the noise at
the same frequency. In 10 s of noise alone the best frequency reaches about 0.8, and 1.35 once in a
hundred times, whether or not the channels share that noise.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.fft import rfft, rfftfreq
from numpy.typing import NDArray

Array = NDArray[np.float64]
_Rows = NDArray[np.floating]  # single precision will do, and is faster

LOWEST_RATE_HZ = 3.6  # of sampling, to show a pulse

_HEART_HZ = (0.65, 3.0)
_NOISE_HZ = (0.2, 3.5)
_FINEST_HZ = 0.07  # frequencies are at most this far apart
_VALLEY_HZ = 0.3  # the width of the dip that sets a peak apart from slower waves
_BELOW_DIP = 0.75  # the natural logarithm by which noise may fall from that dip to the peak
_TAPERED = 0.3  # of a segment, at each end
_PEAK = 1.0  # the natural logarithm by which a frequency may raise the fit of the noise
_TINY = 1e-20


class _Plan(NamedTuple):
    taper: _Rows
    padded: int
    band: slice
    heart: slice  # within the band
    gain: _Rows  # the logarithm of the power that taking steps gives to each frequency
    slope: _Rows  # the same, centred and of unit length
    valley: int  # in frequencies


@lru_cache(maxsize=16)
def _plan(count: int, rate_hz: float) -> _Plan:
    padded = 32 * math.ceil(max(count, rate_hz / _FINEST_HZ) / 32)
    hz = rfftfreq(padded, 1 / rate_hz)
    band = slice(*np.searchsorted(hz, (_NOISE_HZ[0], min(_NOISE_HZ[1], 0.48 * rate_hz))))
    gain = 2 * np.log(np.sin(np.pi * hz[band] / rate_hz))
    slope = gain - gain.mean()
    inside = np.minimum(np.arange(count), np.arange(count)[::-1]) + 0.5
    taper = np.sin(np.pi / 2 * np.minimum(inside / (count * _TAPERED), 1)) ** 2
    heart = slice(*np.searchsorted(hz[band], _HEART_HZ))
    valley = round(_VALLEY_HZ / hz[1])
    gain, slope = np.array([gain, slope / np.linalg.norm(slope)], dtype=np.float32)[..., None]
    return _Plan(taper.astype(np.float32), padded, band, heart, gain, slope, valley)


def _power(spectra: NDArray[np.complexfloating]) -> _Rows:
    return np.asarray(spectra.real**2 + spectra.imag**2 + _TINY)


def _noise(spectra: NDArray[np.complexfloating], plan: _Plan) -> _Rows:
    """The logarithm of each column's noise: a power law, fitted so that peaks count for little.

    It is never far below the lowest dip at slower frequencies, so a filter's shoulder is no peak.
    """
    capped = logs = np.log(_power(spectra))
    for _ in range(3):
        law = capped.sum(axis=0) / len(logs) + plan.slope * (capped * plan.slope).sum(axis=0)
        capped = np.minimum(logs, law + _PEAK)
    sums, width = np.cumsum(logs - plan.gain, axis=0), plan.valley
    dips = np.minimum.accumulate((sums[width:] - sums[:-width]) / width)
    law[width:] = np.maximum(law[width:], dips + plan.gain[width:] - _BELOW_DIP)
    return np.asarray(law)


class Spectrum(NamedTuple):
    """A few seconds of signal, at each heart rate."""

    prominence: _Rows  # channels x rates; the last row is of all the channels together
    coherence: Array  # the mean over pairs of channels: 1 if they beat as one, and 0 for noise


def find_pulse(steps: _Rows, rate_hz: float) -> Spectrum:
    """`steps` is channels x samples: each sample less the one before, over 4 to 12 s.

    A pulse must move all the channels the same way.
    """
    plan, channels = _plan(steps.shape[1], rate_hz), len(steps)
    centred = steps - steps.mean(axis=1, keepdims=True)
    scaled = centred / (np.abs(centred).sum(axis=1, keepdims=True) + _TINY)
    spectra = np.ascontiguousarray(rfft(scaled * plan.taper, plan.padded)[:, plan.band].T)
    noise = _noise(spectra, plan)
    white = spectra * np.exp(-noise / 2)
    summed, powers = white.sum(axis=1, keepdims=True), _power(white)
    # With its slope put back, so that a shoulder is still seen as one
    coloured = summed * np.exp(noise.mean(axis=1, keepdims=True) / 2)
    ratios = np.hstack([powers, _power(coloured) * np.exp(-_noise(coloured, plan))])
    joint, apart = (
        np.convolve(power, np.ones(plan.valley | 1), "same")
        for power in (_power(summed[:, 0]), powers.sum(axis=1))
    )
    coherence = (joint / apart - 1) / (channels - 1 or np.nan)
    return Spectrum(np.log10(np.maximum(ratios[plan.heart], 0.1)).T, coherence[plan.heart])
