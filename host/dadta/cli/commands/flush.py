"""`dadta flush`."""

from typing import Annotated

import typer

from dadta.cli.commands.run import STOPPED
from dadta.cli.options import AsJson, BoardName, RigFile, Speed
from dadta.cli.output import Output


def flush(
    board: BoardName = None,
    rig: RigFile = None,
    output: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The output to open. By default, the first feeder or valve."
        ),
    ] = None,
    seconds: Annotated[
        float, typer.Option(help="For how many seconds it is to be open, in all.")
    ] = 10,
    speed: Speed = "1",
    as_json: AsJson = False,
) -> None:
    """Open a valve, to fill or rinse its line.

    It makes no record, and counts for no subject. Ctrl-C, or typing stop, ends it.

    Example: dadta flush --rig box1.toml --output valve --seconds 30
    """
    from dadta.board.rig import load_rig
    from dadta.cli import keyboard
    from dadta.lab.checks import flushing
    from dadta.lab.equipment.boards import choose_board, parse_speed
    from dadta.session.controls import Controls

    say, name, controls = Output(as_json), choose_board(board), Controls()
    wiring, pace = load_rig(rig) if rig else None, parse_speed(speed, name)
    keyboard.listen(controls.send, say.say)
    done = flushing.flush(name, wiring, output, seconds, pace, controls, say.say)
    say.result(**vars(done))
    if done.ending == "stopped":
        raise typer.Exit(STOPPED)
