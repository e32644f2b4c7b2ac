"""How much a feeder or a valve gives for a time open, from the points that were measured."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

_MICROLITRES = {
    "nl": 0.001,
    **dict.fromkeys(("\u03bcl", "ul", "microlitres", "microliters"), 1.0),
    "ml": 1000.0,
}


def microlitres_in(unit: str) -> float | None:
    """How many µl one of a unit is, or None if it is not a volume."""
    return _MICROLITRES.get(unit.strip().casefold())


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
