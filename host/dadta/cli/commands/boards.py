"""`dadta flash` and `dadta doctor`."""

import sys
from typing import Annotated

import typer

from dadta.cli.options import AsJson, BoardName, Design, RigFile
from dadta.cli.output import Output
from dadta.errors import DadtaError
from dadta.printing import WARNING


def flash(
    board: Annotated[
        str | None,
        typer.Option(
            metavar="PORT",
            help="The Pico's port, such as COM3. By default, the one board that is plugged in.",
        ),
    ] = None,
    design: Design = "pico",
    force: Annotated[
        bool,
        typer.Option(
            "--force",
            help="Go on even if the board holds events that are in no record. They are lost.",
        ),
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Put dadta's firmware on a Raspberry Pi Pico.

    The Pico must already have MicroPython 1.25 or later.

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

    def ask_for_movement(self, name: str) -> None:
        self._output.say(f"Move {name}. If it is a wheel, turn it forward by half a turn.")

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
    """Check this computer, the boards and their wiring.

    It can walk you through every input and output. It exits with 1 if it finds a problem.

    Example: dadta doctor --rig box1.toml --walk
    """
    from dadta.board.hazards import rig_advice, rig_hazards
    from dadta.board.rig import load_rig
    from dadta.lab.checks.doctor import Doctor
    from dadta.lab.checks.installation import describe_installation

    def wants_walk(simulated: bool) -> bool:
        if walk is None and not simulated and sys.stdin.isatty():
            return typer.confirm("Try each input and output? Take any subject out first", err=True)
        return simulated if walk is None else walk

    output = Output(as_json)
    found = Doctor(load_rig(rig) if rig else None, _Person(output), wants_walk, output.say)
    installation = describe_installation()
    for name, state in installation.items():
        output.say(f"{name + ':':<16}{state}")
    hazards = [*rig_hazards(found.rig), *rig_advice(found.rig)]
    output.notes(WARNING + hazard for hazard in hazards)
    if board:
        found.examine(board)
    else:
        found.examine_all()
    output.result(
        installation=installation, boards=found.boards, problems=found.problems, warnings=hazards
    )
    if found.problems:
        raise typer.Exit(1)
