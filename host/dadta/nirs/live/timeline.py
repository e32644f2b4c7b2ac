"""Puts a live stream's samples on an even grid, and finds its gaps and its true rate.

A stamp can be late, as when samples come in bursts, but not early. So a sample's time is the
earliest that any later stamp allows. If that is a period or more after the sample before, and stays
so while more samples come, then some are missing. Before that, losses that the stamps hide are
put in, and steps in the stamps are taken out.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from dadta.nirs.live.arrival import Arrival
from dadta.nirs.live.losses import LossFinder
from dadta.nirs.live.steps import StepFinder

__all__ = ["Arrival", "Placed", "Timeline"]

_GAP_PERIODS, _GAP_BURSTS = 0.75, 0.25
_LEAST_GAP_S = 0.01  # however fast the stream; stamps jitter by that much
_SETTLE_S = 1  # of later stamps, before lateness is taken for a gap
_ANCHOR_S = 2
_RATE_SPAN_S = (5, 60)
_LONGEST_GAP_S = 86_400


class Placed(NamedTuple):
    """A sample with its place on the grid."""

    place: int
    arrival: Arrival
    steady_s: float  # its stamp, without the steps


class Timeline:
    """Gives each sample its place on the grid, and each place its time."""

    def __init__(self, rate_hz: float, speed: float = 1, *, by_arrival: bool = False) -> None:
        self.count = 0  # places filled, or found to be gaps
        self.period_s = 1 / rate_hz
        self.losses = LossFinder(speed)
        self.steps = StepFinder(speed, by_arrival=by_arrival)
        self._held: list[tuple[float, Arrival]] = []  # each after its steady stamp
        self._counter = math.nan
        self._recent: deque[tuple[int, float]] = deque()  # places, and their times
        # One a second: the place then, and the anchor
        self._marks: deque[tuple[int, int, float]] = deque(maxlen=_RATE_SPAN_S[1])

    def take(self, arrivals: list[Arrival], now_s: float) -> list[tuple[int, Arrival]]:
        """The samples whose places are now known. A place that is skipped is a gap."""
        return [(each.place, each.arrival) for each in self.place(arrivals, now_s)]

    def place(self, arrivals: list[Arrival], now_s: float) -> list[Placed]:
        """As `take`, with each sample's steady stamp."""
        arrivals = [a._replace(arrived_s=now_s) if math.isnan(a.arrived_s) else a for a in arrivals]
        stamps_are_even = not (self.steps.uneven or self.steps.by_arrival)
        arrivals = self.losses.take(arrivals, now_s, self.period_s, stamps_are_even)
        held = self._held = self._held + self.steps.take(arrivals, now_s, self.period_s)
        if not held:
            return []
        steps_s = np.arange(len(held)) * self.period_s
        lags_s = np.array([stamp_s for stamp_s, _ in held]) - steps_s
        times_s = np.minimum.accumulate(lags_s[::-1])[::-1] + steps_s
        # The burstier the stamps, the less a small step in them means.
        burst_s = float((lags_s + steps_s - times_s).max())
        doubt_s = max(_GAP_PERIODS * self.period_s, _LEAST_GAP_S)
        doubt_s += _GAP_BURSTS * min(burst_s, _SETTLE_S)
        latest_s = max(held[-1][0], now_s - self.steps.bias_s - _SETTLE_S)
        slack_s = 2 * self.period_s + (_SETTLE_S if self.steps.uneven else 0)  # for a counter
        placed = []
        for (stamp_s, arrival), time_s in zip(held, times_s.tolist(), strict=True):
            late_s = time_s - self._recent[-1][1] - self.period_s if self._recent else 0
            missing = arrival.counter - self._counter - 1
            if not 0 <= missing <= (2 * max(0, late_s) + slack_s) / self.period_s:  # no counter
                missing = round(min(late_s, _LONGEST_GAP_S) / self.period_s)
                if late_s < doubt_s:
                    missing = 0
                elif latest_s < stamp_s + _SETTLE_S:
                    break
            if missing:
                self._recent.clear()
                self._marks.clear()
            self.count += int(missing) + 1
            self._counter = arrival.counter
            self._note(self.count - 1, time_s)
            placed.append(Placed(self.count - 1, arrival, stamp_s))
        del held[: len(placed)]
        return placed

    def forget_rate(self, period_s: float) -> None:
        """Go by this period until the rate has been measured afresh."""
        self._marks.clear()
        self.period_s = period_s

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
        return anchor_s + self.steps.bias_s + (place - anchor) * self.period_s

    def place_at(self, time_s: float) -> float:
        anchor, anchor_s = self._anchor()
        return anchor + (time_s - self.steps.bias_s - anchor_s) / self.period_s
