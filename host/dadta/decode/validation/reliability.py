"""How often decisions were right, by the confidence that they stated."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dadta.decode.classifiers.linear import Labels
from dadta.decode.scores import wilson_interval

CONFIDENT = 0.8
_EDGES = (*(tenths / 10 for tenths in range(10)), math.inf)


@dataclass(frozen=True)
class Bin:
    """The decisions whose confidence lay in one range."""

    least: float  # where the range begins
    decisions: int
    windows: float  # how many independent windows they are worth, if some were tested again
    confidence: float  # their mean
    right: float  # the share of them

    @property
    def interval(self) -> tuple[float, float]:
        """Wilson's 95% interval for the share that is right."""
        return wilson_interval(self.right, self.windows)


@dataclass(frozen=True)
class Reliability:
    """Whether a decoder's probabilities mean what they say."""

    decisions: int
    bins: list[Bin]  # by tenths of confidence, without the empty ones
    confident: Bin | None  # all that reached `CONFIDENT`, if any did

    @property
    def confident_share(self) -> float:
        """The share of decisions that reached `CONFIDENT`."""
        return self.confident.decisions / self.decisions if self.confident else 0.0

    def __str__(self) -> str:
        if self.confident is None:
            return f"No decision reached a confidence of {CONFIDENT}"
        low, high = self.confident.interval
        return (
            f"{self.confident_share:.1%} of decisions ({self.confident.decisions} of "
            f"{self.decisions}) reached a confidence of {CONFIDENT}, and "
            f"{self.confident.right:.1%} of those were right (95% interval {low:.0%} to {high:.0%})"
        )


def measure_reliability(sureness: Sequence[tuple[float, bool]], tested: Labels) -> Reliability:
    """Bin each test's confidence and whether it was right. `tested` is each test's window."""
    confidences, right = np.array(sureness, dtype=float).T

    def between(low: float, high: float) -> Bin | None:
        rows = (low <= confidences) & (confidences < high)
        if not rows.any():
            return None
        times = np.bincount(tested[rows])
        windows = float(times.sum() ** 2 / (times**2).sum())  # Kish's effective sample size
        stated, share = float(confidences[rows].mean()), float(right[rows].mean())
        return Bin(low, int(rows.sum()), windows, stated, share)

    bins = [found for edges in itertools.pairwise(_EDGES) if (found := between(*edges))]
    return Reliability(len(sureness), bins, between(CONFIDENT, math.inf))
