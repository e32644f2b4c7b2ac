"""Haemoglobin as a stream arrives, and which sites can be trusted, live and offline alike."""

import math
from collections import deque
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from dadta.nirs.filters import FilterName, design_filter
from dadta.nirs.haemoglobin import rawest_measure, to_haemoglobin
from dadta.nirs.montage import Montage
from dadta.nirs.recording import Recording, Samples

MOST_BAD_SAMPLES = 0.2  # of a channel's samples, for its site to be trusted
_BASELINE_S = 30
_LOOSE_BLOCKS = 32  # small ones are then joined, so that a window has few parts


def good_samples(montage: Montage, samples: Samples) -> NDArray[np.bool_]:
    """A sample is bad if it is not finite, or if it is light and not above zero."""
    is_light = np.array([channel.measure == "light" for channel in montage.channels])
    return np.asarray(np.isfinite(samples) & ((samples > 0) | ~is_light))


class _Sites:
    def __init__(self, montage: Montage) -> None:
        sites = montage.sites
        self._montage = montage
        self._columns = np.concatenate([site.columns for site in sites])
        self._starts = np.cumsum([0, *(len(site.columns) for site in sites[:-1])])

    def live(self, samples: Samples) -> NDArray[np.bool_]:
        """For each site, whether its channels are mostly good and not flat."""
        good = good_samples(self._montage, samples)
        where = True if good.all() else good
        high = samples.max(axis=0, where=where, initial=-np.inf)
        varies = high > samples.min(axis=0, where=where, initial=np.inf)
        alive = varies & (good.mean(axis=0) >= 1 - MOST_BAD_SAMPLES)
        return np.logical_and.reduceat(alive[self._columns], self._starts)


def describe_faults(recording: Recording) -> list[str]:
    """Sentences on dead sites and on bad samples elsewhere."""
    montage = recording.montage
    alive = _Sites(montage).live(recording.samples)
    dead = [
        montage.shown(site.name) for site, ok in zip(montage.sites, alive, strict=True) if not ok
    ]
    columns = [c for site, ok in zip(montage.sites, alive, strict=True) if ok for c in site.columns]
    bad = int((~good_samples(montage, recording.samples)[:, columns]).sum())
    sentences = []
    if dead:
        sentences.append(f"Dead sites (flat, NaN, or light not above zero): {', '.join(dead)}.")
    if bad:
        sentences.append(
            f"{bad} values are NaN or light not above zero. Each repeats the last good one."
        )
    return sentences


@dataclass(frozen=True, eq=False)
class Stretch:
    raw: Samples
    haemoglobin: Samples  # each site's HbO, then each site's HbR, in µM
    live: NDArray[np.bool_]  # for each site


class Signals:
    """Takes blocks of any size, and gives the same result for all."""

    def __init__(
        self,
        montage: Montage,
        rate_hz: float,
        low_pass: FilterName = "none",
        keep: int | None = None,
    ) -> None:
        """At least the last `keep` samples are kept; all of them, for None."""
        self.count = 0
        self._chain = to_haemoglobin(montage, design_filter(low_pass, rate_hz))
        self._holds = rawest_measure(montage) != "light"  # for light, the kernel does it
        self._last = np.zeros(len(montage.channels))
        self._keep, self._loose = keep, 0
        self._sites = _Sites(montage)
        self._opening = np.zeros((math.ceil(_BASELINE_S * rate_hz), self._chain.outputs))
        self._blocks: deque[tuple[int, Samples, Samples]] = deque()
        self._latest: tuple[tuple[int, int] | None, Stretch | None] = None, None

    def feed(self, block: Samples) -> None:
        if not len(block):
            return
        raw = np.ascontiguousarray(block, dtype=float)
        haemoglobin = self._chain.process(self._held(raw) if self._holds else raw)
        room = self._opening[self.count : self.count + len(raw)]
        room[:] = haemoglobin[: len(room)]
        self._blocks.append((self.count, raw, haemoglobin))
        self.count += len(raw)
        self._loose = self._loose + 1 if len(raw) < _LOOSE_BLOCKS else 0
        if self._loose == _LOOSE_BLOCKS:
            firsts, raws, outs = zip(
                *[self._blocks.pop() for _ in range(self._loose)][::-1], strict=True
            )
            self._blocks.append((firsts[0], np.concatenate(raws), np.concatenate(outs)))
            self._loose = 0
        while (
            self._keep
            and len(self._blocks) > self._loose + 1
            and self._blocks[1][0] < self.count - self._keep
        ):
            self._blocks.popleft()

    def _held(self, block: Samples) -> Samples:
        """Each value that is not finite repeats the last that was."""
        rows = np.vstack([self._last, block])
        source = np.where(np.isfinite(rows), np.arange(len(rows))[:, None], 0)
        held = np.take_along_axis(rows, np.maximum.accumulate(source), axis=0)
        self._last = held[-1]
        return held[1:]

    def baseline(self, end: int) -> Samples:
        """The mean haemoglobin of the stream's first 30 s, as far as they come before `end`."""
        return np.asarray(self._opening[:end].mean(axis=0))

    def holds(self, start: int, end: int) -> bool:
        """Whether these samples have all come, and none is gone."""
        return bool(self._blocks) and start >= self._blocks[0][0] and end <= self.count

    def _joined(self, part: Literal[1, 2], start: int, end: int) -> Samples:
        return np.concatenate(
            [
                block[part][max(0, start - block[0]) : end - block[0]]
                for block in self._blocks
                if block[0] < end and block[0] + len(block[1]) > start
            ]
        )

    def raw(self, start: int, end: int) -> Samples:
        """Samples from `start` up to `end`, as they came. It must hold them."""
        span, stretch = self._latest
        return stretch.raw if stretch and span == (start, end) else self._joined(1, start, end)

    def stretch(self, start: int, end: int) -> Stretch | None:
        """Samples from `start` up to `end`; None if they have not all come, or are gone.

        One decision asks for its window several times, and gets the same arrays: change none.
        """
        if not self.holds(start, end):
            return None
        span, stretch = self._latest
        if span != (start, end):
            raw = self._joined(1, start, end)
            stretch = Stretch(raw, self._joined(2, start, end), self._sites.live(raw))
            self._latest = (start, end), stretch
        return stretch
