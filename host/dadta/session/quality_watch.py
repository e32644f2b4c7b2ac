"""Judges the signal every 10 s of a session, and tells the operator what changes."""

from collections import deque

import numpy as np

from dadta.nirs.quality import WINDOW_S, SiteQuality, assess, describe_fit, pulse_filter
from dadta.nirs.recording import Samples
from dadta.nirs.stream import Stream

_MOVED_SHARE = 0.5  # of the sites


class QualityWatch:
    """Gathers a live stream's samples, and judges each 10 s of them."""

    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._blocks: deque[Samples] = deque()
        self._waiting = 0
        self._before: set[str] = set()
        self._told: set[str] = set()
        pulse_filter(
            stream.rate_hz
        )  # it imports MNE and SciPy, which must not happen in mid-session

    def feed(self, block: Samples, busy: bool) -> list[SiteQuality] | None:
        stream, length = self._stream, round(WINDOW_S * self._stream.rate_hz) + 1
        self._blocks.append(block)
        self._waiting += len(block)
        if self._waiting < max(length, 4) * (1 + busy):
            return None
        samples = np.concatenate(self._blocks)[-max(length, 4) :]
        self._blocks.clear()
        self._waiting = 0
        return assess(stream.montage, stream.rate_hz, samples)

    def remarks(self, qualities: list[SiteQuality]) -> list[str]:
        """A site is named once it has been bad twice running, and not again in this session."""
        if all(quality.missing for quality in qualities):
            return []  # a gap, which has a note of its own
        bad = {quality.site for quality in qualities if quality.fault}
        fresh, self._before = (bad & self._before) - self._told, bad
        self._told |= bad if fresh else set()
        moved = sum(quality.motion for quality in qualities)
        remarks = [describe_fit(qualities)] if fresh else []
        if moved >= _MOVED_SHARE * len(qualities):
            remarks.append(f"Motion at {moved} of {len(qualities)} sites.")
        return remarks
