"""Turns --board and --speed into a line to a board."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass

from dadta.board.controller import Board
from dadta.board.driver import Driver
from dadta.board.line import Line, SerialLine, find_boards, port_of
from dadta.board.rig import Rig, default_rig
from dadta.errors import DadtaError
from dadta.simulation.boards.base import Bench
from dadta.simulation.boards.opening import SIMULATED, open_bench


def choose_board(name: str | None) -> str:
    """The simulated board or the port that --board names; by default the one that is plugged in."""
    if name is not None:
        return port_of(name)
    ports = find_boards()
    if not ports:
        raise DadtaError("No board is plugged in. Plug one in, or use --board virtual.")
    if len(ports) > 1:
        raise DadtaError(f"There are boards on {', '.join(ports)}. Choose one with --board.")
    return ports[0]


def parse_speed(text: str, board: str) -> float | None:
    """Times real time, or None for max."""
    try:
        speed = None if text.lower() == "max" else float(text)
    except ValueError:
        speed = 0
    if speed is not None and not 0.01 <= speed < 1e9:
        raise DadtaError(f"--speed is {text!r}. Give a number from 0.01 up, or max.")
    if speed != 1 and board not in SIMULATED:
        raise DadtaError("A board on a port keeps its own time. Leave out --speed.")
    return speed


@dataclass(frozen=True)
class Connection:
    """An open line, and the simulated board behind it if there is one."""

    line: Line
    rig: Rig | None  # None if the board on the port is to say which design it is
    bench: Bench | None


@contextlib.contextmanager
def connect(
    name: str,
    rig: Rig | None,
    *,
    seed: int = 0,
    speed: float | None = None,
    trace: bool = False,
    wall_clock: bool = False,
) -> Iterator[Connection]:
    """Open a port, or start a simulated board. `trace` keeps the history of its wires."""
    if name in SIMULATED:
        rig = rig or default_rig()
        with open_bench(
            name, rig, seed=seed, speed=speed, keep_trace=trace, wall_clock=wall_clock
        ) as bench:
            yield Connection(bench, rig, bench)
    else:
        with contextlib.closing(SerialLine(name)) as line:
            yield Connection(line, rig, None)


@contextlib.contextmanager
def drive(name: str, rig: Rig | None, speed: float | None = None) -> Iterator[Driver]:
    """Open a board for work that makes no record. One that holds unsaved events is refused."""
    with connect(name, rig, speed=speed) as connection:
        if advice := Board(connection.line, connection.rig).identity.advice():
            raise DadtaError(f"The board is not ready. {advice}")
        yield Driver(connection.line, connection.rig)
