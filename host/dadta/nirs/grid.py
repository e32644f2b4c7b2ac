"""Finds each sample's place on an even grid, from a file's time stamps.

Exact stamps show every missing sample. Stamps that are rounded, jittery or in bursts also have long
steps, but those are made up for by short ones. A gap is a delay that stays.
"""

import numpy as np
from numpy.typing import NDArray

Times = NDArray[np.float64]

_EXACT = 0.35  # of a period: how far a step may be from a whole number of them
_LONG_STEP = 1.55  # periods; a coarse clock makes steps of 1.5 with no loss
_SPAN = 40  # samples, within which a late stamp is made up for
_LASTING = 0.7  # of a period: the least delay that is a missing sample
_DRIFT = 0.01  # of a period, for each sample: how far the period may be out
_LONGEST_BURST_S = 1.5
_FEWEST_ROUNDED, _MANY_ROUNDED = 0.02, 0.1  # shares of the steps that are double
_UNEVEN_S = 0.5
_LEAST_S = 1e-12


def unit_for_rate(times_s: Times, rate_hz: float | None, notes: list[str]) -> float:
    """The power of a thousand that makes times fit the rate that the user gave, or else 1."""
    step_s = float(np.median(np.diff(times_s))) if len(times_s) > 1 else 0
    for factor in (1e-6, 1e-3, 1e3):
        if rate_hz and abs(step_s * factor * rate_hz - 1) < 0.1:
            notes.append(f"Its times are multiplied by {factor:g}, which gives {rate_hz:g} Hz.")
            return factor
    return 1


def _find_steps(times_s: Times, notes: list[str], rate_hz: float | None) -> Times:
    """Each step, in periods."""
    steps_s = np.diff(times_s)
    if (steps := _exact_steps(steps_s)) is None:
        steps = _lasting_steps(times_s)
        if np.mean(steps_s[steps == 1] > 1.5 * steps_s.sum() / steps.sum()) > 0.02:
            notes.append("Its times come in bursts, so a single missing sample may not show.")
        return steps
    tick_s, short = steps_s.sum() / steps.sum(), steps <= 2
    in_ticks = _is_tick(tick_s) and np.abs(steps_s / tick_s - steps)[short].max() < 0.1
    if np.mean(steps == 2) < _FEWEST_ROUNDED or not in_ticks:
        return steps
    # Times in tenths step by 1 and 2 at 8 Hz, and also at 10 Hz if samples are lost.
    rounded_hz = 1 / steps_s[short].mean()
    if rate_hz and abs(rate_hz * tick_s - 1) < _FEWEST_ROUNDED / 2:
        return steps
    if rate_hz and 0.98 * rounded_hz < rate_hz < 1 / tick_s:
        steps = _steps_at(times_s * rate_hz, _SPAN, least=0.5 + 0.5 * tick_s * rate_hz)
    elif _only_rounded(steps):
        steps = np.where(short, 1, np.round(steps_s * rounded_hz))
    else:
        if np.mean(steps == 2) > _MANY_ROUNDED > np.mean(steps > 2):
            notes.append(
                f"Its times may only be rounded, at about {rounded_hz:.2g} Hz, and not have gaps. "
                "If so, give the true rate with --rate."
            )
        return steps
    notes.append(
        "Its times look rounded, so a single missing sample may not show. "
        "To be sure, save them with more decimals."
    )
    return steps


def _is_tick(step_s: float) -> bool:
    """Whether it is the last digit of a time, or a tick of Windows's clock."""
    return any(abs(step_s / tick_s - 1) < 0.005 for tick_s in (1, 0.1, 0.01, 0.001, 1 / 64))


def find_places(times_s: Times, notes: list[str], rate_hz: float | None = None) -> Times:
    """Whole numbers from 0, for times that never fall. A number that is skipped is a gap.

    The rate that the user gave decides only between rounding and loss.
    """
    steps = _find_steps(times_s, notes, rate_hz)
    places = np.concatenate([[0], np.cumsum(steps)])
    notes += describe_gaps(places, places[-1] / (times_s[-1] - times_s[0]))
    if off_s := unevenness_s(times_s, places):
        notes.append(
            f"Its times are uneven, by up to {off_s:.1f} s. They are read as one steady rate, so "
            "windows and onsets in seconds may be out by that much."
        )
    return places


