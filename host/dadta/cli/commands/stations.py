"""`dadta stations`."""

from pathlib import Path
from typing import Annotated

import typer

from dadta.cli.commands.run import STOPPED
from dadta.cli.options import AsJson
from dadta.cli.output import Output


def stations(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A .toml file that lists the stations.")
    ],
    only: Annotated[
        str | None, typer.Option(metavar="A,B", help="Run only the stations with these names.")
    ] = None,
    speed: Annotated[
        str,
        typer.Option(
            metavar="X|max", help="How many times faster than real time virtual boards run, or max."
        ),
    ] = "1",
    as_json: AsJson = False,
) -> None:
    """Run several stations at once.

    Each has its own board, protocol, subject and record.

    Example: dadta stations room1.toml --only box1,box3
    """
    from dadta.cli import keyboard
    from dadta.cli.commands.files import split_names
    from dadta.lab.stations.file import load_stations
    from dadta.lab.stations.messages import Failed
    from dadta.lab.stations.room import Room
    from dadta.session.orders import HELP

    output, jobs = Output(as_json), load_stations(file, split_names(only) if only else None, speed)
    room, reports = Room(jobs, output.say), dict[str, dict[str, object]]()
    if keyboard.listen(room.tell, output.say):
        output.say(f"Type a station's name, or all; then {HELP}.")
    for name, ending in room.run().items():
        if isinstance(ending, Failed):
            reports[name] = {
                "subject": jobs[name].subject,
                "ending": "failed",
                "error": ending.error,
            }
        elif ending.summary:
            reports[name] = ending.summary.as_json()
    output.say()
    output.table(
        ["Station", "Subject", "Trials", "Rewards", "Ending"],
        [
            [name, r["subject"], r.get("trials", "-"), r.get("rewards", "-"), r["ending"]]
            for name, r in reports.items()
        ],
    )
    output.result(stations=reports)
    endings = {report["ending"] for report in reports.values()}
    raise typer.Exit(1 if "failed" in endings else STOPPED if "stopped" in endings else 0)
