"""Opens the SQLite file behind a record, and turns SQLite's errors into a user's."""

import os
import re
import sqlite3
from contextlib import closing, suppress
from pathlib import Path, PurePath
from typing import Any, Self
from urllib.parse import quote

from dadta.errors import DadtaError
from dadta.files import check_readable, check_version

RECORD_VERSION = 4
APPLICATION_ID = 0x44414454  # "DADT"
SIGNATURE = b"SQLite format 3\0"
SUFFIX = ".dadta"


def read_only_uri(path: PurePath) -> str:
    """The URI that opens a file read-only. A Windows share's host must be part of its path."""
    name = quote(os.fsencode(path.as_posix()), safe="/:")
    return f"file://{'/' * (not name.startswith('/'))}{name}?mode=ro"


def storable(text: str) -> str:
    """Text that SQLite takes. A name from the command line may hold bytes that are not Unicode."""
    return text.encode(errors="backslashreplace").decode()


class Database:
    """A record's file, checked to be one of a version that can be read."""

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        check_readable(self.path)
        self._undo_half_a_write()
        try:
            self._connection = self._connect()
        except sqlite3.DatabaseError as error:
            raise self._failure(error) from None
        self._connection.row_factory = sqlite3.Row
        try:
            if self.value("PRAGMA application_id") != APPLICATION_ID:
                raise DadtaError(f"{path} is not a dadta record. Give a {SUFFIX} file.")
            check_version(path, "record", self.version, RECORD_VERSION)
        except BaseException:
            self._connection.close()
            raise

    def _undo_half_a_write(self) -> None:
        """A crash as a record is opened or closed leaves a journal, which a reader cannot undo."""
        if self.path.with_name(f"{self.path.name}-journal").exists():
            with suppress(sqlite3.Error), closing(sqlite3.connect(self.path)) as connection:
                connection.execute("PRAGMA user_version")

    def _connect(self) -> sqlite3.Connection:
        return sqlite3.connect(read_only_uri(self.path.resolve()), uri=True)

    def _failure(self, error: sqlite3.DatabaseError) -> DadtaError:
        if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_NOTADB:
            return DadtaError(f"{self.path} is not a dadta record. Give a {SUFFIX} file.")
        if "is locked" in str(error):
            return DadtaError(f"{self.path} is locked by another program. Close it there.")
        if re.search("readonly|unable to open", str(error)):
            return DadtaError(
                f"{self.path} cannot be opened here: {error}. After a crash it needs a folder "
                "that can be written. Copy it to one, with any -wal or -journal file beside it."
            )
        return DadtaError(f"{self.path} is cut off or cannot be read: {error}. Copy it again.")

    @property
    def version(self) -> int:
        """The version of the file's format."""
        return int(self.value("PRAGMA user_version"))

    def rows(self, query: str, *arguments: object) -> list[sqlite3.Row]:
        """Run any query. It is there for users' own tests: other packages ask for typed values."""
        try:
            return self._connection.execute(query, arguments).fetchall()
        except sqlite3.DatabaseError as error:
            raise self._failure(error) from None

    def value(self, query: str, *arguments: object) -> Any:
        """The first cell that a query gives, or None."""
        rows = self.rows(query, *arguments)
        return rows[0][0] if rows else None

    def close(self) -> None:
        """Let go of the file."""
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
