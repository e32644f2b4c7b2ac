"""`dadta demo`."""

from pathlib import Path
from typing import Annotated

import typer

from dadta.cli.commands.run import STOPPED
from dadta.cli.options import AsJson, Folder, Seed
from dadta.cli.output import Output


def demo(
    out: Folder = Path("records"),
    seed: Seed = 0,
    strength: Annotated[
        float,
        typer.Option(
            metavar="X", help="How strongly the simulated participant responds. 0 is not at all."
        ),
    ] = 1,
    as_json: AsJson = False,
) -> None:
    """Try dadta on a simulated board, and write a report.

    It trains a decoder on a simulated participant, lets that decoder work the board, and runs some
    trials on the response panel. You need no hardware.

    Example: dadta demo --out my-demo
    """
    from dadta.lab.demo import run_demo

    output = Output(as_json)
    done = run_demo(out, seed, strength, output.say)
    summary, score = done.summary, done.summary.score
    if done.report is None or score is None:
        output.say(f"Stopped. The record is {summary.record}")
        raise typer.Exit(STOPPED)
    side = "above" if score.balanced_accuracy > score.chance_limit else "NOT above"
    output.say(
        f"\nIn step 2, dadta was right {score.balanced_accuracy:.1%} of the time for the simulated "
        f"person.\nThat is {side} the chance limit of {score.chance_limit:.1%}, which guessing "
        "would seldom pass.\n"
    )
    output.say(f"The record of every event: {summary.record}")
    output.say(f"Open the report in a browser: {done.report}")
    output.result(
        record=summary.record,
        report=done.report,
        interpreter=done.interpreter,
        balanced_accuracy=score.balanced_accuracy,
        chance_limit=score.chance_limit,
        trials=score.trials,
        rewards=summary.rewards,
        presses=summary.presses,
    )
