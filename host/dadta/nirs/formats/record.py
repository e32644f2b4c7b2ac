"""Reads the NIRS that a session recorded."""

import itertools
from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from dadta.errors import DadtaError
from dadta.nirs.montage import Montage
from dadta.nirs.recording import Onset, Recording
from dadta.record.history import PastBlock
from dadta.record.reader import Record
from dadta.record.result import Result
from dadta.record.rows import PlanRow, StreamEventRow
from dadta.settings import check


def _tasks(record: Record, cued: Sequence[Result]) -> dict[str, str]:
    """The mental task behind each class that is not named after it, if that was always the same."""
    planned = {row.id: row.plan.get("task") for row in record.read(PlanRow)} if cued else {}
    pairs = {(str(r.cue), planned.get(r.id) or r.conditions.get("task")) for r in cued}
    counts = Counter(cue for cue, _ in pairs)
    return {
        cue: task
        for cue, task in sorted(pairs, key=str)
        if counts[cue] == 1 and isinstance(task, str) and task != cue
    }


def from_record(record: Record, blocks: Collection[int] | None = None) -> Recording:
    """A record's NIRS, with the cued windows of some blocks, or of all, as its events.

    A window is left out if its screen was gone, or if the participant said afterwards that it had
    not gone as meant. If there are no windows, the events are those that the stream brought.
    """
    if not (stream := record.header.stream) or not record.count_samples():
        raise DadtaError(f"{record.path} holds no NIRS. Run the session with --nirs.")
    results = [r for r in record.results() if r.finished and (blocks is None or r.block in blocks)]
    disowned = {
        (result.block, result.number - back - 1)
        for result in results
        if result.answer == "No"
        for back in range(result.flags.confirms or 0)
    }
    cued = [
        (result, Onset(result.cue, result.window_sample))
        for result in results
        if result.cue is not None
        and result.window_sample is not None
        and not result.flags.unseen
        and (result.block, result.number) not in disowned
    ]
    onsets = [onset for _, onset in cued] or [
        Onset(row.name, row.sample) for row in record.read(StreamEventRow)
    ]
    return Recording(
        str(record.path),
        check(Montage, stream.montage, record.path),
        stream.rate_hz,
        np.concatenate(list(record.sample_blocks())),
        onsets,
        stream.simulated,
        provenance=record.header.provenance,
        tasks=_tasks(record, [result for result, _ in cued]),
    )


def recordings_of(blocks: Sequence[PastBlock]) -> list[Recording]:
    """A recording for each record that some past blocks lie in, with only their windows."""
    found = []
    for path, same in itertools.groupby(blocks, lambda block: block.path):
        with Record(path) as record:
            found.append(from_record(record, {block.id for block in same}))
    return found
