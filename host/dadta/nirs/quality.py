"""Each site's signal quality, and which optodes to reseat. docs/instruments.md gives the limits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import combinations

import numpy as np
import scipy  # its signal module loads at first use, and takes most of a second
from numpy.typing import NDArray

from dadta.nirs.haemoglobin import rawest_measure
from dadta.nirs.montage import Montage, with_label
from dadta.nirs.recording import Samples
from dadta.nirs.signals import MOST_BAD_SAMPLES, good_samples

WINDOW_S = 10
LEAST_COUPLING = 0.7
LEAST_PEAK_POWER = 0.1
CLIPPED_SHARE = 0.1  # of samples, at one highest value
MOTION_S = 0.5

_PULSE_HZ, _TRANSITION_HZ = (0.7, 1.5), 0.3
_DARK_SHARE, _DARK_NOISE = 0.05, 0.075  # at or below zero; from sample to sample, of the mean
_MOTION_SPREADS = 6
_FEWEST_CLIPPED = 5  # whole numbers at a low rate often share their highest by chance


@dataclass(frozen=True)
class SiteQuality:
    site: str
    coupling: float | None  # None without two wavelengths, or a rate that shows the pulse
    peak_power: float | None
    saturated: bool
    dark: bool
    missing: bool
    motion: bool
    labels: dict[str, str] = field(default_factory=dict, kw_only=True)  # the maker's

    @property
    def shown(self) -> str:
        """The site's name, with its maker's label."""
        return with_label(self.site, self.labels)

    @property
    def fault(self) -> str | None:
        """What reseating may mend. Motion is not among those."""
        coupled = self.coupling is None or self.coupling >= LEAST_COUPLING
        pulsing = self.peak_power is None or self.peak_power >= LEAST_PEAK_POWER or self.motion
        faults = {
            "no signal": self.missing,
            "saturated": self.saturated,
            "dark": self.dark,
            "poor contact": not (coupled and pulsing),
        }
        return next((name for name, found in faults.items() if found), None)


@lru_cache(maxsize=4)
def pulse_filter(rate_hz: float) -> NDArray[np.float64] | None:
    """MNE's design, so that the indices are those that its users know."""
    from mne.filter import create_filter

    if rate_hz / 2 <= _PULSE_HZ[1] + _TRANSITION_HZ:
        return None
    edges = {"l_trans_bandwidth": _TRANSITION_HZ, "h_trans_bandwidth": _TRANSITION_HZ}
    return np.asarray(create_filter(None, rate_hz, *_PULSE_HZ, **edges, verbose="error"))


