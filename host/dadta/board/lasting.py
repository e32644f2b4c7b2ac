"""What outlasts a trial on the board, and so needs the same number in every table."""

from collections.abc import Collection, Iterable

from dadta.board.table import State
from dadta.board.values import check_count
from dadta_firmware import wire


class Lasting:
    """The timers that a block's tables have named, and the outputs that they have put trains on."""

    def __init__(self) -> None:
        self.timers: list[str] = []  # by number
        self.trained: set[str] = set()

    def add(self, state: State, inputs: Collection[str]) -> None:
        """Take in a state's names. A name in `when` or `unless` is a timer's if no input has it."""
        self.trained.update(state.trains)
        for name in state.timers_named(inputs):
            self.timer(name)

    def timer(self, name: str) -> int:
        """A timer's number, which a new one is given."""
        if name not in self.timers:
            check_count(len(self.timers) + 1, wire.TIMERS, f"timers with {name!r}")
            self.timers.append(name)
        return self.timers.index(name)

    def timer_mask(self, names: Iterable[str]) -> int:
        """A bit for each of some timers."""
        return sum({1 << self.timer(name) for name in names})
