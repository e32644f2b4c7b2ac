"""`dadta calibrate`."""

from pathlib import Path
from typing import Annotated

import typer

from dadta.cli.options import AsJson, BoardName, Force
from dadta.cli.output import Output
from dadta.errors import DadtaError


def calibrate(
    rig: Annotated[Path, typer.Option(help="The rig file.")],
    size: Annotated[float, typer.Option(min=1e-6, help="Of one reward, in --unit.")],
    board: BoardName = None,
    output: Annotated[
        str | None, typer.Option(metavar="NAME", help="By default, the first feeder or valve.")
    ] = None,
    unit: Annotated[str, typer.Option(help="µl of water weigh as many mg.")] = "µl",
    lengths: Annotated[str, typer.Option(metavar="MS,MS", help="Pulses to try.")] = "20,40,80",
    pulses: Annotated[int, typer.Option(min=1, max=10_000, help="Of each length.")] = 100,
    gap_ms: Annotated[int, typer.Option(min=1, max=60_000, help="Between pulses.")] = 300,
    measured: Annotated[
        str | None,
        typer.Option(metavar="X,Y", help="Totals that you have already measured. Nothing is run."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option("-o", "--out", help="Write the calibrated rig file here.")
    ] = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Work a feeder or valve many times, ask what came out, and find the pulse for one reward.

    Example: dadta calibrate --rig box1.toml --output valve --size 10 -o box1.toml --force
    """
    from pydantic import Field, NonNegativeFloat

    from dadta.board.calibration import deliver, length_for, save_reward
    from dadta.board.controller import Board
    from dadta.board.driver import Driver
    from dadta.board.rig import load_rig
    from dadta.files import check_free, read_text
    from dadta.lab.equipment.boards import choose_board, connect
    from dadta.protocols.values import Different, Many
    from dadta.settings import Settings, check

    class Typed(Settings):
        lengths: Different[int] = Field(min_length=1)
        measured: Many[NonNegativeFloat]
        unit: str = Field(max_length=20)

    say, wiring = Output(as_json), load_rig(rig)
    typed = check(Typed, {"lengths": lengths, "measured": measured or (), "unit": unit}, "Option")
    name, totals = wiring.reward(output)[0], list(typed.measured)
    for length_ms in typed.lengths:
        wiring.check_pulse(name, length_ms)
    if out:
        check_free(out, replace=force)
        read_text(rig)  # its comments must be readable, to be kept
    if measured is None:
        with connect(choose_board(board), wiring) as connection:
            if advice := Board(connection.line, wiring).identity.advice():
                raise DadtaError(f"The board is not ready. {advice}")
            driver = Driver(connection.line, wiring)
            for length_ms in typed.lengths:
                ask = (
                    f"Put an empty cup under {name}, and press Enter for {pulses} x {length_ms} ms"
                )
                typer.prompt(ask, "", show_default=False, err=True)
                deliver(driver, name, length_ms, pulses, gap_ms)
                totals.append(typer.prompt(f"How much came out, in {unit}?", type=float, err=True))
    if len(totals) != len(typed.lengths):
        raise DadtaError("--measured needs one total for each of --lengths, with decimal points.")
    amounts = {ms: total / pulses for ms, total in zip(typed.lengths, totals, strict=True)}
    say.table(["Pulse (ms)", f"Each ({unit})"], [[ms, f"{x:.4g}"] for ms, x in amounts.items()])
    length_ms, amount = length_for(amounts, size)
    values = {"reward_ms": length_ms, "reward_size": amount, "reward_unit": unit}
    say.say(f"{length_ms} ms on {name} gives {amount:g} {unit}.")
    if out:
        save_reward(rig, out, name, values)
    say.say(f"Wrote {out}" if out else f"Set reward_ms = {length_ms} in {rig}, or add --out.")
    say.result(output=name, amounts=amounts, rig=out, **values)
