"""Finds the sample that each marker belongs to.

A marker's stamp may be on the samples' clock, steps and all, or on a clock that is right. Of those
readings, the one that best fits the marker's arrival is taken.
"""

from collections import deque

from dadta.nirs.live.arrival import Mark
from dadta.nirs.live.steps import LEAST_STEP_S
from dadta.nirs.live.timeline import Placed, Timeline

_KEPT_S = 60  # of samples, for markers that come late
_PATIENCE_S = 3  # for the sample after a marker
_SAME_STAMP_S = 0.002
_LATE_S = 1  # a marker that comes later than this gets a note


class MarkPlacer:
    """Holds each marker until the samples around it have their places."""

    def __init__(self, timeline: Timeline, speed: float = 1) -> None:
        self.waiting: deque[Mark] = deque()
        self.notes: list[str] = []  # for its reader to take
        self._timeline, self._speed = timeline, speed
        self._samples: deque[Placed] = deque()
        self._lag_s = 0.0  # of the last marker whose stamp had only one reading
        self._last_s = -float("inf")  # the last marker's time
        self._error_s = 0.0  # of the markers' own clock, when it was last found to be wrong

    def take(self, placed: list[Placed], now_s: float) -> list[tuple[str, int]]:
        """The name and the place of each waiting marker that these samples let be placed."""
        samples, steps, found = self._samples, self._timeline.steps, []
        samples.extend(placed)
        while self.waiting and samples:
            mark = self.waiting[0]
            latest_s = samples[-1].steady_s + steps.bias_s
            is_plain = abs(mark.arrived_s - mark.stamp_s) < LEAST_STEP_S * self._speed
            due_s = min(mark.stamp_s, mark.arrived_s) if is_plain else mark.arrived_s
            patience_s = _KEPT_S if self._timeline.losses.is_holding else _PATIENCE_S
            if max(latest_s, now_s - patience_s) < due_s:
                break
            found.append((mark.name, self._place(self.waiting.popleft())))
        while len(samples) * self._timeline.period_s > _KEPT_S and len(samples) > 1:
            samples.popleft()
        return found

    def _place(self, mark: Mark) -> int:
        timeline, (time_s, twin) = self._timeline, self._read(mark)
        self._last_s = time_s
        if twin:
            return twin.place
        if timeline.steps.uneven:
            return round(timeline.place_at(time_s))
        steady_s = time_s - timeline.steps.bias_s
        nearest = min(self._samples, key=lambda each: abs(each.steady_s - steady_s))
        return nearest.place + round((steady_s - nearest.steady_s) / timeline.period_s)  # in a gap

    def _read(self, mark: Mark) -> tuple[float, Placed | None]:
        """A marker's time on the host's clock, and any sample that it was stamped together with."""
        least_s = LEAST_STEP_S * self._speed
        readings = self._readings(mark)
        possible = [each for each in readings if each[0] < mark.arrived_s + least_s]
        if possible:
            best_s = min(possible, key=lambda each: abs(mark.arrived_s - each[0] - self._lag_s))[0]
            time_s, twin = next(each for each in possible if abs(each[0] - best_s) < least_s)
            lag_s = mark.arrived_s - time_s
            if lag_s < _LATE_S * self._speed + self._timeline.steps.lag_s:
                if all(abs(each[0] - time_s) < least_s for each in readings):
                    self._lag_s = lag_s
                return time_s, twin
            if lag_s < _KEPT_S * self._speed and time_s > self._last_s - least_s:
                self.notes.append(
                    f"The marker {mark.name!r} came {lag_s:.1f} s after its stamp, and is placed "
                    "by its stamp. If its sender's clock is wrong, it is that much too early."
                )
                return time_s, twin
        time_s = mark.arrived_s - self._lag_s
        self._error_s = mark.stamp_s - time_s
        self.notes.append(
            f"The stamp of the marker {mark.name!r} is out by {abs(self._error_s):.2f} s, so it is "
            "placed by its arrival."
        )
        return time_s, None

    def _readings(self, mark: Mark) -> list[tuple[float, Placed | None]]:
        """The times that a marker's stamp may stand for. The most exact come first."""
        steps, period_s = self._timeline.steps, self._timeline.period_s
        same_s = _SAME_STAMP_S * self._speed
        near = sorted(
            (each for each in self._samples if abs(each.arrival.stamp_s - mark.stamp_s) < period_s),
            key=lambda each: abs(each.arrival.stamp_s - mark.stamp_s),
        )
        # Where a burst's samples have one stamp, only a marker sent among them has a twin.
        is_among = not steps.uneven or any(
            0 <= mark.stamp_s - each.arrival.stamp_s < same_s for each in near
        )
        readings: list[tuple[float, Placed | None]] = []
        for each in near:
            after_s = mark.stamp_s - each.arrival.stamp_s
            is_twin = is_among and abs(after_s) < same_s
            readings.append((each.steady_s + steps.bias_s + after_s, each if is_twin else None))
        times_s = [mark.stamp_s, mark.stamp_s - self._error_s]
        if not steps.by_arrival:
            times_s.append(mark.stamp_s + steps.offset_s + steps.bias_s)
        return readings + [(time_s, None) for time_s in times_s]
