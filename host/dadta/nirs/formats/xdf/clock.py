"""Brings a stream's stamps to the recorder's clock, by the offsets that LabRecorder measured.

pyxdf does this too, but when a clock steps back by less than the recording's length, it can give
the earlier samples the later offset.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Times = NDArray[np.float64]

_RESET_S = 0.5  # a change of offset that is not drift or noise
_FASTEST_DRIFT = 1e-3
_USUAL_INTERVAL_S = 5  # between LabRecorder's measurements
_LEEWAY_S = 1


class Synchronised(NamedTuple):
    times_s: Times
    heard_s: tuple[float, float] | None  # when the recorder first and last measured the offset
    resets: int


class _Run(NamedTuple):
    """The measurements between two resets of a clock."""

    times_s: Times
    offsets_s: Times
    written: Times  # how many samples came before each, in the file

    def recorded_s(self, place: int) -> float:
        return float(self.times_s[place] + self.offsets_s[place])


def _runs(offsets: Times) -> list[Times]:
    steps_s, changes_s = np.diff(offsets[:, 0]), np.diff(offsets[:, 1])
    resets = (steps_s < 0) | (np.abs(changes_s) > _RESET_S + _FASTEST_DRIFT * steps_s)
    return np.split(offsets, np.flatnonzero(resets) + 1)


def _steady_runs(offsets: Times) -> list[_Run]:
    """A lone measurement that disagrees with its neighbours is taken to be a bad one."""
    if longer := [run for run in _runs(offsets) if len(run) > 1]:
        offsets = np.concatenate(longer)
    runs: list[_Run] = []
    shift_s = 0.0
    for times_s, values_s, written in (run.T for run in _runs(offsets)):
        smooth_s = np.median(sliding_window_view(np.pad(values_s, 2, "edge"), 5), axis=1)
        if runs and (back_s := runs[-1].recorded_s(-1) - times_s[0] - smooth_s[0] - shift_s) > 0:
            # The recorder's own clock went back.
            before_s = np.diff(runs[-1].times_s)
            shift_s += back_s + (np.median(before_s) if len(before_s) else _USUAL_INTERVAL_S)
        runs.append(_Run(times_s, smooth_s + shift_s, written))
    return runs


def _first_after(stamps_s: Times, done: int, old: _Run, new: _Run) -> int:
    """The first sample that was stamped after a reset. `done` are known to be before it."""
    rest_s = stamps_s[done:]
    too_late = rest_s + old.offsets_s[-1] > new.recorded_s(0) + _LEEWAY_S
    too_early = rest_s + new.offsets_s[0] < old.recorded_s(-1) - _LEEWAY_S
    misfits = np.cumsum(np.r_[0, too_late.astype(int) - too_early])
    places = np.flatnonzero(misfits == misfits.min())
    # Where several would fit, the stamps' own jump decides; and failing that, the file's order.
    jump_s = old.offsets_s[-1] - new.offsets_s[0]
    steps_s = np.r_[0, np.diff(rest_s), 0][places] if len(rest_s) else np.zeros(1)
    signed_s = steps_s * np.sign(jump_s)
    if signed_s.max() > 0 and (jump_s > 0 or signed_s.max() > min(_LEEWAY_S, -jump_s / 2)):
        return done + int(places[signed_s.argmax()])
    middle = (old.written[-1] + new.written[0]) / 2
    return done + int(places[np.abs(done + places - middle).argmin()])


def synchronise(stamps_s: Times, offsets: Sequence[tuple[float, float, int]]) -> Synchronised:
    """With no offsets, the stamps stay as they are."""
    if not offsets:
        return Synchronised(stamps_s, None, 0)
    runs, times_s, done = _steady_runs(np.array(offsets, dtype=float)), stamps_s.copy(), 0
    for run, following in zip(runs, [*runs[1:], None], strict=True):
        end = _first_after(stamps_s, done, run, following) if following else len(stamps_s)
        times_s[done:end] += np.interp(stamps_s[done:end], run.times_s, run.offsets_s)
        done = end
    heard_s = (runs[0].recorded_s(0), runs[-1].recorded_s(-1)) if len(offsets) > 1 else None
    return Synchronised(times_s, heard_s, len(runs) - 1)
