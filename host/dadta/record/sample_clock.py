"""The rate that a recorded stream really had, from the stamps of its blocks."""

import itertools
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

_PIECE_S = 5  # each stretch of this length has its rate measured
_SAME_RATE, _OFF_RATE = 0.01, 0.05
_JITTER_S = 0.05
_LEAST_ERROR = 1e-4
_EARLY_S = 1  # the most that a block's stamp comes before it is read, but for the first

_Array = NDArray[np.float64]


class SampleClock:
    """When a record's NIRS or EEG samples were taken. The pause before a resumed part is closed up.

    Args:
        firsts: The number of each block's first sample, in order.
        times_s: The time of that sample, on the session's clock.
        stated_hz: The rate in the record's header.
        resumed_s: When the session was resumed.
    """

    def __init__(
        self, firsts: _Array, times_s: _Array, stated_hz: float, resumed_s: Sequence[float] = ()
    ) -> None:
        self._firsts, self._stated_hz = firsts, stated_hz
        self._counts, self._steps_s = np.diff(firsts), np.diff(times_s)
        rising = self._steps_s > 0
        periods_s = (self._steps_s / self._counts)[rising]
        self._usual_s = float(np.median(periods_s)) if len(periods_s) > 2 else 1 / stated_hz
        joins = [self._join(times_s, at_s) for at_s in resumed_s]
        self.resumed_at = sorted({int(firsts[join + 1]) for join in joins if join is not None})
        # Older releases stored a step back in a stream's stamps as it came.
        self._measured = (self._steps_s > -_JITTER_S) & ~np.isin(firsts[1:], self.resumed_at)

    def _join(self, times_s: _Array, at_s: float) -> int | None:
        """The step between blocks that holds a pause.

        A live stream's first block is stamped well before the session, as it holds the fit check.
        """
        later = np.flatnonzero(times_s >= at_s - _EARLY_S)
        after = int(later[0]) if len(later) else len(times_s)
        steps = [step for step in (after - 2, after - 1) if 0 <= step < len(self._counts)]
        errors_s = np.abs(self._steps_s - self._counts * self._usual_s)
        return max(steps, key=lambda step: errors_s[step]) if steps and len(later) else None

    @cached_property
    def _pieces(self) -> tuple[_Array, _Array, _Array]:
        """Of each stretch of a few seconds: its first sample, its samples and its length."""
        numbers = self._firsts[:-1] * self._usual_s // _PIECE_S + np.cumsum(~self._measured)
        starts = np.flatnonzero(np.diff(numbers[self._measured], prepend=-1))
        if not len(starts):
            return np.zeros(0), np.zeros(0), np.zeros(0)
        return (
            self._firsts[:-1][self._measured][starts],
            np.add.reduceat(self._counts[self._measured], starts),
            np.add.reduceat(self._steps_s[self._measured], starts),
        )

    def _is_off(self, period_s: float, share: float = _OFF_RATE) -> NDArray[np.bool_]:
        _, counts, lengths_s = self._pieces
        allowed_s = share * lengths_s + period_s + _JITTER_S
        return np.asarray(np.abs(lengths_s - counts * period_s) > allowed_s)

    @cached_property
    def rate_hz(self) -> float:
        """The rate of most of its samples. It is the header's, unless the stamps show otherwise."""
        _, counts, lengths_s = self._pieces
        if not len(counts):
            return self._stated_hz
        periods_s = lengths_s / counts
        order = np.argsort(periods_s)
        middle = order[np.searchsorted(np.cumsum(counts[order]), counts.sum() / 2)]
        steady = ~self._is_off(periods_s[middle], _SAME_RATE)
        count, length_s = counts[steady].sum(), lengths_s[steady].sum()
        least_s = max(1 / self._stated_hz, _JITTER_S / 5, _LEAST_ERROR * length_s)
        if length_s < 1 or abs(length_s - count / self._stated_hz) < least_s:
            return self._stated_hz
        return float(f"{count / length_s:.6g}")

    def off_rate_spans(self) -> list[tuple[int, int]]:
        """The spans of samples, as (first, end), in which it was well off `rate_hz`."""
        firsts, counts, _ = self._pieces
        spans, pieces = [], zip(self._is_off(1 / self.rate_hz), firsts, counts, strict=True)
        for is_off, same in itertools.groupby(pieces, lambda piece: piece[0]):
            if is_off:
                run = list(same)
                spans.append((int(run[0][1]), int(run[-1][1] + run[-1][2])))
        return spans

    def seconds(self, count: int) -> _Array:
        """The time from the first sample to each of the first `count`."""
        steps_s = np.where(self._measured, self._steps_s, self._counts / self.rate_hz)
        times_s = np.maximum.accumulate(np.append(0, np.cumsum(steps_s)))
        samples = np.arange(count)
        beyond_s = np.maximum(0, samples - self._firsts[-1]) / self.rate_hz
        return np.asarray(np.interp(samples, self._firsts, times_s) + beyond_s)
