"""A simulated instrument that is late, bursty, off its rate, and sometimes away."""

import bisect
import math
from collections.abc import Callable, Sequence

import numpy as np

from dadta.nirs.live.source import Mark, Source
from dadta.nirs.live.timeline import Arrival
from dadta.nirs.stream import SteadyStream


class FlakySource(Source):
    """Delivers a simulated stream as a troublesome instrument would."""

    poll_s = 0.05

    def __init__(
        self,
        stream: SteadyStream,
        now_us: Callable[[], int],
        *,
        rate_error: float = 0,
        burst_s: float = 0,
        outages_s: Sequence[tuple[float, float]] = (),
        stamps: bool = True,
    ) -> None:
        """`stream` gives the samples. Without `stamps`, only their time of arrival is known."""
        self.montage = stream.montage
        super().__init__(stream.name, len(self.montage.channels), stream.rate_hz, stream.simulated)
        self._stream, self._now_us, self._pace = stream, now_us, 1 + rate_error
        self._burst_s, self._outages_s, self._stamps = burst_s, sorted(outages_s), stamps
        self._began_s = self.clock()
        self.sent = 0  # samples
        stream.block_samples = 1
        stream.start(0)

    def clock(self) -> float:
        return self._now_us() / 1e6

    def true_time_s(self, sample: int) -> float:
        return self._began_s + sample / self.rate_hz / self._pace

    def take(self) -> list[Arrival | Mark | str]:
        sent_s = self.clock() - self._began_s
        sent_s = math.floor(sent_s / self._burst_s) * self._burst_s if self._burst_s else sent_s
        first, block = self._stream.count, self._stream.read(round(sent_s * self._pace * 1e6))
        times_s = [self.true_time_s(first + place) for place in range(len(block))]
        arrivals: list[Arrival | Mark | str] = [
            Arrival(at_s if self._stamps else self.clock(), np.array(values))
            for at_s, values in zip(times_s, block, strict=True)
            if not self._is_away(at_s - self._began_s)
        ]
        self.sent += len(arrivals)
        return arrivals

    def _is_away(self, at_s: float) -> bool:
        begun = bisect.bisect(self._outages_s, (at_s, math.inf))
        return begun > 0 and at_s < self._outages_s[begun - 1][1]

    def close(self) -> None:
        """It holds nothing."""
