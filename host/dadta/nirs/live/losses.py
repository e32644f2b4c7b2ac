"""Finds the losses that a sender hides, by stamping or counting only the samples that it sends.

After a silence, samples come late. If they catch up, at once or slowly, it was a stall. If they
settle at a greater lag than before, that much was lost in the silence. They wait until it is known.
"""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from dadta.nirs.live.arrival import Arrival, Loss
from dadta.nirs.live.steps import LEAST_STEP_S

# Each is in real seconds, since arrivals jitter no less when a sender plays faster than life.
_SETTLE_S = 2  # of a steady lag
_LEAST_GAIN_S = 0.03  # within that time, of a backlog that is catching up
_LEAST_RISE_S = 0.01  # from burst to burst, of a stream that has slowed down
_LONGEST_HOLD_S = 10
_SECOND_THOUGHTS_S = 60  # for so long after a loss, a stream may still show that it was only late

_FEWEST_SAMPLES = 4  # that show a stream's usual lag
_FEWEST_BURSTS = 3
_USUAL_BURSTS = 20  # over which the stream's jitter is judged
_MOSTLY = 0.7
_EVEN_PERIODS = 0.1  # by which a stamp may be out, and still be better than a counter

_Array = NDArray[np.float64]


class LossFinder:
    """Passes samples on in order. One that follows a hidden loss has a `loss`, and a counter that
    allows for it."""

    def __init__(self, speed: float = 1) -> None:
        self._speed, self._least_s = speed, LEAST_STEP_S * speed
        self._period_s = math.nan
        self._held: deque[Arrival] = deque()
        self._lags_s: deque[float] = deque()  # of each held sample; only their differences count
        self._breaks: deque[int] = deque()  # samples whose lag cannot be compared with the last
        self._newest: Arrival | None = None
        self._newest_lag_s = 0.0
        self._count = self._lost_count = 0  # samples passed on, and found to be lost
        self._last = (-math.inf, math.inf)  # the arrival and lag of the last sample passed on
        self._recent: deque[tuple[float, float]] = deque()  # the same, with the least lag first
        self._ends_s: deque[float] = deque(maxlen=_USUAL_BURSTS)  # the lags of bursts' last samples
        self._late_from: int | None = None  # the first sample after a silence that is not judged
        self._last_loss: tuple[int, float, float] | None = None  # its sample, arrival and lag

    @property
    def is_holding(self) -> bool:
        """Whether some samples are late, and it is too soon to say why."""
        return bool(self._held)

    def take(
        self, arrivals: list[Arrival], now_s: float, period_s: float, stamps_are_even: bool
    ) -> list[Arrival]:
        """The samples that need wait no longer."""
        self._period_s = period_s
        for arrival in arrivals:
            self._hold(arrival, stamps_are_even)
        passed: list[Arrival] = []
        while self._held:
            if self._breaks and self._breaks[0] == self._count:
                self._breaks.popleft()
                self._start_afresh()
            if self._late_from is None and not self._is_late():
                passed.append(self._pass_prompt())
                continue
            if self._late_from is None:
                self._late_from = self._count
            is_overdue = now_s - self._held[0].arrived_s > _LONGEST_HOLD_S * self._speed
            if not ((arrivals or is_overdue) and (judged := self._judge(now_s))):
                break
            passed += judged
        return passed

    def _hold(self, arrival: Arrival, stamps_are_even: bool) -> None:
        """Its lag goes by its stamp, if that runs on evenly; or else by its counter."""
        taken_s = math.nan  # since the sample before
        if before := self._newest:
            taken_s, counted = arrival.stamp_s - before.stamp_s, arrival.counter - before.counter
            jump_s = abs(taken_s - self._period_s) if stamps_are_even else math.inf
            if 1 <= counted < math.inf:
                if counted > 1 or not jump_s < min(self._least_s, _EVEN_PERIODS * self._period_s):
                    taken_s = counted * self._period_s
            elif not jump_s < self._least_s:
                taken_s = math.nan
        if before is None or math.isnan(taken_s):
            self._breaks.append(self._count + len(self._held))
        else:
            self._newest_lag_s += arrival.arrived_s - before.arrived_s - taken_s
        self._newest = arrival
        self._held.append(arrival)
        self._lags_s.append(self._newest_lag_s)

    def _start_afresh(self) -> None:
        self._recent.clear()
        self._ends_s.clear()
        self._late_from = self._last_loss = None

    def _doubt_s(self) -> float:
        """How late a healthy stream can be. A burst's last sample may have waited a period."""
        changes_s = np.abs(np.diff(self._ends_s))
        jitter_s = np.sort(changes_s)[int(_MOSTLY * len(changes_s))] if len(changes_s) > 3 else 0
        return self._least_s + max(self._period_s, 3 * float(jitter_s))

    def _drift_s(self) -> float:
        """What the lag has lately gained, if it did so burst by burst."""
        ends_s = self._ends_s
        if len(ends_s) < 2:
            return 0
        rise_s = min(self._last[1] - ends_s[-1], ends_s[-1] - ends_s[-2])
        return self._last[1] - self._recent[0][1] if rise_s > _LEAST_RISE_S * self._speed else 0

    def _is_late(self) -> bool:
        """Whether the next sample is late all at once, as a drift would not make it."""
        if not self._recent or self._count < _FEWEST_SAMPLES:
            return False
        lag_s, least_s = self._lags_s[0], self._least_s + self._period_s
        return lag_s - self._recent[0][1] > least_s and lag_s - self._last[1] > least_s / 2

    def _pass(self, *, is_backlog: bool = False, loss: Loss | None = None) -> Arrival:
        arrival, lag_s = self._held.popleft(), self._lags_s.popleft()
        self._count += 1
        if self._late_from is None:
            if self._recent and arrival.arrived_s - self._last[0] > self._period_s / 4:
                self._ends_s.append(self._last[1])
            while self._recent and self._recent[-1][1] >= lag_s:
                self._recent.pop()
            self._last = arrival.arrived_s, lag_s
            self._recent.append(self._last)
            while self._recent[0][0] < arrival.arrived_s - _SETTLE_S * self._speed:
                self._recent.popleft()
        if not (loss or is_backlog or self._lost_count):
            return arrival
        counter = arrival.counter + self._lost_count
        return arrival._replace(counter=counter, loss=loss, is_backlog=is_backlog)

    def _pass_prompt(self) -> Arrival:
        """If it gains on a loss that was found, that was a backlog after all."""
        if self._last_loss:
            first, found_s, lag_s = self._last_loss
            gain_s = lag_s - self._lags_s[0]
            if self._held[0].arrived_s > found_s + _SECOND_THOUGHTS_S * self._speed:
                self._last_loss = None
            elif gain_s > self._least_s and self._ends_burst() and gain_s > self._doubt_s():
                self._last_loss = self._count, self._held[0].arrived_s, self._lags_s[0]
                return self._pass(loss=Loss(0, self._count - first, 1))
        return self._pass()

    def _ends_burst(self) -> bool:
        held = self._held
        return len(held) == 1 or held[1].arrived_s - held[0].arrived_s > self._period_s / 4

    def _pass_backlog(self, count: int) -> list[Arrival]:
        """The last of them has caught up. One burst alone is no backlog."""
        took_s = self._held[count - 1].arrived_s - self._held[0].arrived_s
        is_backlog = took_s > self._period_s / 4 or self._late_from != self._count
        passed = [self._pass(is_backlog=is_backlog) for _ in range(count - 1)]
        self._late_from = None
        return [*passed, self._pass()]

    def _judge(self, now_s: float) -> list[Arrival]:
        """The late samples that can be passed on, if any."""
        count = self._breaks[0] - self._count if self._breaks else len(self._held)
        late_s = np.fromiter(self._lags_s, float, count) - self._recent[0][1]
        doubt_s = self._doubt_s()
        if len(prompt := np.flatnonzero(late_s <= doubt_s + self._drift_s())):
            return self._pass_backlog(int(prompt[0]) + 1)

        arrived_s = np.fromiter((each.arrived_s for each in self._held), float, count)
        ends = np.flatnonzero(np.diff(arrived_s, append=math.inf) > self._period_s / 4)
        overdue = int(np.searchsorted(arrived_s, now_s - _LONGEST_HOLD_S * self._speed))
        trend = self._trend(arrived_s[ends], late_s[ends], doubt_s, is_cut=bool(self._breaks))
        if self._has_slowed(late_s[ends] - self._drift_s(), doubt_s):
            self._late_from = None  # that is for the watch on its rate to tell
            return [self._pass() for _ in range(count)]
        if trend == "steady" or (trend == "rising" and (overdue or self._breaks)):
            return self._pass_loss(late_s, ends, doubt_s)
        # Any that wait too long are taken for a backlog, until it is known better.
        return [self._pass(is_backlog=True) for _ in range(count if self._breaks else overdue)]

    def _has_slowed(self, late_s: _Array, doubt_s: float) -> bool:
        """Whether each burst is later than the last, and the first by no more than the others."""
        rises_s = np.diff(late_s)
        if len(rises_s) < _FEWEST_BURSTS or rises_s.min() < _LEAST_RISE_S * self._speed:
            return False
        return bool(late_s[0] < doubt_s + 2 * np.median(rises_s) and np.ptp(rises_s) < doubt_s)

    def _trend(self, arrived_s: _Array, late_s: _Array, doubt_s: float, *, is_cut: bool) -> str:
        """Of the latest bursts' lags: "falling", "steady", "rising" or "unknown"."""
        first = int(np.searchsorted(arrived_s, arrived_s[-1] - _SETTLE_S * self._speed)) - 1
        first = min(first, len(late_s) - _FEWEST_BURSTS)
        if first < 0 and not (is_cut and len(late_s) >= _FEWEST_BURSTS):
            return "unknown"
        gain_s = _LEAST_GAIN_S * self._speed
        if first < 0:
            first, gain_s = 0, gain_s / 2
        if late_s.min() < late_s[: first + 1].min() - gain_s:
            return "falling"
        earlier_s, later_s = np.array_split(late_s[first:], 2)
        change_s = later_s.min() - earlier_s.min()
        if change_s < -doubt_s / 4:
            return "falling"
        return "rising" if change_s > doubt_s / 2 else "steady"

    def _pass_loss(self, late_s: _Array, ends: NDArray[np.intp], doubt_s: float) -> list[Arrival]:
        """The samples that came before the lag settled may have been taken on either side of it."""
        assert self._late_from is not None
        length_s = float(late_s[ends[1:]].min())
        # A burst whose last samples were lost is less late than those after it.
        early = ends[0] + 1 if late_s[ends[0]] < length_s - self._least_s / 2 else 0
        doubtful = int(ends[(ends >= early) & (late_s[ends] < length_s + doubt_s)][0]) + 1
        stamps_s = np.fromiter((each.stamp_s for each in self._held), float, doubtful)
        shown = np.flatnonzero(np.abs(np.diff(stamps_s) - self._period_s - length_s) < doubt_s / 2)
        early = shown[0] + 1 if len(shown) else early  # where its stamps show it
        passed = [self._pass(is_backlog=True) for _ in range(early)]
        doubtful -= len(passed)

        lost, lag_s = round(length_s / self._period_s), self._recent[0][1] + length_s
        if abs(length_s - lost * self._period_s) < self._least_s / 2:
            length_s = lost * self._period_s
        self._lost_count += lost
        self._last_loss = self._count, self._held[0].arrived_s, lag_s
        loss = Loss(length_s, self._count - self._late_from, doubtful)
        passed += [self._pass(is_backlog=True, loss=None if n else loss) for n in range(doubtful)]
        self._last, self._late_from = (passed[-1].arrived_s, lag_s), None
        self._recent = deque([self._last])
        self._ends_s = deque((each + length_s for each in self._ends_s), _USUAL_BURSTS)
        return passed