def describe_gaps(places: Times, rate_hz: float) -> list[str]:
    """A note, if any place is skipped."""
    missing = np.diff(places) - 1
    if not missing.any():
        return []
    return [
        f"It has {np.count_nonzero(missing)} gaps in time, where {missing.sum():.0f} samples "
        f"({missing.sum() / rate_hz:.1f} s) are missing."
    ]


def unevenness_s(times_s: Times, places: Times) -> float:
    """How far the times stray from one steady rate, or 0 if that is too little to matter."""
    period_s = (times_s[-1] - times_s[0]) / places[-1]
    off_s = float(np.abs(times_s - times_s[0] - places * period_s).max())
    return off_s if off_s > max(_UNEVEN_S, 2 * period_s) else 0


def whole_steps(steps_s: Times, guess_s: float, within: float) -> Times | None:
    """Each step in periods, if all are `within` so much of a whole number of them.

    `guess_s` is one of the steps that is thought to be a single period.
    """
    if guess_s <= _LEAST_S:
        return None
    ratios = steps_s / steps_s[np.abs(steps_s - guess_s) <= within * guess_s].mean()
    steps = np.round(ratios)
    near = (np.abs(ratios - steps) <= within) | (ratios > 3)  # a long gap need not be whole
    return np.asarray(steps) if near.all() and steps.min() > 0 else None


def _exact_steps(steps_s: Times) -> Times | None:
    """Each step in periods, if the stamps are good enough to be read one by one."""
    for guess_s in np.quantile(steps_s, [0.5, 0.1], method="lower"):
        if (steps := whole_steps(steps_s, guess_s, _EXACT)) is not None:
            in_bursts = steps[steps_s < _LONGEST_BURST_S].sum() > 4 * len(steps)
            if not in_bursts:
                return steps
    return None


def _only_rounded(steps: Times) -> bool:
    """Whether steps of 1 and 2 alternate as rounding makes them, as with 7.8 Hz in tenths."""
    longest = max(np.split(steps, np.flatnonzero(steps > 2)), key=len)[1:]
    parts = np.array_split(longest, min(9, 1 + len(longest) // 300))
    return len(longest) >= _SPAN and 2 * sum(map(_alternates, parts)) > len(parts)


def _alternates(run: Times) -> bool:
    spacings = np.diff(np.flatnonzero(run == (2 if run.mean() <= 1.5 else 1)))
    if len(spacings) < 10:
        return False
    if np.ptp(spacings) == 0 and run.mean() <= 1.5:  # as when a link drops every sixth sample
        return False
    places, count = np.cumsum(run), np.arange(len(run))
    return bool(np.ptp(places - np.polyval(np.polyfit(count, places, 1), count)) < 1.2)


def _lasting_steps(times_s: Times) -> Times:
    """Each step in periods, where only a delay that later stamps keep is a gap."""
    span = max(1, min(_SPAN, len(times_s) // 4))
    period_s = float(np.median(times_s[span:] - times_s[:-span])) / span
    steps_s = np.diff(times_s)
    usual_s = float(np.quantile(steps_s, 0.4))
    if period_s / 2 < usual_s and np.mean(steps_s < 0.5 * usual_s) < 0.02:  # mere jitter
        period_s = min(period_s, float(steps_s[steps_s < 1.45 * usual_s].mean()))
    steps = np.ones(len(steps_s))
    if period_s <= _LEAST_S:
        return steps
    for _ in range(3):  # gaps bias the period, and the period finds them
        steps = _steps_at(times_s / period_s, span)
        places, half = np.concatenate([[0], np.cumsum(steps)]), len(times_s) // 2
        periods_s = (times_s[half:] - times_s[:-half]) / (places[half:] - places[:-half])
        period_s = float(np.median(periods_s)) or period_s
    return steps


def _steps_at(times: Times, span: int, least: float = _LASTING) -> Times:
    """`times` are in periods. The earliest stamps on each side of a step are the truest."""
    lags, steps = times - np.arange(len(times)), np.ones(len(times) - 1)
    drift = _DRIFT * np.arange(len(times))
    earliest = np.minimum.accumulate((lags + drift)[::-1])[::-1] - drift
    for step in np.flatnonzero((np.diff(times) > _LONG_STEP) & (np.diff(earliest) > 0.3)):
        first = max(0, step + 1 - span)
        since = np.cumsum((steps[first : step + 1] - 1)[::-1])[::-1]  # missing since each sample
        before = lags[first : step + 1] + since + drift[step] - drift[first : step + 1]
        delay = earliest[step + 1] - before.min()
        if delay > least and (len(times) - step > 3 or delay > 3):
            steps[step] += round(delay)
    return steps
