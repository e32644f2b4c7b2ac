"""A folder of records, searched by what each says and never by what its file is called."""

import json
import os
import sys
import time
from collections.abc import Callable
from dataclasses import asdict
from datetime import date, datetime
from pathlib import Path
from typing import Any

from dadta.dosing import Dose
from dadta.errors import DadtaError
from dadta.record.history import Given, Listing, PastBlock, PastSession, without_copies
from dadta.record.index import Index, IndexTable
from dadta.record.names import is_named_for, is_record_name, subject_key
from dadta.record.outline import Outline
from dadta.record.provenance import Provenance
from dadta.record.reader import Record

_FEWEST_INDEXED = 20  # records; fewer are as quick to read afresh
_SETTLED_S = 2  # some disks stamp files so coarsely that a change within this could go unseen
_SQLITE_HEADER_BYTES, _CHANGE_COUNT = 100, slice(24, 28)


class RecordFolder:
    """The records that a folder holds at one moment."""

    def __init__(self, path: Path, earlier: "RecordFolder | None" = None) -> None:
        """Given an `earlier` look at the same folder, only what has changed since is read."""
        self.path = path
        self.unreadable: dict[Path, str] = {}  # each with why
        self._stamps = self._scan()
        self._index = Index(path) if len(self._stamps) >= _FEWEST_INDEXED else None
        self._listed: dict[str, Listing] = {
            name: listing
            for name, listing in (earlier._listed.items() if earlier else ())
            if earlier and earlier._stamps[name] and earlier._stamps[name] == self._stamps.get(name)
        }
        unread = [name for name in self._stamps if name not in self._listed]
        for name, values in self._read("listings", unread, _listing_as_json).items():
            self._listed[name] = _listing(path / name, values)
        self.listings = without_copies(self._listed.values())

    def _scan(self) -> dict[str, str | None]:
        """Each record's name and stamp. One that may be changing has none, and is read afresh."""
        try:
            entries = {entry.name: entry for entry in os.scandir(self.path)}
        except (FileNotFoundError, NotADirectoryError):
            return {}
        except OSError as error:
            raise DadtaError(f"{self.path} cannot be read: {error.strerror}.") from None
        stamps: dict[str, str | None] = {}
        for name, entry in entries.items():
            if is_record_name(name) and not entry.is_dir():
                stamps[name] = None
                if entry.is_file() and not {f"{name}-wal", f"{name}-journal"} & entries.keys():
                    stamps[name] = _stamp(self.path / name)
        return stamps

    def _read(
        self, table: IndexTable, names: list[str], describe: Callable[[Record], object]
    ) -> dict[str, Any]:
        """What `describe` says of each record: from the index if that is current, or else anew."""
        index = self._index if any(self._stamps[name] for name in names) else None
        known = index.load(table) if index else {}
        found, new = {}, {}
        for name in names:
            stamp = self._stamps[name]
            if (text := known.get(stamp or "")) is None:
                try:
                    with Record(self.path / name) as record:
                        text = json.dumps(describe(record), default=str)
                except DadtaError as error:
                    self.unreadable[self.path / name] = str(error)
                    continue
                if stamp:
                    new[stamp] = text
            found[name] = json.loads(text)
        if index:
            index.store(table, new, known.keys() - self._stamps.values())
        return found

    def _refusal(self, path: Path) -> DadtaError:
        return DadtaError(
            f"{self.unreadable[path]} Or move it out of {self.path}: a subject's stage and ceiling "
            "come from its records."
        )

    def of(self, subject: str) -> list[Listing]:
        """A subject's records, in order of time. A damaged file that bears its name is an error."""
        for path in self.unreadable:
            if is_named_for(path, subject):
                raise self._refusal(path)
        key = subject_key(subject)
        return [listing for listing in self.listings if listing.key == key]

    def sessions(self, listings: list[Listing]) -> list[PastSession]:
        """What some of the records ran and gave."""
        found = self._read("summaries", [each.path.name for each in listings], _summary_as_json)
        for listing in listings:
            if listing.path.name not in found:
                raise self._refusal(listing.path)
        return [_session(listing, found[listing.path.name]) for listing in listings]

    @property
    def with_copies(self) -> list[Listing]:
        """A listing for every file that can be read, even if it is a copy of another."""
        return list(self._listed.values())

    def outlines(self, listings: list[Listing]) -> dict[Path, Outline]:
        """The outlines of some records. One that cannot be read is added to `unreadable`."""
        names = [each.path.name for each in listings]
        found = self._read("outlines", names, lambda record: vars(Outline.of(record)))
        return {self.path / name: Outline(**values) for name, values in found.items()}


def _stamp(path: Path) -> str | None:
    """Text that changes whenever a file does. None if it changed a moment ago, or has gone.

    Windows keeps no time of change that a program cannot set back, so there it holds SQLite's count
    of changes. Elsewhere, to open and close the file would drop this process's locks on it.
    """
    try:
        stat = path.stat()
        changed: int | bytes = stat.st_ctime_ns
        if sys.platform == "win32":
            with path.open("rb") as file:
                changed = file.read(_SQLITE_HEADER_BYTES)[_CHANGE_COUNT]
    except OSError:
        return None
    if abs(time.time() - stat.st_mtime) <= _SETTLED_S:
        return None
    return ascii((path.name, stat.st_size, stat.st_mtime_ns, changed))


def past_sessions(folder: Path, subject: str | None = None) -> list[PastSession]:
    """The sessions in a folder, of one subject or of all, in order of time."""
    records = RecordFolder(folder)
    return records.sessions(records.listings if subject is None else records.of(subject))


def _listing_as_json(record: Record) -> object:
    listing = Listing.of(record)
    return vars(listing) | {"path": None, "provenance": vars(listing.provenance)}


def _listing(path: Path, values: dict[str, Any]) -> Listing:
    values["path"], values["provenance"] = path, Provenance(**values["provenance"])
    values["started"] = datetime.fromisoformat(values["started"])
    values["last_day"] = date.fromisoformat(values["last_day"])
    return Listing(**values)


def _summary_as_json(record: Record) -> object:
    session = PastSession.of(record)
    return {
        "blocks": [vars(block) | {"day": None, "path": None} for block in session.blocks],
        "given": {str(day): asdict(given) for day, given in session.given.items()},
    }


def _session(listing: Listing, values: dict[str, Any]) -> PastSession:
    shared = {"day": listing.started.date(), "path": listing.path}
    return PastSession(
        listing,
        [PastBlock(**block | shared) for block in values["blocks"]],
        {
            date.fromisoformat(day): Given(**given | {"dose": Dose(**given["dose"])})
            for day, given in values["given"].items()
        },
    )
