"""`dadta flash` and `dadta doctor`."""

import sys
from typing import Annotated

import typer

from dadta.cli.options import AsJson, BoardName, Design, RigFile
from dadta.cli.output import Output
from dadta.errors import DadtaError


def flash(
    board: Annotated[
        str | None,
        typer.Option(metavar="PORT", help="By default, the one board that is plugged in."),
    ] = None,
    design: Design = "pico",
    force: Annotated[
        bool, typer.Option("--force", help="Even if the board holds events that are in no record.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Put the firmware on a Raspberry Pi Pico that runs MicroPython 1.25 or later.

    Example: dadta flash --design pico-mini
    """
    from dadta.board.flash import flash as flash_board
    from dadta.lab.equipment.boards import choose_board
    from dadta.simulation.boards.opening import SIMULATED

    if board in SIMULATED:
        raise DadtaError(f"The {board} board always has the firmware. Give --board a port.")
    output, port = Output(as_json), choose_board(board)
    done = flash_board(port, design, force=force, say=output.say)
    if done.kept_as:
        output.notes([f"The board's own main.py is kept there as {done.kept_as}."])
    output.say(f"{port}: {done.identity}.")
    output.result(port=port, design=design, written=done.written, unchanged=done.unchanged)


class _Person:
    def __init__(self, output: Output) -> None:
        self._output = output

    def ask_for_press(self, name: str) -> None:
        self._output.say(f"Press {name}, and let go.")

    def announce(self, name: str) -> None:
        typer.prompt(f"Watch {name}, and press Enter", "", show_default=False, err=True)

    def saw(self, name: str) -> bool:
        return typer.confirm(f"Did {name} work?", err=True)


def doctor(
    board: BoardName = None,
    rig: RigFile = None,
    walk: Annotated[
        bool | None,
        typer.Option(
            "--walk/--no-walk",
            help="Try each input and output. On a real board, the default is to ask first.",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Check this computer, find the boards, and walk through each panel and output.

    Example: dadta doctor --rig box1.toml --walk
    """
    from dadta.board.controller import Board
    from dadta.board.driver import Driver
    from dadta.board.line import find_boards, serial_numbers
    from dadta.board.rig import load_rig
    from dadta.board.walk import walk as walk_through
    from dadta.lab.checks.installation import describe_installation
    from dadta.lab.equipment.boards import connect
    from dadta.simulation.operator import SimulatedOperator

    output, wiring = Output(as_json), load_rig(rig) if rig else None
    installation = describe_installation()
    for name, state in installation.items():
        output.say(f"{name + ':':<16}{state}")
    names = [board] if board else find_boards()
    if not names:
        output.say(
            "\nNo board is plugged in. A new Pico first needs MicroPython, from "
            "https://micropython.org/download/RPI_PICO/"
        )
    found: dict[str, str] = {}
    problems: dict[str, str] = {}
    for name in names:
        try:
            with connect(name, wiring, trace=True) as connection:
                identity = Board(connection.line, connection.rig).identity
                found[name] = str(identity)
                lasting = f" (usb:{number})" if (number := serial_numbers().get(name)) else ""
                output.say(f"\n{name}{lasting}: {identity}.")
                if advice := identity.advice():
                    problems[name] = advice
                    output.say(f"  {advice}")
                    continue
                if walk is None and not connection.bench and sys.stdin.isatty():
                    question = "Try each input and output? Take any subject out first"
                    wanted = typer.confirm(question, err=True)
                else:
                    wanted = bool(connection.bench) if walk is None else walk
                if wanted:
                    driver, bench = Driver(connection.line, connection.rig), connection.bench
                    steps = (
                        walk_through(driver, SimulatedOperator(bench), show_ms=5)
                        if bench
                        else walk_through(driver, _Person(output))
                    )
                    for part, problem in steps:
                        output.say(f"  {part:<14}{problem or 'good'}")
                        if problem:
                            problems[f"{name} {part}"] = problem
        except DadtaError as error:
            if board:
                raise
            problems[name] = str(error)
            output.say(f"\n{name}: {error}")
    output.result(installation=installation, boards=found, problems=problems)
    if problems:
        raise typer.Exit(1)
