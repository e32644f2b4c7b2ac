"""Measures what a feeder or a valve delivers, and finds the pulse for one reward."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from dadta.board.calibration import deliver, length_for
from dadta.board.controller import Board
from dadta.board.driver import Driver
from dadta.board.rig import Rig
from dadta.errors import DadtaError
from dadta.lab.equipment.boards import choose_board, connect


@dataclass(frozen=True)
class PulseTrains:
    """Trains of pulses on one output: a train for each length."""

    rig: Rig
    output: str
    lengths_ms: Sequence[int]
    pulses: int  # in each train

    def __post_init__(self) -> None:
        for length_ms in self.lengths_ms:
            self.rig.check_pulse(self.output, length_ms)

    def measure(
        self,
        board: str | None,
        gap_ms: int,
        ready: Callable[[int], None],
        weigh: Callable[[], float],
    ) -> list[float]:
        """Run each train, after `ready` is called with its length. `weigh` gives what came out."""
        totals = []
        with connect(choose_board(board), self.rig) as connection:
            if advice := Board(connection.line, self.rig).identity.advice():
                raise DadtaError(f"The board is not ready. {advice}")
            driver = Driver(connection.line, self.rig)
            for length_ms in self.lengths_ms:
                ready(length_ms)
                deliver(driver, self.output, length_ms, self.pulses, gap_ms)
                totals.append(weigh())
        return totals

    def amounts(self, totals: Sequence[float]) -> dict[int, float]:
        """What one pulse of each length gives."""
        if len(totals) != len(self.lengths_ms):
            raise DadtaError(
                "--measured needs one total for each of --lengths, with decimal points."
            )
        return {ms: total / self.pulses for ms, total in zip(self.lengths_ms, totals, strict=True)}

    def settings_for(self, totals: Sequence[float], size: float, unit: str) -> dict[str, object]:
        """The output's values in the rig file, for rewards of this size."""
        length_ms, amount = length_for(self.amounts(totals), size)
        return {"reward_ms": length_ms, "reward_size": amount, "reward_unit": unit}
