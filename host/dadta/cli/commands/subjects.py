"""`dadta subjects`."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from dadta.cli.options import AsJson, Folder
from dadta.cli.output import Output
from dadta.errors import DadtaError


def subjects(
    subject: Annotated[
        str | None, typer.Argument(metavar="[ID]", help="Show each session of this one.")
    ] = None,
    out: Folder = Path("records"),
    as_json: AsJson = False,
) -> None:
    """Show where each subject stands, and its rewards today, from the records in a folder.

    Example: dadta subjects M7 --out records
    """
    from dadta.record.result import share_correct
    from dadta.record.subjects import PastSession, past_sessions, rewards_on

    output, sessions = Output(as_json), past_sessions(out, subject)
    if not sessions:
        raise DadtaError(f"{out} has no records{f' of {subject}' if subject else ''}. Check --out.")
    by_subject: dict[tuple[str, bool], list[PastSession]] = {}
    for session in sessions:
        by_subject.setdefault((session.subject.casefold(), session.simulated), []).append(session)
    rows: list[dict[str, object]] = []
    for _, theirs in sorted(by_subject.items()):
        for session in theirs if subject else theirs[-1:]:
            for block in session.blocks if subject else session.blocks[-1:]:
                counted = [result for result in block.results if result.counts]
                rows.append(
                    {
                        "subject": session.subject,
                        "board": "simulated" if session.simulated else "real",
                        "session": theirs.index(session) + 1,
                        "day": block.day,
                        "ran": block.stage or block.protocol,
                        "trials": len(counted),
                        "correct": round(share_correct(counted), 2) if counted else None,
                        "rewards_that_day": rewards_on(block.day, theirs),
                        "rewards_today": rewards_on(date.today(), theirs),
                        "daily_ceiling": session.daily_rewards,
                    }
                )
    shown = [key for row in rows[:1] for key in row if not (subject and key == "rewards_today")]
    output.table(
        [key.replace("_", " ").capitalize() for key in shown],
        [["-" if row[key] is None else row[key] for key in shown] for row in rows],
    )
    output.result(sessions=rows)
