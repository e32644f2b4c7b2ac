"""Opens any file that holds a NIRS recording, with whichever reader recognises it."""

import os
from dataclasses import replace
from itertools import islice
from pathlib import Path

from dadta.errors import DadtaError
from dadta.files import check_readable
from dadta.nirs.formats import bids, unread
from dadta.nirs.formats.reader import START_BYTES, Reader
from dadta.nirs.formats.shared.events import with_events, with_events_beside
from dadta.nirs.formats.shared.overriding import with_hints
from dadta.nirs.montage_file import Hints
from dadta.nirs.plausibility import with_questions
from dadta.nirs.recording import MAX_BYTES, Recording
from dadta.registry import Registry

READERS = Registry("dadta.readers", "file reader")

_BROAD = ("record", "snirf", "homer", "table")  # they are given any SQLite, HDF5, MATLAB or text
_WITH_STREAMS = ("xdf", "oxysoft")
_MOST_LISTED = 20


def read_recording(path: Path | str, hints: Hints | None = None) -> Recording:
    """Read a file, and apply what the user has said about it.

    A table of events beside it outranks its own. A BIDS run also loses the sites marked bad.
    """
    path, hints = Path(path), hints or Hints()
    path = bids.only_run(path) if bids.runs_in(path) else path
    recording = bids.with_channels(with_hints(_read(path, hints), hints), path)
    if hints.events:
        recording = with_events(recording, hints.events)
    else:
        recording = with_events_beside(recording, path)
    return with_questions(recording)


def _recognising(path: Path, failures: list[str]) -> dict[str, Reader]:
    """The readers that recognise a file, by name. Any that cannot say are added to `failures`."""
    start = b""
    if not path.is_dir():
        check_readable(path, MAX_BYTES)
        try:
            with path.open("rb") as file:
                start = file.read(START_BYTES)
        except OSError as error:  # as on Windows, while the recorder or Excel has it
            raise DadtaError(
                f"{path} cannot be read: {error.strerror}. Close any program that has it open."
            ) from None
    found = {}
    for name in READERS.names():
        try:
            if (reader := READERS.load(name, Reader)).recognises(path, start):
                found[name] = reader
        except DadtaError as error:
            failures.append(str(error))
        except Exception as error:
            failures.append(str(READERS.failure(name, error)))
    return found


def _choose(path: Path, readers: dict[str, Reader]) -> str:
    """A reader whose suffix fits comes first, and of those dadta's own.

    Where none fits, another package's comes first, since its format may be HDF5 or a folder too.
    """
    built_in = READERS.built_in()

    def rank(name: str) -> tuple[bool, bool, bool]:
        fits = path.suffix.lower() in readers[name].suffixes
        return readers[name].last_resort, not fits, (name in built_in) != fits

    best, *others = sorted(readers, key=rank)
    if others and best not in built_in and rank(best) == rank(others[0]):
        raise DadtaError(f"The readers {best} and {others[0]} both claim {path}. Uninstall one.")
    return best


def _may_be_recording(path: Path) -> bool:
    try:
        readers = _recognising(path, [])
    except (DadtaError, OSError):
        return False
    is_table = path.suffix.lower() in (".csv", ".tsv", ".xlsx")
    known = is_table or any(not reader.last_resort for reader in readers.values())
    return known and not unread.name_format(path)


def _describe_folder(folder: Path) -> str:
    """What to give in place of a folder that no reader takes whole."""
    try:
        paths = [path for path in sorted(folder.iterdir()) if path.is_file() or path.is_dir()]
    except OSError as error:
        return f"{folder} cannot be read: {error.strerror}."
    names = [p.name for p in islice(filter(_may_be_recording, paths), _MOST_LISTED + 1)]
    if not names:
        others = filter(None, map(unread.name_format, paths[:_MOST_LISTED]))
        return f"{folder} is a folder with no recording that dadta reads. " + next(
            others, "Name a file."
        )
    listed = ", ".join(names[:_MOST_LISTED]) + (" and more" if names[_MOST_LISTED:] else "")
    return f"{folder} is a folder. Name a recording in it: {listed}."


def _true_cause(path: Path, reader: str) -> str | None:
    """What a file that one of dadta's readers has refused really is, if it is not that reader's."""
    if reader not in _BROAD:
        return unread.name_stand_in(path) if reader in READERS.built_in() else None
    return unread.name_format(path) or (unread.name_binary(path) if reader == "table" else None)


def _read(path: Path, hints: Hints) -> Recording:
    failures: list[str] = []
    if not os.path.exists(path) and (pointer := unread.name_stand_in(path)):
        raise DadtaError(pointer)
    if not (readers := _recognising(path, failures)):
        raise DadtaError(" ".join([unread.name_format(path) or _describe_folder(path), *failures]))
    name = _choose(path, readers)
    try:
        recording = readers[name].read(path, hints)
        if not isinstance(recording, Recording):
            raise TypeError(f"it returned a {type(recording).__name__}, not a Recording")
    except DadtaError as error:
        cause = _true_cause(path, name) or str(error)
        if name not in READERS.built_in() and path.name not in cause:  # as from `from_array`
            cause = f"{path}: {cause}"
        raise DadtaError(" ".join([cause, *failures])) from None
    except Exception as error:
        if name in READERS.built_in():
            raise
        raise DadtaError(f"{path}: {READERS.failure(name, error)}") from None
    if name not in READERS.built_in():
        recording = replace(recording, name=str(path))
    elif (hints.stream or hints.marker_stream) and name not in _WITH_STREAMS:
        failures.append("It has no streams to choose from, so the choice of one is not used.")
    return replace(recording, notes=[*recording.notes, *failures]) if failures else recording
