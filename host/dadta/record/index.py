"""Remembers what each record of a folder said, so that a session need not open them all again.

It is a cache, and the records are the only truth: an entry is used only while its file is
unchanged, and an index that is lost, damaged or locked costs nothing but time.
"""

import contextlib
import hashlib
import os
import sqlite3
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Literal

from platformdirs import user_cache_path

INDEX_VARIABLE = "DADTA_INDEX_DIR"
_LAYOUT = 2  # raise it when what a table holds changes its fields or their meaning

IndexTable = Literal["listings", "summaries", "outlines"]


class Index:
    """Tables of text, keyed by a file's name and its stamp when it was read."""

    def __init__(self, folder: Path) -> None:
        place = (
            os.environ.get(INDEX_VARIABLE) or user_cache_path("dadta", appauthor=False) / "index"
        )
        digest = hashlib.sha256(os.fsencode(folder.resolve())).hexdigest()[:24]
        self._path = Path(place) / f"{digest}-{_LAYOUT}.sqlite"

    @contextlib.contextmanager
    def _open(self, table: IndexTable) -> Iterator[sqlite3.Connection]:
        self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        try:
            with (
                contextlib.closing(sqlite3.connect(self._path, timeout=2)) as connection,
                connection,
            ):
                connection.execute(f"CREATE TABLE IF NOT EXISTS {table} (key PRIMARY KEY, value)")
                yield connection
        except sqlite3.DatabaseError as error:
            if not isinstance(error, sqlite3.OperationalError):  # it is damaged, not just busy
                self._path.unlink()
            raise

    def load(self, table: IndexTable) -> dict[str, str]:
        """All that one table holds."""
        with contextlib.suppress(OSError, sqlite3.Error), self._open(table) as connection:
            return dict(connection.execute(f"SELECT key, value FROM {table}"))
        return {}

    def store(self, table: IndexTable, new: Mapping[str, str], outdated: set[str]) -> None:
        """Add some entries to one table, and drop others."""
        if new or outdated:
            with contextlib.suppress(OSError, sqlite3.Error), self._open(table) as connection:
                connection.executemany(f"DELETE FROM {table} WHERE key = ?", zip(outdated))
                connection.executemany(f"REPLACE INTO {table} VALUES (?, ?)", new.items())
