"""Matches a session's sync pulses to another recorder's copy of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dadta.errors import DadtaError
from dadta.record.reader import Record

_FEWEST_PULSES = 6
_SEED_PULSES = 24  # few enough that drift cannot blur their common offset
_SEEDS = 20
_MOST_DRIFT = 500e-6
_LEAST_MATCHED = 0.5  # of the sparser copy, where the two overlap

Times = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Alignment:
    """The pulses that both have, in seconds on each clock."""

    ours_s: Times
    theirs_s: Times

    @property
    def drift_ppm(self) -> float:
        """Positive if their clock is the faster."""
        return float(np.polyfit(self.ours_s, self.theirs_s - self.ours_s, 1)[0] * 1e6)

    @property
    def error_s(self) -> float:
        """The furthest that a pulse lies from where its two neighbours would put it."""
        ours, theirs = self.ours_s, self.theirs_s
        share = (ours[1:-1] - ours[:-2]) / (ours[2:] - ours[:-2])
        return float(np.abs(theirs[:-2] + share * (theirs[2:] - theirs[:-2]) - theirs[1:-1]).max())

    def to_theirs(self, times_s: ArrayLike) -> Times:
        return _convert(times_s, self.ours_s, self.theirs_s)

    def to_ours(self, times_s: ArrayLike) -> Times:
        return _convert(times_s, self.theirs_s, self.ours_s)


def _convert(times_s: ArrayLike, source: Times, target: Times) -> Times:
    """Between pulses, by interpolation; beyond them, at the mean rate."""
    times = np.asarray(times_s, dtype=float)
    inside = np.clip(times, source[0], source[-1])
    rate = (target[-1] - target[0]) / (source[-1] - source[0])
    return np.asarray(np.interp(inside, source, target) + (times - inside) * rate)


def sync_pulses_s(record: Record) -> Times:
    """When the record's first sync output came on, on the session's clock."""
    names = record.header.outputs_of("sync")
    if not names:
        raise DadtaError(f'{record.path} has no sync pulses. Give an output kind = "sync".')
    return np.array([e.host_us / 1e6 for e in record.events("output_on") if e.name == names[0]])


def align(
    ours_s: Sequence[float] | Times, theirs_s: Sequence[float] | Times, tolerance_s: float = 0.02
) -> Alignment:
    """Either side may lack pulses or have false ones. `tolerance_s` is their timing's jitter."""
    ours, theirs = (np.unique(np.asarray(times, dtype=float)) for times in (ours_s, theirs_s))
    ours, theirs = ours[np.isfinite(ours)], theirs[np.isfinite(theirs)]
    if min(len(ours), len(theirs)) >= _FEWEST_PULSES:
        swap = len(theirs) < len(ours)
        few, many = (theirs, ours) if swap else (ours, theirs)
        first, second = _match(few, many, tolerance_s)
        if len(first) >= _FEWEST_PULSES:
            offset_s = float(np.median(second - first))
            shared = min(
                ((few + offset_s >= many[0]) & (few + offset_s <= many[-1])).sum(),
                ((many - offset_s >= few[0]) & (many - offset_s <= few[-1])).sum(),
            )
            if len(first) >= _LEAST_MATCHED * shared:
                return Alignment(second, first) if swap else Alignment(first, second)
    raise DadtaError(
        f"The {len(ours)} sync pulses of the session do not match the recorder's {len(theirs)}. "
        "Check that both are from the same session, and that the times are in seconds."
    )


def _match(few: Times, many: Times, tolerance_s: float) -> tuple[Times, Times]:
    """Find the run of pulses that most agree on one offset, then spread out from it."""
    best: tuple[int, float, float, float] = (0, 0, 0, 0)
    for start in np.unique(np.linspace(0, max(0, len(few) - _SEED_PULSES), _SEEDS, dtype=int)):
        seed = few[start : start + _SEED_PULSES]
        width_s = 2 * tolerance_s + _MOST_DRIFT * (seed[-1] - seed[0])
        offsets = np.sort(np.subtract.outer(many, seed), axis=None)
        votes = np.searchsorted(offsets, offsets + width_s) - np.arange(len(offsets))
        top = int(votes.argmax())
        offset_s = float(np.median(offsets[top : top + votes[top]]))
        best = max(best, (int(votes[top]), offset_s, float(seed[0]), float(seed[-1])))

    _, offset_s, low_s, high_s = best
    expected, slack_s = few + offset_s, _MOST_DRIFT * (high_s - low_s)
    matched = 0
    while True:
        after = np.clip(np.searchsorted(many, expected), 1, len(many) - 1)
        nearest = many[after - (expected - many[after - 1] < many[after] - expected)]
        near = np.abs(nearest - expected) <= 2 * tolerance_s + slack_s
        found = near & (few >= low_s) & (few <= high_s)
        _, once = np.unique(nearest[found], return_index=True)
        first, second = few[found][once], nearest[found][once]
        covers_all = low_s <= few[0] and high_s >= few[-1]
        if len(first) < 2 or (covers_all and not slack_s and len(first) <= matched):
            return first, second
        matched = 0 if slack_s else len(first)
        # A line through them all, bent to follow the clocks where pulses were found
        line = np.polyval(np.polyfit(first - first[0], second, 1), few - first[0])
        misses = second - line[found][once]
        smooth = np.convolve(np.pad(misses, 4, mode="reflect"), np.ones(9) / 9, "valid")
        expected, slack_s = line + np.interp(few, first, smooth), 0
        reach_s = 0 if covers_all else (high_s - low_s) / 2
        low_s, high_s = low_s - reach_s, high_s + reach_s
