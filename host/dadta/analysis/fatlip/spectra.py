"""Each trial's spectral variables, from the first 250 ms of a segment.

So short a stretch has few frequencies, and its one periodogram has a coherence of 1. Two Slepian
tapers give a real estimate, smoothed over about 6 Hz to each side.
"""

import itertools

import numpy as np
from scipy.signal.windows import dpss

from dadta.analysis.fatlip.segments import STARTS_MS, Segments, first_sample
from dadta.decode.classifiers.linear import Array

BANDS_HZ = ((4, 7), (8, 12), (13, 15), (16, 20), (21, 30), (31, 49))
TAPERS, HALF_BANDWIDTH = 2, 1.5

_LENGTH_MS = 250
_MOST_PAIRED = 32  # channels; beyond that, only neighbours in the file are paired


def spectral_variables(segments: Segments, segment: str) -> tuple[list[str], Array, list[str]]:
    """Their names; the kept trials x variables; and notes."""
    rate_hz, start_ms = segments.rate_hz, STARTS_MS[segment]
    length = first_sample(start_ms + _LENGTH_MS, rate_hz) - first_sample(start_ms, rate_hz)
    names = [segments.channels[place] for place in segments.brain]
    many = len(names) > _MOST_PAIRED
    pairs = list(
        itertools.pairwise(range(len(names)))
        if many
        else itertools.combinations(range(len(names)), 2)
    )
    first, second = np.array(pairs, dtype=int).reshape(-1, 2).T
    bands = [band for band in BANDS_HZ if band[1] < rate_hz / 2]
    notes = []
    if many:
        notes.append(
            f"With over {_MOST_PAIRED} channels, only neighbours have a phase and a coherence."
        )
    if len(bands) < len(BANDS_HZ):
        notes.append(f"At {rate_hz:g} Hz, only {len(bands)} of the six bands exist.")

    waves = segments.waves_uv[segment][:, segments.brain, :length]
    waves = waves - waves.mean(axis=2, keepdims=True)
    tapers, times_s = dpss(length, HALF_BANDWIDTH, TAPERS), np.arange(length) / rate_hz
    labels: list[str] = []
    columns: list[Array] = []
    for low, high in bands:
        hertz = np.arange(low, high + 1)
        basis = tapers[:, :, None] * np.exp(-2j * np.pi * np.outer(times_s, hertz))
        spectra = np.tensordot(waves, basis, (2, 1)) * np.sqrt(
            2 / rate_hz / TAPERS
        )  # trial, channel, taper, Hz
        density = (np.abs(spectra) ** 2).sum(axis=2)
        power = density.sum(axis=2)  # µV², as the steps are 1 Hz
        shares = density / np.maximum(power, 1e-300)[..., None]
        spread = np.sqrt((shares * (hertz - (shares @ hertz)[..., None]) ** 2).sum(axis=2))
        flat = spectra.reshape(*power.shape, -1)
        cross = np.array([(row[first] * row[second].conj()).sum(axis=1) for row in flat])
        coherence = np.abs(cross) ** 2 / np.maximum(power[:, first] * power[:, second], 1e-300)
        columns += [power, spread, np.angle(cross, deg=True), coherence]
        paired = [f"{names[a]}~{names[b]}" for a, b in pairs]
        for what, whose in (
            ("intensity", names),
            ("bandwidth", names),
            ("phase", paired),
            ("coherence", paired),
        ):
            labels += [f"{name} {low}-{high} Hz {what}" for name in whose]
    return labels, np.hstack(columns), notes
