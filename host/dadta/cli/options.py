"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

AsJson = Annotated[
    bool, typer.Option("--json", help="Print one JSON object; progress goes to stderr.")
]
BoardName = Annotated[
    str | None,
    typer.Option(
        "--board",
        metavar="BOARD",
        help="virtual, emulated, a port, or usb:SERIAL. By default, the one board plugged in.",
    ),
]
RigFile = Annotated[
    Path | None, typer.Option("--rig", help="A TOML file that describes your wiring.")
]
SetList = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="A setting of the protocol. Repeatable."),
]
Design = Annotated[
    str, typer.Option("--design", metavar="NAME", help="The board's design: pico or pico-mini.")
]
Folder = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the record.")]
ResultsFolder = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="For the report and tables. By default, a new one."),
]
AllowSimulatedModel = Annotated[
    bool,
    typer.Option(
        "--allow-simulated-model", help="Let a model trained on simulated NIRS decide on real NIRS."
    ),
]
Speed = Annotated[str, typer.Option(metavar="X|max", help="Times real time, on the virtual board.")]
Force = Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")]
Seed = Annotated[int, typer.Option(min=0, metavar="N", help="Fixes all that is left to chance.")]

_FORMATS = (
    "SNIRF, BIDS, Homer, NIRx, Hitachi, Shimadzu, OxySoft, COBI, BOXY, XDF, a CSV, TSV or xlsx "
    "table, or a session's record."
)
File = Annotated[Path, typer.Argument(metavar="FILE", help=_FORMATS)]
Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help=_FORMATS)]
MontageName = Annotated[
    str | None,
    typer.Option(metavar="FILE", help="What the source does not say: a TOML file, or forehead."),
]
Rate = Annotated[float | None, typer.Option(metavar="HZ", help="If the source does not say.")]
StreamName = Annotated[
    str | None, typer.Option(metavar="NAME", help="Which to read, if a file holds several streams.")
]
MarkerStreamName = Annotated[
    str | None, typer.Option(metavar="NAME", help="Which markers to take, if a file has several.")
]
EventsFile = Annotated[
    Path | None, typer.Option(metavar="TABLE", help="With the columns onset and label.")
]
EventsFiles = Annotated[
    list[Path] | None,
    typer.Option(metavar="TABLE", help="With the columns onset and label. One for each file."),
]
Classes = Annotated[
    str,
    typer.Option(
        metavar="A,B",
        help="Events of the recording. rest, if it is none of them, is the window before each.",
    ),
]
WindowLength = Annotated[float, typer.Option(metavar="SECONDS", help="From each event's onset.")]
RecipeName = Annotated[
    str,
    typer.Option(
        metavar="R",
        help="default, three-state, intersession, personalised, online, or a .toml file.",
    ),
]
Confidence = Annotated[
    float | None, typer.Option(metavar="P", help="Give no decision below this probability.")
]
LeaveOut = Annotated[
    str | None, typer.Option(metavar="SITE,SITE", help="Sites not to use, such as S1-D1,S2-D1.")
]
Jobs = Annotated[int, typer.Option(min=-1, metavar="N", help="Threads; -1 for one a processor.")]
Dask = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Send the folds to this Dask scheduler.")
]
Report = Annotated[Path | None, typer.Option(metavar="FILE", help="Write an HTML report.")]
