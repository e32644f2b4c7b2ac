"""Measures a stream's true rate from its first seconds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dadta.nirs.live.arrival import Arrival
from dadta.nirs.live.timeline import Timeline

_LEAST_ERROR = 0.002  # a smaller one is not worth leaving the stated rate for
_STAMPS_OFF = 0.01  # between the rates by stamps and by arrival
_FEWEST_BURSTS = 4
_MOST_POINTS = 300
_JITTER_S = 0.004  # of arrivals, at best
_GUESS_SPAN = 5  # the first guess looks across one part in so many of the samples

_Array = NDArray[np.float64]


class FirstRate(NamedTuple):
    """The rate to go by, and whether arrival times must stand in for the stamps."""

    rate_hz: float
    by_arrival: bool = False


class _Slope(NamedTuple):
    period_s: float
    doubt: float  # as a share of it

    def differs(self, period_s: float, share: float) -> bool:
        return abs(self.period_s / period_s - 1) > max(share, self.doubt)


def measure_rate(arrivals: Sequence[Arrival], stated_hz: float, speed: float = 1) -> FirstRate:
    """The stated rate stands, unless the samples clearly show another."""
    stamps_s = np.array([arrival.stamp_s for arrival in arrivals])
    arrived_s = np.array([arrival.arrived_s for arrival in arrivals])
    if len(arrivals) < _FEWEST_BURSTS or len(ends := _burst_ends(arrived_s)) < _FEWEST_BURSTS:
        return FirstRate(stated_hz)
    stated_s = 1 / stated_hz
    by_stamp, by_arrival = _measure(arrivals, _guess_s(stamps_s, ends) or stated_s, speed, False)
    # Some senders work their stamps out from the stated rate, within a chunk or throughout.
    as_stated = abs(np.median(np.diff(stamps_s)) / stated_s - 1) < _LEAST_ERROR / 10
    stamps_are_wrong = by_arrival.differs(by_stamp.period_s, _STAMPS_OFF + by_arrival.doubt) or (
        as_stated and by_stamp.differs(stated_s, _STAMPS_OFF)
    )
    found = by_stamp
    if stamps_are_wrong:
        found, _ = _measure(arrivals, _guess_s(arrived_s, ends) or stated_s, speed, True)
    if not found.differs(stated_s, _LEAST_ERROR):
        return FirstRate(stated_hz)
    return FirstRate(float(f"{1 / found.period_s:.5g}"), bool(stamps_are_wrong))


def _burst_ends(arrived_s: _Array) -> NDArray[np.intp]:
    """The samples that no other followed at once. They waited least."""
    waits_s = np.diff(arrived_s)
    return np.flatnonzero(np.append(waits_s > waits_s.mean() / 4, True))


def _guess_s(times_s: _Array, ends: NDArray[np.intp]) -> float | None:
    """A period that is near enough to tell gaps by."""
    steps_s = np.diff(times_s)
    if (usual_s := float(np.median(steps_s))) > np.median(np.abs(steps_s - usual_s)) * 10:
        steps = steps_s / usual_s
        doubt = max(0.02, 5 * float(np.median(np.abs(steps - 1))))
        odd = (np.abs(steps - steps.round()) > doubt) | (steps < 0.5)
        if odd.sum() <= 2 and (steps > 0.5).mean() > 0.9 and (steps > 1.5).mean() < 0.1:
            return usual_s  # even stamps, but for whole samples that are missing and a step or two
    slopes_s = np.diff(times_s[ends]) / np.diff(ends)
    period_s = float(np.median(slopes_s))
    if not np.median(np.abs(slopes_s - period_s)) < 0.01 * period_s:
        apart = max(1, len(ends) // _GUESS_SPAN)
        later, earlier = ends[apart:], ends[:-apart]
        period_s = float(np.median((times_s[later] - times_s[earlier]) / (later - earlier)))
    return period_s if period_s > 0 else None


def _measure(
    arrivals: Sequence[Arrival], guess_s: float, speed: float, by_arrival: bool
) -> tuple[_Slope, _Slope]:
    """The period by the stamps, once their steps and gaps are allowed for; and by arrival."""
    timeline = Timeline(1 / guess_s, speed, by_arrival=by_arrival)
    placed = timeline.place(list(arrivals), np.inf)
    places = np.array([each.place for each in placed], float)
    steady_s = np.array([each.steady_s for each in placed])
    arrived_s = np.array([each.arrival.arrived_s for each in placed])
    ends = _burst_ends(arrived_s)
    # The last sample of a burst may have waited for up to a period.
    wait_s = _JITTER_S * speed + (guess_s if len(ends) < 0.9 * len(placed) else 0)
    is_even = not timeline.steps.uneven and not np.allclose(steady_s, arrived_s, 0, 1e-4)
    prompt = ends[[not placed[end].arrival.is_backlog for end in ends]]
    ends = prompt if len(prompt) >= _FEWEST_BURSTS else ends
    ends = ends[:: 1 + len(ends) // _MOST_POINTS]
    stretches = (places - np.arange(len(places)))[ends]  # the same from one gap to the next
    return (
        _slope(places[ends], steady_s[ends], stretches, 0 if is_even else wait_s, guess_s),
        _slope(places[ends], arrived_s[ends], stretches, wait_s, guess_s),
    )


def _slope(
    places: _Array, times_s: _Array, stretches: _Array, wait_s: float, guess_s: float
) -> _Slope:
    """The median slope of pairs of samples, the further apart the weightier, as Theil and Sen."""
    first, second = np.triu_indices(len(places), 1)
    unbroken = stretches[first] == stretches[second]  # a pause need not be whole periods long
    if unbroken.mean() > 0.2:
        first, second = first[unbroken], second[unbroken]
    counts, spans_s = places[second] - places[first], times_s[second] - times_s[first]
    order = np.argsort(spans_s / counts)
    middle = order[np.searchsorted(np.cumsum(counts[order]), counts.sum() / 2)]
    if not (period_s := float(spans_s[middle] / counts[middle])) > 0:
        return _Slope(guess_s, np.inf)
    jitter_s = float(np.median(np.abs(spans_s - counts * period_s)))
    return _Slope(period_s, (wait_s + 3 * jitter_s) / (counts.max() * period_s))