def pulse_band(density: Samples, taps: NDArray[np.float64]) -> Samples:
    reach = min(len(taps) // 2, len(density) - 1)
    padded = np.pad(density, ((reach, reach), (0, 0)), "reflect", reflect_type="odd")
    return np.asarray(scipy.signal.fftconvolve(padded, taps[:, None], "same", axes=0)[reach:-reach])


def _standard(values: Samples) -> Samples:
    size = values.std(axis=0)
    return np.asarray(values / np.where(size > 0, size, 1))


def coupling(first: Samples, second: Samples) -> NDArray[np.float64]:
    """The scalp coupling index of each pair of columns, already filtered."""
    a, b = (_standard(values - values.mean(axis=0)) for values in (first, second))
    return np.asarray((a * b).mean(axis=0))


def peak_power(first: Samples, second: Samples, rate_hz: float) -> NDArray[np.float64]:
    """The peak of the spectrum of their cross-correlation: windows of 10 s x pairs."""
    length = min(len(first), math.ceil(WINDOW_S * rate_hz))
    peaks = []
    for start in range(0, len(first) - length + 1, length):
        a, b = (_standard(values[start : start + length]) for values in (first, second))
        crossed = scipy.signal.fftconvolve(a, b[::-1], axes=0) / length
        peaks.append(scipy.signal.periodogram(crossed, rate_hz, "hamming", axis=0)[1].max(axis=0))
    return np.array(peaks)


def _moved(values: Samples, rate_hz: float) -> NDArray[np.bool_]:
    lag = min(max(1, round(MOTION_S * rate_hz)), len(values) - 1)
    steps = values[lag:] - values[:-lag]
    sizes = np.abs(steps - np.median(steps, axis=0))
    usual = 1.4826 * np.median(sizes, axis=0)
    return np.asarray((sizes.max(axis=0) > _MOTION_SPREADS * usual) & (usual > 0))


def assess(montage: Montage, rate_hz: float, samples: Samples) -> list[SiteQuality]:
    """Over a stretch of about 10 s or more."""
    measure, good = rawest_measure(montage), good_samples(montage, samples)
    means = np.where(good, samples, 0).sum(axis=0) / np.maximum(good.sum(axis=0), 1)
    places = np.maximum.accumulate(np.where(good, np.arange(len(samples))[:, None], -1))
    values = np.where(places < 0, means, np.take_along_axis(samples, places, axis=0))
    missing = np.isnan(samples).mean(axis=0) > MOST_BAD_SAMPLES
    saturated = dark = np.zeros(len(means), dtype=bool)
    if measure == "light":
        top = good & (samples == values.max(axis=0))
        saturated = top.sum(axis=0) >= max(_FEWEST_CLIPPED, CLIPPED_SHARE * len(samples))
        noise = np.median(np.abs(np.diff(values, axis=0)), axis=0) * 1.4826 / math.sqrt(2)
        dark = ((samples <= 0).mean(axis=0) > _DARK_SHARE) | (noise > _DARK_NOISE * means)
        saturated &= ~dark
        values = -np.log(np.where(values > 0, values, 1) / np.where(means > 0, means, 1))
    else:
        missing |= np.ptp(values, axis=0) == 0
    moved = _moved(values, rate_hz)

    stage = ("hbo", "hbr") if measure == "hbo" else (measure,)
    sites = {
        s.name: [c for c in s.columns if montage.channels[c].measure in stage]
        for s in montage.sites
    }
    pairs = [(name, *pair) for name, columns in sites.items() for pair in combinations(columns, 2)]
    indices: dict[str, tuple[float, float]] = {}
    if pairs and measure != "hbo" and (taps := pulse_filter(rate_hz)) is not None:
        band = pulse_band(values, taps) * (np.ptp(values, axis=0) > 0)
        first, second = (band[:, [pair[side] for pair in pairs]] for side in (1, 2))
        both = coupling(first, second), np.median(peak_power(first, second, rate_hz), axis=0)
        for (name, _, _), *found in zip(pairs, *both, strict=True):
            indices[name] = min(indices.get(name, (2, 0)), (float(found[0]), float(found[1])))
    qualities = [
        SiteQuality(
            name,
            *indices.get(name, (None, None)),
            *(bool(flags[columns].any()) for flags in (saturated, dark, missing, moved)),
        )
        for name, columns in sites.items()
    ]
    return [_labelled(quality, montage.labels) for quality in qualities]


def _labelled(quality: SiteQuality, labels: dict[str, str]) -> SiteQuality:
    names = (quality.site, *quality.site.split("-"))
    return replace(quality, labels={name: labels[name] for name in names if name in labels})


def to_reseat(qualities: Sequence[SiteQuality]) -> list[str]:
    """The fewest optodes that account for the bad sites. One with no good site is named first."""
    ends = {quality.site: quality.site.split("-") for quality in qualities}
    bad = {quality.site for quality in qualities if quality.fault}
    labels = {name: label for quality in qualities for name, label in quality.labels.items()}
    left, named = set(bad), []
    while left:
        scores = {}
        for optode in {optode for site in left for optode in ends[site]}:
            its = {site for site, pair in ends.items() if optode in pair}
            scores[optode] = len(its & bad) / len(its), len(its & left)
        best = sorted(optode for optode, score in scores.items() if score == max(scores.values()))
        covered = {site for site in left if best[0] in ends[site]}
        rivals = [optode for optode in best if all(optode in ends[site] for site in covered)]
        named.append(" or ".join(with_label(optode, labels) for optode in rivals))
        left -= covered
    return named


def describe_fit(qualities: Sequence[SiteQuality]) -> str:
    faults = [f"{quality.shown} {quality.fault}" for quality in qualities if quality.fault]
    if not faults:
        pulse = (
            ""
            if qualities[0].coupling is not None
            else " Their contact cannot be judged from this signal."
        )
        return f"All {len(qualities)} sites are good.{pulse}"
    more = f", and {len(faults) - 8} more" if len(faults) > 8 else ""
    return f"Reseat {', '.join(to_reseat(qualities))}. ({', '.join(faults[:8])}{more}.)"
