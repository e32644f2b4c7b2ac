"""Writes a record. Whatever `commit` has returned from survives a crash or a power cut."""

import contextlib
import json
import sqlite3
from collections.abc import Iterable, Mapping, Sequence
from importlib import resources
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from dadta.errors import DadtaError
from dadta.files import create_beside, create_draft
from dadta.record import version_1, version_2, version_3
from dadta.record.database import APPLICATION_ID, RECORD_VERSION, storable
from dadta.record.lock import Lock
from dadta.record.reader import SAMPLE_TYPES, Record, Signal
from dadta.record.result import OF_THE_DECISION, Result
from dadta.record.rows import BootRow, EventRow, Row

_CHECKPOINT_COMMITS = 40  # keeps the main file current, for someone who copies it alone


def _schema() -> str:
    return resources.files("dadta.record").joinpath("schema.sql").read_text("utf-8")


class WriteError(DadtaError):
    """The disk is full, or gone. What was committed before is safe."""


class RecordWriter(Record):
    """Opens a record to add to it. Only one writer can hold a record."""

    def __init__(self, path: Path | str) -> None:
        super().__init__(path)
        self._commits = 0
        try:
            self._lock = Lock(
                self.path.with_name(f"{self.path.name}-lock"),
                f"{path} is in use by another session",
            )
        except DadtaError:
            self._connection.close()
            raise
        try:
            self.rows("PRAGMA journal_mode = WAL")
            self.rows("PRAGMA synchronous = FULL")
            self.rows("PRAGMA fullfsync = ON")  # or macOS leaves it in the drive's cache
        except BaseException:
            self.close()
            raise

    @classmethod
    def create(cls, path: Path, meta: Mapping[str, Any]) -> Self:
        """Make a new record at `path`, or beside it if that is taken."""
        draft = create_draft(path)
        try:
            with contextlib.closing(sqlite3.connect(draft)) as connection:
                connection.executescript(
                    f"BEGIN; PRAGMA application_id = {APPLICATION_ID}; "
                    f"PRAGMA user_version = {RECORD_VERSION}; {_schema()}"
                )
                pairs = [(key, json.dumps(value)) for key, value in meta.items()]
                connection.executemany("INSERT INTO meta VALUES (?, ?)", pairs)
                connection.commit()
        except sqlite3.OperationalError as error:
            draft.unlink()
            raise WriteError(f"{path} cannot be written: {error}. Choose another place.") from None
        return cls(create_beside(path, draft))

    def _connect(self) -> sqlite3.Connection:
        return sqlite3.connect(self.path)

    def _failure(self, error: sqlite3.DatabaseError) -> DadtaError:
        if isinstance(error, sqlite3.OperationalError):
            return WriteError(f"{self.path} cannot be written: {error}. Make room on its disk.")
        return super()._failure(error)

    def upgrade(self) -> None:
        """Bring a record of an earlier version up to date. Do this before adding to one.

        It changes wholly or not at all.
        """
        if (version := self.version) < RECORD_VERSION:
            self.rows("BEGIN IMMEDIATE")
            if version == 1:
                version_1.upgrade(self, self.meta)
            if version <= 2:
                version_2.upgrade(self, _schema())
            version_3.upgrade(self)
            self.rows(f"PRAGMA user_version = {RECORD_VERSION}")
            self.rows("COMMIT")

    def _insert(self, table: str, values: Mapping[str, object]) -> int:
        places = ", ".join("?" * len(values))
        cells = [storable(value) if isinstance(value, str) else value for value in values.values()]
        self.rows(f"INSERT INTO {table} ({', '.join(values)}) VALUES ({places})", *cells)
        return int(self.value("SELECT last_insert_rowid()"))

    def add(self, row: Row) -> int:
        """Store a row, and return its id."""
        values = {name: value for name, value in vars(row).items() if name != "id"}
        for name in row.json_columns:
            if values[name] is not None or name == "detail":  # which may not be NULL
                values[name] = json.dumps(values[name], separators=(",", ":"))
        return self._insert(row.table, values)

    def add_boot(self, row: BootRow) -> None:
        """Store a start of the board, unless the record has it already."""
        if not self.rows("SELECT 1 FROM boots WHERE boot = ?", row.boot):
            self.add(row)

    def add_result(self, result: Result) -> None:
        """Store a trial that has finished or was interrupted."""
        choices = [choice._asdict() for choice in result.choices]
        as_json = {
            "conditions": result.conditions,
            "flags": result.flags.given(),
            "choices": choices,
            **({"asked": vars(result.asked)} if result.asked else {}),
        }
        values = {k: v for k, v in vars(result).items() if k not in OF_THE_DECISION}
        self._insert("trials", values | {k: json.dumps(v) for k, v in as_json.items()})

    def amend_result(self, result: Result) -> None:
        """Store the new flags and the answer of a trial that is stored already."""
        values = json.dumps(result.flags.given()), result.answer, result.id
        self.rows("UPDATE trials SET flags = ?, answer = ? WHERE id = ?", *values)

    def add_events(self, rows: Iterable[EventRow]) -> None:
        """Store some of the board's events."""
        try:
            self._connection.executemany(f"INSERT INTO events VALUES (NULL{', ?' * 10})", rows)
        except sqlite3.DatabaseError as error:
            raise self._failure(error) from None

    def add_samples(
        self, signal: Signal, first_sample: int, host_us: int, samples: NDArray[np.float64]
    ) -> None:
        """Store a block of NIRS or EEG, with the number and the time of its first sample."""
        blob = samples.astype(SAMPLE_TYPES[signal]).tobytes()
        self._insert(signal, {"first_sample": first_sample, "host_us": host_us, "samples": blob})

    def add_sensor_samples(self, events: Sequence[EventRow]) -> None:
        """Store some events of one sensor, from one boot and less than half an hour."""
        first = events[0]
        pairs = np.array(
            [(event.board_us - first.board_us, event.value) for event in events], "<i4"
        )
        values = {"name": first.name, "boot": first.boot, "last_sequence": events[-1].sequence}
        times = {"board_us": first.board_us, "host_us": first.host_us}
        self._insert("sensors", {**values, **times, "samples": pairs.tobytes()})

    def set_ending(self, block: int, host_us: int | None, ending: str | None) -> None:
        """Say when and why a block ended; or, with None for both, that it runs again."""
        self.rows("UPDATE blocks SET ended_us = ?, ending = ? WHERE id = ?", host_us, ending, block)

    def commit(self) -> None:
        """Put all that was added on the disk."""
        if self._connection.in_transaction:
            self.rows("COMMIT")
            self._commits += 1
            if not self._commits % _CHECKPOINT_COMMITS:
                self.rows("PRAGMA wal_checkpoint(PASSIVE)")

    def close(self) -> None:
        """Drop anything not committed, and leave one plain file, unless a reader has it open."""
        with contextlib.suppress(sqlite3.Error):
            self._connection.rollback()
            self._connection.execute("PRAGMA busy_timeout = 0")
            self._connection.execute("PRAGMA wal_checkpoint(PASSIVE)")
            self._connection.execute("PRAGMA journal_mode = DELETE")
        self._connection.close()
        self._lock.close()
