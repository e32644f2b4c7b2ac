"""Finds each sample's place on an even grid, from a file's time stamps.

Exact stamps show every missing sample. Stamps that are rounded, jittery or in bursts also have long
steps, but those are made up for by short ones. A gap is a delay that stays.
"""

import numpy as np
from numpy.typing import NDArray

Times = NDArray[np.float64]

_EXACT = 0.35  # of a period: how far a step may be from a whole number of them
_SPAN = 40  # samples, within which a late stamp is made up for
_LASTING = 0.7  # of a period: the least delay that is a missing sample
_DRIFT = 0.01  # of a period, for each sample: how far the period may be out
_LONGEST_BURST_S = 1.5
_UNEVEN_S = 0.5
_LEAST_S = 1e-12


def find_places(times_s: Times, notes: list[str]) -> Times:
    """Whole numbers from 0, for times that never fall. A number that is skipped is a gap."""
    steps_s = np.diff(times_s)
    steps = _exact_steps(steps_s)
    rounded = steps is not None and _only_rounded(steps)
    if steps is None:
        steps = _lasting_steps(times_s)
    elif rounded:
        steps = np.where(steps > 2, np.round(steps / steps[steps <= 2].mean()), 1)
        notes.append(
            "Its times look rounded, so a single missing sample would not show. "
            "To be sure, save them with more decimals."
        )
    places = np.concatenate([[0], np.cumsum(steps)])
    period_s = (times_s[-1] - times_s[0]) / places[-1]
    if (gaps := steps > 1).any():
        lost = steps[gaps].sum() - gaps.sum()
        notes.append(
            f"It has {gaps.sum()} gaps in time, where {lost:.0f} samples "
            f"({lost * period_s:.1f} s) are missing."
        )
    if not rounded and np.mean(steps_s[~gaps] > 1.5 * period_s) > 0.02:
        notes.append("Its times come in bursts, so a single missing sample may not show.")
    off_s = np.abs(times_s - times_s[0] - places * period_s).max()
    if off_s > max(_UNEVEN_S, 2 * period_s):
        notes.append(
            f"Its times are uneven, by up to {off_s:.1f} s. They are read as one steady rate, so "
            "windows and onsets in seconds may be out by that much."
        )
    return places


def _exact_steps(steps_s: Times) -> Times | None:
    """Each step in periods, if the stamps are good enough to be read one by one."""
    for guess_s in np.quantile(steps_s, [0.5, 0.1], method="lower"):
        if guess_s > _LEAST_S:
            ratios = steps_s / steps_s[np.abs(steps_s - guess_s) <= _EXACT * guess_s].mean()
            steps = np.round(ratios)
            # A long gap need not be a whole number of periods.
            whole = ((np.abs(ratios - steps) <= _EXACT) | (ratios > 3)).all() and steps.min() > 0
            in_bursts = steps[steps_s < _LONGEST_BURST_S].sum() > 4 * len(steps)
            if whole and not in_bursts:
                return np.asarray(steps)
    return None


def _only_rounded(steps: Times) -> bool:
    """Whether steps of 1 and 2 alternate as rounding makes them, as with 7.8 Hz in tenths."""
    longest = max(np.split(steps, np.flatnonzero(steps > 2)), key=len)[1:]
    parts = np.array_split(longest, min(9, 1 + len(longest) // 300))
    return len(longest) >= _SPAN and 2 * sum(map(_alternates, parts)) > len(parts)


def _alternates(run: Times) -> bool:
    spacings = np.diff(np.flatnonzero(run == (2 if run.mean() <= 1.5 else 1)))
    # A link that drops every sixth sample has one spacing, and a random one has many.
    if len(spacings) < 10 or np.ptp(spacings) != 1:
        return False
    places, count = np.cumsum(run), np.arange(len(run))
    return bool(np.ptp(places - np.polyval(np.polyfit(count, places, 1), count)) < 1.1)


def _lasting_steps(times_s: Times) -> Times:
    """Each step in periods, where only a delay that later stamps keep is a gap."""
    span = max(1, min(_SPAN, len(times_s) // 4))
    period_s = float(np.median(times_s[span:] - times_s[:-span])) / span
    steps_s = np.diff(times_s)
    usual_s = float(np.quantile(steps_s, 0.4))
    if period_s / 2 < usual_s and np.mean(steps_s < 0.5 * usual_s) < 0.02:  # mere jitter
        period_s = min(period_s, float(steps_s[steps_s < 1.45 * usual_s].mean()))
    steps = np.ones(len(steps_s))
    for _ in range(
        3 if period_s > _LEAST_S else 0
    ):  # gaps bias the period, and the period finds them
        steps = _steps_at(times_s / period_s, span)
        places, half = np.concatenate([[0], np.cumsum(steps)]), len(times_s) // 2
        periods_s = (times_s[half:] - times_s[:-half]) / (places[half:] - places[:-half])
        period_s = float(np.median(periods_s)) or period_s
    return steps


def _steps_at(times: Times, span: int) -> Times:
    """`times` are in periods. The earliest stamps on each side of a step are the truest."""
    lags, steps = times - np.arange(len(times)), np.ones(len(times) - 1)
    drift = _DRIFT * np.arange(len(times))
    earliest = np.minimum.accumulate((lags + drift)[::-1])[::-1] - drift
    for step in np.flatnonzero((np.diff(times) > 1.3) & (np.diff(earliest) > 0.3)):
        first = max(0, step + 1 - span)
        since = np.cumsum((steps[first : step + 1] - 1)[::-1])[::-1]  # missing since each sample
        before = lags[first : step + 1] + since + drift[step] - drift[first : step + 1]
        delay = earliest[step + 1] - before.min()
        if delay > _LASTING and (len(times) - step > 3 or delay > 3):
            steps[step] += round(delay)
    return steps
