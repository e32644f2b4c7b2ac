"""The weights and notes of a folder's subjects: one SQLite file, which is only ever added to."""

import contextlib
import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from dadta.errors import DadtaError
from dadta.files import check_version
from dadta.record.database import read_only_uri, storable

LOG_NAME = "subjects.dadta-log"
LOG_VERSION = 1
_APPLICATION_ID = 0x4441444C  # "DADL"
_SCHEMA = (
    "CREATE TABLE entries (subject TEXT NOT NULL, at TEXT NOT NULL, weight_g REAL, note TEXT)",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {LOG_VERSION}",
)


@dataclass(frozen=True)
class LogEntry:
    """A weighing, a note, or both."""

    subject: str
    at: datetime
    weight_g: float | None = None
    note: str | None = None


@contextlib.contextmanager
def _opened(path: Path, *, to_write: bool) -> Iterator[sqlite3.Connection]:
    try:
        if to_write:
            path.parent.mkdir(parents=True, exist_ok=True)
        interrupted = path.with_name(f"{path.name}-journal").exists()  # only a writer can undo it
        name = path if to_write or interrupted else read_only_uri(path.resolve())
        connection = sqlite3.connect(name, uri=name is not path, isolation_level=None)
        with contextlib.closing(connection):
            connection.execute("BEGIN IMMEDIATE" if to_write else "BEGIN")
            yield connection
            connection.execute("COMMIT")
    except (OSError, sqlite3.DatabaseError) as error:
        action = "written" if to_write else "read"
        raise DadtaError(f"{path} cannot be {action}: {error}. Check it and its folder.") from None


def _has_entries(connection: sqlite3.Connection, path: Path) -> bool:
    """Whether the file is a log already. Any other database is an error."""
    if not connection.execute("SELECT 1 FROM sqlite_master").fetchall():
        return False
    if connection.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise DadtaError(f"{path} is not a subjects' log. Move it out of its folder.")
    check_version(path, "log", connection.execute("PRAGMA user_version").fetchone()[0], LOG_VERSION)
    return True


def add_to_log(folder: Path, entry: LogEntry) -> None:
    """Add an entry, and make the log if there is none."""
    with _opened(path := folder / LOG_NAME, to_write=True) as connection:
        if not _has_entries(connection, path):
            for statement in _SCHEMA:
                connection.execute(statement)
        at, note = entry.at.isoformat(timespec="seconds"), entry.note and storable(entry.note)
        values = storable(entry.subject), at, entry.weight_g, note
        connection.execute("INSERT INTO entries VALUES (?, ?, ?, ?)", values)


def read_log(folder: Path) -> list[LogEntry]:
    """Every subject's entries, in the order in which they were added."""
    if not (path := folder / LOG_NAME).exists():
        return []
    with _opened(path, to_write=False) as connection:
        if not _has_entries(connection, path):
            return []
        rows = connection.execute("SELECT * FROM entries ORDER BY rowid").fetchall()
    return [LogEntry(name, datetime.fromisoformat(at), *rest) for name, at, *rest in rows]
