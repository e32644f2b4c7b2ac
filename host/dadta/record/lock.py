"""A lock that the system drops however its process ends."""

import contextlib
import sqlite3
from pathlib import Path

from dadta.errors import DadtaError


class Lock:
    """Holds a file of its own until it is closed."""

    def __init__(self, path: Path, refusal: str) -> None:
        """Take the lock. If another has it, raise a DadtaError that begins with `refusal`."""
        self._path, connection = path, None
        try:
            connection = sqlite3.connect(path, timeout=0, isolation_level=None)
            connection.execute("PRAGMA journal_mode = OFF")
            connection.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            if connection:
                connection.close()
            raise DadtaError(f"{refusal}, or its folder cannot be written: {error}.") from None
        self._connection = connection

    def close(self) -> None:
        """Let go of the lock, and remove its file."""
        self._connection.close()
        with contextlib.suppress(OSError):
            self._path.unlink()
