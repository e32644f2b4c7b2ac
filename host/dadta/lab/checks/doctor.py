"""Finds the boards, and walks through each one's inputs and outputs."""

from collections.abc import Callable
from dataclasses import dataclass, field

from dadta.board.controller import Board
from dadta.board.driver import Driver
from dadta.board.line import find_boards, serial_numbers
from dadta.board.rig import Rig
from dadta.board.walk import Operator, walk
from dadta.errors import DadtaError
from dadta.lab.equipment.boards import connect
from dadta.printing import Say
from dadta.simulation.boards.base import Bench
from dadta.simulation.operator import SimulatedOperator


@dataclass(frozen=True)
class Doctor:
    """Examines boards, and gathers what it finds."""

    rig: Rig | None
    operator: Operator  # who presses and watches, at a real board
    wants_walk: Callable[[bool], bool]  # it is told whether the board is simulated
    say: Say
    boards: dict[str, str] = field(default_factory=dict)  # what each says that it is
    problems: dict[str, str] = field(default_factory=dict)

    def examine_all(self) -> None:
        """Examine each board that is plugged in. One that fails does not stop the rest."""
        if not (names := find_boards()):
            self.say(
                "\nNo board is plugged in. A new Pico first needs MicroPython, from "
                "https://micropython.org/download/RPI_PICO/"
            )
        for name in names:
            try:
                self.examine(name)
            except DadtaError as error:
                self.problems[name] = str(error)
                self.say(f"\n{name}: {error}")

    def examine(self, name: str) -> None:
        """Greet one board, and walk through it if that is wanted."""
        with connect(name, self.rig, trace=True) as connection:
            identity, bench = Board(connection.line, connection.rig).identity, connection.bench
            self.boards[name] = str(identity)
            lasting = f" (usb:{number})" if (number := serial_numbers().get(name)) else ""
            self.say(f"\n{name}{lasting}: {identity}.")
            if advice := identity.advice():
                self.problems[name] = advice
                self.say(f"  {advice}")
            elif self.wants_walk(bench is not None):
                self._walk(name, Driver(connection.line, connection.rig), bench)
            else:
                self.say("  Its inputs and outputs were not tried. Add --walk to try them.")

    def _walk(self, name: str, driver: Driver, bench: Bench | None) -> None:
        if bench:
            steps = walk(driver, SimulatedOperator(bench), show_ms=5)
        else:
            steps = walk(driver, self.operator)
        for part, problem in steps:
            self.say(f"  {part:<13} {problem or 'good'}")
            if problem:
                self.problems[f"{name} {part}"] = problem
        if bench:
            self.say(
                "Note: A simulated board is wired just as the rig file says. Only a real board "
                "can show a wrong line or polarity."
            )
