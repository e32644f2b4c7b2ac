"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

AsJson = Annotated[
    bool,
    typer.Option(
        "--json", help="Print the result as JSON, for another program. Progress goes to stderr."
    ),
]
BoardName = Annotated[
    str | None,
    typer.Option(
        "--board",
        metavar="BOARD",
        help="The board to use: a port such as COM3, usb:SERIAL, or a simulated one (virtual "
        "or emulated). By default, the one board that is plugged in.",
    ),
]
RigFile = Annotated[
    Path | None,
    typer.Option("--rig", help="The rig file (.toml), which says what is wired to the board."),
]
SetList = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a setting of the protocol, as in --set trials=20. You may repeat it.",
    ),
]
Design = Annotated[
    str,
    typer.Option(
        "--design",
        metavar="NAME",
        help="Which circuit you built: pico (the full station) or pico-mini.",
    ),
]
Folder = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the record.")]
ResultsFolder = Annotated[
    Path | None,
    typer.Option(
        "--out", metavar="DIR", help="The folder for the report and tables. By default, a new one."
    ),
]
AllowSimulatedModel = Annotated[
    bool,
    typer.Option(
        "--allow-simulated-model",
        help="Let a model that was trained on simulated signals decide on real ones.",
    ),
]
Speed = Annotated[
    str,
    typer.Option(
        metavar="X|max", help="How many times faster than real time a virtual board runs, or max."
    ),
]
Force = Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")]
Seed = Annotated[
    int,
    typer.Option(
        min=0, metavar="N", help="Give the same number again to repeat the same random choices."
    ),
]

_FORMATS = (
    "A recording of near-infrared signals. It may be SNIRF, BIDS, Homer, NIRx, Hitachi, Shimadzu, "
    "OxySoft, COBI, BOXY, XDF, a table (CSV, TSV or xlsx), or a session's record."
)
File = Annotated[Path, typer.Argument(metavar="FILE", help=_FORMATS)]
Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help=_FORMATS)]
MontageName = Annotated[
    str | None,
    typer.Option(
        metavar="FILE",
        help="A montage file (.toml), which gives what the signal does not say of itself, "
        "such as its channels and wavelengths. Or the built-in montage, forehead.",
    ),
]
Rate = Annotated[
    float | None,
    typer.Option(
        metavar="HZ", help="Samples a second, if the file or the instrument does not say."
    ),
]
StreamName = Annotated[
    str | None, typer.Option(metavar="NAME", help="The stream to read, if a file holds several.")
]
MarkerStreamName = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The stream of markers to read, if a file holds several."),
]
EventsFile = Annotated[
    Path | None,
    typer.Option(
        metavar="TABLE", help="A table of the recording's events, with the columns onset and label."
    ),
]
EventsFiles = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="TABLE",
        help="A table of events, with the columns onset and label. Give one for each file.",
    ),
]
Classes = Annotated[
    str,
    typer.Option(
        metavar="A,B",
        help="The names of the events to tell apart. If no event is called rest, then rest "
        "means the window before each event.",
    ),
]
WindowLength = Annotated[
    float,
    typer.Option(
        metavar="SECONDS", help="How many seconds of signal to use, from the start of each event."
    ),
]
RecipeName = Annotated[
    str,
    typer.Option(
        metavar="R",
        help="The method of decoding: default, three-state, intersession, personalised, "
        "online, or a .toml file of your own.",
    ),
]
Confidence = Annotated[
    float | None,
    typer.Option(
        metavar="P", help="Give no decision unless it is at least this probable, as in 0.8."
    ),
]
LeaveOut = Annotated[
    str | None,
    typer.Option(
        metavar="SITE,SITE", help="Sites (source-detector pairs) to leave out, such as S1-D1,S2-D1."
    ),
]
Jobs = Annotated[
    int,
    typer.Option(min=-1, metavar="N", help="How many processors to use at once. -1 uses them all."),
]
Dask = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS",
        help="Share the work with a Dask cluster, whose scheduler is at this address.",
    ),
]
Report = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Write a report to this .html file.")
]
