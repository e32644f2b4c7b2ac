"""`dadta export`."""

from pathlib import Path
from typing import Annotated

import typer

from dadta.cli.options import AsJson, Force
from dadta.cli.output import Output


def export(
    paths: Annotated[
        list[Path], typer.Argument(metavar="RECORD...", help="Sessions' .dadta files.")
    ],
    to: Annotated[str, typer.Option(metavar="snirf|bids|csv|nwb")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="For BIDS, the root.")] = Path("export"),
    species: Annotated[str | None, typer.Option(help="For NWB: 'Macaca mulatta'.")] = None,
    age: Annotated[
        str | None, typer.Option(help="For NWB: P4Y is four years, P90D 90 days.")
    ] = None,
    sex: Annotated[str | None, typer.Option(metavar="M|F|O|U", help="For NWB.")] = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Write records as SNIRF, BIDS, NWB, or tidy CSV of their trials and events.

    Example: dadta export records/M7-20260105-093000.dadta --to bids --out study
    """
    from dadta.api.results import export_with_notes

    output = Output(as_json)
    files, notes = export_with_notes(paths, to, out, force, species=species, age=age, sex=sex)
    for file in files:
        output.say(f"Wrote {file}")
    output.notes(notes)
    if to.lower() == "nwb" and not (species and age and sex):
        output.notes(["Archives ask for --species, --age and --sex."])
    output.result(files=files, notes=notes)
