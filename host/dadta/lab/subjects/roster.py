"""Lists a folder's subjects, and adds one that has no record yet."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import get_args

from dadta.errors import DadtaError
from dadta.lab.subjects.history import latest_of
from dadta.lab.subjects.jobs import JobName, job_of
from dadta.record.folder import RecordFolder
from dadta.record.header import UNNAMED
from dadta.record.history import Listing
from dadta.record.names import likely_slips, subject_key, tidy_name
from dadta.record.provenance import Kind
from dadta.record.subject_log import LogEntry, add_to_log, read_log

# A subject with no record is kept as a note in the log, in these words.
_ADDED: dict[JobName, str] = {"bedside": "Added for the bedside.", "lab": "Added for the lab."}


@dataclass(frozen=True)
class Listed:
    """One subject."""

    name: str
    job: JobName | None  # that of its last session, or else the one that it was added for
    sessions: dict[Kind, int]
    last_day: date | None  # of a real session; or, if it has none, of any


@dataclass(frozen=True)
class Roster:
    """A folder's subjects by name, and why any file was passed over."""

    subjects: list[Listed]
    notes: list[str]


@dataclass(frozen=True)
class Addition:
    """What came of adding a name."""

    name: str  # as the folder spells it
    added: bool
    near: list[str]  # the known names of which it may be a slip


def added_for(entries: list[LogEntry]) -> JobName | None:
    """The job that a subject's entries in the log say that it was added for."""
    notes = {entry.note for entry in entries}
    return next((job for job, note in _ADDED.items() if note in notes), None)


def list_subjects(folder: Path) -> Roster:
    """Everyone who has a record or an entry in the log."""
    records, notes = RecordFolder(folder), []
    listings: dict[str, list[Listing]] = defaultdict(list)
    entries: dict[str, list[LogEntry]] = defaultdict(list)
    for listing in records.listings:
        listings[listing.key].append(listing)
    try:
        for entry in read_log(folder):
            entries[subject_key(entry.subject)].append(entry)
    except DadtaError as error:
        notes.append(str(error))
    latest = {key: latest_of(theirs) for key, theirs in listings.items()}
    outlines, subjects = records.outlines(list(latest.values())), []
    for key in sorted({*listings, *entries} - {UNNAMED}):
        counts = Counter(each.provenance.kind for each in listings[key])
        last = latest.get(key)
        outline = outlines.get(last.path) if last else None
        subjects.append(
            Listed(
                last.subject if last else entries[key][0].subject,
                job_of(outline) if outline else added_for(entries[key]),
                {kind: counts[kind] for kind in get_args(Kind)},
                last.last_day if last else None,
            )
        )
    return Roster(subjects, [*records.unreadable.values(), *notes])


def add_subject(folder: Path, name: str, job: JobName, anyway: bool = False) -> Addition:
    """Add a name, unless it is known. One that may be a slip is added only with `anyway`."""
    name = tidy_name(name)
    if subject_key(name) == UNNAMED:
        raise DadtaError(f"{name!r} stands for a session with no name. Give a name or a number.")
    known = {subject_key(each.name): each.name for each in list_subjects(folder).subjects}
    if subject_key(name) in known:
        return Addition(known[subject_key(name)], False, [])
    if (near := likely_slips(name, known.values())) and not anyway:
        return Addition(name, False, near)
    add_to_log(folder, LogEntry(name, datetime.now().astimezone(), note=_ADDED[job]))
    return Addition(name, True, near)
