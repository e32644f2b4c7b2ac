"""How much a feeder or a valve gives for a time open, and how much a ceiling allows."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

_MICROLITRES = {
    "nl": 0.001,
    **dict.fromkeys(("\u03bcl", "ul", "microlitre", "microliter"), 1.0),
    **dict.fromkeys(("ml", "millilitre", "milliliter"), 1000.0),
}


def _singular(unit: str) -> str:
    return unit.strip().casefold().removesuffix("s")


def is_known(unit: str) -> bool:
    """Whether a unit says how much water an output gives: a volume, or pellets, which hold none."""
    return _singular(unit) in (*_MICROLITRES, "pellet")


def microlitres_in(unit: str) -> float | None:
    """How many µl one of a unit is, or None if it is not a volume."""
    return _MICROLITRES.get(_singular(unit))


@dataclass(frozen=True)
class Curve:
    """Straight lines from zero through each point. The last goes on beyond them."""

    points: Sequence[tuple[int, float]]  # milliseconds and amount, in order
    unit: str = ""

    @classmethod
    def of(cls, output: Mapping[str, Any]) -> Self:
        """The curve of a reward output, given as a rig file or a record has it."""
        points = output.get("calibration") or [(output["reward_ms"], output["reward_size"])]
        return cls([(length_ms, amount) for length_ms, amount in points], output["reward_unit"])

    @property
    def slopes(self) -> list[tuple[int, float]]:
        """Where each line ends, and the amount of each of its milliseconds."""
        return [
            (end_ms, (end - start) / (end_ms - start_ms))
            for (start_ms, start), (end_ms, end) in itertools.pairwise([(0, 0.0), *self.points])
        ]

    def covers(self, length_ms: float) -> bool:
        """Whether an opening of this length lies within what was measured."""
        return self.points[0][0] <= length_ms <= self.points[-1][0]

    def amount(self, length_ms: float) -> float:
        """What an opening gives, in `unit`."""
        lines = list(zip(self.points, self.slopes, strict=True))
        (end_ms, end), (_, slope) = next((x for x in lines if length_ms <= x[0][0]), lines[-1])
        return max(0.0, end + slope * (length_ms - end_ms))

    def volume_ul(self, length_ms: float) -> float | None:
        """What an opening gives in µl, or None if the unit is not a volume."""
        factor = microlitres_in(self.unit)
        return None if factor is None else factor * self.amount(length_ms)

    def length_for(self, amount: float) -> int | None:
        """The nearest whole milliseconds for an amount, or None if it is beyond the points."""
        for (end_ms, end), (_, slope) in zip(self.points, self.slopes, strict=True):
            if slope > 0 and amount <= end + slope / 2:
                length_ms = min(end_ms, round(end_ms + (amount - end) / slope))
                return length_ms if self.covers(length_ms) else None
        return None


@dataclass(frozen=True)
class Dose:
    """A quantity of reward, in both of the measures that a ceiling can have."""

    rewards: float = 0  # each counts as one, or as more if it lasts longer than the rig's
    volume_ul: float = 0

    def __add__(self, other: "Dose") -> "Dose":
        return Dose(self.rewards + other.rewards, self.volume_ul + other.volume_ul)

    def __sub__(self, other: "Dose") -> "Dose":
        return Dose(self.rewards - other.rewards, self.volume_ul - other.volume_ul)

    def at_least(self, other: "Dose") -> "Dose":
        """The larger in each measure."""
        return Dose(max(self.rewards, other.rewards), max(self.volume_ul, other.volume_ul))

    def at_most(self, other: "Dose") -> "Dose":
        """The smaller in each measure."""
        return Dose(min(self.rewards, other.rewards), min(self.volume_ul, other.volume_ul))

    @property
    def is_spent(self) -> bool:
        """As what is left under a ceiling: whether no reward can begin."""
        return round(self.rewards, 6) < 1 or round(self.volume_ul, 6) <= 0


def ceiling(rewards: float | None, volume_ul: float | None = None) -> Dose:
    """A ceiling, in which None is no limit."""
    return Dose(*(math.inf if limit is None else limit for limit in (rewards, volume_ul)))
