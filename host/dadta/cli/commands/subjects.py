"""`dadta subjects` and `dadta log`."""

from pathlib import Path
from typing import Annotated

import typer

from dadta.cli.options import AsJson, Force
from dadta.cli.output import Output

_Folder = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder of records.")]


def _as_percent(share: float | None) -> str | None:
    return None if share is None else f"{share:.0%}"


def subjects(
    subject: Annotated[
        str | None,
        typer.Argument(metavar="[ID]", help="Name a subject to see each of its sessions."),
    ] = None,
    out: _Folder = Path("records"),
    as_json: AsJson = False,
) -> None:
    """Show each subject's progress, and its rewards today.

    It reads them from the records in a folder.

    Example: dadta subjects M7 --out records
    """
    from dadta.lab.subjects.overview import overview

    output, (found, notes) = Output(as_json), overview(out, subject)
    rows = [vars(row) for row in found]
    percent = [row | {"correct": _as_percent(row["correct"])} for row in rows]
    hidden = ("rewards_today", "volume_today_ul") if subject else ("volume_that_day_ul",)
    shown = [key for row in rows[:1] for key in row if key not in hidden]
    shown = [key for key in shown if not key.endswith("_ul") or any(row[key] for row in rows)]
    output.table(
        [key.replace("_ul", " (µl)").replace("_", " ").capitalize() for key in shown],
        [["-" if row[key] is None else row[key] for key in shown] for row in percent],
    )
    output.say("Rewards are counted as a ceiling counts them: a long one counts as more than one.")
    output.notes(notes)
    output.result(sessions=rows, notes=notes)


def log(
    subject: Annotated[str, typer.Argument(metavar="ID", help="The subject's name.")],
    weight: Annotated[float | None, typer.Option(metavar="GRAMS", help="Add a weight.")] = None,
    note: Annotated[str | None, typer.Option(metavar="TEXT", help="Add a note.")] = None,
    day: Annotated[
        str | None,
        typer.Option(
            metavar="YYYY-MM-DD", help="The day of the weight or the note, if it is not today."
        ),
    ] = None,
    out: _Folder = Path("records"),
    csv: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the log to this .csv file, for a spreadsheet."),
    ] = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Log a subject's weight or a note, and show its log.

    The log has each day's weight, rewards and notes.

    Example: dadta log M7 --weight 24.1 --note "coat is good"
    """
    from dadta.files import check_free, write_new
    from dadta.lab.subjects.log import add_entry, as_table, read_days
    from dadta.tabulate import as_csv

    output = Output(as_json)
    if csv:
        check_free(csv, replace=force)
    if any(value is not None for value in (weight, note, day)):
        output.notes(add_entry(out, subject, weight, note, day))
    rows = as_table(days := read_days(out, subject))
    output.table(
        list(rows[0]), [["-" if cell is None else cell for cell in row.values()] for row in rows]
    )
    if csv:
        write_new(csv, as_csv(rows), replace=force)
        output.say(f"Wrote {csv}")
    output.result(days=[vars(each) for each in days], csv=csv)
