"""Each class's mean response, as it builds up during a calibration."""

import math
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

_LONGEST_S = 130
_AFTER_S = 8  # of the rest that follows a window, since the response lags


@dataclass
class _Window:
    cue: str
    began_us: int
    first_um: float
    changes_um: dict[int, float] = field(default_factory=dict)  # by whole second since it began


class ClassAverages:
    """The change in HbO since each cued window began, by class. It is only for looking at."""

    def __init__(self) -> None:
        self._changes_um: dict[str, dict[int, list[float]]] = {}  # by class, then by second
        self._open: _Window | None = None
        self._latest_um = self._window_s = 0.0

    def clear(self) -> None:
        """Start again, for a new block."""
        self._changes_um, self._open = {}, None

    def begin(self, cue: str, at_us: int, window_s: float) -> None:
        """A cued window has begun."""
        self._open, self._window_s = _Window(cue, at_us, self._latest_um), window_s

    def add(self, at_us: int, hbo_um: float) -> None:
        """Take the latest mean of the sites."""
        self._latest_um = hbo_um
        if window := self._open:
            second = max(0, math.floor((at_us - window.began_us) / 1e6))
            if second <= min(self._window_s + _AFTER_S, _LONGEST_S):
                window.changes_um.setdefault(second, hbo_um - window.first_um)

    def end(self, *, keep: bool) -> bool:
        """The window's trial is over. Returns whether it has changed the averages."""
        window, self._open = self._open, None
        if not (window and keep):
            return False
        by_second = self._changes_um.setdefault(window.cue, defaultdict(list))
        for second, change_um in window.changes_um.items():
            by_second[second].append(change_um)
        return True

    def describe(self) -> dict[str, object]:
        """For each class, its count of windows, and points of second, mean and standard error."""
        classes = [
            {
                "name": cue,
                "windows": max(map(len, by_second.values()), default=0),
                "points": [[s, *_mean_and_error(by_second[s])] for s in sorted(by_second)],
            }
            for cue, by_second in sorted(self._changes_um.items())
        ]
        return {"window_s": self._window_s, "classes": classes}


def _mean_and_error(values: list[float]) -> tuple[float, float]:
    error = float(np.std(values, ddof=1)) / math.sqrt(len(values)) if len(values) > 1 else 0
    return round(float(np.mean(values)), 4), round(error, 4)
