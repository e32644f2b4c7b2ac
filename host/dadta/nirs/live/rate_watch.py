"""Watches whether a stream keeps to the rate that its windows are cut by."""

import math
from bisect import bisect_right
from typing import NamedTuple

from dadta.nirs.live.timeline import Placed

WORTH_A_NOTE, TOO_FAR = 0.02, 0.05  # errors in the rate

_SPANS_S = (2, 5, 15, 60)  # a large error shows in a short span, and a small one in a long span
_LEAST_CALM_S = 5
_JITTER_S = 0.05
_JITTERS = 5  # a span must be so many times its jitter to give a rate
_EVERY_S, _UNEVEN_EVERY_S = 0.25, 1  # the least late sample of each such time is kept


class RateChange(NamedTuple):
    """What the stream has lately sent."""

    rate_hz: float
    is_off: bool  # too far to decide a window by


class RateWatch:
    """Compares the places that have passed with the time that has."""

    def __init__(self, rate_hz: float, speed: float = 1) -> None:
        self.is_off = False
        self.off_rate_hz: float | None = None  # while it is off, what it has sent since
        self._period_s, self._speed = 1 / rate_hz, speed
        self._points: list[Placed] = []
        self._best: Placed | None = None
        self._until_s = -math.inf
        self._calm_s = _LEAST_CALM_S  # that it takes to be back at the rate
        self._drift_is_told = False

    def set_rate(self, rate_hz: float) -> None:
        """Compare with another rate from now on."""
        self._period_s = 1 / rate_hz

    def forget(self) -> None:
        """Compare nothing with what has gone before, as after a gap of uncertain length."""
        self._points.clear()
        self._best = None

    def take(self, placed: Placed, uneven: bool) -> RateChange | None:
        """Any news. `uneven` says that the stamps are only good to a period or so."""
        change = None
        if self._best and placed.arrival.arrived_s >= self._until_s:
            self._points.append(self._best)
            self._best = None
            change = self._judge(
                _JITTER_S * self._speed + self._period_s * (1.5 if uneven else 0.5)
            )
        if self._best is None:
            every_s = (_UNEVEN_EVERY_S if uneven else _EVERY_S) * self._speed
            self._best, self._until_s = placed, placed.arrival.arrived_s + every_s
        elif self._error_s(self._best, placed) < 0:
            self._best = placed
        return change

    def _error_s(self, first: Placed, last: Placed) -> float:
        return last.steady_s - first.steady_s - (last.place - first.place) * self._period_s

    def _back(self, seconds: float) -> int:
        """The latest point that is so long before the last; or -1."""
        at_s = self._points[-1].steady_s - seconds * self._speed
        return bisect_right(self._points, at_s, key=lambda point: point.steady_s) - 1

    def _over(self, seconds: float, jitter_s: float) -> tuple[float, float]:
        """The rate over the last seconds, and the least that its error can be."""
        first, last = self._points[max(0, self._back(seconds))], self._points[-1]
        if (span_s := last.steady_s - first.steady_s) <= 0:
            return 1 / self._period_s, 0
        error_s = abs(self._error_s(first, last)) - jitter_s
        return (last.place - first.place) / span_s, error_s / max(span_s, seconds * self._speed)

    def _judge(self, jitter_s: float) -> RateChange | None:
        del self._points[: max(0, self._back(_SPANS_S[-1]))]
        if self.is_off:
            if self._points[-1].steady_s - self._points[0].steady_s > _JITTERS * jitter_s:
                self.off_rate_hz = self._over(_LEAST_CALM_S, 0)[0]
            rate_hz, error = self._over(self._calm_s, 0)
            if (first := self._back(self._calm_s)) < 0 or error > 0.8 * TOO_FAR:
                return None
            self.is_off, self.off_rate_hz = False, None
            del self._points[:first]
            return RateChange(rate_hz, is_off=False)
        rates = [(seconds, *self._over(seconds, jitter_s)) for seconds in _SPANS_S]
        for seconds, rate_hz, error in rates:
            if error > TOO_FAR:
                self.is_off, self._calm_s = True, max(seconds, _LEAST_CALM_S)
                self._points.clear()
                return RateChange(rate_hz, is_off=True)
        for _, rate_hz, error in rates[-2:]:
            if error > WORTH_A_NOTE and not self._drift_is_told:
                self._drift_is_told = True
                return RateChange(rate_hz, is_off=False)
        return None
