"""Finds when each sample of a recorded stream was taken, from stamps that may misbehave.

A sample's *lag* is its stamp less its place in the stream times the period. Jitter, bursts and
stalls raise the lag for a moment. A rise that lasts is a gap, or a step of the stamps; a fall that
lasts is always a step. The declared rate is not used.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dadta.nirs.grid import Times, find_places, unevenness_s, whole_steps

_WINDOW_S, _WINDOW_SAMPLES, _WINDOW_BURSTS = 2, 20, 3  # the least over which a lag must last
_LEAST_JUMP_S = 0.2
_LONGEST_STALL_S = 5  # after which stamps may fall back without that being a step
_WHOLE = 0.3  # of a period: how near exact stamps are to a whole number of periods apart
_LEAST_GAP = 0.7  # of a period
_HEARD_WITHIN_S = 8  # LabRecorder measures a stream's clock every 5 s, from start to end
_MOST_JUMPS = 20  # that are tried one by one as steps
_FASTEST_WANDER = 0.2  # of the rate
_MANY_LOST = 0.005  # of the samples


@dataclass(frozen=True, eq=False)
class Timing:
    places: Times  # whole numbers from 0; one that is skipped is a missing sample
    times_s: Times  # without jitter or steps
    steps_s: list[tuple[int, float]]  # the sample after each step, and what mends its stamp
    notes: list[str]
    exact: bool  # whether its stamps would show any single missing sample

    @property
    def rate_hz(self) -> float:
        return float(self.places[-1] / (self.times_s[-1] - self.times_s[0]))

    def place(self, times_s: Times) -> Times:
        """The nearest place to each time, which may be before the first or after the last."""
        inside_s = np.clip(times_s, self.times_s[0], self.times_s[-1])
        places = np.interp(inside_s, self.times_s, self.places)
        return np.asarray(np.round(places + (times_s - inside_s) * self.rate_hz))


class _Pace(NamedTuple):
    period_s: float
    window: int
    spread_s: float  # of the lags in a usual window


def _blocks(values: Times, size: int) -> Times:
    size = min(size, len(values))
    return values[: len(values) // size * size].reshape(-1, size)


def _paced(stamps_s: Times, period_s: float) -> tuple[Times, _Pace]:
    """With the samples of a burst spread out before their one stamp, which is the last one's."""
    count, order = len(stamps_s), np.arange(len(stamps_s))
    ends = np.flatnonzero(np.r_[np.abs(np.diff(stamps_s)) > period_s / 4, True])
    if (burst := count / len(ends)) > 1.5:
        last = ends[np.searchsorted(ends, order)]
        stamps_s = stamps_s[last] - (last - order) * period_s
    window = max(_WINDOW_SAMPLES, _WINDOW_S / period_s, _WINDOW_BURSTS * burst)
    window = round(min(window, max(2, burst + 1, count / 4)))
    lags_s = _blocks(stamps_s - order * period_s, window)
    spread_s = np.quantile(np.ptp(lags_s, axis=1), 0.4, method="lower")
    return stamps_s, _Pace(period_s, window, float(spread_s))


