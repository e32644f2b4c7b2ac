"""Finds the steps in a stream's stamps, and takes them out.

A sample's lag is the time from its stamp to its arrival. Bursts and delays add to the lag for a
moment, but the least lag of a second or so is steady. If the stamps jump and the least lag stays,
samples are missing. If the least lag moves with the jump, it was the sender's clock that stepped.
"""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from dadta.nirs.live.arrival import Arrival

# Each is in real seconds, since arrivals jitter no less when a sender plays faster than life.
LEAST_STEP_S = 0.08
_SETTLE_S = 1  # of later arrivals, before the least lag after a jump is known
_MEMORY_S = 5
_LONGEST_LAG_S = 1  # stamps that stay further behind their arrival are not believed
_LATE_FOR_S = 3
_OWN_CLOCK_S = 30

_MOST_RESETS = 3  # in a row with no step; then the stamps are given up
_MOST_STEPS = 10  # within `_MEMORY_S`; the same
_USUAL_SAMPLES = 20  # over which the stream's habits are averaged

_Array = NDArray[np.float64]


class StepFinder:
    """Gives stamps that run on without a step. Adding `bias_s` puts them on the host's clock."""

    def __init__(self, speed: float = 1, *, by_arrival: bool = False) -> None:
        """With `by_arrival`, the stamps are not used at all."""
        self.by_arrival = by_arrival
        self.offset_s = 0.0  # from the sender's present stamps to the steady ones
        self.bias_s = 0.0
        self.notes: list[str] = []  # for its reader to take
        self._speed, self._least_s = speed, LEAST_STEP_S * speed
        self._held: deque[Arrival] = deque()
        self._last: Arrival | None = None  # with its steady stamp
        self._began_s = math.nan
        self._lags: deque[tuple[float, float]] = deque()  # arrivals and lags, with the least first
        self._spread_s = 0.0  # of the recent lags
        self._uneven, self._prompt = 0.0, 1.0  # the shares of recent samples that were so
        self._late: tuple[float, float] | None = None  # the arrival and stamp of the first late one
        self._resets, self._reset_s = 0, -math.inf
        self._untold_s = 0.0  # by which the stamps were moved since the last note
        self._steps_s: deque[float] = deque(maxlen=_MOST_STEPS)

    @property
    def uneven(self) -> bool:
        """Whether the stamps tell when samples were sent or came, and not when they were taken."""
        return self._uneven > 0.25

    @property
    def lag_s(self) -> float:
        """The least recent time from a sample's being taken to its arrival."""
        return self._lags[0][1] - self.bias_s if self._lags else 0

    def take(
        self, arrivals: list[Arrival], now_s: float, period_s: float
    ) -> list[tuple[float, Arrival]]:
        """Samples, each after its steady stamp. Those after a jump wait until it is understood."""
        self._held.extend(arrivals)
        steady = []
        while self._held:
            arrival = self._held[0]
            self._check_clock(arrival)
            if arrival.loss and self._hides(arrival.loss.length_s, arrival, period_s):
                self.offset_s += arrival.loss.length_s
            elif self._last and not self.by_arrival and self._is_suspect(arrival, period_s):
                if (step_s := self._step_s(now_s, period_s)) is None:
                    break
                if step_s:
                    self._take_step(step_s, arrival)
            steady.append((self._accept(self._held.popleft(), period_s), arrival))
        return steady

    def _check_clock(self, arrival: Arrival) -> None:
        lag_s = self._lag_s(arrival)
        if self._last is None:
            self._began_s = arrival.arrived_s
        if not abs(lag_s) < (math.inf if self._last else _OWN_CLOCK_S * self._speed):
            self._give_up("The stream stamps by a clock of its own")

    def _give_up(self, why: str) -> None:
        if not self.by_arrival:
            self.notes.append(f"{why}, so arrival times are used.")
            self.bias_s += self.lag_s
            self.by_arrival = True
            self._lags.clear()

    def _lag_s(self, arrival: Arrival) -> float:
        return arrival.arrived_s - arrival.stamp_s - self.offset_s

    def _jump_s(self, stamp_s: float, period_s: float) -> float:
        assert self._last is not None
        return stamp_s - self._last.stamp_s - period_s

    def _hides(self, lost_s: float, arrival: Arrival, period_s: float) -> bool:
        """Whether its stamp runs on as if nothing had been lost."""
        jump_s = self._jump_s(arrival.stamp_s + self.offset_s, period_s)
        return not self.by_arrival and abs(jump_s) < min(self._least_s, lost_s / 2)

    def _is_suspect(self, arrival: Arrival, period_s: float) -> bool:
        jumped = abs(self._jump_s(arrival.stamp_s + self.offset_s, period_s)) > self._least_s
        if self._prompt < 0.8:
            return jumped
        moved = abs(self._lag_s(arrival) - self._lags[0][1]) > self._least_s
        return moved and (jumped or self.uneven)

    def _step_s(self, now_s: float, period_s: float) -> float | None:
        """The step before the first held sample, which may be 0; or None if it is too soon."""
        assert self._last is not None
        first, least_s = self._held[0], self._least_s
        stamps_s, lags_s, is_cut = self._run(period_s)
        jump_s = self._jump_s(stamps_s[0], period_s)
        floor_s = self._lags[0][1]
        if first.arrived_s - self._began_s < least_s and jump_s > 0:  # a backlog shows no least lag
            floor_s = min(floor_s, max(lags_s.min(), self.bias_s))
        shift_s = float(floor_s - lags_s.min())
        near_s = least_s if self.uneven else min(least_s, abs(jump_s) / 2)

        counted_s = (first.counter - self._last.counter - 1) * period_s
        lasting_s = self._jump_s((stamps_s - np.arange(len(stamps_s)) * period_s).min(), period_s)
        if abs(shift_s) < near_s and (lasting_s < least_s or abs(jump_s - counted_s) < least_s):
            return 0
        if not self.uneven and abs(shift_s - jump_s) < near_s / 2 and not counted_s > 0:
            return jump_s
        settle_s = _SETTLE_S * self._speed
        if (
            not is_cut
            and max(self._held[-1].arrived_s, now_s - settle_s) < first.arrived_s + settle_s
        ):
            return None

        # In bursts, the newest sample may have waited for up to a period.
        doubt_s = least_s + min(period_s, self._spread_s)
        if self.uneven:
            sure_s = settle_s / 2 if is_cut else max(1.5 * least_s, min(doubt_s, self._spread_s))
            return shift_s if abs(shift_s) > sure_s else 0
        # The jump is a step, or a gap, or both. A gap is a whole number of periods.
        whole_s = jump_s - max(0, round((jump_s - shift_s) / period_s)) * period_s
        is_counted = 0 <= counted_s < jump_s - shift_s + doubt_s + self._spread_s
        choices_s = [jump_s - counted_s] if is_counted else [jump_s]
        step_s = min([0.0, *choices_s], key=lambda each_s: abs(each_s - shift_s))
        if not -doubt_s < step_s - shift_s < doubt_s + (self._spread_s if is_cut else 0):
            step_s = whole_s
        return step_s if abs(step_s) > least_s else 0

    def _run(self, period_s: float) -> tuple[_Array, _Array, bool]:
        """The held stamps and lags up to any further step, and whether there is one."""
        stamps_s = np.array([each.stamp_s for each in self._held]) + self.offset_s
        lags_s = np.array([each.arrived_s for each in self._held]) - stamps_s
        moved = ~(np.abs(np.diff(lags_s)) < self._spread_s + self._least_s)
        jumped = ~(np.abs(np.diff(stamps_s) - period_s) < self._least_s)
        ends = np.flatnonzero(moved & jumped)[:1] + 1
        end = ends[0] if len(ends) else len(stamps_s)
        return stamps_s[:end], lags_s[:end], bool(len(ends))

    def _take_step(self, step_s: float, arrival: Arrival) -> None:
        self.offset_s -= step_s
        self._resets = 0
        way = "forward" if step_s > 0 else "back"
        text = f"The stream's stamps stepped {way} by {abs(step_s):.2f} s, and its samples did not."
        # Of two clocks, that with the less lag is right, so long as it is not in the future.
        error_s, lag_s = -self.offset_s - self.bias_s, self.lag_s
        if -self._least_s < error_s < lag_s + self._least_s / 2:
            self.bias_s += error_s
        else:
            error_s = 0
        if error_s > self._least_s:
            text += f" They look right now, so windows until now began {error_s:.2f} s late."
        else:
            text += " That is allowed for, and moves no window."
        self.notes.append(text)
        self._steps_s.append(arrival.arrived_s)
        is_lately = arrival.arrived_s - self._steps_s[0] < _MEMORY_S * self._speed
        if len(self._steps_s) == _MOST_STEPS and is_lately:
            self._give_up("The stream's stamps keep stepping")

    def _accept(self, arrival: Arrival, period_s: float) -> float:
        arrived_s = arrival.arrived_s
        stamp_s = arrived_s - self.bias_s if self.by_arrival else arrival.stamp_s + self.offset_s
        lag_s, lags = arrived_s - stamp_s, self._lags
        while lags and lags[-1][1] >= lag_s:
            lags.pop()
        lags.append((arrived_s, lag_s))
        if self._last:
            # Counted back from the arrival before, so that a pause forgets nothing.
            while lags[0][0] < self._last.arrived_s - _MEMORY_S * self._speed:
                lags.popleft()
            is_uneven = abs(self._jump_s(stamp_s, period_s)) > 0.4 * period_s
            is_prompt = abs(lag_s - self._last.arrived_s + self._last.stamp_s) < self._least_s / 2
            is_prompt = is_prompt and lag_s - lags[0][1] < self._least_s / 2
            self._uneven += (is_uneven - self._uneven) / _USUAL_SAMPLES
            self._prompt += (1 - self._prompt) / _USUAL_SAMPLES if is_prompt else -self._prompt / 4
            fading = math.exp(-period_s / (_MEMORY_S * self._speed))
            self._spread_s = max(self._spread_s * fading, lag_s - lags[0][1])
        self._last = Arrival(stamp_s, arrival.values, arrival.counter, arrived_s)
        if arrival.is_backlog:
            self._late = None
        self._check_lag(arrived_s, stamp_s)
        return stamp_s

    def _check_lag(self, arrived_s: float, stamp_s: float) -> None:
        """Stamps that are in the future, or stay far in the past, are moved to their arrival."""
        lag_s, long_s = arrived_s - stamp_s - self.bias_s, _LATE_FOR_S * self._speed
        is_late = lag_s > _LONGEST_LAG_S * self._speed
        self._late = (self._late or (arrived_s, stamp_s)) if is_late else None
        if self._late and arrived_s - self._late[0] > long_s and stamp_s - self._late[1] > long_s:
            while self._lags[0][0] < self._late[0]:
                self._lags.popleft()
            lag_s, self._late = self.lag_s, None
        elif lag_s >= 0 or (lag_s > -self._least_s and not self._resets):
            return
        self.bias_s += lag_s
        self._untold_s += lag_s
        if abs(self._untold_s) < self._least_s:
            return
        lag_s, self._untold_s = self._untold_s, 0
        if arrived_s - self._reset_s < _SETTLE_S * self._speed:
            return
        self._resets, self._reset_s = self._resets + 1, arrived_s
        if self._resets == _MOST_RESETS:
            self._give_up("The stream's stamps do not keep time")
        else:
            way = "behind" if lag_s > 0 else "ahead of"
            self.notes.append(
                f"The stream's stamps run {abs(lag_s):.2f} s {way} the arrival of its samples. "
                "From now on they are moved by that much."
            )
