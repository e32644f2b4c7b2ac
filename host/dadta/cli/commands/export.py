"""`dadta export`."""

from pathlib import Path
from typing import Annotated

import typer

from dadta.cli.options import AsJson, Force
from dadta.cli.output import Output


def export(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="RECORD...", help="The records (.dadta files) to export."),
    ],
    to: Annotated[str, typer.Option(metavar="snirf|bids|csv|nwb", help="The format to write.")],
    out: Annotated[
        Path,
        typer.Option(
            metavar="DIR", help="The folder to write in. For BIDS, the data set's top folder."
        ),
    ] = Path("export"),
    species: Annotated[
        str | None, typer.Option(help="The subject's species for NWB, such as 'Macaca mulatta'.")
    ] = None,
    age: Annotated[
        str | None,
        typer.Option(help="The subject's age for NWB. P4Y is four years, and P90D is 90 days."),
    ] = None,
    sex: Annotated[
        str | None,
        typer.Option(
            metavar="M|F|O|U", help="The subject's sex for NWB: male, female, other or unknown."
        ),
    ] = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Write records in a format that other programs read.

    The formats are SNIRF (Shared Near Infrared Spectroscopy Format), BIDS (Brain Imaging Data
    Structure), NWB (Neurodata Without Borders), and CSV tables of trials and events for a
    spreadsheet.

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
