"""`dadta demo`."""

from dataclasses import replace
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
        float, typer.Option(metavar="X", help="Of the participant's response; 0 for none.")
    ] = 1,
    as_json: AsJson = False,
) -> None:
    """Calibrate, close the loop and run panel trials, all simulated, and write a report.

    Example: dadta demo --out my-demo
    """
    from dadta.analysis.report import write_report
    from dadta.analysis.summary import summarise_blocks
    from dadta.board.controller import Board
    from dadta.decode.model import Model, train
    from dadta.lab.catalogue import find_protocol
    from dadta.lab.equipment.opening import Where, open_equipment
    from dadta.lab.opening import Setup, new_session
    from dadta.nirs.readers import from_record

    output = Output(as_json)
    where = Where("virtual", None, f"sim:strength={strength}")
    with (
        open_equipment(where, None, seed, output) as (connection, stream, observers, _),
        new_session(Board(connection.line), out, Setup("demo", seed), stream, observers) as session,
    ):
        record = session.record

        def run(title: str, name: str, model: Model | None = None, **settings: object) -> None:
            output.say(f"\n{title}")
            if session.run(replace(find_protocol(name, settings), model=model)) == "stopped":
                output.say(f"Stopped. The record is {record.path}")
                raise typer.Exit(STOPPED)
            output.say(f"{summarise_blocks(record)[-1].tally}.")

        classes = ["sums", "rest"]
        output.say(f"Everything here is simulated. The virtual board: {session.board.identity}.")
        run("1. Calibration: mental arithmetic or rest, on cue", "cued", classes=classes)
        model, _ = train([from_record(record)], classes, window_s=10)
        run("2. Closed loop: each correct decision works the feeder", "cued", model, trials=32)
        score = summarise_blocks(record)[-1].score
        assert score is not None
        run("3. Panel: symbol 3 pays, and symbol 8 does not", "discrimination", trials=20)
        rewards, presses = record.rewards, record.presses
        interpreter = session.board.identity.interpreter
    report, _ = write_report([record.path])
    output.say(f"\n{score} (simulated participant).")
    output.say(f"Record: {record.path}\nReport: {report}")
    output.result(
        record=record.path,
        report=report,
        interpreter=interpreter,
        balanced_accuracy=score.balanced_accuracy,
        chance_limit=score.chance_limit,
        trials=score.trials,
        rewards=rewards,
        presses=presses,
    )
