"""What some trials at the panel show: detection, side bias, and accuracy against difficulty."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dadta.analysis.detection import JUDGED, Point, roc_points, unjudged_answers, with_silence_as_no
from dadta.record.result import Result

_USUAL_GRID = {"rows": 4, "columns": 4}  # of the panel, unless the rig's monitor has its own
DIFFICULTIES = {"intensity": "Intensity", "delay_s": "Delay (s)", "stimulus_s": "Stimulus (s)"}


@dataclass(frozen=True)
class SideBias:
    """How often the subject responded on the right, beside how often the target was there."""

    responses: int
    right: int
    targets_right: int
    p_value: float

    def __str__(self) -> str:
        return (
            f"Side bias: {self.right / self.responses:.0%} of {self.responses} responses were on "
            f"the right, and {self.targets_right / self.responses:.0%} of the targets "
            f"(p = {self.p_value:.2g}, by a binomial test of the errors to each side, which allows "
            "for where the targets were)"
        )


def weibull(levels: ArrayLike, threshold: float, slope: float, floor: float) -> NDArray[np.float64]:
    """It is halfway from the floor to 1 at the threshold."""
    return np.asarray(1 - (1 - floor) * 0.5 ** ((np.asarray(levels) / threshold) ** slope))


def fit_weibull(
    counts: Mapping[float, tuple[int, int]], floor: float
) -> tuple[float, float] | None:
    """The likeliest threshold and slope; None unless the threshold is among the levels tried."""
    from scipy.optimize import minimize

    levels, (right, trials) = np.array(list(counts)), np.transpose(list(counts.values()))
    if len(levels) < 3 or levels.min() <= 0 or floor >= 1:
        return None

    def surprise(logs: NDArray[np.float64]) -> float:
        chances = weibull(levels, np.exp(logs[0]), np.exp(logs[1]), floor).clip(1e-3, 1 - 1e-3)
        return float(-right @ np.log(chances) - (trials - right) @ np.log(1 - chances))

    bounds = [(np.log(levels.min()) - 1, np.log(levels.max()) + 1), (-1.5, 2.5)]
    fits = [minimize(surprise, [np.log(start), 0.5], bounds=bounds) for start in levels]
    threshold, slope = np.exp(min(fits, key=lambda fit: fit.fun).x).tolist()
    return (threshold, slope) if levels.min() <= threshold <= levels.max() else None


@dataclass(frozen=True)
class Layout:
    """Where a rig's panels are, as the subject faces them."""

    rows: int
    columns: int
    places: Mapping[str, tuple[int, int]]  # each panel's row and column

    @classmethod
    def of(cls, rig: Mapping[str, Any]) -> Self:
        """Read it from a rig, as a record has it."""
        grid = _USUAL_GRID | (rig.get("monitor") or {})
        places = {
            name: divmod(item["display"], grid["columns"])
            for name, item in rig["inputs"].items()
            if item["display"] is not None
        }
        rows = max([grid["rows"], *(row + 1 for row, _ in places.values())])
        return cls(rows, grid["columns"], places)

    def is_on_right(self, name: str) -> bool | None:
        """Which side an input is on, by its name or its place; None for the middle, or unknown."""
        if len(sides := {"left", "right"} & {*name.casefold().split("_")}) == 1:
            return "right" in sides
        if name not in self.places:
            return None
        from_middle = self.places[name][1] - (self.columns - 1) / 2
        return from_middle > 0 if from_middle else None


@dataclass(frozen=True, eq=False)
class Behaviour:
    """Some trials of one task on one rig, and the figures that follow from them."""

    title: str
    results: Sequence[Result]
    rig: Mapping[str, Any]  # as in a record

    @cached_property
    def counted(self) -> list[Result]:
        return [result for result in self.results if result.counts]

    @cached_property
    def responses(self) -> Counter[str]:
        return Counter(name for r in self.counted if r.response for name in r.response.split("+"))

    @cached_property
    def layout(self) -> Layout:
        return Layout.of(self.rig)

    @cached_property
    def judged(self) -> list[Result]:
        """The trials that were right or wrong, for detection and the psychometric curve."""
        if self.unjudged:
            return []
        return [result for result in with_silence_as_no(self.counted) if result.outcome in JUDGED]

    @cached_property
    def unjudged(self) -> list[str]:
        """The outcomes that keep a detection task's rates from being known."""
        return unjudged_answers(self.counted)

    @cached_property
    def detection(self) -> list[Point]:
        return roc_points(self.judged)

    @property
    def biases(self) -> int:
        return len({point.go_share for point in self.detection})

    @property
    def two_choices(self) -> bool:
        return any(result.conditions.get("alternatives") == 2 for result in self.counted)

    @cached_property
    def side_bias(self) -> SideBias | None:
        from scipy.stats import binomtest

        on_right = self.layout.is_on_right
        sides = [
            (on_right(str(result.response)), on_right(str(result.conditions.get("target"))))
            for result in self.counted
        ]
        pairs = Counter(pair for pair in sides if None not in pair)
        total, targets = pairs.total(), pairs[True, True] + pairs[False, True]
        if not 0 < targets < total:
            return None
        # An unbiased subject errs toward a side in proportion to the targets on the other.
        rightward, errors = pairs[True, False], pairs[True, False] + pairs[False, True]
        p_value = binomtest(rightward, errors, 1 - targets / total).pvalue if errors else 1
        return SideBias(total, pairs[True, True] + rightward, targets, float(p_value))

    def _is_blank(self, result: Result) -> bool:
        return not (self.two_choices or result.conditions.get("signal", True))

    def by_level(self, condition: str) -> dict[float, tuple[int, int]]:
        """Correct trials and answered trials, at each of its values. Blank ones are left out."""
        groups: dict[float, list[bool]] = {}
        for result in self.judged:
            level = result.conditions.get(condition)
            if isinstance(level, int | float) and not self._is_blank(result):
                groups.setdefault(float(level), []).append(result.correct)
        return {level: (sum(group), len(group)) for level, group in sorted(groups.items())}

    @property
    def floor(self) -> float | None:
        """The share correct that no stimulus would give: the false-alarm rate, or chance.

        It is None where the trials do not show how many alternatives there were.
        """
        if blanks := [result.correct for result in self.judged if self._is_blank(result)]:
            return 1 - sum(blanks) / len(blanks)
        stated = {result.conditions.get("alternatives") for result in self.judged}
        if len(stated) == 1 and isinstance(count := stated.pop(), int) and count > 1:
            return 1 / count
        return 0.5 if len(self.responses) == 2 else None
