"""Opens any file that holds a NIRS recording, by its content and not by its name."""

import itertools
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from dadta.errors import DadtaError
from dadta.files import check_readable, open_text
from dadta.nirs.formats import boxy, nirx
from dadta.nirs.formats.table import read_recording_table, with_events
from dadta.nirs.montage import Montage
from dadta.nirs.montage_file import Hints
from dadta.nirs.recording import MAX_BYTES, Onset, Recording
from dadta.record.reader import SIGNATURE, Record
from dadta.record.subjects import PastBlock
from dadta.settings import check

_HDF5 = b"\x89HDF"
_MATLAB = b"MATLAB"


def read_recording(path: Path | str, hints: Hints | None = None) -> Recording:
    """From SNIRF, Homer, NIRx, BOXY, a table, or a session's record.

    One with no events of its own takes those of `NAME_events.tsv` or `.csv` beside it.
    """
    path, hints = Path(path), hints or Hints()
    recording = _read(path, hints)
    recording = replace(recording, montage=hints.montage.place(recording.montage))
    if hints.rate_hz and abs(recording.rate_hz / hints.rate_hz - 1) > 0.1:
        raise DadtaError(
            f"{path} gives its own rate, {recording.rate_hz:.5g} Hz. Leave out --rate."
        )
    stem = path.stem.removesuffix("_nirs")
    beside = [path.parent / f"{stem}_events.{suffix}" for suffix in ("tsv", "csv")]
    events = hints.events or next((p for p in beside if not recording.onsets and p.is_file()), None)
    return with_events(recording, events) if events else recording


def _read(path: Path, hints: Hints) -> Recording:
    if path.is_dir() or (path.is_file() and path.suffix.lower() in nirx.SUFFIXES):
        return nirx.read_nirx(path if path.is_dir() else path.parent)
    check_readable(path, MAX_BYTES)
    with path.open("rb") as file:
        start = file.read(len(SIGNATURE))
    if start == SIGNATURE:
        with Record(path) as record:
            return from_record(record)
    if start.startswith(_HDF5) or (path.suffix.lower() == ".snirf" and _MATLAB not in start):
        from dadta.nirs.formats.snirf import read_snirf

        return read_snirf(path)
    if start.startswith(_MATLAB) or path.suffix.lower() == ".nirs":
        from dadta.nirs.formats.homer import read_homer

        return read_homer(path)
    with open_text(path) as text:
        is_boxy = boxy.SIGNATURE in text.read(200)
    return boxy.read_boxy(path, hints) if is_boxy else read_recording_table(path, hints)


def from_record(record: Record, blocks: Collection[int] | None = None) -> Recording:
    """Its events are the windows of its finished trials, named by their cues; or, if it has none,
    those that the stream brought. A window is left out if its screen was gone, or if the
    participant said afterwards that it had not gone as meant."""
    if not record.count_samples():
        raise DadtaError(f"{record.path} holds no NIRS. Run the session with --nirs.")
    results = [r for r in record.results() if r.finished and (blocks is None or r.block in blocks)]
    disowned = {
        (result.block, result.number - back - 1)
        for result in results
        if result.answer == "No"
        for back in range(int(result.conditions.get("vouches", 0)))
    }
    onsets = [
        Onset(result.cue, result.window_sample)
        for result in results
        if result.cue is not None
        and result.window_sample is not None
        and not result.conditions.get("unseen")
        and (result.block, result.number) not in disowned
    ] or [Onset(*row) for row in record.rows("SELECT name, sample FROM stream_events")]
    stream, samples = record.meta["stream"], np.concatenate(list(record.sample_blocks()))
    montage = check(Montage, stream["montage"], record.path)
    return Recording(
        str(record.path), montage, stream["rate_hz"], samples, onsets, stream["simulated"]
    )


def recordings_of(blocks: Sequence[PastBlock]) -> list[Recording]:
    found = []
    for path, same in itertools.groupby(blocks, lambda block: block.path):
        with Record(path) as record:
            found.append(from_record(record, {block.id for block in same}))
    return found
