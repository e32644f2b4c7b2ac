"""`dadta calibrate`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from dadta.cli.options import AsJson, BoardName, Force
from dadta.cli.output import Output


def calibrate(
    rig: Annotated[
        Path, typer.Option(help="The rig file (.toml) that names the feeder or the valve.")
    ],
    size: Annotated[
        float, typer.Option(min=1e-6, help="How much one reward should be, in --unit.")
    ],
    board: BoardName = None,
    output: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The output to measure. By default, the first feeder or valve."
        ),
    ] = None,
    unit: Annotated[
        str,
        typer.Option(
            help="The unit of --size and of what you measure, such as µl, ml or pellets. One µl "
            "of water weighs one mg."
        ),
    ] = "µl",
    lengths: Annotated[
        str, typer.Option(metavar="MS,MS", help="The lengths of pulse to try, in milliseconds.")
    ] = "20,40,80",
    pulses: Annotated[
        int, typer.Option(min=1, max=10_000, help="How many pulses of each length to give.")
    ] = 100,
    gap_ms: Annotated[
        int, typer.Option(min=1, max=60_000, help="The pause between pulses, in milliseconds.")
    ] = 300,
    measured: Annotated[
        str | None,
        typer.Option(
            metavar="X,Y",
            help="Totals that you have already measured, one for each length. No pulses are given.",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            "-o", "--out", help="Write the calibrated rig file here. Without it, nothing is saved."
        ),
    ] = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Measure a feeder or a valve, and set the size of a reward.

    It gives many pulses of each length, and asks you how much came out. It then finds the pulse
    that gives one reward.

    Example: dadta calibrate --rig box1.toml --output valve --size 10 -o box1.toml --force
    """
    from pydantic import Field, NonNegativeFloat

    from dadta.board.calibration import save_reward
    from dadta.board.hazards import rig_hazards
    from dadta.board.rig import load_rig
    from dadta.files import check_free, read_text
    from dadta.lab.checks.reward_size import PulseTrains
    from dadta.printing import WARNING
    from dadta.protocols.values import Different, Many
    from dadta.settings import Settings, check

    class Typed(Settings):
        lengths: Different[int] = Field(min_length=1)
        measured: Many[NonNegativeFloat]
        unit: str = Field(max_length=20)

    say, wiring = Output(as_json), load_rig(rig)
    typed = check(Typed, {"lengths": lengths, "measured": measured or (), "unit": unit}, "Option")
    name, totals = wiring.reward(output)[0], list(typed.measured)
    trains = PulseTrains(wiring, name, typed.lengths, pulses)
    if out:
        check_free(out, replace=force)
        read_text(rig)  # its comments must be readable, to be kept

    def ready(length_ms: int) -> None:
        ask = f"Put an empty cup under {name}, and press Enter for {pulses} x {length_ms} ms"
        typer.prompt(ask, "", show_default=False, err=True)

    def weigh() -> float:
        ask = f"How much came out in all, in {unit}?"
        while not 0 <= (total := float(typer.prompt(ask, type=float, err=True))) < math.inf:
            typer.echo("Give an amount of 0 or more.", err=True)
        return total

    say.notes(WARNING + hazard for hazard in rig_hazards(wiring))
    if measured is None:
        totals = trains.measure(board, gap_ms, ready, weigh)
    amounts = trains.amounts(totals)
    say.table(["Pulse (ms)", f"Each ({unit})"], [[ms, f"{x:.4g}"] for ms, x in amounts.items()])
    values = trains.settings_for(totals, size, unit)
    length_ms = values["reward_ms"]
    say.say(f"{length_ms} ms on {name} gives {values['reward_size']:g} {unit}.")
    doubts = trains.doubts(values, size)
    say.notes(WARNING + doubt for doubt in doubts)
    if out:
        save_reward(rig, out, name, values)
    say.say(
        f"Wrote {out}"
        if out
        else f"Set reward_ms = {length_ms} in {rig}; or add --out, to keep the whole curve."
    )
    say.result(output=name, amounts=amounts, rig=out, warnings=doubts, **values)
