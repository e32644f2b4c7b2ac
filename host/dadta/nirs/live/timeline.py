"""Puts a live stream's samples on an even grid, and finds its gaps and its true rate.

A stamp can be late, as when samples come in bursts, but not early. So a sample's time is the
earliest that any later stamp allows. If that is a period or more after the sample before, and stays
so while more samples come, then some are missing.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from dadta.nirs.recording import Samples

_GAP_PERIODS, _GAP_BURSTS = 0.75, 0.25
_LEAST_GAP_S = 0.01  # however fast the stream; stamps jitter by that much
_SETTLE_S = 1  # of later stamps, before lateness is taken for a gap
_ANCHOR_S = 2
_RATE_SPAN_S = (5, 60)
_LONGEST_GAP_S = 86_400


class Arrival(NamedTuple):
    """One sample, as it came from an instrument."""

    stamp_s: float
    values: Samples  # one sample
    counter: float = math.nan  # the instrument's, if it has one


class Timeline:
    """Gives each sample its place on the grid, and each place its time."""

    def __init__(self, rate_hz: float) -> None:
        self.count = 0  # places filled, or found to be gaps
        self.period_s = 1 / rate_hz
        self._held: list[Arrival] = []
        self._counter = math.nan
        self._recent: deque[tuple[int, float]] = deque()  # places, and their times
        # One a second: the place then, and the anchor
        self._marks: deque[tuple[int, int, float]] = deque(maxlen=_RATE_SPAN_S[1])

    def take(self, arrivals: list[Arrival], now_s: float) -> list[tuple[int, Arrival]]:
        """The samples whose places are now known. A place that is skipped is a gap."""
        held = self._held = self._held + arrivals
        if not held:
            return []
        steps_s = np.arange(len(held)) * self.period_s
        lags_s = np.array([arrival.stamp_s for arrival in held]) - steps_s
        times_s = np.minimum.accumulate(lags_s[::-1])[::-1] + steps_s
        # The burstier the stamps, the less a small step in them means.
        burst_s = float((lags_s + steps_s - times_s).max())
        doubt_s = max(_GAP_PERIODS * self.period_s, _LEAST_GAP_S)
        doubt_s += _GAP_BURSTS * min(burst_s, _SETTLE_S)
        placed = []
        for arrival, time_s in zip(held, times_s.tolist(), strict=True):
            late_s = time_s - self._recent[-1][1] - self.period_s if self._recent else 0
            missing = arrival.counter - self._counter - 1
            if not 0 <= missing <= 2 * max(0, late_s) / self.period_s + 2:  # no counter to trust
                missing = round(min(late_s, _LONGEST_GAP_S) / self.period_s)
                if late_s < doubt_s:
                    missing = 0
                elif max(held[-1].stamp_s, now_s - _SETTLE_S) < arrival.stamp_s + _SETTLE_S:
                    break
            if missing:
                self._recent.clear()
                self._marks.clear()
            self.count += int(missing) + 1
            self._counter = arrival.counter
            self._note(self.count - 1, time_s)
            placed.append((self.count - 1, arrival))
        del held[: len(placed)]
        return placed

    def _note(self, place: int, time_s: float) -> None:
        self._recent.append((place, time_s))
        while len(self._recent) > 1 + _ANCHOR_S / self.period_s:
            self._recent.popleft()
        if not self._marks or (place - self._marks[-1][0]) * self.period_s >= 1:
            self._marks.append((place, *self._anchor()))
            if len(self._marks) > _RATE_SPAN_S[0]:
                (_, first, first_s), (_, last, last_s) = self._marks[1], self._marks[-1]
                if last_s > first_s and last > first:
                    self.period_s = (last_s - first_s) / (last - first)

    def _anchor(self) -> tuple[int, float]:
        return min(self._recent, key=lambda pair: pair[1] - pair[0] * self.period_s)

    @property
    def begun(self) -> bool:
        return bool(self._recent)

    def time_s(self, place: float) -> float:
        anchor, anchor_s = self._anchor()
        return anchor_s + (place - anchor) * self.period_s

    def place_at(self, time_s: float) -> float:
        anchor, anchor_s = self._anchor()
        return anchor + (time_s - anchor_s) / self.period_s