def _rough_period_s(stamps_s: Times) -> float:
    """From the ends of bursts, over spans so short that most hold no gap."""
    steps_s = np.diff(stamps_s)
    if not (steps_s > 0).any():
        return 0
    long_s = np.quantile(steps_s[steps_s > 0], 0.99 if len(steps_s) > 500 else 0.75, method="lower")
    periods_s = []
    for ends in (np.flatnonzero(steps_s > 0), np.flatnonzero(steps_s > long_s / 4)):
        span = min(max(1, len(ends) // 8), 50)
        if len(ends) > span:
            rises_s = stamps_s[ends[span:]] - stamps_s[ends[:-span]]
            periods_s.append((len(ends), np.median(rises_s / (ends[span:] - ends[:-span]))))
    if not periods_s:
        return float(np.ptp(stamps_s) / len(steps_s))
    return float(periods_s[-1][1] if periods_s[-1][0] > len(steps_s) / 50 else periods_s[0][1])


def _jumps(stamps_s: Times, pace: _Pace) -> dict[int, float]:
    """The large changes of lag that last, by the first sample after each."""
    period_s, count = pace.period_s, len(stamps_s)
    least_s = max(_LEAST_JUMP_S, 2 * pace.spread_s, 2.5 * period_s)
    lags_s = stamps_s - np.arange(count) * period_s
    cuts = [0, *(np.flatnonzero(np.abs(np.diff(lags_s)) > least_s) + 1).tolist(), count]
    jumps, caught_up = {}, 0
    for before, cut, after in zip(cuts, cuts[1:], cuts[2:], strict=False):
        if cut <= caught_up:
            continue
        earlier_s = lags_s[max(before, cut - pace.window) : cut].min()
        size_s = lags_s[cut : min(after, cut + pace.window)].min() - earlier_s
        # After a stall the samples come in a rush, and the lag falls to what it was.
        end = cut + pace.window + round(min(count, 2 * max(0, size_s) / period_s))
        later_s = lags_s[cut : end if size_s < _LONGEST_STALL_S else min(after, end)] - earlier_s
        if size_s > 0 and len(back := np.flatnonzero(np.abs(later_s) <= least_s / 2)):
            caught_up = cut + back[0]
            continue
        later_s = later_s[: after - cut]
        size_s = later_s.min() if size_s - later_s.min() > least_s else size_s
        if abs(size_s) > least_s / 2:
            jumps[cut] = float(size_s)
    return jumps


def _lasting_missing(stamps_s: Times, pace: _Pace) -> Times:
    """The samples missing in each step, where the lag rises by more than its noise, and stays."""
    from scipy.ndimage import minimum_filter1d

    steps_s = np.diff(stamps_s)
    ratios = steps_s / max(1e-9, float(np.median(steps_s)))
    # Many single losses would pass for noise below. Late stamps would be made up by short steps.
    doubles, hurried = np.mean(np.abs(ratios - 2) < _WHOLE), np.mean(ratios < 0.5)
    if doubles > max(_MANY_LOST, 4 * hurried) and np.median(steps_s) > pace.period_s / 2:
        return np.diff(find_places(np.maximum.accumulate(stamps_s), [])) - 1
    count, window = len(stamps_s), pace.window
    lags = stamps_s / pace.period_s - np.arange(count)
    ahead = minimum_filter1d(lags, window, mode="nearest", origin=-(window // 2))
    behind = minimum_filter1d(lags, window, mode="nearest", origin=(window - 1) // 2)
    rises, steps, missing = ahead[1:] - behind[:-1], np.diff(lags), np.zeros(count - 1)
    least = max(_LEAST_GAP, 10 * float(np.median(np.abs(rises))))
    for step in np.flatnonzero((rises > least) & (steps > least / 2)):
        first, last = max(0, step + 1 - window), step + 1 + window + round(2 * steps[step])
        since = np.cumsum(missing[first : step + 1][::-1])[::-1]
        rise = lags[step + 1 : last].min() - (lags[first : step + 1] + since).min()
        if rise > least and min(step + 1, count - 1 - step) > window / 3:
            missing[step] = round(rise)
    return missing


def _counted(counter: Times | None) -> Times | None:
    """The samples missing in each step by a counter: NaN where it starts again."""
    if counter is None:
        return None
    with np.errstate(invalid="ignore"):
        missing = np.diff(counter) - 1
        missing[~((missing >= 0) & (missing % 1 == 0))] = np.nan
    return missing if np.mean(missing == 0) > 0.5 else None


def _levels_s(sizes_s: dict[int, float], count: int) -> Times:
    """For each sample, the sum of the sizes up to it."""
    changes_s = np.zeros(count)
    changes_s[list(sizes_s)] = list(sizes_s.values())
    return np.cumsum(changes_s)


def _undone(jumps: dict[int, float]) -> set[int]:
    """The neighbouring rises and falls that undo each other."""
    found = set[int]()
    for pair in pairwise(jumps):
        fall, rise = sorted(pair, key=jumps.__getitem__)
        if abs(jumps[fall] + jumps[rise]) < 0.05 * jumps[rise] and not found & set(pair):
            found |= set(pair)
    return found


def _steps(
    stamps_s: Times,
    jumps: dict[int, float],
    counted: Times | None,
    heard_s: tuple[float, float] | None,
) -> tuple[set[int], float]:
    """Which jumps are steps of the stamps, and how far ahead the first stamp was.

    The stream must begin and end when the recorder heard it, if any reading makes it do so.
    """
    sure = {cut for cut, size_s in jumps.items() if size_s < 0}
    rises = sorted(set(jumps) - sure, key=jumps.__getitem__, reverse=True)
    counted_on = {cut for cut in rises if counted is not None and counted[cut - 1] == 0}
    likely = sure | counted_on | _undone(jumps)
    if heard_s is not None:
        for steps in (likely, *(likely ^ {cut} for cut in rises[:_MOST_JUMPS]), {*sure, *rises}):
            levels_s = np.cumsum([0, *(jumps[cut] for cut in sorted(steps))])
            for level_s in levels_s:  # of the stretch whose stamps are the true ones
                ends_s = np.array([stamps_s[0], stamps_s[-1] - levels_s[-1]]) + level_s
                if np.abs(ends_s - heard_s).max() < _HEARD_WITHIN_S:
                    return steps, -float(level_s)
    return likely, 0


def _without_stalls(lags_s: Times, pace: _Pace) -> Times:
    """Samples that were held up, and then came in a rush, take their neighbours' lag."""
    order, least_s = np.arange(len(lags_s)), max(2 * pace.spread_s, 2.5 * pace.period_s)
    slack_s = order * pace.period_s * _FASTEST_WANDER
    soonest_s = np.minimum.accumulate((lags_s + slack_s)[::-1])[::-1] - slack_s
    latest_stall = np.maximum.accumulate(np.where(lags_s - soonest_s > least_s, order, -np.inf))
    timely = order - latest_stall > 2 * least_s / pace.period_s
    return np.interp(order, order[timely], lags_s[timely]) if timely.any() else lags_s


def _smoothed(stamps_s: Times, places: Times, cuts: list[int], pace: _Pace) -> Times:
    """The stamps without their jitter, which goes both ways."""
    smooth_s = places * pace.period_s
    for part in np.split(np.arange(len(places)), cuts):
        lags_s = _without_stalls(stamps_s[part] - smooth_s[part], pace)
        lags_s = np.median(_blocks(lags_s, pace.window), axis=1)
        middles = _blocks(places[part], pace.window).mean(axis=1)
        smooth_s[part] += np.interp(places[part], middles, lags_s)
    return np.maximum.accumulate(smooth_s)


def find_timing(
    sent_s: Times, counter: Times | None = None, heard_s: tuple[float, float] | None = None
) -> Timing | None:
    """None if the stamps do not rise. `heard_s` is as `synchronise` gives it."""
    count, counted = len(sent_s), _counted(counter)
    period_s, missing = _rough_period_s(sent_s), np.zeros(count - 1)
    for _ in range(4):  # the period decides the gaps, and they correct the period
        if not period_s > 1e-7:
            return None
        stamps_s, pace = _paced(sent_s, period_s)
        jumps = _jumps(stamps_s, pace)
        level_s = stamps_s - _levels_s(jumps, count)
        at_jumps = np.array(list(jumps), dtype=np.intp) - 1
        steps_s = np.diff(level_s)
        steps_s[at_jumps] = np.quantile(steps_s, 0.3, method="lower")
        exact = whole_steps(steps_s, np.quantile(steps_s, 0.3, method="lower"), _WHOLE)
        missing = _lasting_missing(level_s, pace) if exact is None else exact - 1
        if counted is not None:
            missing = np.where(counted * period_s <= _WINDOW_S, counted, missing)
        missing[at_jumps] = 0
        places = np.r_[0, np.cumsum(missing + 1)]
        period_s = _fitted_period_s(level_s, places, list(jumps))
    if not period_s > 1e-7:
        return None
    pace = pace._replace(period_s=period_s)

    steps, ahead_s = _steps(stamps_s, jumps, counted, heard_s)
    for cut in set(jumps) - steps:
        missing[cut - 1] = max(0, round(jumps[cut] / period_s))
        if counted is not None and abs(counted[cut - 1] - missing[cut - 1]) * period_s < 1:
            missing[cut - 1] = counted[cut - 1]
    mends_s = -ahead_s - _levels_s({cut: jumps[cut] for cut in steps}, count)
    places = np.r_[0, np.cumsum(missing + 1)]
    times_s = stamps_s + mends_s
    if exact is None:
        times_s = _smoothed(times_s, places, list(jumps), pace)
    if not times_s[-1] > times_s[0]:
        return None
    notes = _describe(times_s, places, {cut: jumps[cut] for cut in sorted(steps)})
    mended = [(cut, float(mends_s[cut])) for cut in sorted({0, *steps})]
    return Timing(places, times_s, mended, notes, exact is not None or counted is not None)


def _fitted_period_s(stamps_s: Times, places: Times, cuts: list[int]) -> float:
    """The one slope that best fits all the stretches between the cuts."""
    products = squares = 0.0
    for its_s, its in zip(np.split(stamps_s, cuts), np.split(places, cuts), strict=True):
        centred = its - its.mean()
        products += centred @ (its_s - its_s.mean())
        squares += centred @ centred
    return products / squares if squares else 0


def _describe(times_s: Times, places: Times, steps_s: dict[int, float]) -> list[str]:
    notes, period_s = [], (times_s[-1] - times_s[0]) / places[-1]
    if steps_s:
        cut = max(steps_s, key=lambda cut: abs(steps_s[cut]))
        others = f", and {len(steps_s) - 1} more times" if len(steps_s) > 1 else ""
        notes.append(
            f"Its stamps step by {steps_s[cut]:+.1f} s at {places[cut] * period_s:.1f} s{others}. "
            "No sample is taken to be lost there. Check the events that follow."
        )
    if off_s := unevenness_s(times_s, places):
        notes.append(
            f"Its rate wanders, so times in seconds may be out by {off_s:.1f} s. "
            "Its markers are on their samples."
        )
    return notes
