"""Subjects and their logs, from Python."""

import warnings
from datetime import date

from dadta.api import arguments
from dadta.api.arguments import PathLike
from dadta.errors import checked_call
from dadta.lab.subjects.log import Day, add_entry, read_days
from dadta.lab.subjects.overview import SubjectRow, overview
from dadta.printing import printable


@checked_call
def subjects(subject: str | None = None, out: PathLike = "records") -> list[SubjectRow]:
    """Say where each subject stands, as `dadta subjects` does. A damaged file gives a warning.

    Args:
        subject: Give every block of this one, in place of each subject's last.
        out: The folder of records.

    Returns:
        Rows with `subject`, `kind`, `board`, `session`, `day`, `ran`, `trials`, `correct`,
        `rewards_that_day`, `rewards_today`, `daily_ceiling`, `volume_today_ul` and
        `daily_volume_ul`. `pandas.DataFrame` takes them.

    Example:
        >>> import dadta
        >>> [(row.subject, row.kind, row.ran) for row in dadta.subjects(out=".")]
        [('P1', 'simulated', 'cued')]
    """
    rows, notes = overview(arguments.as_path("out", out), arguments.as_text("subject", subject))
    for note in notes:
        warnings.warn(note, stacklevel=3)
    return rows


@checked_call
def log(
    subject: str,
    out: PathLike = "records",
    *,
    weight: float | None = None,
    note: str | None = None,
    day: date | str | None = None,
) -> list[Day]:
    """Read a subject's log, after adding any weight or note, as `dadta log` does.

    Args:
        subject: Its name.
        out: The folder of its records, where the log is kept.
        weight: In grams.
        note: Any text.
        day: The day that these are for, as a date or as "2026-01-05". By default, today.

    Returns:
        A row for each day, with `day`, `weight_g`, `rewards`, `amounts`, `simulated_rewards` and
        `notes`.

    Example:
        >>> import dadta
        >>> today = dadta.log("P1", out=".", weight=61_000, note="Slept well")[-1]
        >>> today.weight_g, today.notes
        (61000.0, ['Slept well'])
    """
    folder, name = arguments.as_path("out", out), arguments.as_text("subject", subject) or ""
    if any(value is not None for value in (weight, note, day)):
        for remark in add_entry(folder, name, weight, note, day):
            print(f"Note: {printable(remark)}")
    return read_days(folder, name)
