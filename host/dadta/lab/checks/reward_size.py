"""Measures what a feeder or a valve delivers, and finds the pulse for one reward."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from dadta.board.calibration import curve_through, deliver
from dadta.board.hazards import output_hazards, rig_hazards
from dadta.board.rig import Output, Rig
from dadta.board.values import check_count
from dadta.errors import DadtaError
from dadta.lab.equipment.boards import choose_board, drive
from dadta.settings import check
from dadta_firmware import wire

_SIZE_TOLERANCE = 0.05


@dataclass(frozen=True)
class PulseTrains:
    """Trains of pulses on one output: a train for each length."""

    rig: Rig
    output: str
    lengths_ms: Sequence[int]
    pulses: int  # in each train

    def __post_init__(self) -> None:
        check_count(len(self.lengths_ms), wire.CURVE_SEGMENTS, "lengths")
        for length_ms in self.lengths_ms:
            self.rig.check_pulse(self.output, length_ms)

    def run(self, board: str, gap_ms: int, stopping: Callable[[], bool]) -> None:
        """Give each train in real time. One that is stopped part-way is an error."""
        with drive(choose_board(board), self.rig, speed=1) as driver:
            for length_ms in self.lengths_ms:
                deliver(driver, self.output, length_ms, self.pulses, gap_ms, stopping)

    def measure(
        self,
        board: str | None,
        gap_ms: int,
        ready: Callable[[int], None],
        weigh: Callable[[], float],
    ) -> list[float]:
        """Run each train, after `ready` is called with its length. `weigh` gives what came out."""
        totals = []
        with drive(choose_board(board), self.rig) as driver:
            for length_ms in self.lengths_ms:
                ready(length_ms)
                deliver(driver, self.output, length_ms, self.pulses, gap_ms)
                totals.append(weigh())
        return totals

    def amounts(self, totals: Sequence[float]) -> dict[int, float]:
        """What one pulse of each length gives."""
        if len(totals) != len(self.lengths_ms):
            raise DadtaError(
                "--measured needs one total for each of --lengths, with decimal points. "
                "Put commas only between the totals."
            )
        for total in totals:
            if not 0 <= total < math.inf:
                raise DadtaError(f"A total of {total:g} is not possible. Measure again.")
        return {ms: total / self.pulses for ms, total in zip(self.lengths_ms, totals, strict=True)}

    def settings_for(self, totals: Sequence[float], size: float, unit: str) -> dict[str, object]:
        """The output's values in the rig file, for rewards of this size."""
        curve = curve_through(self.amounts(totals), unit)
        if (length_ms := curve.length_for(size)) is None:
            raise DadtaError(
                f"The pulses gave {curve.points[0][1]:g} to {curve.points[-1][1]:g} each, and "
                f"{size:g} is wanted. Try --lengths on both sides of it. "
                "Check too that the size and the totals are in the same unit."
            )
        return {
            "reward_ms": length_ms,
            "reward_size": float(f"{curve.amount(length_ms):.6g}"),
            "reward_unit": unit,
            "calibration": [list(point) for point in curve.points] if unit else [],
        }

    def doubts(self, settings: Mapping[str, object], size: float) -> list[str]:
        """Warnings about the output as it would be with the values from `settings_for`."""
        values = self.rig.outputs[self.output].model_dump() | dict(settings)
        output = check(Output, values, "The calibration")
        known = rig_hazards(self.rig)
        doubts = [text for text in output_hazards(self.output, output) if text not in known]
        if abs(error := output.reward_size / size - 1) > _SIZE_TOLERANCE:
            doubts.append(
                f"That is {abs(error):.0%} {'more' if error > 0 else 'less'} than was wanted, "
                "since a pulse is a whole number of milliseconds. Slow the flow, and measure again."
            )
        return doubts
